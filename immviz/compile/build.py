"""Bound views → a RenderPlan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from immviz.compile.bound import PIXELS_PER_METRE, BoundCell, BoundLayer, BoundView
from immviz.compile.layout import arrange_cells, columns_for, lay_out, surround
from immviz.compile.pack import pack_marks
from immviz.guides.axes import add_axes
from immviz.guides.builder import GuideBuilder, shortened
from immviz.guides.legends import add_legends
from immviz.guides.round_axes import add_round_axes
from immviz.guides.theme import THEMES
from immviz.guides.titles import add_title
from immviz.plan.blocks import Place, Warp
from immviz.plan.model import Box, Cell, RenderPlan, Viewpoint
from immviz.plan.pose import corners, transform
from immviz.problems import Problem, listed, warning
from immviz.scales import colors
from immviz.spec.scene import Spec

_TEXT_SHARE = 0.036
"""The height of tick labels, as a share of the frame."""


def build_plan(spec: Spec, views: Sequence[BoundView], problems: list[Problem]) -> RenderPlan:
    theme = THEMES[spec.theme]
    guides = GuideBuilder(theme)
    bound_cells = [cell for view in views for cell in view.cells]
    packed = pack_marks(bound_cells, [link for view in views for link in view.links])
    # The more views share the screen, the smaller each is, so their text grows to make up for it.
    crowding = min(1 + 0.3 * (columns_for(len(views)) - 1), 1.8)
    cells: list[Cell] = []
    boxes, largest_em = [], 0.0
    for index, view in enumerate(views):
        first = view.cells[0]
        em = _TEXT_SHARE * float(first.size[list(first.axes) or [0]].mean())
        em *= crowding if len(view.cells) == 1 else min(2.6, crowding * (0.024 / _TEXT_SHARE / first.size[1] + 0.2))
        largest_em = max(largest_em, em * view.spec.frame.scale)
        parts = [_add_cell(guides, len(cells) + number, cell, em) for number, cell in enumerate(view.cells)]
        parts = arrange_cells(parts, view)
        for cell, box in zip(view.cells, parts, strict=True):
            cells.append(Cell(index, box, tuple(packed.slots[layer] for layer in cell.layers if layer.is_data)))
        boxes.append(_add_view(guides, len(bound_cells) + index, view, parts, em))
    boxes = lay_out(boxes, [view.spec for view in views])
    around = surround(boxes)
    if spec.views is not None and spec.title:
        height = add_title(guides, len(cells) + len(boxes), spec.title, 1.25 * largest_em, 1.8)
        around = replace(around, margins=(0, 0, 0, height))
    if guides.unknown_characters:
        missing = listed(sorted(guides.unknown_characters), 5)
        problems.append(warning(f"no font on this machine has {missing}. Install one, such as Noto."))
    red, green, blue, _ = colors.unpack(colors.parse_color(theme.background))[0] / 255
    position, target = (tuple(point) if point else None for point in (spec.camera.position, spec.camera.target))
    return RenderPlan(
        title=spec.title or "",
        theme=spec.theme,
        background=(red, green, blue),
        viewpoint=Viewpoint(position, target, spec.camera.projection == "orthographic", spec.camera.fov),
        views=tuple(boxes),
        cells=tuple(cells),
        surround=around,
        tables=packed.tables,
        lookup=packed.lookup,
        batches=packed.batches,
        guides=guides.finish(),
        is_animated=any("motion" in layer.mappings for cell in bound_cells for layer in cell.layers),
    )


def _add_cell(guides: GuideBuilder, index: int, cell: BoundCell, em: float) -> Box:
    axes, warp = cell.axes, cell.shape.warp
    used = {Warp.POLAR: [0, 1, *axes], Warp.CYLINDER: [0, 1, 2], Warp.GLOBE: [0, 1, 2]}.get(warp, list(axes))
    half = np.where(np.isin(np.arange(3), used), cell.size / 2, 0)
    if warp in (Warp.POLAR, Warp.CYLINDER):
        left = right = add_round_axes(guides, index, cell.size, cell.shape, axes, em)
        below = above = 2 * em
    elif warp == Warp.GLOBE:
        half, left, right, below, above = half * 0.72, 0, 4 * em, 0, 0  # a ball leaves its box's corners empty
    else:
        reach = add_axes(guides, index, half, axes, em, cell.shape)
        # A depth axis can come to stand on either side.
        right, above = reach.get(2, 0.0) * 0.8 + em, 0
        left, below = max(reach.get(1, 0.0), right), max(reach.get(0, 0.0), reach.get(2, 0.0))
    for layer in cell.layers:
        _add_texts(guides, index, cell, layer)
    if cell.part.title:
        above += add_title(guides, index, shortened(cell.part.title, 40), em * 0.7, 0.7 + above / em / 0.7)
    return Box(cell.name, np.eye(4), cell.size, half, (left, right, below, above))


def _add_texts(guides: GuideBuilder, index: int, cell: BoundCell, layer: BoundLayer) -> None:
    if layer.texts is None:
        return
    positions, rows = layer.positions(), layer.table.rows
    shown = np.isfinite(positions).all(axis=1) & (
        (np.abs(positions - 0.5) <= 0.55).all(axis=1) | (not layer.options.clip)
    )
    # A little in front, so that marks in the same plane don't cut through the letters.
    anchors = (cell.shape(positions) - 0.5) * cell.size + np.array([0, 0, 0.002])
    sizes = layer.mappings["size"].evaluate(rows) / (PIXELS_PER_METRE if layer.options.size_unit == "px" else 1)
    rgba = colors.unpack(layer.mappings["color"].evaluate(rows)).astype(float)
    has_halo = any(other.geometry.band_padding is not None for other in cell.layers)
    rgba[:, 3] *= layer.mappings["opacity"].evaluate(rows)
    for text, is_shown, anchor, size, color in zip(
        layer.texts, np.atleast_1d(shown), anchors, sizes, colors.pack(rgba), strict=True
    ):
        if text and is_shown and size > 0:
            guides.add_text(
                shortened(text, 80), size, int(color), 0, has_halo, place=Place.POINT, box=index, anchor=anchor
            )


def _add_view(guides: GuideBuilder, index: int, view: BoundView, cells: list[Box], em: float) -> Box:
    """The box round a view's cells, which carries its title and its legends."""
    half = np.abs(np.concatenate([transform(cell.pose, corners(cell.half)) for cell in cells])).max(axis=0)
    left, right, below, above = np.max([cell.margins for cell in cells], axis=0)
    em = max(em, 0.02 * float(half.max()) * 1.6)
    layers = [layer for cell in view.cells for layer in cell.layers if layer.is_data]
    layers.sort(key=lambda layer: not layer.geometry.glyphs)
    explained = [(layer, mapping) for layer in reversed(layers) for mapping in layer.mappings.values() if mapping.guide]
    style = {
        mapping.channel: (layer, mapping) for layer, mapping in explained if mapping.channel not in ("x", "y", "z")
    }
    lead = next((layer for layer, _ in style.values()), layers[0])
    mappings = [mapping for _, mapping in style.values()] + [lead.mappings["color"]] * ("color" not in style)
    width, height = add_legends(guides, index, mappings, lead.glyph, lead.options.size_unit == "px", em, right + em)
    above = add_title(guides, index, view.spec.title, em, 1 + above / em) if view.spec.title else above + em
    margins = (left, right + (width and width + em), max(below, height - 2 * half[1]), above)
    return Box(view.name, np.eye(4), cells[0].size if len(cells) == 1 else 2 * half, half, margins, len(cells) > 1)
