"""Edge bundling by kernel density estimation (Hurter, Ersoy and Telea, 2012)."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from immviz.analysis.graphs.graph import Floats, Graph

Lines: TypeAlias = NDArray[np.float32]  # (axes, edges, points)

POINTS = 25
BANDWIDTHS = np.geomspace(0.05, 0.012, 10)
MAX_CELLS = {2: 192, 3: 64}
EDGES_PER_BATCH = 2048


def bundled(positions: Floats, graph: Graph, strength: float, segments: int) -> NDArray[np.float32]:
    """A polyline for each edge, straight at strength 0 and tightly bundled at 1. `positions` are in the unit cube."""
    starts, ends = positions[graph.sources].astype(np.float32), positions[graph.targets].astype(np.float32)
    polylines = np.ascontiguousarray(_straight(starts, ends, segments + 1).transpose(1, 2, 0))
    edges = np.flatnonzero(np.linalg.norm(ends - starts, axis=1) > 0)  # false too where an end is NaN
    if strength > 0 and segments > 1 and len(edges) > 1:
        axes = np.flatnonzero(np.ptp(np.vstack([starts[edges], ends[edges]]), axis=0) > 0)
        if len(axes) > 1:
            batches = np.array_split(edges, 1 + len(edges) // EDGES_PER_BATCH)
            straight = [_straight(starts[batch][:, axes], ends[batch][:, axes], POINTS) for batch in batches]
            spline = _spline(segments + 1)
            for batch, before, after in zip(batches, straight, _advected(straight), strict=True):
                bends = np.zeros((len(batch), segments + 1, 3), np.float32)
                bends[..., axes] = ((after - before) @ spline).transpose(1, 2, 0)
                polylines[batch] = (polylines[batch] + min(strength, 1) * bends).clip(0, 1)
    polylines[:, 0], polylines[:, -1] = starts, ends
    return polylines


def _straight(starts: NDArray[np.float32], ends: NDArray[np.float32], points: int) -> Lines:
    along = np.linspace(0, 1, points, dtype=np.float32)
    return np.ascontiguousarray(starts.T[..., None] + (ends - starts).T[..., None] * along)


def _advected(batches: list[Lines]) -> list[Lines]:
    lengths = [np.linalg.norm(lines[..., -1] - lines[..., 0], axis=0) for lines in batches]
    for bandwidth in BANDWIDTHS.tolist():
        shifts = _mean_shifts(batches, lengths, bandwidth)
        batches = [_resampled(_shifted(*batch, shifts)) for batch in zip(batches, lengths, strict=True)]
    return batches


def _mean_shifts(batches: list[Lines], lengths: list[NDArray[np.float32]], bandwidth: float) -> NDArray[np.float32]:
    """The mean-shift vectors on a grid: the gradient of the log density, so a step stops at a ridge of edges."""
    from scipy.ndimage import gaussian_filter

    dimensions = len(batches[0])
    side = min(int(2.5 / bandwidth), MAX_CELLS[dimensions])
    shape, density = (side,) * dimensions, np.zeros(side**dimensions)
    for lines, length in zip(batches, lengths, strict=True):
        points = np.concatenate([lines, (lines[..., 1:] + lines[..., :-1]) / 2], axis=2)
        cells = np.ravel_multi_index(tuple((points * (side - 1) + 0.5).astype(np.intp)), shape, mode="clip")
        density += np.bincount(cells.ravel(), np.repeat(length, points.shape[2]), len(density))
    sigma = max(bandwidth * (side - 1), 1.0)
    smooth = gaussian_filter(density.reshape(shape).astype(np.float32), sigma, mode="constant")
    slopes = np.gradient(np.log(smooth + 1e-6 * smooth.max()))
    return np.array(slopes, np.float32) * np.float32(1.5 * sigma**2 / (side - 1))


def _shifted(lines: Lines, lengths: NDArray[np.float32], shifts: NDArray[np.float32]) -> Lines:
    """The lines after one mean-shift step across their direction, and some smoothing."""
    from scipy.ndimage import map_coordinates

    cells = lines * (shifts.shape[1] - 1)
    moves = np.stack([map_coordinates(shift, cells, order=1, mode="nearest") for shift in shifts])
    tangents = np.gradient(lines, axis=2)
    moves -= tangents * ((moves * tangents).sum(axis=0) / ((tangents**2).sum(axis=0) + 1e-20))
    # Short edges, and the ends of long ones, would make hooks to reach a bundle.
    from_end = np.minimum(np.arange(POINTS), np.arange(POINTS)[::-1]).astype(np.float32) / (POINTS - 1)
    limits = 0.2 * lengths[:, None] * from_end
    moves *= np.minimum(1, limits / (np.linalg.norm(moves, axis=0) + 1e-20))
    moved: Lines = lines + moves
    for _ in range(2):
        moved[..., 1:-1] = (moved[..., :-2] + 2 * moved[..., 1:-1] + moved[..., 2:]) / 4
    return moved


def _resampled(lines: Lines) -> Lines:
    """The lines resampled at equal arc lengths. They are laid end to end, so that one interpolation serves all."""
    travelled = np.zeros(lines.shape[1:])
    travelled[:, 1:] = np.cumsum(np.linalg.norm(np.diff(lines), axis=0) + 1e-12, axis=1)
    offsets = 2 * np.arange(len(travelled))[:, None]
    known, wanted = (travelled / travelled[:, -1:] + offsets).ravel(), np.linspace(0, 1, POINTS) + offsets
    return np.array([np.interp(wanted, known, axis.ravel()) for axis in lines], np.float32)


def _spline(points: int) -> NDArray[np.float32]:
    """The matrix that interpolates a line's `POINTS` control points at `points` places."""
    from scipy.interpolate import CubicSpline

    curves = CubicSpline(np.linspace(0, 1, POINTS), np.eye(POINTS), bc_type="natural")
    return np.asarray(curves(np.linspace(0, 1, points)).T, np.float32)
