"""Decide which trades a report cancels and books, from what the file and the ledger have had before it."""

import sqlite3
from contextlib import suppress
from datetime import datetime

from msgspec import Struct

from ledger.model.refusal import Refusal
from ledger.readers.fix import ids, standing, times
from ledger.readers.fix.deals import Deal, Deals, in_other_form, on_other_terms
from ledger.readers.fix.known import Known
from ledger.readers.fix.leg_reports import LegReports
from ledger.readers.fix.memory import Table
from ledger.readers.fix.report import Report, sided
from ledger.readers.fix.sides import SIDES, only_side
from ledger.readers.fix.tags import Tag
from ledger.readers.fix.terms import terms_of


class Plan(Struct, frozen=True, array_like=True):
    cancellations: list[tuple[str, str]] = []  # each command's id, and the trade that it cancels
    trades: list[str] = []  # an id for each of the report's terms, or none
    traded_at: datetime | None = None


class Planned(Struct, frozen=True, array_like=True):
    """A report's plan, with what the report said."""

    plan: Plan
    at: datetime
    digest: str


class Planner:
    def __init__(self, connection: sqlite3.Connection, deals: Deals, legs: LegReports, known: Known) -> None:
        self._deals, self._legs, self._known = deals, legs, known
        self._planned = Table(connection, "planned", Planned)
        self._held = Table(connection, "held", bool)

    def hold(self, report: Report) -> None:
        """Its trade does not stand yet, so a later report of it is the first to book it."""
        self._held[report.name] = self._held[report.trade_id] = True

    def plan(self, report: Report) -> Plan:
        if not report.terms and not report.side:
            report = report.of_side(self._side_meant(report))
        key = ids.of_report(report)
        if earlier := self._planned.get(key):
            return self._again(report, earlier)
        plan = self._new(report) if report.action == "new" else self._correction(report)
        self._planned[key] = Planned(plan, report.at, report.digest)
        return plan

    def _side_meant(self, report: Report) -> str:
        """For a report with no terms: the side of the fill that it is about, or nothing for a whole trade."""
        whole = None if report.is_execution else self._side_found(report)
        if whole is not None:
            return whole
        own = only_side(report.message)
        found = [side for side in ([own] if own else SIDES) if self._side_found(report.of_side(side)) is not None]
        if len(found) > 1:
            raise Refusal("missing", "both sides of this trade are booked as fills; say which is meant", Tag.Side.label)
        return found[0] if found else ""

    def _side_found(self, report: Report) -> str | None:
        """None if its ids lead to nothing."""
        try:
            deal = self._deals.corrected_by(report)
        except Refusal:
            return report.side  # they lead to several
        if deal:
            return deal.side
        return report.side if self._held.get(report.subject) or self._in_ledger(report) else None

    def _again(self, report: Report, earlier: Planned) -> Plan:
        """A resend gives the same commands, which the ledger counts as repeats."""
        if report.terms and report.digest != earlier.digest:
            raise report.message.refusal(report.name_tag, "was used earlier in this file, with other terms")
        if deal := self._deals.named(report.name):
            self._deals.add(deal, report)
        if report.at == earlier.at and report.digest == earlier.digest:
            return earlier.plan
        if not standing.may_repeat(report.message):
            raise report.message.refusal(report.name_tag, f"was used earlier, with another {Tag.TransactTime.label}")
        return Plan()

    def _new(self, report: Report) -> Plan:
        if deal := self._told_before(report):
            self._deals.add(deal, report)
            return Plan()
        self._deals.require_one_form(report)
        confirms = self._confirms(report)
        name = self._confirmed_id(report) if confirms else self._own_id(report)
        deal = Deal(report.name, report.at, marks=report.marks, may_be_repeat=standing.may_repeat(report.message))
        if report.terms:
            at = self._time_of(report, None)
            _book(deal, report, name, at, self._legs_of(report))
        else:
            deal.trades = ids.in_ledger(name, self._known)
        if not deal.stands:
            raise Refusal("missing", "an acceptance needs the terms, unless its trade is found", Tag.LastQty.label)
        if confirms and report.quoted:
            self._deals.add_name(deal, report.quoted)
        self._keep(deal, report)
        return Plan([], deal.trades, deal.at) if report.terms else Plan()

    def _told_before(self, report: Report) -> Deal | None:
        deal = self._deals.referred_to(report)
        if deal is None or (report.is_leg and deal.is_spread):
            return self._deals.repeated_by(report)
        if not deal.stands and not standing.is_acceptance(report.message):
            return None  # a cancelled trade is booked again
        if report.terms and deal.digests and deal.digests[-1] != report.digest:
            raise on_other_terms(report, report.subject_tag, deal)
        if not standing.may_repeat(report.message) and (unlike := deal.marks_unlike(report)):
            fault = f"is not that of {deal.key}, which this report refers to, so they can be one trade or two"
            raise report.message.refusal(unlike[0], fault)
        return deal

    def _confirms(self, report: Report) -> bool:
        """Whether a new report is of the trade whose id it quotes, though this file has not booked that."""
        if not report.references or self._deals.referred_to(report):
            return False
        is_told_again = standing.may_repeat(report.message) and not report.is_leg
        return is_told_again or standing.is_acceptance(report.message) or bool(self._held.get(report.quoted))

    def _confirmed_id(self, report: Report) -> str:
        """The id of the first report, so that it is a repeat if an earlier load booked that one."""
        candidates = filter(None, (report.trade_id, report.subject, report.quoted))
        return next((each for each in candidates if ids.in_ledger(each, self._known)), report.subject)

    def _own_id(self, report: Report) -> str:
        if report.is_leg:
            self._require_spread_unbooked(report)
        elif report.quoted not in ("", report.name) and not self._deals.named(report.quoted):
            self._known.warn(f"a report with {Tag.TradeReportRefID.label} says that it is new, and was booked as new")
        fill = report.marks.get(Tag.ExecID, "") if report.side and not report.is_execution else ""
        if fill and ids.in_ledger(fill, self._known):
            return fill  # an earlier load booked it from its execution report
        is_shared = report.has_lasting_id and self._deals.marked(Tag.TradeID, report.trade_id)
        return f"{report.trade_id}:{report.name}" if is_shared else report.trade_id

    def _require_spread_unbooked(self, leg: Report) -> None:
        sides = ("", *SIDES) if leg.side else ("",)
        for tag in (Tag.TradeReportRefID, Tag.TradeLinkID, Tag.TradeID):
            names = [sided(leg.message[tag], side) for side in sides] if tag in leg.message else []
            if any(len(ids.in_ledger(name, self._known)) > 1 for name in names):
                raise leg.message.refusal(tag, "is a spread whose legs an earlier load has booked")

    def _time_of(self, report: Report, original: datetime | None) -> datetime:
        first, second = report.at, original
        if original and report.is_execution:
            first, second = original, report.at  # its TransactTime is that of the correction
        return times.trade_time(report.message, first, second, report.terms[0].series, self._known)

    def _legs_of(self, report: Report) -> list[str]:
        """The reports in which a spread's legs are booked, if the file has them."""
        legs = self._legs.claim(report) if report.is_spread else []
        if not legs and any(each.price is None for each in report.terms):
            lacking = Tag.LegLastPx if report.terms[0].series else Tag.NoLegs
            cause = "a spread is booked as its legs, so it needs each leg's price, or a report of each leg in this file"
            raise Refusal("missing", cause, lacking.label)
        return legs

    def _keep(self, deal: Deal, report: Report) -> None:
        self._deals.save(deal)
        self._deals.add(deal, report)

    def _correction(self, report: Report) -> Plan:
        deal = self._deals.corrected_by(report)
        if deal is None or self._is_of_other_side(report, deal):
            deal = self._from_earlier_load(report)
        if report.terms and deal.digests and bool(deal.side) != bool(report.side):
            raise in_other_form(report, report.subject_tag, deal)
        if report.is_leg and deal.is_spread:
            raise report.message.refusal(report.subject_tag, "is that of a whole spread, and this report is of one leg")
        is_old_name = report.name in (report.quoted, *deal.trades) or self._deals.named(report.name) is not None
        is_old_name = is_old_name or (report.name == deal.key and not report.has_lasting_id)
        correct = self._cancellation if report.action == "cancel" else self._replacement
        plan = correct(report, deal, is_old_name=is_old_name)
        deal.corrections += 1
        self._keep(deal, report)
        return plan

    def _is_of_other_side(self, report: Report, deal: Deal) -> bool:
        """The cancellations of a match's two fills can share every id but their own, which are those of the fills."""
        if report.action != "cancel" or deal.stands or self._deals.named(report.name):
            return False
        return bool(ids.in_ledger(report.name, self._known))

    def _cancellation(self, report: Report, deal: Deal, *, is_old_name: bool) -> Plan:
        with suppress(Refusal):
            if report.message.lots(Tag.LastQty) < deal.lots:
                self._known.warn(f"a cancellation has a smaller {Tag.LastQty.label}, but all its trade was cancelled")
        name = ids.of_cancellation(report, is_old_name=is_old_name, was_replaced=deal.corrections > 0)
        return Plan(_cancelling(name, self._withdraw(deal, [])))

    def _replacement(self, report: Report, deal: Deal, *, is_old_name: bool) -> Plan:
        if is_old_name and _is_told_again(report, deal):
            return Plan()
        # A leg is cancelled with its spread, and some senders replace a trade by a cancellation and a new report.
        may_follow_cancellation = report.is_leg or report.message.get(Tag.TradeReportTransType) == "0"
        if deal.corrections and not deal.stands and not may_follow_cancellation:
            raise report.message.refusal(report.subject_tag, "is that of a trade which has been cancelled")
        is_old_trade_id = report.subject == report.trade_id or bool(self._deals.marked(Tag.TradeID, report.trade_id))
        name = ids.of_replacement(report, is_old_name=is_old_name, is_old_trade_id=is_old_trade_id)
        at = self._time_of(report, deal.at)
        legs = self._legs_of(report)
        cancelled = self._withdraw(deal, legs)
        _book(deal, report, name, at, legs)
        return Plan(_cancelling(f"{name}:cancel", cancelled), deal.trades, at)

    def _withdraw(self, deal: Deal, kept_legs: list[str]) -> list[str]:
        """Take away the trades that stand for a deal. A leg that one of `kept_legs` has replaced stays."""
        trades, legs = deal.trades, deal.legs
        deal.trades, deal.legs = [], []
        kept = {leg.key for name in kept_legs if (leg := self._deals.named(name))}
        for name in legs:
            leg = self._deals.named(name) or Deal(name, deal.at, trades=[name])
            if leg.key not in kept:
                trades = trades + leg.trades
                leg.trades = []
                leg.corrections += 1
                self._deals.save(leg)
        return trades

    def _in_ledger(self, report: Report) -> list[str]:
        candidates = [report.subject]
        if report.quoted and report.has_lasting_id:
            candidates = [f"{report.subject}:{report.quoted}", report.subject, report.quoted]
        found = (ids.in_ledger(each, self._known) for each in candidates)
        return next(filter(None, found), [])

    def _from_earlier_load(self, report: Report) -> Deal:
        trades = self._in_ledger(report) or self._presumed(report)
        if report.is_execution and report.terms and Tag.TradeDate not in report.message:
            self._known.warn(f"a correction has no {Tag.TradeDate.label}, so its fill takes the correction's own time")
        key = report.quoted or (report.name if report.has_lasting_id else report.subject)
        return Deal(key, report.at, trades=trades, is_spread=len(trades) > 1 and report.is_leg, side=report.side)

    def _presumed(self, report: Report) -> list[str]:
        """The trades that the report itself suggests. If the ledger lacks one, it refuses to cancel it."""
        if self._held.get(report.subject) or (report.action == "cancel" and self._legs_of(report)):
            return []
        names_its_trade = report.has_lasting_id or report.quoted or Tag.OrigTradeID in report.references
        if not names_its_trade and (report.references or report.action == "replace"):
            raise Refusal("missing", "the trade that this corrects was not found without it", report.quoting_tag.label)
        with suppress(Refusal):
            terms = report.terms or terms_of(report.message, report.at.date(), self._known)
            if report.is_spread or report.action == "cancel":
                return ids.numbered(report.subject, len(terms))
        return [report.subject]


def _book(deal: Deal, report: Report, name: str, at: datetime, legs: list[str]) -> None:
    deal.at = at
    deal.digests.append(report.digest)
    deal.lots = report.message.lots(Tag.LastQty)
    deal.is_spread = report.is_spread
    deal.side = report.side
    deal.legs = legs
    deal.trades = [] if legs else ids.of_trades(report, name)


def _cancelling(name: str, trades: list[str]) -> list[tuple[str, str]]:
    return list(zip(ids.numbered(name, len(trades)), trades, strict=True))


def _is_told_again(replacement: Report, deal: Deal) -> bool:
    """A resend must not bring back terms that have been replaced since."""
    if standing.is_resent(replacement.message):
        return replacement.digest in deal.digests[1:]
    return standing.may_repeat(replacement.message) and deal.digests[-1:] == [replacement.digest]
