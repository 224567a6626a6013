"""The buffers that every draw of a plan reads, besides its own layers and columns."""

from collections.abc import Mapping

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import RenderPlan
from immviz.plan.structs import Records
from immviz.problems import refuse
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import Layout

MARK_INPUTS: Layout = tuple(access for access, _ in blocks.MARK_BINDINGS.values())
_BESIDES_HOVER = [name for name in blocks.FRAME_UNIFORMS.dtype.names or () if not name.startswith("hovered")]


class SceneBuffers:
    def __init__(self, gpu: Gpu, plan: RenderPlan) -> None:
        if 4 * plan.state_words > gpu.max_binding:
            fix = "Sample them, or take any colours off the brushes."
            raise refuse(f"the tables have too many rows to filter or brush on {gpu.name}. {fix}")
        self._gpu = gpu
        self.lookup = gpu.upload(plan.lookup, "STORAGE")
        self.states = gpu.buffer(4 * plan.state_words, "STORAGE|COPY_SRC")
        self.states_version = 0
        self._blank_block = blocks.CAMERA.zeros()
        self.blank_camera = gpu.upload(self._blank_block, "UNIFORM")
        """A camera block with only the frame uniforms, for passes that belong to no eye."""
        self.set_frame_uniforms(plan.frame_uniforms)
        self._earlier = gpu.upload(plan.earlier, "UNIFORM", blocks.MAX_EARLIER * plan.earlier.itemsize)

    def set_frame_uniforms(self, frame_uniforms: Records) -> None:
        self.frame_uniforms = self._blank_block["per_frame"] = frame_uniforms
        (own,) = frame_uniforms
        self.hovered = (int(own["hovered_view"]), int(own["hovered_row"]))
        self.uniforms_besides_hover = b"".join(own[name].tobytes() for name in _BESIDES_HOVER)
        self.max_growth = blocks.max_growth(frame_uniforms)
        self._gpu.write(self.blank_camera, self._blank_block)

    def bind(self, page: Mapping[str, int], layers: Handle, columns: Handle, with_states: bool = True) -> Handle:
        """Bind group 1 for a page. A pass that writes the row states can't have them bound here too."""
        record = tuple(page.get(name, 0) for name in blocks.PAGE.dtype.names or ())
        block = self._gpu.upload(np.array([record], blocks.PAGE.dtype), "UNIFORM")
        states = self.states if with_states else self.lookup
        own = {"page_block": block, "layers": layers, "columns": columns}
        inputs = own | {"lookup": self.lookup, "states": states, "earlier": self._earlier}
        return self._gpu.bind(MARK_INPUTS, [inputs[name] for name in blocks.MARK_BINDINGS])
