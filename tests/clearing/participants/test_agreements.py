import pytest

END = "kind=clearing participant=N party=G"


def trade(name, buyer, seller, quantity=1):
    return f"trade id={name} series=TCH-2024-05-300-C buyer={buyer} seller={seller} quantity={quantity} price=5"


@pytest.fixture
def book(seoch):
    seoch.load(f"""
        2024-04-22T08:00  admit participant=B
                          admit participant=G category=GCP
                          admit participant=H category=GCP
                          admit participant=N category=NCP cleared_by=G
        2024-04-22T10:00  {trade("T1", "N", "B", 3)}
    """)
    return seoch


def test_an_ncp_with_two_gcps_must_say_which_one_clears(book):
    book.load("sign_agreement kind=clearing participant=N party=H")
    assert "say G/N or H/N" in book.refusal(trade("T2", "N", "B"))
    book.load(trade("T2", "H/N", "B"))
    assert book.rows("positions", "account net", participant="N") == ["G/N 3", "H/N 1"]
    assert book.rows("contracts", "buyer seller", trade="T2") == ["H/N SEOCH", "N H/N", "SEOCH B/house"]


def test_the_gcp_stays_bound_after_notice_until_the_house_confirms(book):
    book.load(f"end_agreement {END} \n 2024-04-22T11:00 {trade('T2', 'N', 'B')}")
    book.load(f"2024-04-22T11:30 confirm_end {END}")
    assert "434A" in book.refusal(trade("T3", "N", "B"))
    assert book.rows("positions", "account net", participant="N") == ["G/N 4"]


def test_the_house_confirms_only_a_notice_that_has_run(book):
    assert "no notice" in book.refusal(f"confirm_end {END}")
    book.load(f"end_agreement {END} day=2024-04-24")
    assert "notice has been given" in book.refusal(f"end_agreement {END}")
    assert "runs until 2024-04-24" in book.refusal(f"2024-04-23T23:59 confirm_end {END}")
    book.load(f"2024-04-24T00:00 confirm_end {END}")
    assert len(book.told("agreement.ended")) == 1


def test_contracts_outlive_the_agreement_and_can_be_closed_but_not_reversed(book):
    book.load(f"""
        2024-04-22T11:00  end_agreement {END}
                          confirm_end {END}
                          {trade("T2", "B", "N", 1)}
    """)
    assert "opens nothing more" in book.refusal(trade("T3", "B", "N", 3))
    book.load("2024-04-22T19:00 price series=TCH-2024-05-300-C price=5 \n close_day")
    assert book.rows("contracts", "buyer seller", trade="T1") == ["G/N SEOCH", "N G/N", "SEOCH B/house"]
    assert book.sums("balances", "account", participant="N") == {"G/N": "-1012"}  # (1 - 3) x 5 x 100 - 4 x 3


def test_a_late_trade_from_before_the_end_is_still_the_gcps(book):
    book.load(f"2024-04-22T11:00 end_agreement {END} \n confirm_end {END}")
    book.load(f"2024-04-22T10:59 {trade('T2', 'N', 'B')}")
    assert book.rows("positions", "account net", participant="N") == ["G/N 4"]


def test_after_a_change_of_gcp_the_bare_name_means_the_new_one(book):
    book.load(f"""
        2024-04-22T11:00  sign_agreement kind=clearing participant=N party=H
                          end_agreement {END}
                          confirm_end {END}
                          {trade("T2", "N", "B")}
                          transfer_position id=X series=TCH-2024-05-300-C from=G/N to=N long=3
                          accept transfer=X
    """)
    assert book.rows("positions", "account net", participant="N") == ["H/N 4"]


def test_signing_again_reopens_the_old_account(book):
    book.load(f"end_agreement {END} \n confirm_end {END} \n sign_agreement {END} \n {trade('T2', 'N', 'B')}")
    assert book.rows("positions", "account net", participant="N") == ["G/N 4"]


def test_the_gcps_suspension_ends_the_agreement_without_notice(book):
    book.load("2024-04-22T11:00 declare_default participant=G")
    assert len(book.told("agreement.ended")) == 1
    assert "opens nothing more" in book.refusal(trade("T2", "N", "B"))


def test_an_ncps_deposit_can_be_reversed_after_it_has_taken_a_second_gcp_or_left_the_first(book):
    book.load("""
        deposit id=D1 account=N asset=HKD amount=100
        deposit id=D2 account=N asset=HKD amount=20
        deposit id=D3 account=N asset=HKD amount=3
        sign_agreement kind=clearing participant=N party=H
        reverse_deposit deposit=D1
    """)
    book.load(f"end_agreement {END} \n confirm_end {END} \n reverse_deposit deposit=D2")
    assert book.rows("balances", "account amount") == ["G/N 3"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sign_agreement kind=clearing participant=B party=G", "not an NCP"),
        ("sign_agreement kind=clearing participant=N party=B", "not a GCP"),
        ("sign_agreement kind=clearing participant=N party=G", "already has"),
        ("end_agreement kind=clearing participant=N party=H", "are with G, not H"),
        (f"end_agreement {END} day=2024-04-19", "at the earliest"),
    ],
)
def test_a_wrong_agreement_is_refused(book, command, cause):
    assert cause in book.refusal(command)


@pytest.mark.parametrize(
    "way", ["admit participant=N category=NCP cleared_by=H", "open_account account=H/N kind=individual"]
)
def test_a_second_gcp_can_come_by_admission_or_by_an_account(new_book, way):
    book = new_book()
    book.load(f"""
        2024-04-24T09:00  admit participant=G category=GCP
                          admit participant=H category=GCP
                          admit participant=N category=NCP cleared_by=G
                          {way}
                          deposit account=H/N asset=HKD amount=5
    """)
    assert "ambiguous" in book.refusal("deposit account=N asset=HKD amount=1")
    book.load("end_agreement kind=clearing participant=N party=G\nconfirm_end kind=clearing participant=N party=G")
    assert book.rows("balances", "account amount", account="N") == ["H/N 5"]
