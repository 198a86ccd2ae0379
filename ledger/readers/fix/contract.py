"""What a report says of a contract's market, currency, size and price must be true of the ledger's product."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import TypeAlias

from ledger.model.calendar import Product
from ledger.readers.fix.known import Known
from ledger.readers.fix.message import Message, Part
from ledger.readers.fix.tags import Tag

Check: TypeAlias = Callable[[Part, Tag, Product], str]  # it gives what is wrong, or nothing

MARKETS = frozenset({Tag.SecurityExchange, Tag.LegSecurityExchange, Tag.LastMkt, Tag.MarketID})
OTHER_NAMES = ("HF", "XOFF", "XXXX")  # the futures exchange's old code; off the order book; no market given
FACTORS = frozenset({Tag.Factor, Tag.LegFactor, Tag.StrikeMultiplier})
PERCENTAGE = "1"
PRICE_TYPES = {PERCENTAGE: "percentage", "2": "a unit", "10": "cabinet", "11": "cabinet"}
RENMINBI = {"CNY": "CNH", "RMB": "CNH"}


def _settlement_currency(part: Part, tag: Tag, product: Product) -> str:
    given = part[tag].upper()
    return "" if RENMINBI.get(given, given) == product.currency else f"settles in {product.currency}"


def _currency(part: Part, tag: Tag, product: Product) -> str:
    """For a currency contract, FIX can name either currency of the pair."""
    given = part[tag].upper()
    is_of_pair = RENMINBI.get(given, given) in (product.underlying, product.contract_currency)
    return "" if is_of_pair else _settlement_currency(part, tag, product)


def _multiplier(part: Part, tag: Tag, product: Product) -> str:
    """0 and 1 are what a sender with no figure gives."""
    return "" if part.number(tag) in (product.size, 0, 1) else f"has a multiplier of {product.size:f}"


def _delivery(part: Part, tag: Tag, product: Product) -> str:
    method = "C" if product.settlement == "cash" else "P"
    return "" if part[tag] == method else f"settles in {product.settlement}"


def _option_on_future(part: Part, tag: Tag, product: Product) -> str:
    return "" if product.settlement == "future" else "is not an option on a future"


def _percentage(part: Part, tag: Tag, product: Product) -> str:
    return "" if product.settlement == "notes" else "is not priced as a percentage"


def _flexible(part: Part, tag: Tag, product: Product) -> str:
    return "" if product.flexible else "is not a flexible option"


CHECKS: dict[Tag, Check] = {
    **dict.fromkeys((Tag.Currency, Tag.SideCurrency, Tag.LegCurrency), _currency),
    **dict.fromkeys((Tag.StrikeCurrency, Tag.LegStrikeCurrency), _currency),
    **dict.fromkeys((Tag.SettlCurrency, Tag.SideSettlCurrency), _settlement_currency),
    **dict.fromkeys((Tag.LegSettlCurrency, Tag.AllocSettlCurrency), _settlement_currency),
    **dict.fromkeys((Tag.ContractMultiplier, Tag.LegContractMultiplier), _multiplier),
    **dict.fromkeys((Tag.SecurityType, Tag.LegSecurityType), _option_on_future),
    Tag.SettlMethod: _delivery,
    Tag.PriceType: _percentage,
    Tag.FlexibleIndicator: _flexible,
}
ONLY_FOR = {Tag.SecurityType: "OOF", Tag.LegSecurityType: "OOF", Tag.PriceType: PERCENTAGE, Tag.FlexibleIndicator: "Y"}


def require_local(message: Message, *, is_spread: bool) -> None:
    """The checks that need no product. A spread's own price is not booked, so it can be of any type."""
    if not is_spread:
        message.listed(Tag.PriceType, PRICE_TYPES, "is not the price of a contract")
    for part, tag in message.having(MARKETS | FACTORS):
        if tag in FACTORS and part.number(tag) not in (0, 1):
            raise part.refusal(tag, "scales the contract, and the ledger takes only 1")
        if tag in MARKETS and not _is_local(part[tag].upper(), message):
            raise part.refusal(tag, "is not a market of HKEX, such as XHKF or XHKG")


def _is_local(market: str, message: Message) -> bool:
    return "HK" in market or market in OTHER_NAMES or market == message.get(Tag.SenderCompID)


def require_as_listed(parts: Iterable[Part], series: str, today: date, known: Known) -> None:
    for part in parts:
        for tag in sorted(part.keys() & CHECKS.keys()):
            if part[tag] != ONLY_FOR.get(tag, part[tag]):
                continue
            product = known.terms(series, today)
            if product is None:
                known.warn(f"{tag.label} could not be compared with the terms of {series.partition('-')[0]}")
            elif fault := CHECKS[tag](part, tag, product):
                raise part.refusal(tag, f"is not true of {series}, which {fault}")
