"""The bin and timeUnit transforms, which sort numbers and dates into the intervals that Vega picks."""

import math
from dataclasses import dataclass
from typing import ClassVar

import polars as pl

from immviz.data.clock import zone_of
from immviz.data.names import named
from immviz.data.transforms.step import TransformInput
from immviz.problems import refuse
from immviz.spec.inline import Bin, TimeUnit
from immviz.spec.transform import Transform

MAX_BINS = 1_000_000
_EPSILON = 1e-9
"""A tolerance, in bin widths. It keeps 0.3 out of the bin that ends at 0.1 + 0.2."""
_UNIT_DURATIONS = {
    "year": "y", "quarter": "q", "month": "mo", "week": "w", "dayofyear": "d", "day": "d", "date": "d",
    "hours": "h", "minutes": "m", "seconds": "s", "milliseconds": "ms",
}  # fmt: skip


@dataclass(frozen=True)
class Bins:
    """Adjacent intervals of one width. Each includes its start, and the last its end too."""

    start: float
    width: float
    count: int

    @property
    def stop(self) -> float:
        return self.start + self.width * self.count

    def index(self, values: pl.Expr) -> pl.Expr:
        position = (values - self.start) / self.width
        is_inside = position.is_between(-_EPSILON, self.count + _EPSILON)
        return pl.when(is_inside).then((position + _EPSILON).floor().clip(0, self.count - 1))

    def edge(self, index: pl.Expr) -> pl.Expr:
        digits = max(0, 9 - math.floor(math.log10(self.width)))
        edge = self.start + self.width * index
        # Rounding turns 0.30000000000000004 into 0.3, where float64 has the digits to spare.
        return edge.round(digits) if digits < 23 and max(-self.start, self.stop) < 10.0 ** (15 - digits) else edge


def fit_bins(spec: Bin, extent: tuple[float, float] | None) -> Bins:
    """The bins that cover `extent`, with the width and edges that the spec asks for."""
    low, high = spec.extent or extent or (0.0, 1.0)
    span = (high - low) or abs(low) or 1.0
    if not 1e-290 < span < 1e290:
        raise refuse("these values are too large or too close together to bin. Rescale them with calculate.")
    width = spec.step or _round_width(spec, span)
    if (high - low) / width > MAX_BINS or max(abs(low), abs(high)) / width > 2**53:
        least = 10.0 ** math.ceil(math.log10(max((high - low) / MAX_BINS, max(abs(low), abs(high)) / 2**53)))
        limit = f"the limit is {MAX_BINS:,} bins" if (high - low) / width > MAX_BINS else "numbers keep only 15 digits"
        cause = f"bins {width:g} wide are too narrow for {low:g} to {high:g}: {limit}"
        raise refuse(f'{cause}. Give a "step" of {least:g} or more.')
    if spec.nice:
        low, high = math.floor(low / width + _EPSILON) * width, math.ceil(high / width - _EPSILON) * width
    count = max(1, math.ceil((high - low) / width - _EPSILON))
    if spec.anchor is not None and _EPSILON < (shift := (spec.anchor - low) % width) / width < 1 - _EPSILON:
        # One more bin, so that the shift leaves no value out.
        return Bins(low + shift - width, width, count + 1)
    return Bins(low, width, count)


def _round_width(spec: Bin, span: float) -> float:
    max_bins = spec.maxbins or 10
    if spec.steps:
        return max((width for width in spec.steps if width < span / max_bins), default=spec.steps[0])
    power = math.floor(math.log(span, spec.base) + 0.5) - math.ceil(math.log(max_bins, spec.base))
    width = max(spec.minstep, float(spec.base**power))
    while span / width > max_bins:
        width *= spec.base
    for divisor in spec.divide:
        finer = width / divisor
        if finer >= spec.minstep and span <= max_bins * finer * (1 + 1e-15):
            width = finer
    return width


def start_and_end(names: list[str] | None, default: str) -> tuple[str, str]:
    start, *others = names or [default]
    return start, others[0] if others else f"{start}_end"


def bin_rows(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert spec.bin is not None and spec.field is not None
    values, is_time = _as_numbers(step, spec.field, "field")
    name, extent = step.name(spec.field), None
    if spec.bin.extent is None:
        extent = _extent(step, values, "extent")
    if extent and is_instant(step.schema[name], extent):
        start, end = _fine_time_edges(step, spec.bin, name, math.floor(extent[0]) * 10**6)
    else:
        edges = _edges(fit_bins(spec.bin, extent), values)
        start, end = (_as_time(edge, step.schema[name]) for edge in edges) if is_time else edges
    start_name, end_name = start_and_end(spec.as_, f"bin_{spec.field}")
    return step.frame.with_columns(start.alias(start_name), end.alias(end_name))


def is_instant(dtype: pl.DataType, extent: tuple[float, float]) -> bool:
    """Whether a column is of times that span too little to be binned as milliseconds since 1970."""
    is_in_reach = max(map(abs, extent)) < 2**63 / 10**6 - 1000  # of nanoseconds in 64 bits
    return dtype == pl.Datetime and is_in_reach and extent[1] - extent[0] < 10


def _extent(step: TransformInput, values: pl.Expr, key: str) -> tuple[float, float] | None:
    low, high = step.cached(key, lambda: step.frame.select(low=values.min(), high=values.max()).collect().row(0))
    return None if low is None else (low, high)


def _edges(bins: Bins, values: pl.Expr) -> list[pl.Expr]:
    return [bins.edge(bins.index(values)), bins.edge(bins.index(values) + 1)]


def _fine_time_edges(step: TransformInput, spec: Bin, name: str, origin: int) -> list[pl.Expr]:
    """The edges of bins of times, which are counted from `origin` nanoseconds since 1970 to keep their last digits."""
    values = (named(name).dt.epoch("ns") - origin) / 1e6
    bins = fit_bins(spec.model_copy(update={"minstep": max(spec.minstep, 1e-6)}), _extent(step, values, "fine extent"))
    kind = pl.Datetime("ns", zone_of(step.schema[name]))
    return [((edge * 1e6).round().cast(pl.Int64) + origin).cast(kind) for edge in _edges(bins, values)]


class Between(Transform):
    """A step that only the compiler writes: a position between two columns of numbers or of times."""

    operations: ClassVar[dict[str, tuple[tuple[str, ...], tuple[str, ...]]]] = {"between": (("as_",), ("share", "by"))}

    between: list[str]
    share: float = 0.5
    by: tuple[str, list[str], float] | None = None
    """A column, its categories as text, and how much further along each one is than the one before."""


def between(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert isinstance(spec, Between) and spec.as_ is not None
    (start, is_time), (end, _) = (_as_numbers(step, name) for name in spec.between)
    share = pl.lit(spec.share)
    if spec.by is not None:
        name, categories, stride = spec.by
        ranks = pl.Series(range(len(categories)), dtype=pl.Float64)
        known = pl.Series(categories, dtype=pl.String)
        share += (
            named(step.as_written(step.name(name))).cast(pl.String).replace_strict(known, ranks, default=None) * stride
        )
    position = start + (end - start) * share
    first, last = (step.name(name) for name in spec.between)
    if step.schema[first] == step.schema[last] == pl.Datetime("ns", zone_of(step.schema[first])):
        length = (named(last) - named(first)).to_physical()
        position = named(first) + (length * share).round().cast(pl.Int64).cast(pl.Duration("ns"))
    elif is_time:
        position = _as_time(position, step.schema[first])
    return step.frame.with_columns(position.alias(spec.as_[0]))


def _as_numbers(step: TransformInput, field: str, *path: str | int) -> tuple[pl.Expr, bool]:
    """A column as numbers, with times in milliseconds, and whether it held times."""
    name = step.name(field, *path)
    if step.schema[name] == pl.Time:
        return named(name).to_physical() / 1e6, True
    if step.schema[name] in (pl.Date, pl.Datetime):
        return (named(name) if zone_of(step.schema[name]) else step.times(name)).dt.epoch("us") / 1e3, True
    values = step.numbers(name, *path)
    return pl.when(values.is_finite()).then(values), False


def _as_time(milliseconds: pl.Expr, like: pl.DataType) -> pl.Expr:
    return (milliseconds * 1e3).round().cast(pl.Int64).cast(pl.Datetime("us", zone_of(like)))


def time_unit(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert spec.time_unit is not None and spec.field is not None
    unit, times = spec.time_unit, step.times(spec.field, "field")
    start, end = start_and_end(spec.as_, f"{unit.unit}_{spec.field}")
    floor = times if unit.unit.startswith("binned") else _floored(times, unit)
    zone = zone_of(step.schema[name := step.name(spec.field)])
    is_within_hour = unit.parts[-1] in ("minutes", "seconds", "milliseconds") or (unit.parts[-1], unit.step) == (
        "hours",
        1,
    )
    if zone and is_within_hour and {"year", "month", "date", "hours"} <= {*unit.parts}:
        # Where the clocks go back, two hours read alike, and yet are two units.
        floor = named(name).cast(pl.Datetime("us", zone)) - (times - floor)
    length = f"{unit.step}{_UNIT_DURATIONS[unit.parts[-1]]}"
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
