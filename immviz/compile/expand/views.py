"""Expands a view into its cells, each with plain layers and their tables."""

from dataclasses import dataclass
from typing import Any

from immviz.compile.expand.requests import ViewRequest
from immviz.compile.expand.tables import Owners, Tables
from immviz.compounds import COMPOUNDS
from immviz.compounds.base import Expansion, Part
from immviz.data.table import Table
from immviz.problems import KeyPath, Problem, refuse, under, warning
from immviz.spec.encoding import Encoding
from immviz.spec.transform import Transform
from immviz.spec.view import Geometry, Layer, View


@dataclass(frozen=True, eq=False)
class ExpandedLayer:
    """A layer of one cell, with all that it inherits from its view and its compound."""

    spec: Layer
    table: Table
    whole: Table
    """The table before it was cut into facets."""
    path: KeyPath
    view_path: KeyPath
    own_channels: frozenset[str]
    """The channels that the layer gives, and not its view."""

    def channel_path(self, name: str, within: KeyPath | None = None) -> KeyPath:
        return (*(self.path if name in self.own_channels else self.view_path), "encoding", *(within or (name,)))


@dataclass(frozen=True, eq=False)
class ExpandedView:
    """The output of the stage. It has a cell for each part of its expansion."""

    request: ViewRequest
    expansion: Expansion
    cells: tuple[tuple[ExpandedLayer, ...], ...]


def expand_view(tables: Tables, request: ViewRequest, problems: list[Problem]) -> ExpandedView | None:
    """Returns None if a fault elsewhere in the spec leaves the view without a table."""
    path, view = request.path, request.spec
    above: Owners = [((), tables.spec), (path, view)] if path else [((), view)]
    chains = [[*above, ((*path, "layers", i), layer)] for i, layer in enumerate(view.layers or ())] or [list(above)]
    wholes = [table for table in map(tables.open, chains) if table]
    if len(wholes) < len(chains):
        return None
    expansion = Expansion((Part(),))
    if view.compound:
        with under(*path, "compound"):
            expansion = COMPOUNDS[view.compound.type](view.compound, view, wholes[0], tables.other)
        problems += (warning(text, *path, "compound") for text in expansion.warnings)
    cells = []
    for part in expansion.parts:
        if part.table:
            cells.append(_node_layers(request, part, part.table))
        else:
            sources = list(zip(chains, wholes, strict=True))[: 1 if part.geometry else None]
            cells.append(tuple(_layer(request, part, chain, whole, tables) for chain, whole in sources))
    return ExpandedView(request, expansion, tuple(cells))


def _layer(request: ViewRequest, part: Part, chain: Owners, whole: Table, tables: Tables) -> ExpandedLayer:
    # A layer whose own table lacks the facet's field is drawn whole in every facet.
    tests = [test for test in part.filters if whole.find(test["field"])]
    steps = [((*request.path, "compound"), Transform.model_validate({"filter": test})) for test in tests]
    table = (tables.open(chain, steps) if steps else None) or whole
    path, layer = chain[-1]
    own = frozenset(layer.encoding.model_fields_set)
    return ExpandedLayer(_merged(request.spec, layer, part, whole), table, whole, path, request.path, own)


def _node_layers(request: ViewRequest, part: Part, table: Table) -> tuple[ExpandedLayer, ...]:
    """Returns the layers of a graph or a tree, which has a table of its own whose rows must stay as they are."""
    path, view = request.path, request.spec
    for _, within, channel in view.encoding.channels():
        if channel.aggregate:
            raise refuse(
                "a node is one row, so nothing can be aggregated. Remove it.", *path, "encoding", *within, "aggregate"
            )
    layers = [_merged(view, view, part, table)]
    for layer in map(Layer.model_validate, part.layers):
        layers.append(
            layer.model_copy(update={"encoding": layer.encoding.model_copy(update={"url": view.encoding.url})})
        )
    own = frozenset(view.encoding.model_fields_set)
    return tuple(ExpandedLayer(layer, table, table, path, path, own) for layer in layers)


def _merged(view: View, layer: Layer, part: Part, whole: Table) -> Layer:
    """Returns a layer with the view's channels, overridden by the layer's, overridden by the compound's."""
    geometry = layer.geometry if layer.given("geometry") else view.geometry
    encoding = view.encoding
    if layer is not view or part.encoding or part.unlabelled or part.filters:
        plain: dict[str, Any] = {}
        for owner in (view, layer):
            plain |= owner.encoding.model_dump(by_alias=True, exclude_unset=True)
        plain |= {key: {"field": given} if isinstance(given, str) else given for key, given in part.encoding.items()}
        for axis in part.unlabelled:
            if plain.get(axis) and plain[axis].get("axis", {}) is not None:
                plain[axis] = plain[axis] | {"axis": plain[axis].get("axis", {}) | {"labels": False}}
        if part.filters:
            for channel in plain.values():
                _share_bins(channel, whole)
        encoding = Encoding.model_validate(plain)
    stands_up = view.frame.type == "geographic" or (view.frame.type == "cylindrical" and geometry.type != "line")
    if stands_up and encoding.z and geometry.orient is None:
        geometry = geometry.model_copy(update={"orient": "z"})
    return Layer(geometry=Geometry.model_validate(part.geometry) if part.geometry else geometry, encoding=encoding)


def _share_bins(channel: object, whole: Table) -> None:
    """Gives a binned channel the whole table's extent, so that facets cut their bins at the same places."""
    if isinstance(channel, dict) and channel.get("bin") not in (None, False, "binned") and whole.find(channel["field"]):
        column, given = whole.column(channel["field"]), {} if channel["bin"] is True else channel["bin"]
        if column.is_number and column.extent and not given.get("binned"):
            channel["bin"] = {"extent": list(column.extent)} | given
