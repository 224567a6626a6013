"""Each geometry, frame and channel, against what numpy says it should cover."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist

from immviz.channels import GLYPHS, TEXTURES
from immviz.compile.pipeline import open_scene
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.gpu.core.readback import Readback
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.raster.pipeline_set import Rasteriser
from immviz_viewer.input.orbit import OrbitCamera, starting_camera
from support import bare, cli, draw, marks, renderer_of, write_spec

RED = {"color": {"value": "red"}}
UNIT = {"scale": {"domain": [0, 1]}, "axis": None}
# Seen by FRONT, the frame is 200 pixels across, and these are each pixel's frame units.
FRONT = OrbitCamera(np.zeros(3), 0.6, fov=90, orthographic=True)
Y, X = (np.mgrid[:240, :240] + 0.5 - 20) / 200
Y = 1 - Y


def picture(table, geometry, encoding, camera=FRONT, frame=None, **spec):
    frame = {"position": [0, 0, 0]} | (frame or {})
    return draw(write_spec(table, frame=frame, geometry=geometry, encoding=encoding, **spec), (240, 240), camera=camera)


def is_red(pixels):
    return (pixels[..., 0] > 80) & (pixels[..., 1] == 0)


def covers(pixels, expected, tolerance=0.002):
    assert expected.any() and (is_red(pixels) != expected).mean() < tolerance


def near_segment(start, end, reach):
    offset, run = np.stack([X, Y], -1) - start, np.subtract(end, start)
    along = np.clip(offset @ run / (run @ run), 0, 1)
    return np.linalg.norm(offset - along[..., None] * run, axis=-1) < reach


def test_a_line_joins_each_series_in_order_and_breaks_at_a_gap():
    table = {
        "x": [0.9, 0.1, 0.5, 0.1, 0.3, 0.5, 0.9],
        "y": [0.9, 0.9, 0.6, 0.2, 0.3, None, 0.1],
        "series": [*"aaabbbb"],
    }
    found = picture(table, "line", {"x": bare("x"), "y": bare("y"), "detail": "series", "size": {"value": 0.03}} | RED)
    strokes = [
        ((0.1, 0.9), (0.5, 0.6)),
        ((0.5, 0.6), (0.9, 0.9)),
        ((0.1, 0.2), (0.3, 0.3)),
        ((0.9, 0.1), (0.9, 0.1001)),
    ]
    covers(found, np.any([near_segment(*stroke, 0.015) for stroke in strokes], axis=0), 2e-4)


def test_a_thin_line_has_no_gaps():
    found = picture(
        {"x": [0.0, 1], "y": [0.1, 0.83]},
        {"type": "line", "sizeUnit": "px"},
        {"x": bare("x"), "y": bare("y"), "size": {"value": 1}} | RED,
    )
    assert is_red(found).sum(axis=0)[21:219].tolist() == [1] * 198


def test_an_area_fills_down_to_zero():
    x, y = [0.0, 0.4, 1], [0.2, 0.9, 0.5]
    found = picture({"x": x, "y": y}, "area", {"x": {"field": "x", **UNIT}, "y": {"field": "y", **UNIT}} | RED)
    covers(found, (X > 0) & (X < 1) & (Y > 0) & (np.interp(X, x, y) > Y), 2e-4)


def test_bars_fill_their_bands_on_both_sides_of_zero():
    encoding = {
        "x": {"field": "k", "axis": None, "scale": {"padding": 0}},
        "y": {"field": "v", "axis": None, "scale": {"domain": [-1, 3]}},
    }
    covers(
        picture({"k": ["a", "b"], "v": [2.0, -0.5]}, "bar", encoding | RED),
        ((abs(X - 0.25) < 0.25) & (abs(Y - 0.5) < 0.25)) | ((abs(X - 0.75) < 0.25) & (Y > 0.125) & (Y < 0.25)),
        2e-4,
    )


def test_grouped_bars_share_their_band():
    table = {"k": [*"aabb"], "g": [*"pqpq"], "v": [1, 2, 3, 4]}
    found = marks(
        table, geometry="bar", encoding={"x": {"field": "k", "scale": {"padding": 0}}, "xOffset": "g", "y": "v"}
    )
    expected = [[i / 4, (i + 1) / 4, 0, (i + 1) / 4] for i in range(4)]
    ends = found.select("x", "x2", "y", "y2").to_numpy().reshape(4, 2, 2)
    np.testing.assert_allclose(np.sort(ends, axis=2).reshape(4, 4), expected, atol=1e-6)


def test_a_numeric_axis_has_room_for_its_outer_bars_and_a_circle_for_its_last_value():
    table = {"year": [2019, 2020, 2021, 2022], "v": [1, 2, 3, 4]}
    bars = marks(table, geometry="bar", encoding={"x": "year", "y": "v"})
    assert bars["x"].min() > 0 and bars["x2"].max() < 1
    assert marks(table, frame="polar", encoding={"x": "year", "y": "v"})["x"].to_list() == [0, 0.25, 0.5, 0.75]


def test_bars_stand_up_from_a_map():
    found = marks(
        {"x": [0, 40], "y": [10, 50], "v": [1, 2]},
        frame="geographic",
        geometry="bar",
        encoding={"x": "x", "y": "y", "z": "v"},
    )
    assert found.select("z", "z2").rows() == [(0.5, 0), (1, 0)] and (found["y2"] - found["y"]).max() < 0.02


def test_a_missing_value_leaves_no_hole_in_a_stack():
    table = {"t": [0, 1, 2] * 2, "v": [1, 1, 1, 2, None, 2], "k": [*"aaabbb"]}
    found = marks(table, geometry="area", encoding={"x": "t", "y": "v", "color": "k"})
    assert sorted((found["y"] - found["y2"]).abs() * 3) == pytest.approx([0, 1, 1, 1, 2, 2], abs=1e-5)


def test_a_cuboid_covers_the_hull_of_its_corners():
    camera = OrbitCamera(np.zeros(3), 2.5, -25, 35, 40)
    box = {"x": [0.1], "x2": [0.7], "y": [0.2], "y2": [0.9], "z": [0.3], "z2": [1.0]}
    found = picture(box, "rect", {key: bare(key) if len(key) == 1 else key for key in box} | RED, camera)
    corners = np.array([(x, y, z) for x in (0.1, 0.7) for y in (0.2, 0.9) for z in (0.3, 1.0)]) - 0.5
    eye = (corners - camera.position) @ camera.axes
    hull = ConvexHull(eye[:, :2] / -eye[:, 2:] / np.tan(np.radians(20)) * 0.6 + 0.5).equations
    covers(found, (np.stack([X, Y, X * 0 + 1], -1) @ hull.T < 0).all(axis=-1), 2e-4)
    assert len(np.unique(found[is_red(found)][:, 0])) == 3, "three faces, each with its own light"


def test_rules_and_ticks():
    table = {"k": ["a", "b"], "v": [0.25, 0.75]}
    across = marks(
        table, layers=[{"encoding": {"x": "k", "y": bare("v")}}, {"geometry": "rule", "encoding": {"y": bare("v")}}]
    )
    assert across.select("x", "x2", "y").rows()[2:] == [(0, 1, 0.25), (0, 1, 0.75)]
    ticks = marks(table, geometry="tick", encoding={"x": {"field": "k", "scale": {"padding": 0}}, "y": bare("v")})
    assert ticks.select("x", "x2", "y").rows() == [(0, 0.5, 0.25), (0.5, 1, 0.75)]


@pytest.mark.parametrize("layout", ["grid", "scattered"])
def test_a_surface_covers_the_hull_of_its_rows(layout):
    points = (
        np.random.default_rng(7).random((60, 2))
        if layout == "scattered"
        else np.mgrid[0.1:0.9:5j, 0.2:0.7:4j].reshape(2, -1).T
    )
    table = {"x": points[:, 0], "y": points[:, 1], "z": points.sum(axis=1) / 4}
    found = picture(table, {"type": "surface", "orient": "z"}, {axis: bare(axis) for axis in "xyz"} | RED)
    covers(found, (np.stack([X, Y, X * 0 + 1], -1) @ ConvexHull(points).equations.T < 0).all(axis=-1), 2e-4)


def test_images_stand_upright_and_a_missing_one_is_reported():
    Image.fromarray(np.repeat([[[255, 0, 0]], [[0, 0, 255]]], 32, axis=0).repeat(64, axis=1).astype("u1")).save(
        "flag.png"
    )
    encoding = {"x": bare("x"), "url": "file", "size": {"value": 0.4}}
    found = picture({"x": [0.25, 0.75], "file": ["flag.png", "absent.png"]}, "image", encoding)
    covers(found, (abs(X - 0.25) < 0.2) & (Y > 0.5) & (Y < 0.7), 0.003)
    assert '"absent.png"' in cli("validate", "spec.json").stdout


def test_text_is_centred_on_its_position():
    found = picture(
        {"x": [0.3], "y": [0.7], "n": [0.88]},
        "text",
        {"x": bare("x"), "y": bare("y"), "text": {"field": "n", "format": ".2f"}, "size": {"value": 0.1}} | RED,
    )
    ink = found[..., 0] > 150
    assert (X[ink].mean(), Y[ink].mean()) == pytest.approx((0.3, 0.7), abs=0.015)


def test_glyphs_and_textures_all_differ():
    def look(glyph, **more):
        return picture({"x": [0.5]}, {"glyph": glyph}, {"x": bare("x"), "size": {"value": 0.5}} | RED | more).tobytes()

    assert len({look(glyph) for glyph in GLYPHS}) == len(GLYPHS)
    assert len({look("dot", shape={"value": glyph}) for glyph in GLYPHS}) == len(GLYPHS)
    assert len({look("dot", texture={"value": name}) for name in TEXTURES}) == len(TEXTURES)


def test_a_solid_looks_the_same_from_every_side():
    def seen(pitch, yaw):
        return picture(
            {"x": [0.5]},
            {"glyph": "pyramid"},
            {"x": bare("x"), "size": {"value": 0.5}} | RED,
            OrbitCamera(np.zeros(3), 2, pitch, yaw),
        )

    assert (np.abs(seen(0, 0) - seen(-40, 130)).max(axis=2) > 8).mean() < 0.003


def test_a_pill_keeps_its_height():
    sizes = [
        is_red(picture({"x": [0.5]}, {"glyph": "pill"}, {"x": bare("x"), "size": {"value": size}} | RED))
        for size in (0.03, 0.12)
    ]
    heights, widths = ([mask.any(axis=axis).sum() for mask in sizes] for axis in (1, 0))
    assert abs(heights[0] - heights[1]) <= 2 and widths[1] == pytest.approx(4 * widths[0], rel=0.2)


@pytest.mark.parametrize(
    "turn", [{"directionX": "one", "directionY": "one"}, {"rotationZ": {"value": -45}}], ids=["direction", "rotation"]
)
def test_a_cone_points_where_the_data_says(turn):
    encoding = {"x": bare("x"), "size": {"value": 0.15}, "height": {"value": 0.8}} | RED | turn
    mask = is_red(picture({"x": [0.5], "one": [1]}, {"glyph": "cone"}, encoding))
    along, across = (X + Y - 1)[mask] / 2**0.5, (X - Y)[mask] / 2**0.5
    assert (along.min(), along.max()) == pytest.approx((-0.4, 0.4), abs=0.03) and abs(across).max() < 0.08
    assert along.mean() < -0.1, "the wide end is behind"


def test_motion_moves_only_the_rows_that_have_it():
    spec = write_spec(
        {"x": [0.2, 0.8], "rate": [0, 2]}, encoding={"x": bare("x"), "motion": {"field": "rate", "scale": None}}
    )
    size = (400, 100)
    renderer = renderer_of(spec)
    camera, target = starting_camera(renderer.plan, size), RenderTarget(open_gpu(), size)
    frames = []
    for renderer.time in (0, 0.1):
        renderer.draw(camera.head(size), [(camera.eye(size), target)])
        frames.append(Readback(open_gpu(), target).fetch())
    changed = (frames[0] != frames[1]).any(axis=(0, 2))
    assert renderer.plan.is_animated and changed[200:].any() and not changed[:200].any()


def test_jitter_stays_in_its_band_and_a_swarm_never_overlaps():
    table = {"k": ["a", "b"] * 150, "v": np.random.default_rng(8).normal(size=300)}
    encoding = {"x": "k", "y": "v", "size": {"value": 0.01}}
    plain, jitter, swarm = (
        marks(table, geometry={"spread": how}, encoding=encoding) for how in (None, "jitter", "swarm")
    )
    assert 0.15 < (jitter["x"] - plain["x"]).abs().max() <= 0.2
    assert pdist(swarm.select("x", "y")).min() >= 0.00999 and swarm["y"].equals(plain["y"])


def test_layers_share_scales_and_the_later_is_in_front():
    layers = [
        {"geometry": "bar", "encoding": {"y": "small", "color": {"value": "blue"}}},
        {"geometry": "bar", "encoding": {"y": "large"} | RED},
    ]
    table = {"k": ["a"], "small": [5], "large": [10]}
    found = marks(table, encoding={"x": "k"}, layers=layers)
    assert np.maximum(found["y"], found["y2"]).to_list() == [0.5, 1]
    camera = starting_camera(open_scene(Path("spec.json")).plan, (320, 240))
    camera.orbit(50, -20)
    assert not (draw(Path("spec.json"), camera=camera) == (0, 0, 255)).all(axis=2).any()


def test_a_polar_bar_is_a_sector():
    encoding = {"x": bare("a"), "x2": "b", "y": bare("inner"), "y2": "outer"} | RED
    found = picture({"a": [0.1], "b": [0.6], "inner": [0.4], "outer": [0.9]}, "rect", encoding, frame={"type": "polar"})
    turn, radius = np.arctan2(X - 0.5, Y - 0.5) / (2 * np.pi) % 1, 2 * np.hypot(X - 0.5, Y - 0.5)
    covers(found, (turn > 0.1) & (turn < 0.6) & (radius > 0.4) & (radius < 0.9))


@pytest.mark.parametrize(
    ("projection", "expected"),
    [
        ("equirectangular", (0.75, 0.75)),
        ("mercator", (0.75, 0.5 + np.log(np.tan(np.radians(45 + 20))) / np.log(np.tan(np.radians(45 + 40))) / 2)),
        (
            "globe",
            (0.5 + 0.402 * np.cos(np.radians(40)) * np.sin(np.radians(45)), 0.5 + 0.402 * np.sin(np.radians(40))),
        ),
    ],
)
def test_a_place_and_its_outline_land_where_the_projection_says(projection, expected):
    Path("road.json").write_text(json.dumps({"type": "LineString", "coordinates": [[45, 40], [45, 0]]}))
    encoding = {
        name: {"field": name, "axis": None, "scale": {"domain": [-end, end]}} for name, end in (("x", 90), ("y", 80))
    }
    frame = {"type": "geographic", "projection": projection, "size": [1, 1, 1], "outline": "road.json"}
    found = picture({"x": [45], "y": [40]}, {"glyph": "sphere"}, encoding | RED, frame=frame)
    mask, road = is_red(found), (found == (0x7D, 0x87, 0x99)).all(axis=2)
    assert (X[mask].mean(), Y[mask].mean()) == pytest.approx(expected, abs=0.006)
    assert (Y[road].min(), Y[road].max()) == pytest.approx((0.5, expected[1]), abs=0.02)


GEOMETRIES = ["line", "area", "bar", "rule", "tick", "surface", {"glyph": "torus"}]


def random_marks(geometry):
    table = dict(zip("xyzc", np.random.default_rng(9).random((4, 40)), strict=True))
    encoding = {axis: {"field": axis, "stack": None} if axis == "y" else axis for axis in "xyz"}
    return write_spec(table, geometry=geometry, encoding=encoding | {"color": "c"})


@pytest.mark.parametrize("geometry", GEOMETRIES, ids=str)
def test_the_three_paths_and_a_headsets_upturned_picture_agree(geometry):
    spec, size = random_marks(geometry), (320, 240)
    compute = draw(spec, rasteriser=Rasteriser(large_area=3000))
    renderer = renderer_of(spec)
    camera, upturned = starting_camera(renderer.plan, size), RenderTarget(open_gpu(), size, bottom_up=True)
    renderer.draw(camera.head(size), [(camera.eye(size), upturned)])
    others = [
        draw(spec, rasteriser=Rasteriser(atomics=32, large_area=0)),
        Readback(open_gpu(), upturned).fetch()[::-1, :, :3],
    ]
    for other, tolerance in zip(others, (3e-4, 5e-3), strict=True):
        assert (np.abs(other - compute).max(axis=2) > 30).mean() < tolerance


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ({"geometry": "line", "encoding": {"x": "v", "shape": "k"}}, "line has no such channel"),
        ({"geometry": "text", "encoding": {"x": "v"}}, "needs the channel text"),
        ({"encoding": {"x": "v", "shape": {"value": "kube"}}}, 'Did you mean "cube"?'),
        ({"encoding": {"x": "v", "tooltip": ["k", "vv"]}}, 'encoding.tooltip[1]: no column "vv"'),
        (
            {"geometry": "area", "encoding": {"x": "v", "y": {"field": "v", "stack": None}, "color": "k"}},
            "2 rows with no neighbour",
        ),
        ({"frame": "geographic", "encoding": {"x": "v", "y": "v"}}, "no latitude"),
        ({"layers": [{"encoding": {"x": "v"}}, {"encoding": {"x": "k"}}]}, "Give both one type"),
    ],
)
def test_mistakes_are_named(spec, expected):
    assert expected in cli("validate", write_spec({"v": [1, 200], "k": ["a", "b"]}, **spec)).stdout
