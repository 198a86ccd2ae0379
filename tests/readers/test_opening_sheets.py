"""A broker's own sheets of the positions and balances that a ledger starts from."""

import pytest
from files_samples import read, refusal, saved

from ledger.readers.tables.rows import BLOCK

MORNING = {"at": "2024-04-24T08:00"}
POSITIONS = {"type": "opening_position", **MORNING}
BALANCES = {"type": "opening_balance", **MORNING}


def positions(headings, *cells):
    return f"Account,Contract,{headings}\n" + "".join(
        f"K{place},HSI MAY-24,{each}\n" for place, each in enumerate(cells)
    )


def balances(headings, *cells):
    return f"A/C No,Ccy,{headings}\n" + "".join(f"K{place},HKD,{each}\n" for place, each in enumerate(cells))


@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        ("Long,Short,Closing Price", ("4,0,17000", "-,6,17000")),
        ("Long,Short,Net,Settle", ("4,,4,17000", ",-6,-6,17000")),
        ("Net,Prev Close", ("4,17000", "(6),17000")),
        ("Position,Price,Settlement Price", ("4,1,17000", "-6,1,17000")),
        ("L/S,Qty,Avg Cost,Close,Prev Close", ("L,4,1,17000,2", "Short,6,1,17000,2")),
        ("Buy,Sell,Trade Price,結算價", ("4,,1,17000", ",6,1,17000")),
        ("Long,Short,Bought,Sold,Mark", ("4,0,9,5,17000", "0,6,1,2,17000")),
        ("Qty,Price,Market Value,Unrealised P/L,Initial Margin", ("4,17000,1,(2),3", "-6,17000,-1,2,3")),
    ],
)
def test_the_ways_to_give_a_position(tmp_path, headings, rows):
    warnings = []
    found = read(saved(tmp_path, positions(headings, *rows)), warnings, values=POSITIONS)
    assert [(each.get("long"), each.get("short"), each["price"]) for each in found] == [
        (4, None, "17000"),
        (None, 6, "17000"),
    ]
    assert warnings == []


@pytest.mark.parametrize(
    ("headings", "rows", "cause"),
    [
        ("Net,Average Price", ("4,17000",), "not its cost"),
        ("Net,Open Price", ("4,17000",), "not its cost"),
        ("Net,Price 成本價", ("4,17000",), "not its cost"),
        ("Net,成交價", ("4,17000",), "not its cost"),
        ("Trade No,Side,Qty,Price", ("N1,B,4,17000",), "price of a trade"),
        ("Qty,Close", ("4,17000",), "no side"),
        ("Held,Close", ("4,17000",), "needs `long`"),
        ("Long,Short,Net,Close", ("4,6,2,17000",), "gives -2"),
        ("Long,Short,Close", ("-4,0,17000",), "negative"),
        ("Long,Short,Close", ("NaN,0,17000",), "not a number"),
        ("Long,Short Leg,Close", ("4,6,17000",), "`short`"),
        ("Date,Net,Close", ("2024-04-23,4,17000", "2024-04-24,4,17000"), "one day"),
        ("As of,Net,Close", ("2024-04-22,4,17000",), "what was held"),
        ("As of,Net,Close", ("2024-04-25,4,17000",), "what was held"),
    ],
)
def test_a_doubtful_position_is_refused(tmp_path, headings, rows, cause):
    assert cause in refusal(tmp_path, positions(headings, *rows), values=POSITIONS).cause


@pytest.mark.parametrize("headings", ["Long,Short", "Net,Margin", "Side,Qty", "Held,Margin"])
@pytest.mark.parametrize("price", ["Price", "Closing Price", "Prev Close"])
def test_positions_are_never_taken_for_closing_prices(tmp_path, headings, price):
    text = positions(f"Date,{headings},{price}", "2024-04-23,1,2,17000")
    assert "--set type=opening_position" in refusal(tmp_path, text).cause


@pytest.mark.parametrize(
    ("headings", "flags", "at"),
    [
        ("As of,Net,Close", {}, "2024-04-23T18:30"),
        ("As of,Net,Prev Close", {}, "2024-04-23T00:00"),
        ("Date,Net,Price", {}, "2024-04-23T00:00"),
        ("Date,Net,Close", MORNING, "2024-04-24T08:00"),
        ("Open Date,Net,Close", MORNING, "2024-04-24T08:00"),
    ],
)
def test_the_sheets_own_date(tmp_path, headings, flags, at):
    path = saved(tmp_path, positions(headings, "2024-04-23,4,17000"))
    assert read(path, values={"type": "opening_position", **flags})[0]["at"] == f"{at}:00+08:00"


@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        ("Balance", ('"1,500.50"', "-200")),
        ("Amount", ("1500.5", "(200.00)")),
        ("Ledger Balance", ("1500.50 CR", "200 Dr")),
        ("結餘", ("HK$1500.5", "(HK$200)")),
        ("Balance", ("+1500.5", "200-")),
        ("Balance,Dr/Cr", ("1500.5,Cr", "200,Dr")),
        ("Debit,Credit", (",1500.5", "200,")),
        ("Opening Balance,Debit,Credit,Closing Balance,Equity", ("1,2,3,1500.5,4", "1,2,3,-200,4")),
        ("Opening Balance", ("1500.5", "-200")),
    ],
)
def test_the_ways_to_give_a_balance(tmp_path, headings, rows):
    warnings = []
    found = read(saved(tmp_path, balances(headings, *rows)), warnings, values=BALANCES)
    assert [(each["asset"], each["amount"]) for each in found] == [("HKD", "1500.5"), ("HKD", "-200")]
    assert warnings == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (balances("Amount,Balance", "1,2"), "--column"),
        (balances("Opening Balance,Deposits", "1,2"), "--column"),
        (balances("Available Balance", "1"), "--column"),
        (balances("Balance,Dr/Cr", "-1,Cr"), "negative"),
        (balances("Balance", "(1) Cr"), "not a number"),
        (balances("Balance", "(US$1)"), "USD"),
        (balances("Balance", "1") + "K0,HKD,2\n", "running"),
    ],
)
def test_a_doubtful_balance_is_refused(tmp_path, text, cause):
    assert cause in refusal(tmp_path, text, values=BALANCES).cause


def test_a_total_of_balances_is_not_booked(tmp_path):
    text = balances("Balance", *["(2)"] * (2 * BLOCK)) + f"Total,HKD,({4 * BLOCK})\n"
    assert len(read(saved(tmp_path, text), values=BALANCES)) == 2 * BLOCK
