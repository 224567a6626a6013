"""One typed column, and the numeric forms that scales and the GPU need."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import count

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.spec.encoding import FieldType

EPOCH = datetime(1970, 1, 1)
_serials = count()


@dataclass(eq=False)
class Column:
    """Missing values, NaN and infinities are all null in `series`. Times with a zone are in UTC."""

    series: pl.Series
    type: FieldType
    notes: tuple[str, ...] = ()
    """What the reader had to assume or leave out."""
    serial: int = field(default_factory=_serials.__next__)
    """Tells this reading of the column from any other, so that the GPU keeps what it already has."""

    @property
    def name(self) -> str:
        return self.series.name

    @property
    def is_time(self) -> bool:
        return self.series.dtype in (pl.Date, pl.Datetime, pl.Time)

    @property
    def is_number(self) -> bool:
        return self.series.dtype.is_numeric()

    @property
    def numbers(self) -> pl.Series:
        """As float64, with times in milliseconds since 1970."""
        return as_numbers(self.series)

    @cached_property
    def extent(self) -> tuple[float, float] | None:
        ends = pl.DataFrame(self.series.alias("v")).select(pl.min("v").append(pl.max("v")))
        low, high = as_numbers(ends.to_series())
        return None if low is None else (low, high)

    @cached_property
    def categories(self) -> pl.Series:
        """The distinct values, in ascending order."""
        return self.series.drop_nulls().unique().sort()

    @cached_property
    def codes(self) -> NDArray[np.float32]:
        """Each row's index in `categories`, or NaN."""
        if self.categories.is_empty():
            return np.full(len(self.series), np.nan, np.float32)
        indexes = np.arange(len(self.categories), dtype=np.float32)
        coded = self.series.replace_strict(self.categories, indexes, default=None, return_dtype=pl.Float32)
        return coded.to_numpy()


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
