"""Everything that a decision may read. It changes only by folding events; see `folding`.

Each part has one chapter for its owner. The others read it, and never write it.
"""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import TypeAlias

from msgspec import Struct, field

from ledger.clearing.core.figures import Figures
from ledger.clearing.core.market import Market
from ledger.model.amounts import ZERO
from ledger.model.default.aggregate import Default
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import DutyMissed, FineDeferred, NoteListed, NoticeGiven
from ledger.model.delivery.house_notices import AssignmentNotified, MatchingNotified
from ledger.model.event import Obligation, Posting, house_account, owner, sides
from ledger.model.fund.aggregate import ReserveFund
from ledger.model.margin import LimitBreached, Margin, MarginImposed, MarginRateSet, RiskArraySet, StressSet
from ledger.model.money.collateral import CurrencyApproved, PayCoupon, Redeem, Valued
from ledger.model.money.marking import AdjustmentAccrued
from ledger.model.participants.accounts import AccountKind
from ledger.model.participants.aggregate import Participant
from ledger.model.pricing import ConversionRateSet, Quoted, VolatilitySet
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN
from ledger.model.trades.adjustments import TradeGivenUp
from ledger.model.trades.positions import TransferRequested

VERSION = 6  # of this shape. A snapshot of another version is ignored, and the state is recalculated from the log


Lots: TypeAlias = dict[date, dict[str, dict[str, tuple[int, int]]]]  # long and short, by day, account and series


class Restriction(Struct, frozen=True, gc=False):
    """From `since`, nothing may be opened; if it is `total`, nothing may be done at all."""

    since: datetime
    cause: str
    rule: str
    total: bool = False
    may_withdraw: bool = False


class Member(Participant, kw_only=True):
    """A participant, with what other streams say of it."""

    accounts: list[str] = []  # an NCP's are those that its GCPs keep for it
    restriction: Restriction | None = None


class Porting(Struct, frozen=True, gc=False):
    to: str
    at: datetime
    collateral: str  # the collateral account that it had until then


class Account(Struct, gc=False):
    name: str
    kind: AccountKind
    gross: bool
    collateral: str
    client: str = ""
    ncp: str = ""
    reduced_at: datetime = ORIGIN  # the latest moment at which a gross side was closed or moved away
    restriction: Restriction | None = None
    ported: Porting | None = None

    @property
    def participant(self) -> str:
        return owner(self.name)

    @property
    def ended(self) -> bool:
        """Whether nothing more may be done in it: it was ported or terminated, or its holder resigned."""
        return bool(self.restriction and self.restriction.total)


class Activity(Struct, array_like=True, gc=False):
    """One clearing day's moves in a position, until that day is closed."""

    since: int  # the first of them
    long: int = 0  # of the moves not yet marked
    short: int = 0
    cost: Decimal = ZERO  # the sum of their prices, a lot at a time
    legs: list[tuple[int, Decimal]] = []  # the first few, which a formula can spell out
    last: Decimal = ZERO
    fees: dict[Decimal, int] = {}  # lots by rate

    @property
    def net(self) -> int:
        return self.long - self.short


class Position(Struct, array_like=True, gc=False):
    long: int = 0  # sums of every move, T+1 trades included; `held` gives the two sides
    short: int = 0
    marked: int = 0  # net lots carried from the last mark
    mark: Decimal = ZERO
    pending: dict[date, Activity] = {}
    next_close: date = ORIGIN.date()  # the first day on which those lots are still to be marked at a close

    def total(self, day: date = date.max) -> tuple[int, int]:
        long, short = self.long, self.short
        for later, activity in self.pending.items():
            if later > day:
                long = long - activity.long
                short = short - activity.short
        return long, short

    def held(self, day: date = date.max) -> tuple[int, int]:
        """Long and short at the end of a clearing day."""
        long, short = self.total(day) if self.pending else (self.long, self.short)
        return (long, short) if long >= 0 <= short else sides(long, short)


class KnownPrice(Struct, frozen=True, array_like=True, gc=False):
    price: Decimal
    day: date
    at: datetime
    seq: int


class Prices(Struct):
    closing: dict[str, KnownPrice] = {}  # the last of a closed day
    given: dict[date, dict[str, KnownPrice]] = {}  # for days not yet closed
    final: dict[str, KnownPrice] = {}  # by month
    intraday: dict[str, KnownPrice] = {}
    quotes: dict[date, dict[str, tuple[int, Quoted]]] = {}
    volatilities: Figures[VolatilitySet] = field(default_factory=Figures)
    conversion_rates: Figures[ConversionRateSet] = field(default_factory=Figures)


class Owed(Struct, array_like=True, gc=False):
    obligation: Obligation
    outstanding: Decimal
    due: datetime


class ValueDate(Struct, gc=False):
    """Of a withdrawal or a notified deposit."""

    account: str
    asset: str
    fair: date  # as the calendar gave it
    day: date  # as it now stands


class Income(Struct, frozen=True):
    """A coupon or a redemption. It is kept, since a late deposit can earn it where nobody did."""

    seq: int
    at: datetime
    terms: PayCoupon | Redeem


class Money(Struct):
    taken_on: dict[str, dict[str, date]] = {}  # the day of each opening balance, by collateral account and asset
    incomes: list[Income] = []
    marked_since_close: dict[str, KnownPrice] = {}  # by series
    accruals: dict[int, AdjustmentAccrued] = {}
    collected: dict[date, dict[str, dict[str, Posting]]] = {}  # ahead of a mark, by day, account and series
    approvals: dict[str, list[CurrencyApproved]] = {}  # by collateral account
    value_dates: dict[int, ValueDate] = {}  # recent ones, by the number of their event


class Instruction(Struct, frozen=True, gc=False):
    account: str
    day: date
    quantity: int  # negative when an earlier one has moved or lapsed
    denial: bool
    whole: bool = False  # a denial of all that the account holds


class Deliveries(Struct):
    open: dict[str, Delivery] = {}
    made: dict[str, int] = {}  # how many, by series
    deliverable: dict[str, dict[str, NoteListed]] = {}  # by series, then issue
    notices: dict[str, dict[str, list[NoticeGiven]]] = {}  # by series, then account
    depositories: set[str] = set()
    instructions: dict[str, list[Instruction]] = {}  # for the next close, by series
    confirmed: dict[str, list[str]] = {}  # the sellers of metal that have, by series
    missed: list[DutyMissed] = []
    deferred_fines: list[FineDeferred] = []
    # The house's notices, in a book that sees only part of the market. Each is by series.
    assignments: dict[str, list[AssignmentNotified]] = {}  # for the next close
    matchings: dict[str, list[MatchingNotified]] = {}  # of accounts that have not gone to delivery yet
    awaiting: dict[str, list[str]] = {}  # accounts whose expired lots wait for one
    not_performing: set[str] = set()  # deliveries in which the rest of the market fails


class Risk(Struct):
    rates: Figures[MarginRateSet] = field(default_factory=Figures)
    stresses: Figures[StressSet] = field(default_factory=Figures)
    arrays: Figures[RiskArraySet] = field(default_factory=Figures)
    backdated: bool = False  # a rate or an array has come for a day that was closed, and margin does not show it yet
    imposed: dict[str, dict[str, MarginImposed]] = {}  # by account, then currency and trade
    blocks: dict[str, tuple[int, MarginImposed]] = {}  # special margin whose payment is awaited
    breaches: dict[str, LimitBreached] = {}
    margins: dict[str, tuple[int, tuple[Margin, ...]]] = {}  # as last assessed, by clearing account


class Fund(ReserveFund, kw_only=True):
    """The fund, with the lines that defaults and terminations change too."""

    held: dict[str, dict[str, Decimal]] = {}  # by kind, then participant
    required: dict[str, dict[str, Decimal]] = {}


class Defaults(Struct):
    declared: dict[str, Default] = {}  # by defaulter
    latest: date | None = None  # the last declaration
    deposits: dict[str, Decimal] = {}  # at the start of the period, on which the cap on assessments rests
    assessed: dict[str, Decimal] = {}  # in the period


class Termination(Struct):
    designated: dict[str, date] = {}  # by participant; "" for all
    of_all: bool = False
    participants: list[str] = []  # whose termination awaits its distribution
    distributed: list[str] = []  # and those whose has had it
    accounts: dict[str, dict[str, Decimal]] = {}  # their figures so far, by clearing account
    payables: dict[str, str] = {}  # the clearing account behind each obligation
    costs: list[str] = []  # the obligations that are costs of recovery
    received_since: Decimal = ZERO  # the last distribution


class Seals(Struct):
    """What the next closes have to commit to."""

    numbers: dict[str, int] = {}
    counts: dict[date, dict[str, int]] = {}
    cash: dict[date, dict[str, dict[str, Decimal]]] = {}


class State(Struct):
    # core, from the frame that every event has
    seq: int = 0
    clock: datetime = ORIGIN
    positions: dict[str, dict[str, Position]] = {}  # by account, then series; `money` keeps their marks
    staged: Lots = {}  # in daily accounts, until `trades` sweeps them
    absorbed: Lots = {}  # of days still open, but no longer pending: they were marked or ceased; `money` tidies it
    balances: dict[str, dict[str, Decimal]] = {}  # by collateral account, the house's own included
    settles_in: dict[str, set[str]] = {}  # by collateral account: the currencies in which its contracts have settled
    obligations: dict[str, dict[str, Owed]] = {}  # outstanding, by collateral account, oldest first
    self_executing: dict[str, str] = {}  # the account of each of them that the house settles itself
    has_unseen_sides: bool = False  # the rest of the market has been the other side of something
    # calendar; `weather` owns `market.weather`
    market: Market = field(default_factory=Market)
    # participants
    participants: dict[str, Member] = {}
    accounts: dict[str, Account] = {}
    approved_depositories: list[str] = []
    # pricing
    prices: Prices = field(default_factory=Prices)
    # weather
    flagged: set[str] = set()  # trades executed during a suspension
    # trades
    transfers: dict[str, TransferRequested] = {}  # awaiting acceptance
    give_ups: dict[str, TradeGivenUp] = {}
    first_days: dict[str, date] = {}  # by participant whose book was taken on: its first clearing day here
    offset_clients: dict[str, str] = {}  # whose positions last went to each offset account
    # money
    valuations: Figures[Valued] = field(default_factory=Figures)
    money: Money = field(default_factory=Money)
    # delivery
    expiries: dict[str, tuple[datetime, date]] = {}  # by month: when its positions ceased
    deliveries: Deliveries = field(default_factory=Deliveries)
    # margin
    risk: Risk = field(default_factory=Risk)
    # fund
    fund: Fund = field(default_factory=Fund)
    # closing
    closed: date = ORIGIN.date()  # the last day closed
    closed_at: datetime = ORIGIN
    morning_call: date | None = None  # the day of the last one
    seals: Seals = field(default_factory=Seals)
    # default
    defaults: Defaults = field(default_factory=Defaults)
    termination: Termination = field(default_factory=Termination)

    def house(self, name: str) -> str:
        """One of the clearing house's own accounts."""
        return house_account(self.market.house, name)

    def cite(self, hkcc: str, seoch: str = "SEOCH practice, assumed to follow HKCC's") -> str:
        return hkcc if self.market.house == "HKCC" else seoch

    def participant(self, name: str, field: str = "participant") -> Member:
        found = self.participants.get(name) or self.participants.get(any_case(name, self.participants))
        if not found:
            raise Refusal("unknown", f"{name} is not a participant; admit it first", field)
        return found

    def clearing_participant(self, name: str, field: str = "participant") -> Member:
        found = self.participant(name, field)
        if found.category == "NCP":
            raise Refusal("invalid", f"{found.code} is an NCP; name the GCP that clears for it", field)
        return found

    def account(self, name: str, field: str = "account", at: datetime | None = None) -> Account:
        """The account that a user's name means: a bare P is P/house, and a bare NCP is GCP/NCP.

        With `at`, the GCP is the one that cleared for it then.
        """
        found = self.accounts.get(name if "/" in name else name + "/house")
        if found is not None:
            return found
        participant = self.participant(owner(name), field)
        if "/" not in name:
            return self._default_account(participant, field, at)
        if found := self.accounts.get(any_case(name, self.accounts)):
            return found
        raise Refusal(
            "unknown", f"there is no account {name}; {participant.code} has {', '.join(participant.accounts)}", field
        )

    def _default_account(self, participant: Member, field: str, at: datetime | None) -> Account:
        if participant.category != "NCP":
            return self.accounts[f"{participant.code}/house"]
        clearers = participant.parties("clearing", at) or participant.parties("clearing")
        cleared = [f"{each}/{participant.code}" for each in clearers]
        names = [name for name in cleared if name in self.accounts] or participant.accounts
        if len(names) > 1:
            raise Refusal("conflict", f"{participant.code} is ambiguous: say {' or '.join(names)}", field)
        return self.accounts[names[0]]

    def position(self, account: str, series: str) -> Position:
        return self.positions.get(account, {}).get(series) or Position()

    def total_on(self, account: str, series: str, day: date) -> tuple[int, int]:
        """The sums of a position's moves up to a clearing day, even if later ones have been marked."""
        long, short = self.position(account, series).total(day)
        for later, accounts in self.absorbed.items():
            if later > day:
                later_long, later_short = accounts.get(account, {}).get(series, (0, 0))
                long, short = long - later_long, short - later_short
        return long, short

    def successor(self, account: str) -> str:
        """Where a ported account's business now is; any other account is its own."""
        while (found := self.accounts.get(account)) and found.ported:
            account = found.ported.to
        return account

    def collateral_at(self, account: Account, at: datetime) -> str:
        """Where an account's money went at a moment: porting has changed that since."""
        return account.ported.collateral if account.ported and at < account.ported.at else account.collateral

    def balance(self, account: str, asset: str) -> Decimal:
        return self.balances.get(account, {}).get(asset, ZERO)

    def owed(self, account: str) -> list[Owed]:
        return list(self.obligations.get(account, {}).values())

    def collateral_of(self, account: str) -> str:
        """Where a clearing account's money goes. The house's own position accounts pay for themselves."""
        found = self.accounts.get(account)
        return found.collateral if found else account


def any_case(name: str, known: Iterable[str]) -> str:
    folded = name.casefold()
    return next((each for each in known if each.casefold() == folded), "")
