"""The console and the feed show what was undone; a participant sees its own part, and no file's name."""

import pytest


@pytest.fixture
def slip(book, tmp_path):
    """The number of the undone novation."""
    book.load("2024-04-24T08:00 admit participant=A\nadmit participant=B\nadmit participant=C")
    file = tmp_path / "desk-of-B.csv"
    file.write_text("id,at,series,buyer,seller,quantity,price\nT1,2024-04-25T11:00,HSI-2024-05,A,B,20,17000\n")
    novated = book.ledger.load(file).seq
    book.ledger.undo("<b>20 for 2</b>", by="supervisor")
    return novated


def test_the_console_says_what_was_undone_by_whom_and_why(served, slip):
    browser, _ = served.browser("auditor")
    for path in ("/", f"/event?seq={slip}", f"/event?seq={slip + 1}", "/views/loads", "/trade?id=T1"):
        page = browser.get(path)
        assert page.status_code == 200, path
        assert "supervisor" in page.text and "&lt;b&gt;20 for 2" in page.text, path
    assert "desk-of-B.csv" in browser.get("/views/loads").text
    earlier = browser.get(f"/participant?name=A&known_at={slip}")
    assert earlier.status_code == 200 and "later restated to" in earlier.text


def test_the_feed_gives_undone_events_marked_and_then_the_undo(served, slip):
    def feed(who):
        rows = served.client(who).get(f"/api/events?after={slip - 1}").json["rows"]
        return [(row["topic"], row["undone"], row["file"]) for row in rows]

    assert feed("auditor") == [("trade.novated/1", slip + 1, "desk-of-B.csv"), ("load.undone/1", None, "")]
    assert feed("A") == [("trade.novated/1", slip + 1, ""), ("load.undone/1", None, "")]
    assert feed("C") == []
    assert served.client("A").get("/api/loads").json["rows"] == []
