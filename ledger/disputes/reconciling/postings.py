"""Compare a day's postings, added up as far as the file adds them up."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from typing import NamedTuple

from msgspec import structs

from ledger.disputes.reconciling import causes, dates, gaps
from ledger.disputes.reconciling.breaks import Explanation, break_in, columns_with, padded
from ledger.disputes.reconciling.dates import Period
from ledger.disputes.reconciling.day_book import DayBooks
from ledger.disputes.reconciling.forms import KIND_COLUMNS
from ledger.disputes.reconciling.gaps import Gap, Seen
from ledger.disputes.reconciling.names import listed
from ledger.disputes.reconciling.theirs import Theirs, require_filled
from ledger.disputes.reconciling.words import POSTING_KINDS
from ledger.model.amounts import ZERO
from ledger.model.refusal import Refusal
from ledger.readers.fields import suggestion
from ledger.readers.notation import quoted
from ledger.readers.tables.steps import Values
from ledger.views.asking import Answer
from projections import postings
from projections.table import Row

ALL_KINDS = ""
WEIGHTS = {
    ALL_KINDS: gaps.BALANCE,
    "variation": gaps.GAIN,
    "premium": gaps.GAIN,
    "fee": gaps.FEE,
    "deposit": gaps.CASH,
    "withdrawal": gaps.CASH,
}
CHARGES = ("fee", "withdrawal", "penalty")  # a statement often gives them with no sign
MOST_EVENTS = 20


class Key(NamedTuple):
    account: str
    asset: str
    kind: str
    series: str
    day: date | None


class Posted(NamedTuple):
    key: Key
    amount: Decimal
    is_signed: bool  # the file says in words which way it goes

    @property
    def day(self) -> date | None:
        return self.key.day


def compare(theirs: Theirs) -> Answer:
    asking = theirs.asking
    reader = _Reader(theirs)
    posted = theirs.rows(reader.posted)
    period = dates.period_compared(asking, theirs.name, theirs.days) or dates.last_closed(asking)
    sums = _Sums(theirs, [each for each in posted if period.holds(each.day)], period)
    return Answer(asking.at, asking.known, columns_with("day", "series"), list(sums.breaks()))


class _Reader:
    def __init__(self, theirs: Theirs) -> None:
        self._theirs = theirs
        for table in theirs.tables:
            if table.has(*KIND_COLUMNS) and not table.has("kind"):  # beside them, an amount is their total
                table.figures = [column for column in table.figures if column.name in KIND_COLUMNS]

    @cached_property
    def _ledgers_kinds(self) -> set[str]:
        asking = self._theirs.asking
        return {row["kind"] for row in postings.rows(asking.db, structs.replace(asking.question, day=None))}

    def posted(self, values: Values) -> list[Posted]:
        entry = self._theirs.entry(values, by_collateral=True)
        if entry.figure in KIND_COLUMNS:
            kind = "fee" if entry.figure == "levy" else entry.figure
        else:
            require_filled(values, "kind")
            kind = values.get("kind") or ALL_KINDS
        if kind not in (ALL_KINDS, *POSTING_KINDS) and kind not in self._ledgers_kinds:
            cause = f"{quoted(kind)} is not a kind of posting{suggestion(kind, POSTING_KINDS)}"
            raise Refusal("unknown", cause, "kind")
        direction = {"debit": "pay", "credit": "receive"}.get(entry.figure) or values.get("direction")
        if entry.amount < 0 and direction == "receive":
            raise Refusal("doubtful", "it is negative, and the row says that it is a credit", "amount")
        amount = -abs(entry.amount) if direction == "pay" else entry.amount
        key = Key(entry.account, entry.asset, kind, values.get("series") or "", entry.day)
        return [Posted(key, amount, bool(direction))]


class _Sums:
    def __init__(self, theirs: Theirs, posted: Sequence[Posted], period: Period) -> None:
        self._theirs, self._asking, self._period = theirs, theirs.asking, period
        self._books = DayBooks(theirs.asking)
        self._spelled = cache(lambda series: series and self._asking.spellings(series)[0])
        self._kinds = {each.key.kind for each in posted}  # those that the file has
        self._by_series = {each.key.kind for each in posted if each.key.series}
        self._lists_kinds = any(table.columns.own("kind") for table in theirs.tables) or not posted
        self._ours = defaultdict[Key, list[Row]](list)
        self._take_the_ledgers()
        self._stated = defaultdict[Key, Decimal](Decimal)
        unsigned = {kind for kind in CHARGES if self._is_unsigned(kind, posted)}
        for key, amount, _ in posted:
            self._stated[key._replace(day=key.day or period.last)] += -amount if key.kind in unsigned else amount

    def _take_the_ledgers(self) -> None:
        asking, left_out = self._asking, set[str]()
        question = self._theirs.names.widened(structs.replace(asking.question, day=self._period.only_day))
        for row in postings.rows(asking.db, question):
            if not self._period.holds(row["day"]):
                continue
            if (kind := self._kind_compared(row["kind"])) is None:
                left_out.add(row["kind"])
                continue
            has_series = kind in self._by_series or (kind not in self._kinds and bool(self._by_series))
            series = self._spelled(row["series"]) if has_series else ""
            self._ours[Key(row["account"], row["asset"], kind, series, row["day"])].append(row)
        if left_out:
            asking.note(f"the ledger also has postings of kinds that were not compared: {listed(sorted(left_out))}")

    def _kind_compared(self, kind: str) -> str | None:
        """Under which of the file's kinds a posting comes. No house has the ledger's opening balance as a posting."""
        if kind in self._kinds:
            return kind
        if kind == "opening":
            return None
        if ALL_KINDS in self._kinds:
            return ALL_KINDS
        return kind if self._lists_kinds else None

    def _is_unsigned(self, kind: str, posted: Sequence[Posted]) -> bool:
        """Whether the file gives as positive amounts what the ledger has only as charges."""
        stated = [each for each in posted if each.key.kind == kind and each.amount]
        if not stated or any(each.amount < 0 or each.is_signed for each in stated):
            return False
        if any(self._our(key) > 0 for key in self._ours if key.kind == kind):
            return False
        self._asking.note(f"{self._theirs.name}: its {kind} amounts have no sign, and were read as paid out")
        return True

    def _our(self, key: Key) -> Decimal:
        return sum((row["amount"] for row in self._ours.get(key, ())), ZERO)

    def _excess(self, key: Key) -> Decimal:
        return self._stated.get(key, ZERO) - self._our(key)

    def breaks(self) -> Iterator[Row]:
        for key in sorted({*self._stated, *self._ours}):
            if self._excess(key):
                their, our = (padded(each, key.asset) for each in (self._stated.get(key, ZERO), self._our(key)))
                details = {"day": None if self._period.only_day else key.day, "series": key.series}
                yield break_in(key.account, key.asset, key.kind or "amount", their, our, self._reason(key)) | details

    def _reason(self, key: Key) -> Explanation:
        booked = [row["seq"] for row in self._ours.get(key, ())][:MOST_EVENTS]
        day = key.day or self._period.last
        book = self._books.on(day)
        if key.kind not in WEIGHTS or (not book and WEIGHTS[key.kind] == gaps.CASH):
            return self._by_posting(key, booked)
        if not book:
            return causes.not_closed(day)._replace(events=booked)
        accounts, seen = book.clearing_accounts(key.account), Seen(WEIGHTS[key.kind], self._excess(key))
        series = next((row["series"] for row in self._ours.get(key, ())), key.series) if key.series else ""
        beside = list(self._beside(key, "premium" if book.pays_premium else "variation"))
        why = causes.explain(Gap(book, accounts, key.account, key.asset, seen, series, beside))
        return why._replace(events=why.events or booked)

    def _beside(self, key: Key, gain: str) -> Iterator[Seen]:
        """A trade shows in both variation and fees, and a price or a fee in only one. So each tells of the other."""
        other = {gain: "fee", "fee": gain}.get(key.kind)
        if other in self._kinds and (other in self._by_series) == bool(key.series):
            yield Seen(WEIGHTS[other], self._excess(key._replace(kind=other)))

    def _by_posting(self, key: Key, booked: list[int]) -> Explanation:
        """For a kind that no trade or price explains."""
        is_payment = WEIGHTS.get(key.kind) == gaps.CASH
        for row in self._ours.get(key, ()):
            if row["amount"] == -self._excess(key):
                hint = f"the file leaves out the ledger's {key.kind} of {row['at']:%Y-%m-%d %H:%M}"
                return Explanation("payment", hint, [row["seq"]], explained=True)
        hint = f"no one {key.kind} of the ledger's makes the gap; `explain` shows each"
        return Explanation("payment" if is_payment else "unknown", hint, booked)
