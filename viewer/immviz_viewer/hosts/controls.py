"""The two ways to steer a window: with an orbiting camera and a mouse, or as a simulated headset user."""

import math
import time
from typing import Protocol

from immviz.guides.panels import Row
from immviz.plan.model import Box
from immviz.plan.pose import aimed, magnification
from immviz_viewer.app import shortcuts
from immviz_viewer.app.application import App
from immviz_viewer.app.frame_loop import Overlays
from immviz_viewer.camera import Eye, Head, Size
from immviz_viewer.hosts.immersion import Immersion
from immviz_viewer.input import navigation, simulator
from immviz_viewer.input.navigation import Event, Navigator
from immviz_viewer.input.orbit import starting_camera, viewpoint_of
from immviz_viewer.input.pointer import InputPointer


class Controls(Protocol):
    """Turns a window's events into a viewpoint and pointers."""

    help: tuple[Row, ...]
    _was_moving: bool = False

    @property
    def is_moving(self) -> bool: ...

    def handle(self, event: Event, size: Size) -> bool:
        """Applies an event, and returns whether the picture changed."""

    def advance(self, seconds: float) -> None:
        """Applies the keys that are held."""

    def rest(self) -> None:
        """Gives time to the tools that are waiting for a pointer to keep still."""

    def viewpoint(self, size: Size, pixel_ratio: float) -> tuple[Head, Eye]: ...

    def surroundings(self) -> tuple[Overlays, Overlays]:
        """What to draw behind the scene, and over it."""

    def step(self, seconds: float) -> bool:
        """Takes one frame's input, and returns whether the viewpoint moved."""
        self.rest()
        if is_moving := self.is_moving:
            self.advance(seconds if self._was_moving else 1 / 60)  # the time before the key went down doesn't count
        self._was_moving = is_moving
        return is_moving


def _same_place(a: Box, b: Box) -> bool:
    change = math.dist(a.pose[:3, 3], b.pose[:3, 3]) + math.dist(a.half, b.half)
    return change < 0.6 * min(math.hypot(*a.half), math.hypot(*b.half))


class MouseControls(Controls):
    help: tuple[Row, ...] = (
        *navigation.HELP,
        ("Ctrl drag", "move a view; the wheel pushes it"),
        ("Point, click", "see a mark's values, and pin them"),
        *shortcuts.HELP,
    )

    def __init__(self, app: App, headset: Immersion | None = None) -> None:
        """`headset` is a headset user in the same scene, whose hands are drawn."""
        self._app, self._headset = app, headset
        self._plan = app.renderer.plan
        self._navigator = Navigator(starting_camera(self._plan, (16, 9)))
        self._mouse = InputPointer("mouse", in_room=False)
        self._framed_for: tuple[Size, int] | None = None
        self._size = (16, 9)
        self._untouched = True
        self._written, self._reframe_count = app.document.spec.camera, 0
        self._pointed_at = time.perf_counter()

    @property
    def is_moving(self) -> bool:
        return self._navigator.is_moving

    def handle(self, event: Event, size: Size) -> bool:
        self._frame(size)
        app, held = self._app, self._navigator.held
        if self._give_to_tools(event) or shortcuts.handle(app.document, app.live, event, held):
            return False
        if event.kind == "key" and event.name in ("r", "home"):
            self._go_home()
            return True
        if {"control", "super"} & held and event.kind == "key" and len(event.name) == 1:
            return False
        self._navigator.right_orbits = self._is_brushing
        if changed := self._navigator.handle(event, lambda: app.live.layout.views, size[0] / size[1]):
            self._write_camera()
        return changed

    def rest(self) -> None:
        if self._app.toolbox.is_busy:
            self._update_tools()

    def advance(self, seconds: float) -> None:
        self._navigator.advance(seconds)
        self._write_camera()

    def viewpoint(self, size: Size, pixel_ratio: float) -> tuple[Head, Eye]:
        self._frame(size)
        return self._navigator.camera.head(size), self._navigator.camera.eye(size, pixel_ratio)

    def surroundings(self) -> tuple[Overlays, Overlays]:
        return (), self._headset.hands if self._headset else ()

    @property
    def _is_brushing(self) -> bool:
        return any(tool.takes_drags for tool in self._app.document.spec.tools)

    def _frame(self, size: Size) -> None:
        """Fits the camera to the scene: after any change until the user moves it, and then only after big ones."""
        plan, spec, layout = self._app.renderer.plan, self._app.document.spec, self._app.live.layout
        if (spec.camera, layout.reframe_count) != (self._written, self._reframe_count):
            self._written, self._reframe_count = spec.camera, layout.reframe_count
            self._untouched, self._framed_for = True, None
        if plan is not self._plan:
            is_pinned = all(view.frame.position for *_, view in spec.placed_views())
            if not (self._untouched or is_pinned or _same_place(plan.surround, self._plan.surround)):
                self._go_home()
            self._plan, self._framed_for = plan, None
        if self._untouched and self._framed_for != (size, len(layout.props)):
            self._navigator.camera = starting_camera(plan, size, layout.views_and_props, self._written)
            self._framed_for = (size, len(layout.props))
        self._size = size
        self._app.live.set_desktop_user(self._navigator.camera, self._mouse)

    def _go_home(self) -> None:
        """Returns to the camera that the file gives, keeping the user's choice of projection."""
        home = self._app.document.file.value.get("camera") or {}
        if self._app.document.spec.camera.projection != home.get("projection", "perspective"):
            home = home | {"projection": self._app.document.spec.camera.projection}
        self._app.document.set_camera(home or None)
        self._written, self._untouched, self._framed_for = self._app.document.spec.camera, True, None

    def _write_camera(self) -> None:
        if self._mouse.tracked and not self._mouse.select:  # its ray is out of date, and so is any card
            self._mouse.tracked = False
            self._update_tools()
        self._app.document.set_camera(viewpoint_of(self._navigator.camera))
        self._written, self._untouched = self._app.document.spec.camera, False

    def _give_to_tools(self, event: Event) -> bool:
        """Gives a mouse event to the tools, and returns whether they used it up."""
        mouse, held = self._mouse, self._navigator.held
        if event.kind not in ("move", "scroll", "leave") and event.name != "mouse1":
            return False
        was_used = mouse.taken or mouse.squeeze
        if event.name == "mouse1":
            with_control = bool({"control", "super"} & held)
            mouse.select = event.kind == "press" and (self._is_brushing or "shift" not in held)
            mouse.squeeze = mouse.select and with_control and not self._is_brushing
            mouse.modifier = "subtract" if with_control else "add" if "shift" in held else None
        mouse.tracked = (event.kind != "leave" or mouse.select) and not {"mouse2", "mouse3"} & held
        mouse.grip = mouse.aim = aimed(*self._navigator.camera.ray(event.x, event.y))
        mouse.stick, mouse.scroll = (0, math.copysign(1, event.amount) if event.amount else 0), event.amount
        self._update_tools(0.04 if mouse.squeeze else None)
        is_used = was_used or mouse.taken or mouse.squeeze or mouse.scroll != event.amount
        mouse.stick, mouse.scroll = (0, 0), 0
        if is_used:
            self._navigator.skip(event)
            self._untouched &= not mouse.squeeze
        return is_used

    def _update_tools(self, seconds: float | None = None) -> None:
        now, self._mouse.taken = time.perf_counter(), False
        head = self._navigator.camera.head(self._size)
        self._app.toolbox.update([self._mouse], head, now - self._pointed_at if seconds is None else seconds)
        self._pointed_at = now


class SimulatedControls(Controls):
    help: tuple[Row, ...] = simulator.HELP

    def __init__(self, app: App, with_panel: bool = False) -> None:
        self._app, self._simulator = app, simulator.Simulator()
        self._immersion = Immersion(app, self._simulator.pointers)
        self.panel = self._immersion.panel
        self._simulator.surface = self.panel.crossing
        if with_panel:
            self.panel.toggle(self._simulator.pointers[0])
        self._immersion.update(self._simulator.head, 0)

    @property
    def is_moving(self) -> bool:
        return self._simulator.is_moving or not self.panel.is_settled

    def handle(self, event: Event, size: Size) -> bool:
        self._simulator.handle(event)
        # A mouse may jump as no hand can, so each event counts as a long time; the stick acts in `advance`.
        self._immersion.update(self._simulator.head, 0 if self._simulator.is_moving else 1)
        return True

    @property
    def _pace(self) -> float:
        """The walking speed: slower round a scene that fits a desk, and faster through one that fills a hall."""
        layout = self._app.live.layout
        return min(max(max(radius for _, radius, _ in layout.bounds) / magnification(layout.stage), 0.2), 5)

    def rest(self) -> None:
        if self._app.toolbox.is_busy:
            self._immersion.update(self._simulator.head, 0.05)

    def advance(self, seconds: float) -> None:
        self._simulator.advance(seconds * self._pace)
        self._immersion.update(self._simulator.head, seconds)

    def viewpoint(self, size: Size, pixel_ratio: float) -> tuple[Head, Eye]:
        head, top = self._simulator.head, math.tan(math.radians(simulator.FOV / 2))
        right = top * size[0] / size[1]
        return self._immersion.head(head), self._immersion.eye(head, (-right, right, -top, top), pixel_ratio)

    def surroundings(self) -> tuple[Overlays, Overlays]:
        self._immersion.update(self._simulator.head, 0)  # a reload may have changed the theme
        return self._immersion.backdrops, self._immersion.overlays
