"""Loading three of a clean table's six columns, beside polars reading the same three. Each run is a fresh process."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from common import peak_bytes, verdict

COLUMNS = ["x", "count", "kind"]


def measure(library: str, path: Path) -> dict[str, float]:
    from immviz.data.sources import Sources
    from immviz.spec.source import Data

    data = Data(url=path.name)
    before, start = peak_bytes(), time.perf_counter()
    if library == "immviz":
        Sources().open(data, path.parent).load(COLUMNS)
    else:
        (pl.read_csv if path.suffix == ".csv" else pl.read_parquet)(path, columns=COLUMNS)
    return {"seconds": time.perf_counter() - start, "megabytes": (peak_bytes() - before) / 2**20}


def make_table(rows: int) -> pl.DataFrame:
    random = np.random.default_rng(0)
    numbers = {name: random.normal(size=rows).round(5) for name in ("x", "y", "z")}
    kinds = pl.Series(["north", "south", "east", "west"]).gather(random.integers(0, 4, rows))
    return pl.DataFrame({"id": np.arange(rows), **numbers, "count": random.integers(0, 5000, rows), "kind": kinds})


def main() -> int:
    met = []
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("csv", "parquet"):
            results = {}
            for rows in (1_000_000, 10_000_000):
                path = Path(folder, f"table.{kind}")
                getattr(make_table(rows), f"write_{kind}")(path)
                runs: dict[str, list[dict[str, float]]] = {"immviz": [], "polars": []}
                for library in [*runs] * 5:
                    runs[library].append(json.loads(subprocess.check_output([sys.executable, __file__, library, path])))
                for library, found in runs.items():
                    results[library, rows] = seconds, peak = [
                        statistics.median(run[key] for run in found) for key in found[0]
                    ]
                    print(f"{kind}, {rows:,} rows, {library}: {seconds:.3f} s, {peak:.0f} MB")
            large, small = results["immviz", 10_000_000], results["immviz", 1_000_000]
            met.append(
                verdict(f"{kind}: time over polars'", large[0] / results["polars", 10_000_000][0], "×", at_most=1.5)
            )
            for index, name in enumerate(("time", "memory")):
                met.append(verdict(f"{kind}: {name} for 10× the rows", large[index] / small[index], "×", at_most=12))
    return 0 if all(met) else 1


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(sys.argv[1], Path(sys.argv[2]))))
    else:
        sys.exit(main())
