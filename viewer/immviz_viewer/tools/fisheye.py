"""A lens that magnifies the marks round the pointer."""

from immviz.plan.structs import Records
from immviz.spec.tool import FisheyeSettings
from immviz_viewer.tools.core.focus import FocusTool


class FisheyeTool(FocusTool[FisheyeSettings]):
    def set_uniforms(self, uniforms: Records) -> None:
        if lens := self.lens():
            uniforms["lens_view"], uniforms["lens"] = lens
            uniforms["fisheye"] = self.options.factor
