"""The log in PostgreSQL, through `eventsourcing`'s PostgreSQL recorders.

Nothing is kept in a session: no setting, lock or prepared statement. So a pooler can share one between transactions.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import psycopg
from eventsourcing.persistence import (
    AggregateRecorder,
    ApplicationRecorder,
    Notification,
    PersistenceError,
    StoredEvent,
    Subscription,
)
from eventsourcing.postgres import (
    PostgresAggregateRecorder,
    PostgresApplicationRecorder,
    PostgresDatastore,
    PostgresSubscription,
)
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import DictRow, dict_row, tuple_row
from psycopg.sql import SQL, Identifier
from psycopg.types.composite import register_composite

from ledger.model.refusal import Refusal
from ledger.store import packing, postgres_guards
from ledger.store.backend import COLUMNS, TOKENS, Busy, placing_in

LOCK_SECONDS = 600
CREATION_LOCK = 0x434C4C47  # any number, so long as every `init` takes the same
POLL_SECONDS = 0.2

# The recorder's own notification ids have gaps after a rollback. The log numbers its events itself, under the lock.
TABLES = (
    "ALTER TABLE stored_events ADD COLUMN leaf bytea NOT NULL, ALTER COLUMN notification_id DROP DEFAULT",
    "CREATE TABLE tree_nodes (height integer, place bigint, hash bytea NOT NULL, PRIMARY KEY (height, place))",
    "CREATE TABLE tree_heads (size bigint PRIMARY KEY, root bytea NOT NULL)",
    TOKENS,
    # Unlike events, snapshots are deleted, and the recorder's own settings would never let their space be used again.
    "ALTER TABLE snapshots RESET (autovacuum_vacuum_threshold, autovacuum_vacuum_scale_factor)",
    *postgres_guards.STATEMENTS,
)
COLUMN_TYPES = {
    "stored_events": ("bigint", "text", "bigint", "text", "bytea", "bytea"),
    "tree_nodes": ("integer", "bigint", "bytea"),
    "tree_heads": ("bigint", "bytea"),
}
# A commit waits for the disk, whatever the server's default. Only `remote_apply` promises more than `on`.
DURABLE = (
    "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') <> 'remote_apply'"
)
# A writer may delete snapshots, and so may lock them. This is the weakest mode that excludes itself: a stronger one
# would wait for locks that any reader can take. Release 1 locks the events against inserts, and then writes snapshots,
# so the events come first here too.
WRITERS_LOCK = "LOCK stored_events IN ROW EXCLUSIVE MODE; LOCK snapshots IN SHARE UPDATE EXCLUSIVE MODE"


class _Datastore(PostgresDatastore):
    """One connection, whose open transaction the recorders join. If lost, it is made again between transactions."""

    def __init__(self, url: str, name: str) -> None:
        super().__init__("", "", "", "", "", originator_id_type="text")
        cause = f"{name} is not a PostgreSQL URL; percent-encode any odd characters"
        try:
            self._settings: dict[str, Any] = {"connect_timeout": 10} | conninfo_to_dict(url)
        except psycopg.Error:  # its message would quote the URL
            raise Refusal("invalid", cause) from None
        host = str(self._settings.get("host", ""))
        ports = str(self._settings.get("port", "0"))
        if "@" in host or not ports.replace(",", "").isdigit():
            raise Refusal("invalid", cause)
        self._url, self._name = url, name
        self.in_transaction = False
        self.connection: psycopg.Connection[DictRow] | None = None

    @contextmanager
    def get_connection(self) -> Iterator[psycopg.Connection[DictRow]]:
        try:
            if not self.connection or (self.connection.closed and not self.in_transaction):
                self.connection = self._connect()
            yield self.connection
        except psycopg.errors.LockNotAvailable:
            raise Busy(self._name) from None
        except psycopg.Error as error:
            raise PersistenceError(self._explain(error)) from None

    def _connect(self) -> psycopg.Connection[DictRow]:
        connection = psycopg.connect(**self._settings, autocommit=True, row_factory=dict_row, prepare_threshold=None)
        connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED  # a writer must see what it waited for
        for info in self.psycopg_type_adapters.values():
            register_composite(info, connection)
        return connection

    def _explain(self, error: psycopg.Error) -> str:
        if isinstance(error, psycopg.errors.InsufficientPrivilege) and self.connection:
            role = self.connection.info.user
            return f"{error.diag.message_primary}: the role {role} lacks a grant; docs/postgresql.md lists them"
        password = self._settings.get("password")
        return str(error).replace(password, "***") if password else str(error)

    def another(self) -> "_Datastore":
        """The same database, by a connection of its own."""
        twin = _Datastore(self._url, self._name)
        twin.schema = self.schema
        return twin

    def copy(self, table: str, rows: Iterable[tuple[object, ...]]) -> None:
        statement = f"COPY {table} ({COLUMNS[table]}) FROM STDIN (FORMAT binary)".encode()
        with self.get_connection() as connection, connection.cursor().copy(statement) as copy:
            copy.set_types(COLUMN_TYPES[table])
            for row in rows:
                copy.write_row(row)

    def disconnect(self) -> None:
        if self.connection:
            self.connection.close()


class _Recorder(PostgresApplicationRecorder):
    """It writes by COPY, which takes a quarter of the stock recorder's time, and keeps each event's hash."""

    datastore: _Datastore

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> Sequence[int]:
        seqs, leaves = placing_in(kwargs)
        rows = (
            (seq, each.originator_id, each.originator_version, each.topic, each.state, leaf)
            for seq, each, leaf in zip(seqs, stored_events, leaves, strict=True)
        )
        self.datastore.copy("stored_events", rows)
        with self.datastore.cursor() as cursor:
            self._notify_channel(cursor)  # PostgreSQL sends it once, when the load commits
        return seqs

    def select_events(self, *arguments: Any, **options: Any) -> Sequence[StoredEvent]:
        return packing.unpacked_events(super().select_events(*arguments, **options))

    def select_notifications(self, *arguments: Any, **options: Any) -> Sequence[Notification]:
        return packing.unpacked_events(super().select_notifications(*arguments, **options))

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> Subscription[ApplicationRecorder]:
        return _Subscription(self.datastore, gt, topics)


class _Subscription(PostgresSubscription):
    """Each of its two threads has a connection of its own. On the writer's, it would see loads not yet committed."""

    def __init__(self, datastore: _Datastore, gt: int | None, topics: Sequence[str]) -> None:
        self._reading = datastore.another()
        self._listening = datastore.another()
        super().__init__(_Recorder(self._reading), gt, topics)

    def _loop_on_pull(self) -> None:
        try:
            super()._loop_on_pull()
        finally:
            self._reading.disconnect()

    def _listen(self) -> None:
        try:
            with self._listening.get_connection() as connection:
                if listens := _can_listen(connection):
                    connection.execute(SQL("LISTEN {}").format(Identifier(self._recorder.channel_name)))
                self._has_been_notified.set()  # a load may have committed since the first look
                while not self._has_been_stopped:
                    if list(connection.notifies(timeout=POLL_SECONDS, stop_after=1)) or not listens:
                        self._has_been_notified.set()
        except PersistenceError as error:
            self._thread_error = self._thread_error or error
            self.stop()
        finally:
            self._listening.disconnect()


def _can_listen(connection: psycopg.Connection[DictRow]) -> bool:
    """Not on a replica, nor through a pooler, which gives its client a process id that is not the server's."""
    statement = "SELECT 1 WHERE pg_backend_pid() = %s AND NOT pg_is_in_recovery()"
    return bool(connection.execute(statement, [connection.info.backend_pid]).fetchone())


@lru_cache(maxsize=128)
def _numbered(statement: str) -> bytes:
    """With the server's own placeholders. psycopg would parse a long statement again on every call."""
    first, *others = statement.split("?")
    return "".join([first, *(f"${number}{text}" for number, text in enumerate(others, 1))]).encode()


class PostgresBackend:
    def __init__(self, url: str, name: str, *, create: bool = False) -> None:
        self.name, self._datastore = name, _Datastore(url, name)
        self._may_be_empty = create
        self._datastore.schema = self.sql("SELECT coalesce(current_schema(), 'public')")[0][0]
        self.lock_seconds: float = LOCK_SECONDS
        self._event_recorder = _Recorder(self._datastore)
        self._snapshot_recorder = PostgresAggregateRecorder(self._datastore, events_table_name="snapshots")
        self.events: ApplicationRecorder = self._event_recorder
        self.snapshots: AggregateRecorder = self._snapshot_recorder

    def create(self) -> None:
        """The recorders' own statements, but in one transaction with the ledger's first events."""
        stock = (*self._event_recorder.sql_create_statements, *self._snapshot_recorder.sql_create_statements)
        distinct = dict.fromkeys(each.as_string() for each in stock)
        wanted = [each for each in distinct if "FUNCTION" not in each]
        for statement in (*wanted, *TABLES):
            self.sql(statement.replace(" IF NOT EXISTS", ""))
        self._datastore.register_type_adapters()

    def exists(self) -> bool:
        schemas = dict(
            self.sql("SELECT schemaname, schemaname = current_schema() FROM pg_tables WHERE tablename = 'tree_heads'")
        )
        if any(schemas.values()):
            return True
        if schemas and not self._may_be_empty:
            advice = "the role needs USAGE on it, and must have it first in its search_path"
            raise Refusal("unreadable", f"{self.name} has its ledger in the schema {' or '.join(schemas)}: {advice}")
        return False

    @contextmanager
    def writing(self) -> Iterator[None]:
        """A table lock makes writers take turns on the head of the whole log; readers go on."""
        datastore = self._datastore
        if datastore.in_transaction:
            yield
            return
        is_new = self._may_be_empty and not self.exists()
        lock = f"SELECT pg_advisory_xact_lock({CREATION_LOCK})" if is_new else WRITERS_LOCK
        with datastore.get_connection() as connection, connection.transaction():
            datastore.in_transaction = True
            try:
                self.sql(f"SET LOCAL lock_timeout = {self.lock_seconds * 1000:.0f}; {DURABLE}; {lock}")
                yield
            finally:
                datastore.in_transaction = False

    @contextmanager
    def connected(self) -> Iterator[None]:
        """A pooler keeps a client's connection for the length of a transaction."""
        with self._datastore.get_connection() as connection, connection.transaction():
            yield

    def sql(self, statement: str, parameters: Sequence[object] = ()) -> list[Any]:
        with (
            self._datastore.get_connection() as connection,
            psycopg.RawCursor(connection, row_factory=tuple_row) as cursor,
        ):
            cursor.execute(_numbered(statement), parameters or None, binary=bool(parameters))
            return cursor.fetchall() if cursor.description else []

    def insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        if rows:
            self._datastore.copy(table, rows)

    def faults(self) -> Iterator[str]:
        with self._datastore.transaction() as cursor:
            yield from postgres_guards.faults(cursor, self._datastore.schema)

    def close(self) -> None:
        self._datastore.disconnect()
