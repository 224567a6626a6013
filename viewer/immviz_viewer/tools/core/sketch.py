"""What a tool draws with: lines and cards, in the scene or on a cell."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from immviz.guides.builder import GuideBuilder
from immviz.guides.panels import Row, add_panel
from immviz.guides.theme import THEMES
from immviz.plan import blocks
from immviz.plan.blocks import Place, StrokeKind
from immviz.plan.model import Guides, RenderPlan, Volume
from immviz.plan.pose import Vector, corners
from immviz.plan.structs import Records
from immviz.scales.colors import parse_color

_TURNS = np.linspace(0, math.tau, 41)
_RING = np.stack([np.cos(_TURNS), np.sin(_TURNS), 0 * _TURNS], axis=1)
EDGES = np.array([(a, b) for a, b in combinations(corners((1, 1, 1)), 2) if (a != b).sum() == 1])


def faded(color: str, opacity: float) -> int:
    return parse_color(color) & 0xFFFFFF | round(255 * opacity) << 24


class Sketch:
    """Points are in the scene, or with `cell` in metres about that cell's middle. Widths are in pixels."""

    def __init__(self, plan: RenderPlan) -> None:
        self.theme = THEMES[plan.theme]
        self.guides = GuideBuilder(self.theme)
        self.world = plan.world_box
        self.volume: Volume | None = None
        self._strokes: list[Records] = []

    def segments(
        self, starts: ArrayLike, ends: ArrayLike, color: int, width: float, cell: int | None = None
    ) -> Records:
        strokes = blocks.STROKE.zeros(len(np.atleast_2d(np.asarray(ends))))
        strokes["start"], strokes["end"], strokes["color"], strokes["width"] = starts, ends, color, width
        strokes["box"] = self.world if cell is None else cell
        self._strokes.append(strokes)
        return strokes

    def line(self, points: ArrayLike, color: int, width: float = 1.5, cell: int | None = None) -> None:
        path = np.asarray(points)
        self.segments(path[:-1], path[1:], color, width, cell)

    def on_axis(self, cell: int, axis: int, start: float, end: float, color: int, width: float) -> None:
        """Along whichever edge carries the axis."""
        strokes = self.segments(np.eye(3)[axis] * start, np.eye(3)[axis] * end, color, width, cell)
        strokes["kind"], strokes["axis"] = StrokeKind.AXIS, axis

    def ring(
        self, centre: ArrayLike, across: Vector, along: Vector, color: int, width: float = 1.5, cell: int | None = None
    ) -> None:
        self.line(centre + _RING[:, :2] @ np.array([across, along]), color, width, cell)

    def ball(self, centre: ArrayLike, radii: ArrayLike, color: int, cell: int | None = None) -> None:
        axes = np.eye(3) * np.asarray(radii)
        for first, second in ((0, 1), (1, 2), (0, 2)):
            if axes[first].any() and axes[second].any():
                self.ring(centre, axes[first], axes[second], color, 1.5, cell)

    def box(self, low: Vector, high: Vector, color: int, cell: int | None = None) -> None:
        edges = (low + high) / 2 + EDGES * (high - low) / 2
        self.segments(edges[:, 0], edges[:, 1], color, 1.5, cell)

    def sheet(self, centre: ArrayLike, across: ArrayLike, along: ArrayLike, color: int) -> None:
        self.guides.walls.append(
            {"box": self.world, "centre": centre, "across": across, "along": along, "color": color}
        )

    def text(self, at: ArrayLike, text: str, em: float, color: str | None = None) -> None:
        self.guides.add_text(
            text, em, color or self.theme.title, 0.1, True, place=Place.POINT, box=self.world, anchor=at
        )

    def card(
        self,
        at: ArrayLike,
        heading: str,
        rows: Sequence[Row] = (),
        cell: int | None = None,
        meanings: Sequence[str | int] = (),
    ) -> None:
        """Above and to the right of a point, at a size that can be read from anywhere. `meanings` are those of a
        click on its last row, and elsewhere."""
        label = {"place": Place.CARD, "anchor": at, "widest": (1, 1), "gap": 0.5, "growth": 1.1}
        add_panel(
            self.guides, heading, rows, 1.0, label | {"box": self.world if cell is None else cell}, meanings=meanings
        )

    def finish(self) -> Guides:
        strokes = blocks.STROKE.zeros(sum(map(len, self._strokes)))
        if self._strokes:
            strokes[:] = np.concatenate(self._strokes)
        return replace(self.guides.finish(), strokes=strokes)
