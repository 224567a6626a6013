"""`immviz view` in a real window, worked with xdotool and judged by what the screen shows."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from desktop_driver import Driver
from support import DEMO, fog, process, wait_until

SPEC = """\
data: table.csv
frame: {position: [0, 0, 0]}
camera: {position: [0, 0, 4], target: [0, 0, 0]}
encoding:
  x: {field: x, scale: {domain: [0, 1]}}
  y: {field: x, scale: {domain: [0, 1]}}
  z: {field: z, scale: {domain: [0, 1]}}
  color: {value: red}
  size: {value: 0.1}
"""


@pytest.fixture
def window(display):
    Path("table.csv").write_text("x,z\n0.5,1\n")
    Path("spec.yaml").write_text(SPEC)
    with Driver(display, "view", "spec.yaml") as driver:
        yield driver


def test_mouse_and_keys_move_the_camera(window):
    def after(*action):
        window.xdotool("key", "r")
        action[0](*action[1:])
        return window.spot()

    x, y, area = window.spot()
    assert (x, y) == pytest.approx((319.5, 199.5), abs=1)
    assert after(window.drag, 1, 80, 0)[0] > x + 40, "orbit"
    assert after(window.drag, 2, 0, 70)[1] == pytest.approx(y + 70 * 4 / 3.5, abs=2), "pan"
    assert after(window.drag, 3, 80, 0)[0] < x - 80, "look"
    assert after(window.xdotool, "mousemove", 320, 200, "click", "--repeat", 3, 4)[2] > 2 * area, "zoom"
    window.xdotool("key", "r")
    assert window.spot()[2] == area, "reset"
    assert after(window.hold, "s", lambda: 0 < window.area() < 0.8 * area)[2] < 0.9 * area, "fly back"
    assert after(window.xdotool, "key", "o")[2] == pytest.approx(area * (3.5 / 4) ** 2, rel=0.06), "orthographic"
    assert after(window.xdotool, "key", "f")[0] < x - 20, "focus"


def test_help_screenshot_resize_and_quit(window):
    plain = window.settled()
    window.xdotool("key", "h")
    assert (window.settled() != plain).any(axis=2)[:250, :350].mean() > 0.5
    window.xdotool("key", "h", "key", "p")
    wait_until(lambda: "Saved" in window.messages)
    (shot,) = Path().glob("immviz-*.png")
    assert np.abs(np.asarray(Image.open(shot)) - plain)[40:].max() <= 2

    window.size = (900, 600)
    window.xdotool("windowsize", window.window, *window.size)
    assert window.spot()[:2] == pytest.approx((449.5, 299.5), abs=1)
    assert window.quit() == 0


LOGGING = """
import sys, glfw, immviz.cli
from wgpu.backends.wgpu_native import GPUQueue

def log(owner, name):
    function = getattr(owner, name)
    setattr(owner, name, lambda *arguments: print(name, file=sys.stderr) or function(*arguments))

log(GPUQueue, "submit"), log(glfw, "poll_events"), log(glfw, "wait_events_timeout")
immviz.cli.main()
"""


def test_an_idle_window_waits_for_events_and_does_not_draw(display):
    with Driver(display, "view", DEMO, program=[sys.executable, "-c", LOGGING]) as window:
        window.settled()
        start = len(window.messages.split())
        wait_until(lambda: len(window.messages.split()) > start + 4)
        calls = window.messages.split()
        assert "submit" in calls[:start] and set(calls[start : start + 4]) == {"wait_events_timeout"}


def test_saving_reloads_and_a_broken_edit_keeps_the_scene(window):
    def save(name, text, message, count):
        Path("draft").write_text(text)
        Path("draft").replace(name)  # so that the window never reads half of it
        wait_until(lambda: window.messages.count(message) == count)

    def shows_error():
        return (np.abs(window.settled() - (0xFF, 0x9C, 0x8F)).max(axis=2) < 30).any()

    start = window.spot()
    save("spec.yaml", SPEC.replace("red", "lime"), "Reloaded", 1)
    assert window.spot((0, 255, 0)) == pytest.approx(start) and not shows_error()
    save("spec.yaml", SPEC.replace("field: z", "field: zz"), 'spec.yaml:7:14: encoding.z.field: no column "zz"', 1)
    assert window.spot((0, 255, 0)) == pytest.approx(start) and shows_error()
    save("table.csv", "x,zz\n0.7,1\n", "Reloaded", 2)
    assert window.spot()[0] > start[0] + 30 and not shows_error()


def test_hidpi_doubles_pixel_sizes(display):
    Path("table.csv").write_text("x,z\n0.5,1\n")
    Path("spec.yaml").write_text(SPEC.replace("0.1}", "20}") + "geometry: {glyph: quad, sizeUnit: px}")

    def set_dpi(dpi):
        command = ["xprop", "-display", display, "-root", "-f", "RESOURCE_MANAGER", "8s", "-set", "RESOURCE_MANAGER"]
        subprocess.run([*command, f"Xft.dpi: {dpi}"], check=True)

    set_dpi(192)
    try:
        with Driver(display, "view", "spec.yaml", size=(400, 300)) as window:
            window.size = (800, 600)
            assert window.spot() == pytest.approx((399.5, 299.5, 40 * 40), abs=1)
    finally:
        set_dpi(96)


def test_frames_ends_the_run(display):
    assert process("view", DEMO, "--frames", 12, "--size", "200x150", DISPLAY=display).returncode == 0


def test_ctrl_drag_moves_a_view(window):
    window.xdotool("keydown", "ctrl")
    window.drag(1, 100, 0)
    window.xdotool("keyup", "ctrl")
    assert window.spot()[0] == pytest.approx(419.5, abs=2)
    assert window.quit() == 0 and "spec.arranged.json" in window.messages


def test_the_simulated_headset_grabs_walks_and_turns(display):
    Path("table.csv").write_text("x,z\n0.5,0.5\n")
    Path("spec.yaml").write_text(SPEC.replace("[0, 0, 0]}", "[0, 1.8, -2]}", 1))
    with Driver(display, "view", "spec.yaml", "--simulate-xr") as window:
        x, y, _ = window.spot()
        assert (x, y) == pytest.approx((319.5, 199.5 - 0.1 * 200 / np.tan(np.radians(35))), abs=1)
        window.drag(1, -90, 0)
        moved = window.spot()
        assert moved[0] < x - 60
        window.hold("s", until=lambda: 0 < window.area() < 0.7 * moved[2])
        walked = window.spot()
        assert walked[2] < 0.8 * moved[2]
        window.xdotool("key", "Left")
        assert window.spot()[0] > walked[0] + 100


def test_a_large_table_is_partial_while_it_turns_and_then_exact(display):
    def has_status(screen):
        return (screen[-35:, :200].min(axis=2) > 120).any()

    spec = fog(camera={"position": [0, 0, 4], "target": [0, 0, 0]}, frame={"position": [0, 0, 0]})
    assert process("render", spec, "-o", "exact.png", "--size", "640x400").returncode == 0
    with Driver(display, "view", spec) as window:
        settled = window.settled()
        assert not has_status(settled)
        # `render` also smooths edges, which a progressively drawn batch goes without.
        assert np.abs(settled - np.asarray(Image.open("exact.png")))[130:270, 250:390].mean() < 3
        window.hold("Left", until=lambda: has_status(window.screen()))
        assert not has_status(window.settled())
