"""A sheet through the rows: a grid if they form one, and otherwise their Delaunay triangles."""

import numpy as np
from numpy.typing import NDArray

from immviz.geometries.base import COMMON, GeometryType, Vertices


def _triangulate(vertices: Vertices) -> NDArray[np.float32]:
    """There are fewer than two triangles to a vertex, so each row holds the corners of two."""
    ground = np.delete(vertices.positions, vertices.value_axis, axis=1)
    placed = np.isfinite(ground).all(axis=1)
    groups = [np.flatnonzero(placed & (vertices.series == each)) for each in np.unique(vertices.series)]
    triangles = [rows[_triangles(ground[rows])] for rows in groups]
    corners = np.full((2 * len(ground), 3), np.nan, np.float32)
    corners[: sum(map(len, triangles))] = np.concatenate([*triangles, np.empty((0, 3))])
    return corners.reshape(-1, 6).T


def _triangles(points: NDArray[np.float64]) -> NDArray[np.int64]:
    (across, columns), (along, rows) = (np.unique(points[:, axis], return_inverse=True) for axis in (0, 1))
    if len(across) * len(along) == len(points) == len(np.unique(columns * len(along) + rows)):
        grid = np.empty((len(across), len(along)), np.int64)
        grid[columns, rows] = np.arange(len(points))
        a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
        return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    from scipy.spatial import Delaunay, QhullError

    try:
        return np.asarray(Delaunay(points).simplices, np.int64)
    except (QhullError, ValueError):  # too few points, or all in a line
        return np.empty((0, 3), np.int64)


SURFACE = GeometryType(
    name="surface",
    shader="geometries/surface.wgsl",
    channels=COMMON,
    default_size=lambda _rows: 0,
    needs=("x", "y", "z"),
    parts=lambda _solid: 2,
    connect=_triangulate,
    fills="sheet",
)
