"""Columns as the GPU stores them, four bytes a row, and their places in a plan's tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from immviz.data.column import Column, Shift
from immviz.data.hashing import array_key, key_of
from immviz.data.table import Table
from immviz.plan.model import ColumnPlan

ReadValues = Callable[[int, int], NDArray[np.float32]]
"""Takes a first row and a number of rows. It is called only for the rows that the GPU lacks."""


@dataclass(frozen=True, eq=False)
class GpuColumn:
    """A column's entry in the plan, with the function that the column store reads it by."""

    plan: ColumnPlan
    read: ReadValues


ColumnSlots = Mapping[Table, Mapping[str, GpuColumn]]
"""A plan's tables in order, each with its columns in order, by key."""


class SlotAllocator:
    """Numbers tables and columns as they are first asked for, after those of `start`, which it leaves unchanged."""

    def __init__(self, start: ColumnSlots) -> None:
        self.slots = {table: dict(columns) for table, columns in start.items()}

    def table_number(self, table: Table) -> int:
        self.slots.setdefault(table, {})
        return list(self.slots).index(table)

    def place(self, table: Table, column: GpuColumn) -> tuple[int, int]:
        """Returns the table's number, and the column's within it."""
        number, columns = self.table_number(table), self.slots[table]
        columns.setdefault(column.plan.key, column)
        return number, list(columns).index(column.plan.key)


def encoded(column: Column, form: str, read: ReadValues, *parameters: object) -> GpuColumn:
    """Returns a column in some `form`. What `read` gives may depend only on each row's value and the `parameters`."""
    name = f"{column.name} ({form})" if form else column.name
    extends = column.extends and (key_of(column.extends[0], form, parameters), column.extends[1])
    return GpuColumn(ColumnPlan(key_of(column.key, form, parameters), name, extends), read)


def shifted(column: Column, shift: Shift) -> GpuColumn:
    return encoded(column, "", partial(column.shifted, shift), shift)


def coded(column: Column) -> GpuColumn:
    return encoded(column, "categories", column.codes)


def words(column: Column) -> GpuColumn:
    """Returns a column of 32-bit whole numbers, bit for bit."""
    return encoded(column, "words", lambda first, count: column.part(first, count).series.to_numpy().view(np.float32))


def computed(name: str, values: NDArray[np.float32], *identity: object) -> GpuColumn:
    """Returns an array as a column. Equal arrays of one name share a slot, unless their `identity` differs."""
    plan = ColumnPlan(key_of(name, array_key(values), identity), f"({name})")
    return GpuColumn(plan, lambda first, count: values[first : first + count])


def row_numbers(name: str, rows: NDArray[np.integer]) -> GpuColumn:
    return computed(name, rows.astype(np.uint32, copy=False).view(np.float32))


def adjacent(name: str, arrays: NDArray[np.float32]) -> list[GpuColumn]:
    """Returns columns that share no slot with others, so that they lie side by side when placed in turn."""
    whole = array_key(arrays)
    return [computed(name, values, index, whole) for index, values in enumerate(arrays)]
