"""The scene in a desktop window."""

import time
from collections.abc import Callable
from datetime import datetime
from itertools import zip_longest
from pathlib import Path

from immviz.editing.names import numbered
from immviz.guides.panels import Row
from immviz.problems import InputError
from immviz_viewer.app.application import App
from immviz_viewer.app.frame_loop import FrameLoop, samples_for
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.core.surface import Surface
from immviz_viewer.hosts.controls import Controls, MouseControls, SimulatedControls
from immviz_viewer.hosts.offscreen import capture, save_png
from immviz_viewer.hosts.window import Window
from immviz_viewer.input.navigation import Event
from immviz_viewer.ui.desktop_overlay import DesktopOverlay
from immviz_viewer.ui.panel.docked import DockedPanel

_IDLE_SECONDS = 0.25  # so that Ctrl-C is noticed
_HELP = (("Ctrl S", "save"), ("P", "save a screenshot"), ("H", "show or hide this"), ("Esc", "quit"))
_RESTING_SECONDS = 0.04
_MAX_MOVES = 8
_RECOUNT_SECONDS = 0.2
_BESIDE_HEADSET_MILLISECONDS = 2.0


class Desktop:
    def __init__(self, app: App, controls: Controls, size: Size, beside_headset: bool = False) -> None:
        self._app, self._controls, self._beside_headset = app, controls, beside_headset
        self.window = Window(f"{app.document.file.path.name} - immviz", size)
        self._surface = self._open_surface()
        app.guard.rebuilders.append(self._replace_surface)
        self.panel = DockedPanel(app, self.window.wake, self.window.read_clipboard, self.window.write_clipboard)
        self._can_dock = not isinstance(controls, SimulatedControls)  # where Tab changes hands
        self.frames = 0
        self.mirrors = False
        """Whether to show the headset's picture, when there is one."""
        self.loop, self._overlay = FrameLoop(app), DesktopOverlay(app, self._can_dock, _RECOUNT_SECONDS)
        self._shows_help = False
        self._held: set[str] = set()

    @property
    def is_idle(self) -> bool:
        is_drawn = not (self.loop.needs_drawing and all(self.window.size))
        return is_drawn and self.panel.is_settled and not (self._controls.is_moving or self._app.is_moving)

    @property
    def _viewport(self) -> Size:
        """The size of the part of the window that the panel leaves for the scene."""
        width, height = self.window.size
        return max(width - self.panel.width, 1), max(height, 1)

    def step(self, wait: float, headset_picture: Callable[[], RenderTarget | None] | None = None) -> None:
        """Handles events, and draws if there is anything new to show."""
        events = self.window.events(min(wait, _RESTING_SECONDS) if self._app.toolbox.is_busy else wait)
        self.panel.fit(self.window.size, self.window.pixel_ratio)
        stride = 1 + len(events) // _MAX_MOVES
        for index, (event, following) in enumerate(zip_longest(events, events[1:])):
            # A mouse can report far more often than a frame is drawn, but a lasso needs some of the places between.
            if index % stride and following and event.kind == following.kind == "move":
                continue
            with self._app.guard.recovering():
                if routed := self._past_panel(event):
                    self._handle(routed)
        with self._app.guard.recovering():
            self._show(headset_picture() if headset_picture else None)

    def _show(self, headset_picture: RenderTarget | None) -> None:
        self.loop.update(self._controls.step)
        if not all(self.window.size):
            return
        panel_changed = self.panel.update()
        if self.mirrors and headset_picture:
            self._surface.show(headset_picture, self.window.size, False, self.panel.side)
            self.loop.invalidate()
            return
        width = round(self._viewport[0] / self.window.pixel_ratio)
        if self._overlay.update(width, self._help() if self._shows_help else (), self.loop.budget.progress):
            self.loop.invalidate()
        if self.loop.needs_drawing:
            self._draw()
        elif panel_changed and self.loop.target:
            self._surface.show(self.loop.target, self.window.size, side=self.panel.side)

    def close(self) -> None:
        self._surface.close()
        self.window.close()

    def _open_surface(self) -> Surface:
        # Waiting for the monitor would hold the headset to its rate.
        return Surface(self._app.renderer.gpu, self.window.handles(), self.window.size, vsync=not self._beside_headset)

    def _replace_surface(self) -> None:
        self._surface.close()
        self._surface = self._open_surface()

    def _past_panel(self, event: Event) -> Event | None:
        if isinstance(self._controls, SimulatedControls):
            return None if self._controls.panel.take_key(event) else event
        return self.panel.route(event)

    def _handle(self, event: Event) -> None:
        if self._controls.handle(event, self._viewport) or event.kind == "redraw":
            self.loop.invalidate()
        key = event.name if event.kind == "key" else ""
        event.track(self._held)
        if key == "s" and {"control", "super"} & self._held:
            self._save(overwrite="shift" in self._held)
        if key in ("h", "f1", "slash") or (key == "escape" and self._shows_help):
            self._shows_help, self.mirrors = not self._shows_help, False
        elif key in ("p", "f12") and all(self.window.size):
            self._screenshot()
        elif key == "j" and self._app.room:
            self._app.room.follow_next()
        elif key == "m":
            self.mirrors = not self.mirrors
        elif key == "escape":
            self.window.ask_to_close()

    def _save(self, overwrite: bool) -> None:
        if saver := self._app.document.saver:
            conflict = saver.conflict if overwrite else None
            saver.save(conflict, overwrite=conflict is not None)
        else:
            self._app.notices.say("Nothing was saved: this window has no spec file of its own.")

    def _help(self) -> tuple[Row, ...]:
        mirror = (("M", "mirror the headset, or not"),) if self._beside_headset else ()
        panel = (("Tab", "show or hide the panel"),) if self._can_dock else ()
        room = (("J", "follow the next person, or nobody"),) if self._app.room else ()
        return (*panel, *self._controls.help, *mirror, *room, *_HELP)

    def _draw(self) -> None:
        size, shrink = self.loop.fit(self._viewport)  # a picture that had to shrink is stretched over the window
        target, wanted = self.loop.target_of(size), self._app.document.spec.frame_budget
        head, eye = self._controls.viewpoint(size, self.window.pixel_ratio * shrink)
        backdrops, overlays = self._controls.surroundings()
        # A headset needs the time more.
        self.loop.budget.allow(_BESIDE_HEADSET_MILLISECONDS if self._beside_headset and wanted != 0 else wanted)
        self.loop.draw(head, [(eye, target)], backdrops, (*overlays, *self._overlay.guides.overlays))
        if self._surface.show(target, self.window.size, side=self.panel.side):
            self.frames += 1
        else:
            self.loop.invalidate()
            time.sleep(0 if self._beside_headset else 0.05)

    def _screenshot(self) -> None:
        renderer, size = self._app.renderer, self._viewport
        head, eye = self._controls.viewpoint(size, self.window.pixel_ratio)
        pixels = capture(renderer, head, eye, size, samples_for(renderer), self._app.tool_overlays.all)
        stem = f"immviz-{datetime.now():%Y%m%d-%H%M%S}"
        path = next(free for name in numbered(stem, "-") if not (free := Path(f"{name}.png")).exists())
        try:
            save_png(pixels, path)
        except InputError as error:
            self._app.notices.say(str(error))
        else:
            self._app.notices.say(f"Saved {path.resolve()}")


def run(app: App, size: Size, frames: int | None, simulate_xr: bool = False, panel: bool = False) -> None:
    """Runs a window until it closes, or until `frames` have been drawn."""
    desktop = Desktop(app, SimulatedControls(app, panel) if simulate_xr else MouseControls(app), size)
    if panel and not simulate_xr:
        desktop.panel.toggle()
    app.watch(desktop.window.wake)
    try:
        while not desktop.window.closing and (frames is None or desktop.frames < frames):
            if frames and desktop.is_idle:
                desktop.loop.invalidate()
            desktop.step(_IDLE_SECONDS if desktop.is_idle else 0)
    finally:
        app.close()
        desktop.close()
