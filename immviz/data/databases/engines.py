"""Runs a query in a database, through its driver."""

import os
import re
import socket
from contextlib import closing
from functools import partial
from pathlib import Path
from sqlite3 import SQLITE_DENY, SQLITE_FUNCTION, SQLITE_OK, SQLITE_READ, SQLITE_RECURSIVE, SQLITE_SELECT, connect
from urllib.parse import quote, urlsplit

import polars as pl

from immviz.data.databases.connection import CLOSE_IT, Connection, resolve_connection
from immviz.data.databases.interrupting import interruptible
from immviz.data.databases.read_only import checked_query
from immviz.data.formats.arrays import typed_reader
from immviz.data.formats.json_rows import frame_of
from immviz.data.reader import Reader, unique_names
from immviz.data.values.infer import text_hints
from immviz.problems import InputError, MachineError, missing_extra, refuse
from immviz.spec.source import Data

_CONNECT_SECONDS = 10
_SQLITE_READS = (SQLITE_SELECT, SQLITE_READ, SQLITE_FUNCTION, SQLITE_RECURSIVE)
# A connection pooler refuses options at start-up, and would pass a session's setting on to its other clients.
# The savepoint fails unless the transaction has really begun.
_READ_ONLY = {"postgres": ["BEGIN READ ONLY", "SAVEPOINT immviz"], "mysql": ["SET SESSION TRANSACTION READ ONLY"]}
# Until then, a busy pooler may send each step of the driver's prepared statements to another server connection.
_LOST_BY_POOLER = re.compile(r'prepared statement "s\d+"|SAVEPOINT can only be used')
_POOLER_TRIES = 20
# SQLite's words; then DuckDB's on POSIX, on Windows (where part is in the user's language) and inside one process.
_IN_USE = re.compile(
    "database is locked|Could not set lock on file|File is already open in|being used by another process"
    "|same database file with a different configuration|Unique file handle conflict"
)
_HOLDER = re.compile(r"(?:held|open) in\s+(?:.*[/\\])?(.+? \(PID \d+\))")


def open_query(data: Data, folder: Path) -> Reader:
    assert data.sql is not None and data.connection is not None
    connection = resolve_connection(data.connection, folder)
    query = checked_query(data.sql, connection.dialect)
    try:
        if connection.dialect == "sqlite":  # its columns have no fixed types, and its dates are text
            return Reader(_sqlite(connection, query).lazy(), text_hints(data.format))
        if connection.dialect == "duckdb":
            table = _duckdb(connection, query, folder)
        else:
            _check_reachable(connection)
            table = _spark(connection, query) if connection.dialect == "spark" else _connectorx(connection, query)
        frame = pl.DataFrame(table.rename_columns(unique_names(table.column_names)))  # type: ignore[attr-defined]
        return typed_reader(frame.lazy(), data, connection.label)
    except ImportError:
        raise missing_extra("this database", "spark" if connection.dialect == "spark" else "sql") from None
    except (InputError, MachineError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # every driver has its own, and a Rust panic is no Exception
        failure = _failure(connection, str(error))
    # Raised out here, so that not even --debug prints the driver's own message.
    raise failure


def _failure(connection: Connection, said: str) -> InputError:
    """The error for what a driver said, with the fix if the query is not at fault."""
    if connection.dialect in ("sqlite", "duckdb") and _IN_USE.search(said):
        holder = connection.redacted(found[1]) if (found := _HOLDER.search(said)) else "another connection"
        return refuse(f"{connection.label} is held open by {holder}. {CLOSE_IT}", "connection")
    if _LOST_BY_POOLER.search(said):
        message = f"{connection.label} is behind a pooler that lost track of the query."
        return refuse(
            f"{message} Try again, use session pooling, or set PgBouncer's max_prepared_statements.", "connection"
        )
    return refuse(f"{connection.label} refused the query: {connection.redacted(said).rstrip('.')}.", "sql")


def _sqlite(connection: Connection, query: str) -> pl.DataFrame:
    # Even the slashes are escaped, or SQLite would take the server in a UNC path for a host, and refuse it.
    address = f"file:{quote(os.fsencode(connection.target), safe='')}?mode=ro"
    with closing(connect(address, uri=True, check_same_thread=False)) as database:
        database.set_authorizer(lambda action, *_: SQLITE_OK if action in _SQLITE_READS else SQLITE_DENY)
        cursor = database.cursor()
        rows = interruptible(lambda: cursor.execute(query).fetchall(), database.interrupt)
        names = unique_names([column[0] for column in cursor.description])
        columns = list(zip(*rows, strict=True)) or [()] * len(names)
    return frame_of(dict(zip(names, map(list, columns), strict=True)))


def _duckdb(connection: Connection, query: str, folder: Path) -> object:
    import duckdb

    settings: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
    with duckdb.connect(connection.target, read_only=connection.target != ":memory:", config=settings) as database:
        # Files beside the spec can be queried; the network and the rest of the disk can't.
        database.execute("SET allowed_directories = [?]", [f"{folder.resolve()}{os.sep}"])
        database.execute("SET file_search_path = ?", [str(folder.resolve())])
        database.execute("SET enable_external_access = false; SET lock_configuration = true")
        return interruptible(lambda: database.sql(query).to_arrow_table(), database.interrupt)


def _check_reachable(connection: Connection) -> None:
    """Fails early if the host is unreachable. Drivers retry for a long time, and then say little."""
    host = urlsplit(connection.target).hostname
    if host and connection.port and "%" not in host:
        try:
            socket.create_connection((host, connection.port), _CONNECT_SECONDS).close()
        except OSError as error:
            message = f"{connection.label} can't be reached: {error.strerror or 'timed out'}. Check its host and port."
            raise refuse(message, "connection") from None


def _connectorx(connection: Connection, query: str) -> object:
    os.environ.setdefault("RUST_LOG", "off")  # its log goes to stderr, unredacted
    import connectorx

    options = {"return_type": "arrow", "pre_execution_query": _READ_ONLY.get(connection.dialect)}
    read = partial(interruptible, partial(connectorx.read_sql, connection.target, query, **options))
    for _ in range(_POOLER_TRIES - 1):
        try:
            return read()
        except RuntimeError as error:
            if not _LOST_BY_POOLER.search(str(error)):
                raise
    return read()


def _spark(connection: Connection, query: str) -> object:
    from pyspark.sql.connect.session import SparkSession

    session = SparkSession.builder.remote(connection.target).create()
    try:
        return session.sql(query).toArrow()
    finally:
        session.stop()
