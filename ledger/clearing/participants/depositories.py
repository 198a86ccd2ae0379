"""Where a participant can deliver metal, and the house's list of approved depositories (HKCC Proc. 2A.3.1)."""

from datetime import datetime

from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State, any_case
from ledger.model.participants.agreements import EVERY_DEPOSITORY, ApproveDepository, DepositoryApproved
from ledger.model.refusal import Refusal

RULE = "HKCC Proc. 2A.3.1.2"


@evolves(DepositoryApproved)
def _approved(state: State, event: DepositoryApproved) -> None:
    if event.change == "given":
        state.approved_depositories.append(event.depository)
    else:
        state.approved_depositories.remove(event.depository)


@decides(ApproveDepository)
def approve(context: Context, command: ApproveDepository) -> Events:
    listed = any_case(command.depository, context.state.approved_depositories)
    if command.depository.casefold() == EVERY_DEPOSITORY:
        raise Refusal("invalid", "name one depository", "depository", RULE)
    if bool(listed) != command.withdrawn:
        cause = f"{command.depository} is {'already' if listed else 'not'} approved"
        raise Refusal("conflict", cause, "depository", RULE)
    yield DepositoryApproved(listed or command.depository, "withdrawn" if listed else "given", **context.decided(RULE))


def depositories(state: State, participant: str, at: datetime | None = None) -> set[str]:
    """Where a participant can deliver or take delivery, itself or through its agent. Nowhere: it is non-physical."""
    holders = [participant, *state.participants[participant].parties("agent", at)]
    return {depository for name in holders for depository in state.participants[name].parties("depository", at)}


def _includes(known: set[str], depository: str) -> bool:
    return bool({EVERY_DEPOSITORY, depository.casefold()} & {each.casefold() for each in known})


def accepts(state: State, participant: str, depository: str, at: datetime | None = None) -> bool:
    return _includes(depositories(state, participant, at), depository)


def agent_at(state: State, participant: str, depository: str, at: datetime | None = None) -> str:
    """The agent through which a participant uses a depository; nobody, if it has an account there itself."""
    member = state.participants[participant]
    if _includes(set(member.parties("depository", at)), depository):
        return ""
    return next((each for each in member.parties("agent", at) if accepts(state, each, depository, at)), "")


def warn_if_unapproved(context: Context, depository: str) -> None:
    """The ledger judges this only once the house has given it a list."""
    approved = context.state.approved_depositories
    if approved and depository.casefold() != EVERY_DEPOSITORY and not any_case(depository, approved):
        context.warn(f"{depository} is not an approved depository ({RULE})")


def warn_if_accounts_lacking(context: Context, participant: str) -> None:
    state = context.state
    if lacking := [each for each in state.approved_depositories if not accepts(state, participant, each)]:
        cause = f"delivery needs an account at each approved depository, and there is none at {', '.join(lacking)}"
        context.warn(f"{cause} ({RULE}(a))")
