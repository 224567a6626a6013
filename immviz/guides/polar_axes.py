"""The rings, spokes and labels of polar and cylindrical frames."""

from itertools import pairwise

import numpy as np

from immviz.guides.builder import Fields, GuideBuilder, text_width
from immviz.guides.entries import entries_of
from immviz.plan.blocks import Place, StrokeKind, Warp
from immviz.plan.pose import Vector
from immviz.plan.warp import FrameShape
from immviz.scales.colors import parse_color
from immviz.scales.mapping import Mapping
from immviz.spec.encoding import Axis

_RING = np.linspace(0, 1, 73)
_TICKS = (10, 4, 4)
_MAX_CATEGORIES = 36


def add_polar_axes(
    guides: GuideBuilder, box: int, size: Vector, shape: FrameShape, axes: dict[int, Mapping], em: float
) -> float:
    """Adds the angle, radius and height axes, and returns how far their labels reach from the rim."""
    theme = guides.theme
    shown = [axis for axis, mapping in axes.items() if isinstance(mapping.guide, Axis)]
    entries = {axis: entries_of(axes[axis], _TICKS[axis], _MAX_CATEGORIES) for axis in shown}
    floor = 0.0 if 2 in axes or shape.warp == Warp.CYLINDER else 0.5

    def path(points: list[tuple[float, float, float]], color: str) -> None:
        for start, end in pairwise((shape(points) - 0.5) * size):
            line = {"kind": StrokeKind.FIXED, "box": box, "color": parse_color(color), "width": 1.1}
            guides.strokes.append(line | {"start": start, "end": end})

    def label(text: str, at: tuple[float, float, float], gap: float, is_title: bool = False) -> None:
        place: Fields = {"place": Place.RIM, "box": box, "anchor": (shape(at) - 0.5) * size, "gap": gap, "growth": 1.5}
        color, weight = (theme.title, 0.15) if is_title else (theme.label, 0)
        if text:
            guides.add_text(text, em, color, weight, halo=True, **place)

    path([(angle, 1, floor) for angle in _RING], theme.axis)
    if angles := entries.get(0):
        for text, angle in zip(angles.labels, angles.outputs, strict=True):
            path([(angle, 0, floor), (angle, 1, floor)], theme.grid)
            label(text, (angle, 1, floor), 0.5 * em)
    # Radii are labelled between two spokes, where they hide least.
    between = float(np.mean(np.sort(angles.outputs)[:2])) if angles and len(angles.outputs) > 1 else 0.06
    if radii := entries.get(1):
        label(radii.title, (between, 1, floor), 1.9 * em, is_title=True)
        for text, radius in zip(radii.labels, radii.outputs, strict=True):
            if radius < 0.999:
                path([(angle, radius, floor) for angle in _RING], theme.grid)
            if radius > 0.01:
                label(text, (between, radius, floor + 0.003), 0)
    if heights := entries.get(2):
        path([(0.75, 1, 0), (0.75, 1, 1)], theme.axis)
        label(heights.title, (0.75, 1, 1.04), em, is_title=True)
        for text, height in zip(heights.labels, heights.outputs, strict=True):
            path([(angle, 1, height) for angle in _RING], theme.grid)
            label(text, (0.75, 1, height), 0.5 * em)
    return max((text_width(text, em) for each in entries.values() for text in each.labels), default=0) + em
