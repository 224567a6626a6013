"""How siblings share their parent, for the layouts that fill space."""

from dataclasses import dataclass

import numpy as np

from immviz.analysis.trees.tree import Floats, Rows, Tree


@dataclass(frozen=True)
class Siblings:
    """Every node, sorted so that siblings are contiguous. All the arrays are in that order."""

    rows: Rows
    parents: Rows
    sizes: Floats
    remaining: Floats
    """The sum of a node's size and its later siblings'."""
    sibling_sum: Floats
    """The sum of all the siblings' sizes."""
    whole: Floats
    """What the siblings share: their parent's total, or their own sum if that is more."""

    def intervals(self) -> Floats:
        """Where each node starts and ends, as shares of its parent."""
        start = ratio(self.sibling_sum - self.remaining, self.whole)
        return np.column_stack([start, np.minimum(start + ratio(self.sizes, self.whole), 1)])


def siblings_of(tree: Tree, totals: Floats, larger_first: bool) -> Siblings:
    totals = np.asarray(totals, np.float64)
    if not (np.isfinite(totals) & (totals >= 0)).all():
        raise ValueError("totals must be finite, and not negative")
    totals = ratio(totals, np.full(len(totals), totals.max(initial=0)))
    rows = np.lexsort((-totals, tree.parents)) if larger_first else tree.siblings
    parents, sizes = tree.parents[rows], totals[rows]
    # Hillis and Steele's scan (1986), segmented by parent so that small groups lose no precision to large ones.
    remaining, step = sizes.copy(), 1
    while (is_sibling := parents[step:] == parents[:-step]).any():
        remaining[:-step] += np.where(is_sibling, remaining[step:], 0)
        step *= 2
    sibling_sum = remaining[np.searchsorted(parents, parents)]
    whole = np.maximum(sibling_sum, np.append(totals, 0)[parents])
    return Siblings(rows, parents, sizes, remaining, sibling_sum, whole)


def ratio(part: Floats, whole: Floats) -> Floats:
    """`part / whole`, or 0 where `whole` is not positive."""
    return np.asarray(np.divide(part, whole, out=np.zeros(np.shape(part)), where=whole > 0))


def nested(tree: Tree, shares: Floats) -> Floats:
    """Boxes in the roots' coordinates, from boxes relative to their parents'. A row is a low corner and a high one."""
    low, high = np.hsplit(shares.copy(), 2)
    for rows, ancestors in tree.jumps():
        start, end = low[ancestors], high[ancestors]
        low[rows] = np.minimum(start + low[rows] * (end - start), end)
        high[rows] = np.minimum(start + high[rows] * (end - start), end)
    return np.hstack([low, high])
