"""The adapter for a tool from another package, which sees only the public Pointer and Drawing."""

import copy
import traceback
from collections.abc import Sequence
from typing import Any

import numpy as np

from immviz.faults import DeviceLostError, attempt
from immviz.plan.pose import Vector
from immviz.pointing import Drawing, DrawnLabel, DrawnLine, Point, Pointer
from immviz.problems import InputError, cause_of, quoted, refuse, suggest
from immviz.scales.colors import parse_color
from immviz.spec.tool import PLUGINS, PluginSettings
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.sketch import Sketch


def _point(vector: Vector) -> Point:
    x, y, z = vector.tolist()
    return x, y, z


class PluginTool(SpecTool[PluginSettings]):
    def __init__(self, context: ToolContext, options: PluginSettings, host: object) -> None:
        """`host` is passed on to whatever makes the package's tool."""
        super().__init__(context, options)
        self._host = host
        self._tool: Any = None
        self._given: PluginSettings | None = None
        self._has_failed = False
        self._items: list[DrawnLine | DrawnLabel] = []

    def press(self, aim: Aim) -> bool:
        pointer = self._pointer(aim)
        return (self.options.view is None or pointer.view is not None) and bool(self._call("press", pointer))

    def drag(self, aim: Aim) -> None:
        self._call("drag", self._pointer(aim))

    def release(self, aim: Aim, is_click: bool) -> None:
        self._call("release", self._pointer(aim))
        super().release(aim, is_click)

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        self._call("hover", [self._pointer(aim) for aim in aims])

    def draw_key(self) -> object:
        self._call("draw", drawing := Drawing())
        self._items = [] if self._has_failed else drawing._items
        return self._items

    def draw(self, sketch: Sketch) -> None:
        for item in self._items:
            try:
                if isinstance(item, DrawnLabel):
                    points, cell = self._placed([item.at], item.view)
                    sketch.card(points[0], "", [("", line) for line in item.text.splitlines()], cell)
                elif len(item.points) > 1:
                    points, cell = self._placed(item.points, item.view)
                    sketch.line(points, parse_color(item.color or sketch.theme.title), item.width, cell)
            except InputError as error:
                self.context.say(f"The {self.options.type} tool can't draw: {error}")

    def _call(self, method: str, *arguments: object) -> object:
        """Calls the package's tool. After a fault it is off until its options change, and the scene goes on."""
        if isinstance(result := attempt(self._call_unguarded, method, *arguments), DeviceLostError):
            raise result
        if isinstance(result, Exception):
            self._has_failed = True
            traceback.print_exception(result)
            self.context.say(f"The {self.options.type} tool is off: {type(result).__name__}: {cause_of(result)}.")
            return None
        return result

    def _call_unguarded(self, method: str, *arguments: object) -> object:
        if self._given != self.options:
            self._given, self._has_failed, options = self.options, False, copy.deepcopy(self.options.options)
            if self._tool is None:  # made at the first call, by when the host is whole
                self._tool = PLUGINS[self.options.type](self._host, options)
            else:
                self._tool.options = options
        return None if self._has_failed else getattr(self._tool, method)(*arguments)

    def _pointer(self, aim: Aim) -> Pointer:
        view = position = None
        if (hit := aim.hit) and self.works_on(hit.cell):
            cell = self.scene.info.cells[hit.cell]
            metres = aim.in_cell(hit.cell, aim.point_in(hit))
            half = self.scene.plan.cells[hit.cell].box.half
            view, position = cell.name, _point(cell.shape.inverse(metres.clip(-half, half) / cell.size + 0.5))
        return Pointer(
            name=aim.pointer.name,
            origin=_point(aim.origin),
            direction=_point(aim.direction),
            tip=_point(aim.tip),
            select=aim.pointer.select,
            squeeze=aim.pointer.squeeze,
            view=view,
            position=position,
            _vibrate=aim.pointer.vibrate,
        )

    def _placed(self, points: Sequence[Point], view: str | None) -> tuple[Vector, int | None]:
        if view is None:
            return np.array(points), None
        cells = self.scene.info.cells
        names = [cell.name for cell in cells]
        if view not in names:
            raise refuse(f"no view {quoted(view)}. {suggest(view, names)}")
        cell = cells[index := names.index(view)]
        has_side = self.scene.plan.cells[index].box.half > 0
        return (cell.shape(np.array(points)) - 0.5) * np.where(has_side, cell.size, 0), index
