"""Random draws that anyone can repeat from the seed in the event. docs/rules.md gives the method."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping
from hashlib import sha256
from itertools import accumulate


def seed_of(*parts: str) -> str:
    return sha256("\n".join(parts).encode()).hexdigest()[:32]


def number(seed: str, label: object) -> int:
    """256 random bits. Sorting names by their numbers shuffles them."""
    return int.from_bytes(sha256(f"{seed}\n{label}".encode()).digest())


def sample(seed: str, lots: Mapping[str, int], count: int) -> dict[str, int]:
    """Draw `count` of the lots, each equally likely, by a partial Fisher-Yates shuffle of them in order of name."""
    names = sorted(lots)
    ends = list(accumulate(lots[name] for name in names))
    total = ends[-1]
    drawn = Counter[str]()
    swapped = dict[int, int]()
    draws = min(count, total - count)  # for more than half, it is those left out that are drawn
    for turn in range(draws):
        pick = turn + number(seed, turn) % (total - turn)
        drawn[names[bisect_right(ends, swapped.get(pick, pick))]] += 1
        swapped[pick] = swapped.pop(turn, turn)
    shares = {name: drawn[name] if draws == count else lots[name] - drawn[name] for name in names}
    return {name: share for name, share in shares.items() if share}
