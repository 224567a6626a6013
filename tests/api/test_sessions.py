"""Scripts that take part in a scene: in a window, in a headset and in a notebook."""

import io
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from jupyter_client.manager import start_new_kernel
from PIL import Image

import immviz
from immviz_viewer.hosts import notebook
from monado import Monado
from support import ROOT, bare, fog, wait_until

A, B = np.random.default_rng(2).random((2, 400))
SCENE = immviz.Scene({"a": A, "b": B}).view("v", x=bare("a"), y=bare("b"))


def run_script(code, display):
    Path("script.py").write_text(textwrap.dedent(code))
    env = os.environ | {"DISPLAY": display}
    result = subprocess.run([sys.executable, "script.py"], env=env, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    return result


@pytest.fixture
def shown(monkeypatch):
    """Shows a scene inline, and gives its session and its widget."""
    widgets, make = [], notebook.NotebookView
    monkeypatch.setattr("immviz.api.scene._is_in_notebook", lambda: True)
    monkeypatch.setattr(notebook, "NotebookView", lambda *given: widgets.append(make(*given)) or widgets[-1])
    return lambda scene: (scene.show(size=(300, 200)), widgets[-1])


def send(widget, kind, **keys):
    widget.handle_event({"type": kind, "modifiers": [], "button": 1} | keys)
    return widget.get_frame()


def test_the_manuals_samples_run(display):
    run_script("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)), display)
    explored = immviz.load("explored.yaml")
    assert explored.to_dict()["views"][0]["frame"]["rotation"][1] > 20
    assert explored.selection().equals(pl.read_parquet("cars.table.parquet").filter(pl.col("mpg") >= 35))


def test_a_window_outlives_a_faulty_callback_and_saves_its_table(display):
    code = """
        import subprocess, immviz
        pressed = []
        def steer(session, seconds):
            if seconds and not pressed:
                pressed.append(session.move("v", position=(1, 2, -3)))
                subprocess.run("xdotool search --sync --name script.py windowfocus --sync key ctrl+s".split())
            if seconds > 20 or __import__("os").path.exists("script.immviz.yaml"):
                session.close()
        scene = immviz.Scene({"a": [1, 2, 3]}).view("v", x="a")
        scene.on_frame(lambda session, seconds: 1 / 0).on_frame(steer).show(size=(200, 150))
    """
    assert run_script(code, display).stderr.count("on_frame raised ZeroDivisionError") == 1
    saved = immviz.load("script.immviz.yaml").to_dict()
    assert pl.read_parquet(saved["data"]["url"])["a"].to_list() == [1, 2, 3]
    assert saved["views"][0]["frame"]["position"] == [1, 2, -3] and not list(Path().glob("*arranged*"))


@pytest.mark.linux
def test_the_headset_is_entered_from_any_thread_and_signals_are_put_back():
    code = """
        import signal, threading, immviz
        def leave(session, seconds):
            if seconds > 0.3:
                session.close()
        scene = immviz.Scene({"a": [1, 2]}, x="a").on_frame(leave)
        def enter():
            print("left", scene.xr(window="none", resolution_scale=0.1).views)
        enter()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        (thread := threading.Thread(target=enter)).start()
        thread.join()
    """
    with Monado() as monado:
        app = monado.start("-c", textwrap.dedent(code), program=[sys.executable])
        assert app.finish() == 0 and app.messages.count("left ['view1']") == 2


def test_pointing_inline_shows_a_card(shown):
    _, widget = shown(immviz.Scene({"a": [0.5]}, x=bare("a"), y=bare("a"), size={"value": 0.1}))
    assert not widget.app.tool_overlays.all
    send(widget, "pointer_move", x=150, y=100)
    wait_until(lambda: (widget.get_frame(), widget.app.tool_overlays.all)[1])


def test_brushing_inline_tells_the_script(shown):
    heard = []
    session, widget = shown(SCENE.on_select(lambda session: heard.append(session.selection())))
    send(widget, "key_down", key="b")
    send(widget, "key_up", key="b")
    for kind, x, y in (("down", 120, 70), ("move", 150, 100), ("move", 180, 130), ("up", 180, 130)):
        send(widget, f"pointer_{kind}", x=x, y=y)
    widget.get_frame()
    (brush,) = session.scene.to_dict()["brushes"]
    (left, low), (right, high) = brush["min"], brush["max"]
    inside = A[(left <= A) & (right >= A) & (low <= B) & (high >= B)]
    assert (
        len(inside) > 10 and np.array_equal(session.selection()["a"], inside) and heard[-1].equals(session.selection())
    )
    count = len(heard)
    session.move("v", scale=0.5)
    session.update(session.scene.view("v", color="b"))
    for _ in range(3):
        widget.get_frame()
    assert len(heard) == count
    send(widget, "key_down", key="c")
    assert len(heard) == count + 1 and heard[-1].is_empty()


def test_inline_views_orbit_resize_rest_and_take_new_data(shown):
    session, widget = shown(SCENE.brush("range", field="a", range=[0.5, None]))
    assert send(widget, "resize", width=150, height=100, ratio=2).shape == (200, 300, 3)
    for kind, x in (("down", 3), ("move", 23), ("up", 23)):
        send(widget, f"pointer_{kind}", x=x, y=50)
    assert session.scene.to_dict()["camera"]["position"][0] < -0.5
    wait_until(lambda: widget.get_frame() is None)
    session.update(session.scene.configure(data={"a": [0.1, 0.7], "b": [0.2, 0.3]}))
    assert session.selection()["a"].to_list() == [0.7]
    assert widget.get_frame() is not None
    session.update(
        immviz.Scene({"a": [0.9], "b": [0.2]}, **{k: v for k, v in session.scene.to_dict().items() if k != "data"})
    )
    widget.get_frame()
    session.close()
    assert widget.get_frame() is None and session.selection()["a"].to_list() == [0.9]


def test_without_the_extra_a_picture_is_shown(monkeypatch):
    pictures = []
    monkeypatch.setattr("immviz.api.scene._is_in_notebook", lambda: True)
    monkeypatch.setattr("immviz.api.scene.find_spec", lambda _name: None)
    monkeypatch.setattr("IPython.display.display", pictures.append)
    SCENE.show(size=(120, 80))
    assert np.array_equal(Image.open(io.BytesIO(pictures[0].data)), SCENE.render(size=(120, 80)))


def test_a_real_kernel_streams_frames_for_a_cells_last_expression():
    manager, client = start_new_kernel()
    try:
        outputs = []
        code = textwrap.dedent("""
            import immviz
            def roll(session, seconds):
                session.move("view1", rotation=(0, 0, 50 * seconds))
            immviz.Scene({"a": [1, 2]}, x="a").on_frame(roll)
        """)
        assert client.execute_interactive(code, output_hook=outputs.append, timeout=300)["content"]["status"] == "ok"
        shown = [each["content"]["data"] for each in outputs if each["msg_type"] == "display_data"][-1]
        widget = shown["application/vnd.jupyter.widget-view+json"]["model_id"]
        assert "data:image" in shown["text/html"]

        def tell(**state):
            content = {"comm_id": widget, "data": {"method": "update", "state": state}}
            client.shell_channel.send(client.session.msg("comm_msg", content))

        tell(_has_visible_views=True)
        frames = []
        while len(frames) < 8:
            message = client.get_iopub_msg(timeout=300)
            if message["buffers"]:
                frames.append(bytes(message["buffers"][0]))
                tell(_frame_feedback=message["content"]["data"]["content"] | {"localtime": 0})
        assert len(set(frames)) > 5 and Image.open(io.BytesIO(frames[-1])).size == (800, 500)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_notebook_keeps_every_row_until_it_is_moved_and_then_returns_to_them(shown):
    _, widget = shown(immviz.load(fog()))
    first = widget._rfb_last_frame.astype(int)

    def changes_until_rest():
        for _ in range(2000):
            if (frame := widget.get_frame()) is None:
                return
            yield np.abs(frame - first).mean()
        pytest.fail("the picture never came to rest")

    assert max(changes_until_rest()) < 0.5
    for step in (100, -100) * 5:
        moving = send(widget, "wheel", x=150, y=100, dx=0, dy=step)
    assert (moving[-30:, :120].min(axis=2) > 120).any(), "the status line says that it is partial"
    assert list(changes_until_rest())[-1] < 0.5 < np.abs(moving - first).mean()
