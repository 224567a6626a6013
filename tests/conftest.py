"""Settings and fixtures for every test."""

import os
import subprocess
import sys

import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("repeatable")
if sys.platform == "linux":  # the reference pictures come from software Vulkan
    os.environ.setdefault("IMMVIZ_ADAPTER", "llvmpipe")
LINUX_FIXTURES = {"display", "monado", "postgres"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Marks the tests whose fixtures need Linux, and on other systems leaves out all that have the mark."""
    for item in items:
        if LINUX_FIXTURES & set(item.fixturenames):
            item.add_marker("linux")
    if sys.platform != "linux":
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("linux")])
        items[:] = [item for item in items if not item.get_closest_marker("linux")]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Runs each test in an empty folder, with a state folder of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IMMVIZ_STATE_DIR", str(tmp_path / ".state"))


@pytest.fixture(scope="session")
def display():
    """The name of a virtual X display."""
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", "1400x900x24"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    yield f":{server.stdout.readline().strip()}"
    server.terminate()
    server.wait()
