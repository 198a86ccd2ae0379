"""What may be put into a sink or an offset account (HKCC Proc. 1.2.6 and 1.5.4). The rest gets a warning."""

from ledger.clearing.core.context import Context
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Account, State
from ledger.model.trades.positions import PositionTransferred

SINK, OFFSET = "HKCC Proc. 1.2.6", "HKCC Proc. 1.5.4"


@evolves(PositionTransferred)
def _transferred(state: State, event: PositionTransferred) -> None:
    if event.client:
        state.offset_clients[event.target] = event.client


def warn_of_trade(context: Context, target: Account) -> None:
    """For a trade that is registered in an account, or adjusted into it."""
    if target.kind == "sink":
        context.warn(f"the sink takes only what the house sweeps there, and {target.name} was named ({SINK})")
    elif target.kind == "offset":
        context.warn(f"{target.name} takes only positions that are transferred from the omnibus account ({OFFSET})")


def warn_of_transfer(context: Context, source: Account, target: Account, client: str) -> None:
    state = context.state
    if target.kind == "sink" or (target.kind == "offset" and not _is_its_omnibus(source, target)):
        warn_of_trade(context, target)
    if source.kind == "offset" and not _is_its_omnibus(target, source):
        context.warn(f"positions in {source.name} go back only to the omnibus account ({OFFSET})")
    if target.kind == "offset" and client:
        holds_any = any(each.held() != (0, 0) for each in state.positions.get(target.name, {}).values())
        present = target.client or (state.offset_clients.get(target.name, "") if holds_any else "")
        if present and present.casefold() != client.casefold():
            context.warn(f"{target.name} holds the positions of {present}, and a portfolio is one client's ({OFFSET})")


def _is_its_omnibus(account: Account, offset: Account) -> bool:
    return account.kind == "omnibus" and account.participant == offset.participant
