"""A date long before the clock, one that takes the clock too far, and a correction before what it corrects."""

import pytest
from slips import JULY, OPENING, monday, quiet, trade, warned

DEPOSIT = "deposit account=ASH asset=HKD amount=700"


@pytest.fixture
def book(book):
    return monday(book)


def day(number):
    return (
        f"2024-07-{number}T10:00 {trade(f'U{number}', 18000)} \n 2024-07-{number}T11:00 {trade(f'V{number}', 18000)} \n"
    )


def close(number):
    return f"2024-07-{number}T19:00 price {JULY} price=18000 \n close_day \n"


def test_a_date_long_before_the_clock(book):
    reassess = "\n 2024-07-08T22:00 reassess"
    quiet(book, f"2024-06-24T10:00 {DEPOSIT} {reassess}")
    warned(book, f"2024-06-23T10:00 {DEPOSIT} {reassess}", "2024-06-23", "15 days", "2024-07-08 22:00")
    warned(book, f"2023-07-10T10:00 {trade('U', 18000)}", "trade U", "2023-07-10", "before the clock")
    warned(book, f"2024-07-08T22:00 price {JULY} price=18000 day=2024-06-07", "2024-06-07", "31 days")


def test_an_old_rate_is_meant_if_it_has_a_reason(book):
    warned(book, "2024-06-03T08:00 margin_rate product=HHI per_lot=30000", "2024-06-03", "35 days")
    warnings = book.load("2024-06-04T08:00 margin_rate product=HHI per_lot=31000 note=Circular").warnings
    assert [each for each in warnings if "before the clock" in each] == []


def test_a_date_that_passes_open_days_names_its_line(book):
    journal = f"2024-07-09T09:00 {DEPOSIT} \n 2024-07-19T09:00 {DEPOSIT} \n 2024-07-19T09:30 {DEPOSIT}"
    warned(book, journal, "command 2", "8 trading days", "2024-07-09 to 2024-07-18", "`clearledger undo`")
    quiet(book, f"2024-07-19T10:00 {DEPOSIT}")  # it passes no further day


def test_a_routine_trade_is_named_too(book):
    night = f"2024-07-10T02:00 {trade('NIGHT', 18000)} \n"
    warned(book, day("09") + night + day("10"), "command 4", "past 2024-07-09, which is not closed")


def test_a_new_ledgers_first_line_can_be_the_slip(new_book):
    warned(new_book(), OPENING.replace("07-08", "07-18") + day("09"), "command 1", "2024-07-09 to 2024-07-16")


def test_the_night_session_and_an_early_morning_pass_nothing(book):
    quiet(book, day("09") + f"2024-07-10T02:00 {trade('NIGHT', 18000)}")
    quiet(book, f"2024-07-10T08:59 price {JULY} price=18000 day=2024-07-09")
    warned(book, "2024-07-10T09:00 advance", "2024-07-09, which is not closed")


def test_days_with_their_closes_and_a_weekend(book):
    quiet(book, "".join(day(each) + close(each) for each in ("09", "10", "11", "12")))
    quiet(book, day("15"))


def test_closes_at_the_end_of_the_file(book):
    days = ("09", "10", "11", "12", "15", "16", "17", "18", "19", "22", "23", "24", "25")
    quiet(book, "".join(map(day, days)) + "".join(map(close, days)))


def test_some_days_can_be_allowed_to_stay_open(book):
    quiet(book, "set name=doubt.open_days value=2 \n 2024-07-11T10:00 advance")
    warned(book, "2024-07-12T10:00 advance", "3 trading days")


def test_with_nothing_held_only_a_long_jump_is_doubted(new_book):
    book = new_book()
    quiet(book, f"{OPENING} \n {DEPOSIT} \n 2024-07-29T09:00 {DEPOSIT}")
    warned(book, f"2024-08-29T09:00 {DEPOSIT}", "clock", "31 days after 2024-07-29")
    quiet(book, "2024-08-29T21:00 close_day")
    warned(book, "2024-09-30T21:00 close_day", "32 days", "2024-08-29")


def test_business_can_start_long_after_the_setting_up(new_book):
    book = new_book()
    quiet(book, OPENING)
    warned(book, f"2024-10-08T09:00 {DEPOSIT} \n 2024-11-08T09:00 {DEPOSIT}", "command 2", "31 days after 2024-10-08")


OMNIBUS = "account=ASH/omnibus series=HSI-2024-07 quantity=1"
BOTH_SIDES = f"trade id=S {JULY} buyer=ASH/omnibus seller=ASH/omnibus quantity=1 price=18000"
TRANSFER = f"transfer_position id=X {JULY} from=ASH to=ELM long=1"


@pytest.mark.parametrize(
    ("original", "correction", "name"),
    [
        (trade("U", 18000), "cancel_trade trade=U", "trade U"),
        (f"{DEPOSIT} id=D", "reverse_deposit deposit=D", "deposit D"),
        (TRANSFER, "accept transfer=X", "transfer X"),
        (TRANSFER, "withdraw_transfer transfer=X", "transfer X"),
        (f"{trade('U', 18000)} \n give_up id=X trade=U side=buy to=ELM", "reject_transfer transfer=X", "transfer X"),
        (f"{BOTH_SIDES} \n close_out {OMNIBUS}", f"reopen {OMNIBUS}", "close-out"),
    ],
)
def test_a_correction_before_what_it_corrects(book, original, correction, name):
    quiet(book, f"2024-07-09T12:00 advance \n 2024-07-09T11:00 {original}")
    assert book.load(f"2024-07-09T11:00 {correction}", dry_run=True).warnings == ()
    warned(book, f"2024-07-09T10:59 {correction}", name, "2024-07-09 10:59", "2024-07-09 11:00")


def test_a_waiver_or_an_adjustment_before_its_call(book):
    (call,) = book.rows("obligations", "id", account="ASH")
    event = call.partition(".")[0]
    for command in (
        f"cancel_obligation obligation={call} amount=1 note=Goodwill",
        f"adjust account=ASH asset=HKD amount=1 event={event} note=Goodwill",
    ):
        quiet(book, f"2024-07-08T21:00 {command}")
        warned(book, f"2024-07-08T20:00 {command}", event, "2024-07-08 21:00")
