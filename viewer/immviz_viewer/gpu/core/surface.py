"""Presents render targets in a window."""

from typing import Any

import wgpu

from immviz.faults import DeviceLostError
from immviz.problems import MachineError
from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.loss import is_lost
from immviz_viewer.gpu.core.render_target import ColorTexture, RenderTarget


class Surface:
    def __init__(self, gpu: Gpu, window_handles: dict[str, Any], size: Size, vsync: bool) -> None:
        self._gpu = gpu
        try:
            self._context = wgpu.gpu.get_canvas_context(window_handles | {"method": "screen", "vsync": vsync})
            self._context.set_physical_size(*size)
            preferred = self._context.get_preferred_format(gpu.adapter)
            try:
                self._format = preferred.removesuffix("-srgb")
                self._context.configure(device=gpu.device, format=self._format)
            except ValueError:
                self._format = preferred
                self._context.configure(device=gpu.device, format=preferred)
        except (RuntimeError, ValueError, IndexError) as error:
            message = f"{gpu.name} can't draw in a window on this display: {error}."
            raise MachineError(f"{message} Set IMMVIZ_ADAPTER to another, or use `immviz render`.") from None

    def show(
        self, source: RenderTarget, size: Size, fill: bool = True, side: tuple[ColorTexture, int] | None = None
    ) -> bool:
        """Presents `source`, or returns False if the window can't take it just now. Without `fill`, it keeps its
        aspect ratio. `side` is a texture to show at its left, and that texture's width."""
        if is_lost(self._gpu):  # asking for the texture would abort
            raise DeviceLostError
        self._context.set_physical_size(*size)
        try:
            with self._gpu.between_frames:
                texture = self._context.get_current_texture()
        except wgpu.DrawCancelled:
            return False
        left = min(side[1], texture.width - 1) if side else 0
        room = texture.width - left
        zoom = min(room / source.size[0], texture.height / source.size[1])
        width, height = int(source.size[0] * zoom), int(source.size[1] * zoom)
        width, height = (room, texture.height) if fill else (width, height)
        viewport = (left + (room - width) // 2, (texture.height - height) // 2, width, height)
        encoder, target = self._gpu.device.create_command_encoder(), texture.create_view()
        source.color.copy_to(encoder, target, self._format, viewport=viewport, flip=source.bottom_up)
        if side and left:
            side[0].copy_to(encoder, target, self._format, viewport=(0, 0, left, texture.height), keep=True)
        self._gpu.queue.submit([encoder.finish()])
        self._present(texture)
        return True

    def _present(self, texture: Handle) -> None:
        from wgpu.backends.wgpu_native import lib

        # Presenting releases the texture, which aborts if the device was lost meanwhile. So it is then kept for good.
        lib.wgpuTextureAddRef(held := texture._internal)
        self._context.present()
        if is_lost(self._gpu):
            raise DeviceLostError
        lib.wgpuTextureRelease(held)

    def close(self) -> None:
        """Must come before the window is destroyed, or is given another surface."""
        self._context.unconfigure()
        self._context._release()
