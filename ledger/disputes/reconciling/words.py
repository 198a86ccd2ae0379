"""The words of a house's statement, in English and Chinese, and readers for the cells that no command has.

They are written as keys: in lower case, with no spaces or punctuation.
"""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, get_args

from ledger.model.event import ObligationKind
from ledger.model.refusal import Refusal
from ledger.readers.notation import Notation, quoted
from ledger.readers.tables.agreement import CREDITS, DEBITS
from ledger.readers.tables.cells import text_of, word_in
from ledger.readers.units import without_sign

KIND = "type 類型 类型 類別 类别 種類 种类"
FEE = "fees exchangefee exchangefees tradingfee tradingfees clearingfee 費用 费用 交易費 交易费 手續費 手续费"
LEVY = "levies sfclevy 徵費 征费"
MARGIN_HEADINGS = {
    "amount": "margin initialmargin im ordinarymargin clearinghousemargin marginrequirement marginrequired"
    " requiredmargin requirement marginamount 按金 基本按金 按金要求 所需按金 保證金 保证金",
    "total": "totalmargin totalrequirement totalmarginrequirement 總按金 总按金 按金總額 按金总额",
    "concentration": "concentrationmargin",
    "reserve_fund": "reservefundmargin",
}
CALL_HEADINGS = {
    "amount": "call calls called margincall callamount amountdue shortfall 追收 追收金額 追收金额 追收按金 催繳 催缴",
    "kind": f"{KIND} calltype",
    "due": "duedate duetime dueby dueat payby deadline 到期 到期日 限期 繳款限期 缴款限期",
    "direction": "payreceive payorreceive",
}
POSTING_KINDS = {
    "variation": "variationadjustment variationmargin va vm mtm marktomarket 變價調整 变价调整 盈虧 盈亏",
    "premium": "premiums optionpremium 期權金 期权金",
    "fee": FEE,
    "deposit": "deposits 存款",
    "withdrawal": "withdrawals withdraw 提款",
    "interest": "利息",
    "exercise": "行使",
    "delivery": "交收",
    "compensation": "賠償 赔偿",
    "penalty": "penalties 罰款 罚款",
    "adjustment": "adjustments 調整 调整",
}
POSTING_HEADINGS = POSTING_KINDS | {"levy": LEVY, "kind": f"{KIND} postingtype entrytype transactiontype"}
TRADE_HEADINGS = {"id": "trade", "fee": FEE, "levy": LEVY}

_POSTING_KIND = {word: kind for kind, spelled in POSTING_KINDS.items() for word in spelled.split()}
_POSTING_KIND |= dict.fromkeys(("levy", *LEVY.split()), "fee")
_CALL_KIND: dict[str, str] = {kind: kind for kind in get_args(ObligationKind)}
_CALL_KIND |= dict.fromkeys(("margincall", "margin", "dayend", "endofday", "eod", "追收", "追收按金"), "call")
_CALL_KIND |= dict.fromkeys(("intradaycall", "intradaymargincall", "即日", "即日追收"), "intraday")


def text(cell: Any, notation: Notation) -> str:
    return text_of(cell)


def posting_kind(cell: Any, notation: Notation) -> str:
    """A word that is not listed may still be one of the ledger's rarer kinds."""
    return _POSTING_KIND.get(word_in(cell)) or text_of(cell).lower()


def call_kind(cell: Any, notation: Notation) -> str:
    if kind := _CALL_KIND.get(word_in(cell)):
        return kind
    raise Refusal("invalid", f"{quoted(text_of(cell))} is not one of {', '.join(get_args(ObligationKind))}")


def direction(cell: Any, notation: Notation) -> str:
    """As the participant sees it."""
    if word_in(cell) in DEBITS | {"payable", "應付", "应付"}:
        return "pay"
    if word_in(cell) in CREDITS | {"receivable", "應收", "应收"}:
        return "receive"
    raise Refusal("invalid", f"{quoted(text_of(cell))} is not pay or receive, or debit or credit")


def due(cell: Any, notation: Notation) -> datetime | date:
    """Nothing falls due at midnight, so that stands for a date alone."""
    moment = notation.moment(cell.isoformat() if isinstance(cell, date) else text_of(cell), time())
    return moment.date() if moment.time() == time() else moment


def charge(cell: Any, notation: Notation) -> Decimal:
    """A trade's fee, which statements write with either sign."""
    is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
    return abs(Decimal(text_of(cell)) if is_number else notation.number(without_sign(text_of(cell))[0]))
