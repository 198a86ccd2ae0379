"""One net sum for each clearing account, with all that is owed in it (HKCC Proc. 8.1.1)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import TypeAlias

from msgspec import Struct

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

Amounts: TypeAlias = Mapping[str, Decimal]

NET_SUM = "HKCC Proc. 8.1.1"
GAINS = (PositionMarked, PositionExpired, AdjustmentBooked, DeliveryCompensated, DeliverySettled)


class Standing(Struct):
    """A collateral account as the termination finds it."""

    margin: dict[str, Decimal]  # by asset. It goes back in full, so it is no part of a net sum
    unsettled: list[tuple[str, str, Decimal]] = []  # the rest of its balance: clearing account, asset, amount


def standings(context: Context, *, of_all: bool) -> dict[str, Standing]:
    """When every contract ends, a gain whose loser has not paid is not margin: the house never had that money."""
    state = context.state
    balances = {name: held for name, held in sorted(state.balances.items()) if not is_house(name)}
    found = {
        name: Standing({asset: max(ZERO, each) for asset, each in held.items()}) for name, held in balances.items()
    }
    for asset in sorted({asset for held in balances.values() for asset in held}):
        debits = {name: -held[asset] for name, held in balances.items() if held.get(asset, ZERO) < 0}
        for name, debit in debits.items():
            results = _results(context, name, asset, _unpaid_since(state, [name], asset))
            found[name].unsettled += _shared(-debit, results, asset)
        if of_all and debits:
            _take_out_gains(context, found, asset, debits)
    return found


def _take_out_gains(context: Context, found: Mapping[str, Standing], asset: str, debits: Amounts) -> None:
    """Those made since the oldest unpaid call, pro rata, up to what is unpaid."""
    since = _unpaid_since(context.state, debits, asset)
    results = {name: _results(context, name, asset, since) for name, each in found.items() if each.margin.get(asset)}
    gains = {
        name: max(ZERO, min(found[name].margin[asset], sum(each.values(), ZERO))) for name, each in results.items()
    }
    unpaid = min(sum(gains.values(), ZERO), sum(debits.values(), ZERO))
    for name, share in pro_rata(unpaid, gains, minor_unit(asset)).items():
        found[name].margin[asset] -= share
        found[name].unsettled += _shared(share, results[name], asset)


def _unpaid_since(state: State, debtors: Iterable[str], asset: str) -> date:
    called = (each.obligation.day for name in debtors for each in obligations.payable(state, name, asset))
    return min(called, default=state.closed)


def _shared(amount: Decimal, results: Amounts, asset: str) -> list[tuple[str, str, Decimal]]:
    """A gain among the clearing accounts that gained, or a debit among those that lost, up to their results."""
    weights = {account: abs(result) for account, result in results.items() if result * amount > 0}
    shares = pro_rata(min(abs(amount), sum(weights.values(), ZERO)), weights, minor_unit(asset))
    return [(account, asset, share.copy_sign(amount)) for account, share in shares.items() if share]


def _results(context: Context, collateral: str, asset: str, since: date) -> dict[str, Decimal]:
    """What each clearing account has gained from other participants, or lost to them, since a clearing day."""
    wanted = (collateral, context.state.house(PASS_THROUGH), asset)
    results = defaultdict[str, Decimal](Decimal)
    records: list[Record[Event]] = context.about(collateral, since, date.max, *GAINS)
    for event in (each.event for each in records):
        for posting in (each for each in event.postings if (each.account, each.contra, each.asset) == wanted):
            results[clearing_account(context.state, posting, event)] += posting.amount
    return results


def clearing_account(state: State, posting: Posting, event: Event) -> str:
    """Whose a posting is. A daily account only holds trades on their way, so it counts as the house account."""
    account = state.accounts.get(state.successor(posting.booked_for or getattr(event, "account", "")))
    is_own = account and account.collateral == posting.account and account.kind != "daily"
    return account.name if account and is_own else posting.account


def fix(context: Context, collateral: str, standing: Standing, booked: Sequence[Record[Event]]) -> Events:
    """For the accounts that share a collateral account. What is no other's falls to the one of that name."""
    state = context.state
    parts = defaultdict[str, dict[str, Decimal]](lambda: defaultdict(Decimal))
    behind = defaultdict[str, list[int]](list)
    for asset, amount in state.balances.get(collateral, {}).items():
        parts[collateral][asset] = amount - standing.margin.get(asset, ZERO)
    for account, asset, amount in standing.unsettled:
        parts[collateral][asset] -= amount
        parts[account][asset] += amount
    for record in booked:
        for posting in (each for each in record.event.postings if each.account == collateral):
            account = clearing_account(state, posting, record.event)
            behind[account].append(record.seq)
            parts[collateral][posting.asset] -= posting.amount
            parts[account][posting.asset] += posting.amount
    has_anything = any(standing.margin.values()) or any(parts[collateral].values()) or state.owed(collateral)
    nets = {}
    for account in sorted({*behind, *(parts.keys() - {collateral}), *([collateral] if has_anything else [])}):
        fixed = net_sum(context, account, collateral, parts[account], tuple(behind[account]))
        yield fixed
        nets[account] = fixed.net, state.seq
    yield from payables.call_interim(
        context, collateral, {name: (-net, seq) for name, (net, seq) in nets.items() if net < 0}
    )


def net_sum(context: Context, account: str, collateral: str, parts: Amounts, basis: tuple[int, ...]) -> NetSumFixed:
    state, net, terms, postings = context.state, ZERO, [], []
    for asset, part in sorted(parts.items()):
        if part:
            price = cover.required_price(state, asset, NET_SUM)
            net += part * price
            terms.append(f"{part}" if asset == BASE_CURRENCY else f"{part} x {price:f}")
            postings.append(Posting(collateral, state.house("termination"), asset, -part, "termination", f"{-part}"))
    replaced = (each for each in state.owed(account) if each.obligation.kind not in ("delivery", *payables.PAYABLES))
    calls = tuple(map(obligations.cancelled, replaced))
    return NetSumFixed(
        marking.added(terms) or "0",
        account=account,
        net=rounded(net, BASE_CURRENCY),
        postings=tuple(postings),
        dues=calls,
        basis=basis,
        **context.decided(NET_SUM),
    )
