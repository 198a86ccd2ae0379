"""A claim as a form gives it: commands to leave out, a trade on other terms, and another closing price."""

from collections.abc import Iterator
from datetime import date
from typing import cast

from msgspec import Struct, structs
from werkzeug.datastructures import MultiDict

from ledger.clearing.calendar.timetable import month_terms
from ledger.model.command import Command, written
from ledger.model.pricing import Price
from ledger.model.refusal import Refusal
from ledger.model.series import renamed
from ledger.model.trades.registration import Fill, Trade
from ledger.model.vocabulary import command_in, streams_of_ids
from ledger.readers.fields import Builder
from ledger.views.disputes import is_own
from ledger.views.filters import read_day
from ledger.web.rendering import ask, asking

FIELDS = ("series", "day", "price", "trade", "trade_quantity", "trade_price")


class Claim(Struct, frozen=True):
    """As it was typed."""

    without: list[str]
    series: str
    day: str
    price: str
    trade: str
    trade_quantity: str
    trade_price: str

    @classmethod
    def given(cls, form: "MultiDict[str, str]") -> "Claim":
        named = (name.strip() for each in form.getlist("without") for name in each.split(","))
        return cls(list(dict.fromkeys(filter(None, named))), *(form.get(name, "").strip() for name in FIELDS))

    @property
    def changes_anything(self) -> bool:
        return bool(self.without or self.price or self.trade_quantity or self.trade_price)

    def left_out(self) -> list[str]:
        return [_own_command(name, "without").id for name in self.without]

    def instead(self, *, from_the_start: bool = False) -> list[Command]:
        """A price that was corrected is replaced in its last correction; or, `from_the_start`, in every one."""
        prices = _other_prices(self.series, self.day, self.price) if self.price else []
        return [*(prices if from_the_start else prices[-1:]), *self._other_trade()]

    def _other_trade(self) -> Iterator[Command]:
        terms = {"quantity": self.trade_quantity, "price": self.trade_price}
        if not any(terms.values()):
            return
        if not self.trade:
            raise Refusal("missing", "say which trade should have had that quantity or price", "trade")
        if not isinstance(trade := _own_command(self.trade, "trade"), Trade | Fill):
            raise Refusal("invalid", f"{self.trade} is not a trade", "trade")
        yield Builder()(written(trade) | {name: value for name, value in terms.items() if value})


def _own_command(name: str, field: str) -> Command:
    """A participant is told the same of another's command as of one that does not exist."""
    for record in asking().books.log.openings(streams_of_ids([name])):
        if (command := command_in(record.event)) and is_own(asking(), record.seq):
            return command
    raise Refusal("unknown", f"no command has the id {name}", field)


def _other_prices(series: str, day_given: str, price: str) -> list[Command]:
    """In place of each command that gave that day's price; or, if it was derived, a new one just before the close."""
    point = asking()
    day = read_day(day_given, "day")
    series = _priced_by(series, day)
    rows = ask("history", {"series": series, "day": day, "topic": "price.", "at": point.clock}).rows
    daily = (row for row in rows if row["event"].get("kind") in ("closing", "final") and not row["undone"])
    streams = [f"command/{row['command']}" for row in daily]
    commands = [
        command_in(record.event) for record in sorted(point.books.log.openings(streams), key=lambda each: each.seq)
    ]
    given = [each for each in commands if isinstance(each, Price)]
    if not (close := point.close_on(day)):
        raise Refusal("unknown", f"{day} has not been closed, so no price of that day has been used", "day")
    _, closed_at, _ = close
    fields = {"type": "price", "at": closed_at, "series": series, "price": price, "day": day}
    new = cast("Price", Builder()(fields))
    return [structs.replace(each, price=new.price) for each in given] or [new]


def _priced_by(series: str, day: date) -> str:
    """A mini closes at the full-size price if there is one (HKCC Proc. 2.3.1.1), so that is the price in dispute."""
    terms = ask("series", {"series": series}).rows[0]
    full_size = month_terms(asking().market, terms["series"], day).full_size
    other = renamed(terms["series"], full_size) if full_size else ""
    return other if other and ask("prices", {"series": other, "day": day}).rows else series
