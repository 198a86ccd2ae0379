"""What every command shares, and the kinds of field that commands are made of."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

from msgspec import Meta, Struct, json

# The title tells the readers how to check and normalise a field; the description goes into the schema.
Id = Annotated[str, Meta(title="id", description="The id of a command, up to 128 characters")]
Name = Annotated[str, Meta(title="name", description="A name of up to 64 characters, with no slash")]
Text = Annotated[str, Meta(title="text", description="Free text")]
Code = Annotated[str, Meta(title="code", description="A product, currency or security code, such as HSI or HKD")]
AccountName = Annotated[str, Meta(title="account", description="P/name; a bare P is P/house, a bare NCP is GCP/NCP")]
SeriesName = Annotated[
    str, Meta(title="series", description="HSI-2024-05, HSI-2024-05-17600-C, or weekly HSI-2024-06-07-18200-C")
]
Hours = Annotated[str, Meta(title="hours", description="Such as 09:15-12:00 13:00-16:30, or none")]
Clock = Annotated[str, Meta(title="clock", description="A time of day, such as 18:45")]
Lots = Annotated[int, Meta(title="lots", description="A whole number above zero")]
Count = Annotated[int, Meta(title="count", description="A whole number, zero or more")]
Amount = Annotated[Decimal, Meta(title="amount", description="A decimal number above zero")]
Figure = Annotated[Decimal, Meta(title="figure", description="A decimal number, zero or more")]
Signed = Annotated[Decimal, Meta(title="signed", description="A decimal number of either sign")]
Share = Annotated[Decimal, Meta(title="share", description="A fraction from 0 to 1")]
Written = Annotated[dict[str, Any], Meta(title="command", description="Another command; its `at` is optional")]


class Command(
    Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True, tag_field="type", gc=False
):
    at: datetime
    id: Id = ""
    reported_at: datetime | None = None
    by: Text = ""
    note: Text = ""


def type_of(command: type[Command]) -> str:
    return str(command.__struct_config__.tag)


def booking_time(command: Command) -> datetime:
    """When it is booked, unless the ledger's clock is already later."""
    return max(command.at, command.reported_at or command.at)


def written(command: Command) -> Written:
    """Its fields in their exact form, as `export` writes them."""
    fields: Written = json.decode(json.encode(command))
    return fields
