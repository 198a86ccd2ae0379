"""HKEX's daily market reports, in each of their layouts."""

import pytest
from files_samples import read, refusal, saved
from report_samples import AFTER_EXPIRY, CHINESE, FUTURES_CSV, OPTIONS_CSV, STOCKS_CSV, STOCKS_TEXT, WEEKLY

IN_BIG5 = f'<html><meta content="text/html; charset=big5">\n<body><pre>\n{CHINESE}</pre></body></html>'
SIMPLIFIED = CHINESE.translate(str.maketrans("數貨場報點約開後結價變動倉", "数货场报点约开后结价变动仓"))


def given(tmp_path, content, warnings=None):
    commands = read(saved(tmp_path, content), warnings)
    return [f"{each['series']} {each['at'][:10]} {each.get('price') or each['value']}" for each in commands]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (FUTURES_CSV, ["HSI-2013-04 2013-04-12 22120", "HSI-2013-05 2013-04-12 21990"]),
        (AFTER_EXPIRY, ["HSI-2024-05 2024-04-30 17719"]),
        (AFTER_EXPIRY.replace("\n", "\r"), ["HSI-2024-05 2024-04-30 17719"]),
        (CHINESE, ["MHI-2024-07 2024-07-15 18059"]),
        (SIMPLIFIED, ["MHI-2024-07 2024-07-15 18059"]),
        (IN_BIG5.encode("big5hkscs"), ["MHI-2024-07 2024-07-15 18059"]),
        (WEEKLY, ["HSI-2024-06-14-18200-C 2024-06-07 302", "HSI-2024-06-14-18200-C 2024-06-07 0.17"]),
        (OPTIONS_CSV, ["HSI-2024-05-17600-P 2024-04-24 640", "HSI-2024-05-17600-P 2024-04-24 0.21"]),
    ],
    ids=["futures CSV", "after an expiry", "CR", "traditional", "simplified", "Big5 page", "weekly", "options CSV"],
)
def test_figures_are_found_by_their_headings(tmp_path, content, expected):
    warnings = []
    assert (given(tmp_path, content, warnings), warnings) == (expected, [])


def test_big5_is_told_without_a_web_page_to_name_it(tmp_path):
    assert given(tmp_path, CHINESE.encode("big5hkscs")) == ["MHI-2024-07 2024-07-15 18059"]


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("MINI-HANG SENG INDEX OPTIONS", "MHI"),
        ("H-SHARES INDEX OPTIONS", "HHI"),
        ("MINI-HANG SENG CHINA ENTERPRISES INDEX OPTIONS", "MCH"),
        ("HANG SENG TECH INDEX FUTURES OPTIONS", "PTE"),
        ("恒生中國企業指數期權", "HHI"),
    ],
)
def test_an_index_option_is_known_by_its_name(tmp_path, name, code):
    assert given(tmp_path, OPTIONS_CSV.replace("HANG SENG INDEX OPTIONS", name))[0].startswith(f"{code}-2024-05-")


def test_a_stock_expiry_closes_from_the_report_alone(seoch, tmp_path):
    seoch.load("""2017-05-29T08:00 admit participant=A
        admit participant=B
        opening_position account=A series=TCH-2017-05-270-C long=2 price=8.05
        opening_position account=B series=TCH-2017-05-270-C short=2 price=8.05""")
    path = saved(tmp_path, STOCKS_CSV)
    (warning,) = seoch.ledger.load(path).warnings
    assert "ZZZ (2 series of 1 product)" in warning
    assert seoch.ledger.load(path).events == 0
    seoch.load("2017-05-29T21:00 close_day")
    assert {"TCH-2017-05 274.8 final", "TCH-2017-06 274.8 published"} <= prices_of(seoch, "2017-05-29")
    assert seoch.rows("deliveries", "quantity") == ["2", "2"]


def prices_of(book, day):
    rows = (each.split() for each in book.rows("prices", "series price method", day=day))
    return {f"{series} {float(price):g} {method}" for series, price, method in rows}


def test_a_day_names_a_weekly_unless_its_month_expires_then(seoch, tmp_path):
    assert seoch.ledger.load(saved(tmp_path, STOCKS_TEXT)).warnings == ()
    assert prices_of(seoch, "2026-10-02") == {
        "TCH-2026-10-02 1001.5 final",
        "TCH-2026-10 1001.5 published",
        "TCH-2026-10-02-1000-C 1.5 published",
        "TCH-2026-10-09-1000-C 12.4 published",
        "TCH-2026-10-1000-C 30.1 published",
    }


def test_a_chinese_report_with_no_closing_line_is_read_with_a_warning(tmp_path):
    warnings = []
    assert given(tmp_path, CHINESE[: CHINESE.index("***")], warnings)
    assert "may be cut short" in warnings[0]


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (FUTURES_CSV[: FUTURES_CSV.index("MAY-13,")], 10, "cut short"),
        (STOCKS_CSV[: STOCKS_CSV.index("JUN17")], 7, "cut short"),
        (CHINESE[: CHINESE.index("864")], 9, "cut short"),
        (IN_BIG5[: IN_BIG5.index("***")], 12, "cut short"),
        (FUTURES_CSV.replace('"Settlement Price"', '"Last Price"'), 10, "layout is not known"),
        (FUTURES_CSV.replace("22173,", ""), 10, "this row has 5"),
        (FUTURES_CSV.replace("MAY-13,", "13-May,"), 11, "does not start with a month"),
        (FUTURES_CSV.replace("MAY-13,", "APR-13,"), 11, "another price on line 10"),
        (AFTER_EXPIRY.replace("17,719      +38", "+38      17,719"), 11, "not a number"),
        (WEEKLY.replace("18200 C        -", "18200          -"), 13, "C or P"),
        (OPTIONS_CSV.replace("HANG SENG INDEX", "HANG SENG DIVIDEND INDEX"), 5, "is not known"),
        (OPTIONS_CSV.replace("24 APR 2024", "APRIL"), 5, "no trading day"),
        (STOCKS_CSV.replace(",", ";").replace('";;;"CLOSING', " CLOSING"), 18, "unknown layout"),
        (STOCKS_CSV.replace("CLASS ZZZ -", "CLASS"), 13, "expected a class"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_report_that_is_cut_short_or_not_understood_is_refused_at_its_line(tmp_path, content, line, cause):
    refused = refusal(tmp_path, content)
    assert (refused.line, cause in refused.cause, bool(refused.file)) == (line, True, True), refused


def test_a_table_that_names_a_report_in_a_note_is_still_a_table(tmp_path):
    table = (
        "type,at,series,price,note\nprice,2024-04-24T17:00,HSI-2024-05,17000,daily market report as at 24 APR 2024\n"
    )
    assert given(tmp_path, table) == ["HSI-2024-05 2024-04-24 17000"]
