"""Cartesian axes and grid walls. `wgsl/overlays` decides which edge carries an axis, and which walls show."""

from dataclasses import replace

import numpy as np

from immviz.guides.builder import HALF_LINE, Fields, GuideBuilder, text_width
from immviz.guides.entries import Entries, entries_of
from immviz.plan.blocks import Place, StrokeKind
from immviz.plan.constants import TICK_LABEL_GROWTH
from immviz.plan.pose import Vector
from immviz.plan.warp import FrameShape
from immviz.scales.colors import parse_color
from immviz.scales.mapping import Mapping
from immviz.spec.encoding import Axis

_MAX_CATEGORIES = 60
_EMS_PER_TICK = 5.5
_EMS_PER_VERTICAL_TICK = 4.0
_TICK_LENGTH = 0.35
_LABEL_GAP = 0.65
_BASIS = np.eye(3)


def add_axes(
    guides: GuideBuilder, box: int, half: Vector, axes: dict[int, Mapping], em: float, shape: FrameShape, is_cell: bool
) -> dict[int, float]:
    """Adds the axes and walls of a box of half size `half`. Returns how far each axis's text reaches from it."""
    reach, grid = {}, {}
    for axis, mapping in axes.items():
        if isinstance(mapping.guide, Axis):
            ems = _EMS_PER_VERTICAL_TICK if axis == 1 and len(axes) > 1 else _EMS_PER_TICK
            count = int(np.clip(round(2 * half[axis] / (em * ems)), 4 if half[axis] > 6 * em else 3, 10))
            entries = entries_of(mapping, count, _MAX_CATEGORIES)
            if shape.warp and axis == 1:
                heights = shape(np.outer(entries.outputs, (0, 1, 0)))[:, 1]
                entries = replace(entries, outputs=heights)
            if mapping.guide.labels:
                reach[axis] = _add_axis(guides, box, half, axis, entries, em, is_cell)
            # On a flat chart, a category is read off without a line through it.
            has_grid = mapping.guide.grid and (mapping.guide.given("grid") or not entries.categories or len(axes) == 3)
            grid[axis] = (entries.outputs - 0.5) * 2 * half[axis] if has_grid else np.empty(0)
    for facing in range(3):
        across, along = (axis for axis in range(3) if axis != facing)
        if across in axes and along in axes and (across in grid or along in grid):
            # A flat view's one wall is never in the way, so it has no inward side and never fades.
            for side in (-1, 1) if facing in axes else (0,):
                _add_wall(guides, box, half, facing, side, grid)
    return reach


def _add_axis(
    guides: GuideBuilder, box: int, half: Vector, axis: int, entries: Entries, em: float, is_cell: bool
) -> float:
    """Adds an axis's line, ticks, labels and title. Returns how far they reach from the box."""
    theme = guides.theme
    end = _BASIS[axis] * half[axis]
    on_axis = {"box": box, "axis": axis}
    line = on_axis | {"color": parse_color(theme.axis), "width": 1.2}
    guides.strokes.append(line | {"kind": StrokeKind.AXIS, "start": -end, "end": end})
    widest = np.array([max((text_width(label, em) for label in entries.labels), default=0) / 2, HALF_LINE * em])
    gaps = np.abs(np.diff(entries.outputs))
    may_rotate = bool(entries.categories and widest[0] > 0.8 * em)  # short labels are thinned out instead
    spacing = float(np.median(gaps)) if len(gaps) else 1.0
    shrink = _label_scale(spacing * 2 * half[axis] / em, 2 * widest[0] / em, axis) if may_rotate else 1.0
    widest *= shrink
    shared: Fields = on_axis | {
        "widest": widest,
        "spacing": spacing,
        "may_turn": may_rotate,
        "growth": TICK_LABEL_GROWTH,
    }
    # Counted from zero where there is one, so that thinning keeps it.
    origin = next((index for index, label in enumerate(entries.labels) if not label.strip("0.")), 0)
    for index, (label, position) in enumerate(zip(entries.labels, entries.outputs, strict=True)):
        anchor = end * (2 * position - 1)
        guides.strokes.append(line | {"kind": StrokeKind.TICK, "start": anchor, "length": _TICK_LENGTH * em})
        place: Fields = {"place": Place.TICK, "anchor": anchor, "rank": abs(index - origin), "gap": _LABEL_GAP * em}
        # A lone axis has links running across its labels, which need a halo.
        guides.add_text(label, em * shrink, theme.label, halo=np.count_nonzero(half) == 1, **shared, **place)
    is_rotated = may_rotate and 2 * widest[0] + shrink * em / 2 > spacing * 2 * half[axis]
    depth = 2 * widest[0] if axis != 0 or is_rotated else 2 * widest[1] + (widest[0] if half[2] else 0)
    if not entries.title:
        return float(depth + _LABEL_GAP * em)
    title_gap = (_LABEL_GAP + 0.6) * em
    size = em * 1.1
    if is_cell:  # of a compound, where the neighbours' titles would hide this one if it outgrew its axis
        size = max(min(size, 2 * half[axis] / text_width(entries.title, 1.15)), 0.65 * em)
        shared["growth"] = min(TICK_LABEL_GROWTH, max(1, 2.1 * half[axis] / text_width(entries.title, size)))
    guides.add_text(entries.title, size, theme.title, 0.15, place=Place.AXIS_TITLE, gap=title_gap, **shared)
    return float(depth + title_gap + em * 1.3)


def _label_scale(step: float, widest: float, axis: int) -> float:
    """How much category labels shrink: to 0.75 to avoid rotating, or to 0.5 to avoid thinning. Lengths are in ems."""
    side_by_side, stacked = step / (widest + 0.65), step / 1.2
    if axis == 0 and side_by_side >= 0.75:
        return min(side_by_side, 1)
    return min(stacked, 1) if stacked >= 0.5 else 1


def _add_wall(guides: GuideBuilder, box: int, half: Vector, facing: int, side: int, grid: dict[int, Vector]) -> None:
    theme = guides.theme
    first, second = (axis for axis in range(3) if axis != facing)
    centre, inward = _BASIS[facing] * half[facing] * side, -_BASIS[facing] * side
    span = {"across": _BASIS[first] * half[first], "along": _BASIS[second] * half[second]}
    guides.walls.append({"box": box, "centre": centre, "inward": inward, "color": parse_color(theme.wall)} | span)
    line = {"kind": StrokeKind.GRID, "box": box, "inward": inward, "color": parse_color(theme.grid), "width": 1}
    for axis, other in ((first, second), (second, first)):
        inner = [offset for offset in grid.get(axis, ()) if abs(offset) < half[axis] * 0.999]
        for offset in (-half[axis], *inner, half[axis]):
            middle, reach = centre + _BASIS[axis] * offset, _BASIS[other] * half[other]
            guides.strokes.append(line | {"start": middle - reach, "end": middle + reach})
