"""The day's trades with what each was charged, and the other charges that make up the fees posted.

A mark posts one fee for all of a position's trades. It is the sum of lots x rate over their moves, so the moves say how
it divides.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cache

from ledger.clearing.core.market import Market
from ledger.clearing.core.terms import terms_of
from ledger.model.amounts import rounded
from ledger.model.calendar import Product
from ledger.model.event import MARKET, Event, Record
from ledger.model.money.marking import PositionMarked
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.model.trades.registration import TradeCancelled, TradeNovated
from ledger.reports.statement.period import Period
from projections import contracts, touches
from projections.table import Row

TRADES = (
    *("trade", "at", "series", "account", "side", "quantity", "price", "part", "late"),
    *("asset", "fee", "levy", "charged", "earlier_day"),
)
OTHER_FEES = ("account", "series", "trade", "what", "asset", "charged")
UNCHARGED = {"asset": None, "fee": None, "levy": None, "charged": None}


class Fees:
    """A charge is negative, as its posting is."""

    def __init__(self, period: Period) -> None:
        self._period = period
        self._marks = defaultdict[tuple[str, str], list[tuple[int, PositionMarked]]](list)
        for seq, mark in period.marks:
            if not mark.intraday:  # fees wait for the close
                self._marks[mark.account, mark.series].append((seq, mark))
        asking = period.asking
        self._market_events = touches.events(asking.db, MARKET, asking.point)
        self._market = cache(lambda count: Market.of(asking.books.log.get(self._market_events[:count])))
        self._terms = cache(lambda count, series, day: terms_of(self._market(count), series, day))
        self._charging = {seq for seq, mark in period.marks if not mark.intraday and period.has_booked(seq, mark)}
        self.trades = period.table(TRADES, self._trades())
        self.others = period.table(OTHER_FEES, self._others())

    def _is_charged(self, account: str, series: str, record: Record[Event]) -> bool:
        """Whether the mark that took in an event's move is on this statement."""
        for seq, mark in self._marks.get((account, series), ()):
            if seq > record.seq and mark.day >= record.event.day:
                return seq in self._charging
        return False

    def _terms_used(self, series: str, record: Record[Event]) -> Product:
        """As they were known when the trade was booked. A later change of fee is posted as a correction."""
        first = self._first_of_trade(record)
        return self._terms(bisect_left(self._market_events, first.seq), series, first.event.day)

    def _first_of_trade(self, record: Record[Event]) -> Record[Event]:
        if isinstance(record.event, TradeAdjusted | TradeCancelled):
            return self._period.asking.books.log.stream(f"trade/{record.event.trade}")[0]
        return record

    def _trades(self) -> Iterator[Row]:
        """An earlier day's trade is listed when this day adjusts it. What that does to its fee is among the others."""
        period = self._period
        for side in contracts.sides(period.asking.db, period.asking.question, None):
            if side["account"] in period.accounts:
                record = period.records[side["seq"]]
                side["late"] = "booked after the close" if record.seq > period.known_at_close else ""
                if (day := self._first_of_trade(record).event.day) < period.day:
                    yield side | UNCHARGED | {"earlier_day": day}
                else:
                    yield side | self._charge(side, record) | {"earlier_day": None}

    def _charge(self, side: Row, record: Record[Event]) -> Row:
        if not self._is_charged(side["account"], side["series"], record):
            return UNCHARGED
        terms, rate = self._terms_used(side["series"], record), _rate(side, record.event)
        charged, levy = (rounded(-side["quantity"] * each, terms.currency) for each in (rate, min(terms.levy, rate)))
        return {"asset": terms.currency, "fee": charged - levy, "levy": levy, "charged": charged}

    def _others(self) -> list[Row]:
        rows = list(self._of_unlisted_trades())
        undivided = defaultdict[tuple[str, str, str], Decimal](Decimal)
        for entry in (each for each in self._period.entries if each.kind == "fee"):
            if entry.record.seq in self._charging:
                undivided[entry.account, entry.series, entry.asset] += entry.amount
        for row in (*self.trades.rows, *rows):
            if row["charged"]:
                undivided[row["account"], row["series"], row["asset"]] -= row["charged"]
        for (account, series, asset), left in undivided.items():
            rows.append(_other(account, series, "", "Rounding: the trades' fees are posted as one sum", asset, left))
        for entry in self._period.entries:
            if entry.kind == "fee" and entry.record.seq not in self._charging:
                what = self._period.describe(entry.record)
                rows.append(_other(entry.account, entry.series, "", what, entry.asset, entry.amount))
        return sorted((row for row in rows if row["charged"]), key=lambda row: (row["account"], row["series"]))

    def _of_unlisted_trades(self) -> Iterator[Row]:
        """Late trades of earlier days, and refunds for those that were cancelled or went to another account."""
        unlisted = defaultdict[tuple[str, str, str], Decimal](Decimal)
        last: dict[tuple[str, str, str], Record[Event]] = {}
        for record in self._period.records.values():
            for move in (each for each in record.event.moves if each.lots and each.account in self._period.accounts):
                if self._is_charged(move.account, move.series, record):
                    key = move.account, move.series, getattr(record.event, "trade", "")
                    unlisted[key] -= move.lots * move.fee
                    last[key] = record
        for row in (each for each in self.trades.rows if each["charged"]):
            unlisted[row["account"], row["series"], row["trade"]] -= row["charged"]
        for (account, series, trade), amount in unlisted.items():
            if amount:
                record = last[account, series, trade]
                asset = self._terms_used(series, record).currency
                what = _told(self._period, record)
                yield _other(account, series, trade, what, asset, rounded(amount, asset))


def _rate(side: Row, event: Event) -> Decimal:
    """The fee and levy on a lot, as the event booked them."""
    if isinstance(event, TradeAdjusted):
        return next(each.fee for each in event.opened if (each.side, each.part) == (side["side"], side["part"]))
    bought, sold = event.moves
    return (bought if side["side"] == "buy" else sold).fee


def _told(period: Period, record: Record[Event]) -> str:
    if not isinstance(record.event, TradeNovated):
        return period.describe(record)
    if record.event.day < period.day:
        return f"A trade of {record.event.day}, booked late"
    return "A trade of this day that was cancelled after the close"


def _other(account: str, series: str, trade: str, what: str, asset: str, charged: Decimal) -> Row:
    return dict(zip(OTHER_FEES, (account, series, trade, what, asset, charged), strict=True))
