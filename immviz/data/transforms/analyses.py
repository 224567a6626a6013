"""Steps that add the results of k-means, PCA and outlier scoring to each row."""

import hashlib
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.data.reader import named
from immviz.data.table import Table
from immviz.data.transforms import learning
from immviz.data.transforms.step import TransformInput
from immviz.problems import counted, listed, quoted, refuse
from immviz.spec.transform import Transform

_Work = Callable[[learning.Points], NDArray[Any]]
_MAX_CACHED = 8
_results: WeakKeyDictionary[Table, dict[object, NDArray[Any]]] = WeakKeyDictionary()
"""Results by their inputs, since each facet, and each longer list of steps, is a table that runs the step again."""


def kmeans(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    return _with_results(step, spec, lambda points: learning.clusters(points, spec.k, spec.seed), min_rows=spec.k or 1)


def pca(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    count = len(spec.analysis_names)
    return _with_results(step, spec, lambda points: learning.components(points, count), min_rows=max(count, 2))


def outlier(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    return _with_results(step, spec, lambda points: learning.outlier_scores(points, spec.seed), min_rows=2)


def _with_results(step: TransformInput, spec: Transform, work: _Work, min_rows: int) -> pl.LazyFrame:
    """The rows with the results of `work`, which is given the standardised rows that have every value."""
    operation, new_names = spec.operation, spec.analysis_names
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
            results[is_complete] = _memoised(step.source, spec, points, work).reshape(complete, -1)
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


def _standardised(values: learning.Points) -> learning.Points:
    """The columns as z-scores, in place. A constant column becomes zeros."""
    values /= np.maximum(np.abs(values).max(axis=0), np.finfo(np.float64).tiny)  # or squares could overflow
    values -= values.mean(axis=0)
    deviations = values.std(axis=0)
    values /= np.where(deviations > 0, deviations, 1)
    return values


def _memoised(source: Table, spec: Transform, points: learning.Points, work: _Work) -> NDArray[Any]:
    learning.await_imports()
    cache = _results.setdefault(source.original, {})
    digest = hashlib.sha256(np.ascontiguousarray(points).data).digest()
    key = (spec.operation, spec.k, spec.seed, len(spec.analysis_names), points.shape, digest)
    cache[key] = result = cache.pop(key) if key in cache else work(points)
    if len(cache) > _MAX_CACHED:
        del cache[next(iter(cache))]
    return result
