"""The scene in a notebook's cell. The kernel draws, and the browser sends its events back."""

import asyncio
import math
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from jupyter_rfb import RemoteFrameBuffer

from immviz.viewer import minding_gpu
from immviz_viewer.app.application import App
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.readback import Pixels, Readback
from immviz_viewer.gpu.core.render_target import RenderTarget, max_pixels
from immviz_viewer.gpu.progressive.budget import FrameBudget
from immviz_viewer.hosts.controls import MouseControls
from immviz_viewer.hosts.offscreen import samples_for
from immviz_viewer.input.navigation import Event
from immviz_viewer.ui.desktop_overlay import DesktopOverlay
from immviz_viewer.ui.status import count_line, status_line

_KEYS = {" ": "space", "meta": "super", "?": "h", "/": "h"}
_MODIFIERS = {"shift", "control", "super"}
_PIXELS_PER_NOTCH = 100
_RESTING_SECONDS = 0.04
_NOTE_SECONDS = 1.0
_FRAME_MILLISECONDS = 25.0


def _key_name(key: str) -> str:
    return _KEYS.get(key.lower(), key.lower().removeprefix("arrow"))


class NotebookView(RemoteFrameBuffer):  # type: ignore[misc]
    def __init__(self, show: App, size: Size) -> None:
        super().__init__(css_width=f"{size[0]}px", css_height=f"{size[1]}px")
        self.show, self._controls = show, MouseControls(show)
        self._logical: tuple[float, float] = size
        self._ratio, self._cursor = 1.0, (0.0, 0.0)
        self._held: set[str] = set()
        self._target: tuple[RenderTarget, Readback] | None = None
        self._overlay = DesktopOverlay(show.renderer.plan.theme, size[0])
        self._overlay_guides = show.renderer.extra_guides(self._overlay.guides())
        self._counts = (-1, "")
        self._sample, self._version = 0, -1
        self._budget = FrameBudget(show.renderer.gpu)
        self._shows_help = self._is_closed = self._has_drawn = False
        self._last_step = time.monotonic()
        self._timer: asyncio.TimerHandle | None = None
        self.observe(self._let_go_of_picture, names=["_has_visible_views"])

    def start(self) -> None:
        """Shows it with a first frame, which is also what a saved notebook keeps."""
        self._rfb_last_frame = self.get_frame()
        with suppress(RuntimeError):  # with no event loop, edits are compiled as they are made
            self.show.watch(partial(asyncio.get_running_loop().call_soon_threadsafe, self.request_draw))  # type: ignore[arg-type]
        self.display()

    def handle_event(self, event: dict[str, Any]) -> None:
        if self._is_closed:
            return
        if event["type"] == "close":
            self._is_closed, self._target = True, None
            self.show.close()
            return
        if event["type"] == "resize" and event["width"] >= 1 and event["height"] >= 1:
            self._logical, self._ratio, self._sample = (event["width"], event["height"]), event["ratio"], 0
        for each in self._translated(event):
            if each.kind in ("key", "press", "release"):
                (self._held.discard if each.kind == "release" else self._held.add)(each.name)
            was_moving = self._controls.is_moving
            if self._controls.handle(each, self._size()[0]):
                self._sample = 0
            if not was_moving:
                self._last_step = time.monotonic()
            self._shows_help ^= each.kind == "key" and each.name == "h"
        self.request_draw()

    @minding_gpu()
    def get_frame(self) -> Pixels | None:
        """None when there is nothing new to show."""
        if self._is_closed:
            return None
        show, controls, now = self.show, self._controls, time.monotonic()
        controls.rest()
        if controls.is_moving:
            controls.advance(min(now - self._last_step, 0.25))
            self._sample = 0
        self._last_step = now
        show.sync()
        self._update_overlay()
        if self._version != show.version:
            self._version, self._sample = show.version, 0
        pixels = self._draw() if self._sample < samples_for(show.renderer) else None
        if pixels is not None:
            self.request_draw()
        elif show.is_moving or show.toolbox.is_busy or show.workspace.note:
            self._draw_later(_RESTING_SECONDS if show.is_moving or show.toolbox.is_busy else _NOTE_SECONDS)
        return pixels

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

    def _size(self) -> tuple[Size, float]:
        """In pixels, and how many of them make one of the page's."""
        gpu, (width, height) = self.show.renderer.gpu, self._logical
        ratio = min(self._ratio, math.sqrt(max_pixels(gpu) / (width * height)), gpu.max_texture / max(width, height))
        return (max(int(width * ratio), 1), max(int(height * ratio), 1)), ratio

    def _update_overlay(self) -> None:
        show, workspace = self.show, self.show.workspace
        if self._counts[0] != show.workspace.marks_version:
            self._counts = (show.workspace.marks_version, count_line(workspace))
        wanted = DesktopOverlay(
            show.renderer.plan.theme,
            round(self._logical[0]),
            (*self._controls.help, ("H", "show or hide this")) if self._shows_help else (),
            show.live.error,
            workspace.note,
            status_line(workspace, self._counts[1], self._budget.progress),
        )
        if wanted != self._overlay:
            self._overlay, self._sample = wanted, 0
            self._overlay_guides.update(wanted.guides())

    def _draw(self) -> Pixels:
        renderer, (size, ratio) = self.show.renderer, self._size()
        if self._target is None or self._target[0].size != size:
            picture = RenderTarget(renderer.gpu, size)
            self._target, self._sample = (picture, Readback(renderer.gpu, picture)), 0
        picture, readback = self._target
        head, eye = self._controls.viewpoint(size, ratio)
        overlays = (*self.show.overlays, self._overlay_guides)
        # The first frame is the one that a saved notebook keeps, so it has every row.
        self._budget.allow(self.show.workspace.spec.frame_budget if self._has_drawn else 0, _FRAME_MILLISECONDS)
        renderer.draw(head, [(eye, picture)], self._sample, overlays=overlays, budget=self._budget)
        self._sample += self._budget.progressive.is_exact
        self._has_drawn = True
        return readback.fetch()[..., :3].copy()

    def _draw_later(self, seconds: float) -> None:
        if self._timer:
            self._timer.cancel()
        with suppress(RuntimeError):
            self._timer = asyncio.get_running_loop().call_later(seconds, self.request_draw)

    def _let_go_of_picture(self, change: dict[str, Any]) -> None:
        """A notebook may have dozens of views, and few in sight."""
        if not change["new"]:
            self._target = None
