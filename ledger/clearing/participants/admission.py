"""Admission and accounts (HKCC Proc. 1.2)."""

from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves, keeps
from ledger.clearing.core.state import Account, Member, State, any_case
from ledger.model.event import HOUSES, Event, owner, stream_of
from ledger.model.participants.accounts import (
    GROSS_POSITIONS,
    AccountKind,
    AccountOpened,
    Admit,
    AmendParticipant,
    OpenAccount,
    ParticipantAdmitted,
    ParticipantAmended,
)
from ledger.model.participants.agreements import EVERY_DEPOSITORY, AgreementKind, AgreementSigned
from ledger.model.refusal import Refusal

STANDARD_ACCOUNTS: tuple[AccountKind, ...] = ("house", "omnibus", "daily", "sink")
ADMISSION = ("HKCC Rules, chapter 2", "SEOCH Rules, admission")


@keeps(Member)
def _member(state: State, event: Event) -> Member:
    if isinstance(event, ParticipantAdmitted):
        state.participants[event.participant] = Member.started_by(event)
    return state.participants[stream_of(event).partition("/")[2]]


@evolves(AccountOpened)
def _opened(state: State, event: AccountOpened) -> None:
    gross = event.kind in GROSS_POSITIONS
    state.accounts[event.account] = Account(event.account, event.kind, gross, event.collateral, event.client, event.ncp)
    for holder in filter(None, (owner(event.account), event.ncp)):
        state.participants[holder].accounts.append(event.account)


@decides(Admit)
def admit(context: Context, command: Admit) -> Events:
    state, name = context.state, command.participant
    if name.upper() in HOUSES:
        raise Refusal("invalid", f"{name} is the name of a clearing house", "participant")
    if known := any_case(name, state.participants):
        if command.cleared_by and command.category == state.participants[known].category == "NCP":
            yield from _clearing_for(context, general_clearer(state, command.cleared_by), known)
            return
        raise Refusal("conflict", f"{known} is already a participant", "participant")
    if (command.category == "NCP") != bool(command.cleared_by):
        raise Refusal("invalid", "an NCP names the GCP that clears for it, and nobody else does", "cleared_by")
    if command.cleared_by:
        accounts = [ncp_account(context, general_clearer(state, command.cleared_by), name)]
    else:
        accounts = [opening(context, f"{name}/{kind}", kind) for kind in STANDARD_ACCOUNTS]
    yield ParticipantAdmitted(
        name,
        command.name,
        command.category,
        command.holiday_trading,
        command.liquid_capital,
        command.recognised_dealer,
        **context.decided(state.cite(*ADMISSION)),
    )
    yield from accounts
    if command.cleared_by:
        yield AgreementSigned(
            "clearing", name, owner(accounts[0].account), **context.decided(agreement_rule(state, "clearing"))
        )
    elif command.physical:
        yield AgreementSigned(
            "depository", name, EVERY_DEPOSITORY, **context.decided(agreement_rule(state, "depository"))
        )


def agreement_rule(state: State, kind: AgreementKind) -> str:
    if kind == "clearing":
        return state.cite("HKCC Rules 314-319, assumed to follow SEOCH Rule 434A", "SEOCH Rule 434A")
    return {"agent": "HKCC Proc. 2A.3.1.1", "depository": "HKCC Proc. 2A.3.1.2", "dealer": "HKCC Proc. 2A.1"}[kind]


def general_clearer(state: State, name: str, field: str = "cleared_by") -> Member:
    clearer = state.participant(name, field)
    if clearer.category != "GCP":
        raise Refusal("barred", f"{clearer.code} is not a GCP, so it clears for nobody else", field)
    if clearer.restriction:
        raise Refusal("barred", clearer.restriction.cause, field, clearer.restriction.rule)
    return clearer


def _clearing_for(context: Context, clearer: Member, ncp: str) -> Events:
    """Another GCP for an NCP that is already admitted."""
    yield ncp_account(context, clearer, ncp)
    yield AgreementSigned("clearing", ncp, clearer.code, **context.decided(agreement_rule(context.state, "clearing")))


def ncp_account(context: Context, clearer: Member, ncp: str) -> AccountOpened:
    return opening(context, f"{clearer.code}/{ncp}", "individual", client=ncp, ncp=ncp)


def opening(context: Context, name: str, kind: AccountKind, client: str = "", ncp: str = "") -> AccountOpened:
    if known := any_case(name, context.state.accounts):
        raise Refusal("conflict", f"account {known} is already open", "account")
    shared = {"omnibus": name, "individual": name, "offset": f"{owner(name)}/omnibus"}
    collateral = shared.get(kind, f"{owner(name)}/house")
    return AccountOpened(name, kind, collateral, client, ncp, **context.decided(context.state.cite("HKCC Proc. 1.2")))


@decides(OpenAccount)
def open_account(context: Context, command: OpenAccount) -> Events:
    holder, _, name = command.account.partition("/")
    participant = context.state.clearing_participant(holder, "account")
    if participant.restriction:
        raise Refusal("barred", participant.restriction.cause, "account", participant.restriction.rule)
    ncp = context.state.participants.get(any_case(name, context.state.participants) or "")
    if ncp and (ncp.category, participant.category, command.kind) == ("NCP", "GCP", "individual"):
        yield from _clearing_for(context, participant, ncp.code)
        return
    event = opening(context, f"{participant.code}/{name or 'house'}", command.kind, command.client)
    if command.kind in ("daily", "sink"):
        raise Refusal("conflict", f"{participant.code} already has its {command.kind} account", "kind")
    yield event


@decides(AmendParticipant)
def amend_participant(context: Context, command: AmendParticipant) -> Events:
    old = context.state.participant(command.participant)
    yield ParticipantAmended(
        old.code,
        old.name if command.name is None else command.name,
        old.holiday_trading if command.holiday_trading is None else command.holiday_trading,
        old.liquid_capital if command.liquid_capital is None else command.liquid_capital,
        old.recognised_dealer if command.recognised_dealer is None else command.recognised_dealer,
        **context.decided(context.state.cite(*ADMISSION)),
    )
