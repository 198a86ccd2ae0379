"""What a recalculation found: the sums that differ, each with its cause."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.books.archive import Past, StoredArchive
from ledger.disputes.recalculation import Key, Totals, add_up
from ledger.model.amounts import ZERO, rounded
from ledger.model.event import TOPICS
from ledger.model.oversight.disputes import Difference
from ledger.model.trades.registration import TradeNovated

CORRECTED, UNEXPLAINED, AMENDED = "corrected rule", "unexplained", ""  # a what-if's rows have only the one cause
MAX_NOTES = 200


class Outcome:
    """What was recorded after event `fork`, and by how much each cause would change it."""

    def __init__(self, past: Past, fork: int) -> None:
        self._before = StoredArchive(past.log, past.projections, lambda: fork)
        self._recorded: Totals = defaultdict(Decimal)
        self._changes = defaultdict[str, Totals](lambda: defaultdict(Decimal))
        self.findings: list[str] = []

    def add(self, recorded: Totals, cause: str, before: Totals, after: Totals) -> None:
        for key, amount in recorded.items():
            self._recorded[key] += amount
        for key in {*before, *after}:
            if change := _sum(after, key) - _sum(before, key):
                self._changes[cause][key] += change

    def differences(self) -> Iterator[tuple[Difference, str]]:
        found = ((key, cause, change) for cause, totals in self._changes.items() for key, change in totals.items())
        earlier: dict[tuple[str, date], Totals] = {}
        for key, cause, change in sorted(each for each in found if each[2]):
            account, day, _, _ = key
            if (account, day) not in earlier:
                earlier[account, day] = self._before_the_fork(account, day)
            was = _sum(self._recorded, key) + _sum(earlier[account, day], key)
            yield Difference(*key, was, was + change), cause

    def _before_the_fork(self, account: str, day: date) -> Totals:
        """A sum is of its whole day, wherever in that the recalculation began."""
        totals: Totals = defaultdict(Decimal)
        add_up(totals, self._before.about(account, day, day, [each for each in TOPICS if each != TradeNovated.topic]))
        return totals

    @property
    def notes(self) -> tuple[str, ...]:
        if len(self.findings) <= MAX_NOTES:
            return tuple(self.findings)
        return (*self.findings[:MAX_NOTES], f"and {len(self.findings) - MAX_NOTES} more")


def _sum(totals: Totals, key: Key) -> Decimal:
    *_, asset = key
    return rounded(totals.get(key, ZERO), asset)
