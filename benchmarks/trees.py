"""What laying out a large tree costs."""

import sys
from functools import partial

import numpy as np
import polars as pl

from common import median_ms, verdict
from immviz.analysis.trees.partition import partition
from immviz.analysis.trees.paths import from_paths
from immviz.analysis.trees.tidy import tidy
from immviz.analysis.trees.tree import Tree
from immviz.analysis.trees.treemap import treemap

LEAVES = 1_000_000
SHAPES = {
    "1M leaves, ten to a parent": np.arange(-1, 1_111_110) // 10,
    "1M leaves of one root": np.minimum(np.arange(-1, LEAVES), 0),
    "1M leaves on a chain of 100": np.r_[np.arange(-1, 99), np.arange(LEAVES) % 100],
    "a chain of 100,000": np.arange(-1, 99_999),
}


def main() -> int:
    actions = {}
    for shape, parents in SHAPES.items():
        tree = Tree(parents)
        values = np.random.default_rng(0).lognormal(0, 2, len(tree)) * tree.is_leaf
        totals = tree.totals(values)
        actions |= {
            f"{shape}: tree and totals": lambda parents=parents, values=values: Tree(parents).totals(values),
            f"{shape}: squarified": partial(treemap, tree, totals, 1.6, 0.004, "squarified", 0.03),
            f"{shape}: slice-dice": partial(treemap, tree, totals, 1.6, 0.004, "slice-dice"),
            f"{shape}: partition": partial(partition, tree, totals),
            f"{shape}: tidy": partial(tidy, tree),
        }
    actions["1M paths, six deep"] = partial(from_paths, pl.Series(["/".join(f"{row:06}") for row in range(LEAVES)]))
    met = [verdict(name, median_ms(action, 1, warm_up=0) / 1000, " s", at_most=5) for name, action in actions.items()]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
