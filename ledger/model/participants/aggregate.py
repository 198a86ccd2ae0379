"""A participant, as its stream leaves it: `participant/A`."""

from datetime import date
from decimal import Decimal
from typing import Self

from msgspec import Struct

from ledger.model.aggregate import Aggregate
from ledger.model.amounts import ZERO
from ledger.model.default.declaration import Resigned
from ledger.model.delivery.deliveries import MetalsBarred, NonPhysicalBreach, PlanSubmitted
from ledger.model.delivery.exercise import CriterionSet
from ledger.model.event import Event, Record, stream_of
from ledger.model.margin import ExposureAssessed, MarginPrepaid
from ledger.model.participants.accounts import Category, ParticipantAdmitted, ParticipantAmended
from ledger.model.participants.agreements import AgreementEvent, AgreementKind, AgreementNoticed, AgreementSigned


class Agreement(Struct, frozen=True, gc=False):
    kind: AgreementKind
    party: str
    ends: date | None = None  # once notice has been given


class Participant(Aggregate, kw_only=True):
    family = "participant"

    code: str  # by which commands name it
    name: str = ""
    category: Category = "CP"
    holiday_trading: bool = False
    liquid_capital: Decimal | None = None
    resigned: bool = False
    agreements: list[Agreement] = []
    criterion: Decimal | None = None  # for automatic exercise, in percent
    metal_breaches: list[str] = []  # the months
    plan_due: date | None = None  # of the remedial plan that it owes for them
    barred_from_metals: bool = False
    excess: Decimal = ZERO  # over its capital limits at the last close, in HKD
    prepaid: dict[date, Decimal] = {}  # for the last T+1 session for which it prepaid, in HKD

    @classmethod
    def started_by(cls, first: Event) -> Self:
        stream = stream_of(first)
        return cls(id=stream, code=stream.partition("/")[2])

    def agreement(self, kind: AgreementKind, party: str) -> Agreement | None:
        wanted = kind, party.casefold()
        return next((each for each in self.agreements if (each.kind, each.party.casefold()) == wanted), None)

    def parties(self, kind: AgreementKind) -> list[str]:
        return [each.party for each in self.agreements if each.kind == kind]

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
                self.criterion = event.percent
            case NonPhysicalBreach():
                self.metal_breaches.append(event.series)
                self.plan_due = min(event.plan_due, self.plan_due or event.plan_due)
            case PlanSubmitted():
                self.plan_due = None
            case MetalsBarred():
                self.barred_from_metals = event.change == "imposed"
            case ExposureAssessed(occasion="at the close"):
                self.excess = max([ZERO, *(used - allowed for _, used, allowed in event.limits)])
            case MarginPrepaid():
                self.prepaid = {event.day: self.prepaid.get(event.day, ZERO) + event.amount}

    def _describe(self, event: ParticipantAdmitted | ParticipantAmended) -> None:
        self.name, self.holiday_trading, self.liquid_capital = event.name, event.holiday_trading, event.liquid_capital

    def _change_agreement(self, event: AgreementEvent) -> None:
        if old := self.agreement(event.kind, event.party):
            self.agreements.remove(old)
        if isinstance(event, AgreementSigned):
            self.agreements.append(Agreement(event.kind, event.party))
        elif isinstance(event, AgreementNoticed):
            self.agreements.append(Agreement(event.kind, event.party, event.ends))
