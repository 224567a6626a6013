"""The tools, worked with bare Pointers."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from immviz.compile.pipeline import open_scene
from immviz.plan.pose import aimed, angles, compose, from_quaternion, magnification, transform
from immviz_viewer.camera import Head
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.gpu.core.readback import Readback
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.input.orbit import starting_camera
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import find_target
from immviz_viewer.tools.grab import GrabTool
from immviz_viewer.tools.travel import TravelTool
from support import notice_file_changes, open_app, renderer_of, write_spec

HEAD = compose((0.5, 1.6, 0.5))
VIEW = np.array([0, 1.5, -2])


def scene(position=VIEW, **more):
    encoding = {"x": "v", "y": "v", "z": "v"}
    views = [
        {"frame": {"position": list(position)}, "encoding": encoding},
        {"frame": "cartesian", "encoding": {"x": "v"}},
    ]
    views[1]["frame"] = more.pop("other", {"position": [9, 9, 9]})
    return open_scene(write_spec({"v": [0, 1]}, views=views, **more))


class User:
    def __init__(self, **options):
        self.app = open_app(scene(**options).document.path)
        self.document, self.live, self.grab = (
            self.app.document,
            self.app.live,
            GrabTool(self.app.context, lambda *_: None),
        )
        self.travel = TravelTool(self.live.layout, self.grab)
        self.left, self.right = (InputPointer(name, tracked=True, stick=(0, 0)) for name in ("left", "right"))
        for hand in (self.left, self.right):
            hand.grip = hand.aim = compose((5, 1, 5), (90, 0, 0))

    def do(self, hand, at=None, turn=(0, 0, 0), seconds=0.5, **state):
        if at is not None:
            hand.grip = hand.aim = compose(at, turn)
        vars(hand).update(state)
        hands = (self.left, self.right)
        self.grab.update(
            {hand: find_target(hand, self.live.layout) if hand.tracked else None for hand in hands}, seconds
        )
        self.travel.update([self.left, self.right], HEAD)

    @property
    def view(self):
        return self.live.layout.poses[0]

    def in_room(self, point):
        return transform(np.linalg.inv(self.live.layout.stage), point)


@given(st.tuples(*[st.floats(-180, 180)] * 3))
def test_rotations_agree_with_scipy(degrees):
    expected = Rotation.from_euler("YXZ", [degrees[1], degrees[0], degrees[2]], degrees=True)
    pose = compose((0, 0, 0), degrees, 3)
    np.testing.assert_allclose(pose[:3, :3], 3 * expected.as_matrix(), atol=1e-9)
    np.testing.assert_allclose(compose((0, 0, 0), angles(pose), 3), pose, atol=1e-6)
    np.testing.assert_allclose(from_quaternion(*expected.as_quat(), 0, 0, 0)[:3, :3], expected.as_matrix(), atol=1e-9)


def test_a_near_grab_carries_the_view_rigidly():
    user = User()
    user.do(user.left, VIEW + (0.3, 0, 0), squeeze=True)
    assert user.left.vibration
    user.do(user.left, (1, 1, -1), (0, 90, 0))
    np.testing.assert_allclose(user.view, compose((1, 1, -0.7), (0, 90, 0)), atol=1e-9)
    user.do(user.left, squeeze=False)
    user.do(user.left, (0, 0, 0))
    np.testing.assert_allclose(user.view[:3, 3], (1, 1, -0.7))


def test_a_far_grab_swings_with_the_ray_and_the_stick_reels_it():
    user = User()
    user.do(user.right, (0, 1.5, 0), select=True)
    user.do(user.right, (0, 1.5, 0), (0, -90, 0))
    np.testing.assert_allclose(user.view[:3, 3], (2, 1.5, 0), atol=1e-9)
    user.do(user.right, stick=(0, -1))
    assert 0.5 < user.view[0, 3] < 1.6 and (user.live.layout.stage == np.eye(4)).all()


def test_two_hands_scale_and_turn_a_view_about_themselves():
    user = User()
    user.do(user.left, VIEW + (-0.2, 0.1, 0), squeeze=True)
    user.do(user.right, VIEW + (0.2, 0.1, 0), squeeze=True)
    user.do(user.right, VIEW + (-0.2, 0.1, -0.8))
    assert magnification(user.view) == pytest.approx(2)
    held = transform(user.view, [(-0.2, 0.1, 0), (0.2, 0.1, 0)])
    np.testing.assert_allclose(held, VIEW + [(-0.2, 0.1, 0), (-0.2, 0.1, -0.8)], atol=1e-9)
    before = user.view.copy()
    user.do(user.right, squeeze=False)
    np.testing.assert_allclose(user.view, before, atol=1e-9)


def test_the_scene_follows_two_hands_and_stays_level():
    user = User()
    starts, ends = [(2, 1, 0), (2.4, 1, 0)], [(2, 1.2, 0.5), (2, 1.2, -0.3)]
    for places, state in ((starts, {"squeeze": True}), (ends, {})):
        for hand, place in zip((user.left, user.right), places, strict=True):
            user.do(hand, place, **state)
    assert angles(user.live.layout.stage) == pytest.approx([0, -90, 0])
    assert magnification(user.live.layout.stage) == pytest.approx(0.5)
    np.testing.assert_allclose(user.in_room(starts)[:, [0, 2]], np.array(ends)[:, [0, 2]], atol=0.02)


def test_lost_or_wild_tracking_never_flings_a_view():
    user = User()
    user.do(user.left, VIEW, squeeze=True)
    user.do(user.left, (0, 0, 0), seconds=1 / 90)
    user.do(user.left, (0, 0, 0), (0, 170, 0), seconds=1 / 90)
    user.do(user.left, (50, 0, 0), tracked=False)
    user.do(user.left, (1, 1, 1), tracked=True)
    np.testing.assert_allclose(user.view, compose(VIEW), atol=1e-9)
    user.do(user.left, (1, 1.05, 1), seconds=1 / 90)
    np.testing.assert_allclose(user.view[:3, 3], VIEW + (0, 0.05, 0), atol=1e-9)


def test_snap_turn_teleport_and_recentre():
    user = User()
    for stick in [(1, 0), (1, 0), (0, 0), (0.9, 0), (0, 0)]:
        user.do(user.right, stick=stick)
    np.testing.assert_allclose(user.live.layout.stage @ HEAD, compose(HEAD[:3, 3], (0, -60, 0)), atol=1e-9)
    spot = transform(user.live.layout.stage, (3, 0, -1))
    user.do(user.right, (3, 1, 0), (-45, 0, 0), stick=(0, 1))
    user.do(user.right, stick=(0, 0))
    np.testing.assert_allclose((user.live.layout.stage @ HEAD)[:3, 3], spot + (0, 1.6, 0), atol=1e-9)
    user.travel.recentre(compose((2, 1.2, 3), (-70, 90, 0)))
    np.testing.assert_allclose(user.in_room(VIEW), (0, 1.5, 3), atol=1e-9)


def test_one_button_is_enough_to_teleport():
    user = User()
    user.do(user.left, (3, 1, 0), (-45, 0, 0), stick=None, select=True, squeeze=True)
    user.do(user.left, select=False, squeeze=False)
    np.testing.assert_allclose((user.live.layout.stage @ HEAD)[:3, 3], (3, 1.6, -1), atol=1e-9)


def test_a_pinch_does_not_flicker():
    hand, knuckle, pinched = InputPointer("right"), np.array([0.6, 1.4, 0]), []
    for gap in (0.05, 0.03, 0.015, 0.03, 0.05):
        hand.set_from_hand(HEAD, aimed(knuckle, knuckle), knuckle, knuckle, knuckle + (gap, 0, 0))
        pinched.append(hand.select)
    assert pinched == [False, False, True, True, False]


def test_a_reload_keeps_what_was_moved_unless_the_file_moves_it():
    app = open_app(scene().document.path)
    app.live.layout.move_view(0, compose((1, 2, 3)))
    for changes, expected in (({"title": "Edited"}, [1, 2, 3]), ({"position": (4.0, 4.0, 4.0)}, [4, 4, 4])):
        app.document.commit()
        scene(**changes)
        notice_file_changes(app)
        app.sync()
        assert app.live.layout.poses[0, :3, 3].tolist() == expected


def test_a_saved_arrangement_opens_the_same_and_overwrites_nothing():
    app = open_app(scene(other="cartesian").document.path)
    app.document.enable_saving()
    Path("spec.arranged.json").write_text("mine")
    layout = app.live.layout
    layout.move_view(0, compose((1, 2, 3), (10, 120, -30), 2.5))
    layout.move_stage(compose((3, 0.5, 1), (0, 140, 0), 0.25))
    app.close()
    reopened = open_app("spec.arranged-2.json").live.layout
    np.testing.assert_allclose(reopened.poses, layout.poses, atol=1e-4)
    np.testing.assert_allclose(reopened.stage, layout.stage, atol=1e-4)
    assert Path("spec.arranged.json").read_text() == "mine" and "stage" not in json.loads(Path("spec.json").read_text())


def test_passthrough_leaves_the_background_clear_and_prefers_alpha():
    import xr

    from immviz_viewer.hosts.headset.runtime import Runtime

    modes, runtime = xr.EnvironmentBlendMode, Runtime.__new__(Runtime)
    runtime.blend_modes = [modes.OPAQUE, modes.ADDITIVE, modes.ALPHA_BLEND]
    assert (runtime.blend_mode(True), runtime.blend_mode(False)) == (modes.ALPHA_BLEND, modes.OPAQUE)
    renderer = renderer_of(write_spec({"v": [0.5]}, encoding={"x": "v", "size": {"value": 0.3}}))
    gpu, camera = open_gpu(), starting_camera(renderer.plan, (64, 64))
    picture = RenderTarget(gpu, (64, 64))
    renderer.draw(Head(np.eye(4), 0.01), [(camera.eye((64, 64)), picture)], clear=True)
    pixels = Readback(gpu, picture).fetch()
    assert pixels[0, 0].tolist() == [0, 0, 0, 0] and (pixels[..., 3] == 255).sum() > 50
