"""The plan is a real boundary: it is plain data, the same in any process, and enough to draw from by itself."""

import subprocess
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import generate
from immviz.compile.pipeline import open_scene
from immviz.data.column import Column
from immviz.data.store import read_plan, write_plan
from immviz.inspection.details import details_of
from immviz.inspection.scene import SceneInfo
from immviz.plan.serialise import dump_plan, load_plan
from immviz.problems import InputError
from immviz_viewer.hosts.offscreen import capture
from immviz_viewer.input.orbit import starting_camera
from support import DEMO, open_app, write_spec

SIZE = (400, 225)
PLAYER = """
import sys

sys.modules["immviz.compile"] = sys.modules["immviz.selection"] = None  # importing either now fails

from pathlib import Path

import numpy as np

from immviz.data.store import read_plan
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.gpu.core.readback import Readback
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.input.orbit import starting_camera

for line in sys.stdin:
    plan, store = read_plan(folder := Path(line.strip()))
    camera = starting_camera(plan, size := (400, 225))
    target = RenderTarget(open_gpu(), size)
    Renderer(open_gpu(), plan, store).draw(camera.head(size), [(camera.eye(size), target)])
    np.save(folder / "picture.npy", Readback(open_gpu(), target).fetch()[..., :3])
    print("drawn", flush=True)
"""


@pytest.fixture(scope="module")
def play():
    """Draws a saved plan in a process that can't import the compiler."""
    with subprocess.Popen(
        [sys.executable, "-c", PLAYER], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as player:

        def picture(folder):
            print(folder.absolute(), file=player.stdin, flush=True)
            assert player.stdout.readline() == "drawn\n"
            return np.load(folder / "picture.npy")

        yield picture


def leaves(value):
    if is_dataclass(value):
        assert value.__dataclass_params__.frozen and type(value).__module__.startswith("immviz.plan.")
        return [leaf for field in fields(value) for leaf in leaves(getattr(value, field.name))]
    if isinstance(value, tuple | dict):
        return [leaf for item in (value.values() if isinstance(value, dict) else value) for leaf in leaves(item)]
    return [value]


@pytest.mark.parametrize("path", generate.EXAMPLES, ids=lambda path: path.name)
def test_a_saved_plan_draws_the_same_picture_without_the_compiler(path, play):
    app = open_app(path)
    scene = app.live.scene
    plain = (str, bytes, int, float, type(None), np.ndarray, np.generic)
    assert {type(leaf) for leaf in leaves(scene.plan) if not isinstance(leaf, plain)} == set()
    write_plan(scene.plan, scene.store, Path("plan"))
    assert dump_plan(read_plan(Path("plan"))[0]) == dump_plan(scene.plan)
    if any(tool.bends_marks or tool.type == "plane" for tool in scene.spec.tools):
        app.renderer.set_frame_uniforms(scene.plan.frame_uniforms)  # the effects of tools are live state
    camera = starting_camera(scene.plan, SIZE)
    assert np.array_equal(play(Path("plan")), capture(app.renderer, camera.head(SIZE), camera.eye(SIZE), SIZE)[..., :3])


def test_filters_and_brushes_are_in_the_plan(play):
    table = {"x": [0.25, 0.5, 0.75], "y": [0.5] * 3}
    encoding = {axis: {"field": axis, "scale": None, "axis": None} for axis in "xy"} | {"size": {"value": 0.1}}
    exploring = {
        "filters": [{"field": "x", "range": [0.4, 1]}],
        "brushes": [{"shape": "box", "min": [0.7, 0], "max": [1, 1]}],
        "selection": {"color": "#ff0000"},
    }
    pictures = []
    for name, keys in (("all", {}), ("explored", exploring)):
        scene = open_scene(write_spec(table, encoding=encoding, **keys))
        write_plan(scene.plan, scene.store, Path(name))
        pictures.append(play(Path(name))[SIZE[1] // 2].astype(int))
    whole, explored = ((row != row[0]).any(axis=1) for row in pictures)
    middles = np.flatnonzero(np.diff(whole)).reshape(3, 2).mean(axis=1).astype(int)
    assert explored[middles].tolist() == [False, True, True]
    assert pictures[1][middles[2]].tolist() == [255, 0, 0]


def test_a_spec_gives_the_same_plan_in_any_process():
    paths = [path for path in generate.EXAMPLES if path.stem in ("dashboard", "gapminder", "network", "treemap", "map")]
    script = (
        "import sys, pathlib\n"
        "from immviz.compile.pipeline import open_scene; from immviz.data.store import write_plan\n"
        "for path in map(pathlib.Path, reversed(sys.argv[1:])):\n"
        "    scene = open_scene(path); write_plan(scene.plan, scene.store, pathlib.Path(path.stem))"
    )
    subprocess.run([sys.executable, "-c", script, *paths], check=True)
    assert len(paths) == 5
    for path in paths:
        saved = Path(path.stem, "plan.json").read_text("utf-8"), Path(path.stem, "plan.bin").read_bytes()
        assert dump_plan(open_scene(path).plan) == saved


def test_tools_can_read_scales_and_rows_from_a_saved_plan():
    scene = open_scene(DEMO)
    write_plan(scene.plan, scene.store, Path("plan"))
    (layer, *_), (original, *_) = SceneInfo(*read_plan(Path("plan"))).layers, scene.info.layers
    column, (low, high) = layer.mappings["x"].column, layer.mappings["x"].scale.domain
    assert np.allclose(layer.positions()[:, 0], (column.series.to_numpy() - low) / (high - low), equal_nan=True)
    assert details_of(layer, 7) == details_of(original, 7)
    assert (layer.mappings["x"].title, f"{column.series[7]:g}") in details_of(layer, 7)


def test_a_plan_of_another_version_is_refused():
    text, data = dump_plan(open_scene(DEMO).plan)
    with pytest.raises(InputError, match="another version"):
        load_plan(text.replace('"version": 1', '"version": 2'), data)


@pytest.mark.parametrize(
    "values",
    [[1.5, 0.0, None, 2.0], [2**60, 0, None, 2**60 + 1], ["a", "", None, "b"], [True, False, None, False]],
    ids=["floats", "integers", "texts", "booleans"],
)
def test_a_columns_key_follows_its_values_alone(values):
    def key(*chunks):
        dtype = pl.Series(values).dtype
        return Column(pl.concat([pl.Series("a", chunk, dtype) for chunk in chunks], rechunk=False), "nominal").key

    first, second, missing, last = values
    assert key(values) == key(values[:1], values[1:])
    others = [[first, missing, second, last], [last, second, missing, first], [first, second, second, last], values[:3]]
    assert len({key(each) for each in (values, *others)}) == 5
