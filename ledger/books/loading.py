"""Where commands come from: files, or mappings handed to the API."""

import getpass
import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from msgspec import structs

from ledger.books.books import Progress, now, storage
from ledger.books.tokens import Holder
from ledger.clearing.calendar import timetable
from ledger.clearing.core.market import Market
from ledger.model.calendar import Kind, Product
from ledger.model.command import Command
from ledger.model.provenance import RELEASE, LoadedFile, Provenance
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.vocabulary import command_in
from ledger.model.wording import printable
from ledger.readers.fields import Builder
from ledger.readers.identity import identified
from ledger.readers.source import UNLISTED, Item, Source
from ledger.store.log import Log

if TYPE_CHECKING:
    from ledger.readers.files import Files

Sender: TypeAlias = Holder | str | None  # a token's holder; or a name that is only the user's word; or nobody named
Missed: TypeAlias = set[tuple[str, Kind]]  # the products that readers asked about, and that are not listed


class MarketCalendar:
    """What the ledger can tell a reader: its days and hours, its products' terms, and which trades it has."""

    def __init__(self, market: Market, log: Log, missed: Missed | None = None) -> None:
        self._market, self._log = market, log
        self._missed = set() if missed is None else missed

    def terms(self, series: str, day: date) -> Product:
        self._note_if_missing(series)
        return timetable.month_terms(self._market, series, day)

    def trades_among(self, names: Sequence[str]) -> list[str]:
        records = self._log.openings([f"trade/{name}" for name in names])
        return [command.id for each in records if (command := command_in(each.event))]

    def is_listed(self, series: str) -> bool:
        parsed = parse_series(series)
        self._note_if_missing(series)
        return _lists(self._market, parsed.product, parsed.kind)

    def _note_if_missing(self, series: str) -> None:
        parsed = parse_series(series)
        if not _lists(self._market, parsed.product, parsed.kind):
            self._missed.add((parsed.product, parsed.kind))

    def expires(self, series: str, day: date) -> bool:
        self._note_if_missing(series)
        return timetable.series_days(self._market, series).expiry_day == day

    def session_end(self, series: str, day: date) -> datetime:
        sessions = timetable.series_sessions(self._market, series, day, fair=True)
        terms = timetable.month_terms(self._market, series, day)
        sessions = sessions or timetable.sessions(self._market, terms, day, fair=True)
        if not sessions:
            raise Refusal("hours", f"{series} did not trade on {day}", "day")
        return max(each.closes for each in sessions if not each.evening)


def _lists(market: Market, product: str, kind: Kind) -> bool:
    return kind in market.products.get(product, ())


class LoadCalendars:
    """The calendars of one load's readers. A file is read ahead of what the load itself adds to the catalogue."""

    def __init__(self, market: Callable[[], Market], log: Log) -> None:
        self._market, self._log = market, log
        self._missed: Missed = set()
        self._afterwards: Market | None = None

    def __call__(self) -> MarketCalendar:
        return MarketCalendar(self._afterwards or self._market(), self._log, self._missed)

    def catch_up(self, market: Market) -> bool:
        """Whether the load listed a product that a reader had missed. If so, readers are told of it from now on."""
        if self._afterwards or not any(_lists(market, *each) for each in self._missed):
            return False
        self._afterwards = market
        return True


class Intake:
    """What a writer takes. It can be read more than once, because a load can have to start again."""

    provenance: Provenance
    by: Sender = None
    size = 0  # in bytes, if that is known
    warnings: Iterable[str] = ()  # of the readers, complete when it has been read
    file_numbers: Mapping[str, int] = {}  # by the name that an item gives, its place among the provenance's files

    def __iter__(self) -> Iterator[Item]:
        raise NotImplementedError

    def is_timeless(self, command: Command) -> bool:
        """Whether its `at` was not given."""
        return False

    def named(self, command: Command) -> Command:
        """With the person behind it in `by`, for the second-operator control. The machine's user is no such name."""
        if isinstance(self.by, Holder) and self.by.is_nameless:
            cause = "this token has no name, and the second-operator control needs one; ask for a token with your name"
            raise Refusal("barred", cause, "by")
        return command if command.by else structs.replace(command, by=storable(name_of(self.by)))

    def tick(self) -> None:
        """Some more has been taken."""

    def needs_another_reading(self, market: Market) -> bool:
        """Whether it would be read differently by the catalogue that it has left."""
        return False


class FileLoad(Intake):
    def __init__(
        self, files: "Files", calendars: LoadCalendars, warnings: dict[str, None], by: Sender, progress: Progress
    ) -> None:
        self._files, self._calendars, self._warnings, self._progress = files, calendars, warnings, progress
        self.provenance = Provenance(signer(by), tuple(map(_described, files.sources)), RELEASE)
        self.by, self.size, self.warnings, self.file_numbers = by, files.size, warnings, files.numbers

    def __iter__(self) -> Iterator[Item]:
        """A token proves who is loading, so it outranks what the files say."""
        return signed(self._files, self.by.name) if isinstance(self.by, Holder) else iter(self._files)

    def tick(self) -> None:
        self._progress(self._files.done, self.size)

    def needs_another_reading(self, market: Market) -> bool:
        if not self._calendars.catch_up(market):
            return False
        for outdated in [each for each in self._warnings if UNLISTED in each]:
            del self._warnings[outdated]
        return True


def _described(source: Source) -> LoadedFile:
    with storage(source.name), source.path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return LoadedFile(storable(Path(source.name).name), digest)


def name_of(by: Sender) -> str:
    return by.name if isinstance(by, Holder) else by or ""


def signer(by: Sender) -> str:
    """Who is writing: the name that was given, or else that of the machine's user."""
    try:
        return storable(name_of(by) or getpass.getuser())
    except (KeyError, OSError):  # a container's user can have no name
        return ""


def storable(text: str) -> str:
    """Text that an export of it could load again."""
    return printable(text[:4000], "?").strip()


def signed(items: Iterable[Item], by: str) -> Iterator[Item]:
    """With one person's name, whatever the commands say themselves."""
    for command, name, place in items:
        yield command if isinstance(command, Refusal) or not by else structs.replace(command, by=by), name, place


class Submission(Intake):
    """Commands given as mappings. `at` defaults to now, and then does not count when a known id is sent again."""

    def __init__(self, commands: Sequence[Mapping[str, object]], by: Sender, key: str | None = None) -> None:
        self._commands, self.by, self._key = commands, by, key
        self._now = now()
        self.provenance = Provenance(signer(by), release=RELEASE)

    def is_timeless(self, command: Command) -> bool:
        return command.at == self._now

    def __iter__(self) -> Iterator[Item]:
        return signed(identified(self._built(), Counter()), name_of(self.by))

    def _built(self) -> Iterator[Item]:
        build = Builder()
        for place, given in enumerate(self._commands, 1):
            try:
                if not isinstance(given, Mapping):
                    raise Refusal("unreadable", "a command is an object of named fields")
                defaults = {
                    "at": given.get("at") or self._now,
                    "id": given.get("id") or (self._key and f"{self._key}-{place}"),
                }
                yield build({**given, **defaults}), f"command {place}", 0
            except Refusal as refusal:
                yield refusal, f"command {place}", 0
