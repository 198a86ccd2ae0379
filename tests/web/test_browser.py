"""The real server, in a real browser."""

import re

import pytest
from browsing import CHROMIUM, needs_chromium, running
from playwright.sync_api import expect, sync_playwright

from ledger import verify_pack

pytestmark = needs_chromium


@pytest.fixture
def link(demo):
    with running(demo) as address:
        yield address


def test_from_the_overview_to_an_explained_figure_and_to_a_pack(demo, link, tmp_path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        page, asked, complaints = browser.new_page(), [], []
        page.on("request", lambda request: asked.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(link)
        expect(page.get_by_text("風箏交易")).to_be_visible()
        page.get_by_label("At", exact=True).fill("2023-08-21T22:00")
        page.get_by_role("button", name="Show").click()
        page.get_by_role("link", name="KITE", exact=True).first.click()
        page.get_by_role("link", name="KITE/client1").first.click()
        # 1,200,000 deposited; 5 lots bought at 17540 and marked to 17620 at HK$50; 5 fees of HK$10.54.
        page.get_by_role("link", name="1,219,947.30", exact=True).first.click()
        page.get_by_role("link", name="20,000.00", exact=True).click()
        expect(page.get_by_role("heading", name=re.compile("Variation.*HKD 20,000.00"))).to_be_visible()
        page.get_by_role("link", name=re.compile("^Event")).first.click()
        expect(page.get_by_role("heading", name=re.compile("^Event"))).to_be_visible()

        page.get_by_role("link", name="Pack").click()
        page.get_by_label("Named").fill("KITE")
        with page.expect_download() as download:
            page.get_by_role("button", name="Build and download").click()
        download.value.save_as(tmp_path / "pack.zip")
    assert verify_pack(tmp_path / "pack.zip", demo.public_key).passed
    assert ({each.split("/")[2] for each in asked}, complaints) == ({link.split("/")[2]}, [])
