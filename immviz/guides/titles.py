"""Headings above a view or the scene."""

import math
import textwrap

from immviz.guides.builder import Card, GuideBuilder, text_width
from immviz.plan.blocks import Place

_SIZE = 1.5
_LINE = 1.3


def add_title(
    guides: GuideBuilder, box: int, title: str, em: float, gap: float = 1.0, width: float = math.inf
) -> float:
    """`gap` is in ems, and `width` is the room before a neighbour's title. Returns the room that the title takes."""
    size = em * _SIZE
    letters = int(min(48, max(9, 0.92 * len(title) * width / (text_width(title, size) or 1))))
    lines = [line for part in title.splitlines() for line in textwrap.wrap(part, letters, max_lines=3, placeholder="…")]
    card = Card()
    for index, line in enumerate(lines):
        card.text(line, -text_width(line, size) / 2, -(index + 0.5) * size * _LINE, size, guides.theme.title, 0.35)
    half_width = max((text_width(line, size) for line in lines), default=0) / 2
    height = len(lines) * size * _LINE
    guides.add_card(card, (-half_width, -height, half_width, 0), place=Place.ABOVE, box=box, gap=gap * em, em=em)
    return height + gap * em
