"""The Merkle tree of RFC 9162, section 2.1."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from hashlib import sha256
from typing import TypeAlias

Node: TypeAlias = tuple[int, int, bytes]  # height, index among the nodes of that height, hash
Nodes: TypeAlias = Callable[[int, int], bytes]  # the hash of a full subtree, by height and index

EMPTY = sha256().digest()


def leaf_hashes(events: Iterable[tuple[int, str, int, str, bytes]]) -> list[bytes]:
    """A leaf binds an event's bytes to its position, stream, version and topic. No name holds a line break."""
    return [
        sha256(f"\0{seq}\n{stream}\n{version}\n{topic}\n".encode() + state).digest()
        for seq, stream, version, topic, state in events
    ]


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\1" + left + right).digest()


def full_subtrees(start: int, end: int) -> Iterator[tuple[int, int]]:
    """The (height, index) of the full subtrees that make up leaves `start` to `end`, largest first."""
    while start < end:
        height = (end - start).bit_length() - 1
        yield height, start >> height
        start += 1 << height


def _joined(peaks: Sequence[bytes]) -> bytes:
    root = peaks[-1] if peaks else EMPTY
    for peak in reversed(peaks[:-1]):
        root = node_hash(peak, root)
    return root


def range_root(nodes: Nodes, start: int, end: int) -> bytes:
    return _joined([nodes(*subtree) for subtree in full_subtrees(start, end)])


class Frontier:
    """The right edge of a tree, which is all that appending needs."""

    def __init__(self, size: int = 0, nodes: Nodes | None = None) -> None:
        self.size = size
        self._peaks = {height: nodes(height, index) for height, index in full_subtrees(0, size)} if nodes else {}

    def extend(self, leaves: Sequence[bytes], lowest: int = 64) -> list[Node]:
        """Append leaves. Returns the nodes that they complete, from height `lowest` up."""
        made: list[Node] = []
        level = list(leaves)
        height = 0
        first = self.size
        self.size += len(level)
        while level:
            if height >= lowest:
                made += [(height, index, each) for index, each in enumerate(level, first)]
            if first & 1:
                level.insert(0, self._peaks.pop(height))
            if len(level) & 1:
                self._peaks[height] = level.pop()
            pairs = iter(level)
            level = [sha256(b"\1" + left + right).digest() for left, right in zip(pairs, pairs, strict=True)]
            height = height + 1
            first = first >> 1
        return made

    def root(self) -> bytes:
        return _joined([self._peaks[height] for height in sorted(self._peaks, reverse=True)])


def _split(start: int, end: int) -> int:
    """Where the right subtree begins. The left is the largest full one that leaves something over."""
    left_height = (end - start - 1).bit_length() - 1
    return start + (1 << left_height)


def inclusion_proof(nodes: Nodes, index: int, size: int) -> list[bytes]:
    """RFC 9162, 2.1.3.1: the audit path of leaf `index`, counted from 0, in a tree of `size` leaves."""
    path, start, end = [], 0, size
    while end - start > 1:
        middle = _split(start, end)
        if index < middle:
            path.append(range_root(nodes, middle, end))
            end = middle
        else:
            path.append(range_root(nodes, start, middle))
            start = middle
    return path[::-1]


def is_included(leaf: bytes, index: int, size: int, path: Sequence[bytes], root: bytes) -> bool:
    """RFC 9162, 2.1.3.2."""
    if not 0 <= index < size:
        return False
    last, found = size - 1, leaf
    for sibling in path:
        if not last:
            return False
        if index & 1 or index == last:
            found = node_hash(sibling, found)
            while index and not index & 1:
                index = index >> 1
                last = last >> 1
        else:
            found = node_hash(found, sibling)
        index = index >> 1
        last = last >> 1
    return not last and found == root


def consistency_proof(nodes: Nodes, old_size: int, new_size: int) -> list[bytes]:
    """RFC 9162, 2.1.4.1: what shows that the tree of `new_size` leaves begins with the tree of `old_size`.

    The proof is empty where the RFC defines none: from the empty tree, and between equal sizes.
    """
    if not 0 <= old_size <= new_size:
        raise ValueError(f"a tree of {new_size} leaves cannot extend one of {old_size}")
    if not old_size:
        return []
    proof, start, end = [], 0, new_size
    while end != old_size:
        middle = _split(start, end)
        if old_size <= middle:
            proof.append(range_root(nodes, middle, end))
            end = middle
        else:
            proof.append(range_root(nodes, start, middle))
            start = middle
    if start:  # otherwise this subtree is the old tree, whose root the verifier has
        proof.append(range_root(nodes, start, end))
    return proof[::-1]


def is_consistent(old_size: int, old_root: bytes, new_size: int, new_root: bytes, proof: Sequence[bytes]) -> bool:
    """RFC 9162, 2.1.4.2. With an empty proof, a tree also extends itself and the empty tree."""
    if not 0 <= old_size <= new_size or any(len(each) != len(EMPTY) for each in proof):
        return False
    if old_size == new_size and old_root != new_root:
        return False
    if not old_size:
        return not proof and old_root == EMPTY
    if old_size == new_size:
        return not proof
    if not proof:
        return False
    old_is_full = old_size.bit_count() == 1
    shared, *siblings = [old_root, *proof] if old_is_full else proof
    index, last = old_size - 1, new_size - 1
    while index & 1:
        index, last = index >> 1, last >> 1
    old_found = new_found = shared
    for sibling in siblings:
        if not last:
            return False
        if index & 1 or index == last:
            old_found, new_found = node_hash(sibling, old_found), node_hash(sibling, new_found)
            while index and not index & 1:
                index, last = index >> 1, last >> 1
        else:
            new_found = node_hash(new_found, sibling)
        index, last = index >> 1, last >> 1
    return not last and (old_found, new_found) == (old_root, new_root)
