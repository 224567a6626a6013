"""A forest, given as each node's parent."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Rows = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class CycleError(ValueError):
    """The parents form a cycle: each of `rows` has the next as its parent, and the last has the first."""

    def __init__(self, rows: list[int]) -> None:
        super().__init__(f"row {rows[0]} is its own ancestor")
        self.rows = rows


class Tree:
    """A forest. A root's parent is -1, and the rows may be in any order."""

    def __init__(self, parents: Rows) -> None:
        self.parents: Rows = np.asarray(parents, np.int64)
        count = len(self.parents)
        if count and not -1 <= self.parents.min() <= self.parents.max() < count:
            raise ValueError("a parent must be a row, or -1")
        tour = _euler_tour(self.parents)
        if len(tour) < 2 * count:
            raise CycleError(_cycle(self.parents, int(np.setdiff1d(np.arange(count), tour)[0])))
        times = np.empty(2 * count, np.int64)
        times[tour] = np.arange(2 * count)
        self._entered, self._exited = times[:count], times[count:]
        self.preorder: Rows = tour[tour < count]
        """The rows, each followed by its descendants, with siblings in row order."""
        self.depths: Rows = np.cumsum(np.where(tour < count, 1, -1))[self._entered] - 1
        self.is_leaf: Mask = self._exited == self._entered + 1

    def __len__(self) -> int:
        return len(self.parents)

    @cached_property
    def siblings(self) -> Rows:
        """The rows by parent, roots first, and then in row order."""
        return np.argsort(self.parents, kind="stable")

    def totals(self, values: ArrayLike) -> Floats:
        """Each node's own value plus all its descendants'."""
        # Differences of one running sum would be quicker, but lose small values that follow large ones.
        totals = np.array(values, np.float64)
        for rows, ancestors in self.jumps():
            totals += np.bincount(ancestors, totals[rows], len(self))
        return totals

    def jumps(self) -> Iterator[tuple[Rows, Rows]]:
        """The rows that have an ancestor 1, 2, 4… levels up, and those ancestors: Wyllie's pointer jumping (1979)."""
        above = self.parents.copy()
        rows = np.flatnonzero(above >= 0)
        while len(rows):
            yield rows, above[rows]
            above[rows] = above[above[rows]]
            rows = rows[above[rows] >= 0]

    def subtree(self, row: int) -> Mask:
        """The node and its descendants."""
        return np.asarray((self._entered >= self._entered[row]) & (self._entered < self._exited[row]))

    def ancestors_at(self, depth: int) -> Rows:
        """Each node's ancestor at that depth, or the node itself if it is no deeper."""
        found = np.arange(len(self))
        level, deeper = self.preorder[self.depths[self.preorder] == depth], self.depths > depth
        found[deeper] = level[np.searchsorted(self._entered[level], self._entered[deeper]) - 1]
        return found

    def with_ancestors(self, kept: Mask) -> Mask:
        seen = np.zeros(2 * len(self) + 1, np.int64)
        seen[self._entered + 1] = kept
        seen = np.cumsum(seen)
        return seen[self._exited] > seen[self._entered]

    def induced(self, kept: Mask) -> "Tree":
        """The kept nodes, renumbered in order. One whose parent is gone is a root."""
        numbers = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        return Tree(numbers[self.parents[kept]])


def _euler_tour(parents: Rows) -> Rows:
    """A depth-first walk, with `row` for entering a node and `count + row` for leaving it (Tarjan and Vishkin, 1985).
    It never reaches a cycle, or what hangs from one."""
    from scipy.sparse import csr_matrix  # late, as every command would wait for it
    from scipy.sparse.csgraph import breadth_first_order

    count, rows = len(parents), np.argsort(parents, kind="stable")
    if not count or parents[rows[0]] >= 0:
        return np.empty(0, np.int64)
    above, end = parents[rows], 2 * count
    is_first = np.diff(above, prepend=-2) != 0
    following = np.full(end + 1, end)
    following[:count] = np.arange(count, end)
    following[above[is_first][1:]] = rows[is_first][1:]
    after_last_child = np.where(above < 0, end, count + above)
    following[count + rows] = np.where(np.roll(is_first, -1), after_last_child, np.roll(rows, -1))
    # Each step has one successor, so scipy's search just follows the list.
    steps = csr_matrix((np.ones(end + 1), following, np.arange(end + 2)), shape=(end + 1, end + 1))
    return np.asarray(breadth_first_order(steps, rows[0], return_predecessors=False)[:-1], np.int64)


def _cycle(parents: Rows, rootless: int) -> list[int]:
    """The cycle above a node that has no root, from its lowest row."""
    path, jump = np.array([rootless]), parents
    while len(path) <= 2 * len(parents):
        path, jump = np.concatenate([path, jump[path]]), jump[jump]
    looping = path[len(parents) :]
    cycle = looping[: np.flatnonzero(looping == looping[0])[1]]
    return [int(row) for row in np.roll(cycle, -cycle.argmin())]
