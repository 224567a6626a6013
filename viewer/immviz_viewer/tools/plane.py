"""A plane in the hand that enlarges the points near it, or cuts the others away (Prouzeau et al., CHI 2019)."""

from collections.abc import Sequence

import numpy as np

from immviz.plan.pose import Vector, aimed, inverse, magnification, transform
from immviz.plan.structs import Records
from immviz.spec.tool import PlaneSettings
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.context import HighlightPlane
from immviz_viewer.tools.core.sketch import EDGES, Sketch, faded

_FAR = 1e12
_KEPT = {"nothing": (-_FAR, _FAR), "slab": (-1, 1), "behind": (-_FAR, 1)}


class PlaneTool(SpecTool[PlaneSettings]):
    order = 60

    def setup(self) -> None:
        self._held: HighlightPlane | None = None
        self._holder: InputPointer | None = None

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        if self.options.center is not None:
            return
        usable = [aim for aim in aims if aim.hit and self.works_on(aim.hit.cell)]
        aim = max(usable, key=lambda aim: (aim.hit and aim.hit.is_touched, aim.pointer is self._holder), default=None)
        self._holder, self._held = (aim.pointer, self._in_hand(aim)) if aim else (None, None)
        self.before_frame(False)

    def click(self, aim: Aim) -> bool:
        """Leaves the plane in place, or picks it up."""
        if not (aim.hit and self.works_on(aim.hit.cell)):
            return False
        self.document.cancel()  # the press also took hold of the view
        if self.options.center is not None:
            return self.document.apply(self.change(center=None, normal=None))
        view, point, normal = self._in_hand(aim)
        to_view, size = self.layout.inverse_poses[view], self.scene.plan.views[view].size
        centre, front = transform(to_view, point) / np.where(size > 0, size, 1) + 0.5, to_view[:3, :3] @ normal
        keys = {"center": centre.round(4).tolist(), "normal": ((front / np.linalg.norm(front)).round(4) + 0.0).tolist()}
        return self.document.apply(self.change(view=self.layout.names[view], **keys))

    def before_frame(self, can_wait: bool) -> None:
        options, plan = self.options, self.scene.plan
        if options.center is None:
            self.live.set_plane(self._held if self._held and self._held.view < len(plan.views) else None)
            return
        view = plan.cells[self.first_cell].view
        pose = self.layout.poses[view]
        point, normal = (np.array(options.center) - 0.5) * plan.views[view].size, pose[:3, :3] @ options.normal
        self.live.set_plane(HighlightPlane(view, transform(pose, point), normal / np.linalg.norm(normal)))

    def set_uniforms(self, uniforms: Records) -> None:
        if self.live.plane:
            view, point, normal = self.live.plane
            half = self.options.thickness / 2 * magnification(self.layout.poses[view])
            uniforms["plane_view"], uniforms["plane"] = view + 1, np.append(normal, -normal @ point) / half
            uniforms["plane_kept"], uniforms["plane_factor"] = _KEPT[self.options.cut], self.options.factor

    def draw_key(self) -> object:
        plane = self.live.plane
        return (plane.view, plane.point.tobytes(), plane.normal.tobytes()) if plane else None, self.options

    def draw(self, sketch: Sketch) -> None:
        if self.live.plane is None:
            return
        view, point, normal = self.live.plane
        pose, half = self.layout.poses[view], np.maximum(self.scene.plan.views[view].half, 0.01)
        outline = _section(half, transform(inverse(pose), point), pose[:3, :3].T @ normal)
        if len(outline):
            sketch.line(transform(pose, np.r_[outline, outline[:1]]), faded(sketch.theme.categorical[1], 0.9), 2)

    def close(self) -> None:
        self.live.set_plane(None)

    def _in_hand(self, aim: Aim) -> HighlightPlane:
        """The plane at the tip, square to the ray. A mouse's faces the screen, at a depth that the wheel sets."""
        assert aim.hit
        view = self.scene.plan.cells[aim.hit.cell].view
        if aim.pointer.in_room:
            return HighlightPlane(view, aim.point_in(aim.hit), -aim.direction)
        self._depth = aim.scrolled(self._depth)
        pose, back = self.layout.poses[view], self.live.head.pose[:3, 2]
        reach = float(np.abs(back @ pose[:3, :3]) @ self.scene.plan.views[view].half)
        return HighlightPlane(view, pose[:3, 3] + back * reach * (1 - 2 * self._depth), back)


def _section(half: Vector, point: Vector, normal: Vector) -> Vector:
    """The corners, in order, of the shape that a plane cuts from a box."""
    edges = EDGES * half
    offsets = (edges - point) @ normal
    crossed = offsets[:, 0] * offsets[:, 1] < 0
    shares = offsets[crossed, :1] / (offsets[crossed, :1] - offsets[crossed, 1:])
    places = edges[crossed, 0] + (edges[crossed, 1] - edges[crossed, 0]) * shares
    if not len(places):
        return np.asarray(places)
    across, up, _ = ((places - places.mean(axis=0)) @ aimed(point, normal)[:3, :3]).T
    return np.asarray(places[np.argsort(np.arctan2(up, across))])
