"""Matching ranks participants, and a missing notice is deemed: HKCC Proc. 2A.3.2.1(b) and (c)."""

from hashlib import sha256

import pytest
from gold_month import GOLD, matched, traded

CLOSE = "2024-04-15T19:00 close_day"


def pairs(book):
    return book.rows("deliveries", "seller buyer quantity")


def test_a_sellers_accounts_are_added_up_before_equal_quantities_are_paired(book):
    matched(book, "S A 5", "S/omnibus A 2", "R B 5", "Q C 1", "Q B 1")
    # S has 7, as has A. Then R's 5 and Q's 2 go down B's 6 and C's 1.
    assert pairs(book) == [
        "Q/house B/house 1",
        "Q/house C/house 1",
        "R/house B/house 5",
        "S/house A/house 5",
        "S/omnibus A/house 2",
    ]


def test_a_buyers_accounts_are_added_up_for_its_rank(book):
    matched(book, "S A 3", "S A/omnibus 3", "S B 2", "R B 2")
    # A's 6 outranks B's 4, so it is served first from S's 8.
    assert pairs(book) == ["R/house B/house 2", "S/house A/house 3", "S/house A/omnibus 3", "S/house B/house 2"]


def test_accounts_that_name_different_depositories_rank_apart(book):
    traded(book, "S A 2", "S/omnibus B 3")
    for account, depository in [("S", "Vault"), ("B", "Vault"), ("S/omnibus", "Harbour"), ("A", "Harbour")]:
        book.load(f"notice account={account} {GOLD} depository={depository}")
    book.load(CLOSE)
    # Each depository pairs 2, and the last lot crosses.
    assert pairs(book) == ["S/house B/house 2", "S/omnibus A/house 2", "S/omnibus B/house 1"]


def test_a_participant_can_be_matched_with_itself(book):
    matched(book, "S B 3", "R S/omnibus 3", "R B 1")
    assert pairs(book) == ["R/house B/house 4", "S/house S/omnibus 3"]


@pytest.mark.parametrize("seed", ["one", "two", "three", "four"])
def test_a_tie_is_drawn_under_the_name_of_each_participants_first_account(book, seed):
    traded(book, "S A 1", "S/omnibus A 2", "R A 1", "R B 2")
    book.load(f"{CLOSE} id=C seed={seed}")
    drawn = sha256(f"{seed}\nC\nGDU-2024-04".encode()).hexdigest()[:32]
    first = min("SR", key=lambda name: sha256(f"{drawn}\nseller {name}/house".encode()).digest())
    # S and R have 3 each. The first goes wholly to A's 4, so B's 2 come from the other.
    sellers = book.rows("deliveries", "seller", {"buyer": "B/house"})
    assert {each[0] for each in sellers} == {"S", "R"} - {first}


def test_a_deemed_notice_is_recorded_and_follows_the_participants_own_choice(book):
    traded(book, "S A 2", "S/omnibus A 1")
    book.load(f"notice account=S {GOLD} depository=Vault\nnotice account=A {GOLD} depository=Harbour\n{CLOSE}")
    assert book.told("notice.given")[-1]["what"] == "S/omnibus's notice for GDU-2024-04 names Vault (deemed)"
    assert book.rows("deliveries", "depository") == ["Vault", "Vault"]


def test_a_notice_is_deemed_only_for_a_depository_that_the_participant_can_use(book):
    traded(book, "S A 2", non_physical="S", before="sign_agreement kind=depository participant=S party=Vault")
    book.load(f"notice account=A {GOLD} depository=Harbour\n{CLOSE}")
    assert book.rows("deliveries", "depository") == ["Vault"]


def test_no_notice_is_deemed_for_a_non_physical_participant(book):
    matched(book, "S N 2", non_physical="N")
    assert [row["event"]["account"] for row in book.told("notice.given")] == ["S/house"]
