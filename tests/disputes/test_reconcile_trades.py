"""A list of trades against the ledger's, and each view's own output against itself."""

import pytest
from audit_story import FUTURE, commands, lines
from own_day import CLOSE, DAY, HSI, MHI, TRADING, closed_day, compared

from ledger import Refusal
from ledger.cli import main

HEADER = "Trade No,Account,Side,Series,Qty,Price\n"
ROWS = [
    f"F1,HOUSE,buy,{HSI},4,18050",
    f"F2,HOUSE,sell,{HSI},1,18130",
    f"F3,omnibus,buy,{MHI},3,18000",
    f"F4,omnibus,sell,{MHI},2,18020",
]
SHOWN = "trade column theirs ledger cause"


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    yield from closed_day(tmp_path_factory.mktemp("broker"))


def breaks(book, rows, header=HEADER, **options):
    return lines(compared(book, "contracts", header + "\n".join(rows), **options), SHOWN)


@pytest.mark.parametrize("prefix", ["F", "HK"], ids=["shared ids", "other ids"])
@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        ("", "", []),
        ("18050", "18055", ["F1 price 18055 18050 price"]),
        (",4,", ",5,", ["F1 quantity 5 4 quantity"]),
        ("buy", "sell", ["F1 side sell buy side"]),
        ("HOUSE", "omnibus", ["F1 account BRK/omnibus BRK/house account"]),
        (HSI, "HSI-2024-07", [f"F1 series HSI-2024-07 {HSI} series"]),
    ],
)
def test_trades_that_differ_in_one_thing_are_paired(broker, prefix, old, new, found):
    rows = [ROWS[0].replace(old, new), *ROWS[1:]]
    assert breaks(broker, [prefix + row[1:] for row in rows]) == found


def test_trades_that_differ_in_two_things_are_paired_only_by_id(broker):
    by_id = breaks(broker, [f"F1,HOUSE,buy,{HSI},5,18055", *ROWS[1:]])
    assert by_id == ["F1 price 18055 18050 price", "F1 quantity 5 4 quantity"]
    by_terms = breaks(broker, [f"X1,HOUSE,buy,{HSI},5,18055", *ROWS[1:]])
    assert by_terms == ["F1 quantity 0 4 extra trade", "X1 quantity 5 0 missing trade"]


def test_ids_that_are_the_same_only_by_chance_are_not_used(broker):
    renumbered = [f"F{4 - place}{row[2:]}" for place, row in enumerate(ROWS)]
    found = compared(broker, "contracts", HEADER + "\n".join(renumbered))
    assert found.rows == []
    assert "matched by their terms" in found.notes[0]


@pytest.fixture
def equal_trades(book):
    book.load(f"{DAY}T09:00 admit participant=BRK")
    for hour, price in ((10, 18000), (11, 18000), (14, 18000), (15, 18200)):
        book.load(f"{DAY}T{hour}:00 fill id=E{hour} account=BRK side=buy series={HSI} quantity=1 price={price}")
    return book


def test_equal_trades_are_counted_and_their_times_say_which_is_extra(equal_trades):
    rows = [f"{DAY},{time},HOUSE,buy,{HSI},1,{price}" for time, price in (("10:00:20", 18000), ("14:00", 18000))]
    found = breaks(equal_trades, rows, "Date,Time,Account,Side,Series,Qty,Price\n")
    assert found == ["E11 quantity 0 1 extra trade", "E15 quantity 0 1 extra trade"]
    five = [f",HOUSE,buy,{HSI},1,{price}" for price in (18000, 18000, 18000, 18000, 18200)]
    assert breaks(equal_trades, five) == ["- quantity 1 0 missing trade"]


def test_the_nearest_price_is_paired(equal_trades):
    assert "E15 price 18199 18200 price" in breaks(equal_trades, [f",HOUSE,buy,{HSI},1,18199"])


def test_a_row_that_is_repeated_does_not_stand_for_an_equal_trade(equal_trades):
    rows = [
        f"E{hour},HOUSE,buy,{HSI},1,{price}" for hour, price in ((10, 18000), (10, 18000), (14, 18000), (15, 18200))
    ]
    assert breaks(equal_trades, rows) == ["E11 quantity 0 1 extra trade", "E10 quantity 1 0 missing trade"]


def test_fees_are_compared_with_the_levy_and_either_sign(broker):
    fees = ["40,2.16", "-10,-0.54", "12,", ","]  # the third should be 3 x 3.60
    rows = [f"{row},{fee}" for row, fee in zip(ROWS, fees, strict=True)]
    assert breaks(broker, rows, HEADER.replace("\n", ",Fee,Levy\n")) == ["F3 fee 12 10.8 fee"]


def test_the_other_party_to_ones_own_trade_need_not_be_known(broker):
    text = f"Buyer,Seller,Series,Qty,Price\nBRK,XYZ,{HSI},4,18050\nHKCC,BRK/house,{HSI},1,18130\n"
    found = compared(broker, "contracts", text, account="BRK")
    assert found.rows == []
    assert "does not know XYZ" in found.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"Account,Series,Qty,Price\nHOUSE,{HSI},4,18050\n", "line 2, field side"),
        (f"{HEADER}F1,HOUSE,buy,{HSI},,18050\n", "line 2, field quantity"),
        (f"Buyer,Seller,Series,Qty,Price\nABC,XYZ,{HSI},4,18050\n", "line 2, field buyer"),
        (f"Buyer,Seller,Series,Qty,Price\nBRK,BRK/C404,{HSI},4,18050\n", "line 2, field seller"),
        ("Account,Currency,Margin\nHOUSE,HKD,1\n", "the header needs"),
    ],
)
def test_a_list_that_cannot_be_compared_is_refused(broker, text, cause):
    with pytest.raises(Refusal, match=cause):
        compared(broker, "contracts", text)


TWO_SIDED = "id,at,buyer,seller,series,quantity,price\n"


def test_an_evening_trade_is_of_the_next_clearing_day(story):
    rows = [f"T2,2024-04-23T22:00,NOVA,BRAVO,{FUTURE},2,17200"]
    assert breaks(story, rows, TWO_SIDED, participant="NOVA", day="2024-04-24") == []


def test_a_trade_that_was_cancelled_or_came_late_is_told_as_known_then_and_now(story):
    rows = [
        f"T3,2024-04-24T11:00,ALFA,BRAVO,{FUTURE},1,17100",
        f"T4,2024-04-24T11:00,BRAVO,ALFA,{FUTURE},1,17100",
        f"T5,2024-04-24T11:00,ALFA,BRAVO,{FUTURE},4,17150",
    ]
    assert breaks(story, rows, TWO_SIDED, account="ALFA", known_at=story.before_corrections) == []
    extra, missing = compared(story, "contracts", TWO_SIDED + "\n".join(rows), account="ALFA").rows
    assert (extra["trade"], extra["cause"]) == ("LATE", "extra trade")
    assert (missing["line"], commands(story, missing["events"])) == (4, ["T5", "K1"])


def test_a_trade_that_the_ledger_has_outside_the_filter_is_pointed_to(broker):
    rows = [*ROWS[:2], ROWS[2].replace("omnibus", "HOUSE")]
    assert breaks(broker, rows, account="BRK/house") == ["F3 quantity 3 0 account"]


VIEWS = ["positions", "balances", "margin", "obligations", "postings", "contracts"]


def own_output_agrees(book, view, tmp_path, flags=(), form="csv"):
    file = str(tmp_path / f"own.{form}")
    assert main([view, str(book.db), "--out", file, *flags]) == 0
    return main(["reconcile", str(book.db), file, "--view", view, *flags]) == 0


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize(
    "flags", ["", "--day 2024-04-24", "--participant ALFA", "--account BRAVO --at 2024-04-24T22:00"]
)
def test_a_houses_own_output_reconciles(story, view, flags, tmp_path):
    assert own_output_agrees(story, view, tmp_path, flags.split())


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_brokers_own_output_reconciles_with_no_warning(broker, view, form, tmp_path, capsys):
    assert own_output_agrees(broker, view, tmp_path, form=form)
    assert [line for line in capsys.readouterr().err.splitlines() if not line.startswith("compared")] == []


def test_own_output_reconciles_after_adjustments(book, tmp_path):
    book.load(f"""{TRADING}
        {DAY}T16:00 split_trade trade=F1 side=buy quantities=1,3
                    transfer_trade trade=F1 side=buy part=2 to=BRK/omnibus
        {CLOSE}""")
    assert all(own_output_agrees(book, view, tmp_path) for view in VIEWS)


def test_a_break_gives_status_1(broker, tmp_path, capsys):
    (file := tmp_path / "trades.csv").write_text(HEADER + ROWS[0])
    assert main(["reconcile", str(broker.db), str(file), "--view", "contracts"]) == 1
    assert capsys.readouterr().out.count("extra trade") == 3
