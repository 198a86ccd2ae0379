"""The log as an `eventsourcing` application: its repository, its notification log, and events for followers."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NoReturn

from eventsourcing.application import Application
from eventsourcing.persistence import ApplicationRecorder, EventStore, Mapper, StoredEvent
from eventsourcing.utils import Environment, register_topic
from msgspec import structs

from ledger.model.aggregate import Aggregate
from ledger.model.event import Event, Record
from ledger.model.vocabulary import AGGREGATES, TOPICS
from ledger.store import mapper
from ledger.store.backend import Backend, only_by_command
from ledger.store.log import Log, connect


class LedgerEvent:
    """A stored event as `eventsourcing` hands it round. Each topic has a subclass.

    A follower reads with its own mapper, which makes the topic's class without calling it, and gives it the stored
    JSON's fields as attributes. So `record` is decoded from those, unless the ledger's own mapper has set it.
    """

    topic: ClassVar[str]  # as stored
    originator_id: str  # its stream
    originator_version: int

    def __init__(self, originator_id: str, originator_version: int, record: Record[Event]) -> None:
        self.originator_id, self.originator_version, self.record = originator_id, originator_version, record

    @cached_property
    def record(self) -> Record[Event]:
        """The event, with its number, the times at which it was booked and stored, and its command."""
        names = (field.name for field in structs.fields(Record))
        stored = {name: vars(self)[name] for name in names if name in vars(self)}
        return mapper.decode(self.topic, mapper.encode(stored), stored["seq"])

    @property
    def event(self) -> Event:
        return self.record.event

    def mutate(self, aggregate: Aggregate | None) -> Aggregate | None:
        """How the repository folds a stream. Some streams, such as a command's, have no aggregate."""
        if not (kind := AGGREGATES.get(self.event.family)):
            return None
        aggregate = aggregate or kind.started_by(self.event)
        aggregate.take(self.record)
        aggregate.version = self.originator_version
        return aggregate


def _event_class(topic: str) -> type[LedgerEvent]:
    name = TOPICS[topic].__name__ if topic in TOPICS else LedgerEvent.__name__
    made = type(name, (LedgerEvent,), {"topic": topic})
    register_topic(topic, made)
    return made


EVENT_CLASSES = {topic: _event_class(topic) for topic in (*TOPICS, *mapper.UPCASTS)}


class LedgerMapper(Mapper[str]):
    def to_domain_event(self, stored_event: StoredEvent) -> LedgerEvent:
        stream, version = str(stored_event.originator_id), stored_event.originator_version
        return EVENT_CLASSES[stored_event.topic](stream, version, mapper.decode_stored(stored_event))

    def to_stored_event(self, domain_event: object) -> NoReturn:
        raise only_by_command()


class _StandingEvents(EventStore[str]):
    """What the repository folds. The notification log is not filtered: a follower needs every number."""

    def __init__(self, mapper: Mapper[str], log: Log) -> None:
        super().__init__(mapper, log.backend.events)
        self._log = log

    def get(self, *arguments: Any, **options: Any) -> Iterator[Any]:
        events: list[Any] = list(super().get(*arguments, **options))
        undos = self._log.refresh_undos()
        return (each for each in events if undos.stands(each.record.seq))


class LedgerApplication(Application[str]):
    """Each ledger has a subclass that knows where it is, since a runner makes its own instance from the class."""

    name = "clearledger"
    log_section_size = 1000
    target: ClassVar[str]

    def __init__(self, env: Mapping[str, str] | None = None, backend: Backend | None = None) -> None:
        """It shares an open ledger's `backend`, or else connects by itself."""
        self._backend = backend or connect(self.target)
        self._owns_backend = backend is None
        super().__init__(env)

    def construct_env(self, name: str, env: Mapping[str, str] | None = None) -> Environment:
        """No setting is taken from outside: one meant for a follower must not turn on a cache or a cipher here."""
        return Environment(name, {})

    def construct_recorder(self) -> ApplicationRecorder:
        return self._backend.events

    def construct_mapper(self) -> Mapper[str]:
        return LedgerMapper(self.construct_transcoder())

    def construct_event_store(self) -> EventStore[str]:
        return _StandingEvents(self.mapper, Log(self._backend))

    def save(self, *objs: Any, **kwargs: Any) -> NoReturn:
        raise only_by_command()

    def close(self) -> None:
        super().close()
        if self._owns_backend:
            self._backend.close()


def application_on(target: str, backend: Backend) -> LedgerApplication:
    location = target if "://" in target else str(Path(target).absolute())  # the working folder can change
    kind = type(LedgerApplication.__name__, (LedgerApplication,), {"name": LedgerApplication.name, "target": location})
    application: LedgerApplication = kind(backend=backend)
    return application
