"""Headings that mean something only in a broker's own sheet of fills, positions or balances. They are written as keys.

The same word can differ between them: Close is the mark of a position, but can be the effect of a fill.
"""

import re

from ledger.readers.tables.lexicon import any_of

FILL, POSITION, BALANCE = "fill", "opening_position", "opening_balance"

_WHOSE = {
    "account": "accountno accountnumber accountcode account# ac acno accode acctno acctcode acctid acc accno"
    " clientaccount clientac clientacct tradingaccount clearingaccount positionaccount"
    " 帳號 賬號 账号 帐号 帐户 戶口號碼 户口号码"
    " 戶口編號 户口编号 賬戶號碼 账户号码 帳戶號碼 客戶戶口 客户账户 客戶賬戶",
    "client": "clientcode clientid clientno 客戶 客户 客戶編號 客户编号 客戶號 客户号 客戶代碼 客户代码",
    "participant": "clearingparticipant clearingmember participantcode 結算參與者 结算参与者",
}
_BOUGHT = "buy bought buyqty buyquantity buylots buyvolume boughtqty qtybought botqty 買 买 買入 买入"
_BOUGHT += " 買入數量 买入数量 買入張數 买入张数 買入手數 买入手数"
_SOLD = "sell sold sellqty sellquantity selllots sellvolume soldqty qtysold sldqty 賣 卖 賣出 卖出 沽出"
_SOLD += " 賣出數量 卖出数量 沽出數量 沽出数量 賣出張數 卖出张数 沽出張數 賣出手數 卖出手数"
_SIDED = {
    "side": "boughtsold buysellindicator buysellflag bsindicator tradeside 買入沽出 买入沽出 好淡 長短 长短 多空",
    "buy_quantity": _BOUGHT,
    "sell_quantity": _SOLD,
    "quantity": "nooflots noofcontracts numberoflots numberofcontracts 合約數量 合约数量 合約張數 合约张数",
    "closing_price": "closingprice closeprice closepx settlementprice settleprice settle settlement"
    " settlepx settprice settlprice dailysettlementprice mark markprice lastmark mtmprice eodprice"
    " 收市價 收市价 收盤價 收盘价 結算價 结算价 今結算 今结算 今結算價 今结算价",
}
NAMES = {
    FILL: _WHOSE
    | _SIDED
    | {
        "execution_id": "trade# fill# deal# ticket# exec# execno execref executionno executionref fillref dealref refno"
        " referenceno tradereference transactionid transactionno txnid txnno 成交序號 成交序号 成交單號 成交单号",
        "net": "netqty netquantity signedqty signedquantity",
        "effect": "ocflag ocindicator poseffect openorclose 開平標誌 开平标志 新平倉 新平仓",
        "clearing_day": "clearingdate clearingday businessdate businessday tradingday 交易日 清算日 清算日期",
        "session": "session tradingsession tradesession sessiontype 時段 时段 交易時段 交易时段 市段",
        "after_hours": "t+1 t+1flag t+1session aht ahft afterhours night nightsession 夜市 夜盤 夜盘 夜期",
        "fee": "fees feeamount feelevy fee&levy fee+levy feeandlevy fees&levies feesandlevies exchangefee&levy"
        " exchangefee+levy exchangefeeandlevy exchangefees&levies 費用 费用 費用及徵費 费用及征费",
        "exchange_fee": "exchangefee exchangefees exchfee exchfees exfee tradingfee hkexfee hkfefee"
        " 交易所費 交易所费 交易所費用 交易所费用 交易費 交易费",
        "levy": "levies sfclevy sfcfee commissionlevy transactionlevy investorcompensationlevy icflevy"
        " 徵費 征费 證監會徵費 证监会征费 交易徵費 交易征费",
        "ignore": "net position netposition amount amt 金額 金额",
    },
    POSITION: _WHOSE
    | _SIDED
    | {
        "long": "longs longlots longquantity grosslong openlong 長倉數量 长仓数量 好倉數量 多頭 多头 買持倉 买持仓",
        "short": "shorts shortlots shortquantity grossshort openshort 短倉數量 短仓数量 淡倉數量 空頭 空头"
        " 賣持倉 卖持仓",
        "net": "netpos netlots netopenposition signedqty signedquantity 淨倉位 净仓位 淨額 净额",
        "position": "position pos openposition positionqty holding 持倉 持仓 倉位 仓位",
        "filled_quantity": "openqty openquantity openlots 持倉數量 持仓数量",
        "closing_price": _SIDED["closing_price"] + " close closing",
        "previous_price": "prevclose previousclose prevclosingprice previousclosingprice prevcloseprice priorclose"
        " previouscloseprice lastclose prevsettle previoussettle prevsettlement previoussettlement prevsettleprice"
        " prevsettlementprice previoussettlementprice previousprice prevprice 上日收市價 上日收市价 上日結算價"
        " 上日结算价 前收市價 前收市价 前收 昨收 昨收價 昨收价 昨結算 昨结算 昨結算價 昨结算价",
        "market_price": "marketprice mktprice 市價 市价",
        "filled_price": "tradeprice 成交價 成交价 成交價格 成交价格",
        "trade_date": "tradedate",
        "open_date": "opendate dealdate executiondate 成交日期 開倉日期 开仓日期",
        "ignore": "amount amt value 金額 金额",
    },
    BALANCE: _WHOSE
    | {
        "closing_balance": "closingbalance closing closingbal endingbalance endbalance closingcashbalance balancecf"
        " cf cfbalance carriedforward balancecarriedforward newbalance eodbalance"
        " 期末結餘 期末结余 期末餘額 期末余额 期末結存 期末结存 今日結餘 今日结余 本日結餘 本日结余",
        "opening_balance": "openingbalance opening openingbal beginningbalance startingbalance openingcashbalance"
        " balancebf bf bfbalance broughtforward balancebroughtforward previousbalance prevbalance"
        " 期初結餘 期初结余 期初餘額 期初余额 期初結存 期初结存 上日結餘 上日结余 上日結存 上日结存 承前結餘 承前结余",
        "balance": "bal cash ledgerbalance accountbalance 現金結餘 现金结余 戶口結餘 户口结余",
        "credit": "creditbalance crbalance",
        "debit": "debitbalance drbalance",
    },
}
# In an unknown heading, these words show a figure that is worked out from the row, or that the broker adds to it.
DERIVED = any_of(
    r"value p.?[&/n].?l mtm margin equity cost avg average (un)?reali[sz]ed exposure variation available excess"
    r" open(ing)?.price entry.price (net|gross).(amount|amt) proceeds",
    "市值 盈虧 盈亏 損益 损益 按金 保證金 保证金 成本 平均 均價 均价 開倉價 开仓价 權益 权益 可用",
)
MOVEMENTS = re.compile(r"deposit|withdraw|movement|change|p ?[&/n] ?l|fee|interest|存入|提取|變動|变动|盈虧|盈亏")
