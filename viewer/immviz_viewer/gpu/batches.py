"""A plan's batch on the GPU: its pipelines, its layers, and a draw for each page of its table."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal

import numpy as np

from immviz.plan import blocks
from immviz.plan.model import Batch, Blend, RenderPlan
from immviz_viewer.gpu.device import Gpu, Handle
from immviz_viewer.gpu.picture import READ_PIXELS, WRITE_PIXELS, WRITE_SUMS
from immviz_viewer.gpu.pipelines import Layout, Program
from immviz_viewer.gpu.shared import DATA, Shared
from immviz_viewer.gpu.tables import GpuTable, Page

_FILL_QUEUE: Layout = ("write",)
_READ_QUEUE: Layout = (None, "read")
Constants = tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Rasteriser:
    """How marks are drawn. Every choice gives the same picture."""

    atomics: Literal[32, 64] = 64
    """64 falls back to 32 on adapters that lack it."""
    large_area: float = 144.0
    """Marks that cover more pixels go to the hardware pipeline."""
    queue_length: int = 1 << 22

    def rounds(self, gpu: Gpu) -> int:
        return 1 if self.atomics == 64 and gpu.has_wide_atomics else 2


@dataclass(frozen=True)
class Pipes:
    small: Handle
    large: Handle
    resolve: Handle


def draws_in_ink(plan: RenderPlan) -> bool:
    return sum(plan.background) > 1.5


def pipes_for(gpu: Gpu, batch: Batch, how: Rasteriser, ink: bool, moving: bool, blend: Blend | None = None) -> Pipes:
    """Any thread may ask, to have them ready."""
    constants = batch.moving_constants if moving else batch.constants
    return _pipes(gpu, batch.shader, constants, blend or batch.blend, how, ink)


@lru_cache(maxsize=512)
def _pipes(gpu: Gpu, shader: str, own: Constants, blend: Blend, how: Rasteriser, ink: bool) -> Pipes:
    opaque = blend == "opaque"
    shaders = (shader, f"raster/{f'nearest{64 // how.rounds(gpu)}' if opaque else blend}.wgsl")
    constants = (
        *own,
        ("LARGE_AREA", how.large_area),
        ("IN_SOFTWARE", gpu.is_software),
        *[("INK", ink)] * (blend == "additive"),
    )
    pixels = WRITE_PIXELS if opaque else WRITE_SUMS
    small = Program(shaders, (pixels, DATA, _FILL_QUEUE), constants)
    large = Program(shaders, (pixels, DATA, _READ_QUEUE), constants)
    resolve = Program((shader, "raster/resolve.wgsl"), (READ_PIXELS, DATA), own)
    gpu.pipelines.module(shaders, constants)
    # Compiling lets go of the GIL, and is much of the time to a first picture.
    with ThreadPoolExecutor(1) as helper:
        compiling = helper.submit(gpu.pipelines.compute, small, "small")
        hardware = gpu.pipelines.render(large, "nothing", None, ("large_vertex", "large_fragment"))
        shading = gpu.pipelines.render(resolve, "replace", "write") if opaque else None
    return Pipes(compiling.result(), hardware, shading)


class Queue:
    """The large marks that a compute pass leaves for the hardware."""

    def __init__(self, gpu: Gpu, length: int) -> None:
        self.buffer = gpu.upload(np.array([0, 1, 0, 0], np.uint32), "STORAGE|INDIRECT|COPY_SRC", 16 + 4 * length)
        self.fill, self.read = gpu.bind(_FILL_QUEUE, [self.buffer]), gpu.bind(_READ_QUEUE, [self.buffer])


class Draw:
    """One batch's marks on one page."""

    def __init__(self, gpu: Gpu, page: Page, first_id: int, rounds: list[Handle], queue_length: int) -> None:
        self.page, self.first_id, self.rounds = page, first_id, rounds
        self.queue = cache(lambda _eye: Queue(gpu, queue_length))


class GpuBatch:
    def __init__(self, gpu: Gpu, batch: Batch, table: GpuTable, shared: Shared, first_id: int, how: Rasteriser) -> None:
        self.plan = batch
        self.layers = batch.layers.copy()
        self.layer_buffer = gpu.upload(self.layers, "UNIFORM", blocks.MAX_LAYERS * self.layers.itemsize)
        self.draws: list[Draw] = []
        for page in table.pages:
            marks = page.rows * len(self.layers) * max(batch.parts, 1)
            queue_length = min(marks, how.queue_length)
            rounds = [
                shared.bind(
                    (page.rows, len(self.layers), first_id, queue_length, index, page.first),
                    self.layer_buffer,
                    page.buffer,
                )
                for index in range(how.rounds(gpu))
            ]
            self.draws.append(Draw(gpu, page, first_id, rounds, queue_length))
            first_id += marks
