"""A GCP reports that its NCP has not kept their agreement: SEOCH Rule 434A(5)."""

import pytest

REPORT = "report_ncp_failure participant=N party=G detail='premium unpaid'"


@pytest.fixture
def seoch(seoch):
    """N clears through G and H. K is a GCP that has nothing to do with it."""
    seoch.load("""
        2024-04-22T10:00 admit participant=G category=GCP
                         admit participant=H category=GCP
                         admit participant=K category=GCP
                         admit participant=N category=NCP cleared_by=G
                         sign_agreement kind=clearing participant=N party=H
    """)
    return seoch


def told(seoch, topic, **filters):
    return [(row["event"]["party"], row["rule"]) for row in seoch.told(f"agreement.failure_{topic}", **filters)]


def test_a_report_is_recorded_tells_nobody_else_and_ends_nothing(seoch):
    seoch.load(f"{REPORT} \n trade id=T series=TCH-2024-05-300-C buyer=G/N seller=K quantity=1 price=5")
    assert (told(seoch, "reported"), told(seoch, "disclosed")) == ([("G", "SEOCH Rule 434A(5)")], [])
    assert told(seoch, "reported", participant="H") == []
    assert seoch.rows("positions", "account net") == ["G/N 1", "K/house -1"]


def test_the_house_may_tell_the_ncps_other_gcps(seoch):
    seoch.load(f"{REPORT} disclose=true")
    assert told(seoch, "disclosed") == told(seoch, "disclosed", participant="H") == [("H", "SEOCH Rule 434A(5)")]
    assert told(seoch, "", participant="K") == []


def test_a_former_gcp_may_still_report_but_is_not_told(seoch):
    seoch.load(f"""
        end_agreement kind=clearing participant=N party=H
        confirm_end kind=clearing participant=N party=H
        {REPORT} disclose=true
        report_ncp_failure participant=N party=H detail='fees unpaid'
    """)
    assert ([party for party, _ in told(seoch, "reported")], told(seoch, "disclosed")) == (["G", "H"], [])


@pytest.mark.parametrize("names", ["participant=N party=K", "participant=H party=G"])
def test_only_its_own_gcp_reports_an_ncp(seoch, names):
    assert "has never cleared for" in seoch.refusal(f"report_ncp_failure {names} detail=late")
