"""Whether memory and the count of GPU objects stay flat over a long run of edits and reloads."""

import argparse
import json
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

import numpy as np
import polars as pl
import psutil
import wgpu

from common import verdict
from exploring import brush
from immviz.spec.edits import Edit
from stage import Stage

ROWS = 100_000
COLUMNS = "xyzab"


def edits(turn: int) -> list[Edit]:
    share = turn % 17 / 17
    return [
        Edit(("encoding", "x"), COLUMNS[turn % 5]),
        Edit(("encoding", "color"), COLUMNS[turn % 3]),
        Edit(("filters",), [{"field": "a", "range": [share / 2, 1]}]),
        brush(shape="sphere", center=[share, 0.5, 0.5], radius=0.2),
        Edit(("geometry", "blend"), ("transparent", "opaque")[turn % 2]),
        Edit(("tools",), [{"type": ("plane", "scaptics", "labels")[turn % 3]}]),
    ]


def reload(stage: Stage, folder: Path, turn: int) -> None:
    """New rows and a new title, through the watched files."""
    app, spec = stage.app, folder / "spec.json"
    rows = ROWS + turn % 7
    pl.DataFrame(np.random.default_rng(turn).random((rows, 5)), list(COLUMNS)).write_parquet(folder / "next")
    (folder / "next").replace(folder / f"{ROWS}.parquet")
    spec.write_text(json.dumps(json.loads(spec.read_text()) | {"title": str(turn)}))
    while app.live.is_stale or (app.document.spec.title, app.live.scene.plan.tables[0].rows) != (str(turn), rows):
        stage.frame()


def usage() -> tuple[float, int]:
    """With no collection of garbage first, as a window gets none."""
    return psutil.Process().memory_info().rss / 1e6, wgpu.diagnostics.object_counts.get_dict()["total"]["count"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    end, samples = time.perf_counter() + 60 * parser.parse_args().minutes, []
    with tempfile.TemporaryDirectory() as folder:
        stage = Stage(folder, ROWS, COLUMNS)
        stage.app.watch(lambda: None)
        app = stage.app
        for turn in count():
            for edit in edits(turn):
                app.document.apply([edit])
                stage.frame()
                while app.live.is_stale:
                    stage.frame()
            for _ in edits(turn):
                app.document.undo()
            reload(stage, Path(folder), turn)
            samples.append(usage())
            if time.perf_counter() > end and len(samples) >= 12:
                break
        stage.app.close()
    # The first third compiles shaders, which are kept.
    _, middle, last = (np.median(part, axis=0) for part in np.array_split(samples, 3))
    print(
        f"  {len(samples)} rounds; {middle[0]:.0f} MB, then {last[0]:.0f}; {middle[1]:.0f} objects, then {last[1]:.0f}"
    )
    names = ("memory", "GPU objects")
    met = [verdict(name, last[at] / middle[at], "× as before", at_most=1.05) for at, name in enumerate(names)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
