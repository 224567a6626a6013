"""Pairs each mapping with what it was, so that marks can move from one to the other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from immviz.channels import ANIMATED_CHANNELS
from immviz.compile.bind.bound import BoundLayer, BoundView
from immviz.data.table import find_name
from immviz.scales.kinds import Binned, Continuous, Discrete
from immviz.scales.mapping import Mapping
from immviz.spec.animation import Transition


def check_transition(transition: Transition, views: Sequence[BoundView]) -> None:
    tables = [layer.table for view in views for layer in view.data_layers]
    if transition.by and tables and not any(table.find(transition.by) for table in tables):
        find_name(transition.by, tables[0].names, tables[0].label, "transition", "by")


def with_transition(view: BoundView, earlier: BoundView | None, transition: Transition) -> BoundView:
    """Returns the view with each changed mapping's `was` set. Cells are matched by place, or else by name."""
    if earlier is None or not transition.duration:
        return view
    by_name, cells = {cell.name: cell for cell in earlier.cells}, []
    for index, cell in enumerate(view.cells):
        old_cell = earlier.cells[index] if len(earlier.cells) == len(view.cells) else by_name.get(cell.name)
        was = dict(zip(cell.data_layers, old_cell.data_layers if old_cell else (), strict=False))
        layers = (_paired(layer, was[layer], transition) if layer in was else layer for layer in cell.layers)
        cells.append(replace(cell, layers=tuple(layers)))
    return replace(view, cells=tuple(cells))


def _paired(layer: BoundLayer, old: BoundLayer, transition: Transition) -> BoundLayer:
    same_rows = layer.table.root is old.table.root and layer.table.rows == old.table.rows
    if not (same_rows and layer.geometry is old.geometry and layer.options.size_unit == old.options.size_unit):
        return layer
    mappings, groups = dict(layer.mappings), _groups(layer, transition.by)
    for name in ANIMATED_CHANNELS:
        new, was = mappings.get(name), old.mappings.get(name)
        if name.endswith("offset") and (new or was):
            new, was = new or Mapping(name, 0), was or Mapping(name, 0)
        if new and was and not _is_same(new, was):
            mappings[name] = replace(new, was=replace(was, was=groups))
    return replace(layer, mappings=mappings)


def _groups(layer: BoundLayer, name: str | None) -> Mapping | None:
    """Returns each row's place in a staggered start, from 0 to 1."""
    if not name or not layer.table.find(name):
        return None
    column = layer.table.column(name)
    if column.type in ("quantitative", "temporal") and column.extent:
        return Mapping("order", 1, column, Continuous(column.extent), np.array([0.0, 1.0]))
    count = len(column.categories)
    return Mapping("order", 1, column, Discrete(column.categories, np.arange(count)), np.linspace(0, 1, count))


def _is_same(new: Mapping, was: Mapping) -> bool:
    new, was = new.drawn or new, was.drawn or was
    if new.column is None or was.column is None:
        return new.column is was.column and new.fallback == was.fallback
    if not (new.column is was.column or new.column.has_values_of(was.column)):
        return False
    a, b = new.scale, was.scale
    if isinstance(a, Discrete) and isinstance(b, Discrete):
        same_scale = np.array_equal(a.ranks, b.ranks)
    elif isinstance(a, Binned) and isinstance(b, Binned):
        same_scale = np.array_equal(a.thresholds, b.thresholds)
    else:
        same_scale = a == b
    return same_scale and new.clamp == was.clamp and np.array_equal(np.asarray(new.outputs), np.asarray(was.outputs))
