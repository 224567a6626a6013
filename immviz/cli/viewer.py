"""The library's one door to the viewer. Everything is imported late, so other commands start quickly."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from immviz.problems import MachineError

if TYPE_CHECKING:
    from immviz_viewer.hosts.live import LiveScene

_starting: list[threading.Thread] = []


def start_gpu() -> None:
    """Opens the GPU and compiles the guides on another thread, while this one reads the spec and its data."""

    def start() -> None:
        from immviz_viewer.gpu.device import open_gpu
        from immviz_viewer.gpu.guides import guide_pipelines

        with contextlib.suppress(MachineError):  # raised again when the GPU is asked for
            guide_pipelines(open_gpu())

    import numpy  # noqa: F401 - not safe to import from two threads at once

    _starting.append(threading.Thread(target=start))
    _starting[-1].start()


def _wait_for_gpu() -> None:
    while _starting:
        _starting.pop().join()


def live_scene(path: Path) -> "LiveScene":
    from immviz_viewer.hosts.live import LiveScene

    return LiveScene(path)


def require_display() -> None:
    from immviz_viewer.hosts.window import start_glfw

    start_glfw()


def desktop() -> ModuleType:
    _wait_for_gpu()
    from immviz_viewer.hosts import desktop

    return desktop


def headset() -> ModuleType:
    _wait_for_gpu()
    from immviz_viewer.hosts.headset.availability import require_openxr

    require_openxr()
    from immviz_viewer.hosts.headset import loop

    return loop


def offscreen() -> ModuleType:
    _wait_for_gpu()
    from immviz_viewer.hosts import offscreen

    return offscreen


def findings() -> Iterator[tuple[str, bool, str]]:
    from immviz_viewer.hosts.doctor import findings

    return findings()
