"""Metal from the earmark to the release: HKCC Proc. 2A.3.2.2 and 2A.3.2.3."""

import pytest
from gold_month import GOLD, custody, matched
from journal import cell

EARMARK = f"earmark account=S {GOLD} quantity=2"
PAY = f"pay_delivery account=B {GOLD} amount=140000"  # 2 x 70 x 1,000


@pytest.fixture
def gold(book):
    matched(book, "S B 2")
    return book


def standing(book, **filters):
    return book.rows("deliveries", "status guarantor", **filters)


def test_matching_turns_positions_into_four_obligations_with_the_house(gold):
    assert gold.rows("positions", "account") == []
    assert gold.rows("obligations", "account direction asset amount due counterparty guarantor", kind="delivery") == [
        "B/house pay USD 140000 2024-04-17T09:15 HKCC HKCC",
        "B/house receive GOLD 2 2024-04-17T14:30 HKCC HKCC",
        "S/house pay GOLD 2 2024-04-16T12:00 HKCC HKCC",
        "S/house receive USD 140000 2024-04-17T14:30 HKCC HKCC",
    ]


@pytest.mark.parametrize("first, second", [(EARMARK, PAY), (PAY, EARMARK)])
def test_the_contract_is_renovated_at_the_moment_that_both_conditions_hold(gold, first, second):
    gold.load(f"2024-04-16T11:00 {first}\n2024-04-17T09:07 {second}")
    assert [cell(row["at"]) for row in gold.told("delivery.renovated")] == ["2024-04-17T09:07"]
    assert standing(gold, at="2024-04-17T09:06:59") == ["matched HKCC"]
    assert standing(gold, at="2024-04-17T09:07") == ["renovated -"]
    parties = "account counterparty guarantor"
    before = gold.rows("obligations", parties, kind="delivery", at="2024-04-17T09:06")
    assert set(before) == {"B/house HKCC HKCC", "S/house HKCC HKCC"}
    assert set(gold.rows("obligations", parties, kind="delivery")) == {"B/house S/house -", "S/house B/house -"}


def test_an_earmark_that_is_reported_late_dates_the_renovation_by_the_payment(gold):
    gold.load(f"2024-04-17T09:00 {PAY}\n2024-04-16T11:00 {EARMARK} reported_at=2024-04-17T10:00")
    assert [cell(row["at"]) for row in gold.told("delivery.renovated")] == ["2024-04-17T09:00"]


def test_a_payment_one_cent_short_renovates_nothing(gold):
    gold.load(f"2024-04-16T11:00 {EARMARK}\npay_delivery account=B {GOLD} amount=139999.99")
    assert standing(gold) == ["matched HKCC"]
    gold.load(f"pay_delivery account=B {GOLD} amount=0.01")
    assert standing(gold) == ["renovated -"]


def test_the_money_is_held_apart_until_it_and_the_title_pass_at_half_past_two(gold):
    collateral = gold.rows("balances", "account amount")
    gold.load(f"2024-04-16T11:00 {EARMARK}\n{PAY}\n2024-04-17T14:29 advance")
    assert custody(gold) == {
        "bank/B USD": "-140000",
        "settlement/B USD": "140000",
        "depository/S GOLD": "-2",
        "earmarked/S GOLD": "2",
    }
    gold.load("2024-04-17T14:30 advance")
    assert custody(gold) == {
        "bank/B USD": "-140000",
        "bank/S USD": "140000",
        "depository/S GOLD": "-2",
        "depository/B GOLD": "2",
    }
    assert standing(gold) == ["settled -"]
    assert set(gold.rows("obligations", "status", kind="delivery")) == {"settled"}
    assert gold.rows("balances", "account amount") == collateral


def test_a_late_side_is_overdue_but_can_still_perform_until_the_release(gold):
    gold.load("2024-04-17T14:29 advance")
    assert gold.rows("obligations", "account asset", kind="delivery", status="overdue") == [
        "B/house USD",
        "S/house GOLD",
    ]
    assert "2A.3.2.3(c)" in gold.refusal(f"2024-04-17T14:30 {PAY}")
    gold.load(f"{EARMARK}\n{PAY}\n2024-04-17T15:00 advance")
    assert standing(gold) == ["settled -"]


def test_weight_and_fineness_fix_the_value_and_an_overpayment_goes_back(gold):
    gold.load(f"2024-04-16T09:00 {PAY}\n{EARMARK} weight=998 fineness=0.995\n2024-04-17T15:00 advance")
    # 2 x 70 x 998 x 0.995 = 139,021.40
    assert gold.rows("deliveries", "value status") == ["139021.4 settled"]
    assert (custody(gold)["bank/S USD"], custody(gold)["bank/B USD"]) == ("139021.4", "-139021.4")


def test_heavy_bars_need_a_further_payment_before_renovation(gold):
    gold.load(f"2024-04-16T09:00 {PAY}\n{EARMARK} weight=1010")
    # 2 x 70 x 1,010 = 141,400, of which 140,000 is paid
    assert gold.rows("obligations", "outstanding", {"direction": "pay"}, kind="delivery", status="open") == ["1400"]
    assert standing(gold) == ["matched HKCC"]
    gold.load(f"pay_delivery account=B {GOLD} amount=1400")
    assert standing(gold) == ["renovated -"]


def test_lots_that_are_earmarked_separately_each_count_at_their_own_weight(gold):
    gold.load(f"""
        2024-04-16T09:00  earmark account=S {GOLD} quantity=1 weight=1010
        2024-04-16T10:00  earmark account=S {GOLD} quantity=1 weight=996
    """)
    assert gold.rows("deliveries", "value") == ["140420"]  # 70 x (1,010 + 996)


def test_metal_that_covers_only_one_buyer_serves_that_one_whole(book):
    matched(book, "S A 2", "S B 2")
    book.load(f"""
        2024-04-16T11:00  earmark account=S {GOLD} quantity=3
                          pay_delivery account=A {GOLD} amount=140000
                          pay_delivery account=B {GOLD} amount=140000
        2024-04-17T15:00  advance
    """)
    assert book.rows("deliveries", "status") == ["failed", "settled"]
    (lucky,) = book.rows("deliveries", "buyer", {"status": "settled"})
    assert custody(book) == {  # the third lot and the other buyer's money went back
        f"bank/{lucky[0]} USD": "-140000",
        "bank/S USD": "140000",
        f"depository/{lucky[0]} GOLD": "2",
        "depository/S GOLD": "-2",
    }


def test_a_payment_goes_first_to_the_delivery_that_is_earmarked(book):
    matched(book, "R B 3", "S B 2")
    book.load(f"2024-04-16T11:00 {EARMARK}\n{PAY}")
    assert book.rows("deliveries", "seller status") == ["R/house matched", "S/house renovated"]


def test_non_receipt_returns_the_money_and_leaves_a_dispute_in_which_the_house_owes_nothing(gold):
    gold.load(f"""
        2024-04-16T11:00  {EARMARK}
                          {PAY}
        2024-04-17T14:29  report_non_receipt account=B {GOLD}
        2024-04-17T19:00  close_day
        2024-04-22T10:00  record_dispute delivery=GDU-2024-04.1 step=assay detail="two bars sent"
                          record_dispute delivery=GDU-2024-04.1 step=arbitration detail="notice served"
    """)
    assert standing(gold) == ["disputed -"]
    assert custody(gold) == {}
    assert gold.rows("postings", "amount", kind="compensation") == []
    assert [row["rule"] for row in gold.told("delivery.dispute_noted")] == ["HKCC Proc. 2A.3.5(j)-(k)"] * 2


def test_non_receipt_is_reported_by_the_buyer_once_between_renovation_and_release(gold):
    report = f"report_non_receipt account=B {GOLD}"
    assert "2A.3.2.3(d)(ii)" in gold.refusal(f"2024-04-16T10:00 {report}")
    gold.load(f"2024-04-16T11:00 {EARMARK}\n{PAY}")
    assert "as buyer" in gold.refusal(f"report_non_receipt account=S {GOLD}")
    assert "2A.3.2.3" in gold.refusal(f"2024-04-17T14:30 {report}")
    assert "once" in gold.refusal(f"{report}\n{report}")


def test_a_seller_confirms_by_ten_on_the_next_business_day(gold):
    assert gold.load(f"2024-04-16T10:00 confirm_delivery account=S {GOLD} bars=K1,K2").warnings == ()
    gold.load("2024-04-16T10:01 advance")
    assert len(gold.told("metal.confirmed")) == 1
    assert gold.rows("breaches", "limit", account="S/house") == []


def test_what_fits_no_delivery_is_refused_with_its_rule(gold):
    gold.load("2024-04-16T09:00 advance")
    for command, expected in [
        (f"pay_delivery account=S {GOLD} amount=1", "2A.3.2.3(a)"),
        ("pay_delivery account=B series=GDU-2024-05 amount=1", "2A.3.2.3(a)"),
        (f"pay_delivery account=B {GOLD} amount=140000.01", "owes only USD 140000"),
        (f"pay_delivery account=B {GOLD} amount=0.001", "not a whole number"),
        (f"earmark account=B {GOLD} quantity=1", "2A.3.2.2(b)"),
        (f"earmark account=S {GOLD} quantity=3", "only 2 more lots"),
        (f"{EARMARK} weight=1", "2A.3.2.2(c)"),
        (f"2024-04-15T18:00 {EARMARK}", "had not been matched"),
        ("earmark account=S series=HSI-2024-04 quantity=1", "not settled through an earmark"),
        ("record_dispute delivery=GDU-2024-04.1 step=assay detail=x", "never re-novated"),
        ("reverse_compensation delivery=GDU-2024-04.9", "there is no delivery"),
    ]:
        assert expected in gold.refusal(command), command


@pytest.mark.parametrize("spot, gainer, loser", [(72, "B", "S"), (68, "S", "B")])
def test_margin_goes_on_and_gains_are_held_back_until_the_house_steps_out(book, spot, gainer, loser):
    matched(book, "S B 2", before="margin_rate product=GDU per_lot=3000")
    assert book.rows("margin", "account amount") == ["B/house 6000", "S/house 6000"]
    book.load(f"2024-04-16T16:45 price {GOLD} price={spot}\n2024-04-16T19:00 close_day")
    # 2 x 2 x 1,000 = 4,000 either way
    assert book.sums("margin", "account", column="held_back") == {f"{gainer}/house": "4000"}
    assert book.rows("margin", "total", account=loser) == ["10000"]
    assert book.rows("postings", "amount", kind="variation") == []
    book.load(f"2024-04-17T09:00 {EARMARK}\n{PAY}\n2024-04-17T19:00 close_day")
    assert book.sums("margin", "account", column="total") == {}
