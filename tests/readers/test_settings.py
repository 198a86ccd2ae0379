"""--column and --set, and JSON that is not one object a line."""

import json

import pytest
from files_samples import HEADER, ROW, read, refusal, saved

AT = "2024-04-24T10:00:00+08:00"
DEPOSIT = {"type": "deposit", "at": AT, "account": "A", "asset": "HKD", "amount": 5}


def test_headings_are_named_and_missing_fields_are_given(tmp_path):
    text = "Sums received\nWho,Paid in ('000),Flag\nA,2,Y\nB,3,N\n"
    columns = {"who": "account", "Paid in ('000)": "amount", "Flag": "ignore"}
    found = read(saved(tmp_path, text), columns=columns, values={"type": "deposit", "at": AT, "currency": "USD"})
    assert [(each["account"], each["asset"], each["amount"], each["at"]) for each in found] == [
        ("A", "USD", "2000", AT),
        ("B", "USD", "3000", AT),
    ]


def test_a_table_can_have_one_column(tmp_path):
    found = read(saved(tmp_path, "participant\nA\nB\n"), values={"type": "admit", "at": "2024-04-24"})
    assert [each["participant"] for each in found] == ["A", "B"]


def test_a_date_a_zone_and_a_product_can_be_given(tmp_path):
    text = "id,time,month,buyer,seller,qty,price\nT1,02:00,MAY-24,A,B,3,17000\n"
    values = {"date": "2024-04-24", "timezone": "UTC", "product": "HSI"}
    assert read(saved(tmp_path, text), values=values) == read(saved(tmp_path, HEADER + ROW))


def test_a_named_column_is_read_instead_of_the_usual_one(tmp_path):
    text = HEADER.replace("\n", ",Avg\n") + ROW.replace("\n", ",17005\n")
    assert read(saved(tmp_path, text), columns={"Avg": "price"})[0]["price"] == "17005"


def test_a_value_fills_blank_cells_and_may_repeat_the_others(tmp_path):
    text = HEADER + ROW + ROW.replace(",17000", ",")
    assert [each["price"] for each in read(saved(tmp_path, text), values={"price": "17,000.0"})] == ["17000"] * 2


@pytest.mark.parametrize("content", [HEADER + ROW, json.dumps(DEPOSIT)], ids=["table", "JSON"])
class TestFlagsAreNeverDropped:
    def test_an_unknown_field_is_refused(self, tmp_path, content):
        assert "did you mean price" in refusal(tmp_path, content, values={"prise": 1}).cause
        assert "did you mean price" in refusal(tmp_path, content, columns={"x": "prise"}).cause

    def test_a_contradiction_is_refused(self, tmp_path, content):
        found = refusal(tmp_path, content, values={"at": "2024-04-25T10:00"})
        assert (found.field, "--set at" in found.cause) == ("at", True)

    def test_what_has_no_use_is_warned_of(self, tmp_path, content):
        warnings = []
        read(saved(tmp_path, content), warnings, values={"haircut": "0.1"}, columns={"Nowhere": "price"})
        assert sorted("--set haircut" in each for each in warnings if "not used" in each) == [False, True]


def test_json_lines_take_what_they_lack(tmp_path):
    text = '{"account": "A", "amount": 5}\n{"account": "A", "amount": 6, "asset": "hkd", "type": "Deposit"}\n'
    values = {"type": "deposit", "asset": "HKD", "at": "2024-04-24 02:00", "timezone": "UTC"}
    found = read(saved(tmp_path, text), values=values)
    assert [(each["at"], each["asset"], each["amount"]) for each in found] == [(AT, "HKD", "5"), (AT, "HKD", "6")]


@pytest.mark.parametrize("indent", [None, 2])
def test_an_array_longer_than_a_line_may_be_is_read(tmp_path, indent):
    text = json.dumps([DEPOSIT | {"amount": each, "note": "]," * 1000} for each in range(1, 1501)], indent=indent)
    assert [each["amount"] for each in read(saved(tmp_path, text))] == [str(each) for each in range(1, 1501)]


def test_a_fault_in_an_array_names_the_line_on_which_its_element_starts(tmp_path):
    text = json.dumps([DEPOSIT, DEPOSIT | {"amount": -1}], indent=1)  # the bracket, then seven lines for each
    found = refusal(tmp_path, text)
    assert (found.line, found.field) == (9, "amount")


def test_an_id_written_with_an_exponent_is_refused(tmp_path):
    assert refusal(tmp_path, json.dumps(DEPOSIT | {"id": 1.23457e17})).field == "id"
