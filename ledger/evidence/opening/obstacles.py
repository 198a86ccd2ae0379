"""What an opening file cannot hold. It is refused where the new ledger would be wrong, and warned of otherwise."""

from collections.abc import Iterable, Iterator

from ledger.books.books import Progress
from ledger.clearing import fund
from ledger.clearing.core.state import Owed, State
from ledger.clearing.money.obligations import CALLS
from ledger.evidence.opening.closing import Closing
from ledger.evidence.opening.participants import is_carried
from ledger.model.event import Event, is_house, is_rest_of_market
from ledger.model.money.cash import DepositReversed
from ledger.model.money.marking import AdjustmentAccrued
from ledger.model.pricing import PriceCorrected
from ledger.model.refusal import Refusal
from ledger.model.times import spell
from ledger.model.vocabulary import command_in
from ledger.model.wording import some_of

NAMED = 5
LATER = "export a later close"
REASSESS = f"if it is the last day closed, `reassess` books that; otherwise {LATER}"


def named(names: Iterable[object]) -> str:
    distinct = list(dict.fromkeys(map(str, names)))
    return some_of(distinct, NAMED)


def is_call(owed: Owed) -> bool:
    obligation = owed.obligation
    return obligation.kind in CALLS and obligation.direction == "pay" and not obligation.purpose


def outstanding(state: State) -> list[Owed]:
    return [each for account in sorted(state.obligations) for each in state.owed(account)]


def require_carriable(closing: Closing, progress: Progress) -> int:
    """Refuse with every obstacle at once. Returns how many commands were booked after the close."""
    corrections, later_commands = _since(closing, progress)
    found = [
        (f"{closing.day} or an earlier day has been changed since, by event", corrections, REASSESS),
        *_unfinished(closing),
        *_endings(closing.state),
    ]
    refusals = [
        Refusal("order", f"the close of {closing.day} cannot open a ledger: {what} {listed}; {advice}")
        for what, names, advice in found
        if (listed := named(names))
    ]
    if refusals:
        refusals[0].others = refusals[1:]
        raise refusals[0]
    return later_commands


def _since(closing: Closing, progress: Progress) -> tuple[list[int], int]:
    """After the close: the events that correct it, and the number of commands."""
    corrections, commands, start = [], 0, closing.state.seq
    for page in closing.log.read(start, closing.known):
        corrections += [each.seq for each in page if _corrects(closing.state, each.event)]
        commands += sum(command_in(each.event) is not None for each in page)
        progress(page[-1].seq - start, closing.known - start)
    return corrections, commands


def _corrects(state: State, event: Event) -> bool:
    """Whether it restates a position, a price or a balance that the file would hold."""
    if event.day > state.closed:
        return False
    is_late_money = bool(event.postings) and event.at < state.closed_at
    return bool(event.moves) or is_late_money or isinstance(event, PriceCorrected | DepositReversed | AdjustmentAccrued)


def _unfinished(closing: Closing) -> Iterator[tuple[str, Iterable[object], str]]:
    state = closing.state
    book, money = state.deliveries, state.money
    yield "deliveries are in flight:", book.open, f"{LATER}, after they have settled"
    others = (each.obligation for each in outstanding(state) if not is_call(each))
    owed = (f"{each.kind} {each.id} of {each.account}" for each in others if each.delivery not in book.open)
    yield "obligations other than calls are outstanding:", owed, f"{LATER}, after they are paid"
    waiting = [*state.transfers, *state.give_ups]
    yield "transfers or give-ups are waiting:", waiting, f"accept, reject or withdraw them, and {LATER}"
    yield "corrections are not yet booked, from event", money.accruals, LATER
    collected = (account for accounts in money.collected.values() for account in accounts)
    yield "an intraday call has collected losses from", collected, LATER
    yield "an intraday call has marked", money.marked_since_close, LATER
    blocks = (each.trade for imposed in state.risk.imposed.values() for each in imposed.values() if each.trade)
    yield "special margin stands on block trade", blocks, LATER
    yield "a fine is waiting for the final price of", (each.series for each in book.deferred_fines), LATER
    noticed = (series for series in book.notices if not closing.has_expired(series))
    yield "notices of delivery have been given for", noticed, LATER
    yield "exercises are waiting in", book.instructions, LATER
    awaited = (*book.awaiting, *book.assignments, *book.matchings)
    yield "a notice from the house is awaited, or not yet booked, in", awaited, LATER


def _endings(state: State) -> Iterator[tuple[str, Iterable[object], str]]:
    """A new ledger starts with everyone in good standing."""
    termination = state.termination
    designated = [name or "every participant" for name in termination.designated if name not in termination.distributed]
    yield "a termination is in progress for", [*termination.participants, *designated], "keep this ledger for it"
    unfinished = [name for name in state.defaults.declared if _holds_anything(state, name)]
    yield "a default is in progress for", unfinished, f"{LATER}, once it holds and owes nothing"
    told = {*unfinished, *termination.participants}
    gone = (name for name, each in state.participants.items() if each.restriction and name not in told)
    resigned = [name for name in gone if _holds_anything(state, name)]
    yield "money or positions are still held for one that has left:", resigned, f"pay them out, and {LATER}"
    closed = (
        each
        for each in state.accounts.values()
        if each.restriction and is_carried(state.participants[each.participant])
    )
    stranded = [each.name for each in closed if _is_in_use(state, each.name)]
    yield "the clearing agreement has ended, but something is still held in", stranded, f"empty it, and {LATER}"
    own = (name for name in state.positions if is_house(name) and not is_rest_of_market(name))
    yield "the house itself holds positions, in", own, LATER
    barred = (name for name, each in state.participants.items() if each.barred_from_metals and is_carried(each))
    yield "a bar from metals would be lost, on", barred, "keep this ledger until it is lifted"


def _is_in_use(state: State, account: str) -> bool:
    return account in state.positions or account in state.obligations or any(state.balances.get(account, {}).values())


def _holds_anything(state: State, participant: str) -> bool:
    accounts = state.participants[participant].accounts
    return bool(fund.deposits_of(state, participant)) or any(_is_in_use(state, each) for each in accounts)


def left_behind(closing: Closing, later_commands: int) -> Iterator[str]:
    """Warnings of what stays in the old ledger."""
    state = closing.state
    if later_commands or closing.is_reassessed:
        end = f"the {'reassessment' if closing.is_reassessed else 'close'} at event {state.seq}, {spell(state.clock)}"
        later = f"; commands booked after that are not in it ({later_commands:,}), so load them into the new ledger too"
        yield f"the file ends with {end}{later if later_commands else ''}"
    for what, names in _histories(state):
        if listed := named(names):
            yield f"{what}: {listed}"
    if state.fund.risk_day or state.fund.assessed:
        yield (
            "the Reserve Fund's holdings are carried, but not its requirements, credits, daily risks or past margins;"
            " the next assess_fund sets the first two again, from the days that the new ledger has"
        )


def _histories(state: State) -> Iterator[tuple[str, Iterable[object]]]:
    everyone = state.participants.items()
    yield "participants that no longer clear are left out", (name for name, each in everyone if not is_carried(each))
    ended = (each for each in state.accounts.values() if each.restriction)
    empty = (each.name for each in ended if is_carried(state.participants[each.participant]))
    yield "empty accounts whose clearing agreement has ended are left out", empty
    yield "recoveries, and the cap on assessments, stay in this ledger for the default of", state.defaults.declared
    yield "breaches are found again, and their time for remedy starts again", state.risk.breaches
    metal = (name for name, each in everyone if each.metal_breaches or each.plan_due)
    yield "past breaches in metal, and remedial plans that are due, stay in this ledger", metal
    prepaid = (name for name, each in everyone if any(day >= state.closed for day in each.prepaid))
    yield "prepaid margin is in the opening balance, but does not raise the T+1 limit", prepaid
