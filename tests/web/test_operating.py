"""The operator's pages: loading, reassessing, adjusting, undoing and approving."""

import hashlib
import html
import io
import re
from datetime import timedelta

import pytest

from ledger.web.operating import uploads

HEADER = "id,at,series,buyer,seller,quantity,price\n"
TRADE = "T1,2024-04-24 10:00,HSI-2024-05,A,B,2,17000\n"
CONTROL = "set name=approval.second_operator value=yes"
REFUND = {"account": "A", "asset": "HKD", "amount": "250", "note": "a refund"}


class Operator:
    """A signed-in browser, which sends a page's own forms."""

    def __init__(self, served, name):
        self.token = served.ledger.token(role="operator", name=name)
        self.client = served.app.test_client()
        self.client.get("/sign-in", query_string={"token": self.token})

    def get(self, path, **query):
        return self.client.get(path, query_string=query)

    def send(self, page, action, **typed):
        form = re.search(rf'<form[^>]*method="post"[^>]*action="{action}">(.*?)</form>', page.text, re.S)[1]
        hidden = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form)
        fields = {name: html.unescape(value) for name, value in hidden}
        return self.client.post(action, data=fields | typed, follow_redirects=True)

    def upload(self, files, **options):
        sent = [(io.BytesIO(text.encode()), name) for name, text in files.items()]
        return self.send(self.get("/load"), "/load", files=sent, **options)

    def api(self, command):
        return self.client.post("/api/commands", json=command, headers={"Authorization": f"Bearer {self.token}"})


@pytest.fixture
def maker(book, served):
    book.load("2024-04-24T09:00 admit participant=A\nadmit participant=B")
    return Operator(served, "maker")


def kept(served):
    return [path for each in served.app.extensions["desk"].uploads._kept.values() for path in each.files]


def test_files_are_loaded_after_their_dry_run_and_only_once(book, served, maker):
    name, head = "../<b>day one.csv", book.seq
    content = HEADER.replace("\n", ",by\n") + TRADE.replace("\n", ",somebody else\n")
    page = maker.upload({name: content})
    assert "<dt>New commands</dt><dd>1</dd>" in page.text and "<b>&lt;b&gt;day one.csv" in page.text
    assert book.seq == head
    (file,) = kept(served)
    assert file.path.parent.parent.stat().st_mode & 0o077 == 0

    first, second = (maker.send(page, "/load/confirm") for _ in range(2))
    assert first.text == second.text and "1 new, 0 already known" in first.text
    load = book.ledger.view("loads").rows[-1]
    described = {"name": "<b>day one.csv", "sha256": hashlib.sha256(content.encode()).hexdigest()}
    assert (load["first"], load["by"], load["files"]) == (head + 1, "maker", [described])
    assert {row["by"] for row in book.told("trade.")} == {"maker"}
    assert not file.path.exists()


def test_every_refusal_is_shown_with_its_place_and_keep_going_loads_the_rest(book, maker):
    bad = "T2,2024-04-24 10:01,HSI-2024-05,A,Z,1,17000\nT3,2024-04-24 10:02,HSI-2024-05,A,B,x,17000\n"
    page = maker.upload({"trades.csv": HEADER + TRADE + bad})
    assert "trades.csv, line 3, field seller" in page.text and "trades.csv, line 4, field quantity" in page.text
    assert "/load/confirm" not in page.text
    done = maker.send(maker.send(page, "/load", keep_going="on"), "/load/confirm")
    assert "1 new, 0 already known and 2 refused" in done.text
    assert book.rows("positions", "account net") == ["A/house 2", "B/house -2"]


def test_the_options_read_a_file_and_no_page_speaks_of_flags(book, maker):
    page = maker.upload({"own.csv": "id,at,series,buyer,how many,price\nT1,03/05/2024 10:00,HSI-2024-05,A,2,17000\n"})
    assert "cannot be loaded" in page.text and not re.search(r"--[a-z]", page.text)
    assert "needs a name, an equals sign" in maker.send(page, "/load", values="seller").text
    page = maker.send(page, "/load", values="seller=B", columns="how many=quantity")
    assert "“Date order”" in page.text
    page = maker.send(page, "/load", values="seller=B", columns="how many=quantity", date_order="dmy")
    maker.send(page, "/load/confirm")
    assert book.rows("contracts", "quantity day") == ["2 2024-05-03"] * 2


def test_a_warning_that_is_new_since_the_dry_run_is_shown_before_anything_is_loaded(book, maker):
    page = maker.upload({"price.csv": "at,series,price\n2024-04-24 17:00,HSI-2024-05,17010\n"})
    book.load("2024-04-24T16:50 price series=HSI-2024-05 price=17000")
    head = book.seq
    again = maker.send(page, "/load/confirm")
    assert (again.status_code, book.seq) == (409, head) and "is already 17000" in again.text
    assert "/load/confirm" not in maker.send(again, "/load", strict="on").text
    assert maker.send(again, "/load/confirm").status_code == 409  # the options are no longer those that it showed
    assert maker.send(maker.send(again, "/load"), "/load/confirm").status_code == 200
    assert book.seq > head


def test_uploads_are_private_and_bounded(served, maker, monkeypatch):
    page = maker.upload({"a.csv": HEADER + TRADE})
    path = page.request.full_path
    assert Operator(served, "another").client.get(path).status_code == 404
    assert "choose from 1 to 20" in maker.upload({}).text
    assert "two files are named a.csv" in maker.upload({"x/a.csv": "", "y/a.csv": ""}).text
    assert maker.upload({"large.csv": "x" * (8 << 20)}).status_code == 413
    monkeypatch.setattr(uploads, "MAX_UPLOADS", 1)
    (oldest,) = kept(served)
    monkeypatch.setattr(uploads, "LIFE", timedelta(0))
    assert maker.upload({"b.csv": HEADER}).status_code == 404
    assert kept(served) == [] and list(oldest.path.parent.parent.iterdir()) == []


def test_a_reassessment_is_previewed_and_booked_once_at_the_ledgers_clock(book, maker):
    book.load("""
        2024-04-24T10:00  trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=2 price=17000
        2024-04-24T19:00  price series=HSI-2024-05 price=17000
                          close_day
    """)
    stale = maker.get("/reassess")
    book.load("2024-04-24T20:00 price series=HSI-2024-05 price=17010 day=2024-04-24 note=corrected")
    page = maker.send(stale, "/reassess")
    assert page.status_code == 409 and "HKD 1,000.00" in page.text  # 2 lots x 10 points x HKD 50
    for _ in range(2):
        maker.send(page, "/reassess")
    assert [(row["by"], row["at"].hour) for row in book.told("day.reassessed")] == [("maker", 20)]
    assert book.sums("postings", "account", {"kind": "variation"}) == {"A/house": "1000", "B/house": "-1000"}


def test_a_double_click_books_one_adjustment_and_a_new_form_books_another(book, maker):
    assert "Z is not a participant" in maker.get("/adjust", **REFUND | {"account": "Z"}).text
    for total in (250, 500):
        page = maker.get("/adjust", **REFUND)
        assert [maker.send(page, "/adjust").status_code for _ in range(2)] == [200, 200]
        assert book.rows("balances", "account amount") == [f"A/house {total}"]


def test_an_undo_takes_back_what_was_shown_and_no_more(book, maker):
    stale = maker.get("/undo")
    book.load("deposit account=A asset=HKD amount=5")
    page = maker.send(stale, "/undo", reason="a slip")
    assert page.status_code == 409 and "has moved on" in page.text
    page = maker.get("/undo")
    assert "needs a reason" in maker.send(page, "/undo", reason=" ").text
    assert [maker.send(page, "/undo", reason="a slip").status_code for _ in range(2)] == [200, 200]
    assert book.rows("loads", "undone undone_by") == ["false -", "true maker"]


def test_a_second_operator_sees_what_a_request_would_do_and_approves_it(book, served, maker):
    book.load(CONTROL)
    assert "waits for a second operator" in maker.send(maker.get("/adjust", **REFUND), "/adjust").text
    assert "Approvals (1)" in maker.get("/").text
    for same in (maker, Operator(served, "Maker")):
        page = same.get("/approvals")
        assert 'value="approve"' not in page.text
        assert "another person must approve" in same.send(page, "/approvals", verdict="approve").text
    checker = Operator(served, "checker")
    page = checker.get("/approvals")
    assert "HKD 250.00" in page.text and book.rows("balances", "amount") == []
    assert "needs a reason" in checker.send(page, "/approvals", verdict="decline").text
    for _ in range(2):
        assert checker.send(page, "/approvals", verdict="approve", back="//elsewhere").request.path == "/done"
    assert book.rows("balances", "amount") == ["250"]
    assert "no longer waits" in checker.send(page, "/approvals", verdict="decline", note="late").text


def test_an_undo_in_the_console_waits_too(book, served, maker):
    book.load(CONTROL)
    maker.send(maker.upload({"trades.csv": HEADER + TRADE}), "/load/confirm")
    assert "Nothing is undone yet" in maker.send(maker.get("/undo"), "/undo", reason="a slip").text
    checker = Operator(served, "checker")
    page = checker.get("/approvals")
    assert "trades.csv" in page.text
    assert checker.send(page, "/approvals", verdict="approve", back="/undo").request.path == "/undo"
    assert book.rows("positions", "net") == []
    assert set(book.rows("loads", "undone_by approved_by", {"undone": "true"})) == {"maker checker"}


def test_the_person_is_the_tokens_and_a_token_with_no_name_is_nobody(book, served, maker):
    book.load(CONTROL)
    request, approval = {"type": "adjust", "id": "R", "at": book.at, **REFUND}, {"type": "approve", "request": "R"}
    nameless = Operator(served, None)
    assert "token has no name" in nameless.api(request | {"by": "maker"}).json["error"]
    assert maker.api(request | {"by": "somebody else"}).status_code == 200
    assert "token has no name" in nameless.api(approval | {"at": book.at, "by": "checker"}).json["error"]
    assert "another person" in maker.api(approval | {"at": book.at, "by": "checker"}).json["error"]
    forged = "type,at,request,by\napprove,2024-04-24 09:00,R,checker\n"
    assert "another person" in maker.upload({"approval.csv": forged}).text
    assert "token has no name" in nameless.upload({"approval.csv": forged}).text
    assert book.rows("approvals", "status requested_by") == ["waiting maker"]
    participant = served.client("A")
    assert participant.get("/api/approvals").json["rows"] == []
    assert "maker" not in participant.get("/api/events").text
