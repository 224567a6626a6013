"""The panel in one hand, worked by the other's ray."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from immviz.plan.pose import Matrix, Vector, compose, inverse
from immviz_viewer.app.application import App
from immviz_viewer.gpu.overlays.panel import PanelQuad
from immviz_viewer.gpu.renderer import Overlay
from immviz_viewer.input.navigation import Event
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.ui.pointers import BUTTON_RADIUS, button_place

if TYPE_CHECKING:
    from immviz_viewer.ui.panel.panel import Panel

_WIDTH, _HEIGHT, _FULL_HEIGHT = 360, 520, 696
"""The panel's width and heights, in its own pixels: without the keyboard, and with it."""
_TEXELS = 2
_PIXEL = 0.30 / _WIDTH
_IN_HAND = compose((0, 0.04, -0.12), (-12, 0, 0)) @ compose((-_WIDTH * _PIXEL / 2, _HEIGHT * _PIXEL, 0))
"""The pose of its top left corner in the hand. It stands just beyond the hand, and leans away."""
_QUAD = np.diag([_WIDTH * _PIXEL, -_FULL_HEIGHT * _PIXEL, 1, 1])
_PULLED, _CENTRED = -0.7, 0.3
_NOTCHES_PER_SECOND = 7
_TREMOR = 6
"""How many pixels pulling a trigger may shake the ray."""


class HandheldPanel:
    def __init__(self, app: App, pointers: Sequence[InputPointer]) -> None:
        self._app, self._pointers = app, pointers
        self.panel: Panel | None = None
        self.holder: InputPointer | None = None
        self.reaches: dict[InputPointer, float] = {}
        """How long each ray is that ends on the panel or on its button."""
        self._quad: PanelQuad | None = None
        self._pose = np.eye(4)
        self._pulled: set[InputPointer] = set()
        self._pressed: set[InputPointer] = set()
        self._claimed: set[InputPointer] = set()
        """The pointers whose press began on the panel or on its button."""
        self._is_clicking = False
        self._press_place: tuple[float, float] | None = None
        self._cursor: tuple[float, float] | None = None
        app.guard.rebuilders.append(self._forget_quad)

    @property
    def overlays(self) -> tuple[PanelQuad, ...]:
        return (self._quad,) if self._quad and self.holder else ()

    @property
    def is_settled(self) -> bool:
        return not (self.holder and self.panel) or self.panel.is_at_rest

    def toggle(self, hand: InputPointer) -> None:
        """Opens it in this hand, or closes it if it is there."""
        if self.panel is None:
            from immviz_viewer.ui.panel.panel import Panel

            size = (_WIDTH * _TEXELS, _FULL_HEIGHT * _TEXELS)
            self.panel = Panel(self._app, size, _TEXELS, lambda: None, in_hand=True)
        self.panel.release_input()
        self.holder, self._is_clicking = None if self.holder is hand else hand, False
        hand.vibrate(0.3)

    def take_input(self, head: Matrix, seconds: float) -> None:
        """Works the panel with the pointers, and marks those that it uses as taken."""
        self.reaches.clear()
        for pointer in self._pointers:
            is_new = pointer.select and pointer not in self._pressed
            is_busy = pointer in self._pressed or pointer in self._app.toolbox.grab.holds
            is_free = pointer.tracked and (not is_busy or pointer in self._claimed)
            if self.holder and self.panel and pointer is not self.holder:
                self._pose = self.holder.aim @ _IN_HAND
                self._work(self.panel, pointer, is_free, is_new, seconds)
            if is_free and not pointer.taken:
                self._reach_for_buttons(pointer, head, is_new)
            if is_new and pointer.taken:
                self._claimed.add(pointer)
            pointer.taken |= pointer in self._claimed
            if pointer.select:
                self._pressed.add(pointer)
            elif is_busy:
                self._pressed.discard(pointer)
                self._claimed.discard(pointer)
            self._watch_stick(pointer, is_free and not pointer.taken)
        if self.holder:  # whose own ray would work the scene from behind the panel
            self.holder.taken, self.reaches[self.holder] = True, 0.0

    def draw(self, rays: Sequence[Overlay]) -> None:
        """Updates the panel and places it. Call this after whatever moves the stage."""
        if self.panel is None:
            return
        if self.holder is None:
            self.panel.ui.tasks.collect()  # a file that was being opened or written
            return
        self.panel.update()
        self._quad = self._quad or PanelQuad(self._app.renderer.gpu, self.panel.canvas.painter.layer)
        self._pose = self.holder.aim @ _IN_HAND
        self._quad.rays = rays
        cursor = (self._cursor[0] / _WIDTH, self._cursor[1] / _FULL_HEIGHT) if self._cursor else None
        self._quad.place(self._app.live.layout.stage @ self._pose @ _QUAD, cursor, 4.5 * _TEXELS)

    def _forget_quad(self) -> None:
        self._quad = None

    def take_key(self, event: Event) -> bool:
        """Gives a real keyboard's event to a field that has the focus, and says whether that used it up."""
        return bool(self.holder and self.panel and self.panel.take_key(event))

    def in_room(self, x: float, y: float) -> Vector:
        """Where one of the panel's pixels is."""
        return np.asarray(self._pose @ (x * _PIXEL, -y * _PIXEL, 0, 1))[:3]

    def crossing(self, ray: InputPointer, origin: Vector, direction: Vector) -> Vector | None:
        """Where a line in the room meets the panel, or its plane during a drag, if `ray` is one that can work it."""
        hit = self._hit(origin, direction) if self.holder not in (None, ray) else None
        return origin + direction * hit[2] if hit and (self._is_clicking or self._covers(*hit[:2])) else None

    def _hit(self, origin: Vector, direction: Vector) -> tuple[float, float, float] | None:
        """The pixel at which a ray meets the front of the panel's plane, and how far along."""
        local = inverse(self._pose)
        (x, y, z), (dx, dy, dz) = (local[:3, :3] @ origin + local[:3, 3]).tolist(), (local[:3, :3] @ direction).tolist()
        if z < -0.02 or dz > -0.02:
            return None
        along = -z / dz
        return (x + dx * along) / _PIXEL, -(y + dy * along) / _PIXEL, along

    def _covers(self, x: float, y: float) -> bool:
        return 0 <= x < _WIDTH and 0 <= y < (_FULL_HEIGHT if self.panel and self.panel.is_typing else _HEIGHT)

    def _work(self, panel: "Panel", ray: InputPointer, is_free: bool, is_new: bool, seconds: float) -> None:
        hit = self._hit(ray.aim[:3, 3], -ray.aim[:3, 2]) if is_free else None
        if hit and (self._is_clicking or self._covers(*hit[:2])):
            ray.taken, self.reaches[ray], self._cursor = True, max(hit[2], 0.0), hit[:2]
            if self._press_place and math.dist(self._press_place, self._cursor) > _TREMOR:
                self._press_place = None
            panel.point(self._press_place or (round(hit[0]), round(hit[1])))
            if is_new:
                self._is_clicking, self._press_place = True, (round(hit[0]), round(hit[1]))
                panel.click(True)
                ray.vibrate(0.35, 0.012)
            if ray.stick and abs(ray.stick[1]) > _CENTRED:
                panel.scroll(ray.stick[1] * _NOTCHES_PER_SECOND * min(seconds, 0.1))
        elif not self._is_clicking:
            self._cursor = None
            panel.point(None)
            if is_new and (panel.is_typing or panel.has_list_open):
                panel.release_input()
        if self._is_clicking and not (ray.select and ray.tracked):
            self._is_clicking, self._press_place = False, None
            panel.click(False)

    def _reach_for_buttons(self, ray: InputPointer, head: Matrix, is_new: bool) -> None:
        for hand in self._pointers:
            if hand.stick is None and hand.tracked and hand is not ray:
                offset = button_place(hand, head)[:3] - ray.aim[:3, 3]
                along = -float(offset @ ray.aim[:3, 2])
                if along > 0 and float(offset @ offset) - along * along < BUTTON_RADIUS**2:
                    ray.taken, self.reaches[ray] = True, along
                    if is_new:
                        self.toggle(hand)

    def _watch_stick(self, pointer: InputPointer, is_free: bool) -> None:
        """Toggles the panel when a stick is pulled back. One that was pushed for anything else must centre first."""
        across, forward = pointer.stick or (0.0, 0.0)
        if abs(across) < _CENTRED and abs(forward) < _CENTRED:
            self._pulled.discard(pointer)
        elif not is_free or forward > _CENTRED:
            self._pulled.add(pointer)
        elif forward < _PULLED and abs(across) < -_PULLED and pointer not in self._pulled:
            self._pulled.add(pointer)
            self.toggle(pointer)
