"""What a lot costs to trade, and a market maker's agreed fee (HKFE currency options, Appendix B)."""

from datetime import datetime
from decimal import Decimal

from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.state import Account, State
from ledger.model.calendar import Product
from ledger.model.participants.aggregate import in_force
from ledger.model.participants.agreements import AgreeFee, FeeAgreed
from ledger.model.refusal import Refusal

RULE = "HKFE currency options, Appendix B"


@decides(AgreeFee)
def agree(context: Context, command: AgreeFee) -> Events:
    participant = context.state.clearing_participant(command.participant)
    product = context.market.product(command.product, command.kind, command.at.date())
    if command.fee > product.fee:
        raise Refusal("invalid", f"a market maker pays no more than the usual fee, {product.fee}", "fee", RULE)
    yield FeeAgreed(participant.code, product.code, product.kind, command.fee, **happened(command.at, RULE))


def agreed_fee(state: State, account: Account, product: Product, at: datetime) -> Decimal | None:
    if account.kind != "market_maker":
        return None
    return in_force(state.participants[account.participant].agreed_fees.get(f"{product.code}/{product.kind}", ()), at)


def fee_a_lot(state: State, account: Account, product: Product, price: Decimal, at: datetime) -> Decimal:
    """The exchange fee and the levy. A cabinet trade pays only the levy."""
    if product.cabinet and price == product.tick:
        return product.levy
    agreed = agreed_fee(state, account, product, at)
    return (product.fee if agreed is None else agreed) + product.levy
