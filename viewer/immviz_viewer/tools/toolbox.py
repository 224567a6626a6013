"""The tools that are on, and which of them gets each press."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from immviz.plan.pose import Matrix
from immviz.spec import tool
from immviz_viewer.app.workspace import Workspace
from immviz_viewer.camera import Head
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.axes import AxesTool
from immviz_viewer.tools.brush import BrushTool
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.base import BaseTool
from immviz_viewer.tools.core.targeting import find_target
from immviz_viewer.tools.details import DetailsTool, PinsTool
from immviz_viewer.tools.drill import DrillTool
from immviz_viewer.tools.fan import FanTool
from immviz_viewer.tools.grab import GrabTool
from immviz_viewer.tools.handles import HandlesTool
from immviz_viewer.tools.labels import LabelsTool
from immviz_viewer.tools.legend import LegendTool
from immviz_viewer.tools.lens import LensTool
from immviz_viewer.tools.outlines import OutlinesTool
from immviz_viewer.tools.pads import PadsTool
from immviz_viewer.tools.plane import PlaneTool
from immviz_viewer.tools.probe import ProbeTool
from immviz_viewer.tools.scaptics import ScapticsTool

# In the order in which they are offered a press.
KINDS: dict[str, Callable[[Workspace, tool.ToolSpec], BaseTool]] = {
    "axes": AxesTool,
    "fan": FanTool,
    "pads": PadsTool,
    "brush": BrushTool,
    "probe": ProbeTool,
    "plane": PlaneTool,
    "drill": DrillTool,
    "fisheye": LensTool,
    "edgelens": LensTool,
    "labels": LabelsTool,
    "scaptics": ScapticsTool,
}
_CLICK_METRES = 0.012
_CLICK_RADIANS = {True: 0.025, False: 0.003}
"""How far a hand, and a mouse, may stray in a click."""


@dataclass
class _Press:
    pose: Matrix
    owner: BaseTool | None
    is_select: bool
    is_click: bool


class Toolbox:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.grab = GrabTool(workspace)
        self.grab.on_drop = self._drop
        self.details, self._handles = DetailsTool(workspace), HandlesTool(workspace)
        self._standing = [PinsTool(workspace), LegendTool(workspace), self._handles]
        self._showing = [OutlinesTool(workspace), self.details]
        self._chosen: dict[tuple[str, str | None], BaseTool] = {}
        self._followed: tuple[object, object] = (None, None)
        self._presses: dict[InputPointer, _Press] = {}
        self._aims: dict[InputPointer, Aim] = {}
        self.tools: list[BaseTool] = []
        """In the order in which they are offered a press."""
        self.follow_spec()

    @property
    def is_busy(self) -> bool:
        return any(each.is_busy for each in self.tools)

    def add(self, shown: BaseTool) -> None:
        """A tool that is always on, and that no spec names."""
        self._showing.append(shown)
        self.tools.append(shown)

    def follow_spec(self) -> None:
        options = self._workspace.spec.tools
        if self._followed[0] is options and self._followed[1] is self._workspace.scene:
            return
        self._followed, chosen = (options, self._workspace.scene), {}
        is_felt = any(layer.felt for view in self._workspace.scene.bound.views for layer in view.data_layers)
        options = [
            *options,
            *[tool.ToolSpec(type="scaptics")] * (is_felt and all(each.type != "scaptics" for each in options)),
        ]
        self._handles.options = next(
            (each for each in options if each.type == "handles"), tool.ToolSpec(type="handles")
        )
        for each in sorted(options, key=lambda each: [*KINDS, each.type].index(each.type)):
            if each.type != "handles" and (key := (each.type, each.view)) not in chosen:
                make = tool.TOOLS[each.type].plugin or KINDS[each.type]
                chosen[key] = self._chosen.pop(key) if key in self._chosen else make(self._workspace, each)
                chosen[key].options = each
        for unwanted in self._chosen.values():
            unwanted.close()
        self._chosen, self.tools = chosen, [*self._standing, *self._showing, *chosen.values()]

    def update(self, pointers: Sequence[InputPointer], head: Head, seconds: float) -> None:
        """A pointer that is `taken`, as by the panel, is passed over. One that a tool takes is marked so."""
        workspace = self._workspace
        workspace.head = head
        self.follow_spec()
        for pointer in pointers:
            is_free = pointer.tracked and not pointer.taken
            aim = Aim(workspace, pointer, find_target(pointer, workspace) if is_free else None)
            aim.track(self._aims.get(pointer), seconds)
            self._aims[pointer] = aim
            self._follow(aim, is_free)
        self.grab.update(pointers, seconds, {pointer: self._aims[pointer].target for pointer in pointers})
        free = [aim for pointer, aim in self._aims.items() if pointer.tracked and not pointer.taken]
        for each in self.tools:
            each.update(free, seconds)

    def release_all(self, pointers: Sequence[InputPointer] | None = None) -> None:
        for pointer, press in list(self._presses.items()):
            if press.owner and (pointers is None or pointer in pointers):
                press.owner.release(self._aims[pointer], False)
                press.owner, press.is_click = None, False
        self.grab.release_all(pointers)

    def close(self) -> None:
        self.release_all()
        for each in self.tools:
            each.close()

    def _drop(self, pointer: InputPointer, view: int) -> None:
        # Pads first, as a view that is dropped on one is no longer where it was let go.
        any(each.dropped(self._aims[pointer], view) for each in reversed(self.tools))

    def _follow(self, aim: Aim, is_free: bool) -> None:
        pointer, press = aim.pointer, self._presses.get(aim.pointer)
        if press is None:
            if pointer.select or pointer.squeeze:
                is_free &= pointer not in self.grab.holds
                selects = is_free and pointer.select and (pointer.in_room or not pointer.squeeze)
                takers = (
                    each
                    for each in self.tools
                    if (selects and each.press(aim)) or (is_free and pointer.squeeze and each.grip(aim))
                )
                owner = next(takers, None)
                self._presses[pointer] = _Press(pointer.aim, owner, pointer.select, selects)
                pointer.taken |= owner is not None
            return
        press.is_click &= pointer.tracked and _is_near(press.pose, pointer)
        if press.owner and pointer.tracked:
            press.owner.drag(aim)
        if pointer.select if press.is_select else pointer.squeeze:
            pointer.taken |= press.owner is not None
            return
        del self._presses[pointer]
        if press.owner:
            press.owner.release(aim, press.is_click)
        elif press.is_click:
            any(each.click(aim) for each in reversed(self.tools))


def _is_near(start: Matrix, pointer: InputPointer) -> bool:
    moved, turned = (math.dist(start[:3, column], pointer.aim[:3, column]) for column in (3, 2))
    return moved < _CLICK_METRES and turned < _CLICK_RADIANS[pointer.in_room]
