"""The floor that a headset user stands on."""

import math
from itertools import pairwise, product

from immviz.guides.builder import Fields, GuideBuilder
from immviz.guides.theme import THEMES
from immviz.plan.blocks import StrokeKind
from immviz.plan.model import Guides
from immviz_viewer.tools.core.sketch import faded

_RADIUS = 8


def line(start: object, end: object, color: int, width: float, box: int = 0) -> Fields:
    return {"kind": StrokeKind.FIXED, "start": start, "end": end, "color": color, "width": width, "box": box}


def ring(radius: float, color: int, width: float, box: int = 0) -> list[Fields]:
    points = [
        (radius * math.cos(step * math.tau / 40), 0, radius * math.sin(step * math.tau / 40)) for step in range(41)
    ]
    return [line(start, end, color, width, box) for start, end in pairwise(points)]


def floor_guides(theme_name: str) -> Guides:
    """Metre tiles that fade into the distance, and a ring round the middle of the play area."""
    guides = GuideBuilder(THEMES[theme_name])
    tint = guides.theme.axis
    for x, z in product(range(-_RADIUS, _RADIUS), repeat=2):
        strength = max(0.0, 1 - math.hypot(x + 0.5, z + 0.5) / _RADIUS) ** 1.5
        if strength > 0.02:
            tile = {"centre": (x + 0.5, 0, z + 0.5), "across": (0.5, 0, 0), "along": (0, 0, 0.5)}
            guides.walls.append(tile | {"color": faded(tint, 0.14 * strength)})
            guides.strokes += [
                line((x, 0, z), end, faded(tint, 0.4 * strength), 1.5) for end in ((x + 1, 0, z), (x, 0, z + 1))
            ]
    guides.strokes += ring(0.35, faded(tint, 0.6), 2)
    return guides.finish()
