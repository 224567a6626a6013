"""Density, what is felt and heard of it, and the highlight plane."""

import re
import signal
import threading
from functools import partial

import miniaudio
import numpy as np
import pytest

from immviz.analysis.density import estimate
from immviz.spec.edits import Edit
from immviz_viewer.hosts.offscreen import render
from immviz_viewer.tools import scaptics
from immviz_viewer.tools.core.tone import RATE
from monado import Monado
from stimuli import CONDITIONS, success_rate
from support import Person, bare, cli, open_app, wait_until, write_spec

RANDOM = np.random.default_rng(1)
BLOBS = np.r_[RANDOM.normal((0.3, 0.5, 0.5), 0.05, (3000, 3)), RANDOM.normal((0.75, 0.5, 0.5), 0.05, (900, 3))]
TABLE = dict(zip("xyz", BLOBS.T, strict=True)) | {"heat": np.r_[np.full(3000, 10), np.full(900, 30)]}
CUBE = {axis: bare(axis) for axis in "xyz"}
CAMERA = {"position": [0, 0, 4], "target": [0, 0, 0], "projection": "orthographic"}
STEPS = [0.05, 0.1, 0.175, 0.275, 0.4]


def person(tools=(), table=TABLE, **channels):
    user = Person(
        write_spec(table, encoding=CUBE | channels, frame={"position": [0, 0, 0]}, camera=CAMERA, tools=tools)
    )
    user.step()
    return user


def felt(user, x, y=0.0, z=0.0):
    user.right.vibration = None
    user.hold(user.right, (x, y, z - 0.04))
    return user.right.vibration[0] if user.right.vibration else 0


def test_density_agrees_with_a_brute_force_sum():
    size, width = np.array([1.2, 0.8, 1.0]), 0.05
    density, metres = estimate(BLOBS.T, size, 64, width, {"heat": TABLE["heat"].astype(float)}), (BLOBS - 0.5) * size
    places = metres[::40] + RANDOM.normal(0, 0.03, (98, 3))
    weights = np.exp(-((places[:, None] - metres) ** 2).sum(axis=2) / 2 / width**2) / (width * np.sqrt(2 * np.pi)) ** 3
    np.testing.assert_allclose([density.at(place) for place in places], weights.sum(axis=1), atol=0.015 * density.peak)
    np.testing.assert_allclose(
        [density.at(at, "heat") for at in places], weights @ TABLE["heat"] / weights.sum(axis=1), atol=0.2
    )


def test_the_automatic_bandwidth_is_near_the_best_one_for_a_normal_cloud():
    best = 0.1 * (4 / 5 / 5000) ** (1 / 7)
    assert estimate(RANDOM.normal(0.5, 0.1, (3, 5000)), (1, 1, 1)).bandwidth == pytest.approx(best, rel=0.25)
    assert estimate(np.zeros((3, 0)), (1, 1, 1)).peak == 0


@pytest.mark.parametrize("condition", CONDITIONS)
def test_vibration_alone_finds_the_target(condition):
    assert success_rate(*CONDITIONS[condition], seeds=4) >= 0.75


def test_vibration_climbs_the_six_steps_and_empty_space_is_still():
    user = person(["scaptics"])
    sweep = [felt(user, x) for x in np.linspace(-0.45, -0.2, 60)]
    assert sorted(set(sweep)) == [0, *STEPS] and sweep[:50] == sorted(sweep[:50])
    assert felt(user, 0.25) == 0.1 and felt(user, 0, 0.4) == felt(user, 3) == felt(user, -0.2, 0, 2) == 0
    user.document.apply([Edit(("tools", 0), {"type": "scaptics", "gain": 2, "continuous": True})])
    sweep = [felt(user, x) for x in np.linspace(-0.3, -0.2, 20)]
    assert len(set(sweep)) == 20 and max(sweep) == pytest.approx(0.8, abs=0.05)


def test_density_follows_filters_and_mappings_without_holding_up_a_frame(monkeypatch):
    user, gate, work = person(["scaptics"]), threading.Event(), scaptics._field
    user.app.is_still = False
    monkeypatch.setattr(scaptics, "_field", lambda *arguments: gate.wait(120) and work(*arguments))
    user.document.apply([Edit(("filters",), [{"field": "heat", "range": [20, None]}])])
    assert [felt(user, -0.2) for _ in range(3)] == [0.4] * 3, "frames go on with the old density"
    gate.set()
    wait_until(lambda: felt(user, -0.2) == 0 and felt(user, 0.25) == 0.4)
    user.document.apply([Edit(("encoding",), CUBE | {"x": bare("y"), "y": bare("x")})])
    wait_until(lambda: felt(user, 0, 0.25) == 0.4 and felt(user, 0.25) == 0)


def test_a_column_drives_vibration_and_pitch_and_a_mouse_gets_a_meter(monkeypatch):
    monkeypatch.setattr(
        miniaudio, "PlaybackDevice", partial(miniaudio.PlaybackDevice, backends=[miniaudio.Backend.NULL])
    )
    user = person(haptic={"field": "heat", "domain": [0, 40]}, sound="heat")
    tool = user.app.toolbox.tools[-1]
    wait_until(lambda: felt(user, 0.25) and tool.tone._level)  # the device has asked for samples
    for x, step, pitch in ((-0.2, 0.1, 220), (0.25, 0.275, 880)):
        assert felt(user, x) == step
        tool.tone.close()  # so that the device takes no samples from under the test
        tool.tone.samples(100)
        assert np.abs(np.fft.rfft(tool.tone.samples(RATE))).argmax() == pytest.approx(pitch, abs=2)
    assert "sound" not in user.notices.current.lower()
    assert felt(user, 0, 0.4) == 0 and tool.tone.pitch is None
    user.point((0.25, 0, 0))
    assert tool.meter.level == 4


@pytest.mark.parametrize("show", ["volume", "slice"])
def test_density_is_drawn_where_the_points_are(show):
    look = {"size": {"value": 0.0001}, "opacity": {"value": 0.001}}
    picture = render(person([{"type": "scaptics", "show": show}], **look).app, (400, 400))[..., 0].astype(int)
    per_metre = 200 / (4 * np.tan(np.radians(15)))
    dense, sparse, empty = (picture[200, round(200 + x * per_metre)] for x in (-0.2, 0.25, 0.02))
    assert dense > sparse > empty + 10


def test_a_felt_channel_needs_numbers():
    result = cli("validate", write_spec({"x": [1], "k": ["a"]}, encoding={"x": "x", "haptic": "k"}))
    assert result.exit_code == 1 and '"k" holds no numbers or dates' in result.output


ROW = {"x": [0.2, 0.5, 0.8], "y": [0.5] * 3, "z": [0.9, 0.5, 0.1]}


def areas(app):
    lit = (render(app, (400, 400))[..., :3] == (0, 255, 0)).all(axis=2)
    return np.array([part.sum() for part in np.split(lit, [172, 228], axis=1)]) ** 0.5


@pytest.mark.parametrize(("cut", "sizes"), [("nothing", [1, 3, 1]), ("slab", [0, 3, 0]), ("behind", [0, 3, 1])])
def test_the_plane_enlarges_what_is_near_it_and_cuts(cut, sizes):
    user = person([{"type": "plane", "cut": cut}], ROW, color={"value": "lime"}, size={"value": 0.08})
    plain = areas(user.app)
    user.hold(user.right, (0.3, 0.3, 0.01))
    np.testing.assert_allclose(areas(user.app) / plain, sizes, rtol=0.08)
    user.reach((0.3, 0.3, 0.01))
    user.hold(user.right, (0, 3, 0))
    assert user.document.spec.tools[0].center == [0.8, 0.8, 0.51], "a click left it there"
    np.testing.assert_allclose(areas(open_app(write_spec(**user.document.value))) / plain, sizes, rtol=0.08)


def test_the_wheel_moves_a_mouse_plane_which_works_with_scaptics():
    user = person(["plane", "scaptics"])
    user.point((-0.2, 0, 0))
    middle = user.app.toolbox.tools[-1].meter.level
    user.point(scroll=10)
    assert (middle, user.app.toolbox.tools[-1].meter.level) == (5, 0) and user.live.plane[1][2] == pytest.approx(-0.3)
    assert felt(user, -0.2) == 0.4 and user.live.plane[1][2] == pytest.approx(-0.04)


@pytest.mark.linux
def test_the_steps_reach_the_runtime():
    dump = {"XR_ENABLE_API_LAYERS": "XR_APILAYER_LUNARG_core_validation:XR_APILAYER_LUNARG_api_dump"}
    user = person(["scaptics"])
    places = {felt(user, x): x for x in np.linspace(-0.45, -0.2, 100)[::-1]}
    path = write_spec(TABLE, encoding=CUBE, frame={"position": [0, 1.5, -1]}, tools=["scaptics"])
    with Monado() as monado:
        monado.controller("right", active=True, position=(0, 1.9, -1))
        app = monado.start("xr", path, "--window", "none", "--resolution-scale", 0.1, **dump)

        def amplitudes():
            return [round(float(text), 4) for text in re.findall(r"amplitude = ([\d.]+)", app.messages)]

        wait_until(lambda: app.messages.count("xrEndFrame") > 20)
        assert amplitudes() == [], "empty space is still"
        for step in STEPS:
            monado.controller("right", position=(places[step] + 0.002, 1.5, -1))
            wait_until(lambda step=step: amplitudes()[-1:] == [step])
        assert app.finish(signal.SIGINT) == 0 and sorted(set(amplitudes())) == STEPS
