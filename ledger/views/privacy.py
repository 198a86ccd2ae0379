"""What a participant may see of an event: public ones whole, its own with the other party left out, and no others."""

from collections.abc import Collection
from typing import Any

from msgspec import structs

from ledger.model.command import Written
from ledger.model.event import HOUSES, Event, Record, is_house, owner, subjects
from ledger.model.trades.registration import Fill, TradeRegistered

OTHER = "another participant"
PUBLIC = (
    "price.",
    "calendar.",
    "product.",
    "parameter.",
    "weather.",
    "service.",
    "margin.rate_set",
    "risk.",
    "valuation.",
    "load.undone",
)
NAMING = (
    "account",
    "buyer",
    "seller",
    "source",
    "target",
    "participant",
    "party",
    "defaulter",
    "collateral",
    "booked_for",
    "seller_agent",
    "buyer_agent",
)
AS_WRITTEN = {"from": "source", "to": "target", "against": "account", "cleared_by": "participant"}
NCPS = ("ncp", "buyer_ncp", "seller_ncp")


class Viewer:
    def __init__(self, participant: str, accounts: Collection[str]) -> None:
        self._own = {participant, *accounts}
        self._own_in_any_case = {each.casefold() for each in self._own}  # a command has names as they were typed
        self._subjects = {f"participant:{participant}", *accounts}

    def sees(self, event: Event) -> bool:
        if isinstance(event, TradeRegistered) and isinstance(fill := event.trade, Fill):
            return (fill.participant or owner(fill.account)).casefold() in self._own_in_any_case
        if isinstance(event, TradeRegistered):
            return any(self.name(each) != OTHER for each in (event.trade.buyer, event.trade.seller))
        return event.topic.startswith(PUBLIC) or not self._subjects.isdisjoint(subjects(event))

    def seen(self, record: Record[Event]) -> Record[Event]:
        """A command's note is the operator's, and may name anyone."""
        return structs.replace(record, event=self._masked(record.event), note="", load=None)

    def name(self, name: str) -> str:
        is_public = name in HOUSES or (is_house(name) and name.count("/") == 1)
        return name if not name or name.casefold() in self._own_in_any_case or is_public else OTHER

    def written(self, command: Written, *, is_own: bool = False) -> Written:
        """Of a command that concerns only others, there is just its type and its id."""
        if is_own and command["type"] == "fill":
            return command | {"note": ""}  # it names nobody else
        masked = {field: self._masked_field(AS_WRITTEN.get(field, field), value) for field, value in command.items()}
        parties = [value for field, value in masked.items() if AS_WRITTEN.get(field, field) in NAMING]
        is_anothers = not is_own and parties and all(each == OTHER for each in parties)
        return {"type": command["type"], "id": command["id"]} if is_anothers else masked

    def _masked(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(self._masked(each) for each in value if not self._is_anothers_money(each))
        if isinstance(value, dict) and "type" in value:  # a command within a claim
            return self.written(value)
        if not hasattr(value, "__struct_fields__"):
            return value
        if isinstance(value, Fill):
            return structs.replace(value, note="")  # it names nobody else
        fields = structs.asdict(value).items()
        return structs.replace(value, **{field: self._masked_field(field, inner) for field, inner in fields})

    def _masked_field(self, field: str, value: Any) -> Any:
        if field in (*NAMING, "contra") and isinstance(value, str):
            return self.name(value)
        if field == "note":
            return ""
        if field == "obstacle":  # it can name the other side of a trade
            return value and "the house can tell you why"
        if field in NCPS:
            return value if self._is_own_ncp(value) else ""
        return self._masked(value)

    def _is_own_ncp(self, ncp: str) -> bool:
        return ncp in self._own or any(each.endswith(f"/{ncp}") for each in self._own)

    def _is_anothers_money(self, value: Any) -> bool:
        held = getattr(value, "obligation", value)
        if not (hasattr(held, "asset") and hasattr(held, "account")):
            return False
        contra = getattr(held, "contra", OTHER)
        return self.name(held.account) == OTHER and self.name(contra) == OTHER
