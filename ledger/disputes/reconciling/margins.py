"""Compare margin, by clearing account and currency."""

from collections import defaultdict
from decimal import Decimal
from functools import cached_property

from ledger.disputes.reconciling import causes, dates
from ledger.disputes.reconciling.breaks import Explanation, break_in, columns_with, money, padded
from ledger.disputes.reconciling.day_book import DayBook, last_worked_out
from ledger.disputes.reconciling.forms import MARGIN_FIGURES
from ledger.disputes.reconciling.gaps import MARGIN, Gap, Seen
from ledger.disputes.reconciling.theirs import Theirs
from ledger.model.amounts import ZERO, rounded
from ledger.views.asking import Answer, Asking
from projections import margin
from projections.table import Question, Row

NO_MARGIN = dict.fromkeys(MARGIN_FIGURES, ZERO)


def compare(theirs: Theirs) -> Answer:
    entries = theirs.rows(lambda values: [theirs.entry(values, by_collateral=False)])
    day = dates.day_compared(theirs.asking, theirs.name, theirs.days)
    asking = dates.as_of(theirs.asking, day)
    stated = defaultdict[tuple[str, str], dict[str, Decimal]](NO_MARGIN.copy)
    for entry in entries:
        if entry.day in (None, day):
            stated[entry.account, entry.asset][entry.figure] += entry.amount
    ours = _assessed(asking, theirs.names.widened(asking.at_close()))
    if asking.day and not asking.close_on(asking.day):
        asking.note(f"{asking.day} is not closed, so the ledger's margin is that of an earlier assessment")
    reasons, rows = _Reasons(asking, list(ours.values())), []
    for account, asset in sorted({*stated, *ours}):
        their, our = stated[account, asset], ours.get((account, asset), NO_MARGIN)
        for name in theirs.figures:
            if their[name] != our[name]:
                why = reasons.of(account, asset, name, their[name], our)
                rows.append(break_in(account, asset, name, padded(their[name], asset), padded(our[name], asset), why))
        if theirs.figures == ["amount"] and their["amount"] == our["amount"] != our["total"]:
            additional = money(our["total"] - our["amount"], asset)
            asking.note(f"{account} also has additional margin of {additional}, for which the file has no column")
    return Answer(asking.at, asking.known, columns_with(), rows)


def _assessed(asking: Asking, question: Question) -> dict[tuple[str, str], Row]:
    found: dict[tuple[str, str], Row] = {}
    for account in question.accounts or ():
        for seq, each in margin.assessed(asking.db, question, account):
            sums = {"amount": each.amount, "total": each.total, "held_back": each.held_back}
            figures = NO_MARGIN | dict(each.additional) | sums
            found[account, each.asset] = {name: rounded(figures[name], each.asset) for name in figures} | {"seq": seq}
    return found


class _Reasons:
    def __init__(self, asking: Asking, ours: list[Row]) -> None:
        self._asking, self._ours = asking, ours

    @cached_property
    def _book(self) -> DayBook | None:
        """As the margin was assessed: at the close of the day asked about, or else whenever it last was."""
        asking = self._asking
        if asking.day:
            end = asking.day_end(asking.day)
            return DayBook(asking, asking.day, end.seq) if end else None
        assessments = asking.books.log.get(row["seq"] for row in self._ours)
        points = [(record.seq, record.event.day) for record in assessments]
        if (close := asking.last_close(at=asking.at)) and (seq := last_worked_out(asking, close.day)):
            points.append((seq, close.day))
        if not points:
            return None
        seq, day = max(points)
        return DayBook(asking, day, seq)

    def of(self, account: str, asset: str, name: str, stated: Decimal, our: Row) -> Explanation:
        assessed = [our["seq"]] if "seq" in our else []
        other = {"amount": "total", "total": "amount"}.get(name)
        if not other:
            return Explanation("additional margin", f"the two sides have different {name} margin", assessed)
        if stated == our[other]:
            additional = money(our["total"] - our["amount"], asset)
            has = "includes" if other == "total" else "leaves out"
            hint = f"the file's figure {has} the ledger's additional margin of {additional}"
            remedy = f'if it is meant to, give --column "HEADING={other}"'
            return Explanation("additional margin", f"{hint}; {remedy}", assessed, explained=True)
        if not self._book:
            return causes.not_closed(self._asking.day or self._asking.at.date())
        accounts = [account] if account in self._book.state.accounts else []
        why = causes.explain(Gap(self._book, accounts, account, asset, Seen(MARGIN, stated - our[name])))
        return why._replace(events=why.events or assessed)
