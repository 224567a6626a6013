"""One typed column, and the numeric forms that scales and the GPU need."""

import math
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from immviz.data.clock import NANOSECONDS, Clock, as_nanoseconds, iso_time, parse_time, zone_of
from immviz.data.hashing import key_of, series_key
from immviz.data.names import escaped, unescaped
from immviz.problems import quoted, refuse
from immviz.spec.encoding import FieldType

LARGE_ROWS = 1 << 24
"""A longer table is left in its file, where the format allows."""
_SAMPLE_ROWS = 50_000
_DAY = 86_400_000


@dataclass(frozen=True)
class Shift:
    """An affine map that keeps float32 precise: the GPU stores (value − offset) × factor, computed in float64."""

    offset: float = 0.0
    factor: float = 1.0

    def __call__(self, values: ArrayLike) -> NDArray[np.float32]:
        with np.errstate(over="ignore"):
            moved = np.asarray(values, np.float64) - self.offset
            return (moved if self.factor == 1 else moved * self.factor).astype(np.float32)


@dataclass(eq=False)
class Column:
    """A typed column. Missing values, NaN and infinities are all null in `series`. Times in UTC have no zone."""

    series: pl.Series
    type: FieldType
    notes: tuple[str, ...] = ()
    """Warnings about what type inference had to assume or leave out."""
    first_row: int = 0
    """How many rows a rolling window has dropped."""
    extends: tuple[str, int] | None = None
    """The key of the earlier reading that this one continues, and how many of its rows have been dropped since."""
    is_duration: bool = False
    """Whether its numbers are lengths of time, in seconds."""
    origin: int = 0
    """The milliseconds since 1970 that `numbers` counts times from."""
    read_text: Callable[[], pl.Series | None] | None = None
    """Reads the text that it was parsed from, as ordered categories. It gives None if parsing lost nothing."""
    _earlier_codes: pl.Series | None = None
    _earlier_shift: Shift | None = None

    @cached_property
    def key(self) -> str:
        """A hash of its name, its values and the codes that it keeps from an earlier reading."""
        codes = None if self._earlier_codes is None else series_key(self._earlier_codes)
        return key_of(self.name, series_key(self.series), codes)

    @cached_property
    def name(self) -> str:
        return unescaped(self.series.name)

    @cached_property
    def dtype(self) -> pl.DataType:
        return self.series.dtype

    @cached_property
    def rows(self) -> int:
        return len(self.series)

    @cached_property
    def missing(self) -> int:
        return self.series.null_count()

    @property
    def present(self) -> int:
        return self.rows - self.missing

    @property
    def is_time(self) -> bool:
        return self.dtype in (pl.Date, pl.Datetime, pl.Time)

    @property
    def is_number(self) -> bool:
        return self.dtype.is_numeric()

    @property
    def numbers(self) -> pl.Series:
        """The values as float64, with times in milliseconds since `origin`."""
        return as_numbers(self.series, self.origin)

    @property
    def clock(self) -> Clock:
        return Clock(zone_of(self.dtype), self.origin, self.is_duration)

    @cached_property
    def _text(self) -> "Column | None":
        text = self.read_text() if self.read_text else None
        kind: FieldType = "ordinal" if self.type == "ordinal" else "nominal"
        return None if text is None else Column(text.alias(escaped(self.name)), kind, first_row=self.first_row)

    @property
    def as_written(self) -> "Column":
        """The column for use as categories or ids: its own text, if numbers would merge 1.1 and 1.10 or lose 12A."""
        return self._text or self

    @property
    def as_used(self) -> "Column":
        """The column as its rows are shown and exported: `as_written` once anything has used it so."""
        return vars(self).get("_text") or self

    @property
    def precise(self) -> "Column":
        """The column counted from near its first time, if its times are too close for milliseconds since 1970."""
        if self.dtype != pl.Datetime or self.origin or not self.extent:
            return self
        low, high = self.extent
        has_nanoseconds = any(end % 1000 for end in as_nanoseconds(self.ends))
        is_coarse = self.dtype == pl.Datetime("ms", self.clock.zone) or high - low > (
            100 * _DAY if has_nanoseconds else 1000
        )
        unit = _DAY if high - low > 1000 else 1000
        return self if is_coarse else self.counted_from(int(low // unit) * unit)

    def counted_from(self, origin: int) -> "Column":
        """The same times, with `numbers` that count from so many milliseconds since 1970."""
        moved = copy(self)
        for name in ("extent", "shift", "least_magnitude"):
            vars(moved).pop(name, None)
        moved.origin, moved.key, moved.extends, moved._earlier_shift = origin, key_of(self.key, origin), None, None
        return moved

    def with_values(self, series: pl.Series) -> "Column":
        """A column of other values of the same kind."""
        return Column(series, self.type, is_duration=self.is_duration, origin=self.origin)

    def part(self, first: int, count: int) -> "Column":
        return self.with_values(self.series.slice(first, count))

    def runs(self) -> Iterator["Column"]:
        """The whole column, as consecutive chunks that each fit in memory."""
        yield self

    def at(self, row: int) -> pl.Series:
        return self.series.slice(row, 1)

    def sample(self, count: int) -> "Column":
        """A random sample, which is of the same rows for each column of a table."""
        return self.with_values(self.series.gather(sample_rows(self.rows, count)))

    def filter(self, mask: NDArray[np.bool_]) -> pl.Series:
        return self.series.filter(pl.Series(mask))

    def has_values_of(self, other: "Column") -> bool:
        if (self.dtype, self.rows, self.missing) != (other.dtype, other.rows, other.missing):
            return False
        firsts = range(0, self.rows, step := 1 << 20)
        return all(self.part(first, step).series.equals(other.part(first, step).series) for first in firsts)

    @cached_property
    def ends(self) -> pl.Series:
        """The minimum and the maximum, in the column's own dtype."""
        return pl.DataFrame(self.series.alias("v")).select(pl.min("v").append(pl.max("v"))).to_series()

    @cached_property
    def extent(self) -> tuple[float, float] | None:
        low, high = as_numbers(self.ends, self.origin)
        return None if low is None else (low, high)

    @cached_property
    def least_magnitude(self) -> float:
        """The smallest absolute value other than zero."""
        if self.extent and (self.extent[0] > 0 or self.extent[1] < 0):
            return min(map(abs, self.extent))
        sizes = (run.numbers.abs() for run in self.runs())
        return min(float(each.filter(each > 0).min() or math.inf) for each in sizes)  # type: ignore[arg-type]

    def histogram(self, bins: int) -> NDArray[np.int64]:
        """The counts in equal bins over the extent."""
        low, high = self.extent or (0, 0)
        numbers = (run.numbers.drop_nulls().to_numpy() for run in self.runs())
        shares = ((each / 2 - low / 2) / ((high / 2 - low / 2) or 1) for each in numbers)
        return np.asarray(np.sum([np.histogram(each, bins, (0, 1))[0] for each in shares], axis=0))

    def tally(self) -> pl.DataFrame:
        """Each `value` and its count `n`, the commonest first."""
        counts = [run.series.drop_nulls().alias("value").value_counts(name="n") for run in self.runs()]
        total = counts[0] if len(counts) == 1 else pl.concat(counts).group_by("value").sum()
        return total.sort("n", "value", descending=[True, False])

    @cached_property
    def categories(self) -> pl.Series:
        """The distinct values, in ascending order."""
        return self.series.drop_nulls().unique().sort()

    @cached_property
    def code_book(self) -> pl.Series:
        """The dictionary of the column's codes: its distinct values, in an order that stays as the column grows."""
        if self._earlier_codes is None:
            return self.categories
        return pl.concat([self._earlier_codes, self.categories]).unique(maintain_order=True)

    def codes(self, first: int, count: int) -> NDArray[np.float32]:
        """Each row's index in `code_book`, or NaN."""
        if self.code_book.is_empty():
            return np.full(count, np.nan, np.float32)
        indexes = np.arange(len(self.code_book), dtype=np.float32)
        part = self.part(first, count).series
        return part.replace_strict(self.code_book, indexes, default=None, return_dtype=pl.Float32).to_numpy()

    def shifted(self, shift: Shift, first: int, count: int) -> NDArray[np.float32]:
        part = self.part(first, count)
        if shift == Shift() and part.is_number:
            return part.series.to_numpy().astype(np.float32, copy=False)
        return part.shift_into(np.empty(part.rows, np.float32), shift)

    def shift_into(self, out: NDArray[np.float32], shift: Shift) -> NDArray[np.float32]:
        """Writes the shifted values to `out`, a chunk at a time, so that temporary arrays stay in the CPU's cache."""
        end, series = 0, self.series
        if series.has_nulls() and series.dtype.is_float():  # quicker than leaving it to `to_numpy`
            series = series.fill_null(math.nan)
        for chunk in series.get_chunks():
            values = (chunk if self.is_number else as_numbers(chunk, self.origin)).to_numpy()
            first, end = end, end + len(values)
            with np.errstate(over="ignore"):
                out[first:end] = values if shift == Shift() else shift(values)
        return out

    @cached_property
    def shift(self) -> Shift:
        low, high = self.extent or (0.0, 0.0)
        # Only values clustered far from zero gain from an offset; others would lose their small values to it.
        offset = low / 2 + high / 2 if min(abs(low), abs(high)) > high - low else 0.0
        radius = max(abs(low - offset), abs(high - offset))
        fits = radius == 0 or 1e-20 < radius < 1e20
        # A growing column keeps its offset until the rows have drifted well away from it.
        kept = self._earlier_shift
        if kept and kept.factor == 1 and fits and abs(kept.offset - offset) <= 8 * radius:
            return kept
        return Shift(offset, 1.0 if fits else 2.0 ** -max(-1000, math.frexp(radius)[1]))

    def continue_from(self, earlier: "Column") -> None:
        """Keeps the shift and the codes of an earlier reading whose rows it repeats, so the GPU can keep those rows."""
        start = self.first_row - earlier.first_row
        shared = earlier.series.slice(max(start, 0))
        if start < 0 or earlier.dtype != self.dtype or not shared.equals(self.series.head(len(shared))):
            return
        self._earlier_shift, book = vars(earlier).get("shift"), vars(earlier).get("code_book")
        if book is None or len(book) <= 2 * len(self.series) + 1000:  # or the window has dropped most of its values
            self._earlier_codes = book
            self.extends = (earlier.key, start) if "key" in vars(earlier) else None


def sample_rows(rows: int, count: int = _SAMPLE_ROWS) -> NDArray[np.int64]:
    """Random row indices. For a large table, each sample is a prefix of the largest, which a stored column keeps."""
    drawn = _SAMPLE_ROWS if rows > LARGE_ROWS else count
    return np.random.default_rng(0).choice(rows, min(rows, drawn), replace=False)[:count]


def as_numbers(series: pl.Series, origin: int = 0) -> pl.Series:
    """The values as float64, with times in milliseconds since `origin`, which is itself in those since 1970."""
    physical = series.to_physical()
    if series.dtype == pl.Date:
        return physical.cast(pl.Float64) * _DAY - origin
    if series.dtype == pl.Time:
        return physical / 1e6
    if isinstance(series.dtype, pl.Datetime):
        per_millisecond = 10**6 // NANOSECONDS[series.dtype.time_unit]
        return (physical - origin * per_millisecond if origin else physical).cast(pl.Float64) / per_millisecond
    return physical.cast(pl.Float64)


def to_nanoseconds(value: object, column: Column, *path: str | int) -> int:
    """A time written in the spec, in nanoseconds since 1970. Without an offset, it is local to the column's zone."""
    if isinstance(value, str) or (isinstance(value, int) and 1000 <= value <= 9999):
        if (moment := parse_time(str(value), column.clock.zone)) is not None:
            return moment
    elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= 1e15:
        return Clock().nanoseconds(value)
    raise refuse(f'{quoted(value)} is not a date. Write it as "2024-03-31" or "2024-03-31T18:30".', *path)


def to_number(value: object, column: Column, *path: str | int) -> float:
    """A value written in the spec, in the column's numeric form."""
    if column.is_time:
        return column.clock.number(to_nanoseconds(value, column, *path))
    if not isinstance(value, int | float) or isinstance(value, bool):
        raise refuse(f"{quoted(value)} is not a number, and {quoted(column.name)} holds numbers.", *path)
    return float(value)


def to_written(number: float, column: Column) -> float | str:
    """A number in the column's numeric form, as a spec would write it: the inverse of `to_number`."""
    if not column.is_time:
        return int(number) if number == round(number) and abs(number) < 1e15 else number
    text = iso_time(column.clock.nanoseconds(number), column.clock.zone)
    return text.partition("T")[2] if column.dtype == pl.Time else text.removesuffix("T00:00:00")


def written_values(series: pl.Series) -> list[float | str | bool]:
    """A few values, as a spec would write them."""
    if series.dtype not in (pl.Date, pl.Datetime, pl.Time):
        return series.to_list()
    part = slice(10) if series.dtype == pl.Date else slice(11 if series.dtype == pl.Time else 0, None)
    zone = zone_of(series.dtype)
    written: list[Any] = [None if each is None else iso_time(each, zone)[part] for each in as_nanoseconds(series)]
    return written
