"""Delivery of shares after exercise. Each account settles with the house, which stays liable if another fails."""

from collections.abc import Iterator, Sequence
from functools import partial

from ledger.clearing.core.context import Context, Deadline, Events, agenda, happened
from ledger.clearing.core.state import State
from ledger.clearing.delivery import book
from ledger.clearing.money import obligations
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import DeliveryEarmarked, DeliveryFailed, DeliverySettled, Earmark
from ledger.model.event import Posting, owner
from ledger.model.refusal import Refusal

RULE = "SEOCH practice: delivery of shares"
POOL, BUY_INS = "share_settlement", "buy_ins"


def earmark(context: Context, deliveries: Sequence[Delivery], command: Earmark) -> Events:
    """`quantity` is in contracts. They go to the oldest exercise first."""
    state, terms = context.state, deliveries[0].terms
    owed = {each.delivery: book.owed_under(state, each, "pay") for each in deliveries}
    size = terms.units / terms.quantity
    shares = command.quantity * size
    due = sum(map(obligations.outstanding, owed.values()))
    if shares > due or command.weight or command.fineness is not None:
        raise Refusal(
            "invalid",
            f"{deliveries[0].seller} owes shares for {due / size} contracts, and they have no weight",
            "quantity",
            RULE,
        )
    for delivery in deliveries:
        if part := min(shares, obligations.outstanding(owed[delivery.delivery])):
            shares -= part
            postings = book.custody(
                state, delivery, terms.asset, part, f"depository/{delivery.seller}", f"earmarked/{delivery.seller}"
            )
            dues = obligations.oldest_first(owed[delivery.delivery], part)
            yield DeliveryEarmarked(
                *book.names(delivery), delivery.value, postings=postings, dues=dues, **happened(command.at, RULE)
            )
            yield from settle_if_late(context, delivery)


def settle_if_late(context: Context, delivery: Delivery) -> Events:
    if delivery.status == "failed" and not book.owed_under(context.state, delivery, "pay"):
        yield settled(context, delivery, "late")


def exchanged(state: State, delivery: Delivery) -> tuple[Posting, ...]:
    """What the account has put up goes to the house's pool, and what it is owed comes from there.

    Whatever it has not put up, the house has bought in.
    """
    terms, owed = delivery.terms, obligations.outstanding(book.owed_under(state, delivery, "pay"))
    move = partial(book.custody, state, delivery)
    if delivery.buyer == state.market.house:
        return (
            *move(terms.asset, terms.units - owed, f"earmarked/{delivery.seller}", POOL),
            *move(terms.asset, owed, BUY_INS, POOL),
            *move(terms.currency, terms.value, POOL, f"bank/{delivery.seller}"),
        )
    return (
        *move(terms.currency, delivery.paid, f"settlement/{delivery.buyer}", POOL),
        *move(terms.currency, owed, BUY_INS, POOL),
        *move(terms.asset, terms.units, POOL, f"depository/{delivery.buyer}"),
    )


def settled(context: Context, delivery: Delivery, manner: str) -> DeliverySettled:
    state = context.state
    return DeliverySettled(
        *book.names(delivery),
        manner,
        postings=exchanged(state, delivery),
        dues=book.all_paid(state, delivery),
        **context.decided(RULE),
    )


@agenda(50)
def settlements(state: State) -> Iterator[Deadline]:
    def settle(context: Context, delivery: Delivery) -> Events:
        # The house buys in what it owes itself, having taken over a terminated participant's side.
        if book.owed_under(state, delivery, "pay") and owner(delivery.seller) != owner(delivery.buyer):
            yield DeliveryFailed(
                *book.names(delivery),
                "buyer" if delivery.seller == state.market.house else "seller",
                **context.decided(RULE),
            )
        else:
            yield settled(context, delivery, "shares against cash")

    for delivery in book.of_kind(state, "shares"):
        if delivery.status == "matched":
            yield book.deadline(state, delivery, "shares.due"), partial(settle, delivery=delivery)


def returned(state: State, delivery: Delivery) -> tuple[Posting, ...]:
    """What the account has put up goes back to it."""
    terms, owed = delivery.terms, obligations.outstanding(book.owed_under(state, delivery, "pay"))
    seller = delivery.seller
    buyer = delivery.buyer
    move = partial(book.custody, state, delivery)
    if buyer == state.market.house:
        return move(terms.asset, terms.units - owed, f"earmarked/{seller}", f"depository/{seller}")
    return move(terms.currency, delivery.paid, f"settlement/{buyer}", f"bank/{buyer}")
