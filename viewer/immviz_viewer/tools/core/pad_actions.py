"""What can be dropped on. A feature adds a pad by adding to PADS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from immviz.editing.analyses import Analysis, run_analysis
from immviz.editing.layer_editor import LayerEditor
from immviz.editing.merge import differences
from immviz.editing.names import free_view_name
from immviz.editing.source_rows import view_of_rows
from immviz.plan.pose import Matrix, compose, inverse, magnification, transform
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.normalise import in_views, view_dicts
from immviz_viewer.tools.core.aim import Aim, Found
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.layout import pose_parts
from immviz_viewer.tools.travel import heading

_USUAL_ROOM = (2.5, 2.5)
_CEILING = 2.2


@dataclass(frozen=True)
class Drop:
    context: ToolContext
    aim: Aim
    view: int
    mark: Found | None
    """The aggregate that the view was taken by."""
    start: Matrix
    """The view's pose before it was taken."""


@dataclass(frozen=True)
class Pad:
    title: str
    act: Callable[[Drop], None]
    """Its edits join the gesture. It may raise InputError, which the user is told."""


def _facing(drop: Drop) -> float:
    """Which way the user faces, in the room."""
    head = inverse(drop.context.layout.stage) @ drop.context.live.head.pose
    return heading(head) if drop.aim.pointer.in_room else 0.0


def _resize(side: float, ahead: float, drop: Drop) -> None:
    """To a longest side in real metres, before the user and a little below their eyes."""
    context, half = drop.context, drop.context.scene.plan.views[drop.view].half
    head = transform(inverse(context.layout.stage), context.live.head.pose[:3, 3])
    user = compose(head if drop.aim.pointer.in_room else (0, 1.6, 0), (0, _facing(drop), 0))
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
    """The desktop's camera then also flies at a pace that suits the scene."""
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
    """Only edits the spec. The work is part of compiling, which has a thread of its own."""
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
