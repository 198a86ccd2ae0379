"""Approved depositories, and what an agent answers for: HKCC Proc. 2A.3.1."""

import pytest
from gold_month import GOLD, close_settlement_day, matched, traded

APPROVED = "approve_depository depository=Vault\napprove_depository depository=Harbour"
AGENT = "admit participant=G physical=true\nsign_agreement kind=agent participant=S party=G"
CLAIM = "claim_from_agent delivery=GDU-2024-04.1 side=seller"


def test_a_depository_is_approved_once_and_withdrawn_once(book):
    book.load("2024-04-15T09:00 approve_depository depository=Vault")
    assert "already approved" in book.refusal("approve_depository depository=VAULT")
    assert "not approved" in book.refusal("approve_depository depository=Harbour withdrawn=true")
    book.load("approve_depository depository=vault withdrawn=true")
    assert "not approved" in book.refusal("approve_depository depository=Vault withdrawn=true")


def test_an_unapproved_depository_is_taken_with_a_warning_once_there_is_a_list(book):
    traded(book, "S B 2")
    assert book.load("sign_agreement kind=depository participant=S party=Cellar").warnings == ()
    book.load(APPROVED)
    for command in (
        "sign_agreement kind=depository participant=B party=Shed",
        f"notice account=B {GOLD} depository=Shed",
    ):
        (warning,) = book.load(command).warnings
        assert "Shed is not an approved depository" in warning and "2A.3.1.2" in warning
    assert book.load(f"notice account=S {GOLD} depository=Vault").warnings == ()


def test_a_notice_warns_unless_there_is_an_account_at_every_approved_depository(book):
    vault = "sign_agreement kind=depository participant=S party=Vault"
    traded(book, "S B 2", "S/omnibus B 1", non_physical="S", before=f"{APPROVED}\n{vault}")
    (warning,) = book.load(f"notice account=S {GOLD} depository=Vault").warnings
    assert "none at Harbour" in warning and "2A.3.1.2(a)" in warning
    book.load("sign_agreement kind=depository participant=S party=Harbour")
    assert book.load(f"notice account=S/omnibus {GOLD} depository=Vault").warnings == ()


def test_with_no_notice_at_all_an_approved_depository_is_deemed(book):
    matched(book, "S B 2", before=APPROVED)
    assert book.rows("deliveries", "depository") == ["Harbour"]


@pytest.fixture
def unperformed(book):
    """B pays for two lots. S, whose agent is G, earmarks nothing."""
    matched(book, "S B 2", non_physical="S", before=AGENT)
    book.load(f"2024-04-16T11:00 pay_delivery account=B {GOLD} amount=140000")
    return book


def charged(book):
    return [book.sums("postings", "account", kind=kind) for kind in ("compensation", "penalty")]


def test_an_agent_at_fault_bears_the_compensation_and_the_fee_once(unperformed):
    assert "bears no compensation" in unperformed.refusal(CLAIM)
    close_settlement_day(unperformed, 75)
    unperformed.load(f"2024-04-18T10:00 {CLAIM}")
    # (5 + 3% x 75) x 2,000, and 7% x 75 x 2,000
    assert charged(unperformed) == [{"B/house": "14500", "G/house": "-14500"}, {"G/house": "-10500"}]
    assert "bears no compensation" in unperformed.refusal(f"2024-04-18T11:00 {CLAIM}")
    assert "had no delivery agent" in unperformed.refusal("claim_from_agent delivery=GDU-2024-04.1 side=buyer")
    assert "no delivery" in unperformed.refusal("claim_from_agent delivery=GDU-2024-04.7 side=seller")


@pytest.mark.parametrize("fees, kept", [("false", {"G/house": "-10500"}), ("true", {})])
def test_a_reversal_after_a_claim_repays_the_agent(unperformed, fees, kept):
    close_settlement_day(unperformed, 75)
    unperformed.load(f"2024-04-18T10:00 {CLAIM}\nreverse_compensation delivery=GDU-2024-04.1 fees={fees}")
    assert charged(unperformed) == [{}, kept]


def test_nothing_is_claimed_after_a_reversal(unperformed):
    close_settlement_day(unperformed, 75)
    unperformed.load("2024-04-18T10:00 reverse_compensation delivery=GDU-2024-04.1 fees=true")
    assert "bears no compensation" in unperformed.refusal(CLAIM)


def test_when_both_fail_the_agent_bears_its_sides_fee_and_the_side_keeps_its_gain(book):
    matched(book, "S B 2", non_physical="S", before=AGENT)
    close_settlement_day(book, 65)
    book.load(f"2024-04-18T10:00 {CLAIM}")
    # The buyer pays 5 x 2,000. Each side's fee is 7% x 65 x 2,000.
    assert charged(book) == [{"B/house": "-10000", "S/house": "10000"}, {"B/house": "-9100", "G/house": "-9100"}]


def test_an_agent_still_answers_for_a_notice_given_before_its_agreement_ended(book):
    traded(book, "S B 2", non_physical="S", before=AGENT)
    book.load(f"""
                          notice account=S {GOLD} depository=Vault
        2024-04-15T18:00  declare_default participant=G
        2024-04-15T19:00  close_day
        2024-04-16T11:00  pay_delivery account=B {GOLD} amount=140000
    """)
    close_settlement_day(book, 70)
    book.load(f"2024-04-18T10:00 {CLAIM}")
    assert charged(book) == [{"B/house": "4200", "G/house": "-4200"}, {"G/house": "-9800"}]  # 3% and 7% of 140,000
