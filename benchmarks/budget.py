"""Orbiting a hundred million rows within the usual frame budget, beside orbiting one million."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from capacity import make_file
from common import verdict
from immviz_viewer.gpu.progressive.budget import FrameBudget
from stage import POINTS, Stage

FRAMES = 240
TURN = 20


def staged(folder: str, rows: int, opacity: float) -> Stage:
    encoding = POINTS | {"color": "c", "opacity": {"value": opacity}}
    stage = Stage(folder, rows, data=f"{rows}.parquet", encoding=encoding)
    stage.budget = FrameBudget(stage.app.renderer.gpu)
    stage.budget.allow(None)
    stage.frame()  # which belongs to opening the file
    return stage


def compare(folder: str, rows: int, opacity: float) -> list[bool]:
    stages = [staged(folder, count, opacity) for count in (rows, 1_000_000)]
    # The two take turns, so that both meet the same noise.
    turns = [[[stage.frame() for _ in range(TURN)] for stage in stages] for _ in range(FRAMES // TURN)]
    large, small = np.concatenate(turns, axis=1)
    name = f"{'opaque' if opacity == 1 else 'transparent'}, {np.median(large):.1f} ms against {np.median(small):.1f}"
    met = [
        verdict(name, np.median(large) / np.median(small), "×", at_most=1.5),
        verdict("  its 95th percentile", np.percentile(large, 95), " ms", at_most=100),
    ]
    resting = [stages[0].frame(turn=0)]
    while stages[0].budget and not stages[0].budget.progressive.is_exact:
        resting.append(stages[0].frame(turn=0))
    print(f"  at rest, the picture is exact after {len(resting)} frames and {sum(resting) / 1000:.1f} s")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        for count in (rows, 1_000_000):
            make_file(Path(folder, f"{count}.parquet"), count)
        met = compare(folder, rows, 1) + compare(folder, rows, 0.1)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
