"""A dispute from its claim to its money. HSI is HKD 50 a point, and its fee and levy are 10.54 a lot."""

import json

import pytest
from journal import Book, cell

from ledger import Ledger, Refusal

HSI = "HSI-2024-05"
DAY = f"""
2024-04-24T10:00  admit participant=A
                  admit participant=B
                  admit participant=C
                  margin_rate id=RATE product=HSI per_lot=80000
                  deposit id=D1 account=B asset=HKD amount=1000
                  deposit id=D2 account=C asset=HKD amount=900
                  trade id=T1 series={HSI} buyer=A seller=B quantity=1 price=17000
                  trade id=T2 series={HSI} buyer=A seller=B quantity=4 price=17000
                  trade id=T3 series={HSI} buyer=A seller=B quantity=2 price=17000
2024-04-24T11:00  cancel_trade id=X3 trade=T3
                  adjust id=FINE account=B asset=HKD amount=-300 note=Late
                  withdraw id=W1 account=C asset=HKD amount=100
                  deposit id=D3 account=B asset=HKD amount=70
2024-04-24T21:00  price id=P1 series={HSI} price=17100
                  close_day
2024-04-25T08:00  advance
"""


def trade(name, **changes):
    terms = {"series": HSI, "buyer": "A", "seller": "B", "quantity": 4, "price": 17000}
    return {"type": "trade", "id": name} | terms | changes


@pytest.fixture
def day(book):
    book.load(DAY)
    return book


def claim(book, name="Q1", **fields):
    return book.ledger.submit(
        {"type": "open_dispute", "id": name, "at": book.at, "participant": "B", "claim": "It is wrong"} | fields
    )


def uphold(book, name="Q1", more=""):
    return book.load(f"decide_dispute dispute={name} outcome=upheld note=Confirmed {more}", by="Compliance")


def cash(book):
    return book.sums("postings", "kind", account="B")


RATE = {"type": "margin_rate", "id": "RATE", "product": "HSI"}
CLAIMS = {
    # B is short 5 lots: variation -25,000, fees -52.70, deposits 1,070 and an adjustment of -300.
    "a trade that is not ours": ({"without": ["T2"]}, {"variation": "-5000", "fee": "-10.54"}),
    "a trade at another price": ({"instead": [trade("T2", price=17050)]}, {"variation": "-15000"}),
    "a trade that was left out": (
        {"instead": [trade("T9", at="2024-04-24T15:00", quantity=1)]},
        {"variation": "-30000", "fee": "-63.24"},
    ),
    "a cancellation that was wrong": ({"without": ["X3"]}, {"variation": "-35000", "fee": "-73.78"}),
    "a deposit that never came": ({"without": ["D1"]}, {"deposit": "70"}),
    "a deposit of another amount": (
        {"instead": [{"type": "deposit", "id": "D3", "account": "B", "asset": "HKD", "amount": 700}]},
        {"deposit": "1700"},
    ),
    "a wrong closing price": (
        {"instead": [{"type": "price", "id": "P1", "series": HSI, "price": 17040}]},
        {"variation": "-10000"},
    ),
    "an adjustment that was not due": ({"without": ["FINE"]}, {"adjustment": None}),
}
RECORDED = {"variation": "-25000", "fee": "-52.7", "deposit": "1070", "adjustment": "-300"}


@pytest.mark.parametrize(("fields", "changed"), CLAIMS.values(), ids=CLAIMS)
def test_upholding_books_what_the_replay_said(day, fields, changed):
    assert claim(day, **fields).warnings == ()
    assert cash(day) == RECORDED
    wanted = {kind: amount for kind, amount in (RECORDED | changed).items() if amount}
    replay = day.ledger.replay(dispute="Q1", account="B")
    said = {row["kind"]: (cell(row["recorded"]), cell(row["replayed"])) for row in replay.rows if row["kind"] != "call"}
    assert said == {kind: (RECORDED[kind], amount or "0") for kind, amount in changed.items()}
    assert uphold(day).warnings == ()
    assert cash(day) == wanted
    assert day.ledger.replay(dispute="Q1", account="B").rows == replay.rows
    day.require_sound()


def test_upholding_calls_again(day):
    claim(day, instead=[RATE | {"per_lot": 60000}])
    uphold(day)
    # 5 x 60,000 + 25,000 + 52.70 + 300 - 1,070
    assert day.sums("obligations", "account", column="outstanding", account="B") == {"B/house": "324282.7"}


def test_the_aggregate_has_the_claim_the_head_the_replay_and_the_decision(day):
    head = day.seq
    claim(day, without=["T2"])
    uphold(day)
    (row,) = day.ledger.aggregate("dispute/Q1").rows
    assert (row["claim"], row["head"], row["status"]) == ("It is wrong", head, "upheld")
    assert (row["decided_by"], row["reason"]) == ("Compliance", "Confirmed")
    variation = {
        each["account"]: each["replayed"] for each in row["replay"]["differences"] if each["kind"] == "variation"
    }
    assert variation == {"A/house": "5000.00", "B/house": "-5000.00"}
    assert day.ledger.aggregate("dispute/Q1", 1).rows[0]["status"] == "open"


def test_a_claim_is_replayed_on_the_log_as_it_was_when_it_was_opened(day):
    claim(day, without=["T2"])
    day.load(f"""2024-04-25T21:00 price series={HSI} price=17200
                                  close_day""")
    assert {cell(row["day"]) for row in day.ledger.replay(dispute="Q1").rows} == {"2024-04-24"}
    uphold(day)
    assert cash(day)["variation"] == "-10000"  # one lot, and 200 points


def test_a_dispute_can_be_opened_and_decided_in_the_load_that_it_is_about(book):
    book.load(f"""{DAY}
        open_dispute id=Q1 participant=B claim=Wrong without=T2
        decide_dispute dispute=Q1 outcome=upheld note=Confirmed""")
    differences = book.ledger.aggregate("dispute/Q1").rows[0]["replay"]["differences"]
    assert [each["recorded"] for each in differences if each["kind"] == "fee"] == ["-52.70", "-52.70"]


def test_settling_pays_the_sum_and_rejecting_pays_nothing(day):
    claim(day, without=["T2"])
    claim(day, "Q2", without=["T1"])
    day.load("""decide_dispute dispute=Q1 outcome=settled asset=HKD amount=500 against=A note=Goodwill
                decide_dispute dispute=Q2 outcome=rejected note=No""")
    assert cash(day) == RECORDED | {"adjustment": "200"}
    assert day.sums("postings", "kind", account="A")["adjustment"] == "-500"
    assert day.rows("disputes", "dispute status account amount") == ["Q1 settled B/house 500", "Q2 rejected - -"]
    assert day.rows("disputes", "dispute", participant="A") == []
    day.require_sound()


@pytest.mark.parametrize(
    ("decision", "cause"),
    [
        ("dispute=Q9 outcome=rejected note=x", "there is no dispute Q9"),
        ("dispute=Q1 outcome=rejected", "needs its reason"),
        ("dispute=Q1 outcome=rejected note=x amount=1 asset=HKD", "pays nothing"),
        ("dispute=Q1 outcome=settled note=x", "needs `amount`"),
        ("dispute=Q1 outcome=settled note=x amount=1", "needs `asset`"),
        ("dispute=Q1 outcome=settled note=x amount=1 asset=HKD account=A", "not an account of B"),
    ],
)
def test_a_decision_that_is_not_whole_is_refused(day, decision, cause):
    claim(day)
    assert cause in day.refusal(f"decide_dispute {decision}")


def test_a_dispute_is_decided_once(day):
    claim(day)
    uphold(day)
    assert "Q1 has already been upheld" in day.refusal("decide_dispute dispute=Q1 outcome=rejected note=Again")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"without": ["T7"]}, "no command has the id T7"),
        ({"without": ["T2"], "instead": [trade("T2")]}, "T2 is given twice"),
        ({"instead": [trade("T2", quantity="many")]}, "field instead: command 1, field quantity"),
        ({"instead": [trade("T9", at="2024-04-26T10:00")]}, "a claim is about the past"),
        ({"instead": [{"type": "approve", "request": "R"}]}, "cannot be part of a claim"),
        ({"instead": "T2"}, "field instead"),
        ({"instead": [{"type": "open_dispute", "id": "Q", "participant": "A", "claim": "x"}]}, "cannot be inside"),
    ],
)
def test_a_claim_that_cannot_be_read_is_refused(day, fields, cause):
    with pytest.raises(Refusal, match=cause):
        claim(day, **fields)


@pytest.mark.parametrize("name", ["W1", "P1", "RATE"])
def test_what_cannot_be_taken_back_is_told_at_once_and_can_still_be_settled(day, name):
    (warning,) = claim(day, without=[name]).warnings
    assert "can be replayed, but not upheld" in warning
    assert name in day.refusal("decide_dispute dispute=Q1 outcome=upheld note=x")
    day.load("decide_dispute dispute=Q1 outcome=settled note=x asset=HKD amount=1")


def test_a_price_that_corrected_another_goes_back_to_that(day):
    day.load(f"price id=P2 series={HSI} price=17200 day=2024-04-24\nreassess")
    claim(day, without=["P2"])
    uphold(day)
    assert cash(day) == RECORDED


def test_a_price_that_was_changed_again_is_not_overwritten(day):
    claim(day, instead=[{"type": "price", "id": "P1", "series": HSI, "price": 17040}])
    day.load(f"price series={HSI} price=17200 day=2024-04-24")
    assert "has been changed again" in day.refusal("decide_dispute dispute=Q1 outcome=upheld note=x")


def test_two_claims_do_not_correct_one_thing_twice(day):
    for name in ("Q1", "Q2"):
        claim(day, name, without=["FINE"])
    for name in ("Q3", "Q4"):
        claim(day, name, without=["X3"])
    uphold(day)
    uphold(day, "Q3")
    assert "has been paid back" in day.refusal("decide_dispute dispute=Q2 outcome=upheld note=x")
    assert "already in use" in day.refusal("decide_dispute dispute=Q4 outcome=upheld note=x")


def test_a_refused_correction_takes_the_whole_decision_with_it(day):
    claim(day, without=["T2"], instead=[trade("T9", at="2024-04-24T05:00")])
    loaded = day.load(
        """decide_dispute dispute=Q1 outcome=upheld note=x
           deposit account=A asset=HKD amount=1""",
        keep_going=True,
    )
    assert "its correction, trade T9, is refused" in str(loaded.refused[0])
    assert (day.rows("disputes", "status"), day.rows("positions", "net", account="B")) == (["open"], ["-5"])
    day.require_sound()


def test_a_correction_can_itself_be_disputed_and_a_decision_left_out_of_a_replay(day):
    claim(day, instead=[trade("T2", price=17050)])
    uphold(day, more="id=DECISION")
    undecided = day.ledger.replay(without=["DECISION"], account="B")
    assert [cell(row["difference"]) for row in undecided.rows if row["kind"] == "variation"] == ["-10000"]
    claim(day, "Q2", without=["T2.Q1"])
    uphold(day, "Q2")
    assert cash(day)["variation"] == "-5000"


def test_an_export_gives_the_same_events(day, tmp_path):
    claim(day, without=["D1", "FINE"], instead=[trade("T2", price=17050)])
    uphold(day)
    day.ledger.export(tmp_path / "all.jsonl")
    copy = Book(tmp_path / "copy.db")
    with copy.ledger:
        assert copy.ledger.load(tmp_path / "all.jsonl").warnings == ()
        assert copy.rows("history", "seq what") == day.rows("history", "seq what")


def test_a_table_gives_the_commands_of_a_claim_as_json(day, tmp_path):
    cell_text = json.dumps(trade("T2", price=17050)).replace('"', '""')
    table = tmp_path / "claims.csv"
    table.write_text(
        f'type,id,at,participant,claim,without,instead\nopen_dispute,Q1,{day.at},B,Wrong,T1,"{cell_text}"\n'
    )
    with Ledger(day.db) as ledger:
        assert (ledger.load(table).accepted, ledger.load(table).repeated) == (1, 1)
    uphold(day)
    assert cash(day)["variation"] == "-10000"  # 4 lots, and 50 points


def test_a_decision_waits_for_the_second_operator_with_all_its_corrections(day):
    day.load("set name=approval.second_operator value=yes")
    claim(day, without=["T2", "FINE"])
    uphold(day, more="id=DECISION")
    assert (cash(day), day.rows("disputes", "status")) == (RECORDED, ["open"])
    day.load("approve request=DECISION", by="Risk")
    assert cash(day) == {"variation": "-5000", "fee": "-10.54", "deposit": "1070"}
    assert day.rows("disputes", "status decided_by") == ["upheld Compliance, approved by Risk"]
    day.require_sound()


def test_an_undone_decision_leaves_the_dispute_open(day):
    claim(day, without=["T2"])
    uphold(day)
    day.ledger.undo("The wrong dispute")
    assert (cash(day), day.rows("disputes", "status")) == (RECORDED, ["open"])
    uphold(day, more="id=AGAIN")
    assert cash(day)["variation"] == "-5000"
    day.require_sound()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"instead": [trade("T2", quantity=3)]}, {"without": ["T2"]}),
        ({"without": ["X3"]}, {"without": ["T3"]}),
        ({"instead": [RATE | {"per_lot": 60000}]}, {"instead": [RATE | {"per_lot": 70000}]}),
    ],
)
def test_a_claim_on_what_another_has_replaced_is_not_upheld(day, first, second):
    claim(day, **first)
    claim(day, "Q2", **second)
    uphold(day)
    assert "since" in day.refusal("decide_dispute dispute=Q2 outcome=upheld note=x")


def test_a_trade_that_was_cancelled_by_hand_is_only_reassessed(day):
    claim(day, without=["T2"])
    day.load("cancel_trade trade=T2")
    uphold(day)
    assert cash(day)["variation"] == "-5000"


def test_an_overdue_call_is_not_cut_by_a_claim_in_words_and_never_in_silence(day):
    day.load(f"2024-04-25T21:00 price series={HSI} price=17000\nclose_day")  # B has its 25,000 back
    overdue = day.rows("obligations", "outstanding", {"status": "overdue"}, account="B")
    claim(day, participant="C")
    claim(day, "Q2", participant="C", instead=[{"type": "deposit", "account": "C", "asset": "HKD", "amount": 1}])
    uphold(day)
    assert day.rows("obligations", "outstanding", {"status": "overdue"}, account="B") == overdue
    assert "the reassessment cut B/house's overdue call by HKD 25,000.00" in uphold(day, "Q2").warnings


def test_a_new_price_for_a_closed_day_is_replayed_in_that_close(day):
    claim(day, instead=[{"type": "price", "series": HSI, "day": "2024-04-24", "price": 17040}])
    replay = day.ledger.replay(dispute="Q1", account="B", kind="variation")
    uphold(day)
    assert [cell(row["replayed"]) for row in replay] == [cash(day)["variation"]] == ["-10000"]


def test_a_correction_that_its_own_rule_would_refuse_is_told_at_once(day):
    (warning,) = claim(day, instead=[trade("T2", seller="NOBODY")]).warnings
    assert "not upheld: NOBODY is not a participant" in warning


def test_a_minis_price_is_the_full_size_one(day):
    day.load(f"""2024-04-25T10:00 trade id=M1 series=MHI-2024-05 buyer=A seller=B quantity=1 price=17100
                 2024-04-25T21:00 price series={HSI} price=17200
                                  close_day""")
    (warning,) = claim(
        day, instead=[{"type": "price", "series": "MHI-2024-05", "day": "2024-04-25", "price": 1}]
    ).warnings
    assert "closed at the full-size price" in warning
    assert "full-size" in day.refusal("decide_dispute dispute=Q1 outcome=upheld note=x")
