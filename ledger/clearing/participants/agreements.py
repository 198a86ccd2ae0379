"""Clearing agreements (SEOCH Rule 434A), and those with agents and depositories (HKCC Proc. 2A.1 and 2A.3.1)."""

from collections.abc import Iterator
from functools import partial

from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides, happened
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Restriction, State
from ledger.clearing.participants.admission import agreement_rule, general_clearer, ncp_account
from ledger.clearing.participants.depositories import warn_if_unapproved
from ledger.model.participants.aggregate import Agreement
from ledger.model.participants.agreements import (
    AgreementEnded,
    AgreementEvent,
    AgreementNoticed,
    AgreementSigned,
    ConfirmEnd,
    EndAgreement,
    NcpFailureDisclosed,
    NcpFailureReported,
    ReportNcpFailure,
    SignAgreement,
)
from ledger.model.refusal import Refusal
from ledger.model.times import on


@evolves(AgreementSigned, AgreementEnded)
def _restrict_account(state: State, event: AgreementEvent) -> None:
    """The account that a GCP keeps for an NCP opens positions only while their agreement stands."""
    account = state.accounts.get(f"{event.party}/{event.participant}")
    if event.kind != "clearing" or not account:
        return
    if isinstance(event, AgreementSigned):
        account.restriction = None
    elif not account.restriction:
        cause = f"{event.party}'s clearing agreement with {event.participant} has ended"
        account.restriction = Restriction(event.at, cause, event.rule)


@decides(SignAgreement)
def sign(context: Context, command: SignAgreement) -> Events:
    state, kind, party = context.state, command.kind, command.party
    participant = (
        state.participant(command.participant)
        if kind == "clearing"
        else state.clearing_participant(command.participant)
    )
    rule = agreement_rule(state, kind)
    if kind == "clearing" and participant.category != "NCP":
        raise Refusal("invalid", f"{participant.code} is not an NCP", "participant", rule)
    if kind == "depository":
        warn_if_unapproved(context, party)
    elif kind != "dealer":  # a dealer need not be a participant
        other = (
            general_clearer(state, party, "party") if kind == "clearing" else state.clearing_participant(party, "party")
        )
        party = other.code
        if other.restriction:
            raise Refusal("barred", other.restriction.cause, "party", other.restriction.rule)
        if kind == "agent" and (other is participant or not other.parties("depository")):
            raise Refusal(
                "barred",
                f"{party} must be another participant with depository accounts of its own",
                "party",
                f"{rule}(h)",
            )
    if participant.agreement(kind, party):
        raise Refusal("conflict", f"{participant.code} already has that agreement with {party}", "party", rule)
    kept = state.accounts.get(f"{party}/{participant.code}")
    if kind == "clearing" and not (kept and kept.ncp):
        yield ncp_account(context, state.participants[party], participant.code)
    ended = (each.until for each in participant.ended_agreements if (each.kind, each.party) == (kind, party))
    yield AgreementSigned(kind, participant.code, party, **happened(max([command.at, *ended]), rule))


def _standing(state: State, command: EndAgreement | ConfirmEnd) -> tuple[str, Agreement]:
    participant = state.participant(command.participant)
    if found := participant.agreement(command.kind, command.party):
        return participant.code, found
    parties = ", ".join(participant.parties(command.kind)) or "nobody"
    raise Refusal(
        "unknown", f"{participant.code}'s {command.kind} agreements are with {parties}, not {command.party}", "party"
    )


@decides(EndAgreement)
def give_notice(context: Context, command: EndAgreement) -> Events:
    participant, agreement = _standing(context.state, command)
    rule = agreement_rule(context.state, command.kind)
    today = command.at.date()
    period = (
        0 if command.kind in ("clearing", "dealer") else context.market.count("metal.agreement_notice", context.as_of)
    )
    earliest = context.market.business_day(today, period)
    if agreement.ends:
        raise Refusal("conflict", f"notice has been given for {agreement.ends}", "party", rule)
    if command.day and command.day < earliest:
        raise Refusal(
            "deadline", f"with {period} business days' notice it can end on {earliest} at the earliest", "day", rule
        )
    yield AgreementNoticed(command.kind, participant, agreement.party, command.day or earliest, **context.decided(rule))


@decides(ConfirmEnd)
def confirm(context: Context, command: ConfirmEnd) -> Events:
    participant, agreement = _standing(context.state, command)
    rule = agreement_rule(context.state, command.kind)
    if not agreement.ends or context.now.date() < agreement.ends:
        raise Refusal(
            "order",
            f"the notice runs until {agreement.ends}" if agreement.ends else "no notice has been given",
            "at",
            rule,
        )
    since = max(command.at, agreement.since, on(agreement.ends, "00:00"))
    yield AgreementEnded(
        agreement.kind, participant, agreement.party, "the house confirmed it", **happened(since, rule)
    )


def _ended(context: Context, participant: str, agreement: Agreement, cause: str) -> AgreementEnded:
    rule = agreement_rule(context.state, agreement.kind)
    return AgreementEnded(agreement.kind, participant, agreement.party, cause, **context.decided(rule))


@decides(ReportNcpFailure)
def report_failure(context: Context, command: ReportNcpFailure) -> Events:
    state = context.state
    ncp = state.participant(command.participant)
    clearer = state.participant(command.party, "party").code
    rule = state.cite(agreement_rule(state, "clearing"), "SEOCH Rule 434A(5)")
    if ncp.category != "NCP" or f"{clearer}/{ncp.code}" not in ncp.accounts:
        raise Refusal("unknown", f"{clearer} has never cleared for {ncp.code} as its GCP", "party", rule)
    yield NcpFailureReported(ncp.code, clearer, command.detail, **context.decided(rule))
    for other in ncp.parties("clearing") if command.disclose else ():
        if other != clearer:
            yield NcpFailureDisclosed(ncp.code, other, command.detail, **context.decided(rule))


def end_on_suspension(context: Context, suspended: str) -> Events:
    """SEOCH Rule 434A(3); HKCC Proc. 2A.3.1.1(f)."""
    for participant in context.state.participants.values():
        for agreement in list(participant.agreements):
            if agreement.kind != "depository" and agreement.party == suspended:
                yield _ended(context, participant.code, agreement, f"{suspended} was suspended")


@agenda(10)
def lapsing_notices(state: State) -> Iterator[Deadline]:
    """An agreement with a depository or a dealer needs no confirmation."""

    def lapse(context: Context, participant: str, agreement: Agreement) -> Events:
        yield _ended(context, participant, agreement, "its notice ran out")

    for participant in state.participants.values():
        for agreement in participant.agreements:
            if agreement.ends and agreement.kind in ("depository", "dealer"):
                yield on(agreement.ends, "00:00"), partial(lapse, participant=participant.code, agreement=agreement)
