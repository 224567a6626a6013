"""Bound views → a RenderPlan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from immviz.compile.bind import BoundView
from immviz.compile.layout import columns_for, lay_out, surround
from immviz.compile.pack import pack_marks
from immviz.guides.axes import add_axes
from immviz.guides.builder import GuideBuilder
from immviz.guides.legends import add_legends
from immviz.guides.theme import THEMES
from immviz.guides.titles import add_title
from immviz.plan.model import Box, RenderPlan, Viewpoint
from immviz.problems import Problem, listed, warning
from immviz.scales import colors
from immviz.scales.fit import POSITIONS
from immviz.spec.scene import Spec

_TEXT_SHARE = 0.036
"""The height of tick labels, as a share of the frame."""


def build_plan(spec: Spec, views: Sequence[BoundView], problems: list[Problem]) -> RenderPlan:
    theme = THEMES[spec.theme]
    guides = GuideBuilder(theme)
    # The more views share the screen, the smaller each is, so their text grows to make up for it.
    crowding = min(1 + 0.3 * (columns_for(len(views)) - 1), 1.8)
    sizes = [_TEXT_SHARE * crowding * float(view.size[view.axes or [0]].mean()) for view in views]
    boxes = [_add_guides(guides, index, view, sizes[index]) for index, view in enumerate(views)]
    boxes = lay_out(boxes, [view.spec.frame for view in views])
    around = surround(boxes)
    if spec.views is not None and spec.title:
        em = 1.25 * max(size * view.spec.frame.scale for size, view in zip(sizes, views, strict=True))
        around = replace(around, margins=(0, 0, 0, add_title(guides, len(boxes), spec.title, em, 1.8)))
    tables, lookup, batches = pack_marks(views)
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
        surround=around,
        tables=tables,
        lookup=lookup,
        batches=batches,
        guides=guides.finish(),
    )


def _add_guides(guides: GuideBuilder, index: int, view: BoundView, em: float) -> Box:
    half = np.where(np.isin(np.arange(3), view.axes), view.size / 2, 0)
    reach = add_axes(guides, index, half, {axis: view.mappings[POSITIONS[axis]] for axis in view.axes}, em)
    left, below = reach.get(1, 0.0), max(reach.get(0, 0.0), reach.get(2, 0.0))
    # A depth axis can come to stand on either side.
    right = reach.get(2, 0.0) * 0.8 + em
    left = max(left, right)
    style = [mapping for name, mapping in view.mappings.items() if name not in POSITIONS]
    in_pixels = view.spec.geometry.size_unit == "px"
    width, height = add_legends(guides, index, style, view.glyph, in_pixels, em, right + em)
    overhang = max(0.0, height - 2 * half[1])
    above = add_title(guides, index, view.spec.title, em) if view.spec.title else em
    margins = (left, right + (width and width + em), max(below, overhang), above)
    return Box(view.name, np.eye(4), view.size, half, margins)
