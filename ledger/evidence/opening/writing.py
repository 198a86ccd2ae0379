"""Write an opening file. It is tried on a scratch ledger before it takes its name."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import localcontext
from pathlib import Path

from ledger.books.books import Books, Progress, storage
from ledger.evidence.opening import holdings, market, obstacles, participants
from ledger.evidence.opening.closing import Closing, closing_of
from ledger.evidence.opening.trial import Loader, Trial, pays_interest, unpaid_calls
from ledger.model.amounts import EXACT
from ledger.model.closing.close import CloseDay
from ledger.model.command import Command
from ledger.reports.output import replace_file
from ledger.store import mapper

PARTS = (
    participants.admissions,
    market.reference_data,
    participants.terms_agreed,
    market.figures,
    holdings.positions,
    market.closing_prices,
    holdings.balances,
    holdings.fund,
    holdings.decisions,
    market.later_prices,
    holdings.next_days_business,
)


def export_opening(
    books: Books, out: str, day: date | str | None, load: Loader, warn: Callable[[str], None], progress: Progress
) -> int:
    closing = books.reading(lambda: closing_of(books, day))
    with storage(books.name), localcontext(EXACT), replace_file(out) as draft, tempfile.TemporaryDirectory() as folder:
        later_commands = obstacles.require_carriable(closing, progress)
        count = _append(draft, (command for part in PARTS for command in part(closing)))
        trial = Trial(closing, Path(folder), load)
        warnings = [*obstacles.left_behind(closing, later_commands), *trial.open_with(draft)]
        # Closing the day again gives the new ledger its margin, its unpaid calls and the start of its interest.
        close, on_its_own = _close_again(closing), Path(folder, "close.jsonl")
        _append(on_its_own, [close])
        if objection := trial.objection_to(on_its_own):
            warnings += _until_the_first_close(closing, objection)
        else:
            count += _append(draft, [close])
            if differing := trial.calls_that_differ():
                warnings.append(
                    f"what is short is called afresh, so the amount or due time of a call differs: {differing}"
                )
    for warning in warnings:
        warn(warning)
    return count


def _append(path: Path, commands: Iterable[Command]) -> int:
    count = 0
    with path.open("ab") as file:
        for command in commands:
            file.write(mapper.encode(command) + b"\n")
            count += 1
    return count


def _close_again(closing: Closing) -> CloseDay:
    return CloseDay(closing.day, **closing.heading("close", at=closing.given_at))


def _until_the_first_close(closing: Closing, objection: str) -> Iterator[str]:
    yield (
        f"the file does not close {closing.day} again, since that would {objection}; until its first close the new"
        " ledger has no margin, so a withdrawal or an intraday call is not judged against any"
    )
    if calls := obstacles.named(unpaid_calls(closing.state)):
        yield f"unpaid calls are not carried, and the first close calls what is still short: {calls}"
    if pays_interest(closing.state):
        yield "the new ledger pays no interest for its first night; `adjust` can pay it"
