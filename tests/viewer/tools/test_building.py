"""Embodied axes, fans and pads."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation, Slerp

from immviz.analysis.embodied import recognise
from immviz.plan.pose import compose, fanned, magnification, transform
from immviz.spec.edits import Edit
from immviz_viewer.tools.core.assembling import embodied_axes_in
from monado import Monado
from support import Person, marks_of, open_app, wait_until, write_spec

RANDOM = np.random.default_rng(2)
TABLE = {name: RANDOM.random(60) for name in "abcd"} | {"kind": np.repeat([*"pqr"], 20)}
LENGTH = 0.27
X, Y, Z = np.eye(3) * LENGTH
CAMERA = {"position": [0, 1.4, 2], "target": [0, 1.4, -0.5]}
FAR_VIEW = {"name": "far", "frame": {"position": [3, 1.5, -3]}, "encoding": {"x": "a", "y": "b"}}
TOWARDS = (90, 0, 0)


def shapes(*axes):
    return sorted(tuple(map(len, plot.arms)) for plot in recognise(np.array(axes, float)))


@given(st.integers(0, 2**31))
def test_arrangements_are_recognised_in_any_pose_and_either_way_round(seed):
    random = np.random.default_rng(seed)
    o = 0 * X
    axes = np.array([(o, X), (o, Y), (o, Z), (4 * X, 5 * X), (5 * X, 6 * X), (4 * X, 4 * X + Y), (9 * X, 9 * X + Y)])
    axes = Rotation.random(rng=random).apply(axes.reshape(-1, 3)).reshape(-1, 2, 3) + random.uniform(
        -0.005, 0.005, (7, 2, 3)
    )
    flipped = np.where(random.random((7, 1, 1)) < 0.5, axes[:, ::-1], axes)[random.permutation(7)]
    assert [sorted(shape) for shape in sorted(map(sorted, shapes(*flipped)))] == [[1], [1, 1, 1], [1, 2]]


@pytest.mark.parametrize(("degrees", "gap", "is_plot"), [(80, 0.045, True), (77, 0, False), (90, 0.055, False)])
def test_the_limits_of_a_corner(degrees, gap, is_plot):
    start, turn = np.array([0, 0, gap]), np.radians(degrees)
    assert (shapes((0 * X, X), (start, start + X * np.cos(turn) + Y * np.sin(turn))) == [(1, 1)]) == is_plot


class Builder(Person):
    def __init__(self):
        super().__init__(write_spec(TABLE, views=[FAR_VIEW], camera=CAMERA, tools=[{"type": "axes", "color": "kind"}]))

    def shelf(self, name):
        return next(rod for rod in self.app.toolbox.tools[-1].shelf if rod.field == name).ends.mean(axis=0)

    def carry(self, start, end, turn=(0, 0, 0)):
        self.hold(self.right, start, squeeze=True)
        for _ in range(2):  # and then still, or it would be thrown
            self.hold(self.right, end, turn)
        self.hold(self.right, squeeze=False)
        self.step()

    @property
    def made(self):
        return self.document.value["views"][1:]


def test_axes_from_the_shelf_make_a_histogram_then_scatterplots_then_a_matrix():
    user, corner = Builder(), np.array([0, 1.3, -0.5])
    user.carry(user.shelf("a"), corner + Y / 2, (3, 0, 5))
    assert user.made[0]["geometry"] == "bar" and user.made[0]["encoding"]["x"]["field"] == "a"
    np.testing.assert_allclose(embodied_axes_in(user.context)[0].ends, [corner, corner + Y], atol=1e-4)
    user.hold(user.right, user.shelf("b"), select=True)
    user.hold(user.right, corner + X / 2 + 0.02, (0, 4, -95))
    assert [p.assembly.caption for p in user.app.toolbox.tools[-1]._preview.pieces if p.assembly] == [
        "Scatterplot: b × a"
    ]
    user.step()
    user.hold(user.right, select=False)
    assert [view["encoding"] for view in user.made] == [{"x": "b", "y": "a", "color": "kind"}]
    user.step()
    across, up = embodied_axes_in(user.context)
    assert np.diff(across.ends, axis=0)[0] @ Y == pytest.approx(0, abs=1e-5), "snapped square"
    np.testing.assert_allclose(up.ends, [corner, corner + Y], atol=1e-4)
    user.carry(user.shelf("c"), corner + Z / 2, TOWARDS)
    assert [user.made[0]["encoding"][axis] for axis in "xyz"] == [*"bac"]
    user.carry(corner + Z / 2, corner + 1.55 * X, (0, 90, 0))
    assert [view["compound"] for view in user.made] == [{"type": "grid", "x": ["b", "c"], "y": ["a"]}]
    user.document.undo()
    user.step()
    user.carry(user.shelf("d"), corner + 1.55 * Y)
    assert user.made[0]["compound"] == {"type": "grid", "x": ["b"], "y": ["a", "d"], "z": ["c"]}
    assert marks_of(open_app(write_spec(**user.document.value))).equals(user.marks)


def test_near_axes_link_far_ones_unlink_and_thrown_ones_go():
    user, first = Builder(), np.array([0, 1.5, -0.5])
    for index, name in enumerate("abc"):
        user.carry(user.shelf(name), first + (0.13 * index, 0, 0))
    assert [(link["from"], link["to"]) for link in user.document.value["links"]] == [("a", "b"), ("b", "c")]
    assert [view["encoding"]["y"]["field"] for view in user.made] == [*"abc"]
    for before, gap, count in ((0.13, 0.29, 2), (0.29, 0.31, 1), (0.31, 0.27, 1), (0.27, 0.24, 2)):
        user.carry(first + (0.13 + before, 0, 0), first + (0.13 + gap, 0, 0))
        assert len(user.document.spec.links) == count
    user.drag(first + (0, -0.125, 0), first + (0, 0.01, 0))
    assert user.document.spec.filters[0].field == "a" and user.document.spec.filters[0].range[0] == pytest.approx(
        0.5, abs=0.02
    )
    user.hold(user.right, first, squeeze=True)
    user.hold(user.right, first + (-0.6, 0.3, 0), squeeze=False)
    user.step()
    assert [view["name"] for view in user.made] == [*"bc"] and len(user.document.spec.links) == 1


def test_a_mouse_builds_a_scatterplot_and_puts_an_axis_back():
    user, middle = Builder(), np.array([0, 1.5, -0.6])
    user.drag(user.shelf("a"), middle)
    user.step()
    user.point(user.shelf("b"), select=True)
    user.point(middle + X / 2 - Y / 2 + 0.01, scroll=1)
    user.point(select=False)
    user.step()
    assert [user.made[0]["encoding"][axis] for axis in "xy"] == [*"ba"]
    user.drag(middle, user.shelf("c"))
    user.step()
    assert [view["name"] for view in user.made] == ["b"]


@pytest.mark.linux
def test_a_scatterplot_is_built_with_controllers_on_monado():
    shelf = {name: Builder().shelf(name) + (0, 0, 0.04) for name in "ab"}
    corner, clockwise = np.array([0, 1.4, -0.46]), Rotation.from_euler("z", -90, degrees=True).as_quat()

    def views():
        found = list(Path().glob("*.arranged.json"))
        return json.loads(found[0].read_text() or "{}").get("views", [])[1:] if found else []

    def frames_pass():
        seen = app.messages.count("xrEndFrame")
        wait_until(lambda: app.messages.count("xrEndFrame") > seen + 12)

    layers = "XR_APILAYER_LUNARG_core_validation:XR_APILAYER_LUNARG_api_dump"
    with Monado() as monado:
        app = monado.start(
            "xr", "spec.json", "--window", "none", "--resolution-scale", 0.15, XR_ENABLE_API_LAYERS=layers
        )
        for name, place, turn in (("a", corner + Y / 2, (0, 0, 0, 1)), ("b", corner + X / 2 + 0.01, clockwise)):
            for state in (
                {"position": shelf[name], "orientation": (0, 0, 0, 1)},
                {"squeeze": 1},
                {"position": place, "orientation": turn},
                {},
                {"squeeze": 0},
            ):
                monado.controller("right", active=True, **state)
                frames_pass()
            wait_until(lambda name=name: any(name in view["name"] for view in views()))
            frames_pass()
        assert app.finish(signal.SIGINT) == 0
    assert [(view["encoding"]["x"], view["encoding"]["y"]) for view in views()] == [("b", "a")]


def test_a_fan_turns_evenly_and_its_curve_leaves_each_hand_squarely():
    first, last = compose((0, 0, 0), (10, 70, 5)), compose((1, 0.2, 0), (-20, 130, 40))
    poses = fanned(first, last, 101, True)
    expected = Slerp([0, 1], Rotation.from_matrix([first[:3, :3], last[:3, :3]]))(np.linspace(0, 1, 101))
    np.testing.assert_allclose(poses[:, :3, :3], expected.as_matrix(), atol=1e-9)
    for pose, run in ((first, poses[1] - poses[0]), (last, poses[-1] - poses[-2])):
        assert abs(run[:3, 3] @ pose[:3, 2]) / np.linalg.norm(run[:3, 3]) > 0.999


def test_facets_spread_between_two_hands_or_along_a_drag():
    facets = {"compound": {"type": "facet", "column": "kind"}, "encoding": {"x": "a", "y": "b"}}
    user = Person(
        write_spec(
            TABLE, **facets, frame={"position": [0, 1.4, -0.5], "size": [0.2, 0.2]}, camera=CAMERA, tools=["fan"]
        )
    )

    def cells():
        user.step()
        return np.array([user.live.layout.poses[0] @ cell.box.pose for cell in user.live.scene.plan.cells])

    folded = cells()
    user.hold(user.left, (0, 1.4, -0.5), select=True)
    user.hold(user.right, (0.1, 1.4, -0.5), select=True)
    user.hold(user.left, (-0.4, 1.2, -0.5), (0, 40, 0))
    user.hold(user.right, (0.4, 1.6, -0.5), (0, -40, 0))
    hands = [hand.aim @ compose((0, 0.1, 0)) for hand in (user.left, user.right)]
    user.hold(user.left, select=False)
    user.hold(user.right, select=False)
    middle = compose((hands[0][:3, 3] + hands[1][:3, 3]) / 2)
    np.testing.assert_allclose(cells(), [hands[0], middle, hands[1]], atol=1e-4)
    user.document.undo()
    np.testing.assert_allclose(cells(), folded, atol=1e-6)
    user.drag((0, 1.4, -0.5), (0.6, 1.0, -0.5))
    np.testing.assert_allclose(cells()[:, :3, 3], np.linspace((0, 1.4, -0.5), (0.6, 1, -0.5), 3), atol=1e-4)


def dropper(**view):
    user = Person(write_spec(TABLE, frame={"position": [0, 1.4, -1]}, camera=CAMERA, tools=["pads"], **view))
    return user, user.app.toolbox.tools[-1].centres


def drop(user, start, pad):
    user.hold(user.right, start, squeeze=True)
    for place in np.linspace(start, pad, 4):
        user.hold(user.right, place)
    user.hold(user.right, squeeze=False)
    user.step()


@pytest.mark.parametrize(("pad", "area", "side"), [(0, None, 0.3), (1, None, 1), (2, None, 2.2), (2, (1.5, 3), 1.5)])
def test_pads_resize_a_view_in_real_metres_and_undo_in_one_step(pad, area, side):
    user, pads = dropper(encoding={"x": "a", "y": "b", "z": "c"})
    user.live.layout.set_play_area(lambda: area)
    drop(user, (0, 1.4, -1), pads[pad])
    assert magnification(user.live.layout.poses[0]) == pytest.approx(side)
    assert transform(user.live.layout.poses[0], (0, -0.5, 0))[1] >= -1e-6
    user.document.undo()
    np.testing.assert_allclose(user.live.layout.poses[0], compose((0, 1.4, -1)))


@pytest.mark.parametrize(
    ("x", "rows"), [("kind", TABLE["kind"] == "p"), ({"field": "a", "bin": {"step": 0.5}}, TABLE["a"] < 0.5)]
)
def test_a_bar_dropped_on_a_pad_opens_its_rows_which_share_the_selection(x, rows):
    user, pads = dropper(geometry="bar", encoding={"x": x, "y": {"aggregate": "count"}})
    drop(user, (-0.3, 1, -1), pads[3])
    np.testing.assert_allclose(user.live.layout.poses[0], compose((0, 1.4, -1)))
    assert user.live.scene.info.views[1].table.column("b").series.to_list() == TABLE["b"][rows].tolist()
    user.document.apply([Edit(("brushes",), [{"view": "rows", "shape": "rows", "rows": [0]}])])
    assert user.marks.filter(view="view1")["selected"].sum() == 1
