"""The dispute page. It does not write to the ledger."""

from typing import cast

from flask import Blueprint, request
from msgspec import structs

from ledger.books.books import unwatched
from ledger.disputes.replay import replay
from ledger.model.command import Command
from ledger.model.pricing import Price
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import command_in
from ledger.readers.fields import Builder
from ledger.views.asking import Answer, read_day
from ledger.web.console import last_close
from ledger.web.grids import from_answer
from ledger.web.rendering import ask, asking, page
from ledger.web.site import require_whole_ledger, site

MAX_SHOWN = 2000  # rows of a replay

routes = Blueprint("forms", __name__)
routes.before_request(require_whole_ledger)


def _other_prices(series: str, day_given: str, price: str) -> list[Command]:
    """In place of each command that gave that day's price; or, if it was derived, a new one just before the close."""
    point = asking()
    day = read_day(day_given, "day")
    rows = ask("history", {"series": series, "day": day, "topic": "price.", "at": point.clock}).rows
    daily = (row for row in rows if row["event"].get("kind") in ("closing", "final") and not row["undone"])
    streams = [f"command/{row['command']}" for row in daily]
    commands = [command_in(record.event) for record in point.books.log.openings(streams)]
    given = [each for each in commands if isinstance(each, Price)]
    if not (close := point.close_on(day)):
        raise Refusal("unknown", f"{day} has not been closed, so no price of that day has been used", "day")
    _, closed_at, _ = close
    fields = {"type": "price", "id": "disputed price", "at": closed_at, "series": series, "price": price, "day": day}
    new = cast("Price", Builder()(fields))
    return [structs.replace(each, price=new.price) for each in given] or [new]


def _replay_dispute(given: dict[str, str]) -> Answer:
    amendments = _other_prices(given["series"], given["day"], given["price"]) if given["price"] else []
    without = [each.strip() for each in given["without"].split(",") if each.strip()]
    with site().heavy_work():
        return site().books.reading(lambda: replay(asking(), amendments, without, None, unwatched))


@routes.get("/dispute")
def dispute() -> str:
    """It is all in the link, so a dispute can be sent to the other side."""
    given = {name: request.args.get(name, "").strip() for name in ("series", "day", "price", "without")}
    result = None
    problem = ""
    if given["price"] or given["without"]:
        try:
            result = _replay_dispute(given)
        except Refusal as refusal:
            problem = str(refusal)
    differences = None
    if result and result.rows:
        differences = from_answer("replay", structs.replace(result, notes=()), most=MAX_SHOWN)
    return page(
        "dispute.html", given=given, result=result, differences=differences, refusal=problem, close=last_close()
    )
