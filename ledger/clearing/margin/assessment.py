"""Assess every account's margin."""

from collections.abc import Mapping
from decimal import Decimal

from ledger.clearing.context import Context, Events
from ledger.clearing.folding import evolves
from ledger.clearing.margin.portfolio import Holding, gross_margin, net_margin
from ledger.clearing.margin.rates import RULE
from ledger.clearing.margin.scenarios import Scenarios
from ledger.clearing.state import KnownPrice, State
from ledger.model.accounts import GROSS_MARGIN
from ledger.model.closing import Margin, MarginAssessed
from ledger.model.money import ZERO, rounded


@evolves(MarginAssessed)
def _assessed(state: State, event: MarginAssessed) -> None:
    if event.margins:
        state.risk.margins[event.account] = state.seq, event.margins
    else:
        state.risk.margins.pop(event.account, None)


def assess(context: Context, prices: Mapping[str, KnownPrice]) -> Events:
    state, scenarios = context.state, Scenarios(context, prices)
    for name in sorted({*state.positions, *state.risk.margins} & state.accounts.keys()):
        groups: dict[str, list[Holding]] = {}
        for series, position in sorted(state.positions.get(name, {}).items()):
            if (held := position.held(context.day)) != (0, 0):
                risk = scenarios.of(series)
                groups.setdefault(risk.group, []).append((series, *held, risk))
        totals: dict[str, tuple[Decimal, tuple[str, ...]]] = {}
        for group, holdings in groups.items():
            currency = holdings[0][3].currency
            amount, working = (gross_margin if state.accounts[name].kind in GROSS_MARGIN else net_margin)(holdings)
            total, workings = totals.get(currency, (ZERO, ()))
            totals[currency] = total + rounded(amount, currency), (*workings, f"{group}: {working}")
        margins = tuple(Margin(asset, *each) for asset, each in sorted(totals.items()) if each[0])
        if margins or name in state.risk.margins:
            yield MarginAssessed(name, state.collateral_of(name), margins, **context.decided(state.cite(RULE)))
