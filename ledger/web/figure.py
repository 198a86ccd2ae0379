"""The figure that a page explains: what it is called, its address, and how that address finds it again."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import cast

from flask import request
from msgspec import Struct, structs

from ledger.model.amounts import BASE_CURRENCY
from ledger.model.default.termination import FIGURES
from ledger.model.times import NEVER
from ledger.model.wording import can_be_name
from ledger.reports.cells import heading, is_number, plain_text, readable
from ledger.views import catalogue
from ledger.views.asking import Filters
from ledger.web.rendering import ask, asking, end_of_day, link
from projections.margin import ADDITIONAL
from projections.table import Row


class Figure(Struct, frozen=True):
    words: str  # such as "variation of A/house on 2024-04-24"
    value: str  # such as "HKD 1,500.00"
    account: str = ""
    series: str = ""
    day: date | None = None


class Naming(Struct, frozen=True):
    """Of one view's figures. Names in braces are filled in from the row."""

    subject: str  # goes after each figure's own words
    value: str  # where {} is the figure
    words: Mapping[str, str]  # by column
    narrowed_by: str = "account"  # the columns that serve as filters, to find a row without reading the whole view
    values: Mapping[str, str] = {}  # for columns that are in another unit


def _by_heading(*columns: str, after: str = "") -> dict[str, str]:
    return {column: heading(column).lower() + after for column in columns}


IN_ASSET, IN_BASE, IN_LOTS = "{asset} {}", BASE_CURRENCY + " {}", "{} lots"
NAMINGS = {
    "positions": Naming(
        "of {account} in {series}", IN_LOTS, _by_heading("long", "short", "net", after=" position"), "account series"
    ),
    "large_positions": Naming("of {account} in {series}", IN_LOTS, _by_heading("long", "short", after=" position")),
    "balances": Naming("of {account}", IN_ASSET, {"amount": "balance"}),
    "collateral": Naming(
        "of {account}",
        IN_ASSET,
        {
            "held": "balance",
            "value": "value of the {asset} balance",
            "required": "margin required",
            "covered_by_others": "cover from other assets",
            "covers_others": "cover given to other currencies",
            "surplus": "surplus",
        },
        values={"value": IN_BASE},
    ),
    "margin": Naming(
        "of {account}",
        IN_ASSET,
        {"amount": "ordinary margin", "held_back": "gains held back"}
        | _by_heading(*ADDITIONAL, "total", after=" margin"),
    ),
    "obligations": Naming(
        "the {kind} obligation {id} of {account}", IN_ASSET, {"amount": "amount of", "outstanding": "outstanding on"}
    ),
    "postings": Naming("of {account} on {day}", IN_ASSET, {"amount": "{kind}"}, "account day"),
    "explain": Naming("of {account} on {day}", IN_ASSET, {"amount": "{kind}"}),
    "value_dates": Naming("of {account}, for value {value_date}", IN_ASSET, {"amount": "payment {direction}"}),
    "contracts": Naming(
        "of trade {trade} in {series}, which {buyer} buys from {seller}",
        "{}",
        _by_heading("quantity", "price"),
        "trade",
        {"quantity": IN_LOTS},
    ),
    "deliveries": Naming(
        "of delivery {delivery}", "{currency} {}", _by_heading("quantity", "value"), "delivery", {"quantity": IN_LOTS}
    ),
    "prices": Naming("of {series} for {day}", "{}", {"price": "price"}, "series day"),
    "limits": Naming("the {limit} limit of {account}", "{}", {"used": "use of", "allowed": "size of"}),
    "breaches": Naming(
        "the {limit} limit of {account}, when it was breached at {since}",
        "{}",
        {"used": "use of", "allowed": "size of"},
    ),
    "fund": Naming(
        "in the Reserve Fund for {participant} ({kind})",
        IN_BASE,
        {"held": "amount held", "required": "amount required", "returned": "amount returned"},
        "",
    ),
    "waterfall": Naming(
        "by {participant} in the {layer} layer, for the default of {defaulter}",
        IN_BASE,
        {"amount": "loss borne", "recovered": "amount recovered"},
        "",
    ),
    "termination": Naming(
        "of {account} on termination",
        IN_BASE,
        _by_heading(*FIGURES) | {"net": "net sum", "interim": "interim payable", "final": "final payable"},
    ),
    "disputes": Naming("to settle dispute {dispute}", IN_ASSET, {"amount": "sum paid"}, ""),
    "participants": Naming("of {participant}", IN_BASE, _by_heading("liquid_capital"), "participant"),
    "series": Naming("of {series}", "{}", _by_heading("size", "tick"), "series"),
    "products": Naming(
        "of {product} {kind}s",
        "{}",
        _by_heading("size", "tick", "fee", "levy", "expiry_fee", "block_minimum", "auction_minutes"),
        "product",
    ),
}
SHARE_KEYS = ("postings", "explain", "waterfall")  # several of their rows can have one key, and differ in the figure


class Clicked(Struct, frozen=True):
    """One cell of a view. `day` is the clearing day that its row is of, if one was asked for."""

    view: str
    row: Row
    column: str
    day: date | None = None
    cut: datetime = NEVER  # where a range of days stops, which can be before that day's close

    def beside(self, column: str) -> "Clicked":
        return structs.replace(self, column=column)

    def figure(self) -> Figure:
        naming, row = NAMINGS[self.view], self.row
        names = {column: readable(value, column) for column, value in row.items()}
        names["participant"] = row.get("participant") or "the house"
        names |= {column: names[column].replace("_", " ") for column in ("kind", "layer") if column in row}
        words = f"{naming.words[self.column]} {naming.subject}".format_map(names)
        if row.get("series") and "{series}" not in naming.subject:
            words += f", in {row['series']}"
        if self.day and catalogue.named(self.view).daily:
            words += f" on {self.day}"
        value = naming.values.get(self.column, naming.value).format(names[self.column], **names)
        return Figure(words, value, row.get("account", ""), row.get("series", ""), row.get("day") or self.day)

    def address(self) -> str:
        """Of its explanation, at the page's own two times. It is empty if the cell holds no figure."""
        naming = NAMINGS.get(self.view)
        if not (naming and self.column in naming.words and is_number(self.row[self.column])):
            return ""
        which: dict[str, object] = {"view": self.view, "column": self.column, "row": _key(self.view, self.row)}
        if self.view in SHARE_KEYS:
            which["figure"] = plain_text(self.row[self.column])
        if self.day and self.cut < NEVER and self.cut < asking().close_of(self.day):
            which |= {"at": self.cut.isoformat(), "close": None}
        elif self.day and not catalogue.named(self.view).by_day:
            which |= end_of_day(self.day)
        if not request.args.get("known_at"):
            which["seen"] = asking().known
        return link("lives.explain", **which, day=self.day)


def _key_columns(view: str) -> list[str]:
    """Those that name a row, and those that find it quickly."""
    return list(dict.fromkeys(f"{catalogue.named(view).key} {NAMINGS[view].narrowed_by}".split()))


def _key(view: str, row: Row) -> list[str]:
    return [plain_text(row[column]) for column in _key_columns(view)]


def _questions(view: str, named: Mapping[str, str], day: date | None) -> Iterator[Filters]:
    """Filters under which a view may give the row."""
    that_day = {"day": day} if day and catalogue.named(view).by_day else {}
    narrow: dict[str, object] = {column: named[column] for column in NAMINGS[view].narrowed_by.split()}
    if view != "explain":
        yield cast("Filters", that_day | narrow)
        return
    # Its `kind` chooses what is explained, and not all of that is one event's, or an account's.
    if named["kind"] not in ("waterfall", "position") and named["seq"].isdecimal():
        yield cast("Filters", narrow | {"seq": int(named["seq"])})
    whose = {} if named["kind"] == "waterfall" else {"account": named["account"]}
    yield cast("Filters", that_day | whose | {"kind": named["kind"]})


def find(view: str, column: str, key: list[str], day: date | None, figure: str = "") -> Clicked | None:
    """The cell that an address names, at the page's point."""
    if view not in NAMINGS or column not in NAMINGS[view].words or len(key) != len(_key_columns(view)):
        return None
    if not all(can_be_name(each) for each in key):
        return None
    for filters in _questions(view, dict(zip(_key_columns(view), key, strict=True)), day):
        rows = [row for row in ask(view, filters).rows if _key(view, row) == key and is_number(row[column])]
        if rows:
            return Clicked(view, next((row for row in rows if plain_text(row[column]) == figure), rows[0]), column, day)
    return None
