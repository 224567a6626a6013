"""The pipelines that draw a batch, each compiled when it is first needed."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from immviz.plan.model import Batch, Blend, RenderPlan
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.render_target import READ_PIXELS, WRITE_PIXELS, WRITE_SUMS
from immviz_viewer.gpu.core.scene_buffers import DATA
from immviz_viewer.gpu.culling.depth_pyramid import SHADE_PIXELS, SIFT_PIXELS
from immviz_viewer.gpu.culling.mark_lists import READ_LIST, WRITE_LIST

_USUAL_AREA = 144.0
FILL_QUEUE: Layout = ("write",)
READ_QUEUE: Layout = (None, "read")


@dataclass(frozen=True)
class Rasteriser:
    """How marks are drawn. Every choice gives the same picture."""

    atomics: Literal[32, 64] = 64
    """64 falls back to 32 on adapters that lack it."""
    large_area: float = _USUAL_AREA
    """Marks that cover more pixels go to the hardware pipeline. Software takes a multiple of it."""
    queue_length: int = 1 << 22
    crowd: float | None = None
    """A batch of this many marks is a crowd, which is sifted and can be drawn in slices. None suits the adapter."""

    def rounds(self, gpu: Gpu) -> int:
        return 1 if self.atomics == 64 and gpu.has_atomics64 else 2

    def is_crowd(self, gpu: Gpu, plan: RenderPlan, batch: Batch) -> bool:
        """Sifting costs Python a few more passes, which a real GPU repays only much later."""
        is_cheap = batch.blend == "opaque" and not gpu.is_software
        return plan.marks_in(batch) >= (self.crowd or (500_000 if is_cheap else 100_000))


def draws_in_ink(plan: RenderPlan) -> bool:
    return sum(plan.background) > 1.5


class PipelineSet:
    def __init__(
        self, gpu: Gpu, plan: RenderPlan, batch: Batch, how: Rasteriser, moving: bool, blend: Blend | None = None
    ) -> None:
        self._pipelines, self._shader, blend = gpu.pipelines, batch.shader, blend or batch.blend
        self.blend, self.is_opaque, self.is_crowd = blend, blend == "opaque", how.is_crowd(gpu, plan, batch)
        # A mark may touch one more pixel each way than it is wide.
        self.leeway = (math.sqrt(min(how.large_area, _USUAL_AREA)) - 1) / max(batch.most_pixels, 1.5)
        """Its marks may be this many times their size before any is large."""
        self._own = batch.moving_constants if moving else batch.constants
        is_wide = how.rounds(gpu) == 1
        depositing = {
            "opaque": ("nearest64" if is_wide else "nearest32",),
            "transparent": ("transparent", "sums64" if is_wide and gpu.has_wide_sums else "sums32"),
            "additive": ("additive",),
        }
        self._shaders = (batch.shader, *(f"raster/{name}.wgsl" for name in depositing[blend]))
        self._constants = (
            *self._own,
            ("LARGE_AREA", how.large_area),
            ("IN_SOFTWARE", gpu.is_software),
            *[("LOOKS_FIRST", gpu.has_wide_sums)] * (self.is_opaque and is_wide),
            *[("AMONG_OPAQUE", any(each.blend == "opaque" for each in plan.batches))] * (not self.is_opaque),
            *[("INK", draws_in_ink(plan))] * (blend == "additive"),
        )
        self._pixels = WRITE_PIXELS if self.is_opaque else WRITE_SUMS

    def prepare(self) -> "PipelineSet":
        """Compiles what a whole frame needs. Any thread may ask."""
        is_sifted = self.is_crowd and self.is_opaque
        self._pipelines.module(self._shaders, self._constants)
        # Compiling lets go of the GIL, and is much of the time to a first picture.
        with ThreadPoolExecutor(1) as helper:
            compiling = helper.submit(lambda: (self.small, is_sifted and self.from_slice))
            _ = self.large, self.is_opaque and ((self.shade, self.from_list) if is_sifted else self.resolve)
        compiling.result()
        return self

    @cached_property
    def small(self) -> Handle:
        program = Program(self._shaders, (self._pixels, DATA, FILL_QUEUE), self._constants)
        return self._pipelines.compute(program, "small")

    @cached_property
    def large(self) -> Handle:
        program = Program(self._shaders, (self._pixels, DATA, READ_QUEUE), self._constants)
        return self._pipelines.render(program, "nothing", None, ("large_vertex", "large_fragment"))

    @cached_property
    def resolve(self) -> Handle:
        program = Program((self._shader, "raster/resolve.wgsl"), (READ_PIXELS, DATA), self._own)
        return self._pipelines.render(program, "replace", "write")

    @cached_property
    def from_list(self) -> Handle:
        return self._pipelines.compute(self._crowd, "from_list")

    @cached_property
    def from_slice(self) -> Handle:
        return self._pipelines.compute(self._crowd, "from_slice")

    @cached_property
    def shade(self) -> Handle:
        program = Program((self._shader, "crowds/shade.wgsl"), (SHADE_PIXELS, DATA, WRITE_LIST), self._own)
        return self._pipelines.compute(program, "shade_strips")

    @property
    def _crowd(self) -> Program:
        shader, pixels = ("opaque", SIFT_PIXELS) if self.is_opaque else ("see_through", WRITE_SUMS)
        return Program(
            (*self._shaders, f"crowds/{shader}.wgsl"), (pixels, DATA, FILL_QUEUE, READ_LIST), self._constants
        )
