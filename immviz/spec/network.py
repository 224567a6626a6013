"""The keys of the graph and tree compounds."""

from typing import Annotated, Literal

from pydantic import Field

from immviz.spec.base import Model, Scalar, Share, Text, written_as
from immviz.spec.field_test import FieldTest
from immviz.spec.source import Data

GRAPH_LAYOUTS = ("force", "mds", "given", "matrix")
TREE_LAYOUTS = ("treemap", "icicle", "sunburst", "tidy", "radial")
_EDGE_KEYS = ("edges", "source", "target", "weight", "direction", "edge_width", "edge_opacity", "show_edges")
_SHARED_KEYS = ("layout", "id", "label", "only", *_EDGE_KEYS)
GRAPH_KEYS = (*_SHARED_KEYS, "dimensions", "features", "alpha", "seed", "bundle", "cluster", "collapse", "order")
TREE_KEYS = (*_SHARED_KEYS, "parent", "path", "separator", "value", "padding", "tiling", "extrude", "root", "levels")
_Clusters = Annotated[
    list[Scalar] | None, written_as(list[Scalar] | Literal["all"], lambda given: None if given == "all" else given)
]


class NetworkKeys(Model):
    layout: Literal["force", "mds", "given", "matrix", "treemap", "icicle", "sunburst", "tidy", "radial"] | None = None
    """A graph's is `force`, or `given` if x and y are encoded; `mds` mixes features and structure, and `matrix` is
    an adjacency matrix. A tree's is `treemap`."""
    id: Text | None = None
    """The column that identifies a node; by default the one called `id`."""
    label: Text | None = None
    """The column that names nodes, where there is room; by default `name`, or the id. Null shows no names."""
    only: Annotated[list[FieldTest], Field(max_length=200)] = Field(default_factory=list)
    """Lays out only the nodes that pass these tests and, in a tree, their ancestors."""
    edges: Data | None = None
    """A table of edges. A graph without one takes those of its file, or reads its own table as an edge list."""
    source: Text = "source"
    """The edges' column of first ends."""
    target: Text = "target"
    """Their column of second ends."""
    weight: Text | None = None
    """Their column of weights, which pull harder and are drawn wider."""
    direction: Literal["none", "curve", "arrow"] | None = None
    """How an edge shows its direction. A curve bends most near its source. By default, a curve over a tree or if
    the file says that the graph is directed."""
    edge_width: Annotated[float, Field(gt=0, le=100)] = 1.0
    """In pixels."""
    edge_opacity: Share | None = None
    """By default, the more edges the fainter."""
    show_edges: Literal["all", "chosen"] = "all"
    """`chosen` shows only those of the selected or hovered nodes."""
    features: Annotated[list[Text], Field(min_length=1, max_length=1000)] | None = None
    """The nodes' columns of numbers that `mds` compares. The largest of a node's becomes its `feature`."""
    alpha: Share = 0.5
    """The share of `mds`'s distance that comes from the features."""
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """Picks another layout."""
    bundle: Share = 0.0
    """How tightly edges are drawn together."""
    cluster: Text | None = None
    """The column that groups nodes; by default, `cluster` is found from the edges."""
    collapse: _Clusters = Field(default_factory=list)
    """The clusters that are each drawn as one node, or `all`."""
    order: Literal["clusters", "degree", "spectral", "table"] = "clusters"
    """The order of a matrix's rows and columns."""
    parent: Text | None = None
    """The column that holds the id of a tree node's parent, or nothing for a root; by default `parent`."""
    path: Annotated[list[Text], Field(min_length=1, max_length=100)] | Text | None = None
    """In place of `id` and `parent`: a column of paths such as `a/b/c`, or a column for each level."""
    separator: Annotated[str, Field(min_length=1, max_length=10)] = "/"
    """What stands between the parts of a path."""
    value: Text | None = None
    """The column whose sums give the areas; by default each leaf counts 1."""
    padding: Annotated[float, Field(ge=0, le=0.2)] = 0.006
    """The gap inside each parent of a treemap, as a share of the frame's height."""
    tiling: Literal["squarified", "slice-dice"] = "squarified"
    """How a treemap divides a parent."""
    extrude: Text | None = None
    """The column that gives a treemap's leaves their depth."""
    root: Scalar | None = None
    """The id or the path of the node to drill into."""
    levels: Annotated[int, Field(ge=1)] | None = None
    """How many levels below the root are drawn."""
