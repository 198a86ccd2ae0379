"""Ledgers with another catalogue than this release's, and loads that another release decided."""

from unittest.mock import patch

from journal import Book
from msgspec import structs

from ledger.books import books, genesis, loading
from ledger.model.calendar import ParameterSet, ProductDefined


def catalogue(*edits):
    """While it lasts, the release's catalogue is edited. An edit gives an event back, changed, or else None."""
    records = genesis.records

    def edited(house, stored):
        made = records(house, stored)
        events = [each.event for each in made]
        for edit in edits:
            events = list(filter(None, map(edit, events)))
        return [structs.replace(record, event=event) for record, event in zip(made, events, strict=False)]

    return patch.object(genesis, "records", edited)


def older_book(db, *edits, house="HKCC"):
    with catalogue(*edits), patch.object(books, "RELEASE", "1.0.0"):
        return Book(db, house)


def by_release_1():
    return patch.object(loading, "RELEASE", "1.0.0")


def without(*codes):
    return lambda event: None if isinstance(event, ProductDefined) and event.product.code in codes else event


def terms(code, **changes):
    def edit(event):
        if isinstance(event, ProductDefined) and event.product.code == code:
            return structs.replace(event, product=structs.replace(event.product, **changes))
        return event

    return edit


def parameter(name, value):
    """With no value, it is left out."""

    def edit(event):
        if isinstance(event, ParameterSet) and event.name == name:
            return value and structs.replace(event, value=value)
        return event

    return edit


def holidays(kind, *days):
    """Each day is made a holiday if it is not one, and a business day if it is."""

    def edit(event):
        if isinstance(event, kind) and getattr(event, "currency", "USD") == "USD":
            return structs.replace(event, holidays=tuple(sorted(set(event.holidays) ^ set(days))))
        return event

    return edit
