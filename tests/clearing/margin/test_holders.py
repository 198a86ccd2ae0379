"""The start of the spot month limit, and large positions by holder (Currency Options Reg. 037 and 038)."""

import pytest

NOV, DEC = "CUS-2023-11", "CUS-2023-12"  # November's last five business days run from the 7th to the 13th


@pytest.fixture
def book(book):
    book.load("""
        2023-11-06T10:00 admit participant=ASH
                         admit participant=ELM
                         admit participant=OAK
    """)
    return book


def buy(book, series, account, lots, seller="ELM"):
    book.load(f"trade id=T{book.seq} series={series} buyer={account} seller={seller} quantity={lots} price=7.3")


def close(book):
    book.load("2023-11-06T21:00 close_day carry=true")


def test_a_position_carried_into_the_last_five_days_is_a_breach_with_no_trade(book):
    buy(book, NOV, "ASH", 1100)
    buy(book, NOV, "ASH", 1000, "OAK")
    close(book)
    assert book.rows("breaches", "limit") == []
    book.load(f"2023-11-07T09:00 trade id=S series={NOV} buyer=OAK seller=ASH quantity=100 price=7.3")
    assert book.rows("breaches", "account limit since used cured") == [
        "ASH/house usd_cnh_spot 2023-11-07T00:00 2100 2023-11-07T09:00"
    ]


def test_a_new_holiday_that_brings_the_five_days_forward_starts_the_breach(book):
    buy(book, NOV, "ASH", 1100)
    buy(book, NOV, "ASH", 1000, "OAK")
    book.load("2023-11-06T11:00 declare_holiday day=2023-11-09")
    assert book.rows("limits", "breached", {"limit": "usd_cnh_spot"}, participant="ASH") == ["true"]
    assert book.rows("breaches", "account limit") == ["ASH/house usd_cnh_spot"]


def large(book, **filters):
    return book.rows("large_positions", "account long", **filters)


def test_a_participants_own_accounts_add_up_to_a_large_position_without_its_clients(book):
    book.load("open_account account=ASH/quotes kind=market_maker")
    buy(book, DEC, "ASH", 350)
    buy(book, DEC, "ASH/quotes", 150, "OAK")
    buy(book, DEC, "ASH/omnibus", 100)
    close(book)
    assert large(book) == ["ASH/house 350", "ASH/quotes 150"]
    assert large(book, account="ASH/quotes") == ["ASH/quotes 150"]
    assert len(book.told("limit.large_position")) == 2


def test_one_clients_accounts_add_up_and_two_clients_or_two_series_do_not(book):
    for name, client, lots, seller in (("a", "Wong", 260, "ELM"), ("b", "Wong", 240, "OAK"), ("c", "Lam", 230, "ELM")):
        book.load(f"open_account account=ASH/{name} kind=individual client={client}")
        buy(book, DEC, f"ASH/{name}", lots, seller)
    buy(book, NOV, "ASH/c", 400)
    assert large(book) == ["ASH/a 260", "ASH/b 240"]
