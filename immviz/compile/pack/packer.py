"""Gives out places in a plan: to tables, to their columns, and in the lookup table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from immviz.compile.bind.bound import BoundLayer, BoundView
from immviz.data.table import Table
from immviz.plan import blocks
from immviz.plan.model import ColumnPlan


class UnplannedError(Exception):
    """The plan lacks something that an edit needs, so the scene must be compiled again."""


class Packer:
    def __init__(self, views: Sequence[BoundView]) -> None:
        self.columns: dict[Table, dict[str, ColumnPlan]] = {
            layer.table: {} for view in views for cell in view.cells for layer in cell.layers
        }
        self.lookup: list[NDArray[np.uint32]] = []
        self.earlier = [blocks.CHANNEL.zeros()]  # number 0 stands for none
        brushable = (layer for view in views for layer in (*view.data_layers, *(link.layer for link in view.links)))
        self.testers: dict[BoundLayer, int] = {layer: index for index, layer in enumerate(brushable)}
        self.is_closed = False

    def number(self, table: Table) -> int:
        if table not in self.columns and self.is_closed:
            raise UnplannedError
        self.columns.setdefault(table, {})
        return list(self.columns).index(table)

    def place(self, table: Table, column: ColumnPlan) -> tuple[int, int]:
        """The table's number, and the column's within it."""
        number, held = self.number(table), self.columns[table]
        if column.key not in held and self.is_closed:
            raise UnplannedError
        held.setdefault(column.key, column)
        return number, list(held).index(column.key)

    def store(self, words: NDArray[np.uint32]) -> int:
        start = sum(map(len, self.lookup))
        self.lookup.append(words)
        return start
