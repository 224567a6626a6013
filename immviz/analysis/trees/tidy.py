"""The tidy layout of a node-link tree: each node's position across its width."""

from itertools import pairwise

import numpy as np

from immviz.analysis.trees.tree import Floats, Rows, Tree

MAX_COMPACTED = 50_000


def tidy(tree: Tree) -> Floats:
    """Each node's x in 0..1. Siblings are in row order, and a parent is midway between its first and last child."""
    if not len(tree):
        return np.empty(0)
    x = _Contours(tree).place() if len(tree) <= MAX_COMPACTED else _by_leaf_order(tree)
    width = np.ptp(x)
    return (x - x.min()) / width if width else np.full(len(tree), 0.5)


def _end_children(tree: Tree) -> tuple[Rows, Rows]:
    """Each node's first and last child, or -1. One more entry has the first and last root."""
    rows = tree.siblings
    parents = tree.parents[rows]
    is_first = np.diff(parents, prepend=-2) != 0
    first, last = np.full((2, len(tree) + 1), -1)
    first[parents[is_first]], last[parents[is_first]] = rows[is_first], rows[np.roll(is_first, -1)]
    return first, last


def _by_leaf_order(tree: Tree) -> Floats:
    """Each node's x, with leaves evenly spaced. Centring the parents is a triangular linear system in preorder."""
    from scipy.sparse import csr_matrix  # late, as every command would wait for it
    from scipy.sparse.linalg import spsolve_triangular

    count, is_leaf = len(tree), tree.is_leaf[tree.preorder]
    rank = np.empty(count, np.int64)
    rank[tree.preorder] = np.arange(count)
    inner = np.flatnonzero(~is_leaf)
    first, last = (rank[children[tree.preorder[inner]]] for children in _end_children(tree))
    weights = np.concatenate([np.ones(count), np.full(2 * len(inner), -0.5)])
    entries = np.concatenate([np.arange(count), inner, inner]), np.concatenate([np.arange(count), first, last])
    known = np.where(is_leaf, np.cumsum(is_leaf), 0.0)
    return np.asarray(spsolve_triangular(csr_matrix((weights, entries), (count, count)), known, lower=False)[rank])


class _Contours:
    """Reingold and Tilford's tidy trees (1981), for any degree as in Walker (1990), and in linear time as in Buchheim,
    Jünger and Leipert (2002). Neighbours are at least 1 apart. A last, virtual node is the parent of the roots."""

    def __init__(self, tree: Tree) -> None:
        self.tree, count = tree, len(tree) + 1
        first, last = _end_children(tree)
        # The next node down each side of a subtree: a child, or for a leaf a thread into a deeper neighbour.
        self.down_left: list[int] = first.tolist()
        self.down_right: list[int] = last.tolist()
        self.parents: list[int] = tree.parents.tolist()
        self.children: list[list[int]] = [[] for _ in range(count)]
        self.number = [0] * count
        for node, parent in enumerate(self.parents):
            self.number[node] = len(self.children[parent])
            self.children[parent].append(node)
        self.x, self.offset, self.shift, self.change = ([0.0] * count for _ in range(4))
        self.owner = list(range(count))

    def place(self) -> Floats:
        for node in [*self.tree.preorder[::-1].tolist(), -1]:
            if self.children[node]:
                self._arrange(node)
        inherited = np.append(self.offset[:-1], 0)[self.tree.parents]
        for rows, ancestors in self.tree.jumps():
            inherited[rows] += inherited[ancestors]
        return np.asarray(np.array(self.x[:-1]) + inherited)

    def _arrange(self, parent: int) -> None:
        """Puts finished subtrees side by side, and their parent over them."""
        children, x = self.children[parent], self.x
        deepest = children[0]
        for before, child in pairwise(children):
            self._move(child, x[before] + 1 - x[child])
            deepest = self._separate(child, before, children[0], deepest)
        shift = change = 0.0
        for child in reversed(children):
            self._move(child, shift)
            change += self.change[child]
            shift += self.shift[child] + change
        x[parent] = (x[children[0]] + x[children[-1]]) / 2

    def _move(self, node: int, distance: float) -> None:
        self.x[node] += distance
        self.offset[node] += distance

    def _separate(self, node: int, before: int, first: int, deepest: int) -> int:
        """Walker's `apportion`: pushes a subtree clear of its earlier siblings, along their facing contours."""
        left, right, offset = self.down_left, self.down_right, self.offset
        far_left, near_left, near_right, far_right = first, before, node, node
        far_left_sum, near_left_sum = offset[first], offset[before]
        near_right_sum = far_right_sum = offset[node]
        while right[near_left] >= 0 and left[near_right] >= 0:
            far_left, near_left = left[far_left], right[near_left]
            near_right, far_right = left[near_right], right[far_right]
            self.owner[far_right] = node
            overlap = self.x[near_left] + near_left_sum + 1 - self.x[near_right] - near_right_sum
            if overlap > 0:
                owner = self.owner[near_left]
                self._push(owner if self.parents[owner] == self.parents[node] else deepest, node, overlap)
                near_right_sum += overlap
                far_right_sum += overlap
            far_left_sum += offset[far_left]
            near_left_sum += offset[near_left]
            near_right_sum += offset[near_right]
            far_right_sum += offset[far_right]
        if right[near_left] >= 0 and right[far_right] < 0:
            left[far_right] = right[far_right] = right[near_left]
            offset[far_right] += near_left_sum - far_right_sum
        if left[near_right] >= 0 and left[far_left] < 0:
            left[far_left] = right[far_left] = left[near_right]
            offset[far_left] += near_right_sum - far_left_sum
            return node
        return deepest

    def _push(self, blocker: int, node: int, distance: float) -> None:
        """Moves `node` now, and notes how to spread out the siblings between the two later."""
        step = distance / (self.number[node] - self.number[blocker])
        self.change[blocker] += step
        self.change[node] -= step
        self.shift[node] += distance
        self._move(node, distance)
