"""The layout of icicles (Kruskal and Landwehr, 1983) and sunbursts (Stasko and Zhang, 2000)."""

import numpy as np

from immviz.analysis.trees.siblings import nested, siblings_of
from immviz.analysis.trees.tree import Floats, Tree


def partition(tree: Tree, totals: Floats) -> Floats:
    """Each node's interval in 0..1, inside its parent's, with larger siblings first."""
    siblings = siblings_of(tree, totals, larger_first=True)
    shares = np.empty((len(tree), 2))
    shares[siblings.rows] = siblings.intervals()
    return nested(tree, shares)
