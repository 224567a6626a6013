"""A device that is lost: noticing it, and setting it aside.

wgpu-native reports a loss in three ways. Most calls give a validation error, and making a command encoder only logs
it. Submitting, polling, finishing a bundle, getting a window's texture and releasing the device abort the process,
which nothing can catch.
"""

import logging
from weakref import WeakSet

import wgpu

from immviz.faults import DeviceLostError
from immviz_viewer.gpu.core.device import Gpu, forget_gpu, is_loss, open_gpu

_retired: WeakSet[Gpu] = WeakSet()

# One line of ours replaces these.
logging.getLogger("wgpu").addFilter(
    lambda log: not str(log.msg).startswith(("DEVICE LOST", "The WGPU device was lost"))
)


def is_lost(gpu: Gpu) -> bool:
    """Whether the device is lost. It is asked, since an error that follows from a loss may not mention it."""
    if is_retired(gpu):
        return True
    try:
        gpu.device.create_sampler()
    except wgpu.GPUError as error:
        return is_loss(error)
    return False


def is_retired(gpu: Gpu) -> bool:
    return gpu in _retired


def retire(gpu: Gpu) -> None:
    """Makes `open_gpu` open another device. This one is never released, as that would wait for it, and abort."""
    from wgpu.backends.wgpu_native import lib

    if not is_retired(gpu):
        _retired.add(gpu)
        lib.wgpuDeviceAddRef(gpu.device._internal)
        forget_gpu()


def working_gpu() -> Gpu:
    """The process's device, or a new one if that was lost while nothing was drawing."""
    if is_lost(gpu := open_gpu()):
        retire(gpu)
    return open_gpu()


def raise_if_device_lost(error: Exception) -> None:
    """For work that is not tried again: if a loss caused `error`, retires the device and raises DeviceLostError."""
    if is_loss(error) or isinstance(error, DeviceLostError):
        if open_gpu.cache_info().currsize:  # or else it has been retired already
            retire(open_gpu())
        raise DeviceLostError from error
