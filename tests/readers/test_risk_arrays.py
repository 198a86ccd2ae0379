"""Risk arrays from a table with a column for each loss."""

import pytest
from files_samples import read, refusal, saved, workbook

from ledger.readers.vocabulary import template

NUMBERS = range(1, 17)
LOSSES = tuple(str(-100 * number) for number in NUMBERS)
SERIES = "HSI-2024-06-18200-C"


def table(form="s{}", numbers=NUMBERS, headings="at,series,delta", cells=f"2024-06-03 18:00,{SERIES},0.5"):
    header = ",".join([headings, *map(form.format, numbers)])
    return f"{header}\n" + ",".join([cells, *(str(-100 * number) for number in numbers)]) + "\n"


@pytest.mark.parametrize("form", ["loss{}", "loss_{}", "Scenario {}", "S{:02}", "{}", "Loss {} (HKD)", "情景{}"])
def test_the_numbers_in_the_headings_give_the_order(tmp_path, form):
    warnings = []
    (array,) = read(saved(tmp_path, table(form, sorted(NUMBERS, key=str))), warnings)
    assert (array["type"], array["series"], array["losses"], warnings) == ("risk_array", SERIES, LOSSES, [])


def test_a_workbook_can_have_numbers_for_headings(tmp_path):
    rows = [["at", "series", *NUMBERS, "delta"], ["2024-06-03 18:00", SERIES, *map(int, LOSSES), 0.5]]
    assert read(saved(tmp_path, workbook(Risk=rows)))[0]["losses"] == LOSSES


def test_a_column_can_be_named_as_a_loss(tmp_path):
    assert read(saved(tmp_path, table().replace("s16", "Crash")), columns={"Crash": "loss16"})[0]["losses"] == LOSSES


def collected(exponent=0, month="202406"):
    headings = "day,risk_exponent,code,type,right,month,strike,composite_delta"
    return table(headings=headings, cells=f"20240603,{exponent},HSI,OOP,C,{month},18200,0.5")


def test_a_series_in_parts_and_a_day_alone(tmp_path):
    (array,) = read(saved(tmp_path, collected()))
    assert (array["series"], array["delta"], array["at"]) == (SERIES, "0.5", "2024-06-03T18:30:00+08:00")


def test_an_exponent_is_never_applied(tmp_path):
    assert "multiplying" in refusal(tmp_path, collected(1)).cause
    assert read(saved(tmp_path, collected(1)), columns={"risk_exponent": "ignore"})[0]["losses"] == LOSSES


@pytest.mark.parametrize(
    ("text", "line", "field"),
    [
        (table(numbers=range(1, 16)), 1, "loss16"),
        (table(numbers=range(1, 18)), 1, "losses"),
        (table(numbers=range(16)), 1, "losses"),
        (table(numbers=[*NUMBERS, 7]), 1, "loss7"),
        (table().replace(",-700,", ",,"), 2, "loss7"),
        (table().replace(",-700,", ",N/A,"), 2, "loss7"),
        (table().replace(",-700,", ",US$700,"), 2, "losses"),
        (collected(month=""), 2, "series"),
    ],
)
def test_a_fault_is_refused_with_its_place(tmp_path, text, line, field):
    refused = refusal(tmp_path, text)
    assert (refused.line, refused.field) == (line, field)


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_the_templates_load(book, seoch, tmp_path, form):
    book.ledger.load(saved(tmp_path, template("risk_array", form)), strict=True)
    seoch.ledger.load(saved(tmp_path, template("adjust_contracts", form)))
