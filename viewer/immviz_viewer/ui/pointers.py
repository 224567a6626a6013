"""What a headset user sees besides the scene: the floor, and each pointer's body, ray, hints and target."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from immviz.guides.builder import Card, GuideBuilder
from immviz.guides.panels import Row, add_panel
from immviz.plan.blocks import Place, Shape
from immviz.plan.model import Guides, RenderPlan
from immviz.plan.pose import Matrix, Vector
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Target
from immviz_viewer.tools.core.layout import SceneLayout
from immviz_viewer.tools.core.sketch import EDGES, Sketch, faded

BOXES_PER_POINTER = 6
_BODY, _RAY, _HINTS, _OUTLINE, _DESTINATION, _BUTTON = range(BOXES_PER_POINTER)
BUTTON_RADIUS = 0.028
_FLOOR_RADIUS = 8
_IDLE_RAY = 1.5
_READING_DISTANCE = 0.4


def _with_stick(stick: str, menu: str) -> tuple[Row, ...]:
    return (
        ("Trigger", "pin, slide, brush or hold"),
        ("Grip", "hold a view, or the scene"),
        ("Both hands", "scale and turn"),
        (f"{stick} ahead", "teleport"),
        (f"{stick} aside", "turn"),
        (f"{stick} back", "show or hide the panel"),
        (menu, "recentre"),
    )


def _one_button(name: str) -> tuple[Row, ...]:
    return (
        (name, "hold a view, or the scene"),
        ("Both hands", "scale and turn"),
        ("At the floor", "teleport"),
        ("At “Panel”", "show or hide it"),
    )


HINTS: dict[str, tuple[Row, ...]] = {
    "simple": (*_one_button("Select"), ("Menu", "recentre")),
    "hand": _one_button("Pinch"),
    "touch": _with_stick("Stick", "B or Y"),
    "index": _with_stick("Stick", "B"),
    "simulated": _with_stick("Stick", "B"),
    "vive": _with_stick("Pad", "Menu"),
    "mixed reality": _with_stick("Stick", "Menu"),
}
_STICKLESS = ("simple", "hand")


def floor_guides(plan: RenderPlan) -> Guides:
    """Metre tiles that fade into the distance, and a ring round the middle of the play area."""
    sketch = Sketch(plan)
    tint = sketch.theme.axis
    for x, z in product(range(-_FLOOR_RADIUS, _FLOOR_RADIUS), repeat=2):
        strength = max(0.0, 1 - math.hypot(x + 0.5, z + 0.5) / _FLOOR_RADIUS) ** 1.5
        if strength > 0.02:
            tile = {"centre": (x + 0.5, 0, z + 0.5), "across": (0.5, 0, 0), "along": (0, 0, 0.5)}
            sketch.guides.walls.append(tile | {"color": faded(tint, 0.14 * strength)})
            sketch.segments((x, 0, z), [(x + 1, 0, z), (x, 0, z + 1)], faded(tint, 0.4 * strength), 1.5, 0)
    sketch.ring((0, 0, 0), [(0.35, 0, 0), (0, 0, 0.35)], faded(tint, 0.6), 2, 0)
    return sketch.finish()


def pointer_guides(plan: RenderPlan, devices: Sequence[str]) -> Guides:
    """Each part of each pointer hangs on a box of its own, which `pose_pointer` places or hides."""
    sketch = Sketch(plan)
    guides, accent = sketch.guides, sketch.theme.categorical[0]
    # Only the corners of a view's outline, so that it doesn't hide the axes.
    tips, others = EDGES.reshape(-1, 3), EDGES[:, ::-1].reshape(-1, 3)
    for index, device in enumerate(devices):
        first = index * BOXES_PER_POINTER
        _add_ball(guides, (0, 0, 0), 0.016, guides.theme.label, first + _BODY)
        _add_ball(guides, (0, 0, -1), 0.006, accent, first + _RAY)
        sketch.segments((0, 0, 0), (0, 0, -1), faded(accent, 0.8), 2.5, first + _RAY)
        sketch.segments(tips, tips + (others - tips) * 0.12, faded(accent, 0.9), 2.5, first + _OUTLINE)
        sketch.ring((0, 0, 0), [(0.3, 0, 0), (0, 0, 0.3)], faded(accent, 0.9), 4, first + _DESTINATION)
        if device in HINTS:
            add_panel(guides, "", HINTS[device], 0.0085, {"place": Place.POINT, "box": first + _HINTS})
        if device in _STICKLESS:
            add_panel(guides, "Panel", (), 0.012, {"place": Place.POINT, "box": first + _BUTTON})
    return sketch.finish()


def button_place(pointer: InputPointer, head: Matrix) -> Vector:
    """The place of the button that opens the panel in this hand: on its inner side, where the other can reach."""
    return np.asarray(pointer.grip[:, 3] + head[:, 0] * (0.08 if pointer.name == "left" else -0.08))


def _add_ball(guides: GuideBuilder, at: tuple[float, float, float], radius: float, color: str, box: int) -> None:
    card = Card()
    card.shape(Shape.BALL, (0, 0), (radius, radius), faded(color, 1))
    guides.add_card(card, (-radius, -radius, radius, radius), place=Place.POINT, box=box, anchor=at, em=radius)


def pose_pointer(
    poses: Matrix,
    pointer: InputPointer,
    layout: SceneLayout,
    head: Matrix,
    target: Target | None,
    destination: tuple[Vector, float] | None,
    is_new: bool,
    reach: float | None = None,
    is_panel_open: bool = False,
) -> None:
    """Fills in a pointer's boxes, which start as zeros and so hidden. `reach` ends its ray on the panel."""
    if not pointer.tracked:
        return
    stage = layout.stage
    poses[_BODY] = stage @ pointer.grip
    length = destination[1] if destination else target.distance if target else _IDLE_RAY
    length = length if reach is None else reach
    if length:
        poses[_RAY] = stage @ pointer.aim
        poses[_RAY, :3, 2] *= length
    if target and not destination:
        poses[_OUTLINE] = layout.poses[target.view]
        poses[_OUTLINE, :3, :3] *= layout.bounds[target.view][2]
    if destination:
        poses[_DESTINATION] = stage
        poses[_DESTINATION, :, 3] = stage @ np.append(destination[0], 1)
    if pointer.device in _STICKLESS:
        poses[_BUTTON] = stage
        poses[_BUTTON, :, 3] = stage @ button_place(pointer, head)
    if is_panel_open:  # hints would lie over it
        return
    # Hints show at first, and afterwards whenever the controller is lifted to the face.
    if is_new or math.dist(pointer.grip[:3, 3], head[:3, 3]) < _READING_DISTANCE:
        outwards = head[:, 0] * (-0.13 if pointer.name == "left" else 0.13)
        poses[_HINTS] = stage
        poses[_HINTS, :, 3] = stage @ (pointer.grip[:, 3] + outwards)
