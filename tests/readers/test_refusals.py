"""What is ambiguous, wrong or beyond a limit is refused, and nothing but a refusal comes out of a reader."""

import io
import json
import random
import zipfile
from datetime import datetime

import pytest
from files_samples import ADMITTED, DTOP, HEADER, REPORT, ROW, SIDES, TERMS, fix, read, refusal, saved, workbook

from ledger import Refusal

DEPOSIT = {"type": "deposit", "at": "2024-04-24T10:00", "account": "A", "asset": "HKD", "amount": 5}
SHEET = [HEADER.strip().split(","), ["T1", datetime(2024, 4, 24, 10), "HSI-2024-05", "A", "B", 3, 17000]]


def trade(old, new):
    return HEADER + ROW.replace(old, new)


def repacked(content, name, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new:
        for each in old.namelist():
            new.writestr(each, change(old.read(each)) if each == name else old.read(each))
    return result.getvalue()


@pytest.mark.parametrize(
    ("written", "order", "day"),
    [("03/05/2024", "dmy", "2024-05-03"), ("03/05/2024", "mdy", "2024-03-05"), ("24/05/03", "ymd", "2024-05-03")],
)
def test_a_date_that_reads_two_ways_needs_the_flag(tmp_path, written, order, day):
    text = trade("2024-04-24T", f"{written} ")
    assert "--date-order" in str(refusal(tmp_path, text))
    assert read(saved(tmp_path, text), date_order=order)[0]["at"] == f"{day}T10:00:00+08:00"


def test_a_file_with_both_date_orders_is_refused(tmp_path):
    rows = (ROW.replace("2024-04-24T", each) for each in ("24/04/2024 ", "04/25/2024 "))
    assert "--date-order" in str(refusal(tmp_path, HEADER + "".join(rows)))


@pytest.mark.parametrize(("decimal", "price"), [("point", "7245"), ("comma", "7.245")])
def test_a_number_that_reads_two_ways_needs_the_flag(tmp_path, decimal, price):
    text = (HEADER + ROW).replace(",", ";").replace("17000", "7,245")
    assert "--decimal" in str(refusal(tmp_path, text))
    assert read(saved(tmp_path, text), decimal=decimal)[0]["price"] == price


@pytest.mark.parametrize(("name", "encoding"), [("Société Générale", "cp1252"), ("辽浪", "gb18030")])
def test_an_encoding_that_cannot_be_told_needs_the_flag(tmp_path, name, encoding):
    content = f"type,at,participant,name\nadmit,2024-04-24,C,{name}\n".encode(encoding)
    assert "--encoding" in str(refusal(tmp_path, content))
    assert read(saved(tmp_path, content), encoding=encoding)[0]["name"] == name


@pytest.mark.parametrize(
    ("content", "line", "field", "cause"),
    [
        (trade(",3,", ",1.500,"), 2, "quantity", "whole number"),
        (trade("17000", "17,000"), 2, "", "8 cells under 7 headings"),
        (trade("17000", "1.23457E+11"), 2, "price", "rounded"),
        (trade("17000", "NaN"), 2, "price", "not a number"),
        (trade("T10:00", ""), 2, "at", "no time of day"),
        (trade("2024-04-24T10:00", "45406.41"), 2, "at", "format the cell as a date"),
        (trade("04-24", "02-30"), 2, "at", "not a time"),
        (trade("T1,", ","), 2, "id", "needs"),
        (HEADER.replace("buyer,seller", "bought by,sold by") + ROW, 2, "buyer", "needs"),
        (HEADER.replace("id,", "qty,") + ROW, 1, "", "mean the same"),
        (HEADER.replace("\n", ",note\n") + ROW.replace("\n", ',"5 lots\n') + ROW, 2, "", "quotation mark"),
        (HEADER.replace("\n", ",note\n") + ROW.replace("\n", ',"x\n') * 2, 2, "", "quotation mark"),
        ('{"type": "advance", "at": "2024-04-24T10:00", "at": "2024-04-25T10:00"}', 1, "at", "twice"),
        (json.dumps(DEPOSIT | {"amont": 1}), 1, "amont", "did you mean amount"),
        (json.dumps([DEPOSIT], indent=2)[:-1], 9, "", "JSON array"),
        ("Dear Sir,\nplease find attached\n", 1, "", "clearledger template"),
        (workbook(Trades=[*SHEET, ["T2", SHEET[1][1], "HSI-2024-05", "A", "B", 1.5, 1]]), 3, "quantity", "whole"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), 0, "", "save it as .xlsx"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_could_be_misread_is_refused_at_its_place(tmp_path, content, line, field, cause):
    found = refusal(tmp_path, content)
    assert (found.line, found.field) == (line, field)
    assert cause in found.cause


def test_an_error_cell_is_not_taken_for_an_empty_one(tmp_path):
    def spoil(sheet):
        return sheet.replace(b'<c r="G2"><v>17000', b'<c r="G2" t="e"><v>#N/A')

    assert "G2" in refusal(tmp_path, repacked(workbook(Trades=SHEET), "xl/worksheets/sheet1.xml", spoil)).cause


@pytest.mark.parametrize("before", [0, 1100])
def test_all_errors_come_in_one_run_and_nothing_is_loaded(book, tmp_path, before):
    book.load(ADMITTED)
    good = "".join(ROW.replace("T1,", f"G{each},") for each in range(before))
    bad = ROW.replace(",3,17000", ",x,y") + "\n" + ROW.replace(",B,", ",Z,") + ROW.replace("HSI-2024-05", "HSI")
    head, path = book.seq, saved(tmp_path, HEADER + good + bad)
    with pytest.raises(Refusal) as refused:
        book.ledger.load(path)
    found = [(each.file, each.line - before, each.field) for each in (refused.value, *refused.value.others)]
    assert found == [(str(path), *each) for each in ((2, "quantity"), (2, "price"), (4, "seller"), (5, "series"))]
    assert book.seq == head


def test_no_more_than_fifty_errors_are_listed(book, tmp_path):
    with pytest.raises(Refusal) as refused:
        book.ledger.load(saved(tmp_path, HEADER + ROW.replace("17000", "x") * 200))
    assert len(refused.value.others) == 49


def far_cell(sheet):
    return sheet.replace(b"</sheetData>", b'<row r="999999"><c r="XFD999999"><v>1</v></c></row></sheetData>')


BEYOND = {
    "longer than 1,048,576": lambda: json.dumps(DEPOSIT | {"note": "x" * 2**20}),
    "longer than 4000": lambda: json.dumps(DEPOSIT | {"note": "x" * 4001}),
    "longer than 128": lambda: trade("T1,", "T" * 129 + ","),
    "nested more than 8": lambda: '{"type":' + "[" * 50_000 + "]" * 50_000 + "}",
    "limit of 10,000,000": lambda: trade(",3,", ",10000001,"),
    "limit of 1,000,000,000,000,000": lambda: json.dumps(DEPOSIT | {"amount": 10**15 + 1}),
    "10 decimal places": lambda: trade("17000", "0.00000000001"),
    "within the ledger's limits": lambda: json.dumps(DEPOSIT).replace(": 5", ": 1e999999999"),
    "beyond the ledger's limits": lambda: json.dumps(DEPOSIT).replace(": 5", ": " + "9" * 5000),
    "would unpack": lambda: repacked(workbook(T=SHEET), "xl/styles.xml", lambda _: bytes(40 << 20)),
    "sheet spans": lambda: repacked(workbook(T=SHEET), "xl/worksheets/sheet1.xml", far_cell),
    "a message is longer": lambda: b"8=FIX.4.4\x019=5\x01" + b"x" * 2**21,
}


@pytest.mark.parametrize("cause", BEYOND)
def test_a_file_beyond_a_limit_is_refused_naming_it(tmp_path, cause):
    assert cause in refusal(tmp_path, BEYOND[cause]()).cause


PIECES = [
    *(bytes([each]) for each in b'\0\1\r\n\t",;|-.:/=[]{}<> 09Ee\xff\xa4'),
    *(
        each.encode()
        for each in ("\ufeff", "９", "²", "٣", "年", "9" * 30, "0000", "null", "\\ud800", "+99:99", "1e99")
    ),
]


def mangled(content, dice):
    content = bytearray(content)
    for _ in range(dice.choice([1, 1, 2, 5])):
        start = dice.randrange(len(content) + 1)
        other = dice.randrange(len(content) + 1)
        piece = dice.choice([b"", content[other : other + 12], dice.choice(PIECES), dice.choice(PIECES)])
        content[start : start + dice.choice([0, 1, 1, 4])] = piece
    return bytes(content)


def mangled_fix(dice):
    """With a sound frame and checksum, so that the damage reaches the fields."""
    tags = {571: "F1", 572: "F0", 487: dice.choice("012"), 52: "20240424-03:00:00", 200: "202405", 202: "0"} | TERMS
    tag = dice.choice([*tags, 95, 354, 201, 856])
    tags[tag] = mangled(str(tags.get(tag, 1)).encode(), dice) or "?"
    return fix(tags, [each for each in SIDES if dice.random() < 0.95])


def mangled_sheet(dice):
    name = dice.choice(["xl/worksheets/sheet1.xml"] * 4 + ["xl/sharedStrings.xml", "xl/workbook.xml", "xl/styles.xml"])
    return repacked(BOOK, name, lambda part: mangled(part, dice))


BOOK = workbook(Trades=SHEET)
MIXED = "Type;Date;Time;戶口;Ccy;Amount\ndeposit;24/04/2024;2:30 PM +08:00;A;HKD;1.000,50\n"
BLOTTER = """Ticket,Time (UTC),TZ,Product,Expiry,Strike,C/P,Buyer,Seller,Qty,Price (HKD),Status,Side,Unit,Ccy,Misc
1001.0,2024-04-24 02:00,UTC,HSI,30-May-24,17600,C,A,B,3,HK$2.5E+02,Filled,B,lots,HKD,call
Total,,,,,,,,,3,,,,,,
"""
RISK = {"type": "risk_array", "at": "2024-04-24T10:00+08:00", "series": "HSIK4", "losses": [1.5] * 16, "delta": 1}
SAMPLES = {
    "CSV": (HEADER + ROW * 2).encode(),
    "semicolons": MIXED.encode(),
    "UTF-16": MIXED.encode("utf-16"),
    "Big5": MIXED.encode("big5"),
    "JSON Lines": f"{json.dumps(DEPOSIT)}\n{json.dumps(RISK)}\n".encode(),
    "JSON array": json.dumps([DEPOSIT, RISK], indent=1).encode(),
    "a broker's columns": BLOTTER.encode(),
    "daily report": REPORT.encode(),
    "DTOP": DTOP.encode(),
    "FIX": fix({571: "F1"} | TERMS) * 2,
    "zip": BOOK,
}
MAKERS = {name: lambda dice, each=each: mangled(each, dice) for name, each in SAMPLES.items()}
MAKERS |= {"FIX fields": mangled_fix, "worksheet": mangled_sheet}
ROUNDS = 150


@pytest.mark.parametrize("kind", MAKERS)
def test_only_refusals_come_out_of_a_mangled_file(book, tmp_path, kind):
    book.load(ADMITTED)
    dice, causes = random.Random(kind), set()
    for _ in range(ROUNDS):
        try:
            book.ledger.load(saved(tmp_path, MAKERS[kind](dice)), dry_run=True)
        except Refusal as refused:
            assert refused.file
            causes.add(refused.cause)
    assert len(causes) > 3


def test_hours_are_not_taken_for_a_time_of_day(book):
    assert "09:15" in book.refusal("2024-04-24T09:00 define_product product=HSI cutoff='19:15-20:00 21:00'")
