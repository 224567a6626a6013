"""A network as arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Report = Callable[[float], None]
"""A progress callback, given the fraction of the work that is done."""

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Sparse: TypeAlias = Any  # scipy's csr_array, which has no types


def unreported(share: float) -> None:
    pass


@dataclass(frozen=True, eq=False)
class Graph:
    """An edge list over `count` nodes, which are numbered from 0."""

    count: int
    sources: Indices
    targets: Indices
    weights: Floats | None = None

    @cached_property
    def adjacency(self) -> Sparse:
        """The symmetric adjacency matrix, without self-loops, and with repeated edges summed.

        An edge whose weight is missing, infinite or not positive still links its ends, as weakly as the weakest other.
        """
        from scipy.sparse import csr_array

        weights = np.ones(len(self.sources)) if self.weights is None else np.asarray(self.weights, np.float64)
        usable = np.isfinite(weights) & (weights > 0)
        weights = np.where(usable, weights, weights[usable].min() if usable.any() else 1.0)
        links = self.sources != self.targets
        one_way = csr_array((weights[links], (self.sources[links], self.targets[links])), (self.count, self.count))
        return one_way + one_way.T

    @cached_property
    def degrees(self) -> Indices:
        """Each node's number of distinct neighbours."""
        return np.asarray(np.diff(self.adjacency.indptr), np.int64)

    def induced(self, kept: NDArray[np.bool_]) -> "Graph":
        """The induced subgraph: the kept nodes, renumbered in order, and the edges between them."""
        numbers = np.cumsum(kept, dtype=np.int64) - 1
        edges = kept[self.sources] & kept[self.targets]
        weights = None if self.weights is None else self.weights[edges]
        return Graph(int(kept.sum()), numbers[self.sources[edges]], numbers[self.targets[edges]], weights)
