"""Spreads a compound's cells between two hands, or along a drag of one pointer."""

import numpy as np

from immviz.plan.pose import Matrix, angles, compose, fanned, inverse, magnification
from immviz.spec.edits import Edit
from immviz.spec.tool import FanSettings
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.layout import pose_parts

_DEGREES_PER_NOTCH = 15


class FanTool(SpecTool[FanSettings]):
    order = 20

    def setup(self) -> None:
        self._hands: dict[InputPointer, int] = {}
        """The end of the fan that each hand holds."""
        self._ends = [np.eye(4), np.eye(4)]
        """The poses of the two ends, in the view's own metres."""
        self._name, self._turn, self._is_spread = "", 0.0, False

    def press(self, aim: Aim) -> bool:
        plan = self.scene.plan
        if not self._hands:
            if aim.target is None or not plan.views[aim.target.view].has_cells:
                return False
            if not any(self.works_on(index) for index, cell in enumerate(plan.cells) if cell.view == aim.target.view):
                return False
            self._name, self._turn, self._is_spread = self.layout.names[aim.target.view], 0.0, False
            self._ends = [self._end_at(aim)] * 2
        self._hands = dict.fromkeys(self._hands, 0) | {aim.pointer: 1}
        aim.pointer.vibrate(0.4)
        return True

    def drag(self, aim: Aim) -> None:
        if aim.pointer not in self._hands or self._name not in self.layout.names:
            return
        self._turn, aim.pointer.scroll = self._turn + _DEGREES_PER_NOTCH * aim.pointer.scroll, 0
        self._ends[self._hands[aim.pointer]] = self._end_at(aim)
        if not aim.pointer.in_room:  # a mouse turns both ends, and for a curve turns them apart
            self._ends[0] = compose(self._ends[0][:3, 3], (0, -self._turn if self._is_curved else self._turn, 0))
        self._is_spread |= bool(np.linalg.norm(self._ends[0][:3, 3] - self._ends[1][:3, 3]) > 0.03)
        if self._is_spread:
            view = self.layout.names.index(self._name)
            count = len(self.scene.info.views[view].cells)
            self.layout.move_cells(view, fanned(self._ends[0], self._ends[1], count, self._is_curved))

    def release(self, aim: Aim, is_click: bool) -> None:
        """Writes the fan down when the first hand lets go. A click folds it back."""
        was_held, self._hands = aim.pointer in self._hands, {}
        if not was_held or self._name not in self.layout.names:
            return
        view = self.layout.names.index(self._name)
        path = next((*at, "compound", "fan") for name, at, _ in self.document.spec.placed_views() if name == self._name)
        if not self._is_spread:
            self.document.apply([Edit(path, op="remove")])
            return
        middle = compose((self._ends[0][:3, 3] + self._ends[1][:3, 3]) / 2)
        ends = [inverse(middle) @ end for end in self._ends]
        first, last = ({"position": pose_parts(end)[0], "rotation": pose_parts(end)[1]} for end in ends)
        self.layout.move_cells(view, fanned(ends[0], ends[1], len(self.scene.info.views[view].cells), self._is_curved))
        self.layout.move_view(view, self.layout.poses[view] @ middle)
        self.document.edit(Edit(path, {"from": first, "to": last, "along": self.options.along}))
        self.document.commit()

    @property
    def _is_curved(self) -> bool:
        return self.options.along == "curve"

    def _end_at(self, aim: Aim) -> Matrix:
        view = self.layout.names.index(self._name)
        pose, to_view = self.layout.poses[view], self.layout.inverse_poses[view]
        if not aim.pointer.in_room:
            return compose((to_view @ np.append(aim.on_plane(pose[:3, 3], pose[:3, 2]), 1))[:3], (0, self._turn, 0))
        # Each hand has its card by the lower edge.
        height = self.scene.info.views[view].cells[0].size[1] * magnification(pose) / aim.unit
        held = to_view @ aim.pose @ compose((0, height / 2, 0))
        return compose(held[:3, 3], angles(held))
