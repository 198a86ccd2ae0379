"""What a table of each view looks like: its headings, and the fields that they give."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from msgspec import Struct, structs

from ledger.disputes.reconciling import words
from ledger.readers.fields import Field, fields_of
from ledger.readers.notation import Notation
from ledger.readers.tables.rows import names_series
from projections.margin import ADDITIONAL

CellReader: TypeAlias = Callable[[Any, Notation], Any]

LOTS = ("long", "short", "net")
MARGIN_FIGURES = ("amount", *ADDITIONAL, "total", "held_back")
KIND_COLUMNS = (*words.POSTING_KINDS, "levy")


class Form(Struct, frozen=True):
    view: str
    needs: str  # its header, in words
    is_header: Callable[[set[str]], bool]
    fields: Mapping[str, Field]  # read as a load reads them
    headings: Mapping[str, str] = {}  # by field, the words for it that a load does not know
    figures: tuple[str, ...] = ()  # columns of money; the table is read once for each, as its `amount`
    extras: Mapping[str, CellReader] = {}  # columns that no command has
    unread: tuple[str, ...] = ()  # columns of the ledger's own view that there is no need to compare

    @property
    def lexicon(self) -> dict[str, str]:
        own_names = {name.replace("_", ""): name for name in (*self.figures, *self.extras)}
        return own_names | {word: name for name, spelled in self.headings.items() for word in spelled.split()}


def _fields(*required: str, **sorts: str) -> dict[str, Field]:
    every = sorts | {"account": "account", "participant": "text", "day": "date"}
    return {name: Field(name, name, sort, name in required) for name, sort in every.items()}


def _trade_fields() -> dict[str, Field]:
    """Those of a fill, so that a broker's sheet reads as it loads; and the two sides of a trade."""
    fill = fields_of("fill")
    terms = {name: fill[name] for name in ("series", "quantity", "price", "effect", "block")}
    optional = {name: structs.replace(fill[name], required=False) for name in ("id", "at", "side")}
    return _fields(buyer="text", seller="text") | terms | optional


def _has_any(*figures: str) -> Callable[[set[str]], bool]:
    """A second known heading tells the header from a title such as Margin."""
    return lambda names: len(names) > 1 and not names.isdisjoint(figures)


def _of_positions(names: set[str]) -> bool:
    return names_series(names) and not names.isdisjoint(LOTS)


def _of_balances(names: set[str]) -> bool:
    return not names_series(names) and bool(names & {"amount", "balance"} and names & {"asset", "currency"})


def _of_trades(names: set[str]) -> bool:
    return names_series(names) and bool(names & {"price", "filled_price"})


POSITIONS = Form(
    "positions",
    "account, and series with long, short or net",
    _of_positions,
    _fields("series", series="series", long="count", short="count", net="signed"),
)
BALANCES = Form("balances", "account, asset and amount", _of_balances, _fields("asset", asset="code", amount="signed"))
MARGIN = Form(
    "margin",
    "account, currency, and margin or total",
    _has_any(*MARGIN_FIGURES),
    _fields("asset", asset="code", amount="signed"),
    words.MARGIN_HEADINGS,
    MARGIN_FIGURES,
)
OBLIGATIONS = Form(
    "obligations",
    "account, currency, and call or amount",
    _has_any("amount"),
    _fields("asset", asset="code", amount="signed"),
    words.CALL_HEADINGS,
    ("amount", "outstanding"),
    {"kind": words.call_kind, "direction": words.direction, "due": words.due, "status": words.text, "id": words.text},
    ("series", "delivery", "counterparty", "guarantor"),
)
POSTINGS = Form(
    "postings",
    "account, currency, and either kind and amount or a column for each kind",
    _has_any("amount", "debit", "credit", *KIND_COLUMNS),
    _fields("asset", asset="code", amount="signed", series="series"),
    words.POSTING_HEADINGS,
    ("amount", "debit", "credit", *KIND_COLUMNS),
    {"kind": words.posting_kind, "direction": words.direction},
    ("seq", "rule"),
)
CONTRACTS = Form(
    "contracts",
    "series, quantity, price, and either account and side or buyer and seller",
    _of_trades,
    _trade_fields(),
    words.TRADE_HEADINGS,
    extras={"fee": words.charge, "levy": words.charge},
    unread=("part", "flag"),
)
FORMS = {form.view: form for form in (POSITIONS, BALANCES, MARGIN, OBLIGATIONS, POSTINGS, CONTRACTS)}
