"""The Observatory's file formats, with made-up storms."""

import pytest
from stormy import HSI_HOURS, called, due, hours, spells, warning

from ledger import Refusal

# Number, intensity, name, signal, direction; then time, day, month, year and summer-time flag, twice; duration.
STANDBY = "202290 T PLOVER 3 X 2000 11 7 2022 X 140 12 7 2022 X 0540"
EIGHT = "202290 T PLOVER 8 NE 140 12 7 2022 X 600 12 7 2022 X 0420"
NINE = "202290 T PLOVER 9 X 600 12 7 2022 X 920 12 7 2022 X 0320"
LATER = "202291 ST HERON 8 SE 1900 3 8 2022 X 2400 3 8 2022 X 0500"
PLOVER = "typhoon 2022-07-12T01:40 2022-07-12T09:20"


@pytest.fixture
def load(book, tmp_path):
    def write_and_load(*lines, opening=""):
        path = tmp_path / "warnings.dat"
        path.write_text(opening + "".join(line.replace(" ", "\t") + "\n" for line in (*lines, "UUUU", "")))
        return book.ledger.load(path)

    return write_and_load


def test_signals_of_eight_and_above_in_a_row_are_one_spell_and_hour_24_is_midnight(book, load):
    load(STANDBY, EIGHT, NINE, "0 MSN X 0 E 100 20 7 2022 X 900 20 7 2022 X 0800", LATER, opening="???")
    assert spells(book) == [PLOVER, "typhoon 2022-08-03T19:00 2022-08-04T00:00"]
    assert hours(book, "2022-07-12") == "13:00-16:30 17:15-03:00"


def test_summer_time_is_taken_off_and_a_storm_needs_no_calendar(book, load):
    load("193790 T NIL 8 NE 1300 5 8 1937 S 1800 5 8 1937 S 500")
    assert spells(book) == ["typhoon 1937-08-05T12:00 1937-08-05T17:00"]


def test_only_black_rain_counts(book, load):
    load("A 2022 6 7 4 0 2022 6 7 5 0 01 00", "R 2022 6 7 5 0 2022 6 7 6 5 01 05", "B 2022 6 7 6 5 2022 6 7 7 45 01 40")
    assert spells(book) == ["black_rain 2022-06-07T06:05 2022-06-07T07:45"]


def test_a_newer_copy_adds_only_what_is_new(book, load):
    load(EIGHT, NINE)
    head = book.seq
    assert (load(EIGHT, NINE).accepted, book.seq) == (0, head)
    loaded = load(STANDBY, EIGHT, NINE, LATER)
    assert (loaded.accepted, loaded.repeated) == (2, 2)


def test_a_newer_copy_ends_a_warning_that_was_in_force(book, load):
    load("202290 T PLOVER 8 NE 140 12 7 2022 X")
    assert spells(book) == ["typhoon 2022-07-12T01:40 -"]
    load(EIGHT, NINE)
    assert spells(book) == [PLOVER]


@pytest.mark.parametrize("copies", [([EIGHT], [EIGHT, NINE]), ([EIGHT, NINE], [EIGHT])])
def test_a_copy_made_in_mid_storm_and_a_later_one_give_the_whole_spell_in_either_order(book, load, copies):
    called(book, "2022-07-11", "HSI-2022-12")
    for lines in copies:
        load(*lines)
    assert spells(book) == [PLOVER]
    assert hours(book, "2022-07-12") == "13:00-16:30 17:15-03:00"
    assert due(book) == ["2022-07-12T12:20 open"]


@pytest.mark.parametrize("issued, cancelled", [("01:45", "09:20"), ("01:35", "09:20"), ("01:40", "09:15")])
def test_the_file_can_follow_warnings_that_were_keyed_in_a_few_minutes_out(book, load, issued, cancelled):
    book.load(warning(f"2022-07-12T{issued}", f"2022-07-12T{cancelled}"))
    load(EIGHT, NINE)
    book.load("2022-07-14T10:00 advance")
    assert (hours(book, "2022-07-12", "money"), hours(book, "2022-07-13")) == ("11:20-17:00", HSI_HOURS)


@pytest.mark.parametrize("old, new", [(" 920 ", " 500 "), (" 920 ", " 975 "), ("12 7", "32 7"), (" 9 ", " nine ")])
def test_a_line_that_cannot_be_a_warning_is_refused_by_its_number(book, load, old, new):
    with pytest.raises(Refusal, match="line 2"):
        load(EIGHT, NINE.replace(old, new))
    assert spells(book) == []
