"""A large Parquet file, from the start of `immviz view` to its first picture, beside polars reading the same file."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from common import verdict

CASES = {
    "float32": {},
    "float64": {"dtype": np.float64},
    "float64 with nulls and categories": {"dtype": np.float64, "nulls": 0.01, "categories": 12},
}
_RUN_ROWS = 2_000_000


def make_file(path: Path, rows: int, dtype: type = np.float32, nulls: float = 0, categories: int = 0) -> Path:
    """Uniform x, y, z and c. `nulls` is the share of each that is missing. With `categories`, c is text."""
    random, names = np.random.default_rng(0), pl.Series([f"category {index}" for index in range(categories)])

    def column(name: str, count: int) -> pl.Series:
        is_text = name == "c" and categories
        values = names.gather(random.integers(0, categories, count)) if is_text else random.random(count, dtype)
        return pl.Series(name, values).scatter(random.integers(0, count, round(count * nulls)), None)

    with tempfile.TemporaryDirectory(dir=path.parent) as folder:  # in runs, so that any size can be made
        parts = [Path(folder, str(first)) for first in range(0, rows, _RUN_ROWS)]
        for part in parts:
            count = min(_RUN_ROWS, rows - int(part.name))
            pl.DataFrame([column(name, count) for name in "xyzc"]).write_ipc(part, compression="uncompressed")
        pl.scan_ipc(parts).sink_parquet(path)
    return path


def measure(code: str, *arguments: object) -> tuple[float, float]:
    """The seconds and the peak gigabytes of a fresh Python process."""
    report = "import atexit, common, sys; atexit.register(lambda: print(common.peak_bytes())); "
    command, start = [sys.executable, "-c", report + code, *map(str, arguments)], time.perf_counter()
    printed = subprocess.check_output(command, cwd=Path(__file__).parent)
    return time.perf_counter() - start, int(printed.split()[-1]) / 1e9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000)
    rows, met = parser.parse_args().rows, []
    with tempfile.TemporaryDirectory() as folder:
        path, spec = Path(folder, "table.parquet"), Path(folder, "spec.json")
        spec.write_text(json.dumps({"data": path.name, "encoding": {"x": "x", "y": "y", "z": "z", "color": "c"}}))
        for name, options in CASES.items():
            # In a process of its own, so that this one stays small.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(make_file, path, rows, **options).result()
            seconds, peak = measure("import polars; polars.read_parquet(sys.argv[1])", path)
            print(f"{name}, {rows:,} rows: polars reads it in {seconds:.2f} s and {peak:.2f} GB")
            seconds, peak = measure("from immviz.cli import main; main()", "view", spec, "--frames", 1)
            met.append(verdict("  first picture", seconds, " s", at_most=10))
            met.append(verdict(f"  peak memory ({peak:.2f} GB)", peak * 1e9 / (16 * rows), "× float32", at_most=2.5))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
