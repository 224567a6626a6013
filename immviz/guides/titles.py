"""Titles above a view or the scene."""

import math
import re
import textwrap

from immviz.guides.builder import Card, GuideBuilder, text_width
from immviz.plan.blocks import Place

_SIZE = 1.5
_LINE = 1.3


def _wrapped(text: str, letters: int) -> list[str]:
    """The text in up to three lines of about equal length, so that no word is left alone on the last."""
    count = len(textwrap.wrap(text, letters))
    shortest = max([1, *map(len, text.split())])
    widths = range(shortest, letters) if 1 < count <= 3 else ()
    even = next((width for width in widths if len(textwrap.wrap(text, width)) == count), letters)
    return textwrap.wrap(text, even, max_lines=3, placeholder="…")


def add_title(
    guides: GuideBuilder, box: int, title: str, em: float, gap: float = 1.0, width: float = math.inf
) -> float:
    """Adds a title `gap` ems above a box, fitted to `width`. Returns the height that it takes, with the gap."""
    size = em * _SIZE
    fitting = 0.92 * len(title) * width / (text_width(title, size) or 1) if title else 48
    letters = int(min(48, max(fitting, *map(len, re.split(r"(?<=[ _-])", title)))))
    if " " not in title and len(title) > letters:  # a name with no spaces may break after an underscore
        lines = [line.replace(" ", "") for line in _wrapped(title.replace("_", "_ "), letters + 1)]
    else:
        lines = [line for part in title.splitlines() for line in _wrapped(part, letters)]
    size *= max(0.7, min(1, 0.95 * width / max([1e-9, *(text_width(line, size) for line in lines)])))
    card = Card()
    for index, line in enumerate(lines):
        card.text(line, -text_width(line, size) / 2, -(index + 0.5) * size * _LINE, size, guides.theme.title, 0.35)
    half_width = max((text_width(line, size) for line in lines), default=0) / 2
    height = len(lines) * size * _LINE
    guides.add_card(card, (-half_width, -height, half_width, 0), place=Place.ABOVE, box=box, gap=gap * em, em=em)
    return height + gap * em
