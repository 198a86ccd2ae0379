"""Compare trades, one side at a time."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache

from msgspec import structs

from ledger.clearing.core.terms import terms_of
from ledger.disputes.reconciling import dates, matching
from ledger.disputes.reconciling.breaks import Cause, Explanation, break_in, columns_with, lots, money, number, padded
from ledger.disputes.reconciling.dates import Period
from ledger.disputes.reconciling.matching import Pair, Side
from ledger.disputes.reconciling.theirs import Theirs
from ledger.disputes.reconciling.trade_sides import SideReader
from ledger.model.amounts import ZERO, rounded
from ledger.model.event import Event, Record, describe
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.model.trades.registration import TradeNovated, TradeRegistered
from ledger.views.asking import Answer, Asking
from projections import contracts
from projections.table import Row

CAUSES: dict[str, Cause] = {name: name for name in ("price", "quantity", "side", "account", "series", "day")}


def compare(theirs: Theirs) -> Answer:
    asking = theirs.asking
    stated = SideReader(theirs).read()
    period = dates.period_compared(asking, theirs.name, theirs.days)
    stated = [side for side in stated if not period or period.holds(side.day)]
    ours = list(_ours(theirs, period))
    if not period and len({side.day for side in ours}) > 1:
        asking.note(f"{theirs.name} has no dates, so it was compared with the trades of every day; --day names one")
    if not theirs.days or any(side.day is None for side in stated):
        for side in (*stated, *ours):
            side.day = None
    matched = matching.match(stated, ours, asking.note)
    rows = [row for pair in matched.differing for row in _differences(pair)]
    rows += _fees(asking, [*matched.same, *matched.differing])
    rows += _missing(asking, matched.theirs, {side.trade for side in ours})
    rows += map(_extra, matched.ours)
    rows.sort(key=lambda row: (row["account"], row["item"], row["line"] or 0))
    return Answer(asking.at, asking.known, columns_with("trade", "line"), rows)


def _ours(theirs: Theirs, period: Period | None) -> Iterator[Side]:
    asking = theirs.asking
    question = theirs.names.widened(structs.replace(asking.question, day=period.only_day if period else None))
    accounts, spelled = set(question.accounts or ()), cache(lambda series: asking.spellings(series)[0])
    for row in contracts.sides(asking.db, question, None):
        if row["account"] in accounts and (not period or period.holds(row["day"])):
            terms = spelled(row["series"]), row["quantity"], row["price"], row["day"]
            yield Side(row["account"], row["side"], *terms, row["trade"], row["at"], row["seq"])


def _told(side: Side) -> str:
    when = f", {side.at:%Y-%m-%d %H:%M:%S}" if side.at else ""
    return f"{side.side} {side.quantity} {side.series} at {number(side.price)}{when}"


def _row(theirs: Side | None, ours: Side | None, column: str, figures: tuple[object, object], why: Explanation) -> Row:
    side = ours or theirs
    assert side
    their, our = (Decimal(each) if isinstance(each, int) else each for each in figures)
    where = {"trade": side.trade, "line": theirs.place if theirs else None}
    return break_in(side.account, side.series, column, their, our, why) | where


def _differences(pair: Pair) -> Iterator[Row]:
    theirs, ours = pair
    for name in matching.differences(pair):
        figures = getattr(theirs, name), getattr(ours, name)
        their, our = (number(each) if isinstance(each, Decimal) else each for each in figures)
        hint = f"trade {ours.trade} ({_told(ours)}) has {name} {their} in the file, and {our} in the ledger"
        yield _row(theirs, ours, name, figures, Explanation(CAUSES[name], hint, [ours.place], explained=True))


def _extra(ours: Side) -> Row:
    hint = f"the ledger has trade {ours.trade} ({_told(ours)}), and the file lacks it"
    why = Explanation("extra trade", hint, [ours.place], explained=True)
    return _row(None, ours, "quantity", (0, ours.quantity), why)


def _missing(asking: Asking, sides: Sequence[Side], compared: set[str]) -> Iterator[Row]:
    """The ledger may know such a trade's id, though not among the trades that were compared."""
    names = {side.trade for side in sides if side.trade} - compared
    known = dict(_registrations(asking, names))
    cancellations = contracts.AMENDMENTS.select(asking.db, asking.point, step=["cancelled"]) if known else ()
    cancelled = {row["trade"]: row["seq"] for row in cancellations}
    for side in sides:
        has = f"the file has {f'trade {side.trade}' if side.trade else 'a trade'} ({_told(side)})"
        record = known.get(side.trade)
        if side.trade in compared:
            why = Explanation("missing trade", f"{has} more often than the ledger, or for another side", (), True)
        elif not record:
            why = Explanation("missing trade", f"{has}, and the ledger lacks it", (), True)
        elif seq := cancelled.get(side.trade):
            why = Explanation("missing trade", f"{has}, which the ledger has cancelled", [record.seq, seq], True)
        else:
            why = _elsewhere(asking, side, record, has)
        yield _row(side, None, "quantity", (side.quantity, 0), why)


def _registrations(asking: Asking, names: set[str]) -> Iterator[tuple[str, Record[Event]]]:
    for record in asking.books.log.openings([f"trade/{name}" for name in sorted(names)]) if names else ():
        if isinstance(record.event, TradeRegistered) and asking.point.counts(asking.db, record):
            yield record.event.trade.id, record


def _elsewhere(asking: Asking, side: Side, registered: Record[Event], has: str) -> Explanation:
    event = registered.event
    hint = f"{has}; under that id, outside what was compared, the ledger has this on {event.day}: {describe(event)}"
    assert isinstance(event, TradeRegistered)
    is_same = (event.trade.quantity, event.trade.price) == (side.quantity, side.price)
    is_of_the_day = (side.day or asking.day) in (None, event.day)
    cause: Cause = "missing trade" if not is_same else "account" if is_of_the_day else "day"
    return Explanation(cause, hint, [registered.seq])


def _fees(asking: Asking, pairs: Sequence[Pair]) -> Iterator[Row]:
    """On the file's own lots, so that another quantity is not also called another fee."""
    charged = [(theirs, ours) for theirs, ours in pairs if theirs.fee is not None and theirs.series == ours.series]
    events = {record.seq: record.event for record in asking.books.log.get(ours.place for _, ours in charged)}
    for theirs, ours in charged:
        event, fee = events[ours.place], theirs.fee or ZERO
        asset = terms_of(asking.market, ours.series, event.day).currency
        a_lot = _fee_a_lot(event, ours)
        expected = rounded(theirs.quantity * a_lot, asset)
        if fee not in (expected, rounded(ours.quantity * a_lot, asset)):
            their_rate = money(rounded(fee / theirs.quantity, asset), asset)
            rates = f"{their_rate} a lot in the file, and {money(a_lot, asset)} in the ledger, with the levy"
            hint = f"the fee on trade {ours.trade} ({lots(theirs.quantity)}) is {rates}"
            why = Explanation("fee", hint, [ours.place], explained=True)
            yield _row(theirs, ours, "fee", (padded(fee, asset), expected), why)


def _fee_a_lot(event: Event, side: Side) -> Decimal:
    assert isinstance(event, TradeNovated | TradeAdjusted)
    made = event.contracts() if isinstance(event, TradeNovated) else event.opened
    return next(each.fee for each in made if (each.side, each.account) == (side.side, side.account))
