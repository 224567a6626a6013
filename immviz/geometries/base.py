from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Geometry:
    """What the compiler needs to know about a kind of mark."""

    name: str
    shader: str
    channels: tuple[str, ...]
    glyphs: tuple[str, ...]
    """The first is the default. The shader gets the index as its `GLYPH` constant."""
    default_size: Callable[[int], float]
    """Rows → a mark's size, as a share of the frame's longest side."""
