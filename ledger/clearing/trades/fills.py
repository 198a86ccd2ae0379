"""What a one-sided trade needs beyond a trade's registration."""

from datetime import date
from decimal import Decimal

from ledger.clearing.core.context import Context, Slip
from ledger.clearing.core.state import Account, State
from ledger.clearing.participants.own_books import OLDER_HISTORY, account_within, rest_of_market
from ledger.model.amounts import ZERO, rounded
from ledger.model.calendar import Product
from ledger.model.refusal import Refusal
from ledger.model.times import DAY
from ledger.model.trades.registration import Fill


def parties(state: State, fill: Fill) -> tuple[Account, Account]:
    """The buyer and the seller."""
    own, market = account_within(state, fill.participant, fill.account, fill.at), rest_of_market(state)
    return (own, market) if fill.side == "buy" else (market, own)


def fees(context: Context, fill: Fill, product: Product, buyers: Decimal, sellers: Decimal) -> tuple[Decimal, Decimal]:
    """The buyer's and the seller's, a lot. The rest of the market pays none, and the fill's own figure is compared."""
    a_lot = buyers if fill.side == "buy" else sellers
    charged = rounded(fill.quantity * a_lot, product.currency)
    if fill.fee is not None and fill.fee != charged:
        ledgers = f"the ledger charges {product.currency} {charged:,f} ({fill.quantity} x {a_lot}, with the levy)"
        context.slips.append(Slip("fee", f"fill {fill.id} gives a fee of {fill.fee:,f}, and {ledgers}"))
    return (a_lot, ZERO) if fill.side == "buy" else (ZERO, a_lot)


def require_not_taken_on(state: State, day: date, *accounts: Account) -> None:
    """A trade from before a book was taken on is in its opening positions, and would count twice."""
    for account in accounts:
        if day < (first := state.first_days.get(account.participant, day)):
            cause = f"{account.participant}'s opening positions already hold its trades up to {first - DAY}"
            raise Refusal("order", f"{cause}, and this one is of {day}; {OLDER_HISTORY}", "at")
