"""Bars on a log scale have a length, and filtering a stack leaves nothing floating."""

import numpy as np
import pytest

from immviz.compile.pipeline import open_scene
from immviz.guides.theme import THEMES
from immviz.inspection.scene import SceneInfo
from immviz.plan.pose import compose, inverse
from immviz.spec.edits import Edit
from immviz_viewer.camera import Eye
from immviz_viewer.hosts.offscreen import capture
from immviz_viewer.input.orbit import OrbitCamera
from support import cli, marks, marks_of, open_app, rgb, write_spec

FRONT = OrbitCamera(np.zeros(3), 0.6, fov=90, orthographic=True)
COLORS = {"a": "#ff0000", "b": "#00ff00", "c": "#0000ff"}
GREY = THEMES["dark"].filtered


def log(field, **scale):
    return {"field": field, "scale": {"type": "log"} | scale}


def layer_of(table, **spec):
    scene = open_scene(write_spec(table, **spec))
    return SceneInfo(scene.plan, scene.store).layers[0]


@pytest.mark.parametrize(
    "values", [[1, 50, 4000], [0.001, 0.02, 0.5], [100, 101], [20], [1e-30, 1e40], [-10, -100, -2000]], ids=str
)
@pytest.mark.parametrize("scale", [{}, {"nice": False}, {"base": 2}], ids=str)
def test_the_shortest_bar_on_a_log_scale_has_a_length_and_all_are_true_to_the_axis(values, scale):
    table = {"k": list(map(str, range(len(values)))), "v": np.array(values, float)}
    layer = layer_of(table, geometry="bar", encoding={"x": "k", "y": log("v", **scale)})
    near, far = sorted(np.abs(layer.mappings["y"].scale.domain))
    lengths = np.abs(layer.positions()[:, 1] - (values[0] < 0))
    np.testing.assert_allclose(lengths, np.log(np.abs(table["v"]) / near) / np.log(far / near), atol=1e-4)
    assert lengths.min() > 0.049


@pytest.mark.parametrize(("sign", "baseline"), [(1, 0), (-1, 1)])
def test_log_bars_rise_from_the_end_of_the_axis_that_is_nearer_to_zero(sign, baseline):
    table = {"k": [*"abcd"], "v": sign * np.array([0.1, 1, 10, 100])}
    found = marks(table, geometry="bar", encoding={"x": "k", "y": log("v")})
    assert set(found["y2"]) == {baseline}
    np.testing.assert_allclose((found["y"] - baseline) * sign, [0.25, 0.5, 0.75, 1], atol=1e-5)


@pytest.mark.parametrize(
    ("spec", "name", "start"),
    [
        ({"geometry": "area", "encoding": {"x": "t", "y": log("v")}}, "y", 0.1),
        ({"geometry": "rule", "encoding": {"x": log("v"), "y": "k"}}, "x", 0.1),
        ({"geometry": "bar", "encoding": {"x": "k", "z": "k", "y": log("v")}}, "y", 0.1),
        ({"geometry": "bar", "frame": "polar", "encoding": {"x": "k", "y": log("v")}}, "y", 0.1),
        ({"geometry": "bar", "frame": "geographic", "encoding": {"x": "t", "y": "t", "z": log("v")}}, "z", 0.1),
        ({"geometry": "bar", "encoding": {"x": "k", "y": log("v", domainMin=1)}}, "y", 1),
        ({"geometry": "point", "encoding": {"x": "k", "y": log("v")}}, "y", 1),
    ],
)
def test_only_marks_that_rise_lower_the_start_of_a_log_axis(spec, name, start):
    table = {"k": [*"abc"], "t": [1, 2, 3], "v": [1, 30, 1000]}
    assert layer_of(table, **spec).mappings[name].scale.domain == (start, 1000)


def test_a_stack_on_a_log_scale_stands_on_the_axis_and_one_not_asked_for_is_warned_of():
    table = {"x": [*"ppqq"], "k": [*"abab"], "v": [90, 10, 900, 100]}
    found = marks(table, geometry="bar", encoding={"x": "x", "y": log("v") | {"stack": "zero"}, "color": "k"})
    np.testing.assert_allclose(found.select("y2", "y").to_numpy() * 3, [[1, 2], [0, 1], [2, 3], [0, 2]], atol=1e-5)
    assert "0 warnings" in cli("validate", "spec.json").output
    unstacked = write_spec(table, geometry="bar", encoding={"x": "x", "y": log("v"), "color": "k"})
    assert "may hide a shorter one" in cli("validate", unstacked).output


@pytest.mark.parametrize(("least", "is_warned"), [(10, True), (30, False)])
def test_an_imported_log_bar_chart_keeps_vegas_domain(least, is_warned):
    chart = {
        "$schema": "https://vega.github.io/schema/vega-lite/v5.json",
        "data": {"values": [{"k": "a", "v": least}, {"k": "b", "v": 400}]},
        "mark": "bar",
        "encoding": {"x": {"field": "k", "type": "nominal"}, "y": log("v") | {"type": "quantitative"}},
    }
    assert layer_of(None, **chart).mappings["y"].scale.domain == (10, 1000)
    assert ("has no length" in cli("validate", "spec.json").output) == is_warned


def stacked_app(table, geometry, y, frame="cartesian", more=None, **spec):
    color = {"field": "k", "legend": None, "scale": {"domain": list(COLORS), "range": list(COLORS.values())}}
    encoding = {"x": {"field": "x", "type": "ordinal", "axis": None}, "y": y | {"axis": None}, "color": color}
    frame = {"type": frame, "position": [0, 0, 0]}
    return open_app(write_spec(table, frame=frame, geometry=geometry, encoding=encoding | (more or {}), **spec))


def picture(app, filters):
    app.document.apply([Edit(("filters",), filters)])
    app.sync(0)
    size = (120, 120)
    return capture(app.renderer, FRONT.head(size), FRONT.eye(size), size, 1)[..., :3].astype(int)


def painted(pixels, color):
    """Allows for the light on a solid."""
    wanted = rgb([color])[0]
    return np.abs(pixels - wanted).max(axis=-1) <= (6 if color == GREY else 60)


TABLE = {"x": np.repeat(range(4), 3), "k": [*"abc"] * 4, "v": np.random.default_rng(0).uniform(1, 2, 12)}
STEP = {"stack": "v", "groupby": ["x"], "sort": [{"field": "k", "order": "descending"}], "as": ["low", "high"]}
EVERYTHING_PASSES = [{"field": "k", "noneOf": []}]


@pytest.mark.parametrize(
    ("geometry", "y", "options"),
    [
        ("bar", {"field": "v"}, {}),
        ("bar", {"field": "v", "stack": "normalize"}, {}),
        ("bar", {"field": "high"}, {"transform": [STEP], "more": {"y2": "low"}}),
        ("bar", {"field": "v", "aggregate": "sum"}, {"frame": "polar"}),
        ("bar", {"field": "v"}, {"more": {"z": {"field": "x", "type": "ordinal", "axis": None}}}),
        ("area", {"field": "v", "stack": "center"}, {}),
    ],
    ids=["bars", "normalised", "by a transform", "polar sums", "3D", "centred areas"],
)
def test_a_filtered_segment_stays_in_grey_while_another_depends_on_it(geometry, y, options):
    table = {name: np.repeat(values, 2 if "aggregate" in y else 1) for name, values in TABLE.items()}
    app = stacked_app(table, geometry, y, filters=EVERYTHING_PASSES, **options)
    whole = picture(app, EVERYTHING_PASSES)
    # From the top down, the stack is a, b and c.
    for gone, ghosts in (("b", "b"), ("c", "c"), ("a", ""), ("ab", ""), ("ac", "c"), ("abc", "")):
        ghosts = gone if "stack" in y and gone != "abc" else ghosts
        found = picture(app, [{"field": "k", "noneOf": [*gone]}])
        for part, color in COLORS.items():
            place = painted(whole, color)
            assert place.sum() > 200 and painted(found, color)[place].mean() == (part not in gone)
            assert painted(found, GREY)[place].mean() == pytest.approx(float(part in ghosts), abs=0.1), (gone, part)
    picture(app, [{"field": "k", "noneOf": ["b"]}])
    assert marks_of(app)["visible"].sum() == 8


def test_each_side_of_a_stack_and_each_stack_is_judged_alone_however_many_rows_it_has():
    table = {
        "x": [0, 0, 0, 0, 1] + [2] * 61,
        "k": [*"abbcb", "a", *"b" * 60],
        "v": [1.0, 1, -1, -1, 2, 1] + [1 / 60] * 60,
    }
    app = stacked_app(table, "bar", {"field": "v"}, filters=EVERYTHING_PASSES)
    ghosts = painted(picture(app, [{"field": "k", "noneOf": ["b"]}]), GREY)
    # The axis runs from −2 to 2 over 100 pixels. Below zero, c is nearer to the axis than b.
    found = [np.flatnonzero(ghosts[:, column]).tolist() for column in (28, 60, 92)]
    assert found == [list(range(35, 60)), [], list(range(35, 60))]
    for x, expected in ((-0.32, 1), (0, None)):  # a grey segment can be pointed at, and a hidden one can't
        app.ask_for_pick(Eye(inverse(compose((x, 0.1, 2))), (-0.002, 0.002, -0.002, 0.002), False), True)
        assert getattr(app.pick(), "row", None) == expected


def test_the_rows_that_fill_an_areas_gaps_are_filtered_with_their_neighbours():
    kept = [row for row in range(12) if row not in (4, 6, 9)]  # b lacks x = 1, and a lacks 2 and 3
    app = stacked_app({name: np.array(values)[kept] for name, values in TABLE.items()}, "area", {"field": "v"})
    assert not painted(picture(app, [{"field": "k", "noneOf": ["b"]}]), COLORS["b"]).any()
    assert not painted(picture(app, [{"field": "k", "oneOf": []}]), GREY).any()
