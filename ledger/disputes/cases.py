"""What there is to tell of one dispute: its claim in words, its replay, and what its decision booked."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from itertools import takewhile

from msgspec import structs

from ledger.disputes.outcome import AMENDED
from ledger.disputes.recalculation import Totals, add_up, sum_of
from ledger.disputes.replay import as_answer
from ledger.disputes.what_if import claim_of, replay_claim
from ledger.model.aggregate import folded
from ledger.model.command import Written, written
from ledger.model.event import Event, Record
from ledger.model.oversight.disputes import Dispute, Replay
from ledger.model.times import spell
from ledger.views.asking import Answer, Asking
from ledger.views.disputes import Case, is_own
from projections.table import Row

FIGURES = ("recorded", "replayed", "difference", "amount")
ANOTHERS = "it is another participant's"
NOT_TERMS = ("type", "id", "reported_at", "by", "note")


def whole(asking: Asking, case: Case) -> Dispute:
    """With nothing left out for a participant: the claim is replayed as it was made."""
    records = (each for each in asking.books.log.stream(case.dispute.id) if each.seq <= case.records[-1].seq)
    return folded(Dispute, records) or case.dispute


def changes(asking: Asking, case: Case) -> list[str]:
    """A sentence for each command that the claim would leave out, replace or add."""
    dispute = whole(asking, case)
    recorded = claim_of(asking.books.past, dispute).recorded
    own = {name for name, each in recorded.items() if is_own(asking, each.seq)}

    def seen(command: Written) -> Written:
        return asking.written(command, is_own=command["id"] in own)

    known = {name: seen(written(each.command)) for name, each in recorded.items()}
    sentences = [f"Leave out {_name(known[name])}: {_spelled(known[name])}." for name in dispute.without]
    for claimed in map(seen, dispute.instead):
        if was := known.get(claimed["id"]):
            sentences.append(f"Change {_name(was)}: {_changed(was, claimed) or ANOTHERS}.")
        else:
            sentences.append(f"Add a {claimed['type']}: {_spelled(claimed)}.")
    return sentences


def _name(command: Written) -> str:
    """An id that the ledger made from the command's content tells a reader nothing."""
    kind, name = command["type"], command["id"]
    return f"the {kind}" if name.startswith(f"{kind}-") else f"{kind} {name}"


def _terms(command: Written) -> dict[str, str]:
    terms = {name: str(value) for name, value in command.items() if name not in NOT_TERMS}
    if at := terms.pop("at", ""):
        terms["at"] = spell(datetime.fromisoformat(at))
    return terms


def _spelled(command: Written) -> str:
    return ", ".join(f"{name} {value}" for name, value in _terms(command).items()) or ANOTHERS


def _changed(was: Written, claimed: Written) -> str:
    old, new = _terms(was), _terms(claimed)
    return ", ".join(
        f"{name} {new.get(name, 'none')}"
        + ("" if old.get(name) == new.get(name) else f" instead of {old.get(name, 'none')}")
        for name in old | new
    )


def replay_of(asking: Asking, case: Case) -> Replay:
    """As it was recorded with the decision; or, until then, worked out now. It has everyone's rows."""
    dispute = whole(asking, case)
    return dispute.replay or replay_claim(asking.books.past, dispute)


def shown(asking: Asking, replay: Replay) -> Answer:
    differences = sorted(replay.differences, key=structs.astuple)
    return as_answer(asking, ((each, AMENDED) for each in differences), replay.notes)


def booked(asking: Asking, case: Case) -> Answer:
    """The postings, and the calls raised or cut, that came with the decision and its corrections."""
    totals: Totals = defaultdict(Decimal)
    records = list(_of_the_decision(asking, case))
    add_up(totals, records)
    for event in (record.event for record in records):
        for due in (each for each in event.dues if each.step == "cancelled"):
            totals[due.obligation.account, event.day, sum_of(due.obligation), due.obligation.asset] += due.change
    accounts, columns = asking.question.collateral, ("account", "day", "kind", "asset", "amount")
    rows = [
        dict(zip(columns, (*key, amount), strict=True))
        for key, amount in sorted(totals.items())
        if amount and (accounts is None or key[0] in accounts)
    ]
    return Answer(asking.at, asking.known, columns, rows)


def _of_the_decision(asking: Asking, case: Case) -> Iterator[Record[Event]]:
    if not (decision := case.decision):
        return iter(())
    commands = {decision.command, *case.dispute.corrections}
    following = (record for page in asking.books.log.read(decision.seq, asking.known) for record in page)
    return takewhile(lambda record: record.command in commands, following)


def by_kind(answer: Answer) -> Answer:
    """The totals of a replay, or of what was booked. A call is not a posting, so no two kinds are added together."""
    figures = [each for each in FIGURES if each in answer.columns]
    totals: dict[tuple[str, str], Row] = {}
    for row in answer.rows:
        total = totals.setdefault((row["asset"], row["kind"]), {"kind": row["kind"], "asset": row["asset"]})
        total |= {name: total.get(name, 0) + row[name] for name in figures}
    return Answer(answer.at, answer.known_at, ("kind", "asset", *figures), [totals[key] for key in sorted(totals)])
