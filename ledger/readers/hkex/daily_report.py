"""HKEX's daily market reports of futures, index options and stock options: as text, HTML or CSV."""

import re
from datetime import date

from ledger.model.refusal import Refusal
from ledger.model.series import Series, parse_series
from ledger.readers.hkex import report_words
from ledger.readers.hkex.figures import Figures
from ledger.readers.hkex.report_table import CsvTable, Row, Table, number
from ledger.readers.hkex.report_words import Contract, plain, unquoted
from ledger.readers.source import Source

TITLE = re.compile(r"DAILY MARKET REPORT|每日市场报告")
# A table of commands can name a report in a note. A real title is alone in its row, and has one of the signs below it.
TWO_CELLS = re.compile(r'[^\s",]"?,[",]*[^\s",]')
SIGNS = re.compile(r'^[ "]*(CONTRACT[ "]|合约)|TRADING DAY OF THE EXCHANGE|BUSINESS DAY"|REPORT AS AT|交易日')
OF_OPTIONS = re.compile(r"OPTION|期权")
OF_WEEKS = re.compile(r"WEEKLY|每周")
CODED = re.compile(r" *(?:CLASS +|[\u4e00-\u9fff]{2,6}:? *)?(?P<code>[A-Z][A-Z0-9]{2}) +[-\u2013] +\S")
NAMED = re.compile(r"(?P<name>[^$]*(?:OPTIONS|期权)) *(?:HK\$ ?\d+ PER|每(?:指数)?点)")
SHARE_CLOSE = re.compile(
    r"(?:CLOSING PRICE|收市价)[ :]*(?:HK\$|HKD|RMB|CN[HY]|港[元币]\$?|\$)? *(\d[^\s\"]*?),*(?:[\s\"]|$)"
)
OTHER_TABLE = re.compile(r"STRATEG|^ *TOP \d|策略|十大")
TOTAL = re.compile(r"TOTAL|RATIO|总|合计")
EXPIRED = re.compile(r"EXPIRED|到期|届满|期满|过期")
END = re.compile(r"END OF REPORT|\*\*\*.*(完|结束|终)")
PAGE = re.compile(r"<(/?)(?:html|body|pre)\b", re.IGNORECASE)
FIGURE = re.compile(r"(?<![^\s|])[-+]?\d[\d,.]*(?![^\s|])")
MANY_FIGURES = 8  # more than a strategy has, and fewer than any series
MAX_WIDTH = 2000  # characters; a longer line is a web page's script, and no part of the report
MAX_HEADING_LINES = 3
WEEKS_AHEAD = 5  # no weekly option is listed further ahead


def recognises(opening: str) -> bool:
    lines = plain(opening).splitlines()
    is_titled = any(TITLE.search(line) and not TWO_CELLS.search(line) for line in lines)
    return is_titled and any(map(SIGNS.search, lines))


def figures(source: Source) -> list[Figures]:
    report = _Report(source)
    raw, is_page_open = "", False
    try:
        for raw in source.lines():
            for closes in PAGE.findall(raw):
                is_page_open = not closes
            report.take(plain(raw))
        report.finish(is_torn=is_page_open or not raw.endswith(("\n", "\r", ">")))
    except Refusal as refusal:
        raise refusal.place(source.name, report.line) from None
    return list(report.found.values())


class _Report:
    """Each row is read under the last title, day, product and headings that came before it."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._calendar = source.reading.calendar()
        self.line = 0
        self.found: dict[tuple[str, date], Figures] = {}
        self._title = ""
        self._is_of_options = False
        self._day: date | None = None
        self._product = ""
        self._table: Table | None = None
        self._headings_end = 0  # the last line that can continue the headings
        self._is_open = False  # there have been rows, and no closing line since
        self._has_totals = False
        self._expiries: dict[tuple[str, date, date], str] = {}

    def take(self, line: str) -> None:
        self.line += 1
        words = unquoted(line)
        if not words or len(words) > MAX_WIDTH:
            return
        row = words if isinstance(self._table, CsvTable) or not self._table else line
        if contract := report_words.contract_in(row):
            self._headings_end = 0
            self._take_row(line, row, contract)
        elif END.search(words):
            self._is_open, self._table = False, None
        elif OTHER_TABLE.search(words) and not CODED.match(words):
            self._table = None
        elif table := Table.starting_at(line):
            self._table, self._headings_end = table, self.line + MAX_HEADING_LINES - 1
        elif self._take_context(line, words) or not self._table:
            return
        elif TOTAL.search(words):
            self._has_totals = True
        elif _is_like_a_row(row, min(MANY_FIGURES, self._table.width - 1)):
            raise Refusal("unreadable", "this row does not start with a month such as MAY-24, or a day and month")
        elif self.line <= self._headings_end:
            self._table.continue_headings(line)

    def _take_context(self, line: str, words: str) -> bool:
        """Whether the line gave the report's title, its day or a product."""
        if title := TITLE.search(words):
            self._take_title(words[: title.start()].strip())
        if day := report_words.day_in(words):
            self._day = day
        if coded := CODED.match(words):
            self._product = coded["code"]
            if close := SHARE_CLOSE.search(line):
                self._add(self._product, Row(number(close[1]) or None))
        elif words.lstrip().startswith("CLASS ") and "CLOSING PRICE" in words:
            raise Refusal("unreadable", "expected a class such as CLASS TCH - TENCENT")
        elif named := NAMED.match(words):
            self._product = report_words.option_code(named["name"]) or report_words.option_code(self._title)
        return bool(title or day or coded)

    def _take_title(self, title: str) -> None:
        if not title or title == self._title:  # it is given more than once
            return
        if self._is_open and self._needs_closing_line:
            raise Refusal("unreadable", "another report starts here, and the one before it is cut short")
        self._title, self._table = title, None
        self._is_of_options = bool(OF_OPTIONS.search(title))
        self._product = report_words.option_code(title) if self._is_of_options else ""

    def _take_row(self, line: str, row: str, contract: Contract) -> None:
        if not self._table:
            if _is_like_a_row(row, MANY_FIGURES):
                raise Refusal("unreadable", "this layout is not known: there are no headings above this row")
            return
        if TOTAL.search(row):
            return
        self._is_open = True
        if EXPIRED.search(re.sub(r"[\s|]", "", row)):  # its letters are spread over the columns
            return
        if bool(contract.option) != self._is_of_options:
            expected = "a strike and C or P after the month" if self._is_of_options else "a future, with no strike"
            raise Refusal("unreadable", f"expected {expected}")
        if not self._product:
            raise Refusal("unreadable", f"no product code stands above this row, and {self._title!r} is not known")
        series = parse_series(self._expiry_name(contract) + contract.option).name()
        self._add(series, self._table.row(line, contract.end))

    def _expiry_name(self, contract: Contract) -> str:
        """A row that gives a day is of a weekly option, unless that is the day on which its month expires."""
        expiry, today = contract.expiry, self._today
        month = Series(self._product, expiry.year, expiry.month).month_name
        if not contract.is_dated:
            return month
        key = self._product, expiry, today
        if key not in self._expiries:
            is_monthly = self._ends_its_month(month + contract.option, expiry)
            self._expiries[key] = month if is_monthly else f"{month}-{expiry.day:02}"
        return self._expiries[key]

    def _ends_its_month(self, monthly: str, expiry: date) -> bool:
        if OF_WEEKS.search(self._title):
            return False
        # Far ahead, the ledger may lack a holiday by which HKEX has moved the month's expiry.
        if (expiry - self._today).days > 7 * WEEKS_AHEAD or not self._is_of_options:
            return True
        return self._calendar.is_listed(monthly) and self._calendar.expires(monthly, expiry)

    def _add(self, series: str, row: Row) -> None:
        day = self._today
        figures = Figures(line=self.line, day=day, product=self._product, series=series, **row._asdict())
        earlier = self.found.setdefault((series, day), figures)
        if earlier.price != figures.price:
            raise Refusal("unreadable", f"{series} has another price on line {earlier.line}")

    @property
    def _today(self) -> date:
        if not self._day:
            raise Refusal("unreadable", "no trading day, such as 29 APR 2024, MONDAY, stands above this line")
        return self._day

    @property
    def _needs_closing_line(self) -> bool:
        """Copies with none are known of the Chinese reports, and of stock options as text without its totals."""
        is_bare = "STOCK OPTIONS" in self._title and not self._has_totals and not isinstance(self._table, CsvTable)
        return self._title.isascii() and not is_bare

    def finish(self, *, is_torn: bool) -> None:
        """`is_torn` says that the file stops within a line, or within a web page."""
        if all(each.series == each.product for each in self.found.values()):
            raise Refusal("unreadable", "the report has no settlement prices: it is cut short, or of an unknown layout")
        if self._is_open and (self._needs_closing_line or is_torn):
            raise Refusal("unreadable", "the report is cut short: it has no END OF REPORT line")
        if self._is_open:
            self._source.reading.warn(f"{self._source.name} has no closing line, so it may be cut short")


def _is_like_a_row(line: str, least: int) -> bool:
    return len(FIGURE.findall(line)) >= least and not TOTAL.search(line)
