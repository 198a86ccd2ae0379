"""The commands that carry out a report's plan."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from msgspec import structs

from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.readers.fields import Builder
from ledger.readers.fix import fees, times
from ledger.readers.fix.known import Known
from ledger.readers.fix.plans import Plan
from ledger.readers.fix.report import Report
from ledger.readers.fix.tags import Tag
from ledger.readers.fix.terms import Terms

SIGNING = ("by", "note")  # the fields of `--set` that change no booking
SETTABLE = (*SIGNING, "participant", "account")
TAG_OF_FIELD = {
    "series": Tag.Symbol,
    "quantity": Tag.LastQty,
    "price": Tag.LastPx,
    "buyer": Tag.Account,
    "seller": Tag.Account,
    "account": Tag.Account,
    "fee": Tag.MiscFeeAmt,
}
TAG_OF_LEG_FIELD = TAG_OF_FIELD | {"series": Tag.LegSymbol, "quantity": Tag.LegQty, "price": Tag.LegLastPx}


class Commands:
    def __init__(self, values: Mapping[str, object], file: str, known: Known) -> None:
        for name in values:
            if name not in SETTABLE:
                cause = f"--set {name} is for tables, and FIX messages give their own; load this file separately"
                raise Refusal("invalid", cause, file=file)
        self._signature = {name: value for name, value in values.items() if name in SIGNING}
        self._known = known
        self._build = Builder()

    def of(self, report: Report, plan: Plan) -> list[Command]:
        try:
            return [self._build(each | self._signature) for each in self._fields(report, plan)]
        except Refusal as refusal:
            tags = TAG_OF_LEG_FIELD if report.is_spread else TAG_OF_FIELD
            if tag := (tags | {"id": report.name_tag, "trade": report.quoting_tag}).get(refusal.field):
                refusal.field = tag.label
            raise

    def _fields(self, report: Report, plan: Plan) -> Iterator[dict[str, object]]:
        known_at = _known_at(report)
        for name, trade in plan.cancellations:
            yield {"type": "cancel_trade", "id": name, "trade": trade} | _timed(report.at, known_at)
        charged = fees.of_fills(report, self._known) if plan.trades else []
        for name, terms, fee in zip(plan.trades, report.terms, charged, strict=False):
            own = self._fill(terms) | {"fee": fee} if terms.side else {"type": "trade"} | structs.asdict(terms)
            numbers = {"quantity": str(terms.quantity), "price": f"{terms.price:f}"}
            yield {"id": name} | own | numbers | _timed(plan.traded_at or report.at, known_at)

    def _fill(self, terms: Terms) -> dict[str, object]:
        return {
            "type": "fill",
            "account": terms.buyer or terms.seller,
            "side": terms.side,
            "series": terms.series,
            "effect": terms.buyer_effect if terms.buyer else terms.seller_effect,
            "block": terms.block,
            "participant": self._known.given("participant"),
        }


def _known_at(report: Report) -> datetime:
    """A correction is known when it is first sent, which can be long after the time that it gives."""
    sent = times.first_sent(report.message) if report.action != "new" else None
    return max(sent, report.at) if sent else report.at


def _timed(at: datetime, known_at: datetime) -> dict[str, object]:
    return {"at": at, "reported_at": known_at} if known_at > at else {"at": at}
