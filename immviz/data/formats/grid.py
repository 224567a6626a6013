"""Finds the table in a grid of text: its header, under any title and above any units, and its rows and columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

import polars as pl

from immviz.data.formats.cells import (
    Row,
    RowShape,
    cell_at,
    has_values,
    is_comment,
    is_gap,
    is_rule,
    is_type,
    is_unit,
    is_value,
    is_word,
    nonblank,
    usual_width,
)
from immviz.data.formats.comments import commented_header, without_mark
from immviz.data.reader import unique_names
from immviz.problems import counted, listed, quoted
from immviz.spec.source import Format

_MAX_PREAMBLE, _MAX_DETAILS = 60, 200
_MAX_UNIT_ROWS = 3
_YEAR_OR_DATE = re.compile(r"(1[89]|2[01])\d\d([-/]\d\d?){0,2}|\d\d?[-/.]\d\d?[-/.]\d{2,4}")


@dataclass(frozen=True)
class Header:
    """A table's header row, where its data starts, and what was assumed in finding them."""

    cells: list[str]
    first_data_row: int
    remarks: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return unique_names(self.cells)


def find_header(rows: Sequence[Row], options: Format, is_spaced: bool = False) -> Header:
    """Finds the header below any preamble. If there is none, the names are left blank.

    `is_spaced` says that blanks separate the cells, so that a sentence has as many cells as words."""
    shape = RowShape.of(rows[options.skip_rows or 0 :])
    start, names, warnings = _find_start(rows, shape, options, is_spaced)
    if start >= len(rows):
        return Header([], start, ())
    skipped = [cell for row in rows[:start] for cell in ([" ".join(row)] if is_spaced and row else nonblank(row)[:1])]
    remarks = [f"{counted(start, 'row')} above the header, such as {quoted(skipped[0])}"] if skipped else []
    first, later = rows[start], rows[start + 1 :]
    has_header = options.header
    if has_header is None:
        has_header, doubts = (True, []) if names else _guess_whether_header(first, later, shape)
        warnings += doubts
    if not has_header:
        width = max(usual_width([row for row in later if not is_comment(row)]), len(first))
        return Header([""] * width, start, tuple(remarks), tuple(warnings))
    below = options.skip_rows_after_header
    if below is None:
        below = len(list(takewhile(lambda row: _is_leading_comment(row, shape), later))) if names else 0
        if units := _count_unit_rows(later[below:], shape):
            shown = listed([cell for row in later[below : below + units] for cell in nonblank(row)], 4)
            below += units
            message = f"has {counted(units, 'row')} of units or types under its header, left out of the data: {shown}."
            fix = f"Set data.format.skipRowsAfterHeader to {below} if that is right, and to 0 if not."
            warnings.append(f"{message} {fix}")
    return Header(names or without_mark(first), start + 1 + below, tuple(remarks), tuple(warnings))


def _is_leading_comment(row: Row, shape: RowShape) -> bool:
    is_marked_data = len(row) == shape.width and shape.is_data(row) and cell_at(row, 0) not in ("#", "%")
    return not nonblank(row) or (is_comment(row) and not is_marked_data)


def _find_start(
    rows: Sequence[Row], shape: RowShape, options: Format, is_spaced: bool
) -> tuple[int, list[str] | None, list[str]]:
    """The index of the header or else of the first row of data, the names if a comment holds them, and warnings."""
    if (start := options.skip_rows) is not None:
        comments = [row for row in rows[start : start + 1] if is_comment(row) and _is_leading_comment(row, shape)]
        found = commented_header(comments, shape.width, is_spaced)
        return start, found[1] if found else None, []
    start = next((index for index, row in enumerate(rows) if not _is_leading_comment(row, shape)), len(rows))
    if start == len(rows):  # a header and nothing else yet
        start = max((index for index, row in enumerate(rows) if nonblank(row)), default=start)
        is_one_wider = start < len(rows) and is_spaced and cell_at(rows[start], 0) in ("#", "%")
        return start, list(rows[start][1:]) if is_one_wider else None, []
    if options.header is not False and (found := commented_header(rows[:start], shape.width, is_spaced)):
        cells = shape.values_in(rows[start])
        is_next_a_header = any(map(is_word, cells)) and not has_values(cells)
        if not shape.value_columns:  # so only a comment that is separated as the data is can be told from prose
            is_next_a_header = len(rows[found[0]]) != shape.width
        if not is_next_a_header or _count_unit_rows(rows[start:], shape, must_be_known=True):
            return *found, []
    body = rows[min(len(rows) // 2, start + _MAX_PREAMBLE) :]
    used = len({index for row in body if not shape.is_remark(row) for index, cell in enumerate(row) if cell.strip()})
    for _ in range(_MAX_PREAMBLE):
        if start == len(rows) or not _is_preamble(rows[start], rows[start + 1 : start + _MAX_PREAMBLE], used):
            break
        start += 1
    if lower := _header_under_details(rows[start:], shape):
        shown = quoted(" ".join(nonblank(rows[start])))
        message = f"seems to have details above its header, such as {shown}, which were left out."
        fix = f"Set data.format.skipRows to {start + lower} if that is right, and to {start} if not."
        return start + lower, None, [f"{message} {fix}"]
    return start, None, []


def _is_preamble(row: Row, later: Sequence[Row], used: int) -> bool:
    """Whether a row is a title, comment or blank above the header. The table's body fills `used` columns."""
    filled = nonblank(row)
    if not filled:
        return True
    following = [other for other in later if nonblank(other)]
    if not following:
        return False
    if used == 1:
        texts_follow = not has_values(following[0]) and any(map(has_values, following[1:]))
        return texts_follow and not nonblank(later[0])
    fuller = next((other for other in following if len(nonblank(other)) > max(len(filled), used / 2)), None)
    is_short = len(row) < min(used, len(following[0]))
    if is_short and not has_values(following[0]) and any(map(has_values, following[1:])):
        return True
    if fuller is None or len(filled) > used / 2:
        return False
    if len(row) >= len(fuller) and has_values(fuller) and not any(map(is_word, filled)):
        return False  # data with gaps
    # A header with many blanks is told from a title by the values that come straight after it.
    is_lone_title = len(filled) == 1 and bool(row[0].strip()) and used > 2
    return len(row) < len(fuller) or not has_values(fuller) or is_lone_title


def _header_under_details(rows: Sequence[Row], shape: RowShape) -> int:
    """The index of a header that stands under an instrument's settings or a row of group names, or 0 if none does."""
    runs = (rows[index : index + 3] for index in range(min(len(rows), _MAX_DETAILS) if shape.value_columns else 0))
    data = next(
        (at for at, run in enumerate(runs) if all(len(row) >= shape.width and shape.is_data(row) for row in run)), 0
    )
    above = [index for index in range(data) if nonblank(rows[index])]
    for place, index in list(enumerate(above))[-1 - _MAX_UNIT_ROWS : -1]:
        if index + _count_unit_rows(rows[index + 1 :], shape, must_be_known=True) >= above[-1]:
            above = above[: place + 1]
            break
    if len(above) < 2:
        return 0
    first, header = rows[0], rows[above[-1]]
    names = shape.values_in(header)
    if len(header) != shape.width or not all(map(is_word, names)) or len(set(names)) < len(names):
        return 0
    if len(nonblank(header)) < max(len(nonblank(first)) if len(first) == len(header) else 0, 2):
        return 0
    is_set_apart = any(len(nonblank(row)) < 2 for row in rows[1 : above[-1]])
    is_first_unfit = len(first) != shape.width or not all(map(is_word, shape.values_in(first)))
    has_settings = 0 in shape.value_columns and len(above) > 2 and all(is_word(rows[each][0]) for each in above)
    return above[-1] if is_set_apart or is_first_unfit or has_settings else 0


def _recurs(cell: str, column: int, rows: Sequence[Row]) -> bool:
    return any(cell_at(row, column) == cell.strip() for row in rows)


def _guess_whether_header(first: Row, later: Sequence[Row], shape: RowShape) -> tuple[bool, list[str]]:
    """Whether the first row names the columns, and a warning unless that is beyond doubt."""
    as_data = (
        "starts with a row of values, so it is taken to have no header. If it has, set data.format.header to true."
    )
    as_header = (
        f"starts with {listed(nonblank(first), 3)}, which is taken as its header. "
        "Set data.format.header to true if that is right, and to false if it is data."
    )
    row_names = [cell_at(row, 0) for row in later[: len(first) - 1]]
    if len(row_names) > 1 and not is_value(first[0]) and row_names == nonblank(first[1:])[: len(row_names)]:
        return True, []  # a square matrix, whose rows are named as its columns are
    words = [(column, cell) for column, cell in enumerate(first) if is_word(cell)]
    values = [(column, cell.strip()) for column, cell in enumerate(first) if is_value(cell)]
    has_repeats = any(_recurs(cell, column, later) for column, cell in words)
    if not values:
        if not words and shape.value_columns and "nan" in (cell.strip().lower() for cell in first):
            return False, [as_data]
        is_doubtful = has_repeats and not shape.value_columns and list(first) not in later
        return True, [as_header] if is_doubtful else []
    if any(column in shape.value_columns for column, _ in words) or (words and not shape.is_data(first)):
        return True, []
    numbers = [cell for _, cell in values]
    has_corner = bool(words) or (not first[0].strip() and all(cell_at(row, 0) for row in later if nonblank(row)))
    is_distinct = len(set(numbers)) == len(numbers) and not has_repeats
    if is_distinct and (len(numbers) > 1 or words) and all(map(_YEAR_OR_DATE.fullmatch, numbers)):
        below = [cell for row in later[:30] for column, _ in values if (cell := cell_at(row, column))]
        if sum(bool(_YEAR_OR_DATE.fullmatch(cell)) for cell in below) <= len(below) / 2:
            return True, [] if has_corner else [as_header]
    if numbers == [str(index) for index in range(len(numbers))] and len(numbers) > 1 and not has_repeats:
        return True, [] if has_corner else [as_header]  # as pandas names columns
    if has_corner and is_distinct and len(numbers) > 1 and all(cell.isdecimal() and len(cell) < 19 for cell in numbers):
        is_rising = all(int(a) < int(b) for a, b in pairwise(numbers))
        if is_rising or not any(cell_at(row, column).isdecimal() for row in later[:30] for column, _ in values):
            return True, [as_header]  # such as wavelengths, doses or ids
    return False, [as_data]


def _is_unit_row(row: Row, later: Sequence[Row], shape: RowShape, must_be_known: bool) -> bool:
    """Whether a row under the header describes the columns. Unless `must_be_known`, its words may be any."""
    if is_rule(row):
        return True
    words = [(column, cell.strip()) for column, cell in enumerate(row) if not is_gap(cell)]
    data = [other for other in later if not shape.value_columns or shape.is_data(other) or has_values(other)]
    if not words or has_values(shape.values_in(row)) or any(_recurs(cell, column, data) for column, cell in words):
        return False
    if not shape.value_columns:
        return len(words) > 1 and all(is_type(cell) for _, cell in words)
    over_values = [cell for column, cell in words if column in shape.value_columns]
    known = sum(is_unit(cell) or is_type(cell) for cell in over_values)
    if must_be_known:  # "year" and "count" could as well be names
        could_be_names = all(cell.isalpha() and len(cell) > 3 for cell in over_values) and len(set(row)) == len(row)
        return known == len(over_values) > 0 and not (could_be_names and len(words) == len(row))
    return 2 * known >= len(over_values) > 0 or (len(over_values) == len(words) and len(set(over_values)) > 1)


def _count_unit_rows(rows: Sequence[Row], shape: RowShape, must_be_known: bool = False) -> int:
    """How many of the rows under a header come before the data, up to the last that holds units or types."""
    count = 0
    for index, row in enumerate(rows[:_MAX_UNIT_ROWS]):
        if nonblank(row) and not shape.is_remark(row):
            # A logger may follow its units with how each column was sampled, such as "Avg".
            is_continued = count and shape.value_columns and not has_values(row) and not cell_at(row, 0)
            if not (is_continued or _is_unit_row(row, rows[index + 1 :], shape, must_be_known)):
                break
            count = index + 1
    return count


def is_blank(dtypes: dict[str, pl.DataType]) -> list[pl.Expr]:
    return [
        (pl.nth(index).str.strip_chars() == "").fill_null(True) if dtype == pl.String else pl.nth(index).is_null()
        for index, dtype in enumerate(dtypes.values())
    ]


def without_blanks(frame: pl.DataFrame, header: Header) -> pl.DataFrame:
    """The frame named by its header, without its blank rows, or the blank columns that have no name."""
    cells = [*header.cells, *[""] * frame.width][: frame.width]
    blank = frame.select(is_blank(frame.schema))
    kept = [index for index, cell in enumerate(cells) if cell.strip() or not blank.to_series(index).all()]
    if not kept:
        return pl.DataFrame()
    frame = frame.filter(~blank.select(pl.all_horizontal(pl.all())).to_series())[:, kept]
    frame.columns = unique_names([cells[index] for index in kept])
    return frame
