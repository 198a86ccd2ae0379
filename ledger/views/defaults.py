"""Defaults: who has given grounds, who has been declared, and who bore the loss."""

from collections.abc import Iterator

from ledger.model.default.declaration import DefaultDeclared
from ledger.model.event import is_house, owner
from ledger.views.asking import Asking
from projections import obligations, touches, waterfall
from projections.table import Row


def standing(asking: Asking) -> Iterator[Row]:
    """An overdue payment is a ground. Declaring the default is the house's own act."""
    declared = set()
    for record in asking.books.log.get(touches.events(asking.db, "default:", asking.point)):
        event = record.event
        if isinstance(event, DefaultDeclared) and asking.question.participant in (None, event.participant):
            declared.add(event.participant)
            yield {
                "participant": event.participant,
                "status": "declared",
                "since": event.at,
                "grounds": "; ".join(event.grounds),
            }
    for row in obligations.rows(asking.db, asking.question, "overdue"):
        if row["direction"] == "pay" and not is_house(row["account"]) and owner(row["account"]) not in declared:
            grounds = f"{row['account']}'s {row['kind']} of {row['asset']} {row['outstanding']} is overdue"
            yield {
                "participant": asking.name_of(owner(row["account"])),
                "status": "grounds",
                "since": row["due"],
                "grounds": grounds,
            }


def waterfall_rows(asking: Asking) -> Iterator[Row]:
    return (row | {"defaulter": asking.name_of(row["defaulter"])} for row in waterfall.rows(asking.db, asking.question))
