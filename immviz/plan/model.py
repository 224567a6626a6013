"""The RenderPlan: everything that an executor needs to draw a scene, apart from the values of its columns."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from immviz.plan.contents import ContentsPlan
from immviz.plan.pose import Matrix, Vector, compose
from immviz.plan.selection import LegendEntry, SelectionPlan
from immviz.plan.structs import Records

Blend = Literal["opaque", "transparent", "additive"]


class ColumnSource(Protocol):
    """Supplies the values of the columns that a plan names."""

    def values(self, key: str, first: int, count: int) -> NDArray[np.float32]: ...


@dataclass(frozen=True)
class ColumnPlan:
    """A column as the GPU holds it: four bytes a row."""

    key: str
    """A hash of its content, by which a ColumnSource finds it and the GPU keeps it from one plan to the next."""
    name: str
    extends: tuple[str, int] | None = None
    """For a growing column: the key of the column that it continues, and how many of that one's rows it dropped."""


@dataclass(frozen=True, eq=False)
class TablePlan:
    """Columns of one length, which the GPU holds side by side."""

    label: str
    rows: int
    columns: tuple[ColumnPlan, ...]
    max_page_rows: int = 1 << 62
    is_joined: bool = False
    """Whether its rows refer to each other, so that it must fit one page."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Layers that share a table and a pipeline, and so are drawn by one dispatch."""

    table: int
    shader: str
    constants: tuple[tuple[str, int], ...]
    """The values of the shader's overrides."""
    blend: Blend
    layers: Records
    """A Layer block for each."""
    cells: tuple[tuple[int, int], ...]
    """For each layer, its cell, and the cell of its far ends, which differs for a link."""
    parts: int = 1
    """How many splats make one row's mark; 0 if it is drawn as a label."""
    transition_constants: tuple[tuple[str, int], ...] = ()
    """The overrides during a transition. They suit any scales, so that one pipeline serves every remapping."""
    has_transition: bool = False
    max_pixel_width: float = math.inf
    """How wide a mark gets on the screen, if that doesn't depend on its distance."""
    is_fine: bool = False
    """Whether its marks join close neighbours, and so hide little of each other."""

    @property
    def chord_ids(self) -> int:
        """How many ids each mark takes in the visibility buffer. See wgsl/raster/chords.wgsl."""
        return dict(self.constants).get("CHORD_IDS", 1)


@dataclass(frozen=True, eq=False)
class Box:
    """A posed box in the scene, to which marks and guides are attached."""

    name: str
    pose: Matrix
    size: Vector
    half: Vector
    """Half the size, and 0 along an axis that the view doesn't use."""
    margins: tuple[float, float, float, float] = (0, 0, 0, 0)
    """The room that guides take to the left, right, bottom and top, before magnification."""
    has_cells: bool = False
    marked_side: Vector | None = None
    """On a globe, the direction from its middle to its marks, from which a camera can see them."""

    @property
    def from_units(self) -> Matrix:
        """The matrix from the unit cube to metres about the box's middle."""
        return compose(-self.size / 2, scale=self.size)


@dataclass(frozen=True, eq=False)
class Cell:
    """One coordinate frame. A simple view has one, and a compound many, which move with it."""

    view: int
    box: Box
    """Its pose is relative to the view's."""
    layers: tuple[tuple[int, int], ...] = ()
    """The batch and the slot of each layer of data."""

    @property
    def model(self) -> Matrix:
        """The matrix from the unit cube to the view."""
        return self.box.pose @ self.box.from_units


@dataclass(frozen=True)
class Hotspot:
    """A part of a label that can be clicked."""

    label: int
    bounds: tuple[float, float, float, float]
    """Left, bottom, right and top, from the label's middle."""
    meaning: LegendEntry | str | int
    """A legend's entry, or on a pinned card its link or its pin's number."""


@dataclass(frozen=True, eq=False)
class Guides:
    """Axes, grids, legends and titles, as arrays of blocks and the glyph atlas of their text."""

    walls: Records
    strokes: Records
    labels: Records
    """In order of priority: where two collide, the later one hides."""
    sprites: Records
    atlas: NDArray[np.uint8]
    hotspots: tuple[Hotspot, ...] = ()

    def hidden_entries(self, selection: SelectionPlan) -> list[Hotspot]:
        """Returns the legends' entries whose rows are filtered out."""
        return [
            spot for spot in self.hotspots if isinstance(spot.meaning, LegendEntry) and selection.hides(spot.meaning)
        ]

    def faded_sprites(self, hotspots: list[Hotspot]) -> Records:
        """Returns the sprites, with those beside these hotspots made faint."""
        sprites = self.sprites.copy()
        heights = sprites["centre"][:, 1]
        for spot in hotspots:
            inside = (sprites["label"] == spot.label) & (heights > spot.bounds[1]) & (heights < spot.bounds[3])
            for key in ("color", "top_color"):
                sprites[key][inside] = sprites[key][inside] & 0xFFFFFF | 0x40 << 24
        return sprites


@dataclass(frozen=True, eq=False)
class Volume:
    """A voxel grid that fills a cell's box, to draw as fog or as a slice on a plane."""

    grid: NDArray[np.uint8]
    box: int
    size: Vector
    palette: NDArray[np.uint32]
    """Eight colours."""
    plane: Vector | None = None
    """In the box's own metres."""


@dataclass(frozen=True)
class Viewpoint:
    """Where the desktop's camera starts. What is None is chosen to frame the scene."""

    position: tuple[float, ...] | None = None
    target: tuple[float, ...] | None = None
    orthographic: bool = False
    fov: float = 30.0


@dataclass(frozen=True, eq=False)
class RenderPlan:
    """A whole scene as plain data. The same spec and tables give the same plan in any process."""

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
    """The scales' outputs and the thumbnails, which Channel and Layer blocks index."""
    batches: tuple[Batch, ...]
    guides: Guides
    earlier: Records
    """The Channel blocks that transitions start from."""
    frame_uniforms: Records
    contents: ContentsPlan
    selection: SelectionPlan | None
    """None unless the scene was compiled for filtering and brushing."""
    state_words: int
    """The length of the buffer that holds the selection's bitmasks."""
    hit_tests: tuple[Batch, ...]
    """Each layer by itself, for brushes to find its marks with."""
    is_animated: bool

    @property
    def has_transition(self) -> bool:
        return any(batch.has_transition for batch in self.batches)

    @property
    def boxes(self) -> tuple[Box, ...]:
        """The boxes that guides are attached to, in the order in which guides number them."""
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
        """Returns the plan without its arrays, as `immviz plan` prints it."""
        return {
            "views": [
                {"name": view.name, "pose": view.pose.round(6).tolist(), "size": view.size.tolist()}
                for view in self.views
            ],
            "buffers": [
                {"table": table.label, "column": column.name, "bytes": table.rows * 4}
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
