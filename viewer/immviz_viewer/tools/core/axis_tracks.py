"""Axes as tracks that handles and range brushes slide along."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from immviz.data.column import to_number, to_written, written_values
from immviz.data.matching import indexes_in, to_categories
from immviz.inspection.scene import PlannedScene
from immviz.plan.blocks import Warp
from immviz.plan.pose import Matrix, Vector, inverse, transform
from immviz.plan.sphere import TURN
from immviz.problems import InputError
from immviz.scales.kinds import Continuous, Discrete
from immviz.scales.labels import label_values
from immviz.scales.longitude import Longitude
from immviz.scales.mapping import Mapping
from immviz.scales.predicates import range_of
from immviz.spec.edits import SpecDict
from immviz.spec.field_test import FieldTest
from immviz_viewer.camera import Head
from immviz_viewer.tools.core.aim import Aim, legible_height
from immviz_viewer.tools.core.sketch import Sketch

_STRAIGHT = (Warp.NONE, Warp.MERCATOR)
_COARSE = 0.12
"""Within this share of its length from an axis, a handle keeps pace with the pointer."""
_TIME_STEPS = (1e-3, 1, 1e3, 6e4, 3.6e6, 8.64e7)


@dataclass(frozen=True, eq=False)
class AxisTrack:
    """An axis of a cell. Places along it are in frame units."""

    scene: PlannedScene
    cell: int
    axis: int
    mapping: Mapping

    @property
    def field(self) -> str:
        return self.mapping.field

    @property
    def is_straight(self) -> bool:
        return self.scene.info.cells[self.cell].shape.warp in _STRAIGHT

    def points(self, places: Vector) -> Vector:
        """The points at these places, in metres about the cell's middle. A straight track runs through the middle."""
        cell = self.scene.info.cells[self.cell]
        others = {Warp.POLAR: (0, 1, 0.5), Warp.CYLINDER: (0, 1, 0), Warp.GLOBE: (0.5, 0.5, 0.05)}
        frame = np.tile(np.array(others.get(cell.shape.warp, (0.5,) * 3), np.float64), (len(places), 1))
        frame[:, self.axis] = places
        points = (cell.shape(frame) - 0.5) * cell.size
        return np.asarray(points * np.eye(3)[self.axis] if self.is_straight else points)

    def in_scene(self, places: Vector, pose: Matrix, head: Head) -> Vector:
        half = self.scene.plan.cells[self.cell].box.half
        return transform(pose, self.points(places) + (_edge(pose, half, self.axis, head) if self.is_straight else 0))

    def draw(self, sketch: Sketch, start: float, end: float, color: int, width: float) -> None:
        if self.is_straight:
            low, high = self.points(np.array([start, end]))[:, self.axis]
            sketch.on_axis(self.cell, self.axis, low, high, color, width)
        else:
            sketch.line(self.points(np.linspace(start, end, 2 + int(40 * (end - start)))), color, width, self.cell)

    def value_at(self, place: float, resolution: float = 0.002) -> float:
        """The data value at a place, rounded to what a step of `resolution` along the axis can tell apart."""
        scale, outputs = self.mapping.scale, self.mapping.outputs
        assert isinstance(scale, Continuous) and outputs is not None
        share = (place - outputs[0]) / ((outputs[-1] - outputs[0]) or 1)
        value, beside = scale.invert([share, share + resolution]).tolist()
        step = abs(beside - value) or 1.0
        if scale.time_kind:
            unit = max((length for length in _TIME_STEPS if length <= 2 * step), default=1e-6)
            return scale.clock.rounded(value, unit)
        return float(round(value, -math.floor(math.log10(step))))

    def label(self, place: float, resolution: float = 0.002) -> str:
        scale = self.mapping.scale
        if isinstance(scale, Continuous):
            value = self.value_at(place, resolution)
            value = float(scale.as_in_table(value)) if isinstance(scale, Longitude) else value
            (text,), shared = label_values([value], scale.time_kind, None, scale.clock)
            return f"{text} {shared}".strip()
        if isinstance(scale, Discrete) and self.mapping.outputs is not None and len(scale.domain):
            return str(scale.domain[int(np.abs(self.mapping.outputs - place).argmin())])
        return ""

    def ends(self, low: float | None, high: float | None, resolution: float = 0.002) -> list[float | str | None]:
        """The values at two places as a spec would write them, the lesser first. None stays an open end."""
        column = self.mapping.column
        assert column is not None
        values = [None if end is None else to_written(self.value_at(end, resolution), column) for end in (low, high)]
        return values[::-1] if self._is_reversed else values

    def test(self, low: float, high: float, resolution: float = 0.002) -> SpecDict:
        """The keys of a filter or a brush for this stretch."""
        scale, outputs = self.mapping.scale, self.mapping.outputs
        if isinstance(scale, Discrete) and outputs is not None:
            inside = scale.domain.filter((outputs >= low) & (outputs <= high))
            return {"field": self.field, "oneOf": written_values(inside)}
        if isinstance(scale, Longitude) and scale.wraps:
            # The map's sides are not the ends of the table's range, so neither end can be left open.
            west, east = sorted(self.value_at(end, resolution) for end in (low, high))
            return {"field": self.field, "range": scale.range_in_table(west, east)}
        ends = self.ends(low if low > 0 else None, high if high < 1 else None, resolution)
        return {"field": self.field, "range": ends}

    def stretch_of(self, test: FieldTest) -> tuple[float, float] | None:
        """The part of the axis that a test passes, if it is one that handles could have made."""
        scale, outputs, column = self.mapping.scale, self.mapping.outputs, self.mapping.column
        if (test.field or "").casefold() != self.field.casefold() or column is None or outputs is None:
            return None
        try:
            if isinstance(scale, Discrete) and test.one_of is not None:
                places = outputs[indexes_in(scale.domain, to_categories(test.one_of, column).unique()) >= 0]
                room = 0.5 / max(len(outputs), 1)
                return (max(places.min() - room, 0), min(places.max() + room, 1)) if len(places) else (0.5, 0.5)
            if not (isinstance(scale, Continuous) and test.range):
                return None
            if isinstance(scale, Longitude) and (scale.wraps or None not in test.range):
                shares = scale.shares_of_range(*range_of(test, column), column.extent or scale.domain)
                start, stop = sorted(self.mapping.at_shares(shares).clip(0, 1).tolist())
                return start, stop
            ends = test.range[::-1] if self._is_reversed else test.range
            low, high = (
                side if end is None else np.nan_to_num(self.mapping.at_values(to_number(end, column)), nan=side)
                for side, end in enumerate(ends)
            )
        except InputError:  # a test of another table's column by the same name
            return None
        return min(max(float(low), 0), 1), min(max(float(high), 0), 1)

    def can_keep(self, end: float | None, written: float | None) -> bool:
        """Whether an end of a range may stay as it was written. On a map, it may have been a whole turn away."""
        scale = self.mapping.scale
        if not isinstance(scale, Longitude):
            return True
        return not scale.wraps if end is None or written is None else abs(end - written) < TURN / 2

    @property
    def _is_reversed(self) -> bool:
        return self.value_at(0) > self.value_at(1)


@lru_cache(maxsize=2)
def tracks_of(scene: PlannedScene) -> list[list[AxisTrack]]:
    """The tracks of each cell."""
    tracks: list[list[AxisTrack]] = [[] for _ in scene.info.cells]
    for index, cell in enumerate(scene.info.cells):
        for axis, mapping in sorted(cell.axes.items()):
            if mapping.field and isinstance(mapping.scale, Continuous | Discrete):
                tracks[index].append(AxisTrack(scene, index, axis, mapping))
    return tracks


class TrackDrag:
    """A pointer's place along a track. The further the pointer strays from it, the finer it moves."""

    def __init__(self, track: AxisTrack, aim: Aim) -> None:
        self.track = track
        is_linear = track.is_straight and not track.scene.info.cells[track.cell].shape.warp
        self._places = np.linspace(0, 1, 2 if is_linear else 49)
        self._points = track.in_scene(self._places, aim.context.layout.cell_pose(track.cell), aim.context.live.head)
        self._by_touch = aim.hit is not None and aim.hit.is_touched
        self.length = float(np.linalg.norm(np.diff(self._points, axis=0), axis=1).sum())
        self.place, self.distance = self._nearest(aim)
        self._last, self.gain = self.place, 1.0

    def point_at(self, place: float) -> Vector:
        return np.array([np.interp(place, self._places, part) for part in self._points.T])

    def moved(self, aim: Aim) -> float:
        """How far to move a handle since the last call."""
        place, distance = self._nearest(aim)
        self.gain = min(1.0, (_COARSE * self.length / max(distance, 1e-9)) ** 2)
        step, self._last = place - self._last, place
        return step * self.gain if abs(step) < 0.8 or len(self._places) == 2 else 0.0  # not across a circle's seam

    def _nearest(self, aim: Aim) -> tuple[float, float]:
        """The place nearest to the pointer, and the distance to it. A straight track runs on past its ends."""
        offsets = self._points - (aim.tip if self._by_touch else aim.origin)
        if not self._by_touch:
            offsets = offsets - np.outer(offsets @ aim.direction, aim.direction)
        runs = np.diff(offsets, axis=0)
        shares = -(offsets[:-1] * runs).sum(axis=1) / np.maximum((runs * runs).sum(axis=1), 1e-18)
        shares = shares if len(runs) == 1 else shares.clip(0, 1)
        distances = np.linalg.norm(offsets[:-1] + runs * shares[:, None], axis=1)
        best = int(distances.argmin())
        return float((best + shares[best]) / len(runs)), float(distances[best])


def drags_near(aim: Aim, lines: float) -> list[TrackDrag]:
    """Drags along the tracks that are within so many lines of text of the pointer, the nearest first."""
    if aim.hit is None:
        return []
    slides = [TrackDrag(track, aim) for track in tracks_of(aim.context.scene)[aim.hit.cell]]
    near = [each for each in slides if each.distance < reach_at(aim, each.point_at(each.place), lines)]
    return sorted(near, key=lambda each: each.distance)


def reach_at(aim: Aim, point: Vector, lines: float) -> float:
    least = 0.015 * lines * aim.unit if aim.pointer.in_room else 0
    return max(lines * legible_height(aim.context.live.head, point), least)


def _edge(pose: Matrix, half: Vector, axis: int, head: Head) -> Vector:
    """The middle of the edge that carries an axis, as `axis_edge` in wgsl/overlays/viewpoint.wgsl finds it."""
    to_box = inverse(pose)
    eye = transform(to_box, head.pose[:3, 3]) if head.perspective else to_box[:3, :3] @ head.pose[:3, 2] * 1e6
    near = np.where(eye / np.linalg.norm(eye) >= -1e-4, 1.0, -1.0)
    if axis == 1:
        edges = half * near * np.array([(1, 0, 1), (-1, 0, 1), (1, 0, -1), (-1, 0, -1)])
        back = eye / np.linalg.norm(eye) if head.upright else to_box[:3, :3] @ head.pose[:3, 2]
        right = np.cross(to_box[:3, :3] @ ((0, 1, 0) if head.upright else head.pose[:3, 1]), back)
        return np.asarray(edges[((edges - eye) @ right / np.maximum((eye - edges) @ back, 1e-9)).argmin()])
    from_floor = eye + np.array([0, half[1], 0])
    side = (-near if from_floor[1] < -0.02 * np.linalg.norm(from_floor) else near) * np.eye(3)[2 - axis]
    return np.asarray(half * (side - (0, 1, 0)))
