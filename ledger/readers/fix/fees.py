"""The exchange fee and levy that a one-sided report gives, for the rules to compare with their own."""

from decimal import Decimal

from ledger.model.amounts import ZERO, rounded
from ledger.readers.fix.contract import RENMINBI
from ledger.readers.fix.known import Known
from ledger.readers.fix.message import Part
from ledger.readers.fix.report import Report
from ledger.readers.fix.tags import Tag
from ledger.readers.quantities import MAX_NUMBER

OF_THE_EXCHANGE = ("1", "4", "6")  # MiscFeeType: a regulator's fee, the exchange's, and a levy
ABSOLUTE, PER_UNIT = "0", "1"  # MiscFeeBasis


def of_fills(report: Report, known: Known) -> list[Decimal | None]:
    """One for each of the report's terms. Legs and allocations share the fee by their lots."""
    entries = report.message.entries(Tag.NoMiscFees)
    charges = [each for each in entries if each.get(Tag.MiscFeeType) in OF_THE_EXCHANGE]
    unknown: list[Decimal | None] = [None] * len(report.terms)
    if not charges or not report.side:
        return unknown
    codes = {each.series.partition("-")[0] for each in report.terms}
    product = known.terms(report.terms[0].series, report.at.date())
    if not product or len(codes) > 1 or not all(_is_comparable(each, product.currency) for each in charges):
        known.warn(f"{Tag.MiscFeeAmt.label} could not be compared with the ledger's fee")
        return unknown
    lots = sum(each.quantity for each in report.terms)
    total = sum((_amount(each, lots) for each in charges), ZERO)
    if len(report.terms) == 1:
        return [total]
    return [rounded(total * each.quantity / lots, product.currency) for each in report.terms]


def _is_comparable(charge: Part, currency: str) -> bool:
    given = charge.get(Tag.MiscFeeCurr, currency).upper()
    return RENMINBI.get(given, given) == currency and charge.get(Tag.MiscFeeBasis, ABSOLUTE) in (ABSOLUTE, PER_UNIT)


def _amount(charge: Part, lots: int) -> Decimal:
    amount = abs(charge.number(Tag.MiscFeeAmt))
    if amount > MAX_NUMBER:
        raise charge.refusal(Tag.MiscFeeAmt, f"is above the limit of {MAX_NUMBER:,}")
    return amount * lots if charge.get(Tag.MiscFeeBasis) == PER_UNIT else amount
