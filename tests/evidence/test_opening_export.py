"""A ledger's close opens the next ledger, and both then go on alike."""

import json

import pytest

from ledger import Refusal
from ledger.cli import main

MAY, CALL, TCH = "HSI-2024-05", "HSI-2024-05-17000-C", "TCH-2024-05-300-C"
ARRAY = "losses='0 0 10 10 -10 -10 20 20 -20 -20 30 30 -30 -30 20 -20' delta=0.5"
VIEWS = {
    "positions": "account series long short",
    "balances": "account asset amount",
    "margin": "account asset amount concentration discretionary total missing",
    "collateral": "account asset held required surplus",
    "participants": "participant name category holiday_trading liquid_capital",
    "accounts": "account kind collateral client ncp",
    "fund": "participant kind held",
}
HOUSE = f"""
    2024-03-01T09:00 admit participant=A name=甲 category=GCP liquid_capital=9000000 physical=true
        admit participant=B holiday_trading=true
        admit participant=G category=GCP
        admit participant=N category=NCP cleared_by=A
        sign_agreement kind=clearing participant=N party=G
        sign_agreement kind=agent participant=B party=A
        open_account account=B/mm kind=market_maker
        open_account account=B/c1 kind=individual client=Chan
        agree_fee participant=B product=HSI kind=future fee=2
        allocate_capital participant=A amount=8000000
        define_product product=XYZ like=HSI size=10
        declare_holiday day=2024-04-26
        set name=collateral.interest_hkd value=0.0365
        set name=interest_rate value=0.04
        set name=margin.concentration_tiers value=0.3:0.2
        margin_rate product=HSI per_lot=9000 volatility_range=0.04
        margin_rate product=XYZ per_lot=500
        stress product=HSI move=0.1
        volatility series={MAY} value=0.2
        valuation asset=USD price=7.8 haircut=0.02
        contribute kind=initial participant=A amount=7500000
        contribute kind=house amount=1000000
    2024-04-23T10:00 deposit account=A asset=HKD amount=1000000
        deposit account=A asset=USD amount=1000
        deposit account=B asset=HKD amount=500000
        margin_rate product=HSI per_lot=10000 volatility_range=0.04
        end_agreement kind=agent participant=B party=A
        trade id=T1 series={MAY} buyer=A seller=B/mm quantity=3 price=17000
        trade id=T2 series={MAY} buyer=A/omnibus seller=G/N quantity=5 price=17000
        trade id=T3 series={MAY} buyer=B/c1 seller=A/omnibus quantity=5 price=17010
        trade id=T4 series={CALL} buyer=A/N seller=B quantity=2 price=400
        trade id=T5 series=XYZ-2024-05 buyer=A/daily seller=B quantity=1 price=900
    2024-04-23T19:00 price series={MAY} price=17020
        price series=XYZ-2024-05 price=910
        close_day
    2024-04-24T09:00 deposit account=A/N asset=HKD amount=30000
        deposit account=A/omnibus asset=HKD amount=130000
        deposit account=B/c1 asset=HKD amount=70000
        deposit account=G/N asset=HKD amount=70000
    2024-04-24T10:00 additional_margin account=B amount=700
    2024-04-24T17:00 price series={MAY} price=17100
        price series=XYZ-2024-05 price=905
"""
EVENING = f"""
    2024-04-24T17:30 trade id=E1 series={MAY} buyer=B/mm seller=A/omnibus quantity=2 price=17110 seller_effect=close
        trade id=E2 series={MAY} buyer=A/daily seller=B quantity=1 price=17120
        trade id=E3 series={MAY} buyer=A seller=B quantity=9 price=17120
    2024-04-24T17:40 cancel_trade id=C3 trade=E3
"""
NEXT_DAYS = f"""
    2024-04-24T22:00 trade id=E4 series={MAY} buyer=A seller=G/N quantity=1 price=17130
    2024-04-25T09:00 deposit account=G/N asset=HKD amount=50000
    2024-04-25T09:20 price series={MAY} price=17150
        intraday_call mandatory=true
    2024-04-25T19:00 price series={MAY} price=17200
        price series=XYZ-2024-05 price=900
        close_day
    2024-04-29T19:00 price series={MAY} price=16900
        price series=XYZ-2024-05 price=890
        close_day
"""
SMALL = f"""
    2024-04-24T10:00 admit participant=A
        admit participant=B
        margin_rate product=HSI per_lot=1000
        deposit account=A asset=HKD amount=100000
        trade id=T1 series={MAY} buyer=A seller=B quantity=3 price=17000
"""
CLOSE = f"2024-04-24T19:00 price series={MAY} price=17010 \n close_day"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "opening.jsonl"


def exported(book, out, **options):
    warnings = []
    count = book.ledger.export(out, opening=True, warn=warnings.append, **options)
    assert count == len(out.read_bytes().splitlines())
    return warnings


def successor(new_book, out, house="HKCC"):
    new = new_book(house)
    new.ledger.load(out, strict=True)
    return new


def go_on_alike(old, new, journal, *days):
    for book in (old, new):
        book.load(journal)
    for view, columns in VIEWS.items():
        assert new.rows(view, columns) == old.rows(view, columns), view
    for day in days:
        posted = "account asset kind series amount"
        assert new.rows("postings", posted, day=day) == old.rows("postings", posted, day=day) != []
        assert new.rows("margin", VIEWS["margin"], day=day) == old.rows("margin", VIEWS["margin"], day=day)
        assert calls(new, day) == calls(old, day)


def calls(book, day):
    raised = book.ledger.explain(kind="obligation", day=day).rows
    return sorted((row["account"], row["asset"], row["amount"]) for row in raised)


def refusal(book, out, **options):
    with pytest.raises(Refusal) as refused:
        exported(book, out, **options)
    assert not out.exists()
    return "\n".join(map(str, (refused.value, *refused.value.others)))


def test_a_houses_book(book, new_book, out):
    book.load(f"{HOUSE}{EVENING} 2024-04-24T19:00 close_day")
    assert exported(book, out) == []
    new = successor(new_book, out)
    assert new.rows("positions", "long short", account="A/omnibus", day="2024-04-24") == ["5 5"]
    assert new.rows("positions", "long short", account="A/omnibus") == ["3 5"]
    assert new.load(EVENING).accepted == 0
    go_on_alike(book, new, NEXT_DAYS, "2024-04-25", "2024-04-29")
    for stream in ("participant/B", "participant/N"):
        agreements = [each.ledger.aggregate(stream).rows[0]["agreements"] for each in (book, new)]
        old_terms, new_terms = ([(one["party"], one["ends"]) for one in each] for each in agreements)
        assert old_terms == new_terms


def test_a_one_sided_book(book, new_book, out):
    book.load(f"""
        2024-04-24T08:00 admit participant=A
            margin_rate product=HSI per_lot=10000
            opening_position account=omnibus series={MAY} long=4 short=1 price=16990
            opening_balance account=omnibus asset=HKD amount=1000
        2024-04-24T10:00 fill id=F1 account=house side=sell series={MAY} quantity=2 price=17000
        2024-04-24T18:00 fill id=F2 account=omnibus side=buy series={MAY} quantity=1 price=17020
        {CLOSE}
    """)
    assert exported(book, out) == []
    new = successor(new_book, out)
    # 5 lots x 10,000, less 1,000 and a gain of 3 x 20 x 50
    assert new.rows("obligations", "outstanding due", account="A/omnibus") == ["46000 2024-04-25T09:15"]
    assert "surplus" in new.refusal("2024-04-25T10:00 withdraw account=A/omnibus asset=HKD amount=1")
    go_on_alike(book, new, f"2024-04-25T19:00 price series={MAY} price=16900 \n close_day", "2024-04-25")
    # 3 x (16,900 - 17,010) x 50, and 1 x (16,900 - 17,020) x 50
    assert new.sums("postings", "account", {"kind": "variation"}, account="A/omnibus") == {"A/omnibus": "-22500"}


def test_seoch(seoch, new_book, out):
    seoch.load(f"""
        2024-04-23T10:00 admit participant=A
            admit participant=B
            exercise_criterion participant=A percent=1
            margin_rate product=TCH per_lot=1000
            risk_array series={TCH} {ARRAY}
            trade id=T1 series={TCH} buyer=A seller=B quantity=5 price=4
        2024-04-23T19:00 price series={TCH} price=5
            close_day
        2024-04-24T09:00 deposit account=A asset=HKD amount=50000
            deposit account=B asset=HKD amount=50000
        2024-04-24T19:00 price series={TCH} price=6
            close_day
    """)
    assert exported(seoch, out) == []
    new = successor(new_book, out, "SEOCH")
    assert new.rows("margin", "total", account="B") == ["3150"]  # 5 x 30, and a value of 5 x 6 x 100
    next_day = f"""
        2024-04-25T10:00 trade id=T2 series={TCH} buyer=B seller=A quantity=1 price=7
            exercise account=A series={TCH} quantity=2
        2024-04-25T19:00 price series={TCH} price=7
            price series=TCH-2024-05 price=305
            close_day
    """
    go_on_alike(seoch, new, next_day, "2024-04-25")


def test_an_adjusted_series_keeps_its_size_and_its_lineage(seoch, new_book, out):
    old, adjusted = "TCH-2024-05-300.02-C", "TCA-2024-05-30-C"  # 299.95 and 300 would have become 30 too
    seoch.load(f"""
        2024-04-23T10:00 admit participant=A
            admit participant=B
            trade id=T1 series={old} buyer=A seller=B quantity=5 price=4
        2024-04-23T19:00 price series={old} price=5
            close_day
        2024-04-24T08:00 adjust_contracts product=TCH to=TCA ratio=0.1
            margin_rate product=TCH per_lot=1000
            risk_array series={adjusted} {ARRAY}
            deposit account=A asset=HKD amount=50000
            deposit account=B asset=HKD amount=50000
        2024-04-24T19:00 price series={adjusted} price=0.5
            close_day
    """)
    assert exported(seoch, out) == []
    new = successor(new_book, out, "SEOCH")
    assert new.rows("series", "size adjusted_from", series=adjusted) == [f"1000.0667 {old}"]  # 100 x 300.02 / 30
    next_day = f"""
        2024-04-25T10:00 trade id=T2 series={adjusted} buyer=B seller=A quantity=1 price=0.7
        2024-04-25T19:00 price series={adjusted} price=0.7
            close_day
    """
    go_on_alike(seoch, new, next_day, "2024-04-25")


def test_a_currencys_own_holidays_go_with_it(book, new_book, out):
    changes = "declare_holiday day=2024-04-26 currency=USD \n withdraw_holiday day=2024-05-27 currency=USD \n"
    book.load(SMALL + changes + CLOSE)
    assert exported(book, out) == []
    told = successor(new_book, out).told("calendar.bank_day_changed")
    assert [row["event"]["changed"] for row in told] == ["2024-04-26", "2024-05-27"]


def test_an_earlier_day_gives_the_same_file_as_it_did_then(book, out):
    book.load(SMALL + CLOSE)
    exported(book, out)
    then = out.read_bytes()
    book.load(f"2024-04-25T19:00 price series={MAY} price=16900 \n close_day")
    (warning,) = exported(book, out, day="2024-04-24")
    assert "are not in it (2)" in warning
    assert out.read_bytes() == then
    assert f"opening-2024-04-24-A/house-{MAY}" in [json.loads(line)["id"] for line in then.splitlines()]


def test_a_day_that_was_closed_late_brings_the_next_days_business(book, new_book, out):
    morning = f"""
        2024-04-25T09:00 deposit id=D1 account=B asset=HKD amount=700
        2024-04-25T10:00 trade id=T2 series={MAY} buyer=B seller=A quantity=1 price=17050
    """
    book.load(f"{SMALL}{morning} price series={MAY} price=17010 day=2024-04-24 \n close_day day=2024-04-24")
    assert exported(book, out) == []
    new = successor(new_book, out)
    go_on_alike(book, new, f"{morning} 2024-04-25T19:00 price series={MAY} price=16900 \n close_day", "2024-04-25")


def test_a_correction_must_be_booked_first(book, new_book, out):
    book.load(f"{SMALL}{CLOSE} \n 2024-04-25T08:00 price series={MAY} price=17020 day=2024-04-24")
    assert "`reassess` books that" in refusal(book, out)
    book.load("reassess")
    assert "ends with the reassessment" in exported(book, out)[0]
    new = successor(new_book, out)
    go_on_alike(book, new, f"2024-04-25T19:00 price series={MAY} price=16900 \n close_day", "2024-04-25")
    assert new.sums("postings", "account", {"kind": "variation"}, account="A") == {"A/house": "-18000"}  # 3 x -120 x 50


def test_a_typhoon_that_is_in_force(book, new_book, out):
    book.load(f"{SMALL} 2024-04-24T18:00 warning kind=typhoon state=issued \n {CLOSE}")
    exported(book, out)
    new = successor(new_book, out)
    journal = f"""
        2024-04-25T11:00 warning kind=typhoon state=cancelled
        2024-04-25T19:00 price series={MAY} price=16900
            close_day
    """
    go_on_alike(book, new, journal, "2024-04-25")
    assert new.rows("obligations", "account due") == book.rows("obligations", "account due")


def test_a_close_that_would_warn_is_left_out_and_what_that_costs_is_told(book, new_book, out):
    book.load(SMALL.replace("margin_rate product=HSI per_lot=1000", "set name=collateral.interest_hkd value=0.01"))
    book.load(CLOSE)
    no_close, unpaid, interest = exported(book, out)
    assert "HSI has no margin rate" in no_close
    assert unpaid.endswith("B/house HKD")
    assert "first night" in interest
    new = successor(new_book, out)
    for each in (book, new):
        each.load(f"2024-04-25T19:00 price series={MAY} price=17010 \n close_day")
    owed = [each.sums("obligations", "account", column="outstanding") for each in (book, new)]
    assert owed[0] == owed[1] != {}


def test_an_overdue_call_comes_back_as_a_new_one(book, new_book, out):
    book.load(f"{SMALL}{CLOSE} \n 2024-04-25T19:00 price series={MAY} price=17010 \n close_day")
    (warning,) = exported(book, out)
    assert warning.endswith("the amount or due time of a call differs: B/house HKD")
    new = successor(new_book, out)
    assert new.rows("obligations", "account due") == ["B/house 2024-04-26T09:15"]
    assert new.rows("obligations", "outstanding") == book.rows("obligations", "outstanding")


def test_the_warning_of_a_lopsided_house_is_foretold(book, out):
    book.load(f"{SMALL} fill id=F1 account=A side=buy series={MAY} quantity=1 price=17000 \n {CLOSE}")
    (warning,) = exported(book, out)
    assert "will not load under --strict" in warning


@pytest.mark.parametrize(
    ("before", "named"),
    [
        (f"transfer_position id=X1 series={MAY} from=A to=B long=1", "transfers or give-ups are waiting: X1"),
        ("declare_default participant=B", "a default is in progress for B"),
    ],
)
def test_unfinished_business_is_refused_by_name(book, out, before, named):
    book.load(f"{SMALL} {before} \n {CLOSE}")
    assert named in refusal(book, out)


def test_a_delivery_is_refused_until_it_has_settled(book, new_book, out):
    book.load("""
        2024-06-17T10:00 admit participant=A
            admit participant=B
            deliverable series=EF3-2024-06 issue=N1 factor=1 accrued=0
            deliverable series=EF3-2024-09 issue=N2 factor=0.98 accrued=10
            trade id=T1 series=EF3-2024-06 buyer=A seller=B quantity=4 price=100
        2024-06-17T11:30 price series=EF3-2024-06 price=100 final=true
        2024-06-17T19:00 close_day
    """)
    assert "deliveries are in flight: EF3-2024-06.1" in refusal(book, out)
    book.load("2024-06-18T19:00 close_day \n 2024-06-19T19:00 close_day")
    exported(book, out)
    assert [row["event"]["issue"] for row in successor(new_book, out).told("") if "issue" in row["event"]] == ["N2"]


def test_only_a_closed_day_can_be_exported(book, out):
    assert "no day has been closed" in refusal(book, out)
    book.load(SMALL + CLOSE)
    assert "2024-04-23 has not been closed" in refusal(book, out, day="2024-04-23")
    with pytest.raises(Refusal, match="only an opening file"):
        book.ledger.export(out, day="2024-04-24")


def test_the_command_line(book, out, capfd):
    book.load(f"{SMALL}{CLOSE} \n 2024-04-25T09:00 advance")
    assert main(["export", str(book.db), "--opening", "--day", "2024-04-24", "--out", str(out)]) == 0
    printed = capfd.readouterr()
    assert printed.out.startswith("Wrote 9 commands")  # 2 admissions, a rate, 2 positions, a price, 2 balances, a close
    assert printed.err.startswith("warning: the file ends with the close")
    with pytest.raises(SystemExit, match="2"):
        main(["export", str(book.db), "--day", "2024-04-24", "--out", str(out)])
