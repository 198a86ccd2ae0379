"""One side of a trade, against the rest of the market."""

import pytest

from ledger import keygen, verify_pack
from ledger.views import catalogue

JUNE = "series=HSI-2024-06"
CLOSE = f"2024-06-04T21:00 price {JUNE} price=18400 \n close_day"


@pytest.fixture
def book(book):
    book.load(f"""
        2024-06-04T08:00 admit participant=ME
                         margin_rate product=HSI per_lot=90000
        2024-06-04T10:00 fill id=F1 participant=ME account=HOUSE side=buy {JUNE} quantity=3 price=18300
    """)
    return book


def test_it_is_marked_charged_and_called_and_the_rest_of_the_market_is_only_marked(book):
    book.load(CLOSE, strict=True)
    assert book.sums("postings", "account kind") == {"ME/house variation": "15000", "ME/house fee": "-31.62"}
    assert book.rows("obligations", "account amount") == ["ME/house 255031.62"]
    assert book.sums("postings", "kind", account="HKCC/market") == {"variation": "-15000"}
    assert (
        book.rows("margin", "amount", participant="HKCC")
        == book.rows("obligations", "amount", participant="HKCC")
        == []
    )


def test_views_leave_the_rest_of_the_market_out_unless_the_house_is_named(book):
    assert book.rows("positions", "account net", participant="HKCC") == ["HKCC/market -3"]
    assert book.rows("contracts", "buyer seller") == ["ME/house HKCC"]
    book.load(f"{CLOSE} \n 2024-06-06T08:00 advance")
    for view in set(catalogue.VIEWS) - {"history", "explain"}:
        assert "HKCC/market" not in repr(book.ledger.view(view).rows), view


def test_it_is_the_same_fill_however_its_account_is_named(book):
    again = f"fill id=F1 side=buy {JUNE} quantity=3 price=18300 account="
    assert book.load(again + "ME/house").repeated == book.load(again + "ME").repeated == 1
    assert "cancel_trade" in book.refusal(again + "ME/omnibus")


def test_a_fee_that_differs_is_warned_of_and_the_ledgers_is_charged(book):
    fill = f"fill account=OMNIBUS side=sell {JUNE} quantity=2 price=18400"
    book.load(f"{fill} id=F2 fee=21.08", strict=True)
    (warning,) = book.load(f"{fill} id=F3 fee=20").warnings
    assert "F3 gives a fee of 20" in warning and "HKD 21.08 (2 x 10.54" in warning
    book.load(CLOSE)
    assert book.sums("postings", "kind", account="ME/omnibus") == {"fee": "-42.16"}


def test_it_is_split_transferred_given_up_and_cancelled_as_a_trade_is(book):
    book.load("""
        split_trade trade=F1 side=buy quantities=1,2
        transfer_trade trade=F1 side=buy part=1 to=ME/omnibus
        give_up id=G1 trade=F1 side=buy part=2 to=HKCC
    """)
    assert book.rows("positions", "account net") == ["ME/omnibus 1"]
    assert "rest of the market" in book.refusal("transfer_trade trade=F1 side=sell to=ME/omnibus")
    book.load(CLOSE)
    assert book.sums("postings", "account kind") == {"ME/omnibus variation": "5000", "ME/omnibus fee": "-10.54"}
    book.load("cancel_trade trade=F1 \n reassess")
    assert book.rows("positions", "net") == book.rows("balances", "amount") == []


def test_a_position_leaves_and_comes_in_at_the_last_close(book):
    assert "last closing price" in book.refusal(f"transfer_position id=X0 {JUNE} from=HKCC to=ME long=1")
    book.load(f"""{CLOSE}
        2024-06-05T10:00 transfer_position id=X1 {JUNE} from=ME to=HKCC long=3
                         transfer_position id=X2 {JUNE} from=HKCC/market to=ME/omnibus short=2
        2024-06-05T21:00 price {JUNE} price=18500
                         close_day
    """)
    assert book.sums("postings", "account", day="2024-06-05") == {"ME/omnibus": "-10000"}


def test_a_close_by_the_books_own_last_trade_is_warned_of(book):
    loaded = book.load(f"""
        2024-06-04T16:29 fill id=F2 account=ME side=sell {JUNE} quantity=1 price=18350
        2024-06-04T21:00 close_day
    """)
    assert any("this book's own last trade, 18350" in each for each in loaded.warnings)


def test_an_account_of_another_participant_is_refused(book):
    book.load("admit participant=OTHER")
    fill = f"fill id=F2 side=buy {JUNE} quantity=1 price=18300"
    assert "not an account of ME's" in book.refusal(f"{fill} participant=ME account=OTHER/house")
    assert "HOUSE is not a participant" in book.refusal(f"{fill} account=HOUSE")


def test_replay_a_pack_and_the_participants_own_view_of_it(book, tmp_path):
    book.load(CLOSE)
    rows = book.ledger.replay(without=["F1"]).rows
    assert {row["kind"]: row["difference"] for row in rows}["variation"] == -15000
    key, public = keygen(tmp_path / "me")
    for scope in ({"participant": "ME"}, {"trade": "F1"}, {"series": "HSI-2024-06"}):
        book.ledger.reconstruct(key=key, out=tmp_path / "pack.zip", **scope)
        assert verify_pack(tmp_path / "pack.zip", public).passed
    seen = catalogue.answer(book.ledger._books, "history", {"trade": "F1"}, "ME").rows
    assert seen[0]["what"] == "ME/HOUSE bought 3 HSI-2024-06 from the rest of the market at 18300 (trade F1)"
