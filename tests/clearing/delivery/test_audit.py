"""A delivery as an auditor sees it."""

import zipfile

import pytest
from gold_month import GOLD, close_settlement_day, matched

import ledger


@pytest.fixture
def month(book):
    """S delivers two lots to B; R fails to deliver three to A."""
    matched(book, "S B 2", "R A 3")
    book.load(f"""
        2024-04-16T11:00  earmark id=E1 account=S {GOLD} quantity=2
        2024-04-17T09:00  pay_delivery account=B {GOLD} amount=140000
                          pay_delivery account=A {GOLD} amount=210000
    """)
    close_settlement_day(book, 72)
    return book


def test_history_tells_each_step_of_a_delivery(month):
    def steps(seller):
        (name,) = month.rows("deliveries", "delivery", account=seller)
        return [row["topic"].split(".")[1].removesuffix("/1") for row in month.told("delivery.", delivery=name)]

    assert steps("S") == ["matched", "earmarked", "paid", "renovated", "settled"]
    assert steps("R") == ["matched", "paid", "failed", "compensated"]


def test_explain_gives_the_arithmetic_and_the_rule_of_a_failure(month):
    assert month.rows("explain", "kind amount formula rule", account="R", day="2024-04-17") == [
        "compensation -12480 -3 x (72 - 70 + 0.03 x 72) x 1000 HKCC Proc. 2A.3.3(a)",
        "penalty -15120 -3 x 0.07 x 72 x 1000 HKCC Proc. 2A.3.3(a)",
    ]


def test_a_replay_without_the_earmark_shows_what_failing_would_have_cost(month):
    rows = month.ledger.replay(without=["E1"], account="S").rows
    differences = {row["kind"]: row["difference"] for row in rows}
    # (2 + 2.16) x 2,000 and 7% x 72 x 2,000
    assert (differences["compensation"], differences["penalty"]) == (-8320, -10080)


@pytest.mark.parametrize("participant, topic", [("B", "delivery.renovated"), ("R", "delivery.compensated")])
def test_a_pack_covers_a_delivery_and_verifies(month, tmp_path, participant, topic):
    (key, public), pack = ledger.keygen(tmp_path / "house"), tmp_path / "pack.zip"
    month.ledger.reconstruct(participant=participant, first="2024-04-15", last="2024-04-17", key=key, out=pack)
    checks = ledger.verify_pack(pack, public).checks
    assert checks and [each for each in checks if not each.passed] == []
    with zipfile.ZipFile(pack) as archive:
        assert any(topic.encode() in archive.read(name) for name in archive.namelist())


def test_an_export_gives_the_same_draws_in_another_ledger(new_book, tmp_path):
    first, second = new_book(), new_book()
    matched(first, *(f"S{each} B{each} 1" for each in range(6)))
    first.ledger.export(tmp_path / "commands.jsonl")
    second.ledger.load(tmp_path / "commands.jsonl")
    assert second.rows("deliveries", "delivery seller buyer") == first.rows("deliveries", "delivery seller buyer")
