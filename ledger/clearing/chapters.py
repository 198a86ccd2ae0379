"""The table of contents, from the top chapter down. Importing a module registers its rules."""

from ledger.clearing import fund
from ledger.clearing.calendar import doubts as calendar_doubts
from ledger.clearing.calendar import reference
from ledger.clearing.closing import close, intraday, late_netting, open_days, payouts, reassessment, seals
from ledger.clearing.default import (
    corrections,
    declaration,
    distribution,
    late_porting,
    payables,
    porting,
    recoveries,
    termination,
    waterfall,
)
from ledger.clearing.delivery import (
    assignment_notices,
    compensation,
    counterparty,
    currency,
    duties,
    expiry,
    futures_options,
    instructions,
    lateness,
    matching_notices,
    metal,
    non_physical,
    notes,
    notices,
    performance,
    release,
    remedial_plans,
    resettling,
    shares,
    stock_options,
    unseen,
)
from ledger.clearing.margin import assessment, capital, imposed, limits, rates, stress
from ledger.clearing.margin import doubts as margin_doubts
from ledger.clearing.money import (
    cash,
    collateral,
    collected,
    discretion,
    income,
    marking,
    opening_balances,
    reworking,
    trade_charges,
    value_dates,
)
from ledger.clearing.money import doubts as money_doubts
from ledger.clearing.oversight import approvals, disputes
from ledger.clearing.participants import admission, agreements, depositories, restrictions
from ledger.clearing.pricing import copies, market_data, prices
from ledger.clearing.pricing import doubts as pricing_doubts
from ledger.clearing.trades import (
    adjustments,
    capital_adjustments,
    close_outs,
    fees,
    opening,
    placement,
    positions,
    redating,
    registration,
    restatement,
)
from ledger.clearing.trades import doubts as trades_doubts
from ledger.clearing.weather import effects, warnings

CHAPTERS = {
    "oversight": (disputes, approvals),
    "default": (
        declaration,
        porting,
        late_porting,
        waterfall,
        recoveries,
        termination,
        payables,
        distribution,
        corrections,
    ),
    "closing": (close, intraday, payouts, late_netting, reassessment, seals),
    "delivery": (
        *(expiry, resettling, futures_options, instructions, stock_options, shares, currency, notes),
        *(notices, metal, duties, release, non_physical, remedial_plans, compensation, performance, lateness),
        *(unseen, assignment_notices, matching_notices, counterparty),
    ),
    "margin": (rates, assessment, stress, imposed, capital, limits),
    "fund": (fund,),
    "money": (
        marking,
        collected,
        reworking,
        trade_charges,
        opening_balances,
        cash,
        collateral,
        value_dates,
        income,
        discretion,
    ),
    "trades": (
        registration,
        opening,
        fees,
        placement,
        adjustments,
        positions,
        close_outs,
        restatement,
        redating,
        capital_adjustments,
    ),
    "pricing": (prices, copies, market_data),
    "weather": (warnings, effects),
    "calendar": (reference,),
    "participants": (admission, agreements, depositories, restrictions),
}

# What is probably a slip in each chapter's commands; see `core.doubts`.
DOUBTS = (open_days, margin_doubts, money_doubts, trades_doubts, pricing_doubts, calendar_doubts)

# What every command must pass. A trade sees to this itself, through its accounts, which spares the common case a call.
guard = termination.refuse_new_business
