"""The aggregate and joinaggregate transforms, and their operations."""

from collections.abc import Callable, Sequence

import polars as pl

from immviz.data.names import named, unescaped
from immviz.data.transforms.step import TransformInput, grouped, over
from immviz.problems import quoted, refuse
from immviz.spec.transform import Summary, Transform, WindowColumn

_Z_95 = 1.959963984540054


def _standard_error(values: pl.Expr) -> pl.Expr:
    return values.std() / values.count().sqrt()


_ANY_TYPE: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "valid": pl.Expr.count,
    "missing": pl.Expr.null_count,
    "min": pl.Expr.min,
    "max": pl.Expr.max,
}
_NUMBERS: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "mean": pl.Expr.mean,
    "average": pl.Expr.mean,
    "median": pl.Expr.median,
    "sum": lambda values: pl.when(values.count() > 0).then(values.sum()),
    "product": lambda values: pl.when(values.count() > 0).then(values.product()),
    "q1": lambda values: values.quantile(0.25, "linear"),
    "q3": lambda values: values.quantile(0.75, "linear"),
    "variance": pl.Expr.var,
    "variancep": lambda values: values.var(0),
    "stdev": pl.Expr.std,
    "stdevp": lambda values: values.std(0),
    "stderr": _standard_error,
    # Vega draws a random bootstrap. The normal interval is what that tends to, and is the same every time.
    "ci0": lambda values: values.mean() - _Z_95 * _standard_error(values).fill_null(0),
    "ci1": lambda values: values.mean() + _Z_95 * _standard_error(values).fill_null(0),
}


def aggregate_name(summary: Summary | WindowColumn) -> str:
    return summary.as_ or (f"{summary.op}_{summary.field}" if summary.field else summary.op)


def aggregated(step: TransformInput, op: str, field: str | None, *path: str | int) -> pl.Expr:
    """The expression that aggregates a field over a group. `path` leads to the field."""
    if op == "count" or field is None:
        return pl.len().cast(pl.Int64)
    if op in ("argmin", "argmax"):
        raise refuse(f"{op} gives a whole row, which has no place here. Use it in aggregate or joinaggregate.", *path)
    name = step.name(field, *path)
    if op == "distinct":
        return named(step.as_written(name)).n_unique().cast(pl.Int64)
    if op in _ANY_TYPE:
        step.cache.measured.add(unescaped(name))
        value = _ANY_TYPE[op](named(name))
        return value if op in ("min", "max") else value.cast(pl.Int64)  # unsigned counts would wrap when subtracted
    keeps_times = op in ("mean", "average", "median") and step.schema[name].is_temporal()
    return _NUMBERS[op](named(name) if keeps_times else step.numbers(name, *path))


def aggregate(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    groups = step.groups(spec)
    columns = _columns(step, spec.aggregate or (), groups, "aggregate")
    return grouped(step.frame, groups, [*columns, *step.merged_lineage()])


def join_aggregate(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    groups = step.groups(spec)
    columns = _columns(step, spec.joinaggregate or (), groups, "joinaggregate")
    return step.frame.with_columns(over(column, groups) for column in columns)


def _columns(step: TransformInput, summaries: Sequence[Summary], groups: list[str], key: str) -> list[pl.Expr]:
    columns: dict[str, pl.Expr] = {}
    for index, summary in enumerate(summaries):
        name = aggregate_name(summary)
        if summary.op in ("argmin", "argmax"):
            made = _extreme_row(step, summary, key, index, "field")
        else:
            made = {name: aggregated(step, summary.op, summary.field, key, index, "field")}
        if taken := made.keys() & {*columns, *groups}:
            raise refuse(f'there is already a column {quoted(min(taken))}. Give another name under "as".', key, index)
        columns |= made
    return [value.alias(name) for name, value in columns.items()]


def _extreme_row(step: TransformInput, summary: Summary, *path: str | int) -> dict[str, pl.Expr]:
    """The row of an argmin or argmax, as columns named like `argmax_price.date`, since tables are flat."""
    by, prefix = step.column(summary.field or "", *path), aggregate_name(summary)
    is_extreme = by == (by.min() if summary.op == "argmin" else by.max())
    unread = [name for name, dtype in step.schema.items() if name in step.unread and dtype == pl.Null]
    step.unread.update({f"{prefix}.{unescaped(name)}": step.unread[name] for name in unread})
    return {f"{prefix}.{unescaped(name)}": named(name).filter(is_extreme).first() for name in step.schema}
