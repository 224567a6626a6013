"""Routes, outlines and longitudes on maps, against scipy's slerp and Mercator's formula in float64."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.spatial import KDTree, geometric_slerp

from immviz.compile.bind.outlines import on_flat_map, on_globe, read_outline
from immviz.compile.pipeline import open_scene
from immviz.guides.entries import entries_of
from immviz.inspection.details import details_of
from immviz.inspection.scene import SceneInfo
from immviz.plan.pose import compose, inverse
from immviz.plan.warp import FrameShape
from immviz.spec.edits import Edit
from immviz.spec.encoding import Axis
from immviz_viewer.camera import Eye
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.gpu.core.shaders import shader_source
from immviz_viewer.input.orbit import OrbitCamera
from support import Person, cli, draw, marks_of, open_app, write_spec

# Seen by FRONT, the frame is 200 pixels across, and PIXELS has each pixel's place in the unit cube.
FRONT = OrbitCamera(np.zeros(3), 0.6, fov=90, orthographic=True)
PIXELS = np.stack(np.meshgrid(np.arange(240) - 19.5, 219.5 - np.arange(240)), axis=-1) / 200
STROKE = {"color": {"value": "red"}, "size": {"value": 0.02}}
RULES = {"x": "x", "y": "y", "x2": "x2", "y2": "y2"}


def frame(projection, **more):
    return {"type": "geographic", "projection": projection, "position": [0, 0, 0], "size": [1, 1, 1]} | more


def axis(field, *domain):
    return {"field": field, "axis": None, "scale": {"domain": list(domain)}}


def red_places(table, **spec):
    pixels = draw(write_spec(table, **spec), (240, 240), camera=FRONT)
    return PIXELS[(pixels[..., 0] > 80) & (pixels[..., 1] == 0)]


def assert_traces(places, path):
    """The pixels lie along the path, and cover all of it."""
    assert KDTree(path).query(places)[0].max() < 0.0115 and KDTree(places).query(path)[0].max() < 0.005


def unit(longitude, latitude):
    east, north = np.radians([longitude, latitude])
    return np.array([np.sin(east) * np.cos(north), np.sin(north), np.cos(east) * np.cos(north)])


def arc(start, end, heights=(0.02, 0.02), count=500):
    radii = 0.4 + 0.1 * np.linspace(*heights, count)[:, None]
    return 0.5 + radii * geometric_slerp(unit(*start), unit(*end), np.linspace(0, 1, count))


def mercator(latitudes):
    return np.log(np.tan(np.pi / 4 + np.radians(np.asarray(latitudes, np.float64)) / 2))


def info_of(table, **spec):
    scene = open_scene(write_spec(table, **spec))
    return SceneInfo(scene.plan, scene.store)


@pytest.mark.parametrize("turned", [0, 180])
def test_a_line_on_a_globe_follows_great_circles_and_climbs_evenly(turned):
    places, heights = [(-75, 35), (80, 20), (79, 19), (-30, -60)], [0.0, 0.9, 0.9, 0.2]
    x, y = np.array(places, float).T
    table = {"x": (x + turned + 180) % 360 - 180, "y": y, "z": heights}
    encoding = {"x": "x", "y": "y", "z": axis("z", 0, 1)} | STROKE
    found = red_places(table, frame=frame("globe", rotation=[0, turned, 0]), geometry="line", encoding=encoding)
    assert_traces(found, np.concatenate([arc(*places[i : i + 2], heights[i : i + 2]) for i in range(3)])[:, :2])


def test_rules_on_a_globe_join_the_poles_and_go_round_a_parallel():
    table = {"x": [30, -180], "y": [-90, 30], "x2": [30, 180], "y2": [90, 30]}
    found = red_places(table, frame=frame("globe"), geometry="rule", encoding=RULES | STROKE)
    places = [(30, y) for y in np.linspace(-90, 90, 400)] + [(x, 30) for x in np.linspace(-90, 90, 400)]
    assert_traces(found, 0.5 + 0.402 * np.array([unit(*place)[:2] for place in places]))


def test_a_graphs_edges_follow_great_circles_too():
    table = {"id": ["a", "b"], "x": [-70, 65], "y": [45, 30]}
    graph = {"type": "graph", "edges": {"values": [{"source": "a", "target": "b"}]}, "edgeWidth": 3, "edgeOpacity": 1}
    encoding = {"x": "x", "y": "y", "color": {"value": "red"}, "size": {"value": 0.001}}
    found = red_places(table, frame=frame("globe"), compound=graph, encoding=encoding)
    assert_traces(found, arc((-70, 45), (65, 30))[:, :2])


def test_a_route_is_picked_brushed_and_labelled_where_it_is_drawn():
    random = np.random.default_rng(1)
    routes = np.stack([random.uniform(-180, 180, (40, 2)), random.uniform(-80, 80, (40, 2))], axis=-1)
    routes[0] = (-60, 50), (60, 50)
    table = dict(zip(("x", "y", "x2", "y2"), routes.reshape(-1, 4).T, strict=True))
    app = open_app(write_spec(table, frame=frame("globe"), geometry="rule", encoding=RULES | STROKE))
    arcs = np.array([arc(*route, count=2001) for route in routes])
    x, y, z = np.moveaxis(arcs - 0.5, -1, 0)
    east, north = np.degrees(np.arctan2(x, z)), np.degrees(np.arcsin(y / 0.402))

    layer = app.live.scene.info.layers[0]
    np.testing.assert_allclose(layer.shape(layer.middles()), arcs[:, 1000], atol=1e-9)
    np.testing.assert_allclose(layer.shape(layer.position_at(3)), arcs[3, 1000], atol=1e-9)
    app.ask_for_pick(Eye(inverse(compose((0, y[0, 1000], 2))), (-0.002, 0.002, -0.002, 0.002), False), True)
    assert app.pick().row == 0

    centre, square = arcs[0, 1000], [[0.4, 0.4], [0.7, 0.4], [0.7, 0.6], [0.4, 0.6]]
    brushes = [
        ({"shape": "sphere", "center": centre.tolist(), "radius": 0.1}, np.linalg.norm(arcs - centre, axis=-1) < 0.1),
        ({"shape": "lasso", "points": square}, (np.abs(x - 0.05) < 0.15) & (np.abs(y) < 0.1) & (z > 0)),
        ({"shape": "box", "min": [0.95, 0.25], "max": [1, 0.75], "warped": False}, (east > 162) & (np.abs(north) < 45)),
    ]
    for brush, is_inside in brushes:
        app.document.apply([Edit(("brushes",), [{"warped": True} | brush])])
        assert 0 < is_inside.any(axis=1).sum() < 20
        assert marks_of(app)["selected"].to_list() == is_inside.any(axis=1).tolist(), brush


@pytest.mark.parametrize(("projection", "height"), [("equirectangular", np.asarray), ("mercator", mercator)])
def test_a_line_leaves_a_flat_map_by_one_side_and_comes_back_by_the_other(projection, height):
    # The last place is above the map, which mustn't bend the line to it.
    table = {"x": [120, -150, -100, 140], "y": [-50, 40, -20, 84]}
    encoding = {"x": axis("x", -180, 180), "y": axis("y", -70, 70)} | STROKE
    found = red_places(table, frame=frame(projection), geometry="line", encoding=encoding)
    steps = np.linspace(0, 3, 3000)
    x = (np.interp(steps, range(4), [120, 210, 260, 140]) + 180) % 360 / 360
    y = 0.5 + np.interp(steps, range(4), height(table["y"])) / height(70) / 2
    assert_traces(found, np.c_[x, y][y <= 1])


def test_a_brush_meets_a_line_on_its_short_way_only():
    table = {"x": [150, -150, -20, 20], "y": [0, 0, 5, 5], "line": [*"aabb"]}
    encoding = {"x": axis("x", -180, 180), "y": axis("y", -90, 90), "detail": "line"}
    app = open_app(write_spec(table, frame="geographic", geometry="line", encoding=encoding))
    for left, expected in ((0.02, [True, True, False, False]), (0.49, [False, False, True, True])):
        brush = {"shape": "box", "min": [left, 0.4], "max": [left + 0.02, 0.6], "whole": True}
        app.document.apply([Edit(("brushes",), [brush])])
        assert marks_of(app)["selected"].to_list() == expected


@pytest.mark.parametrize(
    ("longitudes", "domain", "in_order"),
    [
        ([166, 178, -179, -171], (166, 190), [166, 178, 181, 189]),  # the Pacific
        ([160, -160], (160, 200), [160, 200]),
        ([351, 359, 0, 12], (-10, 12), [-9, -1, 0, 12]),  # Europe, counted from 0 to 360
        ([200, 240, 280, 300], (200, 300), [200, 240, 280, 300]),
        ([-178, -60, 30, 120, 179], (-180, 180), [-178, -60, 30, 120, 179]),
        ([1, 90, 180, 270, 359], (0, 360), [1, 90, 180, 270, 359]),
    ],
)
def test_a_map_is_fitted_to_its_region_in_one_piece(longitudes, domain, in_order):
    table = {"x": longitudes, "y": range(len(longitudes))}
    layer = info_of(table, frame="geographic", encoding={"x": "x", "y": "y"}).layers[0]
    assert layer.mappings["x"].scale.domain == domain
    np.testing.assert_allclose(layer.positions()[:, 0], (np.array(in_order) - domain[0]) / np.ptp(domain))


def test_ticks_and_cards_give_longitudes_as_the_table_has_them():
    layer = info_of({"x": [160, -160], "y": [0, 1]}, frame="geographic", encoding={"x": "x", "y": "y"}).layers[0]
    entries = entries_of(replace(layer.mappings["x"], guide=Axis()), 4, 60)
    assert [label.replace("−", "-") for label in entries.labels] == ["160", "170", "180", "-170", "-160"]
    np.testing.assert_allclose(entries.outputs, np.linspace(0, 1, 5))
    assert ("x", "-160") in details_of(layer, 1)


def test_longitudes_from_0_to_360_are_drawn_filtered_and_brushed_as_places():
    east = np.array([0.5, 20, 170, 185, 199.9, 270, 340, 359])
    signed = np.where(east > 180, east - 360, east)
    encoding = {"x": {"field": "x", "scale": {"domain": [-180, 180]}}, "y": {"field": "y", "scale": {"domain": [0, 9]}}}
    user = Person(write_spec({"x": east, "y": range(8)}, frame=frame("equirectangular"), encoding=encoding))
    np.testing.assert_allclose(user.marks["x"], (signed + 180) / 360, atol=1e-6)

    user.drag((-0.49, -0.5, 0), (-0.34, -0.5, 0))
    assert user.marks["visible"].to_list() == (signed >= -126).tolist()
    user.drag((0.49, -0.5, 0), (-0.11, -0.5, 0))
    assert user.document.value["filters"] == [{"field": "x", "range": [234, 324]}]
    assert user.marks["visible"].to_list() == ((signed >= -126) & (signed <= -36)).tolist()

    for ends, rows in (([-20, 20], [0, 1, 6, 7]), ([-190, -160.1], [2, 3, 4]), ([200, None], [5, 6, 7])):
        brush = {"shape": "range", "field": "x", "range": ends}
        user.document.apply([Edit(("filters",), []), Edit(("brushes",), [brush])])
        assert np.flatnonzero(user.selected).tolist() == rows


def test_a_number_that_is_no_longitude_is_not_wrapped_onto_the_globe():
    spec = write_spec({"x": [200, -999], "y": [0, 0]}, frame=frame("globe"), encoding={"x": "x", "y": "y"})
    assert "1 row outside the frame" in cli("validate", spec).output


def test_a_box_keeps_its_width_when_its_longitudes_are_wrapped():
    table = {"x": [180, 170, 350], "x2": [190, 180, 360], "y": [0] * 3, "y2": [10] * 3}
    mappings = info_of(table, frame=frame("globe"), geometry="rect", encoding=RULES).layers[0].mappings
    sides = np.c_[mappings["x"].evaluate(3), mappings["x2"].evaluate(3)] * 360 - 180
    np.testing.assert_allclose(sides, [[-180, -170], [170, 180], [-10, 0]], atol=1e-9)


def box(west, south, east, north):
    return [[[west, south], [east, south], [east, north], [west, north], [west, south]]]


FIJI = {"type": "MultiPolygon", "coordinates": [box(177, -18, 180, -16), box(-180, -18, -179, -16)]}
COAST = [[x, -70] for x in range(-180, 181, 30)]
ANTARCTICA = {"type": "Polygon", "coordinates": [[*COAST, [180, -90], [-180, -90], COAST[0]]]}


@pytest.mark.parametrize(
    ("geometry", "length"),
    [
        ({"type": "Polygon", "coordinates": box(172, 0, -174, 5)}, 38),
        (FIJI, 12),  # with no line where it was cut
        (ANTARCTICA, 360),  # the coast alone
        ({"type": "Polygon", "coordinates": box(170, 0, 180, 5)}, 30),  # whose eastern side is a real one
        ({"type": "LineString", "coordinates": [[-180, 23], [180, 23]]}, 360),
        ({"type": "LineString", "coordinates": [[175, 0], [180, 0], [-180, 0], [-175, 0]]}, 10),
        ({"type": "LineString", "coordinates": [[350, 0], [10, 0]]}, 20),
    ],
    ids=["box", "Fiji", "Antarctica", "beside 180", "tropic", "cut line", "from 0 to 360"],
)
@pytest.mark.parametrize("west", [-179.5, 0.5])
def test_an_outline_is_as_long_as_its_real_borders_wherever_the_map_is_cut(geometry, length, west):
    strokes = on_flat_map(read_outline("map.json", lambda _: json.dumps(geometry).encode()), west, west + 360)
    strokes[..., 0] = strokes[..., 0].clip(west, west + 360)
    is_upright_outside = np.isin(strokes[..., 0], (west, west + 360)).all(axis=1)
    assert np.linalg.norm(np.diff(strokes[~is_upright_outside], axis=1), axis=-1).sum() == pytest.approx(length)


def test_an_outline_on_a_globe_follows_great_circles():
    line = {"type": "LineString", "coordinates": [[120, 50], [-110, 60]]}
    strokes = on_globe(read_outline("map.json", lambda _: json.dumps(line).encode()))
    expected = geometric_slerp(unit(120, 50), unit(-110, 60), np.linspace(0, 1, len(strokes) + 1))
    np.testing.assert_allclose([unit(*place) for place in strokes[:, 1]], expected[1:], atol=1e-12)


@pytest.mark.parametrize(
    ("geometry", "expected"),
    [
        ({"type": "Polygon", "coordinates": box(172, 0, -164, 6)}, (-176, 3)),
        (FIJI, (179.5, -17)),
        ({"type": "MultiPoint", "coordinates": [[179, 1], [-177, 3]]}, (-179, 2)),
        ({"type": "LineString", "coordinates": [[350, 0], [4, 2]]}, (357, 1)),
        ({"type": "LineString", "coordinates": [[-120, 0], [0, 3], [120, 0]]}, (0, 1)),
        ({"type": "Polygon", "coordinates": box(-180, -90, 180, 90)}, (0, 0)),
        ({"type": "LineString", "coordinates": [[0, 0], [5000, 800]]}, (2500, 400)),  # in metres
        (ANTARCTICA, (None, -88.7)),
    ],
)
def test_a_shape_is_placed_within_itself(geometry, expected):
    Path("shape.geojson").write_text(json.dumps({"type": "Feature", "geometry": geometry}))
    table = info_of(None, data="shape.geojson", encoding={"x": "longitude", "y": "latitude"}).layers[0].table
    for name, wanted in zip(("longitude", "latitude"), expected, strict=True):
        assert wanted is None or table.column(name).series[0] == pytest.approx(wanted, abs=0.1)


# As wrong as WGSL allows: 2⁻¹¹ for sin and cos, which tan inherits, and 2⁻²¹ for log near 1, which the others do.
COARSE = """
fn coarse_sin(x: f32) -> f32 { return sin(x) + 4.8e-4 * cos(9e5 * x); }
fn coarse_cos(x: f32) -> f32 { return cos(x) + 4.8e-4 * sin(9e5 * x); }
fn coarse_tan(x: f32) -> f32 { return coarse_sin(x) / coarse_cos(x); }
fn coarse_log(x: f32) -> f32 { return log(x) + 4.7e-7; }
fn coarse_asinh(x: f32) -> f32 { return coarse_log(x + sqrt(x * x + 1.0)); }
fn coarse_atanh(x: f32) -> f32 { return 0.5 * coarse_log((1.0 + x) / (1.0 - x)); }
@group(0) @binding(0) var<storage, read_write> cases: array<array<vec4f, 2>>;
@compute @workgroup_size(1)
fn main(@builtin(global_invocation_id) id: vec3u) {
    var space: Space;
    space.warp = WARP_MERCATOR;
    space.latitudes = cases[id.x][0];
    cases[id.x][1] = vec4f(warped(space, cases[id.x][1].xyz), 0.0);
}
"""


def test_mercator_is_exact_at_every_scale_with_the_coarsest_functions_that_wgsl_allows():
    spans = [(51.5, 51.502), (-33.8601, -33.86), (-0.001, 0.001), (84.99, 85), (35, 60), (60, 35), (-85, 85), (0, 28)]
    shares = np.linspace(0, 1, 41)
    cases = np.array([[FrameShape(0, *np.radians(s)).latitudes, (0, y, 0, 0)] for s in spans for y in shares], "f4")
    source = re.sub(r"\b(sin|cos|tan|log|asinh|atanh)\(", r"coarse_\1(", shader_source("core/warp.wgsl")) + COARSE
    device = open_gpu().device
    switches = {"CURVED": 1, "ON_MAP": 1}
    stage = {"module": device.create_shader_module(code=source), "entry_point": "main", "constants": switches}
    pipeline = device.create_compute_pipeline(layout="auto", compute=stage)
    buffer = device.create_buffer_with_data(data=cases, usage="STORAGE|COPY_SRC")
    entries = [{"binding": 0, "resource": {"buffer": buffer}}]
    encoder = device.create_command_encoder()
    work = encoder.begin_compute_pass()
    work.set_pipeline(pipeline)
    work.set_bind_group(0, device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries))
    work.dispatch_workgroups(len(cases))
    work.end()
    device.queue.submit([encoder.finish()])
    found = np.frombuffer(device.queue.read_buffer(buffer), "f4").reshape(len(spans), -1, 8)[..., 5]
    heights = np.array([mercator(np.linspace(*span, 41)) for span in spans])
    np.testing.assert_allclose(found, (heights - heights[:, :1]) / (heights[:, -1:] - heights[:, :1]), atol=2e-5)


def test_a_street_in_float32_lands_on_its_pixels():
    steps = np.linspace(0.1, 0.9, 9)
    table = pl.DataFrame({"x": 18.95 + 0.002 * steps, "y": 69.65 + 0.001 * steps**2}).cast(pl.Float32)
    encoding = {"x": axis("x", 18.95, 18.952), "y": axis("y", 69.65, 69.651)} | STROKE
    found = red_places(table, frame=frame("mercator"), encoding=encoding)
    x, y = table.to_numpy().astype(np.float64).T
    expected = np.c_[(x - 18.95) / 0.002, (mercator(y) - mercator(69.65)) / (mercator(69.651) - mercator(69.65))]
    nearest = KDTree(expected).query(found)[1]
    np.testing.assert_allclose([found[nearest == row].mean(axis=0) for row in range(9)], expected, atol=0.002)


@pytest.mark.parametrize(("longitude", "latitude"), [(0, 0), (175, 20), (-100, -70)])
def test_a_globe_is_first_seen_from_the_side_of_its_marks(longitude, latitude):
    table = {"x": [longitude - 3, longitude + 3], "y": [latitude] * 2}
    spec = write_spec(
        table, frame={"type": "geographic", "projection": "globe"}, encoding={"x": "x", "y": "y"} | STROKE
    )
    pixels = draw(spec)
    assert ((pixels[..., 0] > 80) & (pixels[..., 1] < 20)).sum() > 10
