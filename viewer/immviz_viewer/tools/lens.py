"""A fisheye, or a lens that parts edges: a ball that follows the pointer, until a click leaves it in place."""

from collections.abc import Sequence

import numpy as np

from immviz.plan.pose import Vector, inverse, magnification, transform
from immviz.plan.structs import Records
from immviz.spec import tool
from immviz_viewer.app.workspace import Workspace
from immviz_viewer.tools.core.aim import Aim, cell_pose
from immviz_viewer.tools.core.base import BaseTool
from immviz_viewer.tools.core.sketch import Sketch, faded


class FocusTool(BaseTool):
    """Keeps track of a point in a cell."""

    usual_reach = 0.2

    def __init__(self, workspace: Workspace, options: tool.ToolSpec | None = None) -> None:
        super().__init__(workspace, options)
        self._depth = 0.5
        self._held: tuple[int, Vector] | None = None

    @property
    def reach(self) -> float:
        return self.options.reach or self.usual_reach

    @property
    def focus(self) -> tuple[int, Vector] | None:
        """The cell, and metres about its middle."""
        cells = self.workspace.scene.plan.cells
        if self.options.center is None:
            return self._held if self._held and self._held[0] < len(cells) else None
        cell = next((index for index in range(len(cells)) if self.works_on(index)), 0)
        return cell, (np.array(self.options.center) - 0.5) * cells[cell].box.size

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        usable = [aim for aim in aims if aim.spot and self.works_on(aim.spot.cell)]
        aim = max(usable, key=lambda aim: bool(aim.spot and aim.spot.is_touched), default=None)
        self._held = self._under(aim) if aim and self.options.center is None else None

    def click(self, aim: Aim) -> bool:
        """On a mark, a click is left to pin it, or to drill."""
        if not (aim.spot and self.works_on(aim.spot.cell)) or aim.mark_now():
            return False
        self.workspace.cancel()  # the press also took hold of the view
        if self.options.center is not None:
            return self.workspace.apply(self.change(center=None))
        cell, point = self._under(aim)
        box = self.workspace.scene.plan.cells[cell].box
        return self.workspace.apply(self.change(view=box.name, center=(point / box.size + 0.5).round(4).tolist()))

    def look(self) -> object:
        focus = self.focus
        return focus and (focus[0], focus[1].tobytes(), cell_pose(self.workspace, focus[0]).tobytes()), self.options

    def draw(self, sketch: Sketch) -> None:
        if focus := self.focus:
            is_solid = self.workspace.scene.plan.cells[focus[0]].box.half[2] > 0
            sketch.ball(
                focus[1] + (0, 0, 0.03 * (not is_solid)),
                np.array([1, 1, is_solid]) * self.reach,
                faded(sketch.theme.title, 0.55),
                focus[0],
            )

    def _under(self, aim: Aim) -> tuple[int, Vector]:
        assert aim.spot
        is_solid = self.workspace.scene.plan.cells[aim.spot.cell].box.half[2] > 0
        if is_solid:
            self._depth = aim.scrolled(self._depth)
        point = transform(inverse(cell_pose(self.workspace, aim.spot.cell)), aim.point_in(aim.spot, self._depth))
        return aim.spot.cell, point * (1, 1, is_solid)


class LensTool(FocusTool):
    def adjust(self, look: Records) -> None:
        if focus := self.focus:
            pose = cell_pose(self.workspace, focus[0])
            name = "lens" if self.options.type == "fisheye" else "edge_lens"
            look[f"{name}_view"] = self.workspace.scene.plan.cells[focus[0]].view + 1
            look[name] = (*transform(pose, focus[1]), self.reach * magnification(pose))
            if name == "lens":
                look["fisheye"] = self.options.factor
