"""The Reserve Fund: its size, the shares of it, and their payment."""

import pytest

M = 1_000_000


def opened(book, category="CP"):
    """A basic fund of 180m and a house share of 20m. Net margins are 5 : 4 : 1, and the window is three days."""
    book.load(f"""
        2024-06-26T10:00 admit participant=A category={category}
                         admit participant=B
                         admit participant=C
                         set name=fund.window value=3
                         set name=fund.threshold value={320 * M}
                         contribute kind=initial participant=A amount={170 * M}
                         contribute kind=interest amount={10 * M}
                         contribute kind=house amount={20 * M}
                         margin_rate product=EF3 per_lot=1000
                         trade id=T1 series=EF3-2024-09 buyer=A seller=B quantity=4 price=100
                         trade id=T2 series=EF3-2024-09 buyer=A seller=C quantity=1 price=100
                         deposit account=A asset=HKD amount={100 * M}
                         deposit account=B asset=HKD amount={100 * M}
                         deposit account=C asset=HKD amount=1000
    """)
    return book


@pytest.fixture
def book(book):
    return opened(book)


def risk(book, day, amount):
    return book.load(f"2024-{day}T19:00 fund_risk amount={amount} \n close_day carry=true").warnings


def assess(book, highest):
    """On Tuesday 2 July, the month's first business day."""
    for day, amount in (("06-26", 100 * M), ("06-27", 100 * M), ("06-28", highest)):
        risk(book, day, amount)
    book.load("2024-07-02T10:00 assess_fund")


def required(book, kind):
    return book.sums("fund", "participant", {"kind": kind}, "required")


def total(book):
    return sum(int(each) for kind in ("additional", "credit") for each in required(book, kind).values())


def test_the_worked_example_of_procedure_4_5(book):
    assess(book, 269_565_217)
    assert (required(book, "house"), total(book)) == ({"-": str(31 * M)}, 99 * M)
    book.load(f"contribute kind=house amount={11 * M}")
    assert [each for each in risk(book, "07-02", 306 * M) if "triggered" in each]
    book.load("2024-07-03T17:00 assess_fund")
    # 115% of 306m is above the threshold of 320m: 32m, and 320m - 180m - 32m = 108m, less 1m of credit each.
    assert required(book, "house") == {"-": str(32 * M)}
    assert required(book, "additional") == {"A": "53000000", "B": "42200000", "C": "9800000"}
    assert book.rows("obligations", "amount", {"kind": "fund", "status": "open"}) == ["3600000", "4500000", "900000"]


@pytest.mark.parametrize(("basis", "house"), [("risk", 17 * M), ("basic", 20 * M)])
def test_below_the_minimum_no_additional_deposits_are_due(book, basis, house):
    book.load(f"set name=fund.minimum_basis value={basis}")
    assess(book, 153 * M)  # 115% is 175.95m, below 180m / 90%; 10% x 153m / 90% = 17m
    assert (required(book, "house"), total(book)) == ({"-": str(house)}, 0)


def test_a_risk_older_than_the_window_does_not_count_and_a_correction_does(book):
    for day, amount in (("06-26", 300 * M), ("06-27", 290 * M), ("06-28", 100 * M), ("07-01", 100 * M)):
        risk(book, day, amount)
    book.load(f"2024-07-02T10:00 fund_risk day=2024-06-27 amount={200 * M} \n assess_fund")
    assert total(book) == 27 * M  # 230m - 180m - 23m


def test_a_gcp_has_six_million_added_to_the_total_and_taken_off_its_share(new_book):
    book = opened(new_book(), "GCP")
    assess(book, 200 * M)  # 27m + 6m is shared as 16.5m, 13.2m and 3.3m
    assert required(book, "additional") == {"A": "9500000", "B": "12200000", "C": "2300000"}
    assert required(book, "initial") == {"A": "7500000", "B": "1500000", "C": "1500000"}


def test_a_credit_is_never_more_than_the_share(book):
    assess(book, 180 * M)  # 207m - 180m - 20.7m = 6.3m
    assert required(book, "credit") == {"A": "1000000", "B": "1000000", "C": "630000"}
    assert required(book, "additional") == {"A": "2150000", "B": "1520000"}


def test_calls_are_debited_at_four_the_next_business_day_and_a_shortfall_is_called(book):
    assess(book, 200 * M)  # 13.5m, 10.8m and 2.7m, less 1m each
    risk(book, "07-02", 100 * M)
    book.load("2024-07-03T15:59 advance")
    assert book.sums("postings", "account", {"kind": "fund"}) == {}
    book.load("2024-07-03T16:00 advance")
    held = {"A": "12500000", "B": "9800000", "C": "1700000"}
    assert book.sums("fund", "participant", {"kind": "additional"}, "held") == held
    assert book.sums("postings", "account", {"kind": "fund"}) == {f"{name}/house": f"-{held[name]}" for name in held}
    assert book.rows("obligations", "account amount", {"kind": "call"}) == ["C/house 1700000"]


def test_a_surplus_is_refunded_to_the_house_account(book):
    book.load(f"contribute kind=additional participant=C amount={5 * M}")
    assess(book, 200 * M)
    assert book.rows("obligations", "direction amount due", account="C/house") == ["receive 3300000 2024-07-03T16:00"]
    book.load("2024-07-03T16:00 advance")
    assert book.rows("fund", "held returned", {"kind": "additional"}, participant="C") == ["1700000 3300000"]
    assert book.sums("balances", "account")["C/house"] == "3301000"


def test_a_second_assessment_replaces_calls_not_yet_due_and_a_direct_payment_meets_one(book):
    assess(book, 200 * M)
    book.load(
        "assess_fund id=again \n contribute kind=additional participant=C amount=1700000 \n 2024-07-03T16:00 advance"
    )
    assert book.rows("obligations", "amount status", account="C/house") == ["1700000 cancelled", "1700000 settled"]
    assert book.sums("balances", "account")["C/house"] == "1000"


def test_the_close_says_when_the_monthly_assessment_is_due(book):
    def monthly(day):
        return [each for each in risk(book, day, M) if "monthly" in each]

    assert monthly("06-26") == monthly("06-27") == monthly("06-28") == []
    # On the eve it is only a reminder, which the close records. Once it is missed, the load warns.
    (eve,) = book.ledger.application.repository.get("day/2024-06-28").warnings
    assert "monthly" in eve and "2024-07-02" in eve
    assert "2024-07-02" in monthly("07-02")[0]
    assert monthly("07-03") == []


@pytest.mark.parametrize(
    ("amount", "threshold", "triggered"), [(180 * M, 320, False), (180 * M + 1, 320, True), (300 * M, 200, False)]
)
def test_risk_above_nine_tenths_of_a_fund_that_can_still_grow_triggers(book, amount, threshold, triggered):
    book.load(f"set name=fund.threshold value={threshold * M}")
    assert any("triggered" in each for each in risk(book, "06-26", amount)) == triggered


def test_a_trigger_can_be_waived_up_to_fifteen_percent_above_the_fund(book):
    assert "no assessment has been triggered" in book.refusal("waive_assessment")
    risk(book, "06-26", 230 * M)
    book.load("waive_assessment")
    assert not [each for each in risk(book, "06-27", M) if "triggered" in each]
    risk(book, "06-28", 230 * M + 1)
    assert "can be waived" in book.refusal("waive_assessment")


def test_an_assessment_needs_a_risk_and_a_business_day(book):
    assert "no daily risk" in book.refusal("assess_fund")
    risk(book, "06-26", 200 * M)
    assert "not a business day" in book.refusal("2024-07-01T10:00 assess_fund")


def test_only_deposits_name_a_participant(book):
    assert "name their participant" in book.refusal("contribute kind=initial amount=1")
    assert "name their participant" in book.refusal("contribute kind=house participant=A amount=1")
