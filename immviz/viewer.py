"""The library's only way into the viewer. Everything is imported late, so other commands start quickly."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, cast

from immviz.faults import attempt
from immviz.problems import MachineError

if TYPE_CHECKING:
    from immviz.data.sources import Sources
    from immviz.rooms.invitation import Invitation
    from immviz.spec.document import ParsedSpec
    from immviz.spec.location import Location
    from immviz.storage.recording import Recording
    from immviz_viewer.app.application import App as App
    from immviz_viewer.app.compile_service import OpenedScene as OpenedScene

_starting: list[threading.Thread] = []
_drawing_processes: set[int] = set()


def start_gpu() -> None:
    """Opens the GPU and compiles the guides on another thread, while this one reads the spec and its data."""

    def start() -> None:
        from immviz_viewer.gpu.core.device import open_gpu
        from immviz_viewer.gpu.overlays.guides import guide_pipelines

        attempt(lambda: guide_pipelines(open_gpu()))  # any failure is met again when the GPU is asked for

    import numpy  # noqa: F401 - not safe to import from two threads at once

    _starting.append(threading.Thread(target=start))
    _starting[-1].start()


def _wait_for_gpu() -> None:
    while _starting:
        _starting.pop().join()


def _module(name: str) -> ModuleType:
    _wait_for_gpu()  # that thread imports the same modules
    return import_module(f"immviz_viewer.{name}")


desktop = partial(_module, "hosts.desktop")
movies = partial(_module, "hosts.movies")
notebook = partial(_module, "hosts.notebook")
offscreen = partial(_module, "hosts.offscreen")
selection = partial(_module, "tools.core.selection")


@contextlib.contextmanager
def reporting_device_loss() -> Iterator[None]:
    """Turns a device that is lost inside into a MachineError, and has it replaced for the next scene."""
    try:
        yield
    except Exception as error:
        if "wgpu" in sys.modules:
            from immviz_viewer.gpu.core.loss import raise_if_device_lost

            raise_if_device_lost(error)
        raise


def open_scene(source: "Location | ParsedSpec", sources: "Sources | None" = None) -> "OpenedScene":
    from immviz_viewer.app.compile_service import OpenedScene

    # A fork has none of the threads of polars, wgpu and the driver, and would wait for them for ever.
    if _drawing_processes - {os.getpid()}:
        fix = 'Start workers with multiprocessing.get_context("spawn").'
        raise MachineError(f"this process was forked from one that had drawn a scene, so it can't draw. {fix}")
    _drawing_processes.add(os.getpid())
    return OpenedScene(source, sources)


def interactive_app(
    opened: "OpenedScene", record: Path | None = None, replay: Path | None = None, is_scripted: bool = False
) -> "App":
    """An App for a person to work in, so that nothing they do is lost."""
    app: App = _module("app.application").App(opened)
    if replay:
        _module("app.replay").play(app, recording(replay))
    else:
        app.document.enable_saving("script" if is_scripted else "file")
    if record:
        _module("app.replay").record(app, record)
    return app


def join(invitation: "Invitation", name: str, record: Path | None = None) -> "App":
    from immviz_viewer.hosts.joining import Guest

    guest = Guest(invitation, name)
    _wait_for_gpu()
    app = guest.make_app()
    if record:
        _module("app.replay").record(app, record)
    return app


def recording(path: Path) -> "Recording":
    from immviz.storage.recording import read_recording

    read = read_recording(path)
    for warning in read.warnings:
        print(warning, file=sys.stderr)
    return read


def still_app(opened: "OpenedScene") -> "App":
    """An App whose clocks stand still, for rendering."""
    return cast("App", offscreen().still(opened))


def require_display() -> None:
    from immviz_viewer.hosts.window import start_glfw

    start_glfw()


def headset() -> ModuleType:
    _module("hosts.headset").require_openxr()
    return _module("hosts.headset.loop")


def findings() -> Iterator[tuple[str, bool, str]]:
    yield from _module("hosts.doctor").findings()
