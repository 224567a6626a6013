"""Ticks that fall on the calendar, and their labels. Times are the numbers of a Clock."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from immviz.data.clock import Clock, is_repeated, local_time, nanoseconds_of

_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "m": 60 * 10**9, "h": 3600 * 10**9}
_NANOSECONDS |= {"D": 86_400 * 10**9, "M": 2_629_800 * 10**9, "Y": 31_557_600 * 10**9}
_DECIMAL = (1, 2, 5, 10, 20, 50, 100, 200, 500)
_STEPS = {
    "ns": _DECIMAL,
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


def _covering(low: float, high: float, count: int, clock: Clock) -> list[float]:
    """Evenly stepped calendar times, from at or before `low` to at or after `high`."""
    rough = (high - low) / count * 1e6
    steps = ((unit, step) for unit, choices in _STEPS.items() for step in choices)
    unit, step = min(steps, key=lambda pair: abs(math.log(_NANOSECONDS[pair[0]] * pair[1] / rough)))
    step *= max(1, round(rough / (_NANOSECONDS[unit] * step * 2)))
    # Years step from year 0, and weeks from a Monday.
    phase = {"Y": -1970, "D": _FIRST_MONDAY if step >= 7 else 0}.get(unit, 0)
    start, end = (clock.origin * 10**6 + round(each * 1e6) for each in (low, high))
    offset, length = _offset(start, clock), _NANOSECONDS[unit]
    first, last = (((each + offset) // length - phase) // step for each in (start, end))
    counts = [index * step + phase for index in range(first - 1, last + 3)]
    local = [each * length for each in counts]
    if unit in ("M", "Y"):
        days = np.array(counts).astype(f"datetime64[{unit}]").astype("datetime64[D]").astype(np.int64)
        local = [day * _NANOSECONDS["D"] for day in days.tolist()]
    # Steps of up to an hour stay even through a clock change. Longer ones keep to round local times.
    if clock.zone and step * length > _NANOSECONDS["h"]:
        instants = [nanoseconds_of(local_time(each, None), clock.zone) for each in local]
    else:
        instants = [each - offset for each in local]
    return sorted({*map(clock.number, instants)})


def _offset(nanoseconds: int, clock: Clock) -> int:
    """How far local time is ahead of UTC, in nanoseconds."""
    offset = local_time(nanoseconds, clock.zone).utcoffset()
    return round(offset.total_seconds()) * 10**9 if offset else 0


def ticks(low: float, high: float, count: int, clock: Clock) -> list[float]:
    return [instant for instant in _covering(low, high, count, clock) if low <= instant <= high]


def nice(low: float, high: float, count: int, clock: Clock) -> tuple[float, float]:
    instants = _covering(low, high, count, clock)
    return max((m for m in instants if m <= low), default=low), min((m for m in instants if m >= high), default=high)


def labels(instants: Sequence[int], has_date: bool, zone: str | None) -> tuple[list[str], str]:
    """The shortest labels that suit times in nanoseconds since 1970, and what they have in common and leave out."""
    times = [local_time(instant, zone) for instant in instants]
    if not times:
        return [], ""
    years = [str(time.year) for time in times]
    days = [f"{time.day} {_MONTHS[time.month - 1]}" for time in times]
    one_year = len(set(years)) == 1
    shared_year = years[0] if one_year else ""
    if not one_year:
        days = [f"{day} {year}" for day, year in zip(days, years, strict=True)]
    fractions = [instant % 10**9 for instant in instants]
    if has_date and not any(fractions) and not any(time.hour or time.minute or time.second for time in times):
        if any(time.day != 1 for time in times) or len(times) == 1:
            return days, shared_year
        if all(time.month == 1 for time in times):
            return years, ""
        return [day.removeprefix("1 ") for day in days], shared_year
    shared_day = f"{days[0]} {years[0]}" if has_date else ""
    digits = next(digits for digits in (0, 3, 6, 9) if not any(each % 10 ** (9 - digits) for each in fractions))
    if digits > 3 and len(instants) > 1 and max(instants) - min(instants) < _NANOSECONDS["ms"] * 10:
        return _offset_labels(instants, zone, digits, shared_day)
    has_seconds = digits > 0 or any(time.second for time in times)
    clocks = [_time_of_day(time, part, has_seconds, digits) for time, part in zip(times, fractions, strict=True)]
    if not has_date:
        return ["24:00" if m == _NANOSECONDS["D"] else c for m, c in zip(instants, clocks, strict=True)], ""
    if len(set(days)) == 1:
        return clocks, shared_day
    return [f"{day} {clock}" for day, clock in zip(days, clocks, strict=True)], shared_year


def _time_of_day(time: datetime, nanoseconds: int, has_seconds: bool, digits: int) -> str:
    text = time.strftime("%H:%M:%S" if has_seconds else "%H:%M") + (
        f".{nanoseconds:09}"[: digits + 1] if digits else ""
    )
    return f"{text} {time.tzname()}" if is_repeated(time) else text


def _offset_labels(instants: Sequence[int], zone: str | None, digits: int, day: str) -> tuple[list[str], str]:
    """Labels such as `+200 ns`, for times that differ only in their last digits, and the time that they count from."""
    unit, length = ("ns", 1) if digits == 9 else ("µs", 1000)
    start = min(instants) // (1000 * length) * 1000 * length
    shared = _time_of_day(local_time(start, zone), start % 10**9, True, digits - 3 if start % 10**9 else 0)
    return [f"+{(instant - start) // length:,} {unit}" for instant in instants], f"{day} {shared}".strip()
