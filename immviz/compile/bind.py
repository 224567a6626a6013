"""A spec and its tables → views whose channels are bound to columns and scales."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from immviz.compile.bind_channel import bind_channel
from immviz.compile.tables import open_tables
from immviz.data.sources import Sources
from immviz.data.table import Table
from immviz.geometries import GEOMETRIES
from immviz.guides.theme import THEMES, Theme
from immviz.plan.model import Blend
from immviz.plan.pose import Vector
from immviz.problems import KeyPath, Problem, collecting, counted, rebased, warning
from immviz.scales import colors
from immviz.scales.fit import POSITIONS
from immviz.scales.kinds import Continuous
from immviz.scales.mapping import Mapping
from immviz.scales.ranges import Defaults
from immviz.spec.scene import Spec, View

_PIXELS_PER_FRAME = 420
"""About how wide a frame is on screen, which relates default sizes in pixels to those in metres."""


@dataclass(frozen=True, eq=False)
class BoundView:
    name: str
    spec: View
    table: Table
    mappings: dict[str, Mapping]

    @property
    def size(self) -> Vector:
        size = self.spec.frame.size
        return np.array([*size, size[0]][:3])

    @property
    def axes(self) -> list[int]:
        """Which of x, y and z show a column."""
        return [axis for axis, name in enumerate(POSITIONS) if self.mappings[name].column is not None]

    @property
    def glyph(self) -> str:
        return self.spec.geometry.glyph or GEOMETRIES[self.spec.geometry.type].glyphs[0]

    @property
    def blend(self) -> Blend:
        opacity, color = self.mappings["opacity"], self.mappings["color"]
        palette = np.array([color.fallback], np.uint32) if color.outputs is None else color.outputs
        solid = opacity.column is None and opacity.fallback == 1 and (colors.unpack(palette)[:, 3] == 255).all()
        return self.spec.geometry.blend or ("opaque" if solid else "transparent")


def bind_views(spec: Spec, folder: Path, sources: Sources, problems: list[Problem]) -> list[BoundView]:
    """The views that could be bound. What is wrong with the others is added to `problems`."""
    tables = open_tables(spec, folder, sources, problems)
    bound = (
        _bind_view(name, path, view, tables[path], THEMES[spec.theme], problems)
        for name, path, view in spec.placed_views()
        if path in tables
    )
    return [view for view in bound if view]


def _defaults(view: View, rows: int, theme: Theme) -> Defaults:
    in_pixels = view.geometry.size_unit == "px"
    side = _PIXELS_PER_FRAME if in_pixels else max(view.frame.size)
    size = GEOMETRIES[view.geometry.type].default_size(rows) * side
    is_3d, limit = view.encoding.x and view.encoding.y and view.encoding.z, 1000 if in_pixels else side * 2
    # Light that is to pile up has to start faint.
    opacity = min(0.8, max(0.02, 40 / max(rows, 1) ** 0.5)) if view.geometry.blend == "additive" else 1
    palettes = (theme.categorical, theme.sequential, theme.diverging, theme.categorical[0], theme.missing)
    return Defaults(*palettes, size=size, size_limit=limit, largest_size=size * (3.2 if is_3d else 2), opacity=opacity)


def _bind_view(
    name: str, path: KeyPath, view: View, table: Table, theme: Theme, problems: list[Problem]
) -> BoundView | None:
    defaults = _defaults(view, table.rows, theme)
    mappings: dict[str, Mapping] = {}
    for channel_name, channel in view.encoding:
        channel_path = (*path, "encoding", channel_name)
        warnings: list[Problem] = []
        with collecting(problems, *channel_path):
            mapping = mappings[channel_name] = bind_channel(channel_name, channel, table, defaults, warnings)
            if channel_name in POSITIONS and view.geometry.clip and (outside := _count_outside(mapping)):
                fix = "Widen scale.domain" if channel.scale else "Frame units run from 0 to 1: give the channel a scale"
                fix += ", or set geometry.clip to false."
                warnings.append(warning(f"{counted(outside, 'row')} outside the frame: not drawn. {fix}"))
        problems += (rebased(found, channel_path) for found in warnings)
    complete = len(mappings) == len(type(view.encoding).model_fields)
    return BoundView(name, view, table, mappings) if complete else None


def _count_outside(mapping: Mapping) -> int:
    def outside(positions: Vector) -> int:
        return int((np.abs(positions - 0.5) > 0.5 + 1e-5).sum())

    column = mapping.column
    if column is None or not isinstance(mapping.scale, Continuous) or column.extent is None:
        return 0
    ends = mapping.at_values(column.extent)
    may_spill = outside(ends) or np.isnan(ends).any()
    return outside(mapping.at_values(column.numbers.to_numpy())) if may_spill else 0
