"""What a plan tells tools about its views, scales and rows. `immviz.inspection` joins it to the column store."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from immviz.plan.warp import FrameShape

StateAddress = tuple[int, int, int]
"""Where a table's rows are marked as filtered out or selected: the `blocks.State` of the format, its address in the
state buffer, and the address of the word that says whether anything is selected."""


@dataclass(frozen=True, eq=False)
class MappingPlan:
    """A channel with its scale. The fields are those of `scales.mapping.Mapping`, with keys for columns."""

    channel: str
    fallback: float
    column: str | None
    scale: dict[str, Any] | None
    """The scale's `kind` and its parameters."""
    outputs: NDArray[Any] | None
    clamp: bool
    title: str
    field: str
    drawn: "MappingPlan | None"


@dataclass(frozen=True)
class TextSource:
    """Where a line of a mark's details comes from: a column, or else a constant."""

    title: str
    field: str | None
    constant: str


@dataclass(frozen=True)
class HapticPlan:
    """What a `haptic` or `sound` channel follows: a column's mean within `domain`, or with no column the density."""

    field: str | None = None
    domain: tuple[float, ...] = (0, 1)
    pitches: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class LayerPlan:
    """A layer of data."""

    source: int
    mappings: dict[str, MappingPlan]
    rising_axis: int | None
    """The axis along which its marks reach from zero, if they do."""
    is_path: bool
    """Whether each row is joined to the next in its series."""
    time_columns: tuple[str, ...]
    """The keys of the GPU's columns that say when each row is shown, as in `scales.timeline.Timing`."""
    grows: bool
    tooltip: tuple[TextSource, ...]
    url: TextSource | None
    haptics: dict[str, HapticPlan]
    is_routed: bool
    """Whether its strokes follow routes on a map."""


@dataclass(frozen=True, eq=False)
class CellPlan:
    """A cell's coordinate system and its layers of data."""

    shape: FrameShape
    layers: tuple[LayerPlan, ...]
    facet_fields: tuple[str, ...]
    """The columns whose values pick out its rows, if it is a facet."""
    labelled_axes: tuple[int, ...]


@dataclass(frozen=True)
class ViewPlan:
    source: int
    """The table of its first layer, before any channel's bins and aggregates."""
    has_linked_cells: bool
    is_network: bool


@dataclass(frozen=True)
class SourcePlan:
    """One of the column store's tables."""

    detail_fields: tuple[str, ...]
    """The columns that a card of details may list."""
    state: StateAddress | None


@dataclass(frozen=True, eq=False)
class ContentsPlan:
    """The views and cells are in the order of the RenderPlan's, and the sources in that of the store's tables."""

    views: tuple[ViewPlan, ...]
    cells: tuple[CellPlan, ...]
    sources: tuple[SourcePlan, ...]
    timeline: tuple[str, NDArray[np.float64]] | None
    """The key of the column of moments, and the clock's reading at each."""
