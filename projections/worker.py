"""Projections written by a second process, so that a large load, rebuild or check uses a second core.

The worker holds the transaction. If its parent dies, it reads the end of its input and rolls back.
"""

import gc
import os
import pickle
import signal
import sqlite3
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from decimal import setcontext
from pathlib import Path
from queue import Queue
from threading import Thread
from typing import IO, Any, Protocol, TypeVar, TypeVarTuple

from ledger.model.amounts import EXACT
from ledger.model.event import Event, Record
from ledger.model.trades.registration import TradeRegistered
from ledger.store import mapper
from ledger.store.log import Head
from projections.database import Projections, Stored

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

WORTHWHILE = 40_000  # events; below this, starting a process costs more than it saves
MOST_WAITING = 12  # batches that the worker has taken in and not yet written


class Projecting(Protocol):
    """What a writer needs of the projections, in this process or the other."""

    def writing(self) -> AbstractContextManager[None]: ...

    def reset(self) -> None: ...

    def apply(self, records: Sequence[Record[Event]], stored: Stored = ()) -> None: ...

    def reach(self, head: Head) -> None: ...

    def ask(self, query: Callable[[sqlite3.Connection, *Arguments], T], *arguments: *Arguments) -> T: ...


def for_events(projections: Projections, count: int) -> Projecting:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if count > WORTHWHILE and cores > 1 and sys.executable:
        return Worker(projections.path, projections.scratch)
    return projections


class Worker:
    def __init__(self, path: Path, scratch: bool) -> None:
        self._command = [sys.executable, "-P", "-m", __name__, str(path), "scratch" if scratch else "kept"]

    @contextmanager
    def writing(self) -> Iterator[None]:
        # The child must import the same code as this process did, wherever that was found.
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(each or "." for each in sys.path)}
        process = subprocess.Popen(self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        assert process.stdin and process.stdout
        self._requests, self._replies = process.stdin, process.stdout
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):  # a larger pipe only saves waiting
                fcntl.fcntl(self._requests, fcntl.F_SETPIPE_SZ, 1 << 20)
        try:
            yield
            self._call("commit")
        finally:
            with suppress(OSError):
                self._requests.close()
            self._replies.close()
            process.wait()

    def reset(self) -> None:
        self._send("reset")

    def apply(self, records: Sequence[Record[Event]], stored: Stored = ()) -> None:
        unused = TradeRegistered.topic  # no table is made from these, and they are half of a load of trades
        self._send("apply", [each for each in stored if each[0] != unused])

    def reach(self, head: Head) -> None:
        self._send("reach", head)  # it works on while the log commits

    def ask(self, query: Callable[[sqlite3.Connection, *Arguments], T], *arguments: *Arguments) -> T:
        found: T = self._call("ask", query, *arguments)
        return found

    def _send(self, *request: object) -> None:
        try:
            pickle.dump(request, self._requests, pickle.HIGHEST_PROTOCOL)
            self._requests.flush()
        except BrokenPipeError:
            self._reply()  # the worker has stopped, and has left word of why

    def _call(self, *request: object) -> Any:
        self._send(*request)
        return self._reply()

    def _reply(self) -> Any:
        try:
            reply = pickle.load(self._replies)
        except EOFError:
            raise sqlite3.OperationalError("the process that writes the projections has stopped") from None
        if isinstance(reply, Exception):
            raise reply
        return reply


def _requests(pipe: IO[bytes]) -> Iterator[tuple[Any, ...]]:
    """Up to the commit. A thread takes them in early, so that the parent need not wait while this process is busy."""
    waiting = Queue[tuple[Any, ...] | Exception](MOST_WAITING)

    def take_in() -> None:
        try:
            while True:
                waiting.put(pickle.load(pipe))
        except Exception as error:
            waiting.put(error)

    Thread(target=take_in, daemon=True).start()
    while (request := waiting.get()) != ("commit",):
        if isinstance(request, Exception):
            raise request
        yield request


def _serve(projections: Projections, pipe: IO[bytes], reply: Callable[[object], None]) -> None:
    with projections.writing():
        for request in _requests(pipe):
            match request:
                case ("apply", stored):
                    projections.apply([mapper.decode(topic, state, "") for topic, state in stored])
                case ("reset",):
                    projections.reset()
                case ("reach", head):
                    projections.reach(head)
                case ("ask", *arguments):
                    reply(projections.ask(*arguments))


def _main(path: str, mode: str) -> None:
    def reply(value: object) -> None:
        with suppress(BrokenPipeError):
            sys.stdout.buffer.write(pickle.dumps(value))
            sys.stdout.buffer.flush()

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    gc.set_threshold(200_000)
    setcontext(EXACT)
    # Not `sys.stdin`, which Python could not close at its exit while the thread is reading it.
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    try:
        with closing(Projections(Path(path), scratch=mode == "scratch")) as projections:
            _serve(projections, pipe, reply)
    except (EOFError, pickle.UnpicklingError):
        return
    except Exception as error:  # whatever it is, the parent raises it
        reply(error)
    else:
        reply(None)


if __name__ == "__main__":
    _main(*sys.argv[1:])
