"""USD/CNH: HKCC Proc. 2A.2 and 2A.4. June 2023 stops trading on Monday the 19th and settles on the 21st."""

import pytest

FUTURE = "CUS-2023-06"


def expire(book, *trades):
    """Each trade is "series buyer seller lots price". The final price is 7.2."""
    lines = [
        "trade id=T{} series={} buyer={} seller={} quantity={} price={}".format(number, *each.split())
        for number, each in enumerate(trades)
    ]
    book.load("2023-06-19T10:00 admit participant=A\nadmit participant=B\nmargin_rate product=CUS per_lot=0")
    options = {each.split()[0] for each in trades} - {FUTURE}
    arrays = [f"risk_array series={each} delta=0 losses='{'0 ' * 16}'" for each in sorted(options)]
    book.load("\n".join(arrays + lines))
    book.load(f"2023-06-19T11:30 price series={FUTURE} price=7.2 final=true\n2023-06-19T21:00 close_day")


def legs(book, account):
    return book.rows("obligations", "direction asset amount", kind="delivery", account=account)


def test_the_long_pays_renminbi_for_dollars_and_both_legs_are_netted_the_evening_before(book):
    expire(book, f"{FUTURE} A B 2 7.2")
    assert legs(book, "A") == ["pay CNH 1440000", "receive USD 200000"]  # 2 x 7.2 x 100,000
    assert legs(book, "B") == ["pay USD 200000", "receive CNH 1440000"]
    assert book.rows("postings", "amount", kind="delivery") == []
    book.load("""
        2023-06-20T09:00  deposit account=A asset=CNH amount=1000032
                          deposit account=B asset=CNH amount=32
        2023-06-20T21:00  close_day
    """)  # each had 2 x (8 + 8) of fees to pay
    assert book.rows("balances", "account asset amount") == [
        "A/house CNH -440000",
        "A/house USD 200000",
        "B/house CNH 1440000",
        "B/house USD -200000",
    ]
    assert book.rows("obligations", "account kind asset amount due", status="outstanding") == [
        "A/house call CNH 440000 2023-06-21T09:15",
        "B/house call USD 200000 2023-06-21T09:15",
    ]


@pytest.mark.parametrize(
    "option, holder",
    [
        ("7.1-C", ["pay CNH 710000", "receive USD 100000"]),
        ("7.3-P", ["pay USD 100000", "receive CNH 730000"]),
        ("7.2-C", []),
        ("7.1-P", []),
    ],
)
def test_an_option_in_the_money_delivers_at_its_strike(book, option, holder):
    expire(book, f"{FUTURE}-{option} A B 1 0.1")
    assert legs(book, "A") == holder
    assert len(legs(book, "B")) == len(holder)


def test_futures_options_and_both_sides_of_a_gross_account_net_by_currency(book):
    expire(book, f"{FUTURE} A/omnibus B 3 7.2", f"{FUTURE} B A/omnibus 1 7.2", f"{FUTURE}-7.3-P A/omnibus B 2 0.1")
    assert len(legs(book, "A/omnibus")) == 6
    book.load("2023-06-20T21:00 close_day")
    # The dollars cancel: 3 - 1 - 2. Renminbi: -3 x 720,000 + 720,000 + 2 x 730,000
    assert book.sums("postings", "account asset", kind="delivery") == {
        "A/omnibus CNH": "20000",
        "B/house CNH": "-20000",
    }


def test_a_late_delivery_can_be_fined_once_and_charged_the_buy_in(book):
    expire(book, f"{FUTURE} A B 2 7.2")
    book.load("2023-06-20T21:00 close_day\n2023-06-21T09:00 deposit account=A asset=CNH amount=1440032")
    fine = f"fine_late_delivery account=B series={FUTURE}"
    assert "2A.2" in book.refusal(f"2023-06-21T09:15 {fine}")
    book.load(f"2023-06-21T09:16 {fine}\nbuy_in account=B series={FUTURE} cost=1234.5")
    assert book.rows("postings", "account asset amount", kind="penalty") == ["B/house USD -500"]  # 0.25% x 200,000
    assert book.rows("postings", "account asset amount", kind="buy_in") == ["B/house CNH -1234.5"]
    assert "has been fined" in book.refusal(f"2023-06-21T10:00 {fine}")
    assert "nothing overdue" in book.refusal(f"fine_late_delivery account=A series={FUTURE}")
    assert "nothing overdue" in book.refusal(f"buy_in account=A series={FUTURE} cost=1")


def test_accounts_that_share_collateral_are_each_fined_for_their_own_delivery(book):
    expire(book, f"{FUTURE} A B/sink 1 7.2", f"{FUTURE} A B 2 7.2")
    book.load(f"""
        2023-06-20T21:00  close_day
        2023-06-21T10:00  fine_late_delivery account=B/sink series={FUTURE}
                          fine_late_delivery account=B series={FUTURE}
    """)
    assert book.rows("postings", "amount", kind="penalty") == ["-250", "-500"]  # 0.25% of 100,000 and of 200,000


def test_the_close_before_settlement_day_cannot_be_skipped(book):
    expire(book, f"{FUTURE} A B 2 7.2")
    assert "close 2023-06-20 first" in book.refusal("2023-06-21T21:00 close_day")


@pytest.mark.parametrize("closes", [[], ["2023-06-20T21:00 close_day"]], ids=["before netting", "after netting"])
@pytest.mark.parametrize(
    ("late", "dollars", "renminbi"),
    [
        # One more lot: 3 x 720,000, a gain of 0.01 x 100,000, and 3 x (8 + 8) of fees.
        (
            f"trade id=L at=2023-06-19T10:30 series={FUTURE} buyer=A seller=B quantity=1 price=7.19",
            "300000",
            "-2159048",
        ),
        ("cancel_trade trade=T0", None, None),
    ],
)
def test_a_late_fact_is_delivered_with_the_rest(book, closes, late, dollars, renminbi):
    expire(book, f"{FUTURE} A B 2 7.2")
    book.load(
        "\n".join([*closes, late, *(["2023-06-21T21:00 close_day"] if closes else ["2023-06-20T21:00 close_day"])])
    )
    held = book.sums("balances", "asset", account="A")
    assert (held.get("USD"), held.get("CNH")) == (dollars, renminbi)
    assert book.rows("obligations", "asset", kind="delivery", status="outstanding") == []
