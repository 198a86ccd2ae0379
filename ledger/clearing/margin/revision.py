"""Changing some kinds of an account's margin between assessments. The rest of the last assessment stands."""

from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import NamedTuple

from ledger.clearing.core.state import State
from ledger.clearing.margin.sheet import HELD_BACK
from ledger.model.amounts import ZERO, rounded
from ledger.model.margin import Margin


class Part(NamedTuple):
    asset: str
    kind: str
    amount: Decimal
    working: str  # it starts with the kind, in words


def last_assessed(state: State, account: str) -> tuple[Margin, ...]:
    _, margins = state.risk.margins.get(account, (0, ()))
    return margins


def revised(state: State, account: str, kinds: Collection[str], parts: Iterable[Part]) -> tuple[Margin, ...]:
    """The last assessment, with `parts` in place of all that it had of these kinds."""
    margins = {each.asset: _without(each, kinds) for each in last_assessed(state, account)}
    for asset, kind, exact, working in parts:
        if (amount := rounded(exact, asset)) > 0:
            old = margins.get(asset, Margin(asset, rounded(ZERO, asset)))
            additional = dict(old.additional) | {HELD_BACK: old.held_back}
            additional[kind] = additional.get(kind, ZERO) + amount
            held_back = additional.pop(HELD_BACK)
            workings = (*old.workings, working)
            margins[asset] = Margin(
                asset, old.amount, workings, tuple(sorted(additional.items())), held_back, old.unseen
            )
    return tuple(each for _, each in sorted(margins.items()) if each.total or each.held_back)


def _without(margin: Margin, kinds: Collection[str]) -> Margin:
    in_words = tuple(kind.replace("_", " ") for kind in kinds)
    return Margin(
        margin.asset,
        margin.amount,
        tuple(each for each in margin.workings if not each.lower().startswith(in_words)),
        tuple((kind, amount) for kind, amount in margin.additional if kind not in kinds),
        ZERO if HELD_BACK in kinds else margin.held_back,
        margin.unseen,
    )
