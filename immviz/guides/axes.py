"""Axes and grid walls. Which edge carries an axis, and which walls show, is decided in `wgsl/guides`."""

from dataclasses import replace

import numpy as np

from immviz.guides.builder import HALF_LINE, Fields, GuideBuilder, text_width
from immviz.guides.entries import Entries, entries_of
from immviz.plan.blocks import Place, StrokeKind
from immviz.plan.pose import Vector
from immviz.plan.warp import FrameShape
from immviz.scales.colors import parse_color
from immviz.scales.kinds import Discrete
from immviz.scales.mapping import Mapping
from immviz.spec.encoding import Axis

_MAX_CATEGORIES = 60
_EMS_PER_TICK = 5.5
_EMS_PER_UPRIGHT_TICK = 4.0
_TICK_LENGTH = 0.35
_LABEL_GAP = 0.65
_GROWTH = 1.6
_UNIT = np.eye(3)


def add_axes(
    guides: GuideBuilder,
    box: int,
    half: Vector,
    axes: dict[int, Mapping],
    em: float,
    shape: FrameShape,
    has_neighbours: bool = False,
) -> dict[int, float]:
    """Returns how far each axis's text reaches from the box."""
    reach, grid = {}, {}
    for axis, mapping in axes.items():
        if isinstance(mapping.guide, Axis):
            ems = _EMS_PER_UPRIGHT_TICK if axis == 1 and len(axes) > 1 else _EMS_PER_TICK
            count = int(np.clip(round(2 * half[axis] / (em * ems)), 3 + (half[axis] > 6 * em), 10))
            entries = entries_of(mapping, count, _MAX_CATEGORIES)
            if shape.warp and axis == 1:
                heights = shape(np.outer(entries.outputs, (0, 1, 0)))[:, 1]
                entries = replace(entries, outputs=heights)
            if mapping.guide.labels:
                reach[axis] = _add_axis(
                    guides, box, half, axis, entries, isinstance(mapping.scale, Discrete), em, has_neighbours
                )
            # On a flat chart, a category is read off without a line through it.
            is_plain = isinstance(mapping.scale, Discrete) and len(axes) < 3 and not mapping.guide.given("grid")
            grid[axis] = (
                (entries.outputs - 0.5) * 2 * half[axis] if mapping.guide.grid and not is_plain else np.empty(0)
            )
    for facing in range(3):
        across, along = (axis for axis in range(3) if axis != facing)
        if across in axes and along in axes and (across in grid or along in grid):
            # A flat view's one wall is never in the way, so it has no inward side and never fades.
            for side in (-1, 1) if facing in axes else (0,):
                _add_wall(guides, box, half, facing, side, grid)
    return reach


def _add_axis(
    guides: GuideBuilder,
    box: int,
    half: Vector,
    axis: int,
    entries: Entries,
    categorical: bool,
    em: float,
    has_neighbours: bool,
) -> float:
    theme = guides.theme
    end = _UNIT[axis] * half[axis]
    on_axis = {"box": box, "axis": axis}
    line = on_axis | {"color": parse_color(theme.axis), "width": 1.2}
    guides.strokes.append(line | {"kind": StrokeKind.AXIS, "start": -end, "end": end})
    widest = np.array([max((text_width(label, em) for label in entries.labels), default=0) / 2, HALF_LINE * em])
    gaps = np.abs(np.diff(entries.outputs))
    categorical &= bool(widest[0] > 0.8 * em)  # short labels are thinned out, not turned
    spacing = float(np.median(gaps)) if len(gaps) else 1.0
    shrink = _shrink(spacing * 2 * half[axis] / em, 2 * widest[0] / em, axis) if categorical else 1.0
    widest *= shrink
    shared: Fields = on_axis | {"widest": widest, "spacing": spacing, "may_turn": categorical, "growth": _GROWTH}
    # Counted from zero where there is one, so that thinning keeps it.
    origin = next((index for index, label in enumerate(entries.labels) if not label.strip("0.")), 0)
    for index, (label, position) in enumerate(zip(entries.labels, entries.outputs, strict=True)):
        anchor = end * (2 * position - 1)
        guides.strokes.append(line | {"kind": StrokeKind.TICK, "start": anchor, "length": _TICK_LENGTH * em})
        place: Fields = {"place": Place.TICK, "anchor": anchor, "rank": abs(index - origin), "gap": _LABEL_GAP * em}
        # A lone axis has links running across its labels.
        guides.add_text(label, em * shrink, theme.label, 0, np.count_nonzero(half) == 1, **shared, **place)
    crowded = categorical and 2 * widest[0] + shrink * em / 2 > spacing * 2 * half[axis]
    depth = 2 * widest[0] if axis != 0 or crowded else 2 * widest[1] + (widest[0] if half[2] else 0)
    if not entries.title:
        return float(depth + _LABEL_GAP * em)
    title_gap = (_LABEL_GAP + 0.6) * em
    size = em * 1.1
    if has_neighbours:  # whose titles would hide this one, if it outgrew its axis
        size = max(min(size, 2 * half[axis] / text_width(entries.title, 1.15)), 0.65 * em)
        shared["growth"] = min(_GROWTH, max(1, 2.1 * half[axis] / text_width(entries.title, size)))
    guides.add_text(entries.title, size, theme.title, 0.15, place=Place.AXIS_TITLE, gap=title_gap, **shared)
    return float(depth + title_gap + em * 1.3)


def _shrink(room: float, widest: float, axis: int) -> float:
    """Names shrink a little sooner than turn, and by up to half sooner than thin out. Lengths are in ems."""
    level, stacked = room / (widest + 0.65), room / 1.2
    return min(level, 1) if axis == 0 and level >= 0.75 else min(stacked, 1) if stacked >= 0.5 else 1


def _add_wall(guides: GuideBuilder, box: int, half: Vector, facing: int, side: int, grid: dict[int, Vector]) -> None:
    first, second = (axis for axis in range(3) if axis != facing)
    centre, inward = _UNIT[facing] * half[facing] * side, -_UNIT[facing] * side
    span = {"across": _UNIT[first] * half[first], "along": _UNIT[second] * half[second]}
    guides.walls.append(
        {"box": box, "centre": centre, "inward": inward, "color": parse_color(guides.theme.wall)} | span
    )
    line = {"kind": StrokeKind.GRID, "box": box, "inward": inward, "color": parse_color(guides.theme.grid), "width": 1}
    for axis, other in ((first, second), (second, first)):
        inner = [offset for offset in grid.get(axis, ()) if abs(offset) < half[axis] * 0.999]
        for offset in (-half[axis], *inner, half[axis]):
            middle, reach = centre + _UNIT[axis] * offset, _UNIT[other] * half[other]
            guides.strokes.append(line | {"start": middle - reach, "end": middle + reach})
