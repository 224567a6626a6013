"""Whole frames of other kinds of points, over those of uniform dots, to show up any cliff."""

import argparse
import statistics
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from stage import POINTS, Stage

FRAMES = 12
KINDS: dict[str, dict[str, object]] = {
    "colour from a column": {"encoding": POINTS | {"color": "a"}},
    "twelve clusters": {"data": "clusters.parquet"},
    "two dimensions": {"encoding": {"x": "x", "y": "y", "size": {"value": 3}}},
    "sizes from 1 to 12 px": {"encoding": POINTS | {"size": {"field": "a", "scale": {"range": [1, 12]}}}},
    "spheres": {"geometry": {"glyph": "sphere"}, "encoding": POINTS | {"size": {"value": 0.008}}},
    "eye-dome lighting": {"geometry": {"sizeUnit": "px", "eyeDome": True}},
    "two eyes": {"eyes": 2},
    "transparent": {"encoding": POINTS | {"opacity": {"value": 0.1}}},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows, random = parser.parse_args().rows, np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        clusters = random.random((12, 3))[random.integers(0, 12, rows)] + random.normal(0, 0.04, (rows, 3))
        pl.DataFrame(clusters, list("xyz")).write_parquet(Path(folder, "clusters.parquet"))
        plain = Stage(folder, rows)
        for name, spec in KINDS.items():
            other = Stage(folder, rows, **{"data": f"{rows}.parquet"} | spec)  # type: ignore[arg-type]
            pairs = [(other.frame(), plain.frame()) for _ in range(FRAMES)][2:]
            own, usual = (statistics.median(times) for times in zip(*pairs, strict=True))
            print(f"{name}: {own:.0f} ms against {usual:.0f}, {own / usual:.2f}×")


if __name__ == "__main__":
    main()
