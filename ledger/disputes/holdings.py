"""A participant's own table of positions or balances, as figures by day."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, TypeAlias

from ledger.model.amounts import ZERO
from ledger.model.refusal import Refusal
from ledger.readers import files
from ledger.readers.fields import Field
from ledger.readers.source import Source
from ledger.readers.tables import planning
from ledger.readers.tables.cells import is_blank
from ledger.readers.tables.columns import Columns
from ledger.readers.tables.headings import CHOSEN
from ledger.readers.tables.rows import names_series
from ledger.readers.tables.sheet import Rows, Sheet
from ledger.readers.tables.statuses import Omissions
from ledger.readers.tables.steps import LeftOut, Values
from ledger.readers.tables.totals import Totals
from ledger.views.asking import Asking

Figures: TypeAlias = dict[tuple[str, str], dict[str, Decimal]]  # by account and series or asset, then column

SORTS = {
    "positions": {"series": "series", "long": "count", "short": "count", "net": "signed"},
    "balances": {"asset": "code", "amount": "signed"},
}
COMMON = {"account": "account", "day": "date"}
REQUIRED = ("series", "asset")
MAX_FAULTS = 50
TRADE_DATES = ("trade", "deal", "exec", "交易日期", "成交")


def _compared(names: set[str]) -> list[str]:
    """The columns of figures in a table of positions, or of balances."""
    if names_series(names):
        return [name for name in ("long", "short", "net") if name in names]
    return ["amount"] if names & {"amount", "balance"} and names & {"asset", "currency"} else []


def read(asking: Asking, source: Source) -> list["Holdings"]:
    sheets = files.sheets(source, lambda names: bool(_compared(names)))
    if not sheets:
        cause = "the header needs account, and series with long, short or net, or asset and amount"
        remedy = "--column HEADING=FIELD names a column, and --set FIELD=VALUE gives one that is missing"
        raise Refusal("unreadable", f"{cause}; {remedy}", file=source.name)
    return [Holdings(asking, sheet) for sheet in sheets]


class Holdings:
    """One sheet. Rows for the same day, account and item are added up."""

    def __init__(self, asking: Asking, sheet: Sheet) -> None:
        self.name, self._asking, self._sheet = sheet.name, asking, sheet
        line, self._header, rows = sheet.body()
        self._table = Columns(sheet, line, self._header)
        self.columns = _compared({column.name for column in self._table.all})
        kind = "balances" if self.columns == ["amount"] else "positions"
        fields = {name: Field(name, name, sort, name in REQUIRED) for name, sort in (SORTS[kind] | COMMON).items()}
        self._plan = planning.plan(self._table, kind, fields, asking.day or asking.at.date())
        self._totals = Totals(self._table)
        self._by_day: dict[date | None, Figures] = {}
        self._take(rows)
        self.days = [day for day in self._by_day if day]
        self._require_clear_dates()
        if not self._by_day and asking.question.accounts is None:
            raise Refusal("missing", "it has no rows; say whose it is with --participant or --account", file=self.name)

    def is_for(self, day: date | None) -> bool:
        """A workbook can have a sheet for each day."""
        return not self.days or day in self.days

    def on(self, day: date | None) -> Figures:
        return self._by_day.get(day if self.days else None, {})

    def _take(self, rows: Rows) -> None:
        faults, omissions = list[Refusal](), Omissions()
        for line, cells in rows:
            try:
                self._take_row(line, cells)
            except LeftOut as left_out:
                omissions.add(left_out, line)
            except Refusal as refusal:
                faults += [each.place(self.name, line) for each in (refusal, *refusal.others)]
                if len(faults) >= MAX_FAULTS:
                    break
        if faults:
            faults[0].others = faults[1:MAX_FAULTS]
            raise faults[0]
        if warning := omissions.warning():
            self._sheet.warn(warning)

    def _take_row(self, line: int, cells: Sequence[Any]) -> None:
        if is_blank(cells):
            return
        try:
            values = self._plan.row(self._table.fitted(cells))
            key = self._key(values)
        except Refusal:
            is_header = self._sheet.names_in(cells) == self._sheet.names_in(self._header)  # as on a new page
            if is_header or self._totals.take(cells, line, is_refused=True):
                return
            raise
        if self._totals.take(cells, line, is_refused=False):
            return
        self._totals.add(values)
        sums = self._by_day.setdefault(values.get("day"), {}).setdefault(key, dict.fromkeys(self.columns, ZERO))
        for name in self.columns:
            sums[name] += values.get(name) or 0

    def _key(self, values: Values) -> tuple[str, str]:
        asking = self._asking
        name = values.get("account") or asking.filters.get("account")
        if not name:
            raise Refusal("missing", "it is empty", "account")
        account = asking.account(name)
        if asking.question.accounts is not None and account["account"] not in asking.question.accounts:
            raise Refusal("invalid", f"{account['account']} is not among the accounts asked about", "account")
        if self.columns == ["amount"]:
            return account["collateral"], values["asset"]
        return account["account"], values["series"]

    def _require_clear_dates(self) -> None:
        if not self.days:
            return
        column = self._table.named("day", *planning.STAND_INS_OF["positions", "day"])[0]
        if None in self._by_day:
            cause = f"{column.label} is empty on some rows; fill it in, or {column.remedy('')}"
            raise Refusal("missing", cause, file=self.name, line=self._table.line)
        is_of_trades = any(word in column.heading.text.lower() for word in TRADE_DATES)
        if len(self.days) > 1 and is_of_trades and column.heading.rank != CHOSEN:
            cause = f"{column.label} could be the day of each holding, or the day on which a part of one was traded"
            raise Refusal("doubtful", f"{cause}; {column.remedy('day')}", file=self.name, line=self._table.line)
