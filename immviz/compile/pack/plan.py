"""Bound views → a RenderPlan."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from immviz.compile.bind.bound import BoundCell, BoundView
from immviz.compile.bind.views import BoundScene
from immviz.compile.layout.placement import cell_boxes, columns_for, half_round, lay_out, surround
from immviz.compile.layout.text_marks import add_text_marks
from immviz.compile.pack.batches import pack_marks
from immviz.compile.pack.frame_uniforms import look_of
from immviz.compile.pack.packer import Packer
from immviz.guides.axes import add_axes
from immviz.guides.builder import GuideBuilder, shortened
from immviz.guides.legends import add_legends
from immviz.guides.round_axes import add_round_axes
from immviz.guides.theme import THEMES
from immviz.guides.titles import add_title
from immviz.plan.blocks import Phase, Warp
from immviz.plan.model import Box, Cell, RenderPlan, Viewpoint
from immviz.plan.pose import Vector
from immviz.problems import Problem, listed, warning
from immviz.scales import colors
from immviz.scales.mapping import Mapping
from immviz.selection.compiler import SelectionCompiler
from immviz.spec.scene import Camera, Spec
from immviz.spec.tool import has_lens

_T = TypeVar("_T")
_TEXT_SHARE = 0.036
"""The height of tick labels, as a share of the frame."""


def build_plan(
    spec: Spec, bound: BoundScene, packer: Packer, marker: SelectionCompiler | None, problems: list[Problem]
) -> RenderPlan:
    theme, views = THEMES[spec.theme], bound.views
    guides = GuideBuilder(theme)
    bound_cells = [cell for view in views for cell in view.cells]
    families = marker.families if marker else None
    packed = pack_marks(views, bound.brushed, packer, families, has_lens(spec.tools))
    large_views = sum(not view.spec.embodied for view in views)
    cells: list[Cell] = []
    boxes, largest_em = [], 0.0
    for index, view in enumerate(views):
        first = view.cells[0]
        # The more views share the screen, the smaller each is, so their text grows. Embodied axes take little of it.
        crowding = min(1 + 0.3 * (columns_for(len(views) if view.spec.embodied else large_views) - 1), 1.8)
        em = _TEXT_SHARE * float(first.size[list(first.axes) or [0]].mean())
        em *= crowding if len(view.cells) == 1 else min(2.6, crowding * (0.024 / _TEXT_SHARE / first.size[1] + 0.2))
        if first.part.table and not any(mapping.guide for mapping in first.axes.values()):
            em *= 0.75  # with no axes round it, a graph or a tree is seen larger
        largest_em = max(largest_em, em * view.spec.frame.scale)
        parts = []
        for cell, box in zip(view.cells, cell_boxes(view), strict=True):
            parts.append(box := replace(box, margins=_add_cell(guides, len(cells), cell, box.half, em)))
            for layer in cell.layers:
                add_text_marks(guides, len(cells), index, cell, layer, families)
            cells.append(Cell(index, box, tuple(packed.slots[layer] for layer in cell.layers if layer.is_data)))
        boxes.append(_add_view(guides, len(bound_cells) + index, view, parts, em))
    boxes = lay_out(boxes, [view.spec for view in views])
    around = surround(boxes)
    if spec.views is not None and spec.title:
        height = add_title(guides, len(cells) + len(boxes), spec.title, 1.2 * largest_em, 0.8)
        around = replace(around, margins=(0, 0, 0, height))
    if guides.unknown_characters:
        missing = listed(sorted(guides.unknown_characters), 5)
        problems.append(warning(f"no font on this machine has {missing}. Install one, such as Noto."))
    red, green, blue, _ = colors.unpack(colors.parse_color(theme.background))[0] / 255
    return RenderPlan(
        title=spec.title or "",
        theme=spec.theme,
        background=(red, green, blue),
        viewpoint=viewpoint_from(spec.camera),
        views=tuple(boxes),
        cells=tuple(cells),
        surround=around,
        tables=packed.tables,
        lookup=packed.lookup,
        batches=packed.batches,
        guides=guides.finish(),
        earlier=packed.earlier,
        look=look_of(spec, bound.timeline),
        state_words=families.words if families else 1,
        testers=packed.testers,
        is_animated=any("motion" in layer.mappings for cell in bound_cells for layer in cell.layers),
    )


def viewpoint_from(camera: Camera) -> Viewpoint:
    position, target = (tuple(point) if point else None for point in (camera.position, camera.target))
    return Viewpoint(position, target, camera.projection == "orthographic", camera.fov)


def _in_phases(guides: GuideBuilder, mappings: dict[int, Mapping], add: Callable[[dict[int, Mapping]], _T]) -> _T:
    """Guides explain the earlier mappings until a transition is half done."""
    if not any(mapping.was for mapping in mappings.values()):
        return add(mappings)
    with guides.only_in(Phase.EARLIER):
        add({key: mapping.was or mapping for key, mapping in mappings.items()})
    with guides.only_in(Phase.LATER):
        return add(mappings)


def _add_cell(
    guides: GuideBuilder, index: int, cell: BoundCell, half: Vector, em: float
) -> tuple[float, float, float, float]:
    """Returns its margins."""
    axes, warp = cell.axes, cell.shape.warp
    if warp in (Warp.POLAR, Warp.CYLINDER):
        left = right = (
            0.0
            if cell.part.frame
            else _in_phases(guides, axes, lambda shown: add_round_axes(guides, index, cell.size, cell.shape, shown, em))
        )
        below = above = 2 * em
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
            guides, index, shortened(cell.part.title, 40), em * 0.7, 0.7 + above / em / 0.7, float(cell.size[0])
        )
    return left, right, below, above


def _add_view(guides: GuideBuilder, index: int, view: BoundView, cells: list[Box], em: float) -> Box:
    """The box round a view's cells, which carries its title and its legends."""
    half = half_round(cells)
    left, right, below, above = np.max([cell.margins for cell in cells], axis=0)
    em = max(em, 0.02 * float(half.max()) * 1.6)
    layers = view.data_layers
    layers.sort(key=lambda layer: not layer.geometry.glyphs)
    explained = [(layer, mapping) for layer in reversed(layers) for mapping in layer.mappings.values() if mapping.guide]
    style = {
        mapping.channel: (layer, mapping) for layer, mapping in explained if mapping.channel not in ("x", "y", "z")
    }
    lead = next((layer for layer, _ in style.values()), layers[0])
    mappings = [mapping for _, mapping in style.values()] + [lead.mappings["color"]] * ("color" not in style)
    in_pixels = lead.options.size_unit == "px"
    width, height = _in_phases(
        guides,
        dict(enumerate(mappings)),
        lambda shown: add_legends(guides, index, list(shown.values()), lead.glyph, in_pixels, em, right + em),
    )
    above = add_title(guides, index, view.spec.title, em, 1 + above / em) if view.spec.title else above + em
    margins = (left, right + (width and width + em), max(below, height - 2 * half[1]), above)
    return Box(view.name, np.eye(4), cells[0].size if len(cells) == 1 else 2 * half, half, margins, len(cells) > 1)
