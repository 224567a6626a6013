"""Graphs and trees as views, and the lenses."""

import json
from pathlib import Path

import networkx
import numpy as np
import polars as pl
import pytest
from PIL import Image
from scipy.spatial.distance import cdist, pdist

from immviz.analysis.graphs.edge_paths import bows, parallel_lanes
from immviz.analysis.graphs.graph import Graph
from immviz.editing.networks import remove_filtered
from immviz.spec.edits import Edit
from immviz_viewer.hosts.offscreen import render
from immviz_viewer.tools.core.selection import row_states
from immviz_viewer.tools.labels import in_columns
from support import Person, bare, cli, marks, marks_of, open_app, write_spec

CAMERA = {"position": [0, 0, 4], "target": [0, 0, 0], "projection": "orthographic"}
STAGE = {"frame": {"position": [0, 0, 0]}, "camera": CAMERA}
PIXELS = 200 / (4 * np.tan(np.radians(15)))
NODES = {"id": [*"abcd"], "x": [0.1, 0.9, 0.9, 0.1], "y": [0.5, 0.5, 0.9, 0.1], "c": ["red", "blue", "lime", "white"]}
PLACED = {
    "x": bare("x"),
    "y": bare("y"),
    "color": {"field": "c", "scale": None, "legend": None},
    "size": {"value": 0.03},
}
CAVES = networkx.connected_caveman_graph(3, 8)
CAVE_EDGES = {"values": [{"source": a, "target": b} for a, b in CAVES.edges]}


def edges(*pairs):
    return {"values": [{"source": a, "target": b} for a, b in pairs]}


def picture(app):
    app.sync()
    return render(app, (400, 400))[..., :3].astype(int)


def at(pixels, x, y):
    """At frame units."""
    return pixels[int(200 - (y - 0.5) * PIXELS), int(200 + (x - 0.5) * PIXELS)]


def diagram(*pairs, spec=None, **keys):
    compound = {"type": "graph", "edges": edges(*pairs), "edgeWidth": 4, "edgeOpacity": 1} | keys
    return Person(write_spec(NODES, compound=compound, encoding=PLACED, **STAGE, **spec or {}))


def test_an_edge_interpolates_its_nodes_colours_and_shows_its_direction():
    plain = picture(diagram("ab").app)
    np.testing.assert_allclose([at(plain, x, 0.5) for x in (0.3, 0.7)], [(191, 0, 64), (64, 0, 191)], atol=4)
    curved = picture(diagram("ab", direction="curve").app)
    assert at(curved, 0.1 + 0.8 / 3, 0.5 + 0.8 * 0.9 * 4 / 27)[0] > 150, "highest a third of the way along"
    changed = np.argwhere(np.abs(picture(diagram("ab", direction="arrow").app) - plain).sum(axis=2) > 100)
    assert 0.55 < changed[:, 1].mean() / PIXELS - 200 / PIXELS + 0.5 < 0.65
    assert (picture(diagram("ab", "dd").app) != plain).any(), "a loop"


def strokes(line):
    """How many separate strokes a line of pixels crosses."""
    is_drawn = np.abs(line - line[0]).sum(axis=1) > 60
    return int((is_drawn[1:] & ~is_drawn[:-1]).sum())


@pytest.mark.parametrize("direction", ["none", "curve"])
def test_parallel_edges_and_loops_are_told_apart_and_follow_their_nodes(direction):
    user = diagram("ab", "ab", "ba", "ab", "dd", "dd", "dd", direction=direction, edgeWidth=2)
    pixels, (row, column) = picture(user.app), (int(200 + 0.4 * PIXELS), int(200 - 0.4 * PIXELS))
    assert strokes(pixels[:, 200]) == 4
    assert strokes(pixels[row + 5 :, column][::-1]) == 3
    user.document.apply([Edit(("filtered",), "hide"), Edit(("filters",), [{"field": "id", "noneOf": ["b"]}])])
    assert strokes(picture(user.app)[:, 200]) == 0


def test_on_a_map_parallel_edges_bow_apart_and_still_go_the_short_way():
    hidden = {"axis": None}
    encoding = {
        "x": {"field": "x", "scale": {"domain": [-180, 180]}} | hidden,
        "y": {"field": "y", "scale": {"domain": [-90, 90]}} | hidden,
    }
    compound = {"type": "graph", "edges": edges("ab", "ba", "ab"), "edgeWidth": 2, "edgeOpacity": 1}
    frame = STAGE["frame"] | {"type": "geographic"}
    nodes = {"id": [*"ab"], "x": [100, -100], "y": [0, 0]}
    pixels = picture(open_app(write_spec(nodes, compound=compound, encoding=encoding, frame=frame, camera=CAMERA)))
    assert [strokes(pixels[180:220, int(200 + x * PIXELS)]) for x in (-0.48, 0, 0.48)] == [3, 0, 3]


def test_in_3d_parallel_edges_are_apart_from_every_side():
    graph = Graph(2, np.array([0, 1, 0, 0]), np.array([1, 0, 1, 1]))
    runs = np.array([0, 0, 1.0]) * (graph.targets - graph.sources)[:, None]
    middles = bows(runs, *parallel_lanes(graph, False), gap=0.02, is_solid=True)
    assert pdist(middles).min() > 0.02
    for angle in np.linspace(0, np.pi, 50):
        assert np.ptp(middles @ (np.cos(angle), np.sin(angle), 0)) > 0.02
    assert parallel_lanes(Graph(3, np.array([0, 1]), np.array([1, 0])), True) is None


def test_selecting_a_node_highlights_its_neighbours_and_filtering_greys_without_moving():
    user = diagram("ab", "cd", spec={"brushes": [{"shape": "rows", "rows": [0]}]})
    pixels = picture(user.app)
    assert at(pixels, 0.9, 0.5).tolist() == [0, 0, 255] and at(pixels, 0.9, 0.9)[1] < 150
    assert user.selected == [True, False, False, False] and user.marks["visible"].all()
    user.document.apply([Edit(("filters",), [{"field": "id", "noneOf": ["b"]}])])
    assert at(picture(user.app), 0.9, 0.5).tolist() == [0x41, 0x48, 0x56]


@pytest.mark.parametrize(("layout", "dimensions"), [("force", 2), ("force", 3), ("mds", 2)])
def test_an_edge_list_alone_is_a_graph_whose_communities_come_apart(layout, dimensions):
    found = marks(
        data=CAVE_EDGES, compound={"type": "graph", "layout": layout, "dimensions": dimensions, "label": None}
    )
    ids = list(dict.fromkeys([a for a, _ in CAVES.edges] + [b for _, b in CAVES.edges]))
    caves, gaps = np.array(ids) // 8, cdist(*[found.select(*"xyz").to_numpy()] * 2)
    same = caves[:, None] == caves
    assert gaps[same].mean() < gaps[~same].mean() / 3 and (found["z"].std() > 0.01) == (dimensions == 3)
    assert found.with_columns(cave=caves).select("cave", "color").n_unique() == found["color"].n_unique() == 3


def test_removing_the_filtered_lays_out_the_rest_again_and_clusters_collapse_by_a_click():
    compound = {"type": "graph", "edges": CAVE_EDGES, "label": None}
    user = Person(write_spec({"id": range(24)}, compound=compound, **STAGE, tools=["drill"]))
    app, before = user.app, user.marks
    user.drag((before["x"][0] - 0.5, before["y"][0] - 0.5, 0))
    collapsed = user.marks
    assert collapsed[:8].select("x", "y").n_unique() == 1 and collapsed["size"][0] == pytest.approx(
        before["size"][0] * 8**0.5
    )
    assert collapsed[8:].equals(before[8:])
    app.document.undo()
    app.document.apply([Edit(("filters",), [{"field": "id", "range": [0, 15]}])])
    assert user.marks.drop("visible").equals(before.drop("visible"))
    view = app.live.scene.info.views[0]
    app.document.apply(
        remove_filtered(
            app.document.value, app.document.spec.compound, view.table, (), row_states(app.context, view.table)[0]
        )
    )
    assert user.marks["row"].to_list() == list(range(16)) and not np.allclose(
        user.marks["x"], before["x"][:16], atol=0.05
    )
    assert app.live.scene.plan.has_transition and all(batch.has_transition for batch in app.live.scene.plan.batches)


def test_a_matrix_puts_clusters_on_its_diagonal_and_shares_the_selection():
    order = np.random.default_rng(0).permutation(24)
    views = [
        {"name": name, "compound": {"type": "graph", "edges": CAVE_EDGES, "layout": name, "label": None}}
        for name in ("matrix", "force")
    ]
    corner = {"view": "matrix", "shape": "box", "min": [0.01, 0.7], "max": [0.3, 0.99]}
    found = marks({"id": order}, views=views, brushes=[corner])
    cells = found.filter(view="matrix")
    assert len(cells) == 2 * len(CAVES.edges)
    assert (((cells["x"] + cells["x2"]) * 1.5).floor() == ((2 - cells["y"] - cells["y2"]) * 1.5).floor()).sum() == len(
        cells
    ) - 6
    chosen = order[found.filter(view="force")["selected"].to_numpy()]
    assert len(chosen) == 8 and len(set(chosen // 8)) == 1


def test_axes_brought_to_a_graph_label_it_and_narrow_it_together():
    table = {"id": range(24), "p": np.arange(24) / 23, "q": np.arange(24) % 2 * 1.0, "other": range(24)}
    compound = {"type": "graph", "edges": CAVE_EDGES, "layout": "mds", "features": ["p", "q"], "label": None}
    user = Person(write_spec(table, compound=compound, **STAGE, tools=[{"type": "axes", "position": [0, -2, 0]}]))
    assert user.marks["color"].n_unique() == 2, "by the largest feature"
    tool = user.app.toolbox.tools[-1]
    assert [rod.field for rod in tool.shelf] == ["p", "q"]
    for index, height in enumerate((0.2, -0.2)):
        user.reach(tool.shelf[index].ends.mean(axis=0), (-0.7, height, 0), (-0.7, height, 0), button="squeeze")
        user.step()
    assert user.document.value["links"] == [{"from": "view1", "to": name, "dotted": True} for name in "pq"]
    user.drag((-0.7, 0.075, 0), (-0.7, 0.21, 0))
    user.drag((-0.7, -0.325, 0), (-0.7, -0.19, 0))
    assert user.marks.filter(view="view1")["visible"].to_list() == ((table["p"] >= 0.5) & (table["q"] > 0)).tolist()
    lines = picture(user.app)[:, 80:100]
    user.document.apply([Edit(("filters",), op="remove")])
    assert 0 < (lines.max(axis=2) > 70).sum() < (picture(user.app)[:, 80:100].max(axis=2) > 70).sum()


FILES = {"path": ["a/x", "a/y/1", "a/y/2", "b/z"], "size": [1, 2, 3, 4]}
TREEMAP = {"type": "tree", "path": "path", "value": "size", "padding": 0, "label": None}


def tile_areas(app):
    found, names = marks_of(app), app.live.scene.info.views[0].table.column("node").series
    return dict(
        zip(names.gather(found["row"]), ((found["x2"] - found["x"]) * (found["y2"] - found["y"])).round(4), strict=True)
    )


def test_a_treemap_is_proportional_and_a_click_drills_in_and_out():
    user = Person(write_spec(FILES, compound=TREEMAP, **STAGE, tools=["drill"]))
    whole = {"a": 0.6, "x": 0.1, "y": 0.5, "1": 0.2, "2": 0.3, "b": 0.4, "z": 0.4}
    assert tile_areas(user.app) == whole
    user.drag((-0.3, 0.3, 0))
    assert tile_areas(user.app) == {"a": 1, "x": 0.1667, "y": 0.8333, "1": 0.3333, "2": 0.5}
    assert user.live.scene.plan.has_transition
    user.drag((0.52, 0, 0))
    assert tile_areas(user.app) == whole


@pytest.mark.parametrize("layout", ["treemap", "icicle", "sunburst", "tidy", "radial"])
@pytest.mark.parametrize(
    "parents", [[None], [None, 0, 0, None, 3], [None, *range(2999)]], ids=["lone", "forest", "deep"]
)
def test_every_layout_draws_forests_and_deep_trees_in_its_frame(layout, parents):
    table = {"id": range(len(parents)), "parent": pl.Series(parents, dtype=pl.Int64)}
    found = marks(
        table, compound={"type": "tree", "layout": layout, "label": None}, brushes=[{"shape": "rows", "rows": [0]}]
    )
    assert len(found) == len(parents) and found["selected"].sum() == 1
    assert (np.abs(found.select("x", "y").to_numpy() - 0.5) <= 0.5001).all()


def test_a_treemap_is_extruded_shows_images_and_shows_a_hovered_nodes_edges():
    Image.new("RGB", (8, 8), "lime").save("leaf.png")
    assert marks(FILES, compound=TREEMAP | {"extrude": "size"})["z"].max() == pytest.approx(1, abs=0.01)
    pictured = open_app(
        write_spec(FILES, compound=TREEMAP, geometry="image", encoding={"url": {"value": "leaf.png"}}, **STAGE)
    )
    assert (picture(pictured) == (0, 255, 0)).all(axis=2).mean() > 0.08
    user = Person(
        write_spec(FILES, compound=TREEMAP | {"edges": edges("xz"), "showEdges": "chosen", "edgeWidth": 4}, **STAGE)
    )

    def pink():
        pixels = picture(user.app)
        return ((pixels[..., 0] > 230) & (pixels[..., 1] < 110)).sum()

    assert not pink()
    for _ in range(4):
        user.point((0.4, 0.2, 0))
    assert pink() > 40


def test_files_of_graphs_and_trees_open_by_themselves():
    networkx.write_graphml(CAVES, "caves.graphml")
    Path("nested.json").write_text(
        json.dumps({"name": "r", "children": [{"name": "a", "children": [{"name": "b", "size": 3}]}]})
    )
    Path("folder/inner").mkdir(parents=True)
    Path("folder/inner/a.txt").write_text("abc")
    for name, nodes in (("caves.graphml", 24), ("nested.json", 3), ("folder", 3)):
        assert marks_of(open_app(name))["row"].n_unique() == nodes


@pytest.mark.parametrize(
    ("table", "compound", "message"),
    [
        (
            NODES,
            {"type": "graph", "edges": edges("ab", "aq")},
            'row 1 of the inline table has the "target" "q", which is no node',
        ),
        ({"id": [1, 2, 1]}, {"type": "graph", "edges": edges((1, 2))}, '"id" in table.parquet repeats 1'),
        ({"id": [1, 2, 3], "parent": [None, 3, 2]}, {"type": "tree"}, "their own ancestors: "),
        ({"id": [1, 2], "parent": [None, 7]}, {"type": "tree"}, "the parent of 2 is 7, which is no node"),
        (FILES, TREEMAP | {"root": "aa"}, 'no node "aa"'),
        (FILES, TREEMAP | {"layout": "force"}, "a tree has no force layout"),
        (FILES, {"type": "graph", "padding": 0}, '"padding" has no place in a graph'),
        (FILES | {"size": [1, -2, 3, 4]}, TREEMAP, "must hold numbers of 0 or more"),
    ],
)
def test_errors_name_their_cause(table, compound, message):
    result = cli("validate", write_spec(table, compound=compound))
    assert result.exit_code == 1 and message in result.output


@pytest.mark.parametrize("depth", [{}, {"z": bare("y")}], ids=["2D", "3D"])
def test_a_fisheye_moves_marks_as_its_formula_says_and_picking_follows(depth):
    lens = {"type": "fisheye", "center": [0.5, 0.5, 0.5], "reach": 0.4, "factor": 3}
    encoding = {"x": bare("x"), "y": bare("y"), "color": {"value": "lime"}, "size": {"value": 0.02}} | depth
    user = Person(write_spec({"x": [0.6, 0.05], "y": [0.5, 0.5]}, encoding=encoding, **STAGE, tools=[lens]))
    columns = np.nonzero((picture(user.app) == (0, 255, 0)).all(axis=2))[1] + 0.5
    seen = [(part.mean() - 200) / PIXELS for part in (columns[columns > 200], columns[columns < 200])]
    assert seen == pytest.approx([0.1 * 3 / (2 * 0.25 + 1), -0.45], abs=0.004)
    for _ in range(4):
        user.point((0.2, 0, 0))
    assert user.app.toolbox.details.found[user.mouse].row == 0


def test_lenses_bend_long_edges_and_rectangles_and_the_edge_lens_leaves_nodes_alone():
    def lensed(kind):
        return {"tools": [{"type": kind, "center": [0.5, 0.45, 0.5], "reach": 0.3}]}

    bent, parted = (picture(diagram("ab", spec=lensed(kind)).app) for kind in ("fisheye", "edgelens"))
    assert at(bent, 0.5, 0.45 + 0.05 * 3 / (2 / 6 + 1))[0] > 100 and at(bent, 0.5, 0.5)[0] < 40
    assert at(parted, 0.5, 0.5 + 0.8 * 0.25)[0] > 100 and at(parted, 0.1, 0.5).tolist() == [255, 0, 0]
    half = {"x": {"value": 0}, "x2": {"value": 1}, "y": {"value": 0.5}, "y2": {"value": 1}, "color": {"value": "red"}}
    tile = picture(open_app(write_spec({"v": [1]}, geometry="rect", encoding=half, **STAGE, **lensed("fisheye"))))
    assert at(tile, 0.5, 0.54)[0] < 40 and at(tile, 0.5, 0.58)[0] == at(tile, 0.1, 0.52)[0] == 255


def test_excentric_labels_name_the_nearest_unfiltered_marks_without_overlap_and_count_the_rest():
    points = np.random.default_rng(0).random((3000, 2))
    table = {"x": points[:, 0], "y": points[:, 1], "name": [f"n{row}" for row in range(3000)]}
    user = Person(
        write_spec(
            table,
            encoding={"x": bare("x"), "y": bare("y")},
            **STAGE,
            tools=[{"type": "labels", "reach": 0.1}],
            filters=[{"field": "x", "range": [0.3, 1]}],
        )
    )
    user.point((-0.2, 0.1, 0))
    tool, gaps = user.app.toolbox.tools[-1], np.where(points[:, 0] >= 0.3, np.hypot(*(points - (0.3, 0.6)).T), 9)
    assert tool.count == (gaps <= 0.1).sum() > 20 and tool.rows == np.argsort(gaps)[:20].tolist()
    spots = in_columns(points[:20] - 0.5, 0.1, 0.03)
    assert (cdist(spots, spots) + np.eye(20)).min() >= 0.03 - 1e-9 and (np.abs(spots[:, 0]) > 0.1).all()
