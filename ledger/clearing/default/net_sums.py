"""One net sum for each clearing account, with all that is owed in it (HKCC Proc. 8.1.1)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import TypeAlias

from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.state import State
from ledger.clearing.default import payables
from ledger.clearing.money import cover, marking, obligations
from ledger.model.amounts import BASE_CURRENCY, ZERO, minor_unit, pro_rata, rounded
from ledger.model.default.termination import NetSumFixed
from ledger.model.delivery.deliveries import DeliveryCompensated, DeliverySettled
from ledger.model.delivery.expiry import PositionExpired
from ledger.model.event import Event, Posting, Record, is_house
from ledger.model.money.marking import AdjustmentBooked, PositionMarked

Amounts: TypeAlias = Mapping[str, Decimal]  # by asset

NET_SUM = "HKCC Proc. 8.1.1"
GAINS = (PositionMarked, PositionExpired, AdjustmentBooked, DeliveryCompensated, DeliverySettled)


def margin_balances(context: Context, *, of_all: bool) -> dict[str, dict[str, Decimal]]:
    """What is in credit, by collateral account. It goes back in full, so it is no part of a net sum.

    When every contract ends, a gain whose loser has not paid is not margin: the house never had that money.
    """
    state = context.state
    balances = {name: held for name, held in sorted(state.balances.items()) if not is_house(name)}
    credits = {name: {asset: max(ZERO, amount) for asset, amount in held.items()} for name, held in balances.items()}
    for asset in sorted({asset for held in balances.values() for asset in held}) if of_all else ():
        debtors = [name for name, held in balances.items() if held.get(asset, ZERO) < 0]
        if not debtors:
            continue
        called = (each.obligation.day for name in debtors for each in obligations.payable(state, name, asset))
        since = min(called, default=state.closed)
        creditors = (name for name, held in credits.items() if held.get(asset))
        gains = {name: min(credits[name][asset], _gained(context, name, asset, since)) for name in creditors}
        unpaid = min(sum(gains.values(), ZERO), -sum((balances[name][asset] for name in debtors), ZERO))
        for name, share in pro_rata(unpaid, gains, minor_unit(asset)).items():
            credits[name][asset] -= share
    return credits


def _gained(context: Context, account: str, asset: str, since: date) -> Decimal:
    """From other participants, since a clearing day."""
    wanted = account, context.state.house(PASS_THROUGH), asset
    records: list[Record[Event]] = context.about(account, since, date.max, *GAINS)
    postings = (each for record in records for each in record.event.postings)
    return max(ZERO, sum((each.amount for each in postings if (each.account, each.contra, each.asset) == wanted), ZERO))


def _clearing_account(state: State, posting: Posting, event: Event) -> str:
    """Whose a posting is. A daily account only holds trades on their way, so it counts as the house account."""
    account = state.accounts.get(state.successor(posting.booked_for or getattr(event, "account", "")))
    is_own = account and account.collateral == posting.account and account.kind != "daily"
    return account.name if account and is_own else posting.account


def fix(context: Context, collateral: str, margin: Amounts, booked: Sequence[Record[Event]]) -> Events:
    """For the accounts that share a collateral account. What is no other's falls to the one of that name."""
    state = context.state
    parts = defaultdict[str, dict[str, Decimal]](lambda: defaultdict(Decimal))
    behind = defaultdict[str, list[int]](list)
    for asset, amount in state.balances.get(collateral, {}).items():
        parts[collateral][asset] = amount - margin.get(asset, ZERO)
    for record in booked:
        for posting in (each for each in record.event.postings if each.account == collateral):
            account = _clearing_account(state, posting, record.event)
            behind[account].append(record.seq)
            parts[collateral][posting.asset] -= posting.amount
            parts[account][posting.asset] += posting.amount
    has_anything = any(margin.values()) or any(parts[collateral].values()) or state.owed(collateral)
    nets = {}
    for account in sorted({*behind, *([collateral] if has_anything else [])}):
        fixed = _net_sum(context, account, collateral, parts[account], tuple(behind[account]))
        yield fixed
        nets[account] = fixed.net, state.seq
    yield from payables.call_interim(
        context, collateral, {name: (-net, seq) for name, (net, seq) in nets.items() if net < 0}
    )


def _net_sum(context: Context, account: str, collateral: str, parts: Amounts, basis: tuple[int, ...]) -> NetSumFixed:
    state, net, terms, postings = context.state, ZERO, [], []
    for asset, part in sorted(parts.items()):
        if part:
            price = cover.required_price(state, asset, NET_SUM)
            net += part * price
            terms.append(f"{part}" if asset == BASE_CURRENCY else f"{part} x {price:f}")
            postings.append(Posting(collateral, state.house("termination"), asset, -part, "termination", f"{-part}"))
    calls = tuple(obligations.cancelled(each) for each in state.owed(account) if not each.obligation.delivery)
    return NetSumFixed(
        marking.added(terms) or "0",
        account=account,
        net=rounded(net, BASE_CURRENCY),
        postings=tuple(postings),
        dues=calls,
        basis=basis,
        **context.decided(NET_SUM),
    )
