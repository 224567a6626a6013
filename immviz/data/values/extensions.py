"""Reads the extension types that pandas writes to Arrow and Parquet: periods and intervals."""

import json
import re

import polars as pl

from immviz.problems import quoted, refuse

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
# Each frequency has had several spellings.
_MONTHS_LONG = {"M": 1, "ME": 1, "Q": 3, "QE": 3, "Y": 12, "YE": 12, "A": 12}
_MICROSECONDS_LONG = {"h": 3600 * 10**6, "min": 60 * 10**6, "s": 10**6, "ms": 1000, "us": 1}
_OLD_SPELLINGS = {"H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def without_extension(series: pl.Series) -> pl.Series:
    """Periods as their starts, intervals as ordered categories, and any other extension type as it is stored."""
    assert isinstance(series.dtype, pl.BaseExtension)
    stored, kind = series.ext.storage(), series.dtype.ext_name()
    if kind not in ("pandas.period", "pandas.interval"):
        return stored
    options = json.loads(series.dtype.ext_metadata() or "{}")
    if kind == "pandas.period":
        return _period_starts(stored, str(options.get("freq"))).alias(series.name)
    return _interval_labels(stored, str(options.get("closed")))


def _period_starts(ordinals: pl.Series, frequency: str) -> pl.Series:
    """An ordinal counts periods from the one that ends in 1970. A suffix, as in Q-MAR, says when years or weeks end."""
    unit, _, end = re.sub(r"^\d+", "", frequency).partition("-")  # a multiple, as in 2M, counts single months too
    unit = _OLD_SPELLINGS.get(unit, unit)
    if unit in _MONTHS_LONG and end in (*_MONTHS, ""):
        months = pl.lit(ordinals) * _MONTHS_LONG[unit] - (11 - _MONTHS.index(end or "DEC"))
        return pl.select(pl.date(1970 + months // 12, months % 12 + 1, 1)).to_series()
    if unit == "W" and end in (*_WEEKDAYS, ""):
        return (ordinals * 7 + _WEEKDAYS.index(end or "SUN") - 10).cast(pl.Date)
    if unit == "B":  # 1 January 1970 was a Thursday
        return ((ordinals + 3) // 5 * 7 + (ordinals + 3) % 5 - 3).cast(pl.Date)
    if unit in _MICROSECONDS_LONG:
        return (ordinals * _MICROSECONDS_LONG[unit]).cast(pl.Datetime("us"))
    if unit in ("D", "ns"):
        return ordinals.cast(pl.Date if unit == "D" else pl.Datetime("ns"))
    raise refuse(f"has periods of {quoted(frequency)} in {quoted(ordinals.name)}. Convert them with to_timestamp().")


def _interval_labels(intervals: pl.Series, closed: str) -> pl.Series:
    opening, closing = "[" if closed in ("left", "both") else "(", "]" if closed in ("right", "both") else ")"

    def labels(each: pl.Series) -> pl.Series:
        ends = [each.struct.field(end) for end in ("left", "right")]
        left, right = (end.dt.to_string("polars") if end.dtype == pl.Duration else end.cast(pl.String) for end in ends)
        return opening + left + ", " + right + closing

    order = labels(intervals.drop_nulls().unique().sort()).drop_nulls()
    return labels(intervals).cast(pl.Enum(order)).alias(intervals.name)
