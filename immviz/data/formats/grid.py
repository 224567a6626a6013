"""Finds the table in a grid of text: its header, under any title and above any units, and its rows and columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import polars as pl

from immviz.data.formats.cells import (
    Row,
    RowShape,
    cell_at,
    has_values,
    is_comment,
    is_word,
    nonblank,
    usual_width,
)
from immviz.data.formats.comments import commented_header, without_mark
from immviz.data.formats.header_rows import MAX_UNIT_ROWS, count_unit_rows, judge_first_row
from immviz.data.reader import unique_names
from immviz.problems import counted, listed, quoted
from immviz.spec.source import Format

_MAX_PREAMBLE, _MAX_DETAILS = 60, 200
_NO_HEADER = "starts with a row of values, so it is taken to have no header. If it has, set data.format.header to true."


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
        verdict = "names" if names else judge_first_row(first, later, shape)
        has_header = verdict != "likely data"
        if verdict != "names":
            message = f"starts with {listed(nonblank(first), 3)}, which is taken as its header."
            fix = "Set data.format.header to true if that is right, and to false if it is data."
            warnings.append(f"{message} {fix}" if has_header else _NO_HEADER)
    if not has_header:
        width = max(usual_width([row for row in later if not is_comment(row)]), len(first))
        return Header([""] * width, start, tuple(remarks), tuple(warnings))
    below = options.skip_rows_after_header
    if below is None:
        below = len(list(takewhile(lambda row: _is_leading_comment(row, shape), later))) if names else 0
        if units := count_unit_rows(later[below:], shape):
            shown = listed([cell for row in later[below : below + units] for cell in nonblank(row)], 4)
            below += units
            message = f"has {counted(units, 'row')} of units or types under its header, left out of the data: {shown}."
            fix = f"Set data.format.skipRowsAfterHeader to {below} if that is right, and to 0 if not."
            warnings.append(f"{message} {fix}")
        if (start or below) and not cell_at(first, 0) and later[below:] and _is_index_name(later[below], shape):
            remarks.append(f"the name of the index, {quoted(later[below][0])}, under the header")
            below += 1
    return Header(names or without_mark(first), start + 1 + below, tuple(remarks), tuple(warnings))


def _is_index_name(row: Row, shape: RowShape) -> bool:
    """Whether it has only a word in its first cell, as pandas names the index under a header of several levels."""
    return len(row) == shape.width > 1 and is_word(row[0]) and len(nonblank(row)) == 1


def _is_leading_comment(row: Row, shape: RowShape) -> bool:
    """Whether a row above the data is blank or a comment, and not data that starts with a colour or a hashtag."""
    if not is_comment(row):
        return not nonblank(row)
    if len(row) != shape.width or cell_at(row, 0) in ("#", "%"):
        return True
    return not shape.is_data(row) if shape.value_columns else bool(re.match("[#%][ #]", cell_at(row, 0)))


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
        if not is_next_a_header or count_unit_rows(rows[start:], shape, must_be_known=True):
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
    for place, index in list(enumerate(above))[-1 - MAX_UNIT_ROWS : -1]:
        if index + count_unit_rows(rows[index + 1 :], shape, must_be_known=True) >= above[-1]:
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
    has_groups = len(nonblank(first[1:])) < len(nonblank(header[1:])) and len(above) == 2
    is_first_unfit = has_groups or len(first) != shape.width or not all(map(is_word, shape.values_in(first)))
    has_settings = 0 in shape.value_columns and len(above) > 2 and all(is_word(rows[each][0]) for each in above)
    return above[-1] if is_set_apart or is_first_unfit or has_settings else 0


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
