"""Axes as things to pick up: a shelf has one for each column, and how they lie makes the plot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from immviz.analysis.embodied import AXIS_LENGTH, JOIN_DISTANCE
from immviz.data.related import RelatedTable
from immviz.data.table import Table
from immviz.editing.authoring import source_of
from immviz.editing.embodied_axes import EmbodiedAxis
from immviz.guides.builder import truncated
from immviz.plan.model import Box
from immviz.plan.pose import Matrix, Vector, compose, inverse, transform
from immviz.spec.edits import SpecDict
from immviz.spec.normalise import view_dicts
from immviz.spec.tool import AxesSettings
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.assembling import AxesLayout, edits_for, embodied_axes_in, layout_of
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.sketch import EDGES, Sketch, faded

THROWN = 1.6
"""The speed, in metres a second, above which an axis that is let go is thrown away."""
_REACH = 0.035
_SHELF = (0.0, 0.95, -0.6)
_SHELF_REACH = np.array([0, -0.05, 0.06])
_PITCH = 0.11
_PER_ROW = 12
_MAX_FIELDS = 60
_LIES = np.eye(3)[[1, 0, 2]]
"""The ways that the wheel lays an axis: upright, across, and towards the viewer."""


@dataclass
class _Carry:
    axis: EmbodiedAxis
    """The axis as it was picked up."""
    in_hand: Vector
    """Its ends, in the pointer's own space."""
    ends: Vector
    depth: Vector
    lie: int = 0

    @property
    def moved(self) -> EmbodiedAxis:
        return replace(self.axis, ends=self.ends, has_moved=True)


class AxesTool(SpecTool[AxesSettings]):
    order = 10

    def setup(self) -> None:
        self._carried: dict[InputPointer, _Carry] = {}
        self._waiting: list[EmbodiedAxis] = []
        """Axes that were let go while the scene was still catching up with those before them."""
        self._preview: AxesLayout | None = None
        self._followed: object = None
        self.shelf: list[EmbodiedAxis] = []
        self._axes: list[EmbodiedAxis] = []
        self._ends = np.zeros((0, 2, 3))
        self._hovered: list[EmbodiedAxis] = []
        self.live.prepare_selection()

    def before_frame(self, can_wait: bool) -> None:
        if self._waiting and not self.live.has_old_views:
            waiting, self._waiting = self._waiting, []
            self._settle([*embodied_axes_in(self.context), *waiting])
        key = (self.scene, self.layout.poses.tobytes(), self.options)
        is_rearranging = any(axis.has_moved for axis in self._axes) or any(c.axis.view for c in self._carried.values())
        if self._followed == key or (self._carried and is_rearranging):
            return
        self._followed, self._axes = key, embodied_axes_in(self.context)
        table, middle = self._table, np.array(self.options.position or _SHELF)
        compound = self.scene.view_specs[self._view].compound
        features = compound.features if compound else None
        fields = list(filter(None, map(table.find, self.options.fields or features or table.names[:_MAX_FIELDS])))
        across, rows = min(len(fields), _PER_ROW), math.ceil(len(fields) / _PER_ROW)
        self.shelf = []
        for index, name in enumerate(fields):
            row, column = divmod(index, _PER_ROW)
            centre = middle + np.array([(column - (across - 1) / 2) * _PITCH, ((rows - 1) / 2 - row) * 0.37, 0])
            self.shelf.append(EmbodiedAxis(name, centre + np.outer((-0.5, 0.5), (0, AXIS_LENGTH, 0))))
        half = np.array([across * _PITCH, rows * 0.37, 0]) / 2
        self.layout.set_prop(self, Box("", compose(middle), 2 * half, half))
        self._ends = np.array([axis.ends for axis in (*self._axes, *self.shelf)]).reshape(-1, 2, 3)

    def press(self, aim: Aim) -> bool:
        if (axis := self._axis_at(aim)) is None or (axis.view and self.live.has_old_views):
            return False
        self.document.commit()
        lie = int(np.abs(_LIES @ (axis.ends[1] - axis.ends[0])).argmax())
        in_hand = transform(inverse(aim.pose), axis.ends)
        self._carried[aim.pointer] = _Carry(axis, in_hand, axis.ends, axis.ends.mean(axis=0), lie)
        aim.pointer.vibrate(0.5)
        return True

    grip = press

    def drag(self, aim: Aim) -> None:
        carry = self._carried[aim.pointer]
        carry.ends = transform(aim.pose, carry.in_hand) if aim.pointer.in_room else self._under_mouse(aim, carry)
        before = self._preview
        self._preview = layout_of(self.context, self._arranged(), self._table)
        if before and (len(before.pieces), len(before.links)) != (len(self._preview.pieces), len(self._preview.links)):
            aim.pointer.vibrate(0.3)

    def release(self, aim: Aim, is_click: bool) -> None:
        carry, self._preview = self._carried.pop(aim.pointer), None
        kept = [] if aim.speed > THROWN or self._is_on_shelf(carry.ends) else [carry.moved]
        axes = [axis for axis in self._axes if axis is not carry.axis] + kept
        if self.live.has_old_views:
            self._waiting += [] if is_click else kept
        elif self._carried:  # what the other hand holds stays where it was, until that hand lets go too
            self._axes = axes
        elif not is_click:
            self._settle(axes)

    def dropped(self, aim: Aim, view: int) -> bool:
        name, axes = self.layout.names[view], embodied_axes_in(self.context)
        own = [] if aim.speed > THROWN else [axis for axis in axes if axis.view == name]
        if axes and not self.live.has_old_views:
            self._settle([axis for axis in axes if axis.view != name] + own)
        return False

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        self._hovered = [axis for aim in aims if (axis := self._axis_at(aim))]

    def draw_key(self) -> object:
        return self._followed, self._hovered, [carry.ends.tobytes() for carry in self._carried.values()]

    def draw(self, sketch: Sketch) -> None:
        theme = sketch.theme
        accent, held = faded(theme.categorical[1], 1), [carry.axis for carry in self._carried.values()]
        for axis in (*self._axes, *self.shelf):
            if axis not in held or axis in self.shelf:
                sketch.line(axis.ends, accent if axis in self._hovered else faded(theme.axis, 1), 3 if axis.view else 6)
        for index, axis in enumerate(self.shelf):  # by turns above and below, to leave room
            sketch.text(axis.ends[1 - index % 2] + (0, 0.022 - 0.044 * (index % 2), 0), truncated(axis.field, 20), 0.02)
        for carry in self._carried.values():
            sketch.line(carry.ends, accent, 6)
            sketch.text(carry.ends[1] + (carry.ends[1] - carry.ends[0]) * 0.1, truncated(carry.axis.field, 20), 0.02)
        if self._preview:
            self._draw_preview(sketch, self._preview, faded(theme.categorical[1], 0.6))

    def _draw_preview(self, sketch: Sketch, preview: AxesLayout, color: int) -> None:
        carried = [carry.ends for carry in self._carried.values()]
        for index, piece in enumerate(preview.pieces):
            if not (piece.assembly and any(axis.ends is ends for axis in piece.assembly.axes for ends in carried)):
                continue
            edges = transform(piece.pose, EDGES * piece.half)
            sketch.segments(edges[:, 0], edges[:, 1], color, 1.5)
            linked = [preview.pieces[a + b - index] for a, b in preview.links if index in (a, b)]
            for other in linked:
                sides = [transform(each.pose, np.outer((-1, 0, 1), each.half * (0, 1, 0))) for each in (piece, other)]
                sketch.segments(sides[0], sides[1], color, 1.5)
            is_parallel = linked and len(piece.assembly.axes) == 1
            caption = f"Linked axis: {piece.assembly.axes[0].field}" if is_parallel else piece.assembly.caption
            sketch.card(piece.pose[:3, 3], truncated(caption, 70))
        for ends in filter(self._is_on_shelf, carried):
            sketch.card(ends.mean(axis=0), "Put back")

    @property
    def _view(self) -> int:
        return self.scene.plan.cells[self.first_cell].view

    @property
    def _table(self) -> Table:
        table = self.scene.info.views[self._view].table
        return table.base if isinstance(table, RelatedTable) else table

    def _source(self) -> SpecDict:
        return source_of(view_dicts(self.scene.document.value)[self._view][2])

    def _arranged(self) -> list[EmbodiedAxis]:
        carries = self._carried.values()
        moved = [carry.moved for carry in carries if not self._is_on_shelf(carry.ends)]
        return [axis for axis in self._axes if all(axis is not carry.axis for carry in carries)] + moved

    def _settle(self, axes: list[EmbodiedAxis]) -> None:
        self.document.write_poses()
        formed = layout_of(self.context, axes, self._table)
        if axes or not all(view.embodied for *_, view in self.document.spec.placed_views()):
            self.document.edit(*edits_for(self.context, formed, self._table, self._source(), self.options.color))
        else:
            self.context.say("A scene needs one view, so its last axis stays.")
        self.document.commit()
        self._followed = None

    def _is_on_shelf(self, ends: Vector) -> bool:
        shelf = self.layout.props[self]
        return bool((np.abs(ends.mean(axis=0) - shelf.pose[:3, 3]) <= shelf.half + _SHELF_REACH).all())

    def _axis_at(self, aim: Aim) -> EmbodiedAxis | None:
        """The axis at the hand if there is one, and otherwise that on the ray."""
        axes = [*self._axes, *self.shelf]
        if not axes:
            return None
        offsets = self._ends - aim.origin
        seen = offsets - (offsets @ aim.direction)[..., None] * aim.direction
        is_ahead = (offsets @ aim.direction).max(axis=1) > 0
        tries = [(_distances(self._ends - aim.tip), _REACH * aim.unit)] if aim.pointer.in_room else []
        if aim.target is None or aim.target.distance:  # the hand is in no view
            tries.append((np.where(is_ahead, _distances(seen), np.inf), _REACH / 2))
        return next((axes[int(gaps.argmin())] for gaps, reach in tries if gaps.min() <= reach), None)

    def _under_mouse(self, aim: Aim, carry: _Carry) -> Vector:
        """The ends of an axis that a mouse carries. It takes the nearest axis's depth, and snaps to its ends."""
        run = carry.ends[1] - carry.ends[0]
        if aim.pointer.scroll:
            carry.lie, aim.pointer.scroll = (carry.lie + round(math.copysign(1, aim.pointer.scroll))) % 3, 0
            run = _LIES[carry.lie] * carry.axis.length
        others = np.array([axis.ends for axis in self._axes if axis is not carry.axis]).reshape(-1, 3)
        anchors = np.concatenate([others, [carry.depth], self._ends[len(self._axes) :].mean(axis=1)])
        middles = np.concatenate([others + run / 2, others - run / 2])

        def off_ray(points: Matrix) -> Vector:
            return np.asarray(np.linalg.norm(np.cross(points - aim.origin, aim.direction), axis=1))

        if len(middles) and (gaps := off_ray(middles)).min() < JOIN_DISTANCE:
            return np.asarray(middles[gaps.argmin()] + np.outer((-0.5, 0.5), run))
        back = self.live.head.pose[:3, 2] * (1, 0, 1) + (0, 0, 1e-6)
        return np.asarray(aim.on_plane(anchors[off_ray(anchors).argmin()], back) + np.outer((-0.5, 0.5), run))


def _distances(ends: Vector) -> Vector:
    """The distance from the origin to each segment."""
    starts, runs = ends[:, 0], ends[:, 1] - ends[:, 0]
    shares = (-(starts * runs).sum(axis=1) / np.maximum((runs * runs).sum(axis=1), 1e-12)).clip(0, 1)
    return np.asarray(np.linalg.norm(starts + runs * shares[:, None], axis=1))
