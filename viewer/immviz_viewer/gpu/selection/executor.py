"""Runs the steps of filtering and brushing."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from immviz.plan import blocks
from immviz.plan.model import RenderPlan
from immviz.plan.selection import SelectionStep, words_for
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.scene_buffers import DATA, Shared
from immviz_viewer.gpu.core.tables import GpuTable

_JOB: Layout = ("uniform", "read", "write")
_STRIDE = 256
_GROUP_SIZE = 64
_MAX_GROUPS = 65_535
_WORDS_AT = blocks.STEP.dtype.fields["words"][1] // 4  # type: ignore[index]


def pipeline_for(gpu: Gpu, plan: RenderPlan, step: SelectionStep) -> Handle:
    shaders, constants = ("marking/steps.wgsl",), step.constants
    if step.tester is not None:
        tester = plan.testers[step.tester]
        shaders = (tester.shader, "marking/brush.wgsl")  # type: ignore[assignment]
        constants = (*tester.constants, *constants, ("LISTING", 1))
    return gpu.pipelines.compute(Program(shaders, (_JOB, DATA), constants), step.kernel)


class SelectionExecutor:
    def __init__(self, gpu: Gpu, plan: RenderPlan, tables: Sequence[GpuTable], shared: Shared) -> None:
        self._gpu, self._plan, self._tables, self._shared = gpu, plan, tables, shared
        self._pages: dict[tuple[int | None, int | None], list[tuple[Handle, int]]] = {}
        self._grow(64 * _STRIDE, 1 << 19)

    def run(self, steps: Sequence[SelectionStep]) -> None:
        jobs = np.frombuffer(bytearray(b"".join(step.block.ljust(_STRIDE, b"\0") for step in steps)), np.uint32)
        jobs.reshape(len(steps), -1)[:, _WORDS_AT] = np.cumsum([0, *(len(step.words) // 4 for step in steps[:-1])])
        words = np.frombuffer(b"".join(step.words for step in steps), np.uint32)
        if jobs.nbytes > self._jobs.size or words.nbytes > self._words.size:
            self._grow(max(2 * jobs.nbytes, self._jobs.size), max(2 * words.nbytes, self._words.size))
        self._gpu.write(self._jobs, jobs)
        if len(words):
            self._gpu.write(self._words, words)
        encoder = self._gpu.device.create_command_encoder()
        compute = encoder.begin_compute_pass()
        for index, step in enumerate(steps):
            compute.set_pipeline(pipeline_for(self._gpu, self._plan, step))
            compute.set_bind_group(0, self._job(index))
            for data, rows in self._pages_of(step):
                groups = -(-(step.count if step.table is None else words_for(rows)) // _GROUP_SIZE)
                compute.set_bind_group(1, data)
                compute.dispatch_workgroups(min(groups, _MAX_GROUPS), -(-groups // _MAX_GROUPS))
        compute.end()
        self._gpu.queue.submit([encoder.finish()])
        self._shared.states_version += 1

    def read(self, address: int, count: int) -> NDArray[np.uint32]:
        data = self._gpu.queue.read_buffer(self._shared.states, 4 * address, 4 * count) if count else b""
        return np.frombuffer(data, np.uint32)

    def _grow(self, job_bytes: int, word_bytes: int) -> None:
        self._jobs, self._words = self._gpu.buffer(job_bytes, "UNIFORM"), self._gpu.buffer(word_bytes, "STORAGE")
        # Not a cached method, whose cycle would keep the tables on the GPU until Python next collects garbage.
        self._bound_jobs: dict[int, Handle] = {}

    def _job(self, index: int) -> Handle:
        if index not in self._bound_jobs:
            job = {"buffer": self._jobs, "offset": index * _STRIDE, "size": _STRIDE}
            self._bound_jobs[index] = self._gpu.bind(_JOB, [job, self._words, self._shared.states])
        return self._bound_jobs[index]

    def _pages_of(self, step: SelectionStep) -> list[tuple[Handle, int]]:
        key = (step.table, step.tester)
        if key not in self._pages:
            shared = self._shared
            layer = blocks.LAYER.zeros() if step.tester is None else self._plan.testers[step.tester].layers
            layers = self._gpu.upload(layer, "UNIFORM", blocks.MAX_LAYERS * layer.itemsize)
            pages = [(shared.lookup, 0, 0)]
            if step.table is not None:
                pages = [(page.buffer, page.first, page.rows) for page in self._tables[step.table].pages]
            self._pages[key] = [
                (shared.bind({"rows": rows, "layers": 1, "first_row": first}, layers, buffer, with_states=False), rows)
                for buffer, first, rows in pages
            ]
        return self._pages[key]
