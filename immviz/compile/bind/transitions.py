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


def pair_with_earlier(views: Sequence[BoundView], earlier: Sequence[BoundView], transition: Transition) -> None:
    """Layers are matched by their view's name, their cell's name or else its place, and their order."""
    if transition.by:
        tables = [layer.table for view in views for layer in view.data_layers]
        if tables and not any(table.find(transition.by) for table in tables):
            find_name(transition.by, tables[0].names, tables[0].label, "transition", "by")
    by_name = {view.name: view for view in earlier}
    for view in views if transition.duration else ():
        before = by_name[view.name].cells if view.name in by_name else []
        if len(before) != len(view.cells):
            named = {cell.name: cell for cell in before}
            pairs = [(cell, named[cell.name]) for cell in view.cells if cell.name in named]
        else:
            pairs = list(zip(view.cells, before, strict=True))
        for cell, old_cell in pairs:
            old_layers = (layer for layer in old_cell.layers if layer.is_data)
            for layer, old in zip((layer for layer in cell.layers if layer.is_data), old_layers, strict=False):
                if _has_same_marks(layer, old):
                    _pair(layer, old, transition)


def _has_same_marks(layer: BoundLayer, old: BoundLayer) -> bool:
    same_rows = layer.table.root is old.table.root and layer.table.rows == old.table.rows
    return same_rows and layer.geometry is old.geometry and layer.options.size_unit == old.options.size_unit


def _pair(layer: BoundLayer, old: BoundLayer, transition: Transition) -> None:
    groups = _groups(layer, transition.by)
    for name in ANIMATED_CHANNELS:
        new, was = layer.mappings.get(name), old.mappings.get(name)
        if name.endswith("offset") and (new or was):
            new, was = new or Mapping(name, 0), was or Mapping(name, 0)
        if new and was and not _is_same(new, was):
            layer.mappings[name] = replace(new, was=replace(was, was=groups))


def _groups(layer: BoundLayer, name: str | None) -> Mapping | None:
    """Each row's place in the order of setting off, from 0 to 1."""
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
        same_scale = np.array_equal(a.cuts, b.cuts)
    else:
        same_scale = a == b
    return same_scale and new.clamp == was.clamp and np.array_equal(np.asarray(new.outputs), np.asarray(was.outputs))
