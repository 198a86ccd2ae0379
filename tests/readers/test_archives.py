"""Zip files."""

import io
import zipfile

import pytest
from files_samples import HEADER, REPORT, ROW, read, refusal, saved
from report_samples import FUTURES_CSV

from ledger.readers import archives


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_a_report_is_the_same_commands_in_a_zip_as_outside_it(book, tmp_path):
    assert book.ledger.load(saved(tmp_path, zipped({"../../hsif.csv": FUTURES_CSV}))).events
    assert book.ledger.load(saved(tmp_path, FUTURES_CSV)).events == 0


def test_each_member_is_told_by_its_content(tmp_path):
    found = read(saved(tmp_path, zipped({"a/": "", "a/1": HEADER + ROW, "a/2": REPORT, "__MACOSX/._1": b"\0\5\xff"})))
    assert [each["type"] for each in found] == ["trade", "price", "price"]


def test_a_copy_for_print_beside_hkex_files_is_ignored_with_a_warning(tmp_path):
    warnings = []
    assert len(read(saved(tmp_path, zipped({"a.raw": REPORT, "a.rpt": "PAGE 1\n"})), warnings)) == 2
    assert warnings[0].endswith("ignored: a.rpt")


@pytest.mark.parametrize("members", [{"note.txt": "No trading activities today.\r\n"}, {"no_trading.txt": ""}, {}])
def test_a_closed_day_gives_a_warning_and_no_commands(tmp_path, members):
    warnings = []
    assert (read(saved(tmp_path, zipped(members)), warnings), len(warnings)) == ([], 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a": REPORT})[:-30], "cut short"),
        (zipped({"a.zip": zipped({"a": REPORT})}), "a zip inside a zip"),
        (zipped({"a": bytes(40 << 20)}), "too large"),
        (zipped({str(number): "" for number in range(archives.MAX_MEMBERS + 1)}), "at most 256"),
        (zipped({"a": HEADER + ROW, "b.txt": "Dear Sir\n"}), "b.txt, line 1"),
        (zipped({"a.csv": FUTURES_CSV.replace("22173,", "")}), "a.csv, line 10"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_zip_that_cannot_be_read_whole_is_refused(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(archives, "ANY_RATIO", 1 << 20)
    assert cause in str(refusal(tmp_path, content))
