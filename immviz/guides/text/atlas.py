"""Packs the distance fields of the glyphs in use into one texture, in shelves."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from immviz.guides.text.fonts import EM_TEXELS, Font
from immviz.problems import refuse

_WIDTH = 2048
_MAX_HEIGHT = 8192

_distance_field = lru_cache(maxsize=8192)(Font.distance_field)


@dataclass(frozen=True)
class AtlasCell:
    texels: tuple[int, int, int, int]
    """Left, top, right and bottom in the atlas."""
    centre: tuple[float, float]
    half: tuple[float, float]
    """The centre and the half size of its quad, in ems from the pen position, y up."""


class Atlas:
    def __init__(self) -> None:
        self._cells: dict[tuple[Font, int], AtlasCell | None] = {}
        self._left = self._top = self._bottom = 0

    def cell(self, font: Font, glyph: int) -> AtlasCell | None:
        """The glyph's place in the atlas, which is added if need be. None for a blank glyph."""
        if (font, glyph) not in self._cells:
            self._cells[font, glyph] = self._add(*_distance_field(font, glyph))
        return self._cells[font, glyph]

    def image(self) -> NDArray[np.uint8]:
        image = np.zeros((max(self._bottom, 1), _WIDTH), np.uint8)
        for (font, glyph), cell in self._cells.items():
            if cell:
                left, top, right, bottom = cell.texels
                image[top:bottom, left:right] = _distance_field(font, glyph)[0]
        return image

    def _add(self, field: NDArray[np.uint8], left: int, top: int) -> AtlasCell | None:
        height, width = field.shape
        if not field.size or width > _WIDTH:
            return None
        if self._left + width > _WIDTH:
            self._left, self._top = 0, self._bottom + 1
        texels = (self._left, self._top, self._left + width, self._top + height)
        self._left, self._bottom = texels[2] + 1, max(self._bottom, texels[3])
        if self._bottom > _MAX_HEIGHT:
            raise refuse("the labels use thousands of different characters, too many to draw. Show fewer.")
        centre = ((left + width / 2) / EM_TEXELS, (top - height / 2) / EM_TEXELS)
        return AtlasCell(texels, centre, (width / 2 / EM_TEXELS, height / 2 / EM_TEXELS))
