"""Software Vulkan posing as other adapters, so that tests take the branches and meet the limits that those do.

The devices are real: wgpu refuses any feature or limit that the pose lacks. Only the speed and the driver are not.
"""

import os
import sys
import zlib
from functools import cache
from types import SimpleNamespace

from immviz_viewer.gpu.core import device
from immviz_viewer.gpu.core.device import Gpu, open_gpu

# From the WebGPU specification. wgpu-py would give a device the adapter's own value of any limit that isn't named.
DEFAULT_LIMITS = {
    "max-texture-dimension-1d": 8192,
    "max-texture-dimension-2d": 8192,
    "max-texture-dimension-3d": 2048,
    "max-bind-groups": 4,
    "max-sampled-textures-per-shader-stage": 16,
    "max-samplers-per-shader-stage": 16,
    "max-storage-buffers-per-shader-stage": 8,
    "max-storage-textures-per-shader-stage": 4,
    "max-uniform-buffers-per-shader-stage": 12,
    "max-uniform-buffer-binding-size": 65536,
    "max-storage-buffer-binding-size": 128 << 20,
    "min-uniform-buffer-offset-alignment": 256,
    "min-storage-buffer-offset-alignment": 256,
    "max-buffer-size": 256 << 20,
    "max-inter-stage-shader-variables": 16,
    "max-compute-workgroup-storage-size": 16384,
    "max-compute-invocations-per-workgroup": 256,
    "max-compute-workgroup-size-x": 256,
    "max-compute-workgroup-size-y": 256,
    "max-compute-workgroup-size-z": 64,
    "max-compute-workgroups-per-dimension": 65535,
}
_MIN_MAX = {"shader-int64", "shader-int64-atomic-min-max"}
_POSES = {
    "discrete": ("DiscreteGPU", _MIN_MAX | {"shader-int64-atomic-all-ops", "timestamp-query"}, {}),
    "apple": ("IntegratedGPU", _MIN_MAX, {}),
    "minimal": ("IntegratedGPU", set(), DEFAULT_LIMITS),
}


@cache
def posing_gpu(name):
    real, (kind, features, limits) = open_gpu().adapter, _POSES[name]

    def request_device_sync(required_features, required_limits):
        return real.request_device_sync(required_features=required_features, required_limits=limits | required_limits)

    described = {"info": {**real.info, "adapter_type": kind}, "features": features, "limits": real.limits | limits}
    return Gpu(SimpleNamespace(**described, request_device_sync=request_device_sync))


def use_adapter(monkeypatch, name):
    """Makes the modules that are loaded draw on an adapter, until the test ends."""
    if name != "software":
        gpu = posing_gpu(name)
        for module in list(sys.modules.values()):
            if module not in (device, sys.modules[__name__]) and getattr(module, "__dict__", {}).get("open_gpu"):
                monkeypatch.setattr(module, "open_gpu", lambda: gpu)


def adapters_for(example):
    """Examples are spread over the adapters, to save time. IMMVIZ_TEST_ADAPTERS may name some for every example."""
    spread = ("software", "discrete", "minimal")
    return os.environ.get("IMMVIZ_TEST_ADAPTERS", "").split() or [spread[zlib.crc32(example.encode()) % len(spread)]]
