"""Panels of text, for help, errors and notifications."""

import textwrap
from collections.abc import Sequence

from immviz.guides.builder import Card, Fields, GuideBuilder, text_width
from immviz.plan.blocks import Shape
from immviz.scales.colors import parse_color

_LINE = 1.5
_PADDING = 0.9
_MAX_LINES = 12

Row = tuple[str, str]
"""A term, which may be empty, and its text."""


def add_panel(
    guides: GuideBuilder,
    heading: str,
    rows: Sequence[Row],
    em: float,
    label: Fields,
    is_error: bool = False,
    meanings: Sequence[str | int] = (),
) -> None:
    """Adds a heading and rows on a background. `meanings` are for a click on the last row, and for one elsewhere."""
    theme, card = guides.theme, Card()
    indent = max((text_width(term, em) + 1.2 * em for term, _ in rows if term), default=0)
    right, middle = 0.0, 0.0
    if heading:
        right = card.text(heading, 0, middle, em, theme.error if is_error else theme.title, 0.3)
        middle -= _LINE * em * (1.15 if rows else 1)
    for term, text in rows:
        card.text(term, 0, middle, em, theme.title, 0.1)
        right = max(right, card.text(text, indent, middle, em, theme.label))
        middle -= _LINE * em
    pad = _PADDING * em
    left, bottom, right, top = -pad, middle + (_LINE - 0.3) * em - pad, right + pad, 0.3 * em + pad
    half = ((right - left) / 2, (top - bottom) / 2)
    card.shape(Shape.RECT, (left + half[0], bottom + half[1]), half, parse_color(theme.panel))
    bounds, last_row = (left, bottom, right, top), (left, bottom, right, middle + 1.5 * _LINE * em)
    card.hotspots += zip((last_row, bounds), meanings, strict=False)
    guides.add_card(card, bounds, em=em, **label)


def wrapped(text: str, width: int) -> list[Row]:
    wrapper = textwrap.TextWrapper(max(width, 20), subsequent_indent="    ")
    lines = [line for part in text.splitlines() for line in wrapper.wrap(part)]
    if len(lines) > _MAX_LINES:
        lines[_MAX_LINES - 1 :] = ["… and more: see the terminal."]
    return [("", line) for line in lines]
