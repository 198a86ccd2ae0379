"""The second operator. After each test, its ledger must verify and replay."""

import json

import pytest

from ledger import Ledger, Refusal
from ledger.cli import main

CONTROL = "set name=approval.second_operator"
REFUND = "adjust id=R account=A asset=HKD amount=250 note=refund by=maker"


@pytest.fixture
def book(new_book):
    book = new_book()
    book.load(f"""
        2024-04-24T09:00  admit participant=A
                          admit participant=B
                          {CONTROL} value=yes
    """)
    return book


def balances(book):
    return book.rows("balances", "account amount")


def is_on(book):
    return book.rows("parameters", "value", {"name": "approval.second_operator"}) == ["yes"]


def with_a_call(book):
    """A loses 2 lots x 100 points x HKD 50 = 10,000, and pays 2 x 10.54 in fees. Returns the call's id."""
    book.load("""
        2024-04-24T10:00  trade id=T0 series=HSI-2024-05 buyer=B seller=A quantity=1 price=17000
                          cancel_trade id=C0 trade=T0
                          trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=2 price=17000
        2024-04-24T19:00  price series=HSI-2024-05 price=16900
                          close_day
    """)
    (call,) = book.rows("obligations", "id", {"account": "A/house"})
    return call


def test_by_default_nothing_waits(new_book):
    book = new_book()
    assert book.load(f"2024-04-24T09:00 admit participant=A\n{REFUND}").warnings == ()
    assert balances(book) == ["A/house 250"]
    assert book.ledger.approvals().rows == []


def test_an_adjustment_has_no_effect_until_another_person_approves_it(book):
    (warning,) = book.load(REFUND).warnings
    assert "request R waits for a second operator" in warning
    assert balances(book) == []
    assert book.rows("approvals", "request status what") == ["R waiting adjust with account A, asset HKD, amount 250"]
    book.load("2024-04-24T11:00 approve request=R by=checker")
    assert book.rows("postings", "at amount") == ["2024-04-24T11:00 250"]
    assert book.rows("approvals", "status requested_by decided_by") == ["approved maker checker"]
    assert book.ledger.explain(account="A").rows[0]["by"] == ["maker, approved by checker"]
    assert book.ledger.aggregate("request/R").rows[0]["status"] == "approved"
    assert "already approved by checker" in book.refusal("approve request=R by=third")


@pytest.mark.parametrize("name", ["maker", "MAKER", "'Ma ker.'", "\uff4daker", "ma\u200bker"])
def test_the_same_person_cannot_approve_under_another_spelling(book, name):
    book.load(REFUND)
    assert "another person must approve" in book.refusal(f"approve request=R by={name}")


def test_both_people_must_be_named(book):
    assert "needs the name" in book.refusal("adjust account=A asset=HKD amount=1 note=why")
    book.load(REFUND)
    assert "needs the name" in book.refusal("approve request=R")
    assert "needs the name" in book.refusal("approve request=R by=-")


def test_a_file_takes_the_name_of_its_load_where_it_has_none(book, tmp_path):
    (line,) = book.commands("adjust id=R account=A asset=HKD amount=1 note=why")
    (path := tmp_path / "refund.jsonl").write_text(json.dumps(line))
    book.ledger.load(path, by="maker")
    assert book.ledger.load(path, by="checker").repeated == 1
    assert book.rows("approvals", "status requested_by") == ["waiting maker"]


def test_a_declined_request_is_over(book):
    book.load(REFUND)
    assert "needs a reason" in book.refusal("decline request=R by=checker")
    book.ledger.decline("R", by="checker", note="paid already")
    assert book.rows("approvals", "status note") == ["declined paid already"]
    assert "already declined" in book.refusal("approve request=R by=third")
    assert balances(book) == []


def test_a_request_that_cannot_be_carried_out_is_refused_when_it_is_made(book):
    assert "Z is not a participant" in book.refusal("adjust account=Z asset=HKD amount=1 note=why by=maker")
    assert "no obligation 9.1" in book.refusal("cancel_obligation obligation=9.1 note=why by=maker")
    assert "takes no or yes" in book.refusal(f"{CONTROL} value=off by=maker")


def test_a_request_that_was_overtaken_is_refused_when_it_is_approved(book):
    book.load(f"cancel_obligation id=R obligation={with_a_call(book)} note=waived by=maker")
    book.load("deposit account=A asset=HKD amount=20000")
    assert "can no longer be carried out" in book.refusal("approve request=R by=checker")


def test_deadlines_on_the_way_to_a_request_fire_once(book):
    with_a_call(book)
    book.load(f"2024-04-25T10:00 {REFUND}")
    assert book.rows("obligations", "status", {"account": "A/house"}) == ["overdue"]


@pytest.mark.parametrize("at", ["2024-04-24T09:00", "2020-01-01T00:00", "2024-04-25T09:00"])
def test_one_person_cannot_switch_the_control_off_at_any_date(book, at):
    book.load(f"{at} {CONTROL} id=off value=no by=maker")
    book.ledger.upgrade()
    assert is_on(book)
    book.load("2020-01-01T00:00 adjust account=A asset=HKD amount=1 note=old by=maker")
    assert balances(book) == []
    book.ledger.approve("off", by="checker")
    book.load(f"2024-04-25T10:00 {REFUND}")
    assert (is_on(book), balances(book)) == (False, ["A/house 250"])


def test_an_undo_waits_and_then_shows_both_people(book):
    book.load("deposit account=A asset=HKD amount=5")
    (note,) = book.ledger.undo("a slip", by="maker").notes
    (request,) = book.rows("approvals", "request")
    assert request in note
    head = book.seq
    assert book.ledger.undo("a slip", by="maker").notes == (note,)
    assert "another person" in book.refusal(f"approve request={request} by=maker")
    assert "loaded alone" in book.refusal(f"approve request={request} by=checker\nadmit participant=C")
    book.load(f"approve request={request} by=checker", dry_run=True)
    assert (book.seq, balances(book)) == (head, ["A/house 5"])

    assert book.load(f"approve request={request} by=checker").seq == book.seq == head + 1
    assert balances(book) == []
    assert book.rows("loads", "undone_by approved_by reason", {"undone": "true"}) == ["maker checker a slip"] * 2
    assert "with the approval of checker" in book.told("load.undone")[0]["what"]
    assert book.rows("approvals", "kind status decided_by") == ["request_undo approved checker"]
    assert book.load(f"approve request={request} by=checker").repeated == 1


def test_an_undo_is_not_approved_once_another_load_has_come(book):
    book.ledger.undo("to switch it off", by="maker")
    assert is_on(book)
    (request,) = book.rows("approvals", "request")
    book.load("deposit account=A asset=HKD amount=5")
    with pytest.raises(Refusal, match="other loads have come since"):
        book.ledger.approve(request, by="checker")


def test_after_a_declined_undo_the_last_load_is_still_the_one_before_it(book):
    before = book.seq
    book.load("deposit account=A asset=HKD amount=5")
    book.ledger.undo("a slip", by="maker")
    book.ledger.decline(*book.rows("approvals", "request"), by="checker", note="look again")
    assert book.ledger.undo("a slip", by="maker").rows[0]["first"] == before + 1


def test_an_export_gives_the_same_requests_and_effects_after_an_undo(book, tmp_path):
    book.load("admit participant=C")
    book.ledger.undo("a slip", by="maker")
    book.ledger.approve(*book.rows("approvals", "request"), by="checker")
    book.load(f"cancel_obligation id=W obligation={with_a_call(book)} note=waived by=maker")
    book.load(f"approve request=W by=checker\n{REFUND}")
    book.ledger.export(tmp_path / "all.jsonl")
    with Ledger.init(tmp_path / "copy.db") as copy:
        warnings = copy.load(tmp_path / "all.jsonl", by="somebody else").warnings
        assert [each.split()[1] for each in warnings if "waits" in each] == ["R"]
        found = [(row["request"], row["requested_by"], row["decided_by"]) for row in copy.approvals().rows]
        assert found == [("W", "maker", "checker"), ("R", "maker", "")]
        assert [row["status"] for row in copy.obligations(account="A").rows] == ["cancelled"]


def test_a_what_if_finds_the_obligation_of_a_request_under_its_new_number(book):
    book.load(f"cancel_obligation id=W obligation={with_a_call(book)} note=waived by=maker")
    book.load("approve request=W by=checker")
    assert [each for each in book.ledger.replay(without=["T0", "C0"]).notes if "refused" in each] == []


def test_upholding_a_dispute_waits_and_its_corrections_name_both_people(book):
    book.load("""
        deposit id=D account=A asset=HKD amount=5
        open_dispute id=Q participant=A claim="not ours" without=D
        decide_dispute id=R dispute=Q outcome=upheld note=agreed by=maker
    """)
    assert (book.rows("disputes", "status"), balances(book)) == (["open"], ["A/house 5"])
    book.load("approve request=R by=checker")
    assert (book.rows("disputes", "status"), balances(book)) == (["upheld"], [])
    assert book.ledger.explain(account="A").rows[-1]["by"][-1] == "maker, approved by checker"


@pytest.mark.parametrize(("decision", "value"), [("approve", "no"), ("decline", "yes")])
def test_an_opening_file_carries_the_control_as_it_stands(book, tmp_path, decision, value):
    book.load(f"{CONTROL} id=off value=no by=maker\n{decision} request=off note=why by=checker")
    with_a_call(book)
    book.ledger.export(tmp_path / "opening.jsonl", opening=True, warn=print)
    with Ledger.init(tmp_path / "new.db") as new:
        new.load(tmp_path / "opening.jsonl")
        assert {row["name"]: row["value"] for row in new.view("parameters").rows}["approval.second_operator"] == value


def test_the_command_line_asks_for_an_undo_and_approves_it(book, capsys):
    db = str(book.db)
    assert main(["undo", db, "--reason", "a slip", "--by", "maker"]) == 0
    assert "nothing is undone yet" in capsys.readouterr().err
    (request,) = book.rows("approvals", "request")
    assert [main(["approve", db, request, "--by", name]) for name in ("maker", "checker")] == [1, 0]
    assert not is_on(book)
