"""The house's margin, calls and postings against a broker's own book. The figures are worked out in `own_day`."""

from decimal import Decimal

import pytest
from audit_story import commands, lines
from own_day import CLOSE, DAY, HSI, MHI, TRADING, closed_day, compared

from ledger import Refusal


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    yield from closed_day(tmp_path_factory.mktemp("broker"))


def only_break(book, view, heading, figure, account="house", **options):
    text = f"Account,Currency,{heading}\n{account},HKD,{figure}\n"
    (row,) = compared(book, view, text, **{"account": f"BRK/{account}", "day": DAY} | options).rows
    return row


@pytest.mark.parametrize(
    ("account", "margin", "cause", "words"),
    [
        ("house", 560_000, "extra trade", "without trade F1"),  # 7 lots
        ("house", 960_000, "extra trade", "without trade F2"),  # 12 lots
        ("house", 1_120_000, "missing trade", f"a buy of 3 {HSI}"),
        ("house", 720_000, "missing trade", f"a sale of 2 {HSI}"),
        ("house", 20_880_000, "missing trade", f"a buy of 250 {HSI}"),
        ("house", 915_200, "rate", "HKD 83,200.00 in the file's figure, and HKD 80,000.00 in the ledger, on 11 lots"),
        ("omnibus", 85_000, "rate", "HKD 85,000.00 in the file's figure"),  # 5 minis are 1 lot
        ("omnibus", 16_000, "open or close", f"trade F4 (sell 2 {MHI} at 18020) closes"),  # 1 long is left
    ],
)
def test_a_gap_in_margin_is_lots_or_a_rate(broker, account, margin, cause, words):
    row = only_break(broker, "margin", "Initial Margin", margin, account)
    assert (row["cause"], row["explained"]) == (cause, True)
    assert words in row["hint"]


def test_the_second_cause_is_mentioned(broker):
    row = only_break(broker, "margin", "按金", 1_760_000)  # 22 lots, or twice the rate
    assert row["cause"] == "missing trade"
    assert "Or: the HSI margin rate is HKD 160,000.00" in row["hint"]


def test_a_gap_that_nothing_makes_is_not_explained(broker):
    row = only_break(broker, "margin", "Margin", 890_000)
    assert (row["cause"], row["explained"], row["difference"]) == ("unknown", False, -10_000)


def test_a_calendar_spread_is_margined_by_the_rules(book):
    book.load(TRADING.replace("per_lot=80000", "per_lot=80000 per_spread=9000"))
    book.load(f"""
        {DAY}T16:00 fill id=F5 account=BRK side=sell series=HSI-2024-07 quantity=3 price=17950
        {DAY}T20:00 price series=HSI-2024-07 price=17950
        {CLOSE}""")
    row = only_break(book, "margin", "Margin", 880_000)
    assert (row["ledger"], row["cause"]) == (8 * 80_000 + 3 * 9_000, "extra trade")
    assert commands(book, row["events"]) == ["F5"]


def test_a_margin_that_lacks_an_input_is_said_to(book):
    book.load(TRADING.replace("margin_rate product=HSI per_lot=80000", "") + CLOSE)
    row = only_break(book, "margin", "Margin", 880_000)
    assert (row["cause"], row["explained"]) == ("missing input", False)
    assert "HSI has no margin rate; the gap is HKD 80,000.00 a lot" in row["hint"]


def test_total_margin_is_told_from_ordinary_margin(book):
    book.load(TRADING + f"{DAY}T16:00 additional_margin account=BRK amount=7000" + CLOSE)
    assert only_break(book, "margin", "Margin", 887_000)["cause"] == "additional margin"
    both = "Account,Margin (HKD),Total Margin (HKD)\nHOUSE,880000,887000\n"
    assert compared(book, "margin", both, account="BRK").rows == []
    named = compared(book, "margin", "Account,Req (HKD)\nHOUSE,887000\n", account="BRK", columns={"Req (HKD)": "total"})
    assert named.rows == []


CALL = Decimal("313552.70")


@pytest.mark.parametrize(
    ("more", "cause", "words"),
    [
        ("33000", "rate", "HKD 83,000.00"),  # 11 x 3,000
        ("3850", "price", "closed at 17893 in the file's figure, and at 17900"),  # 11 x 50 x 7
        ("-600", "price", f"trade F1 (buy 4 {HSI} at 18050) is at 18047"),
        ("-2.70", "fee", "HKD 10.00 a lot in the file's figure, and HKD 10.54"),  # no levy on 5 lots
        ("21.08", "fee", "fees for 7 lots"),
        ("25000", "payment", "deposited HKD 25,000"),
        ("91489.46", "extra trade", "without trade F2"),  # 80,000 + 11,500 - 10.54
        ("167021.08", "missing trade", f"a buy of 2 {HSI} at 17970"),  # 160,000 + 2 x 70 x 50 + 21.08
        ("-247468.38", "missing trade", f"a sale of 3 {HSI} at 17950"),  # -240,000 - 3 x 50 x 50 + 31.62
        ("87510.54", "quantity", "trade F1 (buy 4 HSI-2024-06 at 18050) is for 5 lots"),  # 80,000 + 7,500 + 10.54
        ("183000", "side", "trade F2"),  # 2 x (80,000 + 11,500)
        ("160000", "quantity", f"for +13 {HSI}, and the ledger's for +11"),
    ],
)
def test_a_gap_in_a_call_is_worked_backwards(broker, more, cause, words):
    row = only_break(broker, "obligations", "Call", CALL + Decimal(more))
    assert (row["cause"], row["explained"], row["difference"]) == (cause, True, -Decimal(more))
    assert words in row["hint"]


def test_a_deposit_that_the_ledger_lacks_is_only_suggested(broker):
    row = only_break(broker, "obligations", "Call", CALL - 100_000)
    assert (row["cause"], row["explained"]) == ("payment", False)
    assert "a deposit of HKD 100,000.00" in row["hint"]


def test_a_call_that_only_the_house_made_is_measured_from_what_the_ledger_had_to_spare(broker):
    row = only_break(broker, "obligations", "Call", 27_500 - 19_382, "omnibus")
    assert (row["ledger"], row["cause"], row["explained"]) == (0, "rate", True)
    assert "HKD 19,382.00 to spare" in row["hint"]
    assert "HKD 107,500.00" in row["hint"]


def test_a_call_that_only_the_ledger_made_is_a_break(broker):
    (row,) = compared(broker, "obligations", "Account,Currency,Call\n").rows
    assert (row["ledger"], row["cause"], row["explained"]) == (CALL, "extra trade", False)
    assert commands(broker, row["events"]) == ["F1"]  # 320,000 + 30,000 + 42.16 is more than the call


def test_a_calls_kind_direction_and_due_time_are_compared(broker):
    header = "Account,Ccy,Type,Pay/Receive,Amount,Due\n"

    def breaks(row):
        return lines(compared(broker, "obligations", f"{header}HOUSE,HKD,{row}\n"), "column theirs ledger")

    assert breaks(f"Margin Call,Pay,{CALL},2024-06-13 09:15") == breaks(f"call,Dr,{CALL},13 Jun 2024") == []
    assert breaks(f"call,Pay,{CALL},2024-06-14") == ["due 2024-06-14 2024-06-13"]
    assert breaks(f"call,Receive,{CALL},2024-06-13") == ["amount 0 313552.7", "amount 313552.7 0"]


def test_a_figure_in_brackets_is_negative(broker):
    answer = compared(broker, "obligations", 'Account,Currency,Call\nHOUSE,HKD,"(60,200.00)"\n')
    assert lines(answer, "direction theirs") == ["pay 0", "receive 60200"]


def test_a_late_fill_is_named_until_it_is_reassessed(book):
    book.load(TRADING + CLOSE)
    book.load(
        f"{DAY}T15:30 fill id=F9 account=BRK side=sell series={HSI} quantity=2 price=17900 reported_at={DAY}T22:00"
    )
    houses = CALL - 160_000 + Decimal("21.08")
    row = only_break(book, "obligations", "Call", houses)
    assert (row["cause"], commands(book, row["events"])) == ("missing trade", ["F9"])
    assert "`reassess`" in row["hint"]
    book.load(f"{DAY}T22:05 reassess")
    assert compared(book, "obligations", f"Account,Call (HKD)\nHOUSE,{houses}\n", day=DAY).rows == []
    assert compared(book, "margin", "Account,Margin (HKD)\nHOUSE,720000\nomnibus,80000\n").rows == []


@pytest.mark.parametrize("view", ["margin", "obligations", "postings"])
def test_a_day_that_is_not_closed_is_said_to_be_the_cause(book, view):
    book.load(TRADING)
    assert only_break(book, view, "Variation" if view == "postings" else "Amount", 5)["cause"] == "not closed"


def statement(book, variation, fees):
    text = f"Date,Account,Currency,Variation,Fees\n{DAY},HOUSE,HKD,{variation},{fees}\n{DAY},omnibus,HKD,-600,-18\n"
    return compared(book, "postings", text)


@pytest.mark.parametrize(
    ("variation", "fees", "causes", "words"),
    [
        ("-58500", "-52.70", [], ""),
        ("-56850", "-52.70", ["variation price"], "closed at 17903"),  # 11 x 50 x 3
        ("-58500", "-55", ["fee fee"], "HKD 11.00 a lot"),
        ("-58500", "-73.78", ["fee missing trade"], "Or: the file's figure has fees for 7 lots"),
        ("-28500", "-10.54", ["fee extra trade", "variation extra trade"], "without trade F1"),
        ("-66000", "-63.24", ["fee quantity", "variation quantity"], "is for 5 lots"),
        ("-60200", "-73.78", ["fee missing trade", "variation missing trade"], f"a buy of 2 {HSI} at 17917"),
    ],
)
def test_variation_and_fees_are_explained_together(broker, variation, fees, causes, words):
    found = statement(broker, variation, fees)
    assert lines(found, "column cause") == causes
    assert all(row["hint"].count(words) == 1 and row["explained"] for row in found.rows)


def test_kinds_and_columns_that_are_not_compared_are_named(broker):
    text = "Account,Currency,Variation,Fee,Levy,Commission\nHOUSE,HKD,-58500,50,2.70,75\n"
    found = compared(broker, "postings", text, account="BRK")
    assert found.rows == []
    for words in ("not compared: deposit, opening", "'Commission' was not compared", "have no sign"):
        assert any(words in note for note in found.notes)


def test_postings_are_summed_at_the_files_own_grain(broker):
    by_series = f"""Account,Kind,Series,Dr/Cr,Amount (HKD)
        HOUSE,Variation Adjustment,HSIM4,Dr,58500
        HOUSE,Fee,,Dr,50
        HOUSE,Levy,,Dr,2.70
        omnibus,variation,{MHI},Dr,600
        omnibus,fee,,Dr,18
    """
    assert lines(compared(broker, "postings", by_series), "column ledger cause explained") == [
        "deposit 25000 payment true"
    ]
    assert compared(broker, "postings", "Account,Amount (HKD)\nHOUSE,-33552.70\nomnibus,-618\n").rows == []


def test_premium_is_explained_by_a_trades_price(seoch):
    seoch.load("""
        2024-06-12T09:00 admit participant=BRK
        2024-06-12T10:00 fill id=F1 account=BRK side=buy series=TCH-2024-06-380-C quantity=3 price=5.2
        2024-06-12T21:00 price series=TCH-2024-06-380-C price=5
                         close_day
    """)
    row = only_break(seoch, "postings", "Premium", -3 * 525)  # 100 shares a lot
    assert (row["ledger"], row["cause"]) == (-1560, "price")
    assert "is at 5.25" in row["hint"]


def test_an_account_that_the_file_leaves_out_is_a_break(broker):
    found = compared(broker, "margin", "Account,Currency,Margin\nHOUSE,HKD,880000\n")
    assert lines(found, "account theirs ledger") == ["BRK/omnibus 0 80000"]


def test_accounts_that_share_collateral_are_added_up(broker):
    assert compared(broker, "obligations", "Account,Call (HKD)\nHOUSE,313000\ndaily,552.70\n").rows == []


@pytest.mark.parametrize(
    ("view", "text", "cause"),
    [
        ("margin", "Account,Currency,Colour\nHOUSE,HKD,1\n", "line 1: the header needs"),
        ("margin", "Account,Margin\nHOUSE,1\n", "line 2, field asset"),
        ("margin", "Account,Currency,Margin\nHOUSE,HKD,\n", "line 2, field amount"),
        ("margin", "Account,Currency,Margin\nHOUSE,HKD,lots\n", "line 2, field amount"),
        ("margin", "Account,Currency,Margin,IM\nHOUSE,HKD,1,1\n", "mean the same"),
        ("margin", "Account,Currency,Margin (USD)\nHOUSE,HKD,1\n", "line 2, field amount"),
        ("margin", "Account,Currency,Margin\nC404,HKD,1\n", "line 2, field account: C404 is not"),
        ("margin", "Date,Account,Margin (HKD)\n2024-06-11,HOUSE,1\n2024-06-12,HOUSE,1\n", "say which to compare"),
        ("obligations", "Account,Kind,Call (HKD)\nHOUSE,rent,1\n", "line 2, field kind"),
        ("obligations", "Account,Due,Call (HKD)\nHOUSE,soon,1\n", "line 2, field due"),
        ("postings", "Account,Kind,Amount (HKD)\nHOUSE,variaton,1\n", "line 2, field kind.*did you mean variation"),
        ("postings", "Account,Kind,Amount (HKD)\nHOUSE,,1\n", "line 2, field kind"),
        ("fund", "Account,Amount\n", "cannot be reconciled"),
        (None, "Account,Currency,Margin\nHOUSE,HKD,1\n", "give --view"),
    ],
)
def test_a_file_that_cannot_be_compared_is_refused(broker, view, text, cause):
    with pytest.raises(Refusal, match=cause):
        compared(broker, view, text)


def test_a_row_outside_the_filter_is_refused_and_not_dropped(broker):
    with pytest.raises(Refusal, match="line 3, field account: BRK/omnibus is not among"):
        compared(broker, "margin", "Account,Margin (HKD)\nHOUSE,880000\nomnibus,1\n", account="BRK/house")


def test_positions_and_balances_take_bare_names_and_give_a_cause(broker):
    found = compared(broker, None, f"Account,Series,Net\nHOUSE,{HSI},7\n")
    assert lines(found, "account cause") == ["BRK/house extra trade"]
    assert "also has positions in BRK/omnibus" in found.notes[0]
    found = compared(broker, "balances", "Account,Currency,Balance\nHOUSE,HKD,566997.30\n")  # 11 x 50 x 1
    assert lines(found, "difference cause") == ["-550 price"]


def test_a_statement_can_have_a_title_a_total_and_dates_whose_order_only_the_due_date_shows(broker):
    text = f'Margin Call\nDate,Account,Ccy,Call,Due Date\n12/06/2024,HOUSE,HKD,"{CALL:,}",13/06/2024\nTotal,,,{CALL},\n'
    assert compared(broker, "obligations", text).rows == []
