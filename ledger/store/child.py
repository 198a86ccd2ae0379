"""A second process that holds a transaction for its parent, so that a large job uses another core.

It takes requests in order. If its parent dies or gives up, it reads the end of its input and rolls back.
"""

import gc
import os
import pickle
import signal
import sqlite3
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import setcontext
from queue import Queue
from threading import Thread
from typing import IO, Any, TypeAlias

from ledger.model.amounts import EXACT

Request: TypeAlias = tuple[Any, ...]
Reply: TypeAlias = Callable[[object], None]

MOST_WAITING = 8  # requests that the child has taken in and not yet carried out
TURN_SECONDS = 0.0003  # the parent waits while the thread that takes them in waits for its turn
PIPE_BYTES = 1 << 20
NICENESS = 5
COMMIT = ("commit",)


def has_another_core() -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores > 1 and bool(sys.executable)


class Child:
    """The parent's end. `module` runs as a script, and calls `serve`."""

    def __init__(self, job: str, module: str, *arguments: str) -> None:
        self._job, self._command = job, [sys.executable, "-P", "-m", module, *arguments]
        self._asked = self._answered = 0
        self._answers: dict[int, Any] = {}  # by the number of the question, until each is wanted

    @contextmanager
    def running(self) -> Iterator[None]:
        """It commits at the end, unless something is raised."""
        # The child must import the same code as this process did, wherever that was found.
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(each or "." for each in sys.path)}
        process = subprocess.Popen(self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        assert process.stdin and process.stdout
        self._requests, self._replies = process.stdin, process.stdout
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):  # a larger pipe only saves waiting
                fcntl.fcntl(self._requests, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        try:
            yield
            self.ask(*COMMIT)
        except KeyboardInterrupt:
            process.kill()  # it may be waiting for a lock
            raise
        finally:
            with suppress(OSError):
                self._requests.close()
            self._replies.close()
            process.wait()

    def tell(self, *request: object) -> None:
        """For a request that has no reply."""
        try:
            pickle.dump(request, self._requests, pickle.HIGHEST_PROTOCOL)
            self._requests.flush()
        except BrokenPipeError:  # the child has stopped, and has left word of why
            while True:
                self._read_reply()

    def ask_ahead(self, *request: object) -> Callable[[], Any]:
        """The parent can go on working. What this returns waits for the reply."""
        self.tell(*request)
        self._asked = number = self._asked + 1

        def answer() -> Any:
            while self._answered < number:
                self._read_reply()
            return self._answers.pop(number)

        return answer

    def ask(self, *request: object) -> Any:
        return self.ask_ahead(*request)()

    def _read_reply(self) -> None:
        try:
            reply = pickle.load(self._replies)
        except (EOFError, pickle.UnpicklingError):
            raise sqlite3.OperationalError(f"the process that writes {self._job} has stopped") from None
        if isinstance(reply, Exception):
            raise reply
        self._answered += 1
        self._answers[self._answered] = reply


def serve(work: Callable[[Iterator[Request], Reply], None]) -> None:
    """The child's end. `work` takes the requests up to the commit, inside its transaction."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    if hasattr(os, "nice"):  # with fewer cores than processes, the parent is the one that all the rest wait for
        os.nice(NICENESS)
    gc.set_threshold(200_000)
    sys.setswitchinterval(TURN_SECONDS)
    setcontext(EXACT)
    # Not `sys.stdin`, which Python could not close at its exit while a thread is reading it.
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb", PIPE_BYTES)
    with _replying() as reply:
        try:
            work(_requests(pipe), reply)
        except (EOFError, pickle.UnpicklingError):
            return
        except Exception as error:  # whatever it is, the parent raises it
            reply(error)
        else:
            reply(None)


def _requests(pipe: IO[bytes]) -> Iterator[Request]:
    """A thread takes them in early, so that the parent need not wait while this process is busy."""
    waiting = Queue[Request | Exception](MOST_WAITING)

    def take_in() -> None:
        try:
            while True:
                waiting.put(pickle.load(pipe))
        except Exception as error:
            waiting.put(error)

    Thread(target=take_in, daemon=True).start()
    while (request := waiting.get()) != COMMIT:
        if isinstance(request, Exception):
            raise request
        yield request


@contextmanager
def _replying() -> Iterator[Reply]:
    """A thread sends them. A long reply that the parent has not come for must not stop the work that it waits on."""
    waiting = Queue[bytes]()

    def send_out() -> None:
        with suppress(BrokenPipeError), os.fdopen(os.dup(sys.stdout.fileno()), "wb") as pipe:
            while reply := waiting.get():
                pipe.write(reply)
                pipe.flush()

    sender = Thread(target=send_out)
    sender.start()
    try:
        yield lambda value: waiting.put(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
    finally:
        waiting.put(b"")
        sender.join()
