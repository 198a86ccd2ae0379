"""From a figure to its explanation and its events; and who faces whom through the life of a trade or a delivery."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from flask import Blueprint
from msgspec import Struct, json, structs

from ledger.model.aggregate import folded
from ledger.model.delivery.aggregate import Delivery
from ledger.model.event import Event, Record, describe
from ledger.model.refusal import Refusal
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.model.trades.aggregate import ClearedTrade
from ledger.model.trades.registration import Contract, TradeCancelled, TradeNovated, TradeRegistered
from ledger.views.asking import Filters
from ledger.web import charts
from ledger.web.explaining.showing import explanation_page
from ledger.web.figure import Figure
from ledger.web.grids import from_answer, grid
from ledger.web.rendering import ask, asking, page, required
from ledger.web.site import filters_given

routes = Blueprint("lives", __name__)

Party = list[tuple[str, str]]  # a stack of boxes, each with a name and a detail


class Stage(Struct, frozen=True):
    """Parties from left to right; each faces its neighbours."""

    title: str
    at: datetime
    chain: list[Party]
    remark: str
    ended: bool = False


@routes.get("/explain")
def explain() -> str:
    return explanation_page()


@routes.get("/event")
def event() -> str:
    seq = filters_given().get("seq") or 0
    rows = ask("history", {"seq": seq, "at": asking().clock}).rows if seq else []
    if not rows:
        raise Refusal("unknown", f"there is no event {seq} to be seen at this point", "seq")
    fields = rows[0]["event"]
    undo = asking().undos.of(seq)
    explained = not undo and any(fields.get(name) for name in ("postings", "dues", "margins"))
    shown = json.format(json.encode(fields)).decode()
    return page("event.html", row=rows[0], fields=shown, explained=explained, undo=undo)


def _facing(contracts: Sequence[Contract], house: str) -> list[Party]:
    def towards_house(side: str) -> list[Party]:
        own = [each for each in contracts if each.side == side]
        ncps = [(each.ncp, "NCP, back to back") for each in own if each.ncp]
        accounts = [(each.account, f"{side}s {each.quantity} at {each.price:f}") for each in own]
        return [party for party in (ncps, accounts) if party]

    return [*towards_house("buy"), [(house, "central counterparty")], *reversed(towards_house("sell"))]


def _trade_stages(records: Sequence[Record[Event]], house: str) -> Iterator[Stage]:
    if not records:
        return
    trade = ClearedTrade.started_by(records[0].event)
    cancelled = False
    for record in records:
        event = record.event
        before = trade.contracts
        trade.take(record)
        if isinstance(event, TradeRegistered):
            lots = f"{trade.quantity} at {trade.price:f}"
            chain = [[(trade.buyer, f"buys {lots}")], [(trade.seller, f"sells {lots}")]]
            yield Stage("Executed", event.at, chain, f"Registered as it was made, in {trade.series} ({event.rule}).")
        elif isinstance(event, TradeNovated):
            remark = f"{house} sells to the buyer and buys from the seller ({event.rule})."
            yield Stage("Novated", event.at, _facing(trade.contracts, house), remark)
        elif isinstance(event, TradeAdjusted):
            remark = f"{event.change} ({event.rule})."
            yield Stage(event.adjustment.capitalize(), event.at, _facing(trade.contracts, house), remark)
        elif isinstance(event, TradeCancelled) and not cancelled:  # there is one for each event that it undoes
            remark = f"Deleted as if it had never been executed ({event.rule})."
            cancelled = True
            yield Stage("Cancelled", event.at, _facing(before, house), remark, ended=True)


def _trade_figure(records: Sequence[Record[Event]]) -> Figure | None:
    """As it was made. A viewer who cannot see its registration has its own contract instead."""
    if not (made := folded(ClearedTrade, records)) or not (made.quantity or made.contracts):
        return None
    terms = made if made.quantity else made.contracts[0]
    value = f"{terms.quantity:,} at {terms.price:f}"
    return Figure(f"trade {made.trade} in {made.series}", value, series=made.series, day=made.day)


@routes.get("/trade")
def trade() -> str:
    trade_id = required("id")
    which: Filters = {"trade": trade_id}
    history = grid("history", which, ("note",))
    records = asking().stream(f"trade/{trade_id}")
    stages = list(_trade_stages(records, asking().books.house))
    return page(
        "life.html",
        title=f"Trade {trade_id}",
        figure=_trade_figure(records),
        stages=stages,
        standing=grid("contracts", which, ("trade",)),
        standing_title="Contracts in force",
        history=history,
    )


def _delivery_stages(records: Sequence[Record[Event]], house: str) -> Iterator[Stage]:
    """One for each change of status."""
    if not records:
        return
    delivery = Delivery.started_by(records[0].event)
    terms = delivery.terms
    seller = [(delivery.seller, f"delivers {terms.quantity} lots, {terms.asset}")]
    buyer = [(delivery.buyer, f"pays {terms.currency} {terms.value:,f}")]
    status = None
    for record in records:
        delivery.take(record)
        if delivery.status == status:
            continue
        event = record.event
        status = delivery.status
        house_between = not delivery.renovated and house not in (delivery.seller, delivery.buyer)
        chain = [seller, [(house, "guarantees both")], buyer] if house_between else [seller, buyer]
        title = "Re-novated" if status == "renovated" else status.capitalize()
        ended = status in ("failed", "disputed", "terminated")
        yield Stage(title, event.at, chain, f"{describe(event)} ({event.rule}).", ended)


@routes.get("/delivery")
def delivery() -> str:
    delivery_id = required("id")
    which: Filters = {"delivery": delivery_id}
    stages = list(_delivery_stages(asking().stream(f"delivery/{delivery_id}"), asking().books.house))
    if not stages:
        raise Refusal("unknown", f"there is no delivery {delivery_id} to be seen at this point", "id")
    return page(
        "life.html",
        title=f"Delivery {delivery_id}",
        figure=None,
        stages=stages,
        standing=grid("deliveries", which, ("delivery",)),
        standing_title="Status",
        history=grid("history", which, ("note",)),
    )


@routes.get("/defaults")
def defaults() -> str:
    answer = ask("waterfall")
    waterfalls = []
    for defaulter in dict.fromkeys(row["defaulter"] for row in answer.rows):
        rows = [row for row in answer.rows if row["defaulter"] == defaulter]
        steps = charts.waterfall_chart([(row["layer"], row["participant"], row["amount"]) for row in rows])
        shares = from_answer("waterfall", structs.replace(answer, rows=rows), ("defaulter",))
        waterfalls.append((defaulter, steps, shares))
    return page(
        "defaults.html",
        standing=grid("defaults"),
        waterfalls=waterfalls,
        fund=grid("fund"),
        termination=grid("termination"),
    )
