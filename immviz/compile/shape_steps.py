"""A brush's shape and a layer → the step that marks the rows which it holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from immviz.compile.bound import BoundCell, BoundLayer, BoundView
from immviz.compile.layout import cell_boxes, half_round
from immviz.plan.blocks import Outline, Reach
from immviz.plan.marking import Step, step
from immviz.plan.pose import Matrix, compose, corners, transform
from immviz.problems import quoted, refuse, suggest
from immviz.spec.exploring import Brush

_EDGE = 1e-6
"""Lets a mark on a brush's edge be inside it, whichever way float32 rounds."""
_FAR = 1e30


@dataclass(frozen=True, eq=False)
class Target:
    """A layer that a brush acts on, and the way from its cells' units to the brush's."""

    layer: BoundLayer
    near: Matrix
    far: Matrix | None = None
    """Of a link's other end."""
    is_warped: bool = False


def find_cells(views: Sequence[BoundView], name: str | None) -> tuple[BoundView, list[BoundCell]]:
    """A view and all its cells, or the one that is named."""
    for view in views:
        if name in (None, view.name):
            return view, view.cells
    for view in views:
        if cells := [cell for cell in view.cells if cell.name == name]:
            return view, cells[:1]
    names = [view.name for view in views] + [cell.name for view in views for cell in view.cells]
    raise refuse(f"no view {quoted(name)}. {suggest(name, dict.fromkeys(names))}", "view")


def compound_units(view: BoundView) -> list[Matrix]:
    """For each cell, its frame units → those of the box round all the cells."""
    boxes = cell_boxes(view)
    size = 2 * half_round(boxes)
    to_units = compose((0.5, 0.5, 0.5), scale=1 / np.where(size > 1e-9, size, 1))
    return [to_units @ box.pose @ compose(-box.size / 2, scale=box.size) for box in boxes]


def targets_in(view: BoundView, cells: list[BoundCell], is_warped: bool) -> list[Target]:
    if len(cells) == 1:
        return [Target(layer, np.eye(4), None, is_warped) for layer in cells[0].layers if layer.is_data]
    units = dict(zip(view.cells, compound_units(view), strict=True))
    marks = [Target(layer, units[cell], None, True) for cell in cells for layer in cell.layers if layer.is_data]
    inner = view.links[: len(view.expansion.links)]
    return marks + [Target(link.layer, units[link.near], units[link.far], True) for link in inner]


def shape_step(
    brush: Brush, path: Sequence[Sequence[float]], target: Target, table: int, tester: int, plane: int, clock: float
) -> Step | None:
    """None if the brush is nowhere near. `path` is the part of a sphere's path to test."""
    to_brush, outline, points, focus = _outline(brush, path)
    layer = target.layer
    if target.far is None and layer.options.clip and _misses(to_brush @ target.near, outline, points):
        return None
    reach = Reach.SPAN
    if layer.geometry.fills == "cuboid":
        reach = Reach.SPINE if outline == Outline.LASSO else Reach.SOLID
    elif brush.whole and layer.joins is not None and len(layer.joins) == 1 and not layer.geometry.fills:
        reach = Reach.NEXT
    test = step(
        "in_shape",
        np.asarray(points, np.float32).tobytes(),
        table,
        tester,
        near=(to_brush @ target.near).T,
        far=(to_brush @ (target.near if target.far is None else target.far)).T,
        focus=transform(np.asarray(np.linalg.inv(target.near), np.float64), focus),
        destination=plane,
        count=len(points),
        flag=target.is_warped,
        clock=clock,
    )
    return replace(test, constants=(("OUTLINE", outline), ("REACH", reach)))


def _outline(brush: Brush, path: Sequence[Sequence[float]]) -> tuple[Matrix, Outline, Matrix, Sequence[float]]:
    """The way into the shape's own space, its kind, its points there, and its middle in frame units."""
    if brush.shape == "sphere":
        scale = (1 - _EDGE) / np.array(brush.radius) * (1, 1, len(path[0]) == 3)
        places = np.array([[*place, 0.5][:3] for place in path])
        return np.diag([*scale, 1.0]), Outline.SPHERE, places * scale, places[-1].tolist()
    if brush.shape == "box":
        low, high = np.array([*(brush.min or ()), -_FAR][:3]), np.array([*(brush.max or ()), _FAR][:3])
        return np.eye(4), Outline.BOX, np.array([low - _EDGE, high + _EDGE]), ((low + high) / 2).tolist()
    rows = np.array(brush.projection or [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]], np.float64)
    points = np.pad(np.array(brush.points), ((0, 0), (0, 1)))
    bounds = [points.min(axis=0), points.max(axis=0)]  # first, to turn most rows away quickly
    return np.insert(rows, 2, 0, axis=0), Outline.LASSO, np.concatenate([bounds, points]), (0.5, 0.5, 0.5)


def _misses(to_brush: Matrix, outline: Outline, points: Matrix) -> bool:
    """Whether the shape's bounds are clear of the whole cell, with room for offsets."""
    seen = np.c_[corners((0.6, 0.6, 0.6)) + 0.5, np.ones(8)] @ to_brush.T
    if (seen[:, 3] <= 0).any():
        return False
    seen, room = seen[:, :3] / seen[:, 3:], float(outline == Outline.SPHERE)
    return bool(
        (seen.min(axis=0) > points.max(axis=0) + room).any() or (seen.max(axis=0) < points.min(axis=0) - room).any()
    )
