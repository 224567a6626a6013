"""The rasteriser's options, and the pipelines that draw a batch."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Literal

from immviz.plan.model import Batch, Blend, RenderPlan
from immviz_viewer.gpu.core.batches import FILL_QUEUE, READ_QUEUE
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.mark_lists import READ_LIST, WRITE_LIST
from immviz_viewer.gpu.core.pipelines import Program
from immviz_viewer.gpu.core.render_target import READ_PIXELS, WRITE_PIXELS, WRITE_SUMS
from immviz_viewer.gpu.core.scene_buffers import MARK_INPUTS
from immviz_viewer.gpu.culling.occlusion import CULL_PIXELS, SHADE_PIXELS

_DEFAULT_AREA = 144.0


@dataclass(frozen=True)
class Rasteriser:
    """Options for how marks are drawn. Every choice gives the same picture."""

    atomics: Literal[32, 64] = 64
    """64 falls back to 32 on adapters that lack it."""
    large_area: float = _DEFAULT_AREA
    """Splats that cover more pixels go to the hardware pipeline. A software driver takes a multiple of it."""
    queue_length: int = 1 << 22
    large_batch: float | None = None
    """A batch of this many marks is large: it is culled, and can be drawn in slices. None suits the adapter."""

    def rounds(self, gpu: Gpu) -> int:
        return 1 if self.atomics == 64 and gpu.has_atomics64 else 2

    def is_large(self, gpu: Gpu, plan: RenderPlan, batch: Batch) -> bool:
        # Culling costs Python a few more passes, which a real GPU repays only with many more marks.
        is_cheap = batch.blend == "opaque" and not gpu.is_software
        return plan.marks_in(batch) >= (self.large_batch or (500_000 if is_cheap else 100_000))


def has_light_background(plan: RenderPlan) -> bool:
    return sum(plan.background) > 1.5


class PipelineSet:
    """The pipelines that draw one batch, each compiled when it is first asked for. `blend` overrides the batch's."""

    def __init__(
        self, gpu: Gpu, plan: RenderPlan, batch: Batch, options: Rasteriser, animates: bool, blend: Blend | None = None
    ) -> None:
        self._cache, self._geometry, self.blend = gpu.pipelines, batch.shader, blend or batch.blend
        self.is_opaque, self.is_large = self.blend == "opaque", options.is_large(gpu, plan, batch)
        # A mark may touch one more pixel each way than it is wide.
        self.headroom = (math.sqrt(min(options.large_area, _DEFAULT_AREA)) - 1) / max(batch.max_pixel_width, 1.5)
        """How many times their size its marks can be before any needs the hardware."""
        self._constants = batch.transition_constants if animates else batch.constants
        switches = {"LARGE_AREA": options.large_area, "IN_SOFTWARE": gpu.is_software}
        is_64_bit = options.rounds(gpu) == 1
        if not self.is_opaque:
            switches["HAS_OPAQUE"] = any(each.blend == "opaque" for each in plan.batches)
        if self.blend == "transparent":
            writers = ["transparent", "sums64" if is_64_bit and gpu.has_all_atomics64 else "sums32"]
        elif self.blend == "additive":
            writers, switches["SUBTRACTIVE"] = ["additive"], has_light_background(plan)
        elif is_64_bit:
            writers, switches["EARLY_DEPTH_TEST"] = ["visibility64"], gpu.has_all_atomics64
        else:
            writers = ["visibility32"]
        self._shaders = (batch.shader, *(f"raster/{name}.wgsl" for name in writers))
        self._raster_constants = (*self._constants, *switches.items())
        self._pixels = WRITE_PIXELS if self.is_opaque else WRITE_SUMS

    def prepare(self) -> "PipelineSet":
        """Compiles what a whole frame needs. Any thread may call it."""
        is_culled = self.is_opaque and self.is_large
        self._cache.module(self._shaders, self._raster_constants)
        # Compiling releases the GIL, and is much of the time to a first picture.
        with ThreadPoolExecutor(1) as thread:
            compiling = thread.map(self.rasteriser, ["draw_all", "draw_slice"] if is_culled else ["draw_all"])
            self.draw_queued()
            if is_culled:
                self.shade_covered()
                self.rasteriser("draw_list")
            elif self.is_opaque:
                self.resolve()
        list(compiling)  # raises what that thread did
        return self

    def rasteriser(self, entry: str) -> Handle:
        """The compute pipeline `draw_all`, or for a large batch `draw_list` or `draw_slice`."""
        if entry == "draw_all":
            program = Program(self._shaders, (self._pixels, MARK_INPUTS, FILL_QUEUE), self._raster_constants)
        else:
            shader = "culling/occlusion_test.wgsl" if self.is_opaque else "progressive/blended_slice.wgsl"
            groups = (CULL_PIXELS if self.is_opaque else WRITE_SUMS, MARK_INPUTS, FILL_QUEUE, READ_LIST)
            program = Program((*self._shaders, shader), groups, self._raster_constants)
        return self._cache.compute(program, entry)

    def draw_queued(self) -> Handle:
        program = Program(self._shaders, (self._pixels, MARK_INPUTS, READ_QUEUE), self._raster_constants)
        return self._cache.render(program, "nothing", None, ("large_vertex", "large_fragment"))

    def resolve(self) -> Handle:
        program = Program((self._geometry, "raster/resolve.wgsl"), (READ_PIXELS, MARK_INPUTS), self._constants)
        return self._cache.render(program, "replace", "write")

    def shade_covered(self) -> Handle:
        shaders, groups = (self._geometry, "culling/shade_covered.wgsl"), (SHADE_PIXELS, MARK_INPUTS, WRITE_LIST)
        return self._cache.compute(Program(shaders, groups, self._constants), "shade_covered")
