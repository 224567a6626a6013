"""Piles up the rows of each group."""

import polars as pl

from immviz.data.transforms.bins import start_and_end
from immviz.data.transforms.step import TransformInput, ordered, over, scratch
from immviz.spec.transform import Transform

NAMES = ["y0", "y1"]
_ROW, _TOTAL = scratch("row"), scratch("total")


def stack(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    """A row with no value takes no room, and has no start or end."""
    assert spec.stack is not None
    groups, given = step.names(spec.groupby, "groupby"), step.numbers(spec.stack, "stack")
    value = given.fill_nan(0).fill_null(0)
    frame = ordered(step.frame.with_row_index(_ROW), step.sort_keys(spec.sort))

    def running(parts: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        return over(parts.cum_sum().shift(fill_value=0), groups), over(parts.cum_sum(), groups)

    if spec.offset == "zero":  # negative values pile downwards
        below, above = running(value.clip(upper_bound=0)), running(value.clip(lower_bound=0))
        start, end = (pl.when(value < 0).then(down).otherwise(up) for down, up in zip(below, above, strict=True))
    else:
        start, end = running(value.abs())
        frame, total = frame.with_columns(over(value.abs().sum(), groups).alias(_TOTAL)), pl.col(_TOTAL)
        if spec.offset == "center":
            start, end = (edge + (total.max() - total) / 2 for edge in (start, end))
        else:
            start, end = (pl.when(total > 0).then(edge / total).otherwise(0).clip(0, 1) for edge in (start, end))
    names = start_and_end(spec.as_ or NAMES, "")
    edges = (pl.when(given.is_not_nan()).then(edge).alias(name) for edge, name in zip((start, end), names, strict=True))
    return frame.with_columns(edges).sort(_ROW).drop(_ROW, _TOTAL, strict=False)
