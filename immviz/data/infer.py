"""What a column holds. Every value has a say, not only the first few."""

from collections.abc import Callable

import polars as pl

from immviz.data.column import Column
from immviz.problems import counted, quoted
from immviz.spec.encoding import FieldType

_MISSING = ["", "na", "n/a", "nan", "null", "none", "-", "?"]
_DATES = ["%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y"]
_CLOCKS = ["%H:%M:%S%.f", "%H:%M"]


def type_column(series: pl.Series, declared: FieldType | None) -> Column:
    series = _plain(series)
    notes: tuple[str, ...] = ()
    if series.dtype == pl.String and declared not in ("nominal", "ordinal"):
        series, notes = _parse(series, declared)
    if series.dtype.is_float():
        series = series.set(~series.is_finite().fill_null(True), None)
    natural: FieldType = "nominal"
    if series.dtype.is_numeric():
        natural = "quantitative"
    elif series.dtype.is_temporal():
        natural = "temporal"
    return Column(series, declared or natural, notes)


def _plain(series: pl.Series) -> pl.Series:
    if isinstance(series.dtype, pl.Datetime) and series.dtype.time_zone:
        return series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    if series.dtype == pl.Duration:
        return series.dt.total_microseconds() / 1e6
    if series.dtype == pl.Decimal:
        return series.cast(pl.Float64)
    if series.dtype in (pl.Null, pl.Categorical):
        return series.cast(pl.String)
    return series


def _parse(text: pl.Series, declared: FieldType | None) -> tuple[pl.Series, tuple[str, ...]]:
    trimmed = text.str.strip_chars()
    present = trimmed.set(trimmed.str.to_lowercase().is_in(_MISSING).fill_null(False), None)
    readings: list[Callable[[], pl.Series]] = []
    if declared != "temporal":
        readings += [lambda: present.cast(pl.Int64, strict=False), lambda: present.cast(pl.Float64, strict=False)]
    best = None
    for reading in readings:
        parsed = reading()
        if parsed.null_count() == present.null_count():
            return parsed, ()
        best = parsed
    if declared != "quantitative":
        patterns = _DATES + [d + gap + c + z for d in _DATES for gap in " T" for c in _CLOCKS for z in ("", "%#z")]
        sample = present.drop_nulls().head(50)
        for pattern in patterns + _CLOCKS:
            kind = pl.Date if pattern in _DATES else pl.Time if pattern in _CLOCKS else pl.Datetime
            if sample.str.strptime(kind, pattern, strict=False).null_count() == 0:
                parsed = _plain(present.str.strptime(kind, pattern, strict=False))
                if parsed.null_count() == present.null_count():
                    return parsed, ()
    if declared != "quantitative" or best is None:
        return trimmed.set((trimmed == "").fill_null(False), None), ()
    lost = present.filter(best.is_null() & present.is_not_null())
    return best, (f"{counted(len(lost), 'value')} such as {quoted(lost[0])} can't be read, and count as missing.",)
