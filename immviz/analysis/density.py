"""A Gaussian kernel density estimate on a voxel grid.

Points are counted on a finer grid, and three matrix products then smooth and downsample the counts.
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
    """A density on a grid of voxels, which fills a box centred on the origin and is indexed by x, y and z."""

    values: Grid
    """Points per cubic metre."""
    means: dict[str, Grid]
    """The kernel-weighted mean of each given column."""
    size: NDArray[np.float64]
    bandwidth: float
    peak: float

    def at(self, point: ArrayLike, name: str | None = None) -> float:
        """The density at a point, or the mean of the column `name`, by trilinear interpolation.

        Outside the box the density fades as a kernel would. This runs every frame, so it uses plain floats."""
        grid, side = self.values if name is None else self.means[name], len(self.values)
        starts, fractions, beyond = [], [], 0.0
        for coordinate, length in zip(np.asarray(point).tolist(), self.size.tolist(), strict=True):
            index = min(max((coordinate / length + 0.5) * side - 0.5, 0), side - 1)
            starts.append(min(int(index), side - 2))
            fractions.append(index - starts[-1])
            beyond += (max(abs(coordinate) - length / 2, 0) / self.bandwidth) ** 2
        i, j, k = starts
        corners = grid[i : i + 2, j : j + 2, k : k + 2].ravel().tolist()
        for fraction in reversed(fractions):
            corners = [low + (high - low) * fraction for low, high in zip(corners[::2], corners[1::2], strict=True)]
        return float(corners[0] * (math.exp(-beyond / 2) if name is None else 1))


def estimate(
    units: NDArray[np.floating],
    size: ArrayLike,
    side: int = 64,
    bandwidth: float | None = None,
    columns: dict[str, NDArray[np.float64]] | None = None,
) -> Density:
    """The density of `units`, which has a row each for x, y and z in 0..1. `size` and `bandwidth` are in metres."""
    lengths, fine = np.asarray(size, np.float64), max(_FINE_BINS, side)
    bins = np.zeros(units.shape[1], np.int32)
    for coordinates in units:
        bins *= fine
        bins += (coordinates * fine).astype(np.int32).clip(0, fine - 1)

    def histogram(weights: NDArray[np.float64] | None = None) -> Grid:
        return np.bincount(bins, weights, fine**3).astype(np.float32).reshape(fine, fine, fine)

    counts = histogram()
    bandwidth = bandwidth or _best_bandwidth(counts, lengths, side)
    kernels = [_kernel(length, fine, side, bandwidth) for length in lengths]
    values, means = _smoothed(counts, kernels), dict[str, Grid]()
    for name, column in (columns or {}).items():
        is_known = np.isfinite(column)
        total = values if is_known.all() else _smoothed(histogram(is_known.astype(np.float64)), kernels)
        weighted = _smoothed(histogram(np.where(is_known, column, 0)), kernels)
        means[name] = np.divide(weighted, total.clip(1e-20), dtype=np.float32)
    return Density(values, means, lengths, bandwidth, float(values.max()))


def _kernel(length: float, fine: int, side: int, bandwidth: float) -> Grid:
    distances = ((np.arange(side)[:, None] + 0.5) / side - (np.arange(fine) + 0.5) / fine) * length / bandwidth
    # Truncated, as tiny numbers make the products many times slower.
    weights = np.where(np.abs(distances) < 6, np.exp(-(distances**2) / 2), 0)
    return np.asarray(weights / (bandwidth * math.sqrt(math.tau)), np.float32)


def _smoothed(grid: Grid, kernels: list[Grid]) -> Grid:
    for kernel in kernels:  # each turn moves the first axis to the end
        grid = np.tensordot(grid, kernel, (0, 1))
    return grid


def _best_bandwidth(counts: Grid, lengths: NDArray[np.float64], side: int) -> float:
    """The bandwidth by least-squares cross-validation (Rudemo, 1982). A rule of thumb would merge clusters."""
    from scipy.fft import dctn

    coarse, total = 64, float(counts.sum())
    merge = (np.arange(len(counts)) * coarse // len(counts) == np.arange(coarse)[:, None]).astype(np.float32)
    merged = _smoothed(counts, [merge] * 3)
    # Along an axis where all points agree, as in a flat view, any kernel looks too wide.
    varying = [axis for axis in range(3) if np.count_nonzero(merged.sum(axis=tuple({0, 1, 2} - {axis}))) > 1]
    least = float(lengths.max()) / min(side, coarse)
    if not varying or total < 2:
        return 3 * least
    merged = merged.sum(axis=tuple({0, 1, 2} - set(varying)))
    power = dctn(merged, norm="ortho") ** 2
    candidates, scores = np.geomspace(least, lengths.max() / 8, _CANDIDATES), []
    for width in candidates:
        gains = [np.exp(-((np.pi * np.arange(coarse) * width / lengths[axis]) ** 2) / 2) for axis in varying]
        once = twice = power
        for gain in gains:
            once, twice = np.tensordot(gain, once, 1), np.tensordot(gain**2, twice, 1)
        self_term = total * math.prod((gain.sum() - 0.5) / coarse for gain in gains)
        scores.append(float(twice) - 2 * (float(once) - self_term) * total / (total - 1))
    return float(candidates[int(np.argmin(scores))])
