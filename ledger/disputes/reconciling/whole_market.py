"""A house ledger's positions at a day's close, counted as HKEX counts its open interest."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import NamedTuple, TypeAlias

from ledger.model.delivery.expiry import ExpiryRestated, PositionExpired
from ledger.model.event import REST_OF_MARKET, Move, sides
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.trades.registration import TradeNovated
from ledger.views.asking import Asking
from projections import accounts, positions, touches

Totals: TypeAlias = dict[str, tuple[int, int]]  # by account, its long and short as they are stored


class Change(NamedTuple):
    """What one event did to one account's position."""

    seq: int
    account: str
    long: int
    short: int


def require_house_ledger(asking: Asking) -> None:
    """A house's opening positions are against the rest of the market too, but it has many participants and no fills."""
    db, point, market = asking.db, asking.point, f"{asking.books.house}/{REST_OF_MARKET}"
    if market not in positions.TOTALS.accounts(db):
        return
    clearers = {row["participant"] for row in accounts.rows(db, point)}
    is_held = bool(positions.TOTALS.at(db, market, point))
    if len(clearers) == 1 or (is_held and _has_fills(asking, market)):
        whose = f"{clearers.pop()}'s" if len(clearers) == 1 else "participants'"
        cause = (
            f"this is not a house ledger: it is {whose} own books, with the rest of the market on the other side."
            " HKEX's open interest is of the whole market, so reconcile with the house's statement of positions instead"
        )
        raise Refusal("invalid", cause)


def _has_fills(asking: Asking, market: str) -> bool:
    moved = touches.events(asking.db, market, asking.point, topics=[TradeNovated.topic])
    return bool(touches.novations_among(asking.db, moved))


def held(totals: Totals) -> list[tuple[int, int]]:
    return [sides(*total) for total in totals.values()]


def longs(totals: Totals) -> int:
    return sum(long for long, _ in held(totals))


def without(totals: Totals, changes: Iterable[Change]) -> Totals:
    """A net account's long is not a plain sum, so each account is worked out again."""
    left = dict(totals)
    for _, account, long, short in changes:
        was_long, was_short = left.get(account, (0, 0))
        left[account] = was_long - long, was_short - short
    return left


class WholeMarket:
    """Series are named with no trailing zeros in the strike, as the readers name them."""

    def __init__(self, asking: Asking, day: date) -> None:
        self._asking, self._day, self._question = asking, day, asking.question
        self._accounts = list(filter(self._question.shows, positions.TOTALS.accounts(asking.db)))
        self.series = defaultdict[str, Totals](dict)
        for account in self._accounts:
            for series, total in positions.TOTALS.at(asking.db, account, self._question).items():
                self.series[parse_series(series).name()][account] = total
        for move in self._still_printed():
            totals = self.series[parse_series(move.series).name()]
            long, short = totals.get(move.account, (0, 0))
            totals[move.account] = long - move.long, short - move.short

    def _still_printed(self) -> Iterator[Move]:
        """On an expiry day, HKEX counts after options are exercised, but before the rest lapse and futures settle."""
        asking, day, topics = self._asking, self._day, [PositionExpired.topic, ExpiryRestated.topic]
        seqs = {
            seq
            for account in self._accounts
            for seq in touches.events(asking.db, account, self._question, day, day, topics)
        }
        events = [record.event for record in asking.books.log.get(sorted(seqs))]
        finals = {each.month: each.final for each in events if isinstance(each, PositionExpired)}
        for event in events:
            assert isinstance(event, PositionExpired | ExpiryRestated)
            series = parse_series(event.series)
            if isinstance(event, PositionExpired):
                has_lapsed = event.outcome == "lapsed"
            else:
                has_lapsed = event.month in finals and not series.intrinsic(finals[event.month])
            if has_lapsed or series.kind == "future":
                yield from (move for move in event.moves if move.account == event.account)

    @cached_property
    def changes(self) -> dict[str, list[Change]]:
        """Those of the day, by series."""
        found = defaultdict[str, list[Change]](list)
        for account in self._accounts:
            for seq, series, long, short in positions.moves_on(self._asking.db, account, self._question, self._day):
                found[parse_series(series).name()].append(Change(seq, account, long, short))
        return found
