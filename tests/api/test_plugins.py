"""The manual's example package, built as a wheel and found by its entry points."""

import re
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hatchling.builders.wheel import WheelBuilder

import immviz
from immviz.geometries import GEOMETRIES
from immviz.plan.pose import aimed, transform
from immviz.spec.tool import PLUGINS, TOOLS
from immviz_viewer.hosts.controls import MouseControls
from immviz_viewer.hosts.offscreen import render
from immviz_viewer.input.navigation import Event
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.plugin import PluginTool
from support import DEMO, ROOT, bare, cli, open_app, write_spec

EXAMPLE = ROOT / "docs/plugin_example"
MANUAL = (ROOT / "docs/extending.md").read_text()
MIDDLE = {"table": {"a": [0.5]}, "encoding": {"x": bare("a"), "y": bare("a")}}


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    zipfile.ZipFile(next(WheelBuilder(str(EXAMPLE)).build(directory="dist", versions=["standard"]))).extractall("site")
    monkeypatch.syspath_prepend(tmp_path / "site")
    before = [(registry, set(registry)) for registry in (GEOMETRIES, TOOLS, PLUGINS)]
    yield tmp_path / "site/immviz_extras"
    for registry, names in before:
        for name in set(registry) - names:
            del registry[name]
    for name in [name for name in sys.modules if name.startswith("immviz_extras")]:
        del sys.modules[name]


def test_the_manual_shows_the_real_files_and_its_spec_is_valid():
    files = "".join(path.read_text() for path in EXAMPLE.rglob("*") if path.suffix in (".py", ".wgsl", ".toml"))
    assert all(block in files for block in re.findall(r"```(?:python|wgsl|toml)\n(.*?)```", MANUAL, re.S))
    shutil.copy(DEMO.with_suffix(".csv"), ".")
    Path("spec.yaml").write_text(re.search(r"```yaml\n(.*?)```", MANUAL, re.S)[1])
    assert cli("validate", "spec.yaml").exit_code == 0


def test_a_package_is_imported_only_for_its_own_name():
    assert 'Did you mean "cross"?' in cli("validate", write_spec(**MIDDLE, geometry="crosss")).output
    assert cli("validate", write_spec(**MIDDLE, geometry="immviz_extras.cross")).exit_code == 1
    assert "immviz_extras" not in sys.modules


def test_the_geometry_draws_a_cross():
    look = {"color": {"value": "red"}, "width": {"value": 0.6}, "height": {"value": 0.3}, "size": {"value": 0.02}}
    pixels = immviz.Scene(MIDDLE["table"], geometry="cross", **MIDDLE["encoding"], **look).render(size=(200, 200))
    rows, columns = np.nonzero((pixels[..., 0] > 200) & (pixels[..., 1] < 60))
    assert np.ptp(columns) / np.ptp(rows) == pytest.approx(0.62 / 0.32, rel=0.06)
    assert ((abs(rows - np.median(rows)) < 3) | (abs(columns - np.median(columns)) < 3)).all()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("cross.py", "import immviz", "import absent", "immviz-extras, which fails to load: ModuleNotFoundError"),
        ("cross.py", '"cross", ', '"other", ', "doesn't register it"),
        ("cross.py", '"depth"', '"dept"', 'Did you mean "depth"?'),
        ("cross.wgsl", "along(part)", "alongg(part)", "cross.wgsl:11:"),
        ("cross.wgsl", "fn mark_of", "fn mark_off", "mark_of"),
        ("cross.wgsl", "segment.wgsl", "absent.wgsl", 'cross.wgsl:3:1: no file "raster/absent.wgsl"'),
    ],
)
def test_a_broken_package_is_explained(installed, name, old, new, message):
    (installed / name).write_text((installed / name).read_text().replace(old, new))
    result = cli("marks", write_spec(**MIDDLE, geometry="cross"))
    assert result.exit_code == 1 and message in result.stderr and "internal" not in result.stderr


def ruled(app):
    app.sync()
    (tool,) = [each for each in app.toolbox.tools if isinstance(each, PluginTool)]
    return tool.draw_key()


def test_the_tool_works_with_a_controller_and_a_mouse():
    app = open_app(write_spec(**MIDDLE, tools=[{"type": "ruler", "options": {"color": "#00ff00"}}]))
    hand = InputPointer("right", tracked=True)
    for place, is_down in (((-0.2, -0.2), True), ((0.1, 0.2), True), ((0.1, 0.2), False)):
        origin = transform(app.live.layout.poses[0], [*place, 1])
        hand.aim = hand.grip = aimed(origin, -app.live.layout.poses[0][:3, 2])
        hand.select, hand.taken = is_down, False
        app.toolbox.update([hand], app.live.head, 0.02)
    line, label = ruled(app)
    assert np.allclose(line.points, [(0.3, 0.3, 0.5), (0.6, 0.7, 0.5)]) and label.text == "0.50" and hand.vibration
    mouse = MouseControls(app)
    for kind, name, x in (("press", "mouse1", -0.2), ("move", "", 0.2), ("release", "mouse1", 0.2)):
        mouse.handle(Event(kind, name, x, 0.1), (200, 200))
    app.sync()
    rows, columns = np.nonzero((render(app, (200, 200))[..., :3] == (0, 255, 0)).all(axis=2))
    assert np.allclose([rows.mean(), columns.min(), columns.max()], [79.5, 60, 139], atol=2)


def test_a_tool_gets_the_session_and_its_faults_are_contained(capsys):
    class Faulty(immviz.Tool):
        def draw(self, drawing):
            raise KeyError(self.session.views[0])

    immviz.register_tool("faulty", Faulty)
    app = open_app(write_spec(**MIDDLE, tools=["faulty"]))
    app.sync()
    assert app.notices.current == "The faulty tool is off: KeyError: 'view1'."
    assert capsys.readouterr().err.count("Traceback") == 1
    with pytest.raises(immviz.InputError, match="built in"):
        immviz.register_tool("brush", Faulty)
