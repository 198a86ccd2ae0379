"""Each service's windows on a day: its normal hours, less what the weather takes, unless the house says otherwise."""

from datetime import date, datetime

from ledger.clearing.calendar import tables
from ledger.clearing.core.market import Market, remembered
from ledger.model.calendar import Product
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, Window, on, spell, window
from ledger.model.weather.warnings import Service

HOUSE_DECISION = "HKCC Procedures chapter 6: the house's own decision"
NAMES = {
    "trading": "trading",
    "clearing": "clearing",
    "money": "money settlement",
    "collateral": "collateral management",
}
HORIZON = 30  # days in which a reopening is looked for


def evening_of(market: Market, product: Product, day: date) -> Window | None:
    """The after-hours (T+1) session, in fair weather."""
    return window(day, product.evening) if product.evening and day not in market.half_days else None


def normal_windows(market: Market, service: Service, product: Product | None, day: date) -> list[Window]:
    """Money and collateral serve every product, and are asked about with none."""
    if not product:
        return [window(day, market.text(f"hours.{service}", on(day, "12:00")))] if market.is_clearing_day(day) else []
    if day < product.since or not market.is_trading_day(product.code, product.kind, day):
        return []
    if service == "clearing":
        return [(market.time_on("hours.clearing", day), on(day, product.cutoff))]
    sessions = [window(day, hours) for hours in product.sessions.split()]
    if day in market.half_days:
        return tables.without(_half_day(product, day, sessions), market.time_on("half_day.close", day))
    return sessions + list(filter(None, [evening_of(market, product, day)]))


def _half_day(product: Product, day: date, sessions: list[Window]) -> list[Window]:
    """A product with a close of its own for half days has one session, with no break for lunch."""
    if not product.half_day_close:
        return sessions
    opens, closes = sessions[0][0], on(day, product.half_day_close)
    return [(opens, closes)] if opens < closes else []


@remembered
def raised_around(market: Market, day: date) -> list[tables.Raised]:
    """The warnings that can bear on the windows that open on a day."""
    start = on(day, "00:00")
    end = on(day + DAY, "12:00")
    return tables.overlapped([each for each in market.weather.spells if each.start < end and each.end > start - DAY])


def runs_through(market: Market, day: date) -> bool:
    return day >= date.fromisoformat(market.text("weather.trade_through", on(day, "12:00")))


def override(market: Market, service: str, product: Product | None, day: date) -> str | None:
    decided = market.weather.overrides.get(day, {})
    return decided.get(f"{service}/{product.code if product else ''}") or decided.get(f"{service}/")


@remembered
def outcome(market: Market, service: Service, product: Product | None, day: date) -> tables.Outcome:
    normal = normal_windows(market, service, product, day)
    if normal and (hours := override(market, service, product, day)):
        windows = normal if hours == "normal" else [window(day, each) for each in hours.split() if each != "none"]
        if service == "trading":  # never beyond a product's own sessions, by which trades are dated
            windows = [(max(a, c), min(b, d)) for a, b in normal for c, d in windows if max(a, c) < min(b, d)]
        return windows, HOUSE_DECISION
    raised = raised_around(market, day)
    if not normal or not raised or runs_through(market, day):
        return normal, ""
    if product and service == "trading":
        evening = evening_of(market, product, day)
        return tables.trading(
            day, normal[:-1] if evening else normal, evening, raised, half_day=day in market.half_days
        )
    has_evening = bool(product and market.main_product(product.code, day).evening)
    return tables.service(service, day, normal[0], raised, has_evening=has_evening)


def reopening(market: Market, service: Service, product: Product | None, after: datetime) -> datetime | None:
    for day in filter(market.covers, (after.date() + each * DAY for each in range(HORIZON))):
        terms = product and market.product(product.code, product.kind, day)
        for opens, _ in outcome(market, service, terms, day)[0]:
            if opens > after:
                return opens
    return None


def suspension(
    market: Market, service: Service, product: Product | None, day: date, at: datetime, rule: str = ""
) -> Refusal:
    """Why a service that would open on `day` is shut at a moment, and when it comes back."""
    rule = rule or outcome(market, service, product, day)[1]
    warnings = raised_around(market, day)
    names = dict.fromkeys(each.name for each in warnings if each.start <= at and each.end > on(day, "00:00"))
    why = (
        "by the house's decision" if rule == HOUSE_DECISION else f"by the {' and '.join(names or ['weather'])} warning"
    )
    back = reopening(market, service, product, at)
    provisional = ", if the warning has ended by then" if any(each.in_force for each in market.weather.spells) else ""
    what = NAMES[service] + (f" in {product.code}" if product else "")
    return Refusal(
        "hours",
        f"{what} is suspended {why}" + (f"; it reopens at {spell(back)}{provisional}" if back else ""),
        "at",
        rule,
    )


def _serving_day(market: Market, product: Product | None, at: datetime) -> date:
    """The small hours of a T+1 session belong to the day on which it opened."""
    before = at.date() - DAY
    traded = product and market.covers(before) and market.is_trading_day(product.code, product.kind, before)
    evening = evening_of(market, product, before) if product and traded else None
    return before if evening and at <= evening[1] else at.date()


def require_open(market: Market, service: Service, product: Product | None, at: datetime) -> None:
    """Refuse a request while the weather has its service shut. Outside normal hours, the nearer end decides."""
    day = _serving_day(market, product, at)
    if normal := normal_windows(market, service, product, day):
        nearest = min(max(at, normal[0][0]), normal[-1][1])
        windows = outcome(market, service, product, day)[0]
        if not any(opens <= moment <= closes for opens, closes in windows for moment in (nearest, at)):
            raise suspension(market, service, product, day, at)
        by_the_rules = not runs_through(market, day) and not override(market, service, product, day)
        after_hours = service == "clearing" and by_the_rules and at > normal[0][1]
        if after_hours and (rule := tables.stops_evening_clearing(day, normal[0], raised_around(market, day), at)):
            raise suspension(market, service, product, day, at, rule)
