"""An upgrade brings in the catalogue, and leaves closed days and the house's own settings alone.

The catalogue's HSI future has a size of 50 and a fee of 10, and `call.due` is 09:15.
"""

import json
import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from journal import cell
from older import catalogue, holidays, older_book, parameter, terms, without

from ledger import Ledger, keygen, verify_pack
from ledger.cli import main
from ledger.model.calendar import BankHolidaysPublished, CalendarPublished
from ledger.model.provenance import RELEASE
from ledger.store import snapshots

OPENING = "2024-04-22T08:00 admit participant=A\n admit participant=B"
MONDAY = """
2024-04-22T10:00  trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=2 price=17000
2024-04-22T19:00  price series=HSI-2024-05 price=17000
                  close_day
"""
TUESDAY_TRADE = "2024-04-23T10:00 trade id=T2 series=HSI-2024-05 buyer=A seller=B quantity=1 price=17000"
TUESDAY_CLOSE = "2024-04-23T19:00 price series=HSI-2024-05 price=17000\n close_day"
OLD_FEE = terms("HSI", fee=Decimal(7), levy=Decimal(0))
NO_LEVY = terms("HSI", levy=Decimal(0))
NO_TECH = without("HTI", "PTE")
EASTER_MONDAY, LABOUR_DAY = date(2024, 4, 1), date(2024, 5, 1)


@pytest.fixture
def older(tmp_path):
    books = []

    def make(*edits, journal=OPENING + MONDAY, db=None):
        books.append(older_book(db or tmp_path / f"old{len(books)}.db", *edits))
        if journal:
            books[-1].load(journal)
        return books[-1]

    yield make
    for book in books:
        book.require_sound()
        book.ledger.close()


def told(answer, name):
    columns = ("field", "old", "new", "since", "outcome")
    return [" | ".join(cell(row[each]) for each in columns) for row in answer.rows if row["name"] == name]


def market(ledger):
    return snapshots.state_at(ledger._books.log, ledger.head().known_at).market


def future(book, code, columns, at):
    return book.rows("products", columns, {"product": code, "kind": "future"}, at=at)


def setting(book, name, at):
    return book.rows("parameters", "value source", {"name": name}, at=at)


def test_the_release_is_the_packages_version():
    assert tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]["version"] == RELEASE


def test_a_new_ledger_has_nothing_to_take(book):
    head = book.seq
    assert (book.ledger.upgrade().rows, book.seq) == ([], head)


def test_an_empty_ledger_ends_as_a_new_one(older, book, db):
    calendars = holidays(CalendarPublished, LABOUR_DAY), holidays(BankHolidaysPublished, date(2024, 7, 4))
    settings = parameter("call.due", "10:00"), parameter("fund.window", None), parameter("undo.hours", None)
    old = older(OLD_FEE, NO_TECH, *settings, *calendars, journal="", db=db)
    assert old.ledger.upgrade().at is None
    for part in ("products", "holidays", "half_days", "bank_holidays"):
        assert getattr(market(old.ledger), part) == getattr(market(book.ledger), part)
    for at in ("2010-01-04", "2025-01-02"):
        assert old.rows("parameters", "name value source", at=at) == book.rows("parameters", "name value source", at=at)
    assert old.ledger.upgrade().rows == []


def test_a_dry_run_shows_the_same_and_a_repeat_does_nothing(older, db):
    book = older(OLD_FEE, NO_TECH, db=db)
    before = book.ledger.head()
    planned = book.ledger.upgrade(dry_run=True)
    assert book.ledger.head() == before
    done = book.ledger.upgrade()
    assert (done.rows, done.at) == (planned.rows, before.at)
    assert "fee | 7 | 10 | 2024-04-23 | changed" in told(done, "HSI futures")
    assert (book.ledger.upgrade().rows, book.seq) == ([], done.known_at)


def test_a_new_fee_starts_after_the_last_close_and_reaches_trades_that_are_already_in(older):
    book = older(OLD_FEE)
    book.load(TUESDAY_TRADE)
    with catalogue(NO_LEVY):
        book.ledger.upgrade()
    book.load(TUESDAY_CLOSE + "\n reassess")
    fees = book.sums("postings", "day", {"kind": "fee"}, account="A")
    assert fees == {"2024-04-22": "-14", "2024-04-23": "-10"}


def test_a_new_product_is_refused_with_advice_and_then_is_listed_for_closed_days_too(older):
    book = older(NO_TECH)
    late = "2024-04-22T11:00 trade id=T3 series=HTI-2024-05 buyer=A seller=B quantity=1 price=3500"
    assert "`clearledger upgrade` brings it in" in book.refusal(late)
    assert "upgrade" not in book.refusal(late.replace("HTI", "ZZZ"))
    book.ledger.upgrade()
    book.load(late)
    assert book.rows("positions", "account net", series="HTI-2024-05", at="2024-04-22T12:00") == [
        "A/house 1",
        "B/house -1",
    ]


@pytest.mark.parametrize("fee", ["3", "7"])
def test_a_term_that_the_house_gave_is_kept_even_if_it_was_the_catalogues(older, fee):
    book = older(terms("HSI", fee=Decimal(7), tick=Decimal(5)))
    book.load(f"2024-04-22T20:00 define_product product=HSI fee={fee}")
    assert f"fee | {fee} | 10 | 2024-04-23 | kept: set by the house" in told(book.ledger.upgrade(), "HSI futures")
    assert future(book, "HSI", "fee tick", "2024-04-22") == [f"{fee} 5"]
    assert (
        future(book, "HSI", "fee tick", "2024-04-23") == future(book, "HSI", "fee tick", "2026-06-01") == [f"{fee} 1"]
    )
    assert book.ledger.upgrade().rows == []


def test_a_code_that_the_house_listed_stays_its_own(older):
    book = older(NO_TECH)
    book.load("2024-04-22T20:00 define_product product=HTI like=HSI size=20")
    assert told(book.ledger.upgrade(), "HTI futures")[0].endswith("kept: set by the house")
    assert book.rows("products", "kind size", {"product": "HTI"}, at="2026-06-01") == ["future 20"]


def test_a_size_waits_until_nothing_is_held(older):
    book = older(terms("HSI", size=Decimal(25)))
    answer = book.ledger.upgrade()
    assert told(answer, "HSI futures") == ["size | 25 | 50 | 2024-04-23 | kept: fixed while held"]
    assert told(answer, "HSI options") == ["size | 25 | 50 | 2024-04-23 | changed"]
    book.load("2024-04-23T10:00 trade id=T2 series=HSI-2024-05 buyer=B seller=A quantity=2 price=17000")
    book.load(TUESDAY_CLOSE)
    assert told(book.ledger.upgrade(), "HSI futures") == ["size | 25 | 50 | 2024-04-24 | changed"]


def test_hours_that_would_end_after_the_houses_cutoff_are_not_taken(older):
    book = older(terms("HSI", sessions="09:15-12:00"), journal=OPENING)
    book.load("2024-04-22T08:00 define_product product=HSI cutoff=13:00")
    book.ledger.upgrade()
    assert future(book, "HSI", "sessions cutoff", "2024-04-23") == ["09:15-12:00 13:00"]


def test_a_parameter_changes_after_the_last_close_and_has_the_catalogues_source(older, book):
    old = older(parameter("call.due", "10:00"), parameter("undo.hours", None))
    assert told(old.ledger.upgrade(), "call.due") == ["value | 10:00 | 09:15 | 2024-04-23 | changed"]
    assert setting(old, "call.due", "2024-04-22")[0].startswith("10:00")
    for name in ("call.due", "undo.hours"):
        assert setting(old, name, "2024-04-23") == setting(book, name, "2024-04-23")


def test_the_house_outranks_an_upgrade_before_it_and_after_it(older):
    book = older(OLD_FEE, parameter("call.due", "10:00"), parameter("fund.window", "7"))
    book.load("2024-04-22T20:00 set name=call.due value=11:00")
    assert told(book.ledger.upgrade(), "call.due") == ["value | 11:00 | 09:15 | 2024-04-23 | kept: set by the house"]
    book.load("2024-04-22T21:00 set name=fund.window value=9\n define_product product=HSI fee=4")
    assert setting(book, "call.due", "2024-04-24") == ["11:00 The house's decision"]
    assert setting(book, "fund.window", "2024-04-24") == ["9 The house's decision"]
    assert future(book, "HSI", "fee", "2024-04-24") == ["4"]


def test_only_open_days_of_the_calendars_change(older):
    good_friday, independence = date(2024, 3, 29), date(2024, 7, 4)
    book = older(
        holidays(CalendarPublished, EASTER_MONDAY, LABOUR_DAY),
        holidays(BankHolidaysPublished, good_friday, independence),
    )
    banks = market(book.ledger).bank_holidays["USD"]
    book.load("2024-04-22T20:00 declare_holiday day=2024-05-02")
    assert told(book.ledger.upgrade(), "Hong Kong") == [
        "2024-05-01 | business day | holiday | 2024-05-01 | changed",
        "2024-05-02 | holiday | business day | 2024-05-02 | kept: set by the house",
    ]
    after = market(book.ledger)
    assert [day in after.holidays for day in (EASTER_MONDAY, LABOUR_DAY, date(2024, 5, 2))] == [False, True, True]
    assert after.bank_holidays["USD"] == banks | {independence}


def test_a_call_moves_off_a_day_that_becomes_a_holiday(older):
    journal = OPENING + MONDAY.replace("04-22", "04-30")
    book = older(holidays(CalendarPublished, LABOUR_DAY), journal=journal)
    assert book.rows("obligations", "due", account="A") == ["2024-05-01T09:15"]
    book.ledger.upgrade()
    assert book.rows("obligations", "due", account="A") == ["2024-05-02T09:15"]


def test_a_withdrawn_holiday_does_not_move_an_expiry_that_has_passed(older):
    # With the 30th a holiday, April's second last business day is Friday the 26th.
    journal = """
    2024-04-26T10:00  trade id=T1 series=HSI-2024-04 buyer=A seller=B quantity=2 price=17000
    2024-04-26T19:00  price series=HSI-2024-04 price=17000 final=true
                      close_day
    """
    book = older(NO_TECH, holidays(CalendarPublished, date(2024, 4, 30)), journal=OPENING + journal)
    assert told(book.ledger.upgrade(), "Hong Kong")[0].endswith("kept: would move an expiry that has passed")
    assert book.rows("series", "last_trading_day", series="HSI-2024-04") == ["2024-04-26"]


def test_past_weather_is_not_announced_again_for_new_products(older):
    storm = """
    2024-04-22T08:30  warning kind=black_rain state=issued
    2024-04-22T08:45  warning kind=black_rain state=cancelled
    """
    book = older(NO_TECH, journal=OPENING + storm + MONDAY.replace("T10:00", "T14:00"))
    head = book.seq
    book.ledger.upgrade()
    topics = {row["topic"] for row in book.ledger.history().rows if row["seq"] > head}
    assert topics == {"ledger.upgraded/1", "product.defined/1"}


def test_it_is_a_load_that_can_be_undone_and_made_again(older, db):
    book = older(OLD_FEE, db=db)
    book.ledger.upgrade(by="Ann")
    assert book.rows("loads", "by release", {"upgrade": "true"}) == [f"Ann {RELEASE}"]
    book.ledger.undo("too soon")
    assert future(book, "HSI", "fee", "2024-04-23") == ["7"]
    book.ledger.upgrade()
    assert future(book, "HSI", "fee", "2024-04-23") == ["10"]


def test_a_pack_across_an_upgrade_verifies(older, tmp_path):
    book = older(OLD_FEE, NO_TECH, parameter("call.due", "10:00"))
    book.ledger.upgrade()
    book.load(f"{TUESDAY_TRADE}\n{TUESDAY_CLOSE}")
    private, public = keygen(tmp_path / "house")
    book.ledger.reconstruct(participant="A", key=private, out=tmp_path / "A.zip")
    assert verify_pack(tmp_path / "A.zip", public).passed


@pytest.mark.parametrize("upgraded", [False, True])
def test_an_export_names_the_obligation_as_a_new_ledger_will(older, tmp_path, upgraded):
    book = older(NO_TECH)
    if upgraded:
        book.ledger.upgrade()
    book.load(f"{TUESDAY_TRADE}\n{TUESDAY_CLOSE}")
    for row in book.ledger.obligations(account="A").rows:
        book.load(f"2024-04-23T20:00 cancel_obligation obligation={row['id']} note=waived")
    book.ledger.export(tmp_path / "all.jsonl")
    with Ledger.init(tmp_path / "new.db") as new:
        new.load(tmp_path / "all.jsonl")
        assert {(row["account"], row["status"] == "cancelled") for row in new.obligations().rows} == {
            ("A/house", True),
            ("B/house", False),
        }


def test_the_command_line(older, capsysbinary):
    book = older(NO_TECH)
    head = book.seq
    for flags, moves in ((["--dry-run"], False), ([], True)):
        assert main(["upgrade", str(book.db), "--format", "json", *flags]) == 0
        rows = json.loads(capsysbinary.readouterr().out)["rows"]
        assert {row["name"] for row in rows} == {"HTI futures", "HTI options", "PTE options"}
        assert (book.seq > head) == moves
