"""A trade of an NCP's belongs to whoever cleared for it when the trade was made."""

import pytest


@pytest.mark.parametrize(("made", "account"), [("10:15", "OLD/N"), ("14:15", "NEW/N")])
def test_a_bare_ncp_is_cleared_by_its_gcp_of_the_trades_time(seoch, made, account):
    seoch.load(f"""
        2024-07-08T09:00 admit participant=OLD category=GCP
                         admit participant=NEW category=GCP
                         admit participant=N category=NCP cleared_by=OLD
                         admit participant=W
                         end_agreement kind=clearing participant=N party=OLD
        2024-07-08T12:00 confirm_end kind=clearing participant=N party=OLD
        2024-07-08T13:00 sign_agreement kind=clearing participant=N party=NEW
        2024-07-08T15:00 advance
        2024-07-08T{made} trade id=T series=TCH-2024-08-340-P buyer=W seller=N quantity=4 price=6
    """)
    assert seoch.rows("positions", "account net") == [f"{account} -4", "W/house 4"]
