"""A lens that bends edges and links away from the pointer."""

from immviz.plan.structs import Records
from immviz.spec.tool import EdgelensSettings
from immviz_viewer.tools.core.focus import FocusTool


class EdgelensTool(FocusTool[EdgelensSettings]):
    order = 82

    def set_uniforms(self, uniforms: Records) -> None:
        if lens := self.lens():
            uniforms["edge_lens_view"], uniforms["edge_lens"] = lens
