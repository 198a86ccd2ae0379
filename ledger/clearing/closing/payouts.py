"""Paying out an intraday credit (HKCC Proc. 2.8 and 2.8B)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import partial

from ledger.clearing import fund
from ledger.clearing.closing import corrected
from ledger.clearing.core.context import Context, Deadline, Events, agenda
from ledger.clearing.core.state import Owed, State
from ledger.clearing.money import cash, cover, obligations
from ledger.model.amounts import ZERO
from ledger.model.closing.intraday import PayoutGranted, PayoutMade
from ledger.model.event import Event, is_house, owner

PAYOUT = "payout"


def _surplus(context: Context, account: str, asset: str) -> Decimal:
    """As booked, and as corrections that are not yet booked leave it."""
    state, terms = context.state, cover.terms_now(context, account)
    booked = state.balances.get(account, {}), cover.required(state, account)
    standings = filter(None, (booked, corrected.figures(context, account)))
    return min(cover.surplus(terms, held, needed, asset, alone=True) for held, needed in standings)


def grant(context: Context, marks: Sequence[Event], due: datetime, rule: str) -> Events:
    """A credit above the minimum is paid the same day, less whatever the account's margin needs of it."""
    state, credits = context.state, defaultdict[tuple[str, str], Decimal](Decimal)
    for each in (each for event in marks for each in event.postings if not is_house(each.account)):
        credits[each.account, each.asset] += each.amount
    minimum = context.market.number("intraday.payout_minimum", context.as_of)
    for (account, asset), credit in sorted(credits.items()):
        amount = min(credit, _surplus(context, account, asset)) if credit > 0 else ZERO
        if amount <= 0 or state.participants[owner(account)].restriction:
            continue
        if cover.in_base_currency(context, amount, asset) > minimum:
            formula = f"credit {credit}" + (f" - needed as cover {credit - amount}" if amount < credit else "")
            dues = (obligations.raised(context, account, "intraday", asset, -amount, due, formula, purpose=PAYOUT),)
            yield PayoutGranted(account, asset, amount, dues=dues, **context.decided(rule))


@agenda(70)
def payouts(state: State) -> Iterator[Deadline]:
    return ((owed.due, partial(_pay_out, owed=owed)) for owed in obligations.self_executing(state, [PAYOUT]))


def _pay_out(context: Context, owed: Owed) -> Events:
    state, account, asset = context.state, owed.obligation.account, owed.obligation.asset
    amount = max(ZERO, min(owed.outstanding, _surplus(context, account, asset)))
    if state.participants[owner(account)].restriction:
        amount = ZERO
    dues = fund.paid_in_part(owed, amount)
    postings = (cash.from_bank(state, account, asset, -amount, "withdrawal"),) if amount else ()
    yield PayoutMade(
        account, asset, amount, postings=postings, dues=dues, **context.decided(state.cite("HKCC Proc. 2.8"))
    )
