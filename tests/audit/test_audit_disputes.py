"""explain, history, diff, replay and reconcile."""

from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest
from audit_story import FUTURE, OPENING, SECOND_DAY, evaluated, tell
from journal import cell

from ledger import Refusal
from ledger.books.books import Books
from ledger.clearing.money import cash
from ledger.cli import main
from ledger.disputes.scratch import forked
from ledger.model.money.cash import Deposit
from ledger.model.times import on
from ledger.views.catalogue import VIEWS


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    book = tell(tmp_path_factory.mktemp("story") / "story.db")
    yield book
    book.require_sound()
    book.ledger.close()


def lines(answer, columns, **where):
    rows = (row for row in answer.rows if all(cell(row[name]) == value for name, value in where.items()))
    return [" ".join(cell(row[name]) for name in columns.split()) for row in rows]


def commands(story, seqs):
    return [story.ledger.history(seq=seq).rows[0]["command"] for seq in seqs]


def test_a_posting_is_explained_down_to_its_arithmetic_rule_and_people(story):
    (row,) = story.ledger.explain(account="ALFA", day="2024-04-23", kind="variation").rows
    assert (row["formula"], row["amount"]) == ("3 x (17175 - 17000) x 50", 26250)
    assert "Rule 408" in row["rule"]
    assert (row["commands"], row["by"]) == (["T1", "P1", "C1"], ["alice", "bob"])


def test_every_posting_is_explained(story):
    columns = "seq account asset kind amount"
    assert story.rows("explain", columns) == story.rows("postings", columns) != []


@pytest.mark.parametrize("kind", [None, "call", "position"])
@pytest.mark.parametrize("day", ["2024-04-23", "2024-04-24"])
def test_every_formula_comes_to_its_amount(story, kind, day):
    rows = story.ledger.explain(kind=kind, day=day).rows
    assert [evaluated(row["formula"]) for row in rows] == [row["amount"] for row in rows] != []


def test_a_close_that_catches_up_names_the_late_facts(story):
    (row,) = story.ledger.explain(account="ALFA", day="2024-04-25", kind="variation").rows
    assert evaluated(row["formula"]) == row["amount"] == (7 * 200 - 2 * 180 - 4 * 150) * 50
    assert {"LATE", "K1"} <= set(row["commands"])


def test_a_call_is_explained_with_its_margin_and_its_payment(story):
    (row,) = story.ledger.explain(account="BRAVO", day="2024-04-23", kind="call").rows
    assert row["amount"] == 300_000 + 26_250 + 3 * Decimal("10.54")
    assert "D3" in row["commands"]


def test_margin_is_explained_as_it_was_assessed_that_day(story):
    days = [
        story.rows("explain", "amount", account="ALFA", kind="margin", day=f"2024-04-{day}") for day in (23, 24, 25)
    ]
    assert days == [["300000"], ["700000"], ["100000"]]


def test_one_event_is_explained_by_its_number(story):
    (margin,) = story.ledger.explain(account="ALFA", day="2024-04-23", kind="margin").rows
    assert story.rows("explain", "account amount", seq=margin["seq"]) == ["ALFA/house 300000"]
    assert story.rows("explain", "account amount", seq=margin["seq"], account="BRAVO") == []
    with pytest.raises(Refusal, match="no event"):
        story.ledger.explain(seq=story.seq + 1)


def test_an_explanation_prints_as_a_paragraph(story, capsysbinary):
    assert main(["explain", str(story.db), "--account", "ALFA", "--day", "2024-04-23"]) == 0
    assert b"Working: 3 x (17175 - 17000) x 50 = 26250.00" in capsysbinary.readouterr().out


def test_a_trades_history_shows_its_parties_its_novation_and_its_end(story):
    told = story.ledger.history(trade="T5")
    assert lines(told, "topic by") == ["trade.registered/1 -", "trade.novated/1 -", "trade.cancelled/1 erin"]
    assert "ALFA bought 4 HSI-2024-05 from BRAVO" in told.rows[0]["what"]
    assert lines(told, "at booked note")[-1] == "2024-04-24T11:00 2024-04-25T09:40 keyed twice"
    assert story.told("trade.cancelled", trade="T5", known_at=story.before_corrections) == []


def test_a_series_history_keeps_every_version_of_a_price(story):
    prices = story.told("price.", series=FUTURE, day="2024-04-24")
    assert [(row["event"]["price"], row["by"]) for row in prices] == [("17100", ""), ("17110", "frank")]


def test_an_accounts_history_is_its_own_events_in_order(story):
    rows = story.ledger.history(account="ALFA").rows
    assert [row["seq"] for row in rows] == sorted({row["seq"] for row in rows})
    novated = [row["command"] for row in rows if row["topic"] == "trade.novated/1"]
    assert novated == ["T1", "T3", "T4", "T5", "LATE", "T6"]
    assert "XRAY" not in str(rows)


def test_a_diff_between_states_of_knowledge_names_the_late_facts(story):
    found = story.ledger.diff("positions", {"known_at": story.before_corrections}, day="2024-04-24", account="ALFA")
    assert lines(found, "column before after difference") == ["long 7 1 -6", "net 7 1 -6"]
    assert commands(story, found.rows[0]["events"]) == ["LATE", "K1"]


def test_a_diff_between_moments_names_what_happened_between(story):
    found = story.ledger.diff("balances", {"at": "2024-04-24T08:00"}, at="2024-04-24T13:00")
    assert lines(found, "account difference") == ["ALFA/house 1000000", "BRAVO/house 900000"]
    assert [commands(story, row["events"]) for row in found.rows] == [["D4"], ["D3"]]


def test_a_diff_shows_a_corrected_price(story):
    found = story.ledger.diff("prices", {"known_at": story.before_corrections}, day="2024-04-24")
    assert lines(found, "before after", column="price") == ["17100 17110"]
    assert commands(story, found.rows[0]["events"]) == ["P2b"]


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
    monkeypatch.setattr(cash, "make_calls", lambda context: iter(()))
    found = story.ledger.replay()
    assert found.notes[0].startswith("decided differently: close_day C1")
    assert lines(found, "recorded replayed", account="BRAVO/house", day="2024-04-23") == ["326281.62 0"]
    assert main(["replay", str(story.db)]) == 1
    assert b"decided differently" in capsysbinary.readouterr().err


@pytest.fixture
def reconcile(story, tmp_path):
    def reconcile(text, **filters):
        (tmp_path / "theirs.csv").write_text(text, "utf-8")
        return story.ledger.reconcile(tmp_path / "theirs.csv", **{"day": "2024-04-24"} | filters)

    return reconcile


def test_books_that_agree_have_no_breaks(reconcile):
    assert reconcile("戶口;合約;長倉;短倉\nalfa;HSIK4;1;0\nNOVA;HSIK4;2;\n", participant="ALFA").rows == []
    assert reconcile('account,currency,balance\nALFA,HKD,"276,218.38"\n', day="2024-04-23").rows == []


@pytest.mark.parametrize(("net", "causes"), [(3, ["LATE"]), (5, ["K1"]), (7, ["LATE", "K1"])])
def test_a_break_points_to_the_late_or_cancelled_trades_that_explain_it(story, reconcile, net, causes):
    (row,) = reconcile(f"account,series,net\nALFA,{FUTURE},{net}\n").rows
    assert (row["difference"], row["explained"]) == (1 - net, True)
    assert commands(story, row["events"]) == causes


def test_a_position_that_only_one_side_has_is_a_break(reconcile):
    found = reconcile(f"account,series,net\nALFA,{FUTURE},1\nALFA,HSI-2024-06,9\n", participant="ALFA")
    assert lines(found, "account item theirs ledger explained") == [
        "ALFA/NOVA HSI-2024-05 0 2 false",
        "ALFA/house HSI-2024-06 9 0 false",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"account,series,long,short\nALFA,{FUTURE},1,500,0\n", "line 2: there are 5 cells"),
        (f"account,series,net\nNOBODY,{FUTURE},1\n", "line 2, field account"),
        (f"account,series,asset,amount\nALFA,{FUTURE},HKD,1\n", "the header needs"),
        ("account,series,net\n", "no rows"),
    ],
)
def test_a_file_that_cannot_be_compared_never_passes_for_agreement(reconcile, text, cause):
    with pytest.raises(Refusal, match=cause):
        reconcile(text)


def test_a_column_that_is_not_compared_is_named(reconcile):
    assert "'shrt'" in reconcile(f"account,series,long,shrt\nALFA,{FUTURE},1,4\n").notes[0]


def test_a_days_history_has_what_was_booked_long_before_and_after(new_book):
    book = new_book()
    book.load("""
        2024-01-02T10:00  override_service day=2024-04-24 service=money hours=09:00-12:00
                          admit participant=A
        2024-06-03T10:00  deposit account=A asset=HKD amount=1 at=2024-04-24T10:00 reported_at=2024-06-03T10:00
    """)
    every = [row["seq"] for row in book.ledger.history().rows if str(row["day"]) == "2024-04-24"]
    assert [row["seq"] for row in book.ledger.history(day="2024-04-24").rows] == every
    assert {"weather.overridden/1", "collateral.deposited/1"} <= set(book.rows("history", "topic", day="2024-04-24"))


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
    with closing(Books(str(book.db))) as books, forked(books, book.seq) as scratch:
        with pytest.raises(Refusal):  # the sweep at the cutoff has fired by then, so the state has to be restored
            scratch.run(Deposit("Z", "HKD", Decimal(1), at=at, id="BAD"))
        assert scratch.engine.state.clock.isoformat() == "2024-04-25T10:00:00+08:00"
