"""The scene in a desktop window."""

import math
import sys
import time
from datetime import datetime
from itertools import count
from pathlib import Path

from immviz.compile.pipeline import Scene
from immviz.problems import InputError
from immviz_viewer.camera import Size
from immviz_viewer.gpu.device import open_gpu
from immviz_viewer.gpu.guides import GpuGuides
from immviz_viewer.gpu.picture import Picture, max_pixels
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.gpu.surface import Surface
from immviz_viewer.hosts.live import LiveScene
from immviz_viewer.hosts.offscreen import capture, samples_for, save_png
from immviz_viewer.hosts.window import Window
from immviz_viewer.interaction import navigation
from immviz_viewer.interaction.navigation import Event, Navigator
from immviz_viewer.interaction.orbit import starting_camera
from immviz_viewer.ui.desktop_overlay import DesktopOverlay

_HELP = (*navigation.HELP, ("P", "save a screenshot"), ("H", "show or hide this"), ("Esc", "quit"))
_NOTE_SECONDS = 4.0
_IDLE_SECONDS = 0.25  # so that Ctrl-C is noticed


class Desktop:
    def __init__(self, live: LiveScene, renderer: Renderer, size: Size, vsync: bool = True) -> None:
        self._live, self._renderer = live, renderer
        self.window = Window(self._title(), size)
        self._surface = Surface(renderer.gpu, self.window.handles(), self.window.size, vsync)
        self.navigator = Navigator(starting_camera(renderer.plan, self.window.size))
        self.frames = 0
        self._picture: Picture | None = None
        self._overlay: tuple[DesktopOverlay, GpuGuides] | None = None
        self._sample = 0
        self._untouched = True
        self._show_help = False
        self._note, self._note_until = "", 0.0
        self._last_step = time.monotonic()

    @property
    def is_idle(self) -> bool:
        settled = self._sample >= samples_for(self._renderer) or not all(self.window.size)
        return settled and not self.navigator.is_moving

    def invalidate(self) -> None:
        self._sample = 0

    def reloaded(self, earlier: Scene) -> None:
        """The camera stays where the user put it, unless the spec now asks for another."""
        if self._untouched or earlier.plan.viewpoint != self._renderer.plan.viewpoint:
            self._frame_scene()
        self.window.set_title(self._title())
        self.invalidate()

    def step(self, wait: float) -> None:
        """Handles events, and draws if there is anything new to show."""
        was_moving = self.navigator.is_moving
        for event in self.window.events(wait):
            self._handle(event)
        now = time.monotonic()
        if self.navigator.is_moving:
            self.navigator.advance(min(now - self._last_step, 0.25) if was_moving else 1 / 60)
            self._moved()
        self._last_step = now
        if not all(self.window.size):
            return
        overlay = self._current_overlay()
        if self._sample < samples_for(self._renderer):
            self._draw(overlay)

    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)
        self._note, self._note_until = text, time.monotonic() + _NOTE_SECONDS

    def close(self) -> None:
        self._surface.close()
        self.window.close()

    def _title(self) -> str:
        return f"{self._live.scene.document.path.name} - immviz"

    def _moved(self) -> None:
        self._untouched = False
        self.invalidate()

    def _frame_scene(self) -> None:
        if all(self.window.size):
            self.navigator.camera = starting_camera(self._renderer.plan, self.window.size)
        self._untouched = True
        self.invalidate()

    def _handle(self, event: Event) -> None:
        width, height = self.window.size
        if self.navigator.handle(event, self._renderer.plan.views, max(width, 1) / max(height, 1)):
            self._moved()
        key = event.name if event.kind == "key" else ""
        if key in ("r", "home") or (event.kind == "redraw" and self._untouched):
            self._frame_scene()
        elif event.kind == "redraw":
            self.invalidate()
        elif key in ("h", "f1", "slash") or (key == "escape" and self._show_help):
            self._show_help = not self._show_help
        elif key in ("p", "f12"):
            self._screenshot()
        elif key == "escape":
            self.window.ask_to_close()

    def _current_overlay(self) -> GpuGuides:
        wanted = DesktopOverlay(
            self._renderer.plan.theme,
            round(self.window.size[0] / self.window.pixel_ratio),
            _HELP if self._show_help else (),
            self._live.error,
            self._note if time.monotonic() < self._note_until else "",
        )
        if self._overlay is None or self._overlay[0] != wanted:
            self._overlay = (wanted, self._renderer.extra_guides(wanted.guides()))
            self.invalidate()
        return self._overlay[1]

    def _draw(self, overlay: GpuGuides) -> None:
        gpu, full = self._renderer.gpu, self.window.size
        # A window with more pixels than the adapter can bind is drawn smaller, and stretched.
        shrink = min(1.0, math.sqrt(max_pixels(gpu) / (full[0] * full[1])), gpu.max_texture / max(full))
        size = (int(full[0] * shrink), int(full[1] * shrink))
        if self._picture is None or self._picture.size != size:
            self._picture, self._sample = Picture(gpu, size), 0
        camera = self.navigator.camera
        eye = camera.eye(size, self.window.pixel_ratio * shrink)
        self._renderer.draw(camera.head(size), [(eye, self._picture)], self._sample, overlays=(overlay,))
        if self._surface.show(self._picture, full):
            self._sample += 1
            self.frames += 1
        else:
            time.sleep(0.05)

    def _screenshot(self) -> None:
        camera, size = self.navigator.camera, self.window.size
        eye = camera.eye(size, self.window.pixel_ratio)
        pixels = capture(self._renderer, camera.head(size), eye, size, samples_for(self._renderer))
        stem = f"immviz-{datetime.now():%Y%m%d-%H%M%S}"
        path = next(path for n in count(1) if not (path := Path(f"{stem}{f'-{n}' * (n > 1)}.png")).exists())
        try:
            save_png(pixels, path)
        except InputError as error:
            self.note(str(error))
        else:
            self.note(f"Saved {path.resolve()}")


def run(live: LiveScene, size: Size, frames: int | None) -> int:
    """Until the window closes, or `frames` have been drawn. Returns how many were."""
    renderer = Renderer(open_gpu(), live.scene.plan)
    desktop = Desktop(live, renderer, size)
    live.watch(desktop.window.wake)
    try:
        while not desktop.window.closing and (frames is None or desktop.frames < frames):
            earlier = live.scene
            if live.update(lambda scene: renderer.load(scene.plan)):
                desktop.reloaded(earlier)
            if frames and desktop.is_idle:
                desktop.invalidate()
            desktop.step(_IDLE_SECONDS if desktop.is_idle else 0)
    finally:
        live.close()
        desktop.close()
    return desktop.frames
