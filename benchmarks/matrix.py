"""What a 10×10 scatterplot matrix costs in uploads, and in Python's time for each frame."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from common import verdict
from immviz_viewer.app.compile_service import OpenedScene
from immviz_viewer.hosts.offscreen import bench, still

ROWS = 10_000


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        table = pl.DataFrame(np.random.default_rng(0).normal(size=(ROWS, 10)))
        table.write_parquet(Path(folder, "t.parquet"))
        spec = {"data": "t.parquet", "compound": {"type": "splom", "fields": table.columns}}
        Path(folder, "spec.json").write_text(json.dumps(spec))
        app = still(OpenedScene(Path(folder, "spec.json")))
    plan = app.renderer.plan
    copies = sum(len(each.columns) for each in plan.tables if each.rows == ROWS) / table.width
    result = bench(app, (1280, 720), 15)
    print(f"{len(plan.cells)} cells in {len(plan.batches)} batches; {result['frame_ms']:.0f} ms a frame")
    met = verdict("copies of each column", copies, "", at_most=1)
    return 0 if verdict("Python's time a frame", result["python_ms"], " ms", at_most=2) and met else 1


if __name__ == "__main__":
    sys.exit(main())
