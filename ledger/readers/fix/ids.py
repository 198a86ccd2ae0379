"""The ids of a report's commands. They come from the messages, so a file that is loaded again changes nothing."""

from ledger.readers.fix import times
from ledger.readers.fix.known import Known
from ledger.readers.fix.report import Report, digest_of
from ledger.readers.fix.tags import Tag

MAX_PARTS = 40  # of a spread or an allocated trade that is looked for in the ledger


def numbered(name: str, count: int) -> list[str]:
    """The count is in each id, so that a correction which lists fewer legs finds none of them, and is refused."""
    return [_part(name, place, count) for place in range(1, count + 1)]


def _part(name: str, place: int, count: int) -> str:
    return name if count == 1 else f"{name}:{place}of{count}"


def in_ledger(name: str, known: Known) -> list[str]:
    """The trades that an earlier load made of a report with this id."""
    counts = {_part(name, 1, count): count for count in range(1, MAX_PARTS + 1)}  # by the id of the first part
    found = known.trades_among(list(counts))
    return numbered(name, min(counts[each] for each in found)) if found else []


def of_trades(report: Report, name: str) -> list[str]:
    """Legs take the ids of their own reports if a new spread gives them, as those may come in a later load."""
    listed = report.leg_names
    if report.action == "new" and report.is_spread and len(set(listed)) == len(report.terms):
        return listed
    return numbered(name, len(report.terms))


def _stamp(report: Report) -> str:
    """It tells apart the replacements that share a TradeReportID."""
    return digest_of(report.digest, report.at, times.first_sent(report.message))[:8]


def of_report(report: Report) -> str:
    """The same for a report and its resends, and for no other."""
    if report.action == "new":
        return f"new\n{report.name}"
    keeps_its_name = report.name in (report.subject, report.quoted)
    stamp = _stamp(report) if report.action == "replace" and keeps_its_name else ""
    return "\n".join((report.action, report.name, report.subject, report.quoted, stamp))


def of_replacement(report: Report, *, is_old_name: bool, is_old_trade_id: bool) -> str:
    """A cancelled trade's id stays in use, so a replacement that has no new id is given one."""
    if report.has_lasting_id and not is_old_trade_id:
        return report.trade_id
    if is_old_name or report.name_tag is Tag.TradeID:
        return f"{report.trade_id}:{_stamp(report)}"
    return f"{report.trade_id}:{report.name}" if report.has_lasting_id else report.name


def of_cancellation(report: Report, *, is_old_name: bool, was_replaced: bool) -> str:
    """`ID:cancel` is also what a replacement calls its own cancellation."""
    if report.has_lasting_id or (is_old_name and was_replaced):
        return f"{report.trade_id}:cancelled"
    return f"{report.name}:cancel" if is_old_name else report.name
