"""Currency deliveries whose settlement day comes back after its eve has been closed (HKCC Proc. 2A.2(d) and 6.4.1)."""

from collections.abc import Sequence

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, follows_up
from ledger.clearing.delivery import currency
from ledger.clearing.margin import assessment
from ledger.clearing.margin.sheet import Sheet
from ledger.clearing.money import cash, marking
from ledger.clearing.weather.effects import changes_timetable
from ledger.model.event import Event
from ledger.model.times import MINUTE


@follows_up(45)
def net_now(context: Context, events: Sequence[Event]) -> Events:
    """The close counted on a warning that has since ended, or on a holiday. What it left undone is done at once."""
    state, market = context.state, context.market
    if not state.deliveries.open or not changes_timetable(context, events):
        return
    if not (deliveries := currency.due_for_netting(state, state.closed)):
        return
    yield from currency.net_into_collateral(context, deliveries)
    yield from marking.take_up_rounding(context)
    accounts = {side for each in deliveries for side in (each.seller, each.buyer)} & state.accounts.keys()
    sheet = Sheet(context, {}, as_closed=lambda _: True)
    yield from assessment.assess(context, sheet, at_close=False, only=accounts)
    usual = timetable.call_due(market, state.closed, holiday_trading=False)
    due = usual if usual > context.now else context.now + market.count("intraday.minutes", context.as_of) * MINUTE
    currencies = {asset for each in deliveries for asset in (each.terms.currency, each.terms.asset)}
    for account in sorted(set(map(state.collateral_of, accounts))):
        yield from cash.call(context, account, "call", due, f"{currency.rule_for(deliveries[0].series)}(d)", currencies)
