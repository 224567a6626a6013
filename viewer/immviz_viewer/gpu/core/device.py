"""The GPU: opening it, and making buffers and bind groups."""

import contextlib
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from immviz.problems import SHOW_LESS, MachineError
from immviz_viewer.gpu.core.pipelines import Layout, PipelineCache
from immviz_viewer.gpu.core.quick_start import skip_reparsing
from immviz_viewer.gpu.core.waiting import wait_for

Handle = Any
"""A wgpu object."""

_ATOMICS_64 = ("shader-int64", "shader-int64-atomic-min-max")
_ALL_ATOMICS_64 = "shader-int64-atomic-all-ops"
_TIMESTAMPS = "timestamp-query"
_RAISED_LIMITS = ("max-storage-buffer-binding-size", "max-buffer-size", "max-texture-dimension-2d")
_INSTALL = {
    "win32": "Update the graphics driver: immviz needs Direct3D 12 or Vulkan.",
    "darwin": "immviz needs Metal, which comes with macOS but not with every virtual machine.",
    "linux": "Install your GPU's Vulkan driver. On Debian and Ubuntu, `sudo apt install mesa-vulkan-drivers` "
    "covers Intel and AMD, and draws in software where there is no GPU.",
}


class Gpu:
    """A device, its queue, and what it can do."""

    def __init__(self, adapter: Handle) -> None:
        self.adapter = adapter
        self.name = f"{adapter.info['device']} ({adapter.info['backend_type']})"
        self.is_software = adapter.info["adapter_type"] == "CPU"
        self.has_atomics64 = all(feature in adapter.features for feature in _ATOMICS_64)
        self.has_all_atomics64 = self.has_atomics64 and _ALL_ATOMICS_64 in adapter.features
        self.has_timestamps = _TIMESTAMPS in adapter.features
        features = [*_ATOMICS_64] if self.has_atomics64 else []
        if self.has_all_atomics64:
            features.append(_ALL_ATOMICS_64)
        self.device = adapter.request_device_sync(
            required_features=[*features, _TIMESTAMPS] if self.has_timestamps else features,
            required_limits={name: adapter.limits[name] for name in _RAISED_LIMITS},
        )
        self.queue = self.device.queue
        self.max_binding: int = min(adapter.limits[_RAISED_LIMITS[0]], adapter.limits[_RAISED_LIMITS[1]], 1 << 30)
        self.max_texture: int = adapter.limits[_RAISED_LIMITS[2]]
        self.pipelines = PipelineCache(self.device)
        self.between_frames = threading.RLock()
        """Held to submit an upload, and to get a window's next texture: wgpu can't resize one during a submission."""

    @cached_property
    def sampler(self) -> Handle:
        return self.device.create_sampler(mag_filter="linear", min_filter="linear")

    @cached_property
    def timestamp_nanoseconds(self) -> float:
        from wgpu.backends.wgpu_native import lib

        return float(lib.wgpuQueueGetTimestampPeriod(self.queue._internal))  # wgpu-py has no call for it

    def wait(self) -> None:
        """Waits until everything submitted is done."""
        wait_for(self.queue.on_submitted_work_done_async())

    def buffer(self, size: int, usage: str) -> Handle:
        try:
            return self.device.create_buffer(size=size, usage=f"{usage}|COPY_DST")
        except (wgpu.GPUOutOfMemoryError, wgpu.GPUValidationError) as error:
            if "memory" not in str(error).lower():
                raise
            raise MachineError(f"{self.name} is out of memory. {SHOW_LESS}") from None

    def upload(self, values: NDArray[Any], usage: str, size: int = 0) -> Handle:
        """A buffer that starts with `values`, and has room for one at least, as bindings can't be empty."""
        buffer = self.buffer(max(size, values.nbytes, values.dtype.itemsize), usage)
        if values.size:
            self.write(buffer, values)
        return buffer

    def write(self, buffer: Handle, values: NDArray[Any], offset: int = 0) -> None:
        self.queue.write_buffer(buffer, offset, np.ascontiguousarray(values).view(np.uint8))

    def texture(self, size: tuple[int, ...], texel_format: str, usage: str) -> Handle:
        extent = (*size, 1)[:3]
        return self.device.create_texture(size=extent, dimension=f"{len(size)}d", format=texel_format, usage=usage)

    def bind(self, layout: Layout, resources: Sequence[Handle]) -> Handle:
        bindings = [index for index, kind in enumerate(layout) if kind]
        entries = [
            {"binding": index, "resource": {"buffer": item} if isinstance(item, wgpu.GPUBuffer) else item}
            for index, item in zip(bindings, resources, strict=True)
        ]
        return self.device.create_bind_group(layout=self.pipelines.layout(layout), entries=entries)


def use_pipeline(encoder: Handle, pipeline: Handle, *groups: Handle) -> Handle:
    """Sets a pass's pipeline and its bind groups, and returns the pass."""
    encoder.set_pipeline(pipeline)
    for index, group in enumerate(groups):
        encoder.set_bind_group(index, group)
    return encoder


def ceil_div(count: int, size: int) -> int:
    return -(-count // size)


@cache
def open_gpu() -> Gpu:
    """The process's one device, on the fastest adapter that opens, or on the one that IMMVIZ_ADAPTER names."""
    logging.getLogger("wgpu").setLevel(logging.ERROR)
    if sys.platform == "linux":  # Mesa's device selection complains on stderr without it
        os.environ.setdefault("XDG_RUNTIME_DIR", tempfile.gettempdir())
    adapters = _adapters()
    wanted = os.environ.get("IMMVIZ_ADAPTER", "").lower()
    matching = [adapter for adapter in adapters if wanted in adapter.summary.lower()]
    if adapters and not matching:
        found = "; ".join(adapter.summary for adapter in adapters)
        raise MachineError(f"no adapter matches IMMVIZ_ADAPTER. This machine has: {found}.")
    if not matching:
        raise MachineError(f"no GPU adapter was found. {_INSTALL.get(sys.platform, _INSTALL['linux'])}")
    kinds = ["DiscreteGPU", "IntegratedGPU", "Unknown", "CPU"]
    matching.sort(key=lambda adapter: kinds.index(k) if (k := adapter.info["adapter_type"]) in kinds else 2)
    failures: list[str] = []
    for adapter in matching:  # Windows lists a GPU once for each of its drivers, and one of them may be broken
        try:
            gpu = Gpu(adapter)
        except (RuntimeError, wgpu.GPUError) as error:
            failures.append(f"{adapter.summary} can't be opened: {' '.join(str(error).split())}. Update its driver.")
        else:
            if failures:
                print(f"warning: {failures[0]} Using {gpu.name} instead.", file=sys.stderr)
            return gpu
    raise MachineError(failures[0])


def is_loss(error: BaseException) -> bool:
    """Whether an error means that the device is lost, for which wgpu has no type."""
    return type(error).__module__.startswith("wgpu") and "device is lost" in str(error)


def forget_gpu() -> None:
    """Makes the next scene open a new device."""
    open_gpu.cache_clear()


@cache
def _configure_wgpu() -> None:
    from wgpu.backends.wgpu_native import extras, ffi

    skip_reparsing(ffi)
    # OpenGL can't run the rasteriser, and probing for it slows the start.
    with contextlib.suppress(RuntimeError):  # another library, such as pygfx, has made the process's one instance
        extras.set_instance_extras(backends=["Primary"])


def _adapters() -> list[Handle]:
    _configure_wgpu()
    try:
        return [each for each in wgpu.gpu.enumerate_adapters_sync() if "OpenGL" not in each.info["backend_type"]]
    except RuntimeError:
        return []
