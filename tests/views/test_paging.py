"""Pages that are asked for by their cursors join up: no row is dropped, and none comes twice."""

import lzma
from pathlib import Path

import pytest
from serving import Served
from trading import OPENING, trades

from ledger import Ledger, Refusal
from ledger.cli import main
from ledger.views.catalogue import VIEWS


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    """It has adjustments, deliveries, calls and a default."""
    db = tmp_path_factory.mktemp("varied") / "varied.db"
    db.write_bytes(lzma.decompress((Path(__file__).parents[1] / "product/format1/hkcc.db.xz").read_bytes()))
    with Ledger(db) as ledger:
        yield ledger


def paged(ledger, view, limit, cursor=None, **filters):
    rows = []
    while True:
        page = ledger.iterate(view, limit=limit, cursor=cursor, **filters)
        rows += page
        if not (cursor := page.next):
            return rows


@pytest.mark.parametrize("view", VIEWS)
def test_the_pages_of_every_view_join_up(varied, view):
    whole = varied.view(view).rows
    assert paged(varied, view, len(whole) // 7 + 1) == whole


@pytest.mark.parametrize(
    ("view", "filters"),
    [
        ("contracts", {"participant": "ALFA"}),
        ("contracts", {"sort": "quantity", "descending": True}),
        ("postings", {"first": "2024-04-24", "last": "2024-04-25"}),
        ("history", {"participant": "BRAVO", "day": "2024-04-24"}),
        ("history", {"day": "2024-04-24"}),
        ("positions", {"first": "2024-04-23"}),
        ("explain", {"participant": "ALFA", "kind": ["fee", "position", "call", "margin"]}),
    ],
)
def test_a_page_can_end_at_any_row(story, view, filters):
    whole = story.ledger.view(view, **filters).rows
    assert len(whole) > 5
    assert paged(story.ledger, view, 1, **filters) == whole


@pytest.mark.parametrize("view", ["contracts", "history", "positions"])
def test_a_cursor_goes_on_from_an_offset(story, view):
    page = story.ledger.iterate(view, offset=1, limit=2)
    assert [*page, *paged(story.ledger, view, 100, page.next)] == story.ledger.view(view).rows[1:]


def test_later_pages_know_only_what_the_first_did(book):
    book.load(OPENING)
    book.ledger.submit(*trades(3))
    first = book.ledger.iterate("contracts", limit=3)
    assert [row["trade"] for row in first] == ["T0", "T0", "T1"]
    book.ledger.undo("the wrong file")
    book.ledger.submit(*trades(3, "U"))
    assert [row["trade"] for row in paged(book.ledger, "contracts", 2, first.next)] == ["T1", "T2", "T2"]


def test_a_page_that_was_cut_short_does_not_hide_later_loads(book):
    book.load(OPENING)
    book.ledger.submit(*trades(3))
    assert len(book.ledger.contracts(limit=1)) == 1
    with Ledger(book.db) as other:
        other.submit(*trades(1, "U"))
    assert len(book.ledger.contracts()) == 8


def test_a_cursor_is_refused_with_any_other_question(story):
    page = story.ledger.iterate("contracts", limit=1)
    list(page)
    for view, filters, cause in (
        ("postings", {"cursor": page.next}, "another question"),
        ("contracts", {"cursor": page.next, "account": "ALFA"}, "another question"),
        ("contracts", {"cursor": page.next, "known_at": page.known_at - 1}, f"as known at event {page.known_at}"),
        ("contracts", {"cursor": page.next[:-4]}, "not a cursor"),
        ("contracts", {"cursor": "下一頁"}, "not a cursor"),
    ):
        with pytest.raises(Refusal, match=cause):
            story.ledger.iterate(view, **filters)


def test_the_command_line_prints_the_next_cursor(story, capsys):
    asked, cursor, lines = ["postings", str(story.db), "--format", "csv"], ["start"], []
    while cursor:
        assert main([*asked, "--limit", "9", "--cursor", *cursor]) == 0
        printed = capsys.readouterr()
        lines += printed.out.splitlines()[1:]
        cursor = printed.err.split()[-1:]
    main(asked)
    assert lines == capsys.readouterr().out.splitlines()[1:]


@pytest.mark.parametrize("who", ["auditor", "BRAVO"])
def test_an_answer_over_http_says_how_to_go_on(story, tmp_path, who):
    story.ledger.backup(db := tmp_path / "copy.db")
    with Ledger(db) as ledger:
        client = Served(ledger, db).client(who)
    pages = [client.get("/api/contracts?limit=3").json]
    while "next" in pages[-1]:
        pages.append(client.get(f"/api/contracts?limit=3&cursor={pages[-1]['next']}").json)
    assert len(pages) > 1
    assert [row for page in pages for row in page["rows"]] == client.get("/api/contracts").json["rows"]
