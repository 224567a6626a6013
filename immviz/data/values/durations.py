"""Parses and writes lengths of time, which columns hold as seconds."""

import polars as pl

from immviz.data.clock import NANOSECONDS
from immviz.problems import quoted

UNITS = {"d": 86_400.0, "h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
"""Each unit's length in seconds."""
_SECONDS = r"(?P<s>\d+(?:\.\d+)?)"
# pandas writes "-1 days +23:59:30", and Python "-1 day, 23:59:30". Only the days are negative in both.
_DAYS_AND_TIME = rf"^(?:(?P<d>-?\d+) (?:days,?|day,) ?)?(?:(?P<sign>[+-])?(?P<h>\d+):(?P<min>[0-5]\d):{_SECONDS})?$"
_ISO = rf"^'?(?P<sign>-)?P(?:(?P<d>-?\d+)D)?(?:T(?:(?P<h>\d+)H)?(?:(?P<min>\d+)M)?(?:{_SECONDS}S)?)?$"
_MINUTES = r"^(?P<sign>)(?P<d>)(?P<h>)(?P<min>\d+):(?P<s>[0-5]\d(?:\.\d+)?)$"
_NO_TIME_OF_DAY = r"\d days\b|\d day,|^'?-?P(-?\d+D)?T\d|^(2[5-9]|[3-9]\d|\d{3,}):\d\d"


def are_durations(sample: pl.Series) -> bool:
    """Whether every text is a duration, and some can't be anything else."""
    return bool(sample.str.contains(_NO_TIME_OF_DAY).any()) and not read_durations(sample)[0].has_nulls()


def read_durations(text: pl.Series) -> tuple[pl.Series, list[str]]:
    """The text as seconds, null where it can't be read, and any warnings."""
    seconds = pl.Series(text.name, dtype=pl.Float64).extend_constant(None, len(text))
    amounts = {unit: pl.col(unit).cast(pl.Float64, strict=False) * UNITS[unit] for unit in ("d", "h", "min", "s")}
    total = pl.when(pl.any_horizontal(pl.col(*amounts).is_not_null())).then(pl.sum_horizontal(*amounts.values()))
    signed = total * pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    for shape in (_DAYS_AND_TIME, _ISO, _MINUTES):
        if seconds.null_count() > text.null_count():
            seconds = seconds.fill_null(text.str.extract_groups(shape).struct.unnest().select(signed).to_series())
    if text.str.contains(r"^\d+:\d\d$").all() and text.count():
        message = f"{quoted(text.drop_nulls()[0])} is ambiguous, and was read as minutes and seconds."
        return seconds, [f'{message} For hours and minutes, add ":00" to each in the file.']
    return seconds, []


def as_seconds(durations: pl.Series) -> pl.Series:
    assert isinstance(durations.dtype, pl.Duration)
    # polars would multiply by the reciprocal, and make 45 s a little more.
    seconds = durations.to_physical().to_numpy() / (10**9 // NANOSECONDS[durations.dtype.time_unit])
    return pl.Series(durations.name, seconds, nan_to_null=True)


def as_durations(seconds: pl.Series) -> pl.Series:
    """The inverse of `as_seconds`, in nanoseconds if float64 is that exact."""
    if (seconds.abs() < 1e6).all():
        return (seconds * 1e9).round().cast(pl.Int64).cast(pl.Duration("ns"))
    return (seconds * 1e6).round().cast(pl.Int64, strict=False).cast(pl.Duration("us"))


def duration_text(seconds: float, digits: int = 12) -> str:
    """A duration in the units that it has, such as `1 h 30 min` or `250 ms`, to so many significant digits."""
    left, parts = float(f"{abs(seconds):.{digits}g}"), []
    for unit in ("d", "h", "min"):
        count, left = divmod(left, UNITS[unit])
        if count:
            parts.append(f"{count:,.0f} {unit}")
    if left := round(left, max(0, digits - len(f"{abs(seconds):.0f}"))) if parts else left:
        unit = "s" if parts else next((unit for unit, length in UNITS.items() if length <= left), "ns")
        parts.append(f"{left / UNITS[unit]:.{digits}g} {unit}")
    return ("-" if seconds < 0 else "") + " ".join(parts) if parts else "0"
