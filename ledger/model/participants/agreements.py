"""Agreements between participants, and with depositories."""

from datetime import date
from decimal import Decimal
from typing import Literal, TypeAlias

from ledger.model.calendar import Kind
from ledger.model.command import Code, Command, Figure, Name, Text
from ledger.model.event import Event, event

AgreementKind: TypeAlias = Literal["clearing", "agent", "depository", "dealer"]
EVERY_DEPOSITORY = "all"


class SignAgreement(Command, frozen=True, tag="sign_agreement"):
    """An NCP's clearing agreement with a GCP, a delivery agreement with an agent, or a depository account.

    A `dealer` is the designated agent that settles Exchange Fund Notes for a participant.
    """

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


class ApproveDepository(Command, frozen=True, tag="approve_depository"):
    """Put a depository on the house's approved list, or take it off."""

    depository: Name
    withdrawn: bool = False


class ReportNcpFailure(Command, frozen=True, tag="report_ncp_failure"):
    """A GCP, `party`, reports that its NCP has not kept their agreement. With `disclose`, its other GCPs are told."""

    participant: Name
    party: Name
    detail: Text
    disclose: bool = False


class AgreeFee(Command, frozen=True, tag="agree_fee"):
    """Agree a lower exchange fee a lot for trades in a participant's market maker accounts, from `at` on.

    It is for the product's options, unless `kind` says otherwise.
    """

    participant: Name
    product: Code
    fee: Figure
    kind: Kind = "option"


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


@event("depository.approved/1", "depositories", "The approval of depository {depository} was {change}")
class DepositoryApproved(Event, frozen=True):
    depository: str
    change: Literal["given", "withdrawn"]


@event(
    "agreement.failure_reported/1",
    "participant/{participant}",
    "{party} reported that {participant} has not kept their clearing agreement: {detail}",
)
class NcpFailureReported(Event, frozen=True):
    participant: str
    party: str
    detail: str


@event(
    "agreement.failure_disclosed/1",
    "participant/{participant}",
    "{party} was told that {participant} has not kept its agreement with another GCP: {detail}",
)
class NcpFailureDisclosed(Event, frozen=True):
    participant: str
    party: str
    detail: str


@event(
    "agreement.fee_agreed/1",
    "participant/{participant}",
    "{participant}'s exchange fee as a market maker in {product} {kind}s was agreed at {fee} a lot",
)
class FeeAgreed(Event, frozen=True):
    participant: str
    product: str
    kind: Kind
    fee: Decimal
