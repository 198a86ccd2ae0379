"""Margin, the figures from which it is worked out, and limits."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from ledger.model.amounts import BASE_CURRENCY, ZERO
from ledger.model.command import AccountName, Amount, Code, Command, Figure, Id, Name, SeriesName, Share, Signed
from ledger.model.event import Event, event
from ledger.model.market_data import MarketData


class MarginRate(Command, frozen=True, tag="margin_rate"):
    """Set a product's margin. `per_lot` and `volatility_range` are also the scan ranges of its options."""

    product: Code
    per_lot: Figure
    per_spread: Figure = ZERO
    short_option_minimum: Figure = ZERO
    volatility_range: Share | None = None


class RiskArray(Command, frozen=True, tag="risk_array"):
    """A series' loss a long lot in each of the sixteen scenarios, and its delta."""

    series: SeriesName
    losses: tuple[Signed, ...]
    delta: Signed


class Stress(Command, frozen=True, tag="stress"):
    """The price move, as a fraction, by which concentration and Reserve Fund margin stress a product."""

    product: Code
    move: Share


class AdditionalMargin(Command, frozen=True, tag="additional_margin"):
    """Impose and call discretionary margin, or lift it with 0; with `trade`, a block trade's special margin."""

    account: AccountName
    amount: Figure
    asset: Code = BASE_CURRENCY
    trade: Id = ""


class PrepayMargin(Command, frozen=True, tag="prepay_margin"):
    """Deposit HKD that raises a participant's net limit for that day's T+1 session."""

    participant: Name
    amount: Amount


class AllocateCapital(Command, frozen=True, tag="allocate_capital"):
    """A participant's notice of how much of its liquid capital, in HKD, its limits are to rest on."""

    participant: Name
    amount: Figure


class WaiveFundMargin(Command, frozen=True, tag="waive_fund_margin"):
    """Waive Reserve Fund margin, by default all of it. The participant must cut its risk by the day it was due."""

    participant: Name
    amount: Amount | None = None


class AssessLimits(Command, frozen=True, tag="assess_limits"):
    """Assess capital limits now. They are assessed at midday and at the close in any case."""


@event("margin.rate_set/1", "margin", "Margin for {product} was set to {per_lot:,} a lot and {per_spread:,} a spread")
class MarginRateSet(Event, frozen=True):
    product: str
    per_lot: Decimal
    per_spread: Decimal
    short_option_minimum: Decimal
    volatility_range: Decimal | None = None


@event("risk.array_set/1", "series/{series}", "The risk array of {series} was set, with a delta of {delta}")
class RiskArraySet(MarketData, frozen=True):
    given_by = RiskArray

    series: str
    losses: tuple[Decimal, ...]
    delta: Decimal


@event("risk.stress_set/1", "margin", "The stress move of {product} was set to {move}")
class StressSet(Event, frozen=True):
    product: str
    move: Decimal


@event("margin.imposed/1", "account/{account}", "{account}'s {kind} margin was set to {asset} {amount:,}")
class MarginImposed(Event, frozen=True):
    account: str
    kind: Literal["block", "discretionary"]
    asset: str
    amount: Decimal
    trade: str = ""


@event("margin.block_resolved/1", "account/{account}", "The special margin on block trade {trade} was {outcome}")
class BlockMarginResolved(Event, frozen=True):
    account: str
    trade: str
    outcome: Literal["paid", "not paid", "ported"]


@event("margin.prepaid/1", "participant/{participant}", "{participant} prepaid HKD {amount:,} for the T+1 session")
class MarginPrepaid(Event, frozen=True):
    participant: str
    amount: Decimal


@event("exposure.assessed/1", "participant/{participant}", "{participant}'s net margin {occasion} was HKD {net:,}")
class ExposureAssessed(Event, frozen=True):
    """Margin over all of a participant's accounts. Gross margin and the limits need its liquid capital to be known."""

    participant: str
    occasion: Literal["at the close", "during the day", "in the T+1 session"]
    net: Decimal
    limits: tuple[tuple[str, Decimal, Decimal], ...] = ()  # name, used, allowed


@event(
    "limit.breached/1",
    "account/{account}",
    "{account} is in breach of the {limit} limit: {used:,} against {allowed:,}",
    "limit:",
)
class LimitBreached(Event, frozen=True):
    account: str
    limit: str
    used: Decimal
    allowed: Decimal
    remedy_by: date | None = None


@event(
    "limit.remedy_due/1",
    "account/{account}",
    "{account} has not paid the additional margin, so its breach of the {limit} limit is to be remedied by {remedy_by}",
    "limit:",
)
class RemedyBroughtForward(Event, frozen=True):
    account: str
    limit: str
    remedy_by: date


@event(
    "limit.capital_allocated/1",
    "participant/{participant}",
    "{participant} allocated HKD {amount:,} of its capital, from {since}",
)
class CapitalAllocated(Event, frozen=True):
    participant: str
    amount: Decimal
    since: datetime


@event("limit.cured/1", "account/{account}", "{account} is within the {limit} limit again", "limit:")
class BreachCured(Event, frozen=True):
    account: str
    limit: str
    withdrawn: bool = False  # a correction showed that there was no breach


@event(
    "limit.large_position/1",
    "account/{account}",
    "{account} has a large open position in {series}: {long} long, {short} short",
)
class LargePositionReported(Event, frozen=True):
    account: str
    series: str
    long: int
    short: int


class Margin(Struct, frozen=True, omit_defaults=True, gc=False):
    """What a clearing account must cover in one currency."""

    asset: str
    amount: Decimal  # ordinary margin
    workings: tuple[str, ...] = ()
    additional: tuple[tuple[str, Decimal], ...] = ()  # by kind
    held_back: Decimal = ZERO  # gains after the last trading day, which are not paid
    unseen: tuple[str, ...] = ()  # groups whose concentration margin is left out, since the market is only partly seen

    @property
    def total(self) -> Decimal:
        return self.amount + sum((amount for _, amount in self.additional), ZERO)


@event("margin.assessed/1", "account/{account}", "{account}'s margin was assessed")
class MarginAssessed(Event, frozen=True):
    account: str
    collateral: str
    margins: tuple[Margin, ...]
