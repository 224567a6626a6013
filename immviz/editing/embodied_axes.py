"""Takes embodied views apart into axes, and puts axes together into ordinary views."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from immviz.analysis.embodied import AXIS_LENGTH, PERPENDICULAR_COSINE, Plot, recognise
from immviz.compounds.splom import GRID_GAP
from immviz.plan.pose import Matrix, Vector, magnification, transform
from immviz.spec.edits import SpecDict
from immviz.spec.view import View

_BAR_HEIGHT = 0.15
_POINT_SIZE = 0.003
_UP = np.array([0.0, 1.0, 0.0])


@dataclass(frozen=True, eq=False)
class EmbodiedAxis:
    """An axis in the room, from its least value to its greatest."""

    field: str
    ends: Vector
    view: str = ""
    """The view that it is part of."""
    has_moved: bool = False

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.ends[1] - self.ends[0]))


@dataclass(frozen=True, eq=False)
class Assembly:
    """The axes that make one plot, snapped to right angles."""

    arms: list[list[EmbodiedAxis]]
    """The axes along its x, y and z. A lone axis is upright in its frame."""
    reversed: list[bool]
    pose: Matrix
    half: Vector

    @property
    def axes(self) -> list[EmbodiedAxis]:
        return [each for arm in self.arms for each in arm]

    @property
    def caption(self) -> str:
        fields = " × ".join(", ".join(each.field for each in arm) for arm in self.arms)
        kinds = ("Histogram", "Scatterplot", "3D scatterplot")
        kind = "Matrix" if len(self.axes) > len(self.arms) else kinds[len(self.arms) - 1]
        return f"{kind}: {fields}"


def embodied_axes_of(name: str, view: View, pose: Matrix) -> list[EmbodiedAxis]:
    channels = [getattr(view.encoding, axis) for axis in "xyz"]
    arms = [[channel.field] if channel and channel.field and not channel.aggregate else [] for channel in channels]
    if view.compound:
        arms = [getattr(view.compound, axis) or [] for axis in "xyz"]
    size = np.array([*view.frame.size, view.frame.size[0]][:3])
    counts = np.array([max(len(arm), channel is not None) for arm, channel in zip(arms, channels, strict=True)])
    corner = -np.maximum(counts * (1 + GRID_GAP) - GRID_GAP, 0) * size / 2
    axes = []
    for axis, (arm, channel) in enumerate(zip(arms, channels, strict=True)):
        for place, field in enumerate(arm):
            ends = corner + np.outer(np.array([0, 1]) + place * (1 + GRID_GAP), np.eye(3)[axis] * size)
            is_reversed = bool(channel and channel.scale and channel.scale.reverse and not view.compound)
            axes.append(EmbodiedAxis(field, transform(pose, ends[:: -1 if is_reversed else 1]), name))
    return axes


def assemble(axes: Sequence[EmbodiedAxis], viewer: Vector) -> list[Assembly]:
    """The plots that the axes make. Each stays where its first axis is, so one that was just moved should be last."""
    plots = recognise(np.array([each.ends for each in axes])) if axes else []
    return [_assembly(plot, axes, viewer) for plot in plots]


def _unit(vector: Vector) -> Vector:
    return np.asarray(vector / (np.linalg.norm(vector) or 1))


def _levelled(direction: Vector) -> Vector:
    """The direction, made upright or level if it nearly is."""
    if np.hypot(direction[0], direction[2]) <= PERPENDICULAR_COSINE:
        return np.asarray(_UP * np.sign(direction[1]))
    return _unit(direction * (1, 0, 1)) if abs(direction[1]) <= PERPENDICULAR_COSINE else direction


def _assembly(plot: Plot, axes: Sequence[EmbodiedAxis], viewer: Vector) -> Assembly:
    arms = sorted(plot.arms)
    inner, outer = ([axes[arm[0] // 2].ends[arm[0] % 2 ^ side] for arm in arms] for side in (0, 1))
    length, directions = axes[arms[0][0] // 2].length, list[Vector]()
    for start, end in zip(inner, outer, strict=True):
        direction = _levelled(_unit(end - start))
        directions.append(_unit(direction - sum(each * (each @ direction) for each in directions)))
    order: tuple[int, ...]
    if len(arms) == 1:
        middle, up = (inner[0] + outer[0]) / 2, directions[0]
        right = _unit(np.cross(up, viewer - middle) + 1e-9 * np.cross(up, (0.1, 0.2, 1)))
        turn, order, extent = np.array([right, up, np.cross(right, up)]).T, (0,), np.array([0, 1.0, 0])
    else:
        turn, order = max(_frames(directions), key=lambda each: _merit(each[0], viewer - inner[0], len(arms)))
        extent = np.array([*(len(arms[index]) * (1 + GRID_GAP) - GRID_GAP for index in order), 0][:3])
        middle = inner[0] + turn @ extent * length / 2
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = turn * length / AXIS_LENGTH, middle
    ordered = [arms[index] for index in order]
    by_arm = [[axes[end // 2] for end in arm] for arm in ordered]
    return Assembly(by_arm, [bool(arm[0] % 2) for arm in ordered], pose, extent * AXIS_LENGTH / 2)


def _frames(directions: list[Vector]) -> list[tuple[Matrix, tuple[int, ...]]]:
    """The right-handed ways of calling the arms x, y and z."""
    frames = []
    for order in permutations(range(len(directions))):
        right, up = directions[order[0]], directions[order[1]]
        if len(order) == 2 or np.cross(right, up) @ directions[order[2]] > 0:
            frames.append((np.array([right, up, np.cross(right, up)]).T, order))
    return frames


def _merit(turn: Matrix, to_viewer: Vector, arms: int) -> float:
    """How well a rotation suits: a 2D plot should face the viewer, and a 3D one stand upright."""
    return float(turn[:, 2] @ to_viewer if arms == 2 else turn[1, 1])


def view_of(
    assembly: Assembly, is_linked: bool, is_label: bool, is_binned: Callable[[str], bool], style: SpecDict
) -> tuple[SpecDict, Matrix]:
    """The view's keys, and its pose. `style` has the channels other than positions. An axis that labels a graph keeps
    its histogram, over the points that its lines come to."""
    fields = [[each.field for each in arm] for arm in assembly.arms]
    view: SpecDict = {"frame": {"size": [AXIS_LENGTH] * 3}}
    if len(fields) == 1:
        field = fields[0][0]
        if is_label or not is_linked:
            return _histogram(field, is_binned(field), is_label), _histogram_pose(assembly.pose)
        encoding = {"y": {"field": field, "title": None}, "size": {"value": _POINT_SIZE}}
        view = {"title": field} | view | {"encoding": encoding | style}
    elif len(assembly.axes) > len(fields):
        view |= {"compound": {"type": "grid"} | dict(zip("xyz", fields, strict=False)), "encoding": style}
    else:
        positions = {
            axis: {"field": field, "scale": {"reverse": True}} if is_reversed else field
            for axis, (field,), is_reversed in zip("xyz", fields, assembly.reversed, strict=False)
        }
        view |= {"geometry": {"glyph": "sphere" if len(fields) == 3 else "dot"}, "encoding": positions | style}
    return view, assembly.pose


def _histogram(field: str, is_binned: bool, has_points: bool) -> SpecDict:
    x = {"field": field, "bin": {"maxbins": 20}, "title": field} if is_binned else {"field": field}
    frame = {"size": [AXIS_LENGTH, _BAR_HEIGHT]}
    bars = {"geometry": "bar", "encoding": {"x": x, "y": {"aggregate": "count", "axis": None}}}
    if not has_points:
        return {"frame": frame} | bars
    points = {"encoding": {"size": {"value": _POINT_SIZE}}}
    positions = {"x": {"field": field, "title": None}, "y": {"value": 0}}
    return {"title": field, "frame": frame, "encoding": positions, "layers": [points, bars]}


def _histogram_pose(upright: Matrix) -> Matrix:
    """A pose whose x runs along a lone axis, with the bars on the side that is most nearly up, or else right."""
    side, pose = upright[:3, 0] * (1 if upright[1, 0] > -1e-3 * magnification(upright) else -1), upright.copy()
    pose[:3, :3] = np.array([upright[:3, 1], side, np.cross(upright[:3, 1], side) / magnification(upright)]).T
    pose[:3, 3] += side * _BAR_HEIGHT / 2
    return pose
