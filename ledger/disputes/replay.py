"""Recalculate every recorded command, as it was or with amendments, and report what comes out differently.

Today's rules need not decide as an earlier release did. That is reported apart, and never as the effect of a what-if.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from ledger.books.books import Books, Progress
from ledger.disputes import releases
from ledger.disputes.recalculation import Amendment, Finding, Key, Totals, name_of, recalculate
from ledger.disputes.releases import Stretch
from ledger.model.amounts import ZERO, rounded
from ledger.model.command import Command, booking_time
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN
from ledger.model.vocabulary import command_in
from ledger.views.asking import Answer, Asking

COLUMNS = ("account", "day", "kind", "asset", "recorded", "replayed", "difference", "cause")
CORRECTED, UNEXPLAINED, AMENDED = "corrected rule", "unexplained", ""  # a what-if's rows have only the one cause
MAX_NOTES = 200
MAX_DETAIL = 240  # characters, of what an earlier release decided differently


class _Outcome:
    """What was recorded, and by how much each cause would change it."""

    def __init__(self) -> None:
        self.recorded: Totals = defaultdict(Decimal)
        self.changes = defaultdict[str, Totals](lambda: defaultdict(Decimal))
        self.notes: list[str] = []

    def add(self, recorded: Totals, cause: str, before: Totals, after: Totals) -> None:
        for key, amount in recorded.items():
            self.recorded[key] += amount
        for key in {*before, *after}:
            if change := _sum(after, key) - _sum(before, key):
                self.changes[cause][key] += change

    def rows(self, accounts: Sequence[str] | None) -> Iterator[dict[str, object]]:
        found = ((key, cause, change) for cause, totals in self.changes.items() for key, change in totals.items())
        for key, cause, change in sorted(found):
            account, *_ = key
            if change and (accounts is None or account in accounts):
                was = _sum(self.recorded, key)
                yield dict(zip(COLUMNS, (*key, was, was + change, change, cause), strict=True))


def _sum(totals: Totals, key: Key) -> Decimal:
    *_, asset = key
    return rounded(totals.get(key, ZERO), asset)


def replay(
    asking: Asking, amendments: Sequence[Command], without: Collection[str], from_day: date | None, progress: Progress
) -> Answer:
    books, fork = asking.books, _fork(asking, from_day)
    stretches = releases.stretches(books.log, fork, asking.known)

    def reached(seq: int) -> None:
        progress(seq - fork, asking.known - fork)

    if amendments or without:
        outcome = _what_if(books, stretches, amendments, without, reached)
    else:
        outcome = _check(books, stretches, reached)
    at = asking.clock if asking.clock > ORIGIN else None
    return Answer(at, asking.known, COLUMNS, list(outcome.rows(asking.question.collateral)), _shortened(outcome.notes))


def is_explained(answer: Answer) -> bool:
    """Whether all that a replay found, if anything, comes from rules that were corrected since."""
    in_rows = all(row["cause"] == CORRECTED for row in answer.rows)
    return in_rows and all(note.startswith(f"{CORRECTED}:") for note in answer.notes)


def _fork(asking: Asking, from_day: date | None) -> int:
    if from_day is None:
        return min(asking.books.log.opening_end(), asking.known)
    if not (end := asking.day_end(from_day)):
        raise Refusal("unknown", f"{from_day} was not closed, so it has no snapshot", "from_day")
    return end.seq


def _check(books: Books, stretches: Sequence[Stretch], reached: Callable[[int], None]) -> _Outcome:
    """Each release's part starts from the recorded state, so that no difference is carried into the next."""
    outcome = _Outcome()
    for stretch in stretches:
        run = recalculate(books, stretch.after, stretch.until, reached)
        outcome.add(run.recorded, CORRECTED if stretch.is_earlier else UNEXPLAINED, run.recorded, run.replayed)
        if not stretch.is_earlier:
            outcome.notes += map(str, run.findings)
        elif run.findings:
            outcome.notes.append(_of_corrected_rules(stretch, run.findings))
    return outcome


def _of_corrected_rules(stretch: Stretch, findings: Sequence[Finding]) -> str:
    first, *later = findings
    detail = first.detail if len(first.detail) <= MAX_DETAIL else f"{first.detail[:MAX_DETAIL]}..."
    decided = f"release {stretch.release} decided events {stretch.after + 1} to {stretch.until}"
    following = f" Later commands that differ too: {len(later)}." if later else ""
    return (
        f"{CORRECTED}: {decided}, and the rules have changed since. What it booked stands. "
        f"The first command that today's rules treat differently is {first.name}{detail}.{following}"
    )


def _what_if(
    books: Books,
    stretches: list[Stretch],
    amendments: Sequence[Command],
    without: Collection[str],
    reached: Callable[[int], None],
) -> _Outcome:
    fork, until = stretches[0].after, stretches[-1].until
    known = _recorded(books, [*without, *(each.id for each in amendments)], fork, until)
    amendment = _amendment(amendments, without, {name: command for name, (_, command) in known.items()})
    outcome, earlier, last = _Outcome(), releases.earlier_ones(stretches), stretches[-1]
    if earlier and not last.is_earlier and _is_after(books, last.after, amendment, known):
        outcome.notes.append(f"It started from event {last.after} as recorded, so what {earlier} decided stays.")
        fork, earlier = last.after, ""
    amended = recalculate(books, fork, until, reached, amendment)
    baseline, anyway = amended.recorded, set[str]()
    if earlier:
        unamended = recalculate(books, fork, until, reached, Amendment())
        baseline, anyway = unamended.replayed, {each.name for each in unamended.findings}
        outcome.notes.append(
            f"Some of these commands were decided by {earlier}. So today's rules were run with the change and "
            "without it, and the difference is between those two. Replayed = recorded + that difference."
        )
        if anyway:
            first = unamended.findings[0].name
            outcome.notes.append(f"Today's rules refuse {len(anyway)} even without the change; the first is {first}.")
    outcome.add(amended.recorded, AMENDED, baseline, amended.replayed)
    # The refusal of an amendment is told even if the command that it replaces would be refused too.
    already_told = anyway - set(map(name_of, amendments))
    outcome.notes += (str(each) for each in amended.findings if each.name not in already_told)
    return outcome


def _amendment(amendments: Sequence[Command], without: Collection[str], known: Mapping[str, Command]) -> Amendment:
    if unknown := [each for each in without if each not in known]:
        raise Refusal("unknown", f"no command has the id {unknown[0]}", "without")
    # A replacement at another time is taken out of its old place and put in at its new one.
    in_place = {
        each.id: each for each in amendments if each.id in known and booking_time(known[each.id]) == booking_time(each)
    }
    inserted = sorted((each for each in amendments if each.id not in in_place), key=booking_time)
    return Amendment(in_place, inserted, frozenset({*without, *(each.id for each in inserted)}))


def _is_after(books: Books, seq: int, amendment: Amendment, known: Mapping[str, tuple[int, Command]]) -> bool:
    """Whether an amendment leaves alone every command up to an event."""
    clock = books.log.clock(seq)
    inserts_later = all(booking_time(each) > clock for each in amendment.inserted)
    return inserts_later and all(place > seq for place, _ in known.values())


def _shortened(notes: Sequence[str]) -> tuple[str, ...]:
    if len(notes) <= MAX_NOTES:
        return tuple(notes)
    return (*notes[:MAX_NOTES], f"and {len(notes) - MAX_NOTES} more")


def _recorded(books: Books, ids: Sequence[str], fork: int, known: int) -> dict[str, tuple[int, Command]]:
    """By id, each command with the number of its first event."""
    found = {}
    streams = [prefix + each for prefix in ("trade/", "command/") for each in ids if each.isprintable()]
    for record in books.log.openings(streams):
        if (command := command_in(record.event)) and record.seq <= known:
            if record.seq <= fork:
                cause = f"{command.id} was booked before the day from which the replay starts"
                raise Refusal("order", cause, "from_day")
            found[command.id] = record.seq, command
    return found
