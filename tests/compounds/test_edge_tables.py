"""Edge lists and adjacency matrices as graphs, and the keys that need numbers."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import immviz
from immviz.compile.pipeline import open_document, open_scene, validate
from immviz.data.sources import Sources
from support import write_spec

GRAPH = {"type": "graph"}
MEASURES = pd.DataFrame(np.random.default_rng(0).random((20, 4)), columns=[*"abcd"])


def compound_of(text, name="table.csv"):
    Path(name).write_text(text)
    return open_document(Path(name), Sources()).value.get("compound")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("source,target\na,b\nb,c\n", {}),
        ("source,target\n1.1,1.2\n1.2,1.10\n1.10,2.1\n", {}),
        ("source,target\nAnn,chess\nBo,chess\n", {}),
        ("Source;Target;Type;Weight\n1;2;Directed;2\n2;3;Directed;1\n", {"direction": "curve", "weight": "Weight"}),
        ("from,to\n1,2\n1,3\n1,4\n2,3\n", {"source": "from", "target": "to"}),
        ("FromNodeId\tToNodeId\n70\t5\n5\t900\n", {"source": "FromNodeId", "target": "ToNodeId"}),
        ("node_1,node_2,count\na,b,1\nb,c,-1\n", {"source": "node_1", "target": "node_2"}),
        (",a,b,c\na,1,1,0\nb,1,1,1\nc,0,1,1\n", {}),
        (",a,b\na,0,5\nb,3,0\n", {}),
        ("a,b,c\n0,2,0\n2,0,1\n0,1,0\n", {}),
    ],
)
def test_an_edge_list_or_a_matrix_opens_as_a_graph(text, keys):
    assert compound_of(text) == GRAPH | keys
    assert not [problem for problem in validate(Path("table.csv")) if problem.severity == "error"]


@pytest.mark.parametrize(
    "text",
    [
        "from,to,price\n2020-01-01,2020-02-01,3\n2020-02-01,2020-03-01,4\n",
        "from,to,people\n0,10,5\n10,20,7\n20,30,4\n",
        "from,to,grade\n0,1,0.5\n1,2,0.7\n2,3,0.4\n",
        "source,target\n20.5,21\n19.25,22\n18,21.5\n",
        "source,age,target\nweb,31,0\nshop,45,1\nweb,22,1\n",
        "source,target\nyes,oui\nno,non\n",
        "source,target\na,b\nb,\n",
        "origin,dest,delay,distance\nA,B,3,100\nB,A,5,100\n",
        "x,y,z\n0,0,0\n1,0,0\n0,1,0\n",
        MEASURES.corr().to_csv(),
        MEASURES.corr().abs().to_csv(),
        (1 - MEASURES.corr()).to_csv(),
        ",cat,dog,fox\ncat,9,1,0\ndog,2,8,0\nfox,0,0,7\n",
        "shop,a,b\nc,0,1\nd,1,0\n",
    ],
)
def test_an_ordinary_table_stays_one(text):
    assert compound_of(text) is None


def test_a_frame_or_a_headerless_file_of_edges_opens_as_a_graph():
    frame = nx.to_pandas_edgelist(nx.star_graph(4))
    assert immviz.Scene(frame)._draft.document().value["compound"] == GRAPH
    assert "compound" not in immviz.Scene(frame, filters=[{"field": "target", "range": [1, 2]}])._draft.document().value
    assert compound_of("5 7\n7 9\n9 5\n", "ring.edges") == GRAPH | {"source": "column1", "target": "column2"}


def drawn_pairs(**spec):
    """The cells of the graph's matrix layout, which has both of an undirected edge's."""
    spec["compound"] = GRAPH | {"layout": "matrix"} | spec.get("compound", {})
    table = open_scene(write_spec(**spec)).info.views[0].layers[0].table
    return set(zip(*(table.column(name).series for name in ("from node", "to node", "edge weight")), strict=True))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize(
    "names", [("source", "NA", "target", "b c"), (0, 1, 2, 3), (7, 8, 9, 12), ("1.1", "1.10", "2", "3")]
)
def test_a_matrix_has_the_edges_that_networkx_put_in_it(kind, names):
    graph = kind()
    graph.add_nodes_from(names)
    graph.add_weighted_edges_from(
        [(names[a], names[b], weight) for a, b, weight in ((0, 1, 2), (2, 1, 0.5), (2, 2, 3))]
    )
    expected = {(str(a), str(b), weight) for a, b, weight in graph.to_directed().edges(data="weight")}
    matrix = nx.to_pandas_adjacency(graph)
    matrix.to_csv("matrix.csv")
    assert drawn_pairs(data="matrix.csv") == expected
    assert drawn_pairs(table={"id": names}, compound={"edges": "matrix.csv"}) == expected


def test_a_matrix_may_have_its_rows_in_another_order_or_one_triangle_blank():
    Path("shuffled.csv").write_text(",a,b,c\nC,0,0,0\na,0,4,0\nb,0,0,5\n")
    assert drawn_pairs(data="shuffled.csv") == {("a", "b", 4), ("b", "c", 5)}
    Path("half.csv").write_text(",a,b,c\na,,,\nb,4,,\nc,0,5,\n")
    assert drawn_pairs(data="half.csv") == {("a", "b", 4), ("b", "a", 4), ("b", "c", 5), ("c", "b", 5)}


def test_three_weighted_edges_are_no_matrix():
    spec = write_spec({"a": [1, 2, 3], "b": [2, 3, 1], "w": [5, 6, 7]}, compound=GRAPH)
    assert 'no column "source"' in validate(spec)[0].message


@pytest.mark.parametrize("values", [["x", "y", "z"], [None] * 3])
@pytest.mark.parametrize(
    ("compound", "key"),
    [
        ({"type": "tree", "extrude": "odd"}, ("extrude",)),
        ({"type": "tree", "value": "odd"}, ("value",)),
        ({"type": "tree", "edges": "table.parquet", "weight": "odd"}, ("weight",)),
        ({"type": "graph", "weight": "odd"}, ("weight",)),
        ({"type": "graph", "edges": "table.parquet", "features": ["id", "odd"]}, ("features", 1)),
    ],
)
def test_a_key_that_needs_numbers_says_so(compound, key, values):
    table = {"id": [1, 2, 3], "parent": [None, 1, 1], "source": [1, 2, 3], "target": [2, 3, 1], "odd": values}
    (problem,) = validate(write_spec(table, compound=compound))
    assert problem.path == ("compound", *key) and '"odd"' in problem.message and "number" in problem.message
