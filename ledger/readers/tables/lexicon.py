"""The words of headings, in English and Chinese. They are written as keys: in lower case, with no punctuation."""

import re

from ledger.readers.tables.cells import words

# The usual names of fields. Two such headings for one field contradict each other.
ALIASES = {
    "type": "type command action 類型 类型 指令",
    "id": "tradeid tradeno tradenumber traderef dealid 編號 编号 交易編號 交易编号 成交編號 成交编号",
    "at": "timestamp datetime executedat 日期時間 日期时间",
    "date": "date tradedate 日期 交易日期 成交日期",
    "time": "time tradetime executiontime 時間 时间 成交時間 成交时间 交易時間 交易时间",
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
    "asset": "資產 资产",
    "currency": "ccy 貨幣 货币 幣種 币种",
    "amount": "amt 金額 金额",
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
# Names that give way to the usual ones, and the columns that are no field but bear on one.
SECOND_NAMES = {
    "id": "ref reference",
    "execution_id": "executionid execid fillid fillno dealno dealnumber ticket ticketno 成交號 成交号",
    "at": "transacttime tradedatetime tradetimestamp executiontimestamp",
    "date": "executiondate dealdate transactiondate",
    "time": "exectime filltime dealtime",
    "as_of": "asof asat asofdate positiondate businessdate businessday clearingdate clearingday statementdate"
    " balancedate pricedate tradingday 交易日 結算日 结算日 持倉日期 持仓日期",
    "value_date": "valuedate 起息日 入賬日期 入账日期",
    "timezone": "timezone tz utcoffset 時區 时区",
    "filled_quantity": "filledquantity filledqty fillqty fillquantity filled execqty executedqty executedquantity"
    " lastqty tradedqty tradeqty tradequantity 已成交數量 已成交数量 成交張數 成交张数 成交手數 成交手数",
    "filled_price": "filledprice fillprice execprice executedprice executionprice lastpx tradedprice dealprice",
    "buyer_effect": "buyeroc buyoc buyopenclose buyerpositioneffect buyeropencloseflag",
    "seller_effect": "selleroc selloc sellopenclose sellerpositioneffect selleropencloseflag",
    "effect": "oc openclose opencloseflag opencloseindicator positioneffect 開平 开平 開平倉 开平仓 開倉平倉 开仓平仓",
    "side": "bs buysell buyorsell bsflag ls longshort 買賣 买卖 買賣方向 买卖方向 買入賣出 买入卖出 買沽",
    "direction": "direction drcr crdr dc cd debitcredit creditdebit sign inout 方向 借貸 借贷 收支 存取 存提",
    "credit": "credit cr creditamount moneyin 存入 貸方 贷方 收入",
    "debit": "debit dr debitamount moneyout 提取 支出 借方",
    "balance": "balance closingbalance endingbalance runningbalance cashbalance 結餘 结余 餘額 余额 結存 结存",
    "long": "longqty longposition 好倉 好仓",
    "short": "shortqty shortposition 淡倉 淡仓",
    "net": "netqty netquantity 淨持倉 净持仓",
    "currency": "cur curr currencycode tradecurrency tradeccy pricecurrency priceccy 幣別 币别",
    "product": "productcode ticker root commodity commoditycode class classcode hkatscode"
    " 產品代碼 产品代码 產品代號 品種 品种 商品",
    "month": "month mth contractmonth contractmth deliverymonth expirymonth expirationmonth maturitymonth expmonth"
    " maturitymonthyear monthyear monthcode 月份 合約月份 合约月份 到期月份 到期月 交割月份 交割月",
    "year": "year contractyear expiryyear 年份",
    "expiry": "exp expiration expirydate expirationdate expdate expiryday maturity maturitydate lasttradingday"
    " 到期 到期日 到期日期 最後交易日 最后交易日",
    "weekly": "isweekly weeklyflag weeklyoption weeklymonthly monthlyweekly expirytype expirycycle 每周 每週",
    "strike": "strike strikeprice strikepx exerciseprice"
    " 行使價 行使价 行權價 行权价 履約價 执行价 執行價 行使價格 行权价格",
    "right": "right cp pc callput putcall callorput putorcall cpflag cpf optiontype opttype optionright"
    " 認購認沽 认购认沽 認沽認購 认沽认购 購沽 购沽 看漲看跌 看涨看跌 期權類型 期权类型 期權類別 期权类别",
    "status": "status tradestatus dealstatus execstatus executionstatus fillstatus transactionstatus txnstatus"
    " recordstatus tradestate 狀態 状态 交易狀態 交易状态 成交狀態 成交状态 狀況 状况",
    "execution_type": "exectype executiontype",
    "order_status": "orderstatus ordstatus 訂單狀態 订单状态 委託狀態 委托状态",
    "settlement_status": "settlementstatus settlestatus paymentstatus 交收狀態 交收状态 結算狀態 结算状态",
    "trade_type": "tradetype dealtype trdtype transactiontype transtype txntype recordtype entrytype"
    " 交易類型 交易类型 交易類別 交易类别 成交類型 成交类型",
    "multiplier": "multiplier contractmultiplier contractsize lotsize pointvalue 乘數 乘数 合約乘數 合约乘数 合約單位",
    "unit": "unit units uom qtyunit quantityunit priceunit amountunit scale 單位 单位",
    "description": "description desc details narrative particulars text productname contractname instrumentname"
    " seriesname contractdesc contractdescription instrumentdescription productdescription securitydescription"
    " producttype instrumenttype securitytype contracttype 描述 說明 说明 摘要 產品名稱 产品名称 合約名稱 合约名称",
}
# The two languages of one heading may differ this much.
KINDRED = [
    words("at date time day as_of"),
    words("series product description name month expiry"),
    words("asset currency"),
    words("type kind category trade_type right"),
    words("account participant"),
    words("id execution_id trade"),
    words("quantity filled_quantity size"),
    words("price filled_price"),
    words("side direction"),
    words("status state order_status"),
    words("note description"),
    words("date clearing_day trade_date"),
    words("account client"),
    words("price closing_price"),
    words("net position"),
    words("fee exchange_fee"),
    words("balance closing_balance"),
]
HARMLESS = words(
    """
    # no sn row rowno rownumber line lineno linenumber seq seqno sequence index item itemno serial serialno unnamed:0
    leg legno legid legnumber session tif timeinforce mic isin cusip ric lei uti usi assetclass underlying
    trademonth reportmonth reportingmonth period daystoexpiry timetoexpiry margincall calltime amendedby amendedat
    lastamended lastupdate lastchanged location entrytime reportdate clearinghouse contractvalue version ticksize
    tickvalue electronic manual cross confirmationsent
    reconstatus reconciliationstatus confirmationstatus emailstatus kycstatus businessunit costcentre costcenter
    settlementdate settledate settlementday accountname open high low change oi iv vwap pl p&l dte reconciled checked
    reviewed verified printed exported sent stp
    序號 序号 行號 行号 項目 项目 交收日 交收日期 戶口名稱 户口名称 已核對 已核对
    """
)


def any_of(english: str, chinese: str = "") -> re.Pattern[str]:
    """Whole English words, each a pattern, and Chinese words anywhere."""
    return re.compile("|".join([rf"(?<![a-z])(?:{'|'.join(english.split())})(?![a-z])", *chinese.split()]))


# The lists that follow are tried on an unknown heading, in this order.
DECISIVE = any_of(
    r"cancel\w* cxl\w* void\w* bust\w* revers\w* amend\w* correct(ed|ion|ions|s) delet\w* reject\w* replac\w*"
    r" supersed\w* duplicate exclude\w* ignore test pending status orig\w*.(trade|id|ref\w*|exec\w*|deal)",
    "取消 撤銷 撤销 撤單 撤单 作廢 作废 沖銷 冲销 沖正 冲正 更正 刪除 删除 拒絕 拒绝 狀態 状态 原交易 原成交",
)
OF_SERIES = any_of(
    r"strike expir\w* maturity put call weekly month", "行使價 行使价 行權 行权 到期 認購 认购 認沽 认沽 月份"
)
INNOCENT = any_of(
    r"traders? dealer desk book portfolio strategy orders? clordid venue exchange market platform channel source system"
    r" counterparty cpty contra broker firm name customer manager sales\w* branch office region country city team dept"
    r" department group fees? commissions? comm brokerage levy levies tax stamp charges? notional turnover"
    r" consideration pnl profit premium interest gamma vega theta implied bank cheque swift iban batch file page"
    r" created updated modified exported printed generated"
    r" by user\w* maker checker approver reviewer email phone tel address contact"
    r" aggressor initiator liquidity capacity algo terminal tag label comments? remarks? notes? memo id ref reference"
    r" uuid leaves cum",
    "交易員 交易员 經紀 经纪 部門 部门 分行 訂單 订单 委託 委托 落盤 市場 市场 交易所 對手 对手 名稱 名称"
    " 姓名 客戶 客户 佣金 費 费 稅 税 盈虧 盈亏 成交金額 成交金额 成交額 成交额 銀行 银行 支票 來源 来源 渠道"
    " 批次 策略 組合 组合 備註 备注 覆核 复核 操作員 操作员 電話 电话 電郵 地址 編號 编号"
    " 參考 参考 流水 未平倉 未平仓",
)
BEARING = any_of(
    r"side debit credit sign multiplier units? scale ratio divisor currency ccy time.?zone tz legs? effect block"
    r" direction closeout open.?close buy.?sell",
    "方向 借貸 借贷 乘數 乘数 單位 单位 貨幣 货币 幣種 币种 時區 时区 開平 开平 平倉 平仓 買賣 买卖",
)
AFFIRMING = any_of(
    r"valid active live confirmed matched approved accepted included? booked executed cleared posted done",
    "有效 已確認 已确认 已成交",
)
OF_ACCOUNT = any_of(r"(sub)?account acct a/c", "戶口 户口 賬戶 账户 帳戶")
# These make a heading mean something other than the field that it names.
QUALIFYING = any_of(
    r"prev\w* prior last yesterday\w* old opening avg average mean vwap high\w* low\w* total cum\w* net gross orig\w*"
    r" order\w* limit remaining unfilled change est\w* indicative theoretical strike expiry shares notional equiv\w*"
    r" value ytd mtd running bid ask ticks"
    r" london york chicago tokyo sydney [ecmp][sd]?t bst ces?t ist aest utc gmt",
    "上日 昨 前 上一 開市 开市 開盤 开盘 期初 平均 均價 均价 最高 最低 累計 累计 總 总 淨 净 原 委託 委托 剩餘"
    " 剩余 變動 变动 估計 估计 行使 到期 股 等值 倫敦 伦敦 紐約 纽约 美東 美东 東京 东京 千 萬 万 億 亿",
)
# Inside a heading's brackets, these say nothing new.
NEUTRAL = words("lot lots contract contracts pts point points index required optional in x 張 张 手 點 点 元")
