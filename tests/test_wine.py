"""A short run of immviz on Windows Python, under Wine."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from desktop_driver import PATIENCE_SECONDS, Driver
from immviz.spec.edits import Edit
from room_driver import Client, Host, settle
from support import ROOT, cli, wait_until

pytestmark = pytest.mark.linux

SPEC = """\
# Größe
title: Größe Ж
data: Größe Ж.csv
encoding:
  x: x
  y: y
  color: {value: red}
  size: {value: 0.1}
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Windows Python, with immviz in a folder whose name has a space and letters from outside the code page."""
    subprocess.run([ROOT / "scripts/with-wine", "--install"], check=True)
    checkout = tmp_path_factory.mktemp("wine") / "Jürgen Ж"
    (checkout / "scripts").mkdir(parents=True)
    shutil.copy(ROOT / "scripts/with-wine", checkout / "scripts")
    for part in ("immviz", "viewer", "wgsl", "pyproject.toml"):
        (checkout / part).symlink_to(ROOT / part)
    return str(checkout / "scripts/with-wine")


@pytest.fixture
def spec():
    """A spec and its table as Windows programs write them."""
    Path("Größe Ж.csv").write_bytes("x,y,Straße\r\n1,2,é\r\n2,1,è\r\n".encode("utf-8-sig"))
    Path("Größe Ж.yaml").write_text(SPEC, "utf-8", newline="\r\n")
    return Path("Größe Ж.yaml")


def run(*command):
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=5 * PATIENCE_SECONDS)


def stop(process):
    """Has the script kill everything under Wine, as a crash would."""
    process.terminate()
    process.wait(PATIENCE_SECONDS)


class WineWindow(Driver):
    def __exit__(self, *_):
        stop(self.process)


class WineHost(Host):
    def kill(self):
        stop(self.process)


def test_what_differs_between_systems(python):
    result = run(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", f"Z:{ROOT}/tests/test_systems.py")
    assert result.returncode == 0, result.stdout + result.stderr


def test_a_mistake_is_reported_in_utf8_with_its_status(python, spec):
    spec.write_bytes(spec.read_bytes().replace(b"y: y", b"y: Strase"))
    result = run(python, "-m", "immviz", "validate", "*.yaml")
    assert (result.returncode, result.stdout) == (1, cli("validate", spec).stdout), result.stderr
    assert "Größe Ж.yaml:6:6" in result.stdout and "Straße" in result.stdout


def test_the_picture_is_the_same_as_on_linux(python, spec):
    result = run(python, "-m", "immviz", "render", spec, "-o", "Ж.png", "--size", "320x240")
    assert result.returncode == 0 == cli("render", spec, "-o", "linux.png", "--size", "320x240").exit_code, (
        result.stderr
    )
    windows, linux = (np.asarray(Image.open(name)).astype(int) for name in ("Ж.png", "linux.png"))
    assert (windows == (255, 0, 0)).all(axis=2).any() and np.abs(windows - linux).mean() < 0.05


def test_openxr_loads_and_looks_for_a_runtime(python):
    result = run(python, "-m", "immviz", "doctor")
    assert result.returncode == 0 and "Windows" in result.stdout and "no OpenXR runtime was found" in result.stdout


def test_work_in_a_window_outlives_a_kill_and_is_saved_with_its_line_ends(python, spec, display):
    options = {"program": [python, "-m", "immviz"], "IMMVIZ_STATE_DIR": "state"}
    with WineWindow(display, "view", spec, **options) as window:
        wait_until(window.area)
        window.xdotool("key", "i")
        wait_until(lambda: any(b'"probe"' in path.read_bytes() for path in Path("state").rglob("*.json")))
    with WineWindow(display, "view", spec, "--panel", **options) as window:
        wait_until(lambda: "is back" in window.messages and window.area())
        window.xdotool("key", "ctrl+s")
        wait_until(lambda: "Saved" in window.messages)
        assert window.quit() == 0, window.messages
    saved = spec.read_bytes()
    assert saved.startswith(SPEC.replace("\n", "\r\n").encode()) and b"probe" in saved
    assert saved.count(b"\n") == saved.count(b"\r\n")


def test_a_room_keeps_its_edits_through_a_kill(python, spec):
    with WineHost(spec, "--state", "room", inside=lambda _python, *arguments: (python, *arguments)) as host:
        ada = Client(host.url)
        ada.apply(Edit(("title",), "Ширина"))
        settle(ada)
        host.restart()
        bob = Client(host.url, "Bob")
        settle(bob)
        assert bob.value["title"] == "Ширина"
