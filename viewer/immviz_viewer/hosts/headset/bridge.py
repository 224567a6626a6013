"""Carries pictures from wgpu to the runtime.

wgpu can't draw into a swapchain image, so the pixels are read back and uploaded through OpenGL. One frame is
uploaded while the next is drawn, and goes to the runtime with the poses that it was drawn for. A host uses only
`pictures`, `move_to`, `request`, `drawn`, `deliver` and `discard`, so that a zero-copy bridge can take its place.
"""

import ctypes
from typing import Any

import xr
from xr import raw_functions as raw

from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.readback import Readback
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.hosts.headset import unavailable
from immviz_viewer.hosts.headset.opengl import SRGB8_ALPHA8, OpenGl
from immviz_viewer.hosts.headset.runtime import check

_WAIT_NANOSECONDS = 2_000_000_000


class _Slot:
    """A stereo frame that is being read back."""

    def __init__(self, gpu: Gpu, pictures: list[RenderTarget]) -> None:
        self.readback = Readback(gpu, *pictures)
        self.views = (xr.View * len(pictures))()
        self.is_full = False


class _Swapchain:
    def __init__(self, session: Any, size: Size) -> None:
        usage = xr.SwapchainUsageFlags
        info = xr.SwapchainCreateInfo(
            usage_flags=usage.SAMPLED_BIT | usage.COLOR_ATTACHMENT_BIT | usage.TRANSFER_DST_BIT,
            format=SRGB8_ALPHA8,
            width=size[0],
            height=size[1],
            sample_count=1,
            face_count=1,
            array_size=1,
            mip_count=1,
        )
        self.handle = xr.create_swapchain(session, info)
        self._images = xr.enumerate_swapchain_images(self.handle, xr.SwapchainImageOpenGLKHR)
        self._index = ctypes.c_uint32()
        self._wait = xr.SwapchainImageWaitInfo(timeout=_WAIT_NANOSECONDS)

    def acquire(self) -> int:
        check(raw.xrAcquireSwapchainImage(self.handle, None, self._index))
        while (result := raw.xrWaitSwapchainImage(self.handle, self._wait)) == xr.Result.TIMEOUT_EXPIRED:
            pass
        check(result)
        return int(self._images[self._index.value].image)

    def release(self) -> None:
        check(raw.xrReleaseSwapchainImage(self.handle, None))


class Bridge:
    def __init__(self, gpu: Gpu, opengl: OpenGl, session: Any, size: Size) -> None:
        # A linear format would brighten every colour, as pictures hold sRGB values.
        if SRGB8_ALPHA8 not in xr.enumerate_swapchain_formats(session):
            raise unavailable("the OpenXR runtime takes no 8-bit sRGB pictures. Update it, or try SteamVR.")
        self._opengl, self._size = opengl, size
        self._swapchains = [_Swapchain(session, size) for _ in range(2)]
        self.move_to(gpu)
        self.layer_views = (xr.CompositionLayerProjectionView * 2)()
        """What a projection layer needs for the last frame delivered."""
        for index, swapchain in enumerate(self._swapchains):
            area = xr.Rect2Di(xr.Offset2Di(0, 0), xr.Extent2Di(*size))
            image = xr.SwapchainSubImage(swapchain=swapchain.handle, image_rect=area)
            self.layer_views[index] = xr.CompositionLayerProjectionView(sub_image=image)

    def move_to(self, gpu: Gpu) -> None:
        """Makes the pictures on this device, and drops any that were on their way."""
        self.pictures = [RenderTarget(gpu, self._size, bottom_up=True) for _ in range(2)]
        self._next, self._last = _Slot(gpu, self.pictures), _Slot(gpu, self.pictures)

    def request(self, encoder: Handle) -> None:
        """Adds the reading of the pictures to the commands that draw them."""
        self._next.readback.request(encoder)

    def drawn(self, views: Any) -> None:
        """Starts the readback, once those commands are submitted. `views` are the poses that they used."""
        ctypes.memmove(self._next.views, views, ctypes.sizeof(views))
        self._next.readback.start()
        self._next.is_full = True
        self._next, self._last = self._last, self._next

    def deliver(self) -> bool:
        """Uploads the frame before the one just drawn. False if there was none."""
        slot = self._next
        if not slot.is_full:
            return False
        slot.is_full = False
        self._opengl.make_current()  # SteamVR is known to change it
        with slot.readback.mapped() as pictures:
            for swapchain, pixels in zip(self._swapchains, pictures, strict=True):
                address = pixels.__array_interface__["data"][0]
                self._opengl.upload(swapchain.acquire(), self.pictures[0].size, address, slot.readback.row_pixels)
                swapchain.release()
        for layer_view, view in zip(self.layer_views, slot.views, strict=True):
            layer_view.pose, layer_view.fov = view.pose, view.fov
        return True

    def discard(self) -> None:
        """Drops the frame that is being read back, which will be stale by the time drawing resumes."""
        for slot in (self._next, self._last):
            if slot.is_full:
                with slot.readback.mapped():
                    slot.is_full = False
