"""A glfw window, and the events that it gathers."""

import os
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from immviz.problems import MachineError
from immviz_viewer.camera import Size
from immviz_viewer.hosts.key_names import key_name
from immviz_viewer.input.navigation import Event

# The X11 build also runs under Wayland, through XWayland, and is the one that OpenXR's OpenGL binding needs.
if os.environ.get("DISPLAY"):
    os.environ.setdefault("PYGLFW_LIBRARY_VARIANT", "x11")

_NO_DISPLAY = (
    "there is no display to open a window on{cause}. Run this from a desktop, or draw to a file with "
    "`immviz render`. For a virtual display on Debian or Ubuntu, `sudo apt install xvfb` and use `xvfb-run`."
)


def _share_the_panels_glfw() -> None:
    """Makes the glfw package load the copy of GLFW that imgui-bundle is linked to, without importing that yet.

    On macOS, a second copy would define the same Objective-C classes again. Other systems reuse whichever came first.
    """
    package = find_spec("imgui_bundle")
    if package and package.origin and (library := Path(package.origin).with_name("libglfw.3.dylib")).is_file():
        os.environ.setdefault("PYGLFW_LIBRARY", str(library))


def start_glfw() -> Any:
    _share_the_panels_glfw()
    try:
        import glfw
    except ImportError as error:
        raise MachineError(_NO_DISPLAY.format(cause=f" ({error})")) from None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if not glfw.init():
            causes = [str(warning.message).split("'")[1] for warning in caught if "'" in str(warning.message)]
            raise MachineError(_NO_DISPLAY.format(cause=f" ({causes[-1]})" if causes else ""))
    warnings.simplefilter("ignore", glfw.GLFWError)
    return glfw


class Window:
    def __init__(self, title: str, size: Size) -> None:
        glfw = self._glfw = start_glfw()
        glfw.default_window_hints()
        glfw.window_hint(glfw.CLIENT_API, glfw.NO_API)
        glfw.window_hint(glfw.SCALE_TO_MONITOR, True)
        self._window = glfw.create_window(*size, title, None, None)
        if not self._window:
            raise MachineError(_NO_DISPLAY.format(cause=""))
        glfw.set_window_size_limits(self._window, 160, 120, glfw.DONT_CARE, glfw.DONT_CARE)
        self._events: list[Event] = []
        self._places = {code: name[4:].lower() for name, code in vars(glfw).items() if name.startswith("KEY_")}
        self._pressed_as: dict[int, str] = {}
        glfw.set_key_callback(self._window, self._on_key)
        glfw.set_mouse_button_callback(self._window, self._on_button)
        glfw.set_cursor_pos_callback(self._window, self._on_move)
        glfw.set_scroll_callback(self._window, lambda _w, _dx, dy: self._add("scroll", amount=dy))
        glfw.set_cursor_enter_callback(self._window, lambda _w, entered: None if entered else self._add("leave"))
        glfw.set_char_callback(self._window, lambda _w, code: self._add("text", chr(code)))
        for subscribe in (glfw.set_framebuffer_size_callback, glfw.set_window_refresh_callback):
            subscribe(self._window, lambda *_: self._add("redraw"))
        self._cursor: tuple[float, float] = glfw.get_cursor_pos(self._window)

    @property
    def size(self) -> Size:
        """The size in physical pixels, which is zero while the window is minimised."""
        width, height = self._glfw.get_framebuffer_size(self._window)
        return width, height

    @property
    def pixel_ratio(self) -> float:
        return float(self._glfw.get_window_content_scale(self._window)[0]) or 1.0

    @property
    def closing(self) -> bool:
        return bool(self._glfw.window_should_close(self._window))

    def handles(self) -> dict[str, Any]:
        """What a GPU surface needs to know about the window."""
        glfw, window = self._glfw, self._window
        if sys.platform == "win32":
            return {"platform": "windows", "window": int(glfw.get_win32_window(window))}
        if sys.platform == "darwin":
            return {"platform": "cocoa", "window": int(glfw.get_cocoa_window(window))}
        system = "wayland" if glfw.get_platform() == glfw.PLATFORM_WAYLAND else "x11"
        native, display = getattr(glfw, f"get_{system}_window")(window), getattr(glfw, f"get_{system}_display")()
        return {"platform": system, "window": int(native), "display": int(display)}

    def events(self, wait: float = 0.0) -> list[Event]:
        """The events since the last call. It waits up to `wait` seconds for the first."""
        if wait:
            self._glfw.wait_events_timeout(wait)
        else:
            self._glfw.poll_events()
        events, self._events = self._events, []
        return events

    def read_clipboard(self) -> str:
        return bytes(self._glfw.get_clipboard_string(self._window) or b"").decode(errors="replace")

    def write_clipboard(self, text: str) -> None:
        self._glfw.set_clipboard_string(self._window, text)

    def wake(self) -> None:
        """Ends a wait, from any thread."""
        self._glfw.post_empty_event()

    def ask_to_close(self) -> None:
        self._glfw.set_window_should_close(self._window, True)

    def close(self) -> None:
        self._glfw.destroy_window(self._window)

    def _add(self, kind: Any, name: str = "", amount: float = 0.0) -> None:
        width, height = self._glfw.get_window_size(self._window)
        x, y = (self._cursor[0] - width / 2) / max(height, 1), 0.5 - self._cursor[1] / max(height, 1)
        self._events.append(Event(kind, name, x, y, amount))

    def _on_move(self, _window: object, x: float, y: float) -> None:
        self._cursor = (x, y)
        self._add("move")

    def _on_key(self, _window: object, key: int, _scancode: int, action: int, modifiers: int) -> None:
        glfw = self._glfw
        place = self._places.get(key, "").removeprefix("left_").removeprefix("right_")
        if action == glfw.PRESS:
            is_chord = bool(modifiers & (glfw.MOD_CONTROL | glfw.MOD_SUPER | glfw.MOD_ALT))
            self._pressed_as[key] = key_name(place, self._layout(), is_chord)
            self._add("key", self._pressed_as[key])
        elif action == glfw.RELEASE:  # under the name that it went down with, whatever has changed since
            self._add("release", self._pressed_as.pop(key, place))

    def _layout(self) -> dict[str, str]:
        """What each printable key types. The user may switch layouts at any time."""
        glfw = self._glfw
        printable = (code for code in self._places if glfw.KEY_APOSTROPHE <= code <= glfw.KEY_WORLD_2)
        return {self._places[code]: (glfw.get_key_name(code, 0) or "").lower() for code in printable}

    def _on_button(self, _window: object, button: int, action: int, _modifiers: int) -> None:
        self._add("press" if action == self._glfw.PRESS else "release", f"mouse{button + 1}")
