"""Counts the legs that a map's lines, rules and edges need. `wgsl/core/routes.wgsl` says where each leg goes."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import BoundCell, BoundLayer
from immviz.plan.blocks import MAX_PAGE_SPLATS, Warp
from immviz.plan.constants import LEG_DEGREES
from immviz.plan.pose import Vector
from immviz.plan.sphere import TURN, short_way
from immviz.plan.warp import FrameShape
from immviz.problems import Problem, warning
from immviz.scales.mapping import Mapping

_ROUTED = ("line", "rule", "edge")
_MOST_LEGS = 64
_MOST_SPLATS = 1 << 30
"""In one layer, as their ids have 32 bits."""
_ROWS_AT_ONCE = 1 << 20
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
    if shape.warp != Warp.GLOBE:
        has_two_ends = layer.joins is not None or "x2" in layer.mappings
        crosses = has_two_ends and any((np.abs(across) > shape.turn / 2).any() for across in _steps(layer, 0))
        return 2 if crosses else int(shape.warp == Warp.MERCATOR)
    longest, rows = 0.0, max(layer.table.rows, 1)
    for across, up in zip(_steps(layer, 0), _steps(layer, 1), strict=True):
        goes_round = np.abs(across) > 1 - 1e-5 if layer.joins is None else False
        # No great circle is longer than the straight line on a flat map, or than half a turn.
        lengths = np.minimum(np.hypot(short_way(across * TURN), up * TURN / 2), TURN / 2)
        longest = float(np.nanmax(np.where(goes_round, TURN, lengths), initial=longest))
    fine, coarse = (_power_of_two(longest / step) for step in (LEG_DEGREES, _LONGEST_LEG))
    legs = min(fine, max(coarse, _power_of_two(_AMPLE_LEGS / rows) // 2), _MOST_LEGS)
    room = max((_MOST_SPLATS if layer.joins is None else MAX_PAGE_SPLATS) // rows, 1)
    if 2 * room < coarse:
        message = f"with {rows:,} rows, a step of {longest:.0f}° can't be bent enough, and cuts through the globe."
        problems.append(warning(f"{message} Filter or sample the table."))
    return min(legs, room)


def _power_of_two(least: float) -> int:
    """Rounds up, so that data which changes a little needs no new shader."""
    return 1 << math.ceil(math.log2(max(least, 1)))


def _steps(layer: BoundLayer, axis: int) -> Iterator[Vector]:
    """Yields how far the strokes go along an axis, in frame units, for as many rows at a time as fit in memory."""
    rows, extent = layer.table.rows, layer.extent
    first, second = layer.mappings[POSITIONS[axis]], layer.mappings.get(f"{POSITIONS[axis]}2")
    if layer.joins is not None:
        places, following = first.evaluate(rows), layer.joins.rows[0]
        is_joined = ~np.isnan(following)
        yield places[following[is_joined].astype(np.intp)] - places[is_joined]
        return
    for row in range(0, rows, _ROWS_AT_ONCE):
        starts = _outputs(first, row, count := min(_ROWS_AT_ONCE, rows - row))
        if second:
            yield _outputs(second, row, count) - starts
        elif extent.baseline is not None and extent.value_axis == axis:
            yield extent.baseline - starts
        else:
            yield np.full(count, float(extent.thickness[axis]))


def _outputs(mapping: Mapping, first: int, count: int) -> Vector:
    own = mapping.drawn or mapping
    return replace(own, column=own.column and own.column.part(first, count)).evaluate(count)
