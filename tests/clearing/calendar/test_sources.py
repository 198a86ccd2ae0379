"""Where the catalogue's figures come from."""

import pytest
from msgspec import to_builtins

from ledger.books.genesis import catalogue

NOT_FIGURES = {"code", "kind", "since", "name"}


def first(house, code, kind):
    return next(each for each in catalogue(house) if (each.terms.code, each.terms.kind) == (code, kind))


@pytest.mark.parametrize("house", ["HKCC", "SEOCH"])
def test_every_figure_has_its_source(house):
    for terms, sources in catalogue(house):
        figures = to_builtins(terms).keys() - NOT_FIGURES  # a term that is left at its default is not among them
        assert figures <= sources.keys() <= set(terms.__struct_fields__), (terms.code, terms.kind, terms.since)


def test_only_the_currency_products_cite_the_rule_texts():
    listings = [*catalogue("HKCC"), *catalogue("SEOCH")]
    assert {terms.code for terms, sources in listings if "R" in sources.values()} == {"CUS", "UCN"}
    assert [first("HKCC", "CUS", kind).sources["size"] for kind in ("option", "future")] == ["R", "P"]


def test_a_class_has_its_name_and_tick_only_if_a_report_gives_them():
    reported, other = first("SEOCH", "AAC", "option"), first("SEOCH", "ALB", "option")
    assert (reported.terms.name, reported.sources["tick"]) == ("AAC TECH", "P")
    assert (other.terms.name, other.sources["tick"]) == ("Stock 09988", "A")
