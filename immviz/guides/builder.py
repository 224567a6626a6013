"""Collects walls, strokes and labels into the arrays of a plan."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from immviz.guides.text.atlas import Atlas
from immviz.guides.text.shaping import shape
from immviz.guides.theme import Theme
from immviz.plan import blocks
from immviz.plan.blocks import Phase, Place, Shape
from immviz.plan.model import Guides, Hotspot
from immviz.plan.selection import LegendEntry
from immviz.plan.structs import Records, Struct
from immviz.scales.colors import parse_color

HALF_LINE = 0.5
"""Half the height that a line of text takes, in ems."""
_BASELINE_DROP = 0.35
_PRIORITY = (Place.SCREEN, Place.ABOVE, Place.BESIDE, Place.POINT, Place.AXIS_TITLE, Place.RIM, Place.TICK, Place.CARD)

Fields = dict[str, Any]
"""The values of one GPU block's fields, by name. Those left out are zero."""


def text_width(text: str, em: float) -> float:
    return shape(text).width * em


def truncated(text: str, limit: int = 32) -> str:
    """The text with its middle cut out to fit `limit`, since the end often tells labels apart or holds the unit."""
    tail = limit // 3
    return text if len(text) <= limit else f"{text[: limit - tail - 1].rstrip()}…{text[-tail:].lstrip()}"


@dataclass
class Card:
    """A billboard: text and shapes that are placed and hidden as one label. Its y runs up."""

    texts: list[tuple[str, float, float, float, int, float]] = field(default_factory=list)
    shapes: list[Fields] = field(default_factory=list)
    hotspots: list[tuple[tuple[float, float, float, float], LegendEntry | str | int]] = field(default_factory=list)

    def text(self, text: str, left: float, middle: float, em: float, color: str | int, weight: float = 0) -> float:
        """Adds a line of text in font size `em`, and returns its right edge."""
        self.texts.append((text, left, middle, em, color if isinstance(color, int) else parse_color(color), weight))
        return left + text_width(text, em)

    def shape(self, kind: Shape, centre: Sequence[float], half: Sequence[float], color: int, **more: Any) -> None:
        self.shapes.append({"shape": kind, "centre": centre, "half": half, "color": color, "top_color": color} | more)


class GuideBuilder:
    """Collects guides as Python values, which `finish` packs into GPU blocks and a glyph atlas."""

    def __init__(self, theme: Theme) -> None:
        self.theme = theme
        self.walls: list[Fields] = []
        self.strokes: list[Fields] = []
        self.unknown_characters: set[str] = set()
        self._labels: list[tuple[Fields, list[Fields], list[Hotspot]]] = []
        self._atlas = Atlas()

    def add_text(
        self, text: str, em: float, color: str | int, weight: float = 0, halo: bool = False, **label: Any
    ) -> None:
        card = Card()
        if halo:
            card.text(text, 0, 0, em, self.theme.background, 2.6)
        right = card.text(text, 0, 0, em, color, weight)
        self.add_card(card, (0, -HALF_LINE * em, right, HALF_LINE * em), em=em, **label)

    def add_card(self, card: Card, bounds: tuple[float, float, float, float], **label: Any) -> None:
        """Adds a card with these left, bottom, right and top `bounds`. `label` sets the fields of its Label block."""
        low, high = np.array(bounds[:2]), np.array(bounds[2:])
        sprites = list(card.shapes)
        for text, left, middle_y, em, color, weight in card.texts:
            line = shape(text)
            self.unknown_characters |= line.unknown
            for font, glyph, x, y in line.glyphs:
                if cell := self._atlas.cell(font, glyph):
                    centre = (left + (x + cell.centre[0]) * em, middle_y + (y + cell.centre[1] - _BASELINE_DROP) * em)
                    half = (cell.half[0] * em, cell.half[1] * em)
                    sprites.append(
                        {"centre": centre, "half": half, "texels": cell.texels, "color": color, "weight": weight}
                    )
        sprites = [sprite | {"centre": sprite["centre"] - (low + high) / 2} for sprite in sprites]
        middle = np.tile((low + high) / 2, 2)
        hotspots = [Hotspot(0, tuple((part - middle).tolist()), meaning) for part, meaning in card.hotspots]
        self._labels.append(({"growth": 1, "half": (high - low) / 2} | label, sprites, hotspots))

    @contextmanager
    def in_phase(self, phase: Phase) -> Iterator[None]:
        """Shows the guides that are added inside only in this phase of a transition."""
        walls, strokes, labels = len(self.walls), len(self.strokes), len(self._labels)
        yield
        for part in (*self.walls[walls:], *self.strokes[strokes:], *(label for label, *_ in self._labels[labels:])):
            part["phase"] = phase

    def finish(self) -> Guides:
        ordered = sorted(self._labels, key=lambda pair: _PRIORITY.index(pair[0]["place"]))
        sprites = [sprite | {"label": index} for index, (_, parts, _) in enumerate(ordered) for sprite in parts]
        return Guides(
            walls=_records(blocks.WALL, self.walls),
            strokes=_records(blocks.STROKE, self.strokes),
            labels=_records(blocks.LABEL, [label for label, *_ in ordered]),
            sprites=_records(blocks.SPRITE, sprites),
            atlas=self._atlas.image(),
            hotspots=tuple(replace(spot, label=index) for index, (*_, spots) in enumerate(ordered) for spot in spots),
        )


def _records(struct: Struct, rows: list[Fields]) -> Records:
    records = struct.zeros(len(rows))
    for name in {name for row in rows for name in row}:
        having = [index for index, row in enumerate(rows) if name in row]
        records[name][having] = [rows[index][name] for index in having]
    return records
