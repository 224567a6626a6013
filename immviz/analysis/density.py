"""A Gaussian kernel density estimate on a voxel grid.

Points are counted on a finer grid, and three matrix products then smooth the counts and thin them out.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Grid = NDArray[np.float32]
_FINE_BINS = 128
_CANDIDATES = 12


@dataclass(frozen=True, eq=False)
class Density:
    """Its voxels fill a box about the origin, and are indexed by x, y and z."""

    values: Grid
    """Points to the cubic metre."""
    means: dict[str, Grid]
    """Of each column that was given, weighted by the kernel."""
    size: NDArray[np.float64]
    bandwidth: float
    peak: float

    def at(self, point: ArrayLike, name: str | None = None) -> float:
        """Interpolated, in plain floats as it runs every frame. Outside the box it fades as a kernel would."""
        grid, side = self.values if name is None else self.means[name], len(self.values)
        starts, shares, beyond = [], [], 0.0
        for place, length in zip(np.asarray(point).tolist(), self.size.tolist(), strict=True):
            index = min(max((place / length + 0.5) * side - 0.5, 0), side - 1)
            starts.append(min(int(index), side - 2))
            shares.append(index - starts[-1])
            beyond += (max(abs(place) - length / 2, 0) / self.bandwidth) ** 2
        i, j, k = starts
        corners = grid[i : i + 2, j : j + 2, k : k + 2].ravel().tolist()
        for share in reversed(shares):
            corners = [low + (high - low) * share for low, high in zip(corners[::2], corners[1::2], strict=True)]
        return float(corners[0] * (math.exp(-beyond / 2) if name is None else 1))


def estimate(
    units: NDArray[np.floating],
    size: ArrayLike,
    side: int = 64,
    bandwidth: float | None = None,
    columns: dict[str, NDArray[np.float64]] | None = None,
) -> Density:
    """`units` has a row for each of x, y and z, from 0 to 1. `size` and `bandwidth` are in metres."""
    lengths, fine = np.asarray(size, np.float64), max(_FINE_BINS, side)
    bins = np.zeros(units.shape[1], np.int32)
    for places in units:
        bins *= fine
        bins += (places * fine).astype(np.int32).clip(0, fine - 1)

    def counted(weights: NDArray[np.float64] | None = None) -> Grid:
        return np.bincount(bins, weights, fine**3).astype(np.float32).reshape(fine, fine, fine)

    counts = counted()
    bandwidth = bandwidth or _cross_validated(counts, lengths, side)
    kernels = [_kernel(length, fine, side, bandwidth) for length in lengths]
    values, means = _smoothed(counts, kernels), dict[str, Grid]()
    for name, column in (columns or {}).items():
        is_known = np.isfinite(column)
        total = values if is_known.all() else _smoothed(counted(is_known.astype(np.float64)), kernels)
        means[name] = np.divide(
            _smoothed(counted(np.where(is_known, column, 0)), kernels), total.clip(1e-20), dtype=np.float32
        )
    return Density(values, means, lengths, bandwidth, float(values.max()))


def _kernel(length: float, fine: int, side: int, bandwidth: float) -> Grid:
    apart = ((np.arange(side)[:, None] + 0.5) / side - (np.arange(fine) + 0.5) / fine) * length / bandwidth
    # Cut off, as tiny numbers make the products many times slower.
    weights = np.where(np.abs(apart) < 6, np.exp(-(apart**2) / 2), 0)
    return np.asarray(weights / (bandwidth * math.sqrt(math.tau)), np.float32)


def _smoothed(grid: Grid, kernels: list[Grid]) -> Grid:
    for kernel in kernels:  # each turn moves the first axis to the end
        grid = np.tensordot(grid, kernel, (0, 1))
    return grid


def _cross_validated(counts: Grid, lengths: NDArray[np.float64], side: int) -> float:
    """By least squares (Rudemo, 1982), from the counts' spectrum. Unlike a rule of thumb, it keeps clusters apart."""
    from scipy.fft import dctn

    coarse, total = 64, float(counts.sum())
    merge = (np.arange(len(counts)) * coarse // len(counts) == np.arange(coarse)[:, None]).astype(np.float32)
    merged = _smoothed(counts, [merge] * 3)
    # Along an axis where all points agree, as in a flat view, any kernel looks too wide.
    spread = [axis for axis in range(3) if np.count_nonzero(merged.sum(axis=tuple({0, 1, 2} - {axis}))) > 1]
    least = float(lengths.max()) / min(side, coarse)
    if not spread or total < 2:
        return 3 * least
    merged = merged.sum(axis=tuple({0, 1, 2} - set(spread)))
    power = dctn(merged, norm="ortho") ** 2
    candidates, scores = np.geomspace(least, lengths.max() / 8, _CANDIDATES), []
    for width in candidates:
        gains = [np.exp(-((np.pi * np.arange(coarse) * width / lengths[axis]) ** 2) / 2) for axis in spread]
        once = twice = power
        for gain in gains:
            once, twice = np.tensordot(gain, once, 1), np.tensordot(gain**2, twice, 1)
        own = total * math.prod((gain.sum() - 0.5) / coarse for gain in gains)
        scores.append(float(twice) - 2 * (float(once) - own) * total / (total - 1))
    return float(candidates[int(np.argmin(scores))])
