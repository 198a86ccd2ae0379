"""Each close commits to every account's, series' and participant's events, so that a pack can be shown complete."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.model.closing.close import DayClosed, Sealed
from ledger.model.event import is_house
from ledger.model.series import PATTERN

RULE = "Record keeping"
PARTICIPANT = "participant:"


@evolves(Sealed)
def _sealed(state: State, event: Sealed) -> None:
    state.seals.numbers[event.subject] = event.number


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    seals = state.seals
    seals.counts = {day: each for day, each in seals.counts.items() if day > event.day}
    seals.cash = {day: each for day, each in seals.cash.items() if day > event.day}


def is_in_use(state: State, series: str) -> bool:
    """Whether it has been sealed, or will be. Most listed series never trade, and their market data need no seal."""
    return series in state.seals.numbers or any(series in counts for counts in state.seals.counts.values())


def seal(context: Context) -> Events:
    state, day = context.state, context.day
    counts: dict[str, list[tuple[date, int]]] = {}
    for each, touched in sorted(state.seals.counts.items()):
        for subject, count in touched.items() if each <= day else ():
            counts.setdefault(subject, []).append((each, count))
    positions = defaultdict[str, list[tuple[str, int, int]]](list)
    for account, series, long, short in _held_on(state, day):
        positions[account].append((series, long, short))
        positions[series].append((account, long, short))
    stamp = context.decided(RULE)

    def sealed(subject: str, accounts: tuple[tuple[str, int], ...] = ()) -> Sealed:
        number = state.seals.numbers.get(subject, 0) + 1
        covered = tuple(counts.get(subject, ()))
        held = tuple(positions.get(subject, ()))
        balances = _balances(state, subject, day) if subject in state.balances else ()
        return Sealed(subject, number, covered, held, balances, accounts, **stamp)

    for subject in sorted(counts):
        if (subject in state.accounts and not is_house(subject)) or PATTERN.fullmatch(subject):
            yield sealed(subject)
    for name, participant in sorted(state.participants.items()):
        if PARTICIPANT + name in counts or any(account in counts for account in participant.accounts):
            numbers = state.seals.numbers
            yield sealed(
                PARTICIPANT + name, tuple((each, numbers[each]) for each in participant.accounts if each in numbers)
            )


def _held_on(state: State, day: date) -> Iterator[tuple[str, str, int, int]]:
    """Account, series, long and short, in order. What has ended on a later day was still held on this one."""
    later_books = [accounts for later, accounts in state.absorbed.items() if later > day]
    for account in sorted(set(state.positions).union(*later_books)):
        own = state.positions.get(account, {})
        ended = [book[account] for book in later_books if account in book]
        for series in sorted(set(own).union(*ended) if ended else own):
            long, short = state.total_on(account, series, day) if ended else own[series].total(day)
            if long or short:
                yield account, series, long, short


def _balances(state: State, account: str, day: date) -> tuple[tuple[str, Decimal], ...]:
    balances = dict(state.balances.get(account, {}))
    for later, posted in state.seals.cash.items():
        for asset, amount in posted.get(account, {}).items() if later > day else ():
            balances[asset] -= amount
    return tuple(sorted((asset, amount) for asset, amount in balances.items() if amount))
