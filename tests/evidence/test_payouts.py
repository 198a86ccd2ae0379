"""An intraday payout is not a call. ASH is paid 40 x 600 x 50 = 1,200,000, and is called for 421.60 of fees."""

import csv
import io
import zipfile

import pytest
from audit_story import lines
from msgspec import defstruct, structs

from ledger import Refusal, keygen, verify_pack
from ledger.evidence import pack, signing


@pytest.fixture
def book(book):
    book.load("""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         trade id=T1 series=HSI-2024-08 buyer=ASH seller=ELM quantity=40 price=18000
        2024-07-08T11:00 price series=HSI-2024-08 price=18600
                         intraday_call id=CALL
        2024-07-08T20:00 price series=HSI-2024-08 price=18600
                         close_day
    """)
    return book


def called_and_verified(book, folder):
    key, public = keygen(folder / "house")
    book.ledger.reconstruct(participant="ASH", key=key, out=folder / "pack.zip")
    with zipfile.ZipFile(folder / "pack.zip") as archive:
        (cash,) = csv.DictReader(io.StringIO(archive.read("cash.csv").decode("utf-8-sig")))
    return cash["called"], cash["withdrawn"], verify_pack(folder / "pack.zip", public).passed


def test_a_pack_counts_a_payout_as_withdrawn_and_not_as_called(book, tmp_path):
    assert called_and_verified(book, tmp_path) == ("421.60", "1200000.00", True)


def test_a_pack_of_release_1_with_a_payout_still_verifies(book, tmp_path, monkeypatch):
    sign = signing.sign

    def sign_as_release_1(kind, manifest, key):
        fields = {name: each for name, each in structs.asdict(manifest).items() if name != "calculation"}
        return sign(kind, defstruct("Manifest", list(fields))(**fields), key)

    monkeypatch.setattr(pack, "CALCULATION", 1)
    monkeypatch.setattr(signing, "sign", sign_as_release_1)
    assert called_and_verified(book, tmp_path) == ("1200421.60", "1200000.00", True)


def test_a_pack_of_a_later_calculation_is_refused_by_name(book, tmp_path, monkeypatch):
    monkeypatch.setattr(pack, "CALCULATION", 99)
    with pytest.raises(Refusal, match="calculation 99"):
        called_and_verified(book, tmp_path)


def test_a_replay_tells_a_payout_from_a_call(book):
    found = book.ledger.replay(without=["CALL"])
    assert lines(found, "account recorded", kind="intraday") == ["ELM/house 1200000"]
    assert lines(found, "account recorded", kind="intraday_receive") == ["ASH/house 1200000"]
