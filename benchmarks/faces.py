"""What faces cost when they are thin and slanted, or reach behind the eye, as ratios to the same marks laid plainly."""

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from common import verdict
from immviz.compile.pipeline import open_scene
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.gpu.core.readback import Readback
from immviz_viewer.gpu.core.render_target import RenderTarget
from immviz_viewer.gpu.renderer import Renderer
from immviz_viewer.input.orbit import OrbitCamera, starting_camera

SIZE = (640, 480)
Frame = Callable[[], object]


def frame_of(folder: str, table: dict, camera: OrbitCamera | None = None, **spec: object) -> Frame:
    """A function that draws one whole frame of a scene, and waits for its pixels."""
    pl.DataFrame(table).write_parquet(data := Path(tempfile.mkdtemp(dir=folder), "table.parquet"))
    data.with_name("spec.json").write_text(json.dumps({"data": data.name} | spec))
    scene, gpu = open_scene(data.with_name("spec.json")), open_gpu()
    renderer, target = Renderer(gpu, scene.plan, scene.store), RenderTarget(gpu, SIZE)
    camera, readback = camera or starting_camera(scene.plan, SIZE), Readback(gpu, target)

    def frame() -> object:
        renderer.draw(camera.head(SIZE), [(camera.eye(SIZE), target)])
        return readback.fetch()

    return frame


def tree(folder: str, leaves: int, layout: str) -> Frame:
    names = np.arange(leaves)
    table = {"group": (names % 8).astype(str), "leaf": names.astype(str), "value": 1 + names % 5}
    compound = {"type": "tree", "layout": layout, "path": ["group", "leaf"], "value": "value"}
    return frame_of(folder, table, compound=compound)


def bars(folder: str, rows: int, is_polar: bool, is_solid: bool = False) -> Frame:
    table = {"x": np.arange(rows) / rows, "x2": np.arange(1, rows + 1) / rows, "y2": np.zeros(rows)}
    table |= {"y": np.random.default_rng(0).uniform(0.3, 1, rows), "z": np.zeros(rows), "z2": np.full(rows, 0.3)}
    encoding = {name: {"field": name} for name in table if is_solid or name[0] != "z"}
    return frame_of(folder, table, geometry="bar", encoding=encoding, **{"frame": "polar"} if is_polar else {})


def city(folder: str, camera: OrbitCamera) -> Frame:
    """A floor 4 m wide, with 100 by 100 bars up to 2 m tall."""
    x, z = np.indices((100, 100)).reshape(2, -1)
    table = {"x": x, "z": z, "y": np.random.default_rng(0).random(len(x))}
    encoding = {axis: {"field": axis, "type": "ordinal", "axis": None} for axis in "xz"} | {"y": "y", "color": "y"}
    frame = {"position": [0, 1, 0], "size": [4, 2, 4]}
    return frame_of(folder, table, camera, geometry="bar", encoding=encoding, frame=frame)


def compare(name: str, frame: Frame, plain: Frame, clock: Callable[[], float], rounds: int) -> bool:
    times = [[], []]
    for _ in range(2 + rounds):  # in alternation, so that a busy machine slows both
        for own, draw in zip(times, (frame, plain), strict=True):
            start = clock()
            draw()
            own.append(1000 * (clock() - start))
    first, second = (statistics.median(own[2:]) for own in times)
    return verdict(f"{name} ({first:.1f} ms against {second:.1f})", first / second, "×", at_most=2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="*", default=[2001, 10_001, 100_001])
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for software drawing on a busy machine")
    options, met = parser.parse_args(), []
    timing = (time.process_time if options.cpu else time.perf_counter, options.rounds)
    with tempfile.TemporaryDirectory() as folder:
        for rows in options.rows:
            icicle = tree(folder, rows, "icicle")
            pairs = {
                "sunburst to icicle": (tree(folder, rows, "sunburst"), icicle),
                "polar bars to icicle": (bars(folder, rows, True), icicle),
            }
            met += [compare(f"{rows:,} rows, {name}", *pair, *timing) for name, pair in pairs.items()]
        solids = (bars(folder, 2001, is_polar, is_solid=True) for is_polar in (True, False))
        met.append(compare("2,001 rows, solid polar bars to straight", *solids, *timing))
        among, outside = (city(folder, OrbitCamera(np.array([0, 1.6, 0]), far, -25, 32, 60)) for far in (0.01, 2.9))
        met.append(compare("among 10,000 bars to beside them", among, outside, *timing))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
