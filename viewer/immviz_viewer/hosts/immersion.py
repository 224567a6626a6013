"""A headset user, real or simulated: a head and two hands in the scene."""

import time
from collections.abc import Sequence

import numpy as np

from immviz.plan.pose import Matrix, inverse
from immviz_viewer.app.application import App
from immviz_viewer.app.frame_loop import Overlays
from immviz_viewer.camera import Eye, Head
from immviz_viewer.gpu.overlays.guides import GpuGuides
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.travel import TravelTool
from immviz_viewer.ui.headset_signs import HeadsetSigns
from immviz_viewer.ui.panel.handheld import HandheldPanel
from immviz_viewer.ui.pointers import BOXES_PER_POINTER, floor_guides, pointer_guides, pose_pointer

_LEGIBLE = 0.016
"""The least height of text that today's headsets show clearly, in radians."""
_HINT_SECONDS = 20
_NEAR = 0.02


class Immersion:
    """Gives a head and two hands to the panel and the tools, and keeps what is drawn of them up to date."""

    def __init__(self, app: App, pointers: Sequence[InputPointer], has_floor: bool = True) -> None:
        self._app, self._layout, self._pointers, self._has_floor = app, app.live.layout, pointers, has_floor
        self.travel = TravelTool(self._layout, app.toolbox.grab)
        self.panel, self.signs = HandheldPanel(app, pointers), HeadsetSigns(app)
        self._stage: Matrix | None = None
        self._poses = np.zeros((len(pointers), BOXES_PER_POINTER, 4, 4))
        self._forget_guides()
        app.guard.rebuilders.append(self._forget_guides)

    @property
    def has_hands(self) -> bool:
        return any(pointer.tracked for pointer in self._pointers)

    @property
    def overlays(self) -> Overlays:
        """The hands, what they carry, and the signs of a partial picture."""
        return (*(self.panel.overlays or self.signs.status.overlays), *self.hands, *self.signs.progress.overlays)

    def update(self, head: Matrix, seconds: float, progress: float = 1) -> None:
        self.take_input(head, seconds)
        self._app.sync()
        self.refresh(head, progress)

    def take_input(self, head: Matrix, seconds: float) -> None:
        """Gives the hands to the panel and the tools. `head` is the head's pose in the real room."""
        self._app.live.set_headset_user(head, self._pointers)
        for pointer in self._pointers:
            pointer.taken = False
        self.panel.take_input(head, seconds)
        self._app.toolbox.update(self._pointers, self.head(head), seconds)
        self.travel.update(self._pointers, head)

    def refresh(self, head: Matrix, progress: float) -> None:
        """Updates the overlays, after a sync. `progress` is less than 1 while the picture is partial."""
        self._rebuild_guides()
        self.panel.draw(self.hands)
        if not self.panel.holder:
            self.signs.update_status(self._pointers)
        self.signs.update_progress(progress)
        if self._stage is not self._layout.stage:
            self._stage = self._layout.stage
            for floor in self.backdrops:
                floor.boxes.move(0, self._stage[None])
        self._poses.fill(0)
        is_new = time.perf_counter() < self._hints_until
        for poses, pointer in zip(self._poses, self._pointers, strict=True):
            target, destination = self._app.toolbox.grab.targets.get(pointer), self.travel.destinations.get(pointer)
            reach, is_open = self.panel.reaches.get(pointer), self.panel.holder is not None
            pose_pointer(poses, pointer, self._layout, head, target, destination, is_new, reach, is_open)
        self.hands[0].boxes.move(0, self._poses.reshape(-1, 4, 4))

    def head(self, pose: Matrix) -> Head:
        return Head(self._layout.stage @ pose, _LEGIBLE, upright=True)

    def eye(self, pose: Matrix, window: tuple[float, float, float, float], pixel_ratio: float) -> Eye:
        return Eye(inverse(self._layout.stage @ pose), window, near=_NEAR, pixel_ratio=pixel_ratio, in_headset=True)

    def _forget_guides(self) -> None:
        self.backdrops: tuple[GpuGuides, ...] = ()
        self.hands: tuple[GpuGuides, ...] = ()
        self._theme, self._devices, self._hints_until = "", list[str](), 0.0

    def _rebuild_guides(self) -> None:
        renderer = self._app.renderer
        theme, devices = renderer.plan.theme, [pointer.device for pointer in self._pointers]
        if (self._theme, self._devices) != (theme, devices):
            self.hands = (renderer.extra_guides(pointer_guides(renderer.plan, devices)),)
            if self._has_floor and self._theme != theme:
                self.backdrops = (renderer.extra_guides(floor_guides(renderer.plan), behind_marks=True),)
                self._stage = None
            self._theme, self._devices, self._hints_until = theme, devices, time.perf_counter() + _HINT_SECONDS
