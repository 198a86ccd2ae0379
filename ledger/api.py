"""The Python API. The command line is a thin skin on it."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self, TypeAlias, Unpack
from warnings import warn

from msgspec import structs

from ledger.books import books
from ledger.books.books import Books, Progress, unwatched
from ledger.model.refusal import Refusal
from ledger.store.log import STORAGE_ERRORS
from ledger.views import catalogue
from ledger.views.asking import Answer, Asking, Filters, read_day
from ledger.views.filters import FiltersButRange
from ledger.views.methods import ViewMethods

if TYPE_CHECKING:
    from ledger.books.archive import Past
    from ledger.books.writer import Loaded, Writer
    from ledger.evidence.signing import Locations, PrivateKey
    from ledger.evidence.verification import Verdict
    from ledger.model.oversight.disputes import Dispute, Replay
    from ledger.store.application import LedgerApplication

Location: TypeAlias = str | os.PathLike[str]

# What only some verbs need is imported inside them, so that a query starts quickly.


def _replay_claim(past: "Past", dispute: "Dispute") -> "Replay":
    from ledger.disputes.what_if import replay_claim

    return replay_claim(past, dispute)


class Ledger(ViewMethods):
    """One clearing house's ledger. Use an instance from one thread at a time; open as many as you need.

    Whatever cannot be done raises `Refusal`, and then nothing has been written.
    """

    def __init__(self, db: Location) -> None:
        """Open the ledger at an SQLite path or a postgresql:// URL."""
        self._books = Books(os.fspath(db))

    @classmethod
    def init(cls, db: Location, house: Literal["HKCC", "SEOCH"] = "HKCC") -> Self:
        """Make a new ledger, with the catalogue, calendar and parameters in it."""
        books.initialise(os.fspath(db), house)
        return cls(db)

    def close(self) -> None:
        self._books.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def _writer(self) -> "Writer":
        from ledger.books.writer import Writer

        return Writer(self._books, _replay_claim)

    def load(
        self,
        *files: Location,
        keep_going: bool = False,
        dry_run: bool = False,
        strict: bool = False,
        encoding: str | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        columns: Mapping[str, str] | None = None,
        values: Mapping[str, object] | None = None,
        by: str | None = None,
        progress: Progress = unwatched,
    ) -> "Loaded":
        """Load files, merged by time; "-" is standard input. All or nothing, unless `keep_going`.

        With `strict`, any warning refuses the whole load. `columns` gives the field that a table's heading means, and
        `values` the fields that a table lacks. `by` is who loads them, if not the machine's user.
        """
        from ledger.books.file_loads import load_files

        notation = {"encoding": encoding, "date_order": date_order, "decimal": decimal}
        return load_files(
            self._writer,
            [os.fspath(each) for each in files],
            by,
            notation | {"columns": columns or {}, "values": values or {}},
            keep_going=keep_going,
            dry_run=dry_run,
            strict=strict,
            progress=progress,
        )

    def submit(
        self,
        *commands: Mapping[str, object],
        keep_going: bool = False,
        dry_run: bool = False,
        strict: bool = False,
        by: str | None = None,
    ) -> "Loaded":
        """Load commands given as mappings of the same fields as in a file. `at` defaults to now."""
        from ledger.books.loading import Submission

        return self._writer.write(Submission(commands, by), keep_going=keep_going, dry_run=dry_run, strict=strict)

    def undo(self, reason: str, *, to: int | None = None, by: str | None = None, dry_run: bool = False) -> Answer:
        """Take back the last load, or every load after event `to`. Nothing is erased. The rows are those loads.

        If the ledger wants a second operator, this only makes a request. The answer's note names it.
        """
        from ledger.books.requests import undo
        from ledger.clearing.oversight.approvals import waits
        from ledger.views.loads import as_answer

        loads, request = undo(self._writer, reason, to, by, dry_run=dry_run)
        return as_answer(self._books, loads, (waits(request),) if request else ())

    def approve(self, request: str, *, by: str, note: str = "") -> "Loaded":
        """Carry out a request that waits for a second operator. `by` is not the person who made it."""
        from ledger.books.requests import decide

        return decide(self._writer, "approve", request, note, by)

    def decline(self, request: str, *, by: str, note: str) -> "Loaded":
        """End a request that waits, with no effect. `note` says why."""
        from ledger.books.requests import decide

        return decide(self._writer, "decline", request, note, by)

    def upgrade(self, dry_run: bool = False, *, by: str | None = None) -> Answer:
        """Bring in this release's products, parameters and calendars. Closed days and the house's own settings stay.

        The rows are what it changes, and what it keeps. There are none if the ledger is up to date.
        """
        from ledger.books.upgrading import upgrade
        from ledger.views.loads import as_upgrade

        return as_upgrade(self._books, upgrade(self._books, by, dry_run=dry_run))

    def head(self) -> Answer:
        """One row: the last event's number, the root of the tree, and the clock."""
        return catalogue.head(self._books)

    def aggregate(self, stream: str, version: int | None = None) -> Answer:
        """One row: an aggregate, such as "trade/T1", as its own stream leaves it, or as it was at a `version`."""
        from ledger.views.aggregates import aggregate

        return aggregate(self._books, stream, version)

    @cached_property
    def application(self) -> "LedgerApplication":
        """The log as an `eventsourcing` application, for its repository and its notification log. It saves nothing."""
        from ledger.store.application import application_on

        return application_on(self._books.target, self._books.log.backend)

    def statement(
        self,
        participant: str,
        day: date | str,
        *,
        known_at: int | datetime | str | None = None,
        format: Literal["html", "xlsx"] = "html",
    ) -> bytes:
        """A participant's daily statement, as the content of a file."""
        from ledger.reports.statement import statement

        filters: Filters = {"participant": participant, "day": day, "known_at": known_at}
        return self._books.reading(lambda: statement(self._books, filters, format))

    def diff(self, name: str, before: Filters, **filters: Unpack[Filters]) -> Answer:
        """What changed in a view from `before`, which gives `at`, `day` or `known_at`, to the point in `filters`."""
        from ledger.disputes.diff import diff

        return self._books.reading(lambda: diff(self._books, name, before, filters))

    def replay(
        self,
        *,
        amendments: Sequence[Location | Mapping[str, object]] = (),
        without: Sequence[str] = (),
        from_day: date | str | None = None,
        dispute: str | None = None,
        progress: Progress = unwatched,
        **filters: Unpack[Filters],
    ) -> Answer:
        """Recalculate every command, with `amendments` (files or commands) put in and the ids `without` left out.

        The rows are the sums that differ; the notes name commands that would be refused, or decided differently.
        A row's `cause` tells a rule that was corrected after an earlier release decided from a real difference.
        With `dispute`, the change is that dispute's claim, and the log is as it stood when that was opened.
        """
        from ledger.disputes.inputs import commands_in
        from ledger.disputes.replay import ignored_filters, replay, replay_dispute
        from ledger.views.disputes import case

        for note in ignored_filters(filters):
            warn(note, stacklevel=2)  # the answer's own notes are findings

        def run() -> Answer:
            asking = Asking(self._books, filters)
            if dispute and (amendments or without or from_day):
                raise Refusal("invalid", "a dispute has its own changes, and its own starting point", "dispute")
            if dispute:
                return replay_dispute(asking, case(asking, dispute).dispute, progress)
            day = read_day(from_day, "from_day") if from_day else None
            return replay(asking, commands_in(amendments, asking), without, day, progress)

        return self._books.reading(run)

    def drill(self, *participants: str, shock: Decimal | str, at: datetime | str | None = None) -> Answer:
        """The waterfall, and each survivor's loss, had these defaulted at a moment with prices moved by `shock`."""
        from ledger.disputes.drill import drill
        from ledger.readers.notation import Notation

        text = str(shock).strip()
        divisor = 100 if text.endswith("%") else 1
        move = Notation(".").number(text.removesuffix("%")) / divisor
        return self._books.reading(lambda: drill(Asking(self._books, {"at": at}), participants, move))

    def reconcile(
        self,
        file: Location,
        *,
        view: str | None = None,
        encoding: str | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        columns: Mapping[str, str] | None = None,
        values: Mapping[str, object] | None = None,
        **filters: Unpack[Filters],
    ) -> Answer:
        """The breaks between a table and the ledger, each with its likely cause.

        `view` is positions, balances, margin, obligations, postings or contracts. With none, the table's header says
        which of the first two it is. One of HKEX's reports is compared with a house ledger's open interest.
        """
        from ledger.disputes.inputs import reading_for
        from ledger.disputes.reconciling.comparing import reconcile

        def run() -> Answer:
            asking = Asking(self._books, filters, by_day=True)
            reading = structs.replace(
                reading_for(asking),
                encoding=encoding,
                date_order=date_order,
                decimal=decimal,
                columns=columns or {},
                values=values or {},
            )
            return reconcile(asking, os.fspath(file), reading, view)

        return self._books.reading(run)

    def checkpoint(
        self,
        *,
        key: "PrivateKey",
        out: Location,
        since: Location | None = None,
        note: bool = False,
        origin: str | None = None,
    ) -> int:
        """Sign the tree's head. Returns the number of events that it covers.

        The log must extend the older checkpoint `since`, and the new one holds the proof. With `note` or `origin` it
        is a C2SP signed note, which has no place for a proof.
        """
        from ledger.evidence.checkpoints import checkpoint

        older = None if since is None else os.fspath(since)
        return checkpoint(self._books, key, os.fspath(out), older, note=note, origin=origin)

    def prove(self, old: Location, new: Location, *, out: Location) -> tuple[int, int]:
        """Write the proof that one checkpoint of this ledger extends an older one. Returns their sizes."""
        from ledger.evidence.consistency import prove

        return prove(self._books, os.fspath(old), os.fspath(new), os.fspath(out))

    def reconstruct(
        self,
        *,
        key: Location,
        out: Location,
        first: date | datetime | str | None = None,
        last: date | datetime | str | None = None,
        dispute: str | None = None,
        since: Location | None = None,
        **filters: Unpack[FiltersButRange],
    ) -> int:
        """Write a signed pack of the filters' scope, or of a dispute. `since` is a checkpoint. Returns `known_at`."""
        from ledger.evidence.dispute_pack import reconstruct_dispute
        from ledger.evidence.pack import reconstruct

        asked: Filters = {**filters, "first": first, "last": last}
        checkpoint = os.fspath(since) if since else None
        if dispute:
            return self._books.reading(
                lambda: reconstruct_dispute(Asking(self._books, asked), dispute, key, os.fspath(out), checkpoint)
            )
        return self._books.reading(
            lambda: reconstruct(Asking(self._books, asked), key, os.fspath(out), since=checkpoint)
        )

    def export(
        self,
        out: Location,
        *,
        opening: bool = False,
        day: date | str | None = None,
        warn: Callable[[str], None] = warn,
        progress: Progress = unwatched,
    ) -> int:
        """Write the commands as JSON Lines. Returns how many there are.

        With `opening`, they open a new ledger in the state of this one at the close of `day`, by default the last.
        `warn` is then told of anything that stays behind.
        """
        from ledger.evidence.export import export
        from ledger.evidence.opening.writing import export_opening

        def load(db: Location, file: Location) -> tuple[str, ...]:
            with Ledger(db) as scratch:
                return scratch.load(file).warnings

        if opening:
            return export_opening(self._books, os.fspath(out), day, load, warn, progress)
        if day:
            raise Refusal("invalid", "only an opening file is of one day", "day")
        return export(self._books, os.fspath(out), progress)

    def verify(
        self,
        *,
        checkpoint: Location | None = None,
        public_key: "Locations | None" = None,
        progress: Progress = unwatched,
    ) -> "Verdict":
        """Check the hashes, sums, snapshots and projections, and that the log extends a checkpoint."""
        from ledger.evidence.verification import verify

        checkpoint_path = os.fspath(checkpoint) if checkpoint else None
        verdict = verify(self._books, progress, checkpoint_path, public_key)
        with suppress(*STORAGE_ERRORS):
            self._books.projections.note_verification(verdict.seq, books.now(), passed=verdict.passed)
        return verdict

    def backup(self, out: Location, *, progress: Progress = unwatched) -> int:
        """Copy the ledger, while it is in use, to a new file or an empty database. Returns the number of events."""
        from ledger.books.backup import backup

        return backup(self._books, os.fspath(out), progress).seq

    def rebuild(self, *, progress: Progress = unwatched) -> int:
        """Make the projections again from the log, and the snapshots too. Returns the number of events."""
        from ledger.books.rebuilding import rebuild

        return rebuild(self._books, progress)

    def token(
        self,
        *,
        role: Literal["auditor", "operator"] | None = None,
        participant: str | None = None,
        name: str | None = None,
    ) -> str:
        """A new token for the console and the HTTP API. It cannot be shown again."""
        from ledger.books import tokens

        return tokens.issue(self._books, role, participant, name)

    def tokens(self) -> Answer:
        from ledger.books import tokens

        return Answer(None, self.head().known_at, tokens.COLUMNS, tokens.listing(self._books))

    def revoke(self, token: str) -> str:
        """Revoke a token, given by its id or in full. Returns its id."""
        from ledger.books import tokens

        return tokens.revoke(self._books, token)

    def serve(
        self,
        *,
        host: str = "127.0.0.1",
        port: int = 8000,
        key: Location | None = None,
        public_url: str | None = None,
        announce: Callable[[str], None] = print,
    ) -> None:
        """Run the console and the HTTP API until interrupted. `announce` is given a link that signs an auditor in.

        `public_url` is the address at which users reach it through a proxy, such as https://example.com/ledger.
        """
        from ledger.web.listening import serve

        serve(self._books.target, host, port, os.fspath(key) if key else None, public_url, announce)
