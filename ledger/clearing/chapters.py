"""The table of contents. Importing a chapter registers its rules."""

from ledger.clearing import (
    adjustments,
    agreements,
    capital,
    cash,
    close,
    collateral,
    fund,
    intraday,
    limits,
    participants,
    positions,
    prices,
    reference,
    registration,
    restatement,
)
from ledger.clearing.default import declaration, distribution, porting, termination, waterfall
from ledger.clearing.delivery import notices, performance
from ledger.clearing.margin import imposed, rates
from ledger.clearing.weather import effects, warnings

CHAPTERS = (
    *(reference, participants, agreements),
    *(registration, adjustments, positions, restatement),  # HKCC Procedures chapter 1
    *(prices, rates, imposed, cash, collateral, intraday, close),  # 2
    *(notices, performance),  # 2A
    *(fund, capital, limits),  # 4 and 5
    *(warnings, effects),  # 6
    *(declaration, porting, waterfall, termination, distribution),  # 8
)

# What every command must pass. A trade sees to this itself, through its accounts, which spares the common case a call.
guard = termination.refuse_new_business
