"""What a geometry declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

POSITION = ("x", "y", "z", "x_offset", "y_offset", "z_offset")
ENDS = ("x2", "y2", "z2")
EXTENTS = ("width", "height", "depth")
COMMON = (*POSITION, "color", "opacity", "tooltip", "id", "time", "url", "detail", "order")


@dataclass(frozen=True)
class Vertices:
    """A layer's rows, for a geometry whose marks join several."""

    positions: NDArray[np.float64]
    """In frame units; NaN where a row has none."""
    series: NDArray[np.int64]
    order: NDArray[np.float64] | None
    value_axis: int
    closed: bool


@dataclass(frozen=True)
class GeometryType:
    """What the compiler needs to know about a kind of mark."""

    name: str
    shader: str
    """Its path under `wgsl`."""
    channels: tuple[str, ...]
    """The channels that a spec may give it."""
    default_size: Callable[[int], float]
    """Gives a mark's size for a number of rows, as a share of the frame's longest side."""
    glyphs: tuple[str, ...] = ()
    """The first is the default. The shader gets the index as its `GLYPH` constant."""
    needs: tuple[str, ...] = ()
    """Channels that must be given."""
    band_padding: float | None = None
    """If set, marks fill their category's band, and bands have this padding by default."""
    rises: bool = False
    """Whether marks reach from zero along the value axis."""
    oriented: bool = False
    """Whether the value axis follows from bins, aggregates and types, as in Vega-Lite. If not, it is y if it can be."""
    stacks: Literal["by default", "if asked"] | None = None
    """When marks at one position are stacked along the value axis."""
    parts: Callable[[bool], int] = lambda _solid: 1
    """Gives how many splats make one row's mark, from whether the view is 3D."""
    connect: Callable[[Vertices], NDArray[np.float32]] | None = None
    """Gives up to six columns of row numbers, NaN for none, which the shader reads with `joined`."""
    fills: Literal["cuboid", "ribbon", "sheet"] | None = None
    """What its faces make: a cuboid for each row, a ribbon along each series, or a sheet over the ground."""
    bends: Literal["stroke", "face"] | None = None
    """What its parts are, if they are to be subdivided so that they can bend, as under a lens."""
    drawn_as: Literal["splats", "labels"] = "splats"
    """With `labels`, its marks are text, and its shader only says where they are."""

    @property
    def is_path(self) -> bool:
        """Whether it joins each series from end to end."""
        return self.connect is not None and self.fills != "sheet"
