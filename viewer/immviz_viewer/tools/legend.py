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
    for hotspot in hotspots:
        placement = placements[hotspot.label]
        centre, right, up = (placement[key].astype(float) for key in ("centre", "right", "up"))
        if placement["alpha"] > 0:
            offset = aim.on_plane(centre, np.cross(right, up)) - centre
            x, y = offset @ right / (right @ right), offset @ up / (up @ up)
            if hotspot.bounds[0] <= x <= hotspot.bounds[2] and hotspot.bounds[1] <= y <= hotspot.bounds[3]:
                return hotspot
    return None


class LegendTool(BaseTool):
    def press(self, aim: Aim) -> bool:
        guides = self.scene.plan.guides
        hotspot = hotspot_at(aim, guides.hotspots, self.context.gpu.placements()) if guides.hotspots else None
        if hotspot and isinstance(hotspot.meaning, LegendEntry):
            self.document.edit(*toggle_category(self.document.value, hotspot.meaning.field, hotspot.meaning.value))
            aim.pointer.vibrate(0.3)
        return hotspot is not None
