"""Netting within one account: HKCC Proc. 1.4.3(4)."""

import pytest

FULL, MINI = "HHI-2024-06", "MCH-2024-06"


@pytest.fixture
def book(book):
    """K's sink is long 5 and short 3; its house account is long 2, and short 10 minis."""
    book.load(f"""
        2024-05-06T10:00 admit participant=K
                         admit participant=Z
                         margin_rate product=HHI per_lot=40000
                         trade id=T1 series={FULL} buyer=K/daily seller=Z quantity=5 price=6500
                         trade id=T2 series={FULL} buyer=Z seller=K/daily quantity=3 price=6500
                         trade id=T3 series={FULL} buyer=K seller=Z quantity=2 price=6500
                         trade id=T4 series={MINI} buyer=Z seller=K quantity=10 price=6500
        2024-05-06T19:00 price series={FULL} price=6500
                         close_day
        2024-05-07T10:00
    """)
    return book


def close(book):
    book.load(f"2024-05-07T19:00 price series={FULL} price=6520 \n close_day")


def test_netting_a_gross_account_frees_margin_and_costs_nothing(book):
    book.load(f"net_positions account=K/sink series={FULL} quantity=3")
    close(book)
    assert book.rows("positions", "long short", account="K/sink") == ["2 0"]
    assert book.rows("margin", "total", account="K/sink") == ["80000"]
    assert book.sums("postings", "kind", participant="K", day="2024-05-07") == {"variation": "2000"}  # 2 x 20 x 50
    assert [row["rule"] for row in book.told("position.closed_out")] == ["HKCC Proc. 1.4.3(4)"]


def test_what_was_netted_can_be_reopened_and_no_more(book):
    book.load(f"net_positions account=K/sink series={FULL} quantity=2")
    assert "only 2" in book.refusal(f"reopen account=K/sink series={FULL} quantity=3")
    book.load(f"reopen account=K/sink series={FULL} quantity=2")
    assert book.rows("positions", "long short", account="K/sink") == ["5 3"]


def test_a_net_account_sets_full_size_lots_against_minis_and_can_reopen_them(book):
    book.load(f"net_positions account=K series={FULL} against={MINI} quantity=2")
    assert book.rows("positions", "series", account="K/house") == []
    book.load(f"reopen account=K series={FULL} against={MINI} quantity=1")
    close(book)
    assert book.rows("positions", "series net", account="K/house") == [f"{FULL} 1", f"{MINI} -5"]
    assert book.sums("postings", "kind", participant="K", day="2024-05-07") == {"variation": "2000"}  # the sink's


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"net_positions account=K/sink series={FULL} quantity=4", "holds 3 short"),
        (f"net_positions account=K series={FULL} quantity=1", "holds 0 short"),
        (f"net_positions account=K series={FULL} against=MHI-2024-06 quantity=1", "not the mini"),
        (f"2024-05-07T18:46 net_positions account=K/sink series={FULL} quantity=1", "cutoff"),
        (f"close_out account=K/sink series={FULL} quantity=1", "net_positions is for any other"),
    ],
)
def test_netting_needs_both_sides_and_an_open_window(book, command, cause):
    assert cause in book.refusal(command)


def test_only_what_is_left_after_netting_a_daily_account_is_swept(book):
    book.load(f"""
        trade id=T5 series={FULL} buyer=Z/daily seller=K quantity=4 price=6500
        trade id=T6 series={FULL} buyer=K seller=Z/daily quantity=3 price=6500
        net_positions account=Z/daily series={FULL} quantity=3
    """)
    close(book)
    assert book.rows("positions", "long short", account="Z/sink") == ["1 0"]
    assert book.rows("positions", "long", account="Z/daily") == []
