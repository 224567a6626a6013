"""Ticks that fall on the calendar, and their labels. Times are milliseconds since 1970."""

import math
from collections.abc import Sequence

import numpy as np

from immviz.data.column import to_datetime

_LENGTH = {"us": 1e-3, "ms": 1, "s": 1e3, "m": 6e4, "h": 3.6e6, "D": 8.64e7, "M": 2.6298e9, "Y": 3.15576e10}
_DECIMAL = (1, 2, 5, 10, 20, 50, 100, 200, 500)
_STEPS = {
    "us": _DECIMAL,
    "ms": _DECIMAL,
    "s": (1, 2, 5, 10, 15, 30),
    "m": (1, 2, 5, 10, 15, 30),
    "h": (1, 2, 3, 6, 12),
    "D": (1, 2, 7, 14),
    "M": (1, 2, 3, 6),
    "Y": (*_DECIMAL, 1000, 2000, 5000),
}
_FIRST_MONDAY = 4
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def _covering(low: float, high: float, count: int) -> list[float]:
    """Evenly stepped calendar moments, from at or before `low` to at or after `high`."""
    rough = (high - low) / count
    steps = ((unit, step) for unit, choices in _STEPS.items() for step in choices)
    unit, step = min(steps, key=lambda pair: abs(math.log(_LENGTH[pair[0]] * pair[1] / rough)))
    step *= max(1, round(rough / (_LENGTH[unit] * step * 2)))
    phase = -1970 if unit == "Y" else _FIRST_MONDAY if unit == "D" and step >= 7 else 0
    first, last = (math.floor((end / _LENGTH[unit] - phase) / step) for end in (low, high))
    counts = np.arange(first - 1, last + 3) * step + phase
    moments = counts.astype(f"datetime64[{unit}]").astype("datetime64[ms]").astype(np.int64)
    return [float(moment) for moment in (counts / 1e3 if unit == "us" else moments)]


def ticks(low: float, high: float, count: int) -> list[float]:
    return [moment for moment in _covering(low, high, count) if low <= moment <= high]


def nice(low: float, high: float, count: int) -> tuple[float, float]:
    moments = _covering(low, high, count)
    return max(m for m in moments if m <= low), min(m for m in moments if m >= high)


def labels(moments: Sequence[float], dated: bool) -> tuple[list[str], str]:
    """As short as the moments allow, and the year or day that they all share and leave out."""
    times = [to_datetime(moment) for moment in moments]
    if not times:
        return [], ""
    years = [str(time.year) for time in times]
    days = [f"{time.day} {_MONTHS[time.month - 1]}" for time in times]
    one_year = len(set(years)) == 1
    shared_year = years[0] if one_year else ""
    if not one_year:
        days = [f"{day} {year}" for day, year in zip(days, years, strict=True)]
    if dated and all(moment % _LENGTH["D"] == 0 for moment in moments):
        if any(time.day != 1 for time in times) or len(times) == 1:
            return days, shared_year
        if all(time.month == 1 for time in times):
            return years, ""
        return [day.removeprefix("1 ") for day in days], shared_year
    finest = "minutes"
    for unit, name in (("m", "seconds"), ("s", "milliseconds"), ("ms", "microseconds")):
        finest = name if any(moment % _LENGTH[unit] for moment in moments) else finest
    clocks = [time.time().isoformat(finest) for time in times]
    if not dated:
        return ["24:00" if m == _LENGTH["D"] else c for m, c in zip(moments, clocks, strict=True)], ""
    if len(set(days)) == 1:
        return clocks, f"{days[0]} {years[0]}"
    return [f"{day} {clock}" for day, clock in zip(days, clocks, strict=True)], shared_year
