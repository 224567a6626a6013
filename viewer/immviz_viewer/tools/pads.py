"""Pads that do something to a view which is dropped on them. Each is a line in PADS."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from immviz.data.transforms.learning import import_in_background
from immviz.editing.analyses import Analysis, run_analysis
from immviz.editing.layer_editor import LayerEditor
from immviz.editing.merge import differences
from immviz.editing.names import free_view_name
from immviz.editing.source_rows import view_of_rows
from immviz.plan.model import Box
from immviz.plan.pose import Matrix, Vector, compose, inverse, magnification
from immviz.problems import InputError
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.normalise import in_views, view_dicts
from immviz.spec.tool import PadsSettings
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Aim, PickedMark
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.layout import pose_parts
from immviz_viewer.tools.core.sketch import Sketch, faded
from immviz_viewer.tools.travel import heading

_PLACE = (0.0, 0.6, -0.7)
_RADIUS = 0.1
_PITCH = 0.25
_ACROSS, _ALONG = np.array([1.0, 0, 0]), np.array([0, 0.7071, -0.7071])
"""The pads' axes. They lean, so as to be seen both from above and from the front."""
_USUAL_ROOM = (2.5, 2.5)
_CEILING = 2.2


@dataclass(frozen=True)
class Drop:
    """A view that has been let go over a pad."""

    context: ToolContext
    aim: Aim
    view: int
    mark: PickedMark | None
    """The aggregate that the view was taken by."""
    start: Matrix
    """The view's pose before it was taken."""


@dataclass(frozen=True)
class Pad:
    title: str
    act: Callable[[Drop], None]
    """The action, whose edits join the gesture. It may raise InputError, which the user is told."""


def _resize(side: float, ahead: float, drop: Drop) -> None:
    """Gives the view a longest side in real metres, and puts it before the user, a little below their eyes."""
    context, half = drop.context, drop.context.scene.plan.views[drop.view].half
    head = inverse(context.layout.stage) @ context.live.head.pose
    user = compose(head[:3, 3], (0, heading(head), 0)) if drop.aim.pointer.in_room else compose((0, 1.6, 0))
    _place(drop, user @ compose((0, -0.25, -ahead), scale=side / (2 * half.max())))


def _fill_room(drop: Drop) -> None:
    context, half = drop.context, drop.context.scene.plan.views[drop.view].half
    width, depth = context.layout.play_area() or _USUAL_ROOM
    scale = float((np.array([width, _CEILING, depth]) / np.maximum(2 * half, 1e-6)).min())
    # A flat view stands at the far side, and not through the user.
    _place(drop, compose((0, max(half[1] * scale, 1.1), 0 if half[2] else -depth / 2), scale=scale))


def _place(drop: Drop, in_room: Matrix) -> None:
    drop.context.layout.move_view(drop.view, drop.context.layout.stage @ in_room)
    _frame_anew(drop)


def _frame_anew(drop: Drop) -> None:
    """Fits the desktop's camera to the scene again, so that it also flies at a pace that suits the scene."""
    if not drop.aim.pointer.in_room:
        drop.context.document.edit(Edit(("camera",), op="remove"))
        drop.context.layout.reframe()


def _open_rows(drop: Drop) -> None:
    context, scene = drop.context, drop.context.scene
    context.layout.move_view(drop.view, drop.start)
    if drop.mark is None:
        context.say("Take the view by one of its bars, or another aggregate, to open that one's rows.")
        return
    context.document.write_poses()
    value = in_views(context.document.value, [])
    views: list[SpecDict] = [{"name": name} | view for name, _, view in view_dicts(value)]
    own, cell = views[drop.view], scene.info.cells[drop.mark.cell]
    layer = (own.get("layers") or [{}])[drop.mark.layer]
    data = layer.get("data") or own.get("data") or value.get("data")
    keys = view_of_rows(cell, cell.layers[drop.mark.layer], drop.mark.row, data)
    box, scale = scene.plan.views[drop.view], magnification(drop.start)
    beside = drop.start @ compose((box.half[0] + box.margins[1] + 0.85, 0, 0))
    position, rotation, _ = pose_parts(beside)
    frame = keys.get("frame", {}) | {"position": position, "rotation": rotation, "scale": round(scale, 5)}
    new = {"name": free_view_name("rows", set(context.layout.names))} | keys | {"frame": frame}
    context.document.edit(*differences(context.document.value, value | {"views": [*views, new]}))
    _frame_anew(drop)


def _analyse(kind: Analysis, drop: Drop) -> None:
    """Adds an analysis to the view. The work itself is done by the compile thread."""
    context = drop.context
    context.layout.move_view(drop.view, drop.start)
    if context.live.has_old_views:
        context.say("The last change is still being worked out. Drop the view again in a moment.")
        return
    context.document.write_poses()
    _, path, view = view_dicts(context.document.value)[drop.view]
    marks = LayerEditor.at(context.document.value, path, 0 if view.get("layers") else None)
    context.document.edit(*run_analysis(context.document.value, marks, context.scene.info.views[drop.view].table, kind))


PADS = [
    Pad("Desk", partial(_resize, 0.3, 0.5)),
    Pad("Seated", partial(_resize, 1.0, 1.1)),
    Pad("Room", _fill_room),
    Pad("Open rows", _open_rows),
    Pad("Cluster", partial(_analyse, "kmeans")),
    Pad("PCA", partial(_analyse, "pca")),
    Pad("Outliers", partial(_analyse, "outlier")),
]


class PadsTool(SpecTool[PadsSettings]):
    order = 30

    def setup(self) -> None:
        self._taken: dict[InputPointer, tuple[PickedMark | None, Matrix]] = {}
        self._lit: set[int] = set()
        self._is_ready = False

    @property
    def centres(self) -> Vector:
        steps = np.arange(len(PADS)) - (len(PADS) - 1) / 2
        return np.asarray(np.outer(steps, _ACROSS * _PITCH) + (self.options.position or _PLACE))

    def before_frame(self, can_wait: bool) -> None:
        if not (can_wait or self._is_ready):
            self._is_ready = True
            import_in_background()

    def press(self, aim: Aim) -> bool:
        """Notes how a view is taken, and leaves the taking to the grab tool."""
        if aim.target:
            layers = self.scene.info.cells[aim.hit.cell].layers if aim.hit else []
            mark = aim.mark_now() if any(not layer.table.keeps_rows for layer in layers) else None
            self._taken[aim.pointer] = (mark, self.layout.poses[aim.target.view].copy())
        return False

    grip = press

    def dropped(self, aim: Aim, view: int) -> bool:
        taken = self._taken.pop(aim.pointer, None)
        if taken is None or (pad := self._pad_at(aim)) is None:
            return False
        try:
            PADS[pad].act(Drop(self.context, aim, view, *taken))
        except InputError as error:
            self.context.say(str(error))
        aim.pointer.vibrate(0.7, 0.06)
        return True

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        holding = [aim for aim in aims if aim.pointer in self._taken and (aim.pointer.select or aim.pointer.squeeze)]
        self._taken = {aim.pointer: self._taken[aim.pointer] for aim in holding}
        self._lit = {pad for aim in holding if (pad := self._pad_at(aim)) is not None}

    def draw_key(self) -> object:
        return self.options, self._lit

    def draw(self, sketch: Sketch) -> None:
        theme, centres = sketch.theme, self.centres
        for index, (pad, centre) in enumerate(zip(PADS, centres, strict=True)):
            color = theme.categorical[1] if (is_lit := index in self._lit) else theme.axis
            sketch.ring(centre, [_ACROSS * _RADIUS, _ALONG * _RADIUS], faded(color, 1), 4 if is_lit else 2)
            sketch.text(centre, pad.title, 0.032)
        half = np.array([len(PADS) * _PITCH / 2, _RADIUS, 0])
        self.layout.set_prop(self, Box("", compose(centres.mean(axis=0)), 2 * half, half))

    def _pad_at(self, aim: Aim) -> int | None:
        """The pad at the hand, or on the ray of a view that is held from afar."""
        centres = self.centres
        points = [aim.tip] if aim.pointer.in_room else []
        if not aim.pointer.in_room or aim.target is None or aim.target.distance:
            points.append(aim.on_plane(centres[0], np.cross(_ACROSS, _ALONG)))
        hits = ((math.dist(point, centre), index) for point in points for index, centre in enumerate(centres))
        return next((index for gap, index in hits if gap <= _PITCH / 2), None)
