"""Translates Vega-Lite's `row`, `column` and `facet` into a facet compound."""

from dataclasses import replace

from immviz.importers.node import Native, Node
from immviz.importers.vega_lite.bins import binning
from immviz.importers.vega_lite.channels import add_null_category
from immviz.importers.vega_lite.definition import ChannelDef
from immviz.importers.vega_lite.predicates import time_unit
from immviz.importers.vega_lite.scope import Scope

# The order of the cells is a matter of layout, since each has its heading.
_COSMETIC = ("header", "title", "sort", "spacing", "align", "center", "bounds")


def read_facets(facets: dict[str, Node], chart: Node, scope: Scope) -> tuple[Native, Scope]:
    """The facet compound, and the scope for the chart inside it."""
    compound: Native = {"type": "facet"}
    names = []
    for channel, node in facets.items():
        keys = node.only(("field", "type", "bin", "timeUnit", "columns"), _COSMETIC)
        names.append(_column(ChannelDef(channel, node, keys), scope))
        compound["row" if channel == "row" else "column"] = node["field"].with_value(names[-1])
        if channel == "facet" and (wrap := keys.get("columns") or chart["columns"]).value:
            compound["wrap"] = wrap
    free = {name: node for name, node in chart["resolve"]["scale"].children().items() if node.value == "independent"}
    for name, node in free.items():
        if name not in ("x", "y", "z"):
            raise node.unsupported(f"an independent {name} scale for each facet")
        if not {"x", "y"} <= set(free):
            node.warn("facets share all their position scales or none, so each cell has its own x and y.")
        compound["scales"] = "free"
    return compound, replace(scope, facets=tuple(names))


def _column(definition: ChannelDef, scope: Scope) -> str:
    """The column to facet by, after adding the steps for its bins, time unit and nulls."""
    name = scope.field_name(definition["field"])
    groupings: Native = {"bin": binning(definition["bin"])} if definition.is_binned else {}
    if definition["bin"].value is True:
        groupings["bin"] = {"maxbins": 6}
    if definition["timeUnit"].value:
        groupings["timeUnit"] = time_unit(definition["timeUnit"])[1]
    named = dict(groupings)
    add_null_category(named, definition, scope)
    if "field" in named:
        return str(named["field"])
    for key, grouping in groupings.items():
        source, name = name, scope.flow.new_name(name)
        scope.flow.add(definition.node, {key: grouping, "field": source, "as": name})
    return name
