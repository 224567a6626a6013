"""An imgui context whose frames end up in a texture."""

import ctypes
import time
from collections.abc import Callable
from importlib.resources import files
from itertools import count

import numpy as np
from imgui_bundle import ImVec2, imgui

from immviz_viewer.camera import Size
from immviz_viewer.gpu.core.device import Gpu
from immviz_viewer.gpu.overlays.panel import DrawCommand, PanelPainter
from immviz_viewer.ui.panel.style import FONT_SIZE


class Canvas:
    def __init__(self, gpu: Gpu) -> None:
        self.painter = PanelPainter(gpu)
        self._context = imgui.create_context()
        io = self.io
        io.set_ini_filename("")
        io.backend_flags |= imgui.BackendFlags_.renderer_has_textures | imgui.BackendFlags_.renderer_has_vtx_offset
        # Each click gets a frame of its own, and a blinking caret would keep an idle window drawing.
        io.config_input_trickle_event_queue = io.config_input_text_cursor_blink = False
        io.config_error_recovery_enable_assert = io.config_error_recovery_enable_tooltip = False
        io.config_debug_highlight_id_conflicts = False
        io.fonts.add_font_from_file_ttf(str(files("immviz.guides.text") / "NotoSans-Regular.ttf"), FONT_SIZE)
        self._keys = count(1)
        self._last_frame = time.perf_counter()

    @property
    def io(self) -> imgui.IO:
        self.make_current()
        return imgui.get_io()

    def make_current(self) -> None:
        """Directs imgui's calls to this context, as a window and a headset each have one."""
        imgui.set_current_context(self._context)

    def move_to(self, gpu: Gpu) -> None:
        """Goes on with another device. The texture is blank until the next `paint`."""
        self.painter = PanelPainter(gpu)
        self.make_current()
        for atlas in imgui.get_platform_io().textures:
            if atlas.status == imgui.ImTextureStatus.ok:
                self._upload(atlas)

    def use_clipboard(self, read: Callable[[], str], write: Callable[[str], None]) -> None:
        self.make_current()
        platform = imgui.get_platform_io()
        platform.platform_get_clipboard_text_fn = lambda _context: read()
        platform.platform_set_clipboard_text_fn = lambda _context, text: write(text)

    def frame(self, size: Size, ratio: float, draw: Callable[[], None]) -> None:
        """Runs one imgui frame. `size` is in texels, of which `ratio` make one of imgui's pixels."""
        io, now = self.io, time.perf_counter()
        io.display_size, io.display_framebuffer_scale = ImVec2(size[0] / ratio, size[1] / ratio), ImVec2(ratio, ratio)
        io.delta_time, self._last_frame = max(now - self._last_frame, 1e-4), now
        imgui.new_frame()
        try:
            draw()
        finally:
            imgui.render()
            self._upload_atlases()

    def paint(self, size: Size, ratio: float) -> None:
        """Draws the last frame into the texture."""
        self.make_current()
        vertices, indices, runs, vertex_count, index_count = [], [], [], 0, 0
        for part in imgui.get_draw_data().cmd_lists:
            points = ctypes.string_at(part.vtx_buffer.data_address(), part.vtx_buffer.size() * imgui.VERTEX_SIZE)
            order = ctypes.string_at(part.idx_buffer.data_address(), part.idx_buffer.size() * imgui.INDEX_SIZE)
            vertices.append(np.frombuffer(points, np.float32).reshape(-1, 5))
            indices.append(np.frombuffer(order, f"u{imgui.INDEX_SIZE}").astype(np.uint32))
            for command in part.cmd_buffer:
                first, length, box = command.idx_offset, command.elem_count, command.clip_rect
                indices[-1][first : first + length] += vertex_count + command.vtx_offset
                clip = (round(box.x * ratio), round(box.y * ratio), round(box.z * ratio), round(box.w * ratio))
                runs.append(DrawCommand(index_count + first, length, command.tex_ref.get_tex_id(), clip))
            vertex_count, index_count = vertex_count + len(vertices[-1]), index_count + len(indices[-1])
        if runs:
            mesh = np.concatenate(vertices)
            mesh[:, :2] *= np.array([ratio / size[0], ratio / size[1]], np.float32)
            self.painter.paint(size, mesh, np.concatenate(indices), runs)

    def _upload(self, atlas: imgui.ImTextureData) -> None:
        self.painter.set_atlas(atlas.get_tex_id(), atlas.get_pixels_array(), (atlas.width, atlas.height))

    def _upload_atlases(self) -> None:
        states = imgui.ImTextureStatus
        for atlas in imgui.get_platform_io().textures:
            if atlas.status in (states.want_create, states.want_updates):
                if atlas.status == states.want_create:
                    atlas.set_tex_id(next(self._keys))
                self._upload(atlas)
                atlas.set_status(states.ok)
            elif atlas.status == states.want_destroy and atlas.unused_frames:
                self.painter.drop_atlas(atlas.get_tex_id())
                atlas.set_tex_id(0)
                atlas.set_status(states.destroyed)
