"""Compare the calls and other obligations that were raised for a day, by collateral account and currency."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from msgspec import structs

from ledger.clearing.money.obligations import CALLS
from ledger.disputes.reconciling import causes, dates
from ledger.disputes.reconciling.breaks import Explanation, break_in, columns_with, money, padded
from ledger.disputes.reconciling.dates import Period
from ledger.disputes.reconciling.day_book import DayBooks
from ledger.disputes.reconciling.gaps import CALL, Gap, Seen
from ledger.disputes.reconciling.names import listed
from ledger.disputes.reconciling.theirs import Entry, Theirs, require_filled
from ledger.model.amounts import ZERO
from ledger.model.refusal import Refusal
from ledger.model.times import spell
from ledger.readers.tables.statuses import CANCELLED, status_in
from ledger.readers.tables.steps import Values
from ledger.views.asking import Answer
from projections import obligations
from projections.table import Row

DETAILS = ("day", "kind", "direction", "due")


class Key(NamedTuple):
    """The file's own grain: what it does not give is empty on both sides."""

    account: str
    asset: str
    day: date | None
    kind: str
    direction: str
    due: datetime | date | None


def compare(theirs: Theirs) -> Answer:
    asking = theirs.asking
    entries = theirs.rows(lambda values: [_entry(theirs, values)])
    period = dates.period_compared(asking, theirs.name, theirs.days) or dates.last_closed(asking)
    calls = _Calls(theirs, [each for each in entries if period.holds(each.day)], period)
    return Answer(asking.at, asking.known, columns_with(*DETAILS), list(calls.breaks()))


def _entry(theirs: Theirs, values: Values) -> Entry:
    require_filled(values, "kind", "direction", "due")
    entry = theirs.entry(values, by_collateral=True)
    if entry.amount < 0 and values.get("direction") == "pay":
        raise Refusal("doubtful", "a negative amount is one to receive, and the direction is pay", "amount")
    is_cancelled = status_in(values.get("status") or "") in CANCELLED
    return entry._replace(amount=ZERO) if is_cancelled and not theirs.has("outstanding") else entry


class _Calls:
    def __init__(self, theirs: Theirs, entries: Sequence[Entry], period: Period) -> None:
        self._theirs, self._asking, self._period = theirs, theirs.asking, period
        self._books = DayBooks(theirs.asking)
        self._has_kinds, self._has_dues = theirs.has("kind"), theirs.has("due")
        self._has_hours = all(isinstance(each.values.get("due"), datetime) for each in entries)
        self._stated = defaultdict[Key, dict[str, Decimal]](lambda: defaultdict(Decimal))
        for entry in entries:
            self._stated[self._their_key(entry)][entry.figure] += abs(entry.amount)
        self._ours = defaultdict[Key, list[Row]](list)
        for row in self._compared(list(self._obligations()), {each.values.get("id") for each in entries}):
            self._ours[self._key(row)].append(row)

    def _their_key(self, entry: Entry) -> Key:
        values = entry.values
        direction = values.get("direction") or ("receive" if entry.amount < 0 else "pay")
        where = {"account": entry.account, "asset": entry.asset, "day": entry.day}
        return self._key(where | {"kind": values.get("kind"), "direction": direction, "due": values.get("due")})

    def _key(self, row: Row) -> Key:
        day = None if self._period.only_day else row["day"]
        kind = (row["kind"] or "") if self._has_kinds else ""
        due = row["due"] if self._has_dues else None
        if isinstance(due, datetime) and not self._has_hours:
            due = due.date()
        return Key(row["account"], row["asset"], day, kind, row["direction"], due)

    def _obligations(self) -> Iterator[Row]:
        """What has been cancelled of a call was never owed, unless the file lists what is outstanding beside it."""
        asking, lists_outstanding = self._asking, self._theirs.has("outstanding")
        point = asking.at_close() if lists_outstanding else structs.replace(asking.question, day=None)
        question = self._theirs.names.widened(point)
        cut = defaultdict[str, Decimal](Decimal)
        if not lists_outstanding:
            for step in obligations.DUES.select(asking.db, question, account=question.collateral, step=["cancelled"]):
                cut[step["id"]] += step["change"]
        for row in obligations.rows(asking.db, question):
            yield row | {"amount": row["amount"] + cut[row["id"]]}

    def _compared(self, rows: Sequence[Row], ids: set[str | None]) -> list[Row]:
        """Those of the day, and those of other days that the file names by their ids or by when they are due."""
        kinds = self._kinds_compared(row for row in rows if self._period.holds(row["day"]))
        rows = [row for row in rows if kinds is None or row["kind"] in kinds]
        own = [row for row in rows if self._period.holds(row["day"]) or row["id"] in ids]
        unmet = self._stated.keys() - map(self._key, own) if self._has_dues else set()
        return own + [row for row in rows if self._key(row) in unmet]

    def _kinds_compared(self, of_the_day: Iterable[Row]) -> set[str] | None:
        """A file with no kinds is one of calls. None if it has a column of kinds, so that all are compared."""
        if any(table.columns.own("kind") for table in self._theirs.tables):
            return None
        kinds = {key.kind for key in self._stated if key.kind} or set(CALLS)
        if others := sorted({row["kind"] for row in of_the_day} - kinds):
            self._asking.note(f"the ledger also has obligations of kinds that were not compared: {listed(others)}")
        return kinds

    def breaks(self) -> Iterator[Row]:
        yield from self._moved_dues()
        for key in sorted({*self._stated, *self._ours}, key=lambda key: tuple(map(str, key))):
            for name in self._theirs.figures:
                their, our = self._stated[key][name], sum((row[name] for row in self._ours[key]), ZERO)
                if their != our:
                    why = self._reason(key, name, their, our)
                    yield self._row(key, name, padded(their, key.asset), padded(our, key.asset), why)

    def _moved_dues(self) -> Iterator[Row]:
        """A call that the two sides have at different times is a break in `due`. Its amounts are still compared."""
        only_theirs, only_ours = defaultdict[Key, list[Key]](list), defaultdict[Key, list[Key]](list)
        for key in self._stated.keys() ^ self._ours.keys():
            (only_theirs if key in self._stated else only_ours)[key._replace(due=None)].append(key)
        for undated in sorted(only_theirs.keys() & only_ours.keys(), key=str):
            if len(only_theirs[undated]) == len(only_ours[undated]) == 1:
                (their,), (our,) = only_theirs[undated], only_ours[undated]
                self._stated[our] = self._stated.pop(their)
                hint = f"it is due {_when(their.due)} in the file, and {_when(our.due)} in the ledger"
                why = Explanation("due", hint, [row["seq"] for row in self._ours[our]])
                yield self._row(our, "due", their.due, our.due, why)

    def _row(self, key: Key, column: str, theirs: object, ours: object, why: Explanation) -> Row:
        details = {"day": key.day, "kind": key.kind, "direction": key.direction, "due": key.due}
        return break_in(key.account, key.asset, column, theirs, ours, why) | details

    def _reason(self, key: Key, name: str, their: Decimal, our: Decimal) -> Explanation:
        rows = self._ours[key]
        raised = [row["seq"] for row in rows]
        if name == "outstanding" and self._stated[key]["amount"] == sum(row["amount"] for row in rows):
            side = "the ledger" if our < their else "the file"
            return Explanation("payment", f"{side} has {money(abs(their - our), key.asset)} more of it paid", raised)
        if key.kind not in ("", *CALLS) or key.direction != "pay":
            return Explanation("unknown", "it is not a call, so `explain` must show how it was worked out", raised)
        day = rows[0]["day"] if rows else key.day or self._period.last
        if not (book := self._books.on(day)):
            return causes.not_closed(day)._replace(events=raised)
        # With no call, the ledger's margin less cash is not zero but below it.
        room = ZERO if our else book.room(key.account, key.asset)
        seen = Seen(CALL, their - our + room)
        accounts = book.clearing_accounts(key.account)
        why = causes.explain(Gap(book, accounts, key.account, key.asset, seen, or_less=not their))
        spare = f"the ledger made no call, and had {money(room, key.asset)} to spare; " if room else ""
        return why._replace(hint=spare + why.hint, events=why.events or raised)


def _when(due: datetime | date | None) -> str:
    return f"at {spell(due)}" if isinstance(due, datetime) else f"on {due}"
