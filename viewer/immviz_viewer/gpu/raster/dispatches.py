"""A compute pass over marks and the hardware pass that follows it, recorded once and encoded in every frame."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from immviz_viewer.gpu.core.batches import SplatQueue
from immviz_viewer.gpu.core.device import Gpu, Handle, use_pipeline
from immviz_viewer.gpu.core.pipelines import COLOR_FORMAT
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.raster.pipeline_set import PipelineSet

Encode = Callable[[Handle], None]
"""Adds commands to a compute pass."""


@dataclass(frozen=True)
class QueuedDraw:
    """The hardware draw of the large splats that a dispatch queues."""

    pipelines: PipelineSet
    groups: tuple[Handle, Handle]
    queue: SplatQueue


@dataclass(frozen=True)
class Dispatch:
    pipeline: Handle
    groups: tuple[Handle, ...]
    launch: Encode
    queued: QueuedDraw | None = None


class RasterPass:
    def __init__(self, gpu: Gpu, target: RenderTarget, jobs: Iterable[Dispatch | Encode]) -> None:
        self._jobs, self._target = list(jobs), target.color.view
        draws = {job.queued.queue.buffer: job.queued for job in self._jobs if isinstance(job, Dispatch) and job.queued}
        self._queues = list(draws)
        self._headroom = min((draw.pipelines.headroom for draw in draws.values()), default=math.inf)
        bundle = gpu.device.create_render_bundle_encoder(color_formats=[COLOR_FORMAT])
        for queue, draw in draws.items():
            use_pipeline(bundle, draw.pipelines.draw_queued(), *draw.groups, draw.queue.read).draw_indirect(queue, 0)
        self._bundles = [bundle.finish()]

    def encode(
        self, encoder: Handle, growth: float, first: Sequence[Encode] = (), start: Handle = None, end: Handle = None
    ) -> None:
        """Encodes both passes, or only the first if no mark can be large when it is `growth` times its size.

        `first` runs at the start of the compute pass. `start` and `end` are timestamps to write.
        """
        may_be_large = growth > self._headroom
        for queue in self._queues if may_be_large else ():
            encoder.clear_buffer(queue, 0, 4)
        compute = encoder.begin_compute_pass(timestamp_writes=start if may_be_large or not end else (start or {}) | end)
        current, bound = None, [None] * 4
        for job in (*first, *self._jobs):
            if not isinstance(job, Dispatch):
                job(compute)
                current, bound = None, [None] * 4
                continue
            if job.pipeline is not current:
                compute.set_pipeline(current := job.pipeline)
            for index, group in enumerate(job.groups):
                if group is not bound[index]:
                    compute.set_bind_group(index, group)
                    bound[index] = group
            job.launch(compute)
        compute.end()
        if may_be_large:
            # The target only sets the size: large splats, like small ones, write to buffers.
            target = {"view": self._target, "load_op": "load", "store_op": "store"}
            render = encoder.begin_render_pass(color_attachments=[target], timestamp_writes=end)
            render.execute_bundles(self._bundles)
            render.end()
