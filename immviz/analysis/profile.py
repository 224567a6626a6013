"""What columns hold, in brief: enough to choose among them, to draw a slider and to describe a selection."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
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
class ColumnProfile:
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
class Distribution:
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


def profiles(table: Table) -> list[ColumnProfile]:
    known = {column.name: _profile(column) for column in affordable_columns(table)}
    return [known.get(name) or ColumnProfile(name) for name in table.names]


def _profile(column: Column) -> ColumnProfile:
    sample = column.sample(_SAMPLE_ROWS)
    values = sample.categories
    is_positive = bool(column.is_number and column.extent and column.extent[0] > 0)
    is_picture = bool(len(values) and isinstance(values[0], str) and _PICTURE.search(values[0]))
    return ColumnProfile(
        column.name, column.type, len(values), is_id(column.part(0, _SAMPLE_ROWS)), is_positive, is_picture
    )


def spread_of(column: Column) -> Distribution:
    if column.type in ("quantitative", "temporal") and (column.is_number or column.is_time) and column.extent:
        bins = column.histogram(_BINS)
        return Distribution(column, column.extent, (bins / max(bins.max(), 1)).tolist(), {}, 0)
    counted = column.tally()
    listed = counted.head(_MAX_LISTED).sort("value")
    return Distribution(
        column, None, [], dict(zip(written_values(listed["value"]), listed["n"], strict=True)), len(counted)
    )


def comparison(table: Table, selected: NDArray[np.bool_]) -> list[tuple[str, str, str]]:
    """For each column: what is compared, its value in the selected rows, and its value in all."""
    rows = []
    for column in affordable_columns(table):
        if column.type in ("quantitative", "temporal") and (column.is_number or column.is_time):
            means = [[(part.numbers.mean(), part.present) for part in pair] for pair in _split(column, selected)]
            among, overall = (_mean(each, column) for each in zip(*means, strict=True))
            rows.append((column.name, among, overall))
        elif len(counted := Column(column.filter(selected), column.type).tally()):
            value, count = counted.row(0)
            share = sum((run.series == counted["value"].head(1)).sum() for run in column.runs()) / column.rows
            rows.append((f"{column.name}: {value}", f"{count / selected.sum():.0%}", f"{share:.0%}"))
    return rows


def _split(column: Column, selected: NDArray[np.bool_]) -> Iterator[tuple[Column, Column]]:
    """Each run's selected rows, and the run."""
    first = 0
    for run in column.runs():
        yield Column(run.filter(selected[first : first + run.rows]), column.type), run
        first += run.rows


def worded(number: float, column: Column) -> str:
    if not column.is_time:
        return f"{number:,.0f}" if 1e4 <= abs(number) < 1e12 else f"{number:.4g}"
    low, high = column.extent or (0, 0)
    return f"{to_datetime(number):%Y-%m-%d}" if high - low > 3 * 86_400_000 else f"{to_datetime(number):%H:%M:%S}"


def _mean(means: Sequence[tuple[Any, int]], column: Column) -> str:
    """From each run's mean, and its count."""
    total = sum(count for _, count in means)
    return worded(sum(mean * (count / total) for mean, count in means if count), column) if total else "–"
