"""The buffers and passes of Hi-Z occlusion culling, and of shading the pixels that large opaque batches cover."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from immviz.plan import constants
from immviz.plan.constants import GROUP_SIZE, PYRAMID_LEVELS, PYRAMID_TILE
from immviz_viewer.gpu.core.device import Gpu, Handle, ceil_div, use_pipeline
from immviz_viewer.gpu.core.mark_lists import MarkList
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.render_target import RenderTarget

CULL_PIXELS: Layout = ("uniform", "write", "read")
SHADE_PIXELS: Layout = ("uniform", "read", "read", "write")
_BUILD: Layout = ("uniform", "read", "write")
_FIND: Layout = ("uniform", "write", "write")
_PRESENT: Layout = ("uniform", "read", "read", "read")


class CullingBuffers:
    """A render target's depth pyramid, its coverage buffer, and the colours of the covered pixels."""

    def __init__(self, gpu: Gpu, target: RenderTarget) -> None:
        self._gpu, (width, height) = gpu, target.size
        self._blocks = (ceil_div(width, GROUP_SIZE), ceil_div(height, constants.STRIP_HEIGHT))
        across, down = ceil_div(width, PYRAMID_TILE), ceil_div(height, PYRAMID_TILE)
        pyramid = gpu.buffer(8 * across * (5 * down + PYRAMID_LEVELS + 1), "STORAGE")  # see depth_pyramid.wgsl
        words = constants.COVERAGE_HEADER_WORDS + constants.BLOCK_WORDS * self._blocks[0] * self._blocks[1]
        self._coverage = gpu.upload(np.ones(2, np.uint32), "STORAGE|INDIRECT", 4 * words)
        colors = gpu.buffer(4 * width * height, "STORAGE")
        common = (target.camera, target.visibility)
        self.cull = gpu.bind(CULL_PIXELS, [*common, pyramid])
        self.shade = gpu.bind(SHADE_PIXELS, [*common, self._coverage, colors])
        self._build_group = gpu.bind(_BUILD, [*common, pyramid])
        self._find_group = gpu.bind(_FIND, [*common, self._coverage])
        self._present_group = gpu.bind(_PRESENT, [*common, self._coverage, colors])
        find = Program(("culling/find_coverage.wgsl",), (_FIND,))
        self._find, self._clear = (gpu.pipelines.compute(find, name) for name in ("find_coverage", "clear_covered"))
        self._present = gpu.pipelines.render(Program(("culling/present.wgsl",), (_PRESENT,)), "replace", "write")
        self._levels = []
        for level in range(PYRAMID_LEVELS):
            build = Program(("culling/build_pyramid.wgsl",), (_BUILD,), (("LEVEL", level),))
            cell = 2 ** max(level - 1, 0)
            pipeline = gpu.pipelines.compute(build, "reduce_level" if level else "reduce_tiles")
            self._levels.append((pipeline, (ceil_div(across, GROUP_SIZE * cell), ceil_div(down, cell))))

    def set_id_count(self, ids: int) -> None:
        """Sizes the coverage buffer's buckets of ids for a plan with so many."""
        shift = max(ids.bit_length() - constants.BUCKET_BITS, 0)
        self._gpu.write(self._coverage, np.array([shift], np.uint32), 4 * constants.BUCKET_SHIFT_WORD)

    def build_pyramid(self, compute: Handle) -> None:
        compute.set_bind_group(0, self._build_group)
        for pipeline, size in self._levels:
            use_pipeline(compute, pipeline).dispatch_workgroups(*size)

    def find_coverage(self, compute: Handle) -> None:
        use_pipeline(compute, self._find, self._find_group).dispatch_workgroups(*self._blocks)

    def dispatch_over_coverage(self, compute: Handle) -> None:
        compute.dispatch_workgroups_indirect(self._coverage, 0)

    def clear_covered(self, compute: Handle) -> None:
        """Clears the visibility buffer, which must not have changed since `find_coverage`."""
        use_pipeline(compute, self._clear, self._find_group).dispatch_workgroups(*self._blocks)

    def present(self, render: Handle) -> None:
        use_pipeline(render, self._present, self._present_group).draw(6 * self._blocks[0] * self._blocks[1])


class VisibilityHistory:
    """What culling keeps from frame to frame of some render targets. It is only a hint, so it outlives a plan."""

    def __init__(self, gpu: Gpu, targets: Sequence[RenderTarget]) -> None:
        self._gpu, self.targets = gpu, targets
        self._visible: list[MarkList] = []

    @cached_property
    def culling(self) -> list[CullingBuffers]:
        return [CullingBuffers(self._gpu, target) for target in self.targets]

    def visible_lists(self, marks: list[int]) -> list[MarkList]:
        """The lists of the marks that were visible in the last frame, for pages that have so many marks each."""
        if [visible.marks for visible in self._visible] != marks:
            # Every pixel may show a mark of its own, and the rest is for those that come and go as a head sways.
            capacity = sum(target.size[0] * target.size[1] for target in self.targets) * 5 // 4
            self._visible = [MarkList(self._gpu, count, capacity) for count in marks]
        return self._visible
