"""The one way in which money catches up with a correction.

An amount that was worked out from facts is worked out again, by its chapter's own formula, when one of them is
corrected, cancelled or reported late. What differs from all that has been booked for it is accrued. The next close, or
`reassess`, books the accrual. Working an amount out again when nothing has changed accrues nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, TypeAlias

from msgspec import Struct, structs

from ledger.clearing.core.context import Context, Events, follows_up
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.model.amounts import ZERO
from ledger.model.event import E, Event, Posting, Record
from ledger.model.money.marking import AdjustmentAccrued, AdjustmentBooked


class Reworked(Struct, frozen=True):
    """One amount of one account's, as the facts now stand."""

    account: str
    series: str
    name: str  # with the account and the series, it tells the amount from every other
    what: str  # in words
    rule: str
    right: Sequence[Posting]
    booked: Sequence[Posting] = ()  # by its own events. Earlier differences are found by its name
    basis: Sequence[int] = ()  # those events
    value_date: date | None = None  # if the difference is to count from the amount's own day
    day: date = date.min  # whose close books the amount, and so no difference before it


Formula: TypeAlias = Callable[[Context, Any], Iterable[Reworked]]

FORMULAS: list[tuple[tuple[type[Event], ...], Formula]] = []


def reworks(
    *kinds: type[Event],
) -> Callable[[Callable[[Context, E], Iterable[Reworked]]], Callable[[Context, E], Iterable[Reworked]]]:
    """Register what gives the amounts that an event of these kinds can have changed."""

    def register(formula: Callable[[Context, E], Iterable[Reworked]]) -> Callable[[Context, E], Iterable[Reworked]]:
        FORMULAS.append((kinds, formula))
        return formula

    return register


@evolves(AdjustmentAccrued)
def _accrued(state: State, event: AdjustmentAccrued) -> None:
    state.money.accruals[state.seq] = event


@evolves(AdjustmentBooked)
def _booked(state: State, event: AdjustmentBooked) -> None:
    del state.money.accruals[event.accrual]


@follows_up(25)
def rework(context: Context, events: Sequence[Event]) -> Events:
    """A close works from the facts as they stand, so nothing that it books is a correction."""
    for event in () if context.closing else events:
        for kinds, formula in FORMULAS:
            for amount in formula(context, event) if isinstance(event, kinds) else ():
                if accrued := tuple(_differences(context, amount)):
                    yield _accrual(context, amount, accrued, event)


def earlier_differences(context: Context, account: str, series: str, name: str) -> list[Posting]:
    accruals = (each.event for each in context.about(account, date.min, date.max, AdjustmentAccrued))
    own = (each for each in accruals if (each.account, each.series, each.reworks) == (account, series, name))
    return [posting for each in own for posting in each.accrued]


def _differences(context: Context, amount: Reworked) -> Iterator[Posting]:
    state = context.state
    right, booked = _by_kind(amount.right), _by_kind(amount.booked)
    for key, postings in _by_kind(earlier_differences(context, amount.account, amount.series, amount.name)).items():
        booked[key] += postings
    for key in dict.fromkeys([*right, *booked]):
        was = _total(booked[key])
        if difference := _total(right[key]) - was:
            formula = " + ".join(each.formula for each in right[key]) or "0"
            formula += f" {'-' if was > 0 else '+'} {abs(was)}" if was else ""
            like = (right[key] or booked[key])[0]
            account = state.collateral_of(state.successor(amount.account))
            yield structs.replace(like, account=account, amount=difference, formula=formula, booked_for="")


def _by_kind(postings: Iterable[Posting]) -> defaultdict[tuple[str, str, str], list[Posting]]:
    found = defaultdict[tuple[str, str, str], list[Posting]](list)
    for each in postings:
        found[each.contra, each.asset, each.kind].append(each)
    return found


def _total(postings: Iterable[Posting]) -> Decimal:
    return sum((each.amount for each in postings), ZERO)


def _accrual(context: Context, amount: Reworked, accrued: tuple[Posting, ...], cause: Event) -> AdjustmentAccrued:
    correction = next(each.seq for each in reversed(context.records) if each.event is cause)
    return AdjustmentAccrued(
        amount.account,
        amount.series,
        f"{amount.what} was worked out again after event {correction}",
        accrued,
        amount.name,
        value_dated=amount.value_date is not None,
        not_before=amount.day if amount.day > context.state.closed else None,
        basis=tuple(dict.fromkeys([*amount.basis, correction])),
        **context.decided(amount.rule, amount.value_date),
    )


def accrued_by(state: State, day: date) -> dict[int, AdjustmentAccrued]:
    """The accruals that are due once a day is closed."""
    return {seq: each for seq, each in state.money.accruals.items() if (each.not_before or day) <= day}


def book_accruals(context: Context, day: date = date.max) -> Events:
    """Each is booked where its account's money now is, which porting can have changed."""
    state = context.state
    for seq, each in accrued_by(state, day).items():
        collateral = state.collateral_of(state.successor(each.account))
        postings = tuple(structs.replace(accrued, account=collateral) for accrued in each.accrued)
        stamp = context.decided(each.rule, each.day if each.value_dated else None)
        yield AdjustmentBooked(each.account, each.series, each.cause, seq, postings=postings, basis=(seq,), **stamp)


def of_every_account(context: Context, since: date, kind: type[E]) -> list[Record[E]]:
    """For a change of a parameter, which can bear on anybody."""
    found = {each.seq: each for name in context.state.accounts for each in context.about(name, since, date.max, kind)}
    return [record for _, record in sorted(found.items())]
