"""How columns are stored on the GPU: once each, as float32, without losing what a scale must resolve."""

import hashlib
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from immviz.data.column import Column, Shift
from immviz.plan.model import ColumnPlan
from immviz.scales.kinds import Binned, Continuous, Floats, bend

_TOLERANCE = 4e-6
"""The error allowed in a position, as a share of its axis."""
_FLOAT32_STEP = 2.0**-23


def shifted(column: Column, shift: Shift) -> ColumnPlan:
    return ColumnPlan(f"{column.serial},{shift.offset},{shift.factor} {column.name}", partial(column.shifted, shift))


def coded(column: Column) -> ColumnPlan:
    key = f"{column.serial} {column.name} (categories)"
    return ColumnPlan(key, column.codes)


def words(column: Column) -> ColumnPlan:
    """Whole numbers, as they are."""
    key = f"{column.serial} {column.name} (words)"
    return ColumnPlan(key, lambda first, count: column.part(first, count).series.to_numpy().view(np.float32))


def computed(name: str, values: NDArray[np.float32]) -> ColumnPlan:
    digest = hashlib.blake2b(np.ascontiguousarray(values).data, digest_size=12).hexdigest()
    return ColumnPlan(f"{digest} ({name})", lambda first, count: values[first : first + count])


def prescaled(column: Column, scale: Continuous | Binned) -> ColumnPlan:
    """A copy with the scale applied in float64, for a scale that the shared copy is too coarse for."""

    def values(first: int, count: int) -> NDArray[np.float32]:
        numbers = column.part(first, count).numbers.to_numpy()
        if isinstance(scale, Continuous):
            return np.clip(scale.normalize(numbers), -1e30, 1e30).astype(np.float32)
        bins = np.searchsorted(scale.cuts, numbers, side="right")
        return np.where(np.isnan(numbers), np.nan, bins).astype(np.float32)

    identity = scale if isinstance(scale, Continuous) else scale.cuts.tolist()
    return ColumnPlan(f"{column.serial} {column.name} (scaled by {identity})", values)


def coefficients(scale: Continuous, shift: Shift) -> tuple[Floats, Floats] | None:
    """The `before` and `after` of a Channel block, or None if float32 can't do the scale justice."""
    start, end = scale.bent(scale.domain)
    with np.errstate(all="ignore"):
        before = np.array([1 / shift.factor, shift.offset]) / scale.unit
        after = np.array([1, -start]) / (end - start) if end != start else np.array([0, 0.5])
        if scale.curve == "linear":
            before, after = np.array([1.0, 0.0]), np.array([before[0], before[1] - start]) * after[0]
            after[1] += 0.5 * (end == start)
        # The shader's arithmetic on values along the domain, each nudged by float32's rounding error.
        shares = np.linspace(0, 1, 17) if end != start else np.array([0.5])
        inner = shift(scale.invert(shares)) * np.float32(before[0]) + np.float32(before[1])
        bent = bend(scale.curve, inner.astype(np.float64) * (1 + _FLOAT32_STEP), scale.parameter)
        noise = 4 * _FLOAT32_STEP * (scale.curve != "linear") * np.maximum(np.abs(bent), 1)
        error = np.abs(bent * np.float32(after[0]) + np.float32(after[1]) - shares) + noise * abs(after[0])
    return (before, after) if (error < _TOLERANCE).all() else None


def resolves_cuts(scale: Binned, shift: Shift) -> bool:
    stored = shift(scale.cuts)
    gaps = np.diff(scale.cuts) * shift.factor
    return bool(np.isfinite(stored).all() and (np.abs(stored[1:]) * _FLOAT32_STEP <= gaps * 1e-5).all())


def adjacent(name: str, arrays: NDArray[np.float32]) -> list[ColumnPlan]:
    """Columns that are only ever placed together, and so lie side by side."""
    whole = computed(name, arrays).key
    return [replace(computed(name, values), key=f"{index},{whole}") for index, values in enumerate(arrays)]
