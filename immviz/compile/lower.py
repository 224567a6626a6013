"""Turns the transforms that channels ask for into ordinary steps and plain fields."""

from immviz.data.sources import Sources
from immviz.data.table import Table
from immviz.problems import KeyPath
from immviz.spec.scene import Layer


def lower(layer: Layer, path: KeyPath, table: Table, sources: Sources) -> tuple[Layer, Table]:
    """`table` has been through the layer's own steps. Errors have whole paths, which start with `path`."""
    return layer, table
