"""Vibration that follows the density of the marks at the hand (Prouzeau et al., CHI 2019)."""

import math
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from immviz.analysis.density import Density, estimate
from immviz.faults import attempt
from immviz.guides.builder import Card
from immviz.inspection.scene import CellInfo, LayerInfo
from immviz.plan.blocks import Place, Shape
from immviz.plan.model import Volume
from immviz.plan.pose import Vector, inverse, transform
from immviz.problems import MachineError
from immviz.scales import colors
from immviz.spec.tool import ScapticsSettings
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.selection import row_states
from immviz_viewer.tools.core.sketch import Sketch, faded
from immviz_viewer.tools.core.tone import Tone

LEVELS = np.array([0, 200, 400, 700, 1100, 1600]) / 4000
"""The steps that people could tell apart on a Vive, whose strongest is 4000."""
_INFERNO = ("#2a115c", "#57157e", "#8a226a", "#bc3754", "#e45a31", "#f98e09", "#f9cb35", "#fcffa4")
_PALETTE = np.array([colors.parse_color(color) for color in _INFERNO], np.uint32)
"""The colours of the density, after matplotlib's inferno."""
_EMPTY = 0.02
"""The share of the peak density below which space is empty."""
_TICK = 0.2
"""The amplitude below which other tools' pulses are muted, since they would be taken for data."""
_WORKER = ThreadPoolExecutor(1, "immviz-density")
"""One for the process: glibc gives a new thread another arena, and each arena keeps the memory of its last grids."""


@dataclass(frozen=True, eq=False)
class CellDensity:
    density: Density
    layer: LayerInfo

    @cached_property
    def shares(self) -> NDArray[np.uint8]:
        return np.asarray(np.rint(self.density.values * (255 / (self.density.peak or 1))), np.uint8)


class Densities:
    """The density of each cell's visible marks, worked out again on a worker thread whenever they change."""

    def __init__(self, context: ToolContext) -> None:
        self._context = context
        self._fields: dict[str, tuple[object, CellDensity | None]] = {}
        self._pending: tuple[str, object, Future[CellDensity | Exception]] | None = None

    @property
    def is_working(self) -> bool:
        return self._pending is not None

    def of(self, cell: int, voxels: int, bandwidth: float | None, can_wait: bool = False) -> CellDensity | None:
        """A cell's density. While a new one is being worked out, this is the last."""
        context = self._context
        bound, timeline = context.scene.info.cells[cell], context.scene.info.timeline
        layer = next((each for each in bound.layers if each.plan.haptics), bound.layers[0])
        moment = timeline.shares[timeline.step_at(context.live.clock)] if timeline and layer.timing else None
        filters = context.live.selection.filter_programs if context.live.selection else ()
        key = (layer, filters, moment, context.document.spec.playback.trail, voxels, bandwidth)
        self.collect(can_wait)
        if self._pending is None and self._fields.get(bound.name, (None,))[0] != key:
            passing = row_states(context, layer.table)[0] if filters else None
            moments = None if moment is None else (moment - context.document.spec.playback.trail, moment)
            work = _WORKER.submit(attempt, _field, bound, layer, passing, moments, voxels, bandwidth)
            self._pending = (bound.name, key, work)
            self.collect(can_wait)
        return self._fields[bound.name][1] if bound.name in self._fields else None

    def collect(self, can_wait: bool) -> None:
        if self._pending and (can_wait or self._pending[2].done()):
            (name, key, work), self._pending = self._pending, None
            names = {cell.box.name for cell in self._context.scene.plan.cells}
            self._fields = {known: kept for known, kept in self._fields.items() if known in names}
            if isinstance(field := work.result(), Exception):
                self._context.say(f"The scaptics tool met an internal error: {field!r}")
            self._fields[name] = (key, None if isinstance(field, Exception) else field)

    def close(self) -> None:
        if self._pending:
            self._pending[2].cancel()
            self._pending = None


def _field(
    cell: CellInfo,
    layer: LayerInfo,
    passing: NDArray[np.bool_] | None,
    moments: tuple[float, float] | None,
    voxels: int,
    bandwidth: float | None,
) -> CellDensity:
    frame = layer.positions()
    shown = np.atleast_1d((np.abs(frame - 0.5) <= 0.5 + 1e-5).all(axis=1)) & (True if passing is None else passing)
    if layer.timing and moments:
        start, until = layer.timing.columns[:2]
        shown &= (start <= np.float32(moments[1])) & ((until > np.float32(moments[0])) | layer.timing.grows)
    columns = {
        name: (layer.table.column(haptic.field).numbers.to_numpy()[shown] - haptic.domain[0])
        / (haptic.domain[1] - haptic.domain[0] or 1)
        for name, haptic in layer.plan.haptics.items()
        if haptic.field
    }
    return CellDensity(estimate(cell.shape(frame[shown]).T, cell.size, voxels, bandwidth, columns), layer)


def strength(field: CellDensity, point: Vector, channel: str) -> float | None:
    """A channel's value at a point, from 0 to 1, or None in empty space."""
    density = field.density
    share = density.at(point) / (density.peak or 1)
    if channel not in density.means:
        return min(share, 1.0) if share >= _EMPTY else None
    # A column can be sensed near any one mark, however dense it is elsewhere.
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
        """The level to draw for a pointer that can't vibrate."""
        self._densities = Densities(self.context)
        self._cell = ""
        self._shown: tuple[int, CellDensity] | None = None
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
        cell = min(usable, key=lambda i: (cells[i].box.name != self._cell, not cells[i].box.half.all()), default=None)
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

    def _field(self, cell: int, can_wait: bool = False) -> CellDensity | None:
        return self._densities.of(cell, self.options.voxels, self.options.bandwidth, can_wait)

    def _place_of(self, aim: Aim) -> tuple[int, Vector] | None:
        """The cell, and metres about its middle: a hand's grip, or for a mouse a point that the wheel moves."""
        pointer = aim.pointer
        if pointer.in_room:
            point = self.layout.in_scene(pointer, pointer.grip)[:3, 3]
            cell = aim.cell_at(point) if aim.target and not aim.target.distance else None
        elif (hit := aim.hit) is None:
            return None
        elif self.live.plane and self.live.plane.view == self.scene.plan.cells[hit.cell].view:
            point, cell = aim.on_plane(self.live.plane.point, self.live.plane.normal), hit.cell
        else:
            return (hit.cell, self.point_under(aim, hit)) if self.works_on(hit.cell) else None
        return (cell, aim.in_cell(cell, point)) if cell is not None and self.works_on(cell) else None

    def _slice(self) -> Vector:
        """The slice's plane equation: the highlight plane, or else square to the hand, or else through the middle."""
        assert self._shown
        cell = self._shown[0]
        to_cell = inverse(self.layout.cell_pose(cell))
        if self.live.plane and self.live.plane.view == self.scene.plan.cells[cell].view:
            point, normal = transform(to_cell, self.live.plane.point), to_cell[:3, :3] @ self.live.plane.normal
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
