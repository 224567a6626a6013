"""The RenderPlan: everything that a host needs to draw a scene."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from immviz.plan.pose import Matrix, Vector, compose
from immviz.plan.structs import Records

Blend = Literal["opaque", "transparent", "additive"]


@dataclass(frozen=True, eq=False)
class ColumnPlan:
    """A column as the GPU holds it. Columns with equal keys agree on the rows that both have."""

    key: str
    values: Callable[[int, int], NDArray[np.float32]]
    """The first row and the number of rows → their values. Called only for what the GPU lacks."""


@dataclass(frozen=True, eq=False)
class TablePlan:
    label: str
    rows: int
    columns: tuple[ColumnPlan, ...]
    first_row: int = 0
    """How many rows a rolling window has dropped."""
    max_page_rows: int = 1 << 62
    is_joined: bool = False
    """Its rows refer to each other, so it must fit one page."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Layers that share a table and a pipeline, and so are drawn by one dispatch."""

    table: int
    shader: str
    constants: tuple[tuple[str, int], ...]
    blend: Blend
    layers: Records
    cells: tuple[tuple[int, int], ...]
    """For each layer, its cell, and the cell of its far ends, which differs for a link."""
    parts: int = 1
    """How many splats make one row's mark; 0 if it is drawn as a label."""
    moving_constants: tuple[tuple[str, int], ...] = ()
    """Those to draw with during a transition. They suit any scales, so that one pipeline serves every remapping."""
    moves: bool = False
    most_pixels: float = math.inf
    """How wide a mark gets on the screen, if that doesn't depend on its distance."""
    is_fine: bool = False
    """Its marks join close neighbours, and so hide little of each other."""


@dataclass(frozen=True, eq=False)
class Box:
    """A place in the scene that marks and guides hang on."""

    name: str
    pose: Matrix
    size: Vector
    half: Vector
    """Half the size, and 0 along an axis that the view doesn't use."""
    margins: tuple[float, float, float, float] = (0, 0, 0, 0)
    """The room that guides take to the left, right, bottom and top, before magnification."""
    has_cells: bool = False

    @property
    def from_units(self) -> Matrix:
        """The unit cube → metres about its middle."""
        return compose(-self.size / 2, scale=self.size)


@dataclass(frozen=True, eq=False)
class Cell:
    """One frame. A simple view has one, and a compound many, which move with it."""

    view: int
    box: Box
    """Its pose is relative to the view's."""
    layers: tuple[tuple[int, int], ...] = ()
    """The batch and the slot of each layer of data."""

    @property
    def model(self) -> Matrix:
        """The unit cube → the view."""
        return self.box.pose @ self.box.from_units


@dataclass(frozen=True)
class Hotspot:
    """A part of a label that can be clicked."""

    label: int
    bounds: tuple[float, float, float, float]
    """Left, bottom, right and top, from the label's middle."""
    meaning: object


@dataclass(frozen=True, eq=False)
class Guides:
    walls: Records
    strokes: Records
    labels: Records
    """In order of priority: where two collide, the later one hides."""
    sprites: Records
    atlas: NDArray[np.uint8]
    hotspots: tuple[Hotspot, ...] = ()


@dataclass(frozen=True, eq=False)
class Volume:
    """Shares from 0 to 1 on a grid that fills a cell's box, to draw as fog or on a plane."""

    grid: NDArray[np.uint8]
    box: int
    size: Vector
    palette: NDArray[np.uint32]
    """Eight colours."""
    plane: Vector | None = None
    """In the box's own metres."""


@dataclass(frozen=True)
class Viewpoint:
    position: tuple[float, ...] | None = None
    target: tuple[float, ...] | None = None
    orthographic: bool = False
    fov: float = 30.0


@dataclass(frozen=True, eq=False)
class RenderPlan:
    title: str
    theme: str
    background: tuple[float, float, float]
    viewpoint: Viewpoint
    views: tuple[Box, ...]
    cells: tuple[Cell, ...]
    surround: Box
    """The box round all the views, which carries the scene's title."""
    tables: tuple[TablePlan, ...]
    lookup: NDArray[np.uint32]
    batches: tuple[Batch, ...]
    guides: Guides
    earlier: Records
    """The Channels that transitions start from."""
    look: Records
    state_words: int = 1
    testers: tuple[Batch, ...] = ()
    """Each layer by itself, for brushes to find its marks with."""
    is_animated: bool = False

    @property
    def has_transition(self) -> bool:
        return any(batch.moves for batch in self.batches)

    @property
    def boxes(self) -> tuple[Box, ...]:
        """What guides hang on, in the order in which they number them."""
        cells = (replace(cell.box, pose=self.views[cell.view].pose @ cell.box.pose) for cell in self.cells)
        return (*cells, *self.views, self.surround, Box("", np.eye(4), np.zeros(3), np.zeros(3)))

    @property
    def world_box(self) -> int:
        """The number of the box that never moves."""
        return len(self.cells) + len(self.views) + 1

    @property
    def marks(self) -> int:
        return sum(map(self.marks_in, self.batches))

    def marks_in(self, batch: Batch) -> int:
        return self.tables[batch.table].rows * len(batch.cells) * batch.parts

    def summary(self) -> dict[str, Any]:
        """The plan without its bulk, as `immviz plan` prints it."""
        return {
            "views": [
                {"name": view.name, "pose": view.pose.round(6).tolist(), "size": view.size.tolist()}
                for view in self.views
            ],
            "buffers": [
                {"table": table.label, "column": column.key.split(" ", 1)[1], "bytes": table.rows * 4}
                for table in self.tables
                for column in table.columns
            ],
            "draws": [
                {
                    "shader": batch.shader,
                    "constants": dict(batch.constants),
                    "blend": batch.blend,
                    "rows": self.tables[batch.table].rows,
                    "views": [self.cells[cell].box.name for cell, _ in batch.cells],
                }
                for batch in self.batches
            ],
            "guides": {part: len(getattr(self.guides, part)) for part in ("walls", "strokes", "labels", "sprites")},
        }
