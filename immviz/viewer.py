"""The library's one door to the viewer. Everything is imported late, so other commands start quickly."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from immviz.problems import MachineError

if TYPE_CHECKING:
    from immviz.data.sources import Sources
    from immviz.rooms.invitation import Invitation
    from immviz.spec.document import ParsedSpec
    from immviz.storage.recording import Recording
    from immviz_viewer.app.application import App as App
    from immviz_viewer.app.compile_service import LiveScene as LiveScene
    from immviz_viewer.hosts.notebook import NotebookView

_starting: list[threading.Thread] = []


def start_gpu() -> None:
    """Opens the GPU and compiles the guides on another thread, while this one reads the spec and its data."""

    def start() -> None:
        from immviz_viewer.gpu.core.device import open_gpu
        from immviz_viewer.gpu.overlays.guides import guide_pipelines

        with contextlib.suppress(MachineError):  # raised again when the GPU is asked for
            guide_pipelines(open_gpu())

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
        if "wgpu" not in sys.modules:
            raise
        from immviz_viewer.gpu.core.device import forget_gpu, is_loss

        if not is_loss(error):
            raise
        forget_gpu()
        advice = "Open the scene again, and the panel offers any unsaved work."
        raise MachineError(f"the GPU was reset or removed. {advice}") from error


def live_scene(source: "Path | ParsedSpec", sources: "Sources | None" = None) -> "LiveScene":
    from immviz_viewer.app.compile_service import LiveScene

    return LiveScene(source, sources)


def show(live: "LiveScene", record: Path | None = None, replay: Path | None = None, is_scripted: bool = False) -> "App":
    """For a person to work in, so nothing that they do is lost."""
    _wait_for_gpu()
    from immviz_viewer.app import replay as tape
    from immviz_viewer.app.application import App
    from immviz_viewer.app.save_manager import SaveManager

    made = App(live)
    if replay:
        play(made, replay)
    else:
        made.keeper = SaveManager(live, is_scripted)
    if record:
        tape.record(made, record)
    return made


def join(invitation: "Invitation", name: str, record: Path | None = None) -> "App":
    from immviz_viewer.app import replay as tape
    from immviz_viewer.hosts.joining import Guest

    guest = Guest(invitation, name)
    _wait_for_gpu()
    made = guest.show()
    if record:
        tape.record(made, record)
    return made


def play(on: "App", path: Path) -> float:
    """Returns the recording's length in seconds."""
    from immviz_viewer.app.replay import Player

    on.each_frame.append(Player(on.workspace, read := recording(path)))
    return read.duration


def recording(path: Path) -> "Recording":
    from immviz.storage.recording import read_recording

    read = read_recording(path)
    for warning in read.warnings:
        print(warning, file=sys.stderr)
    return read


def still(live: "LiveScene") -> "App":
    _wait_for_gpu()
    from immviz_viewer.hosts import offscreen

    return offscreen.still(live)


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


def run_headset_as_guest(on: "App", options: object) -> None:
    """Inside someone else's program, whose signal handlers are put back. Only the main thread may set any."""
    loop = headset()
    with contextlib.ExitStack() as cleanup:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                cleanup.callback(signal.signal, number, signal.getsignal(number) or signal.SIG_DFL)
        loop.run(on, options)


def notebook_view(live: "LiveScene", size: tuple[int, int]) -> "NotebookView":
    from immviz_viewer.app.application import App
    from immviz_viewer.hosts.notebook import NotebookView

    return NotebookView(App(live), size)


def tool_maker(make: Callable[[Any, Mapping[str, Any]], object]) -> Callable[[Any, Any], object]:
    """What the toolbox calls, for a tool from another package."""

    def plugged(workspace: Any, options: Any) -> object:
        from immviz_viewer.tools.plugged import PluggedTool

        return PluggedTool(workspace, options, make)

    return plugged


def selection() -> ModuleType:
    from immviz_viewer.app import selection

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
