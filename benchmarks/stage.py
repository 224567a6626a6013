"""Made-up tables, and a scene of one that draws timed frames with no window."""

import json
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from immviz_viewer.app.application import App
from immviz_viewer.app.compile_service import OpenedScene
from immviz_viewer.gpu.core.readback import Readback
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.progressive.budget import FrameBudget
from immviz_viewer.input.orbit import starting_camera

SIZE = (1280, 720)
POINTS = {"x": "x", "y": "y", "z": "z", "size": {"value": 3}}


class Stage:
    """Points 3 px wide, unless `spec` says otherwise. Every frame draws every row, unless there is a `budget`."""

    def __init__(self, folder: str, rows: int, columns: str = "xyza", eyes: int = 1, **spec: object) -> None:
        if "data" not in spec:
            values = np.random.default_rng(0).random((rows, len(columns)))
            pl.DataFrame(values, list(columns)).write_parquet(Path(folder, f"{rows}.parquet"))
        view = {"data": f"{rows}.parquet", "geometry": {"sizeUnit": "px"}, "encoding": POINTS}
        Path(folder, "spec.json").write_text(json.dumps(view | spec))
        self.app = App(OpenedScene(Path(folder, "spec.json")))
        self.camera = starting_camera(self.app.renderer.plan, SIZE)
        self.budget: FrameBudget | None = None
        self._pictures = [RenderTarget(self.app.renderer.gpu, SIZE) for _ in range(eyes)]
        self._readback = Readback(self.app.renderer.gpu, *self._pictures)

    def frame(self, change: Callable[[], object] = lambda: None, turn: float = 1.5) -> float:
        start, app, camera = time.perf_counter(), self.app, self.camera
        change()
        camera.orbit(turn, 0)
        app.sync()
        eyes = [(camera.eye(SIZE, 1, eye * camera.distance / 30), each) for eye, each in enumerate(self._pictures)]
        app.renderer.draw(
            camera.head(SIZE), eyes, 0, (), app.tool_overlays.all, False, self._readback.request, self.budget
        )
        with self._readback.mapped():
            return 1000 * (time.perf_counter() - start)
