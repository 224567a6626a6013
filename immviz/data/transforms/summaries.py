"""Steps that work on groups of rows."""

from collections.abc import Callable

import polars as pl

from immviz.data.reader import named
from immviz.data.transforms.step import Step
from immviz.problems import quoted, refuse
from immviz.spec.transform import Summary, Transform

_ANY_TYPE: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "valid": pl.Expr.count,
    "missing": pl.Expr.null_count,
    "distinct": pl.Expr.n_unique,
    "min": pl.Expr.min,
    "max": pl.Expr.max,
}
_NUMBERS_OR_TIMES: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "mean": pl.Expr.mean,
    "average": pl.Expr.mean,
    "median": pl.Expr.median,
}
_NUMBERS: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "sum": pl.Expr.sum,
    "product": pl.Expr.product,
    "q1": lambda values: values.quantile(0.25, "linear"),
    "q3": lambda values: values.quantile(0.75, "linear"),
    "variance": pl.Expr.var,
    "variancep": lambda values: values.var(0),
    "stdev": pl.Expr.std,
    "stdevp": lambda values: values.std(0),
    "stderr": lambda values: values.std() / values.count().sqrt(),
}


def summary_name(summary: Summary) -> str:
    return summary.as_ or (f"{summary.op}_{summary.field}" if summary.field else summary.op)


def summarised(step: Step, summary: Summary, *path: str | int) -> pl.Expr:
    if summary.op == "count" or summary.field is None:
        return pl.len().cast(pl.Int64)
    name = step.name(summary.field, *path, "field")
    if summary.op in _ANY_TYPE:
        return _ANY_TYPE[summary.op](named(name))
    if summary.op in _NUMBERS_OR_TIMES and step.schema[name].is_temporal():
        return _NUMBERS_OR_TIMES[summary.op](named(name))
    return (_NUMBERS | _NUMBERS_OR_TIMES)[summary.op](step.numbers(name, *path, "field"))


def aggregate(step: Step, spec: Transform) -> pl.LazyFrame:
    groups, columns = step.names(spec.groupby, "groupby"), {}
    for index, summary in enumerate(spec.aggregate or ()):
        name = summary_name(summary)
        if name in columns or name in groups:
            raise refuse(f'there is already a column {quoted(name)}. Give another name under "as".', "aggregate", index)
        columns[name] = summarised(step, summary, "aggregate", index).alias(name)
    if not groups:
        return step.frame.select(columns.values())
    return step.frame.group_by(map(named, groups), maintain_order=True).agg(columns.values())
