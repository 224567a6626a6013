"""Ticks that fall on the calendar, and their labels. Times are milliseconds since 1970."""

import math
from collections.abc import Sequence

import numpy as np

from immviz.data.column import to_datetime

_MILLISECONDS = {"us": 1e-3, "ms": 1, "s": 1e3, "m": 6e4, "h": 3.6e6, "D": 8.64e7, "M": 2.6298e9, "Y": 3.15576e10}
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
    """Evenly stepped calendar times, from at or before `low` to at or after `high`."""
    rough = (high - low) / count
    steps = ((unit, step) for unit, choices in _STEPS.items() for step in choices)
    unit, step = min(steps, key=lambda pair: abs(math.log(_MILLISECONDS[pair[0]] * pair[1] / rough)))
    step *= max(1, round(rough / (_MILLISECONDS[unit] * step * 2)))
    # Years step from year 0, and weeks from a Monday.
    phase = {"Y": -1970, "D": _FIRST_MONDAY if step >= 7 else 0}.get(unit, 0)
    first, last = (math.floor((end / _MILLISECONDS[unit] - phase) / step) for end in (low, high))
    counts = np.arange(first - 1, last + 3) * step + phase
    instants = counts.astype(f"datetime64[{unit}]").astype("datetime64[ms]").astype(np.int64)
    return [float(instant) for instant in (counts / 1e3 if unit == "us" else instants)]


def ticks(low: float, high: float, count: int) -> list[float]:
    return [instant for instant in _covering(low, high, count) if low <= instant <= high]


def nice(low: float, high: float, count: int) -> tuple[float, float]:
    instants = _covering(low, high, count)
    return max(m for m in instants if m <= low), min(m for m in instants if m >= high)


def labels(instants: Sequence[float], has_date: bool) -> tuple[list[str], str]:
    """The shortest labels that suit the times, and the year or day common to all that they leave out."""
    times = [to_datetime(instant) for instant in instants]
    if not times:
        return [], ""
    years = [str(time.year) for time in times]
    days = [f"{time.day} {_MONTHS[time.month - 1]}" for time in times]
    one_year = len(set(years)) == 1
    shared_year = years[0] if one_year else ""
    if not one_year:
        days = [f"{day} {year}" for day, year in zip(days, years, strict=True)]
    if has_date and all(instant % _MILLISECONDS["D"] == 0 for instant in instants):
        if any(time.day != 1 for time in times) or len(times) == 1:
            return days, shared_year
        if all(time.month == 1 for time in times):
            return years, ""
        return [day.removeprefix("1 ") for day in days], shared_year
    finest = "minutes"
    for unit, name in (("m", "seconds"), ("s", "milliseconds"), ("ms", "microseconds")):
        finest = name if any(instant % _MILLISECONDS[unit] for instant in instants) else finest
    times_of_day = [time.time().isoformat(finest) for time in times]
    if not has_date:
        return ["24:00" if m == _MILLISECONDS["D"] else c for m, c in zip(instants, times_of_day, strict=True)], ""
    if len(set(days)) == 1:
        return times_of_day, f"{days[0]} {years[0]}"
    return [f"{day} {clock}" for day, clock in zip(days, times_of_day, strict=True)], shared_year
