"""The clearing houses' own files: DTOP in each of its layouts, and RP006."""

import zipfile

import pytest
from dcass_samples import TCH, dcass, future, option
from files_samples import saved

from ledger import Refusal

DAY = "2025-07-02"
CALL = option("30 JUL 25", 24000, (5, 480), (0, 0))


def loaded(book, folder, content):
    warnings = book.ledger.load(saved(folder, content)).warnings
    return sorted(book.rows("prices", "series price", day=DAY)), " ".join(warnings)


def priced(code, price, volatility="", market='"SOM","STOCK OPTIONS"', product="TCH"):
    return f'"01","{code}",{market},"{product}","A NAME","HKD",{price},1.00,-1.00,{volatility}'


def rp006(*rows):
    return dcass(*rows, report="RP006-FINAL")


def test_seochs_dtop_has_monthly_and_weekly_options(seoch, tmp_path):
    weekly = option("11 JUL 25", "510.00", (5, "7.01"), (8, "5.30"), "TCH", '"WSO","WEEKLY STOCK OPTIONS"')
    prices, _ = loaded(seoch, tmp_path, dcass(TCH, weekly, house="SEOCH"))
    assert prices == [
        "TCH-2025-07-11-510-C 7.01",
        "TCH-2025-07-11-510-P 5.3",
        "TCH-2025-07-500-C 12.4",
        "TCH-2025-07-500-P 9.82",
    ]


def test_futures_have_14_columns_and_unlisted_ones_are_named(book, tmp_path):
    rows = future("30 JUL 25", 9, 24200), future("30 JUL 25", 9, "501.5", "TCH", '"SF1","STOCK FUTURES"')
    prices, warnings = loaded(book, tmp_path, dcass(*rows))
    assert prices == ["HSI-2025-07 24200"]
    assert "not listed were ignored: TCH" in warnings


def test_the_market_tells_apart_contracts_that_have_one_code(book, tmp_path):
    rows = [
        CALL,
        option("04 JUL 25", 24000, (5, 250), (0, 0), market='"WK1","WEEKLY HSI OPTIONS"'),
        option("18 JUL 25", 24000, (5, 390), (0, 0), market='"ABC","HSI FUTURES OPTIONS"'),
        option("11 JUL 25", 24000, (5, 1), (0, 0), market='"NEW","SOMETHING ELSE"'),
    ]
    prices, warnings = loaded(book, tmp_path, dcass(*rows))
    assert prices == ["HSI-2025-07-04-24000-C 250", "HSI-2025-07-24000-C 480", "PHS-2025-07-24000-C 390"]
    assert "HSI 2025-07-11 in market NEW" in warnings


@pytest.mark.parametrize("report", ["DTOP", "RP006-FINAL"])
def test_a_closed_day_gives_a_warning_and_nothing_else(book, tmp_path, report):
    outcome = book.ledger.load(saved(tmp_path, dcass(day="20250701", report=report)))
    assert outcome.events == 0
    assert "no rows for 2025-07-01" in outcome.warnings[0]


def test_rp006_gives_prices_volatilities_and_the_shares_close(seoch, tmp_path):
    rows = [
        priced("TCHSP", "501.50"),
        priced("TCH500.00G5", "12.40", "20.5604"),
        priced("TCH510.00S5W11", "5.30", "0.0000", '"WSO","WEEKLY STOCK OPTIONS"'),
        priced("ZZZ?", "1.00", product="ZZZ"),
    ]
    prices, _ = loaded(seoch, tmp_path, rp006(*rows))
    assert prices == ["TCH-2025-07 501.5", "TCH-2025-07-11-510-P 5.3", "TCH-2025-07-500-C 12.4"]
    (volatility,) = seoch.told("risk.volatility")
    assert "0.205604" in str(volatility)


def test_an_rp006_that_is_not_final_says_so(seoch, tmp_path):
    prices, warnings = loaded(seoch, tmp_path, dcass(priced("TCH500.00G5", "12.40"), report="RP006"))
    assert prices == ["TCH-2025-07-500-C 12.4"]
    assert "not the final RP006" in warnings


def test_an_early_rp006_does_not_replace_the_final_one_in_its_zip(seoch, tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as packed:
        packed.writestr("a.raw", rp006(priced("TCH500.00G5", "12.40")))
        packed.writestr("b.raw", dcass(priced("TCH500.00G5", "12.10"), report="RP006"))
    seoch.ledger.load(tmp_path / "day.zip", strict=True)
    assert seoch.rows("prices", "price", day=DAY) == ["12.4"]


def test_an_index_level_is_not_the_price_of_its_futures(book, tmp_path):
    rows = [priced(code, price, product="HSI") for code, price in [("HSISP", 24221), ("HSI24000G5", 480), ("HSIQ5", 9)]]
    prices, _ = loaded(book, tmp_path, rp006(*rows))
    assert prices == ["HSI-2025-07-24000-C 480", "HSI-2025-08 9"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (dcass(CALL + ",0"), "line 2.*this has 23"),
        (dcass(CALL.replace(",-5", "", 1)), "line 2.*not an expiry"),
        (dcass(CALL.replace('"30","JUL"', '"31","JUN"')), "line 2.*not an expiry"),
        (dcass(CALL.replace("24000", "0")), "line 2.*no strike"),
        (dcass(CALL.replace("480", "n/a")), "line 2.*settlement price"),
        (dcass(future("30 JUL 25", -1, 24200)), "line 2.*gross open interest"),
        (dcass(CALL, option("30 JUL 25", 24000, (1, 2), (3, 4), market='"X","Y"')), "line 3.*markets HSI and X"),
        (dcass(option("JUL 25", 24000, (1, 2), (3, 4), market='"WK1","WEEKLY"')), "line 2.*needs its expiry day"),
        (dcass(CALL).partition('"T"')[0] + dcass(CALL), "line 3.*no trailer"),
        (dcass(CALL) + CALL, "line 4.*expected"),
        (rp006(priced("HSIN5", 1, product="HSI")).partition('"T"')[0], "line 2.*cut short"),
        (rp006(priced("HSIN5", 1, "1,2", product="HSI")), "line 2.*this has 12"),
        (rp006(priced("HSI?", 1, product="HSI")), "line 2.*not a HKATS code"),
        (rp006(priced("HSI24000G5", 1, market='"WK1","WEEKLY"', product="HSI")), "line 2.*no expiry day"),
    ],
    ids=lambda value: "" if value.startswith('"H"') else value,
)
def test_a_layout_that_is_not_known_is_refused_at_its_line(book, tmp_path, content, cause):
    with pytest.raises(Refusal, match=f"given.*{cause}"):
        book.ledger.load(saved(tmp_path, content))
