"""Write docs/reference.md from the code's own declarations. A test fails when the page is out of date."""

import inspect
import re
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import ledger
from ledger.books.genesis import Listing, catalogue
from ledger.cli import VERBS
from ledger.cli.viewing import FILTERS
from ledger.model.refusal import Reason
from ledger.model.vocabulary import AGGREGATES, COMMANDS, TOPICS
from ledger.readers.vocabulary import COMMON as COMMON_FIELDS
from ledger.readers.vocabulary import ordered_fields
from ledger.views.catalogue import VIEWS

ROOT = Path(__file__).resolve().parent.parent
REASONS: dict[Reason, str] = {
    "barred": "The participant or the token may not do this",
    "conflict": "It contradicts what is there: an id that means something else, or a thing already done",
    "damaged": "The log, a pack or a signature does not hold",
    "deadline": "It came too late",
    "doubtful": "The load was strict, and there was a warning",
    "hours": "The market or the service was shut",
    "insufficient": "There is not enough collateral, or not enough lots",
    "invalid": "A value is wrong",
    "missing": "A field, price, rate or valuation that is needed was not given",
    "order": "Something else has to happen first, or already has",
    "storage": "The disk or the database failed",
    "unknown": "There is nothing of that name",
    "unreadable": "A file is not in a known format, or reads two ways",
}
SOURCES = {"R": "rulebook", "P": "public", "A": "**assumed**"}


def table(heading: str, rows: Iterable[Sequence[str]]) -> str:
    lines = [heading.split("|"), ["---"] * (heading.count("|") + 1), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def summary(documented: object) -> str:
    return " ".join((inspect.getdoc(documented) or "").split())


def verbs() -> Iterator[str]:
    yield "## Verbs"
    yield (
        "`clearledger VERB --help` explains each flag, and gives an example. The exit status is 0; 1 for a refusal,"
        " a failed check or a break; and 2 for a wrong call. `DB` is an SQLite path or a postgresql:// URL."
    )
    rows = []
    for verb in (each for each in VERBS if each.name not in VIEWS):
        places = [settings["metavar"] for name, settings in verb.flags if not name.startswith("-")]
        flags = code(name for name, _ in verb.flags if name.startswith("-"))
        rows.append((code([" ".join([verb.name, *places])]), verb.summary, flags))
    yield table("Verb|Does|Flags", rows)


def views() -> Iterator[str]:
    yield "## Views"
    yield (
        "`clearledger VIEW DB` prints one. Each takes `--format table|json|csv|xlsx`, `--out`, a moment, an order and"
        " the [filters](questions.md) in its row."
    )
    yield table("Filter|Meaning", ((code([FILTERS[name][0]]), FILTERS[name][1]["help"]) for name in FILTERS))
    yield "`--day` selects a clearing day in the views marked †. In the others it means the moment of that day's close."
    rows = (
        (
            f"`{name}`{' †' * view.by_day}",
            view.summary,
            view.columns.replace(" ", ", "),
            code(FILTERS[each][0] for each in view.narrowed_by),
        )
        for name, view in VIEWS.items()
    )
    yield table("View|Shows|Columns|Narrowed by", rows)


def commands() -> Iterator[str]:
    yield "## Commands"
    yield "Each also takes [the common fields](files.md#commands). Fields in brackets can be left out."
    rows = []
    for kind, declared in COMMANDS.items():
        fields = []
        for each in ordered_fields(kind):
            text = f"`{each.name}`" + (f" ({', '.join(each.choices)})" if each.choices else "")
            if each.name not in COMMON_FIELDS:
                fields.append(text if each.required else f"[{text}]")
        rows.append((code([kind]), summary(declared), " ".join(fields)))
    yield table("Type|Does|Fields", rows)


def parameters() -> Iterator[str]:
    yield "## Parameters"
    yield (
        "`set` changes one from a moment on, and the `parameters` view shows those in force. One with no value must be"
        " set before its rule applies. A public source is a page of HKEX or of its brokers."
    )
    rows = []
    for name, (_, value, source, meaning, *later) in tomllib.loads(
        (ROOT / "ledger/data/parameters.toml").read_text("utf-8")
    ).items():
        values = "; ".join([value, *(f"{each[1]} from {each[0]}" for each in later)])
        rows.append((code([name]), values, SOURCES[source], meaning))
    yield table("Name|Value|Source|Meaning", rows)


def figures(listing: Listing, source: str, known: Listing | None) -> str:
    """A listing's figures from one source, but for those that an earlier row has shown."""
    shown = []
    for name in (each for each in listing.terms.__struct_fields__ if listing.sources.get(each) == source):
        value = getattr(listing.terms, name)
        if not known or (value, source) != (getattr(known.terms, name), known.sources.get(name)):
            spelled = str(value).lower() if isinstance(value, bool) else str(value) or "none"
            shown.append(f"`{name}` {spelled}")
    return "; ".join(shown)


def products() -> Iterator[str]:
    yield "## Products"
    yield (
        "`init` copies these into a new ledger, and `define_product` changes them. Each figure stands under its source."
        " A row with a date has only what changes on that day. A class of stock options has only what differs from the"
        " first class."
    )
    for house in ("HKCC", "SEOCH"):
        listings = catalogue(house)
        earlier: dict[tuple[str, str], Listing] = {}
        rows = []
        for listing in listings:
            terms = listing.terms
            before = earlier.get((terms.code, terms.kind))
            known = before or (listings[0] if house == "SEOCH" and earlier else None)
            title = f"From {terms.since}" if before else terms.name
            rows.append((f"`{terms.code}` {terms.kind}s", title, *(figures(listing, each, known) for each in SOURCES)))
            earlier[terms.code, terms.kind] = listing
        yield f"### {house}"
        yield table("Product|Name or date|Rulebook|Public|**Assumed**", rows)


def events() -> Iterator[str]:
    yield "## Events"
    yield "[The rules](rules.md) say what causes each."
    rows = (
        (code([topic]), re.sub(r"\{(\w+)[^}]*\}", r"*\1*", each.sentence)) for topic, each in sorted(TOPICS.items())
    )
    yield table("Topic|Says", rows)


def aggregates() -> Iterator[str]:
    yield "## Aggregates"
    yield "`clearledger aggregate DB STREAM` shows one. [Following the log](following.md) explains them."
    rows = ((code([family]), ", ".join(kind.__struct_fields__)) for family, kind in AGGREGATES.items())
    yield table("Its stream starts with|Fields", rows)


def python() -> Iterator[str]:
    yield "## Python"
    yield (
        f"`from ledger import` {code(ledger.__all__)}. Nothing else is public. A view's filters are keywords, with"
        " times as `datetime` or text. A view gives an [`Answer`](questions.md#in-a-notebook)."
        " Use a `Ledger` from one thread at a time."
    )
    members = (name for each in ledger.Ledger.__mro__ for name in vars(each) if name[0] != "_")
    functions = {f"Ledger.{name}": getattr(ledger.Ledger, name) for name in members}
    functions |= {name: getattr(ledger, name) for name in ledger.__all__ if name.islower()}
    rows = []
    for name, function in functions.items():
        if not callable(function):
            rows.append((code([name]), summary(function)))
            continue
        taken = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
        names = ", ".join(str(each.replace(annotation=each.empty, default=each.empty)) for each in taken)
        rows.append((code([f"{name}({names})"]), summary(function)))
    yield table("Call|Notes", rows)
    yield "What cannot be done raises `Refusal`, with `reason`, `cause`, `file`, `line`, `field`, `rule` and `others`."
    yield table("Reason|Meaning", ((code([name]), meaning) for name, meaning in REASONS.items()))


def page() -> str:
    sections = (verbs, views, commands, parameters, products, events, aggregates, python)
    parts = (part for section in sections for part in section())
    return "\n\n".join(["# Reference", "`scripts/reference.py` writes this page from the code.", *parts]) + "\n"


if __name__ == "__main__":
    (ROOT / "docs/reference.md").write_text(page(), "utf-8")
