"""The library's one door to the viewer. Everything is imported late, so other commands start quickly."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from immviz.faults import attempt

if TYPE_CHECKING:
    from immviz.data.sources import Sources
    from immviz.rooms.invitation import Invitation
    from immviz.spec.document import ParsedSpec
    from immviz.storage.recording import Recording
    from immviz_viewer.app.application import App as App
    from immviz_viewer.app.compile_service import OpenedScene as OpenedScene
    from immviz_viewer.hosts.notebook import NotebookView

_starting: list[threading.Thread] = []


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


@contextlib.contextmanager
def minding_gpu() -> Iterator[None]:
    """A device that is lost inside becomes a MachineError, and is replaced for the next scene."""
    try:
        yield
    except Exception as error:
        if "wgpu" in sys.modules:
            from immviz_viewer.app.device_loss import raise_if_device_lost

            raise_if_device_lost(error)
        raise


def live_scene(source: "Path | ParsedSpec", sources: "Sources | None" = None) -> "OpenedScene":
    from immviz_viewer.app.compile_service import OpenedScene

    return OpenedScene(source, sources)


def show(
    opened: "OpenedScene", record: Path | None = None, replay: Path | None = None, is_scripted: bool = False
) -> "App":
    """An App for a person to work in, so nothing that they do is lost."""
    _wait_for_gpu()
    from immviz_viewer.app.application import App
    from immviz_viewer.app.replay import play

    app = App(opened)
    if replay:
        play(app, recording(replay))
    else:
        app.document.enable_saving("script" if is_scripted else "file")
    return _recorded(app, record)


def join(invitation: "Invitation", name: str, record: Path | None = None) -> "App":
    from immviz_viewer.hosts.joining import Guest

    guest = Guest(invitation, name)
    _wait_for_gpu()
    return _recorded(guest.make_app(), record)


def _recorded(app: "App", path: Path | None) -> "App":
    from immviz_viewer.app.replay import record

    if path:
        record(app, path)
    return app


def recording(path: Path) -> "Recording":
    from immviz.storage.recording import read_recording

    read = read_recording(path)
    for warning in read.warnings:
        print(warning, file=sys.stderr)
    return read


def still(opened: "OpenedScene") -> "App":
    _wait_for_gpu()
    from immviz_viewer.hosts import offscreen

    return offscreen.still(opened)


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


def run_headset_as_guest(app: "App", options: object) -> None:
    """Inside someone else's program, whose signal handlers are put back. Only the main thread may set any."""
    loop = headset()
    with contextlib.ExitStack() as cleanup:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                cleanup.callback(signal.signal, number, signal.getsignal(number) or signal.SIG_DFL)
        loop.run(app, options)


def notebook_view(opened: "OpenedScene", size: tuple[int, int]) -> "NotebookView":
    from immviz_viewer.app.application import App
    from immviz_viewer.hosts.notebook import NotebookView

    return NotebookView(App(opened), size)


def selection() -> ModuleType:
    from immviz_viewer.tools.core import selection

    return selection


def movies() -> ModuleType:
    from immviz_viewer.hosts import movies

    return movies


def offscreen() -> ModuleType:
    _wait_for_gpu()
    from immviz_viewer.hosts import offscreen

    return offscreen


def findings() -> Iterator[tuple[str, bool, str]]:
    from immviz_viewer.hosts.doctor import findings

    return findings()
