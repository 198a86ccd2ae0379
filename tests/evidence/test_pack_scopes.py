"""Packs of several subjects, of some series, and of a range of times."""

import re

import pytest
from audit_story import CORRECTIONS, FUTURE, LAST_DAYS, OPENING, SECOND_DAY
from journal import Book, cell
from packing import agreed, files_in, resigned, statement, table, without, write

from ledger import Refusal, keygen
from ledger.cli import main

JUNE, MINI = "HSI-2024-06", "MHI-2024-05"
MORE = f"""
2024-04-24T08:00  deposit account=ALFA asset=HKD amount=9000000
2024-04-24T08:00  open_account account=ALFA/chan kind=individual client="Chan, Tai Man"
2024-04-24T10:29  trade id=J1 series={JUNE} buyer=ALFA seller=BRAVO quantity=10 price=17200
2024-04-24T10:30  trade id=J2 series={JUNE} buyer=ALFA seller=BRAVO quantity=20 price=17210
                  trade id=M1 series={MINI} buyer=ALFA seller=BRAVO quantity=30 price=17100
                  trade id=J3 series={JUNE} buyer=ALFA/chan seller=BRAVO quantity=40 price=17220
                  trade id=J4 series={JUNE} buyer=XRAY seller=YANKEE quantity=50 price=17220
"""
QUESTION = {"account": "ALFA", "series": [FUTURE, JUNE], "first": "2024-04-24T10:30", "last": "2024-04-24T11:03"}


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scopes")
    book = Book(folder / "story.db")
    second_day = SECOND_DAY.replace("2024-04-24T09:00", MORE + "2024-04-24T10:45")
    journal = OPENING + second_day + CORRECTIONS + LAST_DAYS
    book.load(journal.replace("close_day", "close_day carry=true"))
    book.key, book.public = keygen(folder / "house")
    book.pack = folder / "pack.zip"
    yield book
    book.ledger.close()


def make(story, **scope):
    story.ledger.reconstruct(key=story.key, out=story.pack, **scope)
    assert agreed(story.pack, story.public).passed
    return files_in(story.pack)


def completeness(story):
    return next(each for each in agreed(story.pack, story.public).checks if each.check == "completeness")


def test_one_account_in_two_series_between_two_times(story):
    files = make(story, **QUESTION)
    # J1 is a minute early, M1 of another series, J3 of another account, and LATE happened at 15:00.
    assert table(files, "trades", "trade") == ["J2", "T3", "T4", "T5"]
    assert table(files, "opening", "item long") == [f"{FUTURE} 3", f"{JUNE} 10"]
    # 3 + 1 - 1, and T5 is cancelled; 10 + 20.
    assert table(files, "closing", "item long") == [f"{FUTURE} 3", f"{JUNE} 30"]
    assert table(files, "corrections", "command") == ["K1"]
    assert sorted(set(table(files, "events", "command"))) == ["J2", "K1", "T3", "T4", "T5"]
    assert table(files, "cash", "account") == []
    assert b"XRAY" not in files["events.jsonl"] and MINI.encode() not in files["report.html"]
    assert completeness(story).detail.startswith(
        f"for account ALFA/house, series {FUTURE} or {JUNE}, from 2024-04-24 10:30 up to 2024-04-24 11:03,"
        " on clearing day 2024-04-24: every event sealed"
    )


@pytest.mark.parametrize(
    ("scope", "trades"),
    [
        ({"participant": ["NOVA", "XRAY"]}, "X1 T2 J4"),
        ({"participant": "ALFA", "product": "mhi"}, "M1"),
        ({"participant": "ALFA", "account": ["NOVA", "BRAVO"]}, "T2"),
        ({"client": "Chan, Tai Man"}, "J3"),
        ({"series": [JUNE, MINI]}, "J1 J2 M1 J3 J4"),
        ({"series": [JUNE, MINI], "product": "MHI"}, "M1"),
        ({"product": "HSI", "last": "2024-04-24T10:29"}, "T1 X1 T2 J1"),
        ({"trade": ["T1", "J4"]}, "T1 J4"),
        ({"trade": ["T1", "J4", "J1"], "account": "ALFA", "series": JUNE}, "J1"),
        ({"account": "NOVA", "first": "2024-04-23T21:30", "last": "2024-04-23T23:00"}, "T2"),  # of the next day
        ({"account": "ALFA", "first": "2024-04-26", "last": "2024-04-26T23:00"}, "T6"),  # of the next week
        ({"account": "ALFA", "first": "2024-04-24T11:01", "last": "2024-04-24"}, "LATE"),
    ],
    ids=str,
)
def test_filters_combine_and_repeat(story, scope, trades):
    files = make(story, **scope)
    assert table(files, "trades", "trade") == trades.split()
    assert statement(files)["scope"]["kind"] == "selection"  # which release 1 refuses
    if scope.keys() & {"account", "client"}:
        assert b"YANKEE" not in files["events.jsonl"]


@pytest.mark.parametrize(
    "scope", [{"participant": "ALFA"}, {"account": ["BRAVO", "NOVA"]}, {"product": "HSI"}], ids=str
)
def test_a_range_of_times_opens_and_closes_on_the_ledgers_own_figures(story, scope):
    for first, last in [("23T22:01", "24T21:00"), ("24T15:01", "25T09:45"), ("26T21:01", "26T23:00")]:
        manifest = statement(make(story, first=f"2024-04-{first}", last=f"2024-04-{last}", **scope))
        for end, moment in (("opening", first), ("closing", last)):
            held = {name: [" ".join(map(cell, row)) for row in rows] for name, rows in manifest[end].items()}
            asked = {"at": f"2024-04-{moment}", **scope}
            assert held["positions"] == story.rows("positions", "account series long short", **asked)
            if "product" not in scope:
                balances = story.ledger.view("balances", **asked).rows
                assert manifest[end]["balances"] == [
                    [row["account"], row["asset"], str(row["amount"])] for row in balances
                ]


@pytest.mark.parametrize(
    ("scope", "limit"),
    [({"client": "Chan, Tai Man"}, "client has no other account"), ({"product": "HSI"}, "product has no other series")],
)
def test_the_verdict_says_what_no_seal_shows(story, scope, limit):
    make(story, **scope)
    assert limit in completeness(story).detail


def test_one_subject_on_whole_days_keeps_the_scope_that_release_1_reads(story):
    scope = statement(make(story, account=["ALFA"], first="2024-04-24", last="2024-04-25"))["scope"]
    days = {"first": "2024-04-24", "last": "2024-04-25"}
    assert scope == {"kind": "account", "name": "ALFA/house", "subjects": ["ALFA/house"], **days}


def test_a_narrowed_pack_cannot_hide_an_event_or_claim_more(story):
    files = make(story, **QUESTION)
    scope = statement(files)["scope"]
    chosen = scope["selection"]
    wider = [
        scope | {"kind": "account", "name": "ALFA/house"},
        scope | {"subjects": []},
        scope | {"first": "2024-04-23"},
        scope | {"last": "2024-04-25"},
        scope | {"selection": chosen | {"accounts": ["ALFA/house", "ALFA/chan"]}},
        scope | {"selection": chosen | {"series": [FUTURE, JUNE, MINI]}},
        scope | {"selection": chosen | {"start": "2024-04-24T10:00:00+08:00"}},
    ]
    forgeries = [resigned(files, story.key, scope=each) for each in wider]
    forgeries.append(resigned(without(files, lambda event: event["stream"] == "trade/J2"), story.key))
    for forged in forgeries:
        write(story.pack, forged)
        assert not agreed(story.pack, story.public).passed, statement(forged)["scope"]


@pytest.mark.parametrize(
    ("scope", "cause"),
    [
        ({"participant": "ALFA", "account": "BRAVO"}, "no account passes"),
        ({"participant": ["ALFA", "HKCC"]}, "no participant HKCC"),
        ({"account": "ALFA", "series": [FUTURE, "HSI-2024-09"]}, "no series HSI-2024-09"),
        ({"account": "ALFA", "product": "HIS"}, "no product HIS"),
        ({"product": "HHI"}, "no series of HHI"),
        ({"series": JUNE, "product": "MHI"}, "none of the series"),
        ({"trade": "J4", "account": "ALFA"}, "none of the trades"),
        ({"trade": ["T1", "T9"]}, "no trade T9"),
    ],
)
def test_a_scope_with_a_slip_in_it_is_refused(story, scope, cause):
    with pytest.raises(Refusal, match=cause):
        make(story, **scope)


def test_the_command_line_takes_the_same_scope(story):
    expected = statement(make(story, **QUESTION))["scope"]
    scope = f"--account ALFA --series {FUTURE} --series {JUNE} --from 2024-04-24T10:30 --to 2024-04-24T11:03".split()
    story.pack.unlink()
    assert main(["reconstruct", str(story.db), *scope, "--key", str(story.key), "--out", str(story.pack)]) == 0
    assert statement(files_in(story.pack))["scope"] == expected


def test_the_reports_contents_lead_to_every_section(story):
    report = make(story, participant="ALFA")["report.html"].decode()
    sections = re.findall(r'<h2 id="(\w+)">\d', report)
    assert re.findall(r'href="#(\w+)"', report) == sections and "cash" in sections
