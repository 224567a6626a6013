"""Clicking a legend's entry hides its rows, or shows them again."""

from collections.abc import Sequence

import numpy as np

from immviz.editing.filtering import toggling
from immviz.guides.legends import LegendEntry
from immviz.plan.model import Guides, Hotspot
from immviz.plan.structs import Records
from immviz.spec.scene import Spec
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.base import BaseTool


def hotspot_at(aim: Aim, hotspots: Sequence[Hotspot], placements: Records) -> Hotspot | None:
    for spot in hotspots:
        placement = placements[spot.label]
        centre, right, up = (placement[key].astype(float) for key in ("centre", "right", "up"))
        if placement["alpha"] > 0:
            offset = aim.on_plane(centre, np.cross(right, up)) - centre
            x, y = offset @ right / (right @ right), offset @ up / (up @ up)
            if spot.bounds[0] <= x <= spot.bounds[2] and spot.bounds[1] <= y <= spot.bounds[3]:
                return spot
    return None


def hidden_entries(spec: Spec, guides: Guides) -> list[Hotspot]:
    return [spot for spot in guides.hotspots if isinstance(spot.meaning, LegendEntry) and _is_off(spec, spot.meaning)]


def _is_off(spec: Spec, entry: LegendEntry) -> bool:
    return any(
        entry.value in (test.none_of or ()) or (test.one_of is not None and entry.value not in test.one_of)
        for test in spec.filters
        if test.field == entry.field
    )


def with_entries_faded(guides: Guides, entries: list[Hotspot]) -> Records:
    sprites = guides.sprites.copy()
    for spot in entries:
        heights = sprites["centre"][:, 1]
        inside = (sprites["label"] == spot.label) & (heights > spot.bounds[1]) & (heights < spot.bounds[3])
        for key in ("color", "top_color"):
            sprites[key][inside] = sprites[key][inside] & 0xFFFFFF | 0x40 << 24
    return sprites


class LegendTool(BaseTool):
    def press(self, aim: Aim) -> bool:
        guides = self.scene.plan.guides
        spot = hotspot_at(aim, guides.hotspots, self.context.gpu.placements()) if guides.hotspots else None
        if spot and isinstance(spot.meaning, LegendEntry):
            self.document.edit(*toggling(self.document.value, spot.meaning.field, spot.meaning.value))
            aim.pointer.vibrate(0.3)
        return spot is not None
