"""The ledger as an `eventsourcing` application, used only through that library's own classes."""

import pytest
from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.domain import Aggregate
from eventsourcing.persistence import StoredEvent
from eventsourcing.popo import POPOTrackingRecorder
from eventsourcing.projection import Projection, ProjectionRunner
from eventsourcing.system import Follower
from trading import CLOSE, OPENING, trades

from ledger import Ledger, Refusal


@pytest.fixture
def book(new_book, db):
    made = new_book(db=db)
    made.load(OPENING)
    made.ledger.submit(*trades(3))
    return made


class Novations(Follower):
    topics = ("trade.novated/1",)

    def __init__(self, env=None):
        super().__init__(env)
        self.seen = []

    def policy(self, domain_event, processing_event):
        self.seen.append((domain_event.originator_id, domain_event.event.quantity, domain_event.record.booked.hour))


def test_the_repository_gives_each_version(book):
    book.load("cancel_trade trade=T1 at=2024-04-24T11:00")
    application = book.ledger.application
    assert isinstance(application, Application)
    found = [application.repository.get("trade/T1", version=version) for version in (1, 2, None)]
    assert [(each.id, each.version, each.status) for each in found] == [
        ("trade/T1", 1, "registered"),
        ("trade/T1", 2, "novated"),
        ("trade/T1", 3, "cancelled"),
    ]


@pytest.mark.parametrize("stream", ["trade/T9", "market"])
def test_a_stream_with_no_aggregate_is_not_found(book, stream):
    with pytest.raises(AggregateNotFoundError):
        book.ledger.application.repository.get(stream)


def test_the_notification_log_is_the_ledgers_history(book):
    log, history = book.ledger.application.notification_log, book.ledger.history().rows
    told = [(each.id, each.originator_id, each.originator_version, each.topic) for each in log.select(1, 1000)]
    assert told == [(row["seq"], row["stream"], row["version"], row["topic"]) for row in history]
    assert [each.id for each in log["3,5"].items] == [3, 4, 5]
    assert [each.id for each in log.select(3, 10, stop=5, inclusive_of_start=False)] == [4, 5]
    assert [each.originator_id for each in log.select(None, 2, topics=["trade.novated/1"])] == ["trade/T0", "trade/T1"]
    assert book.ledger.application.recorder.max_notification_id() == book.seq


def test_a_stock_follower_takes_up_where_it_left_off(book, tmp_path):
    leader, env = book.ledger.application, {"PERSISTENCE_MODULE": "eventsourcing.sqlite"}

    def follow():
        follower = Novations(env | {"SQLITE_DBNAME": str(tmp_path / "follower.db")})
        follower.follow(leader.name, leader.notification_log)
        follower.pull_and_process(leader.name)
        follower.close()
        return follower.seen

    assert follow() == [(f"trade/T{number}", 1, 10) for number in range(3)]
    assert follow() == []
    book.ledger.submit(*trades(1, "U"))
    assert follow() == [("trade/U0", 1, 10)]


def test_every_event_is_written_through_the_recorder(book, monkeypatch):
    recorder, written, before = book.ledger.application.recorder, [], book.seq
    insert_events = recorder.insert_events

    def noting(stored_events, **options):
        assert all(isinstance(each, StoredEvent) for each in stored_events)
        written.extend(insert_events(stored_events, **options))

    monkeypatch.setattr(recorder, "insert_events", noting)
    book.ledger.submit(*trades(600, "U"))
    book.load(CLOSE)
    assert written == list(range(before + 1, book.seq + 1))


def test_nothing_comes_in_but_by_a_command(book):
    application, head = book.ledger.application, book.ledger.head()
    ways = (
        lambda: application.save(Aggregate()),
        lambda: application.events.put(Aggregate().collect_events()),
        lambda: application.recorder.insert_events([StoredEvent("trade/X", 1, "trade.registered/1", b"{}")]),
    )
    for way in ways:
        with pytest.raises(Refusal, match="only through the ledger's commands"):
            way()
    assert book.ledger.head() == head


def test_the_environment_sets_nothing(book, monkeypatch):
    monkeypatch.setenv("PERSISTENCE_MODULE", "nowhere")
    monkeypatch.setenv("CIPHER_KEY", "nonsense")
    assert book.ledger.application.repository.get("participant/A").category == "CP"


def test_closing_the_application_leaves_the_ledger_open(book):
    book.ledger.application.close()
    assert book.ledger.submit(*trades(1, "U")).accepted == 1


def test_on_postgresql_a_runner_wakes_on_each_load_and_sees_none_that_is_refused(new_book, server):
    seen = []

    class Trades(Projection):
        topics = ("trade.novated/1",)

        def process_event(self, domain_event, tracking):
            seen.append(domain_event.event.trade)
            self.view.insert_tracking(tracking)

    book = new_book(db=server.database())
    book.load(OPENING)
    kind = type(book.ledger.application)
    with ProjectionRunner(application_class=kind, projection_class=Trades, view_class=POPOTrackingRecorder) as runner:
        runner.wait(book.ledger.submit(*trades(2)).seq, timeout=30)
        with pytest.raises(Refusal):
            book.ledger.submit(*trades(600, "V"), {"type": "cancel_trade", "trade": "nothing"})
        with Ledger(book.db) as other:
            runner.wait(other.submit(*trades(1, "U")).seq, timeout=30)
    assert seen == ["T0", "T1", "U0"]
