"""Notices a row of totals at the foot of a table, which would dwarf the other rows in a picture."""

import re

import polars as pl

from immviz.data.formats.cells import is_word
from immviz.problems import quoted

_TOTAL = re.compile(
    r"(?i)\W*((grand |sub-? ?|column )?(totals?|sum)( general| général)?|summe?a?|somme|gesamt(summe|ergebnis)?"
    r"|insgesamt|totaal|totale|totalt|razem|итого|всего|合計|合计|总计|總計|합계)( \(.*\))?\W*"
)
_FOOT_ROWS = 4
"""Notes may follow the totals."""
_FIX = "read like any other. Remove it, or filter it out."


def total_row_warning(frame: pl.DataFrame) -> list[str]:
    """A warning if one of the last rows is called a total, or if the last has no name and holds the others' sums."""
    if len(frame) < 3:
        return []
    for row in reversed(frame.slice(max(2, len(frame) - _FOOT_ROWS)).rows()):
        for cell, series in zip(row, frame, strict=True):
            if isinstance(cell, str) and _TOTAL.fullmatch(cell) and (series == cell).sum() == 1:
                return [f"ends with a row called {quoted(cell.strip())}, {_FIX}"]
    return [f"ends with a row that holds the sums of the others, {_FIX}"] if _ends_with_sums(frame) else []


def _ends_with_sums(frame: pl.DataFrame) -> bool:
    last = ["" if cell is None else str(cell).strip() for cell in frame.row(-1)]
    labels = {"", "All"}  # as pandas names its margins
    if len(frame) < 4 or last[0] not in labels or any(is_word(cell) and cell not in labels for cell in last):
        return False
    for cell, series in zip(last, frame, strict=True):
        if cell not in labels and (series.dtype == pl.String or series.dtype.is_numeric()):
            numbers = series.cast(pl.Float64, strict=False)
            total, others = numbers[-1], numbers[:-1]
            if total and (others != 0).sum() > 2 and abs(others.sum() - total) <= 1e-6 * abs(total):
                return True
    return False
