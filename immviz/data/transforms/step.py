"""A transform's input, and the helpers that all transforms share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import polars as pl
from pydantic import Field

from immviz.data.clock import zone_of
from immviz.data.names import escaped, is_text_name, named, text_name, unescaped
from immviz.data.reader import row_count
from immviz.data.table import Table, find_name
from immviz.data.values.infer import Hints, type_column
from immviz.problems import quoted, refuse
from immviz.spec.encoding import FieldType
from immviz.spec.transform import SortKey, Transform

_T = TypeVar("_T")

MAX_ROWS = 100_000_000
"""The most rows that a step may multiply a table into."""
LINEAGE = "\x01source rows"
"""A column that lists each row's source rows. It is there only in queries for lineage."""


def temp_name(name: str) -> str:
    """A name for a working column, which won't be one of the user's."""
    return f"\x01{name}"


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


class NeedsTextError(Exception):
    """A step tells rows apart by a column, and needs its original text. Its argument is the name."""


class ChannelStep(Transform):
    """A step that the compiler writes for a layer's channels."""

    measures: list[str] = Field(default_factory=list)
    """The columns that it groups by value and not by text, since the layer shows them as numbers or times."""


@dataclass
class TransformCache:
    """What a step keeps between the times that its query is built."""

    lookup_table: Table | None = None
    """The table that a `lookup` reads."""
    results: dict[object, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    """Each is a sentence that follows the table's name."""
    measured: set[str] = field(default_factory=set)
    """The columns that the step has used as numbers or times."""
    durations: set[str] = field(default_factory=set)
    """The columns of durations that the step has copied from a lookup, or turned into seconds."""


class TransformInput:
    """The rows as they reach a step, with access to their columns. Errors have paths relative to the step."""

    def __init__(
        self, frame: pl.LazyFrame, source: Table, unread: dict[str, str], wanted_texts: set[str], cache: TransformCache
    ) -> None:
        """`unread` has the columns that are null placeholders, each with the source's column that would fill it.
        `wanted_texts` has the columns whose original text is carried beside them, if they need it."""
        self.frame, self.source, self.unread, self.cache = frame, source, unread, cache
        self.wanted_texts = wanted_texts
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
        names = [unescaped(name) for name in self.schema if not is_text_name(name)]
        name = escaped(find_name(field, names, self.source.label, *path))
        if name in self.unread and self.schema[name] == pl.Null:
            raise NeedsColumnError(self.unread[name])
        return name

    def as_written(self, name: str) -> str:
        """The column to match or group the rows of column `name` by: the one with its original text, or itself."""
        if unescaped(name) not in self.wanted_texts:
            raise NeedsTextError(unescaped(name))
        return text_name(name) if text_name(name) in self.schema else name

    def with_texts(self, names: Sequence[str], spec: Transform) -> list[str]:
        """The columns to group by, so that 1.1 and 1.10 are two groups, and each has both its number and its text."""
        measures = spec.measures if isinstance(spec, ChannelStep) else ()
        return list(dict.fromkeys([*names, *(self.as_written(n) for n in names if unescaped(n) not in measures)]))

    def groups(self, spec: Transform) -> list[str]:
        return self.with_texts(self.names(spec.groupby, "groupby"), spec)

    def sort_keys(self, keys: list[SortKey] | None) -> list[tuple[str, bool]]:
        return [(self.name(key.field, "sort", i), key.order == "descending") for i, key in enumerate(keys or ())]

    def names(self, fields: list[str], key: str) -> list[str]:
        return list(dict.fromkeys(self.name(field, key, index) for index, field in enumerate(fields)))

    def column(self, field: str, *path: str | int) -> pl.Expr:
        return named(self.name(field, *path))

    def numbers(self, field: str, *path: str | int) -> pl.Expr:
        name = self.name(field, *path)
        self.cache.measured.add(unescaped(name))
        if self.schema[name] == pl.Duration:
            self.cache.durations.add(unescaped(name))
        is_ready = self.schema[name].is_numeric() or self.schema[name] in (pl.Boolean, pl.Null)
        return (named(name) if is_ready else self._read_as("quantitative", name, *path)).cast(pl.Float64)

    def times(self, field: str, *path: str | int) -> pl.Expr:
        """A column as local dates and times, with no zone."""
        name = self.name(field, *path)
        self.cache.measured.add(unescaped(name))
        if zone_of(self.schema[name]):
            return named(name).dt.replace_time_zone(None).cast(pl.Datetime("us"))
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
