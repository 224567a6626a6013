"""Reads a square table of numbers as a graph's adjacency matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from immviz.analysis.graphs.graph import Floats
from immviz.data.table import Table


@dataclass(frozen=True, eq=False)
class AdjacencyMatrix:
    """The weight of the edge from each row's node to each column's. Both 0 and NaN mean none."""

    ids: pl.Series
    weights: Floats
    has_row_names: bool

    @cached_property
    def filled(self) -> Floats:
        """The weights with 0 for none, and with a triangle that was left blank mirrored from the other."""
        blank, values = np.isnan(self.weights), np.nan_to_num(self.weights)
        above = np.triu(np.ones(blank.shape, bool), 1)
        for filled, empty in ((above, above.T), (above.T, above)):
            if blank[empty].all() and not blank[filled].any():
                return np.where(empty, values.T, values)
        return values

    @cached_property
    def is_directed(self) -> bool:
        return not np.allclose(self.filled, self.filled.T, rtol=1e-9, atol=0)

    def edges(self) -> pl.DataFrame:
        """Each edge's `source`, `target` and `weight`."""
        rows, columns = np.nonzero(self.filled if self.is_directed else np.triu(self.filled))
        ends = {"source": self.ids.gather(rows), "target": self.ids.gather(columns)}
        return pl.DataFrame(ends | {"weight": pl.Series(self.filled[rows, columns])})


def adjacency_matrix(table: Table) -> AdjacencyMatrix | None:
    """The table as a matrix, if it has a column of numbers for each row. A first column may name the rows."""
    names, count = table.names, table.rows
    if count < 2 or len(names) - count not in (0, 1):
        return None
    first, has_row_names = table.column(names[0]).series, len(names) > count
    columns = table.columns()[has_row_names:]
    if not all(column.is_number or column.dtype == pl.Boolean or not column.present for column in columns):
        return None
    weights = np.column_stack([column.numbers.to_numpy() for column in columns])
    if has_row_names:
        order = _columns_of_rows(first, names[1:])
        return (
            None
            if order is None
            else AdjacencyMatrix(pl.Series("id", names[1:]).gather(order), weights[:, order], True)
        )
    if np.nan_to_num(weights.diagonal()).any() and not np.array_equal(weights, weights.T, equal_nan=True):
        return None  # it is more likely square by chance, as three weighted edges are
    is_unnamed = names == [f"column{number + 1}" for number in range(count)]
    return AdjacencyMatrix(pl.Series("id", range(1, count + 1) if is_unnamed else names), weights, False)


def _folded(names: pl.Series) -> list[str | None]:
    """The names as they are compared: whatever their spacing, and their case unless only that tells them apart."""
    names = names.str.normalize("NFC").str.replace_all(r"\s+", " ").str.strip_chars()
    lower = names.str.to_lowercase()
    return (lower if lower.n_unique() == names.n_unique() else names).to_list()


def _columns_of_rows(row_names: pl.Series, headers: list[str]) -> list[int] | None:
    """For each row, the column that has its name; or None unless there is one for each."""
    if row_names.dtype.is_numeric():  # R puts an X or a V before a header that is a number
        numbers = pl.Series(headers).str.replace("^[XV]", "").cast(pl.Float64, strict=False)
        rows, columns = row_names.cast(pl.Float64).to_list(), numbers.to_list()
    else:
        rows, columns = map(_folded, (row_names.cast(pl.String), pl.Series(headers)))
    # A node called NA was read as a missing value.
    if row_names.null_count() < 2 and all(row in (column, None) for row, column in zip(rows, columns, strict=True)):
        return list(range(len(rows)))
    indices = {name: index for index, name in enumerate(columns)}
    order = [indices.get(name, -1) for name in rows]
    return order if sorted(order) == list(range(len(rows))) else None
