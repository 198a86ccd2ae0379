"""A table gives the same commands however it was saved."""

import re
from datetime import date, datetime, time

import pytest
from files_samples import ADMITTED, HEADER, ROW, read, saved, workbook

HEADINGS = "id,at,series,buyer,seller,quantity,price,buyer_effect,block\n"
ROWS = (
    "T{0}a,2024-04-24T10:00:00,HSI-2024-05,A,B,3,17000,open,false\n"
    "T{0}b,2024-04-24T14:30:15,CUS-2024-06,B,A/omnibus,1200,7.2455,close,true\n"
    "T{0}c,2024-05-03T10:00:00,HSI-2024-05-17600-C,A,B,2,215,open,false\n"
)
MEANT = [
    {"at": "2024-04-24T10:00:00+08:00", "series": "HSI-2024-05", "buyer": "A", "seller": "B"}
    | {"quantity": 3, "price": "17000"},
    {"at": "2024-04-24T14:30:15+08:00", "series": "CUS-2024-06", "buyer": "B", "seller": "A/omnibus"}
    | {"quantity": 1200, "price": "7.2455", "buyer_effect": "close", "block": True},
    {"at": "2024-05-03T10:00:00+08:00", "series": "HSI-2024-05-17600-C", "buyer": "A", "seller": "B"}
    | {"quantity": 2, "price": "215"},
]
CHINESE = "成交編號,日期時間,合約,買方,賣方,數量,成交價,買方開平,大手交易\n"
SIMPLIFIED = "成交编号,日期时间,合约,买方,卖方,数量,成交价,买方开平,大宗交易\n"
FULL_WIDTH = str.maketrans("0123456789", "０１２３４５６７８９")


def clean(rounds):
    return HEADINGS + "".join(map(ROWS.format, range(rounds)))


def meant(rounds):
    return [
        {"type": "trade", "id": f"T{number}{letter}"} | each
        for number in range(rounds)
        for letter, each in zip("abc", MEANT, strict=True)
    ]


def swapped(*pairs):
    def change(text):
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return text

    return change


def dates(form):
    return lambda text: re.sub(r"2024-..-..T[\d:]+", lambda at: datetime.fromisoformat(at[0]).strftime(form), text)


def joined(text, header=HEADINGS):
    return "\ufeff" + text.replace("T0c", f"\ufeff{header}T0c")


FORMS = {
    "clean": str,
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "joined files": joined,
    "joined files with no line end between": lambda text: joined(text).replace("\n\ufeff", "\ufeff"),
    "joined files with other headings": lambda text: joined(text, CHINESE),
    "joined UTF-16 files": lambda text: joined(text).encode("utf-16-le"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian with no mark": lambda text: text.encode("utf-16-be"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Big5-HKSCS": lambda text: text.replace(HEADINGS, CHINESE).encode("big5hkscs"),
    "GB18030": lambda text: text.replace(HEADINGS, SIMPLIFIED).encode("gb18030"),
    "traditional characters in GB18030": lambda text: text.replace(HEADINGS, CHINESE).encode("gb18030"),
    "tabs": swapped(",", "\t"),
    "semicolons": swapped(",", ";"),
    "decimal commas": swapped(",", ";", "7.2455", "7,2455", ";17000", ";17.000", ";1200", ";1.200"),
    "Excel's separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "CRLF": swapped("\n", "\r\n"),
    "CR": swapped("\n", "\r"),
    "no last line end": str.rstrip,
    "a title": lambda text: "Trades of the week\n\nPrepared by,Back office\n" + text,
    "blank rows": swapped("false\n", "false\n\n,,,,,,,,\n  \n"),
    "a trailing separator": swapped("\n", ",\n"),
    "capitals": swapped(HEADINGS, HEADINGS.upper(), "open", "OPEN", "true", "TRUE", "HSI", "hsi", "-C", "-c"),
    "stray spaces": swapped(",", " , ", "/", " / "),
    "no-break and ideographic spaces": swapped(",A,", ",\u00a0A\u3000,"),
    "quotation marks": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "quotation marks and spaces": lambda text: re.sub(r"[^,\n]+", r' "\g<0>" ', text),
    "quotation marks and semicolons": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).replace(",", ";"),
    "flags in short": swapped("open", "O", "close", "平倉", "true", "Y", "false", ""),
    "thousands commas": swapped(",17000", ',"17,000.00"', ",1200", ',"1,200"'),
    "thousands spaces": swapped(",17000", ",17\u202f000", ",1200", ",1 200"),
    "whole numbers with a point": swapped(",3,", ",3.0,", ",17000", ",17000.0"),
    "full-width digits": lambda text: text.translate(FULL_WIDTH),
    "English headings": swapped(
        HEADINGS, "Trade ID,Timestamp,Contract,Buy Account,Sell Account,Qty,Px,Buyer Open/Close,Block Trade\n"
    ),
    "Chinese headings": swapped(HEADINGS, CHINESE),
    "headings in both": swapped("price,", "Price 價格,", "quantity", "數量 (Qty)"),
    "date and time apart": lambda text: dates("%Y-%m-%d,%H:%M:%S")(text).replace(",at,", ",Trade Date,Time,"),
    "time before date": lambda text: dates("%H:%M:%S,%Y%m%d")(text).replace(",at,", ",時間,日期,"),
    "day first": dates("%d/%m/%Y %H:%M:%S"),
    "month first": dates("%m/%d/%Y %I:%M:%S %p"),
    "slashes": dates("%Y/%m/%d %H:%M:%S"),
    "a month's name": dates("%d-%b-%y %H:%M:%S"),
    "a month's name first": dates('"%B %d, %Y %H:%M:%S"'),
    "a Chinese date": dates("%Y年%m月%d日 %H:%M:%S"),
    "UTC": swapped("T10:00:00", "T02:00:00Z", "T14:30:15", " 07:30:15+01:00"),
    "HKATS codes": swapped("HSI-2024-05-17600-C", "HSI17600E4", "HSI-2024-05", "hsik4", "CUS-2024-06", "CUSM4"),
}


@pytest.mark.parametrize("rounds", [1, 360], ids=["short", "long enough to be read by column"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_commands(tmp_path, form, rounds):
    assert read(saved(tmp_path, FORMS[form](clean(rounds)))) == meant(rounds)


def test_a_file_in_another_form_is_already_known_to_the_ledger(book, tmp_path):
    book.load(ADMITTED.replace("participant", "holiday_trading=true participant"))
    text = clean(1).replace("close", "open")
    assert book.ledger.load(saved(tmp_path, text)).accepted == 3
    for form in ("Big5-HKSCS", "decimal commas", "HKATS codes", "UTC"):
        again = book.ledger.load(saved(tmp_path, FORMS[form](text)))
        assert (again.repeated, again.events) == (3, 0)


def test_files_joined_with_their_columns_in_another_order_are_read_by_each_header(tmp_path):
    later = "".join(f"U{each},2024-04-24T10:00,HSI-2024-05,A,B,17000,3\n" for each in range(1100))
    found = read(saved(tmp_path, HEADER + ROW * 600 + "id,at,series,seller,buyer,price,quantity\n" + later))
    terms = [(each["buyer"], each["quantity"], each["price"]) for each in found]
    assert terms == [("A", 3, "17000")] * 600 + [("B", 3, "17000")] * 1100


@pytest.mark.parametrize(
    ("code", "series"), [("HSI17600Q4", "HSI-2024-05-17600-P"), ("MHIF5", "MHI-2025-01"), ("HSIZ0", "HSI-2030-12")]
)
def test_a_hkats_code_gives_the_month_the_right_and_the_coming_year(tmp_path, code, series):
    assert read(saved(tmp_path, HEADER + ROW.replace("HSI-2024-05", code)))[0]["series"] == series


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("深水埗證券有限公司", "big5hkscs"), ("陳大文期貨", "big5hkscs"), ("中国国际期货有限公司", "gb18030")],
)
def test_a_chinese_name_in_a_legacy_encoding_is_read_with_a_warning(tmp_path, name, encoding):
    warnings, text = [], f"type,at,participant,name\nadmit,2024-04-24,C,{name}\n"
    assert read(saved(tmp_path, text.encode(encoding)), warnings)[0]["name"] == name
    assert f"read as {encoding}" in warnings[0]


def test_text_is_the_same_whichever_system_saved_it(tmp_path):
    text = 'type,at,participant,name\nadmit,2024-04-24,C,"Socie\u0301te\u0301 ""A"" ,\r\nParis"\n'
    assert read(saved(tmp_path, text))[0]["name"] == 'Soci\u00e9t\u00e9 "A" ,\nParis'


@pytest.mark.parametrize("rounds", [1, 360])
@pytest.mark.parametrize("apart", [False, True])
def test_a_workbook_with_real_date_and_time_cells_gives_the_same_commands(tmp_path, rounds, apart):
    def row(each):
        at = datetime.fromisoformat(each["at"]).replace(tzinfo=None)
        terms = [each["series"], each["buyer"], each["seller"], each["quantity"], float(each["price"])]
        when = [at.date(), at.time()] if apart else [at]
        return [each["id"], *when, *terms, each.get("buyer_effect"), each.get("block", False)]

    header = HEADINGS.replace(",at,", ",date,time," if apart else ",at,").strip().split(",")
    assert read(saved(tmp_path, workbook(Trades=[["Trades"], [], header, *map(row, meant(rounds))]))) == meant(rounds)


def test_every_sheet_is_read_and_they_are_merged_by_time(book, tmp_path):
    day = date(2024, 4, 24)
    content = workbook(
        Trades=[
            ["id", "date", "time", "series", "buyer", "seller", "qty", "price"],
            [1001, day, time(10), "HSIK4", "A", "B", 3, 17000],
        ],
        Notes=[["Ask Mary about these"]],
        Members=[["type", "at", "participant"], ["admit", day, "A"], ["admit", day, "B"]],
    )
    (warning,) = book.ledger.load(saved(tmp_path, content)).warnings
    assert "sheet Notes" in warning
    assert book.rows("contracts", "trade buyer seller quantity") == ["1001 A/house HKCC 3", "1001 HKCC B/house 3"]


def test_equal_deposits_on_two_sheets_are_two_and_loading_them_again_changes_nothing(book, tmp_path):
    book.load(ADMITTED)
    sheet = [["type", "at", "account", "asset", "amount"], ["deposit", "2024-04-24 10:00", "A", "HKD", 0.1 + 0.2]]
    for _ in range(2):
        book.ledger.load(saved(tmp_path, workbook(One=sheet, Two=sheet)))
        assert book.rows("balances", "account amount") == ["A/house 0.6"]


def test_unknown_columns_are_named_in_a_warning(book, tmp_path):
    book.load(ADMITTED)
    loaded = book.ledger.load(saved(tmp_path, f"Desk,Colour,{HEADER}x,red,{ROW}"))
    assert loaded.accepted == 1
    assert ["'Colour'" in warning for warning in loaded.warnings] == [True]
