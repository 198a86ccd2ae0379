"""An open ledger: its log, and the projections that follow it."""

import atexit
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from copy import copy
from datetime import datetime
from decimal import localcontext
from functools import cache, cached_property
from hashlib import sha256
from math import inf
from pathlib import Path
from time import monotonic
from typing import TypeAlias, TypeVar

from msgspec import structs

from ledger.books.archive import Past
from ledger.model.amounts import EXACT
from ledger.model.event import HOUSES
from ledger.model.provenance import RELEASE, Provenance
from ledger.model.refusal import Refusal
from ledger.model.times import HONG_KONG
from ledger.store import disk
from ledger.store import log as logs
from ledger.store.backend import Busy
from ledger.store.log import STORAGE_ERRORS, Head, Log
from ledger.store.read_only import ReadOnlyBackend
from projections.database import Projections, discard

Progress: TypeAlias = Callable[[int, int], None]  # how much is done, of how much
T = TypeVar("T")

DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
KEPT_COPIES = 4
CACHE = "CLEARLEDGER_CACHE"


def now() -> datetime:
    return datetime.now(HONG_KONG)


def unwatched(done: int, total: int) -> None:
    """Progress that nobody is shown."""


@contextmanager
def storage(name: str) -> Iterator[None]:
    """Turn a failure of the database or the disk into a refusal."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise Refusal("storage", f"{error.filename or name}: {error.strerror or error}") from None
    except STORAGE_ERRORS as error:
        if _code(error) == sqlite3.SQLITE_BUSY:
            raise Busy(name) from None
        raise Refusal("storage", f"{name}: {' '.join(str(error).split())}") from None


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def create(target: str, fill: Callable[[Log], object]) -> None:
    """Make a log. A file appears under its name only when it is whole."""
    if "://" in target:
        _create(target, fill)
        return
    path = Path(target)
    _require_free(path)
    if not path.absolute().parent.is_dir():
        raise Refusal("missing", f"there is no folder {path.parent}")
    with storage(target), tempfile.TemporaryDirectory(dir=path.absolute().parent, prefix=".clearledger-") as folder:
        draft = Path(folder) / "ledger"
        _create(str(draft), fill)
        if disk.files_of(draft)[1].exists():  # closing moves the write-ahead log into the file, or fails in silence
            raise Refusal("storage", f"{path} could not be written whole; the disk may be full")
        _require_free(path)  # again, since a backup can take minutes
        discard(path)
        discard(projections_path(target))
        disk.put_in_place(draft, path)


def _require_free(path: Path) -> None:
    if path.exists() and (path.is_dir() or path.stat().st_size):
        raise Refusal("conflict", f"{path} already exists; a ledger is never overwritten")


def _create(target: str, fill: Callable[[Log], object]) -> None:
    with storage(logs.public_name(target)), closing(logs.connect(target, create=True)) as backend, backend.writing():
        if backend.exists():
            raise Refusal("conflict", f"{backend.name} already holds a ledger, which is never overwritten")
        backend.create()
        log = Log(backend)
        with log.writing():
            fill(log)


def initialise(target: str, house: str) -> None:
    from ledger.books import genesis

    if house not in HOUSES:
        raise Refusal("unknown", f"the clearing house is {' or '.join(HOUSES)}, not {house}", "house")
    first, *others = genesis.records(house, now())
    create(target, lambda log: log.append([structs.replace(first, load=Provenance(release=RELEASE)), *others]))


def projections_path(target: str) -> Path:
    """Beside an SQLite log. Each reader of a PostgreSQL log keeps its own, in its cache folder."""
    if not logs.is_url(target):
        return Path(f"{Path(target).resolve()}.views")
    return _cache_folder() / _cache_name(logs.public_name(target))


def _cache_name(ledger: str) -> str:
    return f"{sha256(os.fsencode(ledger)).hexdigest()[:24]}.views"


def _cache_folder() -> Path:
    user_cache = os.environ.get("XDG_CACHE_HOME")
    folder = Path(os.environ.get(CACHE) or Path(user_cache or Path.home() / ".cache", "clearledger"))
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    return folder


@cache
def _own_folder(process: int) -> Path:
    """One for all the threads of a process, until it ends."""
    folder = tempfile.mkdtemp(prefix="clearledger-")

    @atexit.register
    def remove() -> None:
        if os.getpid() == process:  # and not a fork of it
            shutil.rmtree(folder, ignore_errors=True)

    return Path(folder)


class Books:
    def __init__(self, target: str) -> None:
        self.target = target
        self.name = logs.public_name(target)
        self.latest = self  # in a copy from before an undo, the books that it was made from
        self._stack = ExitStack()
        self._earlier: dict[int, Books] = {}  # such copies, by their last event
        try:
            with storage(self.name):
                self.log = Log(logs.connect(target))
                self._stack.callback(self.log.backend.close)
                self.house = self.log.opening().house
        except Refusal:
            self.close()
            raise

    @cached_property
    def path(self) -> Path:
        """Of the projections: the shared file, or else one that this process can write."""
        shared = projections_path(self.target)
        # A file made by one who only reads the log would shut its writers out.
        may_make = not isinstance(self.log.backend, ReadOnlyBackend)
        if disk.can_write(shared) and (may_make or shared.exists()):
            return shared
        name = _cache_name(f"{shared} {self.log.root(1).hex()}")  # another ledger can be put at the same path
        is_kept = os.environ.get(CACHE) and not logs.is_url(self.target)
        return (_cache_folder() if is_kept else _own_folder(os.getpid())) / name

    @cached_property
    def projections(self) -> Projections:
        return Projections(self.path)

    @property
    def past(self) -> Past:
        return Past(self.name, self.log, self.projections)

    def close_projections(self) -> None:
        if opened := self.__dict__.pop("projections", None):
            opened.close()

    def discard_projections(self) -> None:
        self.close_projections()
        discard(self.path)

    def healing(self, work: Callable[[], T]) -> T:
        """Run something that writes the projections. If their file is damaged, it is built again."""
        with storage(self.name), localcontext(EXACT):
            try:
                return work()
            except sqlite3.DatabaseError as error:
                if _code(error) not in DAMAGE:
                    raise
            self.discard_projections()
            return work()

    def reading(self, work: Callable[[], T]) -> T:
        """Run something that reads the projections. An undo takes rows away, so if one came meanwhile, run it again."""
        while True:
            with storage(self.name):
                undos = len(self.log.undos)  # as last seen. If that is out of date, the work is only run once more
            try:
                answer = self.healing(work)
            except Refusal:
                if self._undo_count() == undos:
                    raise
            else:
                if self._undo_count() == undos:
                    return answer

    def _undo_count(self) -> int:
        with storage(self.name):
            return len(self.log.refresh_undos())

    def as_known(self, seq: int) -> "Books":
        """The books in which an event stands: these, or for one that was undone, a copy from before the undo."""
        undos = self.log.undos
        if undos.stands(seq):
            return self
        last = undos.after(seq)[0].seq - 1
        if last not in self._earlier:
            if len(self._earlier) == KEPT_COPIES:
                self._earlier.pop(next(iter(self._earlier))).close()
            self._earlier[last] = self._rewound(last)
        return self._earlier[last]

    def _rewound(self, last: int) -> "Books":
        """A copy of the projections is cut back to the last event that both have, and brought up from there."""
        earlier = copy(self)
        earlier.log = Log(self.log.backend, last)
        earlier._stack, earlier._earlier = ExitStack(), {}
        earlier.path = Path(earlier._stack.enter_context(tempfile.TemporaryDirectory()), "views")
        earlier.projections = projections = Projections(earlier.path, scratch=True)
        self.projections.db.backup(projections.db)
        shared = min(each.event.to for each in self.log.refresh_undos().after(last))
        with projections.writing():
            projections.cut(shared)
            for page, _ in self.log.read_stored(shared, last):
                projections.apply(page)
        return earlier

    def follow(self, progress: Progress = unwatched, wait: float = inf) -> Head:
        """Bring the projections up to the log, and give a head that they have reached. `wait` is for their lock."""
        projections, head, deadline = self.projections, self.log.head(), monotonic() + wait
        while not self.reflects(projections.position(), head):
            try:
                with self.log.backend.connected(), projections.writing(wait=0.2):
                    return self._fold(projections.position(), progress)
            except sqlite3.OperationalError as error:
                # Whoever holds the lock may be doing this very work.
                if _code(error) != sqlite3.SQLITE_BUSY or monotonic() > deadline:
                    raise
        return head

    def reflects(self, position: Head, head: Head) -> bool:
        return position == head or (position.seq > head.seq and self.is_past_head(position))

    def is_past_head(self, position: Head) -> bool:
        """Whether this log has stood at that very head."""
        return 0 < position.seq <= self.log.head().seq and self.log.root(position.seq) == position.root

    def _fold(self, position: Head, progress: Progress) -> Head:
        head, projections = self.log.head(), self.projections
        start = position.seq if self.is_past_head(position) else 0
        if not start:
            projections.reset()
        for page, _ in self.log.read_stored(start, head.seq):
            projections.apply(page)
            progress(page[-1].seq - start, head.seq - start)
        projections.reach(head)
        return head

    def close(self) -> None:
        while self._earlier:
            self._earlier.popitem()[1].close()
        self.close_projections()
        with suppress(*STORAGE_ERRORS):
            self._stack.close()
