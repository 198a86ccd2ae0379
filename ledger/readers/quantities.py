"""The numbers in a command: lots, amounts and other figures, each within the limits of its sort."""

import re
from collections.abc import Sequence
from decimal import Decimal

from ledger.model.amounts import plain
from ledger.model.refusal import Refusal
from ledger.readers.notation import Notation, quoted

SORTS = ("lots", "count", "amount", "figure", "signed", "share")
MAX_LOTS = 10**7
MAX_NUMBER = 10**15
MAX_PLACES = 10
# How nearly all figures are written. None of these can break a limit of its sort, so they need no closer look.
USUAL_WHOLE_PARTS = {"amount": r"(?=[\d.]*[1-9])\d{1,12}", "figure": r"\d{1,12}", "signed": r"-?\d{1,12}"}
USUAL_FRACTIONS = {  # by the file's decimal mark. Where that is not known, 1.234 can be read in two ways
    ".": r"(?:\.\d{1,10})?",
    None: r"(?:\.(?:\d{1,2}|\d{4,10}))?",
}


def exact(value: int | float | Decimal) -> Decimal:
    # Spreadsheets keep 15 digits; what lies beyond is the noise of binary fractions.
    number = Decimal(f"{value:.15g}" if isinstance(value, float) else value)
    if not number.is_finite() or (number and not -40 < number.adjusted() < 40):
        raise Refusal("invalid", f"{quoted(number)} is not a number within the ledger's limits")
    return plain(number)


def checked(sort: str, notation: Notation, value: object) -> int | Decimal:
    whole = sort in ("lots", "count")
    if isinstance(value, str):
        number = plain(notation.number(value, whole=whole))
    elif isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        number = exact(value)
    else:
        raise Refusal("invalid", f"{quoted(value)} is not a number")
    if whole:
        limit = MAX_LOTS
    elif sort == "share":
        limit = 1
    else:
        limit = MAX_NUMBER
    written = f"{number:f}"
    _, _, decimals = written.partition(".")
    faults = (
        (whole and number != number.to_integral_value(), "is not a whole number"),
        (sort in ("lots", "amount") and number <= 0, "must be above zero"),
        (sort != "signed" and number < 0, "cannot be negative"),
        (abs(number) > limit, f"is above the limit of {limit:,}"),
        (len(decimals) > MAX_PLACES, f"has more than {MAX_PLACES} decimal places"),
    )
    for found, fault in faults:
        if found:
            raise Refusal("invalid", f"{quoted(written)} {fault}")
    return int(number) if whole else number


class Numbers:
    """Reads one sort of number as `checked` does, and much sooner where it is written in the usual way."""

    def __init__(self, sort: str, notation: Notation) -> None:
        self._sort, self._notation = sort, notation
        self._usual = None
        if sort in USUAL_WHOLE_PARTS:
            one = USUAL_WHOLE_PARTS[sort] + USUAL_FRACTIONS.get(notation.decimal_mark, "")
            self._usual = re.compile(f"{one}(?: {one})*", re.ASCII)

    def one(self, value: object) -> int | Decimal:
        return self.several([value])[0]

    def several(self, values: Sequence[object]) -> tuple[int | Decimal, ...]:
        if texts := self._usual_texts(values):
            return tuple([plain(Decimal(text)) if text[-1] == "0" else Decimal(text) for text in texts])
        return tuple([checked(self._sort, self._notation, value) for value in values])

    def _usual_texts(self, values: Sequence[object]) -> list[str] | None:
        """The values as text, if all are written in the usual way. A risk array's sixteen are matched at once."""
        if not self._usual:
            return None
        texts = [value if type(value) is str else _spelled(value) for value in values]
        line = " ".join(texts)
        return texts if line.count(" ") < len(texts) and self._usual.fullmatch(line) else None


def _spelled(value: object) -> str:
    """Empty, unless it is a number as JSON gives one."""
    return str(Decimal(value)) if type(value) is Decimal or type(value) is int else ""
