"""Checks that a column which is not read agrees with what is. Each says what is wrong with a cell, or nothing."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.model.calendar import Product
from ledger.model.refusal import Refusal
from ledger.readers.fields import SYNONYMS
from ledger.readers.tables import dialects, headings, lexicon
from ledger.readers.tables.cells import text_of, word_in, words
from ledger.readers.tables.moments import day_in
from ledger.readers.tables.sheet import Sheet
from ledger.readers.units import currency_named, same_currency

UNCHECKED = "unchecked"  # the ledger cannot tell, and nothing suggests a fault: the column is named in a warning
BUYS = words("b buy bought bot buyer long l + 買 买 買入 买入 長倉 长仓 好倉")
SELLS = words("s sell sold sld seller short shortsell 賣 卖 賣出 卖出 沽 沽出 短倉 短仓 淡倉")
CREDITS = words("cr c credit in deposit receipt receive + 1 +1 貸 贷 貸方 贷方 存 存入 存款 收入 入金")
DEBITS = words("dr d debit out withdraw withdrawal payment pay 借 借方 取 提 提取 提款 支出 出金")
PAYS_IN, PAYS_OUT = words("deposit notify_deposit contribute"), words("withdraw reverse_deposit")
OTHER_ACCOUNTS = words("omnibus client individual daily sink marketmaker mm 客戶 客户 綜合 综合")
OF_CLIENTS = words("client individual 客戶 客户")


class Row(NamedTuple):
    """What is read from a row, as far as a check asks for it."""

    sheet: Sheet
    kind: str
    day: date | None = None
    series: str | None = None
    product: str | None = None
    asset: str | None = None
    account: str | None = None
    buyer: str | None = None
    seller: str | None = None
    buyer_effect: str | None = None
    seller_effect: str | None = None
    effect: str | None = None
    quantity: int | None = None
    is_negative: bool | None = None  # the sign of its amount or net position, if it has one

    @property
    def accounts(self) -> list[str]:
        return [each for each in (self.account, self.buyer, self.seller) if each]

    def terms(self) -> Product | None:
        if not self.day or not (self.series or self.product):
            return None
        catalogue = self.sheet.reading.calendar()
        try:
            return catalogue.terms(self.series or f"{self.product}-{self.day:%Y-%m}", self.day)
        except Refusal:
            return None  # the rules refuse a product that is not listed


class Check(NamedTuple):
    fault: Callable[[Any, Row], str]
    reads: str  # the parts of a Row that it needs
    ignores_plain: bool = False  # a cell with no word of the trade in it is never a fault


def currency_of_figure(named: str, row: Row, field: str) -> str:
    """A sum of an asset is in that asset, and a price is in its product's currency. Other figures are in HKD."""
    if row.asset and field == "amount":
        code = row.asset
    elif row.series or row.product:
        if not (terms := row.terms()):
            return UNCHECKED
        code = terms.currency
    elif row.kind in ("pay_coupon", "redeem", "define_product", "recovery_cost", "distribute"):
        return UNCHECKED
    else:
        code = "HKD"
    return "" if same_currency(named, code) else f"but the row's {field} is in {code}"


def currency(cell: Any, row: Row) -> str:
    named = currency_named(text_of(cell))
    if not named or not (row.asset or row.series or row.product or row.is_negative is not None):
        return UNCHECKED
    if row.kind == "valuation":
        return "" if same_currency(named, row.asset or "") else currency_of_figure(named, row, "price")
    if row.asset and not currency_named(row.asset):
        return UNCHECKED  # the currency in which a security is quoted
    terms = row.terms()
    if terms and same_currency(named, terms.contract_currency):
        return ""
    return currency_of_figure(named, row, "price" if row.series else "amount")


def multiplier(cell: Any, row: Row) -> str:
    try:
        number = row.sheet.notation.number(text_of(cell))
    except Refusal:
        return UNCHECKED if row.series or row.product else "which could change the row's figures"
    if number == 1 or not (row.series or row.product):
        return "" if number == 1 or row.is_negative is None else "which could change the amount"
    if not (terms := row.terms()):
        return UNCHECKED
    return "" if number == terms.size else f"but a contract of {terms.code} is for {terms.size:,f}"


def size(cell: Any, row: Row) -> str:
    """It is the number of lots, or the size of one."""
    return "" if text_of(cell) == str(row.quantity) else multiplier(cell, row)


def unit(cell: Any, row: Row) -> str:
    if text_of(cell) in ("1", str(row.quantity)):
        return ""
    meant = headings.with_qualifier(headings.Heading(""), text_of(cell))
    if word_in(cell) in ("share", "shares", "股") and row.asset:
        return ""
    if meant is None and not lexicon.QUALIFYING.search(text_of(cell).lower()) and not re.search(r"\d", text_of(cell)):
        return UNCHECKED  # such as a business unit
    if meant is None or meant.multiple:
        return "which could change the row's figures; put a unit in the heading that it is for, as in Amount ('000)"
    return currency(meant.currency, row) if meant.currency else ""


def is_minus(cell: Any) -> bool:
    return text_of(cell) in ("-", "-1")


def direction(cell: Any, row: Row) -> str:
    """Buy or sell, long or short, debit or credit."""
    word = word_in(cell)
    says_negative = is_minus(cell) or word in SELLS or word in DEBITS
    if not says_negative and word not in BUYS and word not in CREDITS:
        return "which the ledger cannot read as a direction" if row.kind != "trade" else UNCHECKED
    if row.kind == "price":
        return "but the row would be booked as a closing price"
    if row.kind not in PAYS_IN | PAYS_OUT and row.is_negative is None:
        return UNCHECKED  # as where the buyer and the seller are both named
    is_negative = row.kind in PAYS_OUT or bool(row.is_negative)
    return "" if says_negative == is_negative else "but the row would be booked the other way"


def _column_of_sums(is_debit: bool) -> Callable[[Any, Row], str]:
    def fault(cell: Any, row: Row) -> str:
        if text_of(cell).strip("0.,") == "" or row.kind not in PAYS_IN | PAYS_OUT | {"adjust"}:
            return ""
        return direction("debit" if is_debit else "credit", row)

    return fault


def effect(cell: Any, row: Row) -> str:
    """One Open/Close column beside two sides does not say whose it is."""
    if row.kind != "trade":
        return UNCHECKED
    word = SYNONYMS.get(word_in(cell), word_in(cell))
    if word in (row.buyer_effect or "open", row.seller_effect or "open"):
        return ""
    return "but it does not say whether that is the `buyer_effect` or the `seller_effect`"


def account(cell: Any, row: Row) -> str:
    """It contradicts the row if it names another account of one of the row's participants."""
    owner, _, name = text_of(cell).casefold().rpartition("/")
    booked = [each.casefold().partition("/") for each in row.accounts]
    if not booked or any((owner or name) == holder and name in (holder, own or "house") for holder, _, own in booked):
        return ""
    if any(not owner and name == own for _, _, own in booked):
        return ""
    if owner:
        is_other = any(owner == holder for holder, _, _ in booked)
    else:
        is_other = word_in(cell) in OTHER_ACCOUNTS and all(own in ("", "house") for _, _, own in booked)
        if row.kind in dialects.NAMES and word_in(cell) in OF_CLIENTS:  # there, a bare name can be a client's
            is_other = any((own or holder) == "house" for holder, _, own in booked)
    return f"but the row names {' and '.join(row.accounts)}" if is_other else UNCHECKED


def value_date(cell: Any, row: Row) -> str:
    if row.kind != "deposit" or day_in(cell, row.sheet.notation) == row.day:
        return ""
    return "but a deposit has value from its own time, which is on another day"


def part_of_whole(cell: Any, row: Row) -> str:
    if row.kind in ("give_up", "transfer_trade", "liquidate", "port"):
        return f"but {row.kind} always moves the whole"
    return UNCHECKED


def one_month(cell: Any, row: Row) -> str:
    return f"but {row.kind} is for every series of a product" if row.product and row.kind != "define_product" else ""


def sign_of(figure: Decimal | None) -> bool | None:
    return figure < 0 if figure else None


CURRENCY = Check(currency, "day series product asset is_negative")
DIRECTION = Check(direction, "is_negative")
ACCOUNT = Check(account, "account buyer seller")
CHECKS = {
    "currency": CURRENCY,
    "asset": CURRENCY,
    "multiplier": Check(multiplier, "day series product is_negative"),
    "size": Check(size, "day series product quantity is_negative"),
    "unit": Check(unit, f"{CURRENCY.reads} quantity"),
    "side": DIRECTION,
    "direction": DIRECTION,
    "debit": Check(_column_of_sums(is_debit=True), "is_negative"),
    "credit": Check(_column_of_sums(is_debit=False), "is_negative"),
    "effect": Check(effect, "buyer_effect seller_effect"),
    "account": ACCOUNT,
    "value_date": Check(value_date, "day"),
    "quantity": Check(part_of_whole, ""),
    **dict.fromkeys(("month", "expiry", "strike", "right"), Check(one_month, "product")),
}
