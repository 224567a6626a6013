"""The buffers that every draw of a plan reads, besides its own layers and columns."""

from collections.abc import Mapping

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import RenderPlan
from immviz.plan.structs import Records
from immviz.problems import refuse
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import Layout

DATA: Layout = ("uniform", "uniform", "read", "read", "read", "uniform")
_UNHOVERED = [name for name in blocks.FRAME_UNIFORMS.dtype.names or () if not name.startswith("hovered")]


class Shared:
    def __init__(self, gpu: Gpu, plan: RenderPlan) -> None:
        if 4 * plan.state_words > gpu.max_binding:
            fix = "Sample them, or take any colours off the brushes."
            raise refuse(f"the tables have too many rows to filter or brush on {gpu.name}. {fix}")
        self._gpu = gpu
        self.lookup = gpu.upload(plan.lookup, "STORAGE")
        self.states = gpu.buffer(4 * plan.state_words, "STORAGE|COPY_SRC")
        self.states_version = 0
        self._blind_block = blocks.CAMERA.zeros()
        self.blind_camera = gpu.upload(self._blind_block, "UNIFORM")
        """Has only the look, for passes that belong to no eye."""
        self.set_frame_uniforms(plan.look)
        self._earlier = gpu.upload(plan.earlier, "UNIFORM", blocks.MAX_EARLIER * plan.earlier.itemsize)

    def set_frame_uniforms(self, look: Records) -> None:
        self.look = self._blind_block["look"] = look
        (own,) = look
        self.hovered = (int(own["hovered_view"]), int(own["hovered_row"]))
        self.other_look = b"".join(own[name].tobytes() for name in _UNHOVERED)
        self.growth = max(float(own["selected_size"]), 1)
        """The most that the look enlarges a mark."""
        self.growth *= max(float(own["plane_factor"]), 1) if own["plane_view"] else 1
        self.growth *= max(float(own["fisheye"]), 1) ** 0.5 if own["lens_view"] else 1
        self._gpu.write(self.blind_camera, self._blind_block)

    def bind(self, page: Mapping[str, int], layers: Handle, columns: Handle, with_states: bool = True) -> Handle:
        """A pass that writes the states can't have them bound here too."""
        record = tuple(page.get(name, 0) for name in blocks.PAGE.dtype.names or ())
        block = self._gpu.upload(np.array([record], blocks.PAGE.dtype), "UNIFORM")
        states = self.states if with_states else self.lookup
        return self._gpu.bind(DATA, [block, layers, columns, self.lookup, states, self._earlier])
