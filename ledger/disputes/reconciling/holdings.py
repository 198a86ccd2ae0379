"""Compare positions or balances, and point to what would explain each break."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, partial
from itertools import chain, combinations
from typing import NamedTuple, TypeAlias

from msgspec import structs

from ledger.disputes.reconciling import causes, dates
from ledger.disputes.reconciling.breaks import FIGURES, Cause, Explanation, break_in, lots
from ledger.disputes.reconciling.day_book import LOOK_BACK, DayBooks
from ledger.disputes.reconciling.forms import BALANCES, LOTS
from ledger.disputes.reconciling.gaps import BALANCE, Gap, Seen
from ledger.disputes.reconciling.legs import Leg, legs_of
from ledger.disputes.reconciling.names import listed
from ledger.disputes.reconciling.tables import Table
from ledger.disputes.reconciling.theirs import Theirs
from ledger.model.amounts import ZERO
from ledger.model.event import Event, Record, describe
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.readers.tables.steps import Values
from ledger.views.asking import Answer, Asking
from projections import balances, positions, touches
from projections.table import Question, Row

Change: TypeAlias = tuple[Record[Event], Decimal]  # an event, and how much it changed one figure
Figures: TypeAlias = dict[tuple[str, str], dict[str, Decimal]]  # by account and series or asset, then column

COLUMNS = ("account", "item", *FIGURES, "explained", "events", "hint", "cause")  # scripts may count on their places
TRIED = 40  # candidates among which sets of two or three are tried


class Held(NamedTuple):
    day: date | None
    account: str
    item: str
    values: Values


def compare(theirs: Theirs) -> Answer:
    """Each sheet is compared alone: a workbook can have one of positions and one of balances, or one for each day."""
    sheets = [(table, theirs.rows_of(table, partial(_held, theirs, table))) for table in theirs.tables]
    day = dates.day_compared(theirs.asking, theirs.name, theirs.days)
    asking = dates.as_of(theirs.asking, day)
    rows: list[Row] = []
    for table, held in sheets:
        of_the_day = [each for each in held if each.day in (None, day)]
        if held and not of_the_day:
            continue
        holdings = _Holdings(asking, table)
        rows += holdings.breaks(of_the_day)
        named = {each.account for other, its in sheets if other.form is table.form for each in its}
        holdings.name_others(theirs, named)
    return Answer(asking.at, asking.known, COLUMNS, rows)


def _held(theirs: Theirs, table: Table, values: Values) -> list[Held]:
    is_money = table.form is BALANCES
    row = theirs.names.of_row(values.get("account"), values.get("participant"), by_collateral=is_money)
    account, item = (row["collateral"], values["asset"]) if is_money else (row["account"], values["series"])
    return [Held(values.get("day"), account, item, values)]


class _Holdings:
    def __init__(self, asking: Asking, table: Table) -> None:
        self._asking, self._is_money = asking, table.form is BALANCES
        self._columns = ["amount"] if self._is_money else [name for name in LOTS if table.has(name)]
        self._question = asking.at_close() if self._is_money else asking.question  # as each one's view reads a day
        self._books = DayBooks(asking)
        self._legs = cache(self._legs_of_the_day)

    def _ours(self, question: Question) -> dict[tuple[str, str], Row]:
        asking = self._asking
        if self._is_money:
            return {(row["account"], row["asset"]): row for row in balances.rows(asking.db, question)}
        found = positions.rows(asking.db, question)
        return {(row["account"], asking.spellings(row["series"])[0]): row for row in found}

    def name_others(self, theirs: Theirs, named: set[str]) -> None:
        """Unless accounts are asked about, only those in the file are compared."""
        if self._question.accounts is None:
            holding = {account for account, _ in self._ours(theirs.names.widened(self._question))}
            if others := sorted(holding - named):
                cause = f"the ledger also has {'balances' if self._is_money else 'positions'} in {listed(others)}"
                self._asking.note(f"{cause}, which the file does not name; --participant compares them too")

    def breaks(self, held: Sequence[Held]) -> Iterator[Row]:
        stated: Figures = {}
        for each in held:
            sums = stated.setdefault((each.account, each.item), dict.fromkeys(self._columns, ZERO))
            for name in self._columns:
                sums[name] += each.values.get(name) or 0
        question = self._question
        if question.accounts is None:
            named = sorted({account for account, _ in stated})
            question = structs.replace(question, accounts=named, collateral=named)
        ours = self._ours(question)
        for account, item in sorted({*stated, *ours}):
            their, our = (self._figures(side.get((account, item), {})) for side in (stated, ours))
            if their == our:
                continue
            why = self._reason(account, item, difference=_net(our) - _net(their))
            for name in self._columns:
                if their[name] != our[name]:
                    yield break_in(account, item, name, their[name], our[name], why)

    def _figures(self, row: Row) -> dict[str, Decimal]:
        return {name: Decimal(row.get(name, 0)) for name in self._columns}

    def _reason(self, account: str, item: str, difference: Decimal) -> Explanation:
        """The fewest late or cancelled facts that add up to the gap; failing that, a guess, and them as candidates."""
        changes = self._late_changes(account, item)
        if exact := _adding_up_to(difference, changes):
            return Explanation(_cause_of(exact[0][0].event), _told(exact), [each.seq for each, _ in exact], True)
        guess = (self._guess_money if self._is_money else self._guess_lots)(account, item, difference)
        candidates = changes[-5:]
        hint = guess.hint + (f". Booked late or cancelled: {_told(candidates)}" if candidates else "")
        return Explanation(
            guess.cause, hint, list(dict.fromkeys([*guess.events, *(each.seq for each, _ in candidates)]))
        )

    def _late_changes(self, account: str, item: str) -> list[Change]:
        asking = self._asking
        day = asking.day or asking.at.date()
        seqs = touches.events(asking.db, account, self._question, day - LOOK_BACK, asking.day or day + LOOK_BACK)
        records = asking.books.log.get(seqs)
        late = (each for each in records if each.booked > each.event.at or hasattr(each.event, "undoes"))
        return [(each, change) for each in late if (change := self._change(each.event, account, item))]

    def _change(self, event: Event, account: str, item: str) -> Decimal:
        moves = (move for move in event.moves if move.account == account)
        net = sum(move.long - move.short for move in moves if self._asking.spellings(move.series)[0] == item)
        posted = (each.amount for each in event.postings if (each.account, each.asset) == (account, item))
        return sum(posted, Decimal(net))

    def _legs_of_the_day(self, account: str) -> list[Leg]:
        asking = self._asking
        day = asking.day or asking.at.date()
        seqs = touches.events(asking.db, account, self._question, day, asking.day or date.max)
        return legs_of(account, asking.books.log.get(seqs))

    def _guess_lots(self, account: str, series: str, difference: Decimal) -> Explanation:
        if not difference:
            return Explanation("open or close", "the net position agrees, so a trade may have closed on only one side")
        spellings = self._asking.spellings(series)
        legs = [leg for leg in self._legs(account) if leg.series in spellings]
        if extra := next((leg for leg in legs if leg.net == difference), None):
            return Explanation("extra trade", f"the file may lack {extra}", extra.events)
        if turned := next((leg for leg in legs if 2 * leg.net == difference), None):
            return Explanation("side", f"the file may have {turned} on the other side", turned.events)
        side = "buy" if difference < 0 else "sale"
        return Explanation("missing trade", f"the ledger may lack a {side} of {lots(abs(difference))}")

    def _guess_money(self, account: str, asset: str, difference: Decimal) -> Explanation:
        close = self._asking.last_close(self._asking.day or date.max, self._asking.at)
        book = self._books.on(close.day) if close else None
        if not book:
            return Explanation("payment", "no day has been closed, so one side may lack a payment")
        return causes.explain(Gap(book, book.clearing_accounts(account), account, asset, Seen(BALANCE, -difference)))


def _net(figures: dict[str, Decimal]) -> Decimal:
    for name in ("amount", "net"):
        if name in figures:
            return figures[name]
    return figures.get("long", ZERO) - figures.get("short", ZERO)


def _adding_up_to(gap: Decimal, changes: Sequence[Change]) -> Sequence[Change]:
    """One, two, three or all of the changes; or none, if no such group adds up."""
    recent = changes[-TRIED:]
    groups = chain(combinations(changes, 1), combinations(recent, 2), combinations(recent, 3), [tuple(changes)])
    for group in groups:
        if sum(change for _, change in group) == gap:
            return group
    return ()


def _told(changes: Sequence[Change]) -> str:
    return "; ".join(f"{describe(each.event)} (booked {each.booked:%Y-%m-%d %H:%M})" for each, _ in changes)


def _cause_of(late: Event) -> Cause:
    """The file was made before the ledger knew of this event."""
    if not late.moves:
        return "payment"
    if isinstance(late, TradeAdjusted):
        return "account"
    return "missing trade" if hasattr(late, "undoes") else "extra trade"
