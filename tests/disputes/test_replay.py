"""Every command decided again, as it was or with amendments."""

from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest
from audit_story import FUTURE, OPENING, SECOND_DAY, lines

from ledger import Refusal
from ledger.books.books import Books
from ledger.clearing.money import cash
from ledger.cli import main
from ledger.disputes.scratch import Scratch, forked
from ledger.model.money.cash import Deposit
from ledger.model.times import on
from ledger.views.catalogue import VIEWS


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("axis", ["at", "known_at"])
def test_a_diff_of_any_view_has_just_the_rows_that_changed(story, view, axis):
    after = {"at": "2024-04-25T22:00"} | {"series": {"series": FUTURE}, "services": {"product": "HSI"}}.get(view, {})
    before, key = {axis: "2024-04-24T10:00"}, VIEWS[view].key.split()
    old, new = (story.ledger.view(view, **each).rows for each in (after | before, after))
    changed = [row for row in old + new if (row in old) != (row in new)]
    found = story.ledger.diff(view, before, **after).rows
    assert {tuple(row[name] for name in key) for row in found} == {tuple(row[name] for name in key) for row in changed}
    assert story.ledger.diff(view, after, **after).rows == []
    if view in ("positions", "balances", "obligations", "postings", "contracts", "prices", "margin", "collateral"):
        assert {bool(row["events"]) for row in found} == {True}


def price(at, value, **more):
    return {"type": "price", "at": at, "series": FUTURE, "price": value} | more


def test_a_replay_with_another_price_moves_variation_between_two_days_and_writes_nothing(story):
    head = story.ledger.head()
    found = story.ledger.replay(amendments=[price("2024-04-23T21:00", 17075, id="P1")], account="ALFA")
    assert lines(found, "day kind difference") == [
        "2024-04-23 call 15000",
        "2024-04-23 variation -15000",
        "2024-04-24 variation 15000",
    ]
    assert story.ledger.head() == head


def test_a_replacement_that_gives_no_time_keeps_that_of_the_command_it_replaces(story):
    timed = story.ledger.replay(amendments=[price("2024-04-23T21:00", 17075, id="P1")])
    assert story.ledger.replay(amendments=[price(None, 17075, id="P1")]) == timed


def test_a_new_command_is_put_in_at_its_time(story, tmp_path):
    extra = tmp_path / "extra.csv"
    extra.write_text(f"id,at,series,buyer,seller,quantity,price\nN,2024-04-26T11:00,{FUTURE},ALFA,BRAVO,1,17200\n")
    found = story.ledger.replay(amendments=[extra], account="ALFA")
    assert lines(found, "day kind difference") == ["2024-04-26 fee -10.54", "2024-04-26 variation 2500"]


def test_a_new_price_at_the_moment_of_a_close_goes_before_it(story):
    found = story.ledger.replay(amendments=[price("2024-04-26T21:00", 17251)], account="XRAY")
    assert lines(found, "day kind difference") == ["2024-04-26 variation 350"]


def test_a_command_that_would_be_refused_is_reported_and_the_replay_goes_on(story):
    found = story.ledger.replay(without=["T5"], account="ALFA")
    assert [note.startswith("would be refused: cancel_trade K1") for note in found.notes] == [True]
    assert lines(found, "day difference", kind="variation") == ["2024-04-24 10000", "2024-04-25 -10000"]


def test_a_replay_from_a_days_snapshot_gives_what_a_whole_one_does(story):
    whole = story.ledger.replay(without=["LATE"])
    assert story.ledger.replay(without=["LATE"], from_day="2024-04-24").rows == whole.rows != []
    for day in (23, 24, 25, 26):
        unchanged = story.ledger.replay(from_day=f"2024-04-{day}")
        assert (unchanged.rows, unchanged.notes) == ([], ())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"without": ["NONE"]}, "no command has the id"),
        ({"without": ["T1"], "from_day": "2024-04-24"}, "booked before"),
        ({"from_day": "2024-04-22"}, "was not closed"),
    ],
)
def test_a_replay_that_cannot_be_made_is_refused(story, options, cause):
    with pytest.raises(Refusal, match=cause):
        story.ledger.replay(**options)


def test_a_replay_under_a_typhoon_refuses_the_days_trades(book):
    book.load(OPENING + SECOND_DAY)
    typhoon = {"type": "warning", "kind": "typhoon"}
    signals = [("06:00", "issued"), ("11:30", "cancelled")]
    spell = [typhoon | {"at": f"2024-04-24T{at}", "state": state} for at, state in signals]
    found = book.ledger.replay(amendments=spell)
    assert [note.split(": ")[1] for note in found.notes] == ["trade T3", "trade T4", "trade T5"]
    assert lines(found, "recorded replayed", account="ALFA/house", kind="fee") == ["-63.24 0"]


def test_one_commands_warning_is_not_replayed_into_the_next_close(book):
    book.load(f"""{OPENING}
        2024-04-24T21:00  price series={FUTURE} price=17100
                          quote series={FUTURE} bid=17000 ask=17001
                          close_day
    """)
    assert book.ledger.replay().notes == ()


def test_a_replay_reports_a_decision_that_a_changed_rule_makes_differently(story, monkeypatch, capsysbinary):
    assert main(["replay", str(story.db)]) == 0
    monkeypatch.setattr(cash, "make_calls", lambda *_: iter(()))
    found = story.ledger.replay()
    assert found.notes[0].startswith("decided differently: close_day C1")
    assert lines(found, "recorded replayed", account="BRAVO/house", day="2024-04-23") == ["326281.62 0"]
    assert main(["replay", str(story.db)]) == 1
    assert b"decided differently" in capsysbinary.readouterr().err


def test_a_replay_keeps_hong_kong_time_after_a_command_is_refused_half_way(new_book):
    book = new_book()
    book.load("""
        2024-04-24T10:00  admit participant=A
                          admit participant=B
                          trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=1 price=17000
        2024-04-24T21:00  price series=HSI-2024-05 price=17000
                          close_day
        2024-04-25T10:00  trade id=T2 series=HSI-2024-05 buyer=B/daily seller=B quantity=1 price=17000
    """)
    at = on(date(2024, 4, 25), "19:00")
    with closing(Books(str(book.db))) as books, forked(books.past, book.seq) as scratch:
        with pytest.raises(Refusal):  # the sweep at the cutoff has fired by then, so the state has to be restored
            scratch.run(Deposit("Z", "HKD", Decimal(1), at=at, id="BAD"))
        assert scratch.engine.state.clock.isoformat() == "2024-04-25T10:00:00+08:00"


THREE_DAYS = f"""
2024-04-22T10:00  admit participant=A
                  admit participant=B
                  deposit id=D1 account=A asset=HKD amount=100
                  deposit id=D2 account=A asset=HKD amount=20
                  trade id=T1 series={FUTURE} buyer=A seller=B quantity=1 price=17000
2024-04-22T21:00  price series={FUTURE} price=17010
                  close_day
2024-04-23T10:00  trade id=T2 series={FUTURE} buyer=A seller=B quantity=2 price=17000
2024-04-23T21:00  price series={FUTURE} price=17030
                  close_day
2024-04-24T21:00  price series={FUTURE} price=17060
                  close_day
"""


def test_a_what_if_decides_only_what_follows_its_change_and_ends_with_its_range(book, monkeypatch):
    book.load(THREE_DAYS)
    decided, run = [], Scratch.run
    monkeypatch.setattr(Scratch, "run", lambda *given, **more: decided.append(given[1].at.day) or run(*given, **more))
    found = book.ledger.replay(without=["T2"], last="2024-04-23", account="A", kind="variation")
    # 20 points on one lot, and 30 on two, at HKD 50.
    assert (lines(found, "day recorded replayed"), decided) == (["2024-04-23 4000 1000"], [23, 23])
    later = book.ledger.replay(without=["T2"], first="2024-04-24", account="A", kind="variation")
    assert lines(later, "day recorded replayed") == ["2024-04-24 4500 1500"]
    assert book.ledger.replay(without=["T2"], last="2024-04-23T20:00").rows == []


def test_a_recorded_sum_is_of_its_whole_day_wherever_the_what_if_starts(book):
    book.load(THREE_DAYS)
    assert lines(book.ledger.replay(without=["D2"]), "recorded replayed", kind="deposit") == ["120 100"]
