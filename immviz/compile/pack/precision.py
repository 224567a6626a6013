"""Checks that float32 resolves a scale, and makes a column of its own for a scale that it doesn't."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from immviz.data.column import Column, Shift
from immviz.data.gpu_columns import GpuColumn, encoded
from immviz.scales.kinds import Binned, Continuous, Floats, apply_curve
from immviz.scales.longitude import Longitude
from immviz.scales.mapping import Mapping

_TOLERANCE = 4e-6
"""The error allowed in a position, as a share of its axis."""
_FLOAT32_STEP = 2.0**-23


def prescaled(column: Column, scale: Continuous | Binned) -> GpuColumn:
    """Returns a copy with the scale applied in float64, for a scale that the shared copy is too coarse for."""

    def values(first: int, count: int) -> NDArray[np.float32]:
        numbers = column.part(first, count).numbers.to_numpy()
        if isinstance(scale, Continuous):
            return np.clip(scale.normalize(numbers), -1e30, 1e30).astype(np.float32)
        bins = np.searchsorted(scale.thresholds, numbers, side="right")
        return np.where(np.isnan(numbers), np.nan, bins).astype(np.float32)

    identity = scale if isinstance(scale, Continuous) else scale.thresholds.tolist()
    return encoded(column, f"scaled by {identity}", values)


def evaluated(mapping: Mapping) -> GpuColumn:
    """Returns a column of finished outputs, for a range of numbers that has more stops than a Channel block holds."""
    column, scale = mapping.column, mapping.scale
    assert column is not None and mapping.outputs is not None

    def values(first: int, count: int) -> NDArray[np.float32]:
        part = column.part(first, count)
        outputs = replace(mapping, column=part, fallback=np.nan).evaluate(part.rows)
        return np.clip(outputs, -1e30, 1e30).astype(np.float32)

    return encoded(column, f"scaled by {scale} to {mapping.outputs.tolist()}, clamp {mapping.clamp}", values)


def coefficients(scale: Continuous, shift: Shift) -> tuple[Floats, Floats] | None:
    """Returns the `before` and `after` of a Channel block, or None if float32 is too coarse for the scale.

    That includes any whose stops are not evenly spaced, as the shader's one straight line misses them.
    """
    if isinstance(scale, Longitude) and scale.wraps:  # which the shader doesn't do
        return None
    start, end = scale.transform(scale.domain)
    with np.errstate(all="ignore"):
        before = np.array([1 / shift.factor, shift.offset]) / scale.unit
        after = np.array([1, -start]) / (end - start) if end != start else np.array([0, 0.5])
        if scale.curve == "linear":
            before, after = np.array([1.0, 0.0]), np.array([before[0], before[1] - start]) * after[0]
            if end == start:
                after[1] += 0.5
        # The shader's arithmetic on values along the domain, each nudged by float32's rounding error.
        shares = np.linspace(0, 1, 16 * max(len(scale.stops) - 1, 1) + 1) if end != start else np.array([0.5])
        inner = shift(scale.invert(shares)) * np.float32(before[0]) + np.float32(before[1])
        bent = apply_curve(scale.curve, inner.astype(np.float64) * (1 + _FLOAT32_STEP), scale.parameter)
        noise = 0 if scale.curve == "linear" else 4 * _FLOAT32_STEP * np.maximum(np.abs(bent), 1)
        error = np.abs(bent * np.float32(after[0]) + np.float32(after[1]) - shares) + noise * abs(after[0])
    return (before, after) if (error < _TOLERANCE).all() else None


def resolves_cuts(scale: Binned, shift: Shift) -> bool:
    """Returns whether float32 keeps the bins' cuts well apart."""
    stored = shift(scale.thresholds)
    gaps = np.diff(scale.thresholds) * shift.factor
    return bool(np.isfinite(stored).all() and (np.abs(stored[1:]) * _FLOAT32_STEP <= gaps * 1e-5).all())
