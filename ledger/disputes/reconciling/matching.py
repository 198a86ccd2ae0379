"""Match two lists of trades one to one. Every step hashes or sorts, so none is slower for equal trades."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from operator import attrgetter
from typing import TypeAlias

from msgspec import Struct

TERMS = ("price", "quantity", "side", "account", "series", "day")  # in the order in which a difference is looked for
NUMBERS = ("price", "quantity")


class Side(Struct, gc=False):
    """One side of a trade."""

    account: str
    side: str
    series: str
    quantity: int
    price: Decimal
    day: date | None  # its clearing day
    trade: str
    at: datetime | None
    place: int  # its line in the file, or its event in the ledger
    fee: Decimal | None = None  # as the file gives it, for all its lots
    second: int | None = None  # `at` as whole numbers, which are quick to hash
    minute: int | None = None

    def __post_init__(self) -> None:
        if self.at:
            self.second = int(self.at.timestamp())
            self.minute = self.second // 60


Pair: TypeAlias = tuple[Side, Side]  # the file's, and the ledger's


def differences(pair: Pair) -> list[str]:
    theirs, ours = pair
    return [name for name in TERMS if getattr(theirs, name) != getattr(ours, name)]


class Matching:
    """What is paired, and what is left of each list."""

    def __init__(self, theirs: Sequence[Side], ours: Sequence[Side]) -> None:
        self.theirs, self.ours = list(theirs), list(ours)
        self.same: list[Pair] = []
        self.differing: list[Pair] = []

    def _pair(self, names: Sequence[str], loose: str = "") -> list[Pair]:
        """Pair those that agree in all these fields. Where `loose` is a number, the nearest in it are paired."""
        key = attrgetter(*names)
        if not self.theirs or set(map(key, self.theirs)).isdisjoint(map(key, self.ours)):
            return []
        theirs, ours = _grouped(self.theirs, key), _grouped(self.ours, key)
        pairs: list[Pair] = []
        for shared, own in theirs.items():
            if others := ours.get(shared):
                pairs += _nearest(own, others, loose) if loose in NUMBERS else zip(own, others, strict=False)
        taken = {id(side) for pair in pairs for side in pair}
        self.theirs = [side for side in self.theirs if id(side) not in taken]
        self.ours = [side for side in self.ours if id(side) not in taken]
        return pairs

    def pair_equal(self, *also: str) -> None:
        self.same += self._pair((*TERMS, *also))

    def pair_near(self, *also: str) -> None:
        """Those in which only one thing differs."""
        for loose in TERMS:
            self.differing += self._pair([*(name for name in TERMS if name != loose), *also], loose)

    def pair_by_id(self) -> None:
        """Whatever else differs."""
        self.differing += self._pair(("trade", "side")) + self._pair(("trade",))

    def pair_by_terms(self) -> None:
        """Times only choose among equal trades: two systems seldom have the same clock."""
        clocks = [("second",), ("minute",)] if any(side.at for side in self.theirs) else []
        for clock in (*clocks, ()):
            self.pair_equal(*clock)
        for clock in (*clocks[1:], ()):
            self.pair_near(*clock)


def _grouped(sides: Sequence[Side], key: Callable[[Side], Hashable]) -> dict[Hashable, list[Side]]:
    groups = defaultdict[Hashable, list[Side]](list)
    for side in sides:
        groups[key(side)].append(side)
    return groups


def _nearest(theirs: list[Side], ours: list[Side], name: str) -> Iterator[Pair]:
    """Both lists in order of a number. The longer one skips an item while it can spare one and the next is nearer."""
    figure = attrgetter(name)
    is_ours_longer = len(ours) >= len(theirs)
    few, many = (sorted(each, key=figure) for each in ((theirs, ours) if is_ours_longer else (ours, theirs)))
    place, spare = 0, len(many) - len(few)
    for side in few:
        while spare and abs(figure(many[place + 1]) - figure(side)) <= abs(figure(many[place]) - figure(side)):
            place, spare = place + 1, spare - 1
        yield (side, many[place]) if is_ours_longer else (many[place], side)
        place += 1


def match(theirs: Sequence[Side], ours: Sequence[Side], note: Callable[[str], None]) -> Matching:
    """By id where both lists have it, and otherwise by terms."""
    shared = {side.trade for side in theirs} & {side.trade for side in ours}
    by_id = Matching(*([side for side in each if side.trade in shared] for each in (theirs, ours)))
    by_id.pair_equal("trade")
    by_id.pair_near("trade")
    if by_id.theirs and _is_coincidence(by_id, shared, theirs, ours):
        note("some ids in the file are also the ledger's, but for other trades, so all were matched by their terms")
        shared, by_id = set(), Matching((), ())
    by_id.pair_by_id()
    rest = Matching(*([side for side in each if side.trade not in shared] for each in (theirs, ours)))
    rest.pair_by_terms()
    rest.same += by_id.same
    rest.differing += by_id.differing
    rest.theirs += by_id.theirs
    rest.ours += by_id.ours
    return rest


def _is_coincidence(by_id: Matching, shared: set[str], theirs: Sequence[Side], ours: Sequence[Side]) -> bool:
    """Two systems can each number their trades from 1. Then most ids lead astray, and the terms do better."""
    found = len(by_id.same) + len(by_id.differing)
    if found >= len(by_id.theirs):
        return False
    by_terms = Matching([side for side in theirs if side.trade in shared], ours)
    by_terms.pair_equal()
    return len(by_terms.same) > found
