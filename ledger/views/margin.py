"""Margin as last assessed, with what it leaves out for want of an input."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ledger.clearing.margin.inputs import Gap, unseen_concentration
from ledger.model.amounts import ZERO
from ledger.model.event import Event, Record
from ledger.model.margin import Margin
from ledger.views.asking import Asking
from ledger.views.margin_gaps import GapFinder, in_words
from projections import margin
from projections.table import Question, Row


def rows(asking: Asking) -> Iterator[Row]:
    return at_point(asking, asking.question)


def at_point(asking: Asking, question: Question) -> Iterator[Row]:
    """A row's `seq` is the account's own assessment; for a row of zero, the assessment in which it got nothing."""
    finder = GapFinder(asking.books, question)
    for account in margin.accounts_in(asking.db, question):
        assessed = {each.asset: (seq, each) for seq, each in margin.assessed(asking.db, question, account)}
        gaps = finder.of(account)
        lacking = gaps.by_asset if gaps else {}
        for asset in sorted(lacking.keys() - assessed.keys()):
            if gaps and _is_of_release_1(asking, gaps.assessed):
                asking.note(f"{account} has no row in {asset}, since there is {in_words(lacking[asset])}")
            elif gaps:
                assessed[asset] = gaps.assessed.seq, Margin(asset, ZERO)
        for asset, (seq, each) in sorted(assessed.items()):
            yield margin.as_row(seq, account, each) | {"missing": in_words([*lacking.get(asset, ()), *_unseen(each)])}


def _unseen(assessed: Margin) -> Iterator[Gap]:
    return map(unseen_concentration, assessed.unseen)


def _is_of_release_1(asking: Asking, record: Record[Event]) -> bool:
    """That release gave no row of zero, and its answers keep their rows. It did not record who made a load."""
    log = asking.books.log
    (first_of_load,) = log.get([log.commit_before(record.seq) + 1])
    return first_of_load.load is None


def missing_by_asset(asking: Asking, finder: GapFinder, accounts: Iterable[str]) -> dict[str, str]:
    """For the clearing accounts that one collateral account pays for."""
    lacking = defaultdict[str, list[Gap]](list)
    for account in accounts:
        gaps = finder.of(account)
        for asset, found in gaps.by_asset.items() if gaps else ():
            lacking[asset] += found
        for _, assessed in margin.assessed(asking.db, asking.point, account):
            lacking[assessed.asset] += _unseen(assessed)
    return {asset: in_words(found) for asset, found in lacking.items() if found}
