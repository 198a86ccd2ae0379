"""The likely cause of a gap in a series' open interest."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date

from ledger.clearing.calendar import timetable
from ledger.disputes.reconciling.breaks import Cause, Explanation, lots
from ledger.disputes.reconciling.whole_market import Change, Totals, WholeMarket, held, longs, without
from ledger.model.event import Event, Record, describe
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.views.asking import Asking

MOST_TRIED = 1000  # of a series' latest events that could be behind a gap


class InterestCauses:
    """`gaps` has ledger - report for every break. `printed` is the series that the report has a row for."""

    def __init__(
        self, asking: Asking, day: date, market: WholeMarket, gaps: Mapping[str, int], printed: Collection[str]
    ) -> None:
        self._asking, self._day, self._market, self._gaps, self._printed = asking, day, market, gaps, printed
        self._is_closed = bool(asking.close_on(day))
        self._by_gap = defaultdict[tuple[str, int], list[str]](list)
        for series, gap in gaps.items():
            self._by_gap[parse_series(series).product, gap].append(series)

    def of(self, series: str) -> Explanation:
        gap, totals = self._gaps[series], self._market.series.get(series, {})
        return (
            self._not_expired(series, gap)
            or self._other_series(series, gap)
            or self._one_trade(series, gap, totals)
            or _one_side_missing(gap, totals)
            or self._not_printed(series)
            or _not_closed_out(gap, totals)
            or _unknown_trades(gap, totals)
        )

    def _not_expired(self, series: str, gap: int) -> Explanation | None:
        if gap < 0 or self._is_closed:
            return None
        try:
            expiry = timetable.series_days(self._asking.market, series).expiry_day
        except Refusal:  # a month beyond the ledger's calendar is far from expiry
            return None
        if expiry > self._day or (expiry == self._day and not parse_series(series).right):
            return None
        hint = f"it expires on {expiry}, and the ledger has not closed that day, so nothing is exercised or settled"
        return None if self._asking.close_on(expiry) else Explanation("not closed", hint)

    def _other_series(self, series: str, gap: int) -> Explanation | None:
        """Among many breaks, equal gaps come by chance, so only a lone pair counts."""
        product = parse_series(series).product
        same, opposite = self._by_gap[product, gap], self._by_gap[product, -gap]
        if len(same) != 1 or len(opposite) != 1:
            return None
        ours, theirs = (series, opposite[0]) if gap > 0 else (opposite[0], series)
        return Explanation("series", f"the ledger may have {lots(abs(gap))} in {ours} that belong in {theirs}")

    def _one_trade(self, series: str, gap: int, totals: Totals) -> Explanation | None:
        """An event of the day without which the figures agree. One that was late or a cancellation comes first."""
        by_event = defaultdict[int, list[Change]](list)
        for change in self._market.changes.get(series, ()):
            by_event[change.seq].append(change)
        fitting = [seq for seq in sorted(by_event) if _effect(totals, by_event[seq]) == gap]
        records = self._asking.books.log.get(fitting[-MOST_TRIED:]) if fitting else []
        trades = [each for each in records if getattr(each.event, "trade", "")]
        cancelled = {getattr(each.event, "trade", "") for each in self._cancellations(by_event)} if trades else set()
        standing = [each for each in trades if _undoes(each) or getattr(each.event, "trade", "") not in cancelled]
        if not standing:
            return None
        best = max(standing, key=lambda each: (_is_late(each), each.seq))
        hint = f"the figures agree without this: {describe(best.event)} (booked {best.booked:%Y-%m-%d %H:%M})"
        others = f". {len(standing) - 1:,} more of the day would fit too" if len(standing) > 1 else ""
        cause: Cause = "missing trade" if _undoes(best) else "extra trade"
        return Explanation(cause, hint + others, [best.seq], _is_late(best))

    def _cancellations(self, seqs: Collection[int]) -> list[Record[Event]]:
        return list(filter(_undoes, self._asking.books.log.get(sorted(seqs)[-MOST_TRIED:])))

    def _not_printed(self, series: str) -> Explanation | None:
        if series in self._printed:
            return None
        hint = "the report does not list this series; check its month and strike, and any capital adjustment"
        return Explanation("series", hint)


def _undoes(record: Record[Event]) -> bool:
    return hasattr(record.event, "undoes")


def _is_late(record: Record[Event]) -> bool:
    return record.booked > record.event.at or _undoes(record)


def _effect(totals: Totals, changes: list[Change]) -> int:
    touched = {each.account: totals.get(each.account, (0, 0)) for each in changes}
    return longs(touched) - longs(without(touched, changes))


def _one_side_missing(gap: int, totals: Totals) -> Explanation | None:
    if sum(long - short for long, short in held(totals)) != gap:
        return None
    hint = f"the ledger's shorts agree with the report, and its longs are {lots(abs(gap))} out"
    return Explanation("quantity", f"{hint}; check the opening positions")


def _not_closed_out(gap: int, totals: Totals) -> Explanation | None:
    both = {account: min(sides) for account, sides in zip(totals, held(totals), strict=True)}
    if not 0 < gap <= sum(both.values()):
        return None
    account = max(both, key=lambda each: both[each])
    hint = f"{account} is both long and short {lots(both[account])}, so the ledger may lack a close-out"
    return Explanation("open or close", hint)


def _unknown_trades(gap: int, totals: Totals) -> Explanation:
    if not longs(totals):
        return Explanation(
            "missing trade", "the ledger has no position in it, so it may lack trades or opening positions"
        )
    did = "opened" if gap < 0 else "closed"
    return Explanation("missing trade", f"the ledger may lack trades that {did} {lots(abs(gap))}")
