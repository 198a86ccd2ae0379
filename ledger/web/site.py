"""What one running server keeps, and who is asking it."""

import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import cast

from flask import abort, current_app, g, request
from msgspec import Struct

from ledger.books import tokens
from ledger.books.books import Books, now
from ledger.books.tokens import Holder
from ledger.books.writer import Writer
from ledger.evidence.signing import PrivateKey
from ledger.model.refusal import Refusal
from ledger.views.asking import Filters

MAX_REQUEST = 8 << 20  # bytes
MAX_ROWS = 10_000  # of one answer from the API
MAX_DOWNLOAD = 100_000  # rows
MAX_HEAVY = 2  # replays and packs at once
MAX_SESSIONS = 1000
SESSION_LIFE = timedelta(hours=12)
WHOLE_NUMBERS = ("limit", "offset", "seq", "after")


class Session(Struct, frozen=True):
    token: str  # its hash, which is looked up on every request, so that revoking it ends the session
    csrf: str
    ends: datetime


class Site:
    def __init__(self, db: str, key: PrivateKey, *, lasting_key: bool, guest: str | None) -> None:
        """`guest` is a token for an auditor that holds only while this server runs."""
        self.db = db
        self.key = key
        self.lasting_key = lasting_key
        self._guest = guest and tokens.digest(guest)
        self._sessions: dict[str, Session] = {}
        self._threads = threading.local()
        self._lock = threading.Lock()
        self._write_lock = threading.Lock()
        self._heavy = threading.BoundedSemaphore(MAX_HEAVY)
        self._writer: Writer | None = None

    @property
    def books(self) -> Books:
        """This thread's own connections."""
        if not hasattr(self._threads, "books"):
            self._threads.books = Books(self.db)
        return cast("Books", self._threads.books)

    @contextmanager
    def writer(self) -> Iterator[Writer]:
        with self._write_lock:
            self._writer = self._writer or Writer(Books(self.db))
            yield self._writer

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
    """From the query string. `known-at` may be spelled as on the command line."""
    found: dict[str, object] = {}
    for given_name, given_value in request.args.items():
        name = given_name.replace("-", "_")
        value = given_value.strip()
        if name in WHOLE_NUMBERS and value:
            if not (value.isascii() and value.isdigit() and len(value) < 13):
                raise Refusal("invalid", "it must be a whole number", name)
            found[name] = int(value)
        elif value and name not in leave_out:
            if not value.isprintable():
                raise Refusal("invalid", "it has a control character", name)
            found[name] = _with_plus_restored(value) if name in ("at", "known_at") else value
    return cast("Filters", found)
