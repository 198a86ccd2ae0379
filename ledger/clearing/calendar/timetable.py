"""When series trade and expire, and when deliveries and payments fall due."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial

from msgspec import Struct, structs

from ledger.clearing.calendar import services, tables
from ledger.clearing.core.market import Market, first_day, remembered
from ledger.clearing.core.terms import remembered_by_expiry, terms_of
from ledger.model.calendar import Product, Settlement
from ledger.model.event import Obligation
from ledger.model.refusal import Refusal
from ledger.model.series import Series, parse_series
from ledger.model.times import DAY, INSTANT, MINUTE, Window, on

MONDAY, WEDNESDAY, FRIDAY = 0, 2, 4
NO_AUCTION = timedelta()
WEEKLY = "Contract specifications, weekly options"


class Session(Struct, frozen=True):
    opens: datetime  # the first moment at which a trade can be stamped
    closes: datetime
    evening: bool  # the after-hours (T+1) session
    auction: timedelta = NO_AUCTION  # the first part of it, which comes before the market's open

    @property
    def market_opens(self) -> datetime:
        return self.opens + self.auction


class SeriesDays(Struct, frozen=True):
    last_trading_day: date
    expiry_day: date  # later, if the weather took the last trading day
    settlement_day: date


def sessions(market: Market, product: Product, day: date, *, fair: bool = False) -> list[Session]:
    """A product's sessions that open on `day`; with `fair`, as they would be in fair weather."""
    windows = (
        services.normal_windows(market, "trading", product, day)
        if fair
        else services.outcome(market, "trading", product, day)[0]
    )
    evening = services.evening_of(market, product, day)
    found = []
    for opens, closes in windows:
        is_evening = bool(evening and opens >= evening[0])
        auction = NO_AUCTION if is_evening else _auction_before(market, product, opens)
        found.append(Session(opens - auction, closes, is_evening, auction))
    return found


def _auction_before(market: Market, product: Product, opens: datetime) -> timedelta:
    """A late start or a resumption has one only if the house says so."""
    if not product.auction_minutes:
        return NO_AUCTION
    is_usual = f"{opens:%H:%M}-" in product.sessions
    is_held = is_usual or market.text("weather.late_auction", opens) == "yes"
    return product.auction_minutes * MINUTE if is_held else NO_AUCTION


def _expiring_sessions(market: Market, product: Product, day: date, *, fair: bool = False) -> list[Session]:
    found = [each for each in sessions(market, product, day, fair=fair) if not each.evening]
    on_a_half_day = product.half_day_expiring_close if day in market.half_days else ""
    if not (close := on_a_half_day or product.expiring_close):
        return found
    ends = on(day, close)
    return [structs.replace(each, closes=min(each.closes, ends)) for each in found if each.market_opens < ends]


@remembered_by_expiry
def month_terms(market: Market, series: str, day: date) -> Product:
    """The terms of a series, or of the options of a week, or of a month that has no future."""
    parsed = parse_series(series)
    if parsed.right:
        return terms_of(market, series, day)
    return market.product(parsed.product, "option", day) if parsed.day else market.main_product(parsed.product, day)


@remembered_by_expiry
def terms_held(market: Market, series: str, day: date) -> Product:
    """The terms of a position on a day. After its expiry, they stay as they were."""
    return month_terms(market, series, min(day, series_days(market, series).expiry_day))


def series_sessions(market: Market, series: str, day: date, *, fair: bool = False) -> list[Session]:
    """The sessions of one series: shorter on its last trading day, and none afterwards."""
    product = month_terms(market, series, day)
    last = series_days(market, series).last_trading_day
    return [] if day > last else (sessions if day < last else _expiring_sessions)(market, product, day, fair=fair)


def trade_sessions(market: Market, series: str, day: date) -> list[Session]:
    """When a trade can have been made: the series' sessions, and an auction up to a warning that then took its open."""
    found = series_sessions(market, series, day)
    if not services.raised_around(market, day):
        return found
    for usual in series_sessions(market, series, day, fair=True):
        if usual.auction and (raised := _first_warning(market, day, usual.opens)) and raised < usual.market_opens:
            found.append(Session(usual.opens, raised, evening=False))
    return found


def _first_warning(market: Market, day: date, since: datetime) -> datetime | None:
    """When the next warning was raised after a moment, unless an earlier one still held trading back then."""
    starts = (each.start for each in services.raised_around(market, day) if each.end + tables.SERVICE_DELAY > since)
    first = min(starts, default=None)
    return first if first and first > since else None


@remembered_by_expiry
def day_session(market: Market, series: str, day: date) -> Window | None:
    """From the first open to the last close of a series' day session, if it has one. It leaves out the auction."""
    found = [each for each in series_sessions(market, series, day) if not each.evening]
    return (found[0].market_opens, found[-1].closes) if found else None


def evening_opened(market: Market, series: str, at: datetime) -> date | None:
    """The day on which the T+1 session that holds a moment opened, if the series has such a session."""
    for day in filter(market.covers, (at.date(), at.date() - DAY)):
        if any(each.evening and each.opens <= at <= each.closes for each in series_sessions(market, series, day)):
            return day
    return None


def cutoff(product: Product, day: date) -> datetime:
    return on(day, product.cutoff)


@remembered_by_expiry
def series_days(market: Market, series: str) -> SeriesDays:
    parsed = parse_series(series)

    def terms(day: date) -> Product:
        is_option = parsed.kind == "option"
        return market.product(parsed.product, "option", day) if is_option else market.main_product(parsed.product, day)

    monthly = partial(_last_trading_day, product=terms(parsed.first_day + 27 * DAY), month=parsed.first_day)
    rule: Callable[[Market], date] = monthly
    if parsed.day:
        _require_weekly(market, parsed, monthly)
        rule = partial(_last_business_day, by=parsed.first_day.replace(day=parsed.day))
    last = expiry = _announced_last_day(market, rule, parsed.first_day)
    product = terms(last)
    if product.standard:  # an adjusted class has no sessions before its ex-day, but its series had
        product = market.product(product.standard, "option", last)
    # HKCC Proc. 6.1: if the last trading day is lost, expiry and settlement each move on.
    while _expiring_sessions(market, product, expiry, fair=True) and not _expiring_sessions(market, product, expiry):
        expiry = market.business_day(expiry)
    return SeriesDays(last, expiry, delivery_day(market, product.settlement, expiry, product.settlement_days))


def _last_business_day(market: Market, by: date) -> date:
    return market.business_day(by + DAY, -1)


def _require_weekly(market: Market, series: Series, monthly: Callable[[Market], date]) -> None:
    """A weekly keeps its name when a holiday is declared or withdrawn, so the calendar at any stage will do."""
    named = series.first_day.replace(day=series.day)
    friday = named + (FRIDAY - named.weekday()) * DAY
    nearby = (change.at for change, _ in market.changes if abs(change.changed - named) < 7 * DAY)
    stages = [market, *(market.before_changes(moment - INSTANT) for moment in nearby)]
    ends_week = [each for each in stages if _last_business_day(each, friday) == named]
    if not ends_week:
        cause = f"a weekly option is named by the last business day of its week, {_last_business_day(market, friday)}"
        raise Refusal("invalid", f"{series.name()}: {cause}", "series", WEEKLY)
    if all(monthly(each) == named for each in ends_week):
        cause = f"the monthly options expire on {named}, so that week has no weekly ones; say {series.month_name}"
        raise Refusal("invalid", f"{series.name()}: {cause}", "series", WEEKLY)


def _announced_last_day(market: Market, last_day: Callable[[Market], date], month: date) -> date:
    """A new holiday cannot move a last trading day that has passed, nor move one into the past."""
    changes = [(each, was) for each, was in market.changes if abs(each.changed - month) < 45 * DAY]
    if not changes:
        return last_day(market)
    holidays = set(market.holidays)
    for change, was_holiday in reversed(changes):
        (holidays.add if was_holiday else holidays.discard)(change.changed)
    earlier = structs.replace(market, holidays=holidays)
    last = last_day(earlier)
    for change, _ in changes:
        (holidays.add if change.status == "holiday" else holidays.discard)(change.changed)
        moved, announced = last_day(earlier), change.at.date()
        if moved >= last or change.changed < announced:
            last = moved
        elif last >= announced:
            last = max(moved, earlier.business_day(announced - DAY))
    return last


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


def counted_from(market: Market, series: str, matched: date) -> date:
    """The day from which a delivery is counted: a warning that comes late can still have moved the expiry."""
    days = series_days(market, series)
    return max(matched, days.expiry_day) if matched >= days.last_trading_day else matched


@remembered
def delivery_day(market: Market, settlement: Settlement, day: date, count: int) -> date:
    """HKCC Proc. 6.4: a day on which the depository cannot work does not count. Money only needs its own day."""

    def blocked(each: date) -> bool:
        if decided := services.override(market, "delivery", None, each):
            return decided == "none"
        if settlement in ("metal", "notes"):
            return tables.stops_depositories(each, services.raised_around(market, each))
        return not services.outcome(market, "money", None, each)[0]

    for left in reversed(range(count)):
        day = market.business_day(day)
        while (settlement in ("metal", "notes") or not left) and blocked(day):
            day = market.business_day(day)
    return day


@remembered
def delivery_time(market: Market, settlement: Settlement, day: date, count: int, parameter: str) -> datetime:
    return _after_late_opening(market, market.time_on(parameter, delivery_day(market, settlement, day, count)))


def _after_late_opening(market: Market, due: datetime) -> datetime:
    """HKCC Proc. 6.2: an hour after money settlement opens late, and never before the usual time."""
    normal = services.normal_windows(market, "money", None, due.date())
    actual = services.outcome(market, "money", None, due.date())[0]
    return max(due, actual[0][0] + tables.TIME_TO_PAY) if normal and actual and actual[0][0] > normal[0][0] else due


def call_due(market: Market, day: date, *, holiday_trading: bool) -> datetime:
    """HKCC Proc. 2.7: the next business day; for a participant approved for holiday trading, the next trading day."""
    following = first_day(day, market.is_clearing_day if holiday_trading else market.is_business_day)
    return market.time_on("call.due", following)


def due_time(market: Market, owed: Obligation) -> datetime:
    """When an obligation is due as the calendar and the weather now stand."""
    due, house_pays = owed.nominal, owed.direction == "receive"
    if owed.delivery:
        settlement = month_terms(market, owed.series, owed.day).settlement
        day = delivery_day(market, settlement, counted_from(market, owed.series, owed.day), owed.business_days)
        due = _after_late_opening(market, datetime.combine(day, due.timetz()))
        return while_money_moves(market, due) if house_pays and settlement == "metal" else due
    while not (market.is_clearing_day if owed.holiday_trading else market.is_business_day)(due.date()):
        due += DAY
    while not (payable := _payable_from(market, due, house_pays=house_pays)):
        due = call_due(market, due.date(), holiday_trading=owed.holiday_trading)
    return payable


def while_money_moves(market: Market, due: datetime) -> datetime:
    """HKCC Proc. 6.2.1: the house pays nothing while money settlement is stopped."""
    while not (payable := _payable_from(market, due, house_pays=True)):
        due = call_due(market, due.date(), holiday_trading=False)
    return payable


def _payable_from(market: Market, due: datetime, *, house_pays: bool) -> datetime | None:
    """The time on that day by which a payment is due, if it can be made that day at all."""
    (normal,) = services.normal_windows(market, "money", None, due.date())
    actual = services.outcome(market, "money", None, due.date())[0]
    opened_as_usual = actual and actual[0][0] == normal[0] and not services.override(market, "money", None, due.date())
    if opened_as_usual and not house_pays:
        return due  # Proc. 6.2.1: a warning after the opening leaves participants' payments due as usual
    due = _after_late_opening(market, due)
    if any(opens <= min(max(due, normal[0]), normal[1]) <= closes for opens, closes in actual):
        return due
    return next((opens + tables.TIME_TO_PAY for opens, _ in actual if opens > due), None)
