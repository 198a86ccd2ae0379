"""The house's notices, which tell a participant's own book what happened in the market that it cannot see."""

from datetime import date

from ledger.model.command import AccountName, Code, Command, Count, Id, Lots, Name, SeriesName
from ledger.model.event import Event, event
from ledger.model.trades.registration import Side


class Assigned(Command, frozen=True, tag="assigned"):
    """The house's notice that stock options were assigned, for that day's close. At expiry, 0 says that none was."""

    account: AccountName
    series: SeriesName
    quantity: Count
    day: date | None = None
    participant: Name = ""


class Matched(Command, frozen=True, tag="matched"):
    """The house's notice that expiring metal or notes were matched with someone else's: one for each delivery.

    `side` is needed only if the account is both long and short.
    """

    account: AccountName
    series: SeriesName
    quantity: Lots
    side: Side | None = None
    depository: Name = ""
    issue: Code = ""
    participant: Name = ""


class CounterpartyFailed(Command, frozen=True, tag="counterparty_failed"):
    """The house's notice that the other side of a metal delivery does not perform. By default for every delivery."""

    account: AccountName
    series: SeriesName
    delivery: Id = ""


@event(
    "notice.assigned/1", "account/{account}", "The house gave notice that {account} was assigned {quantity} {series}"
)
class AssignmentNotified(Event, frozen=True):
    account: str
    series: str
    quantity: int


@event("notice.matched/1", "account/{account}", "The house gave notice that {account} is to {side} {quantity} {series}")
class MatchingNotified(Event, frozen=True):
    account: str
    series: str
    side: Side
    quantity: int
    choice: str  # a depository or an issue


@event("notice.failed/1", "account/{account}", "The house gave notice that {account}'s counterparty fails {delivery}")
class FailureNotified(Event, frozen=True):
    account: str
    series: str
    delivery: str


@event("notice.awaited/1", "account/{account}", "{account}'s {series} has expired, and waits for the house's notice")
class NoticeAwaited(Event, frozen=True):
    account: str
    series: str
