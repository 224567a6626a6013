"""What a tool draws with: lines and cards, in the scene or on a cell."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import Any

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
_RING = np.stack([np.cos(_TURNS), np.sin(_TURNS)], axis=1)
EDGES = np.array([(a, b) for a, b in combinations(corners((1, 1, 1)), 2) if (a != b).sum() == 1])


@lru_cache(256)
def faded(color: str, opacity: float) -> int:
    return parse_color(color) & 0xFFFFFF | round(255 * opacity) << 24


class Sketch:
    """A tool's drawing. Points are in the scene, or with `cell` in metres about its middle. Widths are in pixels."""

    def __init__(self, plan: RenderPlan) -> None:
        self.theme = THEMES[plan.theme]
        self.guides = GuideBuilder(self.theme)
        self.world = plan.world_box
        self.volume: Volume | None = None
        self._strokes: list[Records] = []

    def segments(self, starts: ArrayLike, ends: ArrayLike, color: int, width: float, box: int | None = None) -> Records:
        strokes = blocks.STROKE.zeros(len(np.atleast_2d(np.asarray(ends))))
        strokes["start"], strokes["end"], strokes["color"], strokes["width"] = starts, ends, color, width
        strokes["box"] = self.world if box is None else box
        self._strokes.append(strokes)
        return strokes

    def line(self, points: ArrayLike, color: int, width: float = 1.5, cell: int | None = None) -> None:
        path = np.asarray(points)
        self.segments(path[:-1], path[1:], color, width, cell)

    def on_axis(self, cell: int, axis: int, start: float, end: float, color: int, width: float) -> None:
        """Draws a line along whichever edge carries the axis."""
        strokes = self.segments(np.eye(3)[axis] * start, np.eye(3)[axis] * end, color, width, cell)
        strokes["kind"], strokes["axis"] = StrokeKind.AXIS, axis

    def ring(self, centre: ArrayLike, radii: ArrayLike, color: int, width: float, cell: int | None = None) -> None:
        """Draws an ellipse with these two vectors as its radii."""
        self.line(centre + _RING @ np.asarray(radii), color, width, cell)

    def ball(self, centre: ArrayLike, radii: ArrayLike, color: int, cell: int | None = None) -> None:
        axes = np.eye(3) * np.asarray(radii)
        for first, second in ((0, 1), (1, 2), (0, 2)):
            if axes[first].any() and axes[second].any():
                self.ring(centre, axes[[first, second]], color, 1.5, cell)

    def box(self, low: Vector, high: Vector, color: int, cell: int | None = None) -> None:
        edges = (low + high) / 2 + EDGES * (high - low) / 2
        self.segments(edges[:, 0], edges[:, 1], color, 1.5, cell)

    def text(self, at: ArrayLike, text: str, em: float, color: str | None = None) -> None:
        label = {"place": Place.POINT, "box": self.world, "anchor": at}
        self.guides.add_text(text, em, color or self.theme.title, 0.1, True, **label)

    def card(self, at: ArrayLike, heading: str, rows: Sequence[Row] = (), cell: int | None = None, **more: Any) -> None:
        """Draws a card that is legible from anywhere, above and to the right of a point. `more` is for `add_panel`."""
        label = {"place": Place.CARD, "anchor": at, "widest": (1, 1), "gap": 0.5, "growth": 1.1}
        add_panel(self.guides, heading, rows, 1.0, label | {"box": self.world if cell is None else cell}, **more)

    def finish(self) -> Guides:
        strokes = blocks.STROKE.zeros(sum(map(len, self._strokes)))
        if self._strokes:
            strokes[:] = np.concatenate(self._strokes)
        return replace(self.guides.finish(), strokes=strokes)
