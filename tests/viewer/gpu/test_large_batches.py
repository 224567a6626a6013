"""Occlusion culling and progressive drawing, against drawing every mark plainly, and against numpy."""

import math

import numpy as np
import pytest

from immviz.compile.pipeline import open_scene
from immviz.plan import blocks
from immviz.plan.constants import PASS_STEPS
from immviz.plan.pose import compose, inverse
from immviz.spec.edits import Edit
from immviz_viewer.camera import Eye, Head
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.gpu.core.readback import Readback
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.progressive import budget as budgets
from immviz_viewer.gpu.progressive.budget import FrameBudget, next_marks
from immviz_viewer.gpu.progressive.frame_timer import NO_TIMESTAMPS, FrameTimer, FrameTimes
from immviz_viewer.gpu.progressive.slices import WHOLE
from immviz_viewer.gpu.raster.pipeline_set import Rasteriser
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.input.orbit import OrbitCamera
from immviz_viewer.tools.core.selection import tally
from support import bare, open_app, write_spec

SIZE = (161, 123)
ROWS = 120_000
PLAIN = Rasteriser(large_batch=math.inf)
RED = (255, 0, 0)


@pytest.fixture(autouse=True)
def short_stages(monkeypatch):
    monkeypatch.setattr(budgets, "_FIRST_STAGE_MARKS", 6000)


class Fixed(FrameBudget):
    """Takes so many frames over a progressive pass, however long they last."""

    def __init__(self, frames):
        super().__init__(open_gpu())
        self.frames = frames

    def _steps(self, total):
        return -(-PASS_STEPS // self.frames)


class Viewer:
    def __init__(self, renderer, budget=None, eyes=1):
        self.renderer, self.budget = renderer, budget
        self._targets = [RenderTarget(renderer.gpu, SIZE) for _ in range(eyes)]
        self._readback = Readback(renderer.gpu, *self._targets)

    def plainly(self):
        return Viewer(Renderer(self.renderer.gpu, self.renderer.plan, self.store, PLAIN), eyes=len(self._targets))

    def see(self, head, *eyes, sample=0):
        pairs = list(zip(eyes, self._targets, strict=True))
        self.renderer.draw(head, pairs, sample, then=self._readback.request, budget=self.budget)
        with self._readback.mapped() as pictures:
            return np.concatenate(pictures[..., :3], axis=1).astype(int)

    def orbit(self, yaw, pitch=-20, sample=0):
        camera = OrbitCamera(np.zeros(3), 3.2, pitch, yaw)
        eyes = (camera.eye(SIZE, 1, 0.1 * eye) for eye in range(len(self._targets)))
        return self.see(camera.head(SIZE), *eyes, sample=sample)

    def sway(self, frame):
        """A few millimetres and a third of a degree, never twice alike."""
        offset = np.sin(frame * np.array([0.9, 1.37, 0.61]))
        pose = compose((0.3, 0.2, 2.5) + 0.003 * offset, 0.3 * offset[::-1])
        return self.see(Head(pose, 0.016), Eye(inverse(pose), (-0.4, 0.4, -0.3, 0.3), in_headset=True))


def cloud(rows=ROWS):
    return dict(zip("xyzc", np.random.default_rng(5).random((4, rows)), strict=True))


def view(axes="xyz", size=3, opacity=1, color=None, **geometry):
    encoding = {axis: bare(axis) for axis in axes} | {"color": color or {"field": "c", "legend": None}}
    encoding |= {"size": size if isinstance(size, dict) else {"value": size}, "opacity": {"value": opacity}}
    return {"frame": {"position": [0, 0, 0]}, "geometry": {"sizeUnit": "px"} | geometry, "encoding": encoding}


def viewer(table, budget=None, rasteriser=None, eyes=1, **spec):
    scene = open_scene(write_spec(table, **spec))
    made = Viewer(Renderer(open_gpu(), scene.plan, scene.store, rasteriser), budget, eyes)
    made.store = scene.store
    return made


def differing(one, other):
    """Compute and fragment shaders may round a colour differently."""
    return (np.abs(one - other).max(axis=2) > 1).mean()


FEW = {"data": {"values": [{"x": 0.5, "y": 0.5, "z": 1}]}} | view(size=30, color={"value": "red"})
SIZES = {"field": "c", "scale": {"range": [1, 60], "type": "pow", "exponent": 40}, "legend": None}
SCENES = {
    "dots": view(),
    "all at one depth": view("xy"),
    "sizes up to the hardware's": view(size=SIZES),
    "spheres": view(size=0.04, glyph="sphere", sizeUnit="m"),
    "strokes": view(size=1, type="tick"),
    "beside a few": {"views": [FEW, view(), view("zyx", size=2)]},
}


@pytest.mark.parametrize("name", SCENES)
def test_a_culled_frame_is_the_plain_picture(name):
    culled = viewer(cloud(), **SCENES[name])
    plain = culled.plainly()
    assert culled.renderer.marks.workload.opaque >= ROWS and not plain.renderer.marks.workload.opaque
    for yaw, pitch in ((0, 0), (0, 0), (1.5, -1), (140, -30)):
        picture = plain.orbit(yaw, pitch)
        assert differing(culled.orbit(yaw, pitch), picture) == 0 and picture.std() > 20


@pytest.mark.parametrize("atomics", [32, 64])
def test_pages_and_two_eyes_are_culled_alike(monkeypatch, atomics):
    monkeypatch.setattr(open_gpu(), "max_binding", 500_000)
    culled = viewer(cloud(), None, Rasteriser(atomics), eyes=2, **view())
    plain = culled.plainly()
    assert len(culled.renderer.marks.tables[0].pages) == 4
    for yaw in (30, 32):
        assert differing(culled.orbit(yaw), plain.orbit(yaw)) == 0


@pytest.mark.parametrize("atomics", [32, 64])
@pytest.mark.parametrize(("step", "is_culled"), [(0.003, False), (0.1, True)])
def test_a_line_is_culled_only_if_its_segments_are_long(monkeypatch, step, is_culled, atomics):
    monkeypatch.setattr(budgets, "_FIRST_STAGE_MARKS", 20_000)
    walk = {name: np.abs(np.cumsum(2 * step * (values - 0.5)) % 2 - 1) for name, values in cloud().items()}
    line = viewer(walk, None, Rasteriser(atomics), **view(size=1, type="line", color={"value": "red"}))
    assert line.renderer.marks.workload.staged(WHOLE).is_culled == is_culled
    plain = line.plainly()
    for yaw in (30, 31):
        assert differing(line.orbit(yaw), plain.orbit(yaw)) == 0


def test_every_cell_of_a_matrix_and_every_face_of_a_bar_is_culled_alike():
    bars = {"geometry": "bar", "encoding": {"x": "x", "y": "y", "z": "z", "color": "c"}}
    for spec, rows in (({"compound": {"type": "splom", "fields": list("xyz")}}, 9000), (bars, 4000)):
        culled = viewer(cloud(rows), None, Rasteriser(large_batch=1), **spec)
        plain, camera = culled.plainly(), OrbitCamera(culled.renderer.plan.surround.pose[:3, 3], 3, -10, 20)
        for _ in range(2):
            camera.orbit(1, 0)
            seen = camera.head(SIZE), camera.eye(SIZE)
            assert differing(culled.see(*seen), plain.see(*seen)) == 0


def test_a_large_batch_shows_the_nearest_row_in_each_pixel():
    random = np.random.default_rng(1)
    column, row, depth = random.integers(0, 60, ROWS), random.integers(0, 60, ROWS), random.permutation(ROWS)
    shade = random.integers(0, 256, ROWS)
    table = {"x": (column + 0.5) / 60, "y": (row + 0.5) / 60, "z": depth / ROWS, "c": [f"#00{s:02x}ff" for s in shade]}
    large = viewer(table, **view(size=1, glyph="quad", color={"field": "c", "scale": None}))
    pose, window = compose((0, 0, 2)), np.array([-30, SIZE[0] - 30, 30 - SIZE[1], 30]) / 60
    wanted, order = np.zeros((60, 60), int), np.argsort(depth)
    wanted[59 - row[order], column[order]] = shade[order]
    for _ in range(2):
        picture = large.see(Head(pose, 0.01, False), Eye(inverse(pose), tuple(window), False, far=4))
        assert (picture[:60, :60, 1] == wanted).all()


FOG = view(opacity=0.02, color={"value": "#ff8000"})
PROGRESSIVE = {
    "opaque": view(),
    "transparent": FOG,
    "additive": view(opacity=0.01, blend="additive"),
    "both, beside a few": {"views": [view("xy", size=1), FOG, FEW]},
}


@pytest.mark.parametrize(("name", "atomics"), [*((name, 64) for name in PROGRESSIVE), ("opaque", 32)])
def test_slices_add_up_to_the_exact_picture(monkeypatch, name, atomics):
    monkeypatch.setattr(open_gpu(), "max_binding", 900_000)
    partial = viewer(cloud(), Fixed(13), Rasteriser(atomics), **PROGRESSIVE[name])
    exact = partial.plainly().orbit(30)
    for yaw in (20, 25):
        partial.orbit(yaw)
    assert differing(partial.orbit(30), exact) > 0.01
    progress = [partial.budget.progress]
    while not partial.budget.progressive.is_exact:
        picture = partial.orbit(30)
        progress.append(partial.budget.progress)
    assert progress == sorted(progress) and progress[-2] < progress[-1] == 1 and 4 < len(progress) < 14
    assert differing(picture, exact) == differing(partial.orbit(30), exact) == 0
    partial.orbit(31)
    assert partial.budget.progress < 0.2


def test_the_picture_converges_under_a_swaying_head():
    partial = viewer(cloud(), Fixed(12), **view())
    plain, errors, signs = partial.plainly(), [], []
    for frame in range(120):
        picture = partial.sway(frame)
        signs.append(partial.budget.progress < 1)
        if frame in (0, 11, 24, 119):
            errors.append(differing(picture, plain.sway(frame)))
    assert signs == [True] * 23 + [False] * 97
    assert errors == sorted(errors, reverse=True) and errors[0] > 0.1 and errors[2] < 0.02 and errors[3] < 0.002


@pytest.mark.parametrize("opacity", [1, 0.01])
def test_a_slice_of_sorted_rows_is_spread_fairly(opacity):
    table = cloud(600_000)
    table["x"].sort()
    partial = viewer(table, Fixed(12), **view("xy", 1, opacity, {"value": "white"}, glyph="quad"))
    seen, exact = (each.orbit(0, 0)[30:93, 48:112, 0] for each in (partial, partial.plainly()))
    by_quarter = [picture.reshape(-1, 4, 16).mean(axis=(0, 2)) for picture in (seen, exact)]
    assert np.ptp(by_quarter[0]) < 0.08 * by_quarter[0].mean()
    if opacity < 1:
        np.testing.assert_allclose(*by_quarter, rtol=0.08)


def speckled():
    """A ball, and red rows far from it and from each other."""
    table, strays = cloud(), np.arange(8) * 14_999 + 7
    for bit, axis in enumerate("xyz"):
        table[axis] = 0.45 + 0.1 * table[axis]
        table[axis][strays] = 0.1 + 0.8 * (np.arange(8) >> bit & 1)
    table["c"] = np.where(np.isin(np.arange(ROWS), strays), "#ff0000", "#0000ff")
    return table, strays


@pytest.mark.parametrize("opacity", [1, 0.6])
def test_outliers_are_in_every_frame_from_the_first(opacity):
    partial = viewer(speckled()[0], Fixed(200), **view(opacity=opacity, color={"field": "c", "scale": None}))
    plain = partial.plainly()
    for yaw in range(10, 200, 23):
        seen, exact = partial.orbit(yaw), plain.orbit(yaw)
        red = (exact[..., 0] > 100) & (exact[..., 2] < 30)
        assert red.sum() > 30 and np.abs(seen - exact)[red].max() <= 1


def test_a_few_selected_or_remaining_rows_show_at_once_and_are_counted_exactly():
    table = cloud()
    spec = write_spec(
        table, brushes=[{"shape": "range", "field": "c", "range": [2, 3]}], selection={"color": "red"}, **view("xy", 1)
    )
    app = open_app(spec)
    partial, whole = Viewer(app.renderer, Fixed(200)), Viewer(app.renderer)
    partial.orbit(0, 0)
    app.document.apply([Edit(("brushes", 0, "range"), [0, 0.002])])
    app.sync()
    seen, exact = ((each.orbit(0, 0) == RED).all(axis=2) for each in (partial, whole))
    assert exact.sum() > 200 and (seen == exact).all() and partial.budget.progress < 0.1
    assert tally(app.context).selected == (table["c"] <= 0.002).sum()
    app.document.apply([Edit(("filters",), [{"field": "c", "range": [0, 0.01]}])])
    app.sync()
    assert differing(partial.orbit(0, 0), whole.orbit(0, 0)) == 0
    assert tally(app.context).passing == (table["c"] <= 0.01).sum()


@pytest.mark.parametrize("opacity", [1, 0.5])
def test_a_hover_finds_what_was_drawn_and_a_click_any_row(opacity):
    table, strays = speckled()
    app = open_app(write_spec(table, **view(size=1, opacity=opacity)))
    Viewer(app.renderer, Fixed(200)).orbit(0, 0)

    def picked(x, y, is_exact):
        half = 0.5 * 13e-4
        app.ask_for_pick(Eye(inverse(compose((x - 0.5, y - 0.5, 2))), (-half, half, -half, half), False), is_exact)
        return app.pick()

    assert picked(0.9, 0.9, False).row == strays[7]
    rows = np.argsort(table["z"])[-30:-4]
    found = {
        is_exact: [pick and pick.row for row in rows for pick in [picked(table["x"][row], table["y"][row], is_exact)]]
        for is_exact in (True, False)
    }
    assert np.mean(found[True] == rows) > 0.7 > 0.3 > np.mean(found[False] == rows)


def test_marks_that_a_selection_makes_large_are_still_drawn():
    brush = {"shape": "range", "field": "c", "range": [0, 1]}
    table = {"x": [0.5], "y": [0.5], "z": [0.5], "c": [0.5]}
    app = open_app(write_spec(table, brushes=[brush], selection={"size": 20, "color": "red"}, **view(glyph="quad")))
    assert (Viewer(app.renderer).orbit(0, 0) == RED).all(axis=2).sum() == 60 * 60


@pytest.mark.parametrize("spec", [view(size=1), FOG])
def test_a_hover_leaves_a_finished_picture_alone_and_a_move_does_not(spec):
    app = open_app(write_spec(cloud(), **spec))
    partial, uniforms = Viewer(app.renderer, Fixed(4)), app.renderer.marks.buffers.frame_uniforms.copy()
    finished = [partial.orbit(30) for _ in range(3)][-1]
    for sample in range(1, 5):
        partial.orbit(30, sample=sample)
    uniforms["hovered_view"], uniforms["hovered_row"] = 1, 7
    app.renderer.set_frame_uniforms(uniforms)
    assert differing(partial.orbit(30), finished) == 0 and partial.budget.progress == 1
    app.renderer.move_view(0, compose((0.1, 0, 0)))
    assert differing(partial.orbit(30), finished) > 0.05 and partial.budget.progress < 1


@pytest.mark.parametrize("screenshots", [2, 5])
def test_screenshots_take_nothing_from_a_finished_picture_unannounced(screenshots):
    app = open_app(write_spec(cloud(), views=[view("xy", 1), FOG]))
    partial = Viewer(app.renderer, Fixed(4))
    finished = [partial.orbit(0, 0) for _ in range(6)][-1]
    for _ in range(screenshots):
        Viewer(app.renderer).orbit(0, 0)
    after = partial.orbit(0, 0)
    assert (differing(after, finished) == 0) == (partial.budget.progress == 1) == (screenshots == 2)
    app.ask_for_pick(Eye(inverse(compose((0, 0, 2))), (-0.05, 0.05, -0.05, 0.05), False), is_exact=False)
    assert app.pick().batch == 1


def test_a_large_batch_may_be_cut_into_other_pages(monkeypatch):
    app = open_app(write_spec(speckled()[0], **view(color={"field": "c", "scale": None})))
    partial = Viewer(app.renderer, Fixed(200))
    before = partial.orbit(10)
    monkeypatch.setattr(blocks, "MAX_PAGE_SPLATS", 50_000)
    app.document.apply([Edit(("description",), "Compiled again")])
    app.sync()
    assert len(app.renderer.marks.tables[0].pages) == 3
    assert ((partial.orbit(10) == RED).all(axis=2) == (before == RED).all(axis=2)).all()


def test_a_pile_of_sorted_transparent_rows_takes_all_their_colours():
    table = {"x": np.full(1_000_000, 0.5), "c": np.repeat(["#ff0000", "#00ff00"] * 2, 250_000)}
    pile = viewer(table, **view("x", 4, 0.6, {"field": "c", "scale": None}))
    np.testing.assert_allclose(pile.orbit(0, 0)[61, 80], (128, 128, 0), atol=12)


def test_compiling_again_keeps_the_picture():
    app = open_app(write_spec(cloud(), **view()))
    partial = Viewer(app.renderer, Fixed(10))
    finished = [partial.orbit(30) for _ in range(5)][-1]
    marks = app.renderer.marks
    app.document.apply([Edit(("description",), "Compiled again")])
    app.sync()
    assert app.renderer.marks is not marks and differing(partial.orbit(30), finished) == 0


@pytest.mark.parametrize("timestamps", ["sound", "absent", "all zero"])
def test_the_budget_follows_the_gpus_own_time(monkeypatch, timestamps):
    assert open_gpu().has_timestamps
    monkeypatch.setattr(open_gpu(), "has_timestamps", timestamps != "absent")
    if timestamps == "all zero":
        monkeypatch.setattr(FrameTimer, "request", lambda *_: None)
    timed = viewer(cloud(400_000), FrameBudget(open_gpu()), **FOG)
    for milliseconds, is_partial in ((1e-6, True), (1e9, False), (1e-6, True), (0, False)):
        timed.budget.allow(milliseconds)
        for yaw in range(50 if milliseconds else 1):
            timed.orbit(yaw)
            if yaw > 3 and (timed.budget.progress < 1) == is_partial:
                break
        assert (timed.budget.progress < 1) == is_partial
    assert (timed.budget.timestamps is not NO_TIMESTAMPS) == (timestamps == "sound")


def test_slices_fill_what_the_rest_of_the_frame_leaves():
    assert next_marks(FrameTimes(marks=1e6, slices=8, rest=6), 10) == pytest.approx(5e5)
    assert next_marks(FrameTimes(marks=1e6, slices=0.1, rest=6), 10) == 2e6, "it grows no faster than is safe"
    assert next_marks(FrameTimes(marks=1e6, slices=10, rest=20), 10) == pytest.approx(4e5), "and never starves"


def test_a_partial_frame_makes_no_gpu_objects(monkeypatch):
    partial, made = viewer(cloud(), Fixed(30), **PROGRESSIVE["both, beside a few"]), []
    for yaw in range(3):
        partial.orbit(yaw)
    for name in dir(open_gpu().device):
        if name.startswith("create_") and name != "create_command_encoder":
            monkeypatch.setattr(open_gpu().device, name, lambda name=name, **_: made.append(name))
    for yaw in range(3, 9):
        partial.orbit(yaw)
    assert made == [] and partial.budget.progress < 1
