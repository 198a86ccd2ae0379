"""Weekly options in tables and FIX. Monthly HSI options expire on 27 June, 27 September and 28 November 2024."""

import pytest
from files_samples import ADMITTED, read, refusal, saved
from fix_reports import held, load, report

from ledger import Refusal

WEEKLY, MONTHLY = "HSI-2024-06-07-18200-C", "HSI-2024-06-18200-C"
PARTS = "Product,Expiry,Strike,C/P"
CALL = "55=HSI 202=18200 201=1"
JUNE = "60=20240603-02:00:00 31=90"


def table(headings, cells):
    return f"id,at,buyer,seller,quantity,price,{headings}\nT1,2024-06-03 10:00,A,B,3,250,{cells}\n"


@pytest.mark.parametrize(
    ("headings", "cells", "series"),
    [
        ("Series", "HSI18200F4W07", WEEKLY),
        ("Series", "HEX380.00H4W23", "HEX-2024-08-23-380-C"),  # as Phillip Securities explains the code
        ("Series", "A5012.50X4", "A50-2024-12-12.5-P"),
        ("Series", "HSI 07JUN24 18200 C", WEEKLY),
        ("Series", "HSI Weekly 7 Jun 2024 18200 Call", WEEKLY),
        ("Series", "HSI 27JUN24 18200 C", MONTHLY),
        ("Series,Month,Expiry", f"{WEEKLY},JUN-24,2024-06-07", WEEKLY),
        ("Series,Strike,C/P", "HSI-2024-06-07,18200,C", WEEKLY),
        ("Series,Description", f"{WEEKLY},Weekly Hang Seng Index Options", WEEKLY),
        ("Series,Description", f"{WEEKLY},HSI 07JUN24 18200 CALL", WEEKLY),
        ("Series,Description", f"{MONTHLY},HSI 27JUN24 18200 CALL", MONTHLY),
        ("Series,Description", f"{MONTHLY},weekly rebalancing", MONTHLY),
        (PARTS, "HSI,2024-06-07,18200,C", WEEKLY),
        (PARTS, "HSI Weekly,07JUN24,18200,C", WEEKLY),
        (PARTS, "HSI,27JUN24,18200,C", MONTHLY),
        (PARTS, "HSI,28JUN24,18200,C", "HSI-2024-06-28-18200-C"),
        (PARTS, "HSI,2025-04-17,18200,C", "HSI-2025-04-17-18200-C"),  # before Good Friday
        (f"{PARTS},Weekly", "HSI,2024-06-07,18200,C,Y", WEEKLY),
        (f"{PARTS},Weekly", "HSI,JUN-24,18200,C,N", MONTHLY),
        ("Product,Expiry", "HSI Weekly,07JUN24", "HSI-2024-06-07"),
    ],
)
def test_a_table_tells_a_weekly_from_the_monthly(tmp_path, headings, cells, series):
    assert read(saved(tmp_path, table(headings, cells)))[0]["series"] == series


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        (PARTS, "HSI,2024-06-12,18200,C", "is not the day"),
        (PARTS, "MHI,2024-06-07,18200,C", "is not the day"),
        (PARTS, "HSI Weekly,JUN-24,18200,C", "no column gives its expiry day"),
        (PARTS, "HSI Weekly,27SEP24,18200,C", "not a day on which weekly"),
        (PARTS, "NEW,07JUN24,18200,C", "a monthly or a weekly"),
        ("Product,Expiry", "HSI,07JUN24", "is not the day"),
        (f"{PARTS},Weekly", "HSI,07JUN24,18200,C,N", "the monthly"),
        ("Series", "HSI Weekly JUN-24 18200 C", "no column gives its expiry day"),
        ("Series,Expiry", "HSI18200F4,2024-06-07", "the monthly"),
        ("Series,Expiry", "HSI18200F4W07,2024-06-14", "does not agree"),
        ("Series,Weekly", f"{MONTHLY},Y", "does not agree"),
        ("Series,Description", f"{MONTHLY},Weekly Hang Seng Index Options", "the row's series"),
        ("Series,Description", f"{MONTHLY},HSI 07JUN24 18200 CALL", "the row's series"),
        ("Series,Description", f"{WEEKLY},HSI18200F4", "the row's series"),
        ("Series,Cycle", f"{WEEKLY},Monthly", "the row's series"),
    ],
)
def test_a_row_that_could_be_either_is_refused(tmp_path, headings, cells, cause):
    assert cause in refusal(tmp_path, table(headings, cells)).cause


@pytest.mark.parametrize(
    ("heading", "series"), [("Month", "HSI-2024-11-18200-C"), ("Expiry", "HSI-2024-11-01-18200-C")]
)
def test_a_friday_the_first_goes_by_its_heading_with_a_warning(tmp_path, heading, series):
    warnings = []
    text = table(f"Product,{heading},Strike,C/P", "HSI,2024-11-01,18200,C")
    assert read(saved(tmp_path, text), warnings)[0]["series"] == series
    assert "weekly" in warnings[0]


@pytest.mark.parametrize(
    ("words", "series"),
    [
        ("55=HSI18200F4W07 200=202406", WEEKLY),
        (f"55={WEEKLY}", WEEKLY),
        (f"{CALL} 200=20240607", WEEKLY),
        (f"{CALL} 200=202406 541=20240607", WEEKLY),
        (f"{CALL} 200=202406 205=7", WEEKLY),
        (f"{CALL} 200=202406w1 541=20240607", WEEKLY),
        (f"{CALL} 200=202504w3", "HSI-2025-04-17-18200-C"),  # before Good Friday
        (f"{CALL} 200=20240627", MONTHLY),
        ("55=HSI-2024-06-27-18200-C", MONTHLY),
        ("55=XHS 200=202406 202=18200 201=1 1244=Y", "XHS-2024-06-18200-C"),
    ],
)
def test_fix_tells_a_weekly_from_the_monthly(tmp_path, words, series):
    assert read(saved(tmp_path, report(f"{words} {JUNE}")))[0]["series"] == series


@pytest.mark.parametrize(
    "words",
    [
        "55=HSI18200F4 541=20240607",
        "55=HSI18200F4W07 541=20240627",
        "55=HSI18200F4W27",
        "55=HSI18200F4W31",
        "55=HSI 200=20240607",
        f"{CALL} 200=20240612",
        f"{CALL} 200=202406w2 541=20240607",
        f"{CALL} 200=202406w0",
        f"{CALL} 200=202406w5",
        f"{CALL} 200=202409w4",
    ],
)
def test_a_maturity_that_is_no_one_series_is_refused(tmp_path, words):
    assert refusal(tmp_path, report(f"{words} {JUNE}")).line == 1


def test_a_date_is_refused_when_a_typhoon_puts_the_monthly_on_a_weeklys_day(book, tmp_path):
    book.load(f"""{ADMITTED}
        2024-06-27T05:00 warning kind=typhoon state=issued
        2024-06-27T20:00 warning kind=typhoon state=cancelled
    """)
    with pytest.raises(Refusal, match="both"):
        load(book, tmp_path, report(f"{CALL} 541=20240628 60=20240628-02:00:00 31=90"))


def test_an_adjusted_series_has_its_own_multiplier(seoch, tmp_path):
    seoch.load("2017-06-06T08:00 admit participant=A \n admit participant=B")
    seoch.ledger.load(saved(tmp_path, "type,at,product,to,ratio\nadjust_contracts,2017-06-07 08:00,HLD,HLB,0.9091\n"))
    words = "55=HLB47.73G7 60=20170607-02:00:00 31=1"
    with pytest.raises(Refusal, match="multiplier"):
        load(seoch, tmp_path, report(f"{words} 231=1000"))
    load(seoch, tmp_path, report(f"{words} 231=1099.9371"))  # 1000 x 52.5 / 47.73
    assert held(seoch) == ["HLB-2017-07-47.73-C 3"]
