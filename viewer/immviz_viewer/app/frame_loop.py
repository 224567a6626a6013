"""The frame loop that the window, the headset and the notebook share: take input, sync, draw."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from immviz_viewer.app.application import LONGEST_STEP, App
from immviz_viewer.camera import Eye, Head, Size
from immviz_viewer.gpu.core.render_target import RenderTarget, max_pixels
from immviz_viewer.gpu.progressive.budget import FrameBudget
from immviz_viewer.gpu.renderer import MAX_SAMPLES, Overlay, Renderer

Eyes = Sequence[tuple[Eye, RenderTarget]]
Overlays = tuple[Overlay, ...]


def samples_for(renderer: Renderer) -> int:
    """How many jittered frames make an anti-aliased picture. Fewer in software, where each is slow."""
    return 5 if renderer.gpu.is_software else MAX_SAMPLES


class FrameLoop:
    """One host's picture of an App. It starts afresh after any change, and is refined while nothing changes."""

    def __init__(self, app: App) -> None:
        self._app, self._version, self._updated_at = app, -1, time.perf_counter()
        self._build()
        app.guard.rebuilders.append(self._build)

    def _build(self) -> None:
        self.budget, self._sample = FrameBudget(self._app.renderer.gpu), 0
        self.target: RenderTarget | None = None
        """What a host with one eye draws into."""

    @property
    def needs_drawing(self) -> bool:
        return self._sample < samples_for(self._app.renderer)

    def invalidate(self) -> None:
        self._sample = 0

    def update(self, take_input: Callable[[float], bool]) -> None:
        """The first half of a frame. `take_input` is given the seconds, and returns whether the viewpoint moved."""
        now = time.perf_counter()
        has_moved, self._updated_at = take_input(min(now - self._updated_at, LONGEST_STEP)), now
        self._app.sync()
        if has_moved or self._version != self._app.version:
            self._version, self._sample = self._app.version, 0

    def fit(self, size: tuple[float, float], ratio: float = 1.0) -> tuple[Size, float]:
        """A picture's size at `ratio` pixels a unit, and that ratio, both reduced to what the adapter can bind."""
        gpu, (width, height) = self._app.renderer.gpu, size
        ratio = min(ratio, math.sqrt(max_pixels(gpu) / (width * height)), gpu.max_texture / max(size))
        return (max(int(width * ratio), 1), max(int(height * ratio), 1)), ratio

    def target_of(self, size: Size) -> RenderTarget:
        if self.target is None or self.target.size != size:
            self.target, self._sample = RenderTarget(self._app.renderer.gpu, size), 0
        return self.target

    def release_target(self) -> None:
        self.target = None

    def draw(self, head: Head, eyes: Eyes, backdrops: Overlays, overlays: Overlays, **options: Any) -> None:
        """The second half: draws the next sample, within what `budget` allows. `options` are the renderer's."""
        overlays = (*self._app.tool_overlays.all, *overlays)
        self._app.renderer.draw(head, eyes, self._sample, backdrops, overlays, budget=self.budget, **options)
        self._sample += self.budget.progressive.is_exact
