"""Assess every account's margin."""

from collections.abc import Container, Mapping

from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.margin import additional, capital
from ledger.clearing.margin.rates import RULE
from ledger.clearing.margin.sheet import Sheet
from ledger.model.margin import MarginAssessed


@evolves(MarginAssessed)
def _assessed(state: State, event: MarginAssessed) -> None:
    if event.margins:
        state.risk.margins[event.account] = state.seq, event.margins
    else:
        state.risk.margins.pop(event.account, None)


def assess(
    context: Context, prices: Mapping[str, KnownPrice], *, at_close: bool, only: Container[str] | None = None
) -> Events:
    """`only` names the accounts whose margin is to change, if not all."""
    state, sheet = context.state, Sheet(context, prices)
    additional.on_deliveries(sheet)
    additional.on_concentration(sheet)
    for account, imposed in state.risk.imposed.items():
        for each in imposed.values():
            if each.kind != "block" or not at_close:  # at the close, ordinary margin takes a block trade over
                sheet.add(account, each.asset, each.kind, each.amount, f"{each.kind} margin {each.amount}")
    additional.on_fund_risk(sheet)
    if at_close:
        yield from capital.assess(context, sheet, "at the close")
    capital.add_remedy_margin(sheet)
    for name in sorted({*sheet.accounts(), *state.risk.margins}):
        if only is not None and name not in only:
            continue
        margins = tuple(sheet.margins(name))
        stamp = context.decided(state.cite(RULE))
        yield MarginAssessed(name, state.collateral_of(name), margins, basis=sheet.basis(name), **stamp)
