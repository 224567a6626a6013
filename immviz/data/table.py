"""The Table, and how a spec's field names are matched to its columns."""

import re
import threading
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import polars as pl

from immviz.data import column as columns
from immviz.data import memory
from immviz.data.clock import zone_of
from immviz.data.column import Column
from immviz.data.names import escaped, named, text_name, unescaped
from immviz.data.progress import progress
from immviz.data.reader import Reader, labelled_errors
from immviz.data.stored import StoredColumn
from immviz.data.values.durations import as_durations
from immviz.data.values.infer import Hints, kept_text, type_column
from immviz.problems import InputError, listed, printable, quoted, refuse, suggest
from immviz.spec.encoding import FieldType

_GPU_WIDTH = 4
_MAX_STAGED = 5
"""How many stored columns may hold a copy for the GPU, which may never ask for it."""
_SCAN_THREADS = 4
_MAX_UNUSED_TEXTS = 1000


@contextmanager
def reading(label: str) -> Iterator[None]:
    with labelled_errors(label), progress(f"Reading {label}"):
        yield


def _text_of(label: str, reader: Reader, parsed: pl.Series, is_duration: bool) -> pl.Series | None:
    with reading(label):
        return kept_text(reader.read_text(parsed.name), parsed, is_duration, reader.hints)


def _normalised(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def find_name(name: str, names: list[str], label: str, *path: str | int) -> str:
    """The column that `name` means: itself, or the only one that differs just in case or spacing."""
    if (name := unescaped(name)) in names:
        return name
    if name.startswith("(") and (bare := name[1:-1]) in names and escaped(bare) != bare:  # as earlier specs name them
        return bare
    dotted = re.sub(r"""\[['"]?(.*?)['"]?\]""", r".\1", name.removeprefix("properties.").replace("\\", ""))
    for spelling in (name, dotted, name.removeprefix("#")):  # a header loses its comment mark
        alike = [other for other in names if _normalised(other) == _normalised(spelling)]
        if len(alike) > 1:
            raise refuse(f"{quoted(name)} could be any of {listed(alike)} in {label}. Write it exactly.", *path)
        if alike:
            return alike[0]
    hint = suggest(name, names, "Its columns are") if names else "It is empty. Write a table to it, or name another."
    raise refuse(f"no column {quoted(name)} in {label}. {hint}", *path)


class Table:
    """Named, typed columns, each read and cached when it is first asked for."""

    parent: "Table | None" = None
    """The table that it is computed from."""

    def __init__(self, label: str, reader: Reader, types: Mapping[str, FieldType], first_row: int = 0) -> None:
        """`types` are those that the spec declares. `first_row` counts the rows that a rolling window has dropped."""
        self.label = printable(label)
        self.reader, self.names, self.first_row = reader, [*map(unescaped, reader.names)], first_row
        self._columns: dict[str, Column] = {}
        hints = reader.hints
        self.orient_to([*types, *hints.format.dates])
        self.types = {unescaped(name): kind for name, kind in reader.types.items()}
        self.types |= {self.resolve(name, "types", name): kind for name, kind in types.items()}
        dates = {self.resolve(name, "format", "dates", name): text for name, text in hints.format.dates.items()}
        patterns = {escaped(name): text for name, text in dates.items()}
        self._hints = replace(hints, format=hints.format.model_copy(update={"dates": patterns}))
        self._earlier: dict[str, Column] = {}
        self._loading = threading.RLock()
        self._lineage: Table | None = None
        self.edges: Table | None = Table(f"the edges of {label}", reader.edges, {}) if reader.edges else None
        """For a graph, whose nodes are the rows: `source` and `target`, which are values of `id`, and attributes."""
        self.is_directed: bool = reader.is_directed

    def orient_to(self, fields: Iterable[str]) -> None:
        """Turns an unread table that could be read either way round, if the other way has more of these fields."""
        if (other := self.reader.transposed) and not self._columns:
            wanted = {*map(_normalised, fields)}
            own, others = (len(wanted & {*map(_normalised, each.names)}) for each in (self.reader, other))
            if others > own:
                self.reader, self.names = other, [*map(unescaped, other.names)]

    @property
    def rows(self) -> int:
        if not self._columns:
            if self._is_stored:
                return self._expected_rows
            self.load(self.names[:1])
        return next((column.rows for column in self.loaded), 0)

    @property
    def _expected_rows(self) -> int:
        with labelled_errors(self.label):
            return self.reader.rows or 0

    @property
    def is_large(self) -> bool:
        """Whether it is a file of over `LARGE_ROWS` rows."""
        return self._expected_rows > columns.LARGE_ROWS

    @property
    def _is_stored(self) -> bool:
        return self.is_large and self.reader.can_slice

    def require_room_to_draw(self, names: Iterable[str]) -> None:
        """Raises MachineError, before anything is read, unless these columns and their GPU copies fit in memory."""
        if (rows := self._expected_rows) and (unread := self._unread(names)):
            widths = [_GPU_WIDTH + (0 if self._is_stored else self.reader.width(escaped(name))) for name in unread]
            memory.require_rows(self.label, rows, widths, self.reader.is_estimate)

    def sampled(self, count: int, seed: int) -> "Table | None":
        """A sample taken during the scan, as a table with no lineage; or None if this table is small enough to load."""
        rows = self._expected_rows
        if not rows or (not self.is_large and memory.fits(rows * sum(map(self.reader.width, self.reader.names)))):
            return None
        with reading(self.label):
            return Table(self.label, self.reader.sampled(count, seed), self.types)

    @property
    def loaded(self) -> list[Column]:
        return list(self._columns.values())

    @property
    def original(self) -> "Table":
        """The table as it was read, before any transform."""
        return self.parent.original if self.parent else self

    @property
    def root(self) -> "Table":
        """The table that its rows are filtered and selected with: `original`, unless they have no lineage to it."""
        return self.parent.root if self.parent else self

    @property
    def keeps_rows(self) -> bool:
        """Whether its rows are those of `root`, one for one."""
        return True

    def has_made(self, name: str) -> bool:
        """Whether the column is new or different since `root`."""
        return False

    def lineage(self) -> "Table":
        """A table of pairs: each `row` with each `source` row that it came from, in order."""
        if self._lineage is None:
            pairs = self.source_rows().alias("source").to_frame().with_row_index("row")
            pairs = pairs.explode("source", empty_as_null=False).drop_nulls().cast(pl.UInt32)
            made = Table(f"the sources of {self.label}", Reader(pairs.lazy(), Hints()), {})
            self._lineage = self._lineage or made  # another thread's may be in a plan by now
        return self._lineage

    def source_rows(self) -> pl.Series:
        """For each row, an ascending list of the rows of `original` that it came from. It is worked out when first
        asked for. A row that was made up, as by `impute`, has an empty list."""
        return pl.select(rows=pl.concat_list(pl.int_range(self.rows, dtype=pl.UInt32))).to_series()

    def succeed(self, earlier: "Table") -> None:
        """Marks this as `earlier` with more rows, so that the GPU can keep the rows that they share."""
        self._earlier = earlier._earlier | earlier._columns

    def resolve(self, name: str, *path: str | int) -> str:
        if name in self.reader.unlisted and name not in self.names:
            self.names = [*self.names, name]
        return find_name(name, self.names, self.label, *path)

    def find(self, name: str) -> str | None:
        try:
            return self.resolve(name)
        except InputError:
            return None

    def load(self, names: Iterable[str]) -> None:
        """Reads these columns in one pass. Unknown names are left for `resolve` to report."""
        if unread := self._unread(names):
            with self._loading:  # the panel, the tools and the compiler each have a thread
                self._load([name for name in unread if name not in self._columns])

    def _unread(self, names: Iterable[str]) -> list[str]:
        return [name for name in dict.fromkeys(map(self.find, names)) if name and name not in self._columns]

    def _load(self, wanted: list[str]) -> None:
        if wanted and self._is_stored:
            self._load_stored(wanted)
        if not (wanted := self._unread(wanted)):
            return
        wanted = [*map(escaped, wanted)]
        if rows := self._expected_rows:
            memory.require_rows(self.label, rows, [*map(self.reader.width, wanted)], self.reader.is_estimate)
        with reading(self.label):
            frame = self.reader.read(wanted)
            if self._columns and len(frame) != self.rows:
                raise refuse("changed while it was being read. Open it again.")
            for series in frame:
                hints = Hints(has_types=True, is_typed=True) if series.name in self.reader.keys else self._hints
                column = type_column(series, self.types.get(name := unescaped(series.name)), hints)
                column.first_row = self.first_row
                column.is_duration |= column.is_number and self.inherits_durations(name)
                is_plainly_whole = series.dtype == pl.Int64 and not hints.has_types
                if (column.is_number or column.is_time) and not is_plainly_whole and self._may_have_text(name):
                    column.read_text = partial(_text_of, self.label, self.reader, column.series, column.is_duration)
                if earlier := self._earlier.pop(name, None):
                    column.continue_from(earlier)
                self._columns[name] = column

    def _may_have_text(self, name: str) -> bool:
        is_settled = self.types.get(name) in ("quantitative", "temporal") or escaped(name) in self._hints.format.dates
        return not is_settled and self.reader.has_text(escaped(name))

    def text_of(self, name: str) -> pl.Series | None:
        """A column's own text, where `Column.as_written` needs that. It reads nothing if the source rules it out."""
        dtype = self.reader.frame.collect_schema().get(escaped(name))
        if not self._may_have_text(name) or (dtype == pl.String and self._needs_no_typing(name, dtype)):
            return None
        column = self.column(name)
        return None if column.as_written is column else column.as_written.series

    def inherits_durations(self, name: str) -> bool:
        """Whether a column was computed from durations, and is one too."""
        return False

    def holds_durations(self, name: str) -> bool:
        """Whether a column is of durations. A source's are known once read, as they are before any step uses them."""
        return self._columns[name].is_duration if name in self._columns else self.inherits_durations(name)

    def _load_stored(self, wanted: list[str]) -> None:
        """Opens the columns as StoredColumns, but for those that can't stay in the file."""
        rows = self._expected_rows
        should_stage = len(wanted) <= _MAX_STAGED and memory.fits(2 * _GPU_WIDTH * rows * len(wanted))

        def read(name: str, first: int, count: int) -> pl.Series:
            with labelled_errors(self.label):
                return self.reader.slice(escaped(name), first, count)

        def scan_statistics(name: str) -> StoredColumn | None:
            column = StoredColumn(self.label, partial(read, name), rows, self.types.get(name), self._hints)
            return column if column.scan_statistics(should_stage) else None

        with progress(f"Reading {self.label}"), ThreadPoolExecutor(min(_SCAN_THREADS, pl.thread_pool_size())) as pool:
            self._columns |= {column.name: column for column in pool.map(scan_statistics, wanted) if column}
        for column in [each for each in self.loaded if isinstance(each, StoredColumn)][:-_MAX_STAGED]:
            column.unstage()

    def lazy(self, names: list[str]) -> tuple[pl.LazyFrame, set[str]]:
        """A query in which only `names` have values, and the names of the others, which are null placeholders."""
        schema = {unescaped(name): dtype for name, dtype in self.reader.frame.collect_schema().items()}
        unread = set(self.names) - set(names)
        is_in_memory = bool(names) and not self._unread(names) and not self._is_stored
        if schema and not is_in_memory and all(self._needs_no_typing(name, schema.get(name)) for name in names):
            floats = [named(name) for name in names if schema[name].is_float()]
            frame = self.reader.frame.with_columns(pl.when(value.is_finite()).then(value) for value in floats)
        else:
            wanted = names or [column.name for column in self.loaded[:1]] or self.names[:1]  # one gives the row count
            self.load(wanted)
            frame = pl.DataFrame([self._columns[name].series for name in wanted]).lazy()
        absent = [pl.lit(None).alias(escaped(name)) for name in unread]
        return frame.with_columns(absent).select(map(named, self.names)), unread

    def _needs_no_typing(self, name: str, dtype: pl.DataType | None) -> bool:
        if dtype is None or escaped(name) in self._hints.format.dates or self._hints.format.missing:
            return False
        if dtype == pl.String and self._hints.has_types and self.types.get(name) in (None, "nominal"):
            sample = self.reader.frame.select(named(name)).head(1000).collect().to_series()
            return type_column(sample, self.types.get(name), self._hints).dtype == pl.String
        is_ready_time = dtype in (pl.Date, pl.Time, pl.Datetime) and not zone_of(dtype)
        is_number = dtype.is_integer() or dtype.is_float()
        return is_ready_time or (is_number and self.types.get(name) != "temporal")

    def column(self, name: str) -> Column:
        name = self.resolve(name)
        self.load([name])
        return self._columns[name]

    def to_frame(self) -> pl.DataFrame:
        """The typed columns, as a frame that reads back the same. Durations have their dtype again, and the original
        text goes beside each column that is used as it was written, or has few enough values that it might be."""
        parts = []
        for column in self.columns():
            parts.append(as_durations(column.series) if column.is_duration else column.series)
            is_few = column.read_text is not None and len(column.categories) <= _MAX_UNUSED_TEXTS
            if (own := column.as_written if is_few else column.as_used) is not column:
                parts.append(own.series.alias(text_name(column.name)))
        return pl.DataFrame(parts)

    def columns(self) -> list[Column]:
        self.load(self.names)
        return [self._columns[name] for name in self.names]
