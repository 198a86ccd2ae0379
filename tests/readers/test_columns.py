"""A column that could change what is booked is honoured or refused, and the others do not stop a load."""

import pytest
from files_samples import ADMITTED, HEADER, ROW, beside, read, refusal, saved

TRADE = {"type": "trade", "id": "T1", "at": "2024-04-24T10:00:00+08:00", "series": "HSI-2024-05"}
TRADE |= {"buyer": "A", "seller": "B", "quantity": 3, "price": "17000"}
PARTS = "id,at,buyer,seller,quantity,price,{}\n"
PARTS_ROW = "T{},2024-04-24 10:00,A,B,3,250,{}\n"
CASH = "type,at,account,{}\n{},2024-04-24 10:00,A,{}\n"
LONG = 1100  # rows; enough to be read a column at a time


@pytest.fixture
def table(tmp_path):
    class Table:
        def read(self, text, **flags):
            self.warnings = []
            return read(saved(tmp_path, text), self.warnings, **flags)

        def refusal(self, text, **flags):
            return refusal(tmp_path, text, **flags)

    return Table()


def pairs(text):
    return [tuple(line.strip().split(" | ")) for line in text.strip().splitlines()]


HARMLESS = pairs("""
    Trader,Desk,Order ID,Venue,Counterparty Name,No. | Mei,Index,O-77,HKFE,B Ltd,1
    交易員,部門,訂單編號,序號,手續費 | 陳,衍生,8,1,31.62
    Fee Currency,Commission,Aggressor Side,Order Qty | USD,5,S,10
    Status,Cancelled,Valid,Cancel Reason | Filled,N,Y,-
    Product,Month,Strike,C/P,Expiry Date | HSI,MAY-24,0,F,N/A
    Product,Description,Underlying | Hang Seng Index Futures,HSI MAY-24,HSI
    Currency,Multiplier,Unit,Time Zone,O/C | HKD,50,lots,HKT,O
    Trade Type,Settlement Date,Settlement Status,Leg No | Normal,2024-04-25,Pending,2
    Status,Exec Type,Time Zone | Fully executed 已成交,F,HKT (UTC+8)
    Filled Qty,Exec ID,Ref,Time (UTC) | 3,E9,R4,02:00:00
""")
WARNED = pairs("""
    Colour | red
    Avg Price | 17010.5
    Price (USD) | 2179.5
    Side | Sell
    Amount | 2550000
    Account | 88-1234
    Tier | B
    Give Up | N
    Stage | Filled
    Unit | Equities
    Block Size | large
""")
REFUSED = pairs("""
    Status | Cancelled
    狀態 | 已取消
    Status | Amended
    State | Busted
    Order Status | New
    Void | Y
    Valid | No
    Original Trade ID | T0
    Trade Type | Reversal
    Remarks | CANCELLED
    Month | JUN-24
    Product | MHI
    Product | Index Options
    Description | HSI MAY-24 17600 C
    Option Strike | 17600
    Leg 2 Series | HSI-2024-06
    Currency | USD
    Multiplier | 10
    Unit | '000
    O/C | C
    Account | A/omnibus
    Account Type | Omnibus
    Filled Qty | 2
    Is Block | yes
    Misc | void
    Event | Busted by exchange
    Exec Type | H
    Status | Filled then cancelled
    Description | Hang Seng 17600 Call
    Misc | P
    Misc | S
    Misc | Y
    Misc | USD
    Misc | UTC
    Misc | SEP-24
""")


@pytest.mark.parametrize(("headings", "cells"), HARMLESS)
def test_a_column_that_is_harmless_or_agrees_gives_no_warning(table, headings, cells):
    found = table.read(beside(headings, *[cells] * LONG))
    assert (found, table.warnings) == ([TRADE | {"id": f"T{each + 1}"} for each in range(LONG)], [])


@pytest.mark.parametrize(("heading", "cell"), WARNED)
def test_a_column_that_only_looks_doubtful_is_named_in_a_warning(table, heading, cell):
    assert table.read(beside(heading, cell)) == [TRADE]
    assert [heading in warning for warning in set(table.warnings)] == [True]


@pytest.mark.parametrize("before", [0, LONG])
@pytest.mark.parametrize(("heading", "cell"), REFUSED)
def test_a_cell_that_could_change_the_booking_is_refused_by_line_and_name(table, heading, cell, before):
    text = beside(heading, *[""] * before, cell)
    found = table.refusal(text)
    assert (found.line, repr(heading) in found.cause) == (before + 2, True)
    assert table.read(text, columns={heading: "ignore"})[0] == TRADE


def test_letters_among_other_text_are_not_codes(table):
    assert len(table.read(beside("Grade", "C", "P", "X"))) == 3


def test_a_trade_that_is_listed_for_each_of_its_sides_is_not_booked_twice(table):
    assert "other side" in table.refusal(beside("B/S", "B", "S")).cause


def test_a_block_trade_is_told_by_its_type(table):
    assert [each.get("block") for each in table.read(beside("Trade Type", "Block", "Normal"))] == [True, None]


def test_two_columns_of_remarks_are_joined(table):
    assert table.read(beside("note,Remarks", "by phone,late"))[0]["note"] == "by phone; late"


FUTURE, CALL = "HSI-2024-06", "HSI-2024-06-18200-C"
MONTHS = ["JUN-24", "Jun24", "June 2024", "2024-06", "202406", "2406", "06/2024", "24-Jun", "M4", "2024年6月"]


@pytest.mark.parametrize(
    ("headings", "cells", "series"),
    [
        *(("Product,Month", f"HSI,{month}", FUTURE) for month in MONTHS),
        ("Symbol,Expiry,Strike,C/P", "HSI,2024-06-27,18200,C", CALL),  # the second last business day
        ("Symbol,Month,Strike,C/P", 'hsi,2024-06-01,"18,200.0",Call', CALL),
        ("Symbol,Year,Month,Strike,C/P", "HSI,2024,6,0,FUT", FUTURE),
        ("產品,合約月份,行使價,認購/認沽", "恒指,2024年6月,18200,認沽", "HSI-2024-06-18200-P"),
        ("Product,Contract", "HSI,JUN-24", FUTURE),
        ("Series,Month,Strike,C/P", "HSI18200F4,JUN-24,18200,C", CALL),
        ("Series", "HSI JUN-24", FUTURE),
        ("Series", "HSI Jun 2024 18200 Call", CALL),
        ("Series", "HSI 18200 C JUN24", CALL),
    ],
)
def test_a_series_is_put_together_from_its_parts(table, headings, cells, series):
    text = PARTS.format(headings) + "".join(PARTS_ROW.format(each, cells) for each in range(600))
    assert [each["series"] for each in table.read(text)] == [series] * 600


def test_a_month_beside_a_strike_and_a_right_is_the_option(table):
    text = PARTS.format("Symbol,Strike,Put/Call") + PARTS_ROW.format(1, "HSI-2024-06,18200,C")
    assert table.read(text)[0]["series"] == CALL


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Series,Expiry", f"{CALL},2024-06-14", "weekly"),
        ("Series,Strike", f"{FUTURE},18200", "no call or put"),
        ("Series,C/P", f"{FUTURE},P", "no strike"),
        ("Series,Strike", f"{CALL},18400", "does not agree"),
        ("Series,Strike,C/P", "HSIM4,18200,C", "does not agree"),
        ("Product,Month", "HSI,JUN", "no year"),
        ("Product,Month", "HSI,JUN-24/SEP-24", "not a month"),
        ("Product,Month", "HSI,1206", "not a month"),
    ],
)
def test_parts_that_do_not_make_one_monthly_series_are_refused(table, headings, cells, cause):
    assert cause in table.refusal(PARTS.format(headings) + PARTS_ROW.format(1, cells)).cause


def test_rows_that_never_stood_are_left_out_and_counted(table):
    found = table.read(beside("Status", "Done", "Pending", "Rejected", "pending", "已成交"))
    assert [each["id"] for each in found] == ["T1", "T5"]
    assert "2 pending, 1 rejected (line 3, 4, 5)" in table.warnings[0]


@pytest.mark.parametrize("statuses", [("Filled", "Cancelled"), ("Cancelled", "Filled"), ("Filled", "Rejected")])
def test_a_trade_that_its_file_also_cancels_is_never_booked(book, tmp_path, statuses):
    book.load(ADMITTED)
    text = beside("Status", *statuses, "Filled").replace("T2,", "T1,")
    assert book.ledger.load(saved(tmp_path, text), keep_going=True).refused
    assert set(book.rows("contracts", "trade")) == {"T3"}


def test_a_cancelled_row_is_booked_if_a_command_in_the_file_cancels_it(table):
    text = beside("status,type,trade", "Cancelled,trade,") + "K1,2024-04-24T11:00,,,,,,Cancelled,cancel_trade,T1\n"
    assert [each["type"] for each in table.read(text)] == ["trade", "cancel_trade"]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Time (UTC)", "2024-04-24 02:00"),
        ("交易時間 Time (GMT)", "24 Apr 2024 02:00"),
        ("Timestamp UTC", "2024-04-24T10:00+08:00"),
        ("Date,Time (GMT+8)", "2024-04-24,10:00"),
        ("Date (yyyy-mm-dd),Time (UTC-4)", "2024-04-23,22:00"),
        ("Date (UTC),Timestamp", "2024-04-24,2024-04-24 10:00"),
        ("at,Timezone", "2024-04-24 11:00,JST"),
        ("at,Timezone", "2024-04-24 03:00,Europe/London"),  # summer time
    ],
)
def test_a_time_zone_is_honoured(table, headings, cells):
    text = HEADER.replace(",at,", f",{headings},") + ROW.replace("2024-04-24T10:00", cells) * 600
    assert table.read(text) == [TRADE] * 600


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("price", "上日 Price", "needs `price`"),
        ("price", "Average 價格", "needs `price`"),
        ("price", "Price 行使價", "--column"),
        ("price", "Price (USD)", "in HKD"),
        ("price", "Price %", "percentage"),
        ("quantity", "數量 (shares)", "needs `quantity`"),
        (",at,", ",時間 (London),", "needs `at`"),
        ("id,", "All times are UTC\nid,", "--set timezone"),
        ("id,", "Figures in HK$'000\nid,", "gives a unit"),
    ],
)
def test_a_qualifier_is_never_dropped(table, old, new, cause):
    assert cause in table.refusal(HEADER.replace(old, new) + ROW).cause


def test_the_time_at_which_a_report_was_made_is_not_a_qualifier(table):
    assert table.read("Report time 2024-04-24 09:00 UTC\n" + HEADER + ROW) == [TRADE]


@pytest.mark.parametrize(
    ("headings", "cells", "asset", "amount"),
    [
        ("asset,Amount ('000)", "HKD,1.5", "HKD", "1500"),
        ("金額 (千港元)", "2", "HKD", "2000"),
        ("Amount (US$m)", "1.25", "USD", "1250000"),
        ("asset,Amount in cents", "HKD,150", "HKD", "1.5"),
        ("幣種,金額 (萬)", "人民幣,3", "CNH", "30000"),
        ("Ccy,Amount", 'USD,"US$1,000.50"', "USD", "1000.5"),
        ("Asset,Ccy,Amount", "TCH,HKD,1.82E+04", "TCH", "18200"),
        ("asset,Amount,Balance,Dr/Cr", "HKD,400,900,CR", "HKD", "400"),
        ("asset,Debit,Credit,Balance", "HKD,0.00,400,900", "HKD", "400"),
    ],
)
def test_a_deposit_is_read_in_the_unit_that_its_table_gives(table, headings, cells, asset, amount):
    (found,) = table.read(CASH.format(headings, "deposit", cells))
    assert (found["asset"], found["amount"]) == (asset, amount)


@pytest.mark.parametrize(
    ("kind", "headings", "cells", "cause"),
    [
        ("deposit", "asset,Moved,Balance", "HKD,400,900", "a balance is not an amount"),
        ("deposit", "asset,amount", "HKD,US$5", "in HKD"),
        ("deposit", "asset,amount,currency", "HKD,5,USD", "in HKD"),
        ("deposit", "asset,amount,Dr/Cr", "HKD,5,DR", "the other way"),
        ("withdraw", "asset,amount,Misc", "HKD,5,Deposit", "the other way"),
        ("adjust", "asset,amount,Sign", "HKD,5,-", "the other way"),
        ("deposit", "asset,amount,Value Date", "HKD,5,2024-04-26", "another day"),
        ("deposit", "asset,amount", "HKD,1.23E+09", "rounded"),
    ],
)
def test_cash_that_its_other_columns_contradict_is_refused(table, kind, headings, cells, cause):
    assert cause in table.refusal(CASH.format(headings, kind, cells)).cause


def test_a_percentage_is_a_fraction_or_a_percent_as_its_field_is(table):
    text = "type,at,asset,price,Haircut %,participant,percent\n"
    text += "valuation,2024-04-24 10:00,USD,7.8,5,,\nexercise_criterion,2024-04-24 10:00,,,,A,1.5%\n"
    valuation, criterion = table.read(text)
    assert (valuation["haircut"], criterion["percent"]) == ("0.05", "1.5")


def test_a_misspelled_optional_field_does_not_take_its_default(table):
    assert (
        "`haircut`" in table.refusal("type,at,asset,price,hair cutt\nvaluation,2024-04-24 10:00,USD,7.8,0.05\n").cause
    )


def test_a_price_with_a_later_timestamp_is_for_its_own_date(table):
    text = "date,timestamp,series,price\n2024-04-23,2024-04-24 21:00,HSI-2024-05,17000\n"
    assert table.read(text)[0]["day"] == "2024-04-23"


def with_ids(*ids):
    return HEADER + "".join(ROW.replace("T1,", f"{each},") for each in ids)


@pytest.mark.parametrize(
    "ids", [["1.23457E+15"], ["12-Mar"], ["123456789012345000", "123456789012346000"], ["1234570000000"] * 2]
)
def test_a_damaged_id_is_refused_unless_the_user_vouches_for_it(table, ids):
    assert "spreadsheet" in table.refusal(with_ids(*ids)).cause
    assert [each["id"] for each in table.read(with_ids(*ids), columns={"id": "id"})] == ids


@pytest.mark.parametrize(
    "ids",
    [["007", "7"], ["1001.0", "1001.1"], ["1E5"], ["20240424100000000"], ["1234567890123450", "1234567890123451"]],
)
def test_an_id_that_only_looks_damaged_is_kept(table, ids):
    assert [each["id"] for each in table.read(with_ids(*ids))] == ids


def test_an_id_that_became_a_decimal_is_the_same_id(table):
    assert [each["id"] for each in table.read(with_ids("1001.0", "1002.0"))] == ["1001", "1002"]


@pytest.mark.parametrize("label", ["Total", "Grand Total:", "HSI total", "合計", ""])
def test_a_row_of_totals_that_adds_up_is_ignored(table, label):
    found = table.read(with_ids(*range(LONG)) + f"{label},,,,,{3 * LONG},\n")
    assert (len(found), table.warnings) == (LONG, [])


def test_subtotals_are_checked_too_and_a_wrong_total_is_warned_of(table):
    assert len(table.read(with_ids(1) + "Subtotal,,,,,3,\n" + ROW + "Subtotal,,,,,3,\nTotal,,,,,9,\n")) == 2
    assert ["line 6" in warning and "add up to 6" in warning for warning in table.warnings] == [True]


def test_a_row_of_totals_is_not_booked_when_flags_give_all_that_it_lacks(table):
    values = {"type": "deposit", "at": "2024-04-24T10:00", "account": "A", "asset": "HKD"}
    found = table.read("note,amount\n" + "cheque,5\n" * 600 + ",\nTotal,3000\n", values=values)
    assert [each["amount"] for each in found] == ["5"] * 600


def test_a_list_of_balances_is_paid_in_with_a_warning_and_a_running_balance_is_refused(tmp_path):
    table, warnings = "type,at,account,asset,Balance\ndeposit,2024-04-24 10:00,A,HKD,900\n", []
    commands = read(saved(tmp_path, table + "deposit,2024-04-24 10:00,B,HKD,400\n"), warnings)
    assert [each["amount"] for each in commands] == ["900", "400"] and "Balance" in warnings[0]
    assert "running balance" in str(refusal(tmp_path, table + "deposit,2024-04-24 11:00,A,HKD,1300\n"))
