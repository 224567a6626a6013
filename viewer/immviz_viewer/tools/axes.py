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
from immviz_viewer.tools.core.assembling import Outcome, making, outcome_of, rods_in
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.sketch import EDGES, Sketch, faded

THROWN = 1.6
"""Metres a second."""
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
    rod: EmbodiedAxis
    """As it was picked up."""
    in_hand: Vector
    """Its ends, in the pointer's own space."""
    ends: Vector
    depth: Vector
    lie: int = 0


class AxesTool(SpecTool[AxesSettings]):
    order = 10

    def setup(self) -> None:
        self._carried: dict[InputPointer, _Carry] = {}
        self._waiting: list[EmbodiedAxis] = []
        """Let go while the scene was still catching up with the axes before them."""
        self._preview: Outcome | None = None
        self._followed: object = None
        self.shelf: list[EmbodiedAxis] = []
        self._rods: list[EmbodiedAxis] = []
        self._ends = np.zeros((0, 2, 3))
        self._hovered: list[EmbodiedAxis] = []
        self.live.prepare_selection()

    def before_frame(self, can_wait: bool) -> None:
        if self._waiting and not self.live.has_old_views:
            waiting, self._waiting = self._waiting, []
            self._settle([*rods_in(self.context), *waiting])
        key = (self.scene, self.layout.poses.tobytes(), self.options)
        is_rearranging = any(rod.has_moved for rod in self._rods) or any(c.rod.view for c in self._carried.values())
        if self._followed == key or (self._carried and is_rearranging):
            return
        self._followed, self._rods = key, rods_in(self.context)
        table, middle = self._table, np.array(self.options.position or _SHELF)
        compound = self.scene.view_specs[self._view].compound
        features = compound.features if compound else None
        fields = [
            name for name in map(table.find, self.options.fields or features or table.names[:_MAX_FIELDS]) if name
        ]
        across, rows = min(len(fields), _PER_ROW), math.ceil(len(fields) / _PER_ROW)
        self.shelf = []
        for index, name in enumerate(fields):
            row, column = divmod(index, _PER_ROW)
            centre = middle + np.array([(column - (across - 1) / 2) * _PITCH, ((rows - 1) / 2 - row) * 0.37, 0])
            self.shelf.append(EmbodiedAxis(name, centre + np.outer((-0.5, 0.5), (0, AXIS_LENGTH, 0))))
        half = np.array([across * _PITCH, rows * 0.37, 0]) / 2
        self.layout.set_prop(self, Box("", compose(middle), 2 * half, half))
        self._ends = np.array([rod.ends for rod in (*self._rods, *self.shelf)]).reshape(-1, 2, 3)

    def press(self, aim: Aim) -> bool:
        if (rod := self._rod_at(aim)) is None or (rod.view and self.live.has_old_views):
            return False
        self.document.commit()
        lie = int(np.abs(_LIES @ (rod.ends[1] - rod.ends[0])).argmax())
        self._carried[aim.pointer] = _Carry(
            rod, transform(inverse(aim.pose), rod.ends), rod.ends, rod.ends.mean(axis=0), lie
        )
        aim.pointer.vibrate(0.5)
        return True

    def grip(self, aim: Aim) -> bool:
        return self.press(aim)

    def drag(self, aim: Aim) -> None:
        carry = self._carried[aim.pointer]
        carry.ends = transform(aim.pose, carry.in_hand) if aim.pointer.in_room else self._under_mouse(aim, carry)
        before = self._preview
        self._preview = outcome_of(self.context, self._arranged(), self._table)
        if before and (len(before.pieces), len(before.links)) != (len(self._preview.pieces), len(self._preview.links)):
            aim.pointer.vibrate(0.3)

    def release(self, aim: Aim, is_click: bool) -> None:
        carry = self._carried[aim.pointer]
        is_discarded = aim.speed > THROWN or self._is_on_shelf(carry.ends)
        others = {each.rod for each in self._carried.values() if each is not carry}
        # What the other hand holds stays where it was, until that hand lets go too.
        rods = [rod for rod in self._rods if rod is not carry.rod] + [
            replace(carry.rod, ends=carry.ends, has_moved=True)
        ] * (not is_discarded)
        del self._carried[aim.pointer]
        self._preview = None
        if self.live.has_old_views:
            self._waiting += rods[-1:] * (not is_discarded and not is_click)
        elif others:
            self._rods = rods
        elif not is_click:
            self._settle(rods)

    def dropped(self, aim: Aim, view: int) -> bool:
        name, rods = self.layout.names[view], rods_in(self.context)
        own = [] if aim.speed > THROWN else [rod for rod in rods if rod.view == name]
        if rods and not self.live.has_old_views:
            self._settle([rod for rod in rods if rod.view != name] + own)
        return False

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        self._hovered = [rod for aim in aims if (rod := self._rod_at(aim))]

    def draw_key(self) -> object:
        return self._followed, self._hovered, [carry.ends.tobytes() for carry in self._carried.values()]

    def draw(self, sketch: Sketch) -> None:
        theme = sketch.theme
        accent, held = faded(theme.categorical[1], 1), [carry.rod for carry in self._carried.values()]
        for rod in (*self._rods, *self.shelf):
            if rod not in held or rod in self.shelf:
                sketch.line(rod.ends, accent if rod in self._hovered else faded(theme.axis, 1), 3 if rod.view else 6)
        for index, rod in enumerate(self.shelf):  # by turns above and below, to leave room
            sketch.text(rod.ends[1 - index % 2] + (0, 0.022 - 0.044 * (index % 2), 0), truncated(rod.field, 20), 0.02)
        for carry in self._carried.values():
            sketch.line(carry.ends, accent, 6)
            sketch.text(carry.ends[1] + (carry.ends[1] - carry.ends[0]) * 0.1, truncated(carry.rod.field, 20), 0.02)
        if self._preview:
            self._draw_preview(sketch, self._preview, faded(theme.categorical[1], 0.6))

    def close(self) -> None:
        self.layout.set_prop(self, None)

    def _draw_preview(self, sketch: Sketch, preview: Outcome, color: int) -> None:
        carried = [carry.ends for carry in self._carried.values()]
        for index, piece in enumerate(preview.pieces):
            if not (piece.assembly and any(rod.ends is ends for rod in piece.assembly.axes for ends in carried)):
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
        moved = [
            replace(carry.rod, ends=carry.ends, has_moved=True)
            for carry in carries
            if not self._is_on_shelf(carry.ends)
        ]
        return [rod for rod in self._rods if all(rod is not carry.rod for carry in carries)] + moved

    def _settle(self, rods: list[EmbodiedAxis]) -> None:
        self.document.write_poses()
        outcome = outcome_of(self.context, rods, self._table)
        if rods or not all(view.embodied for *_, view in self.document.spec.placed_views()):
            self.document.edit(*making(self.context, outcome, self._table, self._source(), self.options.color))
        else:
            self.context.say("A scene needs one view, so its last axis stays.")
        self.document.commit()
        self._followed = None

    def _is_on_shelf(self, ends: Vector) -> bool:
        shelf = self.layout.props[self]
        return bool((np.abs(ends.mean(axis=0) - shelf.pose[:3, 3]) <= shelf.half + _SHELF_REACH).all())

    def _rod_at(self, aim: Aim) -> EmbodiedAxis | None:
        """At the hand if there is one, and otherwise on the ray."""
        rods = [*self._rods, *self.shelf]
        if not rods:
            return None
        offsets = self._ends - aim.origin
        seen = offsets - (offsets @ aim.direction)[..., None] * aim.direction
        is_ahead = (offsets @ aim.direction).max(axis=1) > 0
        tries = [(_distances(self._ends - aim.tip), _REACH * aim.unit)] * aim.pointer.in_room
        is_in_view = aim.target is not None and not aim.target.distance
        tries += [(np.where(is_ahead, _distances(seen), np.inf), _REACH / 2)] * (not is_in_view)
        return next((rods[int(gaps.argmin())] for gaps, reach in tries if gaps.min() <= reach), None)

    def _under_mouse(self, aim: Aim, carry: _Carry) -> Vector:
        """A mouse has no depth, so the axis takes the nearest one's, and ends that seem to meet do meet."""
        run = carry.ends[1] - carry.ends[0]
        if aim.pointer.scroll:
            carry.lie, aim.pointer.scroll = (carry.lie + round(math.copysign(1, aim.pointer.scroll))) % 3, 0
            run = _LIES[carry.lie] * carry.rod.length
        others = np.array([rod.ends for rod in self._rods if rod is not carry.rod]).reshape(-1, 3)
        anchors = np.concatenate([others, [carry.depth], self._ends[len(self._rods) :].mean(axis=1)])
        middles = np.concatenate([others + run / 2, others - run / 2])

        def off_ray(points: Matrix) -> Vector:
            return np.asarray(np.linalg.norm(np.cross(points - aim.origin, aim.direction), axis=1))

        if len(middles) and (gaps := off_ray(middles)).min() < JOIN_DISTANCE:
            return np.asarray(middles[gaps.argmin()] + np.outer((-0.5, 0.5), run))
        back = self.live.head.pose[:3, 2] * (1, 0, 1) + (0, 0, 1e-6)
        return np.asarray(aim.on_plane(anchors[off_ray(anchors).argmin()], back) + np.outer((-0.5, 0.5), run))


def _distances(ends: Vector) -> Vector:
    """From the origin to each segment."""
    starts, runs = ends[:, 0], ends[:, 1] - ends[:, 0]
    shares = (-(starts * runs).sum(axis=1) / np.maximum((runs * runs).sum(axis=1), 1e-12)).clip(0, 1)
    return np.asarray(np.linalg.norm(starts + runs * shares[:, None], axis=1))
