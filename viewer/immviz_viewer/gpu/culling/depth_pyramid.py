"""What a picture needs for opaque crowds: a horizon to sift them by, and a place to shade them in."""

import numpy as np

from immviz.plan import blocks
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import Layout, Program
from immviz_viewer.gpu.core.render_target import RenderTarget

SIFT_PIXELS: Layout = ("uniform", "write", "read")
SHADE_PIXELS: Layout = ("uniform", "read", "read", "write")
_BUILD: Layout = ("uniform", "read", "write")
_COVER: Layout = ("uniform", "write", "write")
_PRESENT: Layout = ("uniform", "read", "read", "read")
_TILE = 4  # as in wgsl/crowds/levels.wgsl
_BLOCK, _STRIP_WORDS = (64, 32), 9  # as in wgsl/crowds/strips.wgsl


class Screen:
    def __init__(self, gpu: Gpu, picture: RenderTarget) -> None:
        self._gpu, (width, height) = gpu, picture.size
        self._blocks = (-(-width // _BLOCK[0]), -(-height // _BLOCK[1]))
        across, down = -(-width // _TILE), -(-height // _TILE)
        horizon = gpu.buffer(8 * across * (5 * down + blocks.HORIZON_LEVELS + 1), "STORAGE")
        words = 5 + (2 + _BLOCK[0] * _STRIP_WORDS) * self._blocks[0] * self._blocks[1]
        self._covered = covered = gpu.upload(np.array([1, 1, 0], np.uint32), "STORAGE|INDIRECT", 4 * words)
        colors = gpu.buffer(4 * width * height, "STORAGE")
        common = (picture.camera, picture.nearest)
        self.sift = gpu.bind(SIFT_PIXELS, [*common, horizon])
        self.shade = gpu.bind(SHADE_PIXELS, [*common, covered, colors])
        self._build = gpu.bind(_BUILD, [*common, horizon])
        self._find = gpu.bind(_COVER, [*common, covered])
        self._shown = gpu.bind(_PRESENT, [*common, covered, colors])
        compute = gpu.pipelines.compute
        self._cover, self._wipe = (
            compute(Program(("crowds/cover.wgsl",), (_COVER,)), name) for name in ("cover", "wipe")
        )
        self._present = gpu.pipelines.render(Program(("crowds/present.wgsl",), (_PRESENT,)), "replace", "write")
        levels = [
            compute(
                Program(("crowds/horizon.wgsl",), (_BUILD,), (("LEVEL", level),)), "of_windows" if level else "of_tiles"
            )
            for level in range(blocks.HORIZON_LEVELS)
        ]
        self._levels = [
            (pipeline, (-(-across // (64 * cell)), -(-down // cell)))
            for level, pipeline in enumerate(levels)
            for cell in [1 << max(level - 1, 0)]
        ]

    def expect(self, marks: int) -> None:
        """The number in the plan, from which the size of a bucket follows."""
        self._gpu.write(self._covered, np.array([max(marks.bit_length() - 7, 0)], np.uint32), 16)

    def build_horizon(self, compute: Handle) -> None:
        compute.set_bind_group(0, self._build)
        for pipeline, size in self._levels:
            compute.set_pipeline(pipeline)
            compute.dispatch_workgroups(*size)

    def find_covered(self, compute: Handle) -> None:
        self._over_blocks(compute, self._cover)

    def launch_over_covered(self, compute: Handle) -> None:
        compute.dispatch_workgroups_indirect(self._covered, 0)

    def wipe(self, compute: Handle) -> None:
        """Empties the visibility buffer, which must not have changed since `find_covered`."""
        self._over_blocks(compute, self._wipe)

    def _over_blocks(self, compute: Handle, pipeline: Handle) -> None:
        compute.set_pipeline(pipeline)
        compute.set_bind_group(0, self._find)
        compute.dispatch_workgroups(*self._blocks)

    def present(self, render: Handle) -> None:
        render.set_pipeline(self._present)
        render.set_bind_group(0, self._shown)
        render.draw(6 * self._blocks[0] * self._blocks[1])
