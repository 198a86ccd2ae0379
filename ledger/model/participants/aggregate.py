"""A participant, as its stream leaves it: `participant/A`."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Self

from msgspec import Struct, structs

from ledger.model.aggregate import Aggregate
from ledger.model.amounts import ZERO
from ledger.model.default.declaration import Resigned
from ledger.model.delivery.deliveries import MetalsBarred, NonPhysicalBreach, NonPhysicalBreachWithdrawn, PlanSubmitted
from ledger.model.delivery.exercise import CriterionSet
from ledger.model.event import Event, Record, stream_of
from ledger.model.margin import CapitalAllocated, ExposureAssessed, MarginPrepaid
from ledger.model.participants.accounts import Category, ParticipantAdmitted, ParticipantAmended
from ledger.model.participants.agreements import (
    AgreementEvent,
    AgreementKind,
    AgreementNoticed,
    AgreementSigned,
    FeeAgreed,
    NcpFailureReported,
)
from ledger.model.times import NEVER, ORIGIN


class Agreement(Struct, frozen=True, gc=False):
    kind: AgreementKind
    party: str
    since: datetime
    ends: date | None = None  # once notice has been given
    until: datetime = NEVER  # once it has ended


class Dated(Struct, frozen=True, gc=False):
    """A figure that holds from a moment on."""

    since: datetime
    value: Decimal


def in_force(figures: Iterable[Dated], at: datetime) -> Decimal | None:
    """Of two that hold from the same moment, the one given later."""
    begun = sorted((each for each in figures if each.since <= at), key=lambda each: each.since)
    return begun[-1].value if begun else None


class Participant(Aggregate, kw_only=True):
    family = "participant"

    code: str  # by which commands name it
    name: str = ""
    category: Category = "CP"
    holiday_trading: bool = False
    liquid_capital: Decimal | None = None
    recognised_dealer: bool | None = None
    admitted_at: datetime
    resigned: bool = False
    agreements: list[Agreement] = []
    ended_agreements: list[Agreement] = []
    failures: list[str] = []  # of an NCP's, as its GCPs reported them
    agreed_fees: dict[str, list[Dated]] = {}  # as a market maker, by "product/kind"
    criteria: list[Dated] = []  # for automatic exercise, in percent
    allocations: list[Dated] = []  # of its capital to the house's limits, in HKD
    closing_usage: dict[str, Decimal] = {}  # of each capital limit at the last close, in HKD
    metal_breaches: list[str] = []  # the months
    plan_due: date | None = None  # of the remedial plan that it owes for them
    barred_from_metals: bool = False
    excess: Decimal = ZERO  # over its capital limits at the last close, in HKD
    prepaid: dict[date, Decimal] = {}  # for the last T+1 session for which it prepaid, in HKD

    @classmethod
    def started_by(cls, first: Event) -> Self:
        stream = stream_of(first)
        return cls(id=stream, code=stream.partition("/")[2], admitted_at=first.at)

    def agreement(self, kind: AgreementKind, party: str) -> Agreement | None:
        wanted = kind, party.casefold()
        return next((each for each in self.agreements if (each.kind, each.party.casefold()) == wanted), None)

    def parties(self, kind: AgreementKind, at: datetime | None = None) -> list[str]:
        """Those with which it has an agreement of a kind: now, or at a moment."""
        if at is None:
            return [each.party for each in self.agreements if each.kind == kind]
        every = (*self.ended_agreements, *self.agreements)
        return [each.party for each in every if each.kind == kind and each.since <= at < each.until]

    def capital(self, at: datetime) -> Decimal | None:
        """What its limits rest on: its allocation, or else all its liquid capital."""
        known = (in_force(self.allocations, at), self.liquid_capital)
        return min((each for each in known if each is not None), default=None)

    def apply(self, record: Record[Event]) -> None:
        match event := record.event:
            case ParticipantAdmitted():
                self.category = event.category
                self._describe(event)
            case ParticipantAmended():
                self._describe(event)
            case Resigned():
                self.resigned = True
            case AgreementEvent():
                self._change_agreement(event)
            case CriterionSet():
                self.criteria.append(Dated(event.given_at or event.at, event.percent))
            case NcpFailureReported():
                self.failures.append(event.detail)
            case FeeAgreed():
                self.agreed_fees.setdefault(f"{event.product}/{event.kind}", []).append(Dated(event.at, event.fee))
            case CapitalAllocated():
                self.allocations.append(Dated(event.since, event.amount))
            case NonPhysicalBreach():
                self.metal_breaches.append(event.series)
                self.plan_due = min(event.plan_due, self.plan_due or event.plan_due)
            case NonPhysicalBreachWithdrawn():
                self.metal_breaches.remove(event.series)
                self.plan_due = None if self.plan_due == event.plan_due else self.plan_due
            case PlanSubmitted():
                self.plan_due = None
            case MetalsBarred():
                self.barred_from_metals = event.change == "imposed"
            case ExposureAssessed(occasion="at the close"):
                self.excess = max([ZERO, *(used - allowed for _, used, allowed in event.limits)])
                self.closing_usage = {limit: used for limit, used, _ in event.limits}
            case MarginPrepaid():
                self.prepaid = {event.day: self.prepaid.get(event.day, ZERO) + event.amount}

    def _describe(self, event: ParticipantAdmitted | ParticipantAmended) -> None:
        self.name, self.liquid_capital = event.name, event.liquid_capital
        self.holiday_trading, self.recognised_dealer = event.holiday_trading, event.recognised_dealer

    def _change_agreement(self, event: AgreementEvent) -> None:
        if old := self.agreement(event.kind, event.party):
            self.agreements.remove(old)
        if isinstance(event, AgreementSigned):
            # A trade can predate the admission, and then so do the agreements that came with it.
            since = ORIGIN if event.at == self.admitted_at else event.at
            self.agreements.append(Agreement(event.kind, event.party, since))
        elif old and isinstance(event, AgreementNoticed):
            self.agreements.append(structs.replace(old, ends=event.ends))
        elif old:
            self.ended_agreements.append(structs.replace(old, until=event.at))
