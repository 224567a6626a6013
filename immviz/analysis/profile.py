"""What columns hold, in brief: enough to choose among them, to draw a slider and to describe a selection."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.analysis.suggest.ranking import is_id
from immviz.data.column import Column, to_datetime, written_values
from immviz.data.table import Table

_SAMPLE_ROWS = 5000
_MAX_COLUMNS = 60
_MAX_CELLS = 100_000_000
_BINS = 32
_MAX_LISTED = 60
_PICTURE = re.compile(r"\.(png|jpe?g|gif|webp)\Z", re.IGNORECASE)


@dataclass(frozen=True)
class Profile:
    name: str
    type: str = ""
    """Empty for a column that has not been read."""
    distinct: int = 0
    """In a sample."""
    is_id: bool = False
    is_positive: bool = False
    is_picture: bool = False

    @property
    def is_measure(self) -> bool:
        return self.type in ("quantitative", "temporal")

    @property
    def is_group(self) -> bool:
        return self.type in ("nominal", "ordinal") and 1 < self.distinct <= 10


@dataclass(frozen=True, eq=False)
class Spread:
    """How a column's values are spread: over equal bins, and over the commonest categories."""

    column: Column
    extent: tuple[float, float] | None
    bins: list[float]
    counts: dict[float | str | bool, int]
    distinct: int


def affordable_columns(table: Table) -> list[Column]:
    """Those that have been read, and as many more as can be without filling the memory."""
    table.load(table.names[: min(_MAX_COLUMNS, _MAX_CELLS // max(table.rows, 1))])
    loaded = {column.name: column for column in table.loaded}
    return [loaded[name] for name in table.names if name in loaded]


def profiles(table: Table) -> list[Profile]:
    known = {column.name: _profile(column) for column in affordable_columns(table)}
    return [known.get(name) or Profile(name) for name in table.names]


def _profile(column: Column) -> Profile:
    sample = Column(column.series.gather_every(max(1, len(column.series) // _SAMPLE_ROWS)), column.type)
    values = sample.categories
    is_positive = bool(column.is_number and column.extent and column.extent[0] > 0)
    is_picture = bool(len(values) and isinstance(values[0], str) and _PICTURE.search(values[0]))
    return Profile(column.name, column.type, len(values), is_id(sample), is_positive, is_picture)


def spread_of(column: Column) -> Spread:
    if column.type in ("quantitative", "temporal") and (column.is_number or column.is_time) and column.extent:
        low, high = column.extent
        shares = (column.numbers.drop_nulls().to_numpy() / 2 - low / 2) / ((high / 2 - low / 2) or 1)
        bins = np.histogram(shares, _BINS, (0, 1))[0]
        return Spread(column, column.extent, (bins / max(bins.max(), 1)).tolist(), {}, 0)
    counted = _counted(column.series)
    listed = counted.head(_MAX_LISTED).sort("value")
    return Spread(column, None, [], dict(zip(written_values(listed["value"]), listed["n"], strict=True)), len(counted))


def comparison(table: Table, selected: NDArray[np.bool_]) -> list[tuple[str, str, str]]:
    """For each column: what is compared, its value in the selected rows, and its value in all."""
    rows, mask = [], pl.Series(selected)
    for column in affordable_columns(table):
        if column.type in ("quantitative", "temporal") and (column.is_number or column.is_time):
            numbers = column.numbers
            rows.append((column.name, _mean(numbers.filter(mask), column), _mean(numbers, column)))
        elif len(counted := _counted(column.series.filter(mask))):
            value, count = counted.row(0)
            overall = (column.series == counted["value"].head(1)).sum() / len(mask)
            rows.append((f"{column.name}: {value}", f"{count / mask.sum():.0%}", f"{overall:.0%}"))
    return rows


def worded(number: float, column: Column) -> str:
    if not column.is_time:
        return f"{number:,.0f}" if 1e4 <= abs(number) < 1e12 else f"{number:.4g}"
    low, high = column.extent or (0, 0)
    return f"{to_datetime(number):%Y-%m-%d}" if high - low > 3 * 86_400_000 else f"{to_datetime(number):%H:%M:%S}"


def _mean(numbers: pl.Series, column: Column) -> str:
    mean = numbers.mean()
    return worded(mean, column) if isinstance(mean, float) else "–"


def _counted(series: pl.Series) -> pl.DataFrame:
    return series.drop_nulls().alias("value").value_counts(name="n").sort("n", "value", descending=[True, False])
