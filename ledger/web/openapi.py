"""The HTTP API's OpenAPI description."""

from collections.abc import Iterable
from importlib.metadata import version

from flask import Blueprint, Response
from msgspec import json

from ledger.disputes import replay
from ledger.model.vocabulary import AnyCommand
from ledger.views.catalogue import VIEWS
from ledger.views.filters import SPELLED
from ledger.web.api import as_response
from ledger.web.columns import TEXT, TIME, WHOLE, YES_OR_NO, Schema, list_of, or_null, record, row_schema
from ledger.web.site import TAKE_SEVERAL, WHOLE_NUMBERS, site

REFERENCE = "#/components/schemas/{name}"
REPLAY_FILTERS = ("without", "from_day", "known_at", "account", "participant", "client", "kind", "first", "last")
NEXT = TEXT | {
    "description": "If `limit` left rows out: give this as `cursor`, with the same filters, for the next page"
}

routes = Blueprint("openapi", __name__, url_prefix="/api")


def _named(name: str) -> Schema:
    return {"$ref": REFERENCE.format(name=name)}


def _content(schema: Schema) -> Schema:
    return {"content": {"application/json": {"schema": schema}}}


def _title(view: str) -> str:
    return view.title().replace("_", "")


def _filter(name: str) -> Schema:
    if name in TAKE_SEVERAL:
        schema = list_of(TEXT)  # OpenAPI's default for an array in a query is to repeat the parameter
    elif name in WHOLE_NUMBERS:
        schema = WHOLE
    else:
        schema = YES_OR_NO if name == "descending" else TEXT
    return {"name": SPELLED.get(name, name), "in": "query", "schema": schema}


def _operation(name: str, summary: str, reply: str, parameters: Iterable[Schema] = ()) -> Schema:
    retry = {"Retry-After": {"description": "With 429 and 503: the seconds to wait", "schema": WHOLE}}
    return {
        "operationId": name,
        "summary": summary,
        "parameters": list(parameters),
        "responses": {
            "200": {"description": "Done"} | _content(_named(reply)),
            "default": {"description": "Refused", "headers": retry} | _content(_named("Problem")),
        },
    }


def _question(name: str, summary: str, filters: Iterable[str] = (), rows_of: str = "") -> Schema:
    return {"get": _operation(name, summary, f"{_title(rows_of or name)}Answer", map(_filter, filters))}


def _writing() -> Schema:
    key = {"name": "Idempotency-Key", "in": "header", "description": "Gives ids to commands that have none"}
    strict = {"name": "strict", "in": "query", "description": "If true, any warning refuses the load"}
    summary = "Load commands: all or nothing, and safe to repeat. Needs an operator's token"
    operation = _operation("commands", summary, "Loaded", [key | {"schema": TEXT}, strict | {"schema": YES_OR_NO}])
    body = {"oneOf": [_named("Command"), list_of(_named("Command"))]}
    return {"post": operation | {"requestBody": {"required": True} | _content(body)}}


def _paths() -> dict[str, Schema]:
    paths = {name: _question(name, view.summary, view.filters) for name, view in VIEWS.items()} | {
        "head": _question("head", "the last event's number, the tree's root and the clock"),
        "events": _question(
            "events", "events after a sequence number, oldest first", ("after", "limit", "cursor"), "history"
        ),
        "replay": _question("replay", "recalculate the result of every command", REPLAY_FILTERS),
        "commands": _writing(),
        "health": {"get": _operation("health", "whether the ledger can be read", "Health") | {"security": []}},
    }
    return {f"/api/{name}": path for name, path in paths.items()}


def _answer_schemas() -> dict[str, Schema]:
    rows = {name: row_schema(name, view.columns.split(), daily=view.daily) for name, view in VIEWS.items()}
    rows["head"] = row_schema("head", ["seq", "root", "clock"])
    rows["replay"] = row_schema("replay", list(replay.COLUMNS))
    schemas = {}
    for name, row in rows.items():
        title = _title(name)
        fields = {"at": or_null(TIME), "known_at": WHOLE, "rows": list_of(_named(f"{title}Row"))}
        optional = {"notes": list_of(TEXT)} | ({"next": NEXT} if name in VIEWS else {})
        schemas[f"{title}Row"] = row
        schemas[f"{title}Answer"] = record(fields | optional, tuple(optional))
    return schemas


def _command_schemas() -> dict[str, Schema]:
    (command,), schemas = json.schema_components([AnyCommand], ref_template=REFERENCE)
    for schema in schemas.values():
        schema["required"] = [name for name in schema["required"] if name != "at"]  # here it defaults to now
        schema["properties"] = {name: _field(each) for name, each in schema["properties"].items()}
    return schemas | {"Command": {"oneOf": command["anyOf"], "discriminator": command["discriminator"]}}


def _field(schema: Schema) -> Schema:
    """Generators name a class after its title, which many fields share, and some need a choice to have a type."""
    field = {key: value for key, value in schema.items() if key != "title"}
    if "enum" in field:
        field |= TEXT
    if "items" in field:
        field["items"] = _field(field["items"])
    if "anyOf" in field:
        field["anyOf"] = [_field(each) for each in field["anyOf"]]
    return field


def _other_schemas() -> dict[str, Schema]:
    counts = dict.fromkeys(("accepted", "repeated", "events", "seq"), WHOLE)
    return {
        "Loaded": record(counts | {"warnings": list_of(TEXT)}),
        "Refusal": record(dict.fromkeys(("reason", "cause", "field", "rule", "place"), TEXT)),
        "Problem": record({"error": TEXT, "refusals": list_of(_named("Refusal"))}),
        "Health": record({"status": TEXT}),
    }


@routes.get("/openapi.json")
def openapi() -> Response:
    document = {
        "openapi": "3.1.0",
        "info": {"title": "clearledger", "version": version("clearledger")},
        "servers": [{"url": str(site().public or "/")}],
        "security": [{"token": []}],
        "paths": _paths(),
        "components": {
            "schemas": _command_schemas() | _answer_schemas() | _other_schemas(),
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
    return as_response(document)
