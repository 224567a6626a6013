"""Plug-ins written for a release still load, draw and take input. Each runs in a process of its own."""

import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from desktop_driver import Driver
from releases import PATIENCE_SECONDS, assert_same_marks
from support import wait_until


def test_the_geometries_draw_what_they_drew(release):
    folder = release / "plugin"
    command = [sys.executable, folder / "draw.py", "marks", folder / "geometries.yaml"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert result.returncode == 0, result.stderr
    assert_same_marks(result.stdout, (folder / "geometries.csv").read_text())
    found, released = (np.asarray(Image.open(path), int) for path in ("geometries.png", folder / "geometries.png"))
    assert (np.abs(found - released).max(axis=2) > 40).mean() < 0.001  # software Vulkan varies by processor


def test_the_ruler_follows_a_drag(release, display):
    def ruler_extent():
        rows, columns = np.nonzero((window.screen() == (0, 255, 0)).all(axis=2))
        return [columns.min(), columns.max(), np.median(rows)] if len(rows) else []

    path = os.pathsep.join(filter(None, [str(release / "plugin"), os.environ.get("PYTHONPATH")]))
    with Driver(display, "view", release / "plugin/ruler.yaml", PYTHONPATH=path) as window:
        window.drag(1, -80, 0)
        wait_until(lambda: ruler_extent() == pytest.approx([240, 320, 200], abs=3))
