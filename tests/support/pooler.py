"""A real PgBouncer on loopback, in transaction mode, in front of one database of the tests' server."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

import pytest
from postgres import AS_USER, PASSWORD
from psycopg.conninfo import conninfo_to_dict

PGBOUNCER = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
needs_pgbouncer = pytest.mark.skipif(not PGBOUNCER and not os.environ.get("CI"), reason="PgBouncer is not installed")

SETTINGS = """
[databases]
{database} = host={folder} port=5432
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = plain
auth_file = users.txt
pool_mode = transaction
default_pool_size = {size}
min_pool_size = {size}
; A client then gets another server connection each time, where it would otherwise often get the same.
server_round_robin = 1
query_wait_timeout = 30
"""


@contextmanager
def pooled(server, url, size=2):
    """The URL of the same database through a pool of `size` server connections."""
    folder, database = server.folder, conninfo_to_dict(url)["dbname"]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (folder / "users.txt").write_text(f'"ledger" "{PASSWORD}"\n')
    (folder / "pooler.ini").write_text(SETTINGS.format(database=database, folder=folder, port=port, size=size))
    log = folder / "pooler.log"
    with (
        log.open("w") as output,
        subprocess.Popen([PGBOUNCER, "pooler.ini"], cwd=folder, user=AS_USER, stderr=output) as process,
    ):
        try:
            while "process up" not in log.read_text():
                assert process.poll() is None, log.read_text()
                time.sleep(0.02)
            yield f"postgresql://ledger:{PASSWORD}@127.0.0.1:{port}/{database}"
        finally:
            process.kill()
