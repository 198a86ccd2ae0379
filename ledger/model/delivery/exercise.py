"""Exercise and assignment of options."""

from datetime import datetime
from decimal import Decimal
from typing import Literal

from ledger.model.command import AccountName, Command, Figure, Lots, Name, SeriesName
from ledger.model.event import Event, event


class Exercise(Command, frozen=True, tag="exercise"):
    """Ask to exercise stock options at today's close; by default all that are held."""

    account: AccountName
    series: SeriesName
    quantity: Lots | None = None


class DenyExercise(Command, frozen=True, tag="deny_exercise"):
    """On expiry day, keep stock options from automatic exercise; by default all that are held at the cutoff."""

    account: AccountName
    series: SeriesName
    quantity: Lots | None = None


class ExerciseCriterion(Command, frozen=True, tag="exercise_criterion"):
    """The percentage of the strike by which a participant's options must be in the money to be exercised at expiry."""

    participant: Name
    percent: Figure


@event("exercise.requested/1", "account/{account}", "{account} asked to exercise {quantity} {series}")
class ExerciseRequested(Event, frozen=True):
    account: str
    series: str
    quantity: int


@event("exercise.denied/1", "account/{account}", "{account} denied the automatic exercise of {quantity} {series}")
class ExerciseDenied(Event, frozen=True):
    account: str
    series: str
    quantity: int
    whole: bool = False  # it also covers whatever else the account holds at the cutoff


class InstructionEvent(Event, frozen=True):
    series: str
    quantity: int
    instruction: Literal["request", "denial"]


@event(
    "exercise.moved/1",
    "account/{source}",
    "{source}'s {instruction} for {quantity} {series} went with the lots to {target}",
)
class InstructionMoved(InstructionEvent, frozen=True):
    source: str
    target: str


@event(
    "exercise.lapsed/1", "account/{account}", "{account}'s {instruction} for {quantity} {series} lapsed with its lots"
)
class InstructionLapsed(InstructionEvent, frozen=True):
    account: str


@event(
    "exercise.criterion_set/1", "participant/{participant}", "{participant} set its exercise criterion to {percent}%"
)
class CriterionSet(Event, frozen=True):
    participant: str
    percent: Decimal
    given_at: datetime | None = None  # if that was before it was booked


@event("option.exercised/1", "account/{account}", "{account} exercised {quantity} {series}: {manner}")
class OptionExercised(Event, frozen=True):
    account: str
    series: str
    quantity: int
    manner: str
    ncp: str = ""  # whose exercise of its back-to-back contract exercised the GCP's


@event("option.restated/1", "account/{account}", "After a late fact, {account}'s {series} became {net} more {future}")
class ExerciseRestated(Event, frozen=True):
    account: str
    series: str
    future: str
    net: int  # negative for fewer long, or more short


@event("option.assigned/1", "account/{account}", "{account} was assigned {quantity} {series}")
class OptionAssigned(Event, frozen=True):
    account: str
    series: str
    quantity: int
    seed: str = ""  # of the draw, if there was one
