"""`verify` says that the guards are in place only if they are."""

import pytest
from postgres import execute

from ledger import Ledger

LENIENT = "RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$"
GUARD = "CREATE OR REPLACE TRIGGER tree_heads_guard {} ON tree_heads {} EXECUTE FUNCTION {}()"
TIMING = "BEFORE UPDATE OR DELETE OR TRUNCATE"
ALTERED = "tree_heads_guard was altered"
REPLICA = "SET session_replication_role = 'Replica'"
CHANGES = {
    "dropped": ("DROP TRIGGER tree_heads_guard ON tree_heads", "tree_heads_guard is missing"),
    "disabled": ("ALTER TABLE tree_nodes DISABLE TRIGGER ALL", "tree_nodes_guard is disabled"),
    "for replicas": (
        "ALTER TABLE stored_events ENABLE REPLICA TRIGGER stored_events_guard",
        "stored_events_guard is disabled",
    ),
    "on another table": (
        f"DROP TRIGGER tree_heads_guard ON tree_heads; CREATE TRIGGER tree_heads_guard {TIMING} ON tokens"
        " EXECUTE FUNCTION refuse_change()",
        "tree_heads_guard is missing",
    ),
    "after": (GUARD.format("AFTER UPDATE OR DELETE OR TRUNCATE", "", "refuse_change"), ALTERED),
    "no truncate": (GUARD.format("BEFORE UPDATE OR DELETE", "", "refuse_change"), ALTERED),
    "one column": (GUARD.format("BEFORE UPDATE OF size OR DELETE OR TRUNCATE", "", "refuse_change"), ALTERED),
    "a condition": (GUARD.format(TIMING, "WHEN (false)", "refuse_change"), ALTERED),
    "another function": (f"CREATE FUNCTION allow() {LENIENT}; {GUARD.format(TIMING, '', 'allow')}", ALTERED),
    "another schema": ("CREATE SCHEMA other; ALTER FUNCTION refuse_change SET SCHEMA other", ALTERED),
    "another body": (f"CREATE OR REPLACE FUNCTION refuse_change() {LENIENT}", "refuse_change was replaced"),
    "a rule": ("CREATE RULE lose AS ON INSERT TO tree_nodes DO INSTEAD NOTHING", "tree_nodes has a rule"),
    "row security": ("ALTER TABLE stored_events ENABLE ROW LEVEL SECURITY", "stored_events has row security"),
    "a child": ("CREATE TABLE child () INHERITS (stored_events)", "stored_events has a child"),
    "a parent": ("CREATE TABLE parent (); ALTER TABLE tree_heads INHERIT parent", "tree_heads has a parent"),
    "unlogged": ("ALTER TABLE tree_nodes SET UNLOGGED", "tree_nodes is unlogged"),
    "new rows swapped": (
        f"CREATE FUNCTION swap() {LENIENT};"
        " CREATE TRIGGER swap BEFORE INSERT ON stored_events FOR EACH ROW EXECUTE FUNCTION swap()",
        "stored_events has a trigger that can change new rows",
    ),
    "the database": (f"ALTER DATABASE changed {REPLICA}", "session_replication_role is replica"),
    "a role": (f"CREATE ROLE copier; ALTER ROLE copier IN DATABASE changed {REPLICA}", "replica for the role copier"),
    "a false catalogue": (
        "CREATE TABLE pg_trigger AS SELECT * FROM pg_trigger; DROP TRIGGER tree_heads_guard ON tree_heads;"
        " ALTER DATABASE changed SET search_path = public, pg_catalog",
        "tree_heads_guard is missing",
    ),
}


@pytest.fixture(scope="module")
def original(server, tmp_path_factory):
    execute(server.url("postgres"), "CREATE DATABASE original")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CLEARLEDGER_CACHE", str(tmp_path_factory.mktemp("cache")))
        Ledger.init(server.url("original")).close()


@pytest.fixture
def url(server, original):
    execute(server.url("postgres"), "DROP DATABASE IF EXISTS changed", "CREATE DATABASE changed TEMPLATE original")
    return server.url("changed")


def failures(url):
    with Ledger(url) as ledger:
        return {each.check: each.detail for each in ledger.verify().checks if not each.passed}


@pytest.mark.parametrize(("change", "fault"), CHANGES.values(), ids=CHANGES)
def test_a_weakened_guard_is_named(url, change, fault):
    execute(url, change)
    assert fault in failures(url)["guards"]


def test_guards_that_always_fire_hold_in_the_role_of_a_replica(url):
    as_replica = f"{url}&options=-csession_replication_role%3Dreplica"
    for table in ("stored_events", "tree_nodes", "tree_heads"):
        assert "session_replication_role" in failures(as_replica)["guards"]
        execute(url, f"ALTER TABLE {table} ENABLE ALWAYS TRIGGER {table}_guard")
    assert failures(as_replica) == {}


def test_what_weakens_no_guard_is_no_fault(url, server):
    execute(
        url,
        f"CREATE FUNCTION audit() {LENIENT}",
        "CREATE TRIGGER audit AFTER INSERT ON stored_events FOR EACH ROW EXECUTE FUNCTION audit()",
        "CREATE INDEX ON stored_events (topic)",
        "CREATE VIEW topics AS SELECT topic FROM stored_events",
        "ALTER FUNCTION refuse_change SET search_path = ''",
        f"ALTER DATABASE original {REPLICA}",
    )
    assert failures(url) == {}
