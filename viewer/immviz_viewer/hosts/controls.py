"""The two ways to steer a window: as an onlooker with a mouse, or as a simulated headset user."""

import math
from typing import Protocol

from immviz.plan.model import Box
from immviz.plan.pose import aimed
from immviz_viewer.camera import Eye, Head, Size
from immviz_viewer.gpu.guides import GpuGuides
from immviz_viewer.hosts.immersion import Immersion
from immviz_viewer.hosts.show import Show
from immviz_viewer.interaction import navigation, simulator
from immviz_viewer.interaction.navigation import Event, Navigator
from immviz_viewer.interaction.orbit import starting_camera
from immviz_viewer.interaction.pointer import Pointer
from immviz_viewer.ui.panels import Row


class Controls(Protocol):
    help: tuple[Row, ...]

    @property
    def is_moving(self) -> bool: ...

    def handle(self, event: Event, size: Size) -> bool:
        """Returns whether the picture changed."""

    def advance(self, seconds: float) -> None: ...

    def viewpoint(self, size: Size, pixel_ratio: float) -> tuple[Head, Eye]: ...

    def surroundings(self) -> tuple[tuple[GpuGuides, ...], tuple[GpuGuides, ...]]:
        """What to draw behind the scene, and over it."""


def _same_place(a: Box, b: Box) -> bool:
    change = math.dist(a.pose[:3, 3], b.pose[:3, 3]) + math.dist(a.half, b.half)
    return change < 0.6 * min(math.hypot(*a.half), math.hypot(*b.half))


class MouseControls:
    help: tuple[Row, ...] = (*navigation.HELP, ("Ctrl drag", "move a view; the wheel pushes it"))

    def __init__(self, show: Show, company: Immersion | None = None) -> None:
        """`company` is a headset user, whose hands are shown."""
        self._show, self._company = show, company
        self._plan = show.renderer.plan
        self._navigator = Navigator(starting_camera(self._plan, (16, 9)))
        self._mouse = Pointer("mouse", in_room=False)
        self._framed_for: Size | None = None
        self._untouched = True

    @property
    def is_moving(self) -> bool:
        return self._navigator.is_moving

    def handle(self, event: Event, size: Size) -> bool:
        if self._grabs(event):
            return False
        if event.kind == "key" and event.name in ("r", "home"):
            self._untouched, self._framed_for = True, None
            return True
        self._frame(size)
        changed = self._navigator.handle(event, lambda: self._show.workspace.views, size[0] / size[1])
        self._untouched &= not changed
        return changed

    def advance(self, seconds: float) -> None:
        self._navigator.advance(seconds)
        self._untouched = False

    def viewpoint(self, size: Size, pixel_ratio: float) -> tuple[Head, Eye]:
        self._frame(size)
        return self._navigator.camera.head(size), self._navigator.camera.eye(size, pixel_ratio)

    def surroundings(self) -> tuple[tuple[GpuGuides, ...], tuple[GpuGuides, ...]]:
        return (), self._company.hands if self._company else ()

    def _frame(self, size: Size) -> None:
        """Until the user moves it, the camera follows the window and the spec. After, only big changes."""
        plan = self._show.renderer.plan
        if plan is not self._plan:
            new_viewpoint = plan.viewpoint != self._plan.viewpoint
            self._untouched |= new_viewpoint or not _same_place(plan.surround, self._plan.surround)
            if new_viewpoint:
                self._navigator.camera.orthographic = plan.viewpoint.orthographic
            self._plan, self._framed_for = plan, None
        if self._untouched and self._framed_for != size:
            self._navigator.camera = starting_camera(
                plan, size, self._show.workspace.views, self._navigator.camera.orthographic
            )
            self._framed_for = size

    def _grabs(self, event: Event) -> bool:
        """Works the mouse as a Pointer, and says whether that used the event up."""
        mouse, held = self._mouse, self._navigator.held
        starts = event.kind == "press" and event.name == "mouse1" and bool({"control", "super"} & held)
        if not (starts or (mouse.select and (event.kind in ("move", "scroll") or event.name == "mouse1"))):
            return False
        mouse.select = mouse.tracked = event.kind != "release"
        mouse.grip = mouse.aim = aimed(*self._navigator.camera.ray(event.x, event.y))
        mouse.stick = (0, math.copysign(1, event.amount) if event.amount else 0)
        self._show.grab.update([mouse], 0.04)
        self._navigator.follow(event)
        self._untouched = False
        return True


class SimulatedControls:
    help: tuple[Row, ...] = simulator.HELP

    def __init__(self, show: Show) -> None:
        self._simulator = simulator.Simulator()
        self._immersion = Immersion(show, self._simulator.pointers)
        self._immersion.update(self._simulator.head, 0)

    @property
    def is_moving(self) -> bool:
        return self._simulator.is_moving

    def handle(self, event: Event, size: Size) -> bool:
        self._simulator.handle(event)
        # A mouse may jump as no hand can, so each event counts as a long time; the stick acts in `advance`.
        self._immersion.update(self._simulator.head, 0 if self._simulator.is_moving else 1)
        return True

    def advance(self, seconds: float) -> None:
        self._simulator.advance(seconds)
        self._immersion.update(self._simulator.head, seconds)

    def viewpoint(self, size: Size, pixel_ratio: float) -> tuple[Head, Eye]:
        head, top = self._simulator.head, math.tan(math.radians(simulator.FOV / 2))
        right = top * size[0] / size[1]
        return self._immersion.head(head), self._immersion.eye(head, (-right, right, -top, top), pixel_ratio)

    def surroundings(self) -> tuple[tuple[GpuGuides, ...], tuple[GpuGuides, ...]]:
        self._immersion.update(self._simulator.head, 0)  # a reload may have changed the theme
        return self._immersion.backdrops, self._immersion.hands
