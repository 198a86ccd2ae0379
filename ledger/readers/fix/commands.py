"""The commands that carry out a report's plan."""

from collections.abc import Mapping
from datetime import datetime

from msgspec import structs

from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.readers.fields import Builder
from ledger.readers.fix import times
from ledger.readers.fix.plans import Plan
from ledger.readers.fix.report import Report
from ledger.readers.fix.tags import Tag

SETTABLE = ("by", "note")  # the fields of `--set` that change no booking
TAG_OF_FIELD = {
    "id": Tag.TradeReportID,
    "trade": Tag.TradeReportRefID,
    "series": Tag.Symbol,
    "quantity": Tag.LastQty,
    "price": Tag.LastPx,
    "buyer": Tag.Account,
    "seller": Tag.Account,
}
TAG_OF_LEG_FIELD = TAG_OF_FIELD | {"series": Tag.LegSymbol, "quantity": Tag.LegQty, "price": Tag.LegLastPx}


class Commands:
    def __init__(self, values: Mapping[str, object], file: str) -> None:
        for name in values:
            if name not in SETTABLE:
                cause = f"--set {name} is for tables, and FIX messages give their own; load this file separately"
                raise Refusal("invalid", cause, file=file)
        self._values = dict(values)
        self._build = Builder()

    def of(self, report: Report, plan: Plan) -> list[Command]:
        known_at = _known_at(report)
        given: list[dict[str, object]] = [
            {"type": "cancel_trade", "id": name, "trade": trade} | _timed(report.at, known_at)
            for name, trade in plan.cancellations
        ]
        for name, terms in zip(plan.trades, report.terms, strict=False):
            when = _timed(plan.traded_at or report.at, known_at)
            numbers = {"quantity": str(terms.quantity), "price": f"{terms.price:f}"}
            given.append({"type": "trade", "id": name} | structs.asdict(terms) | numbers | when)
        try:
            return [self._build(each | self._values) for each in given]
        except Refusal as refusal:
            if tag := (TAG_OF_LEG_FIELD if report.is_spread else TAG_OF_FIELD).get(refusal.field):
                refusal.field = tag.label
            raise


def _known_at(report: Report) -> datetime:
    """A correction is known when it is first sent, which can be long after the time that it gives."""
    sent = times.first_sent(report.message) if report.action != "new" else None
    return max(sent, report.at) if sent else report.at


def _timed(at: datetime, known_at: datetime) -> dict[str, object]:
    return {"at": at, "reported_at": known_at} if known_at > at else {"at": at}
