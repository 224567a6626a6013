"""Evaluates field predicates (`range`, `oneOf`, `noneOf` and `search`) on the CPU."""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.data.column import Column, to_number
from immviz.data.matching import indexes_in, to_categories, to_range_end
from immviz.problems import Problem, quoted, refuse, suggest, warning
from immviz.spec.field_test import FieldTest


def range_of(test: FieldTest, column: Column) -> tuple[float, float]:
    """The predicate's range as numbers in the column's precision. An open end is infinite."""
    start, end = test.range or (None, None)
    low = -math.inf if start is None else to_number(start, column, "range", 0)
    high = math.inf if end is None else to_number(end, column, "range", 1)
    if low > high:
        raise refuse("runs backwards. Put the lesser value first.", "range")
    if column.dtype in (pl.Datetime, pl.Time):  # polars divides by multiplying, which can be off in the last bit
        return math.nextafter(low, -math.inf), math.nextafter(high, math.inf)
    if column.dtype == pl.Float32:
        with np.errstate(over="ignore"):
            low, high = np.array([low, high], np.float32).tolist()
    return low, high


def rows_passing(test: FieldTest, column: Column) -> NDArray[np.bool_]:
    """A mask of the rows that pass, the same as a selection program would find on the GPU."""
    passing, is_numeric = np.ones(column.rows, bool), column.is_number or column.is_time
    if test.range and is_numeric:
        passing = column.precise.numbers.is_between(*range_of(test, column.precise)).fill_null(False).to_numpy()
    if test.lists_values or not is_numeric:
        by_code = np.append(passing_codes(test, column, []), test.keeps_missing)
        passing = passing & by_code[indexes_in(column.as_written.series, column.as_written.code_book)]
    return passing


def passing_codes(test: FieldTest, column: Column, problems: list[Problem]) -> NDArray[np.bool_]:
    """A mask of those in the code book of `column.as_written` that pass. A range of numbers is left to the caller."""
    is_numeric, column = column.is_number or column.is_time, column.as_written
    book = column.code_book
    passing = np.ones(len(book), bool)
    for key, values, wanted in (("oneOf", test.one_of, True), ("noneOf", test.none_of, False)):
        if values is None:
            continue
        listed = to_categories(values, column, key)
        passing &= (indexes_in(book, listed.unique()) >= 0) == wanted
        for index in np.flatnonzero(indexes_in(listed, book) < 0)[:1].tolist():
            hint = "" if is_numeric else " " + suggest(values[index], book.head(2000).cast(pl.String), "It has")
            problems.append(warning(f"{quoted(column.name)} has no value {quoted(values[index])}.{hint}", key, index))
    if test.search:
        passing &= book.cast(pl.String).str.to_lowercase().str.contains(test.search.lower(), literal=True).to_numpy()
    if test.range is not None and not is_numeric:
        if any(end is not None and not isinstance(end, str) for end in test.range):
            raise refuse(f'{quoted(column.name)} holds text, which has no range of numbers. Use "oneOf".', "range")
        low, high = (to_range_end(end, book, "range", index) for index, end in enumerate(test.range))
        texts = book if book.dtype == pl.Enum else book.cast(pl.String)
        if low is not None:
            passing &= (texts >= low).to_numpy()
        if high is not None:
            passing &= (texts <= high).to_numpy()
    return passing
