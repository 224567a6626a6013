"""Which plots a set of free-standing axes forms, by their placement (Cordeil et al., ImAxes, UIST 2017)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

AXIS_LENGTH = 0.27
JOIN_DISTANCE = 0.05
PERPENDICULAR_COSINE = 0.2
"""The greatest cosine between perpendicular axes, which is about 11° off."""
_COLLINEAR_COSINE = (1 - PERPENDICULAR_COSINE**2) ** 0.5
LINK_DISTANCE, UNLINK_DISTANCE = 0.25, 0.30
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Plot:
    """A plot of one, two or three arms that meet at a corner. An arm is a chain of collinear axes.

    It lists each axis's end nearest the corner: twice the axis's index, plus one for the end of greater values."""

    arms: tuple[tuple[int, ...], ...]

    @property
    def axes(self) -> frozenset[int]:
        return frozenset(end // 2 for arm in self.arms for end in arm)


def recognise(ends: Floats) -> list[Plot]:
    """The plots that the axes form, with every axis in exactly one. `ends` has two points for each axis."""
    points = ends.reshape(-1, 3)
    outwards = ends[:, ::-1].reshape(-1, 3) - points
    outwards /= np.sqrt((outwards * outwards).sum(axis=1, keepdims=True))
    squares = (points * points).sum(axis=1)
    gaps = squares[:, None] + squares - 2 * points @ points.T
    firsts, seconds = np.nonzero(gaps <= JOIN_DISTANCE**2)
    cosines = (outwards[firsts] * outwards[seconds]).sum(axis=1)
    perpendicular: dict[int, dict[int, float]] = {}
    collinear: dict[int, list[tuple[float, int]]] = {}
    touching = (part.tolist() for part in (firsts, seconds, cosines, gaps[firsts, seconds]))
    for a, b, cosine, gap in zip(*touching, strict=True):
        if abs(cosine) <= PERPENDICULAR_COSINE:
            perpendicular.setdefault(a, {})[b] = gap
        elif cosine <= -_COLLINEAR_COSINE and a // 2 != b // 2:
            collinear.setdefault(a, []).append((gap, b))
    corners: list[tuple[int, float, tuple[int, ...]]] = []
    for a, others in perpendicular.items():
        later = [b for b in others if b > a]
        corners += [(-2, others[b], (a, b)) for b in later]
        corners += [(-3, others[b] + others[c], (a, b, c)) for b, c in combinations(later, 2) if c in perpendicular[b]]
    plots, used = [], set[int]()
    for *_, corner in sorted(corners):  # corners of three axes first, then the tightest
        if used.isdisjoint(end // 2 for end in corner):
            used.update(end // 2 for end in corner)
            plots.append(corner)
    made = [Plot(tuple(_arm(end, collinear, used) for end in corner)) for corner in plots]
    return made + [Plot(((2 * axis,),)) for axis in range(len(ends)) if axis not in used]


def _arm(end: int, collinear: dict[int, list[tuple[float, int]]], used: set[int]) -> tuple[int, ...]:
    arm = [end]
    while free := [each for each in collinear.get(arm[-1] ^ 1, ()) if each[1] // 2 not in used]:  # ^ 1: the far end
        arm.append(min(free)[1])
        used.add(arm[-1] // 2)
    return tuple(arm)


def gaps_between(poses: Floats, half_sizes: Floats) -> Floats:
    """The approximate distance between each pair of boxes, from 27 points on one to the other."""
    samples = np.stack(np.meshgrid(*[(-1, 0, 1)] * 3), axis=-1).reshape(-1, 3)
    points = np.einsum("aij,apj->api", poses[:, :3, :3], half_sizes[:, None] * samples) + poses[:, None, :3, 3]
    scales = np.linalg.norm(poses[:, :3, 0], axis=1)
    rotations = poses[:, :3, :3] / scales[:, None, None]
    local = np.einsum("bji,abpj->abpi", rotations, points[:, None] - poses[None, :, None, :3, 3])
    outside = np.maximum(np.abs(local) - (half_sizes * scales[:, None])[None, :, None], 0)
    gaps = np.linalg.norm(outside, axis=3).min(axis=2)
    return np.asarray(np.minimum(gaps, gaps.T))


def neighbours(gaps: Floats, linked: set[tuple[int, int]]) -> list[tuple[int, int]]:
    """The near pairs that have no third plot between them. Those already `linked` may be a little further apart."""
    return [
        (a, b)
        for a, b in np.argwhere(np.triu(gaps <= UNLINK_DISTANCE, 1)).tolist()
        if (gaps[a, b] <= LINK_DISTANCE or (a, b) in linked or (b, a) in linked)
        and not (np.maximum(gaps[a], gaps[b]) < gaps[a, b] - 1e-6).any()
    ]
