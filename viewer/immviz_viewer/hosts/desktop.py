"""The scene in a desktop window."""

import math
import time
from datetime import datetime
from itertools import zip_longest
from pathlib import Path

from immviz.editing.names import numbered
from immviz.problems import InputError
from immviz_viewer.app.application import App
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.render_target import RenderTarget, max_pixels
from immviz_viewer.gpu.core.surface import Surface
from immviz_viewer.gpu.overlays.guides import GpuGuides
from immviz_viewer.gpu.progressive.budget import FrameBudget
from immviz_viewer.hosts.controls import Controls, MouseControls, SimulatedControls
from immviz_viewer.hosts.offscreen import capture, samples_for, save_png
from immviz_viewer.hosts.window import Window
from immviz_viewer.input.navigation import Event
from immviz_viewer.ui.desktop_overlay import DesktopOverlay
from immviz_viewer.ui.panel.docked import DockedPanel
from immviz_viewer.ui.status import count_line, status_line

IDLE_SECONDS = 0.25  # so that Ctrl-C is noticed
_HELP = (("Ctrl S", "save"), ("P", "save a screenshot"), ("H", "show or hide this"), ("Esc", "quit"))
_RESTING_SECONDS = 0.04
_MAX_MOVES = 8
_TALLY_SECONDS = 0.2
_BESIDE_HEADSET_MILLISECONDS = 2.0


class Desktop:
    def __init__(self, show: App, controls: Controls, size: Size, beside_headset: bool = False) -> None:
        self._show, self._controls, self._beside_headset = show, controls, beside_headset
        self.window = Window(f"{show.live.scene.document.path.name} - immviz", size)
        # Waiting for the monitor would hold the headset to its rate.
        self._surface = Surface(show.renderer.gpu, self.window.handles(), self.window.size, vsync=not beside_headset)
        self.panel = DockedPanel(show, self.window.wake, (self.window.read_clipboard, self.window.write_clipboard))
        self._can_dock = not isinstance(controls, SimulatedControls)  # where Tab changes hands
        self.frames = 0
        self.mirrors = False
        """Whether to show the headset's picture, when there is one."""
        self._picture: RenderTarget | None = None
        self._overlay: tuple[DesktopOverlay, GpuGuides] | None = None
        self._sample = 0
        self.budget = FrameBudget(show.renderer.gpu)
        self._version = show.version
        self._show_help = False
        self._held: set[str] = set()
        self._status = (-1, 0.0, "")
        self._last_step = time.monotonic()

    @property
    def is_idle(self) -> bool:
        settled = self._sample >= samples_for(self._show.renderer) or not all(self.window.size)
        return settled and self.panel.is_settled and not (self._controls.is_moving or self._show.is_moving)

    @property
    def _viewport(self) -> Size:
        """What the panel leaves for the scene."""
        width, height = self.window.size
        return max(width - self.panel.width, 1), max(height, 1)

    def invalidate(self) -> None:
        self._sample = 0

    def step(self, wait: float, headset_picture: RenderTarget | None = None) -> None:
        """Handles events, and draws if there is anything new to show."""
        was_moving = self._controls.is_moving
        events = self.window.events(min(wait, _RESTING_SECONDS) if self._show.toolbox.is_busy else wait)
        self.panel.fit(self.window.size, self.window.pixel_ratio)
        stride = 1 + len(events) // _MAX_MOVES
        for index, (event, following) in enumerate(zip_longest(events, events[1:])):
            # A mouse can report far more often than a frame is drawn, but a lasso needs some of the places between.
            if index % stride and following and event.kind == following.kind == "move":
                continue
            if routed := self._past_panel(event):
                self._handle(routed)
        self._controls.rest()
        now = time.monotonic()
        if self._controls.is_moving:
            self._controls.advance(min(now - self._last_step, 0.25) if was_moving else 1 / 60)
            self.invalidate()
        self._last_step = now
        self._show.sync()
        if self._version != self._show.version:
            self._version = self._show.version
            self.invalidate()
        if not all(self.window.size):
            return
        panel_changed = self.panel.update()
        if self.mirrors and headset_picture:
            self._surface.show(headset_picture, self.window.size, False, self.panel.side)
            self.invalidate()
            return
        overlay = self._current_overlay()
        if self._sample < samples_for(self._show.renderer):
            self._draw(overlay)
        elif panel_changed and self._picture:
            self._surface.show(self._picture, self.window.size, side=self.panel.side)

    def close(self) -> None:
        self._surface.close()
        self.window.close()

    def _past_panel(self, event: Event) -> Event | None:
        if isinstance(self._controls, SimulatedControls):
            return None if self._controls.panel.types(event) else event
        return self.panel.route(event)

    def _handle(self, event: Event) -> None:
        width, height = self.window.size
        if self._controls.handle(event, self._viewport) or event.kind == "redraw":
            self.invalidate()
        key = event.name if event.kind == "key" else ""
        if event.kind in ("key", "release"):
            (self._held.add if key else self._held.discard)(event.name)
        if key == "s" and {"control", "super"} & self._held and (keeper := self._show.keeper):
            keeper.save(
                keeper.conflict if "shift" in self._held else None, bool("shift" in self._held and keeper.conflict)
            )
        if key in ("h", "f1", "slash") or (key == "escape" and self._show_help):
            self._show_help, self.mirrors = not self._show_help, False
        elif key in ("p", "f12") and width and height:
            self._screenshot()
        elif key == "j" and self._show.visit:
            self._show.visit.follow_next()
        elif key == "m":
            self.mirrors = not self.mirrors
        elif key == "escape":
            self.window.ask_to_close()

    def _current_overlay(self) -> GpuGuides:
        mirror_help = (("M", "mirror the headset, or not"),) if self._beside_headset else ()
        panel_help = (("Tab", "show or hide the panel"),) if self._can_dock else ()
        room_help = (("J", "follow the next person, or nobody"),) if self._show.visit else ()
        wanted = DesktopOverlay(
            self._show.renderer.plan.theme,
            round(self._viewport[0] / self.window.pixel_ratio),
            (*panel_help, *self._controls.help, *mirror_help, *room_help, *_HELP) if self._show_help else (),
            self._show.live.error,
            self._show.workspace.note,
            self._status_line(),
            self._can_dock,
        )
        if self._overlay is None or self._overlay[0] != wanted:
            guides = self._overlay[1] if self._overlay else self._show.renderer.extra_guides(wanted.guides())
            guides.update(wanted.guides())
            self._overlay = (wanted, guides)
            self.invalidate()
        return self._overlay[1]

    def _status_line(self) -> str:
        """Counting waits for the GPU, so during a drag it is done only now and then."""
        show, now = self._show, time.monotonic()
        if self._status[0] != show.workspace.marks_version and now > self._status[1] + _TALLY_SECONDS:
            self._status = (show.workspace.marks_version, now, count_line(show.workspace))
        return status_line(show.workspace, self._status[2], self.budget.progress)

    def _draw(self, overlay: GpuGuides) -> None:
        renderer, full = self._show.renderer, self._viewport
        # A window with more pixels than the adapter can bind is drawn smaller, and stretched.
        shrink = min(1.0, math.sqrt(max_pixels(renderer.gpu) / math.prod(full)), renderer.gpu.max_texture / max(full))
        size = (int(full[0] * shrink), int(full[1] * shrink))
        if self._picture is None or self._picture.size != size:
            self._picture, self._sample = RenderTarget(renderer.gpu, size), 0
        head, eye = self._controls.viewpoint(size, self.window.pixel_ratio * shrink)
        backdrops, overlays = self._controls.surroundings()
        overlays = (*self._show.overlays, *overlays, overlay)
        wanted = self._show.workspace.spec.frame_budget
        # Beside a headset, that needs the time more.
        self.budget.allow(_BESIDE_HEADSET_MILLISECONDS if self._beside_headset and wanted != 0 else wanted)
        renderer.draw(head, [(eye, self._picture)], self._sample, backdrops, overlays, budget=self.budget)
        if self._surface.show(self._picture, self.window.size, side=self.panel.side):
            self._sample += self.budget.progressive.is_exact
            self.frames += 1
        else:
            time.sleep(0 if self._beside_headset else 0.05)

    def _screenshot(self) -> None:
        renderer, size = self._show.renderer, self._viewport
        head, eye = self._controls.viewpoint(size, self.window.pixel_ratio)
        pixels = capture(renderer, head, eye, size, samples_for(renderer), self._show.overlays)
        stem = f"immviz-{datetime.now():%Y%m%d-%H%M%S}"
        names = (Path(f"{name}.png") for name in numbered(stem, "-"))
        path = next(name for name in names if not name.exists())
        try:
            save_png(pixels, path)
        except InputError as error:
            self._show.workspace.say(str(error))
        else:
            self._show.workspace.say(f"Saved {path.resolve()}")


def run(show: App, size: Size, frames: int | None, simulate_xr: bool = False, panel: bool = False) -> None:
    """Until the window closes, or `frames` have been drawn."""
    desktop = Desktop(show, SimulatedControls(show, panel) if simulate_xr else MouseControls(show), size)
    if panel and not simulate_xr:
        desktop.panel.toggle()
    show.watch(desktop.window.wake)
    try:
        while not desktop.window.closing and (frames is None or desktop.frames < frames):
            if frames and desktop.is_idle:
                desktop.invalidate()
            desktop.step(IDLE_SECONDS if desktop.is_idle else 0)
    finally:
        show.close()
        desktop.close()
