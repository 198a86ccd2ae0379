"""A load's events on their way to the log, the projections and the snapshots."""

from msgspec import structs

from ledger.clearing.engine import State
from ledger.model.event import Event, Record
from ledger.model.provenance import Provenance
from ledger.store import snapshots
from ledger.store.log import Head, Log
from projections.worker import Projecting

BATCH = 4096  # events written together, when one command makes many
SNAPSHOT_AFTER = 1000  # the most events that the next writer should have to fold


def is_soon_folded(events: int) -> bool:
    return events <= SNAPSHOT_AFTER


class StoredTooSoon(Exception):
    """Some events of a command were stored, and they do not stand. Only the whole transaction can be taken back."""


class Storing:
    def __init__(self, log: Log, projections: Projecting, head: int, snapshot: int, provenance: Provenance) -> None:
        self._log, self._projections, self._provenance = log, projections, provenance
        self.first = head + 1
        self.snapshot = snapshot  # the event at which the latest was taken
        self._last = head  # of the commands that have been accepted
        self._waiting: list[Record[Event]] = []
        self._early = 0  # how many are stored of the command that is being decided

    def add(self, records: list[Record[Event]]) -> None:
        """All the records of a command that has been accepted."""
        self._waiting += records[self._early :] if self._early else records
        self._last, self._early = records[-1].seq, 0

    def add_early(self, so_far: list[Record[Event]]) -> None:
        """A close makes many events. Other processes can store these while this one decides the rest."""
        self.flush()
        self._store(so_far[self._early :])
        self._early = len(so_far)

    def require_none_early(self) -> None:
        if self._early:
            raise StoredTooSoon

    def flush(self) -> int:
        """Returns the last event that the rules may look up."""
        for start in range(0, len(self._waiting), BATCH):
            self._store(self._waiting[start : start + BATCH])
        self._waiting.clear()
        return self._last

    def _store(self, records: list[Record[Event]]) -> None:
        if records[0].seq == self.first:
            records[0] = structs.replace(records[0], load=self._provenance)
        self._projections.apply(records, self._log.append(records))

    def restore(self) -> State:
        """The state as of the last command accepted."""
        self.require_none_early()
        state = snapshots.state_at(self._log, self.flush())
        if not is_soon_folded(state.seq - self.snapshot):
            self.save(state)
        return state

    def save(self, state: State, *, keep: bool = False) -> None:
        self.snapshot = self.flush()
        self._projections.add_up()  # a second process does that while this one goes on
        snapshots.save(self._log, state, keep=keep)

    def finish(self, state: State) -> Head:
        if not is_soon_folded(self.flush() - self.snapshot) or not self.snapshot:
            self.save(state)
        tip = self._log.tip()
        self._projections.reach(tip)
        return tip
