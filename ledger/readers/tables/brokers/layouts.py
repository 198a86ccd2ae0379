"""What a table with no `type` is a table of, and what the columns of a broker's sheet mean."""

from collections.abc import Callable

from msgspec import structs

from ledger.model.refusal import Refusal
from ledger.readers.tables import dialects, lexicon, scenarios, series_parts
from ledger.readers.tables.brokers.sides import effect_in, side_in
from ledger.readers.tables.cells import Unread, text_of, word_in, words
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.dialects import FILL, POSITION
from ledger.readers.tables.headings import CHOSEN, IGNORE, SECOND, spaced
from ledger.readers.tables.totals import is_label

VAGUE = words("type direction trade_type kind category")  # such as Action, whose cells show what it means
CELL_READERS: dict[str, Callable[[object], object]] = {
    "side": side_in,
    "effect": effect_in,
    "right": lambda cell: series_parts.right_in(text_of(cell).upper()) or text_of(cell).upper() == "F",
}
TAKEN_ON = words("price balance amount")
QUANTITIES = ("quantity", "filled_quantity")
TWO_WAY = ("buy_quantity", "sell_quantity")
IDS = ("id", "execution_id")


def read_as(columns: Columns, kind: str) -> Columns:
    """The same columns, under the names that they have for this type of row."""
    if kind == scenarios.KIND:
        return scenarios.read_as_arrays(columns)
    if kind not in dialects.NAMES or columns.kind == kind:
        return columns
    renamed = [each if each.is_set else _renamed(columns, each, kind) for each in columns.all]
    if not any(each.name == "account" for each in renamed):
        renamed = [_named(each, "account") if each.name == "client" else each for each in renamed]
    return columns.replaced(kind, [each for each in renamed if each.name != IGNORE])


def _renamed(columns: Columns, column: Column, kind: str) -> Column:
    settings = columns.sheet.settings
    if column.heading != settings.heading(column.heading.text):
        return column  # the caller has settled what it is
    heading = settings.heading(column.heading.text, kind)
    column, text = structs.replace(column, heading=heading), spaced(heading.text)
    if heading.name in VAGUE and heading.rank != CHOSEN and kind != dialects.BALANCE:
        return _named(column, _by_cells(columns, column) or heading.name)
    if heading.name == "as_of" and heading.rank == CHOSEN and kind == FILL:
        return _named(column, "clearing_day")  # --column takes the two names for one
    # A heading in two languages can be a price in one of them, and a cost in the other.
    is_open_to_doubt = not heading.name or (kind != FILL and heading.name in TAKEN_ON and heading.rank != CHOSEN)
    return _named(column, "derived") if is_open_to_doubt and _is_derived(text) else column


def _is_derived(text: str) -> bool:
    bears_on_booking = any(each.search(text) for each in (lexicon.DECISIVE, lexicon.OF_SERIES, lexicon.OF_ACCOUNT))
    return bool(dialects.DERIVED.search(text)) and not bears_on_booking


def _named(column: Column, name: str) -> Column:
    if name == column.name:
        return column
    return structs.replace(column, heading=structs.replace(column.heading, name=name, rank=SECOND))


def _by_cells(columns: Columns, column: Column) -> str:
    """The one thing that all its cells can be. A column of nothing but C can be two."""
    cells = [each for each in columns.sample(column) if not isinstance(each, Unread)]
    cells = [each for each in cells if word_in(each) and not is_label(each)]
    if any(word_in(each) in scenarios.TYPES for each in cells):
        return ""
    fitting = [name for name, reader in CELL_READERS.items() if all(map(reader, cells))]
    return fitting[0] if len(fitting) == 1 else ""


def implied_kind(columns: Columns) -> str:
    """Trades whose parties are under unknown headings, and positions, must not pass for closing prices."""
    if columns.named("buyer", "seller"):
        return "trade"
    if scenarios.are_arrays(columns):
        return scenarios.KIND
    fills = read_as(columns, FILL)
    if fills.own("type"):
        return "trade"  # of a row that leaves its type empty
    if _are_fills(fills):
        return FILL
    if column := _sign_of_positions(read_as(columns, POSITION)):
        cause = (
            f"{column.label} makes this look like a table of positions; give --set type=opening_position to take them"
            " on. If they are fills or closing prices, give --set type=fill or --set type=price"
        )
        raise Refusal("doubtful", cause, "type", file=columns.sheet.name, line=columns.line)
    return "trade" if columns.named(*QUANTITIES, "filled_price", "execution_id") else "price"


def _filled(columns: Columns, *names: str) -> list[Column]:
    return [each for each in columns.own(*names) if columns.sample(each)]


def _are_fills(columns: Columns) -> bool:
    """Positions can have sides and quantities too, but no ids or times, or no price but the closing one."""
    is_only_marked = columns.own("closing_price") and not columns.named("price", "filled_price")
    if is_only_marked or not columns.own(*IDS, "time", "at"):
        return False
    if columns.named(*QUANTITIES, "net"):
        return bool(columns.named("side", "account"))
    return bool(_filled(columns, "side") or (columns.own(*TWO_WAY) and columns.named("account", *IDS)))


def _sign_of_positions(columns: Columns) -> Column | None:
    found = _filled(columns, "long", "short", "net", "position", "account")
    if not found and columns.own(*QUANTITIES):
        found = _filled(columns, "side", "closing_price", "previous_price")
    return next(iter(found), None)
