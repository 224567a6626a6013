"""Clicking a legend's entry hides its rows, or shows them again."""

from collections.abc import Sequence

import numpy as np

from immviz.editing.filters import toggle_category
from immviz.plan.model import Hotspot
from immviz.plan.selection import LegendEntry
from immviz.plan.structs import Records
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


class LegendTool(BaseTool):
    def press(self, aim: Aim) -> bool:
        guides = self.scene.plan.guides
        spot = hotspot_at(aim, guides.hotspots, self.context.gpu.placements()) if guides.hotspots else None
        if spot and isinstance(spot.meaning, LegendEntry):
            self.document.edit(*toggle_category(self.document.value, spot.meaning.field, spot.meaning.value))
            aim.pointer.vibrate(0.3)
        return spot is not None
