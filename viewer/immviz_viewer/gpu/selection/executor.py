"""Runs the steps of a selection program, which filter and brush rows, as compute dispatches."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from immviz.plan import blocks
from immviz.plan.constants import GROUP_SIZE
from immviz.plan.model import RenderPlan
from immviz.plan.selection import SelectionStep, words_for
from immviz_viewer.gpu.core.device import Gpu, Handle, ceil_div
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.readback import read_buffer
from immviz_viewer.gpu.core.scene_buffers import MARK_INPUTS, SceneBuffers
from immviz_viewer.gpu.core.tables import GpuTable

_PARAMS: Layout = ("uniform", "read", "write")
_STRIDE = 256  # the alignment of uniform bindings
_WORDS_AT = blocks.STEP.dtype.fields["words"][1] // 4  # type: ignore[index]


def pipeline_for(gpu: Gpu, plan: RenderPlan, step: SelectionStep) -> Handle:
    shaders, constants = ("selection/steps.wgsl",), step.constants
    if step.hit_test is not None:
        hit_test = plan.hit_tests[step.hit_test]
        shaders = (hit_test.shader, "selection/brush.wgsl")  # type: ignore[assignment]
        constants = (*hit_test.constants, *constants, ("IS_QUERY", 1))
    return gpu.pipelines.compute(Program(shaders, (_PARAMS, MARK_INPUTS), constants), step.kernel)


class SelectionExecutor:
    def __init__(self, gpu: Gpu, plan: RenderPlan, tables: Sequence[GpuTable], buffers: SceneBuffers) -> None:
        self._gpu, self._plan, self._tables, self._buffers = gpu, plan, tables, buffers
        self._pages: dict[tuple[int | None, int | None], list[tuple[Handle, int]]] = {}
        self._grow(64 * _STRIDE, 1 << 19)

    def run(self, steps: Sequence[SelectionStep]) -> None:
        params = np.frombuffer(bytearray(b"".join(step.block.ljust(_STRIDE, b"\0") for step in steps)), np.uint32)
        params.reshape(len(steps), -1)[:, _WORDS_AT] = np.cumsum([0, *(len(step.words) // 4 for step in steps[:-1])])
        words = np.frombuffer(b"".join(step.words for step in steps), np.uint32)
        if params.nbytes > self._params.size or words.nbytes > self._words.size:
            self._grow(max(2 * params.nbytes, self._params.size), max(2 * words.nbytes, self._words.size))
        self._gpu.write(self._params, params)
        if len(words):
            self._gpu.write(self._words, words)
        encoder = self._gpu.device.create_command_encoder()
        compute = encoder.begin_compute_pass()
        for index, step in enumerate(steps):
            compute.set_pipeline(pipeline_for(self._gpu, self._plan, step))
            compute.set_bind_group(0, self._params_of(index))
            for data, rows in self._pages_of(step):
                groups = ceil_div(step.count if step.table is None else words_for(rows), GROUP_SIZE)
                compute.set_bind_group(1, data)
                compute.dispatch_workgroups(min(groups, blocks.MAX_GROUPS), ceil_div(groups, blocks.MAX_GROUPS))
        compute.end()
        self._gpu.queue.submit([encoder.finish()])
        self._buffers.states_version += 1

    def read(self, address: int, count: int) -> NDArray[np.uint32]:
        data = read_buffer(self._gpu, self._buffers.states, 4 * address, 4 * count) if count else b""
        return np.frombuffer(data, np.uint32)

    def _grow(self, param_bytes: int, word_bytes: int) -> None:
        self._params, self._words = self._gpu.buffer(param_bytes, "UNIFORM"), self._gpu.buffer(word_bytes, "STORAGE")
        # Not a cached method, whose cycle would keep the tables on the GPU until Python next collects garbage.
        self._groups: dict[int, Handle] = {}

    def _params_of(self, index: int) -> Handle:
        if index not in self._groups:
            entry = {"buffer": self._params, "offset": index * _STRIDE, "size": _STRIDE}
            self._groups[index] = self._gpu.bind(_PARAMS, [entry, self._words, self._buffers.states])
        return self._groups[index]

    def _pages_of(self, step: SelectionStep) -> list[tuple[Handle, int]]:
        key = (step.table, step.hit_test)
        if key not in self._pages:
            layer = blocks.LAYER.zeros() if step.hit_test is None else self._plan.hit_tests[step.hit_test].layers
            layers = self._gpu.upload(layer, "UNIFORM", blocks.MAX_LAYERS * layer.itemsize)
            pages = [(self._buffers.lookup, 0, 0)]
            if step.table is not None:
                pages = [(page.buffer, page.first, page.rows) for page in self._tables[step.table].pages]
            bind = partial(self._buffers.bind, layers=layers, with_states=False)
            self._pages[key] = [
                (bind({"rows": rows, "layers": 1, "first_row": first}, columns=buffer), rows)
                for buffer, first, rows in pages
            ]
        return self._pages[key]
