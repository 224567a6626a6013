"""The output of the bind stage: views whose channels are bound to columns and scales."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from immviz.compile.expand.requests import ViewRequest
from immviz.compounds.base import Expansion, Part
from immviz.data.gpu_columns import GpuColumn
from immviz.data.table import Table
from immviz.geometries.base import GeometryType
from immviz.plan.blocks import Shows
from immviz.plan.contents import HapticPlan, TextSource
from immviz.plan.model import Blend
from immviz.plan.pose import Vector
from immviz.plan.warp import FrameShape
from immviz.scales import colors
from immviz.scales.mapping import Mapping, axes_of, positions_of
from immviz.scales.timeline import Timeline, Timing
from immviz.spec.inline import StackOffset
from immviz.spec.view import Geometry

PIXELS_PER_METRE = 420
"""About how wide a frame of one metre is on screen, which relates sizes in pixels to those in metres."""


@dataclass(frozen=True)
class MarkExtent:
    """How far a layer's marks reach from their positions, in frame units."""

    value_axis: int = 1
    baseline: float | None = None
    """Where marks start along the value axis, if they rise from there."""
    thickness: tuple[float, ...] = (0, 0, 0)
    """Along each axis on which a mark has no second position."""
    usual_size: float | None = None
    """The size of a mark with no `size` channel. With None, that channel sets a cuboid's thickness."""


@dataclass(frozen=True, eq=False)
class Joins:
    """How the rows of a line, an area or a surface are connected."""

    rows: NDArray[np.float32]
    """Up to six columns of row numbers, with NaN for none."""
    is_fine: bool
    """Whether rows are joined to close neighbours, so that each mark covers few pixels."""


@dataclass(frozen=True, eq=False)
class LayerData:
    """What a layer of the spec has, and a decoration, an edge or a link lacks."""

    tooltip: tuple[TextSource, ...]
    url: TextSource | None
    haptics: dict[str, HapticPlan]
    time_field: str | None
    summed_field: str | None
    """The column whose sum the marks show."""


@dataclass(frozen=True, eq=False)
class BoundLayer:
    """Marks of one geometry, one for each row of a table."""

    geometry: GeometryType
    options: Geometry
    table: Table
    mappings: dict[str, Mapping]
    """Always x, y, z, color, size and opacity, and whichever others are given."""
    data: LayerData | None = None
    extent: MarkExtent = field(default_factory=MarkExtent)
    joins: Joins | None = None
    series: GpuColumn | None = None
    """For each row, the number of the line, or of the mark over time, that it is part of."""
    timing: Timing | None = None
    texts: dict[int, str] | None = None
    thumbnails: NDArray[np.uint32] | None = None
    ends: tuple[tuple[Table, GpuColumn], ...] = ()
    """For an edge, or a link between tables: each end's table and its rows there, whose selection it follows."""
    traits: int = 0
    shows: Shows = Shows.AS_SCENE
    stack: StackOffset | None = None
    """How its marks rest on one another along the value axis, if they do."""
    legs: int = 0
    """How many straight pieces each stroke may need to follow its route on a map, or 0 if it is simply straight."""

    @property
    def glyph(self) -> str:
        return self.options.glyph or ("dot" if self.geometry.glyphs else "quad")

    @property
    def blend(self) -> Blend:
        opacity, color = self.mappings["opacity"], self.mappings["color"]
        palette = np.array([color.fallback], np.uint32) if color.outputs is None else color.outputs
        solid = opacity.column is None and opacity.fallback == 1 and (colors.unpack(palette)[:, 3] == 255).all()
        return self.options.blend or ("opaque" if solid else "transparent")

    @property
    def is_path(self) -> bool:
        return self.joins is not None and len(self.joins.rows) == 1

    def positions(self) -> Vector:
        return positions_of(self.mappings, self.table.rows)


@dataclass(frozen=True, eq=False)
class BoundCell:
    """One coordinate frame and its layers, from back to front."""

    name: str
    part: Part
    size: Vector
    layers: tuple[BoundLayer, ...]
    shape: FrameShape = field(default_factory=FrameShape)
    edges: BoundLayer | None = None
    """The layer of a graph's edges, along which selecting a node highlights its neighbours."""

    @property
    def data_layers(self) -> list[BoundLayer]:
        return [layer for layer in self.layers if layer.data]

    @property
    def axes(self) -> dict[int, Mapping]:
        return axes_of([layer.mappings for layer in self.data_layers])


@dataclass(frozen=True, eq=False)
class BoundLink:
    """Lines between the marks of two cells."""

    near: BoundCell
    far: BoundCell
    layer: BoundLayer


@dataclass(frozen=True, eq=False)
class BoundView:
    request: ViewRequest
    expansion: Expansion
    cells: tuple[BoundCell, ...]
    table: Table
    """Its first layer's, before any channel's bins and aggregates."""
    links: tuple[BoundLink, ...] = ()
    """Those that start here: first the compound's own."""

    @property
    def name(self) -> str:
        return self.request.name

    @property
    def data_layers(self) -> list[BoundLayer]:
        return [layer for cell in self.cells for layer in cell.data_layers]


@dataclass(frozen=True, eq=False)
class BoundScene:
    views: tuple[BoundView, ...]
    within_views: tuple[BoundView, ...]
    """The views under brushes' `within`, which are not drawn."""
    timeline: Timeline | None

    @property
    def all_views(self) -> tuple[BoundView, ...]:
        return self.views + self.within_views

    @cached_property
    def hit_tests(self) -> dict[BoundLayer, int]:
        """The layers that a brush can act on, each with its number among the plan's hit_tests."""
        layers = (
            layer for view in self.all_views for layer in (*view.data_layers, *(link.layer for link in view.links))
        )
        return {layer: number for number, layer in enumerate(layers)}
