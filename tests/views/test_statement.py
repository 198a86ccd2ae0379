"""The daily statement, as the clerk who gets it would check it. HSI is 50 a point, and costs 10 + 0.54 a lot."""

import io
import re

import pytest
from journal import cell
from openpyxl import load_workbook
from released import opened
from serving import Served
from statements import broken_ties, read_statement, read_workbook

MONDAY, TUESDAY, WEDNESDAY = "2024-07-08", "2024-07-09", "2024-07-10"
HSI = "series=HSI-2024-08"
FIRST_DAY = f"""
    {MONDAY}T09:00 admit participant=ASH category=GCP holiday_trading=true
                   admit participant=ELM holiday_trading=true
                   admit participant=NUT category=NCP cleared_by=ASH
                   margin_rate product=HSI per_lot=1000
    {MONDAY}T10:00 trade id=T1 {HSI} buyer=ASH seller=ELM quantity=5 price=18000
    {MONDAY}T18:00 trade id=EVENING {HSI} buyer=ASH seller=ELM quantity=2 price=18010
    {MONDAY}T20:00 price {HSI} price=18000
                   close_day
"""
CLOSE = f"{TUESDAY}T21:00 price {HSI} price=17900 \n close_day"
LOTS = "brought_forward bought sold carried_forward"


def shown(book, sheet, columns, day=TUESDAY, participant="ASH"):
    sheets = read_statement(book.ledger, participant, day)
    assert list(broken_ties(sheets)) == []
    return [" ".join(cell(row[name]) for name in columns.split()) for row in sheets[sheet]]


def page(book, day=TUESDAY, participant="ASH"):
    return book.ledger.statement(participant, day).decode().partition("</style>")[2]


@pytest.fixture
def started(book):
    book.load(FIRST_DAY)
    return book


def test_a_position_goes_from_brought_to_carried_with_the_evenings_trade_in_the_next_day(started):
    started.load(f"{TUESDAY}T10:00 trade id=T2 {HSI} buyer=ELM seller=ASH quantity=3 price=17950 \n {CLOSE}")
    assert shown(started, "movements", LOTS, MONDAY) == ["0 5 0 5"]
    # (5 x (17900 - 18000) + 2 x (17900 - 18010) - 3 x (17900 - 17950)) x 50 = (-500 - 220 + 150) x 50
    assert shown(started, "movements", f"{LOTS} previous_price price variation") == ["5 2 3 4 18000 17900 -28500"]
    assert shown(started, "trades", "trade fee levy charged") == ["EVENING -20 -1.08 -21.08", "T2 -30 -1.62 -31.62"]
    assert shown(started, "other_fees", "what") == []


def test_the_total_comes_first_by_currency_and_deadline(started):
    started.load(f"""
        {TUESDAY}T10:00 trade id=T2 series=CUS-2024-09 buyer=ASH seller=ELM quantity=1 price=7.2
                        trade id=T3 {HSI} buyer=NUT seller=ELM quantity=1 price=17900
        {TUESDAY}T20:00 price series=CUS-2024-09 price=7.19
        {CLOSE}
    """)
    # Monday's call is unpaid: 5 x 1000 + 5 x 10.54 = 5052.70.
    # Tuesday's: 2 x 1000 + 2 x 10.54 + (500 + 220) x 50 = 38021.08, and NUT's 1000 + 10.54, which make 39031.62.
    # In CNH: 0.01 x 100000 + 8.
    assert shown(started, "to_pay", "asset total amount due status") == [
        f"HKD 44084.32 5052.7 {TUESDAY}T09:15 overdue",
        f"HKD 44084.32 39031.62 {WEDNESDAY}T09:15 open",
        f"CNH 1008 1008 {WEDNESDAY}T09:15 open",
    ]
    head = page(started).partition("<table")[0]
    assert re.findall(r'class="sum">([^<]*)', head) == ["HKD 44,084.32", "CNH 1,008.00"]
    assert shown(started, "movements", f"account {LOTS}", participant="NUT") == ["ASH/NUT 0 1 0 1"]
    assert "ASH/house" not in page(started, participant="NUT")


@pytest.mark.parametrize("reassess", ["", "reassess"])
def test_a_late_trade_and_a_cancellation_are_on_the_statement_that_has_their_money(started, reassess):
    started.load(f"""
        {MONDAY}T11:00  trade id=LATE {HSI} buyer=ASH seller=ELM quantity=1 price=17980 reported_at={TUESDAY}T09:00
        {TUESDAY}T09:30 cancel_trade trade=T1
                        {reassess}
        {CLOSE}
    """)
    # T1 had made nothing by Monday's close. (1 x (17900 - 17980) + 2 x (17900 - 18010)) x 50
    assert shown(started, "movements", f"{LOTS} late variation") == ["5 2 0 3 -4 -15000"]
    assert shown(started, "other_fees", "trade charged") == ["LATE -10.54", "T1 52.7"]
    assert shown(started, "movements", f"{LOTS} note", MONDAY) == ["0 1 0 1 changed after the close"]
    assert shown(started, "trades", "trade charged", MONDAY) == ["LATE -"]
    assert shown(started, "other_fees", "trade charged", MONDAY) == ["T1 -52.7"]


def test_an_earlier_days_trade_that_is_given_up_is_neither_bought_nor_sold(started):
    started.load(
        f"{TUESDAY}T10:00 admit participant=OAK \n give_up id=G trade=T1 side=buy to=OAK \n take_up transfer=G"
    )
    started.load(CLOSE)
    for name, lots, fee in (("ASH", "5 2 0 2 -5", "T1 52.7"), ("OAK", "0 0 0 5 5", "T1 -52.7")):
        assert shown(started, "movements", f"{LOTS} trade_adjustments", participant=name) == [lots]
        assert shown(started, "other_fees", "trade charged", participant=name) == [fee]
    assert "OAK" not in page(started)


def test_a_day_that_is_not_closed_has_its_lots_and_no_price_or_fee(started):
    assert shown(started, "movements", f"{LOTS} previous_price price variation") == ["5 2 0 7 18000 - 0"]
    assert shown(started, "trades", "trade charged") == ["EVENING -"]


def test_two_closes_at_one_moment_each_keep_their_own_prices_and_fees(started):
    started.load(f"""
        {WEDNESDAY}T10:00 trade id=T2 {HSI} buyer=ELM seller=ASH quantity=7 price=17950
        {WEDNESDAY}T20:00 price {HSI} price=17900 day={TUESDAY}
                          close_day day={TUESDAY}
                          close_day day={WEDNESDAY}
    """)
    columns = f"{LOTS} previous_price price variation"
    assert shown(started, "movements", columns) == ["5 2 0 7 18000 17900 -36000"]  # (-500 - 220) x 50
    assert shown(started, "movements", columns, WEDNESDAY) == ["7 0 7 0 17900 - 17500"]  # 7 x 50 x 50
    assert shown(started, "trades", "trade charged", WEDNESDAY) == ["T2 -73.78"]


def test_an_option_expires_and_its_corrected_value_comes_the_next_day(book):
    book.load("""
        2024-07-30T10:00 admit participant=ASH
                         admit participant=ELM
                         trade id=T1 series=HSI-2024-07-17000-C buyer=ASH seller=ELM quantity=2 price=30
        2024-07-30T20:00 price series=HSI-2024-07 price=17100 final=true
                         close_day
        2024-07-31T10:00 price series=HSI-2024-07 price=17110 final=true day=2024-07-30
        2024-07-31T20:00 close_day
    """)
    columns = f"{LOTS} expiry variation exercise_value"
    # It is marked to nothing, 2 x -30 x 50, and exercised for 2 x 100 x 50. The correction is 2 x 10 x 50.
    assert shown(book, "movements", columns, "2024-07-30") == ["0 2 0 0 -2 -3000 10000"]
    assert shown(book, "other_fees", "charged", "2024-07-30") == ["-20"]  # 10 a lot on exercise
    assert shown(book, "movements", columns, "2024-07-31") == ["0 0 0 0 0 0 1000"]


def test_an_own_book_brings_its_opening_position_forward_at_its_price(book):
    book.load(f"""
        {TUESDAY}T08:00 admit participant=ASH
                        opening_position account=ASH/omnibus {HSI} long=10 short=4 price=18000
        {TUESDAY}T10:00 fill id=F1 account=ASH/omnibus side=sell {HSI} quantity=1 price=17950
        {CLOSE}
    """)
    # (6 x (17900 - 18000) - (17900 - 17950)) x 50
    assert shown(book, "movements", f"{LOTS} previous_price variation") == ["6 0 1 5 18000 -27500"]
    assert shown(book, "trades", "trade charged") == ["F1 -10.54"]
    assert re.findall("<small>(.*?)</small>", page(book)) == ["10 long, 4 short", "10 long, 5 short"]


def test_the_reserve_fund_goes_from_close_to_close(book):
    book.load(FIRST_DAY.replace("margin_rate", "contribute participant=ASH kind=initial amount=7500000 \n margin_rate"))
    book.load(f"{TUESDAY}T10:00 contribute participant=ASH kind=initial amount=200 \n {CLOSE}")
    assert shown(book, "fund", "kind brought_forward change held") == ["initial 7500000 200 7500200"]
    assert shown(book, "fund", "kind", participant="NUT") == []


def test_nothing_empty_is_shown_and_the_workbook_only_hides_it(started):
    text = page(started, MONDAY)
    assert "Bought" in text and "Levy" in text
    assert [
        each for each in ("Sold", "Premium", "Withdrawals", "Corrections", "Other fees", "--") if each in text
    ] == []
    assert "Nothing to pay" in page(started, MONDAY, "NUT") and "<table" not in page(started, MONDAY, "NUT")
    workbook = load_workbook(io.BytesIO(started.ledger.statement("ASH", MONDAY, format="xlsx")))
    assert (workbook.active.title, workbook["corrections"].sheet_state) == ("to_pay", "hidden")
    cash = workbook["cash"]
    visible = [each.value for each in cash[1] if each.column_letter in "ABHJ"]
    hidden = {
        place for each in cash.column_dimensions.values() if each.hidden for place in range(each.min, each.max + 1)
    }
    assert [each.value for each in cash[1] if each.column not in hidden] == visible
    assert visible == ["account", "asset", "fees", "carried_forward"]


def test_a_trades_id_stays_text_and_a_long_day_keeps_every_trade(started):
    trade = {"type": "trade", "at": f"{TUESDAY}T10:00", "series": "HSI-2024-08", "buyer": "ASH", "seller": "ELM"}
    started.ledger.submit(*(trade | {"id": f"<i>{each}", "quantity": 1, "price": 17900} for each in range(2005)))
    started.load(CLOSE)
    text = page(started)
    assert (text.count("&lt;i&gt;"), text.count("<i>")) == (2005, 0)
    assert "6 more rows" in text and "-21,153.78" in text  # with the evening's trade, 2007 x 10.54


RELEASE_1 = {
    "statement": "house participant name day closed at known_at",
    "due": "account kind direction asset amount outstanding due status series id delivery counterparty guarantor",
    "cash": "account asset brought_forward deposits withdrawals variation premium fees other carried_forward",
    "margin": "account asset amount total",
    "collateral": "account asset held value required covered_by_others surplus",
    "positions": "account series long short net",
    "trades": "trade at series account side quantity price part late",
    "corrections": "seq at day booked what",
    "postings": "seq at day account asset kind series amount rule",
}


def test_the_workbook_keeps_the_sheets_and_columns_of_release_1(started):
    workbook = load_workbook(io.BytesIO(started.ledger.statement("NUT", MONDAY, format="xlsx")))
    for name, columns in RELEASE_1.items():
        assert set(columns.split()) <= {each.value for each in workbook[name][1]}, name


@pytest.mark.parametrize("house", ["hkcc", "seoch"])
def test_statements_from_a_ledger_of_release_1_tie(house, tmp_path):
    with opened(house, tmp_path) as ledger:
        days = [row["day"] for row in ledger.history(topic="day.closed").rows][:4]
        name = ledger.view("participants").rows[0]["participant"]
        issued = [read_statement(ledger, name, day) for day in days]
    assert any(row["charged"] for sheets in issued for row in sheets["trades"])
    assert [fault for sheets in issued for fault in broken_ties(sheets)] == []


def test_a_participants_token_gets_only_its_own_rows(started):
    started.load(f"{TUESDAY}T10:00 trade id=NUTS {HSI} buyer=NUT seller=ELM quantity=1 price=17900 \n {CLOSE}")
    client = Served(started.ledger, started.db).client("NUT")
    assert client.get(f"/statement?participant=ELM&day={TUESDAY}").status_code == 403
    for name in ("NUT", "ASH"):  # of its clearer's statement, it gets the account that is kept for it
        sheets = read_workbook(client.get(f"/statement?participant={name}&day={TUESDAY}&format=xlsx").data)
        assert {row["account"] for rows in sheets.values() for row in rows if "account" in row} == {"ASH/NUT"}
        assert [row["trade"] for row in sheets["trades"]] == ["NUTS"]


def test_late_changes_that_cancel_out_are_noted(started):
    started.load(f"""
        {MONDAY}T11:00  trade id=RIGHT {HSI} buyer=ASH seller=ELM quantity=5 price=17990 reported_at={TUESDAY}T09:00
        {TUESDAY}T09:30 cancel_trade trade=T1
        {CLOSE}
    """)
    # (5 x (17900 - 17990) + 2 x (17900 - 18010)) x 50
    assert shown(started, "movements", "late variation note") == ["0 -33500 other changes cancel out"]
