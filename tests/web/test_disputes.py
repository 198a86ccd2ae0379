"""A dispute in the console. BRAVO sold 1 and 4 lots of HSI at 17000, and they closed at 17100: HKD 50 a point."""

import csv
import io
import re
import zipfile

import pytest

from ledger import verify_pack
from ledger.cli import main
from ledger.web import disputes

HSI = "HSI-2024-05"
DAY = f"""
2024-04-24T10:00  admit participant=ALFA
                  admit participant=BRAVO "name=Bravo Futures"
                  admit participant=CHARLIE
                  admit participant=DELTA
                  deposit id=D1 account=CHARLIE asset=HKD amount=900
                  trade id=T1 series={HSI} buyer=ALFA seller=BRAVO quantity=1 price=17000
                  trade id=T2 series={HSI} buyer=ALFA seller=BRAVO quantity=4 price=17000
                  trade id=T3 series={HSI} buyer=CHARLIE seller=DELTA quantity=9 price=17000
2024-04-24T21:00  price id=P1 series={HSI} price=17100
                  close_day
"""
PRICE = {"series": HSI, "day": "2024-04-24", "price": "17040"}


@pytest.fixture(autouse=True)
def day(book):
    book.load(DAY)


def opened(served, who="BRAVO", **fields):
    response = served.client(who).post("/disputes/new", data={"claim": "It is <b>wrong</b>", "form": "1"} | fields)
    assert response.status_code == 303, response.text
    return response.location.partition("id=")[2]


def decide(served, name, **fields):
    form = {"outcome": "upheld", "note": "Confirmed", "asset": "HKD"} | fields
    return served.client("operator").post(f"/disputes/decide?id={name}", data=form)


def table_in(pack, name):
    return list(csv.DictReader(io.StringIO(pack.read(name).decode("utf-8-sig"))))


def test_a_participant_opens_its_own_dispute_and_does_not_move_the_clock(book, served):
    clock = book.ledger.head().at
    name = opened(served, participant="ALFA", without="T2")
    assert opened(served, participant="ALFA", without="T2") == name  # a double click
    assert book.rows("disputes", "dispute participant status") == [f"{name} BRAVO open"]
    assert book.ledger.head().at == clock


def test_a_participant_sees_only_its_own_rows_and_its_own_disputes(served):
    name = opened(served, **PRICE)
    own, audited = (served.client(who).get(f"/disputes/case?id={name}").text for who in ("BRAVO", "auditor"))
    assert "-25,000.00" in own and "-10,000.00" in own and "&lt;b&gt;wrong" in own
    assert "CHARLIE" in audited and not re.search("ALFA|CHARLIE|DELTA", own)
    decide(served, name)
    other = served.client("CHARLIE")
    assert other.get("/api/disputes").json["rows"] == []
    for method, path in (("GET", "case"), ("GET", "letter"), ("POST", "pack")):
        real, invented = (other.open(f"/disputes/{path}?id={each}", method=method) for each in (name, "Q9"))
        assert (real.status_code, real.text.replace(name, "Q9")) == (404, invented.text)
    for path in (f"/disputes/case?id={name}", f"/disputes/letter?id={name}", "/api/events", "/api/disputes"):
        assert not re.search("ALFA|CHARLIE|DELTA", served.client("BRAVO").get(path).text), path


def test_the_other_side_of_a_disputed_trade_is_not_named(served):
    name = opened(served, trade="T2", trade_price="17050")
    for path in (f"/disputes/case?id={name}", "/api/events"):
        assert "ALFA" not in served.client("BRAVO").get(path).text, path
    assert "price 17050 instead of 17000" in served.client("BRAVO").get(f"/disputes/case?id={name}").text


@pytest.mark.parametrize("fields", [{"without": "T3"}, {"without": "D1"}, {"without": "P1"}, {"trade": "T3"}])
def test_a_participant_cannot_name_anothers_command(served, fields):
    response = served.client("BRAVO").post("/disputes/new", data={"claim": "x", "trade_price": "1"} | fields)
    assert response.status_code == 422 and "no command has the id" in response.text


def test_a_participant_cannot_open_disputes_without_end(served, monkeypatch):
    monkeypatch.setattr(disputes, "MAX_OPEN", 1)
    opened(served)
    assert "still open" in served.client("BRAVO").post("/disputes/new", data={"claim": "x", "form": "2"}).text
    assert opened(served, "operator", participant="BRAVO", form="3")


def test_who_may_do_what(served):
    name = opened(served)
    form = {"claim": "x", "participant": "BRAVO", "outcome": "rejected", "note": "x", "form": "2"}
    statuses = {
        (method, path): [
            served.client(who).open(f"/disputes/{path}?id={name}", method=method, data=form).status_code
            for who in ("BRAVO", "auditor", "operator")
        ]
        for method, path in (("GET", "letter"), ("POST", "pack"), ("GET", "new"), ("POST", "new"), ("POST", "decide"))
    }
    assert list(statuses.values()) == [
        [403, 200, 200],
        [403, 200, 200],
        [200, 403, 200],
        [303, 403, 303],
        [403, 403, 303],
    ]


def test_the_replay_is_filtered_and_totalled(served):
    name = opened(served, **PRICE)
    text = served.client("auditor").get(f"/disputes/case?id={name}&only_account=CHARLIE/house").text
    # 9 lots, marked at 100 points and then at 40.
    assert re.search("45,000.00.*18,000.00.*-27,000.00", text) and "-25,000.00" not in text


def test_a_refused_decision_keeps_what_was_typed(book, served):
    response = decide(served, opened(served), outcome="settled", note="Goodwill")
    assert response.status_code == 422 and "needs “amount”" in response.text and ">Goodwill<" in response.text
    assert book.rows("disputes", "status") == ["open"]


def test_the_pack_has_the_letter_and_only_the_participants_replay(served, tmp_path):
    name = opened(served, **PRICE)
    decide(served, name, amount="250")
    path = tmp_path / "pack.zip"
    path.write_bytes(served.client("BRAVO").post(f"/disputes/pack?id={name}").data)
    assert verify_pack(path, served.public_key).passed
    with zipfile.ZipFile(path) as pack:
        variation = [row for row in table_in(pack, "replay.csv") if row["kind"] == "variation"]
        assert [(row["account"], row["difference"]) for row in variation] == [("BRAVO/house", "15000.00")]
        booked = {row["kind"]: row["amount"] for row in table_in(pack, "booked.csv")}
        assert booked == {"variation": "15000.00", "adjustment": "250.00", "call": "-15250.00"}
        letter = pack.read("letter.html").decode()
        assert all(each in letter for each in ("Bravo Futures", "is upheld", "operator desk", "Confirmed", "15,000.00"))
        assert not [each for each in pack.namelist() if re.search(b"CHARLIE|DELTA", pack.read(each))]


def test_the_command_line_makes_the_same_pack(book, served, tmp_path):
    book.load("open_dispute id=Q1 participant=BRAVO claim=Wrong without=T2")
    call = ["reconstruct", served.db, "--dispute", "Q1", "--key", str(served.key), "--out", str(tmp_path / "q.zip")]
    assert main(call) == 0 and verify_pack(tmp_path / "q.zip", served.public_key).passed
    assert "is still open" in zipfile.ZipFile(tmp_path / "q.zip").read("letter.html").decode()
    assert main([*call, "--participant", "ALFA"]) == 1


def variation(book):
    return book.sums("postings", "kind", account="BRAVO")["variation"]


def test_a_price_that_was_corrected_can_be_disputed_again(book, served):
    for form, price in enumerate(("17040", "17020")):
        decide(served, opened(served, form=str(form), **PRICE | {"price": price}), form=str(form))
    assert variation(book) == "-5000"


def test_a_claim_on_a_mini_is_on_its_full_size_price(book, served):
    book.load(f"""2024-04-25T10:00 trade id=M1 series=MHI-2024-05 buyer=ALFA seller=BRAVO quantity=1 price=17100
                  2024-04-25T21:00 price series={HSI} price=17200
                                   close_day""")
    decide(served, opened(served, series="MHI-2024-05", day="2024-04-25", price="17100"))
    assert variation(book) == "-25000"  # nothing on the second day, in either contract


def test_a_participant_can_name_whatever_was_booked_in_its_accounts(book, served):
    book.load(f"""2024-04-25T10:00 admit participant=GOLF category=GCP
                  admit participant=NOVEMBER category=NCP cleared_by=GOLF
                  deposit id=D2 account=NOVEMBER asset=HKD amount=1
                  trade id=T4 series={HSI} buyer=NOVEMBER seller=bravo/HOUSE quantity=1 price=17100""")
    assert opened(served, "GOLF", without=["T4", "D2"])
    assert "seller bravo/HOUSE" in served.client("BRAVO").get(f"/disputes/case?id={opened(served, without='T4')}").text


def test_a_participant_cannot_read_a_request_that_waits(book, served):
    book.load("set name=approval.second_operator value=yes")
    book.load("adjust id=FINE account=BRAVO asset=HKD amount=-777 note=Late", by="maker")
    assert served.client("BRAVO").post("/disputes/new", data={"claim": "x", "without": "FINE"}).status_code == 422


def test_an_operators_entries_tell_nobody_of_anothers_business(book, served):
    deposit = {"type": "deposit", "account": "CHARLIE", "asset": "HKD", "amount": 987654}
    claim = {"type": "open_dispute", "id": "Q1", "at": book.at, "participant": "BRAVO", "claim": "x"}
    book.ledger.submit(claim | {"without": ["T3"], "instead": [deposit]})
    decide(served, "Q1", outcome="settled", note="Only for BRAVO", amount="5", against="ALFA")
    for path in ("/disputes/case?id=Q1", "/api/events"):
        assert not re.search("987,?654|quantity 9", served.client("BRAVO").get(path).text), path
    assert "Only for BRAVO" not in served.client("ALFA").get("/api/events").text


def test_the_page_says_if_a_claim_cannot_be_upheld(book, served):
    book.load("open_dispute id=Q1 participant=BRAVO claim=x without=P1")
    assert "price P1 can only be replaced" in served.client("operator").get("/disputes/case?id=Q1").text
    assert "the house can tell you why" in served.client("BRAVO").get("/disputes/case?id=Q1").text
