"""What a workbook shows is what is read: merged cells, formulas and formats."""

import io
from datetime import date, datetime

import openpyxl
import pytest
import xlsxwriter
from files_samples import read, refusal, saved, workbook

HEADER = ["id", "at", "series", "buyer", "seller", "quantity", "price", "seller_effect", "Notional"]
ROWS = [[f"T{each}", "2024-04-24 10:00", "HSI-2024-05", "A", "B", 3, 17000] for each in (1, 2)]


def changed(change, rows=(HEADER, *ROWS)):
    """A workbook as openpyxl writes it: a formula has no value at all."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(content)
    return content.getvalue()


def with_cell(address, value, number_format="General", rows=(HEADER, *ROWS)):
    def change(sheet):
        sheet[address] = value
        sheet[address].number_format = number_format

    return changed(change, rows)


def merged(cells, value):
    def change(sheet):
        sheet[cells.partition(":")[0]] = value
        sheet.merge_cells(cells)

    return changed(change)


def test_a_merged_value_holds_for_each_row(tmp_path):
    assert [each["seller_effect"] for each in read(saved(tmp_path, merged("H2:H3", "close")))] == ["close"] * 2
    assert [each["price"] for each in read(saved(tmp_path, merged("G2:G3", 17005)))] == ["17005"] * 2


@pytest.mark.parametrize(("cells", "field"), [("F2:F3", "quantity"), ("A2:A3", "id")])
def test_a_merged_quantity_or_id_is_refused(tmp_path, cells, field):
    found = refusal(tmp_path, merged(cells, 6))
    assert (found.line, found.field, cells in found.cause) == (2, field, True)


def test_a_trade_that_is_two_rows_high_is_one_trade(tmp_path):
    def change(sheet):
        for column in "ABCDEFG":
            sheet.merge_cells(f"{column}3:{column}4")

    assert [each["id"] for each in read(saved(tmp_path, changed(change)))] == ["T1", "T2"]


@pytest.mark.parametrize(("address", "line"), [("H3", 3), ("G2", 2), ("I1", 1)])
def test_a_formula_with_no_value_is_refused_by_its_cell(tmp_path, address, line):
    found = refusal(tmp_path, with_cell(address, "=A1"))
    assert (found.line, f"cell {address} has a formula" in found.cause) == (line, True)


def test_a_row_of_such_formulas_is_not_taken_for_a_blank_row(tmp_path):
    assert refusal(tmp_path, changed(lambda sheet: sheet.append([f"={each}3" for each in "ABCDEFG"]))).line == 4


@pytest.mark.parametrize("cell", ["=F2*G2*50", "#N/A"])
def test_a_formula_or_an_error_in_a_column_that_is_not_read_does_no_harm(tmp_path, cell):
    assert len(read(saved(tmp_path, with_cell("I2", cell)))) == 2


def test_a_total_that_was_never_computed_is_still_a_total(tmp_path):
    assert len(read(saved(tmp_path, changed(lambda sheet: sheet.append(["Total", *[None] * 4, "=SUM(F2:F3)"]))))) == 2


def margin_rate(stored, recalculated):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.calc_on_load = recalculated
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["type", "at", "product", "per_lot"])
        sheet.write_row(1, 0, ["margin_rate", "2024-04-24", "HSI"])
        sheet.write_formula(1, 3, "=E2*2", None, stored)
    return content.getvalue()


def test_a_stored_zero_is_trusted_only_if_it_was_computed(tmp_path):
    assert "D2" in refusal(tmp_path, margin_rate(0, recalculated=True)).cause
    assert read(saved(tmp_path, margin_rate(0, recalculated=False)))[0]["per_lot"] == "0"
    assert read(saved(tmp_path, margin_rate(80000, recalculated=True)))[0]["per_lot"] == "80000"


@pytest.mark.parametrize(
    ("number_format", "name"), [("General", "1001"), ("000000", "001001"), ('"T"00000', "T01001"), ("00", "1001")]
)
def test_an_id_is_read_as_its_format_shows_it(tmp_path, number_format, name):
    assert read(saved(tmp_path, with_cell("A2", 1001, number_format)))[0]["id"] == name


@pytest.mark.parametrize("value", [1234567890123456, 1234570000000, datetime(2024, 3, 1)])
def test_an_id_that_a_cell_cannot_have_kept_is_refused(tmp_path, value):
    assert refusal(tmp_path, with_cell("A2", value, "d-mmm" if isinstance(value, date) else "0")).field == "id"


@pytest.mark.parametrize(
    ("header", "row", "field", "value"),
    [
        (["participant", "percent"], ["exercise_criterion", "A"], "percent", "1.5"),
        (["series", "value"], ["volatility", "HSI-2024-05"], "value", "0.015"),
        (["series", "Value (%)"], ["volatility", "HSI-2024-05"], "value", "0.015"),
    ],
)
def test_a_percent_format_is_honoured(tmp_path, header, row, field, value):
    rows = [["at", "type", *header], ["2024-04-24 10:00", *row]]
    assert read(saved(tmp_path, with_cell("D2", 0.015, "0.0%", rows)))[0][field] == value


def test_a_row_that_is_struck_through_is_not_booked(tmp_path):
    def change(sheet):
        for cell in sheet[3]:
            cell.font = openpyxl.styles.Font(strike=True)

    found = refusal(tmp_path, changed(change))
    assert (found.line, "struck through" in found.cause) == (3, True)


def test_hidden_rows_are_read_with_a_warning(tmp_path):
    warnings, content = [], changed(lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True))
    assert len(read(saved(tmp_path, content), warnings)) == 2
    assert "hidden" in warnings[0]


def test_a_month_can_be_a_date_cell_or_a_number_and_a_summary_sheet_is_not_read(tmp_path):
    header = ["id", "at", "buyer", "seller", "qty", "price", "Product", "Month", "Strike", "C/P"]
    terms = ["2024-04-24 10:00", "A", "B", 3, 250, "HSI"]
    trades = [header, ["T1", *terms, date(2024, 6, 1), 18200, "C"], ["T2", *terms, 202406, 0]]
    summary = [["Product", "Month", "Price"], ["HSI", "JUN-24", 250]]
    found = read(saved(tmp_path, workbook(Trades=trades, Summary=summary)))
    assert [each["series"] for each in found] == ["HSI-2024-06-18200-C", "HSI-2024-06"]
