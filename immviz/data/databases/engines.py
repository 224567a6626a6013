"""Runs a query in a database, through its driver."""

import os
import socket
from contextlib import closing
from pathlib import Path
from sqlite3 import SQLITE_DENY, SQLITE_FUNCTION, SQLITE_OK, SQLITE_READ, SQLITE_RECURSIVE, SQLITE_SELECT, connect
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

import polars as pl

from immviz.data.databases.connection import Connection, resolve_connection
from immviz.data.databases.read_only import checked_query
from immviz.data.formats.arrays import typed_reader
from immviz.data.formats.json_rows import frame_of
from immviz.data.reader import Reader, unique_names
from immviz.data.values.infer import text_hints
from immviz.problems import InputError, MachineError, missing_extra, refuse
from immviz.spec.source import Data

_CONNECT_SECONDS = 10
_SQLITE_READS = (SQLITE_SELECT, SQLITE_READ, SQLITE_FUNCTION, SQLITE_RECURSIVE)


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
        failure = connection.redacted(str(error)).rstrip(".")
    # Raised out here, so that not even --debug prints the driver's own message.
    raise refuse(f"{connection.label} refused the query: {failure}.", "sql")


def _sqlite(connection: Connection, query: str) -> pl.DataFrame:
    address = connection.target if connection.target == ":memory:" else f"{Path(connection.target).as_uri()}?mode=ro"
    with closing(connect(address, uri=True)) as database:
        database.set_authorizer(lambda action, *_: SQLITE_OK if action in _SQLITE_READS else SQLITE_DENY)
        cursor = database.execute(query)
        names = unique_names([column[0] for column in cursor.description])
        columns = list(zip(*cursor.fetchall(), strict=True)) or [()] * len(names)
    return frame_of(dict(zip(names, map(list, columns), strict=True)))


def _duckdb(connection: Connection, query: str, folder: Path) -> object:
    import duckdb

    settings: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
    with duckdb.connect(connection.target, read_only=connection.target != ":memory:", config=settings) as database:
        # Files beside the spec can be queried; the network and the rest of the disk can't.
        database.execute("SET allowed_directories = [?]", [f"{folder.resolve()}{os.sep}"])
        database.execute("SET file_search_path = ?", [str(folder.resolve())])
        database.execute("SET enable_external_access = false; SET lock_configuration = true")
        return database.sql(query).to_arrow_table()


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

    url = connection.target
    if connection.dialect == "postgres":
        parts = urlsplit(url)
        options = dict(parse_qsl(parts.query))
        options["options"] = f"{options.get('options', '')} -c default_transaction_read_only=on".strip()
        url = parts._replace(query=urlencode(options, quote_via=quote)).geturl()
    before = "SET SESSION TRANSACTION READ ONLY" if connection.dialect == "mysql" else None
    return connectorx.read_sql(url, query, return_type="arrow", pre_execution_query=before)


def _spark(connection: Connection, query: str) -> object:
    from pyspark.sql.connect.session import SparkSession

    session = SparkSession.builder.remote(connection.target).create()
    try:
        return session.sql(query).toArrow()
    finally:
        session.stop()
