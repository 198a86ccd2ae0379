"""The matching procedure for metals (HKCC Proc. 2A.3.2.1(c))."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeVar

from ledger.clearing.core import draws
from ledger.model.event import owner

S = TypeVar("S")
B = TypeVar("B")
Lots: TypeAlias = dict[str, int]  # by account
Pair: TypeAlias = tuple[str, str, int]  # seller, buyer, lots


def down_the_lists(
    sellers: Sequence[tuple[S, int]], buyers: Sequence[tuple[B, int]]
) -> tuple[list[tuple[S, B, int]], dict[S, int], dict[B, int]]:
    """Pair two lists from the top, carrying remainders. Returns the pairs and what is left of each list."""
    selling = deque(each for each in sellers if each[1])
    buying = deque(each for each in buyers if each[1])
    pairs = []
    while selling and buying:
        (seller, offered) = selling.popleft()
        (buyer, wanted) = buying.popleft()
        pairs.append((seller, buyer, min(offered, wanted)))
        if offered > wanted:
            selling.appendleft((seller, offered - wanted))
        elif wanted > offered:
            buying.appendleft((buyer, wanted - offered))
    return pairs, dict(selling), dict(buying)


def _within_group(sellers: Lots, buyers: Lots, seed: str) -> tuple[list[Pair], Lots, Lots]:
    """(ii): rank each side by quantity, ties at random; pair equal quantities; then go down both lists."""

    def ranked(side: str, lots: Lots) -> list[tuple[str, int]]:
        return sorted(lots.items(), key=lambda each: (-each[1], draws.number(seed, f"{side} {each[0]}")))

    pairs = []
    unpaired = []
    buying = ranked("buyer", buyers)
    for seller, lots in ranked("seller", sellers):
        if equal := next((each for each in buying if each[1] == lots), None):
            buying.remove(equal)
            pairs.append((seller, equal[0], lots))
        else:
            unpaired.append((seller, lots))
    rest, sellers_left, buyers_left = down_the_lists(unpaired, buying)
    return pairs + rest, sellers_left, buyers_left


def match(sellers: Lots, buyers: Lots, depositories: Mapping[str, str], seed: str) -> list[Pair]:
    """Participants are matched, and then their accounts in order. An account with no depository is non-physical."""
    selling, buying = _by_participant(sellers, depositories), _by_participant(buyers, depositories)
    offered, wanted = ({name: sum(lots.values()) for name, lots in side.items()} for side in (selling, buying))
    pairs: list[Pair] = []
    for seller, buyer, lots in _match_participants(offered, wanted, depositories, seed):
        pairs += down_the_lists(_take(selling[seller], lots), _take(buying[buyer], lots))[0]
    return pairs


def _by_participant(side: Lots, depositories: Mapping[str, str]) -> dict[str, Lots]:
    """What each participant has at each depository, under the name of the first of its accounts there."""
    firsts, groups = dict[tuple[str, str | None], str](), dict[str, Lots]()
    for account, lots in side.items():
        if lots:
            first = firsts.setdefault((owner(account), depositories.get(account)), account)
            groups.setdefault(first, {})[account] = lots
    return groups


def _take(accounts: Lots, lots: int) -> list[tuple[str, int]]:
    taken = []
    for account, held in accounts.items():
        part = min(held, lots)
        taken.append((account, part))
        accounts[account], lots = held - part, lots - part
    return taken


def _match_participants(sellers: Lots, buyers: Lots, depositories: Mapping[str, str], seed: str) -> list[Pair]:
    pairs: list[Pair] = []

    def pair_off(selling: Lots, buying: Lots) -> tuple[Lots, Lots]:
        made, sellers_left, buyers_left = _within_group(selling, buying, seed)
        pairs.extend(made)
        return sellers_left, buyers_left

    def group(depository: str | None) -> tuple[Lots, Lots]:
        selling, buying = (
            {name: lots for name, lots in side.items() if lots and depositories.get(name) == depository}
            for side in (sellers, buyers)
        )
        return pair_off(selling, buying)

    left = [group(each) for each in sorted(set(depositories.values()))]
    across = pair_off(*({name: lots for each in left for name, lots in each[side].items()} for side in (0, 1)))  # (iii)
    non_physical = group(None)
    pair_off(across[0] | non_physical[0], across[1] | non_physical[1])  # (iv)
    return pairs
