"""The timeUnit transform: keeps some parts of each date, and takes the rest from 2012-01-01, as Vega does."""

import polars as pl

from immviz.data.transforms.bins import start_and_end
from immviz.data.transforms.step import TransformInput
from immviz.spec.inline import TimeUnit
from immviz.spec.transform import Transform

_LENGTHS = {
    "year": "y", "quarter": "q", "month": "mo", "week": "w", "dayofyear": "d", "day": "d", "date": "d",
    "hours": "h", "minutes": "m", "seconds": "s", "milliseconds": "ms",
}  # fmt: skip


def time_unit(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert spec.time_unit is not None and spec.field is not None
    unit, times = spec.time_unit, step.times(spec.field, "field")
    start, end = start_and_end(spec.as_, f"{unit.unit}_{spec.field}")
    floor = times if unit.unit.startswith("binned") else _floored(times, unit)
    length = f"{unit.step}{_LENGTHS[unit.parts[-1]]}"
    return step.frame.with_columns(floor.alias(start), floor.dt.offset_by(length).alias(end))


def _floored(times: pl.Expr, unit: TimeUnit) -> pl.Expr:
    """The times rounded down to the unit, with the parts that it leaves out taken from 2012-01-01."""
    parts = unit.parts

    def part(name: str, value: pl.Expr, absent: int = 0, first: int = 0) -> pl.Expr:
        if name not in parts:
            return pl.lit(absent, pl.Int64)
        value = value.cast(pl.Int64)
        return (value - first) // unit.step * unit.step + first if name == parts[-1] else value

    year = part("year", times.dt.year(), 2012)
    month = part("month", times.dt.month() - 1) if "month" in parts else part("quarter", times.dt.quarter() - 1) * 3
    if "week" in parts or "day" in parts:
        # Weeks start on Sunday, and week 1 on the year's first Sunday.
        weekday = times.dt.weekday().cast(pl.Int64) % 7
        week = part("week", (times.dt.ordinal_day() + 6 - weekday) // 7, 1, 1)
        first_sunday = (7 - pl.date(year, 1, 1).dt.weekday().cast(pl.Int64)) % 7
        days = first_sunday + (week - 1) * 7 + part("day", weekday)
    elif "date" in parts:
        days = part("date", times.dt.day() - 1)
    else:
        days = part("dayofyear", times.dt.ordinal_day() - 1)
    within = pl.duration(
        days=days,
        hours=part("hours", times.dt.hour()),
        minutes=part("minutes", times.dt.minute()),
        seconds=part("seconds", times.dt.second()),
        milliseconds=part("milliseconds", times.dt.millisecond()),
        time_unit="us",
    )
    return pl.when(times.is_not_null()).then(pl.date(year, month + 1, 1).cast(pl.Datetime("us")) + within)
