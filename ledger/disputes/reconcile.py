"""Compare a participant's own positions or balances with the ledger's, and point to what would explain each break."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain, combinations
from typing import TypeAlias

from msgspec import structs

from ledger.disputes import holdings
from ledger.disputes.holdings import Figures, Holdings
from ledger.model.amounts import ZERO
from ledger.model.event import Event, Record, describe
from ledger.model.refusal import Refusal
from ledger.readers.source import Reading, Source
from ledger.views.asking import Answer, Asking
from projections import balances, positions, touches
from projections.table import Question, Row

Effect: TypeAlias = tuple[Record[Event], Decimal]  # an event, and how much it changed one figure

COLUMNS = ("account", "item", "column", "theirs", "ledger", "difference", "explained", "events", "hint")
LOOK_BACK = timedelta(days=14)  # for late and cancelled facts
TRIED = 40  # candidates among which sets of two or three are tried


def reconcile(asking: Asking, file: str, reading: Reading) -> Answer:
    with ExitStack() as stack:
        theirs = holdings.read(asking, Source(file, reading, stack))
    day = _day_compared(asking, theirs)
    asked = asking
    if day and not asking.day and not asking.filters.get("at"):
        asked = Asking(asking.books, asking.filters | {"day": day, "known_at": asking.known}, by_day=True)
        asking.note(f"compared as of {day}, which is the file's date")
    rows = [row for each in theirs if each.is_for(day) for row in _breaks(asked, each.columns, each.on(day))]
    return Answer(asked.at, asked.known, COLUMNS, rows, tuple(asking.notes))


def _day_compared(asking: Asking, theirs: Sequence[Holdings]) -> date | None:
    """Which of the file's dates is compared. None if it has no dates."""
    days = sorted({day for each in theirs for day in each.days})
    if not days:
        return None
    asked = asking.day or (asking.at.date() if asking.filters.get("at") else None)
    listed = f"it is dated {days[0]}" if len(days) == 1 else f"it has {len(days)} dates, from {days[0]} to {days[-1]}"
    if asked in days:
        if len(days) > 1:
            asking.note(f"{theirs[0].name}: {listed}; only the rows of {asked} were compared")
        return asked
    if len(days) == 1 and not asking.day:
        if asked:  # as when yesterday's books are compared before today's open
            asking.note(f"{theirs[0].name}: {listed}, and was compared with the ledger on {asked}")
        return days[0]
    remedy = f"it has no rows for {asked}" if asked else "say which to compare with --day"
    cause = f'{listed}; {remedy}. If the dates do not matter, give --column "HEADING=ignore"'
    raise Refusal("doubtful", cause, file=theirs[0].name)


def _ours(asking: Asking, question: Question, columns: list[str], theirs: Figures) -> dict[tuple[str, str], Row]:
    """The accounts compared are those asked about, or else those in the file."""
    if question.accounts is None:
        named = sorted({account for account, _ in theirs})
        question = structs.replace(question, accounts=named, collateral=named)
    if columns == ["amount"]:
        return {(row["account"], row["asset"]): row for row in balances.rows(asking.db, question)}
    return {(row["account"], asking.spellings(row["series"])[0]): row for row in positions.rows(asking.db, question)}


def _breaks(asking: Asking, columns: list[str], theirs: Figures) -> Iterator[Row]:
    question = asking.at_close() if columns == ["amount"] else asking.question  # as each one's own view reads a day
    ours = _ours(asking, question, columns, theirs)
    for account, item in sorted({*theirs, *ours}):
        their = _figures(theirs.get((account, item), {}), columns)
        our = _figures(ours.get((account, item), {}), columns)
        if their == our:
            continue
        explanation = _explanation(asking, question, account, item, gap=_net(our) - _net(their))
        for name in columns:
            if their[name] != our[name]:
                figures = {"theirs": their[name], "ledger": our[name], "difference": our[name] - their[name]}
                yield {"account": account, "item": item, "column": name} | figures | explanation


def _figures(row: Row, columns: list[str]) -> dict[str, Decimal]:
    return {name: Decimal(row.get(name, 0)) for name in columns}


def _net(figures: dict[str, Decimal]) -> Decimal:
    for name in ("amount", "net"):
        if name in figures:
            return figures[name]
    return figures.get("long", ZERO) - figures.get("short", ZERO)


def _effect(asking: Asking, record: Record[Event], account: str, item: str) -> Decimal:
    event = record.event
    lots = sum(
        move.long - move.short
        for move in event.moves
        if move.account == account and asking.spellings(move.series)[0] == item
    )
    posted = (each.amount for each in event.postings if (each.account, each.asset) == (account, item))
    return sum(posted, Decimal(lots))


def _explanation(asking: Asking, question: Question, account: str, item: str, gap: Decimal) -> Row:
    """The fewest late or cancelled facts that add up to the gap; failing that, all of them as candidates."""
    day = asking.day or asking.at.date()
    seqs = touches.events(asking.db, account, question, day - LOOK_BACK, asking.day or day + LOOK_BACK)
    late = (each for each in asking.books.log.get(seqs) if each.booked > each.event.at or hasattr(each.event, "undoes"))
    effects = [(each, effect) for each in late if (effect := _effect(asking, each, account, item))]
    exact = _adding_up_to(gap, effects)
    records = [record for record, _ in exact or effects[-5:]]
    hints = [f"{describe(each.event)} (booked {each.booked:%Y-%m-%d %H:%M})" for each in records]
    return {"explained": bool(exact), "events": [each.seq for each in records], "hint": "; ".join(hints)}


def _adding_up_to(gap: Decimal, effects: Sequence[Effect]) -> Sequence[Effect]:
    """One, two, three or all of the effects; or none, if no such group adds up."""
    recent = effects[-TRIED:]
    groups = chain(combinations(effects, 1), combinations(recent, 2), combinations(recent, 3), [tuple(effects)])
    for group in groups:
        if sum(effect for _, effect in group) == gap:
            return group
    return ()
