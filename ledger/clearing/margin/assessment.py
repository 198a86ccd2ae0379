"""Assess every account's margin."""

from collections.abc import Callable, Container, Iterable

from msgspec import structs

from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.clearing.margin import capital, deliveries, stress
from ledger.clearing.margin.rates import RULE
from ledger.clearing.margin.revision import Part, last_assessed, revised
from ledger.clearing.margin.sheet import HELD_BACK, Sheet
from ledger.model.margin import Margin, MarginAssessed


@evolves(MarginAssessed)
def _assessed(state: State, event: MarginAssessed) -> None:
    if event.margins:
        state.risk.margins[event.account] = state.seq, event.margins
    else:
        state.risk.margins.pop(event.account, None)


def assess(context: Context, sheet: Sheet, *, at_close: bool, only: Container[str] | None = None) -> Events:
    """`only` names the accounts whose margin is to change, if not all."""
    state = context.state
    yield from _complete(sheet, "at the close" if at_close else None, with_blocks=not at_close)
    for name in sorted({*sheet.accounts(), *state.risk.margins}):
        if only is None or name in only:
            yield _assessment(sheet, name)


def reassess(context: Context, sheet: Sheet) -> Events:
    """The last close's assessment over again. Only what comes out differently is recorded."""
    state = context.state
    yield from _complete(sheet, "at the close", with_blocks=True)
    for name in sorted({*sheet.accounts(), *state.risk.margins}):
        if _figures(sheet.margins(name)) != _figures(last_assessed(state, name)):
            yield _assessment(sheet, name)


def _complete(sheet: Sheet, occasion: capital.Occasion | None, *, with_blocks: bool) -> Events:
    """Add all that is not margin on open positions. At the close, ordinary margin takes a block trade over."""
    deliveries.add_to(sheet)
    stress.on_concentration(sheet)
    for account, imposed in sheet.context.state.risk.imposed.items():
        for each in imposed.values():
            if each.kind != "block" or with_blocks:
                sheet.add(account, each.asset, each.kind, each.amount, f"{each.kind} margin {each.amount}")
    if occasion:
        yield from capital.assess(sheet.context, sheet, occasion)
    capital.add_remedy_margin(sheet)
    yield from stress.on_fund_risk(sheet)


def _assessment(sheet: Sheet, account: str) -> MarginAssessed:
    state, margins = sheet.context.state, tuple(sheet.margins(account))
    stamp = sheet.context.decided(state.cite(RULE))
    return MarginAssessed(account, state.collateral_of(account), margins, basis=sheet.basis(account), **stamp)


def revalue_deliveries(context: Context, rule: str, wanted: Callable[[str], bool]) -> Events:
    """Bring what the wanted accounts' deliveries have gained or lost up to the latest spot prices, and nothing else."""
    state, parts = context.state, dict[str, list[Part]]()
    for delivery in deliveries.guaranteed(state):
        for account, part in deliveries.against_spot(context, delivery):
            parts.setdefault(account, []).append(part)
    for account in sorted(filter(wanted, parts)):
        margins = revised(state, account, (deliveries.LOSS, HELD_BACK), parts[account])
        if _figures(margins) != _figures(last_assessed(state, account)):
            yield MarginAssessed(account, state.collateral_of(account), margins, **context.decided(rule))


def _figures(margins: Iterable[Margin]) -> list[Margin]:
    return [structs.replace(each, workings=()) for each in margins]
