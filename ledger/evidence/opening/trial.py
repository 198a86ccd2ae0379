"""Load an opening file into a scratch ledger, and compare what that leaves with the ledger that it came from."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing as closed_after
from decimal import Decimal
from pathlib import Path
from typing import TypeAlias, TypeVar

from ledger.books import books
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State
from ledger.evidence.opening.closing import Closing
from ledger.evidence.opening.obstacles import is_call, named, outstanding
from ledger.model.amounts import MINOR_UNITS
from ledger.model.event import is_house
from ledger.model.refusal import Refusal
from ledger.model.times import NEVER
from ledger.store import snapshots

T = TypeVar("T")
Loader: TypeAlias = Callable[[Path, Path], tuple[str, ...]]  # loads a file into a ledger, and gives the warnings


class Trial:
    def __init__(self, closing: Closing, folder: Path, load: Loader) -> None:
        self._old, self._db, self._load = closing.state, folder / "trial.db", load
        books.initialise(str(self._db), closing.state.market.house)

    def open_with(self, file: Path) -> Iterator[str]:
        """Refuse unless it loads and leaves the same holdings. Gives what the user should be warned of."""
        lead = f"the close of {self._old.closed} cannot open a ledger"
        try:
            warnings = self._load(self._db, file)
        except Refusal as refusal:
            raise Refusal(
                refusal.reason, f"{lead}, which would refuse it: {refusal.cause}", rule=refusal.rule
            ) from None
        new = self._state()
        if differing := self._holdings_that_differ(new):
            cause = f"business of a later day cannot be carried, in {differing}; export a later close"
            raise Refusal("order", f"{lead}: {cause}")
        for warning in warnings:
            text = warning.removeprefix(f"{file}, ")
            yield f"the file will not load under --strict, since it gives this warning: {text}"
        if differing := named(_differing(_terms(self._old.market, self._old), _terms(new.market, self._old))):
            yield f"the new ledger will have this release's catalogue and calendar, which differ in {differing}"

    def objection_to(self, close: Path) -> str:
        """Why closing the day again would not leave the new ledger as the old one is; nothing if it would."""
        try:
            warnings = self._load(self._db, close)
        except Refusal as refusal:
            return f"be refused ({refusal.cause})"
        if warnings:
            return f"warn ({warnings[0]})"
        new = self._state()
        if differing := self._holdings_that_differ(new):
            return f"charge again in {differing}"
        differing = named(_differing(_margins(self._old), _margins(new)))
        return f"give another margin for {differing}" if differing else ""

    def calls_that_differ(self) -> str:
        return named(_differing(unpaid_calls(self._old), unpaid_calls(self._state())))

    def _holdings_that_differ(self, new: State) -> str:
        positions = _differing(_positions(self._old), _positions(new))
        return named([*positions, *_differing(_balances(self._old), _balances(new))])

    def _state(self) -> State:
        with closed_after(books.Books(str(self._db))) as scratch:
            return snapshots.state_at(scratch.log, scratch.log.head().seq)


def _differing(old: Mapping[str, T], new: Mapping[str, T]) -> list[str]:
    return [name for name in sorted(old.keys() | new.keys()) if old.get(name) != new.get(name)]


def _positions(state: State) -> dict[str, tuple[int, int]]:
    own = ((account, held) for account, held in state.positions.items() if not is_house(account))
    found = {f"{account} {series}": each.held() for account, held in own for series, each in held.items()}
    return {name: sides for name, sides in found.items() if sides != (0, 0)}


def _balances(state: State) -> dict[str, Decimal]:
    own = ((account, held) for account, held in state.balances.items() if not is_house(account))
    return {f"{account} {asset}": amount for account, held in own for asset, amount in held.items() if amount}


def _margins(state: State) -> dict[str, Decimal]:
    assessed = state.risk.margins.items()
    return {f"{account} {each.asset}": each.total for account, (_, margins) in assessed for each in margins}


def unpaid_calls(state: State) -> dict[str, list[tuple[object, ...]]]:
    calls: dict[str, list[tuple[object, ...]]] = {}
    for each in filter(is_call, outstanding(state)):
        calls.setdefault(f"{each.obligation.account} {each.obligation.asset}", []).append((each.outstanding, each.due))
    return calls


def _terms(market: Market, old: State) -> dict[str, object]:
    """What decides anything from the close on. The old ledger's years are those for which holidays are compared."""
    products = {
        f"{each.code} {each.kind}s": each for each in market.listed(old.closed) if each.code in old.market.products
    }
    shared = set(old.market.parameter_names()) & set(market.parameter_names())
    parameters = {name: market.text(name, NEVER) for name in shared}
    days = (*market.holidays, *market.half_days)
    holidays = {str(day): day in market.holidays for day in days if day >= old.closed and old.market.covers(day)}
    return {**products, **parameters, **holidays}


def pays_interest(state: State) -> bool:
    return any(state.market.number(f"collateral.interest_{asset.lower()}", state.clock) for asset in MINOR_UNITS)
