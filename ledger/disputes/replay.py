"""Recalculate recorded commands, as they were or with amendments, and report what comes out differently."""

from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date

from msgspec import structs

from ledger.books.archive import Past
from ledger.books.books import Progress
from ledger.disputes import releases
from ledger.disputes.outcome import CORRECTED, UNEXPLAINED, Outcome
from ledger.disputes.recalculation import Finding, recalculate
from ledger.disputes.releases import Stretch
from ledger.disputes.what_if import WhatIf, claim_of
from ledger.model.command import Command
from ledger.model.oversight.disputes import Difference, Dispute
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN, end_of
from ledger.views.asking import Answer, Asking
from ledger.views.filters import HOLDERS, ONCE_IGNORED, RANGE, Filters, check_filters, read_span

COLUMNS = ("account", "day", "kind", "asset", "recorded", "replayed", "difference", "cause")
MAX_DETAIL = 240  # characters, of what an earlier release decided differently


def ignored_filters(filters: Filters) -> list[str]:
    """A replay is of the whole log as known, and only its rows are narrowed. Other filters are refused or noted."""
    if read_span(filters.get("first"), filters.get("last")).since:
        raise Refusal("invalid", "a replay's sums start with their clearing day, so give a date", "from")
    return check_filters("replay", filters, ("known_at", "kind", *HOLDERS, *RANGE), tolerated=ONCE_IGNORED)


def replay(
    asking: Asking, amendments: Sequence[Command], without: Collection[str], from_day: date | None, progress: Progress
) -> Answer:
    past, fork = asking.books.past, _fork(asking, from_day)
    if amendments or without:
        outcome = _what_if(asking, WhatIf(past, amendments, without, asking.known), fork, asking.known, progress)
    else:
        until = _until(asking, fork, asking.known)
        outcome = _check(past, fork, until, lambda seq: progress(seq - fork, until - fork))
    return as_answer(asking, outcome.differences(), outcome.notes)


def replay_dispute(asking: Asking, dispute: Dispute, progress: Progress) -> Answer:
    """Its claim, on the log as it stood when it was opened."""
    if not (dispute.without or dispute.instead):
        return as_answer(asking, (), (f"Dispute {dispute.dispute} names no command to change.",))
    claim = claim_of(asking.books.past, dispute)
    outcome = _what_if(asking, claim, _fork(asking, None), dispute.head, progress)
    found, notes = list(outcome.differences()), outcome.notes
    is_whole = _until(asking, 0, dispute.head) == dispute.head
    if is_whole and dispute.replay and set(dispute.replay.differences) != {each for each, _ in found}:
        notes += ("Today's rules do not give the replay that was recorded with the decision; its pack has that one.",)
    return as_answer(asking, found, notes)


def _what_if(asking: Asking, what_if: WhatIf, earliest: int, known: int, progress: Progress) -> Outcome:
    for name, recorded in what_if.recorded.items():
        if recorded.seq <= earliest:
            raise Refusal("order", f"{name} was booked before the day from which the replay starts", "from_day")
    fork = max(earliest, what_if.last_untouched())
    until = _until(asking, fork, known)
    return what_if.outcome(fork, until, lambda seq: progress(seq - fork, until - fork))


def _until(asking: Asking, fork: int, known: int) -> int:
    """A range ends the replay: at its last moment, or with its last day's close."""
    span = asking.span
    if span.last == date.max:
        return known
    close = None if span.until else asking.day_end(span.last)
    last = close.seq if close else asking.books.log.booked_by(span.until or end_of(span.last), known)
    return max(fork, min(last, known))


def as_answer(asking: Asking, found: Iterable[tuple[Difference, str]], notes: Sequence[str] = ()) -> Answer:
    """The rows that are asked for. Notes can name anyone's commands, so a participant is given none."""
    accounts, kinds, span = asking.question.collateral, asking.values("kind"), asking.span
    first, last = span.first, date.max if span.until else span.last  # an evening's sums belong to a later day
    rows = [
        structs.asdict(each) | {"difference": each.replayed - each.recorded, "cause": cause}
        for each, cause in found
        if (accounts is None or each.account in accounts)
        and first <= each.day <= last
        and (not kinds or each.kind in kinds)
    ]
    at = asking.clock if asking.clock > ORIGIN else None
    return Answer(at, asking.known, COLUMNS, rows, () if asking.viewer else tuple(notes))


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


def _check(past: Past, fork: int, until: int, reached: Callable[[int], None]) -> Outcome:
    """Each release's part starts from the recorded state, so that no difference is carried into the next."""
    outcome = Outcome(past, fork)
    for stretch in releases.stretches(past.log, fork, until):
        run = recalculate(past, stretch.after, stretch.until, reached)
        outcome.add(run.recorded, CORRECTED if stretch.is_earlier else UNEXPLAINED, run.recorded, run.replayed)
        if not stretch.is_earlier:
            outcome.findings += map(str, run.findings)
        elif run.findings:
            outcome.findings.append(_of_corrected_rules(stretch, run.findings))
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
