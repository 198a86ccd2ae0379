"""Compare a participant's own positions or balances with the ledger's, and point to what would explain each break."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from datetime import timedelta
from decimal import Decimal
from itertools import chain, combinations
from typing import Any, TypeAlias

from msgspec import structs

from ledger.model.amounts import ZERO
from ledger.model.event import Event, Record, describe
from ledger.model.refusal import Refusal
from ledger.readers import fields, files, tables
from ledger.readers.source import Reading, Source
from ledger.views.asking import Answer, Asking
from projections import balances, positions, touches
from projections.table import Question, Row

Figures: TypeAlias = dict[tuple[str, str], dict[str, Decimal]]  # by account and series or asset, then column
Effect: TypeAlias = tuple[Record[Event], Decimal]  # an event, and how much it changed one figure

COLUMNS = ("account", "item", "column", "theirs", "ledger", "difference", "explained", "events", "hint")
SORTS = {
    "account": "account",
    "series": "series",
    "asset": "code",
    "long": "count",
    "short": "count",
    "net": "signed",
    "amount": "signed",
}
LOOK_BACK = timedelta(days=14)  # for late and cancelled facts
MAX_FAULTS = 50
TRIED = 40  # candidates among which sets of two or three are tried


def _compared(names: Collection[str]) -> list[str]:
    """The columns of figures in a table of positions, or of balances."""
    if "series" in names:
        return [name for name in ("long", "short", "net") if name in names]
    return ["amount"] if "amount" in names and ("asset" in names or "currency" in names) else []


def reconcile(asking: Asking, file: str, reading: Reading) -> Answer:
    with ExitStack() as stack:
        source = Source(file, reading, stack)
        sheets = files.sheets(source, lambda names: bool(_compared(names)))
        if not sheets:
            cause = "the header needs account, and series with long, short or net, or asset and amount"
            raise Refusal("unreadable", cause, file=source.name)
        rows = [row for sheet in sheets for row in _breaks(asking, *_theirs(asking, sheet))]
    return Answer(asking.at, asking.known, COLUMNS, rows, tuple(asking.notes))


def _theirs(asking: Asking, sheet: tables.Sheet) -> tuple[list[str], Figures]:
    line, header, rows = sheet.body()
    places = _places(sheet, line, header)
    width = tables.width_of(header)
    columns = _compared(places)
    figures = dict[tuple[str, str], dict[str, Decimal]]()
    faults = []
    item = "series" if "series" in places else "asset"
    for line, cells in rows:
        if tables.is_blank(cells):
            continue
        if sheet.heads(cells) and _places(sheet, line, cells) == places:  # the header again, as on a new page
            continue
        try:
            row = tables.fitted(cells, width)
            wanted = {name: row[place] for name, place in places.items() if name in ("account", item, *columns)}
            given = {name: _cell(sheet, name, cell) for name, cell in wanted.items() if not tables.is_blank([cell])}
            totals = figures.setdefault(_key(asking, given, item), dict.fromkeys(columns, ZERO))
        except Refusal as refusal:
            faults.append(refusal.place(sheet.name, line))
            if len(faults) == MAX_FAULTS:
                break
        else:
            totals.update({name: totals[name] + given.get(name, 0) for name in columns})
    if faults:
        faults[0].others = faults[1:]
        raise faults[0]
    if not figures and asking.question.accounts is None:
        raise Refusal("missing", "it has no rows; say whose it is with --participant or --account", file=sheet.name)
    return columns, figures


def _places(sheet: tables.Sheet, line: int, header: Sequence[Any]) -> dict[str, int]:
    places = tables.places_in(sheet, line, header)
    if "currency" in places:
        places.setdefault("asset", places.pop("currency"))
    return places


def _cell(sheet: tables.Sheet, name: str, cell: Any) -> Any:
    try:
        return fields.converter("", fields.Field(name, name, SORTS[name], True), sheet.notation)(cell)
    except Refusal as refusal:
        raise Refusal(refusal.reason, refusal.cause, name) from None


def _key(asking: Asking, given: Row, item: str) -> tuple[str, str]:
    name = given.get("account") or asking.filters.get("account")
    if not name or item not in given:
        raise Refusal("missing", "it is empty", item if name else "account")
    account = asking.account(name)
    if asking.question.accounts is not None and account["account"] not in asking.question.accounts:
        raise Refusal("invalid", f"{account['account']} is not among the accounts asked about", "account")
    if item == "asset":
        return account["collateral"], given[item]
    return account["account"], asking.spellings(given[item])[0]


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
