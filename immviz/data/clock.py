"""Converts between times and the numbers that scales use for them, which are milliseconds in float64."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

EPOCH = datetime(1970, 1, 1)
NANOSECONDS = {"ms": 10**6, "us": 10**3, "ns": 1}
"""The length of each of polars' time units."""
_MICROSECOND = timedelta(microseconds=1)
_FIRST, _LAST = ((limit - EPOCH) // _MICROSECOND for limit in (datetime.min, datetime.max))
_DAY = 86_400 * 10**6


class Clock(NamedTuple):
    """What a column's numbers mean, if they stand for times."""

    zone: str | None = None
    """The zone whose local time is shown. The numbers count real time, so they run evenly through a clock change."""
    origin: int = 0
    """The milliseconds since 1970 that the numbers count from. From 1970 itself, float64 steps by 244 ns."""
    is_duration: bool = False
    """Whether they are lengths of time, in seconds."""

    def nanoseconds(self, number: float) -> int:
        """The nanoseconds since 1970 of a number, without the digits that are only rounding error."""
        is_exact = abs(number) < (1e10 if self.origin else 1e9)
        return self.origin * 10**6 + (round(number * 1e6) if is_exact else round(number * 1e3) * 1000)

    def number(self, nanoseconds: int) -> float:
        return (nanoseconds - self.origin * 10**6) / 10**6

    def rounded(self, number: float, unit: float) -> float:
        """The nearest time whose local reading is a multiple of `unit`, which is in milliseconds."""
        offset = (self.local(number).utcoffset() or timedelta()) / timedelta(milliseconds=1)
        return round((number + offset) / unit) * unit - offset

    def local(self, number: float) -> datetime:
        return local_time(self.nanoseconds(number), self.zone)


def local_time(nanoseconds: int, zone: str | None) -> datetime:
    """The time, to the microsecond, that a clock in `zone` shows."""
    margin = _DAY if zone else 0
    moment = EPOCH + min(max(nanoseconds // 1000, _FIRST + margin), _LAST - margin) * _MICROSECOND
    return moment.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)) if zone else moment


def nanoseconds_of(moment: datetime, zone: str | None) -> int:
    """The nanoseconds since 1970. A time with no offset is local to `zone`, and the earlier of two that read alike."""
    offset = moment.utcoffset() if moment.tzinfo or not zone else ZoneInfo(zone).utcoffset(moment)
    return (moment.replace(tzinfo=None) - EPOCH - (offset or timedelta())) // _MICROSECOND * 1000


def is_repeated(moment: datetime) -> bool:
    """Whether a local time comes twice, because the clocks go back."""
    return moment.utcoffset() != moment.replace(fold=1 - moment.fold).utcoffset()


def parse_time(text: str, zone: str | None = None) -> int | None:
    """An ISO 8601 date, time or both (or a bare year or month) in nanoseconds since 1970."""
    text = text.strip()
    try:
        if text[2:3] == ":":
            moment = datetime.combine(date(1970, 1, 1), time.fromisoformat(text))
        else:
            moment = datetime.fromisoformat(text + {4: "-01-01", 7: "-01"}.get(len(text), ""))
    except ValueError:
        return None
    finer = re.search(r"[.,]\d{6}(\d{1,3})", text)
    return nanoseconds_of(moment, zone) + (int(finer[1].ljust(3, "0")) if finer else 0)


def iso_time(nanoseconds: int, zone: str | None) -> str:
    """The local date and time in ISO 8601, with its offset only if it would be ambiguous without."""
    moment, finer = local_time(nanoseconds, zone), nanoseconds % 1000
    text = moment.replace(tzinfo=None).isoformat(timespec="microseconds" if finer else "auto")
    offset = moment.isoformat(timespec="seconds")[19:] if is_repeated(moment) else ""
    return text + (f"{finer:03}" if finer else "") + offset


def zone_of(dtype: pl.DataType) -> str | None:
    return dtype.time_zone if isinstance(dtype, pl.Datetime) else None


def as_nanoseconds(times: pl.Series) -> pl.Series:
    """Dates, times of day or both as exact nanoseconds, in 128 bits so that no year overflows."""
    unit = NANOSECONDS[times.dtype.time_unit] if isinstance(times.dtype, pl.Datetime) else 1
    factor = pl.Series([_DAY * 1000 if times.dtype == pl.Date else unit], dtype=pl.Int128)
    return times.to_physical().cast(pl.Int128) * factor


def in_zone(times: pl.Series, zone: str) -> pl.Series:
    """The times with this zone. Those without one are taken as its local times."""
    if zone_of(times.dtype):
        return times.dt.convert_time_zone(zone)
    naive = times.cast(pl.Datetime("us")) if times.dtype == pl.Date else times
    # A time that the clocks skip is read by the offset from before the change.
    exact, later = (
        each.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        for each in (naive, naive.dt.offset_by("1h"))
    )
    return exact.fill_null(later)
