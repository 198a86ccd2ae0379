"""The type of each column in the API's JSON, as JSON Schema."""

from typing import Any, TypeAlias

from ledger.model.default.termination import FIGURES
from projections.margin import ADDITIONAL

Schema: TypeAlias = dict[str, Any]

TEXT: Schema = {"type": "string"}
WHOLE: Schema = {"type": "integer"}
YES_OR_NO: Schema = {"type": "boolean"}
DECIMAL: Schema = {"type": "string", "format": "decimal", "pattern": r"^-?[0-9]+(\.[0-9]+)?$"}
DAY: Schema = {"type": "string", "format": "date"}
TIME: Schema = {"type": "string", "format": "date-time"}


def or_null(schema: Schema) -> Schema:
    return schema | {"type": [schema["type"], "null"]}


def list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def record(fields: dict[str, Schema], optional: tuple[str, ...] = ()) -> Schema:
    """It stays open to other fields, so that a client goes on working when a release adds one."""
    return {"type": "object", "properties": fields, "required": [name for name in fields if name not in optional]}


def _all(schema: Schema, names: str) -> dict[str, Schema]:
    return dict.fromkeys(names.split(), schema)


# What a column's name means in every view, unless `PARTICULAR` says otherwise. Text that is absent is empty.
USUAL = {
    **_all(
        TEXT,
        "account adjusted_from approved_by asset buyer by category cause claim client collateral command counterparty"
        " currency cutoff decided_by defaulter delivery depository direction dispute evening file flag formula given"
        " grounds guarantor half_day_close id kind layer limit method missing months name ncp note opened_by"
        " participant place product reason release request requested_by root rule seller series service sessions"
        " settlement source status stream topic trade undone_by what",
    ),
    **_all(WHOLE, "auction_minutes block_minimum first head last long net part quantity seq short"),
    **_all(YES_OR_NO, "breached corrected holiday_trading in_force undone upgrade weekly"),
    **_all(
        DECIMAL,
        "allowed amount covered_by_others covers_others difference expiry_fee fee held held_back levy outstanding price"
        " recorded recovered replayed required returned size surplus tick total used value",
    ),
    **_all(DAY, "day expiry_day last_trading_day settlement_day value_date"),
    **_all(TIME, "at booked closes due issued opened opens requested since stored"),
    **_all(or_null(TIME), "cancelled clock cured decided undone_at"),
    **_all(or_null(WHOLE), "undo version"),
    **_all(list_of(TEXT), "because commands files"),
    "events": list_of(WHOLE),
    "event": {"type": "object", "description": "The event's own fields, which depend on its topic"},
    "liquid_capital": or_null(DECIMAL),
    "remedy_by": or_null(DAY),
}
PARTICULAR = {
    "breaches": _all(or_null(DECIMAL), "used allowed"),
    "disputes": {"amount": or_null(DECIMAL)},
    "explain": {"by": list_of(TEXT)},
    "history": {"undone": or_null(WHOLE)},
    "loads": {"files": list_of(record({"name": TEXT, "sha256": TEXT}))},
    "margin": dict.fromkeys(ADDITIONAL, DECIMAL),
    "parameters": {"value": TEXT},
    "termination": dict.fromkeys(FIGURES, DECIMAL),
}


def row_schema(view: str, columns: list[str], *, daily: bool = False) -> Schema:
    types = USUAL | PARTICULAR.get(view, {})
    fields = {name: types[name] for name in columns}
    if daily:
        return record({"day": DAY | {"description": "Only with `from` or `to`"}} | fields, optional=("day",))
    return record(fields)
