"""Compiles a brush's sphere, box or lasso into the step that marks the rows of a layer inside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from immviz.compile.bind.bound import BoundCell, BoundLayer, BoundView
from immviz.compile.layout.placement import cell_boxes, half_round
from immviz.plan.blocks import LASSO_CELLS, STEP_POINTS, Outline, Reach
from immviz.plan.pose import Matrix, compose, corners, transform
from immviz.plan.selection import SelectionStep, step
from immviz.spec.selection import Brush

_EDGE = 1e-6
"""Lets a mark on a brush's edge be inside it, whichever way float32 rounds."""
_FAR = 1e30


@dataclass(frozen=True, eq=False)
class BrushTarget:
    """A layer that a brush acts on, and the matrices from its cells' units to the brush's."""

    layer: BoundLayer
    near: Matrix
    far: Matrix | None = None
    """Of a link's other end."""
    is_warped: bool = False


def compound_units(view: BoundView) -> list[Matrix]:
    """Returns each cell's matrix from its frame units to those of the box round all the cells."""
    boxes = cell_boxes(view)
    size = 2 * half_round(boxes)
    to_units = compose((0.5, 0.5, 0.5), scale=1 / np.where(size > 1e-9, size, 1))
    return [to_units @ box.pose @ box.from_units for box in boxes]


def targets_in(view: BoundView, cells: Sequence[BoundCell], is_warped: bool) -> list[BrushTarget]:
    if len(cells) == 1:
        return [BrushTarget(layer, np.eye(4), None, is_warped) for layer in cells[0].data_layers]
    units = dict(zip(view.cells, compound_units(view), strict=True))
    marks = [BrushTarget(layer, units[cell], None, True) for cell in cells for layer in cell.data_layers]
    inner = view.links[: len(view.expansion.links)]
    return marks + [BrushTarget(link.layer, units[link.near], units[link.far], True) for link in inner]


def shape_step(
    brush: Brush,
    path: Sequence[Sequence[float]],
    target: BrushTarget,
    table: int,
    hit_test: int,
    mask: int,
    clock: float | None,
) -> SelectionStep | None:
    """Returns None if the brush is nowhere near the layer. `path` is the part of a sphere's path to test."""
    to_brush, outline, points, focus = _outline(brush, path)
    layer = target.layer
    if target.far is None and layer.options.clip and _misses(to_brush @ target.near, outline, points):
        return None
    reach = Reach.SPAN
    if layer.geometry.fills == "cuboid":
        reach = Reach.SPINE if outline == Outline.LASSO else Reach.SOLID
    elif brush.whole and layer.is_path and not layer.geometry.fills:
        reach = Reach.NEXT
    segments = (0, 1, 3, 3)[len(points) - 1] if outline == Outline.SPHERE else 0
    test = step(
        "in_shape",
        _lasso_words(points[2:, :2].astype(np.float32).tobytes()) if outline == Outline.LASSO else b"",
        table,
        hit_test,
        near=(to_brush @ target.near).T,
        far=(to_brush @ (target.near if target.far is None else target.far)).T,
        focus=transform(np.asarray(np.linalg.inv(target.near), np.float64), focus),
        destination=mask,
        points=np.pad(points[np.minimum(np.arange(STEP_POINTS), len(points) - 1)], ((0, 0), (0, 1))),
        count=len(points) - 2 if outline == Outline.LASSO else len(points),
        flag=target.is_warped,
        clock=-1 if clock is None else clock,
    )
    return replace(test, constants=(("OUTLINE", outline), ("REACH", reach), ("SEGMENTS", segments)))


def _outline(brush: Brush, path: Sequence[Sequence[float]]) -> tuple[Matrix, Outline, Matrix, Sequence[float]]:
    """Returns the matrix into the shape's own space, its kind, its points there, and in frame units its middle, or
    for a lasso the eye."""
    if brush.shape == "sphere":
        scale = (1 - _EDGE) / np.array(brush.radius) * (1, 1, 1 if len(path[0]) == 3 else 0)
        places = np.array([[*place, 0.5][:3] for place in path])
        return np.diag([*scale, 1.0]), Outline.SPHERE, places * scale, places[-1].tolist()
    if brush.shape == "box":
        low, high = np.array([*(brush.min or ()), -_FAR][:3]), np.array([*(brush.max or ()), _FAR][:3])
        return np.eye(4), Outline.BOX, np.array([low - _EDGE, high + _EDGE]), ((low + high) / 2).tolist()
    rows = np.array(brush.projection or [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]], np.float64)
    points = np.pad(np.array(brush.points), ((0, 0), (0, 1)))
    bounds = [points.min(axis=0), points.max(axis=0)]  # first, to turn most rows away quickly
    eye = 0.5 + 1e3 * np.cross(rows[0, :3], rows[1, :3]) / (np.abs(rows[:2, :3]).max() ** 2 or 1)
    if abs(np.linalg.det(rows[:, :3])) > 1e-12:
        eye = np.asarray(np.linalg.solve(rows[:, :3], -rows[:, 3]), np.float64)
    return np.insert(rows, 2, 0, axis=0), Outline.LASSO, np.concatenate([bounds, points]), eye.tolist()


@lru_cache(maxsize=4)
def _lasso_words(corner_bytes: bytes) -> bytes:
    """Returns a grid over the lasso's bounds and then its corners. A cell is 0 outside, 1 inside, 2 near the line."""
    points = np.frombuffer(corner_bytes, np.float32).reshape(-1, 2).astype(np.float64)
    starts = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-20) * LASSO_CELLS
    runs, levels = np.roll(starts, -1, axis=0) - starts, np.arange(LASSO_CELLS)[:, None] + 0.5
    rows, edges = np.nonzero((starts[:, 1] > levels) != (starts[:, 1] + runs[:, 1] > levels))
    crossings = starts[edges, 0] + runs[edges, 0] * (rows + 0.5 - starts[edges, 1]) / runs[edges, 1]
    cells = np.zeros((LASSO_CELLS, LASSO_CELLS + 1), np.uint8)
    np.add.at(cells, (rows, np.rint(crossings).astype(int)), 1)
    cells = cells.cumsum(axis=1, dtype=np.uint8)[:, :-1] % 2
    counts = np.ceil(2 * np.abs(runs).max(axis=1)).astype(int) + 1
    edge = np.repeat(np.arange(len(starts)), counts)
    shares = (np.arange(len(edge)) - (counts.cumsum() - counts)[edge]) / np.maximum(counts - 1, 1)[edge]
    for nudge in corners((0.3, 0.3, 0))[::2, :2]:  # the samples are half a cell apart
        column, row = (starts[edge] + runs[edge] * shares[:, None] + nudge).clip(0, LASSO_CELLS - 1).astype(int).T
        cells[row, column] = 2
    return bytes(cells.tobytes()) + corner_bytes


def _misses(to_brush: Matrix, outline: Outline, points: Matrix) -> bool:
    """Returns whether the shape's bounds are clear of the whole cell, with room for offsets."""
    seen = np.c_[corners((0.6, 0.6, 0.6)) + 0.5, np.ones(8)] @ to_brush.T
    if (seen[:, 3] <= 0).any():
        return False
    seen, room = seen[:, :3] / seen[:, 3:], 1 if outline == Outline.SPHERE else 0
    return bool(
        (seen.min(axis=0) > points.max(axis=0) + room).any() or (seen.max(axis=0) < points.min(axis=0) - room).any()
    )
