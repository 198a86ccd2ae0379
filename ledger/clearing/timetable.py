"""When things open, close, expire and fall due."""

from datetime import date, datetime, timedelta

from msgspec import Struct

from ledger.clearing.market import Market, first_day, remembered
from ledger.model.event import Obligation
from ledger.model.market import Product, Settlement
from ledger.model.series import parse_series
from ledger.model.times import DAY, Window, on, window

FRIDAY, MONDAY, WEDNESDAY = 4, 0, 2


class Session(Struct, frozen=True):
    opens: datetime
    closes: datetime
    evening: bool = False  # the after-hours (T+1) session


class SeriesDays(Struct, frozen=True):
    last_trading_day: date
    expiry_day: date
    settlement_day: date


def normal_sessions(market: Market, product: Product, day: date) -> list[Session]:
    """A product's sessions that open on `day`, in fair weather."""
    if day < product.since or not market.is_trading_day(product.code, product.kind, day):
        return []
    sessions = [Session(*window(day, hours)) for hours in product.sessions.split()]
    if day in market.half_days:
        return ending_by(sessions, market.time_on("half_day.close", day))
    if product.evening:
        sessions.append(Session(*window(day, product.evening), evening=True))
    return sessions


def ending_by(sessions: list[Session], end: datetime) -> list[Session]:
    return [Session(each.opens, min(each.closes, end), each.evening) for each in sessions if each.opens < end]


def sessions(market: Market, product: Product, day: date) -> list[Session]:
    return normal_sessions(market, product, day)


def is_lost(market: Market, product: Product, day: date) -> bool:
    return False


def month_terms(market: Market, series: str, day: date) -> Product:
    """The terms of a series, or of the options of a month that has no future."""
    parsed = parse_series(series)
    return market.product(parsed.product, "option", day) if parsed.right else market.main_product(parsed.product, day)


def series_sessions(market: Market, series: str, day: date, *, fair: bool = False) -> list[Session]:
    """The sessions of one series: shorter on its last trading day, and none afterwards."""
    product, last = month_terms(market, series, day), series_days(market, series).last_trading_day
    if day > last:
        return []
    found = (normal_sessions if fair else sessions)(market, product, day)
    if day < last:
        return found
    found = [each for each in found if not each.evening]
    return ending_by(found, on(day, product.expiring_close)) if product.expiring_close else found


@remembered
def day_session(market: Market, series: str, day: date) -> Window | None:
    """From the first open to the last close of a series' day session, if it has one."""
    found = [each for each in series_sessions(market, series, day) if not each.evening]
    return (found[0].opens, found[-1].closes) if found else None


def cutoff(product: Product, day: date) -> datetime:
    return on(day, product.cutoff)


def series_days(market: Market, series: str) -> SeriesDays:
    parsed = parse_series(series)
    return _month_days(market, month_terms(market, series, parsed.first_day), parsed.first_day)


@remembered
def _month_days(market: Market, product: Product, month: date) -> SeriesDays:
    last = _last_trading_day(market, product, month)
    return SeriesDays(last, last, market.business_day(last, product.settlement_days))


def _last_trading_day(market: Market, product: Product, month: date) -> date:
    def third(weekday: int) -> date:
        return month + timedelta(days=(weekday - month.weekday()) % 7 + 14)

    match product.expiry:
        case "second_last_business_day":
            return market.business_day((month + 31 * DAY).replace(day=1), -2)
        case "third_friday":
            return market.business_day(third(FRIDAY) + DAY, -1)
        case "third_monday":
            return market.business_day(third(MONDAY) - DAY)
        case "before_third_wednesday":
            return market.business_day(market.business_day(third(WEDNESDAY) - DAY), -2)


def call_day(market: Market, day: date, *, holiday_trading: bool) -> date:
    """HKCC Proc. 2.7: the next business day; for a participant approved for holiday trading, the next trading day."""
    return first_day(day, market.is_clearing_day if holiday_trading else market.is_business_day)


def due_time(market: Market, obligation: Obligation) -> datetime:
    return obligation.nominal


def delivery_day(market: Market, settlement: Settlement, day: date, count: int) -> date:
    return market.business_day(day, count)


def delivery_time(market: Market, settlement: Settlement, day: date, count: int, parameter: str) -> datetime:
    return market.time_on(parameter, delivery_day(market, settlement, day, count))
