"""`immviz xr` on Monado, judged by what the compositor shows."""

import json
import re
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

from desktop_driver import PATIENCE_SECONDS
from monado import Monado
from support import DEMO, bare, fog, process, wait_until, write_spec

FAST = ("--window", "none", "--resolution-scale", 0.35)
CENTRE = np.array([0.0, 1.5, -1.5])
COLORS = {"#ff0000": (0.9, 0.9, 0.5), "#207c40": (0.2, 0.3, 1.0)}
OFFSETS = (-0.032, 0.032)
SYMMETRIC = [(-0.7, 0.7, 0.7, -0.7)] * 2
ASYMMETRIC = [(-0.9, 0.6, 0.5, -0.8), (-0.55, 0.85, 0.7, -0.6)]
# Whatever a picture was drawn for, the compositor shows it on its own display: 85° wide, and 65 × 70 mm an eye.
_HALF_WIDTH = np.tan(np.radians(42.5))
DISPLAY_FOV = np.arctan(np.array([-1, 1, 70 / 65, -70 / 65]) * _HALF_WIDTH)


@pytest.fixture
def monado():
    with Monado() as runtime:
        runtime.eyes(OFFSETS, SYMMETRIC)
        yield runtime


def two_points(colors=COLORS):
    table = dict(zip("xyz", zip(*colors.values(), strict=True), strict=True)) | {"c": list(colors)}
    encoding = {axis: bare(axis) for axis in "xyz"} | {"color": {"field": "c", "scale": None}, "size": {"value": 0.08}}
    return write_spec(table, frame={"position": CENTRE.tolist()}, encoding=encoding)


def find(eye, color):
    rows, columns = np.nonzero(np.abs(eye - list(bytes.fromhex(color[1:]))).max(axis=2) <= 3)
    return np.array([columns.mean() + 0.5, rows.mean() + 0.5]) if len(rows) > 8 else np.full(2, np.inf)


def project(point, offset, fov, head=(0, 1.6, 0)):
    x, y, z = np.array(point) - head - (offset, 0, 0)
    left, right, up, down = np.tan(fov)
    return np.array([(x / -z - left) / (right - left) * 480, (up - y / -z) / (up - down) * 540])


def await_points(monado, centre=CENTRE, colors=COLORS, head=(0, 1.6, 0)):
    def worst_error():
        return max(
            np.abs(find(eye, color) - project(centre + np.array(at) - 0.5, offset, DISPLAY_FOV, head)).max()
            for eye, offset in zip(monado.screen(), OFFSETS, strict=True)
            for color, at in colors.items()
        )

    wait_until(lambda: worst_error() < 1.5)


def await_frame(monado, centre=CENTRE):
    """Waits until a frame has seen the devices as they are, by sending a nod of the head after them."""
    for height in (1.7, 1.6):
        monado.head((0, height, 0))
        await_points(monado, centre, head=(0, height, 0))


def arrangement():
    (path,) = Path().glob("*.arranged*.json")
    return json.loads(path.read_text())


@pytest.mark.parametrize("binding", ["glx", "egl"])
def test_points_land_where_geometry_says_in_each_eye(monado, binding):
    app = monado.start("xr", two_points(), *FAST, IMMVIZ_GL=binding)
    await_points(monado)
    monado.eyes(OFFSETS, ASYMMETRIC)
    monado.head((0.2, 1.4, 0.3))
    await_points(monado, head=(0.2, 1.4, 0.3))
    # The picture ends where the narrower side of each field of view does.
    for eye, fov in zip(monado.screen(), ASYMMETRIC, strict=True):
        drawn = np.flatnonzero(eye[200].any(axis=1))[[0, -1]]
        assert drawn == pytest.approx(np.clip(240 + 240 * np.tan(fov[:2]) / _HALF_WIDTH, 0, 479), abs=2)
    assert app.finish(signal.SIGINT) == 0


def test_a_compound_and_its_links_move_as_one(monado):
    views = [
        {
            "compound": {"type": "parallel", "fields": ["a", "b"]},
            "encoding": {"color": {"value": "red"}, "opacity": {"value": 0.999}},
        }
    ]
    views[0] |= {"frame": {"position": CENTRE.tolist(), "size": [0.6, 0.6]}, "geometry": {"sizeUnit": "px"}}
    app = monado.start("xr", write_spec({"a": [0, 1], "b": [1, 0]}, views=views), *FAST[:3], 0.5)

    def is_centred_on(point):
        eye = monado.screen()[0]
        rows, columns = np.nonzero(eye[..., 0] - eye[..., 1] > 40)
        middle = [(part.min() + part.max() + 1) / 2 for part in (columns, rows)] if len(rows) > 200 else np.inf
        return np.abs(middle - project(point, OFFSETS[0], DISPLAY_FOV)).max() < 2

    monado.controller("right", active=True, position=CENTRE + (0, -0.2, 0))
    wait_until(lambda: is_centred_on(CENTRE))
    monado.controller("right", squeeze=1)
    monado.head((0, 1.7, 0))
    wait_until(lambda: is_centred_on(CENTRE - (0, 0.1, 0)))
    monado.controller("right", position=CENTRE + (0.3, -0.1, 0))
    wait_until(lambda: is_centred_on(CENTRE + (0.3, 0, 0)))
    assert app.finish(signal.SIGINT) == 0


def test_a_controller_moves_a_view_which_outlives_the_runtime(monado):
    app = monado.start("xr", two_points(), *FAST)
    monado.controller("right", active=True, position=CENTRE + (0.3, -0.4, 0))
    await_points(monado)
    monado.controller("right", squeeze=1)
    await_frame(monado)
    monado.controller("right", position=CENTRE + (0.1, -0.3, 0))
    moved = CENTRE + (-0.2, 0.1, 0)
    await_points(monado, moved)

    monado.controller("right", active=False, position=(9, 9, 9))
    await_frame(monado, moved)

    monado.controller("left", active=True, position=moved + (0, -0.4, 0))
    await_frame(monado, moved)
    monado.controller("left", trigger=1)
    await_frame(monado, moved)
    monado.controller("left", position=moved + (0, -0.4, -0.3))
    await_points(monado, moved + (0, 0, -0.3))
    monado.kill()  # while the view is still held
    assert app.finish() == 3
    assert "runtime stopped" in app.messages and "spec.arranged.json" in app.messages
    assert arrangement()["frame"]["position"] == pytest.approx(moved + (0, 0, -0.3), abs=1e-3)
    assert process("validate", "spec.arranged.json").returncode == 0


def test_a_bare_hand_pinches_and_moves_a_view(monado):
    app = monado.start("xr", two_points(), *FAST)
    monado.controller("right", hand_tracking=True, position=CENTRE + (0.2, -0.3, 0), curl=[0] * 5)
    await_points(monado)
    monado.controller("right", curl=[0, 0, 0, 1, 1])
    await_frame(monado)
    monado.controller("right", position=CENTRE + (0.4, -0.3, 0))
    await_points(monado, CENTRE + (0.2, 0, 0))
    assert app.finish(signal.SIGTERM) == 0


def test_sticks_travel_and_vibration_reaches_the_runtime(monado):
    dump = {"XR_API_DUMP_FILE_NAME": "calls.txt", "XR_API_DUMP_EXPORT_TYPE": "text"}
    dump["XR_ENABLE_API_LAYERS"] = "XR_APILAYER_LUNARG_core_validation:XR_APILAYER_LUNARG_api_dump"
    app = monado.start("xr", two_points(), *FAST, **dump)
    # Pointing straight down from behind the head, at a spot half a metre back.
    monado.controller("left", active=True, position=(0, 1, 0.5), orientation=(-(0.5**0.5), 0, 0, 0.5**0.5))
    await_points(monado)
    monado.controller("left", stick=(0, 1))
    await_frame(monado)
    monado.controller("left", stick=(0, 0))
    await_points(monado, CENTRE + (0, 0, -0.5))
    monado.controller("left", b=True)
    await_points(monado)
    assert app.finish(signal.SIGINT) == 0
    amplitudes = re.findall(r"amplitude = ([\d.]+)", Path("calls.txt").read_text())
    assert [float(amplitude) for amplitude in amplitudes] == pytest.approx([0.3])


def test_the_runtimes_own_recentring_brings_the_scene_along(monado):
    app = monado.start("xr", two_points(), *FAST)
    monado.head((0.4, 1.6, 0.2))
    await_points(monado, head=(0.4, 1.6, 0.2))
    subprocess.run(monado.inside("monado-ctl", "-c"), env=monado.env, check=True)
    await_points(monado)
    assert app.finish(signal.SIGINT) == 0


def test_saving_updates_the_headset_and_the_window_follows(monado):
    def window():
        return np.asarray(ImageGrab.grab((1000, 600, 1400, 900), xdisplay=monado.env["DISPLAY"])).astype(int)

    def xdotool(*arguments):
        return subprocess.run(["xdotool", *arguments], env=monado.env, capture_output=True, text=True).stdout.strip()

    app = monado.start("xr", two_points(), "--resolution-scale", 0.35, "--size", "400x300")
    name = wait_until(lambda: xdotool("search", "--onlyvisible", "--name", " - immviz"))
    xdotool("windowmove", name, "1000", "600", "windowfocus", name)
    await_points(monado)
    changed = {"#0000ff": (0.1, 0.8, 0.5)}
    two_points(changed)
    await_points(monado, colors=changed)
    # The left eye's picture, 300 pixels tall in the middle of the window.
    mirrored = project(CENTRE + (-0.4, 0.3, 0), OFFSETS[0], SYMMETRIC[0]) * 300 / 540 + (200 - 480 * 300 / 540 / 2, 0)
    wait_until(lambda: np.abs(find(window(), "#0000ff") - mirrored).max() < 2)
    xdotool("key", "m")
    wait_until(lambda: 10 < np.abs(find(window(), "#0000ff") - mirrored).max() < np.inf)

    Path("spec.json").write_text("{")
    app.await_message("not valid JSON")
    wait_until(lambda: (np.abs(monado.screen()[0] - (0x23, 0x29, 0x36)).max(axis=2) < 4).sum() > 2000)
    await_points(monado, colors=changed)
    xdotool("key", "Escape")
    assert app.finish() == 0


def test_losing_focus_lets_go_and_regaining_it_resumes(monado):
    app = monado.start("xr", two_points(), *FAST)
    monado.controller("right", active=True, position=CENTRE + (0.3, -0.4, 0))
    await_points(monado)
    monado.controller("right", squeeze=1)
    await_frame(monado)
    monado.controller("right", position=CENTRE + (0.1, -0.4, 0))
    moved = CENTRE + (-0.2, 0, 0)
    await_points(monado, moved)
    assert not Path("spec.arranged.json").exists()
    other = monado.start("xr", DEMO, *FAST)
    other.await_message("Showing on")
    clients = subprocess.check_output(monado.inside("monado-ctl"), env=monado.env, text=True)
    subprocess.run(
        monado.inside("monado-ctl", "-p", re.findall(r"id: (\d+).*immviz", clients)[-1]), env=monado.env, check=True
    )
    wait_until(lambda: np.isinf(find(monado.screen()[0], "#ff0000")).all())
    wait_until(Path("spec.arranged.json").exists)  # it is written when the view is let go
    monado.controller("right", position=CENTRE + (0.4, -0.4, 0), squeeze=0)
    assert other.finish(signal.SIGINT) == 0
    await_frame(monado, moved)
    assert app.finish(signal.SIGINT) == 0


def patched(code):
    """Returns a command that runs immviz with one answer of the runtime replaced by one that Monado never gives."""
    return [sys.executable, "-c", f"import xr\n{code}\nfrom immviz.cli import main\nmain()"]


def test_without_a_stage_the_floor_is_guessed_from_local_space(monado):
    program = patched("xr.enumerate_reference_spaces = lambda session: [xr.ReferenceSpaceType.LOCAL.value]")
    app = monado.start("xr", two_points(), *FAST, program=program)
    await_points(monado)  # Monado's local space starts 1.6 m up
    assert app.finish(signal.SIGINT) == 0 and "1.6 m below" in app.messages


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("xr.enumerate_instance_extension_properties = list", "can't take OpenGL"),
        ("def absent(*_): raise xr.FormFactorUnavailableError\nxr.get_system = absent", "finds no headset"),
    ],
)
def test_an_unfit_runtime_is_named(monado, code, expected):
    app = monado.start("xr", DEMO, program=patched(code))
    assert app.process.wait(PATIENCE_SECONDS) == 3 and expected in app.messages and "immviz view" in app.messages


def test_doctor_frames_and_passthrough(monado):
    doctor = monado.start("doctor")
    assert doctor.finish() == 0 and re.search(r"ok +OpenXR: Monado.*hand tracking; no passthrough", doctor.messages)
    app = monado.start("xr", DEMO, *FAST, "--frames", 3, "--passthrough")
    assert app.finish() == 0 and "offers no passthrough" in app.messages
    monado.kill()
    app = monado.start("xr", DEMO)
    assert app.process.wait(PATIENCE_SECONDS) == 3 and "runtime is not running" in app.messages


def test_no_runtime_and_no_pyopenxr():
    result = process("xr", DEMO, XR_RUNTIME_JSON="absent.json")
    assert result.returncode == 3 and "no OpenXR runtime" in result.stderr and "immviz view" in result.stderr
    Path("xr.py").write_text("raise ModuleNotFoundError(name='xr')")
    result = process("xr", DEMO)
    assert result.returncode == 3 and '"xr" extra' in result.stderr
    assert process("render", DEMO, "-o", "out.png", "--size", "32x32").returncode == 0


def test_a_large_table_has_a_sign_while_it_is_partial(monado):
    def look_from(height):
        """Moves the head, and returns whether the cloud shows and whether any text does."""
        monado.head((0, height, 0))
        eye = monado.screen()[0]
        return (eye[..., 0] > 2 * eye[..., 1] + 60).sum() > 1000, (eye[..., 1] > 70).sum() > 20

    app, nods = monado.start("xr", fog(frame={"position": CENTRE.tolist()}), *FAST[:3], 0.5), count()
    wait_until(lambda: look_from(1.6 + 0.1 * (next(nods) % 2)) == (True, True))
    wait_until(lambda: look_from(1.6) == (True, False))
    assert app.finish(signal.SIGINT) == 0
