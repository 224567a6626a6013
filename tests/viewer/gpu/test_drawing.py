"""Pixels, against geometry worked out in numpy."""

import numpy as np
import pytest

from immviz.compile.pipeline import open_scene
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.gpu.raster.pipeline_set import Rasteriser
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.hosts import offscreen
from immviz_viewer.input.orbit import OrbitCamera
from support import bare, draw, renderer_of, write_spec

BACKGROUND = np.array([0x12, 0x15, 0x1C])


def cloud(rows=3000, **geometry):
    random = np.random.default_rng(2)
    table = {key: random.random(rows) for key in "xyzc"} | {"s": random.random(rows) ** 8 * 0.2}
    encoding = {axis: bare(axis) for axis in "xyz"} | {"color": {"field": "c", "legend": None}}
    encoding["size"] = {"field": "s", "scale": None}
    if geometry.get("blend", "opaque") != "opaque":
        encoding["opacity"] = {"value": 0.3}
    return write_spec(table, geometry=geometry, encoding=encoding)


def placed(points, colors, size, geometry=None, opacity=1, **spec):
    """Marks at frame units in a 1 m frame round the origin."""
    table = dict(zip("xyz", np.array(points, float).T, strict=True)) | {"c": colors}
    encoding = {axis: bare(axis) for axis in "xyz"}
    encoding |= {"color": {"field": "c", "scale": None}, "size": {"value": size}, "opacity": {"value": opacity}}
    return write_spec(table, frame={"position": [0, 0, 0]}, geometry=geometry or {}, encoding=encoding, **spec)


def from_front(**options):
    """At 90° the picture is 4 m tall at the origin, which is 60 pixels a metre."""
    return OrbitCamera(np.zeros(3), 2, fov=90, **options)


@pytest.mark.parametrize(
    "geometry",
    [{"glyph": "dot"}, {"glyph": "quad"}, {"glyph": "sphere"}, {"blend": "transparent"}, {"blend": "additive"}],
    ids=str,
)
def test_compute_32_bit_and_hardware_paths_agree(geometry):
    assert open_gpu().has_atomics64
    spec = cloud(**geometry)
    compute = draw(spec, rasteriser=Rasteriser(large_area=1e9))
    assert (compute != BACKGROUND).any(axis=2).mean() > 0.2
    others = [Rasteriser(), Rasteriser(atomics=32), Rasteriser(large_area=0), Rasteriser(large_area=0, queue_length=99)]
    for rasteriser in others:
        assert (np.abs(draw(spec, rasteriser=rasteriser) - compute).max(axis=2) > 2).mean() < 1e-4, rasteriser


def test_large_marks_really_go_to_the_hardware():
    renderer = renderer_of(placed([(0.5, 0.5, 0.5)] * 3, ["red"] * 3, 0.9))
    camera = from_front()
    offscreen.capture(renderer, camera.head((320, 240)), camera.eye((320, 240)), (320, 240))
    queue = renderer.marks._batches[0].draws[0].queue(0).buffer
    assert np.frombuffer(open_gpu().queue.read_buffer(queue, 0, 4), np.uint32)[0] == 3 * 6


@pytest.mark.parametrize("orthographic", [False, True])
def test_a_dot_lands_where_projection_says(orthographic):
    picture = draw(placed([(1, 0.75, 1)], ["#ff8000"], 0.3), camera=from_front(orthographic=orthographic))
    rows, columns = np.nonzero((picture == (255, 128, 0)).all(axis=2))
    zoom = 60 if orthographic else 80
    np.testing.assert_allclose([columns.mean() + 0.5, rows.mean() + 0.5], [160 + zoom / 2, 120 - zoom / 4], atol=0.2)
    assert len(rows) == pytest.approx(np.pi * (0.15 * zoom) ** 2, rel=0.03)


@pytest.mark.parametrize("clip", [True, False])
def test_the_frame_masks_marks_outside_it_unless_told_not_to(clip):
    picture = draw(placed([(1.5, 0.5, 0.5)], ["red"], 0.2, {"clip": clip}), camera=from_front())
    assert (picture[..., 0] == 255).any() != clip


def test_pixel_sizes_ignore_distance_and_tiny_marks_never_vanish():
    points, colors = [(0.1, 0.5, 0), (0.9, 0.5, 1)], ["red", "red"]
    picture = draw(placed(points, colors, 6, {"glyph": "quad", "sizeUnit": "px"}), camera=from_front())
    assert (picture[..., 0] == 255).sum() == 2 * 36
    assert (draw(placed(points, colors, 0), camera=from_front())[..., 0] == 255).sum() >= 2


def test_spheres_intersect_as_real_ones_do():
    centres = np.array([(0.3, 0.5, 0.6), (0.7, 0.55, 0.45)])
    spec = placed(centres, ["red", "lime"], 0.8, {"glyph": "sphere"})
    picture = draw(spec, camera=from_front(orthographic=True))
    y, x = np.mgrid[:240, :320]
    x, y = (x + 0.5 - 160) / 60 + 0.5, (120 - y - 0.5) / 60 + 0.5
    inside = np.array([0.16 - (x - cx) ** 2 - (y - cy) ** 2 for cx, cy, _ in centres])
    fronts = np.where(inside > 0, centres[:, 2, None, None] + np.sqrt(np.abs(inside)), -9)
    covered = inside.max(axis=0) > 0
    assert (picture[..., :2].argmax(axis=2) == fronts.argmax(axis=0))[covered].mean() > 0.995


def test_equal_spheres_look_equal_anywhere():
    picture = draw(
        placed([(0, 0, 0.5), (0.5, 0.5, 0.5)], ["red", "lime"], 0.4, {"glyph": "sphere"}), camera=from_front()
    )
    red, green = (picture[..., part][picture[..., 2] == 0] for part in (0, 1))
    assert red[red > 0].mean() == pytest.approx(green[green > 0].mean(), rel=0.02)


def test_of_coincident_marks_the_later_row_wins():
    picture = draw(placed([(0.5, 0.5, 0.5)] * 500, ["red"] * 499 + ["blue"], 0.5), camera=from_front())
    assert picture[120, 160].tolist() == [0, 0, 255]


def test_transparency_is_exact_in_opacity_and_independent_of_order():
    points = [(0.5, 0.5, z) for z in (0.1, 0.5, 0.9)]
    same = draw(placed(points, ["#ff0000"] * 3, 0.5, opacity=0.4), camera=from_front())[120, 160]
    np.testing.assert_allclose(same, BACKGROUND * 0.6**3 + np.array([255, 0, 0]) * (1 - 0.6**3), atol=1.5)
    colors = ["red", "lime", "blue"]
    forwards = draw(placed(points, colors, 0.5, opacity=0.4), camera=from_front())
    backwards = draw(placed(points[::-1], colors[::-1], 0.5, opacity=0.4), camera=from_front())
    assert (forwards == backwards).all() and forwards[120, 160].argmax() == 2


def test_additive_marks_sum_and_a_huge_pile_does_not_wrap_round():
    def pile(count, blend, opacity):
        spec = placed([(0.5, 0.5, 0.5)] * count, ["#c86400"] * count, 2, {"blend": blend, "sizeUnit": "px"}, opacity)
        return draw(spec, camera=from_front())[120, 160]

    np.testing.assert_allclose(pile(3, "additive", 0.25), BACKGROUND + np.array([150, 75, 0]), atol=1.5)
    assert pile(1_500_000, "additive", 1).tolist() == [255, 255, BACKGROUND[2]]
    np.testing.assert_allclose(pile(1_500_000, "transparent", 0.9), [200, 100, 0], atol=1.5)


def test_opaque_marks_hide_transparent_ones_behind_them():
    def view(z, color, opacity):
        encoding = {"x": bare("x"), "color": {"value": color}, "size": {"value": 0.5}, "opacity": {"value": opacity}}
        return {"frame": {"position": [0, 0, z]}, "encoding": encoding}

    spec = write_spec({"x": [0.5]}, views=[view(-1, "lime", 0.5), view(0, "red", 1), view(1, "blue", 0.2)])
    np.testing.assert_allclose(draw(spec, camera=from_front())[120, 160], [204, 0, 51], atol=1.5)


def test_a_table_cut_into_pages_draws_the_same(monkeypatch):
    spec = cloud()
    whole = draw(spec)
    monkeypatch.setattr(open_gpu(), "max_binding", 14_000)
    assert (draw(spec) == whole).all()


def test_tiles_join_without_a_seam(monkeypatch):
    spec = write_spec({"a": np.arange(50), "b": np.arange(50) ** 2}, title="Tiles", encoding={"x": "a", "y": "b"})
    whole = draw(spec)
    monkeypatch.setattr(offscreen, "_TILE", 100)
    assert (np.abs(draw(spec) - whole).max(axis=2) > 8).mean() < 1e-3


def test_columns_are_uploaded_once_across_views_and_reloads():
    from immviz.data.sources import Sources

    table, sources = {key: np.random.default_rng(3).random(1000) for key in "abc"}, Sources()
    views = [
        {"encoding": {"x": "a", "y": "b"}},
        {"encoding": {"x": {"field": "b", "scale": {"type": "sqrt"}}, "color": "a"}},
    ]
    scene = open_scene(write_spec(table, views=views), sources)
    renderer = Renderer(open_gpu(), scene.plan, scene.store)
    assert renderer.marks.tables[0].uploaded_bytes == 2 * 4000
    scene = open_scene(write_spec(data="table.parquet", encoding={"x": "c", "y": "a"}), sources)
    renderer.load(scene.plan, scene.store)
    assert renderer.marks.tables[0].uploaded_bytes == 4000
    ((_, found),) = renderer.marks.read(0)
    np.testing.assert_allclose(found["position"][:, :2], np.c_[table["c"], table["a"]], atol=1e-6)


def test_a_frame_makes_no_gpu_objects(monkeypatch):
    from immviz_viewer.gpu.core.render_target import RenderTarget

    gpu, camera = open_gpu(), from_front()
    renderer, picture = renderer_of(cloud(blend="transparent")), RenderTarget(gpu, (64, 64))
    made = []
    for frame in range(3):
        renderer.draw(camera.head((64, 64)), [(camera.eye((64, 64)), picture)])
        for name in dir(gpu.device) if frame == 0 else ():
            if name.startswith("create_") and name != "create_command_encoder":
                monkeypatch.setattr(gpu.device, name, lambda name=name, **_: made.append(name))
    assert made == []
