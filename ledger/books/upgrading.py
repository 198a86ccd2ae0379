"""Bring this release's catalogue into an older ledger, as one load that no command caused."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cache

from msgspec import structs

from ledger.books import genesis
from ledger.books.archive import StoredArchive
from ledger.books.books import Books, now
from ledger.books.loading import signer
from ledger.clearing.calendar import upgrades
from ledger.clearing.core import invariants
from ledger.clearing.core.market import Market
from ledger.clearing.engine import Engine
from ledger.model.calendar import BankHolidaysPublished, CalendarPublished, ParameterSet, ProductDefined
from ledger.model.event import Event, Record
from ledger.model.provenance import RELEASE, Provenance
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN, on
from ledger.model.upgrade import Catalogue, Difference
from ledger.store import snapshots

NOT_LISTED = re.compile(r"(\w+) is not listed at ")


class UpgradingEngine(Engine):
    """An upgrade is no command: it fires no deadline, and a house that has stopped its business still takes it."""

    def upgrade(
        self, release: str, catalogue: Catalogue, stored: datetime
    ) -> tuple[list[Record[Event]], list[Difference]]:
        context, differences = self.context, list[Difference]()
        context.records, context.command, context.routine = [], "", False
        context.now = context.given_at = self.state.clock
        self.stored, self._horizon = stored, ORIGIN

        def events() -> Iterator[Event]:
            for step in upgrades.steps(context, release, catalogue):
                if isinstance(step, Difference):
                    differences.append(step)
                else:
                    yield step

        seq = self.state.seq
        try:
            self._record(events(), None)
            self._follow_on_open_days()
            invariants.check(self.state, context.records)
        except Refusal:
            self._undo(seq, context.now)
            raise
        return context.records, differences

    def _follow_on_open_days(self) -> None:
        """The catalogue's events are dated at the origin. To the rules they happen on the first open day."""
        context = self.context
        start = min(on(upgrades.first_open_day(self.state), "00:00"), context.now)
        originals = context.records
        context.records = [_not_before(start, each) for each in originals]
        self._follow_up(0, None)
        context.records[: len(originals)] = originals


def _not_before(start: datetime, record: Record[Event]) -> Record[Event]:
    return structs.replace(record, event=structs.replace(record.event, at=max(record.event.at, start)))


def catalogue_of(house: str) -> Catalogue:
    """This release's."""
    events = [each.event for each in genesis.records(house, now())]
    return Catalogue(
        next(each for each in events if isinstance(each, CalendarPublished)),
        tuple(each for each in events if isinstance(each, BankHolidaysPublished)),
        tuple(each.product for each in events if isinstance(each, ProductDefined)),
        tuple(each for each in events if isinstance(each, ParameterSet)),
    )


def upgrade(books: Books, by: str | None, *, dry_run: bool) -> list[Difference]:
    """Returns what it changed and what it kept; or nothing, if the ledger is up to date."""
    log, catalogue = books.log, catalogue_of(books.house)

    def attempt() -> list[Difference]:
        with log.writing():
            head = books.follow().seq
            archive = StoredArchive(log, books.projections, lambda: head)
            engine = UpgradingEngine(snapshots.state_at(log, head), archive, lambda: snapshots.state_at(log, head))
            (opening, *changes), differences = engine.upgrade(RELEASE, catalogue, now())
            if all(each.is_kept for each in differences):
                return []
            if not dry_run:
                name = signer(by)
                log.append([structs.replace(opening, by=name, load=Provenance(name, release=RELEASE)), *changes])
                snapshots.save(log, engine.state)
        return differences

    differences = books.healing(attempt)
    with suppress(sqlite3.Error):  # the log has it; the next reader brings the projections up
        books.follow()
    return differences


def advise(refusal: Refusal, market: Market) -> None:
    """Where a product was refused that this release lists, say how to get it. The rules cannot see the catalogue."""
    found = NOT_LISTED.search(refusal.cause)
    if found and found[1] not in market.products and found[1] in _codes(market.house):
        refusal.cause = f"{found[1]} is not listed in this ledger; `clearledger upgrade` brings it in"


@cache
def _codes(house: str) -> frozenset[str]:
    return frozenset(each.code for each in catalogue_of(house).products)
