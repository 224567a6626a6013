"""Measures of association between columns, and of bimodality within one."""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]
"""Each row's class, from 1. A missing value is 0."""

_MAX_BINS = 16
_MAX_CLASSES = 31
_MIN_CLASS_ROWS = 3
_MIN_SHARED_ROWS = 20
_EVEN_SPLIT = 0.75  # the share of a uniform distribution's variance that lies between its halves


def ranks_of(values: Floats) -> Floats:
    """Fractional ranks from 0 to 1. Ties share their middle rank, and NaN stays NaN."""
    present, ranks = ~np.isnan(values), np.full(len(values), np.nan)
    _, places, counts = np.unique(values[present], return_inverse=True, return_counts=True)
    ranks[present] = ((counts.cumsum() - counts / 2) / max(present.sum(), 1))[places]
    return ranks


def quantile_codes(ranks: Floats) -> Codes:
    """Each row's quantile bin, with so few bins that a pair of columns has about ten rows in each cell."""
    bins = min(max(math.isqrt(int(np.isfinite(ranks).sum()) // 10), 3), _MAX_BINS)
    return np.nan_to_num(ranks * bins + 1).astype(np.intp)


def category_codes(series: pl.Series) -> Codes:
    """Each row's class, with the rare categories pooled into one."""
    places = series.rank("dense").fill_null(0).to_numpy().astype(np.intp)
    counts = np.bincount(places)[1:]
    common = np.argsort(-counts, kind="stable")[: _MAX_CLASSES - 1]
    common = common[counts[common] >= _MIN_CLASS_ROWS]
    classes = np.r_[0, np.full(len(counts), len(common) + 1)]
    classes[common + 1] = np.arange(1, len(common) + 1)
    return np.asarray(classes[places], np.intp)


def explained(target: Codes, columns: Codes) -> Floats:
    """For each row of `columns`, the share of the target's entropy that it accounts for, from 0 to 1.

    This is mutual information less what chance would give (Miller, Note on the Bias of Information Estimates, 1955),
    scaled as in Vinh, Epps and Bailey, Information Theoretic Measures for Clusterings Comparison, 2010. A column
    accounts for nothing in the rows where it is missing."""
    height, width = int(columns.max(initial=0)) + 1, int(target.max(initial=0)) + 1
    cells = (columns + np.arange(len(columns))[:, None] * height) * width + target
    joint = np.bincount(cells.ravel(), minlength=len(columns) * height * width).reshape(-1, height, width)[:, 1:, 1:]
    of_column, of_target, rows = joint.sum(axis=2), joint.sum(axis=1), joint.sum(axis=(1, 2))
    entropy = _entropy(of_target)
    information = entropy + _entropy(of_column) - _entropy(joint.reshape(len(joint), (height - 1) * (width - 1)))
    chance = ((of_column > 0).sum(axis=1) - 1) * ((of_target > 0).sum(axis=1) - 1) / (2 * np.maximum(rows, 1))
    share = np.clip((information - chance) / np.maximum(entropy - chance, 1e-9), 0, 1)
    return np.asarray(share * rows / max(np.count_nonzero(target), 1))


def _entropy(counts: NDArray[np.intp]) -> Floats:
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return np.asarray(-(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=1))


def correlations(columns: Floats) -> Floats:
    """The absolute correlation of each pair of rows of `columns`, over the places where neither is NaN."""
    present, values = np.isfinite(columns).astype(np.float64), np.nan_to_num(columns)
    shared, sums = present @ present.T, values @ present.T
    variances = shared * (values**2 @ present.T) - sums**2
    covariances = shared * (values @ values.T) - sums * sums.T
    is_known = (shared >= _MIN_SHARED_ROWS) & (variances > 1e-6) & (variances.T > 1e-6)
    return np.asarray(np.abs(covariances) / np.sqrt(np.where(is_known, variances * variances.T, np.inf)))


def bimodality(values: Floats) -> float:
    """A score from 0 for a uniform or unimodal distribution to 1 for two tight clusters.

    It is from the best split in two (Otsu, A Threshold Selection Method from Gray-Level Histograms, 1979)."""
    ordered = np.sort(values[~np.isnan(values)])
    tail = len(ordered) // 50
    ordered = ordered[tail : len(ordered) - tail]
    if len(ordered) < 2 * _MIN_SHARED_ROWS or ordered[0] == ordered[-1]:
        return 0.0
    centred = ordered / np.abs(ordered).max()
    centred -= centred.mean()
    below = np.arange(1, len(centred))
    between = centred.cumsum()[:-1] ** 2 / (below * below[::-1]) / centred.var()
    chance = _EVEN_SPLIT + 1 / math.sqrt(len(centred))
    return max(0.0, float(between.max() - chance) / (1 - chance))
