"""The table of contents. Importing a chapter registers its rules."""

from ledger.clearing import fund
from ledger.clearing.calendar import reference
from ledger.clearing.closing import close, intraday
from ledger.clearing.default import declaration, distribution, porting, termination, waterfall
from ledger.clearing.delivery import notices, performance
from ledger.clearing.margin import capital, imposed, limits, rates
from ledger.clearing.money import cash, collateral
from ledger.clearing.participants import admission, agreements
from ledger.clearing.pricing import prices
from ledger.clearing.trades import adjustments, positions, registration, restatement
from ledger.clearing.weather import effects, warnings

CHAPTERS = (
    *(reference, admission, agreements),
    *(registration, adjustments, positions, restatement),  # HKCC Procedures chapter 1
    *(prices, rates, imposed, cash, collateral, intraday, close),  # 2
    *(notices, performance),  # 2A
    *(fund, capital, limits),  # 4 and 5
    *(warnings, effects),  # 6
    *(declaration, porting, waterfall, termination, distribution),  # 8
)

# What every command must pass. A trade sees to this itself, through its accounts, which spares the common case a call.
guard = termination.refuse_new_business
