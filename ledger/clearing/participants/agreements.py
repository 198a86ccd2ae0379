"""Clearing agreements (SEOCH Rule 434A), and delivery and depository agreements (HKCC Proc. 2A.3.1)."""

from collections.abc import Iterator
from functools import partial

from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Agreement, Restriction, State
from ledger.clearing.participants.admission import agreement_rule, general_clearer, ncp_account
from ledger.model.participants.agreements import (
    EVERY_DEPOSITORY,
    AgreementEnded,
    AgreementEvent,
    AgreementKind,
    AgreementNoticed,
    AgreementSigned,
    ConfirmEnd,
    EndAgreement,
    SignAgreement,
)
from ledger.model.refusal import Refusal
from ledger.model.times import on


def _find(state: State, kind: AgreementKind, participant: str, party: str) -> Agreement | None:
    signed = state.participants[participant].agreements
    return next((each for each in signed if (each.kind, each.party.casefold()) == (kind, party.casefold())), None)


@evolves(AgreementSigned, AgreementNoticed, AgreementEnded)
def _changed(state: State, event: AgreementEvent) -> None:
    participant = state.participants[event.participant]
    if old := _find(state, event.kind, event.participant, event.party):
        participant.agreements.remove(old)
    if not isinstance(event, AgreementEnded):
        participant.agreements.append(Agreement(event.kind, event.party, getattr(event, "ends", None)))
    account = state.accounts.get(f"{event.party}/{event.participant}") if event.kind == "clearing" else None
    if account and isinstance(event, AgreementSigned):
        account.restriction = None
    elif account and isinstance(event, AgreementEnded) and not account.restriction:
        cause = f"{event.party}'s clearing agreement with {event.participant} has ended"
        account.restriction = Restriction(event.at, cause, event.rule)


def depositories(state: State, participant: str) -> set[str]:
    """Where a participant can deliver or take delivery, itself or through its agent. Nowhere: it is non-physical."""
    signed = state.participants[participant].agreements
    holders = [participant, *(each.party for each in signed if each.kind == "agent")]
    return {each.party for name in holders for each in state.participants[name].agreements if each.kind == "depository"}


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
        raise Refusal("invalid", f"{participant.id} is not an NCP", "participant", rule)
    if kind != "depository":
        other = (
            general_clearer(state, party, "party") if kind == "clearing" else state.clearing_participant(party, "party")
        )
        party = other.id
        if other.restriction:
            raise Refusal("barred", other.restriction.cause, "party", other.restriction.rule)
        if kind == "agent" and (
            other is participant or not any(each.kind == "depository" for each in other.agreements)
        ):
            raise Refusal(
                "barred",
                f"{party} must be another participant with depository accounts of its own",
                "party",
                f"{rule}(h)",
            )
    if _find(state, kind, participant.id, party):
        raise Refusal("conflict", f"{participant.id} already has that agreement with {party}", "party", rule)
    kept = state.accounts.get(f"{party}/{participant.id}")
    if kind == "clearing" and not (kept and kept.ncp):
        yield ncp_account(context, state.participants[party], participant.id)
    yield AgreementSigned(kind, participant.id, party, **context.decided(rule))


def _standing(state: State, command: EndAgreement | ConfirmEnd) -> tuple[str, Agreement]:
    participant = state.participant(command.participant)
    if found := _find(state, command.kind, participant.id, command.party):
        return participant.id, found
    parties = ", ".join(each.party for each in participant.agreements if each.kind == command.kind) or "nobody"
    raise Refusal(
        "unknown", f"{participant.id}'s {command.kind} agreements are with {parties}, not {command.party}", "party"
    )


@decides(EndAgreement)
def give_notice(context: Context, command: EndAgreement) -> Events:
    participant, agreement = _standing(context.state, command)
    rule, today = agreement_rule(context.state, command.kind), context.now.date()
    period = 0 if command.kind == "clearing" else context.market.count("metal.agreement_notice", context.now)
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
    yield _ended(context, participant, agreement, "the house confirmed it")


def _ended(context: Context, participant: str, agreement: Agreement, cause: str) -> AgreementEnded:
    rule = agreement_rule(context.state, agreement.kind)
    return AgreementEnded(agreement.kind, participant, agreement.party, cause, **context.decided(rule))


def end_on_suspension(context: Context, suspended: str) -> Events:
    """SEOCH Rule 434A(3); HKCC Proc. 2A.3.1.1(f)."""
    for participant in context.state.participants.values():
        for agreement in list(participant.agreements):
            if agreement.kind != "depository" and agreement.party == suspended:
                yield _ended(context, participant.id, agreement, f"{suspended} was suspended")


@agenda(10)
def depository_notices(state: State) -> Iterator[Deadline]:
    """A depository agreement needs no confirmation."""

    def lapse(context: Context, participant: str, agreement: Agreement) -> Events:
        yield _ended(context, participant, agreement, "its notice ran out")

    for participant in state.participants.values():
        for agreement in participant.agreements:
            if agreement.ends and agreement.kind == "depository":
                yield on(agreement.ends, "00:00"), partial(lapse, participant=participant.id, agreement=agreement)


def accepts(state: State, participant: str, depository: str) -> bool:
    return bool(
        {EVERY_DEPOSITORY, depository.casefold()} & {each.casefold() for each in depositories(state, participant)}
    )
