"""Compound views, such as facets and graphs. Each only expands a view into simple ones."""

from immviz.compounds.base import Expander
from immviz.compounds.facet import expand_facet
from immviz.compounds.graph import expand_graph
from immviz.compounds.splom import expand_grid, expand_parallel, expand_splom
from immviz.compounds.tree import expand_tree

COMPOUNDS: dict[str, Expander] = {
    "splom": expand_splom,
    "parallel": expand_parallel,
    "facet": expand_facet,
    "grid": expand_grid,
    "graph": expand_graph,
    "tree": expand_tree,
}
