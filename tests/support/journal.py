"""A ledger driven by a tiny journal, so that a test reads like the day it describes.

    book.load('''
        2024-04-24T10:00  admit participant=A
                          admit participant=B
                          trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=3 price=17000
    ''')
    assert book.rows("positions", "account net") == ["A/house 3", "B/house -3"]

A line may start with a time, which holds until the next one does. Fields are those of the JSON Lines format.
"""

import shlex
from collections import defaultdict
from datetime import datetime
from decimal import Decimal

import pytest

from ledger import Ledger, Refusal
from ledger.model.amounts import plain


def cell(value):
    """Numbers with no trailing zeros, times in Hong Kong to the minute if they can be, and "-" for nothing."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal):
        return f"{plain(value):f}"
    if isinstance(value, datetime):
        return value.replace(tzinfo=None).isoformat().removesuffix(":00")
    return "-" if value in (None, "") else str(value)


class Book:
    def __init__(self, db, house="HKCC"):
        self.db, self.ledger, self.at = db, Ledger.init(db, house), None

    def commands(self, journal):
        found = []
        for words in filter(None, (shlex.split(line, comments=True) for line in journal.splitlines())):
            if words[0][0].isdigit():
                self.at = words.pop(0)
            if words:
                found.append({"type": words[0], "at": self.at} | dict(word.split("=", 1) for word in words[1:]))
        return found

    def load(self, journal, **options):
        return self.ledger.submit(*self.commands(journal), **options)

    def refusal(self, journal):
        """Why a journal is refused. It must leave the ledger as it was."""
        head, at = self.seq, self.at
        with pytest.raises(Refusal) as refused:
            self.load(journal)
        assert self.seq == head
        self.at = at
        return str(refused.value)

    @property
    def seq(self):
        return self.ledger.head().known_at

    def _matching(self, view, where, filters):
        rows = self.ledger.view(view, **filters).rows
        return [row for row in rows if all(cell(row[name]) == value for name, value in (where or {}).items())]

    def rows(self, view, columns, where=None, **filters):
        """Some columns of the rows whose cells equal those in `where`, a string a row, sorted."""
        return sorted(
            " ".join(cell(row[name]) for name in columns.split()) for row in self._matching(view, where, filters)
        )

    def sums(self, view, by, where=None, column="amount", **filters):
        """Totals that are not zero, by some columns."""
        totals = defaultdict(Decimal)
        for row in self._matching(view, where, filters):
            totals[" ".join(cell(row[name]) for name in by.split())] += row[column]
        return {key: cell(total) for key, total in totals.items() if total}

    def told(self, topic, **filters):
        """The rows of `history` whose topics start so."""
        return [row for row in self.ledger.history(**filters).rows if row["topic"].startswith(topic)]

    def require_sound(self):
        """Hashes, sums, snapshots and projections hold, and every decision comes out the same again."""
        assert [check for check in self.ledger.verify().checks if not check.passed] == []
        replayed = self.ledger.replay()
        assert (replayed.rows, replayed.notes) == ([], ())
