"""A plan's batch on the GPU: its pipelines, its layers, and a draw for each page of its table."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import Batch
from immviz_viewer.gpu.device import Gpu, Handle
from immviz_viewer.gpu.picture import READ_PIXELS, WRITE_PIXELS, WRITE_SUMS, Picture
from immviz_viewer.gpu.pipelines import Layout, Program
from immviz_viewer.gpu.tables import GpuTable, Page

DATA: Layout = ("uniform", "uniform", "read", "read")
_FILL_QUEUE: Layout = ("write",)
_READ_QUEUE: Layout = (None, "read")


@dataclass(frozen=True)
class Rasteriser:
    """How marks are drawn. Every choice gives the same picture."""

    atomics: Literal[32, 64] = 64
    """64 falls back to 32 on adapters that lack it."""
    large_area: float = 144.0
    """Marks that cover more pixels go to the hardware pipeline."""
    queue_length: int = 1 << 22


class Queue:
    """The large marks that a compute pass leaves for the hardware."""

    def __init__(self, gpu: Gpu, length: int) -> None:
        self.buffer = gpu.upload(np.array([0, 1, 0, 0], np.uint32), "STORAGE|INDIRECT|COPY_SRC", 16 + 4 * length)
        self.fill, self.read = gpu.bind(_FILL_QUEUE, [self.buffer]), gpu.bind(_READ_QUEUE, [self.buffer])


class Draw:
    """One batch's marks on one page."""

    def __init__(self, gpu: Gpu, page: Page, rounds: list[Handle], queue_length: int) -> None:
        self.page, self.rounds = page, rounds
        self.queue = cache(lambda _eye: Queue(gpu, queue_length))


class GpuBatch:
    def __init__(
        self, gpu: Gpu, batch: Batch, table: GpuTable, lookup: Handle, first_id: int, how: Rasteriser, ink: bool
    ) -> None:
        self.plan = batch
        self.layers = batch.layers.copy()
        self.layer_buffer = gpu.upload(self.layers, "UNIFORM", blocks.MAX_LAYERS * self.layers.itemsize)
        wide = how.atomics == 64 and gpu.has_wide_atomics
        opaque = batch.blend == "opaque"
        self.draws: list[Draw] = []
        for page in table.pages:
            marks = page.rows * len(batch.cells) * max(batch.parts, 1)
            queue_length = min(marks, how.queue_length)
            rounds = []
            for index in range(2 if opaque and not wide else 1):
                block = np.array([(page.rows, len(batch.cells), first_id, queue_length, index)], blocks.PAGE.dtype)
                rounds.append(gpu.bind(DATA, [gpu.upload(block, "UNIFORM"), self.layer_buffer, page.buffer, lookup]))
            self.draws.append(Draw(gpu, page, rounds, queue_length))
            first_id += marks
        if not batch.parts:
            return
        shaders = (batch.shader, f"raster/{f'nearest{64 if wide else 32}' if opaque else batch.blend}.wgsl")
        constants = (
            *batch.constants,
            ("LARGE_AREA", how.large_area),
            ("IN_SOFTWARE", gpu.is_software),
            *[("INK", ink)] * (batch.blend == "additive"),
        )
        pixels = WRITE_PIXELS if opaque else WRITE_SUMS
        small = Program(shaders, (pixels, DATA, _FILL_QUEUE), constants)
        large = Program(shaders, (pixels, DATA, _READ_QUEUE), constants)
        resolve = Program((batch.shader, "raster/resolve.wgsl"), (READ_PIXELS, DATA), batch.constants)
        gpu.pipelines.module(shaders)
        # Compiling lets go of the GIL, and is much of the time to a first picture.
        with ThreadPoolExecutor(1) as helper:
            compiling = helper.submit(gpu.pipelines.compute, small, "small")
            self.large = gpu.pipelines.render(large, "nothing", None, ("large_vertex", "large_fragment"))
            self.resolve = gpu.pipelines.render(resolve, "replace", "write") if opaque else None
        self.small = compiling.result()

    def pixels(self, picture: Picture) -> Handle:
        """The bind group that its marks are written through."""
        return picture.write_nearest if self.plan.blend == "opaque" else picture.sums(self.plan.blend).write
