"""HKEX's daily report, HKCC's DTOP file and FIX 4.4 trade capture reports."""

import html

import pytest
from files_samples import ADMITTED, DTOP, REPORT, TERMS, fix, read, saved

from ledger import Refusal
from ledger.readers.source import BLOCK

NEW = {571: "F1", 487: 0} | TERMS
IN_HTML = f"<html><head><title>Report</title></head>\r\n<body><pre><a name='top'></a>{html.escape(REPORT)}</pre></html>"


@pytest.mark.parametrize("content", [REPORT, IN_HTML, REPORT.encode("utf-16")], ids=["text", "HTML", "UTF-16"])
def test_the_daily_report_gives_settlement_prices_and_the_expiring_month_is_final(book, tmp_path, content):
    book.ledger.load(saved(tmp_path, content))
    assert book.rows("prices", "series day price method", day="2024-04-29") == [
        "HSI-2024-04 2024-04-29 17842 final",
        "HSI-2024-05 2024-04-29 17750 published",
    ]
    stamps = [f"{row['at']:%H:%M}" for row in book.told("price.")]
    assert stamps == ["16:00", "16:30"]  # an expiring month stops half an hour early
    assert book.ledger.load(saved(tmp_path, REPORT)).events == 0


def test_dtop_gives_calls_and_puts_but_no_price_for_an_expiring_series(book, tmp_path):
    book.ledger.load(saved(tmp_path, DTOP), strict=True)
    prices = book.rows("prices", "series price", day="2024-04-29")
    assert prices == ["HSI-2024-05-17600-C 480", "HSI-2024-05-17600-P 330", "XHS-2024-06-16800-P 322"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (REPORT[: REPORT.index("MAY-24   ")], "cut short"),
        (REPORT.replace("17,705  ", ""), "line 10"),
        (REPORT.replace("29 APR", "31 APR"), "line 6"),
        (REPORT.replace("29 APR 2024, MONDAY", "28 APR 2024, SUNDAY"), "did not trade"),
        (DTOP[: DTOP.index('"T"')], "no trailer"),
        (DTOP.replace('"T",3', '"T",4'), "trailer says 4"),
        (DTOP.replace(",11,", ","), "line 3"),
    ],
    ids=lambda value: value[:16],
)
def test_a_damaged_publishers_file_is_refused(book, tmp_path, content, cause):
    with pytest.raises(Refusal, match=cause):
        book.ledger.load(saved(tmp_path, content))


@pytest.mark.parametrize(
    "content",
    [fix(NEW), fix(NEW).replace(b"\1", b"|"), b"20240424-02:00:01.123 : " + fix(NEW), fix(NEW).rstrip(b"\n\1")],
    ids=["plain", "bars", "a log", "no last separator"],
)
def test_a_fix_report_is_a_trade_whose_time_is_utc(tmp_path, content):
    terms = {"series": "HSI-2024-05", "buyer": "A", "seller": "B", "quantity": 3, "price": "17000"}
    assert read(saved(tmp_path, content)) == [{"type": "trade", "id": "F1", "at": "2024-04-24T10:00:00+08:00"} | terms]


def test_fix_names_an_option_and_accounts_by_their_own_tags(tmp_path):
    option = NEW | {55: "HSI", 200: "202405", 201: 0, 202: 17600, 60: "20240423-16:30:00.250", 828: 1}
    sides = [(552, 2), (54, 2), (453, 1), (448, "B"), (452, 4), (1, "omnibus"), (77, "C"), (54, 1), (1, "A")]
    (found,) = read(saved(tmp_path, fix(option, sides)))
    assert (found["series"], found["at"]) == ("HSI-2024-05-17600-P", "2024-04-24T00:30:00.250000+08:00")
    assert (found["buyer"], found["seller"], found["seller_effect"], found["block"]) == (
        "A",
        "B/omnibus",
        "close",
        True,
    )


@pytest.mark.parametrize("replace", [{487: 2}, {856: 5}, {150: "G"}], ids=str)
def test_fix_replaces_and_cancels_and_the_earlier_version_stays_known(book, tmp_path, replace):
    book.load(ADMITTED)
    replaced = fix(TERMS | {571: "F2", 572: "F1", 32: 5, 52: "20240424-03:00:00"} | replace)
    cancelled = fix({571: "F3", 572: "F2", 487: 1, 60: "20240424-04:00:00"})
    path = saved(tmp_path, fix(NEW) + fix({}, [], kind="0") + replaced + cancelled)
    assert book.ledger.load(path).warnings == ()
    known = [book.rows("positions", "net", account="A", known_at=f"2024-04-24T{hour}:30") for hour in (10, 11, 12)]
    assert known == [["3"], ["5"], []]
    assert book.ledger.load(path).events == 0


def test_a_fix_file_may_end_exactly_where_a_block_does(tmp_path):
    message = fix(NEW).rstrip(b"\n")
    assert len(read(saved(tmp_path, message + b"\n" * (BLOCK - 2 * len(message)) + message))) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (fix(NEW).replace(b"17000", b"17001"), "CheckSum"),
        (fix(NEW).replace(b"17000", b"170000"), "BodyLength"),
        (fix(NEW).replace(b"4.4", b"4.1"), "not a FIX 4.4"),
        (fix(NEW)[:-20], "cut short"),
        (fix(NEW, [(552, 2), (54, 1), (1, "A"), (54, 1), (1, "B")]), "two sides"),
        (fix(NEW | {487: 4}), "TradeReportTransType"),
        (fix(NEW | {856: 1}), "executed trades"),
        (fix(NEW | {571: "F2", 487: 2}), "TradeReportRefID"),
        (fix(NEW | {60: "20240424"}), "TransactTime"),
        (fix(NEW | {55: "HSI", 200: "202405w2"}), "weekly"),
        (fix(NEW | {55: "HSI", 200: "202405", 167: "OPT"}), "not a series"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_fix_message_is_refused_at_its_line(tmp_path, content, cause):
    with pytest.raises(Refusal, match=f"line 2.*{cause}"):
        read(saved(tmp_path, fix(NEW) + content))
