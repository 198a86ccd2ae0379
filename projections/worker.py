"""Projections written by a second process, so that a large load, rebuild or check uses a second core."""

import sqlite3
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar, TypeVarTuple

from ledger.model.event import Event, Record
from ledger.model.trades.registration import TradeRegistered
from ledger.store import child, mapper
from ledger.store.child import Child, Reply, Request
from ledger.store.log import Head
from projections.database import Projections, Stored

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

WORTHWHILE = 40_000  # events; below this, starting a process costs more than it saves


class Projecting(Protocol):
    """What a writer needs of the projections, in this process or the other."""

    def writing(self) -> AbstractContextManager[None]: ...

    def reset(self) -> None: ...

    def apply(self, records: Sequence[Record[Event]], stored: Stored = ()) -> None: ...

    def add_up(self) -> None: ...

    def reach(self, head: Head) -> None: ...

    def ask(self, query: Callable[[sqlite3.Connection, *Arguments], T], *arguments: *Arguments) -> T: ...


def for_events(projections: Projections, count: int) -> Projecting:
    if count > WORTHWHILE and child.has_another_core():
        return Worker(projections.path, projections.scratch)
    return projections


class Worker:
    def __init__(self, path: Path, scratch: bool) -> None:
        self._child = Child("the projections", __name__, str(path), "scratch" if scratch else "kept")

    def writing(self) -> AbstractContextManager[None]:
        return self._child.running()

    def reset(self) -> None:
        self._child.tell("reset")

    def apply(self, records: Sequence[Record[Event]], stored: Stored = ()) -> None:
        unused = TradeRegistered.topic  # no table is made from these, and they are half of a load of trades
        self._child.tell("apply", [each for each in stored if each[0] != unused])

    def add_up(self) -> None:
        self._child.tell("add_up")

    def reach(self, head: Head) -> None:
        self._child.tell("reach", head)  # it works on while the log commits

    def ask(self, query: Callable[[sqlite3.Connection, *Arguments], T], *arguments: *Arguments) -> T:
        found: T = self._child.ask("ask", query, *arguments)
        return found


def _work(path: str, mode: str, requests: Iterator[Request], reply: Reply) -> None:
    with closing(Projections(Path(path), scratch=mode == "scratch")) as projections, projections.writing():
        for request in requests:
            match request:
                case ("apply", stored):
                    projections.apply([mapper.decode(topic, state, "") for topic, state in stored])
                case ("reset",):
                    projections.reset()
                case ("add_up",):
                    projections.add_up()
                case ("reach", head):
                    projections.reach(head)
                case ("ask", *arguments):
                    reply(projections.ask(*arguments))


if __name__ == "__main__":
    child.serve(partial(_work, sys.argv[1], sys.argv[2]))
