"""The table of contents, from the top chapter down. Importing a module registers its rules."""

from ledger.clearing import fund
from ledger.clearing.calendar import reference
from ledger.clearing.closing import close, intraday, seals
from ledger.clearing.default import declaration, distribution, porting, termination, waterfall
from ledger.clearing.delivery import (
    compensation,
    currency,
    expiry,
    futures_options,
    metal,
    non_physical,
    notes,
    notices,
    performance,
    shares,
    stock_options,
)
from ledger.clearing.margin import assessment, capital, imposed, limits, rates
from ledger.clearing.money import cash, collateral, marking
from ledger.clearing.participants import admission, agreements, restrictions
from ledger.clearing.pricing import market_data, prices
from ledger.clearing.trades import adjustments, positions, registration, restatement
from ledger.clearing.weather import effects, warnings

CHAPTERS = {
    "default": (declaration, porting, waterfall, termination, distribution),
    "closing": (close, intraday, seals),
    "delivery": (
        *(expiry, futures_options, stock_options, shares, currency, notes),
        *(notices, metal, non_physical, compensation, performance),
    ),
    "margin": (rates, assessment, imposed, capital, limits),
    "fund": (fund,),
    "money": (marking, cash, collateral),
    "trades": (registration, adjustments, positions, restatement),
    "pricing": (prices, market_data),
    "weather": (warnings, effects),
    "calendar": (reference,),
    "participants": (admission, agreements, restrictions),
}

# What every command must pass. A trade sees to this itself, through its accounts, which spares the common case a call.
guard = termination.refuse_new_business
