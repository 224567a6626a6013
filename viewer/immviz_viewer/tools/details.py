"""A card of the values behind the mark that is pointed at or touched, and the cards that are pinned."""

import math
import webbrowser
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from immviz.guides.builder import truncated
from immviz.inspection.details import details_of, link_of
from immviz.inspection.scene import find_cells
from immviz.plan.model import Hotspot
from immviz.plan.pose import Vector
from immviz.plan.structs import Records
from immviz.problems import InputError
from immviz.spec.edits import Edit
from immviz_viewer.camera import Eye
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Aim, PickedMark, legible_height, mark_of
from immviz_viewer.tools.core.base import BaseTool
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.sketch import Sketch, faded
from immviz_viewer.tools.legend import hotspot_at

_DWELL_SECONDS = 0.15
"""How long a pointer must rest before a pick, which costs a pass over the rows."""


@dataclass
class _Rest:
    """Where a pointer has come to rest, and what it found there."""

    point: Vector
    seconds: float = 0.0
    is_done: bool = False
    has_touched: bool = False


class DetailsTool(BaseTool):
    order = 5

    def setup(self) -> None:
        self.found: dict[InputPointer, PickedMark] = {}
        self._rests: dict[InputPointer, _Rest] = {}
        self._asked: tuple[InputPointer, Eye, bool] | None = None
        self._scene = self.scene

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        if self._scene is not self.scene:
            self._scene, self._asked, self._rests = self.scene, None, {}
        if self._asked:
            self._collect(*self._asked)
        is_named = any(each.writes_at_pointer for each in self.document.spec.tools)
        aims = () if is_named else aims  # their text would lie under the card
        resting = {aim.pointer: aim for aim in aims if aim.target and not (aim.pointer.select or aim.pointer.squeeze)}
        self._rests = {pointer: rest for pointer, rest in self._rests.items() if pointer in resting}
        self.found = {pointer: found for pointer, found in self.found.items() if pointer in self._rests}
        for pointer, aim in resting.items():
            point = aim.at(max(aim.target.distance if aim.target else 0, 0.05) * aim.unit)
            rest = self._rests.get(pointer)
            moved = math.dist(point, rest.point) / legible_height(self.live.head, point) if rest else math.inf
            if rest is None or moved > (0.5 if pointer.in_room else 0.1):
                rest = self._rests[pointer] = _Rest(point)
                if moved > 1.5:
                    self.found.pop(pointer, None)
            else:
                rest.seconds += seconds
            if rest.seconds >= _DWELL_SECONDS and not rest.is_done and self._asked is None:
                by_touch = aim.hit is not None and aim.hit.is_touched and not rest.has_touched
                self._asked = (pointer, aim.pick_eye(by_touch), by_touch)
                self.context.gpu.ask_for_pick(self._asked[1], is_exact=False)
        self.is_busy = not all(rest.is_done for rest in self._rests.values())

    def _collect(self, pointer: InputPointer, eye: Eye, by_touch: bool) -> None:
        self._asked, found = None, mark_of(self._scene, self.context.gpu.pick(), eye)
        if rest := self._rests.get(pointer):
            rest.has_touched, rest.is_done = by_touch, bool(found) or not by_touch
            if found:
                if by_touch and (pointer not in self.found or self.found[pointer].row != found.row):
                    pointer.vibrate(0.15, 0.01)
                self.found[pointer] = found
            elif rest.is_done:
                self.found.pop(pointer, None)

    def set_uniforms(self, uniforms: Records) -> None:
        """Lights up the edges of a hovered node."""
        for found in self.found.values() if self._scene is self.scene else ():
            uniforms["hovered_view"], uniforms["hovered_row"] = self._scene.plan.cells[found.cell].view + 1, found.row

    def draw_key(self) -> object:
        return [(found.cell, found.layer, found.row) for found in self.found.values()], self.document.spec.pins

    def draw(self, sketch: Sketch) -> None:
        cells = self.scene.info.cells
        for found in self.found.values() if self._scene is self.scene else ():
            if _pin_number(self.context, found) is None:
                layer = cells[found.cell].layers[found.layer]
                hint = [("", "Click to pin this and get its link")] if link_of(layer, found.row) else []
                sketch.card(found.point, "", [*details_of(layer, found.row), *hint])


class PinsTool(BaseTool):
    """Draws the cards of pinned marks. A click pins a mark, or unpins it."""

    hotspots: Sequence[Hotspot] = ()
    _pressed: object = None

    def press(self, aim: Aim) -> bool:
        if not self.hotspots:
            return False
        hit = hotspot_at(aim, self.hotspots, self.context.gpu.placements(self))
        self._pressed = hit.meaning if hit else None
        return hit is not None

    def release(self, aim: Aim, is_click: bool) -> None:
        if is_click and isinstance(self._pressed, str) and self.document.owner:
            self.context.say(f"Anyone in a room can set a link, so it is not opened: {self._pressed}")
        elif is_click and isinstance(self._pressed, str):
            is_open = webbrowser.open(self._pressed)
            self.context.say(f"Opening {truncated(self._pressed, 80)}" if is_open else "No browser was found.")
        elif is_click and isinstance(self._pressed, int):
            self.document.apply([Edit(("pins", self._pressed), op="remove")])

    def click(self, aim: Aim) -> bool:
        if aim.target is None or (found := aim.mark_now()) is None:
            return False
        self.document.cancel()  # the press also took hold of the view
        pin = {"view": self.scene.plan.cells[found.cell].box.name, "row": found.row}
        if (number := _pin_number(self.context, found)) is not None:
            return self.document.apply([Edit(("pins", number), op="remove")])
        pin |= {"layer": found.layer} if found.layer else {}
        return self.document.apply([Edit(("pins", len(self.document.spec.pins)), pin, "insert")])

    def draw_key(self) -> object:
        return self.document.spec.pins

    def draw(self, sketch: Sketch) -> None:
        scene = self.scene
        for number, pin in enumerate(self.document.spec.pins):
            try:
                cell = find_cells(scene.info.views, pin.view)[1][0]
            except InputError:  # compiling warns of a pin that is not shown
                continue
            if pin.layer >= len(cell.layers) or pin.row >= (layer := cell.layers[pin.layer]).table.rows:
                continue
            index, at = scene.info.cells.index(cell), (cell.shape(layer.position_at(pin.row)) - 0.5) * cell.size
            if np.isfinite(at).all():
                link = link_of(layer, pin.row)
                lines = [*details_of(layer, pin.row), *([("Open", truncated(link, 48))] if link else [])]
                radii = np.where(scene.plan.cells[index].box.half > 0, 0.016, 0)
                sketch.ball(at, radii, faded(sketch.theme.title, 1), index)
                sketch.card(at, "", lines, index, meanings=(link or number, number))
        self.hotspots = sketch.finish().hotspots


def _pin_number(context: ToolContext, found: PickedMark) -> int | None:
    name, first = (context.scene.plan.cells[cell].box.name for cell in (found.cell, 0))
    pins = [(pin.view or first, pin.layer, pin.row) for pin in context.document.spec.pins]
    return pins.index(key) if (key := (name, found.layer, found.row)) in pins else None
