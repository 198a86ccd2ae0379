"""The log in PostgreSQL, through `eventsourcing`'s PostgreSQL recorders."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg
from eventsourcing.persistence import AggregateRecorder, PersistenceError
from eventsourcing.postgres import PostgresAggregateRecorder, PostgresApplicationRecorder, PostgresDatastore
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import DictRow, dict_row, tuple_row
from psycopg.types.composite import register_composite

from ledger.model.refusal import Refusal
from ledger.store.backend import COLUMNS, TOKENS

LOCK_SECONDS = 600
CREATION_LOCK = 0x434C4C47  # any number, so long as every `init` takes the same

# The recorder's own notification ids have gaps after a rollback. The log numbers its events itself, under the lock.
TABLES = (
    "ALTER TABLE stored_events ADD COLUMN leaf bytea NOT NULL, ALTER COLUMN notification_id DROP DEFAULT",
    "CREATE TABLE tree_nodes (height integer, place bigint, hash bytea NOT NULL, PRIMARY KEY (height, place))",
    "CREATE TABLE tree_heads (size bigint PRIMARY KEY, root bytea NOT NULL)",
    TOKENS,
    "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS"
    " $$ BEGIN RAISE EXCEPTION 'the ledger is append-only'; END $$",
    *(
        f"CREATE TRIGGER {table}_guard BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} EXECUTE FUNCTION refuse_change()"
        for table in COLUMNS
    ),
)


class _Datastore(PostgresDatastore):
    """One connection, whose open transaction the recorders join. If lost, it is made again between transactions."""

    def __init__(self, url: str, name: str) -> None:
        super().__init__("", "", "", "", "", originator_id_type="text", lock_timeout=LOCK_SECONDS)
        try:
            self._settings: dict[str, Any] = {"connect_timeout": 10} | conninfo_to_dict(url)
        except psycopg.Error:  # its message would quote the URL
            raise Refusal("invalid", f"{name} is not a PostgreSQL URL; percent-encode any odd characters") from None
        if (
            "@" in str(self._settings.get("host", ""))
            or not str(self._settings.get("port", "0")).replace(",", "").isdigit()
        ):
            raise Refusal("invalid", f"{name} is not a PostgreSQL URL; percent-encode any odd characters")
        self.in_transaction = False
        self.connection: psycopg.Connection[DictRow] | None = None

    @contextmanager
    def get_connection(self) -> Iterator[psycopg.Connection[DictRow]]:
        try:
            if not self.connection or (self.connection.closed and not self.in_transaction):
                self.connection = psycopg.connect(**self._settings, autocommit=True, row_factory=dict_row)
                self.connection.execute(
                    "SET synchronous_commit = on; SET default_transaction_isolation = 'read committed'"
                )
                for info in self.psycopg_type_adapters.values():
                    register_composite(info, self.connection)
            yield self.connection
        except psycopg.Error as error:
            password = self._settings.get("password")
            raise PersistenceError(str(error).replace(password, "***") if password else str(error)) from None


class PostgresBackend:
    def __init__(self, url: str, name: str) -> None:
        self.name, self._datastore = name, _Datastore(url, name)
        self._datastore.schema = self.sql("SELECT coalesce(current_schema(), 'public')")[0][0]
        self._recorders = (
            PostgresApplicationRecorder(self._datastore),
            PostgresAggregateRecorder(self._datastore, events_table_name="snapshots"),
        )
        self.events: AggregateRecorder = self._recorders[0]
        self.snapshots: AggregateRecorder = self._recorders[1]

    def create(self) -> None:
        """The recorders' own statements, but in one transaction with the ledger's first events."""
        statements = {each.as_string(): None for recorder in self._recorders for each in recorder.sql_create_statements}
        for statement in (*(each for each in statements if "FUNCTION" not in each), *TABLES):
            self.sql(statement.replace(" IF NOT EXISTS", ""))
        self._datastore.register_type_adapters()

    def exists(self) -> bool:
        return bool(
            self.sql("SELECT 1 FROM pg_tables WHERE tablename = 'tree_heads' AND schemaname = current_schema()")
        )

    @contextmanager
    def writing(self) -> Iterator[None]:
        """The recorder's table lock makes writers take turns on the head of the whole log; readers go on."""
        datastore = self._datastore
        if datastore.in_transaction:
            yield
            return
        exists = self.exists()
        with datastore.get_connection() as connection, connection.transaction():
            datastore.in_transaction = True
            try:
                for statement in self._recorders[0].lock_table_statements if exists else ():
                    connection.execute(statement)
                if not exists:
                    self.sql("SELECT pg_advisory_xact_lock(?)", [CREATION_LOCK])
                yield
            finally:
                datastore.in_transaction = False

    def sql(self, statement: str, parameters: Sequence[object] = ()) -> list[Any]:
        with self._datastore.get_connection() as connection, connection.cursor(row_factory=tuple_row) as cursor:
            cursor.execute(
                statement.replace("?", "%s").encode(),
                parameters or None,
                binary=bool(parameters),
                prepare=None if len(parameters) < 10 else False,
            )
            return cursor.fetchall() if cursor.description else []

    def insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        if rows:
            with (
                self._datastore.get_connection() as connection,
                connection.cursor().copy(f"COPY {table} ({COLUMNS[table]}) FROM STDIN".encode()) as copy,
            ):
                for row in rows:
                    copy.write_row(row)

    def faults(self) -> Iterator[str]:
        found = self.sql("SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D' AND pg_table_is_visible(tgrelid)")
        if missing := [f"{table}_guard" for table in COLUMNS if (f"{table}_guard",) not in found]:
            yield f"the guards against change were removed or disabled: {', '.join(missing)}"

    def close(self) -> None:
        if self._datastore.connection:
            self._datastore.connection.close()
