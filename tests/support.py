"""Helpers that work in the current folder, which is a fresh one in every test."""

import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
from click.testing import CliRunner

from immviz.cli import immviz
from immviz.cli.marks_csv import write_marks
from immviz.compile.pipeline import open_scene
from immviz.plan.pose import aimed, compose
from immviz_viewer.app.application import App
from immviz_viewer.app.compile_service import OpenedScene
from immviz_viewer.app.compile_worker import FileChange, restamped
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.hosts.offscreen import capture, read_marks
from immviz_viewer.input.orbit import starting_camera
from immviz_viewer.input.pointer import InputPointer

ROOT = Path(__file__).parents[1]
DEMO = ROOT / "immviz/demo/penguins.yaml"
IMMVIZ = [sys.executable, "-m", "immviz"]


def cli(*arguments, **options):
    return CliRunner().invoke(immviz, ["--debug"] * options.pop("debug", False) + list(map(str, arguments)), **options)


def process(*arguments, timeout=300, **environment):
    """Runs immviz for real. An environment variable set to None is removed."""
    env = {key: value for key, value in (os.environ | environment).items() if value is not None}
    command = [*IMMVIZ, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", env=env, timeout=timeout)


def write_spec(table=None, **spec):
    if table is not None:
        pl.DataFrame(table).write_parquet("table.parquet")
        spec.setdefault("data", "table.parquet")
    Path("spec.json").write_text(json.dumps(spec, indent=1))
    return Path("spec.json")


def marks(table=None, **spec):
    result = cli("marks", write_spec(table, **spec))
    assert result.exit_code == 0, result.stderr
    return pl.read_csv(io.StringIO(result.stdout))


def rgb(hex_colors):
    return np.array([list(bytes.fromhex(color[1:])) for color in hex_colors], int)


def renderer_of(path, rasteriser=None):
    scene = open_scene(path)
    return Renderer(open_gpu(), scene.plan, scene.store, rasteriser)


def draw(path, size=(320, 240), rasteriser=None, camera=None, samples=1):
    renderer = renderer_of(path, rasteriser)
    camera = camera or starting_camera(renderer.plan, size)
    pixels = capture(renderer, camera.head(size), camera.eye(size), size, samples)
    return pixels[..., :3].astype(int)


def bare(field, **more):
    """A position channel with no axis, whose values are frame units."""
    return {"field": field, "scale": None, "axis": None} | more


def wait_until(condition, seconds=120):
    """The limit only guards against a hang."""
    deadline = time.perf_counter() + seconds
    while not (result := condition()):
        assert time.perf_counter() < deadline, "timed out"
        time.sleep(0.05)
    return result


def open_app(path, **options):
    """A scene to explore, in which edits compile at once and clocks run only when told to."""
    app = App(OpenedScene(Path(path)), **{"is_still": True} | options)
    app.sync()
    return app


def notice_file_changes(app):
    """Sends what the compile thread's polling would, to an app that has no thread."""
    app.compiler._outbox.put(FileChange(restamped(app.compiler._watches)))


def marks_of(app):
    """As `immviz marks` would print them now."""
    app.sync(0)
    plan, text = app.renderer.plan, io.StringIO()
    runs = read_marks(app, range(len(plan.cells)))
    write_marks(((plan.cells[cell].box.name, first, records) for cell, first, records in runs), text)
    return pl.read_csv(io.StringIO(text.getvalue()), infer_schema_length=None)


class Person:
    """A mouse and two controllers, before a scene's own camera. Places are in the scene."""

    def __init__(self, path):
        self.app = open_app(path)
        self.document, self.live = self.app.document, self.app.live
        self.notices, self.context = self.app.notices, self.app.context
        self.head = starting_camera(self.live.scene.plan, (16, 9)).head((16, 9))
        self.mouse = InputPointer("mouse", in_room=False)
        self.left, self.right = (InputPointer(name, stick=(0, 0)) for name in ("left", "right"))
        self.step()

    @property
    def marks(self):
        return marks_of(self.app)

    @property
    def selected(self):
        return self.marks["selected"].to_list()

    def step(self, seconds=0.2):
        for pointer in (pointers := [self.mouse, self.left, self.right]):
            pointer.taken = False
        self.app.toolbox.update(pointers, self.head, seconds)
        self.app.sync(0)

    def point(self, place=None, **state):
        if place is not None:
            eye = self.head.pose[:3, 3]
            eye = eye if self.head.perspective else np.array(place) + self.head.pose[:3, 2] * 4
            self.mouse.grip = self.mouse.aim = aimed(eye, np.array(place) - eye)
        vars(self.mouse).update(state, tracked=True)
        self.step()

    def hold(self, hand, tip=None, turn=(0, 0, 0), **state):
        if tip is not None:
            hand.grip = hand.aim = compose(tip, turn) @ compose((0, 0, 0.04))
        vars(hand).update(state, tracked=True)
        self.step()

    def drag(self, first, *places, modifier=None):
        self.point(first, select=True, modifier=modifier)
        for place in places:
            self.point(place)
        self.point(select=False)

    def reach(self, first, *places, button="select"):
        self.hold(self.right, first, **{button: True})
        for place in places:
            self.hold(self.right, place)
        self.hold(self.right, **{button: False})


def fog(**spec):
    """More see-through rows than software draws in a frame of a millisecond."""
    table = dict(zip("xyz", np.random.default_rng(0).random((3, 600_000)), strict=True))
    encoding = {axis: bare(axis) for axis in "xyz"} | {"color": {"value": "red"}, "opacity": {"value": 0.03}}
    return write_spec(table, encoding=encoding, **{"frameBudget": 1} | spec)
