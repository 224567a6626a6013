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


def inverse(pose: Matrix) -> Matrix:
    """For a pose that turns, moves and magnifies evenly. Several times as quick as a general inverse."""
    (a, b, c, x), (d, e, f, y), (g, h, i, z), _ = pose.tolist()
    k = 1 / (a * a + d * d + g * g)
    rows = [(k * p, k * q, k * r, -k * (p * x + q * y + r * z)) for p, q, r in ((a, d, g), (b, e, h), (c, f, i))]
    return np.array([*rows, (0.0, 0.0, 0.0, 1.0)])


def magnification(pose: Matrix) -> float:
    return math.hypot(pose[0, 0], pose[1, 0], pose[2, 0])


def transform(matrix: Matrix, points: ArrayLike) -> Vector:
    return np.asarray(np.asarray(points, np.float64) @ matrix[:3, :3].T + matrix[:3, 3])


def corners(half: ArrayLike) -> Vector:
    signs = [(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]
    return np.asarray(np.array(signs) * np.asarray(half, np.float64))


def angles(pose: Matrix) -> list[float]:
    """The degrees that `rotation` would need for the turn in `pose`."""
    turn = pose[:3, :3] / magnification(pose)
    level = math.hypot(turn[1, 0], turn[1, 1])
    pitch = math.atan2(-turn[1, 2], level)
    if level < 1e-7:  # looking straight up or down, where a roll is a turn
        return [math.degrees(pitch), math.degrees(math.atan2(-turn[2, 0], turn[0, 0])), 0.0]
    yaw, roll = math.atan2(turn[0, 2], turn[2, 2]), math.atan2(turn[1, 0], turn[1, 1])
    return [math.degrees(angle) for angle in (pitch, yaw, roll)]


def from_quaternion(x: float, y: float, z: float, w: float, px: float, py: float, pz: float) -> Matrix:
    s = 2 / ((x * x + y * y + z * z + w * w) or 1)
    return np.array(
        (
            (1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w), px),
            (s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w), py),
            (s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y), pz),
            (0.0, 0.0, 0.0, 1.0),
        )
    )


def shortest_turn(start: Vector, end: Vector) -> Matrix:
    """The least rotation that takes one direction to another."""
    (ax, ay, az), (bx, by, bz) = start.tolist(), end.tolist()
    w = math.hypot(ax, ay, az) * math.hypot(bx, by, bz) + ax * bx + ay * by + az * bz
    return from_quaternion(ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx, w, 0, 0, 0)


def aimed(position: Vector, direction: Vector) -> Matrix:
    """A level pose whose −z points along `direction`."""
    x, y, z = direction.tolist()
    return compose(position, (math.degrees(math.atan2(y, math.hypot(x, z))), math.degrees(math.atan2(-x, -z)), 0))


def about(pivot: Vector, change: Matrix, destination: Vector) -> Matrix:
    """Turns and scales round `pivot`, and moves the pivot to `destination`."""
    result = change.copy()
    result[:3, 3] = destination - change[:3, :3] @ pivot
    return result


def fanned(first: Matrix, last: Matrix, count: int, is_curved: bool) -> Matrix:
    """Unscaled poses from one to another, turning evenly. A curve leaves each end along its z, as a cubic."""
    shares, gap = np.linspace(0, 1, count)[:, None], last[:3, 3] - first[:3, 3]
    places = first[:3, 3] + shares * gap
    if is_curved:
        start, end = (pose[:3, 2] * math.copysign(math.hypot(*gap), pose[:3, 2] @ gap) - gap for pose in (first, last))
        places += shares * (1 - shares) * ((1 - shares) * start - shares * end)
    turn = first[:3, :3].T @ last[:3, :3]
    axis = np.linalg.svd(turn - np.eye(3))[2][-1]
    spin = np.cross(np.eye(3), axis)
    turned = math.atan2(float((spin * turn).sum()), float(np.trace(turn)) - 1) * shares[..., None]
    poses = np.tile(np.eye(4), (count, 1, 1))
    poses[:, :3, :3] = first[:3, :3] @ (np.eye(3) + np.sin(turned) * spin + (1 - np.cos(turned)) * (spin @ spin))
    poses[:, :3, 3] = places
    return poses
