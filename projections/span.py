"""A range of clearing days, of moments, or from one to the other."""

from datetime import date, datetime

from msgspec import Struct


class Span(Struct, frozen=True):
    """Both ends are inside. An end that was given as a time has its moment, and that moment's date as its day."""

    first: date = date.min
    last: date = date.max
    since: datetime | None = None
    until: datetime | None = None

    @property
    def days(self) -> tuple[date, date]:
        """The clearing days that it can reach. A time bounds none: an evening's trades belong to a later day."""
        return date.min if self.since else self.first, date.max if self.until else self.last

    def covers(self, day: date, at: datetime) -> bool:
        """Whether something of a clearing day, which took effect at a moment, is inside."""
        has_begun = at >= self.since if self.since else day >= self.first
        has_ended = at > self.until if self.until else day > self.last
        return has_begun and not has_ended


ALWAYS = Span()
