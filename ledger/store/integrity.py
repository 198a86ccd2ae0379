"""Recompute the tree from the stored bytes, and compare every stored hash with it."""

from collections.abc import Iterator, Sequence

from ledger.store import merkle
from ledger.store.backend import Row
from ledger.store.log import STORED_HEIGHT, Log


class TreeCheck:
    def __init__(self, log: Log) -> None:
        self._log, self._frontier = log, merkle.Frontier()
        self.head = log.head()
        self.faults: list[str] = []

    def pages(self) -> Iterator[list[Row]]:
        """The stored rows up to the head, each page checked before it is given."""
        last = 0
        for rows in self._log.scan(0, self.head.seq):
            try:
                leaves = merkle.leaf_hashes([row[:5] for row in rows])
            except TypeError:  # an edit made in SQL can leave text where bytes were
                leaves = merkle.leaf_hashes([(*row[:4], row[4] if isinstance(row[4], bytes) else b"") for row in rows])
            if rows[-1][0] - last != len(rows) or leaves != [row[5] for row in rows]:
                self._locate(last, rows, leaves)
            self.saw(rows, leaves)
            if not self.faults:
                self._compare_tree(last, leaves)
            last = rows[-1][0]
            yield rows
        self._check_ends(last)

    def saw(self, rows: Sequence[Row], leaves: Sequence[bytes]) -> None:
        """For a subclass that also compares the leaves with something kept elsewhere."""

    def _locate(self, last: int, rows: Sequence[Row], leaves: Sequence[bytes]) -> None:
        for (seq, stream, _, _, _, stored_leaf), leaf in zip(rows, leaves, strict=True):
            if seq != last + 1:
                self.faults.append(_missing(last + 1, seq - 1))
            if leaf != stored_leaf:
                self.faults.append(f"event {seq} on {stream} does not match its hash: it was edited or moved")
            last = seq

    def _compare_tree(self, last: int, leaves: Sequence[bytes]) -> None:
        sql = self._log.backend.sql
        end = last + len(leaves)
        nodes = []
        heads = sql("SELECT size, root FROM tree_heads WHERE size > ? AND size <= ? ORDER BY size", [last, end])
        for size, root in (*heads, (end, None)):
            nodes += self._frontier.extend(leaves[self._frontier.size - last : size - last], STORED_HEIGHT)
            if root is not None and root != self._frontier.root():
                self.faults.append(f"the first {size} events do not give the root that was recorded for them")
                break
        self._compare_nodes(nodes)

    def _compare_nodes(self, nodes: Sequence[merkle.Node]) -> None:
        statement = "SELECT place, hash FROM tree_nodes WHERE height = ? AND place >= ? AND place <= ?"
        for height in sorted({height for height, _, _ in nodes}):
            made = {place: digest for level, place, digest in nodes if level == height}
            stored = dict(self._log.backend.sql(statement, [height, min(made), max(made)]))
            for place, digest in made.items():
                if stored.get(place) != digest:
                    first, last = (place << height) + 1, (place + 1) << height
                    self.faults.append(f"events {first} to {last} do not match the tree")
                    return

    def _check_ends(self, last: int) -> None:
        sql = self._log.backend.sql
        if last < self.head.seq:
            self.faults.append(_missing(last + 1, self.head.seq))
        unheaded = "notification_id < 1 OR notification_id > (SELECT coalesce(max(size), 0) FROM tree_heads)"
        for (seq,) in sql(f"SELECT notification_id FROM stored_events WHERE {unheaded} LIMIT 1"):
            self.faults.append(f"event {seq} lies outside the tree")
        if self.faults:
            return
        gapped = "SELECT originator_id FROM stored_events GROUP BY 1 HAVING max(originator_version) <> count(*) LIMIT 1"
        for (stream,) in sql(gapped):
            self.faults.append(f"stream {stream} has a gap in its versions")


def _missing(first: int, last: int) -> str:
    return f"event {first} is missing" if first == last else f"events {first} to {last} are missing"
