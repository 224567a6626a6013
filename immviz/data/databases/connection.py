"""Resolves `data.connection` to a database file or URL.

A secret is only ever part of a whole URL held in an environment variable. The host then comes from that variable
too, so no spec can choose where the secret goes.
"""

import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

from immviz.problems import listed, printable, quoted, refuse

_VARIABLE = re.compile(r"\$\{(\w+)\}|\$(\w+)|env:(\w+)", re.ASCII)
_DOLLAR = re.compile(r"\$(?![/\\])")  # but not the one that ends the name of a hidden share, as in \\host\c$\
_FILE_URL = re.compile(r"(sqlite|duckdb)://(?:/(?=.)|(?!/))(.*)")
_descriptors: dict[tuple[int, int], int] = {}
# The SQL dialect and the default port of each scheme.
_SERVERS = {
    "postgresql": ("postgres", 5432),
    "postgres": ("postgres", 5432),
    "redshift": ("redshift", 5439),
    "mysql": ("mysql", 3306),
    "mssql": ("tsql", 1433),
    "oracle": ("oracle", 1521),
    "clickhouse": ("clickhouse", 8123),
    "trino": ("trino", 8080),
    "trino+http": ("trino", 8080),
    "trino+https": ("trino", 443),
    "bigquery": ("bigquery", 0),
    "sc": ("spark", 15002),
}
# Their drivers pick up credentials from the environment by themselves, and would offer them to any host.
_ONLY_FROM_A_VARIABLE = ("oracle", "bigquery", "spark")
_HARMLESS_OPTIONS = {"sslmode", "encrypt"}
_USE_A_VARIABLE = 'Put the whole URL in an environment variable, and write connection: "${ITS_NAME}".'
CLOSE_IT = "Close that connection, as with `connection.close()` in a notebook, or query a copy of the file."


@dataclass(frozen=True, repr=False)
class Connection:
    dialect: str
    target: str
    """A URL, or a file's path. It may hold secrets."""
    label: str
    port: int = 0

    def redacted(self, text: str) -> str:
        """The text on one short line, with the URL and any secret in it replaced by `***`."""
        secrets = [self.target]
        if "://" in self.target:
            authority = self.target.partition("://")[2].rpartition("@")[0]
            user, _, password = authority.partition(":")
            secrets += [password, user, *re.findall(r"[?&;]\w+=([^&;]{4,})", self.target)]
        for secret in sorted({*secrets, *map(unquote, secrets)} - {""}, key=len, reverse=True):
            text = text.replace(secret, "***")
        return printable(" ".join(text.split())[:400])


def database_file(text: str, folder: Path) -> Path | None:
    if file_url := _FILE_URL.fullmatch(text):
        return folder / file_url[2] if file_url[2] not in ("", ":memory:") else None
    return None if "://" in text or _DOLLAR.search(text) or _VARIABLE.fullmatch(text) else folder / text


def resolve_connection(text: str, folder: Path) -> Connection:
    """The database that `text` names. Raises InputError if it is unknown, or the spec itself holds credentials."""
    variable = _VARIABLE.fullmatch(text.strip())
    if variable:
        name = variable[variable.lastindex or 1]
        text, label = os.environ.get(name, "").strip(), f"the database in ${name}"
        if "://" not in text:
            state = "holds no database URL" if text else "is not set"
            raise refuse(f"${name} {state}. Set it to one such as postgresql://user:password@host/name.", "connection")
    elif _DOLLAR.search(text):
        message = "a variable can't be part of a URL, or a spec could send it anywhere."
        raise refuse(f"{message} {_USE_A_VARIABLE}", "connection")
    if "://" not in text or _FILE_URL.fullmatch(text):
        return _file_connection(text, folder, bool(variable))
    try:
        parts = urlsplit(text)
        dialect, default_port = _SERVERS[parts.scheme]
        port = parts.port or default_port
    except (KeyError, ValueError):
        schemes = listed(["sqlite", "duckdb", *_SERVERS], 20)
        raise refuse(f"this is not a URL of a known database. It starts with one of {schemes}.", "connection") from None
    if not variable:
        options = {key for key, _ in parse_qsl(parts.query, keep_blank_values=True)}
        if parts.password is not None or options - _HARMLESS_OPTIONS or dialect in _ONLY_FROM_A_VARIABLE:
            message = "this URL may carry credentials, which don't belong in a spec."
            raise refuse(f"{message} {_USE_A_VARIABLE}", "connection")
        label = f"the database at {printable(parts.hostname or '')}"
    return Connection(dialect, text, label, port)


def _first_bytes(path: Path) -> bytes:
    """The start of a database file, read without releasing the locks that the user's own connection has on it."""
    if sys.platform == "win32":
        with path.open("rb") as file:
            return file.read(16)
    # POSIX drops all of a process's locks on a file when any descriptor of it is closed, so this one never is.
    status = path.stat()
    if (identity := (status.st_dev, status.st_ino)) not in _descriptors:
        _descriptors[identity] = os.open(path, os.O_RDONLY)
    return os.pread(_descriptors[identity], 16, 0)


def _file_connection(text: str, folder: Path, is_secret: bool) -> Connection:
    path = database_file(text, folder)
    if path is None:
        return Connection(text[:6], ":memory:", "the in-memory database")
    label = "the database file" if is_secret else quoted(path.name)
    if not path.is_file():
        raise refuse(f"{label} doesn't exist. Check the path, which is relative to the spec.", "connection")
    try:
        start = _first_bytes(path)
    except PermissionError:  # which is all that Windows says of a file that DuckDB holds
        message = f"{label} is held open by another connection, or you have no permission to read it."
        raise refuse(f"{message} {CLOSE_IT}", "connection") from None
    if not (start.startswith(b"SQLite format 3") or start[8:12] == b"DUCK"):
        raise refuse(f"{label} is neither a SQLite nor a DuckDB file. For a table, use data.url.", "connection")
    return Connection("sqlite" if start.startswith(b"SQLite") else "duckdb", str(path.resolve()), label)
