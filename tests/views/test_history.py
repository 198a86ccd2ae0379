"""The life of a trade, a series, an account or a day."""

from audit_story import FUTURE, lines

from ledger.cli import main


def test_an_explanation_prints_as_a_paragraph(story, capsysbinary):
    assert main(["explain", str(story.db), "--account", "ALFA", "--day", "2024-04-23"]) == 0
    assert b"Working: 3 x (17175 - 17000) x 50 = 26250.00" in capsysbinary.readouterr().out


def test_a_trades_history_shows_its_parties_its_novation_and_its_end(story):
    told = story.ledger.history(trade="T5")
    assert lines(told, "topic by") == ["trade.registered/1 -", "trade.novated/1 -", "trade.cancelled/1 erin"]
    assert "ALFA bought 4 HSI-2024-05 from BRAVO" in told.rows[0]["what"]
    assert lines(told, "at booked note")[-1] == "2024-04-24T11:00 2024-04-25T09:40 keyed twice"
    assert story.told("trade.cancelled", trade="T5", known_at=story.before_corrections) == []


def test_a_series_history_keeps_every_version_of_a_price(story):
    prices = story.told("price.", series=FUTURE, day="2024-04-24")
    assert [(row["event"]["price"], row["by"]) for row in prices] == [("17100", ""), ("17110", "frank")]


def test_a_days_history_has_what_was_booked_long_before_and_after(new_book):
    book = new_book()
    book.load("""
        2024-01-02T10:00  override_service day=2024-04-24 service=money hours=09:00-12:00
                          admit participant=A
        2024-06-03T10:00  deposit account=A asset=HKD amount=1 at=2024-04-24T10:00 reported_at=2024-06-03T10:00
    """)
    every = [row["seq"] for row in book.ledger.history().rows if str(row["day"]) == "2024-04-24"]
    assert [row["seq"] for row in book.ledger.history(day="2024-04-24").rows] == every
    assert {"weather.overridden/1", "collateral.deposited/1"} <= set(book.rows("history", "topic", day="2024-04-24"))
