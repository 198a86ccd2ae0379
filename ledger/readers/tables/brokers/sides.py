"""Buy or sell, and open or close, as brokers write them."""

import re
from typing import NamedTuple

from ledger.readers.tables.cells import text_of, word_in
from ledger.readers.tables.headings import spaced

SPELLINGS = {
    "buy": "b buy buys bought bot buyer purchase 買 买 買入 买入 買進 买进 購入 购入",
    "sell": "s sell sells sold sld seller sale 賣 卖 賣出 卖出 沽 沽出 沽售",
    "long": "l long 長 长 長倉 长仓 好 好倉 好仓 多 多頭 多头",
    "short": "short 短 短倉 短仓 淡 淡倉 淡仓 空 空頭 空头",
    "open": "open opening new 開 开 開倉 开仓 新 新倉 新仓",
    "close": "close closing closeout cover liquidate 平 平倉 平仓 平今 平昨",
    "buy open": "bto buyopen buytoopen",
    "buy close": "btc buyclose buytoclose",
    "sell open": "sto sellopen selltoopen",
    "sell close": "stc sellclose selltoclose",
    "sell short": "ss shortsell sellshort",
    "": "to",
}
MEANINGS = {word: meaning.split() for meaning, spellings in SPELLINGS.items() for word in spellings.split()}
_CHINESE = sorted((word for word in MEANINGS if not word.isascii()), key=len, reverse=True)
WORD = re.compile("|".join(["[a-z]+", *_CHINESE, r"[^\s/()\-,.]"]))
# Beside a side, a C could be a call. So these letters are read only in a column of effects.
LETTERS = {"o": "open", "c": "close"}
SIDE_OF = {"long": "buy", "short": "sell"}
OPPOSITE = {"buy": "sell", "sell": "buy"}


class Said(NamedTuple):
    side: str
    effect: str | None = None
    is_holding: bool = False  # it says only long or short, which a closing trade can mean either way


def _meanings(cell: object, letters: dict[str, str]) -> set[str]:
    """Empty if any word is unknown."""
    found: set[str] = set()
    for word in WORD.findall(spaced(text_of(cell))):
        if word not in MEANINGS and word not in letters:
            return set()
        found.update([letters[word]] if word in letters else MEANINGS[word])
    return found


def side_in(cell: object) -> Said | None:
    found = _meanings(cell, {})
    actions, holdings, effects = found & OPPOSITE.keys(), found & SIDE_OF.keys(), found & {"open", "close"}
    effect = next(iter(effects), None)
    held = {OPPOSITE[SIDE_OF[each]] if effect == "close" else SIDE_OF[each] for each in holdings}
    if len(effects) > 1 or len(actions | held) != 1:
        return None
    return Said((actions | held).pop(), effect, is_holding=not actions and not effect)


def effect_in(cell: object) -> str | None:
    found = _meanings(cell, LETTERS) or set(MEANINGS.get(word_in(cell), ()))
    return found.pop() if found in ({"open"}, {"close"}) else None
