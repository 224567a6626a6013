"""The base of the lenses and the excentric labels."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from immviz.plan.pose import Vector, magnification, transform
from immviz.spec.tool import FocusSettings
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.sketch import Sketch, faded

Focused = TypeVar("Focused", bound=FocusSettings)


class FocusTool(SpecTool[Focused]):
    """A ball in a cell that follows the pointer, until a click leaves it in place."""

    order = 80
    usual_reach = 0.2
    _at_pointer: tuple[int, Vector] | None = None

    @property
    def reach(self) -> float:
        return self.options.reach or self.usual_reach

    @property
    def focus(self) -> tuple[int, Vector] | None:
        """The cell, and metres about its middle."""
        cells = self.scene.plan.cells
        if self.options.center is None:
            return self._at_pointer if self._at_pointer and self._at_pointer[0] < len(cells) else None
        return self.first_cell, (np.array(self.options.center) - 0.5) * cells[self.first_cell].box.size

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        usable = [aim for aim in aims if aim.hit and self.works_on(aim.hit.cell)]
        aim = max(usable, key=lambda aim: bool(aim.hit and aim.hit.is_touched), default=None)
        self._at_pointer = self._under(aim) if aim and self.options.center is None else None

    def click(self, aim: Aim) -> bool:
        """Leaves the ball in place, or picks it up. On a mark, the click is left to pin it, or to drill."""
        if not (aim.hit and self.works_on(aim.hit.cell)) or aim.mark_now():
            return False
        self.document.cancel()  # the press also took hold of the view
        if self.options.center is not None:
            return self.document.apply(self.change(center=None))
        cell, point = self._under(aim)
        box = self.scene.plan.cells[cell].box
        return self.document.apply(self.change(view=box.name, center=(point / box.size + 0.5).round(4).tolist()))

    def draw_key(self) -> object:
        if (focus := self.focus) is None:
            return None
        return focus[0], focus[1].tobytes(), self.layout.cell_pose(focus[0]).tobytes(), self.options

    def draw(self, sketch: Sketch) -> None:
        if focus := self.focus:
            is_solid = self.scene.plan.cells[focus[0]].box.half[2] > 0
            centre, axes = (focus[1], np.ones(3)) if is_solid else (focus[1] + (0, 0, 0.03), np.array([1, 1, 0]))
            sketch.ball(centre, axes * self.reach, faded(sketch.theme.title, 0.55), focus[0])

    def _under(self, aim: Aim) -> tuple[int, Vector]:
        assert aim.hit
        is_solid = self.scene.plan.cells[aim.hit.cell].box.half[2] > 0
        return aim.hit.cell, self.point_under(aim, aim.hit) * (1, 1, 1 if is_solid else 0)

    def lens(self) -> tuple[int, tuple[float, ...]] | None:
        """For a shader: the view's number counted from 1, and the ball's centre and radius in the scene."""
        if (focus := self.focus) is None:
            return None
        pose = self.layout.cell_pose(focus[0])
        return self.scene.plan.cells[focus[0]].view + 1, (*transform(pose, focus[1]), self.reach * magnification(pose))
