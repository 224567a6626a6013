"""Three linked views, explored in a real window with xdotool and on Monado with scripted controllers."""

import io
import signal
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from desktop_driver import Driver
from immviz.spec.load import read_document
from immviz.storage.recording import read_recording
from immviz_viewer.app.replay import play
from monado import Monado
from support import ROOT, cli, marks_of, open_app, wait_until

SPEC = """\
# Three linked views
data: {data}
camera: {{position: [0, 1.5, 8], target: [0, 1.5, -1.5], projection: orthographic, fov: 15}}
selection: {{color: "#ff0000", size: 2, outline: false}}
views:
  - name: pairs  # at the left
    frame: {{position: [-1.3, 1.5, -1.5]}}
    compound: {{type: splom, fields: [{x}, {y}, {z}]}}
  - name: cloud
    frame: {{position: [0, 1.5, -1.5]}}
    encoding: {{x: {x}, y: {y}, z: {z}}}
  - name: profile
    frame: {{position: [1.35, 1.5, -1.5]}}
    compound: {{type: parallel, fields: [{x}, {y}, {z}]}}
"""
PIXELS_PER_METRE = 200 / (9.5 * np.tan(np.radians(7.5)))


@pytest.fixture
def columns():
    return ROOT / "spec_examples/data/seattle-weather.csv", "temp_max", "temp_min", "wind"


@pytest.fixture
def places(columns):
    """Writes the spec, and returns each row's place in the cloud."""
    Path("spec.yaml").write_text(SPEC.format(**dict(zip(("data", *"xyz"), columns, strict=True))))
    return cloud_marks("spec.yaml").select(*"xyz").to_numpy()


def cloud_marks(path):
    return pl.read_csv(io.StringIO(cli("marks", path, "--view", "cloud").stdout))


def reds_in_thirds(picture, edges):
    red = picture[..., 0] - picture[..., 1] > 90
    return np.array([part.sum() for part in np.split(red, edges, axis=1)])


def test_the_dashboard_is_brushed_filtered_saved_and_recovered_with_a_mouse(display, places, columns):
    def at(x, y):
        return "mousemove", round(320 + (x - 0.5) * PIXELS_PER_METRE), round(200 - (y - 0.5) * PIXELS_PER_METRE)

    def reds():
        return reds_in_thirds(window.settled(), [225, 415])

    with Driver(display, "view", "spec.yaml") as window:
        assert not reds().any()
        window.xdotool("key", "b", *at(0.2, 0.2), "mousedown", 1, *at(0.4, 0.4), *at(0.6, 0.7), "mouseup", 1)
        wait_until(lambda: (reds() > 50).all())
        window.xdotool("key", "ctrl+z")
        wait_until(lambda: not reds().any())
        window.xdotool("key", "ctrl+y", *at(0.99, 0), "mousedown", 1, *at(0.8, 0), *at(0.49, 0), "mouseup", 1)
        wait_until(lambda: any('"filters"' in path.read_text() for path in Path(".state").rglob("*.json")))
    with Driver(display, "view", "spec.yaml") as window:  # the first was killed
        assert "is back" in window.messages
        window.xdotool("key", "ctrl+s")
        wait_until(lambda: "Saved" in window.messages)
    (test,) = read_document(Path("spec.yaml")).value["filters"]
    passing = pl.read_csv(columns[0], infer_schema_length=None)[columns[1]].to_numpy() <= test["range"][1]
    found, margins = cloud_marks("spec.yaml"), np.abs(places[:, :2] - (0.4, 0.45)) - (0.2, 0.25)
    clear = np.abs(margins).min(axis=1) > 1 / PIXELS_PER_METRE
    assert found["visible"].to_list() == passing.tolist() and places[passing, 0].max() == pytest.approx(0.5, abs=0.02)
    assert (found["selected"].to_numpy() == (passing & (margins <= 0).all(axis=1)))[clear].all()
    assert "# at the left" in Path("spec.yaml").read_text()


@pytest.mark.linux
def test_the_dashboard_is_brushed_with_two_controllers_and_replays_on_the_desktop(places):
    with Path("spec.yaml").open("a") as spec:
        spec.write("tools: [{type: brush, shape: box}]\n")

    def last_box():
        lists = [edit.value for entry in read_recording(Path("recording.jsonl")).entries for edit in entry.edits]
        return np.array([lists[-1][0]["min"], lists[-1][0]["max"]]) if lists else np.zeros((2, 3))

    corners = np.array([[0.1, 0.05, 0.1], [0.55, 0.6, 0.9]])
    hands = dict(zip(("left", "right"), corners - 0.5 + (0, 1.5, -1.46), strict=True))
    with Monado() as monado:
        monado.head((0, 1.6, 1))
        for hand in hands:
            monado.controller(hand, active=True, position=(0, 1.5, -1.5), trigger=0)
        headset = monado.start(
            "xr", "spec.yaml", "--window", "none", "--resolution-scale", 0.5, "--record", "recording.jsonl"
        )
        headset.await_message("Showing on")
        wait_until(lambda: monado.screen()[0].std() > 3)
        for hand, position in hands.items():
            monado.controller(hand, position=position, trigger=1)
        wait_until(lambda: np.abs(last_box() - corners).max() < 0.002)
        for hand in hands:
            monado.controller(hand, trigger=0)
        wait_until(lambda: (reds_in_thirds(monado.screen()[0], [170, 325]) > 10).all())
        assert headset.finish(signal.SIGINT) == 0
        box = last_box()
    app = open_app("spec.yaml")
    play(app, read_recording(Path("recording.jsonl")))
    app.sync(1000)
    while app.is_moving:
        app.sync(1000)
    selected = marks_of(app).filter(view="cloud")["selected"].to_numpy()
    inside = ((places >= box[0] - 1e-6) & (places <= box[1] + 1e-6)).all(axis=1)
    assert selected.sum() > 50 and (selected == inside).all()
