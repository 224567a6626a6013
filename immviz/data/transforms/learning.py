"""The kmeans, pca and outlier transforms. scikit-learn is slow to import, so each imports its own part."""

import hashlib
import threading
import warnings
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.data.names import named
from immviz.data.table import Table
from immviz.data.transforms.step import TransformInput
from immviz.problems import counted, listed, quoted, refuse
from immviz.spec.transform import Transform

Points = NDArray[np.float64]
"""A row for each point, standardised and with nothing missing."""

_TRIAL_ROWS, _SILHOUETTE_ROWS = 10_000, 2000
_MAX_CHOSEN_K = 10
_MAX_REFINEMENTS = 30
_lock = threading.Lock()
"""Two threads that import one package may each find it half made, and `_results` and the warning filters are shared."""
_MAX_CACHED = 8
_results: WeakKeyDictionary[Table, dict[object, NDArray[Any]]] = WeakKeyDictionary()
"""Results by their inputs, since each facet, and each longer list of steps, is a table that runs the step again."""


def import_in_background() -> None:
    """Imports scikit-learn on another thread, so that the first analysis neither waits for it nor holds up a frame."""

    def load() -> None:
        with _lock:
            import sklearn.cluster
            import sklearn.decomposition
            import sklearn.ensemble  # noqa: F401

    threading.Thread(target=load).start()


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


def analyse_rows(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    """Adds the results of k-means, PCA or outlier scoring to the rows that have a value in every field."""
    operation, new_names = spec.operation, spec.analysis_names
    min_rows = (spec.k or 1) if operation == "kmeans" else max(len(new_names), 2)
    names = [step.name(field, operation, index) for index, field in enumerate(getattr(spec, operation))]
    inputs = [_numbers(step, name, operation, index).alias(str(index)) for index, name in enumerate(names)]

    def analyse() -> pl.DataFrame:
        values = step.frame.select(inputs).collect().to_numpy(order="c").reshape(-1, len(names))
        is_known = np.isfinite(values)
        is_complete = is_known.all(axis=1)
        complete, results = int(is_complete.sum()), np.full((len(values), len(new_names)), np.nan)
        partial = [name for name, is_full in zip(names, is_known.all(axis=0), strict=True) if not is_full]
        if len(values) and complete < min_rows:
            fix = f"Leave out the columns with gaps: {listed(partial)}." if partial else "Ask for fewer, or add rows."
            needs = f"{operation} needs {counted(min_rows, 'row')} with every value"
            raise refuse(f"{needs}, and there {'is' if complete == 1 else 'are'} {complete:,}. {fix}", operation)
        if complete:  # a feed may have no rows yet
            points = _standardised(values[is_complete])
            results[is_complete] = _memoised(step.source, spec, points).reshape(complete, -1)
        if partial:
            columns = " or ".join(map(quoted, partial[:5])) + (" or others" if len(partial) > 5 else "")
            message = f"has {counted(len(values) - complete, 'row')} with no value for {columns}"
            step.cache.warnings.append(f"{message}, so {operation} gives no {listed(new_names)} there.")
        frame = pl.DataFrame(results, schema=new_names, orient="row").fill_nan(None)
        return frame.cast(pl.Int32) if operation == "kmeans" else frame

    # Gathered by row number, so that no later filter or slice is pushed down past it.
    columns = (pl.lit(each).gather(pl.int_range(pl.len())).alias(each.name) for each in step.cached("results", analyse))
    return step.frame.with_columns(columns)


def _numbers(step: TransformInput, name: str, *path: str | int) -> pl.Expr:
    return named(name).to_physical().cast(pl.Float64) if step.schema[name].is_temporal() else step.numbers(name, *path)


def _standardised(values: Points) -> Points:
    """The columns as z-scores, in place. A constant column becomes zeros."""
    values /= np.maximum(np.abs(values).max(axis=0), np.finfo(np.float64).tiny)  # or squares could overflow
    values -= values.mean(axis=0)
    deviations = values.std(axis=0)
    values /= np.where(deviations > 0, deviations, 1)
    return values


def _memoised(source: Table, spec: Transform, points: Points) -> NDArray[Any]:
    with _lock:
        return _cached_or_new(source, spec, points)


def _cached_or_new(source: Table, spec: Transform, points: Points) -> NDArray[Any]:
    cache = _results.setdefault(source.original, {})
    digest = hashlib.sha256(np.ascontiguousarray(points).data).digest()
    key = (spec.operation, spec.k, spec.seed, len(spec.analysis_names), points.shape, digest)
    if key in cache:
        result = cache.pop(key)
    elif spec.operation == "kmeans":
        result = clusters(points, spec.k, spec.seed)
    elif spec.operation == "pca":
        result = components(points, len(spec.analysis_names))
    else:
        result = outlier_scores(points, spec.seed)
    cache[key] = result
    if len(cache) > _MAX_CACHED:
        del cache[next(iter(cache))]
    return result
