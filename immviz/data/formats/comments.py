"""Finds column names in the comments above a table, where NumPy's `savetxt` and many simulators write them."""

import re
from collections.abc import Sequence

from immviz.data.formats.cells import Row, cell_at, has_values, is_rule, is_type, is_unit, is_value, nonblank

_MARK = re.compile(r"\s*[#%]+\s*((?i:columns|fields|variables)\s*[:=]\s*)?")
_BETWEEN_NAMES = (r"[,;|\t]\s*", r"\s{2,}", r"(?<!\s)\s++(?![(\[])", r"\s+")  # the third keeps "time (s)" whole


def without_mark(row: Row) -> list[str]:
    """A header's cells without a comment mark. A `#` that means "number" stays, as in "# of rooms"."""
    first = cell_at(row, 0)
    name = first.lstrip("#").strip()
    if not name or name.lower().startswith("of ") or any(cell.lstrip().startswith("#") for cell in row[1:]):
        return list(row)
    return [name, *row[1:]]


def _names_in(row: Row, width: int, is_spaced: bool) -> list[str] | None:
    """The comment as `width` names. They need not be separated as the data is."""
    if len(row) == width > 1 and not is_spaced:
        return without_mark(row)
    text = _MARK.sub("", (" " if is_spaced else "\t").join(row), count=1).strip()
    for between in _BETWEEN_NAMES:
        names = [name.strip(' "') for name in re.split(between, text)]
        if len(names) == width and all(names):
            is_prose = any(is_value(name) or name.endswith(":") or ": " in name or name == "=" for name in names)
            return None if is_prose else names
    return None


def commented_header(comments: Sequence[Row], width: int, is_spaced: bool) -> tuple[int, list[str]] | None:
    """The index of the comment that names the columns, and the names. It is the last, but for rules and units."""
    found = None
    for index in reversed(range(len(comments))):
        bare = [_MARK.sub("", cell_at(comments[index], 0), count=1), *comments[index][1:]]
        if not nonblank(bare) or is_rule(bare):
            continue
        if (names := _names_in(comments[index], width, is_spaced)) is None or (found and has_values(names)):
            break
        found = index, names
        if not all(name == "-" or is_unit(name) or is_type(name) for name in names):
            break
    return found
