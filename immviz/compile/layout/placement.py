"""Places cells within their view, and views in the scene: as the spec says, or on an arc round the user."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from immviz.compile.bind.bound import BoundCell, BoundView
from immviz.plan.blocks import Warp
from immviz.plan.model import Box
from immviz.plan.pose import Vector, compose, corners, fanned, magnification, transform
from immviz.scales.mapping import Mapping
from immviz.spec.view import View

_EYE_LEVEL = 1.4
_LOWEST = 0.3
_NEAREST = 0.9
_WIDEST_ARC = math.radians(60)
_GAP = 0.08
_SAMPLE_ROWS = 1000
_THREE_QUARTER = -35.0
"""Degrees. The camera can look at a lone 3D view from a corner, but one of several has to turn to show its depth."""


def columns_for(count: int) -> int:
    return count if count <= 3 else math.ceil(math.sqrt(count))


def place_views(boxes: Sequence[Box], views: Sequence[View]) -> list[Box]:
    """Returns the views' boxes, posed in the scene."""
    frames = [view.frame for view in views]
    encircles = [view.compound is not None and view.compound.arrange == "around" for view in views]
    free = [index for index, frame in enumerate(frames) if frame.position is None and not encircles[index]]
    spots = dict(zip(free, _arc([boxes[i] for i in free], [frames[i].scale for i in free]), strict=True))
    placed = []
    for index, (box, frame) in enumerate(zip(boxes, frames, strict=True)):
        position, turn = spots.get(index) or (frame.position or [0, _EYE_LEVEL, 0], 0.0)
        if len(free) > 1 and index in spots and box.half.all() and frame.type == "cartesian" and not box.has_cells:
            turn += _THREE_QUARTER
        placed.append(replace(box, pose=compose(position, frame.rotation or (0, turn, 0), frame.scale)))
    return placed


def half_round(boxes: Sequence[Box]) -> Vector:
    """Returns the half size of the box about the origin that holds these boxes."""
    return np.asarray(np.abs(np.concatenate([transform(box.pose, corners(box.half)) for box in boxes])).max(axis=0))


def marked_side(view: BoundView) -> Vector | None:
    """Returns the direction in which a globe's marks lie, or None if they lie all round it or the spec turns it."""
    cell = view.cells[0]
    if cell.shape.warp != Warp.GLOBE or len(view.cells) > 1 or view.request.spec.frame.rotation:
        return None
    directions = []
    for layer in cell.data_layers:
        for ends in (("x", "y"), ("x2", "y2")):
            if all(name in layer.mappings for name in ends):
                x, y = (_sampled(layer.mappings[name], min(layer.table.rows, _SAMPLE_ROWS)) for name in ends)
                directions.append(cell.shape(np.stack([x, y, np.ones_like(x)], axis=1)) * 2 - 1)
    known = [part[np.isfinite(part).all(axis=1)] for part in directions]
    mean = np.concatenate(known).mean(axis=0) if any(map(len, known)) else np.zeros(3)
    return mean / length if (length := np.linalg.norm(mean)) > 0.5 else None


def _sampled(mapping: Mapping, count: int) -> Vector:
    own = mapping.drawn or mapping
    return np.asarray(replace(own, column=own.column and own.column.sample(count)).evaluate(count), np.float64)


def _box_of(cell: BoundCell) -> Box:
    axes, warp = list(cell.axes), cell.shape.warp
    used = {Warp.POLAR: [0, 1, *axes], Warp.CYLINDER: [0, 1, 2], Warp.GLOBE: [0, 1, 2]}.get(warp, axes)
    half = np.where(np.isin(np.arange(3), used), cell.size / 2, 0)
    # A ball leaves its box's corners empty.
    return Box(cell.name, np.eye(4), cell.size, half * 0.72 if warp == Warp.GLOBE else half)


def cell_boxes(view: BoundView) -> list[Box]:
    """Returns the boxes of a view's cells, posed about its own middle."""
    boxes, compound = [_box_of(cell) for cell in view.cells], view.request.spec.compound
    if compound and (fan := compound.fan):
        first, last = (compose(end.position, end.rotation) for end in (fan.from_, fan.to))
        poses_along = fanned(first, last, len(boxes), fan.along == "curve")
        return [replace(box, pose=pose) for box, pose in zip(boxes, poses_along, strict=True)]
    slots = np.array([cell.part.slot for cell in view.cells]) * (1, -1, 1)
    pitch = boxes[0].size * (1 + np.array(view.expansion.gaps))
    places = (slots - (slots.min(axis=0) + slots.max(axis=0)) / 2) * pitch
    arrangement = compound.arrange if compound else "flat"
    poses = [compose(place) for place in places]
    if arrangement != "flat":
        width = (np.ptp(slots[:, 0]) + 1) * pitch[0]
        radius = max(
            width / (math.tau if arrangement == "around" else math.radians(100)), _NEAREST + places[:, 2].max()
        )
        angles = places[:, 0] * (math.tau / width if arrangement == "around" else 1 / radius)
        middle = 0 if arrangement == "around" else radius * (1 + np.cos(angles).min()) / 2
        poses = [
            compose((0, y, middle), (0, -math.degrees(angle), 0)) @ compose((0, 0, z - radius))
            for (_, y, z), angle in zip(places, angles, strict=True)
        ]
    turn = compose((0, 0, 0), (0, view.expansion.yaw, 0))
    return [replace(box, pose=pose @ turn if box.half.all() else pose) for box, pose in zip(boxes, poses, strict=True)]


def surround(boxes: Sequence[Box]) -> Box:
    """Returns the upright box that holds every view, and the guides above and below it."""
    points = np.concatenate(
        [
            transform(box.pose, corners(box.half)) + np.array([0, reach * magnification(box.pose), 0])
            for box in boxes
            for reach in (-box.margins[2], box.margins[3])
        ]
    )
    low, high = points.min(axis=0), points.max(axis=0)
    return Box("", compose((low + high) / 2), high - low, (high - low) / 2)


def _arc(boxes: Sequence[Box], scales: Sequence[float]) -> list[tuple[list[float], float]]:
    """Returns a position and a turn for each box, in rows from the top left."""
    if not boxes:
        return []
    # Seen at an angle, a box's depth adds to its width and its height.
    halves = np.array([box.half for box in boxes]) * np.array(scales)[:, None]
    margins = np.array([box.margins for box in boxes]) * np.array(scales)[:, None]
    reach = halves[:, [0, 0, 1, 1]] + halves[:, [2]] * [0.35, 0.35, 0.25, 0.25] + margins + _GAP
    below, above = reach[:, 2:].max(axis=0)
    columns = columns_for(len(boxes))
    lefts, rights = np.array([reach[column::columns, :2].max(axis=0) for column in range(columns)]).T
    middles = np.cumsum(lefts + rights) - rights
    rows = math.ceil(len(boxes) / columns)
    depth = float(halves[:, 2].max())
    radius = max(_NEAREST, float(halves.max()) * 1.8, (lefts + rights).sum() / _WIDEST_ARC if columns > 1 else 0)
    bottom = max(_EYE_LEVEL - (rows - 1) * (below + above) / 2, _LOWEST + below)
    spots = []
    for index in range(len(boxes)):
        row, column = divmod(index, columns)
        angle = (middles[column] - (middles[0] + middles[-1]) / 2) / radius
        height = bottom + (rows - 1 - row) * (below + above)
        position = [(radius + depth) * math.sin(angle), height, -(radius + depth) * math.cos(angle)]
        spots.append((position, -math.degrees(angle)))
    return spots
