"""What every transform works with."""

import re

import polars as pl

from immviz.data.reader import named
from immviz.data.table import Table, find_name
from immviz.problems import printable, quoted, refuse

_QUOTED = re.compile(r"'(?:[^']|'')*'" + r'|"(?:[^"]|"")*"|`[^`]*`')
_MAX_NESTING = 60


class NeedsColumnError(Exception):
    """A step uses a column of the source that has not been read and typed yet."""

    def __init__(self, name: str) -> None:
        self.name = name


class Step:
    """The rows as they reach a step. Errors have paths relative to it."""

    def __init__(self, frame: pl.LazyFrame, source: Table, unread: set[str]) -> None:
        self.frame, self.source = frame, source
        self.schema = frame.collect_schema()
        self._unread = unread

    def name(self, field: str, *path: str | int) -> str:
        name = find_name(field, self.schema.names(), self.source.label, *path)
        if name in self._unread and self.schema[name] == pl.Null:
            raise NeedsColumnError(name)
        return name

    def names(self, fields: list[str], key: str) -> list[str]:
        return list(dict.fromkeys(self.name(field, key, index) for index, field in enumerate(fields)))

    def column(self, field: str, *path: str | int) -> pl.Expr:
        return named(self.name(field, *path))

    def numbers(self, field: str, *path: str | int) -> pl.Expr:
        dtype = self.schema[self.name(field, *path)]
        if not (dtype.is_numeric() or dtype == pl.Boolean):
            fix = 'Pick another, or set its type under "data.types".'
            raise refuse(f"this needs numbers, and {quoted(field)} has none. {fix}", *path)
        return self.column(field).cast(pl.Float64)

    def sql(self, text: str, *path: str | int) -> tuple[pl.LazyFrame, pl.Expr, list[str]]:
        """The expression, the rows with any column that it spells differently added, and those columns' names."""
        bare = _QUOTED.sub("''", text)
        # A subquery could read any file, through polars' table functions.
        if re.search(r"\b(select|read_\w+)\b|--|/\*|\$|\\", bare, re.IGNORECASE) or re.search(r"\\['\"]", text):
            raise refuse("this must be one SQL expression, with no subquery, comment or escape.", *path)
        if bare.count("(") > _MAX_NESTING * 10 or len(re.findall(r"[-+*/|<>=]|\b(?:and|or|not)\b", bare, re.I)) > 1000:
            raise refuse("this expression is too long. Split it into several steps.", *path)
        try:
            expression = pl.sql_expr(text)
        except pl.exceptions.PolarsError as error:
            cause = printable(str(error).split("\n")[0][:200])
            raise refuse(
                f"not a SQL expression: {cause}. Put text in 'single' and odd names in \"double\" quotes.", *path
            ) from None
        meant = {written: self.name(written, *path) for written in expression.meta.root_names()}
        aliases = {written: named(name) for written, name in meant.items() if written != name}
        return self.frame.with_columns(**aliases) if aliases else self.frame, expression, list(aliases)
