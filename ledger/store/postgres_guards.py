"""The triggers that keep a log in PostgreSQL append-only, and all that could make them useless."""

from collections.abc import Iterator

from psycopg import Cursor
from psycopg.rows import DictRow

from ledger.store.backend import COLUMNS

FUNCTION = "refuse_change"
BODY = " BEGIN RAISE EXCEPTION 'the ledger is append-only'; END "  # to the letter, as every release has made it
STATEMENTS = (
    f"CREATE FUNCTION {FUNCTION}() RETURNS trigger LANGUAGE plpgsql AS $${BODY}$$",
    *(
        f"CREATE TRIGGER {table}_guard BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} EXECUTE FUNCTION {FUNCTION}()"
        for table in COLUMNS
    ),
)

# The bits of pg_trigger.tgtype, and the values of pg_trigger.tgenabled with which a trigger fires for a user.
EACH_ROW, BEFORE, INSERT, DELETE, UPDATE, TRUNCATE = 1, 2, 4, 8, 16, 32
UNLESS_REPLICA, ALWAYS = "O", "A"
CHANGES_NEW_ROWS = EACH_ROW | BEFORE | INSERT

TABLE = "SELECT c.* FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = %s AND relname = %s"
GUARD = f"""
    SELECT tgenabled AS enabled, prosrc AS body, lanname AS language,
        tgtype = {BEFORE | UPDATE | DELETE | TRUNCATE} AND tgattr = '' AND tgqual IS NULL
            AND proname = '{FUNCTION}' AND pronamespace = relnamespace AS is_as_made
    FROM ({TABLE}) t
    JOIN pg_trigger ON tgrelid = t.oid AND tgname = relname || '_guard'
    JOIN pg_proc p ON p.oid = tgfoid
    JOIN pg_language l ON l.oid = prolang
"""
# Each can hide, lose or swap rows with the guard in place. A statement on a parent fires only the parent's triggers.
WEAKNESSES = {
    "has a rule": "EXISTS (SELECT FROM pg_rewrite WHERE ev_class = t.oid)",
    "has row security": "relrowsecurity",
    "has a child table": "EXISTS (SELECT FROM pg_inherits WHERE inhparent = t.oid)",
    "has a parent table": "EXISTS (SELECT FROM pg_inherits WHERE inhrelid = t.oid)",
    "has a trigger that can change new rows": (
        f"EXISTS (SELECT FROM pg_trigger WHERE tgrelid = t.oid AND tgtype & {CHANGES_NEW_ROWS} = {CHANGES_NEW_ROWS})"
    ),
    "is unlogged, so a crash would empty it": "relpersistence <> 'p'",
}
REPLICAS = """
    SELECT coalesce('the role ' || rolname, 'every role') AS who
    FROM pg_db_role_setting LEFT JOIN pg_roles r ON r.oid = setrole, unnest(setconfig) AS setting
    WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
        AND lower(setting) = 'session_replication_role=replica'
    UNION SELECT 'this connection' WHERE current_setting('session_replication_role') = 'replica'
    ORDER BY 1
"""


def faults(cursor: Cursor[DictRow], schema: str) -> Iterator[str]:
    """The cursor is in a transaction that will be rolled back."""
    cursor.execute("SET LOCAL search_path = pg_catalog, pg_temp")  # so that no table can pose as the catalogue
    guards = {table: cursor.execute(GUARD, [schema, table]).fetchone() for table in COLUMNS}
    for table, guard in guards.items():
        if fault := _fault_of(guard):
            yield f"the guard {table}_guard {fault}"
        for weakness, condition in WEAKNESSES.items():
            if cursor.execute(f"SELECT 1 FROM ({TABLE}) t WHERE {condition}", [schema, table]).fetchone():
                yield f"the table {table} {weakness}"
    if any(guard and guard["enabled"] == UNLESS_REPLICA for guard in guards.values()):
        for row in cursor.execute(REPLICAS).fetchall():
            yield f"session_replication_role is replica for {row['who']}, so the guards do not fire"


def _fault_of(guard: DictRow | None) -> str:
    if not guard:
        return "is missing"
    if guard["enabled"] not in (UNLESS_REPLICA, ALWAYS):
        return "is disabled, or enabled only for replicas"
    if not guard["is_as_made"]:
        return "was altered: it has another timing, event, column, condition or function"
    if (guard["language"], guard["body"]) != ("plpgsql", BODY):
        return f"may refuse nothing: its function {FUNCTION} was replaced"
    return ""
