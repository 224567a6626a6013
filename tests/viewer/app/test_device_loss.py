"""A lost device is replaced where wgpu lets that be caught, and where it aborts, the work is already on disk."""

import os
import signal
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from wgpu.backends.wgpu_native import lib

import immviz
from desktop_driver import Driver
from immviz.spec.edits import Edit
from immviz_viewer.app.loss_guard import LossGuard
from immviz_viewer.gpu.core import loss, waiting
from immviz_viewer.gpu.core.readback import read_buffer
from immviz_viewer.hosts import notebook
from monado import Monado
from support import bare, open_app, wait_until, write_spec

TABLE = {"a": [0.2, 0.5, 0.8]}
ENCODING = {"x": bare("a"), "y": bare("a"), "color": {"value": "red"}, "size": {"value": 0.1}}
BRUSH = {"shape": "box", "min": [0.4, 0], "max": [1, 1]}
RESET = "The GPU was reset"
LOSES_ON_REQUEST = """
from pathlib import Path
from wgpu.backends.wgpu_native import lib
import immviz.cli
from immviz_viewer.app.application import App

def sync(app, *arguments, usual=App.sync):
    if Path("lose").exists():
        Path("lose").unlink()
        lib.wgpuDeviceDestroy(app.renderer.gpu.device._internal)
        app.invalidate()
    usual(app, *arguments)

App.sync = sync
immviz.cli.main()
"""


@pytest.fixture
def own_device(monkeypatch):
    """Spares the device that the other tests share, with all that it has compiled."""
    opener = cache(loss.open_gpu.__wrapped__)
    monkeypatch.setattr(loss, "open_gpu", opener)
    monkeypatch.setattr(loss, "forget_gpu", opener.cache_clear)


def lose():
    lib.wgpuDeviceDestroy(loss.open_gpu().device._internal)


def test_a_notebooks_views_and_a_render_go_on_as_they_were(own_device, monkeypatch, capfd):
    def last_frame(widget):
        widget.loop.invalidate()
        widget.app.notices.say("")
        return list(iter(lambda: [frame] if (frame := widget.get_frame()) is not None else None, None))[-1][0]

    widgets, make = [], notebook.NotebookView
    monkeypatch.setattr("immviz.api.scene._is_in_notebook", lambda: True)
    monkeypatch.setattr(notebook, "NotebookView", lambda *given: widgets.append(make(*given)) or widgets[-1])
    scene = immviz.Scene(TABLE, **ENCODING).brush(**BRUSH | {"min": [0.7, 0]})
    sessions = [scene.show(size=(200, 150)) for _ in range(2)]
    sessions[0].move("view1", rotation=(0, 0, 30))
    sessions[0].update(sessions[0].scene.configure(brushes=[BRUSH]))
    before = [last_frame(widget) for widget in widgets]
    expected = scene.render(size=(64, 48))

    frames = []
    picture = scene.on_frame(lambda *_: frames.append(frames or lose())).render(size=(64, 48))
    assert np.array_equal(picture, expected)
    assert capfd.readouterr().err.split() == f"{RESET}. Nothing was lost, and drawing goes on with".split() + (
        f"{loss.open_gpu().name}.".split()
    )
    assert sessions[0].selection()["a"].to_list() == [0.5, 0.8]
    for widget, earlier in zip(widgets, before, strict=True):
        widget.get_frame()
        assert RESET in widget.app.notices.current and np.array_equal(last_frame(widget), earlier)

    sessions[0].update(sessions[0].scene.configure(title="Compiled for a device that is gone"))
    lose()
    assert sessions[0].scene.to_dict()["title"] and widgets[0].get_frame() is not None
    assert widgets[0].app.live.scene.spec.title and not widgets[0].app.compiler.error
    for session in sessions:
        session.close()


def test_a_device_that_is_lost_again_and_again_is_given_up(own_device):
    def fatal():
        lose()
        guard.gpu.buffer(16, "UNIFORM")

    guard = LossGuard((said := []).append)
    with pytest.raises(immviz.MachineError, match="reset 4 times in a row"):
        guard.run(fatal)
    assert len(said) == 3
    with pytest.raises(ZeroDivisionError):  # no other fault is taken for a loss
        LossGuard(said.append).run(lambda: 1 / 0)


def test_a_wait_that_nothing_will_end_is_given_up(own_device, monkeypatch):
    def read():
        return bytes(read_buffer(guard.gpu, guard.gpu.upload(np.arange(4, dtype="u1"), "COPY_SRC")))

    guard, is_released = LossGuard(print), threading.Event()
    assert guard.run(read) == bytes(range(4))
    guard.gpu.device._poller._poll_func = lambda _blocks: is_released.wait()  # as a driver that hangs
    monkeypatch.setattr(waiting, "STALL_SECONDS", 0.2)
    with pytest.raises(immviz.MachineError, match="stopped answering"):
        guard.run(read)
    guard.gpu.device._poller._token_ids.clear()
    is_released.set()


def test_a_window_goes_on_with_its_panel_and_its_selection(display):
    def is_as_before():
        return np.array_equal(window.screen()[200:], before[200:])  # the notice is above

    spec = write_spec(TABLE, encoding=ENCODING, brushes=[BRUSH])
    with Driver(display, "view", spec, "--panel", program=[sys.executable, "-c", LOSES_ON_REQUEST]) as window:
        before = window.settled()
        Path("lose").touch()
        wait_until(lambda: RESET in window.messages and not np.array_equal(window.screen(), before) and is_as_before())
        assert window.quit() == 0 and len(window.messages.splitlines()) == 1


@pytest.mark.linux
def test_a_headset_goes_on():
    def red_pixels():
        return (np.abs(monado.screen()[0] - (255, 0, 0)).max(axis=2) <= 3).sum()

    spec = write_spec(TABLE, encoding=ENCODING, frame={"position": [0, 1.5, -1.5]})
    with Monado() as monado:
        options = ("--window", "mirror", "--size", "160x120", "--resolution-scale", 0.2)
        app = monado.start("xr", spec, *options, program=[sys.executable, "-c", LOSES_ON_REQUEST])
        wait_until(red_pixels)
        Path("lose").touch()
        app.await_message(RESET)
        monado.head((0, 6, 0))
        wait_until(lambda: not red_pixels())
        monado.head((0, 1.6, 0))
        wait_until(red_pixels)
        assert app.finish(signal.SIGINT) == 0


ABORTS = """
import json, os, time
from pathlib import Path
from wgpu.backends.wgpu_native import lib
from immviz import viewer
from immviz.plan.pose import compose
from immviz.spec.edits import Edit

app = viewer.interactive_app(viewer.open_scene(Path("spec.json")))
app.document.edit(Edit(("pins",), [{"row": 2}]))
app.live.layout.move_view(0, compose((1, 2, 3)))
app.sync()
while not any("position" in path.read_text() for path in Path(".state").rglob("*.json")):
    time.sleep(0.01)
lib.wgpuDeviceDestroy(app.renderer.gpu.device._internal)
app.renderer.gpu.queue.submit([])
"""


def test_an_open_gesture_outlives_an_abort_inside_wgpu():
    spec = write_spec(TABLE, encoding=ENCODING)
    result = subprocess.run([sys.executable, "-c", ABORTS], capture_output=True, text=True, timeout=300)
    assert result.returncode not in (0, 1) and "wgpuQueueSubmit" in result.stderr
    app = open_app(spec)
    app.document.enable_saving()
    assert app.document.value["pins"] == [{"row": 2}] and app.document.value["frame"]["position"] == [1, 2, 3]
    app.close()


def test_a_gesture_is_not_written_for_each_frame_nor_on_the_drawing_thread(monkeypatch):
    writers, replace = [], os.replace
    app = open_app(write_spec(TABLE, encoding=ENCODING))
    app.document.enable_saving()
    monkeypatch.setattr("immviz.storage.recovery._PAUSE_SECONDS", 600)
    monkeypatch.setattr(os, "replace", lambda *paths: replace(*paths) or writers.append(threading.current_thread()))
    for step in range(50):
        app.document.edit(Edit(("selection", "dim"), step / 100))
        wait_until(lambda: writers)
    assert len(writers) == 1
    app.document.commit()
    wait_until(lambda: len(writers) == 2)
    assert threading.current_thread() not in writers and "0.49" in next(Path(".state").rglob("*.json")).read_text()
    app.close()


def test_a_forked_process_is_refused_and_does_not_hang(monkeypatch):
    scene = immviz.Scene(TABLE, **ENCODING)
    scene.selection()
    monkeypatch.setattr("immviz.viewer._drawing_processes", {os.getppid()})
    with pytest.raises(immviz.MachineError, match=r"forked .* multiprocessing.get_context"):
        scene.render()
