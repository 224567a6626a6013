"""Graphs and trees, from files, folders and NetworkX."""

import datetime
import gzip
import json
import os
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import immviz
from immviz.analysis.default_view import default_view
from immviz.compile.pipeline import open_document
from immviz.data import sources
from immviz.data.describe import notes
from immviz.data.formats import folder
from immviz.data.sources import Sources, file_stamp
from immviz.problems import InputError
from immviz.spec.given_file import is_spec_file
from immviz.spec.source import Data

KINDS = (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph)
TREE = {"name": "a", "children": [{"name": "b", "children": [{"name": "c", "size": 2}]}, {"name": "d", "size": 3}]}
TREE_VIEW = {"type": "tree", "id": "id", "parent": "parent", "value": "size"}


def opened(path, **format):
    return Sources().open(Data.model_validate({"url": path.name, "format": format}), path.parent)


@pytest.fixture
def read(tmp_path):
    def read(content, **format):
        (tmp_path / "file").write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
        return opened(tmp_path / "file", **format)

    return read


def rows(table, *names):
    return list(zip(*(table.column(name).series for name in names or table.names), strict=True))


def held(graph):
    draft = immviz.Scene(graph)._draft
    return draft.sources().open(Data.model_validate(draft.value["data"]), draft.path.parent)


def sample(kind):
    graph = kind()
    for index, name in enumerate(["NA", " é<&> ", "007", "2020-01-01", "alone"]):
        graph.add_node(name, rank=index, even=index % 2 == 0)
    graph.add_weighted_edges_from(
        [("NA", "007", 1), ("NA", "007", 2.5), ("2020-01-01", " é<&> ", 3), ("007", "007", 4)]
    )
    return graph


def assert_same(table, graph):
    assert rows(table, "id", "rank", "even") == [(node, *own.values()) for node, own in graph.nodes(data=True)]
    assert rows(table.edges, "source", "target", "weight") == list(graph.edges(data="weight"))
    assert table.is_directed == graph.is_directed()
    assert default_view(table) == {"compound": {"type": "graph", "weight": "weight"}}
    assert not list(notes(table))


@pytest.mark.parametrize("kind", KINDS)
def test_what_networkx_writes_is_read_back(kind, read, tmp_path):
    graph = sample(kind)
    for key in ("links", "edges"):
        assert_same(read(nx.node_link_data(graph, edges=key)), graph)
    for encoding in ("utf-8", "utf-16", "iso-8859-1"):
        nx.write_graphml_xml(graph, tmp_path / "g", encoding)
        assert_same(opened(tmp_path / "g"), graph)
    (tmp_path / "g").write_text((tmp_path / "g").read_text("iso-8859-1"), "utf-16")
    (tmp_path / "z").write_bytes(gzip.compress((tmp_path / "g").read_bytes()))
    assert_same(opened(tmp_path / "z"), graph)


@pytest.mark.parametrize("kind", KINDS)
def test_a_networkx_graph_is_kept_in_memory_and_saved_with_its_edges(kind, tmp_path):
    assert_same(held(graph := sample(kind)), graph)
    immviz.Scene(graph, x="rank").save(tmp_path / "spec.json")
    assert_same(opened(tmp_path / "spec.table.parquet"), graph)


def test_networkx_nodes_and_attributes_may_be_anything():
    graph, day = nx.grid_2d_graph(1, 2), datetime.date(2020, 1, 2)
    graph.add_node((0, 0), id="own", pos=np.array([1.0, 2.0]), day=day, mixed=np.int64(1), odd={3})
    graph.add_node((0, 1), pos=(3, 4), mixed="x")
    table = held(graph)
    assert rows(table, "id", "id_2", "pos.1", "mixed", "odd") == [
        ("(0, 0)", "own", 2, "1", "{3}"),
        ("(0, 1)", None, 4, "x", None),
    ]
    assert table.column("day").type == "temporal"
    assert rows(table.edges) == [("(0, 0)", "(0, 1)")]
    assert [(t.rows, t.edges.rows) for t in map(held, (nx.Graph(), nx.empty_graph(2)))] == [(0, 0), (2, 0)]
    with pytest.raises(InputError, match="two nodes with the id"):
        held(nx.Graph([(1, "1")]))


def test_ends_may_be_indices_or_names(read):
    def ends(key, source, target):
        table = read({"nodes": [{key: "a"}, {key: "b"}], "links": [{"source": source, "target": target}]})
        return rows(table.edges), len(list(notes(table)))

    assert ends("name", 1, 0) == ([(1, 0)], 0)
    assert ends("name", "b", "a") == ends("id", {"id": "b"}, {"id": "a"}) == ([("b", "a")], 0)
    assert ends("id", 1, 0) == ([("b", "a")], 1)


def graphml(body, keys=""):
    return f'<graphml>{keys}\n<graph edgedefault="undirected">\n{body}</graph></graphml>'


def test_graphml_has_defaults_namespaces_and_groups(read):
    table = read("""<!-- by hand --><g:graphml xmlns:g="http://graphml.graphdrawing.org/xmlns" xmlns:y="y">
        <g:key id="k" attr.name="n" attr.type="int"><g:default>7</g:default></g:key><g:key id="art" for="node"/>
        <g:graph edgedefault="undirected"><g:edge source="a" target="b" directed="true"/><g:edge source="b" target="a"/>
        <g:node id="a"><g:graph><g:node id="b"><g:data key="art"><y:node> <y:L>B</y:L></y:node></g:data></g:node>
        </g:graph><g:data key="k">1</g:data></g:node></g:graph></g:graphml>""")
    assert rows(table, "id", "n", "art", "parent") == [("a", 1, None, None), ("b", 7, "B", "a")]
    assert rows(table.edges) == [("a", "b", 7, True), ("b", "a", 7, False)]
    assert len(list(notes(table))) == 2


def chain(levels):
    return '{"n": 1, "children": [' * (levels - 1) + "{}" + "]}" * (levels - 1)


@pytest.mark.parametrize(
    ("content", "kind", "message"),
    [
        ({"nodes": [1, 1], "links": []}, "node-link", r"id 1, at nodes\[0\] and nodes\[1\]"),
        ({"nodes": [{"id": 1}, {}], "links": []}, "node-link", r'no "id" for the node at nodes\[1\]'),
        ({"nodes": [{}], "edges": [{"source": 0, "target": -1}]}, None, r"edges\[0\] whose target -1 is no node"),
        ({"nodes": [{}], "links": [{"from": 0}]}, None, r'no "source" for the edge at links\[0\]'),
        ({"nodes": [{}], "links": [{}], "edges": [{}]}, None, "both"),
        ([], "node-link", "is not an object with"),
        ({"children": [{}, {"children": [3]}]}, "nested", r"3 at children\[1\].children\[0\]"),
        ([{"children": 3}], "nested", r'"children" at \[0\]'),
        pytest.param(chain(401), None, "over 400 levels", id="deep"),
        pytest.param(chain(50_000), "nested", "over 400 levels", id="very deep"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', None, "a DTD at line 1"),
        (graphml('<node id="a">'), None, "not valid XML at line 3"),
        (graphml('<edge source="a" target="a"/>'), None, 'line 3 whose source "a" is no node'),
        (graphml('<node id="a"><data key="k"/></node>'), None, 'unknown key "k" at line 3'),
        (graphml('<node><data key="k">x</data></node>', '<key id="k" attr.type="int"/>'), None, '"x" for the int'),
        (graphml("<hyperedge/>"), None, "hyperedge"),
        (graphml("</graph><graph>"), None, "a second <graph>"),
        ("<gexf/>", "graphml", "starts with <graphml>"),
        ("a,b", "folder", "is not a folder"),
    ],
)
def test_bad_input_is_refused_by_place(content, kind, message, read):
    with pytest.raises(InputError, match=message):
        read(content, type=kind)


def test_nested_json_is_numbered_in_the_files_order(read):
    table = read(TREE)
    assert rows(table) == [(0, None, "a", None), (1, 0, "b", None), (2, 1, "c", 2), (3, 0, "d", 3)]
    assert default_view(table) == {"compound": TREE_VIEW}
    assert read([TREE] * 12_000).rows == 48_000
    assert read(chain(400)).rows == 400
    own = read([{"id": "x", "parent": "y", "children": [{}]}], type="nested")
    assert own.names == ["id", "parent", "id_2", "parent_2"]
    assert "value" not in default_view(own)["compound"]
    written = read(nx.tree_data(nx.balanced_tree(2, 2, nx.DiGraph), 0))
    assert rows(written, "id_2", "parent") == [(0, None), (1, 0), (3, 1), (4, 1), (2, 0), (5, 4), (6, 4)]


def test_json_that_is_a_useful_table_stays_one(read):
    graph = {"nodes": [{"id": 1}], "links": [{"source": 1, "target": 1}]}
    for table in (
        read([{"name": "Ann", "age": 40, "children": [{"name": "Bo"}]}]),
        read({"children": [{"name": "Bo", "age": 4}]}),
        read(graph | {"links": []}),
        read(graph, property="nodes"),
    ):
        assert (table.rows, table.edges, table.reader.is_tree) == (1, None, False)


def test_a_nodes_attributes_do_not_make_the_file_a_spec(tmp_path):
    (tmp_path / "g.json").write_text('{"nodes": [{"id": 1, "data": {"mark": 1}}], "links": []}')
    assert not is_spec_file(tmp_path / "g.json")


@pytest.fixture
def disk(tmp_path):
    (tmp_path / "top/sub").mkdir(parents=True)
    (tmp_path / "top/sub/a.TXT").write_text("abc")
    (tmp_path / "top/.hidden").write_text("a")
    return tmp_path / "top"


def test_a_folder_is_a_tree(disk):
    assert rows(opened(disk), "id", "parent", "path", "size", "kind") == [
        (0, None, "top", 0, "folder"),
        (1, 0, "top/.hidden", 1, "file"),
        (2, 0, "top/sub", 0, "folder"),
        (3, 2, "top/sub/a.TXT", 3, "txt"),
    ]
    assert opened(disk).column("modified").type == "temporal"
    assert open_document(disk, Sources()).value["compound"] == TREE_VIEW


@pytest.mark.skipif(os.name == "nt", reason="making links needs a privilege")
def test_links_are_not_followed(disk):
    (disk / "sub/up").symlink_to(disk)
    assert rows(opened(disk), "name", "kind")[4:] == [("up", "link")]


def test_a_folder_says_what_it_leaves_out(disk, monkeypatch):
    def scandir(path, real=os.scandir):
        if str(path).endswith("sub"):
            raise PermissionError(13, "Permission denied")
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    assert '1 entry that can\'t be read, such as "top/sub"' in next(notes(opened(disk, type="folder")))
    monkeypatch.setattr(folder, "MAX_ENTRIES", 2)
    with pytest.raises(InputError, match="over 2 files"):
        opened(disk, type="folder")


def test_polling_does_not_keep_walking_a_large_folder(disk, monkeypatch):
    clock, searches = SimpleNamespace(now=0.0), []

    def slow_search(path):
        searches.append(path)
        clock.now += 0.02
        return []

    monkeypatch.setattr(sources, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(sources, "files_at", slow_search)
    assert file_stamp(disk) == file_stamp(disk)
    assert len(searches) == 1
    clock.now += 60
    file_stamp(disk)
    assert len(searches) == 2
