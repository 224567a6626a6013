"""What suggesting and the analyses cost, as whole commands: starting, importing and reading are included."""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from common import immviz, median_ms, verdict

ROWS = 1_000_000


def wide_table() -> pl.DataFrame:
    """50 columns: 44 of numbers, 5 of categories, and a target that depends on two."""
    random = np.random.default_rng(0)
    numbers = {f"n{index}": random.normal(size=ROWS).round(4) for index in range(44)}
    kinds = {f"c{index}": pl.Series([*"abcdefgh"]).gather(random.integers(0, 8, ROWS)) for index in range(5)}
    target = numbers["n7"] + numbers["n30"] ** 2 + random.normal(0, 0.3, ROWS)
    return pl.DataFrame(numbers | kinds | {"target": target.round(4)})


def seconds(*arguments: object) -> float:
    return median_ms(partial(immviz, *arguments), 1, warm_up=0) / 1000


def main() -> int:
    met = []
    with tempfile.TemporaryDirectory() as name:
        folder, table = Path(name), wide_table()
        table.write_parquet(folder / "wide.parquet")
        table.write_csv(folder / "wide.csv")
        del table
        for file in ("wide.parquet", "wide.csv"):
            for label, options in (("a target", ("--target", "target")), ("no target", ())):
                taken = seconds("suggest", folder / file, *options)
                met.append(verdict(f"suggest, 1M × 50, {file}, {label}", taken, " s", at_most=10))
        fields = ["n0", "n1", "n2"]  # one round cloud, on which k-means is slowest to settle
        steps = {
            "k-means, k = 8": {"kmeans": fields, "k": 8},
            "k-means, k chosen": {"kmeans": fields},
            "PCA": {"pca": fields},
            "outlier score": {"outlier": fields},
        }
        for label, step in steps.items():
            spec = {"data": "wide.parquet", "transform": [step | {"as": "made"}], "encoding": {"x": "made"}}
            (folder / "spec.json").write_text(json.dumps(spec))
            taken = seconds("validate", folder / "spec.json")
            if "kmeans" in step:
                met.append(verdict(f"{label}, 1M × 3", taken, " s", at_most=10))
            else:
                print(f"{label}, 1M × 3: {taken:.2f} s")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
