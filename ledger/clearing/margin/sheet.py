"""One assessment's figures for every account, as the steps of it add to them."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal

from ledger.clearing.core.context import Context
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.margin.portfolio import Holding, gross_margin, net_margin
from ledger.clearing.margin.scenarios import Scenarios
from ledger.model.amounts import ZERO, rounded
from ledger.model.event import sides
from ledger.model.margin import Margin
from ledger.model.participants.accounts import GROSS_MARGIN

ORDINARY, HELD_BACK = "ordinary", "held_back"


def _totals(
    state: State, day: date, as_closed: Callable[[str], bool] | None, only: Container[str] | None
) -> dict[str, dict[str, tuple[int, int]]]:
    """By account and series. What an account held at the last close counts where porting has taken it since."""
    totals: dict[str, dict[str, tuple[int, int]]] = {}
    books: list[Mapping[str, Iterable[str]]] = [state.positions, *(state.absorbed.values() if as_closed else ())]
    for name in set[str]().union(*books) & state.accounts.keys():
        holder = state.successor(name) if as_closed else name
        if (only is not None and holder not in only) or (as_closed and state.accounts[holder].ended):
            continue
        if not as_closed:
            totals[name] = {series: position.total(day) for series, position in state.positions[name].items()}
            continue
        held = totals.setdefault(holder, {})
        for series in set[str]().union(*(book.get(name, ()) for book in books)):
            is_closed = as_closed(series)
            long, short = (
                state.total_on(name, series, state.closed) if is_closed else state.position(name, series).total(day)
            )
            earlier_long, earlier_short = held.get(series, (0, 0))
            held[series] = earlier_long + long, earlier_short + short
    return totals


class Sheet:
    def __init__(
        self,
        context: Context,
        prices: Mapping[str, KnownPrice],
        day: date | None = None,
        as_closed: Callable[[str], bool] | None = None,
        only: Container[str] | None = None,
    ) -> None:
        """Positions are taken as at the end of `day`, which is by default the one being closed.

        Those in a series for which `as_closed` holds are taken as at the last close. `only` limits the accounts.
        """
        self.context, self.scenarios = context, Scenarios(context, prices)
        self.holdings: dict[str, dict[str, list[Holding]]] = {}  # by account, then group
        self.charged: dict[tuple[str, str], Decimal] = {}  # ordinary margin, by account and group
        self.on_deliveries: dict[str, list[tuple[str, Decimal]]] = defaultdict(list)  # asset and amount, by account
        self.unseen: dict[tuple[str, str], list[str]] = defaultdict(list)  # as in `Margin`, by account and asset
        self._amounts: dict[str, dict[str, dict[str, Decimal]]] = defaultdict(
            lambda: defaultdict(lambda: defaultdict(Decimal))
        )
        self._workings: dict[tuple[str, str], list[str]] = defaultdict(list)
        for name, totals in sorted(_totals(context.state, day or context.day, as_closed, only).items()):
            if groups := self._by_group(totals):
                self.holdings[name] = groups
        self._charge_portfolios()

    def _charge_portfolios(self) -> None:
        portfolios = [(group, name) for name, groups in self.holdings.items() for group in groups]
        # A group at a time, so that its risk arrays stay in the processor's cache from one account to the next.
        margins = {
            (group, name): self.margin_on(name, self.holdings[name][group]) for group, name in sorted(portfolios)
        }
        for group, name in portfolios:
            amount, working = margins[group, name]
            currency = self.holdings[name][group][0][3].currency
            self.charged[name, group] = self.add(name, currency, ORDINARY, amount, f"{group}: {working}")

    def _by_group(self, totals: Mapping[str, tuple[int, int]]) -> dict[str, list[Holding]]:
        groups: dict[str, list[Holding]] = {}
        for series in sorted(totals):
            long, short = sides(*totals[series])
            if long or short:
                risk = self.scenarios.of(series)
                groups.setdefault(risk.group, []).append((series, long, short, risk))
        return groups

    def is_gross(self, account: str) -> bool:
        return self.context.state.accounts[account].kind in GROSS_MARGIN

    def margin_on(self, account: str, holdings: list[Holding]) -> tuple[Decimal, str]:
        return (gross_margin if self.is_gross(account) else net_margin)(holdings)

    def add(self, account: str, asset: str, kind: str, amount: Decimal, working: str) -> Decimal:
        if (amount := rounded(amount, asset)) > 0:
            self._amounts[account][asset][kind] += amount
            self._workings[account, asset].append(working)
        return amount

    def accounts(self) -> list[str]:
        return list(self._amounts)

    def margins(self, account: str) -> Iterator[Margin]:
        for asset, amounts in sorted(self._amounts.get(account, {}).items()):
            additional = tuple(
                (kind, amount) for kind, amount in sorted(amounts.items()) if kind not in (ORDINARY, HELD_BACK)
            )
            yield Margin(
                asset,
                rounded(amounts.get(ORDINARY, ZERO), asset),
                tuple(self._workings[account, asset]),
                additional,
                amounts.get(HELD_BACK, ZERO),
                tuple(self.unseen.get((account, asset), ())),
            )

    def basis(self, account: str) -> tuple[int, ...]:
        groups = self.holdings.get(account, {}).values()
        used = {seq for holdings in groups for _, _, _, risk in holdings for seq in risk.basis}
        return tuple(sorted(used))
