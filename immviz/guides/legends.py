"""The legends of a view, stacked on one card that stays to its right."""

from collections.abc import Sequence

import numpy as np

from immviz.channels import CHANNELS, GLYPHS
from immviz.guides.builder import Card, GuideBuilder, truncated
from immviz.guides.entries import Entries, entries_of
from immviz.guides.theme import Theme
from immviz.plan.blocks import Place, Shape, Sizing
from immviz.plan.selection import LegendEntry
from immviz.scales import colors
from immviz.scales.kinds import Continuous
from immviz.scales.mapping import Mapping

_MAX_ROWS = 14
_ROW_HEIGHT = 1.45
_SWATCH = 0.8
_GRADIENT_LENGTH = 8.0
_GRADIENT_STEPS = 32
_PIXELS_PER_EM = 13
_SHAPES = {"dot": Shape.DISC, "quad": Shape.RECT, "sphere": Shape.BALL}


def add_legends(
    guides: GuideBuilder, box: int, mappings: Sequence[Mapping], glyph: str, in_pixels: bool, em: float, gap: float
) -> tuple[float, float]:
    """Adds a legend for each mapping that has one. Returns the card's width and height."""
    color = next(mapping for mapping in mappings if mapping.channel == "color")
    base_color = colors.parse_color(guides.theme.label) if color.column else int(color.fallback)
    stack = _LegendStack(guides.theme, em, glyph, base_color, in_pixels)
    # A shape or a texture that repeats the colour's column goes into the colour's own swatches.
    redundant = [m for m in mappings if CHANNELS[m.channel].names and color.guide and m.column is color.column]
    for mapping in sorted(mappings, key=lambda mapping: mapping is not color):
        if mapping.guide is not None and mapping not in redundant[:1]:
            stack.add(mapping, redundant[0] if redundant and mapping is color else None)
    if stack.width:
        guides.add_card(stack.card, (0, -stack.height, stack.width, 0), place=Place.BESIDE, box=box, gap=gap, em=em)
    return stack.width, stack.height


class _LegendStack:
    """Lays legends out on a card, from the top down."""

    def __init__(self, theme: Theme, em: float, glyph: str, base_color: int, in_pixels: bool) -> None:
        self.card = Card()
        self.width = self.height = 0.0
        self._theme, self._em, self._glyph, self._base_color, self._in_pixels = theme, em, glyph, base_color, in_pixels

    def add(self, mapping: Mapping, redundant: Mapping | None) -> None:
        declared = CHANNELS[mapping.channel]
        is_gradient = declared.output == "color" and isinstance(mapping.scale, Continuous)
        entries = entries_of(mapping, 4, _MAX_ROWS, spread=False)
        if self.height:
            self.height += self._em
        if entries.title:
            middle = self._next_row(_ROW_HEIGHT * self._em * 1.1)
            self._text(truncated(entries.title, 30), 0, middle, self._theme.title, 0.15)
        rows = list(zip(entries.labels, entries.outputs.tolist(), strict=True))
        if is_gradient:
            self._add_gradient(mapping, entries)
            rows = []
        elif declared.output == "length":
            rows = [(label, size) for label, size in rows if size > 0 and (label != "0" or len(rows) < 3)]
        if mapping.unmapped:
            missing = mapping.column is not None and mapping.column.missing == mapping.unmapped
            rows.append(("missing" if missing else "other", mapping.fallback))
        if declared.output == "number" and mapping.channel != "opacity":  # which no swatch can show
            rows = [(f"{label} ({f'{output:.2g} {declared.unit}'.strip()})", output) for label, output in rows]
        symbols = redundant or mapping
        codes = entries_of(symbols, 4, _MAX_ROWS, False).outputs.tolist() if CHANNELS[symbols.channel].names else []
        bands = self._add_swatches(mapping.channel, rows, symbols.channel, codes)
        if len(rows) >= len(entries.categories):
            for (bottom, top), value in zip(bands, entries.categories, strict=False):
                self.card.hotspots.append(((0, bottom, self.width, top), LegendEntry(mapping.field, value)))
        if entries.left_out:
            self._text(f"and {entries.left_out:,} more", 0, self._next_row(_ROW_HEIGHT * self._em), self._theme.label)

    def _next_row(self, height: float) -> float:
        self.height += height
        return height / 2 - self.height

    def _text(self, text: str, left: float, middle: float, color: str, weight: float = 0) -> None:
        self.width = max(self.width, self.card.text(text, left, middle, self._em, color, weight))

    def _add_swatches(
        self, channel: str, rows: list[tuple[str, float]], symbol_channel: str, codes: list[float]
    ) -> list[tuple[float, float]]:
        """Adds a symbol and a label for each row, and returns each row's bottom and top."""
        em, bands, kind = self._em, [], CHANNELS[channel].output
        to_metres = em / _PIXELS_PER_EM if self._in_pixels else 1.0
        swatch = (_SWATCH if self._glyph in _SHAPES and not codes else 1.2) * em  # a solid fills less of its square
        extents = [output * to_metres if kind == "length" else swatch for _, output in rows]
        column = max([_SWATCH * em, *extents])
        for index, ((label, output), extent) in enumerate(zip(rows, extents, strict=True)):
            middle = self._next_row(max(_ROW_HEIGHT * em, extent + 0.35 * em))
            bands.append((-self.height, 2 * middle + self.height))
            color, half, sizing = self._base_color, extent / 2, Sizing.WITH_LABEL
            if kind == "color":
                color = int(output)
            elif channel == "opacity":
                color = color & 0xFFFFFF | round(output * 255) << 24
            elif kind == "length":
                half, sizing = output / 2, Sizing.PIXELS if self._in_pixels else Sizing.METRES
            shape, code = _SHAPES.get(self._glyph, Shape.SOLID), float(GLYPHS.index(self._glyph))
            if index < len(codes):
                shape, code = Shape.SOLID if symbol_channel == "shape" else Shape.PATTERN, codes[index]
            halves = (half, half)
            if kind == "length" and channel != "size":
                shape, halves = Shape.RECT, (0.1 * em, half) if channel == "height" else (half, 0.1 * em)
            self.card.shape(shape, (column / 2, middle), halves, color, sizing=sizing, weight=code)
            self._text(label, column + 0.5 * em, middle, self._theme.label)
        return bands

    def _add_gradient(self, mapping: Mapping, entries: Entries) -> None:
        assert entries.fractions is not None and isinstance(mapping.scale, Continuous)
        # A piecewise scale gets room for the label of each stop, and pieces that end on its stops.
        stretches = min(max(len(mapping.scale.stops) - 1, 1), _GRADIENT_STEPS)
        steps = stretches * (_GRADIENT_STEPS // stretches)
        em, length = self._em, max(_GRADIENT_LENGTH, 1.2 * min(stretches, _MAX_ROWS)) * self._em
        bottom = self._next_row(length + em) - length / 2
        stops = mapping.at_shares(np.linspace(0, 1, steps + 1)).tolist()
        step = length / steps
        for index in range(steps):
            centre = (_SWATCH * em / 2, bottom + (index + 0.5) * step)
            # Each piece runs a little under the next, so that no seam shows.
            half = (_SWATCH * em / 2, step * (0.5 if index in (0, steps - 1) else 1))
            self.card.shape(Shape.RECT, centre, half, stops[index], top_color=stops[index + 1])
        self.width = max(self.width, _SWATCH * em)
        last = -np.inf
        for label, fraction in sorted(zip(entries.labels, entries.fractions, strict=True), key=lambda pair: pair[1]):
            height = bottom + fraction * length
            if height - last >= 1.05 * em:
                tick = colors.parse_color(self._theme.axis)
                self.card.shape(Shape.RECT, ((_SWATCH + 0.15) * em, height), (0.15 * em, 0.04 * em), tick)
                self._text(label, (_SWATCH + 0.6) * em, height, self._theme.label)
                last = height
