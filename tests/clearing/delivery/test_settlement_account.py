"""The buyer's one settlement account, and withholding its money: HKCC Proc. 2A.3.2.3."""

import pytest
from gold_month import GOLD, close_settlement_day, custody, matched
from journal import cell

RELEASE = "2024-04-17T14:30 advance"
WITHHOLD = "withhold_delivery delivery=GDU-2024-04.1 grounds='a court order'"


@pytest.fixture
def gold(book):
    """B takes three lots from R (delivery 1, for 210,000) and two from S (delivery 2, for 140,000)."""
    matched(book, "R B 3", "S B 2")
    book.load("2024-04-16T09:00 advance")
    return book


def pay(amount, delivery=None):
    return f"pay_delivery account=B {GOLD} amount={amount}" + (f" delivery=GDU-2024-04.{delivery}" if delivery else "")


def earmark(seller, weight=1000):
    return f"earmark account={seller} {GOLD} quantity={3 if seller == 'R' else 2} weight={weight}"


def standing(book):
    return book.rows("deliveries", "seller status")


def owed(book):
    return book.sums("obligations", "asset", {"direction": "pay"}, "outstanding", kind="delivery", account="B")


@pytest.mark.parametrize("order", ["RS", "SR"])
def test_what_light_bars_save_pays_for_heavy_ones(gold, order):
    weights = {"R": 990, "S": 1010}  # 207,900 and 141,400: 349,300 in all
    gold.load("\n".join([pay(350000), *(earmark(each, weights[each]) for each in order)]))
    assert (standing(gold), owed(gold)) == (["R/house renovated", "S/house renovated"], {})
    gold.load(RELEASE)
    banks = {name: amount for name, amount in custody(gold).items() if name.endswith("USD")}
    assert banks == {"bank/B USD": "-349300", "bank/R USD": "207900", "bank/S USD": "141400"}


def test_the_buyer_owes_only_what_the_whole_account_lacks(gold):
    gold.load(f"{pay(350000)}\n{earmark('R', 995)}\n{earmark('S', 1020)}")
    assert owed(gold) == {"USD": "1750"}  # 208,950 + 142,800 - 350,000
    assert "owes only USD 1750" in gold.refusal(pay(1751))
    gold.load(pay(1750))
    assert standing(gold) == ["R/house renovated", "S/house renovated"]


def test_money_goes_to_the_delivery_that_is_earmarked_afterwards(gold):
    gold.load(f"{pay(140000)}\n2024-04-16T11:00 {earmark('S')}")
    assert standing(gold) == ["R/house matched", "S/house renovated"]
    assert [cell(row["at"]) for row in gold.told("delivery.renovated")] == ["2024-04-16T11:00"]
    assert owed(gold) == {"USD": "210000"}


def test_a_payment_that_names_its_delivery_stays_with_it(gold):
    gold.load(f"{pay(210000, 1)}\n{earmark('S')}")
    assert standing(gold) == ["R/house matched", "S/house matched"]
    gold.load(RELEASE)
    assert [row["event"]["failing"] for row in gold.told("delivery.failed")] == ["seller", "buyer"]


def test_a_buyer_that_cannot_pay_for_both_chooses_which_to_complete(gold):
    gold.load(f"{earmark('R')}\n{earmark('S')}\n{pay(140000, 2)}\n{RELEASE}")
    assert standing(gold) == ["R/house failed", "S/house settled"]


def test_a_named_payment_must_fit_an_open_delivery_of_the_buyers(gold):
    assert "not an open delivery" in gold.refusal(pay(1, 3))
    assert "owes only USD 140000" in gold.refusal(pay(140001, 2))


def test_a_buyer_that_paid_for_both_is_not_blamed_when_one_seller_fails(gold):
    gold.load(f"{pay(350000)}\n{earmark('S')}")
    close_settlement_day(gold, 70)
    assert gold.sums("postings", "account", kind="penalty") == {"R/house": "-14700"}  # 7% x 210,000
    assert custody(gold)["bank/B USD"] == "-140000"


def test_a_payment_that_is_reported_late_dates_the_renovation_by_the_earmark(gold):
    gold.load(f"2024-04-16T11:00 {earmark('S')}\n2024-04-16T10:00 {pay(140000)} reported_at=2024-04-17T09:00")
    assert [cell(row["at"]) for row in gold.told("delivery.renovated")] == ["2024-04-16T11:00"]


def test_money_that_the_house_withholds_goes_back_to_the_buyer_with_no_compensation(gold):
    gold.load(f"{pay(350000)}\n{earmark('R')}\n{earmark('S')}\n{WITHHOLD}\n2024-04-17T19:00 close_day")
    assert gold.rows("deliveries", "seller status guarantor") == ["R/house disputed -", "S/house settled -"]
    assert custody(gold) == {
        "bank/B USD": "-140000",
        "bank/S USD": "140000",
        "depository/B GOLD": "2",
        "depository/S GOLD": "-2",
    }
    assert gold.rows("postings", "amount", kind="compensation") == []


def test_money_is_withheld_once_between_renovation_and_release(gold):
    assert "2A.3.2.3(h)(ii)" in gold.refusal(WITHHOLD)
    gold.load(f"{pay(210000)}\n{earmark('R')}")
    assert "2A.3.2.3(h)(ii)" in gold.refusal(f"2024-04-17T14:30 {WITHHOLD}")
    gold.load(WITHHOLD)
    assert "withheld once" in gold.refusal(f"2024-04-16T10:00 {WITHHOLD}")
