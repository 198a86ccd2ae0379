"""The close of a clearing day."""

from datetime import date
from decimal import Decimal

from ledger.model.command import Command, Text
from ledger.model.event import Event, event


class CloseDay(Command, frozen=True, tag="close_day"):
    """Mark, expire, margin and call. `carry` allows last known prices; `seed` feeds the day's random draws."""

    day: date | None = None
    carry: bool = False
    seed: Text = ""


class Reassess(Command, frozen=True, tag="reassess"):
    """Book now what corrections have changed on closed days, margin the last one again, and raise or cut the calls."""


@event("day.reassessed/1", "day/{day}", "{day} was reassessed, with the corrections known by then", "day:")
class DayReassessed(Event, frozen=True):
    pass


@event("day.closed/1", "day/{day}", "{day} was closed. Warnings: {warnings}", "day:")
class DayClosed(Event, frozen=True):
    warnings: tuple[str, ...] = ()


@event("day.sealed/1", "seal/{subject}", "The close of {day} sealed the events of {subject}")
class Sealed(Event, frozen=True):
    """A close's commitment to one account, series or participant, by which a pack is shown to be complete.

    It covers the subject's events that no earlier seal does and whose clearing day is at most its own.
    """

    subject: str
    number: int  # 1 for the subject's first seal
    counts: tuple[tuple[date, int], ...]  # how many events it covers, by clearing day
    positions: tuple[tuple[str, int, int], ...] = ()  # (series or account, long, short) after all covered so far
    balances: tuple[tuple[str, Decimal], ...] = ()
    accounts: tuple[tuple[str, int], ...] = ()  # a participant's accounts, each with the number of its last seal
