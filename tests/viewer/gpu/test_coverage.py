"""Marks cover the pixels that numpy's rays say, and the rasteriser tests few others."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pytest

from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.core.shaders import shader_source
from immviz_viewer.gpu.progressive.slices import WHOLE
from immviz_viewer.gpu.raster.pipeline_set import PipelineSet, Rasteriser
from immviz_viewer.input.orbit import OrbitCamera
from support import bare, draw, renderer_of, write_spec

SIZE = (161, 120)
# Each pixel counts the samples that cover it in its high word, and all that were tested in its low word.
TALLY = "atomicAdd(&visibility[pixel], (u64(u32(sample.covered)) << 32u) + 1lu); }"


@dataclass
class Tally:
    covered: np.ndarray
    tested: int
    queued: int


@pytest.fixture
def tally(monkeypatch, tmp_path_factory):
    """Draws with the real rasteriser, which counts its samples instead of keeping the nearest."""
    prepare = PipelineSet.prepare

    def counting(pipelines):
        source = shader_source(*pipelines._shaders).replace("if sample.covered {", "{")
        path = tmp_path_factory.getbasetemp() / pipelines._shaders[0].replace("/", "_")
        path.write_text(re.sub(r"(?s)(fn write_sample[^{]*\{).*", rf"\1{TALLY}", source), "utf-8")
        pipelines._shaders = (str(path),)
        return prepare(pipelines)

    def count(renderer, camera):
        target, read = RenderTarget(renderer.gpu, SIZE), renderer.gpu.queue.read_buffer
        renderer.draw(camera.head(SIZE), [(camera.eye(SIZE), target)])
        tested, covered = np.frombuffer(read(target.visibility), np.uint32).reshape(-1, 2).T.astype(int)
        vertices = np.frombuffer(read(renderer.marks._batches[0].draws[0].queue(0).buffer, 0, 4), np.uint32)[0]
        return Tally(covered, tested.sum(), vertices // 6)

    monkeypatch.setattr(PipelineSet, "prepare", counting)
    return count


def scene(table, geometry="rect", kind=None, **more):
    """Marks at frame units, in a 1 m frame round the origin."""
    encoding = {name: {"field": name} if name.endswith("2") else bare(name) for name in table if name[0] in "xyz"}
    frame = {"position": [0, 0, 0], "size": [1, 1, 1]} | ({"type": kind} if kind else {})
    return write_spec(table, geometry=geometry, frame=frame, encoding=encoding | more)


def rays(camera):
    """The direction through each pixel, one unit of distance long."""
    down, right = np.indices(SIZE[::-1]).reshape(2, -1) + 0.5
    step = 2 * math.tan(math.radians(camera.fov) / 2) / SIZE[1]
    return np.c_[(right - SIZE[0] / 2) * step, (SIZE[1] / 2 - down) * step, -np.ones(len(down))] @ camera.axes.T


def polar_places(camera):
    """Where each pixel's ray meets the plane z = 0, in polar frame units, and whether it does."""
    directions = rays(camera)
    distance = -camera.position[2] / directions[:, 2]
    x, y, _ = (camera.position + directions * distance[:, None]).T
    return np.arctan2(x, y) / math.tau % 1, 2 * np.hypot(x, y), distance > camera.eye(SIZE).near


def cameras_within(count):
    random = np.random.default_rng(7)
    turns = random.uniform((-80, -180), (80, 180), (count, 2))
    return [OrbitCamera(random.uniform(-0.45, 0.45, 3), 0.2, *turn, fov=90) for turn in turns]


def sectors(count, **more):
    edges = np.linspace(0, 1, count + 1)
    outer = np.random.default_rng(count).uniform(0.5, 1, count)
    return outer, scene(
        {"x": edges[:-1], "x2": edges[1:], "y": np.zeros(count), "y2": outer} | more.pop("table", {}),
        kind="polar",
        **more,
    )


@pytest.mark.parametrize("count", [1, 7, 301, 20_001])
def test_a_sector_costs_about_its_area(tally, count):
    outer, spec = sectors(count)
    renderer, grazing = renderer_of(spec), OrbitCamera(np.array([0.1, 0.1, 0]), 0.25, 65, 10, fov=90)
    for camera in (OrbitCamera(np.array([0.003, 0.001, 0]), 2), OrbitCamera(np.full(3, 0.01), 2, -30, 40), grazing):
        found, (angle, radius, is_ahead) = tally(renderer, camera), polar_places(camera)
        wanted = is_ahead & (radius < outer[(angle * count).astype(int)])
        assert wanted.sum() > 2000 and (found.covered != wanted).sum() < 0.005 * wanted.sum()
        # Where the thinnest run off the screen, the hardware gives each a strip a pixel wide.
        assert found.tested < 4 * wanted.sum() + 3 * count + found.queued * SIZE[0]
        assert found.queued <= 128 + count // 10 or camera is grazing


def test_a_ring_has_as_many_chords_as_its_size_on_the_screen_needs(tally):
    renderer = renderer_of(sectors(1)[1], Rasteriser(large_area=0))
    near, far = (tally(renderer, OrbitCamera(np.zeros(3), distance)).queued for distance in (2, 30))
    assert near >= 32 and 3 <= far <= 16


def test_a_large_batch_of_wide_and_thin_sectors_shows_and_picks_the_right_rows(monkeypatch):
    monkeypatch.setattr("immviz_viewer.gpu.progressive.budget._FIRST_STAGE_MARKS", 20)  # so that it is culled
    edges = np.r_[0, 0.3, np.linspace(0.55, 1, 255)]
    table = {"x": edges[:-1], "x2": edges[1:], "y": np.full(256, 0.3), "y2": np.ones(256)}
    table["c"] = [f"#ff{row:02x}00" for row in range(256)]
    spec, camera = scene(table, kind="polar", color={"field": "c", "scale": None}), OrbitCamera(np.full(3, 0.01), 2)
    angle, radius, _ = polar_places(camera)
    wanted, inside = np.searchsorted(edges, angle) - 1, abs(radius - 0.65) < 0.34
    for rasteriser in (Rasteriser(), Rasteriser(large_batch=1)):
        assert (draw(spec, SIZE, rasteriser, camera).reshape(-1, 3)[inside, 1] == wanted[inside]).mean() > 0.999
    renderer = renderer_of(spec, Rasteriser(large_batch=1))
    target = RenderTarget(renderer.gpu, SIZE)
    assert renderer.marks.workload.staged(WHOLE).is_culled
    renderer.draw(camera.head(SIZE), [(camera.eye(SIZE), target)])
    ids = np.frombuffer(renderer.gpu.queue.read_buffer(target.visibility), np.uint32)[::2][inside]
    assert np.mean([renderer.marks.identify(int(each))[2] for each in ids] == wanted[inside]) > 0.999


def test_bars_that_reach_behind_the_eye_cost_only_what_shows(tally):
    x, z = (np.indices((12, 12)).reshape(2, -1) + 0.4) / 12
    low, high = np.c_[x, np.zeros(144), z], np.c_[x + 0.01, np.ones(144), z + 0.01]
    spec = scene(dict(zip(("x", "y", "z", "x2", "y2", "z2"), np.c_[low, high].T, strict=True)))
    renderer = renderer_of(spec, Rasteriser(large_area=10))  # which suits so small a picture
    for camera in cameras_within(6):
        steps = 1 / rays(camera).astype(np.float32)[:, None]
        first, second = ((corner - 0.5 - camera.position).astype(np.float32) * steps for corner in (low, high))
        enter, leave = np.minimum(first, second).max(axis=2), np.maximum(first, second).min(axis=2)
        found, wanted = tally(renderer, camera), ((enter < leave) & (enter > camera.eye(SIZE).near)).sum(axis=1)
        assert (found.covered != wanted).sum() <= 5 and found.tested < 5 * wanted.sum()


def test_folded_ribbons_round_the_eye_lose_no_pixel(tally):
    random = np.random.default_rng(3)
    table = {"x": np.linspace(0, 1, 20)} | {name: random.random(20) for name in ("y", "y2", "z")}
    renderer = renderer_of(scene(table, "area"))
    top, bottom = (np.c_[table["x"], table[name], table["z"]] - 0.5 for name in ("y", "y2"))
    triangles = np.r_[np.stack([top[:-1], top[1:], bottom[1:]], 1), np.stack([top[:-1], bottom[1:], bottom[:-1]], 1)]
    for camera in cameras_within(12):
        weights = np.linalg.inv((triangles - camera.position).transpose(0, 2, 1)) @ rays(camera).T
        hits = (weights > 0).all(axis=1) & (weights.sum(axis=1) < 1 / camera.eye(SIZE).near)
        assert (tally(renderer, camera).covered != (hits[:19] | hits[19:]).sum(axis=0)).sum() <= 5


def test_strokes_past_the_eye_cost_only_what_shows(tally):
    table = dict(zip(("x", "y", "z", "x2", "y2", "z2"), np.random.default_rng(5).random((6, 200)), strict=True))
    renderer = renderer_of(scene(table, {"type": "rule", "sizeUnit": "px"}, size={"value": 2}))
    for camera in cameras_within(4):
        found = tally(renderer, camera)
        assert 1000 < found.covered.sum() <= found.tested < 2 * found.covered.sum()


def test_a_ball_beside_the_eye_stays_out_of_the_picture_until_it_really_reaches_in():
    geometry, red = {"glyph": "sphere", "sizeUnit": "m"}, {"value": "red"}
    spec = scene({axis: [0.5] for axis in "xyz"}, geometry, size={"value": 0.4}, color=red)
    for aside, ahead in ((1, 0.215), (0.8, 0.25), (0.35, 0.25), (0.3, 0.4)):
        camera = OrbitCamera(np.array([aside, 0.05, ahead - 1]), 1, fov=90)
        directions = rays(camera) / np.linalg.norm(rays(camera), axis=1, keepdims=True)
        wanted = np.linalg.norm(np.cross(directions, camera.position), axis=1) < 0.2
        drawn = draw(spec, SIZE, camera=camera).reshape(-1, 3)[:, 2] == 0
        assert (drawn != wanted).sum() <= 3 and wanted.any() == (aside < 0.5)


def test_a_thin_slanted_tube_costs_its_length_and_not_the_square_of_that(tally):
    extents = {name: {"value": value} for name, value in (("width", 0.03), ("height", 0.9), ("depth", 0.03))}
    turned = {"rotationZ": {"value": 40}, "rotationX": {"value": 15}}
    spec = scene({axis: [0.5] * 2 for axis in "xyz"}, {"glyph": "cylinder", "sizeUnit": "m"}, **extents, **turned)
    for camera in (OrbitCamera(np.zeros(3), 2.5), OrbitCamera(np.array([0.8, 0.3, 0]), 1.2, -10, 10, fov=90)):
        found = tally(renderer_of(spec), camera)
        assert found.covered.sum() > 50 and found.tested < 6 * found.covered.sum()
        # With the queue full, the second tube is tested all over its bounds.
        assert (tally(renderer_of(spec, Rasteriser(queue_length=1)), camera).covered == found.covered).all()
