"""Defaults: who has given grounds, who has been declared, and who bore the loss."""

from collections.abc import Iterator

from msgspec import structs

from ledger.model.aggregate import folded
from ledger.model.default.aggregate import Default
from ledger.model.event import is_house, owner
from ledger.views.asking import Asking
from projections import deliveries, obligations, touches, waterfall
from projections.table import Row


def standing(asking: Asking) -> Iterator[Row]:
    """An overdue payment is a ground. Declaring the default is the house's own act."""
    declared = set()
    for record in asking.books.log.get(touches.events(asking.db, "default:", asking.point)):
        default = folded(Default, [record])  # the declaration is all that this view needs of the stream
        if default and asking.question.has_participant(default.defaulter):
            declared.add(default.defaulter)
            since, grounds = default.declared_at, "; ".join(default.grounds)
            yield {"participant": default.defaulter, "status": "declared", "since": since, "grounds": grounds}
    for row in obligations.rows(asking.db, structs.replace(asking.question, series=None), "overdue"):
        is_owed = row["direction"] == "pay" and not is_house(row["account"]) and not _awaits_news(asking, row)
        if is_owed and owner(row["account"]) not in declared:
            grounds = f"{row['account']}'s {row['kind']} of {row['asset']} {row['outstanding']} is overdue"
            yield {
                "participant": asking.name_of(owner(row["account"])),
                "status": "grounds",
                "since": row["due"],
                "grounds": grounds,
            }


def _awaits_news(asking: Asking, obligation: Row) -> bool:
    """Notes settle between the two sides, so the house knows of no failure until it is told."""
    named = [obligation["delivery"]]
    found = deliveries.rows(asking.db, asking.point, asking.books.house, named) if obligation["delivery"] else ()
    return any((each["settlement"], each["status"]) == ("notes", "matched") for each in found)


def waterfall_rows(asking: Asking) -> Iterator[Row]:
    return (row | {"defaulter": asking.name_of(row["defaulter"])} for row in waterfall.rows(asking.db, asking.question))
