"""The short way of reading a number gives just what the long way does."""

from decimal import Decimal
from itertools import product

import pytest

from ledger.model.refusal import Refusal
from ledger.readers.notation import Notation
from ledger.readers.quantities import SORTS, Numbers, checked

WHOLE_PARTS = ["", "0", "00", "7", "070", "100", "1 000", "1,000", "9" * 12, "9" * 16, "７"]
FRACTIONS = ["", ".", ".0", ".5", ".50", ".234", ".230", ",5", ".0000000001", ".00000000001", "E+2", " ", "\n"]
TEXTS = ["".join(parts) for parts in product(["", "-", "+"], WHOLE_PARTS, FRACTIONS)]
DECIMALS = [Decimal(each) for each in ("0", "-0.0", "1.50", "1.234", "1E+3", "1E-7", "-2.5", "NaN", "1E+99")]
OTHERS = [0, 12, -300, 10**5000, 0.1 + 0.2, True, None, [1], b"1"]


def outcome(read, *arguments):
    """With its exact spelling, since that is what the log stores."""
    try:
        return repr(read(*arguments))
    except Refusal as refusal:
        return str(refusal)


@pytest.mark.parametrize("mark", [".", ",", None])
@pytest.mark.parametrize("sort", SORTS)
def test_both_ways_agree(sort, mark):
    notation = Notation(mark, usual_mark=None)
    numbers = Numbers(sort, notation)

    def one_by_one(values):
        return tuple(checked(sort, notation, each) for each in values)

    for value in (*TEXTS, *DECIMALS, *OTHERS):
        assert outcome(numbers.one, value) == outcome(checked, sort, notation, value)
        assert outcome(numbers.several, ["1", value, 2]) == outcome(one_by_one, ["1", value, 2])
    assert numbers.several([]) == ()
