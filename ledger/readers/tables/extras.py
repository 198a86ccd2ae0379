"""The columns that a row's command does not read. Each is harmless, agrees with the row, or is refused."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from functools import partial
from typing import Any

from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import HONG_KONG, ORIGIN
from ledger.readers import expiries
from ledger.readers.fields import FLAGS, SYNONYMS, Convert, Field, converter
from ledger.readers.months import without_thousands
from ledger.readers.notation import quoted
from ledger.readers.tables import agreement, dialects, figures, headings, lexicon, series_parts, statuses
from ledger.readers.tables.agreement import UNCHECKED, Check, Row
from ledger.readers.tables.cells import Unread, is_empty, key, text_of, word_in, words
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.steps import DAY, Input, Step
from ledger.readers.units import currency_named, zone_named

IS_NEGATIVE = "is negative"
INPUTS = {"day": DAY, "is_negative": IS_NEGATIVE}
COULD_CHANGE = "which could change what is booked"
SILENT = words("balance execution_id year at date time as_of id fee levy name client underlying")
# What a broker's sheet shows beside the figures that were read from it.
BESIDE = words(
    "derived closing_price previous_price market_price filled_price trade_date clearing_day session after_hours"
    " open_date exchange_fee closing_balance opening_balance credit debit"
)
BESIDE_OF = {
    dialects.FILL: words("net long short"),
    dialects.POSITION: words("price buy_quantity sell_quantity effect"),
}
ALTERING = words("amend amended amendment correction corrected replace replaced spread weekly 更正 修改 已修改")
FALLEN = statuses.CANCELLED | statuses.FAILED | statuses.WAITING | ALTERING
# Letters and flags mean something only in a column that holds nothing else.
CODES = (words("b s"), words("c p f"), words("o c"), words("d c"), words("dr cr"), frozenset(FLAGS) - {"0", "1"})
EFFECTS = words("o open close 開倉 开仓 平倉 平仓")
SHORT_EFFECTS = {"c": "close", "平": "close", "開": "open", "开": "open"}
NOT_CLOSING = words("intraday bid ask previous open opening high low")
DIRECTIONS = agreement.BUYS | agreement.SELLS | agreement.CREDITS | agreement.DEBITS
TRADE_WORDS = FALLEN.union(EFFECTS, SHORT_EFFECTS, NOT_CLOSING, DIRECTIONS, *CODES)
FAR_ZONE = re.compile(r"[ECMP][SD]T|BST|CES?T|UTC.*|GMT.*|JST|[A-Z][a-z]+/[A-Z]\w+", re.ASCII)
STRIKE_AND_RIGHT = re.compile(r"\d\d ?(CALL|PUT|認購|认购|認沽|认沽)|\b(CALL|PUT) \d{3,5}\b")
OF_CONTRACT = re.compile(r"\b(HSI|HHI|HTI|HSCEI|INDEX|CALLS?|PUTS?)\b|\d ?[CP]$|恒指|恆指|認[購沽]|认[购沽]")
REFERENCE = re.compile(r"[A-Za-z]{0,2}[-#]?[\d.,]{3,}", re.ASCII)
FREE_TEXT = words("description trade_type settlement_status")  # what else they say gives no warning
OF_ROW = "day series product asset account buyer seller buyer_effect seller_effect effect is_negative"


def check_step(columns: Columns, kind: str, column: Column, check: Check, *, quiet: bool = False) -> Step:
    """With `quiet`, a cell that cannot be checked gives no warning."""
    sheet, reads = columns.sheet, check.reads.split()

    def warn() -> None:
        sheet.warn(f"{column.label} was ignored" + (f" on rows of {kind}" if column.name else ": it is unknown"))

    def read(cell: Any, *values: Any) -> None:
        if isinstance(cell, str) and not word_in(cell) and not (check is agreement.DIRECTION and cell.strip() == "-"):
            return
        fault = check.fault(cell, Row(sheet, kind, **dict(zip(reads, values, strict=True))))
        if fault == UNCHECKED and not quiet:
            warn()
        elif fault and fault != UNCHECKED:
            raise column.refusal(text_of(cell), fault)

    def short_cut(cells: Sequence[Any], *_: Sequence[Any]) -> Sequence[Any] | None:
        distinct = set(cells) - {""}
        if distinct and not (check.ignores_plain and all(map(_is_plain, distinct))):
            return None
        if not quiet and any(map(word_in, distinct)):
            warn()
        return cells

    inputs: list[Input] = [column.place, *(INPUTS.get(name, name) for name in reads)]
    return Step("", inputs, read, short_cut=short_cut, field=column.name)


def currency_step(columns: Columns, kind: str, field: Field, column: Column) -> Step:
    """A currency in a figure's heading or cell must be the one that the figure is booked in."""

    def read(cell: Any, *values: Any) -> None:
        if is_empty(cell):
            return
        for named in filter(None, (column.heading.currency, figures.currency_in(cell))):
            if field.sort in figures.WHOLE:
                raise column.refusal(cell, f"but `{field.name}` is a number of lots, and not money", "")
            fault = agreement.currency_of_figure(named, Row(columns.sheet, kind, *values), field.name)
            if fault == UNCHECKED:
                columns.sheet.warn(f"the currency of {column.label} could not be checked")
            elif fault:
                raise Refusal("conflict", f"{column.label} gives {quoted(text_of(cell))} in {named}, {fault}")

    def short_cut(cells: Sequence[Any], *_: Sequence[Any]) -> Sequence[Any] | None:
        return cells if not column.heading.currency and figures.have_no_signs(cells) else None

    inputs: list[Input] = [column.place, DAY, "series", "product", "asset"]
    return Step("", inputs, read, short_cut=short_cut, field=field.name)


def _is_plain(cell: Any) -> bool:
    """Whether a cell means nothing to any row. It would be slow to judge each such cell together with its row."""
    if not isinstance(cell, str) or not cell or REFERENCE.fullmatch(cell):
        return not isinstance(cell, Unread | bool)
    text = text_of(cell)
    if word_in(cell) in TRADE_WORDS or currency_named(text) or FAR_ZONE.fullmatch(text):
        return False
    return not (statuses.mentions_cancelling(text) or _series_in(text.upper(), ORIGIN.date()) or _cycle(text.upper()))


def steps_for(
    columns: Columns, kind: str, unread: Sequence[Column], fields: Collection[str], absent: Mapping[str, Field]
) -> list[Step]:
    """`absent` are the optional fields that no column gives."""
    steps = []
    for column in unread:
        if column.is_set:
            columns.sheet.warn(f"{column.label} was not used for {kind}, which has no such field")
            continue
        if kind == "trade" and column.name in ("side", "direction"):
            _require_one_row_a_trade(columns, column)
        if not column.name:
            check = _by_heading(columns, column, kind, absent)
        elif column.name in SILENT or (columns.kind and column.name in BESIDE | BESIDE_OF.get(kind, set())):
            check = None
        elif column.name in fields:
            # A second view of a column that is read, such as its value in HKD.
            check = Check(_unchecked, "", ignores_plain=True)
        else:
            check = _by_name(columns, column)
        if check:
            quiet = column.name in FREE_TEXT or not column.heading.text.strip()
            steps.append(check_step(columns, kind, column, check, quiet=quiet))
    return steps


def _require_one_row_a_trade(columns: Columns, side: Column) -> None:
    """Beside a buyer and a seller, a side changes nothing; unless each trade is listed once for each of its sides."""
    terms = columns.own("at", "date", "time", "buyer", "seller", "quantity", "price", *series_parts.NAMES)
    ids = columns.own("id", "execution_id")[:1]
    seen: dict[tuple[tuple[Any, ...], bool], tuple[int, list[Any]]] = {}
    for line, cells in columns.first_rows:
        word = key(str(cells[side.place]))
        if word in agreement.BUYS | agreement.SELLS:
            trade, is_buy = tuple(cells[each.place] for each in terms), word in agreement.BUYS
            name = [cells[each.place] for each in ids]
            seen[trade, is_buy] = line, name
            other_line, other_name = seen.get((trade, not is_buy), (0, name))
            if other_name != name:
                fault = f"and line {other_line} looks like the other side of the same trade"
                raise side.refusal(cells[side.place], fault, "").place(columns.sheet.name, line)


def _by_name(columns: Columns, column: Column) -> Check | None:
    """A column that is a field of another command, or bears on one."""
    if column.name in agreement.CHECKS:
        return agreement.CHECKS[column.name]
    if column.name == "withdrawn":
        return Check(_unless_no, "")
    if column.name in ("kind", "category", "trade_type", "description"):
        return _by_cells(columns, column)
    return Check(_if_cancelled, "", ignores_plain=True)


def _by_heading(columns: Columns, column: Column, kind: str, absent: Mapping[str, Field]) -> Check | None:
    text = headings.spaced(column.heading.text)
    bare = key(headings.BRACKETS.sub("", text))
    halves = {bare, re.sub(r"[^ -~]", "", bare), re.sub(r"[ -~]", "", bare)}
    if halves & lexicon.HARMLESS:
        return None
    if lexicon.DECISIVE.search(text):
        return Check(_unless_standing if re.search("status|狀態|状态", text) else _unless_no, "")
    if meant := _absent_field_in(text, absent):
        return Check(partial(_if_fitting, meant, converter(kind, absent[meant], columns.sheet.notation)), "")
    if lexicon.OF_SERIES.search(text):
        return Check(_unless_of_series, OF_ROW)
    if lexicon.INNOCENT.search(text):
        return None
    if lexicon.AFFIRMING.search(text):
        return Check(_unless_yes, "")
    if lexicon.OF_ACCOUNT.search(text):
        return agreement.ACCOUNT
    if lexicon.BEARING.search(text):
        return Check(_unless_agreeing, OF_ROW)
    return _by_cells(columns, column)


def _absent_field_in(text: str, absent: Mapping[str, Field]) -> str | None:
    """A figure or a flag that would take its default in silence, because its heading is misspelled or qualified."""
    spelled = {key(name): name for name, field in absent.items() if field.sort not in ("id", "text", "time", "date")}
    for name in spelled.values():
        if re.search(rf"\b{name.replace('_', '.?')}\b(?!.?(id|no|ref|name)\b)", text):
            return name
    closest = get_close_matches(key(text)[:40], spelled, 1, cutoff=0.85)
    return spelled[closest[0]] if closest else None


def _unchecked(cell: Any, row: Row) -> str:
    return UNCHECKED


def _if_fitting(name: str, convert: Convert, cell: Any, row: Row) -> str:
    try:
        value = convert(text_of(cell).removesuffix("%").strip())
    except Refusal:
        return f"and it may be meant as `{name}`" if re.fullmatch(r"[\d.]+ ?%", text_of(cell)) else UNCHECKED
    return f"and it may be meant as `{name}`" if value else ""


def _unless_of_series(cell: Any, row: Row) -> str:
    if not row.series:
        return agreement.one_month(cell, row)
    strike = series_parts.parts_of(row.series).get("strike", 0)
    return "" if without_thousands(text_of(cell)) == f"{Decimal(strike):f}" else _unless_agreeing(cell, row)


def _unless_no(cell: Any, row: Row) -> str:
    is_no = FLAGS.get(word_in(cell)) is False or word_in(cell) in ("000", "00")
    return "" if is_no or row.kind in statuses.UNDOING else COULD_CHANGE


def _unless_yes(cell: Any, row: Row) -> str:
    if FLAGS.get(word_in(cell)) is False or word_in(cell) in FALLEN:
        return "so the row may not stand"
    return "" if word_in(cell) in statuses.STANDING else UNCHECKED


def _unless_standing(cell: Any, row: Row) -> str:
    stands = statuses.status_in(cell) in statuses.STANDING or row.kind in statuses.UNDOING
    return "" if stands else "so the row may not stand"


def _if_cancelled(cell: Any, row: Row) -> str:
    is_cancelled = isinstance(cell, str) and (word_in(cell) in statuses.CANCELLED or statuses.mentions_cancelling(cell))
    return "so the row may not stand" if is_cancelled and row.kind not in statuses.UNDOING else UNCHECKED


def _unless_agreeing(cell: Any, row: Row) -> str:
    if FLAGS.get(word_in(cell)) is False or (text_of(cell) == "1" and not row.series):
        return ""
    fault = _meaning(cell, row, is_coded=True)
    return COULD_CHANGE if fault is None else fault


def _by_cells(columns: Columns, column: Column) -> Check:
    held = {key(str(cell)) for cell in columns.sample(column)}
    is_coded = any(held <= codes for codes in CODES)
    return Check(partial(_judged, is_coded=is_coded), OF_ROW, ignores_plain=True)


def _judged(cell: Any, row: Row, *, is_coded: bool) -> str:
    if isinstance(cell, Unread) or _is_plain(cell):
        return UNCHECKED
    return _meaning(cell, row, is_coded=is_coded) or UNCHECKED


def _meaning(cell: Any, row: Row, *, is_coded: bool) -> str | None:
    """What is wrong with a cell that has a word of the trade in it: empty if it agrees, and None if it has none."""
    word, text = word_in(cell), text_of(cell)
    is_letter = len(word) <= 2 and word.isascii()
    if (is_letter and not is_coded) or any(text.casefold() == each.casefold() for each in row.accounts):
        return None
    if (fault := _against_cycle(text.upper(), row)) is not None:
        return fault
    if word in FALLEN or statuses.mentions_cancelling(text):
        return "" if row.kind in statuses.UNDOING else "so the row may not stand"
    if currency_named(text):
        return agreement.currency(cell, row)
    if FAR_ZONE.fullmatch(text) and ("/" not in text or zone_named(text)):
        return "" if zone_named(text) == HONG_KONG else "which may be the time zone of the row"
    if row.kind == dialects.FILL and (effect := _effect_in(word, row)):
        return "" if effect == (row.effect or "open") else "and it may be meant as `effect`"
    if (fault := _against_series(text.upper(), row)) is not None:
        return fault
    if word in agreement.CREDITS | agreement.DEBITS and row.is_negative is not None:
        return agreement.direction(cell, row)
    if word in agreement.BUYS | agreement.SELLS:
        if row.kind in (dialects.FILL, dialects.POSITION):
            return agreement.direction(cell, row)
        return COULD_CHANGE if is_letter or row.kind != "trade" else UNCHECKED
    if row.kind == "trade" and word in EFFECTS:
        return agreement.effect(cell, row)
    if row.kind == "price" and word in NOT_CLOSING:
        return "but the row would be booked as a closing price"
    is_code = is_coded and any(word in codes for codes in CODES)
    return COULD_CHANGE if is_code and FLAGS.get(word) is not False else None


def _effect_in(word: str, row: Row) -> str | None:
    """Beside a call, a C can be that."""
    if word == "c" and (row.series or "").endswith("-C"):
        return None
    return SYNONYMS.get(word, word) if word in EFFECTS else SHORT_EFFECTS.get(word)


def _series_in(text: str, day: date) -> series_parts.Parts:
    """A series, a contract month, or a call or put."""
    if found := STRIKE_AND_RIGHT.search(text):
        return series_parts.in_full(text, day) or series_parts.right_in(found[1] or found[2])
    month = series_parts.month_parts(text, day)
    is_month = month.keys() == {"year", "month"} and len(text) > len("M24")  # a shorter code could be anything
    return series_parts.in_full(text, day) or (month if is_month else series_parts.right_in(text))


def _cycle(text: str) -> series_parts.Parts:
    """Weekly or monthly, if that is said of a contract and not of something like a report."""
    cycle, rest = series_parts.cycle_in(text)
    return cycle if cycle and (not rest or OF_CONTRACT.search(rest) or series_parts.kind_in(rest)) else {}


def _against_cycle(text: str, row: Row) -> str | None:
    booked = series_parts.parts_of(row.series) if row.series else {}
    if "weekly" not in booked or not (said := _cycle(text)):
        return None
    if said["weekly"] != booked["weekly"]:
        return f"but the row's series is {quoted(row.series)}"
    return _against_series(series_parts.cycle_in(text)[1], row, knows_cycle=True) or ""


def _against_series(text: str, row: Row, *, knows_cycle: bool = False) -> str | None:
    if not row.series or not row.day or not (said := _series_in(text, row.day)):
        return None
    is_period = said == {"year": row.day.year, "month": row.day.month}  # of a report, and not of a contract
    booked = series_parts.parts_of(row.series)
    if knows_cycle:
        said.pop("weekly", None)
    if expiry := said.get("expiry"):
        series = parse_series(row.series)
        is_monthly = expiries.is_monthly_day(row.sheet.reading.calendar(), series, expiry) is not False
        booked["expiry"] = expiry if series.day == expiry.day or (is_monthly and not series.day) else None
    agrees = is_period or all(booked.get(name) == value for name, value in said.items())
    return "" if agrees else f"but the row's series is {quoted(row.series)}"
