"""What a brush, a filter and a remapping cost."""

import math
import statistics
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np

from common import verdict
from immviz.spec.edits import Edit
from stage import Stage

FRAMES = 25


def ratio_to(stage: Stage, plain: Stage, edit: Callable[[float], Edit]) -> float:
    """Frames of the two take turns, so that both meet the same noise."""
    app = stage.app
    stage.frame(lambda: app.document.edit(edit(0)))
    stage.frame()
    tables = stage.app.renderer.marks.tables
    pairs = [(stage.frame(lambda s=step: app.document.edit(edit(s / FRAMES))), plain.frame()) for step in range(FRAMES)]
    assert stage.app.renderer.marks.tables is tables, "row data was uploaded"
    app.document.cancel()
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
    app, times = stage.app, []
    app.live.scene.info.views[0].layers[0].table.columns()  # the file read isn't counted
    stage.frame()
    for channel, name in zip("xyzxyz", "abcdef", strict=True):
        start = time.perf_counter()
        app.document.apply([Edit(("encoding", channel), name)])
        app.sync()
        app.renderer.gpu.queue.read_buffer(app.renderer.marks.buffers.states)  # waits for the upload
        times.append(1000 * (time.perf_counter() - start))
        stage.frame()
    print(f"  the first, which compiles the transition's shader, took {times[0]:.0f} ms")
    return statistics.median(times[1:])


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        plain, explored = (Stage(folder, 1_000_000) for _ in range(2))
        plain.frame()
        met = [
            verdict(f"dragging {name}", ratio_to(explored, plain, edit), "× orbiting", at_most=1.3)
            for name, edit in DRAGS.items()
        ]
        met.append(verdict("remapping 5M rows", remapping(folder), " ms", at_most=200))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
