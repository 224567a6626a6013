"""The panel at the left of a window."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from immviz_viewer.app.application import App
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.render_target import ColorTexture
from immviz_viewer.input.navigation import Event

if TYPE_CHECKING:
    from immviz_viewer.ui.panel.panel import Panel

WIDTH = 360


class DockedPanel:
    def __init__(
        self, app: App, wake: Callable[[], None], paste: Callable[[], str], copy: Callable[[str], None]
    ) -> None:
        self._app, self._wake, self._clipboard = app, wake, (paste, copy)
        self.panel: Panel | None = None
        self.is_open = False
        self.width = 0
        """The width in physical pixels, which is zero while it is closed."""
        self._window: Size = (1, 1)
        self._ratio = 1.0
        self._is_pressed = self._is_over = False
        self._scene_buttons: set[str] = set()

    @property
    def is_settled(self) -> bool:
        return not (self.is_open and self.panel) or self.panel.is_settled

    @property
    def side(self) -> tuple[ColorTexture, int] | None:
        return (self.panel.canvas.painter.layer, self.width) if self.panel and self.is_open else None

    def toggle(self) -> None:
        self.is_open = not self.is_open
        self._is_pressed = self._is_over = False
        if self.panel is None:
            from immviz_viewer.ui.panel.panel import Panel

            self.panel = Panel(self._app, (WIDTH, 600), 1.0, self._wake, in_hand=False)
            self.panel.canvas.use_clipboard(*self._clipboard)
        elif not self.is_open:
            self.panel.release_input()
        self.fit(self._window, self._ratio)

    def fit(self, window: Size, ratio: float) -> None:
        """Sizes the panel for the window. In a small one it is drawn smaller, to leave room for the scene."""
        if all(window):
            self._window, self._ratio = window, ratio
        self.width = max(1, min(round(WIDTH * self._ratio), self._window[0] * 3 // 5)) if self.is_open else 0
        if self.panel and self.is_open:
            self.panel.size, self.panel.ratio = (self.width, self._window[1]), self.width / WIDTH

    def update(self) -> bool:
        """Draws the panel if need be, and returns whether it changed."""
        if self.panel and not self.is_open:
            self.panel.ui.tasks.collect()  # a file that was being opened or written
        return bool(self.panel and self.is_open and self.panel.update())

    def route(self, event: Event) -> Event | None:
        """Gives the panel its events, and returns the others as the scene's viewport sees them."""
        panel = self.panel if self.is_open else None
        is_button = event.name.startswith("mouse") and event.kind != "text"
        if event.kind == "key" and event.name == "tab" and not (panel and panel.is_typing):
            self.toggle()
            return Event("redraw")
        is_used = False
        if panel and (is_button or event.kind in ("move", "scroll", "leave")):
            was_over = self._is_over
            is_used = self._point(panel, event)
            if is_used and event.kind == "move" and not was_over:
                return Event("leave")
        elif panel:
            is_used = panel.take_key(event)
        if is_button and not is_used:
            event.track(self._scene_buttons)
        if panel is None:
            return event
        return None if is_used else replace(event, x=event.x - self.width / 2 / self._window[1])

    def _point(self, panel: "Panel", event: Event) -> bool:
        """Gives a mouse event to the panel if it is the panel's. A drag belongs to whichever side it began on."""
        width, height = self._window
        x, y = event.x * height + width / 2, (0.5 - event.y) * height
        is_inside = x < self.width and event.kind != "leave" and not self._scene_buttons
        self._is_over = self._is_pressed or is_inside
        panel.point((x / panel.ratio, y / panel.ratio) if self._is_over else None)
        if not self._is_over:
            if event.kind == "press" and (panel.is_typing or panel.has_list_open):
                panel.release_input()
            return False
        if event.name == "mouse1":
            self._is_pressed = event.kind == "press"
            panel.click(self._is_pressed)
        elif event.kind == "scroll":
            panel.scroll(event.amount)
        return True
