"""The HTTP API's OpenAPI description."""

from importlib.metadata import version
from typing import Any

from flask import Blueprint, Response
from msgspec import json

from ledger.model.vocabulary import AnyCommand
from ledger.views import catalogue
from ledger.views.filters import SPELLED
from ledger.web.api import as_response
from ledger.web.site import TAKE_SEVERAL, WHOLE_NUMBERS

routes = Blueprint("openapi", __name__, url_prefix="/api")


def _schema(parameter: str) -> dict[str, object]:
    """OpenAPI's default for an array in a query is to repeat the parameter."""
    if parameter in TAKE_SEVERAL:
        return {"type": "array", "items": {"type": "string"}}
    return {"type": "integer" if parameter in WHOLE_NUMBERS else "boolean" if parameter == "descending" else "string"}


def _operation(summary: str, parameters: tuple[str, ...] = (), reply: str = "Answer") -> dict[str, Any]:
    def content(name: str) -> dict[str, object]:
        return {"application/json": {"schema": {"$ref": f"#/components/schemas/{name}"}}}

    return {
        "summary": summary,
        "parameters": [
            {"name": SPELLED.get(each, each), "in": "query", "schema": _schema(each)} for each in parameters
        ],
        "responses": {
            "200": {"description": "Done", "content": content(reply)},
            "default": {"description": "Refused", "content": content("Problem")},
        },
    }


def _object(**properties: str | list[str]) -> dict[str, object]:
    return {"type": "object", "properties": {name: {"type": kind} for name, kind in properties.items()}}


def _commands_operation(command: dict[str, Any]) -> dict[str, Any]:
    writing = _operation("Load commands: all or nothing, and safe to repeat. Needs an operator's token", reply="Loaded")
    writing["parameters"] = [
        {
            "name": "Idempotency-Key",
            "in": "header",
            "description": "Gives ids to commands that have none",
            "schema": {"type": "string"},
        },
        {
            "name": "strict",
            "in": "query",
            "description": "If true, any warning refuses the load",
            "schema": {"type": "boolean"},
        },
    ]
    writing["requestBody"] = {
        "required": True,
        "content": {"application/json": {"schema": {"oneOf": [command, {"type": "array", "items": command}]}}},
    }
    return writing


def _paths(command: dict[str, Any]) -> dict[str, object]:
    paths: dict[str, object] = {}
    for name, each in catalogue.VIEWS.items():
        reading = _operation(each.summary, each.filters)
        paths[f"/api/{name}"] = {"get": reading | {"description": f"Columns: {each.columns}"}}
    replay_parameters = ("without", "from_day", "known_at", "account", "participant", "client", "kind", "from", "to")
    return paths | {
        "/api/head": {"get": _operation("the last event's number, the tree's root and the clock")},
        "/api/events": {"get": _operation("events after a sequence number, oldest first", ("after", "limit"))},
        "/api/replay": {"get": _operation("recalculate the result of every command", replay_parameters)},
        "/api/commands": {"post": _commands_operation(command)},
        "/api/health": {"get": _operation("whether the ledger can be read", reply="Health") | {"security": []}},
    }


@routes.get("/openapi.json")
def openapi() -> Response:
    (command,), schemas = json.schema_components([AnyCommand], ref_template="#/components/schemas/{name}")
    for schema in schemas.values():
        schema["required"] = [name for name in schema["required"] if name != "at"]  # here it defaults to now
    schemas |= {
        "Answer": _object(at=["string", "null"], known_at="integer", rows="array", notes="array"),
        "Loaded": _object(accepted="integer", repeated="integer", events="integer", seq="integer", warnings="array"),
        "Problem": _object(error="string", refusals="array"),
        "Health": _object(status="string"),
    }
    document = {
        "openapi": "3.1.0",
        "info": {"title": "clearledger", "version": version("clearledger")},
        "security": [{"token": []}],
        "paths": _paths(command),
        "components": {"schemas": schemas, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }
    return as_response(document)
