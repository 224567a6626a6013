"""A compute pass over marks and the hardware pass that follows it, worked out once."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import COLOR_FORMAT
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.raster.batches import Queue

Encode = Callable[[Handle], None]


@dataclass(frozen=True)
class Overflow:
    """How the hardware draws the large marks that a job queues."""

    pipeline: Handle
    groups: tuple[Handle, Handle]
    queue: Queue
    leeway: float


@dataclass(frozen=True)
class Dispatch:
    pipeline: Handle
    groups: tuple[Handle, ...]
    launch: Encode
    large: Overflow | None = None


class RasterPass:
    def __init__(self, gpu: Gpu, target: RenderTarget, jobs: Iterable[Dispatch | Encode]) -> None:
        self._jobs, self._target = list(jobs), target.color.view
        queued = (job.large for job in self._jobs if isinstance(job, Dispatch))
        overflows = {large.queue.buffer: large for large in queued if large}
        self._queues = list(overflows)
        self._leeway = min((large.leeway for large in overflows.values()), default=math.inf)
        bundle = gpu.device.create_render_bundle_encoder(color_formats=[COLOR_FORMAT])
        for queue, large in overflows.items():
            bundle.set_pipeline(large.pipeline)
            bind(bundle, *large.groups, large.queue.read)
            bundle.draw_indirect(queue, 0)
        self._large = [bundle.finish()]

    def encode(
        self,
        encoder: Handle,
        growth: float,
        first: Sequence[Encode] = (),
        at_start: Handle = None,
        at_end: Handle = None,
    ) -> None:
        """No mark is more than `growth` times its size. `first` gets to use the compute pass. `at_start` and `at_end`
        are timestamps to write."""
        may_be_large = growth > self._leeway
        for queue in self._queues if may_be_large else ():
            encoder.clear_buffer(queue, 0, 4)
        stamps = at_start if may_be_large or not at_end else (at_start or {}) | at_end
        compute = encoder.begin_compute_pass(timestamp_writes=stamps)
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
            # The target only sets the size: large marks, like small ones, write to buffers.
            target = {"view": self._target, "load_op": "load", "store_op": "store"}
            render = encoder.begin_render_pass(color_attachments=[target], timestamp_writes=at_end)
            render.execute_bundles(self._large)
            render.end()


def bind(encoder_pass: Handle, *groups: Handle) -> None:
    for index, group in enumerate(groups):
        encoder_pass.set_bind_group(index, group)
