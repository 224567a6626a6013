"""Compiles a test of a column into steps that mark the rows which pass, exactly as float64 would."""

from collections.abc import Callable

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from immviz.data import gpu_columns
from immviz.data.column import Column
from immviz.data.gpu_columns import GpuColumn, encoded
from immviz.data.table import Table
from immviz.plan.blocks import Combine
from immviz.plan.constants import NO_COLUMN
from immviz.plan.selection import SelectionStep, step
from immviz.problems import Problem, quoted, warning
from immviz.scales.longitude import equal_ranges
from immviz.scales.predicates import passing_codes, range_of
from immviz.spec.field_test import FieldTest

Slot = Callable[[Table, GpuColumn], tuple[int, int]]
"""Gives the table's number in the plan, and the column's in the table."""
_EXACT_INTEGERS = 1 << 22
_LEAST_FLOAT32 = 1e-35


def field_steps(
    test: FieldTest, table: Table, target: int, slot: Slot, problems: list[Problem], is_longitude: bool
) -> list[SelectionStep]:
    """Returns steps that set the mask at `target` to the rows that pass. Problems have paths relative to the test."""
    column, steps = table.column(test.field or ""), list[SelectionStep]()
    is_numeric = column.is_number or column.is_time
    if not column.present and not is_numeric:  # with no values, its type is only a guess
        test = FieldTest.model_validate({"noneOf": []} if test.keeps_missing else {"oneOf": []})
    if column.is_time and test.range and len(str(test.range[1])) in (4, 7) and test.range[1] is not None:
        problems.append(
            warning(f"{quoted(test.range[1])} means that period's first instant. Write its last day.", "range", 1)
        )
    if test.range is not None and is_numeric:
        column = column.precise
        ranges = [range_of(test, column)]
        if is_longitude and column.extent:
            ranges = equal_ranges(*ranges[0], column.extent)
        for ends in ranges:
            steps.append(_range_step(ends, table, column, target, slot, Combine.OR if steps else Combine.COPY))
    if not steps or test.lists_values:
        index, codes = slot(table, gpu_columns.coded(column.as_written))
        passing = passing_codes(test, column, problems)
        bits = np.packbits(np.pad(passing, (0, 32 - len(passing) % 32)), bitorder="little").tobytes()
        how = Combine.AND if steps else Combine.COPY
        steps.append(step("in_set", bits, index, destination=target, how=how, column=codes, flag=test.keeps_missing))
    return steps


def _range_step(
    ends: tuple[float, float], table: Table, column: Column, target: int, slot: Slot, how: Combine
) -> SelectionStep:
    low, high = ends
    shift, dtype = column.shift, column.dtype
    tiny = _LEAST_FLOAT32 / shift.factor
    if dtype.is_float() and not shift.offset and min(abs(low), abs(high)) < tiny and column.least_magnitude < tiny:
        return _split_range_step(table, column, [low, high], target, slot, how)
    index, values = slot(table, gpu_columns.shifted(column, shift))
    least, greatest = column.extent or (0, 0)
    ties = NO_COLUMN
    if dtype.is_integer() and max(abs(least - shift.offset), abs(greatest - shift.offset)) < _EXACT_INTEGERS:
        low, high = np.ceil(low), np.floor(high)
    elif dtype != pl.Float32 or shift.offset or shift.factor != 1:
        ties = slot(table, _tie_breakers(column))[1]
    bounds = np.clip(shift([low, high]), -3e38, 3e38)
    end_ties = _low_words([low, high], column)
    return step(
        "in_range",
        table=index,
        destination=target,
        how=how,
        column=values,
        other=ties,
        ends=bounds,
        end_ties=end_ties,
    )


def _split_range_step(
    table: Table, column: Column, ends: list[float], target: int, slot: Slot, how: Combine
) -> SelectionStep:
    """Returns a test of values too small for float32, such as p-values. A float64's high word sorts like one."""

    def halves(values: ArrayLike) -> NDArray[np.float32]:
        numbers = np.clip(values, -1e300, 1e300) + 0.0
        low, high = numbers.view("<u4").reshape(-1, 2).T
        return np.array([high, np.where(numbers < 0, ~low, low)]).view(np.float32)

    def half(index: int) -> GpuColumn:
        return encoded(
            column,
            f"word {index}",
            lambda first, count: halves(column.part(first, count).numbers.to_numpy())[index],
        )

    (number, highs), (_, lows), (end_highs, end_lows) = slot(table, half(0)), slot(table, half(1)), halves(ends)
    fields = {"column": highs, "other": lows, "flag": 1, "ends": end_highs, "end_ties": end_lows.view(np.uint32)}
    return step("in_range", b"", number, None, destination=target, how=how, **fields)


def _tie_breakers(column: Column) -> GpuColumn:
    def values(first: int, count: int) -> NDArray[np.float32]:
        return _low_words(column.part(first, count).numbers.to_numpy(), column).view(np.float32)

    return encoded(column, "last digits", values, column.shift.offset)


def _low_words(values: ArrayLike, column: Column) -> NDArray[np.uint32]:
    """Returns words that order numbers which are equal as float32, and so under 2³⁰ steps of float64 apart."""
    shifted = np.asarray(values, np.float64) - column.shift.offset
    words = shifted.view(np.uint64).astype(np.uint32)
    return np.where(shifted < 0, -words, words)
