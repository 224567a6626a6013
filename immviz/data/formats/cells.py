"""What the cells of a grid of text look like, before any column is typed: values, gaps, units or types."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

Row = Sequence[str]

_SHAPE_CELLS = 3000
"""About how many cells are looked at to find the columns of values."""
_NUMBER_OR_DATE = re.compile(r"[-+−(]?[$€£]?\s?[.,]?\d[\d\s.,:/'%)+-]*+([eEdDT][-+]?\d[\d:.+Z-]*+)?\s?[$€£%]?")
_GAP = re.compile(r"(?i)|[-+]?(nan|inf|infinity)|#?n/?a|<na>|nat|null|none|\\n|[-–—?.]{1,3}")
_TYPE = re.compile(
    r"(?i)<?(str(ing)?|text|(var)?char(acter)?|chr|object|categor(y|ical)|factor|fct|nominal|ordinal|discrete|bool(ean)?"
    r"|logical|lgl|(u|big|small)?int(eger)?|long|float|double|dbl|real|num(ber|eric)?|decimal|continuous|quantitative"
    r"|date(time)?|dttm|time(stamp)?|temporal|[iuf](?=\d))(8|16|32|64)?(\([\d, ]+\)|\[.+\])?>?"
)
_SI_UNIT = r"[pnuµμmcdhkMGT]?(m|g|s|[lL]|A|V|W|Wh|J|N|Pa|Hz|K|C|F|S|B|M|T|eV|mol|bar|rad|cal|Ω|[oO]hms?)"
_NAMED_UNIT = (
    r"(?i:(deg(rees?)?[ _]?|[°º] ?)([cfknew]|north|east)?|celsius|kelvin|[%‰$€£]|percent|pp[mbt]|psu|psi|atm|rpm|dbm?"
    r"|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|yrs?|years?|(kilo|centi|milli)?(met(er|re)|gram|lit(er|re))s?"
    r"|in|inch(es)?|ft|feet|mi|miles?|mph|mpg|kph|kts?|knots|lbs?|oz|hp|cc|ha|tonnes?|volts?|amps?|watts?|lux|px|ntu"
    r"|counts?|a\.?u\.?|usd|eur|gbp|utc|unitless|[ymd]{2,4}([-/.: T]?[ymdhs]{2,4})+|hh:mm(:ss)?)"
)
_FACTOR = rf"({_SI_UNIT}|{_NAMED_UNIT})((\^|\*\*)?-?\d|[²³]|⁻[¹²³])?"
_UNIT = re.compile(
    rf"[(\[].*[)\]]|(1?/)?{_FACTOR}([ /*·.]{{1,3}}{_FACTOR}){{0,4}}|\d+[sdn]"
)  # the last as in USGS files
_RULE = re.compile(r"[-=:+ ]{3,}")


def nonblank(row: Row) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def cell_at(row: Row, column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def is_value(cell: str) -> bool:
    """Whether it is a number or a date."""
    return bool(_NUMBER_OR_DATE.fullmatch(cell.strip()))


def is_gap(cell: str) -> bool:
    """Whether it is blank, or one of the words that stand among numbers for a lack of one."""
    return bool(_GAP.fullmatch(cell.strip()))


def is_word(cell: str) -> bool:
    return not (is_value(cell) or is_gap(cell))


def has_values(row: Row) -> bool:
    return any(map(is_value, row))


def is_type(cell: str) -> bool:
    return bool(_TYPE.fullmatch(cell.strip()))


def is_unit(cell: str) -> bool:
    return len(cell) < 60 and bool(_UNIT.fullmatch(cell.strip()))


def is_rule(row: Row) -> bool:
    """Whether it is a line drawn under a header, or has only the dashes that stand for no unit."""
    filled = nonblank(row)
    return bool(filled) and all(cell == "-" or _RULE.fullmatch(cell) for cell in filled)


def is_comment(row: Row) -> bool:
    """Whether it starts with a comment mark. It may yet be a header, or data such as a colour."""
    return bool(row) and row[0].lstrip().startswith(("#", "%"))


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) for row in rows if any(map(str.strip, row)))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _are_mostly_values(cells: Row) -> bool:
    others = [cell for cell in cells if not is_value(cell)]
    return len(cells) - len(others) >= max(sum(not is_gap(cell) for cell in others), 1)


@dataclass(frozen=True)
class RowShape:
    """What a table's rows of data have in common."""

    width: int
    value_columns: tuple[int, ...]
    """The columns of numbers or dates."""

    @classmethod
    def of(cls, rows: Sequence[Row]) -> Self:
        """The shape of the last of these rows, which are the likeliest to be data."""
        rows = [row for row in rows if any(map(str.strip, row))]
        rows = [row for row in rows if not is_comment(row)] or rows
        width = usual_width(rows[min(len(rows) // 2, 60) :])
        count = min(max(_SHAPE_CELLS // max(width, 1), 4), 30)
        sample = list(islice((row for row in reversed(rows[-200:]) if len(row) == width and has_values(row)), count))
        columns = zip(*sample[: max(len(sample) - 1, 1)], strict=True)  # the topmost may be a header of years
        return cls(width, tuple(index for index, cells in enumerate(columns) if _are_mostly_values(cells)))

    def values_in(self, row: Row) -> list[str]:
        return [cell_at(row, column) for column in self.value_columns]

    def is_data(self, row: Row) -> bool:
        """Whether the row has values where the table has them, and no words there."""
        cells = self.values_in(row)
        return has_values(cells) and not any(map(is_word, cells))

    def is_remark(self, row: Row) -> bool:
        """Whether the row is a comment that can't be a row of this table."""
        first = cell_at(row, 0)
        if len(row) != self.width:
            return first.startswith("#") and not self.is_data(row)
        return 0 in self.value_columns and (first == "#" or first.startswith("# "))
