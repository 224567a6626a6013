"""The graph parsers against NetworkX on random graphs, and on damaged files."""

import io
import json
from collections import Counter
from contextlib import suppress

import networkx as nx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from test_graph_formats import SAMPLES, read, rows

from immviz.analysis.suggest.networks import implied_graph_view, network_view
from immviz.problems import InputError

in_one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
TEXT = st.text(st.characters(min_codepoint=32, max_codepoint=0x2FFF, exclude_categories=["Cc"]), min_size=1, max_size=6)
NAMES = st.sampled_from(["1.1", "1.10", "01", "1", "NA", "node", "2020-01-01", "a b", "#", "%", "<&>", "]"]) | TEXT
NODE_LINK = {"nodes": [{"id": "a", "at": [1, 2]}, {"id": 2}], "links": [{"source": "a", "target": 2, "weight": 1}]}
DAMAGED = SAMPLES | {"node-link": json.dumps(NODE_LINK), "csv": ",a,b,c\na,0,1,2\nb,1,0,0\nc,2,0,0\n"}
INSERTS = [*'[]{}<>"\\&*:;=,-\n\0 ', "", "9" * 30, "1e999", "nan", "²", "id", "x", "label", "&#55296;", "&#0;", "[ ]"]


@st.composite
def graphs(draw, names):
    graph = draw(st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]))()
    for name in draw(st.lists(names, min_size=1, max_size=5, unique=True)):
        graph.add_node(name, x=draw(st.floats(-1e30, 1e30)))
    node = st.sampled_from(list(graph))
    graph.add_weighted_edges_from(draw(st.lists(st.tuples(node, node, st.floats(0, 1e30)), min_size=1, max_size=8)))
    return graph


def write_dot(graph, stream):
    """NetworkX needs Graphviz for this."""

    def name(node):
        return '"' + node.replace('"', '\\"') + '"'

    kind, operator = ("digraph", "->") if graph.is_directed() else ("graph", "--")
    lines = [f'{name(node)} [pos="{x},0"]' for node, x in graph.nodes(data="x")]
    lines += [f'{name(a)}{operator}{name(b)} [weight="{weight:f}"]' for a, b, weight in graph.edges(data="weight")]
    stream.write(f"{kind} {{\n{';'.join(lines)}}}".encode())


def is_plain_in_pajek(name):
    """NetworkX escapes nothing there, and quotes only for a space."""
    return not set(name) & set('"\\[&') and (" " in name or name.split() == [name])


@pytest.mark.parametrize(
    ("write", "key", "names"),
    [
        (nx.write_gml, "label", NAMES),
        (nx.write_gexf, "id", NAMES),
        (nx.write_graphml_xml, "id", NAMES),
        (nx.write_pajek, "label", NAMES.filter(is_plain_in_pajek)),
        (write_dot, "id", NAMES.filter(lambda name: "\\" not in name)),
    ],
    ids=["gml", "gexf", "graphml", "pajek", "dot"],
)
@settings(in_one_folder, max_examples=settings().max_examples // 3)
@given(data=st.data())
def test_a_graph_is_read_back(write, key, names, data):
    graph, stream = data.draw(graphs(names)), io.BytesIO()
    if write is write_dot:  # whose weights have six decimals
        for *_, own in graph.edges(data=True):
            own["weight"] = float(f"{min(own['weight'], 1e6):f}")
    write(graph, stream)
    table = read(stream.getvalue())
    assert rows(table, key, "x") == list(graph.nodes(data="x"))
    names = dict(rows(table, "id", key))
    found = [(names[a], names[b], weight) for a, b, weight in rows(table.edges, "source", "target", "weight")]
    assert Counter(found) == Counter(graph.edges(data="weight"))
    assert table.is_directed == graph.is_directed()


@pytest.mark.parametrize("kind", DAMAGED)
@in_one_folder
@given(random=st.randoms(use_true_random=True))
def test_a_damaged_file_is_read_or_refused(kind, random):
    content = DAMAGED[kind].encode()
    for _ in range(random.randint(1, 3)):
        at, other = (random.randint(0, len(content)) for _ in range(2))
        insert = random.choice([random.choice(INSERTS).encode(), random.randbytes(1), content[other : other + 40]])
        content = content[:at] + insert + content[at + random.choice([0, 0, 1, 3, 12, 60]) :]
    with suppress(InputError):
        table = read(content, type=random.choice([kind, None]))
        table.columns()
        if table.edges:
            table.edges.columns()
            ids = set(table.column("id").series)
            assert len(ids) == table.rows and all({*ends} <= ids for ends in rows(table.edges, "source", "target"))
        network_view(table) or implied_graph_view(table)
