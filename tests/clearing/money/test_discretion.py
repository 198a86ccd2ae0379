"""The house pays or charges a sum, or cancels an obligation, and says why."""

import zipfile

import pytest
from reworked import behind, calls, totals
from serving import Served

from ledger import keygen, verify_pack

WHY = "note='Outage at the bank'"
ADJUST = "adjust account=ASH asset=HKD"


@pytest.fixture
def book(book):
    """ASH is called for 3 x 4,000, by 09:15 on the 9th."""
    book.load("""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         admit participant=ZELKOVA
                         margin_rate product=EF3 per_lot=4000
                         deposit account=ELM asset=HKD amount=12000
                         trade id=T series=EF3-2024-09 buyer=ASH seller=ELM quantity=3 price=100
        2024-07-08T19:00 price series=EF3-2024-09 price=100
                         close_day
        2024-07-09T08:00
    """)
    return book


def cancel(book):
    (name,) = book.rows("obligations", "id", account="ASH", kind="call")
    return f"cancel_obligation obligation={name}"


def test_an_adjustment_is_against_the_house_or_another_account(book):
    book.load(f"{ADJUST} amount=900 {WHY} \n {ADJUST} amount=-250.50 against=ZELKOVA {WHY}")
    assert totals(book, "adjustment") == {"ASH/house": "649.5", "ZELKOVA/house": "250.5"}


def test_an_adjustment_names_the_event_that_it_is_about(book):
    book.load(f"{ADJUST} amount=900 event={book.ledger.history(trade='T').rows[0]['seq']} {WHY}")
    assert "T" in behind(book, "ASH/house", "adjustment")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ("amount=5", "needs its reason"),
        ("amount=5 note=' '", "needs its reason"),
        (f"amount=0 {WHY}", "would change nothing"),
        (f"amount=0.001 {WHY}", "0.001"),
        (f"amount=5 against=ASH {WHY}", "both accounts"),
        (f"amount=5 against=NOBODY {WHY}", "NOBODY"),
        (f"amount=5 event=999999 {WHY}", "no event 999999"),
    ],
)
def test_a_bad_adjustment_is_refused(book, fields, cause):
    assert cause in book.refusal(f"{ADJUST} {fields}")


def test_an_obligation_that_is_cancelled_in_part_stays_open_for_the_rest(book):
    book.load(f"{cancel(book)} amount=4500 {WHY}")
    assert book.rows("obligations", "outstanding status", account="ASH") == ["7500 open"]
    book.load("2024-07-09T10:00 advance")
    assert book.rows("obligations", "outstanding status", account="ASH") == ["7500 overdue"]


def test_an_obligation_that_is_cancelled_whole_gives_no_grounds_for_default(book):
    book.load(f"{cancel(book)} {WHY} \n 2024-07-09T10:00 advance")
    assert book.rows("obligations", "outstanding status", account="ASH") == ["0 cancelled"]
    assert (calls(book), book.rows("defaults", "participant")) == ({}, [])
    assert "is outstanding" in book.refusal(f"{cancel(book)} {WHY}")


def test_a_bad_cancellation_is_refused(book):
    assert "needs its reason" in book.refusal(cancel(book))
    assert "only HKD 12000" in book.refusal(f"{cancel(book)} amount=12000.01 {WHY}")
    assert "amount" in book.refusal(f"{cancel(book)} amount=0 {WHY}")
    assert "no obligation 1.9" in book.refusal(f"cancel_obligation obligation=1.9 {WHY}")


def test_one_leg_of_a_delivery_cannot_be_cancelled(new_book):
    book = new_book()
    book.load("""
        2024-04-15T10:00 admit participant=S physical=true
                         admit participant=B physical=true
                         trade id=T series=GDU-2024-04 buyer=B seller=S quantity=1 price=66
        2024-04-15T19:00 price series=GDU-2024-04 price=66 final=true
                         close_day
    """)
    leg = book.rows("obligations", "id", kind="delivery")[0]
    assert "one leg of delivery" in book.refusal(f"cancel_obligation obligation={leg} {WHY}")


@pytest.mark.parametrize("kind", ["adjustment", "call"])
def test_the_reason_shows_in_explain_the_statement_and_the_pack(book, tmp_path, kind):
    decision = f"{ADJUST} amount=900" if kind == "adjustment" else f"{cancel(book)} amount=900"
    book.load(f"{decision} {WHY} \n 2024-07-09T19:00 close_day carry=true")
    assert "Outage at the bank" in str(book.ledger.explain(account="ASH", kind=kind).rows)
    assert b"Outage at the bank" in book.ledger.statement("ASH", "2024-07-09")
    key, public = keygen(tmp_path / "house")
    book.ledger.reconstruct(participant="ASH", key=key, out=tmp_path / "pack.zip")
    assert verify_pack(tmp_path / "pack.zip", public).passed
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        assert b"Outage at the bank" in pack.read("corrections.csv")


@pytest.mark.parametrize("sides", ["account=ASH against=ZELKOVA", "account=ZELKOVA against=ASH"])
def test_a_participant_sees_an_adjustment_but_not_who_was_on_its_other_side(book, sides):
    book.load(f"adjust {sides} asset=HKD amount=900 {WHY} \n 2024-07-09T19:00 close_day carry=true")
    served = Served(book.ledger, book.db)
    paths = ("/api/explain", "/api/history", "/api/postings", "/api/events?limit=10000")
    pages = {path: served.client("ASH").get(path) for path in paths}
    assert {page.status_code for page in pages.values()} == {200}
    assert [path for path, page in pages.items() if "ZELKOVA" in page.text] == []
    assert "Outage at the bank" in pages["/api/explain"].text
    assert b"ZELKOVA" not in book.ledger.statement("ASH", "2024-07-09")
    assert "ZELKOVA" in served.client("auditor").get("/api/history?account=ASH").text
