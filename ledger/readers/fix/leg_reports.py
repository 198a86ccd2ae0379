"""A spread can be reported as a whole and also leg by leg. Then the legs' own reports are booked, and it is not."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from msgspec import Struct

from ledger.model.refusal import Refusal
from ledger.readers.fix import framing, others, standing
from ledger.readers.fix.known import Known
from ledger.readers.fix.memory import Table
from ledger.readers.fix.message import parse
from ledger.readers.fix.report import Report, report_in
from ledger.readers.fix.tags import Tag
from ledger.readers.fix.terms import Terms
from ledger.readers.source import Source

OF_A_LEG = re.compile(rb"\x01(?:442|752)=2\x01")
LINKS = (Tag.TradeLinkID, Tag.TrdMatchID, Tag.TradeID, Tag.ExecID)
ACTIONS_OF_LEGS = {"new": ("new",), "replace": ("new", "replace"), "cancel": ("cancel",)}  # by the spread's action
NEAR = timedelta(minutes=1)  # how far a leg's time can be from its spread's, if no id links them


class LegReport(Struct, frozen=True, array_like=True):
    name: str
    action: standing.Action
    terms: list[Terms]  # none for a cancellation
    keys: list[str]
    is_execution: bool


def _time_key(at: datetime) -> str:
    return f"at {at.isoformat(timespec='microseconds')}\n"


def _link_keys(report: Report, names: list[str]) -> list[str]:
    links = [f"{tag}={report.message[tag]}" for tag in LINKS if tag in report.message]
    return [f"{link}\n" for link in [*links, *names]]


def _firms(terms: Terms) -> tuple[str, str]:
    """A leg's own report can say more exactly which account of the firm is meant."""
    return terms.buyer.partition("/")[0].casefold(), terms.seller.partition("/")[0].casefold()


class LegReports:
    """The file's reports of single legs that no spread has claimed yet, before or after the place being read."""

    def __init__(self, source: Source, connection: sqlite3.Connection, known: Known) -> None:
        self._source, self._known = source, known
        self._table = Table(connection, "legs", LegReport)
        self._is_read = False

    def _read(self) -> None:
        encoding = framing.encoding_of(self._source)
        for frame in filter(OF_A_LEG.search, framing.ahead(self._source)):
            with suppress(Refusal):
                if others.tells_of_trade(parse(frame, encoding)):
                    self._add(report_in(parse(frame, encoding, as_report=True), self._known))

    def _add(self, report: Report) -> None:
        quotes_a_leg = self._table.get(f"{report.quoted}\n{report.quoted}") is not None
        repeats_another = report.action == "new" and quotes_a_leg and standing.is_acceptance(report.message)
        if report.is_leg and not repeats_another:
            names = [report.name, report.quoted] if report.quoted else [report.name]
            keys = [key + report.name for key in (_time_key(report.at), *_link_keys(report, names))]
            for key in keys:
                self._table[key] = LegReport(report.name, report.action, report.terms, keys, report.is_execution)

    def _candidates(self, spread: Report) -> Iterator[tuple[list[LegReport], bool]]:
        """Those that share an id with it, then its time, then are near in time; and whether that is a sure sign."""
        if not self._is_read:
            self._is_read = True
            self._read()
        keys = _link_keys(spread, [spread.name, *spread.leg_names])
        yield list({each.name: each for key in keys for each in self._table.starting(key)}.values()), True
        yield list(self._table.starting(_time_key(spread.at))), True
        yield list(self._table.between(_time_key(spread.at - NEAR), _time_key(spread.at + NEAR))), False

    def claim(self, spread: Report) -> list[str]:
        """The names of the reports of its legs; or none, if its legs are to be booked from the spread itself."""
        partly: list[LegReport] = []
        for candidates, is_sure in self._candidates(spread):
            found, is_whole = _matched(spread, candidates, is_sure=is_sure)
            if is_whole:
                for key in (key for each in found for key in each.keys):
                    self._table.discard(key)
                return [each.name for each in found]
            partly = partly or found
        if partly:
            cause = f"{partly[0].name} reports a leg of this spread, but the legs' reports do not add up to the spread"
            raise Refusal("conflict", cause, Tag.MultiLegReportingType.label)
        return []


def _matched(spread: Report, candidates: list[LegReport], *, is_sure: bool) -> tuple[list[LegReport], bool]:
    """The candidates that seem to be legs of the spread, and whether they are exactly all of it."""
    candidates = [each for each in candidates if each.action in ACTIONS_OF_LEGS[spread.action]]
    candidates = [each for each in candidates if each.is_execution == spread.is_execution]
    if spread.action == "cancel":
        return candidates, len(candidates) >= max(2, len(spread.message.entries(Tag.NoLegs)))
    firms = set(_firms(spread.terms[0])) - {""}
    related = [each for each in candidates if each.terms and set(_firms(each.terms[0])) & firms]
    if not spread.terms[0].series:
        series = {each.terms[0].series for each in related}
        return related, len(series) > 1 and (is_sure or len(series) == len(related))
    found = _adding_up(spread.terms, related, is_sure=is_sure)
    if _lots([terms for each in found for terms in each.terms]) == _lots(spread.terms):
        return found, True
    series = {terms.series for terms in spread.terms}
    return found or [each for each in related if is_sure and each.terms[0].series in series], False


def _lots(trades: list[Terms]) -> dict[tuple[str, ...], int]:
    """By series, buying firm and selling firm."""
    totals: dict[tuple[str, ...], int] = {}
    for terms in trades:
        key = (terms.series, *_firms(terms))
        totals[key] = totals.get(key, 0) + terms.quantity
    return totals


def _adding_up(wanted: list[Terms], candidates: list[LegReport], *, is_sure: bool) -> list[LegReport]:
    """A leg can be filled in parts. Those at the spread's prices come first, and only a sure sign allows others."""
    prices = {(terms.series, terms.price) for terms in wanted}

    def is_at_another_price(leg: LegReport) -> bool:
        series = leg.terms[0].series
        return (series, leg.terms[0].price) not in prices and (series, None) not in prices

    left, found = _lots(wanted), []
    for each in sorted(candidates, key=is_at_another_price):
        lots = _lots(each.terms)
        if (is_sure or not is_at_another_price(each)) and all(lots[key] <= left.get(key, 0) for key in lots):
            found.append(each)
            left |= {key: left[key] - lots[key] for key in lots}
    return found
