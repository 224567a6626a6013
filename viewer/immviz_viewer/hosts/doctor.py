"""What this machine has and lacks."""

from collections.abc import Callable, Iterator
from contextlib import closing

from immviz.problems import MachineError


def _gpu() -> str:
    from immviz_viewer.gpu.core.device import open_gpu

    gpu = open_gpu()
    kind = "software, so large tables will be slow" if gpu.is_software else "hardware"
    return f"{gpu.name}; {kind}; {64 if gpu.has_atomics64 else 32}-bit rasteriser"


def _display() -> str:
    from immviz_viewer.hosts.window import start_glfw

    glfw = start_glfw()
    monitor = glfw.get_primary_monitor()
    if not monitor:
        return "present, with no monitor"
    width, height = glfw.get_video_mode(monitor).size
    return f"{width}x{height}, scaled by {glfw.get_monitor_content_scale(monitor)[0]:g}"


def _headset() -> str:
    from immviz_viewer.hosts.headset import require_openxr

    require_openxr()
    from immviz_viewer.hosts.headset.runtime import Runtime

    with closing(Runtime()) as runtime:
        return runtime.summary()


_CHECKS: dict[str, Callable[[], str]] = {"GPU": _gpu, "display": _display, "OpenXR": _headset}


def findings() -> Iterator[tuple[str, bool, str]]:
    """Each part, whether it is there, and its description or what to do about it."""
    for name, check in _CHECKS.items():
        try:
            yield name, True, check()
        except MachineError as error:
            yield name, False, str(error)
