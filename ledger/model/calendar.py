"""Reference data: the house, its products, calendar and parameters."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal, TypeAlias

from msgspec import Struct

from ledger.model.amounts import ONE, ZERO
from ledger.model.command import Amount, Clock, Code, Command, Count, Figure, Hours, Name, Signed, Text
from ledger.model.event import MARKET, Event, event

Kind: TypeAlias = Literal["future", "option"]
Expiry: TypeAlias = Literal["second_last_business_day", "third_friday", "third_monday", "before_third_wednesday"]
Settlement: TypeAlias = Literal["cash", "future", "currency", "notes", "metal", "shares"]


class Product(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """The terms of a product's futures, or of its options, from a day on."""

    code: str
    kind: Kind
    since: date
    name: str
    currency: str
    size: Decimal  # the money value of a price move of 1
    tick: Decimal
    expiry: Expiry
    settlement: Settlement
    settlement_days: int  # business days from expiry, or exercise, to settlement
    sessions: str  # the day (T) session
    cutoff: str  # System Input Cutoff Time
    fee: Decimal = ZERO  # a lot, a side; as are the next two
    levy: Decimal = ZERO
    expiry_fee: Decimal = ZERO
    evening: str = ""  # the after-hours (T+1) session
    expiring_close: str = ""  # when the expiring month stops trading on its last day
    block_minimum: int = 0  # 0: no block trades
    full_size: str = ""  # the product of which this is the mini
    ratio: Decimal = ONE  # a mini's share of a full-size lot
    underlying: str = ""  # the future into which an option is exercised, or the asset delivered
    strike_step: Decimal = ZERO
    cabinet: bool = False  # a trade at one tick pays no exchange fee
    holiday_trading: bool = False
    usd_cnh_delta: Decimal = ZERO  # what a long lot of delta 1 counts towards the USD/CNH position limit
    large_position: int = 0  # open lots in a series from which a position is reportable
    contract_currency: str = ""  # the currency of `size`, if it is not the one in which the product settles
    weekly: bool = False  # it also has options that expire at the end of each week
    flexible: bool = False  # its options are the flexible ones of `full_size`
    standard: str = ""  # the class of stock options from which a capital adjustment made this one
    auction_minutes: int = 0  # before each opening of the day session, in which an auction's trades are stamped
    half_day_close: str = ""  # until when the morning runs on a half day, if not as usual
    half_day_expiring_close: str = ""  # when the expiring month stops trading, if its last day is a half day
    months: str = ""  # the contract months that can be listed, such as "monthly:4 quarterly:4"; empty if not known


class DefineProduct(Command, frozen=True, tag="define_product"):
    """List a product, or change its terms from the day of `at`. Terms left out stay, or are those of `like`.

    A product that is like a stock option, or like an option on futures, needs no `kind`. `months` counts the
    contract months from the spot month on, such as `monthly:4 quarterly:3 half_yearly:3 yearly:3`.
    """

    product: Code
    kind: Kind = "future"
    like: Code | None = None
    name: Text | None = None
    currency: Code | None = None
    size: Amount | None = None
    tick: Amount | None = None
    expiry: Expiry | None = None
    settlement: Settlement | None = None
    settlement_days: Count | None = None
    sessions: Hours | None = None
    cutoff: Clock | None = None
    fee: Figure | None = None
    levy: Figure | None = None
    expiry_fee: Figure | None = None
    evening: Hours | None = None
    expiring_close: Clock | None = None
    block_minimum: Count | None = None
    full_size: Code | None = None
    ratio: Amount | None = None
    underlying: Code | None = None
    strike_step: Figure | None = None
    cabinet: bool | None = None
    holiday_trading: bool | None = None
    usd_cnh_delta: Signed | None = None
    large_position: Count | None = None
    contract_currency: Code | None = None
    weekly: bool | None = None
    flexible: bool | None = None
    auction_minutes: Count | None = None
    half_day_close: Clock | None = None
    half_day_expiring_close: Clock | None = None
    months: Text | None = None


class Set(Command, frozen=True, tag="set"):
    """Set a parameter from `at` on."""

    name: Name
    value: Text


class DeclareHoliday(Command, frozen=True, tag="declare_holiday"):
    """Make a day a holiday, or a half day. With `currency`, it is a holiday only for that currency's banks."""

    day: date
    half_day: bool = False
    currency: Code | None = None


class WithdrawHoliday(Command, frozen=True, tag="withdraw_holiday"):
    """Make a holiday or half day an ordinary business day. With `currency`, that currency's banks are open."""

    day: date
    currency: Code | None = None


class Advance(Command, frozen=True, tag="advance"):
    """Move the clock, so that the deadlines on the way fire."""


class Refused(Command, frozen=True, tag="refused"):
    """The record of a command that `--keep-going` refused. It changes nothing else."""

    cause: Text
    given: Text = ""


@event("command.refused/1", "refusals", "A command was refused: {cause}", "refusal:")
class CommandRefused(Event, frozen=True):
    cause: str
    given: str


@event("ledger.opened/1", "market", "The ledger of {house} was opened in format {format}", MARKET)
class LedgerOpened(Event, frozen=True):
    house: str
    format: int


@event("calendar.published/1", "market", "The calendar for {first_year} to {last_year} came from {origin}", MARKET)
class CalendarPublished(Event, frozen=True):
    origin: str
    first_year: int
    last_year: int
    holidays: tuple[date, ...]  # those that fall on weekdays
    half_days: tuple[date, ...]


@event("calendar.bank_holidays/1", "market", "The bank holidays of {currency} came from {origin}")
class BankHolidaysPublished(Event, frozen=True):
    origin: str
    currency: str
    holidays: tuple[date, ...]


@event("calendar.bank_day_changed/1", "market", "{changed} was declared a {status} for {currency}", MARKET)
class BankDayChanged(Event, frozen=True):
    currency: str
    changed: date
    status: Literal["bank holiday", "bank day"]


@event("calendar.changed/1", "market", "{changed} was declared a {status}", MARKET)
class CalendarChanged(Event, frozen=True):
    changed: date
    status: Literal["holiday", "half day", "business day"]


@event("product.defined/1", "market", "{product.code} {product.kind}s were defined from {product.since}", MARKET)
class ProductDefined(Event, frozen=True):
    product: Product


@event("parameter.set/1", "market", "{name} was set to {value} from {since}", MARKET)
class ParameterSet(Event, frozen=True):
    name: str
    value: str
    since: datetime
    form: str  # how the value is read: number, count, clock, hours, date, ...
