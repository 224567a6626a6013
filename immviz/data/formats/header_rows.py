"""Judges the rows at the top of a table: whether the first holds names or data, and which hold units or types."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from immviz.data.formats.cells import (
    Row,
    RowShape,
    cell_at,
    has_values,
    is_gap,
    is_rule,
    is_type,
    is_unit,
    is_value,
    is_word,
    nonblank,
)

MAX_UNIT_ROWS = 3
_YEAR_OR_DATE = re.compile(r"(1[89]|2[01])\d\d([-/]\d\d?){0,2}|\d\d?[-/.]\d\d?[-/.]\d{2,4}")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")

Verdict = Literal["names", "likely names", "likely data"]


def _recurs(cell: str, column: int, rows: Sequence[Row]) -> bool:
    return any(cell_at(row, column) == cell.strip() for row in rows)


def judge_first_row(first: Row, later: Sequence[Row], shape: RowShape) -> Verdict:
    """What the first row of a table holds."""
    row_names = [cell_at(row, 0) for row in later[: len(first) - 1]]
    if len(row_names) > 1 and not is_value(first[0]) and row_names == nonblank(first[1:])[: len(row_names)]:
        return "names"  # a square matrix, whose rows are named as its columns are
    words = {column: cell for column, cell in enumerate(first) if is_word(cell)}
    values = {column: cell.strip() for column, cell in enumerate(first) if is_value(cell)}
    if any(column in shape.value_columns for column in words):
        return "names"
    has_repeats = any(_recurs(cell, column, later) for column, cell in words.items())
    if not values:
        if not words and shape.value_columns and "nan" in (cell.strip().lower() for cell in first):
            return "likely data"
        return "likely names" if has_repeats and not shape.value_columns and first not in later else "names"
    if words and not shape.is_data(first):
        return "names"
    if has_repeats or len(set(values.values())) < len(values):
        return "likely data"
    later = [row for row in later if nonblank(row)]
    has_corner = bool(words) or (not first[0].strip() and all(cell_at(row, 0) for row in later))
    return _judge_values(values, later, has_corner)


def _form(value: str) -> str:
    """How a value is written, apart from its digits and sign: "9.9%" for -12.5%."""
    return re.sub(r"\d+", "9", value.lstrip("-+"))


def _judge_values(values: dict[int, str], later: Sequence[Row], has_corner: bool) -> Verdict:
    """Whether distinct numbers or dates name their columns. With `has_corner`, the rows seem to have names too."""
    cells = list(values.values())
    names: Verdict = "names" if has_corner else "likely names"
    below = {column: [cell for row in later[:30] if (cell := cell_at(row, column))] for column in values}
    every = [cell for column in below.values() for cell in column]
    are_dates = all(map(_YEAR_OR_DATE.fullmatch, cells)) and (len(cells) > 1 or has_corner)
    if are_dates and sum(bool(_YEAR_OR_DATE.fullmatch(cell)) for cell in every) <= len(every) / 2:
        return names
    if len(cells) > 1 and cells == [str(index) for index in range(len(cells))]:  # as pandas names columns
        is_edge = not has_corner and set(cells) <= {cell.strip() for row in later for cell in row}
        return "likely data" if is_edge else names
    if not has_corner:
        return "likely data"
    is_unlike = all(_form(cell) not in map(_form, below[column]) for column, cell in values.items())
    if not all(map(_PLAIN_NUMBER.fullmatch, cells)):  # such as ages 5-9, or hours
        return ("names" if len(cells) > 1 else "likely names") if is_unlike else "likely data"
    is_rising = all(float(a) < float(b) for a, b in pairwise(cells))  # such as doses or wavelengths
    is_series = is_rising and len(cells) > (1 if all(map(str.isdecimal, cells)) else 2)
    return "likely names" if is_unlike or is_series else "likely data"


def _is_unit_row(row: Row, later: Sequence[Row], shape: RowShape, must_be_known: bool) -> bool:
    """Whether a row under the header describes the columns. Unless `must_be_known`, its words may be any."""
    if is_rule(row):
        return True
    words = [(column, cell.strip()) for column, cell in enumerate(row) if not is_gap(cell)]
    data = [other for index, other in enumerate(later) if index > 0 or not shape.value_columns or has_values(other)]
    if not words or has_values(shape.values_in(row)) or any(_recurs(cell, column, data) for column, cell in words):
        return False
    if not shape.value_columns:
        return len(words) > 1 and all(is_type(cell) for _, cell in words)
    over_values = [cell for column, cell in words if column in shape.value_columns]
    if len(words) > len(over_values) == len("".join(over_values)) == 1:  # such as T for a trace, beside a name
        return False
    known = sum(is_unit(cell) or is_type(cell) for cell in over_values)
    if must_be_known:  # "year" and "count" could as well be names
        could_be_names = all(cell.isalpha() and len(cell) > 3 for cell in over_values) and len(set(row)) == len(row)
        return known == len(over_values) > 0 and not (could_be_names and len(words) == len(row))
    return 2 * known >= len(over_values) > 0 or (len(over_values) == len(words) and len(set(over_values)) > 1)


def count_unit_rows(rows: Sequence[Row], shape: RowShape, must_be_known: bool = False) -> int:
    """How many of the rows under a header come before the data, up to the last that holds units or types."""
    count = 0
    for index, row in enumerate(rows[:MAX_UNIT_ROWS]):
        if nonblank(row) and not shape.is_remark(row):
            # A logger may follow its units with how each column was sampled, such as "Avg".
            is_continued = count and shape.value_columns and not has_values(row) and not cell_at(row, 0)
            if not (is_continued or _is_unit_row(row, rows[index + 1 :], shape, must_be_known)):
                break
            count = index + 1
    return count
