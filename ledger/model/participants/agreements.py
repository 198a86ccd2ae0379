"""Agreements between participants, and with depositories."""

from datetime import date
from typing import Literal, TypeAlias

from ledger.model.command import Command, Name
from ledger.model.event import Event, event

AgreementKind: TypeAlias = Literal["clearing", "agent", "depository"]
EVERY_DEPOSITORY = "all"


class SignAgreement(Command, frozen=True, tag="sign_agreement"):
    """An NCP's clearing agreement with a GCP, a delivery agreement with an agent, or a depository account."""

    kind: AgreementKind
    participant: Name
    party: Name


class EndAgreement(Command, frozen=True, tag="end_agreement"):
    """Give notice. An agent's or a depository's needs 14 business days; `day` can be later."""

    kind: AgreementKind
    participant: Name
    party: Name
    day: date | None = None


class ConfirmEnd(Command, frozen=True, tag="confirm_end"):
    """The house confirms that a clearing or delivery agreement has ended. Until then it binds."""

    kind: Literal["clearing", "agent"]
    participant: Name
    party: Name


class AgreementEvent(Event, frozen=True):
    kind: AgreementKind
    participant: str
    party: str


@event("agreement.signed/1", "participant/{participant}", "{participant} signed a {kind} agreement with {party}")
class AgreementSigned(AgreementEvent, frozen=True):
    pass


@event(
    "agreement.noticed/1",
    "participant/{participant}",
    "Notice was given to end {participant}'s {kind} agreement with {party} on {ends}",
)
class AgreementNoticed(AgreementEvent, frozen=True):
    ends: date


@event("agreement.ended/1", "participant/{participant}", "{participant}'s {kind} agreement with {party} ended: {cause}")
class AgreementEnded(AgreementEvent, frozen=True):
    cause: str
