"""Counts the legs that a map's lines, rules and edges need. `wgsl/core/routes.wgsl` says where each leg goes."""

import math
from dataclasses import replace

import numpy as np

from immviz.compile.bind.bound import BoundCell, BoundLayer
from immviz.plan.blocks import MAX_PAGE_SPLATS, Warp
from immviz.plan.constants import LEG_DEGREES
from immviz.plan.pose import Vector
from immviz.plan.sphere import TURN, short_way
from immviz.plan.warp import FrameShape
from immviz.problems import Problem, warning

_ROUTED = ("line", "rule", "edge")
_MOST_LEGS = 64
_AMPLE_LEGS = 4_000_000
"""Past so many in a layer, legs are made longer."""
_LONGEST_LEG = 12.0
"""Degrees. A leg of about twice this would dip into the globe."""


def with_routes(problems: list[Problem], cell: BoundCell) -> BoundCell:
    """Returns the cell with the legs of its strokes counted, if it is a map."""
    if not cell.shape.turn:
        return cell
    layers = [
        replace(layer, legs=_count_legs(layer, cell.shape, problems))
        if layer.geometry.name in _ROUTED and (layer.data or layer.ends)
        else layer
        for layer in cell.layers
    ]
    edges = cell.edges and layers[cell.layers.index(cell.edges)]
    return replace(cell, layers=tuple(layers), edges=edges)


def _count_legs(layer: BoundLayer, shape: FrameShape, problems: list[Problem]) -> int:
    across, up = _steps(layer)
    if shape.warp != Warp.GLOBE:
        has_two_ends = layer.joins is not None or "x2" in layer.mappings
        crosses = has_two_ends and (np.abs(across) > shape.turn / 2).any()
        return 2 if crosses else int(shape.warp == Warp.MERCATOR)
    goes_round = np.abs(across) > 1 - 1e-5 if layer.joins is None else False
    # No great circle is longer than the straight line on a flat map.
    lengths = np.hypot(np.where(goes_round, TURN, short_way(across * TURN)), up * TURN / 2)
    longest, rows = float(np.nanmax(lengths, initial=0)), max(layer.table.rows, 1)
    fine, coarse = (_power_of_two(longest / step) for step in (LEG_DEGREES, _LONGEST_LEG))
    legs = min(fine, max(coarse, _power_of_two(_AMPLE_LEGS / rows) // 2), _MOST_LEGS)
    if layer.joins is None or legs * rows <= MAX_PAGE_SPLATS:
        return legs
    if 2 * (room := MAX_PAGE_SPLATS // rows) < legs:
        message = f"a line of {rows:,} rows has a step of {longest:.0f}°, which cuts through the globe."
        problems.append(warning(f"{message} Sample the table, or split the line there with detail."))
    return room


def _power_of_two(least: float) -> int:
    """Rounds up, so that data which changes a little needs no new shader."""
    return 1 << math.ceil(math.log2(max(least, 1)))


def _steps(layer: BoundLayer) -> tuple[Vector, Vector]:
    """Returns how far each stroke goes along x and along y, in frame units."""
    if layer.table.is_large and layer.joins is None:  # too long to read, so assume the worst
        return np.ones(1), np.ones(1)
    steps, rows = [], layer.table.rows
    for axis, name in enumerate("xy"):
        starts = layer.mappings[name].evaluate(rows)
        if layer.joins is not None:
            following = layer.joins.rows[0]
            ends = starts[np.where(np.isnan(following), np.arange(rows), following).astype(np.intp)]
        elif end := layer.mappings.get(f"{name}2"):
            ends = end.evaluate(rows)
        elif layer.extent.baseline is not None and layer.extent.value_axis == axis:
            ends = np.full(rows, layer.extent.baseline)
        else:
            ends = starts + layer.extent.thickness[axis]
        steps.append(ends - starts)
    return steps[0], steps[1]
