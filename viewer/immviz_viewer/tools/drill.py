"""A click goes into a tree or back out, and collapses or opens a graph's cluster."""

from immviz.editing.networks import drill, toggle_cluster
from immviz.spec.tool import DrillSettings
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.base import SpecTool


class DrillTool(SpecTool[DrillSettings]):
    order = 70

    def click(self, aim: Aim) -> bool:
        scene = self.scene
        if self.live.has_old_views or aim.hit is None or not self.works_on(aim.hit.cell):
            return False
        number = scene.plan.cells[aim.hit.cell].view
        table, path, found = scene.info.views[number].table, scene.spec.placed_views()[number][1], aim.mark_now()
        row = found.row if found and found.cell == aim.hit.cell else None
        compound, edits = scene.view_specs[number].compound, []
        if compound and compound.type == "tree":
            edits = drill(compound, table, path, row)
        elif compound and compound.type == "graph" and compound.layout != "matrix" and row is not None:
            edits = toggle_cluster(compound, table, path, row)
        if edits:
            self.document.cancel()  # the press also took hold of the view
        return bool(edits) and self.document.apply(edits)
