"""What a reader finds on one of the console's pages."""

import html
import re


def text_in(markup):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", markup)).split())


def words(response):
    assert response.status_code == 200
    return text_in(response.text)


def links(response):
    """Those that leave the page."""
    return [html.unescape(each) for each in re.findall(r'(?:href|src)="([^"#][^"]*)"', response.text)]


def link_named(response, text):
    return html.unescape(re.search(f'<a href="([^"]+)"[^>]*>{re.escape(text)}</a>', response.text)[1])


def lines(response, part="tbody"):
    """The rows in one part of the page's tables, each as its words."""
    parts = re.findall(f"<{part}>(.*?)</{part}>", response.text, re.DOTALL)
    return [text_in(row) for each in parts for row in re.findall("<tr>(.*?)</tr>", each, re.DOTALL)]


def figures(response):
    """Each figure that leads to an explanation: its text and its address."""
    found = re.findall(r'<a href="(/explain\?[^"]+)">(-?[\d,.]+)</a>', response.text)
    return [(text, html.unescape(address)) for address, text in found]


def headline(response):
    """The words and the value with which an explanation starts."""
    found = re.search(r'class="headline">\s*<p>(.*?)</p>\s*<strong>(.*?)</strong>', response.text)
    return found and (text_in(found[1]), text_in(found[2]))
