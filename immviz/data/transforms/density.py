"""Gaussian kernel density estimates, sampled at even steps."""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.data.names import named
from immviz.data.transforms.reshape import two_names
from immviz.data.transforms.step import LINEAGE, TransformInput, check_size, grouped, temp_name
from immviz.problems import quoted, refuse
from immviz.spec.transform import Transform

Floats = NDArray[np.float64]
NAMES = ["value", "density"]
MAX_GROUPS = 10_000
MAX_SAMPLES = 5_000_000
MAX_KERNELS = 2_000_000_000
_EXACT_UP_TO = 5000
_BLOCK = 1 << 20
_VALUE, _GROUP, _SAMPLE = temp_name("value"), temp_name("group"), temp_name("sample")


def density(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert spec.density is not None
    groups, names = step.names(spec.groupby, "groupby"), two_names(spec.as_, NAMES)
    if taken := set(names) & set(groups):
        raise refuse(f'there is already a column {quoted(min(taken))}. Give other names under "as".', "groupby")
    frame = step.frame.with_columns(step.numbers(spec.density, "density").alias(_VALUE))
    frame = frame.filter(pl.col(_VALUE).is_finite())
    return step.cached(("curves", step.tracks_lineage), lambda: _curves(step, frame, spec, groups, names)).lazy()


def _curves(
    step: TransformInput, frame: pl.LazyFrame, spec: Transform, groups: list[str], names: tuple[str, str]
) -> pl.DataFrame:
    lists = [pl.col(name).implode() for name in ([_VALUE, LINEAGE] if step.tracks_lineage else [_VALUE])]
    found = grouped(frame, groups, lists).filter(pl.col(_VALUE).list.len() > 0).collect()
    is_shared = spec.resolve == "shared"
    count = 1 + (spec.steps or (spec.maxsteps if is_shared else max(spec.minsteps, spec.maxsteps)))
    if len(found) > MAX_GROUPS:
        message = f"there are {len(found):,} groups, and the limit is {MAX_GROUPS:,}. Group by fewer columns."
        raise refuse(message, "groupby")
    check_size(len(found) * count, 'Give fewer "steps".', limit=MAX_SAMPLES)
    samples = [part.to_numpy() for part in found[_VALUE]]
    ends = np.array([(values.min(), values.max()) for values in samples]).reshape(-1, 2)
    if spec.extent or (is_shared and samples):
        ends[:] = spec.extent or (ends.min(), ends.max())
    grids = np.linspace(ends[:, 0], ends[:, 1], count, axis=1)
    widths = [spec.bandwidth or _bandwidth(values) for values in samples]
    kernels = [_kernels(values, width) for values, width in zip(samples, widths, strict=True)]
    if sum(len(centres) for centres, _ in kernels) * count > MAX_KERNELS:
        raise refuse('this estimate would take too long. Give fewer "steps" or a wider "bandwidth".')
    heights = np.zeros_like(grids)
    for index, (centres, weights) in enumerate(kernels):
        heights[index] = _estimate(grids[index], centres, weights, widths[index], spec.cumulative)
        if not spec.counts:
            heights[index] /= len(samples[index])
    repeated = found.select(named(*groups))[np.repeat(np.arange(len(found)), count)] if groups else pl.DataFrame()
    curves = pl.DataFrame([*repeated, pl.Series(names[0], grids.ravel()), pl.Series(names[1], heights.ravel())])
    return curves.with_columns(_nearest_rows(found, ends, count)) if step.tracks_lineage else curves


def _bandwidth(values: Floats) -> float:
    """Scott's rule, with the spread taken from the quartiles where outliers would inflate it."""
    deviation = float(values.std(ddof=1)) if len(values) > 1 else 0.0
    lower, upper = map(float, np.quantile(values, [0.25, 0.75]))
    spread = min(deviation, (upper - lower) / 1.34) or deviation or abs(lower) or 1.0
    return 1.06 * spread * math.pow(len(values), -0.2)


def _kernels(values: Floats, width: float) -> tuple[Floats, Floats]:
    """The kernels' centres and weights. In a long column, values within 1/64 of a bandwidth share one kernel at
    their mean, which moves the curve by about 0.001% of its height."""
    if len(values) <= _EXACT_UP_TO:
        return values, np.ones(len(values))
    cells = pl.DataFrame({"v": values}).group_by(cell=(pl.col("v") / width * 64).floor()).agg(pl.mean("v"), pl.len())
    cells = cells.sort("cell")
    return cells["v"].to_numpy(), cells["len"].cast(pl.Float64).to_numpy()


def _estimate(grid: Floats, centres: Floats, weights: Floats, width: float, is_cumulative: bool) -> Floats:
    total, block = np.zeros(len(grid)), max(1, _BLOCK // len(grid))
    for first in range(0, len(centres), block):
        with np.errstate(over="ignore"):
            distance = (grid[:, None] - centres[first : first + block]) / width
            if is_cumulative:
                from scipy.special import ndtr

                heights = ndtr(distance)
            else:
                heights = np.exp(-0.5 * distance**2) / (width * math.sqrt(2 * math.pi))
        total += heights @ weights[first : first + block]
    return total


def _nearest_rows(found: pl.DataFrame, ends: Floats, count: int) -> pl.Series:
    """The source rows nearest to each sample, since a brush on a curve means the rows that lie under it."""
    rows = found.select(_VALUE, LINEAGE).with_columns(low=ends[:, 0], high=ends[:, 1]).with_row_index(_GROUP)
    place = ((pl.col(_VALUE) - pl.col("low")) / (pl.col("high") - pl.col("low")) * (count - 1)).fill_nan(0).round()
    rows = rows.explode(_VALUE, LINEAGE).filter(place.is_between(0, count - 1))
    sample = (pl.col(_GROUP).cast(pl.Int64) * count + place.cast(pl.Int64)).alias(_SAMPLE)
    merged = rows.group_by(sample).agg(pl.col(LINEAGE).explode().drop_nulls().unique().sort())
    every = pl.select(pl.int_range(len(found) * count).alias(_SAMPLE))
    return every.join(merged, on=_SAMPLE, how="left", maintain_order="left")[LINEAGE]
