"""Behind a proxy that ends TLS, at the root or under a prefix."""

import html
import re
from contextlib import ExitStack

import httpx
import pytest
from browsing import running
from proxy import free_port, needs_nginx, nginx
from serving import Served
from trading import CLOSE, OPENING, trades

from ledger import Ledger, Refusal
from ledger.web.public import PublicAddress
from ledger.web.server import application
from ledger.web.site import Site

PREFIXES = ("/stripped", "/kept/hkcc")


class Proxied:
    """One ledger, served three times behind one nginx: under each prefix, and at the root with no flag."""

    def __init__(self, folder, stack):
        ledger = stack.enter_context(Ledger.init(folder / "my.db"))
        ledger.submit(*({"type": "admit", "participant": each, "at": "2024-04-24T08:00"} for each in "AB"), *trades(1))
        self.served, port = Served(ledger, folder / "my.db"), free_port()
        self.origin, stripped, kept = f"https://127.0.0.1:{port}", free_port(), free_port()
        self.links = {
            prefix: stack.enter_context(running(self.served, "--public-url", self.origin + prefix, port=own))
            for prefix, own in zip(PREFIXES, (stripped, kept), strict=True)
        }
        plain = stack.enter_context(self.served.on_loopback())
        locations = f"""
            location /stripped/ {{ proxy_pass http://127.0.0.1:{stripped}/; }}
            location /kept/hkcc {{ proxy_pass http://127.0.0.1:{kept}; }}
            location / {{ proxy_pass http://127.0.0.1:{plain}; proxy_set_header Host $http_host; }}
        """
        self.trust = stack.enter_context(nginx(folder, port, locations))

    def browser(self):
        return httpx.Client(base_url=self.origin, verify=self.trust, follow_redirects=True, trust_env=False, timeout=60)

    def sign_in(self, browser, prefix):
        form = browser.get(f"{prefix}/")
        return send(browser, form, f"{prefix}/sign-in", token=self.served.token("operator"))


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    with ExitStack() as stack:
        yield Proxied(tmp_path_factory.mktemp("proxy"), stack)


def send(browser, page, action, **typed):
    """A page's own form, as a browser sends it."""
    form = re.search(rf'<form[^>]*method="post"[^>]*action="{action}">(.*?)</form>', page.text, re.S)[1]
    hidden = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form))
    return browser.post(action, data=hidden | typed, headers={"Origin": str(browser.base_url).rstrip("/")})


def addresses(page):
    return {html.unescape(each) for each in re.findall(r'(?:href|action|src)="([^"#][^"]*)"', page.text)}


@needs_nginx
@pytest.mark.parametrize("prefix", ["", *PREFIXES])
def test_an_operator_signs_in_works_and_signs_out(proxied, prefix):
    with proxied.browser() as browser:
        overview = proxied.sign_in(browser, prefix)
        assert (overview.status_code, str(overview.url)) == (200, f"{proxied.origin}{prefix}/")
        (cookie,) = browser.cookies.jar
        assert (cookie.secure, cookie.path) == (True, prefix or "/")

        note = f"A refund through {prefix}/"
        preview = browser.get(f"{prefix}/adjust", params={"account": "A", "asset": "HKD", "amount": "5", "note": note})
        assert f'href="{prefix}/adjust" aria-current="page"' in preview.text
        done = send(browser, preview, f"{prefix}/adjust")
        assert (done.url.path, "The adjustment is booked" in done.text) == (f"{prefix}/done", True)

        assert send(browser, done, f"{prefix}/sign-out").url.path == f"{prefix}/sign-in"
        assert (list(browser.cookies.jar), browser.get(f"{prefix}/").status_code) == ([], 401)


@needs_nginx
@pytest.mark.parametrize("prefix", PREFIXES)
def test_the_printed_link_signs_in_and_every_link_keeps_the_prefix(proxied, prefix):
    with proxied.browser() as browser:
        overview = browser.get(proxied.links[prefix])
        assert str(overview.url) == f"{proxied.origin}{prefix}/"
        assert next(iter(browser.cookies)).startswith("__Secure-")
        for address in addresses(overview) - {f"{prefix}/sign-out"}:
            page = browser.get(address)
            assert page.status_code == 200, address
            assert [each for each in (address, *addresses(page)) if not each.startswith(f"{prefix}/")] == []


@needs_nginx
@pytest.mark.parametrize("prefix", PREFIXES)
def test_the_api_is_the_same_under_a_prefix(proxied, prefix):
    with proxied.browser() as browser:
        proxied.sign_in(browser, prefix)
        refused = browser.get(f"{prefix}/api/head")  # it takes no cookie
        assert (refused.status_code, refused.headers["Content-Type"]) == (401, "application/json")
        browser.headers["Authorization"] = f"Bearer {proxied.served.token('auditor')}"
        assert browser.get(f"{prefix}/api/openapi.json").json()["servers"] == [{"url": proxied.origin + prefix}]


@needs_nginx
@pytest.mark.parametrize(
    ("path", "ends_at"), [("/views//positions", "/views/positions"), ("/kept/hkcc", "/kept/hkcc/")]
)
def test_the_routers_own_redirects_stay_on_tls(proxied, path, ends_at):
    with proxied.browser() as browser:
        browser.headers["Authorization"] = f"Bearer {proxied.served.token('auditor')}"
        page = browser.get(path)
        assert (page.status_code, str(page.url)) == (200, proxied.origin + ends_at)


def test_forwarded_headers_are_not_believed(book, served):
    claims = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "example.com", "X-Forwarded-Prefix": "/other"}
    response = served.client().get(f"/sign-in?token={served.token('auditor')}", headers=claims)
    assert (response.location, "Secure" in response.headers["Set-Cookie"]) == ("/", False)


@pytest.mark.parametrize(("back", "ends_at"), [("/ledger/disputes", "/ledger/disputes"), ("/other", "/ledger/done")])
def test_a_form_leads_back_only_to_a_page_under_the_prefix(book, served, back, ends_at):
    book.load(OPENING)
    book.ledger.submit(*trades(1), *book.commands(CLOSE))
    book.load("2024-04-24T21:05 set name=approval.second_operator value=yes")
    book.load("2024-04-24T21:06 adjust account=A asset=HKD amount=5 note=refund by=maker")
    (request,) = book.ledger.approvals().rows
    public = PublicAddress.read("https://example.com/ledger/")
    served.app = application(Site(served.db, str(served.key), lasting_key=True, guest=None, public=public))
    form = {"verdict": "decline", "made": request["seq"], "note": "No", "back": back}
    assert served.client("operator").post("/approvals", data=form).location.partition("?")[0] == ends_at


@pytest.mark.parametrize(
    "url",
    [
        *("", "example.com", "/ledger", "ftp://example.com", "https://", "https://me@example.com"),
        *(f"https://example.com{path}" for path in ("/a?b", "/a;b", "//a", "/../a", "/api", "/views/a", "/a\n")),
    ],
)
def test_a_public_address_that_cannot_work_is_refused(demo, url):
    with pytest.raises(Refusal, match="field public_url"):
        demo.ledger.serve(port=0, public_url=url, announce=pytest.fail)
