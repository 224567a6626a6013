"""Column statistics for the panel: to choose among columns, draw a slider and summarise a selection."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from immviz.analysis.suggest.ranking import is_continuous, is_id
from immviz.data.column import Column, written_values
from immviz.data.table import Table
from immviz.data.values.durations import duration_text

_SAMPLE_ROWS = 5000
_MAX_COLUMNS = 60
_MAX_CELLS = 100_000_000
_BINS = 32
_MAX_LISTED = 60
_PICTURE = re.compile(r"\.(png|jpe?g|gif|webp)\Z", re.IGNORECASE)


@dataclass(frozen=True)
class ColumnProfile:
    """What the panel needs to know to offer a column for a channel."""

    name: str
    type: str = ""
    """Empty for a column that has not been read."""
    distinct: int = 0
    """The number of distinct values in a sample."""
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
    """A column's histogram, scaled to a peak of 1, or else the counts of its commonest categories."""

    column: Column
    extent: tuple[float, float] | None
    bins: list[float]
    counts: dict[float | str | bool, int]
    distinct: int


def _columns_within_budget(table: Table) -> list[Column]:
    """The columns already read, and as many more as fit in a memory budget."""
    table.load(table.names[: min(_MAX_COLUMNS, _MAX_CELLS // max(table.rows, 1))])
    loaded = {column.name: column for column in table.loaded}
    return [loaded[name] for name in table.names if name in loaded]


def profiles(table: Table) -> list[ColumnProfile]:
    known = {column.name: _profile(column) for column in _columns_within_budget(table)}
    return [known.get(name) or ColumnProfile(name) for name in table.names]


def _profile(column: Column) -> ColumnProfile:
    sample = column.sample(_SAMPLE_ROWS)
    values = sample.categories
    is_positive = bool(column.is_number and column.extent and column.extent[0] > 0)
    is_picture = bool(len(values) and isinstance(values[0], str) and _PICTURE.search(values[0]))
    is_an_id = is_id(column.part(0, _SAMPLE_ROWS))
    return ColumnProfile(column.name, column.type, len(values), is_an_id, is_positive, is_picture)


def distribution_of(column: Column) -> Distribution:
    column = column.precise
    if is_continuous(column) and column.extent:
        bins = column.histogram(_BINS)
        return Distribution(column, column.extent, (bins / max(bins.max(), 1)).tolist(), {}, 0)
    counted = column.tally()
    listed = counted.head(_MAX_LISTED).sort("value")
    counts = dict(zip(written_values(listed["value"]), listed["n"], strict=True))
    return Distribution(column, None, [], counts, len(counted))


def compare_selection(table: Table, selected: NDArray[np.bool_]) -> list[tuple[str, str, str]]:
    """For each column: what is compared, its value in the selected rows, and its value in all."""
    rows = []
    for column in _columns_within_budget(table):
        if is_continuous(column):
            rows.append((column.name, *_means(column, selected)))
        elif len(counted := Column(column.filter(selected), column.type).tally()):
            value, count = counted.row(0)
            share = sum((run.series == counted["value"].head(1)).sum() for run in column.runs()) / column.rows
            rows.append((f"{column.name}: {value}", f"{count / selected.sum():.0%}", f"{share:.0%}"))
    return rows


def _means(column: Column, selected: NDArray[np.bool_]) -> tuple[str, str]:
    """The formatted mean of the selected rows and of all rows, from one pass over the column."""
    first, of_selected, of_all = 0, [], []
    for run in column.runs():
        part = Column(run.filter(selected[first : first + run.rows]), column.type)
        of_selected.append((part.numbers.mean(), part.present))
        of_all.append((run.numbers.mean(), run.present))
        first += run.rows
    return _pooled_mean(of_selected, column), _pooled_mean(of_all, column)


def format_value(number: float, column: Column) -> str:
    if column.is_duration:
        return duration_text(round(number) if abs(number) >= 60 else float(f"{number:.4g}"))
    if not column.is_time:
        return f"{number:,.0f}" if 1e4 <= abs(number) < 1e12 else f"{number:.4g}"
    low, high = column.extent or (0, 0)
    return column.clock.local(number).strftime("%Y-%m-%d" if high - low > 3 * 86_400_000 else "%H:%M:%S")


def _pooled_mean(means: Sequence[tuple[Any, int]], column: Column) -> str:
    """The formatted overall mean, from each chunk's mean and count."""
    total = sum(count for _, count in means)
    return format_value(sum(mean * (count / total) for mean, count in means if count), column) if total else "–"
