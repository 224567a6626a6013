"""The window and stack transforms, which run along the ordered rows of each group.

For a window, the rows are sorted so that each group is contiguous. A row's group, its peers and its frame are then
ranges of row numbers, and most columns are a gather or two.
"""

from typing import get_args

import polars as pl

from immviz.data.names import named
from immviz.data.transforms.bins import start_and_end
from immviz.data.transforms.step import TransformInput, ordered, over, temp_name
from immviz.data.transforms.summaries import aggregate_name, aggregated
from immviz.problems import quoted, refuse
from immviz.spec.transform import RankOp, Transform, ValueOp, WindowColumn

MAX_FRAME_CELLS = 50_000_000
STACK_NAMES = ["y0", "y1"]
_TOTAL = temp_name("total")
_NAMES = [temp_name(name) for name in ("row", "at", "group", "peers", "first", "last", "low", "high", "from", "to")]
_ROW, _AT, _GROUP, _PEERS, _FIRST, _LAST, _LOW, _HIGH, _FROM, _TO = _NAMES
"""`first` to `last` is the row's group, `low` to `high` its peers, and `from` to `to` its frame, all inclusive."""


def window(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    frame = _with_ranges(step, spec)
    ranged, made = frame, dict[str, str]()
    for index, column in enumerate(spec.window or ()):
        name, path = aggregate_name(column), ("window", index, "field")
        if name in made:
            raise refuse(f'there is already a column {quoted(name)}. Give another name under "as".', "window", index)
        # Under a working name, so that the next column still sees the one that this replaces.
        made[name] = working = temp_name(f"column {index}")
        if column.op in get_args(RankOp):
            frame = frame.with_columns(_rank(column).alias(working))
        elif column.op in get_args(ValueOp):
            frame = frame.with_columns(_neighbour(step.column(column.field or "", *path), column).alias(working))
        elif (running := _running(step, column, spec.frame[0] is None, *path)) is not None:
            frame = frame.with_columns(running.alias(working))
        else:
            summaries = _of_each_frame(step, ranged, column, working, *path)
            frame = frame.join(summaries, on=[_FROM, _TO], how="left", maintain_order="left")
    frame = frame.sort(_ROW).with_columns(pl.col(working).alias(name) for name, working in made.items())
    return frame.drop(*_NAMES, *made.values())


def _with_ranges(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    """The rows sorted by group and sort key, with the working columns that give each row's ranges."""
    groups, keys = step.groups(spec), step.sort_keys(spec.sort)
    at = pl.col(_AT)
    frame = step.frame.with_row_index(_ROW)
    frame = frame.with_columns((over(pl.col(_ROW).min(), groups) if groups else pl.col(_ROW) * 0).alias(_GROUP))
    frame = ordered(frame, [(_GROUP, False), *keys]).with_columns(pl.int_range(pl.len()).alias(_AT))
    ties = pl.struct(_GROUP, *(named(name).alias(str(index)) for index, (name, _) in enumerate(keys)))
    frame = frame.with_columns((ties.rle_id().cast(pl.Int64) if keys else at).alias(_PEERS))
    frame = frame.with_columns(
        at.min().over(_GROUP).alias(_FIRST),
        at.max().over(_GROUP).alias(_LAST),
        (at.min().over(_PEERS) if keys else at).alias(_LOW),
        (at.max().over(_PEERS) if keys else at).alias(_HIGH),
    )
    before, after = spec.frame
    start = pl.col(_FIRST) if before is None else pl.max_horizontal(_FIRST, at - abs(before))
    end = pl.col(_LAST) if after is None else pl.min_horizontal(_LAST, at + abs(after))
    if not spec.ignore_peers:
        start, end = pl.col(_LOW).gather(start), pl.col(_HIGH).gather(end)
    return frame.with_columns(start.alias(_FROM), end.alias(_TO))


def _rank(column: WindowColumn) -> pl.Expr:
    first = pl.col(_FIRST)
    size, reached = pl.col(_LAST) - first + 1, pl.col(_HIGH) - first + 1
    return {
        "row_number": pl.col(_AT) - first + 1,
        "rank": pl.col(_LOW) - first + 1,
        "dense_rank": pl.col(_PEERS) - pl.col(_PEERS).gather(first) + 1,
        "percent_rank": (pl.col(_LOW) - first) / (size - 1).clip(1),
        "cume_dist": reached / size,
        "ntile": (reached * (column.param or 1) + size - 1) // size,
    }[column.op]


def _neighbour(values: pl.Expr, column: WindowColumn) -> pl.Expr:
    distance = column.param or 1
    place, first, last = {
        "lag": (pl.col(_AT) - distance, _FIRST, _LAST),
        "lead": (pl.col(_AT) + distance, _FIRST, _LAST),
        "first_value": (pl.col(_FROM), _FROM, _TO),
        "last_value": (pl.col(_TO), _FROM, _TO),
        "nth_value": (pl.col(_FROM) + distance - 1, _FROM, _TO),
    }[column.op]
    return values.gather(pl.when(place.is_between(pl.col(first), pl.col(last))).then(place))


def _running(step: TransformInput, column: WindowColumn, is_cumulative: bool, *path: str | int) -> pl.Expr | None:
    """An aggregate from a cumulative scan, which is one pass however wide the frame, or None if it has none."""

    def total(parts: pl.Expr) -> pl.Expr:
        sums = parts.cum_sum().over(_GROUP)
        earlier = sums.gather(pl.when(pl.col(_FROM) > pl.col(_FIRST)).then(pl.col(_FROM) - 1))
        return sums.gather(pl.col(_TO)) - earlier.fill_null(0)

    size = pl.col(_TO) - pl.col(_FROM) + 1
    if column.op == "count" or column.field is None:
        return size
    name = step.name(column.field, *path)
    valid = total(named(name).is_not_null().cast(pl.Int64))
    if column.op in ("valid", "missing"):
        return valid if column.op == "valid" else size - valid
    if not step.schema[name].is_numeric():
        return None
    if column.op in ("sum", "mean", "average"):
        sums = pl.when(valid > 0).then(total(step.numbers(name).fill_null(0)))
        return sums if column.op == "sum" else sums / valid
    if column.op in ("min", "max", "product") and is_cumulative:
        so_far = {"min": named(name).cum_min(), "max": named(name).cum_max(), "product": step.numbers(name).cum_prod()}
        return so_far[column.op].forward_fill().over(_GROUP).gather(pl.col(_TO))
    return None


def _of_each_frame(
    step: TransformInput, frame: pl.LazyFrame, column: WindowColumn, name: str, *path: str | int
) -> pl.LazyFrame:
    """Any other aggregate for each distinct frame, by listing its rows."""
    summary, field = aggregated(step, column.op, column.field, *path), step.name(column.field or "")
    frames = frame.select(_FROM, _TO).unique()
    cells = step.cached("cells", lambda: frames.select((pl.col(_TO) - pl.col(_FROM) + 1).sum()).collect().item())
    if cells > MAX_FRAME_CELLS:
        message = f"{column.op} would read {cells:,} values over these frames, and the limit is {MAX_FRAME_CELLS:,}."
        raise refuse(f'{message} Narrow the "frame", or aggregate first.', *path[:-1])
    members = frames.with_columns(pl.int_ranges(_FROM, pl.col(_TO) + 1).alias(_AT)).explode(_AT)
    return members.join(frame.select(_AT, named(field)), on=_AT).group_by(_FROM, _TO).agg(summary.alias(name))


def stack(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    """Adds each row's start and end in its group's stack. A row with no value takes no room, and gets neither."""
    assert spec.stack is not None
    groups, given = step.groups(spec), step.numbers(spec.stack, "stack")
    value = given.fill_nan(0).fill_null(0)
    frame = ordered(step.frame.with_row_index(_ROW), step.sort_keys(spec.sort))

    def running(parts: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        return over(parts.cum_sum().shift(fill_value=0), groups), over(parts.cum_sum(), groups)

    if spec.offset == "zero":  # negative values stack downwards
        below, above = running(value.clip(upper_bound=0)), running(value.clip(lower_bound=0))
        start, end = (pl.when(value < 0).then(down).otherwise(up) for down, up in zip(below, above, strict=True))
    else:
        start, end = running(value.abs())
        frame, total = frame.with_columns(over(value.abs().sum(), groups).alias(_TOTAL)), pl.col(_TOTAL)
        if spec.offset == "center":
            start, end = (edge + (total.max() - total) / 2 for edge in (start, end))
        else:
            start, end = (pl.when(total > 0).then(edge / total).otherwise(0).clip(0, 1) for edge in (start, end))
    names = start_and_end(spec.as_ or STACK_NAMES, "")
    edges = (pl.when(given.is_not_nan()).then(edge).alias(name) for edge, name in zip((start, end), names, strict=True))
    return frame.with_columns(edges).sort(_ROW).drop(_ROW, _TOTAL, strict=False)
