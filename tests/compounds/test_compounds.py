import json
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from immviz.compile.pipeline import open_scene
from immviz.compounds import COMPOUNDS
from immviz.compounds.base import Edges, Expansion, LabelLayout, Part
from immviz.plan.pose import compose
from immviz_viewer.hosts.offscreen import capture
from immviz_viewer.input.orbit import OrbitCamera
from support import ROOT, bare, cli, marks, renderer_of, write_spec

RANDOM = np.random.default_rng(10)
TABLE = {name: RANDOM.random(200) * scale for name, scale in zip("abcd", (1, 10, 100, 1000), strict=True)}
TABLE |= {"g": RANDOM.choice([*"pqr"], 200), "h": RANDOM.choice([1, 2], 200)}


def cell(found, name):
    return found.filter(pl.col("view") == f"view1/{name}")


def test_a_matrix_has_every_pair_and_a_histogram_of_each_field():
    found = marks(TABLE, compound={"type": "splom", "fields": [*"abc"]})
    assert found["view"].n_unique() == 9
    np.testing.assert_allclose(cell(found, "a/c").select("x", "y"), np.c_[TABLE["a"], TABLE["c"] / 100], atol=1e-5)
    bars = cell(found, "b").sort("x")
    counts, heights = np.histogram(TABLE["b"], 20, (0, 10))[0], (bars["y"] - bars["y2"]).abs().to_numpy()
    np.testing.assert_allclose(heights / heights.max(), counts / counts.max(), atol=1e-5)
    plan = open_scene(Path("spec.json")).plan
    assert [len(table.columns) for table in plan.tables if table.rows == 200] == [3]


def test_a_3d_matrix_has_every_three_fields_once():
    plan = open_scene(write_spec(TABLE, compound={"type": "splom", "fields": [*"abcd"], "dimensions": 3})).plan
    solid = [each.box.name.removeprefix("view1/") for each in plan.cells if each.box.half.all()]
    assert solid == ["a/b/c", "a/b/d", "a/c/d", "b/c/d"]
    assert len({tuple(each.box.pose[:3, 3]) for each in plan.cells}) == 8


@pytest.mark.parametrize("scales", ["shared", "free"])
def test_facets_split_the_rows(scales):
    encoding = {"x": {"field": "a", "scale": {"nice": False}}}
    found = marks(TABLE, compound={"type": "facet", "column": "g", "layer": "h", "scales": scales}, encoding=encoding)
    own = TABLE["a"][(TABLE["g"] == "q") & (TABLE["h"] == 2)]
    basis = TABLE["a"] if scales == "shared" else own
    assert len(found) == 200 and found["view"].n_unique() == 6
    np.testing.assert_allclose(cell(found, "q/2")["x"], (own - basis.min()) / np.ptp(basis), atol=1e-5)


def test_facets_sort_a_shared_axis_by_the_whole_table():
    table = {"f": [1, 1, 2, 2], "k": [*"abab"], "v": [2, 1, 1, 9]}
    encoding = {"x": {"field": "k", "sort": "-y"}, "y": {"field": "v", "aggregate": "sum"}}
    assert marks(table, compound={"type": "facet", "column": "f"}, encoding=encoding)["x"].to_list() == [0.75, 0.25] * 2


def test_cells_around_the_user_all_face_them():
    plan = open_scene(write_spec(TABLE, compound={"type": "parallel", "fields": [*"abcd"], "arrange": "around"})).plan
    poses = np.array([box.pose for box in plan.boxes[:4]])
    outward = poses[:, :3, 3] * (1, 0, 1)
    np.testing.assert_allclose(outward.sum(axis=0), 0, atol=1e-9)
    np.testing.assert_allclose(outward / np.linalg.norm(outward, axis=1, keepdims=True), -poses[:, :3, 2], atol=1e-9)


def crossings(renderer, column=120):
    """The heights, in metres, at which red and green lines cross the middle of the picture."""
    camera = OrbitCamera(np.zeros(3), 1.2, fov=90, orthographic=True)
    pixels = capture(renderer, camera.head((240, 240)), camera.eye((240, 240)), (240, 240))[:, column]
    return [((120 - np.flatnonzero(pixels[:, part] == 255) - 0.5) / 100).tolist() for part in (0, 1)]


def linked(link, **second):
    encoding = {"y": bare("u"), "color": {"field": "c", "scale": None}}
    views = [
        {"name": "left", "frame": {"position": [-1, 0, 0]}, "encoding": encoding},
        {"name": "right", "frame": {"position": [1, 0, 0]}, "encoding": {"y": bare("v")}, **second},
    ]
    table = {"u": [0.0, 1, 0.5], "v": [0.6, 0.8, None], "c": ["red", "lime", "red"], "id": [1, 2, 3]}
    return write_spec(table, views=views, links=[{"from": "left", "to": "right", "opacity": 1, **link}])


def test_links_join_rows_in_their_colours_and_follow_a_view():
    renderer = renderer_of(linked({}))
    np.testing.assert_allclose(crossings(renderer), [[-0.2], [0.4]], atol=0.011)
    renderer.move_view(1, compose((1, 0.4, 0)))
    np.testing.assert_allclose(crossings(renderer), [[0], [0.6]], atol=0.011)


def test_links_across_tables_match_keys():
    other = {"values": [{"owner": 2, "v": 0}, {"owner": 2, "v": 1}, {"owner": 9, "v": 0.5}]}
    red, green = crossings(renderer_of(linked({"key": ["id", "owner"]}, data=other)))
    assert red == [] and green == pytest.approx([0.5, 0], abs=0.011)
    assert 'Give a "key"' in cli("validate", linked({}, data=other)).stdout
    assert 'Did you mean "right"?' in cli("validate", linked({"to": "rihgt"})).stdout


def test_links_pass_through_filters_and_aggregates():
    mean = {"y": {"field": "u", "aggregate": "mean", "scale": {"domain": [0, 1]}, "axis": None}}
    spec = json.loads(linked({}).read_text())
    spec["views"][1] |= {"transform": [{"filter": "id < 3"}], "encoding": mean}
    np.testing.assert_allclose(crossings(renderer_of(write_spec(**spec))), [[-0.25], [0.25]], atol=0.011)


def contents(value):
    """A deep copy of an expansion's dicts and arrays, in a form that compares by value."""
    if isinstance(value, Expansion | Part | Edges | LabelLayout):
        return contents(vars(value))
    if isinstance(value, dict):
        return {key: contents(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [contents(item) for item in value]
    return value.tobytes() if isinstance(value, np.ndarray) else value


@pytest.mark.parametrize("name", ["adjacency", "network", "facets", "matrix", "parallel", "treemap", "trees"])
def test_compiling_leaves_an_expansion_as_it_was_made(name, monkeypatch):
    made = []

    def record(expand, *arguments):
        expansion = expand(*arguments)
        made.append((expansion, contents(expansion)))
        return expansion

    for kind, expand in COMPOUNDS.items():
        monkeypatch.setitem(COMPOUNDS, kind, partial(record, expand))
    open_scene(ROOT / "spec_examples" / f"{name}.yaml")
    assert made
    for expansion, before in made:
        assert contents(expansion) == before


def test_too_many_facets_are_refused():
    spec = write_spec({"n": range(999)}, compound={"type": "facet", "row": "n"}, encoding={"x": "n"})
    assert "would make 999 views" in cli("validate", spec).stdout
