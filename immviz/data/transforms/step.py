"""A transform's input, and the helpers that all transforms share."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import polars as pl

from immviz.data.reader import named, row_count
from immviz.data.table import Table, find_name
from immviz.data.values.infer import Hints, type_column
from immviz.problems import cause_of, quoted, refuse
from immviz.spec.encoding import FieldType
from immviz.spec.transform import SortKey

_SUBQUERY = re.compile(r"\b(select|read_\w+)\b|\(\s*(from|with)\b|--|/\*|[$\\`]", re.IGNORECASE)
# Looked for inside quotes too, so that it doesn't depend on reading them as polars does.
_FILE_FUNCTION = re.compile(r"\bread_(csv|ipc|parquet|n?d?json)\b", re.IGNORECASE)
_QUOTED = re.compile(r"'(?:[^']|'')*'" + r'|"(?:[^"]|"")*"|`[^`]*`')
_QUOTED_OR_DECIMAL = re.compile(rf"{_QUOTED.pattern}|(?<![\w.])(\d+\.\d*|\.\d+)(?![\w.])")
_WIDER: dict[object, pl.DataType] = {pl.UInt64: pl.Int128()}
_WIDER |= dict.fromkeys((pl.Int8, pl.Int16, pl.Int32, pl.UInt8, pl.UInt16, pl.UInt32), pl.Int64())
_MAX_NESTING = 60
_T = TypeVar("_T")

MAX_ROWS = 100_000_000
"""The most rows that a step may multiply a table into."""
LINEAGE = "\x01source rows"
"""A column that lists each row's source rows. It is there only in queries for lineage."""


def temp_name(name: str) -> str:
    """A name for a working column, which won't be one of the user's."""
    return f"\x01{name}"


def with_floats(sql: str) -> str:
    """The SQL with 3.0 as 3.0e0. polars would take it for a decimal, and round a quotient to six places."""
    return _QUOTED_OR_DECIMAL.sub(lambda word: word[0] + ("e0" if word[1] else ""), sql)


def check_size(rows: int, fix: str, *path: str | int, limit: int = MAX_ROWS) -> None:
    if rows > limit:
        raise refuse(f"this would make {rows:,} rows, and the limit is {limit:,}. {fix}", *path)


def over(value: pl.Expr, groups: Sequence[str]) -> pl.Expr:
    return value.over([named(group) for group in groups]) if groups else value


def grouped(frame: pl.LazyFrame, groups: Sequence[str], columns: Sequence[pl.Expr]) -> pl.LazyFrame:
    """A row for each group, in order of first appearance."""
    return frame.group_by(map(named, groups), maintain_order=True).agg(columns) if groups else frame.select(columns)


def ordered(frame: pl.LazyFrame, keys: Sequence[tuple[str, bool]]) -> pl.LazyFrame:
    """A stable sort by each column, descending if its flag is set, with missing values as the least."""
    if not keys:
        return frame
    down = [is_descending for _, is_descending in keys]
    return frame.sort([named(name) for name, _ in keys], descending=down, nulls_last=down, maintain_order=True)


class NeedsColumnError(Exception):
    """A step uses a column of the source that has not been read and typed yet. Its argument is the column's name."""


@dataclass
class TransformCache:
    """What a step keeps between the times that its query is built."""

    lookup_table: Table | None = None
    """The table that a `lookup` reads."""
    results: dict[object, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    """Each is a sentence that follows the table's name."""


class TransformInput:
    """The rows as they reach a step, with access to their columns. Errors have paths relative to the step."""

    def __init__(self, frame: pl.LazyFrame, source: Table, unread: dict[str, str], cache: TransformCache) -> None:
        """`unread` has the columns that are null placeholders, each with the source's column that would fill it."""
        self.frame, self.source, self.unread, self.cache = frame, source, unread, cache
        self.schema = frame.collect_schema()
        self.tracks_lineage = self.schema.pop(LINEAGE, None) is not None

    def cached(self, key: object, work: Callable[[], _T]) -> _T:
        """The result of `work`, computed once: for what the query depends on, and takes a pass over the rows."""
        if key not in self.cache.results:
            self.cache.results[key] = work()
        return cast(_T, self.cache.results[key])

    @property
    def rows(self) -> int:
        return self.cached("rows", lambda: row_count(self.frame))

    def merged_lineage(self) -> list[pl.Expr]:
        """The aggregation that merges a group's source rows, in a list that is empty unless lineage is tracked."""
        rows = pl.col(LINEAGE).explode().drop_nulls().unique().sort().implode()
        return [rows] if self.tracks_lineage else []

    def name(self, field: str, *path: str | int) -> str:
        """The column that a field means. Raises NeedsColumnError if it has not been read yet."""
        name = find_name(field, self.schema.names(), self.source.label, *path)
        if name in self.unread and self.schema[name] == pl.Null:
            raise NeedsColumnError(self.unread[name])
        return name

    def sort_keys(self, keys: list[SortKey] | None) -> list[tuple[str, bool]]:
        return [(self.name(key.field, "sort", i), key.order == "descending") for i, key in enumerate(keys or ())]

    def names(self, fields: list[str], key: str) -> list[str]:
        return list(dict.fromkeys(self.name(field, key, index) for index, field in enumerate(fields)))

    def column(self, field: str, *path: str | int) -> pl.Expr:
        return named(self.name(field, *path))

    def numbers(self, field: str, *path: str | int) -> pl.Expr:
        name = self.name(field, *path)
        is_ready = self.schema[name].is_numeric() or self.schema[name] in (pl.Boolean, pl.Null)
        return (named(name) if is_ready else self._read_as("quantitative", name, *path)).cast(pl.Float64)

    def times(self, field: str, *path: str | int) -> pl.Expr:
        name = self.name(field, *path)
        if self.schema[name] == pl.Time:
            return pl.date(2012, 1, 1).dt.combine(named(name), "us")
        is_ready = self.schema[name].is_temporal() or self.schema[name] == pl.Null
        return (named(name) if is_ready else self._read_as("temporal", name, *path)).cast(pl.Datetime("us"))

    def _read_as(self, kind: FieldType, name: str, *path: str | int) -> pl.Expr:
        """A column converted, if all its values can be. JSON often holds numbers as text, and dates as numbers."""

        def convert() -> tuple[pl.Series, pl.Series]:
            given = self.frame.select(named(name).drop_nulls().unique(maintain_order=True)).collect().to_series()
            column = type_column(given, kind, Hints())
            fits = column.is_time if kind == "temporal" else column.is_number
            if len(given) and (not fits or column.series.null_count()):
                example = given.filter(column.series.is_null())[0] if fits else given[0]
                needs = "dates" if kind == "temporal" else "numbers"
                message = f"this needs {needs}, and {quoted(name)} holds values such as {quoted(example)}."
                raise refuse(f'{message} Pick another column, or set its type under "data.types".', *path)
            return given, column.series

        given, read = self.cached((kind, name), convert)
        if given.is_empty():
            return pl.when(named(name).is_not_null()).then(0)
        return named(name).replace_strict(given, read, default=None)

    def sql(self, text: str, *path: str | int) -> tuple[pl.LazyFrame, pl.Expr, list[str]]:
        """Parses SQL: the frame with aliases for inexactly spelled columns, the expression, and those aliases."""
        bare = _QUOTED.sub("''", text)
        # A subquery could read any file, through polars' table functions.
        if _SUBQUERY.search(bare) or _FILE_FUNCTION.search(text) or re.search(r"\\['\"]", text):
            raise refuse("this must be one SQL expression, with no subquery, comment or escape.", *path)
        if bare.count("(") > _MAX_NESTING * 10 or len(re.findall(r"[-+*/|<>=]|\b(?:and|or|not)\b", bare, re.I)) > 1000:
            raise refuse("this expression is too long. Split it into several steps.", *path)
        try:
            expression = pl.sql_expr(with_floats(text))
        except pl.exceptions.PolarsError as error:
            advice = "Put text in 'single' and odd names in \"double\" quotes."
            raise refuse(f"not a SQL expression: {cause_of(error)}. {advice}", *path) from None
        meant = {written: self.name(written, *path) for written in expression.meta.root_names()}
        aliases = {written: named(name) for written, name in meant.items() if written != name}
        frame = self.frame.with_columns(**aliases) if aliases else self.frame
        narrow = {written: self.schema[name] for written, name in meant.items() if self.schema[name] in _WIDER}
        if not (narrow and re.search(r"[-+*]", bare)):
            return frame, expression, list(aliases)
        # Arithmetic on narrow or unsigned integers would wrap round.
        result, wide = temp_name("result"), [named(name).cast(_WIDER[kind]) for name, kind in narrow.items()]
        restored = [named(name).cast(kind) for name, kind in narrow.items()]
        frame = frame.with_columns(wide).with_columns(expression.alias(result)).with_columns(restored)
        return frame, named(result), [*aliases, result]
