"""Listing products, setting parameters and changing the calendar."""

import re
from collections.abc import Callable
from datetime import date
from difflib import get_close_matches
from typing import Any

from msgspec import convert, structs

from ledger.clearing.calendar import months, timetable
from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State
from ledger.model.amounts import MINOR_UNITS
from ledger.model.calendar import (
    Advance,
    BankDayChanged,
    BankHolidaysPublished,
    CalendarChanged,
    CalendarPublished,
    CommandRefused,
    DeclareHoliday,
    DefineProduct,
    Kind,
    LedgerOpened,
    ParameterSet,
    Product,
    ProductDefined,
    Refused,
    Set,
    WithdrawHoliday,
)
from ledger.model.event import Event
from ledger.model.oversight.approvals import SECOND_OPERATOR
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import on, window
from ledger.model.trades.capital_adjustments import ContractsAdjusted

HOUSE_DECISION = "The house's decision"
BASIS_NOTICE = 7  # business days before a new basis of interest takes effect
LONGEST_AUCTION = 30  # minutes: the whole pre-market opening period
OPTIONS_ONLY = ("future", "shares")  # kinds of settlement
FIXED_WHILE_HELD = (
    "currency",
    "contract_currency",
    "size",
    "expiry",
    "settlement",
    "full_size",
    "ratio",
    "underlying",
    "strike_step",
)
NUMBER, CLOCK = r"\d{1,15}(\.\d{1,10})?", r"([01]\d|2[0-3]):[0-5]\d"
SHARE = r"(0(\.\d{1,10})?|1(\.0{1,10})?)"
LAYER = "(house_surplus|defaulter|interest|house|initial|additional|assessment)"
FORMS = {
    "number": (NUMBER, "a number, zero or more"),
    "signed": (r"-?0(\.\d{1,10})?", "a yearly rate as a fraction, such as 0.045"),
    "share": (SHARE, "a fraction from 0 to 1"),
    "count": (r"\d{1,3}", "a whole number up to 999"),
    "lots": (r"[1-9]\d{0,2}", "a whole number from 1 to 999"),
    "clock": (CLOCK, "a time of day such as 09:15"),
    "hours": (f"{CLOCK}-{CLOCK}", "hours such as 09:00-17:00"),
    "date": (r"\d{4}-\d\d-\d\d", "a date such as 2024-09-23"),
    "tiers": (f"{SHARE}:{NUMBER}( {SHARE}:{NUMBER})*", "share:rate pairs such as '0.3:0.2 0.5:0.4'"),
    "layers": (rf"(?!.*\b(\w+)\b.*\b\1\b){LAYER}( {LAYER})*", f"layers in order, each once, from {LAYER}"),
}


@evolves(
    LedgerOpened,
    CalendarPublished,
    BankHolidaysPublished,
    BankDayChanged,
    CalendarChanged,
    ProductDefined,
    ContractsAdjusted,
    ParameterSet,
)
def _published(state: State, event: Event) -> None:
    state.market.apply(event)


@decides(Advance)
def advance(context: Context, command: Advance) -> Events:
    """Booking the command has already moved the clock."""
    return iter(())


@decides(Refused)
def record_refusal(context: Context, command: Refused) -> Events:
    yield CommandRefused(command.cause, command.given, **context.decided(""))


@decides(Set)
def set_parameter(context: Context, command: Set) -> Events:
    market, name = context.market, command.name.lower()
    if name not in (parameters := market.parameter_names()):
        near = "".join(f"; did you mean {each}?" for each in get_close_matches(name, parameters, 1))
        raise Refusal("unknown", f"there is no parameter {command.name}{near}", "name")
    form = market.settings(name)[0].form
    pattern, wanted = FORMS.get(form, (form, form.replace("|", " or ")))
    if not re.fullmatch(pattern, command.value, re.ASCII) or (
        form == "date" and not _is(date.fromisoformat, command.value)
    ):
        raise Refusal("invalid", f"{name} takes {wanted}, not {command.value!r}", "value")
    if name == "fund.house_share" and command.value.startswith("1"):
        raise Refusal("invalid", "the house's share of the fund must be below 1", "value")
    since, rule = command.at, HOUSE_DECISION
    if name == "collateral.interest_basis":
        since = on(market.business_day(command.at.date(), BASIS_NOTICE), "00:00")
        rule = "HKCC Rule 419"
    if name == SECOND_OPERATOR:  # a control holds from when it is booked, so no date can put one setting before another
        yield ParameterSet(name, command.value, context.now, form, **context.decided(rule))
        return
    yield ParameterSet(name, command.value, since, form, **happened(command.at, rule))


def _is(read: Callable[[str], object], text: str) -> bool:
    try:
        read(text)
    except ValueError:
        return False
    return True


@decides(DeclareHoliday)
def declare_holiday(context: Context, command: DeclareHoliday) -> Events:
    _require_open(context, command.day)
    stamp = context.decided(HOUSE_DECISION)
    if not command.currency:
        yield CalendarChanged(command.day, "half day" if command.half_day else "holiday", **stamp)
        return
    _require_own_banks(command.currency)
    if command.half_day:
        raise Refusal("invalid", "a currency's banks have no half days in the ledger", "half_day")
    yield BankDayChanged(command.currency, command.day, "bank holiday", **stamp)


@decides(WithdrawHoliday)
def withdraw_holiday(context: Context, command: WithdrawHoliday) -> Events:
    _require_open(context, command.day)
    if command.currency:
        return _withdraw_bank_holiday(context, command.currency, command.day)
    return _withdraw_general_holiday(context, command.day)


def _withdraw_bank_holiday(context: Context, currency: str, day: date) -> Events:
    _require_own_banks(currency)
    if not context.market.is_bank_holiday(currency, day):
        raise Refusal("unknown", f"{day} is not a bank holiday for {currency}", "day")
    yield BankDayChanged(currency, day, "bank day", **context.decided(HOUSE_DECISION))


def _withdraw_general_holiday(context: Context, day: date) -> Events:
    if day not in context.market.holidays and day not in context.market.half_days:
        raise Refusal("unknown", f"{day} is neither a holiday nor a half day", "day")
    yield CalendarChanged(day, "business day", **context.decided(HOUSE_DECISION))
    for month, (_, expired) in context.state.expiries.items():
        if (last := timetable.series_days(context.market, month).last_trading_day) > expired:
            raise Refusal("order", f"{month} has expired, and this would move its last trading day to {last}", "day")


def _require_own_banks(currency: str) -> None:
    if currency not in MINOR_UNITS:
        raise Refusal("invalid", f"the currency must be one of {', '.join(MINOR_UNITS)}", "currency")
    if currency == "HKD":
        raise Refusal("invalid", "HKD has Hong Kong's holidays; leave `currency` out to change those", "currency")


def _require_open(context: Context, day: date) -> None:
    context.market.is_business_day(day)
    if day.weekday() >= 5:
        raise Refusal("invalid", f"{day} is a {('Saturday', 'Sunday')[day.weekday() - 5]}", "day")
    if day <= context.state.closed:
        raise Refusal("order", f"days up to {context.state.closed} are closed", "day")


@decides(DefineProduct)
def define_product(context: Context, command: DefineProduct) -> Events:
    market, day = context.market, command.at.date()
    if not re.fullmatch(r"[A-Z][A-Z0-9]{0,11}", command.product) or command.product in MINOR_UNITS:
        raise Refusal("invalid", "a product's code is up to 12 letters and digits, and not a currency", "product")
    command = structs.replace(command, kind=kind_meant(market, command))
    given = {name: getattr(command, name, None) for name in Product.__struct_fields__}
    changes: dict[str, Any] = {
        name: "" if value == "none" else value for name, value in given.items() if value is not None
    }
    versions = market.products.get(command.product, {}).get(command.kind, [])
    if versions or command.like:
        source = command.like or command.product
        has_kind = command.kind in market.products.get(source, ())
        base = market.product(source, command.kind, day) if has_kind else market.main_product(source, day)
        own = {} if source == command.product else {"standard": ""}  # only an adjustment makes a temporary class
        terms = structs.replace(base, **changes, **own, code=command.product, since=day)
    else:
        defaults = {"name": command.product, "cutoff": market.text("cutoff", command.at)}
        terms = _new_product(market, defaults | changes, command)
    if versions:
        _require_same_contract(context, market.product(terms.code, terms.kind, day), terms)
    # The change outlives terms that were already dated later.
    revised = [terms, *(structs.replace(later, **changes) for later in versions if later.since > day)]
    for each in revised:
        _require_sound(context, each)
    for each in revised:
        yield ProductDefined(each, **happened(command.at, HOUSE_DECISION))


def kind_meant(market: Market, command: DefineProduct) -> Kind:
    """A copy of terms that only options can have is of options, though `kind` is futures by default."""
    if command.like and not command.settlement:
        copied = market.main_product(command.like, command.at.date())
        if copied.settlement in OPTIONS_ONLY:
            return "option"
    return command.kind


def _new_product(market: Market, terms: dict[str, Any], command: DefineProduct) -> Product:
    terms = {"settlement": "cash", "settlement_days": 1} | terms | {"code": command.product, "since": command.at.date()}
    for each in structs.fields(Product):
        if each.required and each.name not in terms:
            cause = f"a new product needs {each.name}, or `like` to copy another's terms"
            for listed in market.products.get(command.product, ()):
                cause += f"; to change the terms of {command.product} {listed}s, say kind={listed}"
            raise Refusal("missing", cause, each.name)
    return convert(terms, Product)


def _require_same_contract(context: Context, old: Product, new: Product) -> None:
    changed = next((name for name in FIXED_WHILE_HELD if getattr(old, name) != getattr(new, name)), "")
    held = (parse_series(series) for positions in context.state.positions.values() for series in positions)
    if changed and any((series.product, series.kind) == (old.code, old.kind) for series in held):
        raise Refusal("conflict", f"{changed} cannot change while {old.code} {old.kind}s are held", changed)


def _require_sound(context: Context, terms: Product) -> None:
    products = context.market.products
    times = [
        moment for hours in (*terms.sessions.split(), *terms.evening.split()) for moment in window(terms.since, hours)
    ]
    day_ends = times[2 * len(terms.sessions.split()) - 1] if terms.sessions else None
    option_only = terms.settlement in OPTIONS_ONLY
    future_only = terms.settlement in ("notes", "metal")
    faults = {
        "currency": terms.currency not in MINOR_UNITS and f"the currency must be one of {', '.join(MINOR_UNITS)}",
        "contract_currency": terms.contract_currency
        and (terms.settlement != "cash" or terms.contract_currency == terms.currency)
        and "only a product that settles in cash, and in another currency, has a contract currency",
        "sessions": (not terms.sessions or times != sorted(times)) and "sessions must be given, and be in order",
        "evening": len(terms.evening.split()) > 1 and "there is one after-hours session at most",
        "auction_minutes": terms.auction_minutes > LONGEST_AUCTION
        and f"an opening auction takes {LONGEST_AUCTION} minutes at most",
        "months": not months.is_well_formed(terms.months) and f"contract months are {months.FORM}",
        "cutoff": day_ends and on(terms.since, terms.cutoff) < day_ends and "the cutoff must follow the day session",
        "settlement": (option_only if terms.kind == "future" else future_only)
        and f"{terms.kind}s cannot settle in {terms.settlement}",
        "settlement_days": (
            terms.settlement_days > 30 or (terms.settlement not in ("cash", "future") and terms.settlement_days < 2)
        )
        and "settlement takes up to 30 business days, and a delivery at least 2",
        "full_size": terms.full_size
        and (
            terms.full_size == terms.code
            or terms.kind not in products.get(terms.full_size, ())
            or context.market.product(terms.full_size, terms.kind, terms.since).full_size
        )
        and f"{terms.full_size} is not a listed full-size {terms.kind}",
        "flexible": terms.flexible
        and (terms.kind != "option" or not terms.full_size or terms.ratio != 1)
        and "a flexible option has its standard product as `full_size`, at a ratio of 1",
        "underlying": (
            (terms.settlement == "future" and "future" not in products.get(terms.underlying, ()))
            or (terms.settlement == "currency" and terms.underlying not in MINOR_UNITS)
            or (terms.settlement == "metal" and not terms.underlying)
        )
        and f"settlement in {terms.settlement} needs that {terms.settlement} as the underlying",
    }
    for field, fault in faults.items():
        if fault:
            raise Refusal("invalid", str(fault), field)
