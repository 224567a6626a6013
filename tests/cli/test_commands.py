import json
import subprocess
import sys
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from PIL import Image

from immviz.compile.pipeline import open_scene
from immviz_viewer.gpu.core.device import open_gpu
from support import DEMO, ROOT, cli, process, write_spec

TABLE = pl.DataFrame({"n": [1.5, None, 3], "kind": ["a", "b", "a"], "day": [date(2020, 1, d) for d in (1, 2, 3)]})


@pytest.mark.parametrize("kind", ["csv", "json", "parquet"])
def test_describe(kind):
    getattr(TABLE, f"write_{kind}")(f"table.{kind}")
    summary = json.loads(cli("describe", f"table.{kind}", "--json").stdout)
    assert summary["rows"] == 3
    assert [[column[key] for key in ("name", "type", "missing", "min", "max")] for column in summary["columns"]] == [
        ["n", "quantitative", 1, 1.5, 3],
        ["kind", "nominal", 0, None, None],
        ["day", "temporal", 0, "2020-01-01", "2020-01-03"],
    ]
    assert cli("render", f"table.{kind}", "-o", "out.png", "--size", "64x48").exit_code == 0


def test_a_bare_table_gets_a_sensible_view():
    random = np.random.default_rng(5)
    columns = {"id": np.arange(100), "same": np.ones(100), "kind": ["a", "b"] * 50}
    pl.DataFrame(columns | {key: random.normal(size=100) for key in "pqr"}).write_csv("table.csv")
    encoding = open_scene(Path("table.csv")).spec.encoding
    assert [channel.field for channel in (encoding.x, encoding.y, encoding.z, encoding.color)] == [*"pqr", "kind"]
    pl.DataFrame(columns | {"Lat": random.random(100), "Lon": random.random(100)}).write_csv("table.csv")
    encoding = open_scene(Path("table.csv")).spec.encoding
    assert (encoding.x.field, encoding.y.field, encoding.z) == ("Lon", "Lat", None)


def test_stereo_shifts_near_marks_more():
    encoding = {"x": {"value": 0.5}, "z": {"field": "z", "axis": None}, "color": {"value": "red"}}
    spec = write_spec(
        {"z": [1]},
        camera={"position": [0, 0, 2], "target": [0, 0, -1]},
        frame={"position": [0, 0, 0]},
        encoding=encoding,
    )
    assert cli("render", spec, "-o", "out.png", "--size", "640x240", "--stereo").exit_code == 0
    left, right = (
        np.nonzero(half[..., 0] > 200)[1].mean() for half in np.split(np.asarray(Image.open("out.png")), 2, 1)
    )
    focal = 120 / np.tan(np.radians(15))
    assert left - right == pytest.approx(focal * 0.1 * (1 / 2 - 1 / 3), abs=0.5)


def test_bench_and_plan():
    result = json.loads(cli("bench", DEMO, "--json", "--frames", 2, "--size", "160x90").stdout)
    assert result["rows"] == 342 and result["frame_ms"] > 0 and result["adapter"] == open_gpu().name
    plan = json.loads(cli("plan", DEMO).stdout)
    assert len(plan["buffers"]) == 5 and plan["draws"][0]["rows"] == 342


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["render", DEMO], 2),
        (["render", DEMO, "-o", "out.png", "--size", "big"], 2),
        (["render", DEMO, "-o", "absent/out.png", "--size", "32x32"], 1),
        (["render", "absent.yaml", "-o", "out.png"], 1),
        (["describe", "absent.csv"], 1),
    ],
)
def test_failures_have_their_status_and_a_plain_message(arguments, status):
    result = cli(*arguments)
    assert (result.exit_code, result.stdout) == (status, "")
    assert result.stderr and "internal error" not in result.stderr


@pytest.mark.linux
def test_no_adapter_says_what_to_install():
    for arguments in (["render", DEMO, "-o", "out.png"], ["doctor"]):
        result = process(*arguments, VK_ICD_FILENAMES="absent.json", VK_DRIVER_FILES="absent.json", IMMVIZ_ADAPTER=None)
        assert result.returncode == 3 and "mesa-vulkan-drivers" in result.stderr + result.stdout


@pytest.mark.linux
def test_no_display_says_what_to_do():
    result = process("view", DEMO, DISPLAY=None, WAYLAND_DISPLAY=None)
    assert result.returncode == 3 and "immviz render" in result.stderr and "Traceback" not in result.stderr


def test_the_wheel_works_away_from_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    tops = {name.split("/")[0] for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    assert tops == {"immviz", "immviz_viewer"}
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", "site", wheel], check=True)
    result = process("demo", "--frames", 1, PYTHONPATH=str(tmp_path / "site"), DISPLAY=None, WAYLAND_DISPLAY=None)
    assert result.returncode == 0, result.stderr
    if sys.platform == "linux":  # other systems always have a display
        assert "no display" in result.stderr and Image.open("penguins.png").size == (1280, 720)
    where = "import immviz_viewer.gpu.core.shaders as s; print(s.SHADER_FOLDER)"
    assert str(tmp_path) in subprocess.check_output([sys.executable, "-c", where], cwd="site", text=True)
