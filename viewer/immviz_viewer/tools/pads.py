"""Pads that do something to a view which is dropped on them."""

import math
from collections.abc import Sequence

import numpy as np

from immviz.data.transforms.learning import import_in_background
from immviz.plan.model import Box
from immviz.plan.pose import Matrix, Vector, compose
from immviz.problems import InputError
from immviz.spec.tool import PadsSettings
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Aim, Found
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.pad_actions import PADS, Drop
from immviz_viewer.tools.core.sketch import Sketch, faded

_PLACE = (0.0, 0.6, -0.7)
_RADIUS = 0.1
_PITCH = 0.25
_ACROSS, _ALONG = np.array([1.0, 0, 0]), np.array([0, 0.7071, -0.7071])
"""They lean, so as to be seen both from above and from the front."""


class PadsTool(SpecTool[PadsSettings]):
    order = 30

    def setup(self) -> None:
        self._taken: dict[InputPointer, tuple[Found | None, Matrix]] = {}
        self._lit: set[int] = set()
        self._is_ready = False

    @property
    def centres(self) -> Vector:
        steps = np.arange(len(PADS)) - (len(PADS) - 1) / 2
        return np.asarray(np.outer(steps, _ACROSS * _PITCH) + (self.options.position or _PLACE))

    def before_frame(self, can_wait: bool) -> None:
        if not (can_wait or self._is_ready):
            self._is_ready = True
            import_in_background()

    def press(self, aim: Aim) -> bool:
        """Notes how a view is taken, and leaves the taking to the grab tool."""
        if aim.target:
            layers = self.scene.info.cells[aim.spot.cell].layers if aim.spot else []
            mark = aim.mark_now() if any(not layer.table.keeps_rows for layer in layers) else None
            self._taken[aim.pointer] = (mark, self.layout.poses[aim.target.view].copy())
        return False

    def grip(self, aim: Aim) -> bool:
        return self.press(aim)

    def dropped(self, aim: Aim, view: int) -> bool:
        taken = self._taken.pop(aim.pointer, None)
        if taken is None or (pad := self._pad_at(aim)) is None:
            return False
        try:
            PADS[pad].act(Drop(self.context, aim, view, *taken))
        except InputError as error:
            self.context.say(str(error))
        aim.pointer.vibrate(0.7, 0.06)
        return True

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        holding = [aim for aim in aims if aim.pointer in self._taken and (aim.pointer.select or aim.pointer.squeeze)]
        self._taken = {aim.pointer: self._taken[aim.pointer] for aim in holding}
        self._lit = {pad for aim in holding if (pad := self._pad_at(aim)) is not None}

    def draw_key(self) -> object:
        return self.options, self._lit

    def draw(self, sketch: Sketch) -> None:
        theme, centres = sketch.theme, self.centres
        for index, (pad, centre) in enumerate(zip(PADS, centres, strict=True)):
            color = theme.categorical[1] if index in self._lit else theme.axis
            sketch.ring(centre, _ACROSS * _RADIUS, _ALONG * _RADIUS, faded(color, 1), 4 if index in self._lit else 2)
            sketch.text(centre, pad.title, 0.032)
        half = np.array([len(PADS) * _PITCH / 2, _RADIUS, 0])
        self.layout.set_prop(self, Box("", compose(centres.mean(axis=0)), 2 * half, half))

    def close(self) -> None:
        self.layout.set_prop(self, None)

    def _pad_at(self, aim: Aim) -> int | None:
        """At the hand, or on the ray of a view that is held from afar."""
        centres = self.centres
        points = [aim.tip] * aim.pointer.in_room
        if not aim.pointer.in_room or aim.target is None or aim.target.distance:
            points.append(aim.on_plane(centres[0], np.cross(_ACROSS, _ALONG)))
        hits = ((math.dist(point, centre), index) for point in points for index, centre in enumerate(centres))
        return next((index for gap, index in hits if gap <= _PITCH / 2), None)
