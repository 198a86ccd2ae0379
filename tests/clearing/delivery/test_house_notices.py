"""A participant's own book, where assignment and matching happen out of sight and the house's notice is the fact."""

import pytest

CALL = "series=TCH-2023-08-320-C"  # 100 shares; it expires on Wednesday 30 August 2023
GOLD = "series=GDU-2024-06"  # 1,000 grams; its last day is Monday 17 June 2024
NOTES = "series=EF3-2024-06"


@pytest.fixture
def writer(seoch):
    seoch.load(f"2023-08-29T09:00 admit participant=ME \n opening_position account=ME {CALL} short=10 price=9")
    return seoch


def close_29(book):
    return book.load(f"2023-08-29T21:00 price {CALL} price=10 \n close_day")


def close_30(book, final):
    return book.load(f"2023-08-30T21:00 price series=TCH-2023-08 price={final} final=true \n close_day")


def delivering(book):
    return book.rows("obligations", "account direction asset amount due", {"kind": "delivery"})


def waiting(loaded):
    return [each for each in loaded.warnings if "waiting for the house's notice" in each]


def test_an_assignment_takes_effect_at_its_days_close(writer):
    writer.load(f"2023-08-29T20:00 assigned account=HOUSE {CALL} quantity=4")
    assert writer.rows("positions", "net") == ["-10"]
    close_29(writer)
    assert writer.rows("positions", "account net") == ["ME/house -6"]
    assert delivering(writer) == [
        "ME/house pay TCH 400 2023-08-31T15:45",
        "ME/house receive HKD 128000 2023-08-31T15:45",
    ]
    assert writer.rows("postings", "kind") == []  # no premium: that was paid before the book began


def test_the_books_own_exercise_is_not_assigned_to_its_own_writer(writer):
    writer.load(f"""
        opening_position account=ME/omnibus {CALL} long=10 price=9
        2023-08-29T11:00 exercise account=ME/omnibus {CALL} quantity=3
    """)
    close_29(writer)
    assert writer.rows("positions", "account net") == ["ME/house -10", "ME/omnibus 7"]
    assert writer.rows("deliveries", "buyer quantity") == ["ME/omnibus 3"]


def test_lots_that_wait_for_a_notice_cannot_be_ported(writer):
    writer.load(f"admit participant=B \n opening_position account=ME/omnibus {CALL} short=2 price=9")
    close_29(writer)
    close_30(writer, 330)
    writer.load("2023-08-31T10:00 declare_default participant=ME")
    port = "port account=ME/omnibus to=B"
    assert "waiting for the house's notice" in writer.refusal(port)
    writer.load(f"assigned account=ME/omnibus {CALL} quantity=2 \n {port}")
    assert writer.rows("deliveries", "seller quantity") == ["B/omnibus 2"]


def test_at_expiry_what_was_written_in_the_money_waits_and_a_late_notice_counts_from_that_day(writer):
    close_29(writer)
    (warning,) = waiting(close_30(writer, 330))
    assert "ME/house" in warning and "`assigned`" in warning
    assert waiting(writer.load("2023-08-31T21:00 close_day")) and writer.rows("positions", "net") == ["-10"]
    writer.load(f"2023-09-01T08:00 assigned account=ME {CALL} quantity=7")
    assert writer.rows("positions", "net") == writer.rows("positions", "net", participant="SEOCH") == []
    assert delivering(writer) == [
        "ME/house pay TCH 700 2023-09-01T15:45",
        "ME/house receive HKD 224000 2023-09-01T15:45",
    ]
    assert not waiting(writer.load("2023-09-01T21:00 close_day"))


@pytest.mark.parametrize(
    ("final", "notice"), [(310, ""), (330, f"2023-08-30T20:00 assigned account=ME {CALL} quantity=0")]
)
def test_it_lapses_out_of_the_money_or_on_a_notice_of_none(writer, final, notice):
    close_29(writer)
    writer.load(notice)
    assert not waiting(close_30(writer, final))
    assert writer.rows("positions", "net") == delivering(writer) == []


def test_lots_that_were_denied_are_not_exercised_while_the_account_waits(seoch):
    seoch.load(f"""
        2023-08-30T09:00 admit participant=ME
        opening_position account=ME/omnibus {CALL} long=5 short=2 price=9
        2023-08-30T17:00 deny_exercise account=ME/omnibus {CALL} quantity=1
    """)
    close_30(seoch, 330)
    seoch.load("2023-08-31T21:00 close_day")
    assert seoch.rows("deliveries", "buyer quantity") == ["ME/omnibus 4"]


def test_notices_that_cannot_be_right(writer, new_book):
    assert "is short 10" in writer.refusal(f"assigned account=ME {CALL} quantity=11")
    writer.load(f"assigned account=ME {CALL} quantity=6")
    assert "6 have been assigned" in writer.refusal(f"assigned account=ME {CALL} quantity=5")
    house = new_book("SEOCH")
    house.load(f"""
        2023-08-29T09:00 admit participant=A
        admit participant=B
        opening_position account=A {CALL} short=1 price=9
        opening_position account=B {CALL} long=1 price=9
    """)
    assert "draws the assignments itself" in house.refusal(f"assigned account=A {CALL} quantity=1")
    house.load(f"2023-08-29T11:00 exercise account=B {CALL}")
    close_29(house)
    assert house.rows("deliveries", "seller buyer") == ["A/house SEOCH", "SEOCH B/house"]


def gold(book, *holdings):
    book.load("2024-06-17T08:00 admit participant=ME physical=true \n margin_rate product=GDU per_lot=4000")
    book.load("\n".join(f"opening_position {each} {GOLD} price=75" for each in holdings))
    return book


def last_close(book):
    return book.load(f"2024-06-17T21:00 price {GOLD} price=76 final=true \n close_day")


def test_a_buyer_of_metal_pays_and_the_unseen_seller_is_taken_to_deliver(book):
    gold(book, "account=ME long=3").load(f"""
        2024-06-17T20:00 matched account=ME {GOLD} quantity=2 depository=Brinks
                         matched account=ME {GOLD} quantity=1 depository=Malca
    """)
    assert not waiting(last_close(book))
    assert book.rows("deliveries", "seller quantity depository value") == [
        "HKCC/market 1 Malca 76000",
        "HKCC/market 2 Brinks 152000",
    ]
    assert {row.split()[0] for row in delivering(book)} == {"ME/house"}
    book.load(f"2024-06-19T09:00 pay_delivery account=ME {GOLD} amount=228000 \n 2024-06-19T15:00 advance")
    assert book.rows("deliveries", "status") == ["settled"] * 2


def test_metal_waits_for_its_matching_with_its_margin_and_each_account_goes_on_its_own(book):
    gold(book, "account=ME long=2", "account=ME/omnibus short=2").load(f"matched account=ME {GOLD} quantity=2")
    (warning,) = waiting(last_close(book))
    assert "ME/omnibus" in warning and "2 lots to sell" in warning
    book.load(f"2024-06-18T09:00 matched account=ME/omnibus {GOLD} quantity=1")
    book.load("2024-06-18T21:00 close_day")
    assert book.rows("margin", "account amount") == ["ME/house 8000", "ME/omnibus 8000"]
    assert book.sums("postings", "account", {"kind": "variation"}) == {"ME/house": "2000", "ME/omnibus": "-2000"}
    book.load(f"2024-06-19T08:00 matched account=ME/omnibus {GOLD} quantity=1")
    assert book.rows("positions", "net") == book.rows("positions", "net", participant="HKCC") == []
    assert book.rows("obligations", "due", {"asset": "GOLD", "direction": "pay"}) == ["2024-06-18T12:00"] * 2


def test_a_seller_of_metal_is_paid_at_the_weight_that_it_earmarks(book):
    gold(book, "account=ME short=1").load(f"matched account=ME {GOLD} quantity=1")
    last_close(book)
    book.load(f"2024-06-18T10:00 earmark account=ME {GOLD} quantity=1 weight=1002 \n 2024-06-19T15:00 advance")
    assert book.rows("deliveries", "buyer value status") == ["HKCC/market 76152 settled"]  # 76 x 1002


def test_when_the_unseen_seller_fails_the_buyer_is_compensated_and_nobody_here_is_fined(book):
    gold(book, "account=ME long=1").load(f"matched account=ME {GOLD} quantity=1")
    last_close(book)
    book.load(f"""
        2024-06-18T11:00 counterparty_failed account=ME {GOLD}
        2024-06-18T21:00 close_day
        2024-06-19T09:00 pay_delivery account=ME {GOLD} amount=76000
        2024-06-19T21:00 price series=GDU-2024-07 price=78
                         close_day
    """)
    assert book.sums("postings", "kind", day="2024-06-19") == {"compensation": "4340"}  # (78 - 76 + 0.03 x 78) x 1000
    assert book.rows("postings", "kind", {"kind": "penalty"}, participant="HKCC") == []


def test_notes_are_invoiced_at_the_issue_in_the_notice(book):
    book.load(f"""
        2024-06-17T08:00 admit participant=ME
        deliverable {NOTES} issue=N1 factor=0.98 accrued=100
        deliverable {NOTES} issue=N2 factor=1.01 accrued=200
        opening_position account=ME {NOTES} long=2 price=101
        2024-06-17T21:00 price {NOTES} price=101 final=true
        close_day
    """)
    assert "N1, N2" in book.refusal(f"matched account=ME {NOTES} quantity=2")
    assert "has 2 lots" in book.refusal(f"matched account=ME {NOTES} quantity=3 issue=N2")
    book.load(f"matched account=ME {NOTES} quantity=2 issue=N2")
    assert book.rows("deliveries", "asset value") == ["N2 2040600"]  # 2 x (101 x 1.01 x 10000 + 200)
    book.load("2024-06-20T18:00 advance")
    assert book.rows("deliveries", "status") == ["settled"]


def test_currency_needs_no_notice(book):
    book.load("""
        2024-06-17T08:00 admit participant=ME
        opening_position account=ME series=CUS-2024-06 long=2 price=7.25
        2024-06-17T21:00 price series=CUS-2024-06 price=7.25 final=true
        close_day
    """)
    assert book.rows("deliveries", "seller buyer") == ["HKCC ME/house"]
    assert [row.rsplit(" ", 1)[0] for row in delivering(book)] == [
        "ME/house pay CNH 1450000",
        "ME/house receive USD 200000",
    ]
    book.load("2024-06-18T21:00 close_day \n 2024-06-19T21:00 close_day")
    assert book.sums("postings", "asset", {"kind": "delivery"}) == {"CNH": "-1450000", "USD": "200000"}
