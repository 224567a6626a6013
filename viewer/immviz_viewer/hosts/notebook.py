"""The scene in a notebook's cell. The kernel draws, and the browser sends its events back."""

import asyncio
import atexit
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from jupyter_rfb import RemoteFrameBuffer

from immviz_viewer.app.application import App
from immviz_viewer.app.compile_service import OpenedScene
from immviz_viewer.app.frame_loop import FrameLoop
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.readback import Pixels, Readback
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.hosts.controls import MouseControls
from immviz_viewer.input.navigation import Event
from immviz_viewer.ui.desktop_overlay import DesktopOverlay

_KEYS = {" ": "space", "meta": "super", "?": "h", "/": "h"}
_MODIFIERS = {"shift", "control", "super"}
_PIXELS_PER_NOTCH = 100
_RESTING_SECONDS = 0.04
_NOTE_SECONDS = 1.0
_FRAME_MILLISECONDS = 25.0


def _key_name(key: str) -> str:
    return _KEYS.get(key.lower(), key.lower().removeprefix("arrow"))


class NotebookView(RemoteFrameBuffer):  # type: ignore[misc]
    def __init__(self, opened: OpenedScene, size: Size) -> None:
        super().__init__(css_width=f"{size[0]}px", css_height=f"{size[1]}px")
        self.app = app = App(opened)
        self._controls = MouseControls(app)
        self._logical: tuple[float, float] = size
        self._ratio, self._cursor = 1.0, (0.0, 0.0)
        self._held: set[str] = set()
        self.loop, self._overlay = FrameLoop(app), DesktopOverlay(app, has_panel=False)
        self._readback: tuple[RenderTarget, Readback] | None = None
        self._shows_help = self._is_closed = self._has_drawn = False
        self._timer: asyncio.TimerHandle | None = None
        self._event_loop: asyncio.AbstractEventLoop | None = None
        # A notebook may have dozens of views, and few in sight.
        self.observe(lambda change: None if change["new"] else self._release_picture(), names=["_has_visible_views"])

    def start(self) -> None:
        """Displays the widget with a first frame, which is also what a saved notebook keeps."""
        self.app.document.enable_saving("script")
        atexit.register(self._close_app)  # or a kernel that is shut down would count as one that crashed
        self._rfb_last_frame = self.get_frame()
        with suppress(RuntimeError):  # with no event loop, edits are compiled as they are made
            self._event_loop = asyncio.get_running_loop()
            self.app.watch(self.wake)
        self.display()

    def wake(self) -> None:
        """Asks for a frame, from any thread. `request_draw` on another thread would stop all later frames."""
        if self._event_loop:
            with suppress(RuntimeError):  # it has closed
                self._event_loop.call_soon_threadsafe(self.request_draw)
        else:
            self.request_draw()

    def handle_event(self, event: dict[str, Any]) -> None:
        if self._is_closed:
            return
        if event["type"] == "close":
            self._close_app()
            return
        if event["type"] == "resize" and event["width"] >= 1 and event["height"] >= 1:
            self._logical, self._ratio = (event["width"], event["height"]), event["ratio"]
            self.loop.invalidate()
        for each in self._translated(event):
            each.track(self._held)
            with self.app.guard.recovering():
                if self._controls.handle(each, self.loop.fit(self._logical, self._ratio)[0]):
                    self.loop.invalidate()
            self._shows_help ^= each.kind == "key" and each.name == "h"
        self.request_draw()

    def get_frame(self) -> Pixels | None:
        """The next picture, or None when there is nothing new to show."""
        return None if self._is_closed else self.app.guard.run(self._step)

    def _close_app(self) -> None:
        atexit.unregister(self._close_app)
        with self.app.guard.lock:
            self._is_closed = True
            self._release_picture()
            self.app.close()

    def _step(self) -> Pixels | None:
        app, loop = self.app, self.loop
        loop.update(self._controls.step)
        help_rows = (*self._controls.help, ("H", "show or hide this")) if self._shows_help else ()
        if self._overlay.update(round(self._logical[0]), help_rows, loop.budget.progress):
            loop.invalidate()
        if loop.needs_drawing:
            pixels = self._draw()
            self.request_draw()
            return pixels
        if (is_busy := app.is_moving or app.toolbox.is_busy) or app.notices.current:
            self._draw_later(_RESTING_SECONDS if is_busy else _NOTE_SECONDS)
        return None

    def _translated(self, event: dict[str, Any]) -> Iterator[Event]:
        kind, (width, height) = event["type"], self._logical
        if "x" in event:
            self._cursor = ((event["x"] - width / 2) / height, 0.5 - event["y"] / height)
        at = partial(Event, x=self._cursor[0], y=self._cursor[1])
        # Each event lists the modifiers, which may have changed while the cell had no focus.
        modifiers = set(map(_key_name, event["modifiers"])) if "modifiers" in event else self._held
        for name in sorted(_MODIFIERS & (modifiers ^ self._held)):
            yield at("key" if name in modifiers else "release", name)
        if kind in ("pointer_down", "pointer_up"):
            yield at("move")
            yield at("press" if kind == "pointer_down" else "release", f"mouse{event['button']}")
        elif kind == "pointer_move":
            yield at("move")
        elif kind == "pointer_leave":
            # The release of a key would now go to another cell, and the camera would fly for ever.
            yield from [at("release", name) for name in self._held if not name.startswith("mouse")]
            yield at("leave")
        elif kind == "wheel":
            yield at("scroll", amount=-(event["dy"] or event["dx"]) / _PIXELS_PER_NOTCH)
        elif kind in ("key_down", "key_up") and (name := _key_name(event["key"])) not in _MODIFIERS:
            yield at("key" if kind == "key_down" else "release", name)

    def _draw(self) -> Pixels:
        size, ratio = self.loop.fit(self._logical, self._ratio)
        target = self.loop.target_of(size)
        if self._readback is None or self._readback[0] is not target:
            self._readback = (target, Readback(self.app.renderer.gpu, target))
        head, eye = self._controls.viewpoint(size, ratio)
        # The first frame is the one that a saved notebook keeps, so it has every row.
        self.loop.budget.allow(self.app.document.spec.frame_budget if self._has_drawn else 0, _FRAME_MILLISECONDS)
        self.loop.draw(head, [(eye, target)], (), self._overlay.guides.overlays)
        self._has_drawn = True
        return self._readback[1].fetch()[..., :3].copy()

    def _draw_later(self, seconds: float) -> None:
        if self._timer:
            self._timer.cancel()
        with suppress(RuntimeError):
            self._timer = asyncio.get_running_loop().call_later(seconds, self.request_draw)

    def _release_picture(self) -> None:
        self._readback = None
        self.loop.release_target()
