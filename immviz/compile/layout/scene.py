"""Lays out a bound scene: each cell's axes, each view's legends and title, and then the views themselves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import BoundCell, BoundView
from immviz.compile.layout.placement import cell_boxes, columns_for, half_round, marked_side, place_views, surround
from immviz.compile.layout.text_marks import add_text_marks
from immviz.data.table import Table
from immviz.guides.axes import add_axes
from immviz.guides.builder import GuideBuilder, truncated
from immviz.guides.legends import add_legends
from immviz.guides.polar_axes import add_polar_axes
from immviz.guides.theme import THEMES
from immviz.guides.titles import add_title
from immviz.plan.blocks import Phase, Warp
from immviz.plan.contents import StateAddress
from immviz.plan.model import Box, Guides
from immviz.plan.pose import Vector
from immviz.problems import Problem, listed, warning
from immviz.scales.mapping import Mapping
from immviz.spec.scene import Spec

_T = TypeVar("_T")
_TEXT_SHARE = 0.036
"""The height of tick labels, as a share of the frame."""


@dataclass(frozen=True, eq=False)
class LaidOutScene:
    """The output of the stage. A cell's box is posed within its view's."""

    views: tuple[Box, ...]
    cells: dict[BoundCell, Box]
    surround: Box
    guides: Guides


def lay_out_scene(
    spec: Spec, views: tuple[BoundView, ...], states: dict[Table, StateAddress], problems: list[Problem]
) -> LaidOutScene:
    """`states` lets text marks follow their rows' filtering and selection."""
    guides, cells = GuideBuilder(THEMES[spec.theme]), dict[BoundCell, Box]()
    cell_count = sum(len(view.cells) for view in views)
    large_views = sum(not view.request.spec.embodied for view in views)  # embodied axes take little of the screen
    boxes, largest_em = [], 0.0
    for index, view in enumerate(views):
        em = _text_height(view, len(views) if view.request.spec.embodied else large_views)
        largest_em = max(largest_em, em * view.request.spec.frame.scale)
        for cell, box in zip(view.cells, cell_boxes(view), strict=True):
            margins = _add_cell(guides, len(cells), cell, box.half, em)
            for layer in cell.layers:
                add_text_marks(guides, len(cells), index, cell, layer, states.get(layer.table))
            cells[cell] = replace(box, margins=margins)
        boxes.append(_add_view(guides, cell_count + index, view, [cells[cell] for cell in view.cells], em))
    boxes = place_views(boxes, [view.request.spec for view in views])
    around = surround(boxes)
    if spec.views is not None and spec.title:
        height = add_title(guides, cell_count + len(boxes), spec.title, 1.2 * largest_em, 0.8)
        around = replace(around, margins=(0, 0, 0, height))
    if guides.unknown_characters:
        missing = listed(sorted(guides.unknown_characters), 5)
        problems.append(warning(f"no font on this machine has {missing}. Install one, such as Noto."))
    return LaidOutScene(tuple(boxes), cells, around, guides.finish())


def _text_height(view: BoundView, view_count: int) -> float:
    """Returns the height of tick labels in metres. The more views share the screen, the larger it must be."""
    first, growth = view.cells[0], min(1 + 0.3 * (columns_for(view_count) - 1), 1.8)
    em = _TEXT_SHARE * float(first.size[list(first.axes) or [0]].mean())
    em *= growth if len(view.cells) == 1 else min(2.6, growth * (0.024 / _TEXT_SHARE / first.size[1] + 0.2))
    if first.part.table and not any(mapping.guide for mapping in first.axes.values()):
        em *= 0.75  # with no axes round it, a graph or a tree is seen larger
    return em


def _in_phases(guides: GuideBuilder, mappings: dict[int, Mapping], add: Callable[[dict[int, Mapping]], _T]) -> _T:
    """Calls `add` for the mappings and, to show until a transition is half done, for what they were."""
    if not any(mapping.was for mapping in mappings.values()):
        return add(mappings)
    with guides.in_phase(Phase.EARLIER):
        add({key: mapping.was or mapping for key, mapping in mappings.items()})
    with guides.in_phase(Phase.LATER):
        return add(mappings)


def _add_cell(
    guides: GuideBuilder, index: int, cell: BoundCell, half: Vector, em: float
) -> tuple[float, float, float, float]:
    """Adds a cell's axes and title, and returns its margins."""
    axes, warp = cell.axes, cell.shape.warp
    if warp in (Warp.POLAR, Warp.CYLINDER):
        left, right, below, above = 0.0, 0.0, 2 * em, 2 * em
        if not cell.part.frame:
            left = right = _in_phases(
                guides, axes, lambda shown: add_polar_axes(guides, index, cell.size, cell.shape, shown, em)
            )
    elif warp == Warp.GLOBE:
        left, right, below, above = 0, 4 * em, 0, 0
    else:
        reach = _in_phases(
            guides, axes, lambda shown: add_axes(guides, index, half, shown, em, cell.shape, bool(cell.part.name))
        )
        # A depth axis can come to stand on either side.
        right, above = reach.get(2, 0.0) * 0.8 + em, 0
        left, below = max(reach.get(1, 0.0), right), max(reach.get(0, 0.0), reach.get(2, 0.0))
    if cell.part.title:
        above += add_title(
            guides, index, truncated(cell.part.title, 40), em * 0.7, 0.7 + above / em / 0.7, float(cell.size[0])
        )
    return left, right, below, above


def _add_view(guides: GuideBuilder, index: int, view: BoundView, cells: list[Box], em: float) -> Box:
    """Adds a view's legends and title, and returns the box round its cells."""
    half = half_round(cells)
    left, right, below, above = np.max([cell.margins for cell in cells], axis=0)
    em = max(em, 0.02 * float(half.max()) * 1.6)
    layers = sorted(view.data_layers, key=lambda layer: not layer.geometry.glyphs)
    explained = [(layer, mapping) for layer in reversed(layers) for mapping in layer.mappings.values() if mapping.guide]
    style = {mapping.channel: (layer, mapping) for layer, mapping in explained if mapping.channel not in POSITIONS}
    lead = next((layer for layer, _ in style.values()), layers[0])
    style.setdefault("color", (lead, lead.mappings["color"]))
    mappings = [mapping for _, mapping in style.values()]
    in_pixels = lead.options.size_unit == "px"
    width, height = _in_phases(
        guides,
        dict(enumerate(mappings)),
        lambda shown: add_legends(guides, index, list(shown.values()), lead.glyph, in_pixels, em, right + em),
    )
    title = view.request.spec.title
    above = add_title(guides, index, title, em, 1 + above / em) if title else above + em
    margins = (left, right + (width + em if width else 0), max(below, height - 2 * half[1]), above)
    size = cells[0].size if len(cells) == 1 else 2 * half
    return Box(view.name, np.eye(4), size, half, margins, len(cells) > 1, marked_side(view))
