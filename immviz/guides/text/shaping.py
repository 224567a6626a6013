"""Shapes a line of text into positioned glyphs, with font fallback and right-to-left runs."""

import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import uharfbuzz

from immviz.guides.text.fonts import Font, bundled_font, font_for

# The bundled font has no minus sign, and its en dash has the same width.
_SUBSTITUTES = str.maketrans({"−": "–", "\t": " ", "\n": " ", "\r": " "})


@dataclass(frozen=True)
class Line:
    """Shaped text: each glyph's font, index, x and y, the width in ems, and the characters that no font has."""

    glyphs: tuple[tuple[Font, int, float, float], ...]
    width: float
    unknown: frozenset[str]


@lru_cache(maxsize=4096)
def shape(text: str) -> Line:
    text = "".join(char for char in text.translate(_SUBSTITUTES) if unicodedata.category(char) not in ("Cc", "Cs"))
    fonts = _fonts(text)
    characters = zip(text, fonts, _levels(text), strict=True)
    runs = [
        (level, font or bundled_font(), "".join(char for char, _, _ in run))
        for (font, level), run in groupby(characters, key=lambda item: item[1:])
    ]
    for level in (2, 1):  # the reordering rule of Unicode's bidirectional algorithm
        groups = [(deep, list(group)) for deep, group in groupby(runs, key=lambda run: run[0] >= level)]
        runs = [run for deep, group in groups for run in (reversed(group) if deep else group)]
    glyphs, pen = [], 0.0
    for level, font, run_text in runs:
        buffer = uharfbuzz.Buffer()
        buffer.add_str(run_text)
        buffer.guess_segment_properties()
        buffer.direction = "rtl" if level % 2 else "ltr"
        uharfbuzz.shape(font.shaper, buffer)
        for info, place in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
            em = font.units_per_em
            glyphs.append((font, info.codepoint, pen + place.x_offset / em, place.y_offset / em))
            pen += place.x_advance / em
    return Line(tuple(glyphs), pen, frozenset(char for char, font in zip(text, fonts, strict=True) if not font))


def _fonts(text: str) -> list[Font | None]:
    fonts: list[Font | None] = []
    for char in text:
        previous = fonts[-1] if fonts else None
        category = unicodedata.category(char)
        invisible = category == "Cf" or "\ufe00" <= char <= "\ufe0f"
        if invisible or (previous and category[0] == "M" and previous.has(char)):
            fonts.append(previous or bundled_font())
        else:
            fonts.append(font_for(char))
    return fonts


def _levels(text: str) -> list[int]:
    """Each character's bidi embedding level, odd for right to left. Explicit embeddings are not supported."""
    classes = [unicodedata.bidirectional(char) for char in text]
    strong = [{"R": "R", "AL": "R", "L": "L"}.get(kind, "") for kind in classes]
    if "R" not in strong:
        return [0] * len(text)
    base = next(direction for direction in strong if direction)
    digit = [kind in ("EN", "AN") for kind in classes]
    for index in range(1, len(text) - 1):
        continues_number = classes[index] == "ET" or (classes[index] in ("CS", "ES") and digit[index + 1])
        digit[index] |= digit[index - 1] and continues_number
    directions, last = [], base
    for direction, is_digit in zip(strong, digit, strict=True):
        last = direction or last
        directions.append(last if direction or is_digit else "")
    levels = []
    for index, direction in enumerate(directions):
        before = next((other for other in reversed(directions[:index]) if other), base)
        after = next((other for other in directions[index:] if other), base)
        resolved = direction or (before if before == after or classes[index] == "NSM" else base)
        if resolved == "R":
            levels.append(2 if digit[index] else 1)
        else:
            levels.append(2 if base == "R" else 0)
    return levels
