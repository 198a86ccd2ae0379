"""Another account takes a side's place in a delivery: after porting, or after one participant's termination."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context
from ledger.clearing.core.state import State
from ledger.clearing.delivery import book, metal, notes, release
from ledger.clearing.money import obligations
from ledger.clearing.participants.depositories import accepts, agent_at
from ledger.model.amounts import ZERO
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import DeliveryTakenOver, Role, Terms
from ledger.model.event import Due, Obligation, Posting, owner
from ledger.model.refusal import Refusal


def by_receiver(context: Context, delivery: Delivery, source: str, target: str, rule: str) -> DeliveryTakenOver:
    """What has been put up counts for the receiver, which owes the rest."""
    state, roles = context.state, delivery.roles_of(source)
    owed = [each for role in roles for each in book.owed_by(state, delivery, role)]
    again = _raised(context, target, ((each.obligation, each.outstanding) for each in owed))
    terms = delivery.terms
    for role in roles:
        terms = _with_agent(terms, role, _receivers_agent(state, delivery, role, target))
    return DeliveryTakenOver(
        *_names_after(delivery, source, target),
        source,
        target,
        "the account was ported",
        terms,
        delivery.value,
        delivery.status,
        postings=tuple(each for role in roles for each in _custody_moved(state, delivery, role, target)),
        dues=(*map(obligations.cancelled, owed), *again),
        **context.decided(rule),
    )


def by_house(
    context: Context, delivery: Delivery, role: Role, postings: Sequence[Posting], rule: str
) -> DeliveryTakenOver:
    """What the terminated side has put up goes back to it, and the house owes all that it did."""
    state, source, target = context.state, delivery.side(role), context.state.house(book.TERMINATED)
    matched = context.stream(delivery.id)[0].event
    legs = (due.obligation for due in matched.dues if book.role_in(delivery, due.obligation) == role)
    terms = _with_agent(delivery.terms, role, "")
    terms = structs.replace(terms, non_physical=tuple(each for each in terms.non_physical if each != role))
    again = _raised(
        context, target, ((leg, terms.units if leg.asset == terms.asset else delivery.value) for leg in legs)
    )
    returned = release.returned(state, delivery, [role]) if terms.settlement == "metal" else ()
    return DeliveryTakenOver(
        *_names_after(delivery, source, target),
        source,
        target,
        "its contracts were terminated",
        terms,
        delivery.value,
        delivery.status,
        (role,),
        postings=(*returned, *postings),
        dues=(*map(obligations.cancelled, book.owed_by(state, delivery, role)), *again),
        **context.decided(rule),
    )


def _names_after(delivery: Delivery, source: str, target: str) -> book.Names:
    seller, buyer = (target if each == source else each for each in (delivery.seller, delivery.buyer))
    return delivery.delivery, delivery.series, seller, buyer


def _with_agent(terms: Terms, role: Role, agent: str) -> Terms:
    return structs.replace(terms, seller_agent=agent) if role == "seller" else structs.replace(terms, buyer_agent=agent)


def _receivers_agent(state: State, delivery: Delivery, role: Role, target: str) -> str:
    terms, receiver = delivery.terms, owner(target)
    if terms.settlement == "notes":
        return notes.dealer_for(state, target)
    if terms.settlement != "metal" or role in terms.non_physical:
        return ""
    if delivery.status == "matched" and not accepts(state, receiver, terms.depository):
        cause = f"delivery {delivery.delivery} is at {terms.depository}, where {receiver} has no account or agent"
        raise Refusal("barred", cause, "to", "HKCC Proc. 2A.3.1")
    return agent_at(state, receiver, terms.depository)


def _raised(context: Context, target: str, legs: Iterable[tuple[Obligation, Decimal]]) -> Iterator[Due]:
    state = context.state
    for index, (leg, amount) in enumerate(legs, 1):
        formula = leg.formula if amount == leg.amount else f"taken over: {amount}"
        name, account = f"{state.seq + 1}.{index}", state.collateral_of(target)
        obligation = structs.replace(leg, id=name, account=account, amount=amount, formula=formula)
        yield Due("raised", obligation, amount, timetable.due_time(context.market, obligation))


def _custody_moved(state: State, delivery: Delivery, role: Role, target: str) -> Iterator[Posting]:
    terms, source, series = delivery.terms, delivery.side(role), delivery.series
    if terms.settlement == "metal" and delivery.status == "failed":
        return  # it has all gone back
    if role == "buyer":
        yield from book.custody(
            state, delivery, terms.currency, delivery.paid, f"settlement/{source}", f"settlement/{target}"
        )
        return
    earmarked = ZERO
    if terms.settlement == "shares":
        earmarked = terms.units - obligations.outstanding(book.owed_by(state, delivery, role, "pay"))
    elif terms.settlement == "metal":
        earmarked = terms.units if delivery.earmarked_at else ZERO
        spare = Decimal(metal.spare_lots(state, delivery))
        yield from book.custody(
            state, delivery, terms.asset, spare, metal.pool(source, series), metal.pool(target, series)
        )
    yield from book.custody(state, delivery, terms.asset, earmarked, f"earmarked/{source}", f"earmarked/{target}")
