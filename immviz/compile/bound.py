"""Views whose channels are bound to columns and scales."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from immviz.compounds.base import Expansion, Part
from immviz.data.table import Table
from immviz.geometries.base import Geometry
from immviz.plan.model import Blend
from immviz.plan.pose import Vector
from immviz.plan.warp import Shape
from immviz.scales import colors
from immviz.scales.fit import POSITIONS
from immviz.scales.mapping import Mapping
from immviz.spec.view import Geometry as Options
from immviz.spec.view import View

PIXELS_PER_METRE = 420
"""About how wide a frame of one metre is on screen, which relates sizes in pixels to those in metres."""


@dataclass(eq=False)
class BoundLayer:
    geometry: Geometry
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
    texts: list[str | None] | None = None
    pictures: NDArray[np.uint32] | None = None
    is_data: bool = True
    where: str = ""
    """Names its facet, in messages."""

    @property
    def glyph(self) -> str:
        return self.options.glyph or ("dot" if self.geometry.glyphs else "quad")

    @property
    def blend(self) -> Blend:
        opacity, color = self.mappings["opacity"], self.mappings["color"]
        palette = np.array([color.fallback], np.uint32) if color.outputs is None else color.outputs
        solid = opacity.column is None and opacity.fallback == 1 and (colors.unpack(palette)[:, 3] == 255).all()
        return self.options.blend or ("opaque" if solid else "transparent")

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
    shape: Shape = field(default_factory=Shape)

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
    links: list[BoundLink] = field(default_factory=list)
    """Those that start here."""
