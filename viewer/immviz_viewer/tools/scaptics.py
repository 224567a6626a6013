"""Vibration that follows the density of the marks at the hand (Prouzeau et al., CHI 2019)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from immviz.guides.builder import Card
from immviz.plan.blocks import Place, Shape
from immviz.plan.model import Volume
from immviz.plan.pose import Vector, inverse, transform
from immviz.problems import MachineError
from immviz.scales import colors
from immviz.spec.tool import ScapticsSettings
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.densities import Densities, Field
from immviz_viewer.tools.core.sketch import Sketch, faded
from immviz_viewer.tools.core.tone import Tone

LEVELS = np.array([0, 200, 400, 700, 1100, 1600]) / 4000
"""The steps that people could tell apart on a Vive, whose strongest is 4000."""
_PALETTE = np.array(
    [
        colors.parse_color(color)
        for color in ("#2a115c", "#57157e", "#8a226a", "#bc3754", "#e45a31", "#f98e09", "#f9cb35", "#fcffa4")
    ],
    np.uint32,
)
"""After matplotlib's inferno."""
_EMPTY = 0.02
"""The share of the peak density below which space is empty."""
_TICK = 0.2
"""Weaker pulses from other tools would be taken for data."""


def strength(field: Field, point: Vector, channel: str) -> float | None:
    """From 0 to 1, or None in empty space."""
    density = field.density
    share = density.at(point) / (density.peak or 1)
    if channel not in density.means:
        return min(share, 1.0) if share >= _EMPTY else None
    # A column can be felt near any one mark, however dense it is elsewhere.
    is_near = share * density.peak > min(_EMPTY * density.peak, 0.2 * (math.sqrt(math.tau) * density.bandwidth) ** -3)
    return min(max(density.at(point, channel), 0.0), 1.0) if is_near else None


def level_of(share: float | None, is_continuous: bool) -> float:
    if share is None:
        return 0.0
    return 1 + 4 * share if is_continuous else max(math.ceil(5 * share), 1)


@dataclass(frozen=True)
class _HapticSample:
    cell: int
    point: tuple[float, ...]
    level: float


class ScapticsTool(SpecTool[ScapticsSettings]):
    order = 90

    def setup(self) -> None:
        self.tone: Tone | None = None
        self.meter: _HapticSample | None = None
        """What a mouse would feel."""
        self._densities = Densities(self.context)
        self._depth, self._cell = 0.5, ""
        self._shown: tuple[int, Field] | None = None
        self._hand: tuple[Vector, Vector] | None = None

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        self.meter, pitch = None, None
        for aim in aims:
            pointer = aim.pointer
            if pointer.vibration and pointer.vibration[0] < _TICK:
                pointer.vibration = None
            if not (found := self._place_of(aim)) or not (field := self._field(found[0])):
                continue
            cell, point = found
            level = level_of(strength(field, point, "haptic"), self.options.continuous)
            self._cell, self._hand = self.scene.plan.cells[cell].box.name, (point, aim.direction)
            if not pointer.in_room or pointer.device in ("hand", "simulated"):
                self.meter = _HapticSample(cell, tuple(point.round(4).tolist()), level)
            if level and self.options.gain:
                amplitude = float(np.interp(level, np.arange(len(LEVELS)), LEVELS)) * self.options.gain
                pointer.vibrate(min(amplitude, 1.0), min(max(0.03, 2 * seconds), 0.25))  # until the next frame's
            sound = field.layer.plan.haptics.get("sound")
            if sound and (share := strength(field, point, "sound")) is not None:
                low, high = sound.pitches
                pitch = low * (high / low) ** share
        self._sound(pitch)
        self.is_busy = self._densities.is_working or pitch is not None

    def before_frame(self, can_wait: bool) -> None:
        """Keeps the density ready before any hand comes."""
        cells = self.scene.plan.cells
        usable = [index for index in range(len(cells)) if self.works_on(index)]
        cell = min(
            usable,
            key=lambda index: (cells[index].box.name != self._cell, not cells[index].box.half.all()),
            default=None,
        )
        field = None if cell is None else self._field(cell, can_wait)
        self._shown = (cell, field) if cell is not None and field and self.options.show != "nothing" else None
        self.is_busy |= self._densities.is_working

    def draw_key(self) -> object:
        plane = self._slice() if self._shown and self.options.show == "slice" else None
        return self.meter, self._shown, None if plane is None else plane.tobytes()

    def draw(self, sketch: Sketch) -> None:
        if self._shown:
            cell, field = self._shown
            plane = self._slice() if self.options.show == "slice" else None
            sketch.volume = Volume(field.shares, cell, field.density.size, _PALETTE, plane)
        if self.meter and self.meter.cell < len(self.scene.plan.cells):
            _draw_meter(sketch, self.meter)

    def close(self) -> None:
        self._densities.close()
        if self.tone:
            self.tone.close()

    def _field(self, cell: int, can_wait: bool = False) -> Field | None:
        return self._densities.of(cell, self.options.voxels, self.options.bandwidth, can_wait)

    def _place_of(self, aim: Aim) -> tuple[int, Vector] | None:
        """The cell, and metres about its middle: a hand's grip, or for a mouse a point that the wheel moves."""
        pointer = aim.pointer
        if pointer.in_room:
            point = self.layout.in_scene(pointer, pointer.grip)[:3, 3]
            cell = aim.cell_at(point) if aim.target and not aim.target.distance else None
        elif (spot := aim.spot) is None:
            return None
        elif self.live.plane and self.live.plane[0] == self.scene.plan.cells[spot.cell].view:
            point, cell = aim.on_plane(*self.live.plane[1:]), spot.cell
        else:
            if self.works_on(spot.cell) and self.scene.plan.cells[spot.cell].box.half[2]:
                self._depth = aim.scrolled(self._depth)
            point, cell = aim.point_in(spot, self._depth), spot.cell
        if cell is None or not self.works_on(cell):
            return None
        return cell, transform(inverse(self.layout.cell_pose(cell)), point)

    def _slice(self) -> Vector:
        """On the highlight plane, or else square to the hand, or else through the middle."""
        assert self._shown
        cell = self._shown[0]
        to_cell = inverse(self.layout.cell_pose(cell))
        if self.live.plane and self.live.plane[0] == self.scene.plan.cells[cell].view:
            point, normal = transform(to_cell, self.live.plane[1]), to_cell[:3, :3] @ self.live.plane[2]
        elif self._hand and self.scene.plan.cells[cell].box.half[2]:
            point, normal = self._hand[0], to_cell[:3, :3] @ self._hand[1]
        else:
            point, normal = np.zeros(3), np.array([0, 0, 1.0])
        return np.append(normal, -normal @ point)

    def _sound(self, pitch: float | None) -> None:
        if pitch and self.tone is None:
            self.tone = Tone()
            try:
                self.tone.open()
            except MachineError as error:
                self.context.say(str(error))
        if self.tone:
            self.tone.play(pitch)


def _draw_meter(sketch: Sketch, reading: _HapticSample) -> None:
    card, theme = Card(), sketch.theme
    card.shape(Shape.RECT, (3, 1.5), (3, 1.5), faded(theme.panel, 0.95))
    for step in range(1, len(LEVELS)):
        color, height = theme.categorical[1] if reading.level > step - 0.5 else theme.filtered, 0.22 * step
        card.shape(Shape.RECT, (step, 0.4 + height), (0.36, height), faded(color, 1))
    label = {"place": Place.CARD, "widest": (1, -1), "gap": 0.6, "growth": 1.1, "em": 1}
    sketch.guides.add_card(card, (0, 0, 6, 3), anchor=reading.point, box=reading.cell, **label)
    sketch.ball(reading.point, np.full(3, 0.015), faded(theme.title, 0.9), reading.cell)
