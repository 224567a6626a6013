"""What a tool from another package sees, and what it draws on."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from immviz.problems import refuse

Point = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class Pointer:
    """A mouse, a controller or a hand, at one instant. Positions are in the scene's metres."""

    name: str
    """The device's name, which stays the same for as long as it is the same device."""
    origin: Point
    direction: Point
    """The direction of its ray, with a length of 1."""
    tip: Point
    select: bool
    """Whether the trigger, the pinch or the left button is down."""
    squeeze: bool
    view: str | None
    """The view that it is on, or in a compound the cell."""
    position: Point | None
    """Where it is in that view, in frame units: at the tip if that is inside, or else half way through on the ray."""
    _vibrate: Callable[[float, float], None] = field(repr=False, compare=False)

    def vibrate(self, strength: float = 0.5, seconds: float = 0.03) -> None:
        """Makes the device vibrate, with a `strength` from 0 to 1. A device with no motor ignores it."""
        self._vibrate(min(max(strength, 0.0), 1.0), max(seconds, 0.0))


@dataclass(frozen=True)
class DrawnLine:
    points: tuple[Point, ...]
    view: str | None
    color: str | None
    width: float


@dataclass(frozen=True)
class DrawnLabel:
    at: Point
    view: str | None
    text: str


class Drawing:
    """What a tool draws on. Points are in the scene's metres, or with `view` in that view's frame units."""

    def __init__(self) -> None:
        self._items: list[DrawnLine | DrawnLabel] = []

    def line(
        self, points: Iterable[Iterable[float]], *, view: str | None = None, color: str | None = None, width: float = 2
    ) -> None:
        """Draws a line from each point to the next. `color` is a CSS colour, and `width` is in pixels."""
        self._items.append(DrawnLine(tuple(_point(point, view) for point in points), view, color, float(width)))

    def label(self, at: Iterable[float], text: str, *, view: str | None = None) -> None:
        """Draws a card beside the point, at a size that can be read from anywhere."""
        self._items.append(DrawnLabel(_point(at, view), view, str(text)))


def _point(given: Iterable[float], view: str | None) -> Point:
    parts = [float(part) for part in given]
    if view is not None and len(parts) == 2:
        parts.append(0.5)
    if len(parts) != 3 or not all(map(math.isfinite, parts)):
        raise refuse(f"{parts} is not a point. Give three finite numbers, or in a view two.")
    return parts[0], parts[1], parts[2]
