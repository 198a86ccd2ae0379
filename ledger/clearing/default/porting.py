"""Porting a defaulter's client accounts, whole (HKCC Proc. 1.4.3)."""

from datetime import date

from msgspec import structs

from ledger.clearing import cover, obligations
from ledger.clearing.context import Context, Events, decides
from ledger.clearing.default.declaration import RULE, defaulters_account, working_day
from ledger.clearing.folding import evolves
from ledger.clearing.market import terms_of
from ledger.clearing.participants import agreement_rule, general_clearer, opening, require_may_take
from ledger.clearing.positions import handed_over, moving_price
from ledger.clearing.state import Account, Participant, Restriction, State
from ledger.model.accounts import CLIENT_KINDS
from ledger.model.agreements import AgreementSigned
from ledger.model.closing import Margin, MarginAssessed
from ledger.model.default import AccountPorted, Port, PositionsPorted
from ledger.model.event import Move, Posting
from ledger.model.money import ZERO
from ledger.model.refusal import Refusal


@evolves(AccountPorted)
def _ported(state: State, event: AccountPorted) -> None:
    source = state.accounts[event.source]
    source.collateral = event.collateral
    source.restriction = Restriction(
        event.at, f"{event.source} was ported to {event.target} after a default", event.rule, total=True
    )
    for series in state.deliveries.instructions.values():
        series[:] = [
            each if each.account != event.source else structs.replace(each, account=event.target) for each in series
        ]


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
    together = (
        [account]
        if account.kind == "offset"
        else [state.accounts[name] for name in cover.clearing_accounts(state, account.collateral)]
    )
    for delivery in state.deliveries.open.values():
        if delivery.status != "renovated" and {delivery.seller, delivery.buyer} & {each.name for each in together}:
            raise Refusal(
                "order",
                f"delivery {delivery.delivery} must first settle, be compensated or be bought in",
                "account",
                RULE,
            )
    for source in together:
        name = command.name if command.name and source is account and not source.ncp else source.name.partition("/")[2]
        yield from _port_one(context, source, receiver, f"{receiver.id}/{name}")


def _port_one(context: Context, source: Account, receiver: Participant, target: str) -> Events:
    state, stamp = context.state, context.decided(RULE)
    existing = state.accounts.get(target)
    if existing and (
        existing.kind != source.kind or existing.ncp != source.ncp or (source.kind == "individual" and not source.ncp)
    ):
        raise Refusal(
            "conflict", f"{target} is another client's account; `name` gives this one a new name", "name", RULE
        )
    if not existing:
        yield opening(context, target, source.kind, source.client, source.ncp)
    if source.ncp and not any(each.party == receiver.id for each in state.participants[source.ncp].agreements):
        yield AgreementSigned("clearing", source.ncp, receiver.id, **context.decided(agreement_rule(state, "clearing")))
    for day, moves in _moves(context, source.name, target).items():
        yield PositionsPorted(source.participant, source.name, target, moves=tuple(moves), **context.decided(RULE, day))
    collateral, own = state.accounts[target].collateral, source.collateral == source.name
    held = sorted(state.balances.get(source.name, {}).items())
    postings = tuple(
        Posting(collateral, source.name, asset, amount, "port", f"{amount}") for asset, amount in held if amount
    )
    calls = [
        each
        for each in state.owed(source.name)
        if each.obligation.kind in obligations.CALLS and not each.obligation.purpose
    ]
    dues = (
        *map(obligations.cancelled, calls),
        *(
            obligations.raised(
                context,
                collateral,
                each.obligation.kind,
                each.obligation.asset,
                each.outstanding,
                each.due,
                f"ported: {each.outstanding}",
                index,
            )
            for index, each in enumerate(calls, 1)
        ),
    )
    # An offset account that goes alone leaves the omnibus its collateral, and with it what is not yet marked.
    pays = collateral if own or state.accounts[source.collateral].collateral != source.collateral else source.collateral
    yield AccountPorted(source.participant, source.name, target, pays, postings=postings, dues=dues, **stamp)
    if source.name in state.risk.margins:
        seq, margins = state.risk.margins[source.name]
        combined = _combined([*state.risk.margins.get(target, (0, ()))[1], *margins])
        yield MarginAssessed(source.name, source.name, (), **stamp)
        yield MarginAssessed(target, collateral, combined, basis=(seq,), **stamp)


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
        )
    return tuple(each for _, each in sorted(totals.items()))


def _moves(context: Context, source: str, target: str) -> dict[date, list[Move]]:
    """By clearing day: lots of a T+1 session move on the day to which they belong."""
    state, moves = context.state, dict[date, list[Move]]()
    for series, position in sorted(state.positions.get(source, {}).items()):
        gone, first = (0, 0), working_day(context, "", series) if position.held() != (0, 0) else None
        for day in sorted({first, *(each for each in position.pending if each > first)}) if first else ():
            long, short = position.total(day)
            if (long, short) != gone:
                out, into = handed_over(
                    state,
                    source,
                    target,
                    series,
                    long - gone[0],
                    short - gone[1],
                    moving_price(state, source, series, day),
                )
                require_may_take(state, into, terms_of(context.market, series, day), context.now, "to")
                moves.setdefault(day, []).extend((out, into))
            gone = long, short
    return moves
