"""Eye-dome lighting, against the same rule in numpy on a depth image that is known."""

from pathlib import Path

import numpy as np
import pytest

from immviz.compile.pipeline import open_scene, validate
from immviz.plan.constants import EYE_DOME_REACH
from immviz_viewer.gpu.core.readback import Readback
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.raster.pipeline_set import Rasteriser
from immviz_viewer.hosts import offscreen
from immviz_viewer.input.orbit import OrbitCamera
from support import bare, draw, renderer_of, write_spec

SIDE = 120
FRONT = OrbitCamera(np.zeros(3), 0.5, fov=90, orthographic=True)  # the frame fills the picture
SQUARES = {"x": [0.5, 0.4, 0.6], "y": [0.5, 0.4, 0.55], "z": [0.1, 0.2, 0.8], "side": [100, 40, 20]}


def squares(scale=1.0, **geometry):
    encoding = {axis: bare(axis) for axis in "xyz"} | {"color": {"value": "red"}}
    return write_spec(
        SQUARES,
        frame={"position": [0, 0, 0], "scale": scale},
        geometry={"glyph": "quad", "sizeUnit": "px", "eyeDome": True} | geometry,
        encoding=encoding | {"size": {"field": "side", "scale": None, "legend": None}},
    )


def expected_red():
    """Each pixel's red, or NaN where there is no mark."""
    heights = np.full((SIDE, SIDE), -np.inf)
    for x, y, z, side in zip(*SQUARES.values(), strict=True):
        left, top = round(x * SIDE - side / 2), round((1 - y) * SIDE - side / 2)
        heights[top : top + side, left : left + side] = z * SIDE
    rows, columns = np.nonzero(np.isfinite(heights))
    shares = []
    for across, down in [(3, 0), (7, 7), (int(EYE_DOME_REACH), 8)]:
        for _ in range(4):
            across, down = -down, across
            others = heights[(rows + down).clip(0, SIDE - 1), (columns + across).clip(0, SIDE - 1)]
            slope = np.maximum(others - heights[rows, columns], 0) / np.hypot(across, down)
            shares.append(slope / (slope + 2))
    red = np.full((SIDE, SIDE), np.nan)
    red[rows, columns] = 255 * (0.15 + 0.85 * (1 - np.mean(shares, axis=0)) ** 2)
    return red


def assert_is_lit(pixels):
    red = expected_red()
    assert np.nanmin(red) < 150 and np.nanmax(red) == 255
    assert np.nanmax(np.abs(pixels[..., 0] - red)) < 2


@pytest.mark.parametrize("rasteriser", [None, Rasteriser(large_batch=1), Rasteriser(atomics=32)])
def test_a_pixel_is_darkened_by_its_nearer_neighbours(rasteriser):
    assert_is_lit(draw(squares(), (SIDE, SIDE), rasteriser, FRONT))


def test_it_is_the_same_at_any_magnification():
    camera = OrbitCamera(np.zeros(3), 10, fov=90, orthographic=True)
    assert_is_lit(draw(squares(scale=20), (SIDE, SIDE), camera=camera))


def test_it_has_no_seam_between_tiles(monkeypatch):
    monkeypatch.setattr(offscreen, "_TILE", 70)
    assert_is_lit(draw(squares(), (SIDE, SIDE), camera=FRONT))


def test_it_is_the_same_in_a_headsets_upturned_picture():
    renderer, size = renderer_of(squares()), (SIDE, SIDE)
    target = RenderTarget(renderer.gpu, size, bottom_up=True)
    renderer.draw(FRONT.head(size), [(FRONT.eye(size), target)])
    assert_is_lit(Readback(renderer.gpu, target).fetch()[::-1].astype(int))


def test_in_perspective_only_the_nearest_mark_keeps_its_colour():
    camera = OrbitCamera(np.zeros(3), 2)
    plain, lit = (draw(squares(eyeDome=is_on), (SIDE, SIDE), camera=camera)[..., 0] for is_on in (False, True))
    assert set(np.unique(plain[plain > 100])) == {255}
    assert (lit[plain == 255] < 200).any() and (lit == 255).sum() >= 20 * 20


def test_on_marks_that_blend_it_gets_a_warning():
    (found,) = validate(squares(blend="additive"))
    assert found.severity == "warning" and found.path == ("geometry", "eyeDome")


@pytest.mark.parametrize(("rows", "is_lit"), [(1000, False), (40_000, True)])
def test_a_large_cloud_with_no_spec_is_lit(rows, is_lit):
    np.save("cloud.npy", np.random.default_rng(0).normal(size=(rows, 3)))
    assert open_scene(Path("cloud.npy")).spec.geometry.eye_dome == is_lit
