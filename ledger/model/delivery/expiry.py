"""Positions that cease at expiry."""

from decimal import Decimal

from ledger.model.event import Event, event


@event("position.expired/1", "account/{account}", "{account}'s {long} long and {short} short {series} {outcome}")
class PositionExpired(Event, frozen=True):
    account: str
    series: str
    month: str
    long: int
    short: int
    final: Decimal
    outcome: str


@event("position.resettled/1", "account/{account}", "A late fact changed what {account} held of {series} at expiry")
class ExpiryRestated(Event, frozen=True):
    account: str
    series: str
    month: str
