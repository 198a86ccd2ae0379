"""Work out, from a header, the steps that read one type of row."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import partial
from typing import Any

from msgspec import structs

from ledger.model.refusal import Refusal
from ledger.readers.fields import Convert, Field, converter
from ledger.readers.notation import quoted
from ledger.readers.tables import agreement, brokers, extras, figures, moments, scenarios, series_parts
from ledger.readers.tables.brokers.dates import FREE_TEXT, opening_date
from ledger.readers.tables.brokers.layouts import read_as
from ledger.readers.tables.cells import is_empty, require_read, word_in, words
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.dialects import BALANCE, POSITION
from ledger.readers.tables.headings import CHOSEN, USUAL
from ledger.readers.tables.ids import Ids
from ledger.readers.tables.settings import contradiction
from ledger.readers.tables.statuses import CANCELLED, UNDONE_BY, Statuses
from ledger.readers.tables.steps import DAY, NOTHING, Plan, Step
from ledger.readers.units import SHARED_SIGNS

# Columns that are read as a required field if the table has no other for it; and the same for one type of row.
STAND_INS = {"id": ["execution_id"], "asset": ["currency"], "quantity": ["filled_quantity"], "price": ["filled_price"]}
STAND_INS_OF = {
    ("deposit", "amount"): ["credit"],
    ("withdraw", "amount"): ["debit"],
    ("additional_margin", "asset"): ["currency"],
    ("balances", "amount"): ["balance"],
    ("balances", "day"): ["as_of", "date", "at"],
    ("positions", "day"): ["as_of", "date", "at"],
}
# Beside the field's own column, these must say the same.
WITNESSES = words("filled_quantity filled_price")
BLOCK_WORDS = words("block blocktrade 大手 大手交易 大宗交易")
SIGNED = ("amount", "net")


def plan(columns: Columns, kind: str, fields: Mapping[str, Field], today: date | None = None) -> Plan:
    """`today` is the day of a row that has no `at`, and gives no `day`."""
    has_both_sides = "buyer" in fields and columns.named("buyer", "seller")  # a comparison takes either form
    if not has_both_sides:
        columns = read_as(columns, kind)
    columns.require_distinct()
    return _Planner(columns, kind, fields).plan(today)


class _Planner:
    def __init__(self, columns: Columns, kind: str, fields: Mapping[str, Field]) -> None:
        self._columns, self._kind, self._fields = columns, kind, fields
        self._sheet = columns.sheet
        self._steps: list[Step] = []
        self._checks: list[Step] = []
        self._unread = [column for column in columns.all if column.name != "type"]

    def plan(self, today: date | None) -> Plan:
        self._add_statuses()
        if zones := self._take(self._columns.named("timezone")):
            self._steps.append(moments.zone_step(zones))
        self._include(brokers.first_steps(self._columns))
        self._add_day(today)
        for field in sorted(self._fields.values(), key=self._place_of):
            if not self._gives(field.name):
                self._add(field)
        self._include(brokers.last_steps(self._columns))
        self._add_implied()
        absent = {name: field for name, field in self._fields.items() if not field.required and not self._gives(name)}
        if self._columns.kind:
            absent.pop("fee", None)  # a broker has fees of its own, and none is booked
        if today:
            absent = {}  # a comparison books nothing, so it is enough to name a misspelled column in a warning
        self._checks += extras.steps_for(self._columns, self._kind, self._unread, self._fields.keys(), absent)
        return Plan(self._kind, self._fields, [*self._steps, *self._checks], self._remedy)

    def _gives(self, name: str) -> bool:
        return any(step.name == name for step in self._steps)

    def _take(self, columns: Sequence[Column]) -> Sequence[Column]:
        self._unread = [column for column in self._unread if column not in columns]
        return columns

    def _include(self, steps: Sequence[Step]) -> None:
        """Free text that a step only looks into is still judged as any other."""
        places = {place for step in steps for place in step.places}
        self._take([each for each in self._unread if each.place in places and each.name not in FREE_TEXT])
        for step in steps:
            (self._steps if step.name else self._checks).append(step)

    def _place_of(self, field: Field) -> int:
        """A row's faults are listed from left to right."""
        return min((column.place for column in self._columns.named(field.name)), default=self._columns.width)

    def _add_statuses(self) -> None:
        names = ["status", "order_status", "execution_type"]
        names += ["state"] if not {"state", "name"} & self._fields.keys() else []  # beside a name, an address
        names += ["settlement_status"] if self._kind == "deposit" else []
        self._steps += Statuses(self._columns).steps(self._kind, self._take(self._columns.named(*names)))

    def _add_day(self, today: date | None) -> None:
        if "at" in self._fields:
            if not self._gives("at"):
                self._add(self._fields["at"])
            self._steps.append(Step(DAY, ["at"], _day_of, repeats=False, short_cut=_days_of))
        else:
            self._add(self._fields["day"])
            self._steps.append(Step(DAY, ["day"], lambda day: day or today))

    def _add(self, field: Field) -> None:
        """The step for the file's own columns, and one for each thing that must agree with them."""
        if field.sort == "series":
            self._add_series(field)
            return
        if field.name == "losses" and (losses := self._take(scenarios.in_order(self._columns))):
            self._include(scenarios.steps(self._columns, field, losses))
            return
        own, given = self._own(field), self._given(field)
        if own:
            self._steps.append(self._step(field.name, field, self._take(own)))
        witnesses = self._columns.own(*WITNESSES.intersection(STAND_INS.get(field.name, ())))
        for other in self._take([each for each in (*witnesses, *given) if each not in own]):
            name = f"{field.name} in {other.place}"
            self._steps.append(self._step(name, field, [other]))
            self._steps.append(Step(field.name, [field.name, name], partial(_agreed, field.name, other)))

    def _names_for(self, field: Field) -> list[str]:
        general = STAND_INS.get(field.name, []) if field.required else []
        return [field.name, *STAND_INS_OF.get((self._kind, field.name), general)]

    def _given(self, field: Field) -> list[Column]:
        """What --set gives for a field."""
        found = self._columns.named(*self._names_for(field))
        return [each for each in found if each.is_set and (each.name == field.name or each.name not in self._fields)]

    def _own(self, field: Field) -> list[Column]:
        """The columns from which a field is read: one, but for a time or a note."""
        if field.name == "at":
            return self._time_parts()
        found = self._columns.own(*self._names_for(field))
        if field.name in ("note", "by") or len(found) < 2:
            return found
        first, second = found[:2]
        if first.name == second.name and first.heading.rank == second.heading.rank and field.sort in figures.SORTS:
            raise self._columns.rivalry(first, second)
        return [first]

    def _time_parts(self) -> list[Column]:
        """A date, a time, or both in one. A second view of the time, as in another zone, is not joined to them."""
        if self._kind in (POSITION, BALANCE) and opening_date(self._columns) and self._columns.named("at"):
            return []  # --set gives the time, and the sheet's own date is only compared with it
        best = {name: found[0] for name in ("date", "time", "at") if (found := self._columns.own(name))}
        if "at" in best and len(best) > 1:
            usual = {name: column for name, column in best.items() if column.heading.rank <= USUAL}
            best = usual if "at" in usual or len(usual) == 2 else {"at": best["at"]}
        for column in self._columns.named("date", "time"):
            if column.is_set and (column.name in best or (column.name == "time" and "at" in best and len(best) > 1)):
                cause = f"{column.label} cannot be used, because the table has its own {column.name}"
                raise Refusal("conflict", cause, file=self._sheet.name, line=self._columns.line)
            if column.is_set:
                best[column.name] = column
        if "date" not in best and "time" in best and self._columns.kind:
            dates = self._columns.named("clearing_day", "trade_date")
            best |= {"date": dates[0]} if dates else {}
        if "date" not in best and "at" not in best:
            dates = self._columns.own("as_of") if self._kind == "price" else self._columns.own("value_date")
            best |= {"date": dates[0]} if dates and self._kind in ("price", "deposit") else {}
        return [best[name] for name in ("date", "time", "at") if name in best]

    def _add_series(self, field: Field) -> None:
        names: tuple[str, ...] = series_parts.NAMES if field.name == "series" else (field.name,)
        if not self._columns.named("month", "expiry"):
            names = tuple(name for name in names if name != "year")  # alone, it is the year of the row
        if found := self._take(self._columns.named(*names)):
            if field.name != "series":
                found = [structs.replace(each, heading=structs.replace(each.heading, name="series")) for each in found]
            reader = series_parts.SeriesReader(self._sheet, found)
            self._steps.append(Step(field.name, [DAY, *(column.place for column in found)], reader.read))

    def _step(self, name: str, field: Field, parts: Sequence[Column]) -> Step:
        column, notation = parts[0], self._sheet.notation
        places = [part.place for part in parts]
        # In a workbook, 1, TRUE and 100% are equal keys, so its cells are not remembered.
        step = partial(Step, name, places, repeats=self._sheet.is_text, field=field.name)
        if field.sort in figures.SORTS or (field.name == "value" and column.heading.multiple):
            if field.sort not in figures.WHOLE or column.heading.currency:
                self._checks.append(extras.currency_step(self._columns, self._kind, field, column))
            return step(figures.Figures(self._kind, field, column, notation).read)
        if column.heading.multiple:
            cause = f"{column.label} has a unit, and `{field.name}` is not a number"
            raise Refusal("invalid", cause, file=self._sheet.name, line=self._columns.line)
        if field.sort == "time":
            return moments.time_step(name, self._kind, field, parts, notation, zoned=self._gives(moments.ZONE))
        convert = converter(self._kind, field, notation)
        if field.sort == "id":
            ids = Ids(self._columns, column, convert)
            return step(ids.read, repeats=False, short_cut=ids.short_cut)
        if field.name == "day" and "at" not in self._fields:
            convert = partial(moments.day_in, notation=notation)
        if field.name == "note" and self._kind in UNDONE_BY:
            remarks = [part for part in parts if part.heading.rank != CHOSEN and word_in(part.heading.text) != "note"]
            self._checks += [Step("", [part.place], partial(_require_live, part)) for part in remarks]
        return step(partial(_read if len(parts) == 1 else _read_joined, convert))

    def _add_implied(self) -> None:
        """Fields that have no column of their own, but that another column settles."""
        amounts = self._own(self._fields["amount"]) if "amount" in self._fields else []
        currency = amounts[0].heading.currency if amounts else ""
        if currency and currency not in SHARED_SIGNS and "asset" in self._fields and not self._gives("asset"):
            self._steps.append(Step("asset", [NOTHING], lambda _: currency))
        if "block" in self._fields and (types := self._columns.own("trade_type")):
            self._steps.append(Step("block", ["block", types[0].place], partial(_block, types[0])))
        if self._kind == "price" and (dates := self._columns.own("date", "as_of")) and self._columns.own("at"):
            self._steps.append(Step("day", ["day", DAY, dates[0].place], self._day_priced))
        if self._kind == "deposit" and not self._gives("amount"):
            self._add_balance_as_amount()
        signed = [name for name in SIGNED if self._gives(name)]
        if signed and self._unread and not self._gives(extras.IS_NEGATIVE):
            self._steps.append(Step(extras.IS_NEGATIVE, signed[:1], agreement.sign_of, repeats=False))

    def _add_balance_as_amount(self) -> None:
        """Where nothing else can be the amount, a list of balances is paid in. A running balance is not such a list."""
        balances = self._columns.own("balance")
        if len(balances) != 1 or any(not each.name or each.name == "debit" for each in self._unread):
            return
        (balance,) = self._take(balances)
        seen: dict[tuple[str, str], object] = {}

        def require_first(account: str | None, asset: str | None, cell: Any) -> None:
            if seen.setdefault((str(account).casefold(), str(asset)), cell) != cell:
                raise balance.refusal(cell, f"but {account} has had one already, so it is a running balance", "amount")

        self._sheet.warn(f"{balance.label} was read as the amount of each deposit")
        self._steps.append(self._step("amount", self._fields["amount"], [balance]))
        self._checks.append(Step("", ["account", "asset", balance.place], require_first, repeats=False))

    def _day_priced(self, given: date | None, day: date | None, cell: Any) -> date | None:
        """A price whose date is before its timestamp is the price of that date."""
        if given or not day or not word_in(cell):
            return given
        dated = moments.day_in(cell, self._sheet.notation)
        return dated if dated < day else None

    def _remedy(self, name: str) -> str:
        if self._gives(name):
            return ""
        if name == "amount" and self._columns.own("balance"):
            return '; a balance is not an amount, but if it is meant as one, give --column "HEADING=amount"'
        unknown = [quoted(each.heading.text) for each in self._unread if not each.name and each.heading.text.strip()]
        among = f" (these are not known: {', '.join(unknown[:8])})" if unknown else ""
        return f'; name its column with --column "HEADING={name}"{among}, or give --set {name}=VALUE'


def _read(convert: Convert, cell: Any) -> Any:
    require_read(cell)
    return None if is_empty(cell) else convert(cell)


def _read_joined(convert: Convert, *cells: Any) -> Any:
    texts = dict.fromkeys(filter(None, (_read(convert, cell) for cell in cells)))
    return convert("; ".join(texts)) if texts else None


def _agreed(name: str, other: Column, own: Any, others: Any) -> Any:
    if own is None or others is None or own == others:
        return others if own is None else own
    if other.is_set:
        raise contradiction(name, own, others)
    raise other.refusal(others, f"but the row's {name} is {own}", name)


def _require_live(column: Column, cell: Any) -> None:
    if word_in(cell) in CANCELLED:
        raise column.refusal(cell, "so the row may not stand", "note")


def _block(column: Column, given: bool | None, cell: Any) -> bool | None:
    if word_in(cell) not in BLOCK_WORDS:
        return given
    if given is False:
        raise column.refusal(cell, "but the row's `block` is false", "")
    return True


def _day_of(at: datetime | None) -> date | None:
    return at.date() if at else None


def _days_of(times: Sequence[datetime]) -> list[date]:
    return list(map(datetime.date, times))
