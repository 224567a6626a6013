from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from immviz.compile.pipeline import open_scene
from immviz.data.clock import parse_time
from immviz.guides.text.fonts import bundled_font
from immviz.guides.text.shaping import shape
from immviz.plan import blocks
from immviz.scales.kinds import Continuous
from immviz.scales.labels import label_values
from immviz.scales.ticks import ticks, with_nice_domain
from immviz_viewer.hosts.offscreen import capture
from immviz_viewer.input.orbit import starting_camera
from support import DEMO, draw, renderer_of, write_spec


@pytest.mark.parametrize(
    ("scale", "expected"),
    [
        (Continuous((0, 1)), "0.0 0.2 0.4 0.6 0.8 1.0"),
        (Continuous((-12, 31)), "−10 0 10 20 30"),
        (Continuous((1970, 1982)), "1970 1972 1974 1976 1978 1980 1982"),
        (Continuous((0, 2.4e6)), "0 500k 1M 1.5M 2M"),
        (Continuous((4_182_000, 4_182_004)), "4,182,000 4,182,001 4,182,002 4,182,003 4,182,004"),
        (Continuous((0.01, 1000), "log", 10), "0.01 0.1 1 10 100 1000"),
        (Continuous((1e-9, 1e-6), "log", 10), "10⁻⁹ 10⁻⁸ 10⁻⁷ 10⁻⁶"),
        (Continuous((9, 47), "symlog", 1), "10 20 30 40"),
        (Continuous((-100, 1000), "symlog", 1), "−100 −10 0 10 100 1000"),
    ],
)
def test_ticks_are_round(scale, expected):
    assert " ".join(label_values(ticks(scale, 5), None, None)[0]) == expected


@pytest.mark.parametrize(
    ("start", "end", "labels", "shared"),
    [
        ("1958", "2003", ["1960", "1970", "1980", "1990", "2000"], ""),
        ("2023-10-20", "2024-03-05", ["Nov 2023", "Dec 2023", "Jan 2024", "Feb 2024", "Mar 2024"], ""),
        ("2024-02-27", "2024-03-02", ["27 Feb", "28 Feb", "29 Feb", "1 Mar", "2 Mar"], "2024"),
        ("2024-05-01T12:00", "2024-05-01T12:00:20", [f"12:00:{s:02}" for s in range(0, 21, 5)], "1 May 2024"),
    ],
)
def test_dates_fall_on_the_calendar(start, end, labels, shared):
    scale = Continuous((parse_time(start) / 1e6, parse_time(end) / 1e6), time_kind="date")
    assert label_values(ticks(scale, 5), "date", None) == (labels, shared)


@given(st.floats(-1e12, 1e12), st.floats(1e-3, 1e12), st.sampled_from([None, "date"]))
def test_nice_domains_hold_the_data_and_labels_differ(low, span, time_kind):
    span = max(span, 5) if time_kind else span
    scale = with_nice_domain(Continuous((low, low + span), time_kind=time_kind), 5)
    assert scale.domain[0] <= low and low + span <= scale.domain[1]
    labels, _ = label_values(ticks(scale, 5), time_kind, None)
    assert 2 <= len(set(labels)) == len(labels) <= 12


@pytest.mark.parametrize(
    ("pattern", "value", "expected"),
    [("$,.2f", -1234.5, "−$1,234.50"), (".0%", 0.256, "26%"), ("~s", 1500, "1.5k"), (",d", 1e6, "1,000,000")],
)
def test_number_formats(pattern, value, expected):
    assert label_values([value], None, pattern)[0] == [expected]


def test_other_scripts_come_from_system_fonts_and_are_shaped():
    assert {font for font, *_ in shape("Ωmega Жук").glyphs} == {bundled_font()}
    for text in ("東京", "القاهرة", "दिल्ली"):
        line = shape(text)
        assert not line.unknown and all(glyph and font is not bundled_font() for font, glyph, *_ in line.glyphs)
    first, second = (shape(letter).glyphs[0][1] for letter in "אב")
    assert [glyph for _, glyph, *_ in shape("אב 12").glyphs][-2:] == [second, first]
    assert shape("ببب").width < 2.5 * shape("ب").width, "Arabic letters join"


def test_threads_that_share_a_font_each_get_their_own_glyphs():
    font, glyphs = bundled_font(), list(range(36, 96)) * 3

    def render(glyph):
        texels, left, top = font.distance_field(glyph)
        return texels.shape, texels.tobytes(), left, top

    expected = [render(glyph) for glyph in glyphs]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(render, glyphs)) == expected


def test_a_character_that_no_font_has_is_reported():
    (warning,) = open_scene(write_spec({"a": [1]}, title="\U0010fffd", encoding={"x": "a"})).warnings
    assert "no font on this machine has" in warning.message


def shown_labels(renderer, camera, size):
    """The corners on screen of each label that is shown, from the GPU's own arrangement."""
    capture(renderer, camera.head(size), camera.eye(size), size)
    guides, read = renderer.guides, renderer.gpu.queue.read_buffer
    placements = np.frombuffer(read(guides.placements), blocks.PLACEMENT.dtype)
    placements = placements[np.frombuffer(read(guides.shown), np.float32) > 0]
    signs = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    world = np.array([p["centre"] + (signs * p["half"]) @ [p["right"], p["up"]] for p in placements])
    eye = (world - camera.position) @ camera.axes
    return eye[..., :2] / -eye[..., 2:]


def overlap(a, b):
    edges = [quad[i + 1] - quad[i] for quad in (a, b) for i in (0, 1)]
    return all((a @ edge).max() > (b @ edge).min() and (b @ edge).max() > (a @ edge).min() for edge in edges)


def test_labels_face_the_reader_and_never_collide():
    table = {
        "name": [f"A rather long category {i}" for i in range(40)],
        "when": [datetime(2020, 1, 1 + i // 2, i % 24) for i in range(40)],
        "amount": np.linspace(0, 1e5, 40),
    }
    view = {"title": "Crowded", "encoding": {"x": "name", "y": "amount", "z": "when", "color": "amount"}}
    renderer = renderer_of(write_spec(table, views=[view, view]))
    random = np.random.default_rng(4)
    for _ in range(12):
        camera = starting_camera(renderer.plan, (320, 180))
        camera.orbit(random.uniform(0, 360), random.uniform(-50, 70))
        camera.zoom(random.uniform(0.9, 2))
        quads = shown_labels(renderer, camera, (320, 180))
        right, up = quads[:, 1] - quads[:, 0], quads[:, 3] - quads[:, 0]
        assert len(quads) >= 6 and not any(overlap(a, b) for a, b in combinations(quads, 2))
        assert (right[:, 0] * up[:, 1] > right[:, 1] * up[:, 0]).all(), "mirrored"
        assert (right[:, 0] > -0.3 * np.linalg.norm(right, axis=1)).all(), "upside down"


def test_a_tall_legend_and_a_long_title_both_show():
    table = {"n": np.arange(14), "m": np.arange(14) ** 2}
    encoding = {"x": "n", "y": "m", "color": {"field": "n", "type": "ordinal"}, "size": "m", "opacity": "m"}
    renderer = renderer_of(write_spec(table, title="A long title " * 9, encoding=encoding))
    shown = shown_labels(renderer, starting_camera(renderer.plan, (320, 180)), (320, 180))
    assert len(shown) == len(renderer.plan.guides.labels)


@pytest.mark.parametrize("size", [(640, 360), (300, 600)])
def test_the_initial_camera_frames_everything(size):
    used = (draw(DEMO, size) != (0x12, 0x15, 0x1C)).any(axis=2)
    assert not (used[[0, -1]].any() or used[:, [0, -1]].any())
    assert max(used.any(axis=0).mean(), used.any(axis=1).mean()) > 0.75


@pytest.mark.parametrize("yaw", [20, 110, 200, 290])
def test_only_the_walls_behind_the_data_show(yaw):
    axes = {axis: {"field": "v", "axis": {"values": [], "title": None}} for axis in "xyz"}
    spec = write_spec({"v": [0, 1]}, theme="light", encoding=axes)
    camera = starting_camera(open_scene(spec).plan, (320, 240))
    camera.yaw = yaw
    # Through a near wall as well, the tint would be twice as strong.
    tints = 255 - draw(spec, camera=camera)[90:150, 130:190, 0]
    assert np.median(tints) == round((255 - 0x2A) * 0x0B / 255)


def test_the_depth_axis_keeps_clear_of_y_when_seen_from_the_front():
    encoding = {axis: {"field": "v", "axis": {"values": [0, 1, 2], "title": None}} for axis in "xyz"}
    renderer = renderer_of(write_spec({"v": [-1, 3]}, encoding=encoding))
    camera = starting_camera(renderer.plan, (320, 180))
    for camera.yaw in (-4, 0, 4):
        capture(renderer, camera.head((320, 180)), camera.eye((320, 180)), (320, 180))
        across = (renderer.guides.read_placements()["centre"] - camera.target) @ camera.axes[:, 0]
        assert (
            across[renderer.plan.guides.labels["axis"] == 1].max()
            < 0
            < across[renderer.plan.guides.labels["axis"] == 2].min()
        )


def test_axis_labels_shrink_before_any_is_left_out():
    table = {"name": [f"Name {i}" for i in range(32)], "n": np.arange(32)}
    renderer = renderer_of(write_spec(table, encoding={"x": {"field": "n", "axis": None}, "y": "name"}))
    assert len(shown_labels(renderer, starting_camera(renderer.plan, (320, 180)), (320, 180))) == 32 + 1


def test_flat_categories_have_grid_lines_only_if_asked():
    def grid_lines(**axis):
        encoding = {"x": {"field": "c", "axis": axis}, "y": "n"}
        plan = open_scene(write_spec({"c": list("abc"), "n": [1, 2, 3]}, encoding=encoding)).plan
        return np.count_nonzero(plan.guides.strokes["kind"] == blocks.StrokeKind.GRID)

    assert grid_lines() == grid_lines(grid=False) == grid_lines(grid=True) - 3


@pytest.mark.parametrize("layout", ["radial", "tidy", "sunburst", "icicle"])
def test_every_leaf_of_a_small_tree_is_labelled_and_no_labels_overlap(layout):
    table = {"path": [f"{'AB'[i % 2]}/Leaf number {i}" for i in range(24)]}
    renderer = renderer_of(write_spec(table, compound={"type": "tree", "layout": layout, "path": "path"}))
    quads = shown_labels(renderer, starting_camera(renderer.plan, (320, 180)), (320, 180))
    assert len(quads) == len(renderer.plan.guides.labels) >= 24 + 2
    assert not any(overlap(a, b) for a, b in combinations(quads, 2))


def test_the_labels_of_a_3d_graph_overlap_from_no_side():
    pairs = list(combinations(range(30), 2))[::5]
    table = {"source": [f"Node {a}" for a, _ in pairs], "target": [f"Node {b}" for _, b in pairs]}
    renderer = renderer_of(write_spec(table, compound={"type": "graph", "dimensions": 3}))
    camera = starting_camera(renderer.plan, (320, 180))
    for camera.yaw in range(0, 180, 30):
        quads = shown_labels(renderer, camera, (320, 180))
        assert len(quads) >= 8 and not any(overlap(a, b) for a, b in combinations(quads, 2))


def test_similar_values_get_marks_of_the_default_size():
    def sizes(**size):
        spec = write_spec({"v": [90, 100], "name": ["a", "b"]}, encoding={"x": "v", **size})
        return open_scene(spec).info.views[0].layers[0].mappings["size"].evaluate(2)

    assert sizes(size="v")[0] == pytest.approx(sizes()[0])
    assert sizes(size="name")[1] > 1.5 * sizes()[1]
