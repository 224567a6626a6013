"""A render target, with the camera and the per-pixel buffers that drawing into it needs."""

from collections.abc import Callable
from functools import cached_property

from immviz.plan import blocks
from immviz.plan.constants import ADDITIVE_WORDS, TRANSPARENT_WORDS
from immviz.plan.pose import magnification
from immviz.plan.structs import Records
from immviz_viewer.camera import Eye, Size
from immviz_viewer.gpu.core.device import Gpu, Handle, use_pipeline
from immviz_viewer.gpu.core.pipelines import COLOR_FORMAT, DEPTH_FORMAT, Layout, Program

CAMERA_ONLY: Layout = ("uniform",)
WRITE_PIXELS: Layout = ("uniform", "write")
READ_PIXELS: Layout = ("uniform", "read")
WRITE_SUMS: Layout = ("uniform", "read", "write")
_COPY: Layout = ("texture", "sampler")
_CAMERA_FIELDS = blocks.CAMERA.dtype.names or ()
_SUM_BYTES = {"transparent": 4 * TRANSPARENT_WORDS, "additive": 4 * ADDITIVE_WORDS}


def max_pixels(gpu: Gpu) -> int:
    return gpu.max_binding // max(_SUM_BYTES.values())


class ColorTexture:
    """A colour texture that can be drawn into, read and copied."""

    def __init__(self, gpu: Gpu, size: Size) -> None:
        self._gpu = gpu
        self.texture = gpu.texture(size, COLOR_FORMAT, "RENDER_ATTACHMENT|TEXTURE_BINDING|COPY_SRC")
        self.view = self.texture.create_view()
        self._source = gpu.bind(_COPY, [self.view, gpu.sampler])

    def copy_to(
        self,
        encoder: Handle,
        target: Handle,
        target_format: str = COLOR_FORMAT,
        share: float = 1.0,
        viewport: tuple[float, float, float, float] | None = None,
        flip: bool = False,
        keep: bool = False,
    ) -> None:
        """Draws this over `target`, taking `share` of each pixel. With `keep`, what is outside `viewport` stays."""
        switches = (("TO_LINEAR", target_format.endswith("srgb")), ("FLIP", flip))
        program = Program(("core/blit.wgsl",), (_COPY,), switches)
        attachment = {"view": target, "load_op": "load" if keep or share < 1 else "clear", "store_op": "store"}
        render = encoder.begin_render_pass(color_attachments=[attachment | {"clear_value": (0, 0, 0, 1)}])
        blend = "mix" if share < 1 else "replace"
        use_pipeline(render, self._gpu.pipelines.render(program, blend, None, color_format=target_format), self._source)
        render.set_blend_constant((share,) * 4)
        if viewport:
            render.set_viewport(*viewport, 0, 1)
        render.draw(3)
        render.end()


class AccumulationBuffer:
    def __init__(self, gpu: Gpu, size: int, camera: Handle, visibility: Handle) -> None:
        self.buffer = gpu.buffer(size, "STORAGE")
        self.write = gpu.bind(WRITE_SUMS, [camera, visibility, self.buffer])
        self.read = gpu.bind(READ_PIXELS, [camera, self.buffer])


class RenderTarget:
    def __init__(self, gpu: Gpu, size: Size, bottom_up: bool = False) -> None:
        """With `bottom_up` the first row is the lowest, as OpenGL wants it."""
        self.size, self.bottom_up = size, bottom_up
        self._gpu = gpu
        self.color = ColorTexture(gpu, size)
        self.depth = gpu.texture(size, DEPTH_FORMAT, "RENDER_ATTACHMENT").create_view()
        self._block = blocks.CAMERA.zeros()
        self.camera = gpu.upload(self._block, "UNIFORM")
        self.visibility = gpu.buffer(8 * size[0] * size[1], "STORAGE|COPY_SRC")
        self.quick_clear: Callable[[Handle], None] | None = None
        """If set, it clears `visibility` in a compute pass, visiting only the pixels that the last frame covered."""
        self.camera_only = gpu.bind(CAMERA_ONLY, [self.camera])
        self.write_visibility = gpu.bind(WRITE_PIXELS, [self.camera, self.visibility])
        self.read_visibility = gpu.bind(READ_PIXELS, [self.camera, self.visibility])
        self._sums: dict[tuple[str, bool], AccumulationBuffer] = {}

    @cached_property
    def extra_sample(self) -> ColorTexture:
        return ColorTexture(self._gpu, self.size)

    def sums(self, blend: str, sampled: bool = False) -> AccumulationBuffer:
        """The accumulation buffer for a blend. The `sampled` one is for slices, and lasts from frame to frame."""
        if (blend, sampled) not in self._sums:
            size = _SUM_BYTES[blend] * self.size[0] * self.size[1]
            self._sums[blend, sampled] = AccumulationBuffer(self._gpu, size, self.camera, self.visibility)
        return self._sums[blend, sampled]

    def set_camera(self, eye: Eye, frame_uniforms: Records, **fields: object) -> None:
        """Writes the camera block. `fields` are those that don't follow from the eye."""
        left, right, bottom, top = eye.window
        if self.bottom_up:
            bottom, top = top, bottom
        focal = (self.size[0] / (right - left), self.size[1] / (top - bottom))
        centre = (-left * focal[0], top * focal[1])
        fields |= {"view": eye.view.T, "focal": focal, "centre": centre, "size": self.size}
        fields |= {"magnify": magnification(eye.view), "per_frame": frame_uniforms[0]}
        self._block[0] = tuple(fields[name] if name in fields else getattr(eye, name) for name in _CAMERA_FIELDS)
        self._gpu.write(self.camera, self._block)
