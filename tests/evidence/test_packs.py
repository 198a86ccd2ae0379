"""A regulator's pack: what it holds, and what both verifiers catch."""

import json
import random
import sqlite3
from contextlib import closing

import pytest
from audit_story import FUTURE, OPENING, tell
from journal import cell
from packing import agreed, files_in, resigned, script, statement, table, without, write

from ledger import Refusal, keygen, verify_pack
from ledger.cli import main

SUBJECTS = [
    {"participant": "ALFA"},
    {"participant": "NOVA"},
    {"account": "BRAVO/house"},
    {"account": "ALFA/omnibus"},
    {"series": FUTURE},
    {"trade": "T5"},
]
RANGES = [(None, None), (23, 23), (24, 24), (24, 25), (25, 26), (27, 28), (29, 30)]


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packs")
    book = tell(folder / "story.db")
    book.key, book.public = keygen(folder / "house")
    yield book
    book.ledger.close()


@pytest.fixture
def pack(tmp_path):
    return tmp_path / "pack.zip"


@pytest.fixture
def make(story, pack):
    def make(first=24, last=25, book=story, **filters):
        first, last = (each and f"2024-04-{each}" for each in (first, last))
        book.ledger.reconstruct(key=story.key, out=pack, first=first, last=last, **filters or SUBJECTS[0])
        return files_in(pack)

    return make


@pytest.fixture
def faults(story, pack):
    def faults(files=None):
        if files:
            write(pack, files)
        return {each.check: each.detail for each in agreed(pack, story.public).checks if not each.passed}

    return faults


@pytest.mark.parametrize("subject", SUBJECTS, ids=str)
@pytest.mark.parametrize("known_at", [None, "2024-04-24T21:00", "2024-04-25T10:00"])
def test_a_pack_verifies_and_closes_on_the_ledgers_own_positions(story, make, faults, subject, known_at):
    for first, last in RANGES if known_at is None else RANGES[2:5]:
        files = make(first, last, known_at=known_at, **subject)
        assert faults() == {}
        if "trade" not in subject:
            day = last and f"2024-04-{last}"
            held = story.rows("positions", "account series long short", day=day, known_at=known_at, **subject)
            closing = statement(files)["closing"]["positions"]
            assert [" ".join(map(cell, each)) for each in closing] == held
        if "series" not in subject:
            assert [name for name, each in files.items() if b"XRAY" in each or b"YANKEE" in each] == []


def test_a_pack_holds_no_money_of_the_counterparty_or_of_an_ncps_clearer(make):
    for participant, mark in (("ALFA", b"account/BRAVO"), ("ALFA", b"seal/BRAVO"), ("NOVA", b"ALFA/house")):
        assert [name for name, each in make(None, None, participant=participant).items() if mark in each] == []


def test_a_pack_tells_the_days_as_known_now_and_as_decided_then(make):
    files = make()
    assert table(files, "opening", "item long amount") == [f"{FUTURE} 3 -", "HKD - 276218.38"]
    assert table(files, "positions", "day account net price marked_at") == [
        "2024-04-24 ALFA/NOVA 2 17110 17100",
        "2024-04-24 ALFA/house 1 17110 17100",
        "2024-04-25 ALFA/NOVA 2 17300 17300",
        "2024-04-25 ALFA/house 1 17300 17300",
    ]
    assert table(files, "cash", "account margin called deposited")[:2] == [
        "ALFA/NOVA 200000.00 210021.08 0.00",
        "ALFA/house 700000.00 0.00 1000000.00",
    ]
    assert table(files, "trades", "trade cancelled") == ["T2 false", "T3 false", "T4 false", "T5 true", "LATE false"]
    assert table(files, "corrections", "command by") == ["LATE dave", "K1 erin", "P2b frank"]
    assert b"keyed twice" in files["report.html"]


def test_a_pack_knows_nothing_that_came_after_its_point(story, make):
    files = make(24, 24, account="ALFA", known_at=story.before_corrections)
    assert table(files, "positions", "net price") == ["7 17100"]
    assert table(files, "corrections", "command") == []


def test_the_packs_database_has_the_same_figures_as_exact_text(make, tmp_path):
    (tmp_path / "pack.sqlite").write_bytes(make()["pack.sqlite"])
    with closing(sqlite3.connect(tmp_path / "pack.sqlite")) as db:
        assert db.execute("SELECT long, amount FROM opening").fetchall() == [(3, None), (None, "276218.38")]


def test_packs_verify_over_transfers_adjustments_and_an_expiry(book, make, faults):
    book.load(f"""{OPENING}
        2024-04-24T10:00  trade id=E1 series=HSI-2024-04 buyer=ALFA/daily seller=BRAVO/omnibus quantity=2 price=17000
                          trade id=E2 series=HSI-2024-04-17000-C buyer=ALFA seller=BRAVO quantity=2 price=100
        2024-04-24T11:00  transfer_position id=M1 series={FUTURE} from=ALFA to=BRAVO long=1
                          accept transfer=M1
                          give_up id=G1 trade=E2 side=sell to=XRAY
                          take_up transfer=G1
        2024-04-24T21:00  price series=HSI-2024-04 price=17100
                          price series=HSI-2024-04-17000-C price=150
                          close_day carry=true
        2024-04-25T21:00  close_day carry=true
        2024-04-26T21:00  close_day carry=true
        2024-04-29T21:00  price series=HSI-2024-04 price=17842 final=true
                          close_day carry=true
    """)
    accounts = [{"account": "ALFA/daily"}, {"account": "ALFA/sink"}, {"participant": "XRAY"}, {"trade": "E2"}]
    for subject in [*accounts, {"series": "HSI-2024-04"}, {"series": "HSI-2024-04-17000-C"}, SUBJECTS[0]]:
        for days in ((24, 24), (25, 29)):
            files = make(*days, book, **subject)
            assert faults() == {}
    assert b"XRAY" not in make(None, None, book)["events.jsonl"]
    assert table(files, "closing", "account item")[0] == f"ALFA/NOVA {FUTURE}"


def test_the_command_line_makes_and_verifies_a_pack_with_the_right_key_only(story, pack, tmp_path, capsysbinary):
    assert main(["reconstruct", str(story.db), "--trade", "T1", "--key", str(story.key), "--out", str(pack)]) == 0
    assert main(["verify", str(pack), "--public-key", str(story.public)]) == 0
    assert main(["verify", str(pack), "--public-key", str(keygen(tmp_path / "other")[1])]) == 1
    assert b"not by the key given" in capsysbinary.readouterr().err


def test_a_pack_is_tied_to_a_checkpoint_of_the_same_tree(story, make, pack, tmp_path):
    story.ledger.checkpoint(key=story.key, out=tmp_path / "checkpoint")
    for known_at, passed in ((None, True), (story.before_corrections, False)):
        make(participant="ALFA", known_at=known_at)
        assert agreed(pack, story.public, tmp_path / "checkpoint").passed is passed


@pytest.mark.parametrize(
    ("filters", "cause"),
    [
        ({"trade": "NONE"}, "no trade"),
        ({"series": "HSI-2024-09"}, "no series"),
        ({"known_at": None}, "a pack is for"),
        ({"first": 25, "last": 24}, "before it starts"),
    ],
)
def test_a_pack_of_nothing_is_refused(make, pack, filters, cause):
    with pytest.raises(Refusal, match=cause):
        make(**filters)
    assert not pack.exists()


def test_any_altered_missing_or_added_file_is_named(make, faults):
    files = make()
    for name in files.keys() - {"manifest.json"}:
        assert faults(files | {name: files[name][:-1] + b"?"}) == {"files": f"{name} was altered"}
        assert faults({each: files[each] for each in files if each != name}) == {"files": f"{name} is missing"}
    assert faults(files | {"extra.txt": b""}) == {"files": "extra.txt is not in the manifest"}
    with pytest.raises(Refusal, match="altered after it was signed"):
        faults(files | {"manifest.json": files["manifest.json"].replace(b"2024-04-25", b"2024-04-26")})


def test_signing_an_unchanged_pack_again_does_no_harm(story, make, faults):
    assert faults(resigned(make(), story.key)) == {}


@pytest.mark.parametrize(
    ("name", "old", "new", "check"),
    [
        ("events.jsonl", b"17120", b"17121", "proofs"),
        ("events.jsonl", b'"proof":["', b'"proof":["' + b"0" * 64 + b'","', "proofs"),
        ("events.jsonl", b'"version":1', b'"version":9', "proofs"),
        ("positions.csv", b",2,0,2,", b",2,0,3,", "figures"),
        ("opening.csv", b"276218.38", b"276218.39", "figures"),
        ("closing.csv", b",2,0,", b",3,0,", "figures"),
        ("postings.csv", b"1000000", b"1000001", "figures"),
        ("trades.csv", b"true", b"false", "figures"),
        ("trades.csv", b"17120", b"17121", "figures"),
        ("prices.csv", b"17300", b"17301", "figures"),
    ],
)
def test_an_alteration_is_caught_even_when_signed_again(story, make, faults, name, old, new, check):
    files = make()
    assert list(faults(resigned(files | {name: files[name].replace(old, new, 1)}, story.key))) == [check]


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("cash.csv", b"210021.08", b"0.00", "cash.csv"),
        ("positions.csv", b"17110", b"17111", "the prices in positions.csv"),
        ("trades.csv", b"dave", b"erin", " by,"),
    ],
)
def test_what_only_verify_catches_is_named_by_the_script(story, make, pack, name, old, new, named):
    files = make()
    write(pack, resigned(files | {name: files[name].replace(old, new, 1)}, story.key))
    assert [each.check for each in verify_pack(pack, story.public).checks if not each.passed] == ["figures"]
    status, printed = script(pack, story.public)
    assert status == 0 and named in printed.splitlines()[-1]


def test_false_closing_figures_are_caught_even_when_signed_again(story, make, faults):
    assert list(faults(resigned(make(), story.key, closing={"positions": [], "balances": []}))) == ["figures"]


@pytest.mark.parametrize("subject", [SUBJECTS[0], SUBJECTS[2], SUBJECTS[4]], ids=str)
def test_any_one_of_the_subjects_events_left_out_is_caught(story, make, faults, subject):
    files = make(**subject)
    for event in map(json.loads, files["events.jsonl"].splitlines()):
        is_public = event["topic"].startswith("price.") and "series" not in subject
        is_in_range = "2024-04-24" <= json.loads(event["state"])["event"]["day"] <= "2024-04-25"
        if is_in_range and not is_public and event["topic"] != "day.closed/1":
            forged = resigned(without(files, event.__eq__), story.key)
            assert "completeness" in faults(forged), event["stream"]


def test_two_trades_that_cancel_each_other_cannot_be_left_out(story, make, faults):
    forged = without(make(), lambda event: event["stream"] in ("trade/T3", "trade/T4"))
    assert "ALFA/house for 2024-04-24" in faults(resigned(forged, story.key))["completeness"]


def test_leaving_out_the_seals_too_does_not_hide_an_omission(story, make, faults):
    files = make(23, 25, account="ALFA")
    forged = without(files, lambda event: event["stream"].startswith(("trade/T3", "trade/T4", "seal/")))
    assert "seal of ALFA/house is left out" in faults(resigned(forged, story.key))["completeness"]


def test_an_account_cannot_be_dropped_from_a_participants_pack(story, make, faults):
    files = make()
    scope = statement(files)["scope"]
    scope["subjects"].remove("ALFA/NOVA")
    forged = resigned(without(files, lambda event: "ALFA/NOVA" in event["stream"]), story.key, scope=scope)
    assert "ALFA/NOVA" in faults(forged)["completeness"]


def test_a_gap_in_a_trades_own_events_is_caught(story, make, faults):
    forged = without(make(trade="T5"), lambda event: event["topic"] == "trade.novated/1")
    assert "trade T5" in faults(resigned(forged, story.key))["completeness"]


def test_an_oversized_or_foreign_zip_is_refused_before_it_is_unpacked(make, faults):
    files = make()
    for content, cause in (
        (files | {"events.jsonl": bytes(20 << 20)}, "too large"),
        (files | {str(each): b"" for each in range(70)}, "at most 64 files"),
        ({"letter.txt": b"Dear Sir"}, "not a pack"),
    ):
        with pytest.raises(Refusal, match=cause):
            faults(content)


def test_a_damaged_zip_passes_only_if_its_contents_are_whole(story, make, pack):
    files, whole, dice = make(trade="T1"), pack.read_bytes(), random.Random(1)
    places = [*dice.sample(range(len(whole)), 60), *dice.sample(range(len(whole) - 800, len(whole)), 120)]
    flipped = [whole[:at] + bytes([whole[at] ^ dice.randrange(1, 256)]) + whole[at + 1 :] for at in places]
    for content in [b"", whole[:100], whole[:-30], *flipped]:
        pack.write_bytes(content)
        try:
            passed = verify_pack(pack, story.public).passed
        except Refusal:
            passed = False
        if script(pack, story.public)[0] == 0 or passed:
            assert files_in(pack) == files
