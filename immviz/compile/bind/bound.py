"""Views whose channels are bound to columns and scales."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from immviz.channels import POSITIONS
from immviz.compounds.base import Expansion, Part
from immviz.data.column import Column
from immviz.data.table import Table
from immviz.geometries.base import GeometryType
from immviz.plan.blocks import Shows
from immviz.plan.model import Blend, ColumnPlan
from immviz.plan.pose import Vector
from immviz.plan.warp import FrameShape
from immviz.scales import colors
from immviz.scales.mapping import Mapping
from immviz.spec.encoding import Channel, FeltChannel
from immviz.spec.view import Geometry as Options
from immviz.spec.view import View

PIXELS_PER_METRE = 420
"""About how wide a frame of one metre is on screen, which relates sizes in pixels to those in metres."""


@dataclass(frozen=True, eq=False)
class Timing:
    columns: NDArray[np.float32]
    """From when and until when each row is shown and, with an id, the row that it glides to."""
    grows: bool = False


@dataclass(frozen=True, eq=False)
class HapticBinding:
    channel: FeltChannel
    column: Column | None = None
    domain: tuple[float, ...] = (0, 1)


@dataclass(eq=False)
class BoundLayer:
    geometry: GeometryType
    options: Options
    table: Table
    mappings: dict[str, Mapping]
    """Always x, y, z, color, size and opacity, and whichever others are given."""
    usual_size: float = 0.0
    given: set[str] = field(default_factory=set)
    """The channels that the spec names."""
    continuous: list[int] = field(default_factory=list)
    """The axes that show numbers or times."""
    value_axis: int = 1
    rises: bool = False
    baseline: float = 0.0
    thickness: Vector = field(default_factory=lambda: np.zeros(3))
    joins: NDArray[np.float32] | None = None
    is_fine: bool = False
    """Its rows are joined to close neighbours, so each mark covers few pixels."""
    texts: dict[int, str] | None = None
    pictures: NDArray[np.uint32] | None = None
    is_data: bool = True
    where: str = ""
    """Names its facet, in messages."""
    series: ColumnPlan | None = None
    """For each row, the number of the line, or of the mark over time, that it is part of."""
    when: Column | None = None
    timing: Timing | None = None
    summed: str | None = None
    """The column whose sum the marks show."""
    follows: tuple[tuple[Table, ColumnPlan], ...] = ()
    """For a link between tables: each end's table, and its rows there."""
    neighbours: "BoundLayer | None" = None
    """The edges along which selecting one of its rows lights others."""
    traits: int = 0
    shows: Shows = Shows.AS_SCENE
    tooltip: list[Channel] = field(default_factory=list)
    url: Channel | None = None
    felt: dict[str, "HapticBinding"] = field(default_factory=dict)
    """The haptic and sound channels."""

    @property
    def glyph(self) -> str:
        return self.options.glyph or ("dot" if self.geometry.glyphs else "quad")

    @property
    def blend(self) -> Blend:
        opacity, color = self.mappings["opacity"], self.mappings["color"]
        palette = np.array([color.fallback], np.uint32) if color.outputs is None else color.outputs
        solid = opacity.column is None and opacity.fallback == 1 and (colors.unpack(palette)[:, 3] == 255).all()
        return self.options.blend or ("opaque" if solid else "transparent")

    def position_at(self, row: int) -> Vector:
        """In frame units. Of a mark with two ends, the middle, or the tip if it rises."""
        given, place = self.mappings, np.zeros(3)
        for axis, name in enumerate(POSITIONS):
            ends = [name] + [f"{name}2"] * (f"{name}2" in given and not (self.rises and axis == self.value_axis))
            offset = given[f"{name}_offset"].at_row(row) if f"{name}_offset" in given else 0
            place[axis] = np.mean([given[end].at_row(row) for end in ends]) + np.nan_to_num(offset)
        return place

    def middles(self) -> Vector:
        """As `positions`, but half way between a mark's two ends."""
        places = self.positions()
        for axis, name in enumerate(POSITIONS):
            if f"{name}2" in self.mappings:
                places[:, axis] += (
                    self.mappings[f"{name}2"].evaluate(len(places)) - self.mappings[name].evaluate(len(places))
                ) / 2
        return places

    def positions(self) -> Vector:
        """Each row's, in frame units, or NaN."""
        rows, given = self.table.rows, self.mappings
        offsets = [given[f"{axis}_offset"].evaluate(rows) if f"{axis}_offset" in given else 0 for axis in POSITIONS]
        return np.stack(
            [given[axis].evaluate(rows) + np.nan_to_num(o) for axis, o in zip(POSITIONS, offsets, strict=True)], 1
        )


@dataclass(eq=False)
class BoundCell:
    name: str
    part: Part
    size: Vector
    layers: list[BoundLayer]
    shape: FrameShape = field(default_factory=FrameShape)

    @property
    def axes(self) -> dict[int, Mapping]:
        """Which of x, y and z show a column, and the first layer's that does."""
        return {
            axis: layer.mappings[name]
            for layer in reversed(self.layers)
            for axis, name in enumerate(POSITIONS)
            if layer.is_data and layer.mappings[name].column is not None
        }


@dataclass(eq=False)
class BoundLink:
    near: BoundCell
    far: BoundCell
    layer: BoundLayer


@dataclass(eq=False)
class BoundView:
    name: str
    spec: View
    expansion: Expansion
    cells: list[BoundCell]
    table: Table
    """Its first layer's, before any channel's bins and aggregates."""
    links: list[BoundLink] = field(default_factory=list)
    """Those that start here: first the compound's own."""

    @property
    def data_layers(self) -> list[BoundLayer]:
        return [layer for cell in self.cells for layer in cell.layers if layer.is_data]
