"""What differs between operating systems. These run everywhere, and test_wine.py runs them with Windows Python too."""

import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from immviz.api.encoders import write_movie
from immviz.cli.windows import expand_arguments
from immviz.compile.pipeline import open_scene
from immviz.data.sources import Sources
from immviz.problems import MachineError
from immviz.rooms.store import RoomStore
from immviz.storage.locks import hold, is_held
from immviz_viewer.gpu.core import device
from immviz_viewer.hosts import window
from support import IMMVIZ, process, write_spec


def test_a_quoted_glob_stays_one_table():
    for name, values in {"part1.parquet": [2, 3], "part2.parquet": [4, 5, 6, 7]}.items():
        pl.DataFrame({"x": values}).write_parquet(name)
    result = process("describe", "--json", "part?.parquet")
    assert json.loads(result.stdout)["rows"] == 6, result.stderr


def test_on_windows_only_homes_and_the_wildcards_of_validate_are_expanded(monkeypatch):
    monkeypatch.setenv("COST", "9")
    Path("specs [old]").mkdir()
    for path in (specs := [Path("specs [old]", name) for name in ("a.yaml", "b.yaml")]):
        path.touch()
    given = ["--debug", "validate", str(Path("specs [old]", "*.yaml")), "*.json", "~/a.yaml"]
    *_, first, second, unmatched, at_home = expand_arguments(given)
    assert ([Path(first), Path(second)], unmatched, Path(at_home)) == (specs, "*.json", Path.home() / "a.yaml")
    kept = ["suggest", "https://example.org/a%COST%b?$COST=1", "~$book.xlsx", "--target", "*"]
    assert expand_arguments(kept) == kept


def test_output_to_a_reader_that_has_gone_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*IMMVIZ, "schema"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")


def test_an_encoder_that_stops_reading_is_blamed_and_not_the_file(monkeypatch):
    monkeypatch.setattr("immviz.api.encoders.find_ffmpeg", lambda: sys.executable)  # which refuses ffmpeg's options
    with pytest.raises(MachineError, match="ffmpeg failed"):
        write_movie(Path("out.mp4"), iter([np.zeros((512, 512, 4), np.uint8)] * 4), 30)
    assert not list(Path().iterdir())


def test_a_lock_is_held_until_it_is_closed():
    descriptor = hold(path := Path("lock"))
    assert is_held(path)
    with pytest.raises(BlockingIOError):
        hold(path)
    os.close(descriptor)
    assert not is_held(path)
    os.close(hold(path))


def test_a_room_that_is_being_served_says_so():
    store = RoomStore(Path("room"))
    with pytest.raises(MachineError, match="being served already"):
        RoomStore(Path("room"))
    store.close()


@pytest.mark.parametrize("kind", ["csv", "parquet", "ipc", "ndjson"])
def test_an_open_scene_leaves_its_file_free_to_be_rewritten_replaced_and_deleted(kind):
    """Windows refuses all three for a file that is open or mapped."""
    path, sources = Path(f"Größe Ж.{kind}"), Sources()
    getattr(pl.DataFrame({"x": [1.0, 2.0], "y": ["a", "b"]}), f"write_{kind}")(path)
    scene = open_scene(write_spec(data=path.name, encoding={"x": "x", "y": "y"}), sources)
    content = path.read_bytes()
    path.write_bytes(content)
    Path("draft").write_bytes(content)
    Path("draft").replace(path)
    path.unlink()
    assert scene.plan.summary()["draws"][0]["rows"] == 2


def test_glfw_is_pointed_at_the_copy_that_the_panel_has_on_macos(monkeypatch, tmp_path):
    package = tmp_path / "imgui_bundle"
    package.mkdir()
    (package / "__init__.py").write_text("raise AssertionError('importing it is slow')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "imgui_bundle", raising=False)
    monkeypatch.setattr(os, "environ", {})
    window._share_the_panels_glfw()
    assert not os.environ
    (package / "libglfw.3.dylib").touch()
    window._share_the_panels_glfw()
    assert os.environ["PYGLFW_LIBRARY"] == str(package / "libglfw.3.dylib")


def test_an_adapter_that_cannot_be_opened_gives_way_to_the_next(monkeypatch, capsys):
    def refuse(**_):
        raise RuntimeError("Parent device\n  is lost")

    working = device.open_gpu().adapter
    info = {"device": "Broken", "backend_type": "D3D12", "adapter_type": "DiscreteGPU"}
    broken = SimpleNamespace(
        info=info, summary="Broken", features=(), limits=working.limits, request_device_sync=refuse
    )
    monkeypatch.setenv("IMMVIZ_ADAPTER", "")
    monkeypatch.setattr(device, "_adapters", lambda: [broken, working])
    assert device.open_gpu.__wrapped__().adapter is working
    assert "warning: Broken can't be opened: Parent device is lost." in capsys.readouterr().err
    monkeypatch.setenv("IMMVIZ_ADAPTER", "broken")
    with pytest.raises(MachineError, match="Update its driver"):
        device.open_gpu.__wrapped__()
