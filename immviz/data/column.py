"""One typed column, and the numeric forms that scales and the GPU need."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from immviz.data.hashing import key_of, series_key
from immviz.problems import quoted, refuse
from immviz.spec.encoding import FieldType

EPOCH = datetime(1970, 1, 1)
LARGE_ROWS = 1 << 24
"""A longer table is left in its file, where the format allows."""
_SAMPLE_ROWS = 50_000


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
    """A typed column. Missing values, NaN and infinities are all null in `series`, and times have no zone."""

    series: pl.Series
    type: FieldType
    notes: tuple[str, ...] = ()
    """Warnings about what type inference had to assume or leave out."""
    first_row: int = 0
    """How many rows a rolling window has dropped."""
    extends: tuple[str, int] | None = None
    """The key of the earlier reading that this one continues, and how many of its rows have been dropped since."""
    _earlier_codes: pl.Series | None = None
    _earlier_shift: Shift | None = None

    @cached_property
    def key(self) -> str:
        """A hash of its name, its values and the codes that it keeps from an earlier reading."""
        codes = None if self._earlier_codes is None else series_key(self._earlier_codes)
        return key_of(self.name, series_key(self.series), codes)

    @cached_property
    def name(self) -> str:
        return self.series.name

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
        """The values as float64, with times in milliseconds since 1970."""
        return as_numbers(self.series)

    def part(self, first: int, count: int) -> "Column":
        return Column(self.series.slice(first, count), self.type)

    def runs(self) -> Iterator["Column"]:
        """The whole column, as consecutive chunks that each fit in memory."""
        yield self

    def at(self, row: int) -> pl.Series:
        return self.series.slice(row, 1)

    def sample(self, count: int) -> "Column":
        """A random sample, which is of the same rows for each column of a table."""
        return Column(self.series.gather(sample_rows(self.rows, count)), self.type)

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
        low, high = as_numbers(self.ends)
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
            values = (chunk if self.is_number else as_numbers(chunk)).to_numpy()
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


def as_numbers(series: pl.Series) -> pl.Series:
    per_millisecond = {"ms": 1, "us": 1e3, "ns": 1e6}
    physical = series.to_physical().cast(pl.Float64)
    if series.dtype == pl.Date:
        return physical * 86_400_000
    if series.dtype == pl.Time:
        return physical / 1e6
    if isinstance(series.dtype, pl.Datetime):
        return physical / per_millisecond[series.dtype.time_unit]
    return physical


def to_datetime(milliseconds: float) -> datetime:
    first, last = (datetime.min - EPOCH) / timedelta(milliseconds=1), 253_402_300_799_000.0
    return EPOCH + timedelta(milliseconds=min(max(milliseconds, first), last))


def parse_time(text: str) -> float | None:
    """An ISO 8601 date, time or both (or a bare year or month) in milliseconds."""
    text = text.strip()
    try:
        if text[2:3] == ":":
            moment = datetime.combine(date(1970, 1, 1), time.fromisoformat(text))
        else:
            moment = datetime.fromisoformat(text + {4: "-01-01", 7: "-01"}.get(len(text), ""))
        if moment.tzinfo:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        return None
    return (moment - EPOCH) / timedelta(milliseconds=1)


def to_number(value: object, column: Column, *path: str | int) -> float:
    """A value written in the spec, in the column's numeric form."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if column.is_time:
        is_year = isinstance(value, int) and 1000 <= value <= 9999
        moment = value if is_number else None
        if isinstance(value, str) or is_year:
            moment = parse_time(str(value))
        if not isinstance(moment, int | float) or abs(moment) > 1e15:
            raise refuse(f'{quoted(value)} is not a date. Write it as "2024-03-31" or "2024-03-31T18:30".', *path)
        return float(moment)
    if not is_number:
        raise refuse(f"{quoted(value)} is not a number, and {quoted(column.name)} holds numbers.", *path)
    assert isinstance(value, int | float)
    return float(value)


def to_written(number: float, column: Column) -> float | str:
    """A number in the column's numeric form, as a spec would write it: the inverse of `to_number`."""
    if not column.is_time:
        return int(number) if number == round(number) and abs(number) < 1e15 else number
    moment = to_datetime(number)
    if column.dtype == pl.Time:
        return moment.time().isoformat()
    return moment.date().isoformat() if moment.time() == time() else moment.isoformat()


def written_values(series: pl.Series) -> list[float | str | bool]:
    """A few values, as a spec would write them."""
    return [value.isoformat() if isinstance(value, date | time) else value for value in series]
