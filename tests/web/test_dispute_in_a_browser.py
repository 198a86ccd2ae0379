"""A dispute from a figure to the participant's download, with two operators, in a real browser."""

import re
import zipfile

from browsing import CHROMIUM, needs_chromium, running
from playwright.sync_api import expect, sync_playwright

from ledger import verify_pack

pytestmark = needs_chromium

# BRAVO is short 5 lots from 17000, at HKD 50 a point: it loses 25,000 at 17100, and would lose 10,000 at 17040.
DAY = """
2024-04-24T10:00  admit participant=ALFA
                  admit participant=BRAVO
                  set name=approval.second_operator value=yes
                  margin_rate product=HSI per_lot=80000
                  trade id=T1 series=HSI-2024-05 buyer=ALFA seller=BRAVO quantity=5 price=17000
2024-04-24T21:00  price series=HSI-2024-05 price=17100
                  close_day
"""


def printed_pages(browser, letter):
    page = browser.new_page()
    page.set_content(letter)
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))


def test_the_longest_letter_is_one_page(book, served, tmp_path):
    book.load(DAY.replace("value=yes", "value=no"))
    trade = {"type": "trade", "at": "2024-04-24T11:00", "buyer": "ALFA", "seller": "BRAVO", "quantity": 1}
    added = [trade | {"id": f"{'W' * 50}{each}", "series": "HSI-2024-05", "price": 17000} for each in range(9)]
    added += [
        {"type": "deposit", "at": "2024-04-24T11:00", "account": "BRAVO", "asset": asset, "amount": 1}
        for asset in ("HKD", "USD", "CNH", "EUR")
    ]
    words = {"at": book.at, "by": "W" * 200}
    book.ledger.submit(
        {"type": "open_dispute", "id": "W" * 60, "participant": "BRAVO", "claim": "W" * 4000, "instead": added} | words,
        {
            "type": "decide_dispute",
            "dispute": "W" * 60,
            "outcome": "upheld",
            "note": "W" * 4000,
            "asset": "HKD",
            "amount": 5,
        }
        | words,
    )
    book.ledger.reconstruct(dispute="W" * 60, key=served.key, out=tmp_path / "pack.zip")
    letter = zipfile.ZipFile(tmp_path / "pack.zip").read("letter.html").decode()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        assert printed_pages(browser, letter) == 1


def test_from_a_figure_to_the_participants_download(book, served, tmp_path):
    book.load(DAY)
    with running(served) as link, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])

        def signed_in(**token):
            page = browser.new_page()
            page.goto(f"{link.partition('=')[0]}={book.ledger.token(**token)}")
            return page

        participant = signed_in(participant="BRAVO")
        participant.get_by_role("link", name="BRAVO/house").first.click()
        participant.get_by_role("link", name="-25,000.00", exact=True).first.click()
        participant.get_by_role("link", name="Dispute this").click()
        expect(participant.get_by_label("Claim")).to_have_value(re.compile("variation.*-25,000.00"))
        participant.get_by_label("What-if closing price").fill("17040")
        participant.get_by_role("button", name="Open the dispute").click()
        expect(participant.get_by_role("row", name=re.compile("BRAVO.house.*variation.*15,000.00"))).to_be_visible()
        assert "ALFA" not in participant.content()

        maker = signed_in(role="operator", name="Compliance desk")
        maker.get_by_role("link", name="Disputes").click()
        maker.get_by_role("link", name=re.compile("^Q240424")).click()
        maker.get_by_label("Only this account").select_option("ALFA/house")
        maker.get_by_role("button", name="Filter").click()
        expect(maker.get_by_role("row", name=re.compile("BRAVO.house"))).to_have_count(0)
        maker.get_by_label("Uphold").check()
        maker.get_by_label("Reason").fill("The exchange confirms 17040")
        maker.get_by_role("button", name="Record the decision").click()
        expect(maker.get_by_text("another operator must approve")).to_be_visible()
        assert book.rows("disputes", "status") == ["open"]

        checker = signed_in(role="operator", name="Risk desk")
        checker.goto(maker.url)
        checker.get_by_role("button", name="Approve").click()
        expect(checker.get_by_text("Compliance desk, approved by Risk desk")).to_be_visible()

        participant.reload()
        with participant.expect_download() as download:
            participant.get_by_role("button", name="Download the signed pack").click()
        download.value.save_as(tmp_path / "pack.zip")
        letter = zipfile.ZipFile(tmp_path / "pack.zip").read("letter.html").decode()
        pages = printed_pages(browser, letter)
    assert verify_pack(tmp_path / "pack.zip", served.public_key).passed
    assert (pages, "is upheld" in letter, "The exchange confirms 17040" in letter) == (1, True, True)
    assert book.sums("postings", "kind", account="BRAVO")["variation"] == "-10000"
