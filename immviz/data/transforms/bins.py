"""Sorts numbers into intervals of a round width, with the widths and edges that Vega picks."""

import math
from dataclasses import dataclass
from typing import ClassVar

import polars as pl

from immviz.data.reader import named
from immviz.data.transforms.step import TransformInput
from immviz.problems import refuse
from immviz.spec.inline import Bin
from immviz.spec.transform import Transform

MAX_BINS = 1_000_000
_SLACK = 1e-9
"""In widths. Keeps 0.3 out of the bin that ends at 0.1 + 0.2."""


@dataclass(frozen=True)
class Bins:
    start: float
    width: float
    count: int

    @property
    def stop(self) -> float:
        return self.start + self.width * self.count

    def index(self, values: pl.Expr) -> pl.Expr:
        place = (values - self.start) / self.width
        is_inside = place.is_between(-_SLACK, self.count + _SLACK)
        return pl.when(is_inside).then((place + _SLACK).floor().clip(0, self.count - 1))

    def edge(self, index: pl.Expr) -> pl.Expr:
        digits = max(0, 9 - math.floor(math.log10(self.width)))
        edge = self.start + self.width * index
        # Rounding turns 0.30000000000000004 into 0.3, where float64 has the digits to spare.
        return edge.round(digits) if digits < 23 and max(-self.start, self.stop) < 10.0 ** (15 - digits) else edge


def fit_bins(spec: Bin, extent: tuple[float, float] | None) -> Bins:
    low, high = spec.extent or extent or (0.0, 1.0)
    span = (high - low) or abs(low) or 1.0
    if not 1e-290 < span < 1e290:
        raise refuse("these values are too large or too close together to bin. Rescale them with calculate.")
    width = spec.step or _round_width(spec, span)
    if (high - low) / width > MAX_BINS or max(abs(low), abs(high)) / width > 2**53:
        raise refuse(f'bins {width:g} wide are too narrow for {low:g} to {high:g}. Give a larger "step".')
    if spec.nice:
        low, high = math.floor(low / width + _SLACK) * width, math.ceil(high / width - _SLACK) * width
    count = max(1, math.ceil((high - low) / width - _SLACK))
    if spec.anchor is not None and _SLACK < (shift := (spec.anchor - low) % width) / width < 1 - _SLACK:
        # One more bin, so that the shift leaves no value out.
        return Bins(low + shift - width, width, count + 1)
    return Bins(low, width, count)


def _round_width(spec: Bin, span: float) -> float:
    most = spec.maxbins or 10
    if spec.steps:
        return max((width for width in spec.steps if width < span / most), default=spec.steps[0])
    power = math.floor(math.log(span, spec.base) + 0.5) - math.ceil(math.log(most, spec.base))
    width = max(spec.minstep, float(spec.base**power))
    while span / width > most:
        width *= spec.base
    for divisor in spec.divide:
        finer = width / divisor
        if finer >= spec.minstep and span <= most * finer * (1 + 1e-15):
            width = finer
    return width


def start_and_end(names: list[str] | None, default: str) -> tuple[str, str]:
    start, *others = names or [default]
    return start, others[0] if others else f"{start}_end"


def bin_rows(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert spec.bin is not None and spec.field is not None
    values, is_time = _as_numbers(step, spec.field, "field")
    extent = None
    if spec.bin.extent is None:
        ends = step.frame.select(low=values.min(), high=values.max())
        low, high = step.once("extent", lambda: ends.collect().row(0))
        extent = None if low is None else (low, high)
    bins = fit_bins(spec.bin, extent)
    index = bins.index(values)
    edges = [bins.edge(index), bins.edge(index + 1)]
    names = start_and_end(spec.as_, f"bin_{spec.field}")
    return step.frame.with_columns(
        (_as_time(edge) if is_time else edge).alias(name) for edge, name in zip(edges, names, strict=True)
    )


class Between(Transform):
    """A step that only the compiler writes: a place between two columns of numbers or of times."""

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
        share += step.column(name).cast(pl.String).replace_strict(known, ranks, default=None) * stride
    place = start + (end - start) * share
    return step.frame.with_columns((_as_time(place) if is_time else place).alias(spec.as_[0]))


def _as_numbers(step: TransformInput, field: str, *path: str | int) -> tuple[pl.Expr, bool]:
    """Times become milliseconds, and the flag says that they were times."""
    name = step.name(field, *path)
    if step.schema[name] == pl.Time:
        return named(name).to_physical() / 1e6, True
    if step.schema[name].is_temporal():
        return step.times(name).dt.epoch("us") / 1e3, True
    values = step.numbers(name, *path)
    return pl.when(values.is_finite()).then(values), False


def _as_time(milliseconds: pl.Expr) -> pl.Expr:
    return (milliseconds * 1e3).round().cast(pl.Int64).cast(pl.Datetime("us"))
