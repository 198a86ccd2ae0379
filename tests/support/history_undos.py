"""A load and its undo equal no load: a history is told twice, once with stretches that are loaded and taken back."""

import copy
import random
import re
from datetime import timedelta

import history_actions as actions
import history_checks as checks
from histories import PARTICIPANTS, Finding, History
from history_runs import kind_of, live

from ledger import Ledger
from ledger.views.catalogue import VIEWS

OWN = ("chance", "now", "taken", "made", "closed", "ended")
NUMBERED = ("seq", "id", "stored")  # columns that differ, since the undone events keep their numbers
COMPARED = [name for name in VIEWS if name not in ("history", "loads", "explain")]
ASKED_AGAIN = ("positions", "balances", "obligations", "contracts", "margin", "deliveries", "fund", "limits")


class Slipping(History):
    """Before some of its steps it does something else, and takes that back. A slip can have another inside it."""

    def __init__(self, ledger, house, seed, likelihood):
        super().__init__(ledger, house, seed)
        self.luck, self.likelihood = random.Random(f"slips {seed}"), likelihood
        self.answered = {}  # by the event at which they were known: answers that were given inside a slip

    def at(self, day, hour, minute=0):
        super().at(day, hour, minute)
        if self.luck.random() < self.likelihood:
            self._slip()

    def _slip(self):
        kept = {name: copy.copy(getattr(self, name)) for name in (*OWN, "likelihood")}
        before = self.ledger.head()
        self.chance, self.likelihood = random.Random(self.luck.random()), 0
        try:
            for _ in range(self.luck.randrange(2, 7)):
                self.pick([*actions.ORDINARY, *[_close, _leap, _default, Slipping._slip] * 4])(self)
        except Finding:  # a slip need not make sense
            pass
        if not _all_undone(self.ledger, before.known_at):
            known = self.ledger.head().known_at
            self.answered[known] = answers(self.ledger, ASKED_AGAIN, known)
            self.ledger.undo("a slip", to=before.known_at)
        checks.require(self.ledger.head().at == before.at, f"the clock is not back at {before.at}")
        vars(self).update(kept)


def _all_undone(ledger, after):
    return all(row["undone"] for row in ledger.view("loads").rows if row["first"] > after)


def _close(history):
    history.close(history.now.date())


def _leap(history):
    history.now += timedelta(days=history.pick([1, 30]))
    history.may("advance")


def _default(history):
    history.may(history.pick(["declare_default", "terminate"]), participant=history.pick(PARTICIPANTS))


def answers(ledger, views, known_at=None):
    return {name: ledger.view(name, known_at=known_at) for name in views}


def _unnumbered(answer):
    rows = ({name: value for name, value in row.items() if name not in NUMBERED} for row in answer.rows)
    return sorted(re.sub(r"(obligation|call) \d+\.\d+", "", repr(row)) for row in rows)


def run(folder, seed, days=13, per_day=16, db=None):
    """Returns how many of each command were taken. `db` is where the history with slips is kept."""
    house, fate = kind_of(seed)
    with Ledger.init(folder / "plain.db", house) as plain, Ledger.init(db or folder / "slips.db", house) as ledger:
        live(History(plain, house, seed), fate, days, per_day)
        history = Slipping(ledger, house, seed, 0.09)
        live(history, fate, days, per_day)
        for each, name in ((plain, "plain.jsonl"), (ledger, "slips.jsonl")):
            each.export(folder / name)
        same = (folder / "plain.jsonl").read_bytes() == (folder / "slips.jsonl").read_bytes()
        checks.require(same, "the exports differ")
        expected = answers(plain, COMPARED)
        for name, answer in answers(ledger, COMPARED).items():
            same = (answer.at, _unnumbered(answer)) == (expected[name].at, _unnumbered(expected[name]))
            checks.require(same, f"{name} differs from a ledger with no slips")
        for known, then in history.answered.items():
            checks.require(answers(ledger, ASKED_AGAIN, known) == then, f"an answer as known at {known} has changed")
        checks.packs_agree(history, folder)
        checks.ledger_is_sound(history)
        return {**history.taken, "undo": len(history.answered)}
