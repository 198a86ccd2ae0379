"""Which lots a non-physical participant is fined for: HKCC Proc. 2A.3.3A. April gold's eve is Friday the 12th."""

import pytest
from gold_month import GOLD, close_settlement_day, matched

FINAL = f"price {GOLD} price=80 final=true"  # so the fine is 0.25% x 80 x 1,000 = 200 a lot
LAST_CLOSE = f"2024-04-15T16:45 {FINAL}\n2024-04-15T19:00 close_day"
OPENING = """
    2024-04-11T09:00  admit participant=N
                      admit participant=P physical=true
                      margin_rate product=GDU per_lot=0
"""


def trade(at, lots, account="N"):
    buyer, seller = (account, "P") if lots > 0 else ("P", account)
    return f"2024-04-{at} trade id=T{at[:5]} {GOLD} buyer={buyer} seller={seller} quantity={abs(lots)} price=72\n"


def close(day):
    return f"2024-04-{day}T16:45 price {GOLD} price=72\n2024-04-{day}T19:00 close_day\n"


def fines(book, day="2024-04-15"):
    return [
        each.replace("HKCC Proc. 2A.3.3A", "") for each in book.rows("postings", "amount rule", kind="penalty", day=day)
    ]


@pytest.mark.parametrize(
    "sold, expected",
    [(2, ["-1200 (a)"]), (6, ["-1200 (a)"]), (7, ["-1400 (a)", "-200 (b)"])],  # the seventh is a new short
)
def test_lots_carried_into_the_last_day_are_fined_though_they_are_closed_on_it(book, sold, expected):
    book.load(OPENING + trade("12T10:00", 6) + close(12) + trade("15T10:00", -sold) + LAST_CLOSE)
    assert fines(book) == expected


def test_lots_closed_before_the_eves_cutoff_are_not_fined(book):
    book.load(OPENING + trade("11T10:00", 6) + close(11) + trade("12T10:00", -6) + close(12) + LAST_CLOSE)
    assert (book.rows("postings", "amount", kind="penalty"), book.rows("breaches", "limit")) == ([], [])


def test_each_account_is_fined_and_the_participant_is_in_breach_once(book):
    book.load(OPENING + trade("12T10:00", 2) + trade("12T11:00", -1, "N/omnibus") + close(12))
    assert fines(book, "2024-04-12") == ["-180 (a)", "-360 (a)"]  # 0.25% x 72 x 1,000 a lot
    assert book.rows("breaches", "account limit") == ["N/house non_physical"]


def test_a_trade_made_before_the_depository_account_was_opened_is_fined_and_one_after_is_not(book):
    account = "2024-04-15T11:00 sign_agreement kind=depository participant=N party=Vault\n"
    book.load(OPENING + trade("15T10:00", 2) + account + trade("15T12:00", 5) + LAST_CLOSE)
    assert fines(book) == ["-400 (b)"]


def test_a_trade_and_a_notice_made_while_there_was_an_agent_are_not_fined(book):
    book.load(f"""
        {OPENING}
        admit participant=G physical=true
        sign_agreement kind=agent participant=N party=G
        {trade("15T10:00", 3)}
        2024-04-15T16:35  notice account=N {GOLD} depository=Vault
        2024-04-15T16:40  declare_default participant=G
        {LAST_CLOSE}
        2024-04-16T09:00  pay_delivery account=N {GOLD} amount=240000
    """)
    assert fines(book) == []


def test_a_fine_waits_for_the_final_price_and_is_booked_once(book):
    book.load(OPENING + trade("12T10:00", 1) + close(12) + trade("15T10:00", 2) + trade("15T11:00", -3))
    for day in (15, 16):
        assert any("awaits its final price" in each for each in book.load(f"2024-04-{day}T19:00 close_day").warnings)
    book.load(f"2024-04-17T10:00 {FINAL}\n2024-04-17T19:00 close_day\n2024-04-18T19:00 close_day")
    booked = [fines(book, f"2024-04-{day}") for day in (15, 16, 17, 18)]
    assert booked == [[], [], ["-200 (a)", "-400 (b)"], []]


def test_a_house_that_sets_the_rates_to_zero_charges_no_fine_or_fee_and_still_records_the_breach(book):
    rates = "\n".join(f"set name=metal.{name} value=0" for name in ("non_physical_fine", "failure_fee"))
    matched(book, "S B 2", non_physical="S", before=rates)
    book.load(f"2024-04-16T11:00 pay_delivery account=B {GOLD} amount=140000")
    close_settlement_day(book, 70)
    assert book.sums("postings", "account", kind="penalty") == {}
    assert book.sums("postings", "account", kind="compensation") == {"B/house": "4200", "S/house": "-4200"}  # 3%
    assert book.rows("breaches", "account limit") == ["S/house non_physical"]
