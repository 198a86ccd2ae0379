"""What one running server keeps, and who is asking it."""

import secrets
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime, timedelta
from functools import partial
from time import monotonic
from typing import cast

from flask import abort, current_app, g, request
from msgspec import Struct
from werkzeug.exceptions import TooManyRequests

from ledger.books import tokens
from ledger.books.books import Books, now
from ledger.books.tokens import Holder
from ledger.books.writer import Writer
from ledger.disputes.what_if import replay_claim
from ledger.evidence.signing import PrivateKey
from ledger.model.oversight.disputes import Replay
from ledger.model.refusal import Refusal
from ledger.model.wording import can_be_name
from ledger.store.backend import Busy
from ledger.views.filters import RANGE, REPEATABLE, SPELLED, Filters
from ledger.web.public import PublicAddress
from ledger.web.queues import LONGEST_WAIT, Queue, ServedBooks, limit_waiting

MAX_REQUEST = 8 << 20  # bytes
MAX_ROWS = 10_000  # of one answer from the API
MAX_DOWNLOAD = 100_000  # rows of a workbook, or added up for a page
# How many requests of each slow kind can be in progress. The other threads are for ordinary reads.
MAX_WRITERS = 4  # the one that writes, and those that wait for it
MAX_HEAVY = 2  # replays and packs
MAX_LONG_READS = 3  # downloads, statements and previews
MAX_FOLLOWERS = 3  # reads that wait for the projections to reach the log
THREADS = MAX_WRITERS + MAX_HEAVY + MAX_LONG_READS + MAX_FOLLOWERS + 4
MAX_SESSIONS = 1000
SESSION_LIFE = timedelta(hours=12)
WHOLE_NUMBERS = ("limit", "offset", "seq", "after")
GIVEN_ONCE = (*RANGE, "sort", "descending")
TAKE_SEVERAL = (*REPEATABLE, "without")
TOO_MANY_LONG_READS = f"{MAX_LONG_READS} downloads or previews are already running; try again shortly"
YES_OR_NO = {"true": True, "1": True, "on": True, "false": False, "0": False}


class Session(Struct, frozen=True):
    token: str  # its hash, which is looked up on every request, so that revoking it ends the session
    csrf: str
    ends: datetime


class Site:
    def __init__(
        self, db: str, key: PrivateKey, *, lasting_key: bool, guest: str | None, public: PublicAddress | None = None
    ) -> None:
        """`guest` is a token for an auditor that holds only while this server runs."""
        self.db = db
        self.key = key
        self.lasting_key = lasting_key
        self.public = public
        self.replays: dict[int, Replay] = {}  # of open disputes, by the event that opened each
        self._guest = guest and tokens.digest(guest)
        self._sessions: dict[str, Session] = {}
        self._threads = threading.local()
        self._lock = threading.Lock()
        self._write_lock = threading.Lock()
        self._heavy = threading.BoundedSemaphore(MAX_HEAVY)
        busy = partial(Busy, "the ledger")
        self._writers, self._followers = Queue(MAX_WRITERS, busy), Queue(MAX_FOLLOWERS, busy, is_patient=True)
        self._long_reads = Queue(MAX_LONG_READS, partial(TooManyRequests, TOO_MANY_LONG_READS))
        self._writer: Writer | None = None

    @property
    def books(self) -> Books:
        """This thread's own connections."""
        if not hasattr(self._threads, "books"):
            self._threads.books = ServedBooks(self.db, self._followers)
        return cast("Books", self._threads.books)

    @contextmanager
    def writer(self) -> Iterator[Writer]:
        """The only way to the log's lock. The waits for this server's writer and for others' share one time limit."""
        with self._writers.place():
            deadline = monotonic() + LONGEST_WAIT
            if not self._write_lock.acquire(timeout=LONGEST_WAIT):
                raise Busy("the ledger")
            try:
                self._writer = self._writer or Writer(Books(self.db), replay_claim)
                limit_waiting(self._writer.books, deadline)
                yield self._writer
            finally:
                self._write_lock.release()

    def long_read(self) -> AbstractContextManager[None]:
        return self._long_reads.place()

    @contextmanager
    def heavy_work(self) -> Iterator[None]:
        if not self._heavy.acquire(blocking=False):
            abort(429, f"{MAX_HEAVY} replays or packs are already running; try again shortly")
        try:
            yield
        finally:
            self._heavy.release()

    def holder(self, hashed: str) -> Holder | None:
        if self._guest and secrets.compare_digest(hashed, self._guest):
            return Holder("auditor", "first look")
        return tokens.holder_of(self.books, hashed)

    def sign_in(self, token: str) -> str | None:
        """A new session's id, if the token is good."""
        hashed = tokens.digest(token)
        if not self.holder(hashed):
            return None
        name = secrets.token_urlsafe(32)
        with self._lock:
            while len(self._sessions) >= MAX_SESSIONS:
                oldest = next(iter(self._sessions))
                del self._sessions[oldest]
            self._sessions[name] = Session(hashed, secrets.token_urlsafe(32), now() + SESSION_LIFE)
        return name

    def session(self, name: str) -> Session | None:
        found = self._sessions.get(name)
        return found if found and found.ends > now() else None

    def sign_out(self, name: str) -> None:
        with self._lock:
            self._sessions.pop(name, None)


def site() -> Site:
    return cast("Site", current_app.extensions["clearledger"])


def holder() -> Holder:
    return cast("Holder", g.holder)


def require_whole_ledger() -> None:
    """For what cannot be done on one participant's accounts alone."""
    if holder().participant:
        abort(403, "this needs an auditor's or an operator's token: it reads beyond one participant's accounts")


def _with_plus_restored(time: str) -> str:
    """An unescaped + in an offset such as +08:00 arrives as a space."""
    moment, sign, offset = time[:-6], time[-6:-5], time[-5:]
    return f"{moment}+{offset}" if "T" in time and sign == " " else time


def filters_given(*leave_out: str) -> Filters:
    """From the query string. A repeatable filter is a list; `from` and `to` become `first` and `last`."""
    found: dict[str, object] = {}
    for name, values in _parameters().items():
        if name in leave_out or SPELLED.get(name) in leave_out:
            continue
        if len(values) > 1 and name in GIVEN_ONCE:
            raise Refusal("invalid", "it was given twice, with different values", SPELLED.get(name, name))
        read = [_read_parameter(name, each) for each in values]
        found[name] = read if name in REPEATABLE else read[0]
    return cast("Filters", found)


def repeats_ignored(*also_several: str) -> list[str]:
    """A warning for each parameter with one value that was given again. Programs have always been able to."""
    several = (*TAKE_SEVERAL, *also_several)
    repeated = (name for name, values in _parameters().items() if len(values) > 1 and name not in several)
    return [f"{name} was given twice, with different values; the first counts" for name in repeated]


def _parameters() -> dict[str, list[str]]:
    """The different values of each, blanks left out. `known-at` may be spelled as on the command line."""
    names = {spelled: name for name, spelled in SPELLED.items()}
    found: dict[str, list[str]] = {}
    for name, given in request.args.items(multi=True):
        if value := given.strip():
            found.setdefault(names.get(name, name.replace("-", "_")), []).append(value)
    return {name: list(dict.fromkeys(values)) for name, values in found.items()}


def _read_parameter(name: str, value: str) -> object:
    if name in WHOLE_NUMBERS:
        if not (value.isascii() and value.isdigit() and len(value) < 13):
            raise Refusal("invalid", "it must be a whole number", name)
        return int(value)
    if name == "descending":
        if value not in YES_OR_NO:
            raise Refusal("invalid", "it must be true or false", name)
        return YES_OR_NO[value]
    if not can_be_name(value):
        raise Refusal("invalid", "it has a control character", SPELLED.get(name, name))
    return _with_plus_restored(value) if name in ("at", "known_at", *RANGE) else value
