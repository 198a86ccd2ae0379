"""Porting a defaulter's client accounts, whole (HKCC Proc. 1.4.3)."""

from collections.abc import Iterator
from datetime import date

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.market import first_day
from ledger.clearing.core.state import Account, Member, Position, State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.default.declaration import RULE, defaulters_account
from ledger.clearing.delivery import instructions, taking_over, unseen
from ledger.clearing.margin.deliveries import guaranteed
from ledger.clearing.money import cover, obligations
from ledger.clearing.participants.admission import agreement_rule, general_clearer, opening
from ledger.clearing.participants.restrictions import require_may_take
from ledger.clearing.trades.positions import handed_over, moving_price
from ledger.model.amounts import ZERO
from ledger.model.default.declaration import AccountPorted, Port, PositionsPorted
from ledger.model.event import Due, Move, Posting
from ledger.model.margin import Margin, MarginAssessed
from ledger.model.participants.accounts import CLIENT_KINDS
from ledger.model.participants.agreements import AgreementSigned
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, ORIGIN


@decides(Port)
def port(context: Context, command: Port) -> Events:
    """Accounts that share a collateral account go together: an omnibus takes its offset accounts with it."""
    state = context.state
    account = defaulters_account(state, command.account)
    if account.kind not in CLIENT_KINDS:
        raise Refusal("barred", f"{account.name} is not a client account", "account", RULE)
    receiver = general_clearer(state, command.to, "to") if account.ncp else state.clearing_participant(command.to, "to")
    if receiver.restriction:
        raise Refusal("barred", receiver.restriction.cause, "to", receiver.restriction.rule)
    names = [account.name] if account.kind == "offset" else cover.clearing_accounts(state, account.collateral)
    together = [state.accounts[name] for name in names if not state.accounts[name].ported]
    if len(together) > 1 and command.name not in ("", "omnibus"):
        cause = f"{account.name} covers offset accounts, which only {receiver.code}/omnibus can do"
        raise Refusal("invalid", cause, "name", RULE)
    for source in together:
        unseen.require_not_awaiting(state, source.name)
        name = command.name if command.name and source is account and not source.ncp else source.name.partition("/")[2]
        yield from _port_one(context, source, receiver, f"{receiver.code}/{name}")


def _port_one(context: Context, source: Account, receiver: Member, target: str) -> Events:
    state, stamp = context.state, context.decided(RULE)
    yield from _make_room(context, source, receiver, target)
    for day, moves in _moves(context, source.name, target).items():
        ported = PositionsPorted(
            source.participant, source.name, target, moves=tuple(moves), **context.decided(RULE, day)
        )
        yield ported
        yield from instructions.follow_lots(context, [ported])
    yield from deliveries_taken_over(context, source.name, target)
    collateral = state.accounts[target].collateral
    postings = collateral_moved(state, source.name, collateral)
    dues = tuple(_calls_taken_over(context, source.name, collateral, receiver))
    yield AccountPorted(source.participant, source.name, target, collateral, postings=postings, dues=dues, **stamp)
    if source.name in state.risk.margins:
        seq, margins = state.risk.margins[source.name]
        combined = _combined([*state.risk.margins.get(target, (0, ()))[1], *margins])
        yield MarginAssessed(source.name, source.name, (), **stamp)
        yield MarginAssessed(target, collateral, combined, basis=(seq,), **stamp)


def deliveries_taken_over(context: Context, source: str, target: str) -> Events:
    """One that has been re-novated is no longer with the house, so it stays with the defaulter."""
    for delivery in guaranteed(context.state):
        if delivery.roles_of(source):
            yield taking_over.by_receiver(context, delivery, source, target, RULE)


def _make_room(context: Context, source: Account, receiver: Member, target: str) -> Events:
    """Pooled accounts merge, and so do an NCP's. An individual client's never joins another's."""
    state = context.state
    if not (existing := state.accounts.get(target)):
        yield opening(context, target, source.kind, source.client, source.ncp)
    elif (existing.kind, existing.ncp) != (source.kind, source.ncp) or (source.kind == "individual" and not source.ncp):
        cause = f"{target} is another client's account; `name` gives this one a new name"
        raise Refusal("conflict", cause, "name", RULE)
    if source.ncp and not any(each.party == receiver.code for each in state.participants[source.ncp].agreements):
        yield AgreementSigned(
            "clearing", source.ncp, receiver.code, **context.decided(agreement_rule(state, "clearing"))
        )


def _calls_taken_over(context: Context, source: str, target: str, receiver: Member) -> Iterator[Due]:
    """The receiver gets a new call, so that the defaulter's lateness gives no ground for a default of its own."""
    due = timetable.call_due(context.market, context.day, holiday_trading=receiver.holiday_trading)
    owed = context.state.owed(source)
    calls = [each for each in owed if each.obligation.kind in obligations.CALLS and not each.obligation.purpose]
    yield from map(obligations.cancelled, calls)
    for index, each in enumerate(calls, 1):
        asset, amount = each.obligation.asset, each.outstanding
        yield obligations.raised(
            context,
            target,
            "call",
            asset,
            amount,
            due,
            f"ported: {amount}",
            index,
            holiday_trading=receiver.holiday_trading,
        )


def _combined(margins: list[Margin]) -> tuple[Margin, ...]:
    """Until the next assessment, the receiving account needs the sum of the two."""
    totals: dict[str, Margin] = {}
    for each in margins:
        old = totals.get(each.asset, Margin(each.asset, ZERO))
        kinds = [*old.additional, *each.additional]
        additional = tuple(
            (kind, sum((amount for name, amount in kinds if name == kind), ZERO)) for kind in sorted(dict(kinds))
        )
        totals[each.asset] = Margin(
            each.asset,
            old.amount + each.amount,
            old.workings + each.workings,
            additional,
            old.held_back + each.held_back,
            old.unseen + each.unseen,
        )
    return tuple(each for _, each in sorted(totals.items()))


def _moves(context: Context, source: str, target: str) -> dict[date, list[Move]]:
    """By clearing day, from the first that is open: whichever day is closed next finds them in the new account."""
    state, moves = context.state, dict[date, list[Move]]()
    for series, position in sorted(state.positions.get(source, {}).items()):
        gone = (0, 0)
        for day in _moving_days(context, position):
            if (total := state.total_on(source, series, day)) != gone:
                price = moving_price(state, source, series, day)
                out, into = handed_over(state, source, target, series, total[0] - gone[0], total[1] - gone[1], price)
                require_may_take(state, into, terms_of(context.market, series, day), context.now, "to")
                moves.setdefault(day, []).extend((out, into))
            gone = total
    return moves


def _moving_days(context: Context, position: Position) -> list[date]:
    state = context.state
    days = {*position.pending, *state.absorbed}
    after = state.closed if state.closed > ORIGIN.date() else min([context.day, *days]) - DAY
    first = first_day(after, context.market.is_clearing_day)
    return sorted({first, *(each for each in days if each > first)})


def collateral_moved(state: State, source: str, target: str) -> tuple[Posting, ...]:
    held = sorted((asset, amount) for asset, amount in state.balances.get(source, {}).items() if amount)
    return tuple(Posting(target, source, asset, amount, "port", f"{amount}") for asset, amount in held)
