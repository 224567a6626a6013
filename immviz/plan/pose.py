"""Placements in space, as 4×4 matrices that act on column vectors."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Matrix = NDArray[np.float64]
Vector = NDArray[np.float64]


def rotation(degrees: ArrayLike) -> Matrix:
    """3×3: a roll about z, then a pitch about x, then a turn about y."""
    angles = np.radians(np.asarray(degrees, np.float64))
    (cx, cy, cz), (sx, sy, sz) = np.cos(angles), np.sin(angles)
    return np.array(
        [
            [cy * cz + sy * sx * sz, sy * sx * cz - cy * sz, sy * cx],
            [cx * sz, cx * cz, -sx],
            [cy * sx * sz - sy * cz, sy * sz + cy * sx * cz, cy * cx],
        ]
    )


def compose(position: ArrayLike, degrees: ArrayLike = (0, 0, 0), scale: ArrayLike = 1.0) -> Matrix:
    matrix = np.eye(4)
    matrix[:3, :3] = rotation(degrees) * np.asarray(scale, np.float64)
    matrix[:3, 3] = np.asarray(position, np.float64)
    return matrix


def inverse(matrix: Matrix) -> Matrix:
    return np.asarray(np.linalg.inv(matrix), np.float64)


def magnification(pose: Matrix) -> float:
    return math.hypot(pose[0, 0], pose[1, 0], pose[2, 0])


def transform(matrix: Matrix, points: ArrayLike) -> Vector:
    return np.asarray(np.asarray(points, np.float64) @ matrix[:3, :3].T + matrix[:3, 3])


def corners(half: ArrayLike) -> Vector:
    signs = [(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]
    return np.asarray(np.array(signs) * np.asarray(half, np.float64))
