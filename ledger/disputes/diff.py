"""A view at two points, and the events that account for each difference."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from ledger.books.books import Books
from ledger.model.event import MARKET, TOPICS, Event, Record, owner, subjects
from ledger.reports.cells import is_number
from ledger.views import catalogue
from ledger.views.asking import Answer, Asking, Filters
from ledger.views.filters import ONCE_IGNORED, POINT, RANGE, check_filters
from ledger.views.pairing import paired
from projections import accounts, touches
from projections.table import Row


def diff(books: Books, name: str, before: Filters, after: Filters, viewer: str | None = None) -> Answer:
    """`before` holds only a point. What it leaves out, and the filters, are those of `after`."""
    view = catalogue.named(name)
    taken = [each for each in view.filters if each not in (*RANGE, "sort", "descending", "cursor")]
    ignored = check_filters(f"a diff of {name}", after, taken, tolerated=("account", "participant", "series"))
    ignored += check_filters("the earlier side of a diff", before, POINT, tolerated=ONCE_IGNORED)
    new = catalogue.answer(books, name, after, viewer)
    later: Filters = {**after, "known_at": new.known_at}
    earlier = _earlier(before, later, new.at)
    old = catalogue.answer(books, name, earlier, viewer)
    earlier_point = Asking(books, earlier, by_day=view.by_day, viewer=viewer)
    later_point = Asking(books, later, by_day=view.by_day, viewer=viewer)
    key = view.key.split()
    compared = [each for each in new.columns if each not in key]
    causes, rows = _Causes(earlier_point, later_point, view.topics), []
    for was, now in paired(old.rows, new.rows, key):
        row = now or was or {}
        identity, events = {each: row[each] for each in key}, causes.of(name, row)
        changes = list(_changes(compared, was, now)) or _came_or_went(compared[0], was, now)
        rows += [identity | change | {"events": events} for change in changes]
    note = f"before: at {old.at and old.at.isoformat()}, as known at event {old.known_at}"
    columns = (*key, "column", "before", "after", "difference", "events")
    return Answer(new.at, new.known_at, columns, rows, (note, *ignored))


def _earlier(before: Filters, later: Filters, at: datetime | None) -> Filters:
    earlier = later.copy()
    if before.get("known_at") is not None:
        earlier["known_at"] = before["known_at"]
    if before.get("at") or before.get("day"):
        earlier["at"] = before.get("at")
        earlier["day"] = before.get("day")
    elif not later.get("day"):
        earlier["at"] = at  # which would otherwise be the clock of the earlier state of knowledge
    return earlier


def _changes(columns: list[str], was: Row | None, now: Row | None) -> Iterator[Row]:
    for column in columns:
        old = was[column] if was else None
        new = now[column] if now else None
        numbers = [each for each in (old, new) if is_number(each)]
        zero = Decimal(0) if numbers and isinstance(numbers[0], Decimal) else 0
        if (old or zero) != (new or zero):
            difference = (new or zero) - (old or zero) if numbers else None
            yield {"column": column, "before": old, "after": new, "difference": difference}


def _came_or_went(column: str, was: Row | None, now: Row | None) -> list[Row]:
    """A row that is on one side only is a difference, even if all its figures are zero."""
    if was and now:
        return []
    return [{"column": column, "before": was and was[column], "after": now and now[column], "difference": None}]


class _Causes:
    """Events that count at one point and not at the other, and that bear on a row."""

    def __init__(self, earlier: Asking, later: Asking, topics: tuple[str, ...]) -> None:
        self._earlier, self._later = earlier, later
        self._topics = [each for each in TOPICS if each.startswith(topics)] if topics else None
        self._found: dict[str, list[Record[Event]]] = {}

    def of(self, view: str, row: Row) -> list[int]:
        asking = self._later
        if trade := row.get("trade"):
            records = [each for each in asking.books.log.whole_stream(f"trade/{trade}") if self._counts_once(each)]
        else:
            records = [
                each
                for subject in self._subjects(view, row)
                for each in self._touching(subject)
                if _bears_on(view, row, each)
            ]
        seqs = {each.seq for each in records if asking.shown(each)}
        return sorted(seqs | {undo.seq for seq in seqs if (undo := asking.undos.of(seq))})

    def _subjects(self, view: str, row: Row) -> list[str]:
        if view in ("series", "services", "products", "parameters", "warnings"):
            return [MARKET, "weather:"]
        if row.get("delivery"):
            return [f"delivery:{row['delivery']}"]
        if view == "breaches":  # some are the participant's, and are shown under its house account
            return [row["account"], f"participant:{owner(row['account'])}"]
        account = row.get("account", "")
        holder = row.get("participant") or ("" if "/" in account else account)
        if view in ("limits", "collateral"):  # these add several accounts together
            kept = accounts.of(self._later.db, holder or row["account"].partition("/")[0])
            return [*(each["account"] for each in kept), f"participant:{holder}", f"security:{row.get('asset')}"]
        if subject := account or row.get("series"):
            return [subject]
        return [f"participant:{holder}" if holder else "fund:"]

    def _counts_once(self, record: Record[Event]) -> bool:
        return _counts(self._earlier, record) != _counts(self._later, record)

    def _touching(self, subject: str) -> list[Record[Event]]:
        if subject not in self._found:
            at_only_one = self._events_at(self._earlier, subject) ^ self._events_at(self._later, subject)
            self._found[subject] = self._earlier.books.log.get(at_only_one)
        return self._found[subject]

    def _events_at(self, asking: Asking, subject: str) -> set[int]:
        last = asking.question.day or date.max
        return set(touches.events(asking.db, subject, asking.point, last=last, topics=self._topics))


def _counts(asking: Asking, record: Record[Event]) -> bool:
    return asking.undos.stands(record.seq) and asking.point.counts(asking.db, record)


def _bears_on(view: str, row: Row, record: Record[Event]) -> bool:
    event = record.event
    if view in ("positions", "large_positions"):
        return any((move.account, move.series) == (row["account"], row["series"]) for move in event.moves)
    if view == "balances":
        return any(
            row["account"] in (each.account, each.contra) and each.asset == row["asset"] for each in event.postings
        )
    if view == "obligations":
        return any(due.obligation.id == row["id"] for due in event.dues)
    if view == "prices":
        return bool(event.day == row["day"])
    if view in ("postings", "explain", "history", "refusals", "value_dates"):
        return bool(record.seq == row["seq"])
    return view == "series" or not row.get("series") or row["series"] in subjects(event)
