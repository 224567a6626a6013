"""Drawing with no window: pictures, timings and marks."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from immviz.plan.structs import Records
from immviz.problems import refuse
from immviz_viewer.camera import Eye, Head, Size
from immviz_viewer.gpu.picture import Picture
from immviz_viewer.gpu.readback import Pixels, Readback
from immviz_viewer.gpu.renderer import MAX_SAMPLES, Overlay, Renderer
from immviz_viewer.hosts.live import LiveScene
from immviz_viewer.hosts.show import Show
from immviz_viewer.interaction.orbit import starting_camera

_TILE = 2048
_WARM_UP_FRAMES = 2


def samples_for(renderer: Renderer) -> int:
    """Fewer in software, since each sample is a whole frame."""
    return 5 if renderer.gpu.is_software else MAX_SAMPLES


def still(live: LiveScene) -> Show:
    show = Show(live, is_still=True)
    show.sync()
    return show


def render(show: Show, size: Size, stereo: bool = False) -> Pixels:
    """With `stereo`, the left and the right eye side by side, each half of `size`."""
    renderer, workspace = show.renderer, show.workspace
    sizes = [(size[0] // 2, size[1]), (size[0] - size[0] // 2, size[1])] if stereo else [size]
    camera = starting_camera(renderer.plan, sizes[0], workspace.framed, workspace.spec.camera)
    # A thirtieth of the distance apart, the usual limit of comfort for stereo on a screen.
    offsets = [-camera.distance / 60, camera.distance / 60] if stereo else [0.0]
    pictures = [
        capture(renderer, camera.head(part), camera.eye(part, 1, offset), part, samples_for(renderer), show.overlays)
        for part, offset in zip(sizes, offsets, strict=True)
    ]
    return np.concatenate(pictures, axis=1)


def capture(
    renderer: Renderer, head: Head, eye: Eye, size: Size, samples: int = 1, overlays: tuple[Overlay, ...] = ()
) -> Pixels:
    """In tiles, so that a poster needs no more GPU memory than a screen."""
    tile = (min(size[0], _TILE), min(size[1], _TILE))
    picture = Picture(renderer.gpu, tile)
    readback = Readback(renderer.gpu, picture)
    pixels = np.empty((size[1], size[0], 4), np.uint8)
    for top in range(0, size[1], tile[1]):
        for left in range(0, size[0], tile[0]):
            for sample in range(samples):
                renderer.draw(head, [(eye.cropped(size, (left, top), tile), picture)], sample, overlays=overlays)
            part = pixels[top : top + tile[1], left : left + tile[0]]
            part[:] = readback.fetch()[: part.shape[0], : part.shape[1]]
    return pixels


def bench(show: Show, size: Size, frames: int) -> dict[str, Any]:
    renderer, plan = show.renderer, show.renderer.plan
    camera = starting_camera(plan, size)
    picture = Picture(renderer.gpu, size)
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
    return {
        "frame_ms": round(statistics.median(frame_times), 3),
        "rows": sum(
            plan.tables[t].rows for t in {plan.batches[b].table for cell in plan.cells for b, _ in cell.layers}
        ),
        "adapter": renderer.gpu.name,
        "marks": plan.marks,
        "size": list(size),
        "frames": frames,
        "slowest_ms": round(frame_times[-1], 3),
        "python_ms": round(statistics.median(python_times[_WARM_UP_FRAMES:]), 3),
    }


def read_marks(show: Show, cells: list[int]) -> Iterator[tuple[int, int, Records]]:
    """Runs of Mark blocks, each with its cell and its first row."""
    return ((cell, first, marks) for cell in cells for first, marks in show.renderer.marks.read(cell))


def save_png(pixels: Pixels, path: Path) -> None:
    from PIL import Image

    try:
        Image.fromarray(pixels[..., :3]).save(path, "PNG", compress_level=2)
    except OSError as error:
        raise refuse(f"{path} can't be written: {error.strerror}. Choose another place.") from None
