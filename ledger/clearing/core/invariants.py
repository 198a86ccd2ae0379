"""What holds after every command. Checked when writing, and again by `verify`."""

from collections import Counter
from collections.abc import Iterable

from ledger.clearing.core.state import State
from ledger.model.event import Event, Record
from ledger.model.refusal import Refusal

# The house only passes this money on: what one side pays, the other receives.
PASS_THROUGH = "counterparty"


def check(state: State, records: Iterable[Record[Event]]) -> None:
    """After a whole command: longs equal shorts, and what changed hands sums to zero."""
    excess: Counter[str] = Counter()
    for record in records:
        for move in record.event.moves:
            excess[move.series] += move.long - move.short
    for series, lots in excess.items():
        if lots:
            raise Refusal("damaged", f"after event {state.seq}, longs and shorts in {series} differ by {lots}")
    for asset, amount in state.balances.get(state.house(PASS_THROUGH), {}).items():
        if amount:
            raise Refusal("damaged", f"after event {state.seq}, {asset} paid and received differ by {amount}")


def check_books(state: State) -> None:
    """Over the whole state: every asset sums to zero, and every series."""
    money: dict[str, object] = {}
    for asset in {asset for held in state.balances.values() for asset in held}:
        if total := sum(held.get(asset, 0) for held in state.balances.values()):
            money[asset] = total
    lots: Counter[str] = Counter()
    for positions in state.positions.values():
        for series, position in positions.items():
            lots[series] += position.long - position.short
    if unbalanced := money | {series: excess for series, excess in lots.items() if excess}:
        raise Refusal("damaged", f"at event {state.seq} these do not sum to zero: {unbalanced}")
