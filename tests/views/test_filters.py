"""Filters that combine and repeat, ranges, and sorting: in Python, on the command line and over HTTP."""

import itertools
import json
from datetime import date, datetime

import pytest
from audit_story import lines
from journal import Book
from serving import Served

from ledger import Refusal
from ledger.cli import main
from ledger.views.catalogue import VIEWS
from ledger.views.sorting import in_order

HSI, HHI, MHI = "HSI-2024-05", "HHI-2024-05", "MHI-2024-05"
# Wednesday 24 April to Monday 29 April. T5 is of the evening session, and so of the 25th. LATE is booked a day late.
DAYS = f"""
2024-04-24T09:00  admit participant=ALFA
                  admit participant=BRAVO
                  admit participant=XRAY
                  admit participant=YANKEE
                  open_account account=ALFA/one kind=individual client="Client One"
                  open_account account=XRAY/one kind=individual client="Client One"
                  open_account account=XRAY/secret kind=individual client=Secret
                  margin_rate product=HSI per_lot=1000
                  deposit account=ALFA asset=HKD amount=500
2024-04-24T10:00  trade id=T1 series={HSI} buyer=ALFA/one seller=BRAVO quantity=1 price=17000
2024-04-24T10:30  trade id=T2 series={HHI} buyer=ALFA/one seller=BRAVO quantity=2 price=6000
2024-04-24T10:45  trade id=T3 series={MHI} buyer=ALFA/one seller=BRAVO quantity=3 price=17000
                  trade id=X1 series={HSI} buyer=XRAY/secret seller=YANKEE quantity=9 price=17000
2024-04-24T11:03  trade id=T4 series={HSI} buyer=XRAY/one seller=YANKEE quantity=4 price=17000
2024-04-24T21:00  close_day carry=true
2024-04-24T22:00  trade id=T5 series={HSI} buyer=ALFA/one seller=BRAVO quantity=5 price=17000
2024-04-25T21:00  price series={HSI} price=17010
                  close_day carry=true
2024-04-25T15:00  trade id=LATE series={HHI} buyer=ALFA seller=BRAVO quantity=7 price=6000 reported_at=2024-04-26T09:30
2024-04-26T21:00  close_day carry=true
2024-04-29T10:00  trade id=T6 series={HSI} buyer=BRAVO seller=ALFA/one quantity=2 price=17010
"""


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    book = Book(tmp_path_factory.mktemp("days") / "days.db")
    book.load(DAYS)
    yield book
    book.ledger.close()


@pytest.fixture(scope="module")
def served(days):
    return Served(days.ledger, days.db)


def trades(days, **filters):
    return sorted({row["trade"] for row in days.ledger.contracts(**filters)})


def test_a_regulators_question_has_one_answer_by_each_way_of_asking(days, served, capsysbinary):
    asked = {"client": "client one", "series": [HSI, HHI]}
    since, until = "2024-04-24T10:30", "2024-04-24T11:03"
    assert lines(days.ledger.contracts(**asked, first=since, last=until), "trade buyer") == [
        "T2 ALFA/one",
        "T4 XRAY/one",
    ]
    flags = ["--client", "client one", "--series", HSI, "--series", HHI, "--from", since, "--to", until]
    assert main(["contracts", str(days.db), *flags, "--format", "json"]) == 0
    printed = json.loads(capsysbinary.readouterr().out)
    assert [row["trade"] for row in printed["rows"]] == ["T2", "T4"]
    reply = served.client("auditor").get("/api/contracts", query_string=asked | {"from": since, "to": until})
    assert reply.json == printed


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"product": "hsi", "participant": "ALFA"}, "T1 T5 T6"),
        ({"product": ["HHI", "MHI"]}, "LATE T2 T3"),
        ({"product": "HSI", "series": [HHI, MHI]}, ""),
        ({"account": ["ALFA", "XRAY/secret"]}, "LATE X1"),
        ({"account": ["ALFA", "XRAY/secret"], "participant": ["XRAY", "YANKEE"]}, "X1"),
        ({"client": "Client One", "participant": "XRAY"}, "T4"),
        ({"trade": ["T1", "T2", "T1"], "series": HHI}, "T2"),
        ({"first": "2024-04-25", "last": date(2024, 4, 25)}, "LATE T5"),
        ({"first": "2024-04-24T11:03", "last": "2024-04-24"}, "T4"),
        ({"first": "2024-04-24T11:04", "last": datetime(2024, 4, 24, 22)}, "T5"),
        ({"first": "2024-04-24T02:45Z", "last": "2024-04-24T10:45"}, "T3 X1"),
        ({"first": "2024-04-26"}, "T6"),
    ],
)
def test_filters_combine_and_a_repeated_one_means_any(days, filters, expected):
    assert trades(days, **filters) == expected.split()
    novations = days.ledger.history(topic="trade.novated", **filters)
    assert sorted(row["command"] for row in novations) == expected.split()


@pytest.mark.parametrize(
    ("view", "name", "values"),
    [
        *((name, "participant", ["ALFA", "XRAY"]) for name in VIEWS if "participant" in VIEWS[name].filters),
        *((name, "series", [HSI, HHI]) for name in VIEWS if "series" in VIEWS[name].filters),
        *((name, "product", ["HSI", "HHI"]) for name in VIEWS if "product" in VIEWS[name].filters),
        ("postings", "kind", ["deposit", "fee"]),
        ("explain", "kind", ["fee", "call", "position", "margin"]),
        ("obligations", "status", ["overdue", "settled"]),
        ("history", "topic", ["price.", "day.closed", "trade.nov"]),
    ],
)
def test_two_values_give_the_rows_of_each(days, view, name, values):
    def found(value):
        return {str(row) for row in days.ledger.view(view, **{name: value})}

    assert found(values) == set().union(*map(found, values))


@pytest.mark.parametrize("view", ["postings", "explain", "history"])
@pytest.mark.parametrize("whose", [{}, {"participant": "ALFA"}, {"product": "HHI"}])
def test_a_range_is_what_remains_of_all_rows(days, view, whose):
    every = days.ledger.view(view, **whose).rows
    of_days = days.ledger.view(view, first="2024-04-25", last="2024-04-26", **whose).rows
    assert of_days == [row for row in every if "2024-04-25" <= str(row["day"]) <= "2024-04-26"] != []
    of_times = days.ledger.view(view, first="2024-04-24T21:00", last="2024-04-25T15:00", **whose).rows
    assert of_times == [row for row in every if "2024-04-24 21:00" <= f"{row['at']:%F %R}" <= "2024-04-25 15:00"] != []


def test_a_range_chooses_prices_by_day_and_obligations_by_when_they_were_raised(days):
    assert lines(days.ledger.prices(series=HSI, first="2024-04-25", last="2024-04-25"), "price") == ["17010"]
    raised = {row["id"] for row in days.ledger.obligations(day="2024-04-24")}
    every = days.ledger.obligations().rows
    assert days.ledger.obligations(last="2024-04-24").rows == [row for row in every if row["id"] in raised] != []
    assert days.ledger.obligations(first="2024-04-25").rows == [row for row in every if row["id"] not in raised] != []


def test_holdings_have_a_row_for_each_clearing_day_that_the_ledger_has_reached(days):
    answer = days.ledger.positions(account="ALFA/one", series=HSI, first="2024-04-01", last="2024-05-31")
    assert answer.columns[0] == "day"
    assert lines(answer, "day net") == ["2024-04-24 1", "2024-04-25 6", "2024-04-26 6", "2024-04-29 4"]  # 1, +5, -2
    assert answer.notes == ("the ledger has not gone beyond 2024-04-29, so later days have no rows",)


def test_a_time_cuts_the_last_day_short(days):
    def nets(**span):
        return lines(days.ledger.positions(account="ALFA/one", series=HSI, **span), "day net")

    assert nets(first="2024-04-25T21:01", last="2024-04-29T09:59") == ["2024-04-26 6", "2024-04-29 6"]
    assert nets(last="2024-04-24T21:30") == ["2024-04-24 1", "2024-04-25 1"]
    assert nets(first="2024-04-24", at="2024-04-24T22:00") == ["2024-04-24 1", "2024-04-25 6"]


@pytest.mark.parametrize("view", [name for name, view in VIEWS.items() if view.daily])
def test_each_day_of_a_range_is_what_that_day_gives(days, view):
    each_day = (date(2024, 4, number) for number in (24, 25, 26))
    expected = [{"day": day} | row for day in each_day for row in days.ledger.view(view, day=day)]
    assert days.ledger.view(view, last="2024-04-28").rows == expected


def test_a_warning_is_in_a_range_while_it_is_in_force(book):
    book.load("""
        2024-04-24T23:00  warning kind=black_rain state=issued
        2024-04-25T02:00  warning kind=black_rain state=cancelled
    """)
    starts = ("2024-04-25", "2024-04-25T02:00", "2024-04-25T02:01")
    assert [len(book.ledger.warnings(first=each)) for each in starts] == [1, 1, 0]
    assert [len(book.ledger.warnings(last=each)) for each in ("2024-04-23", "2024-04-24")] == [0, 1]


def test_a_clients_money_is_noted_if_it_is_shared(book):
    book.load("""
        2024-04-24T09:00  admit participant=A
                          open_account account=A/own kind=individual client=Own
                          open_account account=A/mm kind=market_maker client=Shared
    """)
    assert book.ledger.balances(client="Own").notes == ()
    assert "A/house also holds the money of other accounts" in book.ledger.balances(client="Shared").notes[0]


@pytest.mark.parametrize("top", [None, 3, 9])
def test_sorting_is_stable_with_empty_cells_last(top):
    rows = [{"place": place, "value": value} for place, value in enumerate([2, None, 10, 0, "", 2])]
    assert [row["place"] for row in in_order(rows, "value", top=top)] == [3, 0, 5, 2, 1, 4][:top]
    assert [row["place"] for row in in_order(rows, "value", descending=True, top=top)] == [2, 0, 5, 3, 1, 4][:top]


def test_a_page_is_cut_from_the_sorted_rows(days):
    largest = days.ledger.positions(series=HSI, at="2024-04-24T11:03", sort="long", descending=True, limit=2, offset=1)
    assert lines(largest, "account long") == ["XRAY/one 4", "ALFA/one 1"]  # after XRAY/secret's 9
    newest = days.ledger.history(sort="seq", descending=True, limit=2, offset=1)
    assert [row["seq"] for row in newest] == [days.seq - 1, days.seq - 2]


@pytest.mark.parametrize("view", ["explain", "history", "loads", "parameters", "products"])
def test_a_column_of_any_type_sorts(days, view):
    narrow = {"participant": "ALFA"} if "participant" in VIEWS[view].filters else {}
    every = days.ledger.view(view, **narrow)
    assert all(len(list(in_order(every, column))) == len(every) > 0 for column in every.columns)


@pytest.mark.parametrize(
    ("view", "filters", "said"),
    [
        ("accounts", {"first": "2024-04-24"}, "takes no range"),
        ("balances", {"product": "HSI"}, "no such filter"),
        ("positions", {"first": "2024-04-25", "last": "2024-04-24"}, "before it starts"),
        ("positions", {"first": "2024-04-24T11:00", "last": "2024-04-24T10:00"}, "before it starts"),
        ("positions", {"first": "soon"}, "not a time"),
        ("positions", {"day": "2024-04-24", "last": "2024-04-25"}, "not both"),
        ("positions", {"account": []}, "list is empty"),
        ("positions", {"account": ["ALFA", 7]}, "must be text"),
        ("positions", {"account": ["ALFA", "NOBODY"]}, "not a participant"),
        ("positions", {"client": "Nobody"}, "no account is kept"),
        ("positions", {"sort": "day"}, "no column day"),
        ("positions", {"descending": True}, "which column"),
        ("explain", {"kind": "margin", "first": "2024-04-24"}, "not over a range"),
        ("obligations", {"status": ["open", "late"]}, "late is not one of"),
    ],
)
def test_what_cannot_apply_is_refused(days, view, filters, said):
    with pytest.raises(Refusal, match=said):
        days.ledger.view(view, **filters)


def test_what_was_once_ignored_in_silence_has_a_note(days):
    answer = days.ledger.balances(series=HSI)
    assert answer.rows == days.ledger.balances().rows
    assert answer.notes == ("series does not apply to balances, so that filter was ignored",)
    assert days.ledger.positions(product="HS%").notes == ("there is no product HS%",)


def test_a_second_value_never_replaces_the_first_in_silence(days, served, capsys):
    assert main(["positions", str(days.db), "--limit", "9", "--limit", "1", "--format", "json"]) == 0
    printed = capsys.readouterr()
    assert len(json.loads(printed.out)["rows"]) == 1
    assert "warning: --limit was given twice" in printed.err
    assert main(["positions", str(days.db), "--limit", "1", "--limit", "1"]) == 0
    assert capsys.readouterr().err == ""
    with pytest.raises(SystemExit, match="2"):
        main(["positions", str(days.db), "--sort", "long", "--sort", "short"])
    client = served.client("auditor")
    reply = client.get("/api/positions?limit=1&limit=9").json
    assert len(reply["rows"]) == 1
    assert "limit was given twice" in reply["notes"][0]
    assert client.get("/api/positions?to=2024-04-24&to=2024-04-25").status_code == 400


def test_diff_replay_reconcile_and_statement_take_repeats_or_refuse_them(days, tmp_path):
    ledger, two = days.ledger, ["ALFA/one", "XRAY/one"]
    changed = ledger.diff(
        "positions", {"at": "2024-04-24T10:00"}, at="2024-04-24T12:00", account=two, series=[HSI, HHI]
    )
    assert lines(changed, "account series after", column="net") == [f"ALFA/one {HHI} 2", f"XRAY/one {HSI} 4"]
    assert {row["account"] for row in ledger.replay(without=["T1", "T4"], account=two)} == set(two)
    file = tmp_path / "theirs.csv"
    file.write_text(f"account,series,net\nXRAY/one,{HSI},4\n")
    assert lines(ledger.reconcile(file, account=["XRAY/one", "XRAY/secret"]), "account") == ["XRAY/secret"]
    with pytest.warns(UserWarning, match="series does not apply to replay"):
        ledger.replay(series=HSI)
    for refused in (
        lambda: ledger.diff("positions", {"day": "2024-04-24"}, first="2024-04-24"),
        lambda: ledger.replay(first="2024-04-24T12:00"),
        lambda: ledger.reconcile(file, sort="account"),
        lambda: ledger.statement(["ALFA", "XRAY"], "2024-04-24"),
    ):
        with pytest.raises(Refusal, match=r"no range|give a date|cannot be sorted|only one"):
            refused()


@pytest.mark.parametrize("name", [name for name, view in VIEWS.items() if "account" in view.filters])
def test_no_filters_show_a_participant_anothers_rows(served, name):
    client, view = served.client("ALFA"), VIEWS[name]
    choices = {
        "client": "Client One",
        "product": ["HSI", "HHI"],
        "series": [HSI, MHI],
        "trade": ["T1", "X1"],
        "kind": ["fee", "call", "margin", "position"],
        "topic": ["trade.", "account.", "position."],
        "first": "2024-04-26",
        "sort": view.columns.split()[0],
    }
    for pair in itertools.combinations([each for each in choices if each in view.filters], 2):
        reply = client.get(f"/api/{name}", query_string={each: choices[each] for each in pair})
        assert reply.status_code in (200, 400, 404), reply.text
        assert not any(other in reply.text for other in ("XRAY", "YANKEE", "Secret")), pair
    for query in ("account=ALFA&account=XRAY/one", "participant=ALFA&participant=XRAY"):
        assert client.get(f"/api/{name}?{query}").status_code == 403


def test_a_participant_finds_its_own_client_and_learns_nothing_of_anothers(served):
    client = served.client("ALFA")
    assert [row["account"] for row in client.get("/api/accounts?client=Client+One").json["rows"]] == ["ALFA/one"]
    real, invented = (client.get(f"/api/accounts?client={each}") for each in ("Secret", "Nobody"))
    assert real.text.replace("Secret", "Nobody") == invented.text


@pytest.mark.parametrize("name", ["陳\ue000", "a\u00adb"], ids=["private use", "soft hyphen"])
def test_a_name_that_python_calls_unprintable_can_be_asked_about(book, name):
    admissions = [{"type": "admit", "at": "2024-04-24T08:00", "participant": each} for each in (name, "B")]
    terms = {"series": "HSI-2024-05", "buyer": name, "seller": "B", "quantity": 2, "price": 17000}
    trade = {"type": "trade", "id": name, "at": "2024-04-24T10:00", **terms}
    book.ledger.submit(*admissions, trade)
    assert book.ledger.submit(trade).repeated == 1
    assert [row["net"] for row in book.ledger.positions(participant=name).rows] == [2]
    assert [row["trade"] for row in book.ledger.contracts(trade=name, account="B").rows] == [name]
    assert len(book.ledger.history(trade=name).rows) == 2
