"""HKCC's options at expiry: in cash, and into futures (HKCC Proc. 2A.5)."""

import pytest


def expire(book, day, series, final, *, buyer="A", seller="B", more=""):
    """A buys three at 100 on the last trading day."""
    book.load(f"""
        {day}T10:00  admit participant=A
                     admit participant=B
                     trade id=T1 series={series} buyer={buyer} seller={seller} quantity=3 price=100
                     {more}
        {day}T16:45  price series={series[:11]} price={final} final=true
                     {"price series=HSI-2024-04 price=17250" if series.startswith("PHS") else ""}
        {day}T19:00  close_day
    """)


@pytest.mark.parametrize(
    "option, final, paid",
    [("17000-C", 17001, 150), ("17000-P", 16800, 30000), ("17000-C", 17000, 0), ("17000-P", 17001, 0)],
)
def test_a_cash_option_pays_only_if_strictly_in_the_money(book, option, final, paid):
    expire(book, "2024-04-29", f"HSI-2024-04-{option}", final)
    # 3 x 50 a point; the premium goes by marking to zero; fees are 3 x 10.54, and 3 x 10 on exercise
    assert book.sums("postings", "account", kind="exercise") == (
        {"A/house": str(paid), "B/house": str(-paid)} if paid else {}
    )
    assert book.sums("postings", "account", kind="variation") == {"A/house": "-15000", "B/house": "15000"}
    assert book.sums("postings", "account", kind="fee") == {
        "A/house": "-61.62" if paid else "-31.62",
        "B/house": "-31.62",
    }
    assert book.rows("positions", "account") == []


@pytest.mark.parametrize(
    "option, net, marked",
    [("17000-C", 3, "37500"), ("17400-P", -3, "22500")],  # 3 x 50 x (17,250 - 17,000), and x (17,400 - 17,250)
)
def test_an_option_on_futures_becomes_a_future_at_the_strike_and_is_marked_that_day(book, option, net, marked):
    expire(book, "2024-04-19", f"PHS-2024-04-{option}", 17200)
    assert book.rows("positions", "account series net") == [f"A/house HSI-2024-04 {net}", f"B/house HSI-2024-04 {-net}"]
    assert book.sums("postings", "account", kind="variation", series="HSI-2024-04")["A/house"] == marked
    assert book.rows("postings", "amount", kind="exercise") == []


def test_an_option_on_futures_at_the_money_lapses(book):
    expire(book, "2024-04-19", "PHS-2024-04-17200-C", 17200)
    assert book.rows("positions", "account") == []


def test_a_gross_account_is_exercised_and_assigned_on_both_sides(book):
    series = "PHS-2024-04-17000-C"
    back = f"trade id=T2 series={series} buyer=B seller=A/omnibus quantity=2 price=100"
    expire(book, "2024-04-19", series, 17200, buyer="A/omnibus", more=back)
    assert book.rows("positions", "account long short") == ["A/omnibus 3 2", "B/house 0 1"]


def test_a_gross_account_is_paid_net_in_cash_but_pays_the_fee_on_all_its_longs(book):
    series = "HSI-2024-04-17000-C"
    back = f"trade id=T2 series={series} buyer=B seller=A/omnibus quantity=2 price=100"
    expire(book, "2024-04-29", series, 17200, buyer="A/omnibus", more=back)
    totals = book.sums("postings", "kind", account="A/omnibus")
    assert (totals["exercise"], totals["fee"]) == ("10000", "-82.7")  # 1 x 200 x 50; 5 x 10.54 + 3 x 10


def test_exercise_at_hkcc_takes_no_instruction(book):
    book.load("2024-04-19T10:00 admit participant=A")
    for command in ("exercise", "deny_exercise"):
        assert "2A.5" in book.refusal(f"{command} account=A series=PHS-2024-04-17000-C")
    assert "2A.5" in book.refusal("exercise_criterion participant=A percent=1")


@pytest.mark.parametrize("holder", ["A", "A/omnibus"])
@pytest.mark.parametrize(("option", "held"), [("19000-C", "3 0"), ("20000-P", "0 3")])
def test_a_late_fact_in_an_exercised_option_changes_the_futures(new_book, holder, option, held):
    book, terms = new_book(), f"series=PHS-2024-05-{option} buyer={holder} seller=B price=400"
    book.load(f"""
        2024-05-17T10:00  admit participant=A
                          admit participant=B
                          trade id=T1 {terms} quantity=2
                          trade id=T2 {terms} quantity=4
        2024-05-17T21:00  price series=PHS-2024-05 price=19500 final=true
                          price series=HSI-2024-05 price=19500
                          close_day
        2024-05-20T10:00  trade id=T3 {terms} quantity=1 at=2024-05-17T11:00 reported_at=2024-05-20T10:00
                          cancel_trade trade=T2
        2024-05-20T21:00  close_day carry=true
    """)
    assert book.rows("positions", "series long short", account=holder) == [f"HSI-2024-05 {held}"]
    # Three lots that cost 400 points and were worth 500, at HK$50; each with 10.54 to trade and 10 to exercise.
    assert book.sums("postings", "kind", account=holder) == {"variation": "15000", "fee": "-61.62"}
