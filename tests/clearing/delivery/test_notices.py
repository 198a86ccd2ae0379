"""Who can deliver metal, and where: HKCC Proc. 2A.3.1 and 2A.3.2.1(b)."""

from gold_month import GOLD, matched, traded

VAULT = "sign_agreement kind=depository participant=S party=Vault"
AGENT = "admit participant=G physical=true\nsign_agreement kind=agent participant=S party=G"


def test_a_notice_is_given_once_by_five_on_the_last_trading_day_by_a_physical_holder(book):
    traded(book, "S B 2", "S N 1", non_physical="S N", before=VAULT)
    for command, expected in [
        (f"2024-04-15T17:01 notice account=B {GOLD} depository=Vault", "by 2024-04-15 17:00"),
        ("notice account=B series=GDU-2024-05 depository=Vault", "last trading day"),
        (f"notice account=S {GOLD} depository=Harbour", "no account at Harbour"),
        (f"notice account=N {GOLD} depository=Vault", "non-physical"),
        (f"notice account=B/omnibus {GOLD} depository=Vault", "no position"),
        (f"notice account=B {GOLD} depository=Vault quantity=1", "whole position"),
    ]:
        refusal = book.refusal(command)
        assert expected in refusal and "2A.3.2.1(b)" in refusal
    book.load(f"2024-04-15T17:00 notice account=B {GOLD} depository=Vault")
    assert "irrevocable" in book.refusal(f"notice account=B {GOLD} depository=Harbour")


def test_notices_group_the_matching_whatever_their_case_and_a_missing_one_is_deemed(book):
    traded(book, "S A 3", "R B 2")
    book.load(f"""
                          notice account=S {GOLD} depository=Vault
                          notice account=B {GOLD} depository=VAULT
                          notice account=R {GOLD} depository=Harbour
        2024-04-15T19:00  close_day
    """)
    # A is deemed to name Harbour. Each depository pairs 2; the last lot crosses, at the seller's.
    assert book.rows("deliveries", "seller buyer quantity depository") == [
        "R/house A/house 2 Harbour",
        "S/house A/house 1 Vault",
        "S/house B/house 2 Vault",
    ]


def test_a_participant_delivers_through_its_agent(book):
    matched(book, "S B 2", non_physical="S", before=AGENT)
    book.load(f"2024-04-16T11:00 earmark account=S {GOLD} quantity=2\npay_delivery account=B {GOLD} amount=140000")
    assert book.rows("deliveries", "status") == ["renovated"]
    assert book.rows("postings", "amount", kind="penalty") == []


def test_an_agent_needs_depository_accounts_of_its_own(book):
    book.load("2024-05-02T10:00 admit participant=S\nadmit participant=G")
    assert "2A.3.1.1(h)" in book.refusal("sign_agreement kind=agent participant=S party=G")


def test_an_agent_is_bound_for_fourteen_business_days_and_until_the_house_confirms(book):
    terms = "kind=agent participant=S party=G"
    book.load(f"2024-05-02T10:00 admit participant=S\n{AGENT}")
    assert "no notice" in book.refusal(f"confirm_end {terms}")
    # 3, 6-10, 13-14, 16-17 and 20-23 May; the 15th is a holiday
    assert "2024-05-23 at the earliest" in book.refusal(f"end_agreement {terms} day=2024-05-22")
    book.load(f"end_agreement {terms}")
    assert "2A.3.1.1" in book.refusal(f"2024-05-22T16:00 confirm_end {terms}")
    book.load("2024-05-27T10:00 advance")
    assert book.told("agreement.ended") == []
    book.load(f"confirm_end {terms}")
    assert len(book.told("agreement.ended")) == 1


def test_a_depository_agreement_that_has_run_out_leaves_a_participant_non_physical(book):
    # From 21 March: 22, 25-28, then 2, 3, 5 and 8-12 April make 13 business days, so it ends on the 15th.
    book.load(f"""
        2024-03-21T10:00  admit participant=S
                          admit participant=B physical=true
                          {VAULT}
                          end_agreement kind=depository participant=S party=Vault
        2024-04-12T10:00  trade id=T1 {GOLD} seller=S buyer=B quantity=1 price=70
        2024-04-12T19:00  close_day carry=true
        2024-04-15T16:45  price {GOLD} price=70 final=true
        2024-04-15T19:00  close_day
    """)
    assert book.rows("postings", "day account amount", kind="penalty") == ["2024-04-15 S/house -175"]  # 0.25% x 70,000


def test_an_agents_default_ends_its_agreement_at_once(book):
    traded(book, "S B 2", non_physical="S", before=AGENT)
    book.load("declare_default participant=G")
    assert "non-physical" in book.refusal(f"notice account=S {GOLD} depository=Vault")
