"""What a brush, a filter and a remapping cost."""

import json
import math
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from common import verdict
from immviz.spec.edits import Edit
from immviz_viewer.gpu.picture import Picture
from immviz_viewer.gpu.readback import Readback
from immviz_viewer.hosts.live import LiveScene
from immviz_viewer.hosts.show import Show
from immviz_viewer.interaction.orbit import starting_camera

SIZE = (1280, 720)
FRAMES = 25


class Stage:
    def __init__(self, folder: str, rows: int, columns: str = "xyza", **spec: object) -> None:
        values = np.random.default_rng(0).random((rows, len(columns)))
        pl.DataFrame(values, list(columns)).write_parquet(Path(folder, f"{rows}.parquet"))
        view = {"geometry": {"sizeUnit": "px"}, "encoding": {"x": "x", "y": "y", "z": "z", "size": {"value": 3}}}
        Path(folder, "spec.json").write_text(json.dumps({"data": f"{rows}.parquet", **view, **spec}))
        self.show = Show(LiveScene(Path(folder, "spec.json")))
        self.camera = starting_camera(self.show.renderer.plan, SIZE)
        self._picture = Picture(self.show.renderer.gpu, SIZE)
        self._readback = Readback(self.show.renderer.gpu, self._picture)

    def frame(self, change: Callable[[], object] = lambda: None) -> float:
        start = time.perf_counter()
        change()
        self.camera.orbit(1.5, 0)
        self.show.sync()
        eyes = [(self.camera.eye(SIZE), self._picture)]
        self.show.renderer.draw(self.camera.head(SIZE), eyes, overlays=self.show.overlays, then=self._readback.request)
        with self._readback.mapped():
            return 1000 * (time.perf_counter() - start)

    def ratio_to(self, plain: "Stage", edit: Callable[[float], Edit]) -> float:
        """Frames of the two take turns, so that both meet the same noise."""
        workspace = self.show.workspace
        self.frame(lambda: workspace.edit(edit(0)))
        self.frame()
        tables = self.show.renderer.marks.tables
        pairs = [(self.frame(lambda s=step: workspace.edit(edit(s / FRAMES))), plain.frame()) for step in range(FRAMES)]
        assert self.show.renderer.marks.tables is tables, "row data was uploaded"
        workspace.cancel()
        own, orbit = (statistics.median(times) for times in zip(*pairs, strict=True))
        print(f"  {own:.0f} ms against {orbit:.0f} ms")
        return own / orbit


def brush(**keys: object) -> Edit:
    return Edit(("brushes",), [keys])


def ring(share: float) -> list[list[float]]:
    return [
        [0.3 + share / 3 + 0.25 * math.cos(turn), 0.5 + 0.25 * math.sin(turn)] for turn in np.arange(30) * math.tau / 30
    ]


DRAGS: dict[str, Callable[[float], Edit]] = {
    "a sphere": lambda share: brush(shape="sphere", center=[0.3 + share / 3, 0.5, 0.5], radius=0.2),
    "a box": lambda share: brush(shape="box", min=[0.1, 0.1, 0.1], max=[0.3 + share / 3, 0.6, 0.6]),
    "a lasso of 30 corners": lambda share: brush(shape="lasso", points=ring(share)),
    "a filter": lambda share: Edit(("filters",), [{"field": "a", "range": [share / 10, 1]}]),
}


def remapping(folder: str) -> float:
    stage = Stage(folder, 5_000_000, "xyzabcdef")
    show, times = stage.show, []
    show.live.scene.bound.views[0].data_layers[0].table.columns()  # the file read isn't counted
    stage.frame()
    for channel, name in zip("xyzxyz", "abcdef", strict=True):
        start = time.perf_counter()
        show.workspace.apply([Edit(("encoding", channel), name)])
        show.sync()
        show.renderer.gpu.queue.read_buffer(show.renderer.marks.shared.states)  # waits for the upload
        times.append(1000 * (time.perf_counter() - start))
        stage.frame()
    print(f"  the first, which compiles the transition's shader, took {times[0]:.0f} ms")
    return statistics.median(times[1:])


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        plain, explored = (Stage(folder, 1_000_000) for _ in range(2))
        plain.frame()
        met = [
            verdict(f"dragging {name}", explored.ratio_to(plain, edit), "× orbiting", at_most=1.3)
            for name, edit in DRAGS.items()
        ]
        met.append(verdict("remapping 5M rows", remapping(folder), " ms", at_most=200))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
