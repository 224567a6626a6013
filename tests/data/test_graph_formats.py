"""GML, GEXF, Pajek, DOT, TreeML and GraphML, in the forms that their tools write."""

from pathlib import Path

import pytest

from immviz.analysis.default_view import default_view
from immviz.compile.pipeline import open_scene
from immviz.data.describe import notes
from immviz.data.sources import Sources
from immviz.problems import InputError
from immviz.spec.source import Data

YED_GML = """Creator "yFiles"
Version "2.22"
# A comment, with a "quote
graph
[
  hierarchic 1
  directed 1
  node [ id 1.1 label "Caf&#233; &amp; bar" graphics [ x 10.0 y 20.0 fill "#FFCC00" ] ]
  node [ id 1.10 label "two
lines" graphics [ x 110.0 y 70.0 ] tag "a" tag "b" ]
  edge [ source 1.1 target 1.10 value 2.5e0 graphics [ Line [ point [ x 1 y 2 ] point [ x 3 y 4 ] ] ] ]
  edge [ source 1.10 target 1.10 value 4 ]
]
"""
GEPHI_GEXF = """<?xml version='1.0' encoding='UTF-8'?>
<gexf xmlns="http://gexf.net/1.3" version="1.3" xmlns:viz="http://gexf.net/1.3/viz">
  <meta><creator>Gephi 0.10</creator></meta>
  <graph defaultedgetype="undirected" mode="dynamic">
    <attributes class="node"><attribute id="m" title="Class" type="int"><default>7</default></attribute></attributes>
    <nodes>
      <node id="01" label="One" start="2.5">
        <attvalues><attvalue for="m" value="1" end="3"/><attvalue for="m" value="2" start="3"/></attvalues>
        <viz:size value="10.0"/><viz:position x="-5" y="8.5"/><viz:color r="255" g="128" b="0"/>
        <nodes><node id="1" label="Inner"><viz:position x="5" y="0"/></node></nodes>
      </node>
    </nodes>
    <edges>
      <edge id="0" source="01" target="1" type="directed" weight="3.0"/>
      <edge id="1" source="1" target="1"><attvalues><attvalue for="weight" value="0.5"/></attvalues></edge>
    </edges>
  </graph>
</gexf>
"""
PAJEK = """% A project
*Network friends
*Vertices      4
   1 "Ann Lee"  0.1000 0.2000 0.5000 box ic Red
   2 Bo         0.9000 0.6000 0.5000 x_fact 2 [1-3,7-*]
   4 "1.10"
*Arcs :1 "asks"
   1   2  2.5 c Blue l "a b"
*Arcslist
2 3 4
*Edges
*Matrix
0 0 0 0
0 0 0 0
0 0 0 7
0 0 0 0
*Partition age.clu
*Vertices 4
1
1
2
2
"""
DOT = r"""/* A licence,
   of two lines */
# 1 "made by a preprocessor"
strict DiGraph "my graph" {
  rankdir=LR; node [shape=box, label="\N"]  // a default
  1.1 -> 1.10 -> "say \"hi\"" [weight=2][color=red];
  subgraph cluster_0 { label="Inner"; node [shape=oval]; edge [weight=5]; a:out:n -> b }
  1.1 -> {a; b}
  1.1 -> 1.10 [weight=3]
  é [label=<<b>Bold</b><br/>&amp; more>, pos="27,90!"]
  a, b [note="one " + "two\
 three"]
}
"""
TREEML = """<?xml version="1.0"?>
<!DOCTYPE tree SYSTEM "treeml.dtd">
<tree>
  <declarations><attributeDecl name="name" type="String"/><attributeDecl name="size" type="Int"/></declarations>
  <branch><attribute name="name" value="01"/>
    <branch><leaf><attribute name="name" value="1"/><attribute name="size" value="3"/></leaf>
      <attribute name="name" value="after its leaf"/></branch>
    <leaf><attribute name="size" value="4"/></leaf>
  </branch>
</tree>
"""
YED_GRAPHML = """<?xml version="1.0"?>
<!DOCTYPE graphml SYSTEM "graphml.dtd">
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
  <key for="node" id="d6" yfiles.type="nodegraphics"/>
  <graph edgedefault="directed"><!-- &not_an_entity; -->
    <node id="n0"><data key="d6"><y:ShapeNode><y:Geometry height="30" width="40" x="0" y="0"/>
      <y:NodeLabel>Top &amp; first<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>
    <node id="n1"><data key="d6"><y:ShapeNode><y:Geometry height="30" width="40" x="60" y="100"/>
      </y:ShapeNode></data></node>
    <edge source="n0" target="n1"/>
  </graph>
</graphml>
"""
SAMPLES = {"gml": YED_GML, "gexf": GEPHI_GEXF, "pajek": PAJEK, "dot": DOT, "treeml": TREEML, "graphml": YED_GRAPHML}


def read(content, name="file", **format):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Sources().open(Data.model_validate({"url": name, "format": format}), Path())


def rows(table, *names):
    return list(zip(*(table.column(name).series for name in names or table.names), strict=True))


def test_gml_from_yed_and_gephi():
    table = read(YED_GML)
    assert rows(table, "id", "label", "x", "y", "graphics.fill", "tag") == [
        ("1.1", "Café & bar", 10, 20, "#FFCC00", None),
        ("1.10", "two\nlines", 110, 70, None, '["a", "b"]'),
    ]
    assert rows(table.edges, "source", "target", "value") == [("1.1", "1.10", 2.5), ("1.10", "1.10", 4)]
    assert table.is_directed and default_view(table)["compound"]["weight"] == "value"
    gephi = 'graph\n[\nCreator Gephi\nnode [ id "a" graphics [ x 0 y 0 ] ] node [ id b graphics [ x 1 y 1 ] ]\n'
    table = read(gephi + 'edge [ source a target "b" directed 1 ] ]')
    assert table.is_directed and rows(table.edges) == [("a", "b")]
    assert "reverse" not in default_view(table)["encoding"]["y"]["scale"]


def test_gexf_from_gephi():
    table = read(GEPHI_GEXF)
    assert rows(table, "id", "label", "Class", "start", "size", "x", "y", "color", "parent") == [
        ("01", "One", 2, 2.5, 10, -5, 8.5, "#ff8000", None),
        ("1", "Inner", 7, None, None, 5, 0, None, "01"),
    ]
    assert rows(table.edges, "source", "target", "weight", "directed") == [("01", "1", 3, True), ("1", "1", 0.5, False)]
    assert [note.split()[1] for note in notes(table)] == ["gives", "mixes"]


def test_a_pajek_project():
    table = read(PAJEK)
    assert rows(table, "id", "label", "x", "z", "shape", "ic", "x_fact", "time", "age") == [
        ("1", "Ann Lee", 0.1, 0.5, "box", "Red", None, None, 1),
        ("2", "Bo", 0.9, 0.5, None, None, 2, "[1-3,7-*]", 1),
        ("3", *[None] * 7, 2),
        ("4", "1.10", *[None] * 6, 2),
    ]
    assert rows(table.edges, "source", "target", "weight", "relation", "l") == [
        ("1", "2", 2.5, "asks", "a b"),
        ("2", "3", 1, None, None),
        ("2", "4", 1, None, None),
        ("3", "4", 7, None, None),
    ]
    assert table.is_directed and not list(notes(table))
    assert not read("*Vertices 2\n*Edges\n1 2\n*Arcs\n").is_directed
    two_mode = read("*Vertices 3 1\n*Matrix\n0 4\n")
    assert (rows(two_mode), rows(two_mode.edges)) == ([("1", 1), ("2", 2), ("3", 2)], [("1", "3", 4)])


def test_dot():
    table = read(DOT)
    assert rows(table, "id", "label", "shape", "cluster", "note", "x", "y") == [
        ("1.1", "1.1", "box", None, None, None, None),
        ("1.10", "1.10", "box", None, None, None, None),
        ('say "hi"', 'say "hi"', "box", None, None, None, None),
        ("a", "a", "oval", "Inner", "one two three", None, None),
        ("b", "b", "oval", "Inner", "one two three", None, None),
        ("é", "Bold & more", "box", None, None, 27, 90),
    ]
    assert rows(table.edges, "source", "target", "weight", "color", "tailport") == [
        ("1.1", "1.10", 3, "red", None),
        ("1.10", 'say "hi"', 2, "red", None),
        ("a", "b", 5, None, "out:n"),
        ("1.1", "a", 1, None, None),
        ("1.1", "b", 1, None, None),
    ]
    assert table.is_directed
    assert [read(f"{kind} {{a--b--a}}").edges.rows for kind in ("graph", "strict graph")] == [2, 1]


def test_treeml():
    table = read(TREEML)
    assert rows(table) == [(0, None, "01", None), (1, 0, "after its leaf", None), (2, 1, "1", 3), (3, 0, None, 4)]
    assert default_view(table)["compound"] == {"type": "tree", "id": "id", "parent": "parent", "value": "size"}


def test_graphml_from_yed_opens_as_it_was_drawn_and_its_dtd_is_never_read():
    Path("graphml.dtd").write_text('<!ATTLIST node fetched CDATA "yes">')
    table = read(YED_GRAPHML)
    assert rows(table, "id", "label", "x", "y") == [("n0", "Top & first", 20, 15), ("n1", None, 80, 115)]
    assert "fetched" not in table.names and not list(notes(table))
    top, bottom = open_scene(Path("file")).info.views[0].cells[0].layers[0].positions()
    assert top[0] < bottom[0] and top[1] > bottom[1]


@pytest.mark.parametrize("kind", SAMPLES)
def test_line_ends_and_encodings_change_nothing(kind):
    text = SAMPLES[kind]
    expected = rows(read(text, type=kind))
    for content in (text.replace("\n", "\r\n").encode("utf-8-sig"), text.replace("\n", "\r"), text.encode("utf-16")):
        assert rows(read(content)) == expected
    if not text.startswith("<"):
        assert rows(read(text.encode("cp1252"))) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('graph [\nnode [ id 1\nlabel "open ]\n]', "not valid GML at line 3"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", 'id "1", at line 2 and line 3'),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", 'line 3 whose target "2" is no node'),
        ("graph [\nnode [ id 1\nlabel ] ]", 'line 3, where GML needs a value for "label"'),
        ("graph [\nnode [ id 1 ]\n", "ends at line 2"),
        ("graph [\n]\ngraph [ ]", "second graph at line 3"),
        ("graph [\nnode [" + " a [" * 5000, "nested over 20 levels deep at line 2"),
        ("*Vertices 2\n*Edges\n1 3", 'vertex "3" at line 3. Vertices are numbered from 1 to 2'),
        ("*Vertices 2\n1 a\n1 b", "vertex 1 a second time at line 3"),
        ("*Vertices 2\n*Edges\n1 2 0,5", '"0,5" at line 3. Write a number'),
        ("*Vertices 2\n*Matrix\n0 1\n1", "ends with 3 values at line 4. It needs 4"),
        ("*Vertices 99999999999\n", "99,999,999,999 vertices at line 1"),
        ("*Vertices 1\n*Network b\n", "second network at line 2"),
        ("graph {\na -> b }", '"->" at line 2, where DOT needs "--"'),
        ("digraph {\na -> \n}", '"}" at line 3, where DOT needs a node'),
        ("digraph {\na -> node }", "line 2, .* keyword"),
        ("digraph {\n/* open }", "not valid DOT at line 2"),
        ("digraph {\n" + "{" * 5000, "nested over 100 levels deep at line 2"),
        ("graph {\n{0} -- {0} }".replace("0", " ".join(map(str, range(3000)))), "over 5,000,000 edges at line 2"),
        ("graph {}\ngraph {}", "second graph at line 2"),
        (GEPHI_GEXF.replace('for="m" value="1"', 'for="n"'), 'unknown attribute "n" at line 8'),
        (GEPHI_GEXF.replace('x="-5"', 'x="west"'), '"west" for the double "x" at line 9'),
        (TREEML.replace('"3"', '"big"'), '"big" for the Int "size" at line 6'),
        (TREEML.replace('SYSTEM "treeml.dtd"', '[<!ENTITY e SYSTEM "file">]'), 'DTD at line 2. It declares "e"'),
        (YED_GRAPHML.replace('"n1"', '"caf&eacute;"'), 'entity "eacute" at line 8'),
    ],
    ids=lambda value: value[:24],
)
def test_an_error_names_its_line(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_damaged_start_is_not_read_as_a_table():
    with pytest.raises(InputError, match='"digrph" at line 1, where DOT needs "graph"'):
        read("digrph {\na -> b\n}", "typo.gv")
