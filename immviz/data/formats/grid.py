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
_VALUE = re.compile(r"[-+−(]?[$€£]?\s?[.,]?\d[\d\s.,:/'%)+-]*([eET][-+]?\d[\d:.+Z-]*)?\s?[$€£%]?")
_MAX_PREAMBLE = 60


@dataclass(frozen=True)
class Heading:
    cells: list[str]
    first_data_row: int
    remarks: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return unique_names(self.cells)


def _filled(row: Row) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _values_in(row: Row) -> int:
    return sum(bool(_VALUE.fullmatch(cell)) for cell in _filled(row))


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) for row in rows if _filled(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _is_preamble(row: Row, later: Sequence[Row], used: int) -> bool:
    filled = _filled(row)
    if not filled:
        return True
    following = [other for other in later if _filled(other)]
    if not following:
        return False
    if used == 1:
        texts_follow = not _values_in(following[0]) and any(map(_values_in, following[1:]))
        return texts_follow and not _filled(later[0])
    fuller = next((other for other in following if len(_filled(other)) > max(len(filled), used / 2)), None)
    if filled[0].startswith("#") and not _values_in(following[0]) and len(filled) != len(_filled(following[0])):
        return True
    is_short = len(row) < min(used, len(following[0]))
    if is_short and not _values_in(following[0]) and any(map(_values_in, following[1:])):
        return True
    if fuller is None or len(filled) > used / 2:
        return False
    # A header with many blanks is told from a title by the values that come straight after it.
    has_names = _values_in(fuller) < len(_filled(fuller)) / 2 or not _VALUE.fullmatch(_filled(fuller)[0])
    return (
        len(row) < len(fuller)
        or (has_names and not _values_in(fuller))
        or (len(filled) == 1 and bool(row[0].strip()) and used > 2)
    )


def find_heading(rows: Sequence[Row], options: Format) -> Heading:
    body = rows[min(len(rows) // 2, _MAX_PREAMBLE) :]
    used = len({index for row in body for index, cell in enumerate(row) if cell.strip()})
    start = options.skip_rows or 0
    while options.skip_rows is None and start < min(len(rows), _MAX_PREAMBLE):
        if not _is_preamble(rows[start], rows[start + 1 : start + _MAX_PREAMBLE], used):
            break
        start += 1
    if start >= len(rows):
        return Heading([], start, ())
    skipped = [cell for row in rows[:start] for cell in _filled(row)[:1]]
    remarks = (f"{counted(start, 'row')} above the header, such as {quoted(skipped[0])}",) if skipped else ()
    first, width = list(rows[start]), usual_width(rows[start + 1 :])
    filled = _filled(first)
    counts_up = all(cell.isdigit() for cell in filled) and [int(cell[:18]) for cell in filled] == list(
        range(len(filled))
    )
    is_data = bool(filled) and _values_in(first) == len(filled) and not (counts_up and len(filled) > 1)
    if options.header is False or (options.header is None and is_data):
        guess = (
            "starts with a row of values, so it is taken to have no header. If it has, set data.format.header to true."
        )
        return Heading([""] * max(width, len(first)), start, remarks, () if options.header is False else (guess,))
    return Heading(first, start + 1, remarks)


def is_blank(dtypes: dict[str, pl.DataType]) -> list[pl.Expr]:
    return [
        (pl.nth(index).str.strip_chars() == "").fill_null(True) if dtype == pl.String else pl.nth(index).is_null()
        for index, dtype in enumerate(dtypes.values())
    ]


def without_blanks(frame: pl.DataFrame, heading: Heading) -> pl.DataFrame:
    """Named by the heading. A column goes only if it has no name either."""
    cells = [*heading.cells, *[""] * frame.width][: frame.width]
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
