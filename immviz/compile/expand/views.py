"""A view → its cells, each with plain layers and their tables."""

from dataclasses import dataclass, replace
from typing import Any

from immviz.compile.expand.tables import Owners, Tables
from immviz.compile.lower.layers import lower
from immviz.compounds import COMPOUNDS
from immviz.compounds.base import Expansion, Part
from immviz.data.table import Table
from immviz.problems import InputError, KeyPath, Problem, refuse, under, warning
from immviz.spec.encoding import Channel, Encoding
from immviz.spec.scene import Spec
from immviz.spec.transform import Transform
from immviz.spec.view import Geometry, Layer, View


@dataclass(frozen=True, eq=False)
class PlainLayer:
    spec: Layer
    table: Table
    path: KeyPath
    view_path: KeyPath
    own_channels: frozenset[str]
    asked: Encoding
    """The channels before their bins and aggregates became steps."""
    whole: Table
    """The table before those, and before it was cut into facets."""

    def channel_path(self, name: str, within: KeyPath) -> KeyPath:
        return (*(self.path if name in self.own_channels else self.view_path), "encoding", *within)


def expand(
    spec: Spec, path: KeyPath, view: View, tables: Tables, problems: list[Problem]
) -> tuple[Expansion, list[list[PlainLayer]]] | None:
    above: Owners = [((), spec), (path, view)] if path else [((), view)]
    chains = [[*above, ((*path, "layers", i), layer)] for i, layer in enumerate(view.layers or ())] or [list(above)]
    wholes = [tables.open(chain) for chain in chains]
    if wholes[0] is None or None in wholes:
        return None
    expansion = Expansion([Part()])
    if view.compound:
        with under(*path, "compound"):
            expansion = COMPOUNDS[view.compound.type](view.compound, view, wholes[0], tables.other)
        problems += (warning(text, *path, "compound") for text in expansion.warnings)
    cells = []
    for part in expansion.parts:
        layers = []
        if part.table:
            try:
                cells.append(_layers_of(part, part.table, path, view, tables))
            except InputError as error:
                problems += (replace(p, path=p.path or path) for p in error.problems)
                return None
            continue
        for chain, whole in list(zip(chains, wholes, strict=True))[: 1 if part.geometry else None]:
            assert whole is not None
            # A layer whose own table lacks the facet's field is drawn whole in every facet.
            tests = [test for test in part.filters if whole.find(test["field"])]
            steps = [((*path, "compound"), Transform.model_validate({"filter": test})) for test in tests]
            table = (tables.open(chain, steps) if steps else None) or whole
            layer_path, layer = chain[-1]
            merged = _merged(view, layer, part, whole)
            try:
                lowered, table = lower(merged, layer_path, table, tables.sources)
                if steps and not part.scales:
                    lowered = _in_common_order(lowered, merged, layer_path, whole, tables)
            except InputError as error:
                problems += (replace(p, path=p.path or layer_path) for p in error.problems)
                return None
            own = frozenset(layer.encoding.model_fields_set)
            layers.append(PlainLayer(lowered, table, layer_path, path, own, merged.encoding, whole))
        cells.append(layers)
    return expansion, cells


def _layers_of(part: Part, table: Table, path: KeyPath, view: View, tables: Tables) -> list[PlainLayer]:
    """For a part with a table of its own, whose rows must stay as they are."""
    for _, within, channel in view.encoding.channels():
        if channel.aggregate:
            raise refuse(
                "a node is one row, so nothing can be aggregated. Remove it.", *path, "encoding", *within, "aggregate"
            )
    asked = _merged(view, view, part, table)
    lowered, own = (
        lower(asked, path, table, tables.sources)
        if not part.geometry or part.geometry.get("type") != "bar"
        else (asked, table)
    )
    more = [Layer.model_validate(layer) for layer in part.more]
    more = [
        layer.model_copy(update={"encoding": layer.encoding.model_copy(update={"url": view.encoding.url})})
        for layer in more
    ]
    given = frozenset(view.encoding.model_fields_set)
    return [
        PlainLayer(layer, own, path, path, given, layer.encoding if layer is not lowered else asked.encoding, table)
        for layer in (lowered, *more)
    ]


def _in_common_order(lowered: Layer, merged: Layer, path: KeyPath, whole: Table, tables: Tables) -> Layer:
    """Facets that share a scale sort its categories by the whole table, and not by their own rows."""
    names = [name for name, _, channel in merged.encoding.channels() if channel.given("sort") and name != "order"]
    if not names:
        return lowered
    overall, changes = lower(merged, path, whole, tables.sources)[0].encoding, {}
    for name in names:
        own, common = getattr(lowered.encoding, name), getattr(overall, name)
        if isinstance(own, Channel) and isinstance(common, Channel) and own.type in ("nominal", "ordinal"):
            changes[name] = own.model_copy(update={"scale": common.scale})
    return lowered.model_copy(update={"encoding": lowered.encoding.model_copy(update=changes)})


def _merged(view: View, layer: Layer, part: Part, whole: Table) -> Layer:
    """The view's channels, under the layer's, under the compound's."""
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
        for channel in plain.values() if part.filters else ():
            _share_bins(channel, whole)
        encoding = Encoding.model_validate(plain)
    stands_up = view.frame.type == "geographic" or (view.frame.type == "cylindrical" and geometry.type != "line")
    if stands_up and encoding.z and geometry.orient is None:
        geometry = geometry.model_copy(update={"orient": "z"})
    return Layer(geometry=Geometry.model_validate(part.geometry) if part.geometry else geometry, encoding=encoding)


def _share_bins(channel: object, whole: Table) -> None:
    """Facets cut their bins at the same places."""
    if isinstance(channel, dict) and channel.get("bin") not in (None, False, "binned") and whole.find(channel["field"]):
        column, given = whole.column(channel["field"]), {} if channel["bin"] is True else channel["bin"]
        if column.is_number and column.extent and not given.get("binned"):
            channel["bin"] = {"extent": list(column.extent)} | given
