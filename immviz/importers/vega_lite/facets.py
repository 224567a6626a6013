"""Vega-Lite's row, column and facet → a facet compound."""

from dataclasses import replace

from immviz.importers.node import Native, Node
from immviz.importers.vega_lite.bins import binning
from immviz.importers.vega_lite.channels import name_nulls
from immviz.importers.vega_lite.definition import Definition
from immviz.importers.vega_lite.predicates import time_unit
from immviz.importers.vega_lite.scope import Scope

# The order of the cells is a matter of layout, since each has its heading.
_COSMETIC = ("header", "title", "sort", "spacing", "align", "center", "bounds")


def read_facets(facets: dict[str, Node], chart: Node, scope: Scope) -> tuple[Native, Scope]:
    compound: Native = {"type": "facet"}
    names = []
    for channel, node in facets.items():
        keys = node.only(("field", "type", "bin", "timeUnit", "columns"), _COSMETIC)
        names.append(_column(Definition(channel, node, keys), scope))
        compound["row" if channel == "row" else "column"] = node["field"].becomes(names[-1])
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


def _column(definition: Definition, scope: Scope) -> str:
    name = scope.field_name(definition["field"])
    cuts: Native = {"bin": binning(definition["bin"])} if definition.is_binned else {}
    if definition["bin"].value is True:
        cuts["bin"] = {"maxbins": 6}
    if definition["timeUnit"].value:
        cuts["timeUnit"] = time_unit(definition["timeUnit"])[1]
    named = dict(cuts)
    name_nulls(named, definition, scope)
    if "field" in named:
        return str(named["field"])
    for key, cut in cuts.items():
        source, name = name, scope.rows.fresh(name)
        scope.rows.add(definition.node, {key: cut, "field": source, "as": name})
    return name
