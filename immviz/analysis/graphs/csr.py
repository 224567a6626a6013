"""Operations on the stored entries of a CSR matrix."""

import numpy as np

from immviz.analysis.graphs.graph import Floats, Indices, Sparse


def entry_rows(matrix: Sparse) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def with_entries(matrix: Sparse, values: Floats) -> Sparse:
    """A matrix with other values that shares this one's sparsity pattern."""
    return type(matrix)((values, matrix.indices, matrix.indptr), matrix.shape)


def best_entries(matrix: Sparse, scores: Floats) -> Indices:
    """The index of the highest-scoring entry in each row that has any."""
    lengths = np.diff(matrix.indptr)
    starts = matrix.indptr[:-1][lengths > 0]
    highest = np.flatnonzero(scores == np.repeat(np.maximum.reduceat(scores, starts), lengths[lengths > 0]))
    return np.asarray(highest[np.searchsorted(highest, starts)], np.int64)
