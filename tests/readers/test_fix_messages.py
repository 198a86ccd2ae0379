"""FIX: framing, repeating groups, unknown tags, and messages that are not trade capture reports."""

import pytest
from fix_reports import ADMITTED, BUYER, SELLER, Reader, framed, load, report

from ledger import Refusal
from ledger.readers.source import BLOCK

PLAIN = "R1 HSI-2024-05 A B 3 17000"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.mark.parametrize("separator", ["|", "^A", "<SOH>", "\\001", "␁"])
def test_a_log_can_write_the_separator_in_its_own_way(read, separator):
    assert read(report().replace(b"\1", separator.encode())) == [PLAIN]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_that_an_editor_saved_again_is_the_same(read, encoding):
    assert read(report().decode().replace("\n", "\r\n").encode(encoding)) == [PLAIN]


def test_a_logs_own_lines_are_ignored_wherever_they_stand(read):
    event = b"2024-04-24 09:00:00 connected, port=9001 retries=8\n"
    assert read(event * 30, b"in: ", report(), event * (2 * BLOCK // len(event))) == [PLAIN]
    assert read.warnings == []


@pytest.mark.parametrize(
    "damaged",
    [report()[25:], report()[25:-12] + b"\n", report().replace(b"\1", b";"), report()[:7], report()[:60]],
    ids=["no start", "neither end", "semicolons", "seven bytes", "no end"],
)
def test_the_remains_of_a_message_are_refused_at_their_line(read, damaged):
    with pytest.raises(Refusal, match="line 3"):
        read(report(), b"idle\n", damaged)


def test_a_data_field_can_hold_what_looks_like_tags(read):
    assert read(report(buyer="354=11 355=x 1=omnibus")) == [PLAIN]


def test_tags_of_an_underlying_or_a_leg_are_not_the_trades(read):
    groups = "442=1 711=1 311=HHI 313=202409 316=6000 318=USD 555=1 600=MHI 610=202412 612=100 556=USD 637=5"
    assert read(report(groups)) == [PLAIN]
    assert read.warnings == []


@pytest.mark.parametrize(
    ("message", "tag"),
    [
        (report(sides=f"552=3 {BUYER} {SELLER}"), 552),
        (report(buyer="448=C 452=7"), 453),
        (report(buyer="78=2 79=omnibus 80=3"), 78),
        (report("555=1"), 555),
        (report("32=3 32=4"), 32),
        (report(buyer="1=house 1=omnibus"), 1),
        (report("1128=4", version="FIXT.1.1"), 1128),
    ],
    ids=lambda value: value if isinstance(value, int) else "",
)
def test_a_wrong_count_or_a_tag_with_two_values_is_refused(read, message, tag):
    assert read.refused(message) == (1, tag)


def test_counts_can_be_left_out_and_the_reports_tags_can_follow_the_sides(read):
    assert read(report("31=", sides="54=2 448=B 452=4 54=1 452=4 448=A 31=17000")) == [PLAIN]


def test_only_unknown_tags_bring_a_warning(read):
    assert read(report("49=X 34=7 715=20240425 107=anything 6=17001", "11=O1 38=9 12=30 58=hello")) == [PLAIN]
    assert read.warnings == []
    assert read(report("9001=X 2500=Y")) == [PLAIN]
    assert "2500, 9001" in read.warnings[0]


def test_session_messages_and_acknowledgements_pass_a_strict_load(book, tmp_path):
    book.load(ADMITTED)
    session = [framed(words) for words in ("35=A 98=0 108=30", "35=0", "35=1 112=T", "35=2 7=1", "35=4 36=9", "35=5")]
    assert load(book, tmp_path, *session, report(), framed("35=AR 571=R1 939=0"), strict=True).accepted == 1


def test_orders_and_fills_beside_the_reports_are_counted_in_a_warning(read):
    assert read(framed("35=D 11=O1"), framed("35=8 150=F 17=E1"), framed("35=8 150=4"), report()) == [PLAIN]
    assert "2 messages" in read.warnings[0]


@pytest.mark.parametrize(
    ("words", "tag"),
    [
        ("35=AR 571=R1 939=1", 939),
        ("35=AR 571=R1 150=8", 150),
        ("35=AR 571=R1 751=99", 751),
        ("35=AR 571=R2 572=R1 487=1 939=0", 35),
        ("35=j 372=AE 379=R1 380=0", 372),
        ("35=3 45=1 372=AE", 372),
        ("35=8 150=H 19=E1", 35),
        ("35=8 150=G 19=E1", 35),
        ("35=J 70=X", 35),
        ("35=AS 755=X", 35),
        ("35=Q 17=E1", 35),
        ("35=AK 666=2", 666),
    ],
)
def test_another_message_that_could_change_what_stands_is_refused(read, words, tag):
    assert read.refused(report("17=E1"), framed(words)) == (2, tag)


def test_a_cancelled_fill_is_taken_only_if_a_report_cancels_it_too(read):
    bust = framed("35=8 150=H 17=E2 19=E1")
    assert read(report("17=E1"), bust, report("487=1 572=R1", name="R2")) == [PLAIN, "R2 cancels R1"]
    assert read.refused(report("17=E1"), bust, report("487=2 572=R1 32=1", name="R2")) == (2, 35)


def test_set_can_sign_the_commands_but_not_change_them(read):
    assert read.commands(report(), values={"by": "ops"})[0].by == "ops"
    with pytest.raises(Refusal, match="--set block"):
        read.commands(report(), values={"block": "true"})
