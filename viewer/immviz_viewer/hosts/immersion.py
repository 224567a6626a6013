"""Being in the scene with a head and two hands, whether real or simulated."""

import time
from collections.abc import Sequence

import numpy as np

from immviz.guides.builder import GuideBuilder
from immviz.guides.panels import add_panel, wrapped
from immviz.guides.theme import THEMES
from immviz.plan.blocks import Place
from immviz.plan.pose import Matrix, compose, inverse
from immviz_viewer.app.application import App
from immviz_viewer.camera import Eye, Head
from immviz_viewer.gpu.overlays.guides import GpuGuides
from immviz_viewer.gpu.renderer import Overlay
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.travel import TravelTool
from immviz_viewer.ui.hand_status import HandStatus
from immviz_viewer.ui.panel.held import HeldPanel
from immviz_viewer.ui.partial_sign import PartialSign
from immviz_viewer.ui.pointers import BOXES_PER_POINTER, pointer_guides, pose_pointer
from immviz_viewer.ui.room import floor_guides

_LEGIBLE = 0.016
"""Radians: about the least height that today's headsets show clearly."""
_HINT_SECONDS = 20
_NEAR = 0.02


class Immersion:
    def __init__(self, show: App, pointers: Sequence[InputPointer], has_floor: bool = True) -> None:
        self._show, self._pointers, self._has_floor = show, pointers, has_floor
        self.travel = TravelTool(show.workspace, show.toolbox.grab)
        self.panel, self._status = HeldPanel(show, pointers), HandStatus(show, pointers)
        self._partial = PartialSign(show)
        self.backdrops: tuple[GpuGuides, ...] = ()
        self.hands: tuple[GpuGuides, ...] = ()
        self.messages: tuple[GpuGuides, ...] = ()
        self._look: object = None
        self._error, self._floor_theme = ("", ""), ""
        self._message_pose = np.eye(4)
        self._hints_until = 0.0
        self._stage: Matrix | None = None
        self._poses = np.zeros((len(pointers), BOXES_PER_POINTER, 4, 4))

    @property
    def has_hands(self) -> bool:
        return any(pointer.tracked for pointer in self._pointers)

    @property
    def overlays(self) -> tuple[Overlay, ...]:
        """The hands, what they carry, and the sign of a partial picture."""
        return (*(self.panel.overlays or self._status.overlays), *self.hands, *self._partial.overlays)

    def update(self, head: Matrix, seconds: float, progress: float = 1) -> None:
        """`head` is in the real room. `progress` is less than 1 while the picture is partial."""
        show, workspace = self._show, self._show.workspace
        workspace.wearer = (head, self._pointers)
        for pointer in self._pointers:
            pointer.taken = False
        self.panel.take_input(head, seconds)
        show.toolbox.update(self._pointers, self.head(head), seconds)
        self.travel.update(self._pointers, head)
        show.sync()
        self._refresh_guides(head)
        self.panel.draw(self.hands)
        if not self.panel.holder:
            self._status.update()
        self._partial.update(progress)
        if self._stage is not workspace.stage:
            self._stage = workspace.stage
            for floor in self.backdrops:
                floor.boxes.move(0, workspace.stage[None])
            for message in self.messages:
                message.boxes.move(0, (workspace.stage @ self._message_pose)[None])
        self._poses.fill(0)
        is_new = time.monotonic() < self._hints_until
        for poses, pointer in zip(self._poses, self._pointers, strict=True):
            target, destination = show.toolbox.grab.targets.get(pointer), self.travel.destinations.get(pointer)
            reach, is_open = self.panel.reaches.get(pointer), self.panel.holder is not None
            pose_pointer(poses, pointer, workspace, head, target, destination, is_new, reach, is_open)
        self.hands[0].boxes.move(0, self._poses.reshape(-1, 4, 4))

    def head(self, pose: Matrix) -> Head:
        return Head(self._show.workspace.stage @ pose, _LEGIBLE, upright=True)

    def eye(self, pose: Matrix, window: tuple[float, float, float, float], pixel_ratio: float) -> Eye:
        view = inverse(self._show.workspace.stage @ pose)
        return Eye(view, window, near=_NEAR, pixel_ratio=pixel_ratio, in_headset=True)

    def _refresh_guides(self, head: Matrix) -> None:
        renderer, error = self._show.renderer, (self._show.live.error, self._show.workspace.note)
        theme, devices = renderer.plan.theme, [pointer.device for pointer in self._pointers]
        if self._look != (theme, devices):
            self._look, self._stage = (theme, devices), None
            self._hints_until = time.monotonic() + _HINT_SECONDS
            self.hands = (renderer.extra_guides(pointer_guides(theme, devices)),)
            if self._has_floor and self._floor_theme != theme:
                self._floor_theme = theme
                self.backdrops = (renderer.extra_guides(floor_guides(theme), behind_marks=True),)
        if self._error != error:
            self._error, self._stage, self.messages = error, None, ()
            if any(error):
                panel = GuideBuilder(THEMES[theme])
                heading = "The last good scene is still shown" * bool(error[0])
                add_panel(panel, heading, wrapped("\n".join(error), 60), 0.016, {"place": Place.POINT}, True)
                self.messages = (renderer.extra_guides(panel.finish()),)
                # Where the user is looking now, and then left there: a panel fixed to the head is unpleasant.
                self._message_pose = head @ compose((0, -0.15, -0.7))
