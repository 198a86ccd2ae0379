"""What a trade was charged, and the price at which a position moved, when the terms or the price are corrected."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.clearing.core.context import AHEAD, Context
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.state import KnownPrice
from ledger.clearing.core.terms import terms_of
from ledger.clearing.money.marking import FEES, VARIATION, posting
from ledger.clearing.money.reworking import Reworked, reworks
from ledger.clearing.pricing.prices import closing_price_on
from ledger.clearing.trades.fees import fee_a_lot
from ledger.clearing.trades.positions import pays_premium
from ledger.clearing.trades.registration import known_trade
from ledger.model.amounts import ZERO
from ledger.model.calendar import ProductDefined
from ledger.model.event import Posting, Record, is_house
from ledger.model.participants.agreements import FeeAgreed
from ledger.model.pricing import PriceCorrected, PriceDerived, PriceEvent, PriceGiven
from ledger.model.series import parse_series, renamed
from ledger.model.times import DAY, on
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.model.trades.positions import PositionTransferred
from ledger.model.trades.registration import TradeCancelled, TradeNovated


def _fees_of(context: Context, name: str) -> Iterator[Reworked]:
    """Marks charge the fee that each move carries, so the amount here is what the right fee differs by."""
    state, trade = context.state, known_trade(context, name)
    product = terms_of(context.market, trade.series, trade.day)
    records = [each for each in context.stream(trade.id) if each.event.moves]
    right = defaultdict[str, list[Posting]](list)
    for move in (move for each in records for move in each.event.moves if move.lots and not is_house(move.account)):
        fee = fee_a_lot(state, state.accounts[move.account], product, move.price or ZERO, trade.at)
        amount, formula = -move.lots * (fee - move.fee), f"{-move.lots} x ({fee} - {move.fee})"
        right[move.account] += posting(state, move.account, "fees", product, amount, "fee", formula, trade.series)
    for account, postings in right.items():
        what, basis = f"the fee for trade {name}", [each.seq for each in records]
        yield Reworked(
            account, trade.series, f"fee {name}", what, state.cite(FEES), postings, basis=basis, day=trade.day
        )


@reworks(TradeCancelled, TradeAdjusted)
def fees_of_a_changed_trade(context: Context, event: TradeCancelled | TradeAdjusted) -> Iterator[Reworked]:
    return _fees_of(context, event.trade) if event.moves else iter(())


@reworks(ProductDefined, FeeAgreed)
def fees_under_new_terms(context: Context, event: ProductDefined | FeeAgreed) -> Iterator[Reworked]:
    """Terms apply from the start of their day, so also to its trades that are already in."""
    state = context.state
    code, since = (
        (event.product.code, event.product.since) if isinstance(event, ProductDefined) else (event.product, event.day)
    )
    subjects = set(state.seals.numbers).union(*state.seals.counts.values())
    if not any(each.startswith(f"{code}-") for each in subjects):
        return  # it has never been traded, and looking through the days' trades is slow
    for trade in (each.event for each in context.archive.traded(on(since, "00:00") - AHEAD, context.now + DAY)):
        if (
            isinstance(trade, TradeNovated)
            and trade.day >= since
            and parse_series(trade.moves[0].series).product == code
        ):
            yield from _fees_of(context, trade.trade)


@reworks(PriceCorrected)
def transfers_at_a_corrected_price(context: Context, event: PriceCorrected) -> Iterator[Reworked]:
    """A position moves at the last closing price, so the gain up to that close is the sender's."""
    if pays_premium(context.state) or event.kind != "closing":
        return
    product = parse_series(event.series).product
    minis = (renamed(event.series, each.code) for each in context.market.listed(event.day) if each.full_size == product)
    for series in dict.fromkeys([event.series, *minis]):
        for record in context.about(series, event.day + DAY, date.max, PositionTransferred):
            if known := _price_used(context, record, event.day):
                yield from _transfer(context, record, known.price)


def _price_used(context: Context, record: Record[PositionTransferred], since: date) -> KnownPrice | None:
    """As it is now known: of the last day that had a price when the transfer was made, if that is `since` or later."""
    transfer = record.event
    full_size = terms_of(context.market, transfer.series, transfer.day).full_size
    given: list[Record[PriceEvent]] = []
    for name in (transfer.series, *([renamed(transfer.series, full_size)] if full_size else [])):
        given += context.about(name, since, transfer.day - DAY, PriceGiven, PriceDerived)
    known_then = (each.event for each in given if each.seq < record.seq and each.event.how != "intraday")
    last = max(known_then, key=lambda each: each.day, default=None)
    return closing_price_on(context, last.series, last.day) if last else None


def _transfer(context: Context, record: Record[PositionTransferred], price: Decimal) -> Iterator[Reworked]:
    state, transfer, series = context.state, record.event, record.event.series
    product = terms_of(context.market, series, transfer.day)
    name, what = f"transfer {transfer.transfer}", f"the price of transfer {transfer.transfer}"
    for move in transfer.moves:
        net = move.long - move.short
        amount = net * (transfer.price - price) * product.size
        formula = f"{net} x ({transfer.price:f} - {price:f}) x {product.size}"
        right = list(posting(state, move.account, PASS_THROUGH, product, amount, "variation", formula, series))
        yield Reworked(
            move.account, series, name, what, state.cite(VARIATION), right, basis=[record.seq], day=transfer.day
        )
