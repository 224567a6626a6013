"""Finds the table in a grid of text: under any title, and without empty rows and columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from immviz.data.reader import unique_names
from immviz.problems import counted, quoted
from immviz.spec.source import Format

Row = Sequence[str]
_NUMBER_OR_DATE = re.compile(r"[-+−(]?[$€£]?\s?[.,]?\d[\d\s.,:/'%)+-]*([eET][-+]?\d[\d:.+Z-]*)?\s?[$€£%]?")
_MAX_PREAMBLE = 60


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


def _nonblank(row: Row) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _count_values(row: Row) -> int:
    return sum(bool(_NUMBER_OR_DATE.fullmatch(cell)) for cell in _nonblank(row))


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) for row in rows if _nonblank(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _is_preamble(row: Row, later: Sequence[Row], used: int) -> bool:
    """Whether a row is a title, comment or blank above the header. The table's body fills `used` columns."""
    filled = _nonblank(row)
    if not filled:
        return True
    following = [other for other in later if _nonblank(other)]
    if not following:
        return False
    if used == 1:
        texts_follow = not _count_values(following[0]) and any(map(_count_values, following[1:]))
        return texts_follow and not _nonblank(later[0])
    fuller = next((other for other in following if len(_nonblank(other)) > max(len(filled), used / 2)), None)
    if filled[0].startswith("#") and not _count_values(following[0]) and len(filled) != len(_nonblank(following[0])):
        return True
    is_short = len(row) < min(used, len(following[0]))
    if is_short and not _count_values(following[0]) and any(map(_count_values, following[1:])):
        return True
    if fuller is None or len(filled) > used / 2:
        return False
    # A header with many blanks is told from a title by the values that come straight after it.
    is_lone_title = len(filled) == 1 and bool(row[0].strip()) and used > 2
    return len(row) < len(fuller) or not _count_values(fuller) or is_lone_title


def find_header(rows: Sequence[Row], options: Format) -> Header:
    """Finds the header below any preamble. If the first row is all values, the names are left blank."""
    body = rows[min(len(rows) // 2, _MAX_PREAMBLE) :]
    used = len({index for row in body for index, cell in enumerate(row) if cell.strip()})
    start = options.skip_rows or 0
    while options.skip_rows is None and start < min(len(rows), _MAX_PREAMBLE):
        if not _is_preamble(rows[start], rows[start + 1 : start + _MAX_PREAMBLE], used):
            break
        start += 1
    if start >= len(rows):
        return Header([], start, ())
    skipped = [cell for row in rows[:start] for cell in _nonblank(row)[:1]]
    remarks = (f"{counted(start, 'row')} above the header, such as {quoted(skipped[0])}",) if skipped else ()
    first, width = list(rows[start]), usual_width(rows[start + 1 :])
    filled = _nonblank(first)
    counts_up = all(cell.isdecimal() and int(cell[:18]) == index for index, cell in enumerate(filled))
    is_data = bool(filled) and _count_values(first) == len(filled) and not (counts_up and len(filled) > 1)
    if options.header is False or (options.header is None and is_data):
        guess = "starts with a row of values, so it is taken to have no header."
        warnings = (f"{guess} If it has, set data.format.header to true.",) if options.header is None else ()
        return Header([""] * max(width, len(first)), start, remarks, warnings)
    return Header(first, start + 1, remarks)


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


def total_row_warning(frame: pl.DataFrame) -> list[str]:
    last = frame.row(-1) if len(frame) > 2 else ()
    for cell, name in zip(last, frame.columns, strict=False):
        is_total = isinstance(cell, str) and re.fullmatch(r"(?i)\s*((grand )?totals?|summe?|gesamt):?\s*", cell)
        if is_total and (frame[name] == cell).sum() == 1:
            return [f"ends with a row called {quoted(cell)}, read like any other. Remove it, or filter it out."]
    return []
