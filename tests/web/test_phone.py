"""Every kind of page, in a real browser as narrow as a phone."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from browsing import CHROMIUM, needs_chromium, running
from playwright.sync_api import sync_playwright
from serving import Served

from ledger import Ledger
from ledger.demo import story

WIDTH = 375
COMMAND_LINE = re.compile(r"(?<![\w-])--[a-z]|`|clearledger [a-z]")
DOWNLOADS = {"/statement", "/pack/public-key", "/disputes/letter"}
UNLINKED = ("/search?q=a", "/sign-in", "/account?name=NOBODY", "/views/postings?from=soon", "/views/loads?day=x")

pytestmark = needs_chromium


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The demo, with a dispute in which a user's text is one very long word."""
    db = tmp_path_factory.mktemp("phone") / "demo.db"
    with Ledger.init(db) as ledger:
        story.build(ledger)
        claim = {"participant": "HARBOUR", "claim": "w" * 200, "at": ledger.head().at}
        ledger.submit({"type": "open_dispute", "id": "LONG"} | claim)
        served = Served(ledger, db)
        with running(served) as link:
            yield served, link.partition("/sign-in")[0]


def kind_of(address):
    parts = urlsplit(address)
    return parts.path, *parse_qs(parts.query).get("view", ())


def faults_of(page):
    width = page.evaluate("document.documentElement.scrollWidth")
    too_wide = [f"{width} pixels wide"] if width > WIDTH else []
    return too_wide + COMMAND_LINE.findall(page.inner_text("body"))


def test_no_page_is_wider_than_a_phone_or_speaks_of_the_command_line(site):
    served, origin = site
    faults, seen = {}, set()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        page = browser.new_page(viewport={"width": WIDTH, "height": 700})
        page.goto(origin)
        faults["signed out"] = faults_of(page)
        for who, waiting in (("operator", ["/", *UNLINKED]), ("HARBOUR", ["/", "/disputes/case?id=LONG", "/pack"])):
            page.goto(f"{origin}/sign-in?token={served.token(who)}")
            while waiting:
                page.goto(origin + (address := waiting.pop()))
                faults[who, address] = faults_of(page)
                for link in page.eval_on_selector_all("a", "links => links.map(each => each.getAttribute('href'))"):
                    if kind_of(link) not in seen and urlsplit(link).path not in DOWNLOADS and "format=" not in link:
                        seen.add(kind_of(link))
                        waiting.append(link)
    assert {place: found for place, found in faults.items() if found} == {}
    assert {("/account",), ("/day",), ("/explain", "margin"), ("/views/history",), ("/load",), ("/dispute",)} <= seen
