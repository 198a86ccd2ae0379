"""A day ends at its close's event. ASH has 2 lots. They gain 4,000 on the 8th and 10,000 on the 9th."""

import html
import io
import re

import pytest
from audit_story import lines
from openpyxl import load_workbook
from serving import Served

FIRST, SECOND, THIRD = "2024-07-08", "2024-07-09", "2024-07-10"
CATCHING_UP = "2024-07-10T08:00"
THIRD_CLOSE = "2024-07-10T20:00 price series=HSI-2024-08 price=18140 \n close_day"


@pytest.fixture
def book(book):
    book.load(f"""
        {FIRST}T10:00 admit participant=ASH
                      admit participant=ELM
                      admit participant=OAK
                      margin_rate product=HSI per_lot=60000
                      trade id=T1 series=HSI-2024-08 buyer=ASH seller=ELM quantity=2 price=18000
        {CATCHING_UP} price series=HSI-2024-08 price=18040 day={FIRST}
                      close_day day={FIRST}
                      margin_rate product=HSI per_lot=70000
                      price series=HSI-2024-08 price=18140 day={SECOND}
                      close_day day={SECOND}
    """)
    return book


def sheet(book, day, name, columns, participant="ASH"):
    header, *rows = load_workbook(io.BytesIO(book.ledger.statement(participant, day, format="xlsx")))[name].values
    return [tuple(dict(zip(header, row, strict=False)).get(each) for each in columns.split()) for row in rows]


def cash(book, day):
    (line,) = sheet(book, day, "cash", "brought_forward deposits variation carried_forward")
    return line


def held(book, day):
    return book.sums("balances", "asset", account="ASH", day=day)["HKD"]


def late_deposit(book, at, amount=500):
    book.load(f"{at} deposit id=D{book.seq} account=ASH asset=HKD amount={amount} reported_at={THIRD}T09:00")


def test_each_statement_has_its_own_close(book):
    assert [cash(book, day) for day in (FIRST, SECOND)] == [(0, 0, 4000, 3978.92), (3978.92, 0, 10000, 13978.92)]
    assert [sheet(book, day, "margin", "total") for day in (FIRST, SECOND)] == [[(120000,)], [(140000,)]]
    assert sheet(book, FIRST, "due", "amount") == [(116021.08,)]


@pytest.mark.parametrize("at", [f"{FIRST}T15:00", f"{FIRST}T23:30"])
def test_a_late_fact_shows_in_the_day_in_which_it_is_dated(book, at):
    late_deposit(book, at)
    late_deposit(book, f"{SECOND}T15:00", 30)
    assert [held(book, day) for day in (FIRST, SECOND)] == ["4478.92", "14508.92"]
    assert [cash(book, day) for day in (FIRST, SECOND)] == [(0, 500, 4000, 4478.92), (4478.92, 30, 10000, 14508.92)]


def test_running_totals_stop_at_the_close_too(book):
    book.load("\n".join(f"deposit id=D{each} account=ASH asset=HKD amount=1" for each in range(300)))
    late_deposit(book, f"{FIRST}T15:00")
    assert [held(book, day) for day in (FIRST, SECOND, THIRD)] == ["4478.92", "14478.92", "14778.92"]


def test_money_dated_on_a_closed_day_and_booked_after_its_close_is_on_the_next_statement(book):
    book.load(f"{THIRD_CLOSE} \n deposit account=ASH asset=HKD amount=700")
    book.load("2024-07-11T20:00 price series=HSI-2024-08 price=18140 \n close_day")
    assert cash(book, THIRD) == (13978.92, 0, 0, 13978.92)
    assert cash(book, "2024-07-11") == (13978.92, 700, 0, 14678.92)


def test_a_late_fact_at_the_very_moment_of_the_close_is_inside_the_day(book):
    book.load(f"{THIRD_CLOSE} \n deposit account=ASH asset=HKD amount=700 reported_at=2024-07-11T09:00")
    assert held(book, THIRD) == "14678.92"


@pytest.mark.parametrize("reversed_at", [f"{THIRD}T20:00", "2024-07-11T09:00"])
def test_a_reversal_is_on_the_same_side_of_the_close_as_its_deposit(book, reversed_at):
    book.load(f"""
        {THIRD}T20:00 deposit id=BEFORE account=ASH asset=HKD amount=700
        {THIRD_CLOSE}
                      deposit id=AFTER account=ASH asset=HKD amount=50
        {reversed_at} reverse_deposit deposit=BEFORE
                      reverse_deposit deposit=AFTER
    """)
    assert held(book, THIRD) == "13978.92"
    assert cash(book, "2024-07-11") == (13978.92, 0, 0, 13978.92)


def test_explain_gives_each_days_own_margin_and_call(book):
    def explained(kind):
        return [book.rows("explain", "amount", account="ASH", kind=kind, day=day) for day in (FIRST, SECOND)]

    assert explained("margin") == [["120000"], ["140000"]]
    assert explained("call") == [["116021.08"], ["10000"]]


def test_reconcile_compares_with_the_days_own_close(book, tmp_path):
    (tmp_path / "theirs.csv").write_text("account,asset,amount\nASH,HKD,3978.92\n")
    assert book.ledger.reconcile(tmp_path / "theirs.csv", day=FIRST).rows == []
    late_deposit(book, f"{FIRST}T15:00")
    assert lines(book.ledger.reconcile(tmp_path / "theirs.csv", day=FIRST), "difference explained") == ["500 true"]


def test_diff_tells_the_two_closes_apart_in_either_direction(book):
    forwards = book.ledger.diff("balances", {"day": FIRST}, day=SECOND, account="ASH")
    backwards = book.ledger.diff("balances", {"day": SECOND}, day=FIRST, account="ASH")
    assert lines(forwards, "difference") + lines(backwards, "difference") == ["10000", "-10000"]
    marked = [row["seq"] for row in book.told("position.marked", account="ASH", day=SECOND)]
    assert forwards.rows[0]["events"] == backwards.rows[0]["events"] == marked


def test_the_console_charts_each_close_and_leads_to_it(book):
    client = Served(book.ledger, book.db).client("auditor")

    def link_in(address, pattern):
        return html.unescape(re.search(f'href="({pattern}[^"]*)"', client.get(address).text)[1])

    assert "3,978.92" in client.get("/account?name=ASH").text.replace("13,978.92", "")
    at_first = link_in("/account?name=ASH", f'/account[^"]*close={FIRST}')
    download = link_in(at_first, '/views/collateral(?=[^"]*format=csv)')
    for address in (at_first, download, link_in(f"/views/margin?account=ASH&day={FIRST}", "/explain")):
        with client.get(address) as response:
            text = response.text.replace(",000", "000")
        assert "120000" in text and "140000" not in text, address


@pytest.mark.parametrize(
    ("journal", "word"),
    [
        ("give_up id=G trade=T2 side=buy to=OAK \n take_up transfer=G", "give-up"),
        ("transfer_trade trade=T2 side=buy to=ASH/omnibus", "transfer"),
        ("split_trade trade=T2 side=buy quantities='1 2'", "split"),
    ],
)
def test_a_reissued_statement_keeps_a_trade_and_shows_its_later_adjustment(book, journal, word):
    book.load(f"{THIRD}T11:00 trade id=T2 series=HSI-2024-08 buyer=ASH seller=ELM quantity=3 price=18100")
    book.load(THIRD_CLOSE)
    assert sheet(book, THIRD, "corrections", "what") == []
    book.load(f"2024-07-11T10:00 {journal}")
    assert sheet(book, THIRD, "trades", "trade account quantity") == [("T2", "ASH/house", 3)]
    ((what,),) = sheet(book, THIRD, "corrections", "what")
    assert f"Trade T2, {word}" in what and "OAK" not in what
    assert sheet(book, THIRD, "corrections", "what", "ELM") == sheet(book, FIRST, "corrections", "what") == []


def test_a_trade_given_up_on_its_own_day_is_the_takers(book):
    book.load(f"""
        {THIRD}T11:00 trade id=T2 series=HSI-2024-08 buyer=ASH seller=ELM quantity=3 price=18100
                      give_up id=G trade=T2 side=buy to=OAK
                      take_up transfer=G
        {THIRD_CLOSE}
        2024-07-11T10:00 transfer_trade trade=T2 side=buy to=OAK/omnibus
    """)
    assert sheet(book, THIRD, "trades", "trade") == []
    assert sheet(book, THIRD, "trades", "trade account", "OAK") == [("T2", "OAK/house")]


def test_an_accrued_adjustment_is_among_the_next_statements_corrections_only(new_book):
    book = new_book()
    book.load("""
        2024-07-30T10:00 admit participant=ASH
                         admit participant=ELM
                         trade id=T1 series=HSI-2024-07 buyer=ASH seller=ELM quantity=2 price=17000
        2024-07-30T20:00 price series=HSI-2024-07 price=17010 final=true
                         close_day
        2024-07-31T10:00 price series=HSI-2024-07 price=17020 final=true day=2024-07-30
        2024-07-31T20:00 close_day
        2024-08-01T20:00 close_day
    """)
    accrued = [(row["seq"],) for row in book.told("adjustment.accrued", account="ASH")]
    listed = [sheet(book, day, "corrections", "seq") for day in ("2024-07-30", "2024-07-31", "2024-08-01")]
    assert accrued and listed == [[], accrued, []]
