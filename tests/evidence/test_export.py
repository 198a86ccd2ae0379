"""An export, loaded into an empty ledger, gives the same events under the same numbers."""

import pytest
from audit_story import CORRECTIONS, FUTURE, LAST_DAYS, OPENING, SECOND_DAY

VIEWS = ["positions", "balances", "obligations", "postings", "contracts", "prices", "margin"]


@pytest.fixture
def copy_of(new_book, tmp_path):
    def copy_of(book, house="HKCC"):
        copy = new_book(house)
        count = book.ledger.export(tmp_path / "commands.jsonl")
        assert copy.ledger.load(tmp_path / "commands.jsonl").accepted == count
        assert book.ledger.load(tmp_path / "commands.jsonl").events == 0
        return copy

    return copy_of


def events(book):
    """All but the machine's time, and the file."""
    return [row | {"stored": None, "file": None} for row in book.ledger.history().rows]


def test_the_copy_gives_the_same_answers_on_both_time_axes(book, copy_of):
    book.load(OPENING + SECOND_DAY)
    known = book.seq
    book.load(CORRECTIONS + LAST_DAYS)
    book.load(f"2024-04-26T11:00 trade id=BEHIND series={FUTURE} buyer=ALFA seller=BRAVO quantity=1 price=17200")
    copy = copy_of(book)
    assert events(copy) == events(book)
    for view in VIEWS:
        for point in (
            {},
            {"at": "2024-04-24T16:00"},
            {"known_at": known},
            {"day": "2024-04-24", "known_at": known + 2},
        ):
            assert copy.ledger.view(view, **point) == book.ledger.view(view, **point)


def test_recorded_refusals_keep_their_numbers(book, copy_of, tmp_path):
    book.load(OPENING)
    (tmp_path / "mixed.csv").write_text(
        "type,at,account,asset,amount\n"
        "deposit,2024-04-30T10:00,NOBODY,HKD,1\n"
        "deposit,yesterday,ALFA,HKD,1\n"
        "deposit,yesterday,ALFA,HKD,1\n"
        "deposit,2024-04-24T10:00,ALFA,HKD,1\n"
    )
    assert len(book.ledger.load(tmp_path / "mixed.csv", keep_going=True).refused) == 3
    copy = copy_of(book)
    assert events(copy) == events(book)
    assert len(copy.rows("refusals", "seq")) == 3


def test_awkward_values_survive(book, copy_of):
    book.load(OPENING)
    at = {"at": "2024-04-24T10:00:00.000001"}
    book.ledger.submit(
        at | {"type": "admit", "participant": "恒昌", "note": 'a\ufeff "b"\r\r\n\u2028c'},
        at | {"type": "valuation", "asset": "JPY", "price": "0.0000001"},
        at | {"type": "risk_array", "series": FUTURE, "losses": ["-0.00000012"] * 16, "delta": 0},
        at | {"type": "deposit", "account": "ALFA", "asset": "HKD", "amount": 1e12},
    )
    assert events(copy_of(book)) == events(book)


def test_a_random_assignment_falls_the_same_way(seoch, copy_of):
    writers = "".join(
        f"admit participant=W{each}\n"
        f"trade id=T{each} series=TCH-2023-08-320-C buyer=A seller=W{each} quantity=10 price=10\n"
        for each in range(8)
    )
    seoch.load(f"""
        2023-08-29T10:00  admit participant=A
                          {writers}
                          exercise account=A series=TCH-2023-08-320-C quantity=31
        2023-08-29T21:00  price series=TCH-2023-08-320-C price=10
                          close_day
    """)
    assert len(seoch.told("option.assigned")) > 3
    assert events(copy_of(seoch, "SEOCH")) == events(seoch)
