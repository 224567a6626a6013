"""The tools that are on, and which of them gets each press."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from immviz.plan.pose import Matrix
from immviz.spec.tool import TOOLS, PluginSettings, ToolSpec
from immviz_viewer.camera import Head
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Aim, find_target
from immviz_viewer.tools.core.base import BaseTool, SpecTool
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.plugin import PluginTool
from immviz_viewer.tools.details import DetailsTool, PinsTool
from immviz_viewer.tools.grab import GrabTool
from immviz_viewer.tools.legend import LegendTool
from immviz_viewer.tools.outlines import OutlinesTool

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
    def __init__(self, context: ToolContext, plugin_host: object) -> None:
        self._context, self._plugin_host = context, plugin_host
        self.grab, self.details = GrabTool(context, self._drop), DetailsTool(context)
        self._fixed = [PinsTool(context), LegendTool(context), OutlinesTool(context), self.details]
        self._listed: dict[tuple[str, str | None], SpecTool[Any]] = {}
        self._followed: tuple[object, object] = (None, None)
        self._presses: dict[InputPointer, _Press] = {}
        self._aims: dict[InputPointer, Aim] = {}
        self.tools: list[BaseTool] = []
        """The tools that are on, in the order in which they are offered a press."""
        self.follow_spec()

    @property
    def is_busy(self) -> bool:
        return any(each.is_busy for each in self.tools)

    def add(self, tool: BaseTool) -> None:
        """Adds a tool that is always on, and that no spec names."""
        self._fixed.append(tool)
        self.tools.append(tool)

    def follow_spec(self) -> None:
        """Switches tools on and off, and hands them their settings."""
        listed, scene = self._context.document.spec.tools, self._context.scene
        if self._followed[0] is listed and self._followed[1] is scene:
            return
        self._followed = (listed, scene)
        channels = {name for layer in scene.info.layers for name in layer.plan.haptics}
        models = TOOLS.copy()  # the compile thread may be loading a plug-in
        implied = (name for name, model in models.items() if model.is_always_on or channels & {*model.implied_by})
        unlisted = [ToolSpec.model_validate(name) for name in implied if all(each.type != name for each in listed)]
        old, self._listed = self._listed, {}
        for options in (*listed, *unlisted):
            if (key := (options.type, None if options.is_always_on else options.view)) not in self._listed:
                self._listed[key] = old.pop(key) if key in old else self._make(options)
                self._listed[key].options = options
        for unwanted in old.values():
            unwanted.close()
            self._context.layout.remove_prop(unwanted)
        self.tools = sorted([*self._fixed, *self._listed.values()], key=lambda tool: tool.order)

    def _make(self, options: ToolSpec) -> SpecTool[Any]:
        if isinstance(options, PluginSettings):
            return PluginTool(self._context, options, self._plugin_host)
        module = import_module(f"immviz_viewer.tools.{options.type}")
        tool: SpecTool[Any] = getattr(module, f"{options.type.capitalize()}Tool")(self._context, options)
        return tool

    def update(self, pointers: Sequence[InputPointer], head: Head, seconds: float) -> None:
        """Gives the pointers to the tools. One that is `taken`, as by the panel, is passed over."""
        context = self._context
        context.live.set_head(head)
        self.follow_spec()
        for pointer in pointers:
            is_free = pointer.tracked and not pointer.taken
            aim = Aim(context, pointer, find_target(pointer, context.layout) if is_free else None)
            aim.track(self._aims.get(pointer), seconds)
            self._aims[pointer] = aim
            self._route(aim, is_free)
        self.grab.update({pointer: self._aims[pointer].target for pointer in pointers}, seconds)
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

    def _route(self, aim: Aim, is_free: bool) -> None:
        pointer, press = aim.pointer, self._presses.get(aim.pointer)
        if press is None:
            if pointer.select or pointer.squeeze:
                is_free &= pointer not in self.grab.holds
                selects = is_free and pointer.select and (pointer.in_room or not pointer.squeeze)
                grips = is_free and pointer.squeeze
                owner = next((t for t in self.tools if (selects and t.press(aim)) or (grips and t.grip(aim))), None)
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
