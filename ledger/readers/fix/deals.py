"""The deals of a file, and which of them a report is about. A deal is one trade or spread through all its reports."""

import sqlite3
from datetime import datetime
from itertools import islice

from msgspec import Struct

from ledger.model.refusal import Refusal
from ledger.readers.fix import standing
from ledger.readers.fix.known import Known
from ledger.readers.fix.memory import Table
from ledger.readers.fix.report import REFERENCES, Report
from ledger.readers.fix.tags import Tag

SURE_MARKS = (Tag.TradeID, Tag.ExecID, Tag.SecondaryTradeID)  # no two trades on the same terms share one


class Deal(Struct, array_like=True):
    key: str  # the name of its first report
    at: datetime
    digests: list[str] = []  # of each version of its terms
    lots: int = 0
    is_spread: bool = False
    marks: dict[Tag, str] = {}
    trades: list[str] = []  # the ids of the trades that stand for it
    legs: list[str] = []  # or else the names of the reports of its legs
    may_be_repeat: bool = False  # its first report said so
    corrections: int = 0
    side: str = ""  # that of a fill

    @property
    def stands(self) -> bool:
        return bool(self.trades or self.legs)

    def marks_unlike(self, report: Report) -> list[Tag]:
        return [tag for tag, value in report.marks.items() if self.marks.get(tag, value) != value]


class Deals:
    def __init__(self, connection: sqlite3.Connection, known: Known) -> None:
        self._known = known
        self._deals = Table(connection, "deals", Deal)
        self._aliases = Table(connection, "aliases", str)  # by the name of any other report, its deal's key
        self._marks = Table(connection, "marks", str)  # by an id or a time, the terms and the key, the key
        self._sides: set[str] = set()  # of all the deals

    def save(self, deal: Deal) -> None:
        self._deals[deal.key] = deal
        self._sides.add(deal.side)

    def add_name(self, deal: Deal, name: str) -> None:
        if name != deal.key:
            self._aliases[name] = deal.key

    def add(self, deal: Deal, report: Report) -> None:
        """From now on the report's ids lead to the deal."""
        self.add_name(deal, report.name)
        marks = dict(report.marks)
        if report.action == "new" and not standing.may_repeat(report.message):
            marks[Tag.TransactTime] = report.at.isoformat()
        for tag, value in marks.items():
            self._marks[f"{tag}={value}\n{report.digest}\n{deal.key}"] = deal.key

    def named(self, name: str) -> Deal | None:
        return self._deals.get(self._aliases.get(name) or name)

    def marked(self, tag: Tag, value: str, digest: str = "") -> list[Deal]:
        """The deals that have this id, and these terms if they are given. A few are enough to tell anything."""
        keys = dict.fromkeys(islice(self._marks.starting(f"{tag}={value}\n{digest}"), 16))
        return [deal for key in keys if (deal := self._deals.get(key))]

    def referred_to(self, report: Report) -> Deal | None:
        """The deal whose id the report quotes."""
        for tag, value in report.references.items():
            if found := self._only(report, tag, self.marked(REFERENCES[tag], value)):
                return found
            if tag in (Tag.TradeReportRefID, Tag.OrigTradeID) and (found := self.named(value)):
                return found
        return None

    def corrected_by(self, report: Report) -> Deal | None:
        """A correction that quotes no id can carry the same ids as the trade."""
        if found := self.referred_to(report):
            return found
        quotes_an_id = bool(report.quoted) or Tag.OrigTradeID in report.references
        if quotes_an_id and report.subject != report.trade_id:
            return None
        if found := self.named(report.name):
            return found
        for tag, value in report.marks.items():
            if (tag is Tag.TradeID or not quotes_an_id) and (found := self._only(report, tag, self.marked(tag, value))):
                return found
        return None

    def _only(self, report: Report, tag: Tag, deals: list[Deal]) -> Deal | None:
        """The deal that an id means. A spread shares ids with its legs, and a new trade with a cancelled one."""
        spreads = [each for each in deals if each.is_spread and not report.is_leg]
        deals = spreads or deals
        deals = [each for each in deals if each.stands] or deals[:1]
        if len(deals) > 1:
            raise report.message.refusal(tag, f"fits more than one trade; give {report.quoting_tag.label}")
        return deals[0] if deals else None

    def repeated_by(self, report: Report) -> Deal | None:
        """The deal that a new report only tells of again."""
        may_repeat = standing.may_repeat(report.message)
        for tag, value in report.marks.items():
            for deal in self.marked(tag, value, report.digest if report.terms else ""):
                if _is_same_trade(deal, report, tag, may_repeat=may_repeat):
                    return deal
        if not may_repeat:
            return None
        self._require_same_as_submitted(report)
        for deal in self.marked(Tag.TransactTime, report.at.isoformat(), report.digest):
            if _is_same_trade(deal, report, Tag.TransactTime, may_repeat=True) and deal.key != report.name:
                self._known.warn(
                    "a report that says it was sent before was matched to a trade by its time and terms only"
                )
                deal.may_be_repeat = True  # so that a second such report is matched to a second such trade
                self.save(deal)
                return deal
        return None

    def require_one_form(self, report: Report) -> None:
        """A trade that is reported whole, and also side by side, would be booked twice."""
        for side in sorted(each for each in self._sides if bool(each) != bool(report.side)):
            marks = report.of_side(side).marks
            for tag in (each for each in SURE_MARKS if each in marks):
                for deal in self.marked(tag, marks[tag]):
                    if deal.stands and deal.digests and deal.at.date() == report.at.date():
                        raise in_other_form(report, tag, deal)

    def _require_same_as_submitted(self, report: Report) -> None:
        if not standing.is_acceptance(report.message) or report.is_leg or report.is_spread:
            return
        for tag in SURE_MARKS:
            for deal in self.marked(tag, report.marks[tag]) if tag in report.marks else ():
                if deal.stands and not deal.may_be_repeat and deal.at.date() == report.at.date():
                    raise on_other_terms(report, tag, deal)


def on_other_terms(report: Report, tag: Tag, deal: Deal) -> Refusal:
    fault = f"is that of {deal.key}, whose terms differ; to replace it, give {Tag.TradeReportTransType.label} as 2"
    return report.message.refusal(tag, fault)


def in_other_form(report: Report, tag: Tag, deal: Deal) -> Refusal:
    sides = "one side" if deal.side else "two sides"
    return report.message.refusal(tag, f"is that of {deal.key}, which was reported with {sides}, and this is not")


def _is_same_trade(deal: Deal, report: Report, shared: Tag, *, may_repeat: bool) -> bool:
    """For a deal that has the report's terms, and the same value of the tag `shared`."""
    differing = deal.marks_unlike(report)
    if report.is_execution and Tag.ExecID in differing:
        return False  # one match can fill an order in several equal parts
    follows_first_report = may_repeat and not deal.may_be_repeat
    if shared not in SURE_MARKS:
        return follows_first_report and not differing
    if Tag.TradeID in differing or not (deal.stands or follows_first_report):
        return False  # a cancelled trade can be booked again
    # An ExecID need only be unique within its day.
    return shared is Tag.TradeID or deal.at == report.at or (may_repeat and deal.at.date() == report.at.date())
