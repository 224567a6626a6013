"""A plan's views, cells and layers, with their keys resolved to columns and scales."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np

from immviz.channels import POSITIONS
from immviz.data.store import ColumnStore
from immviz.data.table import Table
from immviz.inspection.mappings import read_mapping
from immviz.plan.contents import LayerPlan, StateAddress
from immviz.plan.model import RenderPlan
from immviz.plan.pose import Vector
from immviz.plan.warp import FrameShape
from immviz.problems import quoted, refuse, suggest
from immviz.scales.mapping import Mapping, axes_of, positions_of
from immviz.scales.timeline import Timeline, Timing
from immviz.spec.document import ParsedSpec
from immviz.spec.scene import Spec
from immviz.spec.view import View


@dataclass(frozen=True, eq=False)
class LayerInfo:
    """A layer of data. Positions are in frame units, and NaN for a row that has none."""

    plan: LayerPlan
    store: ColumnStore
    detail_fields: tuple[str, ...]
    shape: FrameShape

    @property
    def table(self) -> Table:
        return self.store.tables[self.plan.source]

    @cached_property
    def mappings(self) -> dict[str, Mapping]:
        return {name: read_mapping(mapping, self.store) for name, mapping in self.plan.mappings.items()}

    @cached_property
    def timing(self) -> Timing | None:
        columns = [self.store.values(key, 0, self.table.rows) for key in self.plan.time_columns]
        return Timing(np.array(columns), self.plan.grows) if columns else None

    def positions(self) -> Vector:
        return positions_of(self.mappings, self.table.rows)

    def middles(self) -> Vector:
        """Returns the positions, but half way between a mark's two ends."""
        starts, mappings = self.positions(), self.mappings
        ends = starts.copy()
        for axis, name in enumerate(POSITIONS):
            if end := mappings.get(f"{name}2"):
                ends[:, axis] += end.evaluate(len(ends)) - mappings[name].evaluate(len(ends))
        return self._halfway(starts, ends)

    def position_at(self, row: int) -> Vector:
        """Returns one mark's position: with two ends its middle, or its tip if it rises from zero."""
        mappings, ends = self.mappings, np.zeros((2, 3))
        for axis, name in enumerate(POSITIONS):
            ends[:, axis] = mappings[name].at_row(row)
            if (end := mappings.get(f"{name}2")) and axis != self.plan.rising_axis:
                ends[1, axis] = end.at_row(row)
            if offset := mappings.get(f"{name}_offset"):
                ends[:, axis] += np.nan_to_num(offset.at_row(row))
        return self._halfway(*ends)

    def _halfway(self, starts: Vector, ends: Vector) -> Vector:
        return self.shape.halfway(starts, ends) if self.plan.is_routed else (starts + ends) / 2


@dataclass(frozen=True, eq=False)
class CellInfo:
    """A coordinate frame. Its fields are those of a CellPlan, with its box's name and size."""

    name: str
    size: Vector
    shape: FrameShape
    layers: tuple[LayerInfo, ...]
    facet_fields: tuple[str, ...]
    labelled_axes: tuple[int, ...]

    @property
    def axes(self) -> dict[int, Mapping]:
        return axes_of([layer.mappings for layer in self.layers])


@dataclass(frozen=True, eq=False)
class ViewInfo:
    name: str
    table: Table
    """Its first layer's, before any channel's bins and aggregates."""
    cells: tuple[CellInfo, ...]
    has_linked_cells: bool
    is_network: bool

    @property
    def layers(self) -> list[LayerInfo]:
        return [layer for cell in self.cells for layer in cell.layers]


class SceneInfo:
    """What tools read about a scene. The views and cells are numbered as in the plan."""

    def __init__(self, plan: RenderPlan, store: ColumnStore) -> None:
        contents = plan.contents
        self.cells: list[CellInfo] = []
        cells_by_view: list[list[CellInfo]] = [[] for _ in plan.views]
        for placed, cell in zip(plan.cells, contents.cells, strict=True):
            layers = tuple(
                LayerInfo(each, store, contents.sources[each.source].detail_fields, cell.shape) for each in cell.layers
            )
            box = placed.box
            self.cells.append(CellInfo(box.name, box.size, cell.shape, layers, cell.facet_fields, cell.labelled_axes))
            cells_by_view[placed.view].append(self.cells[-1])
        self.views = [
            ViewInfo(box.name, store.tables[view.source], tuple(cells), view.has_linked_cells, view.is_network)
            for box, view, cells in zip(plan.views, contents.views, cells_by_view, strict=True)
        ]
        self.layers = [layer for cell in self.cells for layer in cell.layers]
        self.timeline = contents.timeline and Timeline(store.columns[contents.timeline[0]], contents.timeline[1])
        self._states = {table: source.state for table, source in zip(store.tables, contents.sources, strict=True)}

    def state_of(self, table: Table) -> StateAddress | None:
        """Returns where the GPU marks a table's rows, or None if the scene has no filters or brushes."""
        return self._states[table]


@dataclass(frozen=True, eq=False)
class PlannedScene:
    """A plan with its column store, and the spec that it was made from."""

    document: ParsedSpec
    spec: Spec
    plan: RenderPlan
    store: ColumnStore

    @cached_property
    def info(self) -> SceneInfo:
        return SceneInfo(self.plan, self.store)

    @cached_property
    def view_specs(self) -> list[View]:
        return [view for _, _, view in self.spec.placed_views()]


class _Named(Protocol):
    @property
    def name(self) -> str: ...


_Cell = TypeVar("_Cell", bound=_Named, covariant=True)


class _NamedView(_Named, Protocol[_Cell]):
    @property
    def cells(self) -> Sequence[_Cell]: ...


def find_cells(views: Sequence[_NamedView[_Cell]], name: str | None) -> tuple[int, Sequence[_Cell]]:
    """Returns the number of the view with a name and all its cells, or just the cell with that name. None names the
    first view."""
    for number, view in enumerate(views):
        if name in (None, view.name):
            return number, view.cells
    for number, view in enumerate(views):
        if cells := [cell for cell in view.cells if cell.name == name]:
            return number, cells[:1]
    names = [view.name for view in views] + [cell.name for view in views for cell in view.cells]
    raise refuse(f"no view {quoted(name)}. {suggest(name, dict.fromkeys(names))}", "view")
