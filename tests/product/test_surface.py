"""A program written against a release keeps working: surface.txt only ever gains.

To add to it, run this file as a script.
"""

import inspect
from pathlib import Path

import ledger
from ledger.cli import VERBS
from ledger.model.vocabulary import AGGREGATES, COMMANDS, TOPICS
from ledger.readers.fields import fields_of
from ledger.views.catalogue import VIEWS
from ledger.web.server import application
from ledger.web.site import Site

PINNED = Path(__file__).with_name("surface.txt")


def python_surface():
    members = {f"Ledger.{name}": getattr(ledger.Ledger, name) for name in dir(ledger.Ledger) if name[0] != "_"}
    functions = {name: each for name, each in members.items() if callable(each)}
    yield from ((f"attribute {name}", []) for name in members if name not in functions)
    for family, kind in AGGREGATES.items():
        yield f"aggregate {family}", list(kind.__struct_fields__)
    for name in ledger.__all__:
        each = getattr(ledger, name)
        if name in ("Ledger", "Refusal") or inspect.isfunction(each):
            functions[name] = each
        else:
            yield f"class {name}", list(each.__annotations__)
    for name, function in functions.items():
        taken = enumerate(inspect.signature(function).parameters.values())
        yield (
            f"python {name}",
            [
                (each.name if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f"{place}:{each.name}")
                + "!" * (each.default is each.empty and "VAR" not in each.kind.name)
                for place, each in taken
            ],
        )


def surface():
    """Each public thing with its parts. A part that must be given ends with "!"."""
    yield from python_surface()
    for verb in VERBS:
        needed = {
            name for name, flag in verb.flags if flag.get("required", name[0] != "-" and flag.get("nargs") != "?")
        }
        choices = [f"{name}={each}" for name, flag in verb.flags for each in flag.get("choices", ())]
        yield f"verb {verb.name}", [*(name + "!" * (name in needed) for name, _ in verb.flags), *choices]
    for name, view in VIEWS.items():
        yield f"view {name}", view.columns.split()
    for kind in COMMANDS:
        fields = fields_of(kind).values()
        choices = [f"{field.name}={each}" for field in fields for each in field.choices]
        yield f"command {kind}", [*(field.name + "!" * field.required for field in fields), *choices]
    for rule in application(Site("", "", lasting_key=False, guest=None)).url_map.iter_rules():
        for method in sorted(rule.methods & {"GET", "POST"}):
            yield f"route {method} {rule.rule}", []
    yield "topics", sorted(TOPICS)


def pinned():
    lines = (line.partition(" = ") for line in PINNED.read_text().splitlines())
    return {name.removesuffix(" ="): set(parts.split()) for name, _, parts in lines}


def test_nothing_released_is_gone_and_nothing_new_is_required():
    now = {name: set(parts) for name, parts in surface()}
    for name, parts in pinned().items():
        assert {each.rstrip("!") for each in parts} <= {each.rstrip("!") for each in now[name]}, name
        assert {each for each in now[name] if each.endswith("!")} <= parts, name


def test_nothing_becomes_public_by_accident():
    assert {name: set(parts) for name, parts in surface()} == pinned()


if __name__ == "__main__":
    test_nothing_released_is_gone_and_nothing_new_is_required()
    PINNED.write_text("".join(f"{name} = {' '.join(parts)}".strip() + "\n" for name, parts in surface()))
