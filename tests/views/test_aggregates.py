"""Each aggregate as its own stream leaves it. The expected values are read from the journals that made them."""

import json
from datetime import date

import pytest
from journal import cell
from released import opened
from trading import OPENING

from ledger import Refusal
from ledger.cli import main


@pytest.fixture(scope="module")
def june(tmp_path_factory):
    with opened("hkcc", tmp_path_factory.mktemp("june")) as ledger:
        yield ledger


def fields(ledger, stream, names, version=None):
    (row,) = ledger.aggregate(stream, version).rows
    return " ".join(cell(row[name]) for name in names.split())


def contracts(ledger, trade, version=None):
    standing = ledger.aggregate(f"trade/{trade}", version).rows[0]["standing"]
    return [" ".join(str(each["contract"][name]) for name in ("side", "account", "quantity")) for each in standing]


def test_a_trade_is_registered_then_novated_then_cancelled(june):
    assert [fields(june, "trade/T5", "version status", version) for version in (1, 2, None)] == [
        "1 registered",
        "2 novated",
        "3 cancelled",
    ]
    assert contracts(june, "T5", 2) == ["buy A/house 1", "sell B/house 1"]
    assert contracts(june, "T5") == []


def test_a_trade_that_was_given_up_stands_in_its_new_account(june):
    assert fields(june, "trade/T2", "buyer seller quantity price") == "G/N A/omnibus 4 17000"
    assert contracts(june, "T2") == ["sell A/omnibus 4", "buy H/house 4"]


def test_an_average_is_a_trade_of_its_own_and_can_be_split(book):
    book.load(OPENING)
    book.load("""
        2024-04-24T10:00  trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=1 price=17000
                          trade id=T2 series=HSI-2024-05 buyer=A seller=B quantity=3 price=17004
                          average_trades id=V trades='T1 T2' side=buy
                          split_trade trade=V side=buy quantities='1 3'
    """)
    assert fields(book.ledger, "trade/V", "status buyer seller quantity price") == "novated A/house - 4 17003"
    assert contracts(book.ledger, "V") == ["buy A/house 1", "buy A/house 3"]
    assert contracts(book.ledger, "T1") == ["sell B/house 1"]
    assert book.ledger.aggregate("trade/T1").rows[0]["averaged_into"] == ("V",)


def test_an_account_has_its_deposits_and_close_outs(june):
    (account,) = june.aggregate("account/C/house").rows
    assert [(each["amount"], each["reversed"]) for each in account["deposits"]] == [
        ("100.00", False),
        ("10.00", True),
        ("100000.00", False),
    ]
    assert account["deposited"] == {"HKD": "100100.00"}
    (omnibus,) = june.aggregate("account/A/omnibus").rows
    assert omnibus["closed_out"]["HSI-2024-07"]["HSI-2024-07"]["long"] == 2 - 1


def test_a_participant_has_its_particulars_and_agreements(june):
    assert fields(june, "participant/C", "liquid_capital barred_from_metals", 1) == "1000 false"
    assert fields(june, "participant/C", "liquid_capital barred_from_metals") == "1000000000 true"
    assert fields(june, "participant/R", "resigned") == "true"
    assert [each["party"] for each in june.aggregate("participant/N", 3).rows[0]["agreements"]] == ["G", "H"]
    assert [each["party"] for each in june.aggregate("participant/N", 5).rows[0]["agreements"]] == ["G"]


def test_a_delivery_shows_how_far_it_got(june):
    names = "status guaranteed renovated paid"
    assert fields(june, "delivery/GDU-2024-06.1", names, 1) == "matched true false 0"
    assert fields(june, "delivery/GDU-2024-06.1", names) == "settled false true 225000"  # 3 x 75 x 1000
    assert fields(june, "delivery/GDU-2024-06.2", names) == "disputed false true 150000"


def test_a_default_shows_what_was_ported_and_recovered(june):
    (default,) = june.aggregate("default/D").rows
    assert (default["status"], default["ported"], default["recovered"]) == ("allocated", {"D/client": "G/client"}, 1000)
    assert fields(june, "default/D", "status", 1) == "declared"


def test_a_day_ends_at_its_close(june):
    (day,) = june.aggregate("day/2024-06-13").rows
    (close,) = june.history(topic="day.closed", day="2024-06-13").rows
    assert (day["day"], day["status"], day["close"]) == (date(2024, 6, 13), "closed", close["seq"])


def test_the_weather_has_its_spells(june):
    assert [each["in_force"] for each in june.aggregate("weather", 1).rows[0]["spells"]] == [True]
    spells = june.aggregate("weather").rows[0]["spells"]
    assert [(each["kind"], each["start"][:16], each["end"][:16]) for each in spells] == [
        ("typhoon", "2024-06-14T07:30", "2024-06-15T01:00"),
        ("black_rain", "2024-06-17T09:00", "2024-06-17T09:10"),
    ]


def test_the_fund_has_its_latest_risk(june):
    assert fields(june, "fund", "risk_day risk assessed") == "2024-06-25 90000000 2024-06-25"


@pytest.mark.parametrize(
    ("stream", "version", "cause"),
    [
        ("T1", None, "not an aggregate's stream"),
        ("command/WRONG", None, "not an aggregate's stream"),
        ("trade/\0", None, "not an aggregate's stream"),
        ("trade/T0", None, "no event stands on the stream trade/T0"),
        ("trade/T5", 4, "versions 1 to 3"),
        ("trade/T5", 0, "versions 1 to 3"),
        ("trade/T5", -1, "versions 1 to 3"),
    ],
)
def test_what_is_not_there_is_refused(june, stream, version, cause):
    with pytest.raises(Refusal, match=cause):
        june.aggregate(stream, version)


@pytest.mark.parametrize("form", ["table", "csv", "json", "xlsx"])
def test_the_command_line_shows_every_kind_in_every_format(form, tmp_path, capsysbinary):
    opened("hkcc", tmp_path).close()
    streams = "trade/T2 account/A/house participant/C delivery/GDU-2024-06.3 default/D day/2024-06-13 weather fund"
    for stream in streams.split():
        assert main(["aggregate", str(tmp_path / "old.db"), stream, "--format", form]) == 0
        assert (b"PK" if form == "xlsx" else stream.encode()) in capsysbinary.readouterr().out


def test_the_command_line_takes_a_version(tmp_path, capsysbinary):
    opened("hkcc", tmp_path).close()
    main(["aggregate", str(tmp_path / "old.db"), "trade/T5", "--version", "1", "--format", "json"])
    (row,) = json.loads(capsysbinary.readouterr().out)["rows"]
    assert (row["status"], row["price"], row["at"]) == ("registered", "200", "2024-06-13T10:00:00+08:00")
