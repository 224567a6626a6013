"""Drawing with no window: pictures, timings and marks."""

import math
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from immviz.plan.blocks import Place
from immviz.plan.constants import EYE_DOME_REACH
from immviz.plan.structs import Records
from immviz.storage.atomic import replacing, unwritable
from immviz_viewer.app.application import App
from immviz_viewer.app.compile_service import OpenedScene
from immviz_viewer.app.frame_loop import Overlays, samples_for
from immviz_viewer.camera import Eye, Head, Size
from immviz_viewer.gpu.core.readback import Pixels, Readback
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.input.orbit import OrbitCamera, starting_camera
from immviz_viewer.ui.cached_guides import CachedGuides
from immviz_viewer.ui.status import moment_line

_TILE = 2048
_WARM_UP_FRAMES = 2


def still(opened: OpenedScene) -> App:
    app = App(opened, is_still=True)
    app.sync()
    return app


def render(app: App, size: Size, stereo: bool = False) -> Pixels:
    offscreen = OffscreenRenderer(app, size, stereo)
    return offscreen.render(offscreen.camera())


class OffscreenRenderer:
    """Renders any number of pictures of one size. With `stereo`, each half of a picture is one eye's."""

    def __init__(self, app: App, size: Size, stereo: bool = False) -> None:
        self._app = app
        self._sizes = [(size[0] // 2, size[1]), (size[0] - size[0] // 2, size[1])] if stereo else [size]
        self._tiled: dict[Size, _TiledTarget] = {}
        self._caption = CachedGuides(app)
        app.guard.rebuilders.append(self._tiled.clear)
        self.aspect = self._sizes[0][0] / size[1]

    def camera(self) -> OrbitCamera:
        views, written = self._app.live.layout.views_and_props, self._app.document.spec.camera
        return starting_camera(self._app.renderer.plan, self._sizes[0], views, written)

    def render(self, camera: OrbitCamera) -> Pixels:
        return self._app.guard.run(lambda: self._render(camera))

    def _render(self, camera: OrbitCamera) -> Pixels:
        self._tiled |= {part: _TiledTarget(self._app.renderer, part) for part in {*self._sizes} - self._tiled.keys()}
        self._app.live.set_head(camera.head(self._sizes[0]))  # which some tools lay their labels out for
        self._app.sync(0)
        # A thirtieth of the distance apart, the usual limit of comfort for stereo on a screen.
        offsets = [-camera.distance / 60, camera.distance / 60] if len(self._sizes) == 2 else [0.0]
        samples, overlays, caption = samples_for(self._app.renderer), self._app.tool_overlays.all, self._moment()
        pictures = [
            self._tiled[part].render(camera.head(part), camera.eye(part, 1, offset), samples, overlays, caption)
            for part, offset in zip(self._sizes, offsets, strict=True)
        ]
        return np.concatenate(pictures, axis=1)

    def _moment(self) -> Overlays:
        """A caption that says where playback has got to."""
        text, em = moment_line(self._app.live), min(max(min(self._sizes[0]) / 32, 11), 120)
        corner = {"anchor": (0, 0, 0), "place": Place.SCREEN, "gap": 0.8 * em}
        self._caption.update(text, lambda builder: builder.add_text(text, em, builder.theme.title, 0, False, **corner))
        return self._caption.overlays


def capture(renderer: Renderer, head: Head, eye: Eye, size: Size, samples: int = 1, overlays: Overlays = ()) -> Pixels:
    return _TiledTarget(renderer, size).render(head, eye, samples, overlays)


class _TiledTarget:
    """Renders a picture in tiles, so that a poster needs no more GPU memory than a screen."""

    def __init__(self, renderer: Renderer, size: Size) -> None:
        self._renderer, self._size = renderer, size
        self._picture = RenderTarget(renderer.gpu, (min(size[0], _TILE), min(size[1], _TILE)))
        self._readback = Readback(renderer.gpu, self._picture)

    def render(self, head: Head, eye: Eye, samples: int, overlays: Overlays, corner: Overlays = ()) -> Pixels:
        """The finished pixels. `corner` is drawn on the top left tile only."""
        size, tile = self._size, self._picture.size
        pixels = np.empty((size[1], size[0], 4), np.uint8)
        margin = math.ceil(EYE_DOME_REACH * eye.pixel_ratio)
        for top, first_row in _tile_starts(size[1], tile[1], margin):
            for left, first_column in _tile_starts(size[0], tile[0], margin):
                eyes = [(eye.cropped(size, (left, top), tile), self._picture)]
                for sample in range(samples):
                    self._renderer.draw(head, eyes, sample, overlays=overlays if top or left else overlays + corner)
                part = pixels[top + first_row : top + tile[1], left + first_column : left + tile[0]]
                part[:] = self._readback.fetch()[first_row:, first_column:][: part.shape[0], : part.shape[1]]
        return pixels


def _tile_starts(length: int, tile: int, margin: int) -> list[tuple[int, int]]:
    """Where each tile starts along one side, and the first of its pixels to keep. Tiles overlap, because a pixel
    within `margin` of a tile's edge can't be shaded by its neighbours beyond it."""
    step = max(tile - 2 * margin, 1)
    return [(0, 0), *((start, margin) for start in range(step, length - tile + step, step))]


def bench(app: App, size: Size, frames: int) -> dict[str, Any]:
    renderer, plan = app.renderer, app.renderer.plan
    camera = starting_camera(plan, size)
    picture = RenderTarget(renderer.gpu, size)
    readback = Readback(renderer.gpu, picture)
    frame_times, python_times = [], []
    for _ in range(_WARM_UP_FRAMES + frames):
        start, start_busy = time.perf_counter(), time.thread_time()
        camera.orbit(1.5, 0)
        renderer.draw(camera.head(size), [(camera.eye(size), picture)], then=readback.request)
        python_times.append(1000 * (time.thread_time() - start_busy))
        with readback.mapped():
            frame_times.append(1000 * (time.perf_counter() - start))
    frame_times = sorted(frame_times[_WARM_UP_FRAMES:])
    tables = {plan.batches[batch].table for cell in plan.cells for batch, _ in cell.layers}
    return {
        "frame_ms": round(statistics.median(frame_times), 3),
        "rows": sum(plan.tables[table].rows for table in tables),
        "adapter": renderer.gpu.name,
        "marks": plan.marks,
        "size": list(size),
        "frames": frames,
        "slowest_ms": round(frame_times[-1], 3),
        "python_ms": round(statistics.median(python_times[_WARM_UP_FRAMES:]), 3),
    }


def read_marks(app: App, cells: list[int]) -> Iterator[tuple[int, int, Records]]:
    """Runs of Mark blocks, each with its cell and its first row."""
    return ((cell, first, marks) for cell in cells for first, marks in app.renderer.marks.read(cell))


def save_png(pixels: Pixels, path: Path) -> None:
    from PIL import Image

    try:
        with replacing(path) as file:
            Image.fromarray(pixels[..., :3]).save(file, "PNG", compress_level=2)
    except OSError as error:
        raise unwritable(path, error) from None
