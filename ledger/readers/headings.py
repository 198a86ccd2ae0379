"""The names that people give to columns, in English and Chinese."""

import re
from functools import cache

from ledger.model.vocabulary import COMMANDS
from ledger.readers.fields import fields_of
from ledger.readers.notation import tidy

DATE, TIME = "_date", "_time"  # the two halves of `at`, where a file keeps them apart

ALIASES = {
    "type": "command action 類型 类型 指令",
    "id": "tradeid tradeno tradenumber traderef ref reference dealid 編號 编号 交易編號 交易编号 成交編號 成交编号",
    "at": "timestamp datetime executedat 日期時間 日期时间",
    DATE: "date tradedate 日期 交易日期 成交日期",
    TIME: "time tradetime executiontime 時間 时间 成交時間 成交时间 交易時間 交易时间",
    "reported_at": "reported reporttime 報告時間 报告时间",
    "series": "contract instrument symbol seriescode contractcode 系列 合約 合约 合約代碼 合约代码 代碼 代码",
    "buyer": "buyaccount buyeraccount 買方 买方 買家 买家",
    "seller": "sellaccount selleraccount 賣方 卖方 賣家 卖家",
    "quantity": "qty lots volume contracts 數量 数量 張數 张数 手數 手数 成交量 成交數量 成交数量",
    "price": "px tradeprice closingprice settlementprice"
    " 價格 价格 價錢 成交價 成交价 成交價格 成交价格 收市價 收市价 結算價 结算价",
    "buyer_effect": "buyeropenclose 買方開平 买方开平 買方開平倉 买方开平仓",
    "seller_effect": "selleropenclose 賣方開平 卖方开平 賣方開平倉 卖方开平仓",
    "block": "blocktrade 大手 大手交易 大宗交易",
    "account": "acct accountid 戶口 户口 賬戶 账户 帳戶",
    "asset": "ccy 貨幣 货币 幣種 币种 資產 资产",
    "amount": "amt balance 金額 金额 結餘 结余",
    "participant": "member participantid 參與者 参与者",
    "name": "名稱 名称",
    "category": "類別 类别",
    "product": "產品 产品",
    "long": "長倉 长仓",
    "short": "短倉 短仓",
    "net": "net netposition 淨倉 净仓",
    "by": "user operator enteredby 經手人 经手人",
    "note": "notes remark remarks comment comments memo 備註 备注",
}


def _key(heading: str) -> str:
    return re.sub(r"[\s_./-]", "", tidy(heading).lower())


@cache
def _known() -> dict[str, str]:
    return {_key(alias): name for name, aliases in ALIASES.items() for alias in aliases.split()} | {"type": "type"}


@cache
def _fields() -> dict[str, str]:
    return {_key(name): name for kind in COMMANDS for name in fields_of(kind)}


def column(heading: object) -> str | None:
    """The field that a heading means. A heading in two languages, such as "Price 價格", is read in either."""
    if not isinstance(heading, str) or len(heading) > 80:
        return None
    whole = _key(heading)
    if whole in ALIASES:
        return whole
    keys = [whole]
    if not whole.isascii():
        english = re.sub(r"[^\x00-\x7f]|[()]", "", whole)
        chinese = re.sub(r"[\x00-\x7f]", "", whole)
        keys += [english, chinese]
    for key in keys:
        if name := _known().get(key) or _fields().get(key):
            return name
    return None
