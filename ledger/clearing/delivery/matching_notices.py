"""Metal and notes in a book that sees only part of the market. The house's notices say how they were matched."""

from collections.abc import Sequence

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State, any_case
from ledger.clearing.core.terms import canonical, terms_of
from ledger.clearing.delivery import metal, notes, notices, unseen
from ledger.clearing.participants.own_books import account_within, rest_of_market
from ledger.model.delivery.deliveries import DeliveryMatched, NoticeGiven
from ledger.model.delivery.expiry import PositionExpired
from ledger.model.delivery.house_notices import Matched, MatchingNotified
from ledger.model.refusal import Refusal
from ledger.model.trades.registration import Side

RULES = {"metal": metal.MATCHING, "notes": notes.ASSIGNMENT}


@evolves(MatchingNotified)
def _notified(state: State, event: MatchingNotified) -> None:
    state.deliveries.matchings.setdefault(event.series, []).append(event)


@evolves(PositionExpired)
def _used(state: State, event: PositionExpired) -> None:
    given = state.deliveries.matchings
    if others := [each for each in given.pop(event.series, ()) if each.account != event.account]:
        given[event.series] = others


def _notices(state: State, account: str, series: str) -> list[MatchingNotified]:
    return [each for each in state.deliveries.matchings.get(series, ()) if each.account == account]


def _unmatched(state: State, account: str, series: str) -> dict[Side, int]:
    """The lots of each side that no notice covers yet."""
    long, short = state.position(account, series).held()
    left: dict[Side, int] = {"buy": long, "sell": short}
    for notice in _notices(state, account, series):
        left[notice.side] -= notice.quantity
    return {side: lots for side, lots in left.items() if lots > 0}


@decides(Matched)
def notify(context: Context, command: Matched) -> Events:
    """If the last trading day is closed already, the notice that covers an account's last lots takes effect at once."""
    state, series = context.state, canonical(context.market, command.series)
    account = account_within(state, command.participant, command.account, command.at).name
    settlement = terms_of(context.market, series, context.day).settlement
    if settlement not in RULES:
        raise Refusal("invalid", f"{series} is not settled in metal or notes, so it is not matched", "series")
    rule, day = RULES[settlement], timetable.series_days(context.market, series).expiry_day
    if command.at.date() < day:
        raise Refusal("order", f"{series} is not matched before its last trading day, {day}", "at", rule)
    side = _side_meant(state, account, series, command)
    unseen.require_partly_seen(state, series, "does the matching")
    choice = (_depository if settlement == "metal" else _issue)(state, account, series, side, command)
    yield MatchingNotified(account, series, side, command.quantity, choice, **context.decided(unseen.RULE, day))
    if day <= state.closed and not _unmatched(state, account, series):
        context.closing = day
        yield from _to_delivery(context, account, series)


def _side_meant(state: State, account: str, series: str, command: Matched) -> Side:
    left = _unmatched(state, account, series)
    if not command.side and len(left) > 1:
        raise Refusal("missing", f"{account} is both long and short in {series}; say buy or sell", "side")
    side = command.side or next(iter(left), "buy")
    if command.quantity > left.get(side, 0):
        cause = f"{account} has {left.get(side, 0)} lots of {series} to {side} that no notice covers"
        raise Refusal("insufficient", cause, "quantity")
    return side


def _depository(state: State, account: str, series: str, side: Side, command: Matched) -> str:
    """Delivery is at the seller's. If the notice names none, the account's own is taken."""
    if command.issue:
        raise Refusal("invalid", "metal has a depository, and no issue", "issue")
    named = any_case(command.depository, state.deliveries.depositories) or command.depository
    own = notices.standing_notice(state, series, account)
    if side == "sell" and own and named not in ("", own.choice):
        raise Refusal("conflict", f"{account} has named {own.choice}, and a notice is irrevocable", "depository")
    return named


def _issue(state: State, account: str, series: str, side: Side, command: Matched) -> str:
    """It can be left out where only one is possible."""
    listed = state.deliveries.deliverable.get(series, {})
    named = {each.choice for each in notices.given(state, series, account)} if side == "sell" else set()
    possible = [command.issue] if command.issue else sorted(named or listed)
    if command.depository or len(possible) != 1 or possible[0] not in listed:
        issues = ", ".join(listed) or "it is empty, and `deliverable` gives it"
        raise Refusal("unknown", f"name one issue on the deliverable list of {series}: {issues}", "issue")
    return possible[0]


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    for account in unseen.own(accounts):
        if left := _unmatched(context.state, account, series):
            lots = " and ".join(f"{count} lots to {side}" for side, count in left.items())
            yield from unseen.wait(context, account, series, f"send `matched` for its {lots}")
        else:
            yield from _to_delivery(context, account, series)


def _to_delivery(context: Context, account: str, series: str) -> Events:
    state, settlement = context.state, terms_of(context.market, series, context.day).settlement
    given = _notices(state, account, series)
    long, short = state.position(account, series).held()
    left = {"buy": long, "sell": short}
    if settlement == "metal":
        yield from metal.deem_notice(context, account, series)
    yield unseen.expired(context, account, series, "went to delivery", RULES[settlement])
    for notice in given:
        if (lots := min(notice.quantity, left[notice.side])) < notice.quantity:
            context.warn(f"the house matched more {series} for {account} than this book now holds")
        left[notice.side] -= lots
        if lots:
            yield _delivery(context, notice, lots, settlement)
    if settlement == "notes":
        yield from notes.note_missing_agents(context, series, [account])


def _delivery(context: Context, notice: MatchingNotified, lots: int, settlement: str) -> DeliveryMatched:
    state, account, series = context.state, notice.account, notice.series
    market = rest_of_market(state).name
    seller, buyer = (market, account) if notice.side == "buy" else (account, market)
    if settlement == "notes":
        return notes.matched(context, state.deliveries.deliverable[series][notice.choice], seller, buyer, lots, "")
    own = notices.standing_notice(state, series, account)
    place = notice.choice or (own.choice if own else "unnamed")
    named = {market: NoticeGiven(market, series, place, "deemed", **context.decided(unseen.RULE))}
    return metal.matched(context, series, (seller, buyer, lots), named | ({account: own} if own else {}), "")
