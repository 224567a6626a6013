"""Clusters, principal components and outlier scores. scikit-learn is slow to import, so each imports its own part."""

import threading
import warnings

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]
"""A row for each point, standardised and with nothing missing."""

_TRIAL_ROWS, _SILHOUETTE_ROWS = 10_000, 2000
_MAX_CHOSEN_K = 10
_MAX_REFINEMENTS = 30
_importing = threading.Lock()


def import_in_background() -> None:
    """Imports scikit-learn on another thread, so that the first analysis neither waits for it nor holds up a frame."""

    def load() -> None:
        with _importing:
            import sklearn.cluster
            import sklearn.decomposition
            import sklearn.ensemble  # noqa: F401

    threading.Thread(target=load).start()


def await_imports() -> None:
    """Waits for `import_in_background`, as two threads that import one package may each find it half made."""
    with _importing:
        pass


def clusters(points: Points, k: int | None, seed: int) -> NDArray[np.int32]:
    """Each point's k-means cluster, from 1 by descending size. The best start on a sample is refined on every row.

    Starts are by Arthur and Vassilvitskii, k-means++, 2007. With no `k`, the one with the best mean silhouette is
    taken (Rousseeuw, Silhouettes, 1987)."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.metrics import silhouette_score
    from threadpoolctl import threadpool_limits

    sample = points[np.random.default_rng(seed).choice(len(points), min(len(points), _TRIAL_ROWS), replace=False)]
    state = _random_state(seed)

    def silhouette(model: KMeans) -> float:
        labels = model.labels_[:_SILHOUETTE_ROWS]
        return float(silhouette_score(sample[:_SILHOUETTE_ROWS], labels)) if 1 < len(set(labels)) < len(labels) else -1

    # With one thread, sums are added in one order on any machine, and the other cores are left for drawing.
    with threadpool_limits(1, "openmp"), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # fewer distinct points than clusters
        if k is None:
            choices = range(2, min(_MAX_CHOSEN_K, len(sample) - 1) + 1) or [1]
            trials = (KMeans(each, n_init=3, random_state=state).fit(sample) for each in choices)
            k = max(trials, key=silhouette).n_clusters
        model = KMeans(k, n_init=10, random_state=state).fit(sample)
        labels = KMeans(k, init=model.cluster_centers_, n_init=1, max_iter=_MAX_REFINEMENTS).fit(points).labels_
    _, first_rows, places, sizes = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    return np.asarray(np.lexsort((first_rows, -sizes)).argsort()[places] + 1, np.int32)


def components(points: Points, count: int) -> Points:
    """The points' principal components: exact, and with the largest loading positive, so there is no seed."""
    from sklearn.decomposition import PCA

    with np.errstate(invalid="ignore", divide="ignore"):  # constant columns have no variance to share out
        return np.asarray(PCA(count, svd_solver="covariance_eigh").fit_transform(points))


def outlier_scores(points: Points, seed: int) -> Points:
    """Each point's anomaly score, from 0 to 1 (Liu, Ting and Zhou, Isolation Forest, 2008)."""
    from sklearn.ensemble import IsolationForest

    rows = np.random.default_rng(seed).choice(len(points), min(len(points), _TRIAL_ROWS), replace=False)
    forest = IsolationForest(random_state=_random_state(seed)).fit(points[rows])  # each tree sees only 256 rows
    return -np.asarray(forest.score_samples(points))


def _random_state(seed: int) -> int:
    """The seed folded into the 32 bits that scikit-learn takes."""
    return (seed ^ (seed >> 32)) & 0xFFFFFFFF
