"""The panel, worked through its real widgets."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from desktop_driver import Driver
from immviz.compile.pipeline import open_scene
from immviz_viewer.tools.core.selection import tally
from immviz_viewer.ui.panel.docked import WIDTH
from immviz_viewer.ui.pointers import button_place
from panel_driver import HandUser, MouseUser
from support import DEMO, bare, open_app, wait_until, write_spec

MASS = "Body Mass (g)"


@pytest.fixture
def app():
    app = open_app(shutil.copy(DEMO.with_suffix(".csv"), "penguins.csv"))
    app.document.enable_saving()
    yield app
    app.close()


def test_a_newcomer_builds_three_views_linked_by_a_brush(app):
    user = MouseUser(app)
    user.click("Matrix", "3D scatterplot")
    user.drag(user.find(f"Columns/{MASS}"), (200, 300), user.find("z/z"))
    user.pick("color/color", "Island")
    user.click("Parallel coordinates", "view1/×", f"{MASS}/up")
    user.click("Select", "Brush in the views", "Lasso")
    user.pick("_add", MASS)
    user.write("_from", "5000")
    user.click("Save")

    spec = open_scene(Path("penguins.immviz.yaml")).spec
    matrix, cloud, parallel = spec.views
    assert (matrix.compound.type, parallel.compound.fields[2]) == ("splom", MASS)
    assert (cloud.encoding.z.field, cloud.encoding.color.field, spec.tools[0].shape) == (MASS, "Island", "lasso")
    heavy = pl.read_csv("penguins.csv").filter(pl.col(MASS) >= 5000)
    assert [tally(app.context, view.name).selected for view in spec.views] == [len(heavy)] * 3

    user.click("CSV", "Open as a new view", "Save")
    assert pl.read_csv("penguins.immviz.selection.csv").equals(heavy)
    assert open_scene(Path("penguins.immviz.yaml")).info.views[3].layers[0].table.root.rows == len(heavy)
    assert not user.step()


def test_a_slider_is_finer_from_afar_and_a_drag_is_one_step(app):
    user = MouseUser(app)
    user.click("Filter")
    user.pick("_add", MASS)
    x, y = user.find("range", 0.02)
    moves = []
    for below in (0, 200):
        user.drag((x, y), (x, y + below), (x + 50, y + below), (x + 100, y + below))
        moves.append(app.document.spec.filters[0].range[0] - 2700)
        user.click("Undo")
        assert app.document.spec.filters[0].range == [None, None]
    assert moves[0] == pytest.approx(3600 * 100 / 324, abs=15)
    assert 0 < moves[1] < moves[0] / 10


def test_names_and_values_stay_text():
    table = {"a##b": [1.0, 2, 3], "a##c": [3.0, 1, 2], "%s%n###": ["x##1", "x##2", "%d"]}
    user = MouseUser(open_app(write_spec(table, encoding={"x": "a##b"})))
    user.pick("y/y", "a##c")
    user.click("Filter")
    user.pick("_add", "%s%n###")
    user.click("x#\u200b#\u200b2")
    assert user.app.document.spec.encoding.y.field == "a##c"
    assert user.app.document.spec.filters[0].none_of == ["x##2"]
    user.write("_search", "X#")
    assert tally(user.app.context).passing == 1


def test_opening_data_and_the_overwrite_question(app):
    Path("more").mkdir()
    pl.DataFrame({"a": [1, 5, 2], "b": [2.0, 1, 7]}).write_csv("more/other.csv")
    Path("taken.json").write_text("{}")
    user = MouseUser(app)
    user.click("File", "more/", "other.csv", "Add to the scene")
    assert app.document.spec.views[1].data.url == "more/other.csv"
    user.click("Replace the scene")
    assert (app.document.spec.views, app.document.spec.data.url) == (None, "more/other.csv")
    user.click("Undo")
    user.write("_path", "absent.csv")
    user.click("Add to the scene")
    assert "absent.csv" in app.notices.current
    user.write("_name", "taken.json")
    user.click("Save as")
    assert Path("taken.json").read_text() == "{}"
    user.click("Overwrite it")
    assert len(json.loads(Path("taken.json").read_text())["views"]) == 2


def test_earlier_work_is_offered(app):
    user = MouseUser(app)
    user.click("Histogram")
    user.pick("Links/_add", "view1")
    user.pick("Geometry", "tick")
    app.close()
    again = open_app("penguins.csv")
    again.document.enable_saving()
    MouseUser(again).click("Restore it")
    assert again.document.spec.views[1].geometry.type == "tick" and again.document.spec.links[0].to == "view1"
    again.close()


def test_transitions_and_playback(app):
    user = MouseUser(app)
    user.pick("x/x", MASS)
    user.click("Motion", "By hand")
    assert app.document.spec.transition.progress == pytest.approx(0.5, abs=0.02)
    user.click("Play again")
    user.pick("time", MASS)
    user.click("moment")
    assert app.document.spec.playback.at == pytest.approx(4500, abs=20)


def test_the_panel_in_a_hand(app):
    user = HandUser(app)
    user.push(user.left, -1)
    stage, poses = app.live.layout.stage, app.live.layout.poses.copy()
    user.drag(user.find(f"Columns/{MASS}"), user.find("y/y"), user.find("x/x"))
    assert app.document.spec.encoding.x.field == MASS
    assert user.right.taken and user.right.vibration and user.immersion.panel.reaches[user.right] < 0.6
    user.click("Title")
    for key in ("Shift", "h", "i", "x", "Delete", "Done"):
        user.click_at(*np.reshape(user.panel.keyboard.keys[key], (2, 2)).mean(axis=0))
    assert app.document.spec.title == "Hi"
    assert (
        app.live.layout.stage is stage
        and np.allclose(app.live.layout.poses, poses, atol=0.1)
        and not app.document.spec.pins
    )
    user.push(user.left, -1)
    assert not user.immersion.panel.overlays


def test_hands_without_sticks_have_a_button(app):
    user = HandUser(app, "hand", None)
    for is_open in (True, False):
        user.aim_at(button_place(user.left, user.head)[:3])
        user.button(True)
        user.button(False)
        assert bool(user.immersion.panel.overlays) == is_open
    assert not user.immersion.travel.destinations and not app.toolbox.grab.holds


def test_imgui_is_not_loaded_before_the_panel_opens():
    check = "import sys, immviz_viewer.hosts.desktop; sys.exit(len({'imgui_bundle', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_the_real_window(display):
    encoding = {"x": bare("x"), "y": bare("y"), "color": {"value": "red"}, "size": {"value": 0.1}}
    spec = write_spec({"x": [0.5], "y": [0.5]}, encoding=encoding)
    with Driver(display, "view", spec, size=(900, 500)) as window:
        closed = window.spot()
        window.xdotool("key", "Tab")
        wait_until(lambda: window.screen()[5, 5].tolist() != window.screen()[5, 800].tolist())
        x, y, _ = window.spot()
        assert (x, y) == pytest.approx((closed[0] + WIDTH / 2, closed[1]), abs=2)
        # A click on the mark pins it, and letters typed into the path field are no shortcuts.
        window.xdotool("mousemove", round(x), round(y), "click", 1, "mousemove", 30, 54, "click", 1)
        window.xdotool("mousemove", 100, 346, "click", 1, "type", "bip")
        window.xdotool("key", "Escape", "key", "ctrl+s")
        wait_until(lambda: "Saved" in window.messages)
        saved = json.loads(spec.read_text())
        assert len(saved["pins"]) == 1 and "tools" not in saved and not list(Path().glob("*.png"))
        window.settled()


@pytest.mark.parametrize("person", [MouseUser, HandUser])
def test_eye_dome_lighting_is_switched_on_and_off(app, person):
    user = person(app)
    if person is HandUser:
        user.push(user.left, -1)
    for is_lit in (True, False):
        user.click("Eye-dome lighting")
        assert any(dict(batch.constants).get("EYE_DOME") for batch in app.renderer.plan.batches) == is_lit
