"""How siblings share their parent, for the layouts that fill space."""

from dataclasses import dataclass

import numpy as np

from immviz.analysis.trees.tree import Floats, Rows, Tree


@dataclass(frozen=True)
class Siblings:
    """Every node, with each family in one run. The arrays are all in that order."""

    rows: Rows
    parents: Rows
    sizes: Floats
    remaining: Floats
    """The sum of a node's size and its later siblings'."""
    family: Floats
    """The sum of all the siblings' sizes."""
    whole: Floats
    """What the siblings share: their parent's total, or their own sum if that is more."""

    def intervals(self) -> Floats:
        """Where each node starts and ends, as shares of its parent."""
        start = ratio(self.family - self.remaining, self.whole)
        return np.column_stack([start, np.minimum(start + ratio(self.sizes, self.whole), 1)])


def siblings_of(tree: Tree, totals: Floats, larger_first: bool) -> Siblings:
    totals = np.asarray(totals, np.float64)
    if not (np.isfinite(totals) & (totals >= 0)).all():
        raise ValueError("totals must be finite, and not negative")
    totals = ratio(totals, np.full(len(totals), totals.max(initial=0)))
    rows = np.lexsort((-totals, tree.parents)) if larger_first else tree.siblings
    parents, sizes = tree.parents[rows], totals[rows]
    # Hillis and Steele's scan (1986), kept inside each family so that small ones lose no precision to large ones.
    remaining, step = sizes.copy(), 1
    while (is_same_family := parents[step:] == parents[:-step]).any():
        remaining[:-step] += remaining[step:] * is_same_family
        step *= 2
    family = remaining[np.searchsorted(parents, parents)]
    return Siblings(rows, parents, sizes, remaining, family, np.maximum(family, np.append(totals, 0)[parents]))


def ratio(part: Floats, whole: Floats) -> Floats:
    """Zero where there is no whole."""
    shares: Floats = np.divide(part, whole, out=np.zeros(np.shape(part)), where=whole > 0)
    return shares


def nested(tree: Tree, boxes: Floats) -> Floats:
    """From boxes given as shares of their parents' to boxes in the roots' space. Each row has a box's low corner
    and then its high one, in any number of dimensions."""
    low, high = np.hsplit(boxes.copy(), 2)
    for rows, ancestors in tree.jumps():
        start, end = low[ancestors], high[ancestors]
        low[rows] = np.minimum(start + low[rows] * (end - start), end)
        high[rows] = np.minimum(start + high[rows] * (end - start), end)
    return np.hstack([low, high])
