"""Steps that turn columns into rows or rows into columns, or fill in the rows that are absent."""

import polars as pl

from immviz.data.clock import zone_of
from immviz.data.names import escaped, named, unescaped
from immviz.data.reader import row_count
from immviz.data.transforms.step import LINEAGE, TransformInput, check_size, grouped, temp_name
from immviz.data.transforms.summaries import aggregated
from immviz.problems import quoted, refuse
from immviz.spec.transform import Transform

FOLD_NAMES = ["key", "value"]
MAX_PIVOT_COLUMNS = 2000
MAX_IMPUTED_ROWS = 10_000_000
_KEY, _CELL = temp_name("key"), temp_name("cell")


def two_names(given: list[str] | None, defaults: list[str]) -> tuple[str, str]:
    names = given or []
    first, second = names + defaults[len(names) :]
    if first == second:
        raise refuse(f"both columns would be called {quoted(first)}. Give two names.", "as")
    return first, second


def fold(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    names, (key, value) = step.names(spec.fold or [], "fold"), two_names(spec.as_, FOLD_NAMES)
    check_size(step.rows * len(names), "Fold fewer columns, or filter first.", "fold")
    step.cache.measured.update(map(unescaped, names))
    dtypes = [step.schema[name] for name in names]
    cells = [named(name) for name in names]
    if len(set(dtypes)) > 1 and all(dtype.is_temporal() for dtype in dtypes):
        cells = [step.times(name) for name in names]
    elif len(set(dtypes)) > 1 and not all(dtype.is_numeric() for dtype in dtypes):
        cells = [cell.cast(pl.String) for cell in cells]
    frame = step.frame.with_columns(pl.concat_list(cells).alias(_CELL)).explode(_CELL)
    keys = pl.lit(pl.Series([*map(unescaped, names)])).gather(pl.int_range(pl.len()) % len(names))
    return frame.with_columns(keys.alias(key), pl.col(_CELL).alias(value)).drop(_CELL)


def pivot(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert spec.pivot is not None
    groups, pivoted = step.groups(spec), step.as_written(step.name(spec.pivot, "pivot"))
    key = named(pivoted).dt.replace_time_zone(None) if zone_of(step.schema[pivoted]) else named(pivoted)
    cell = aggregated(step, spec.op, str(spec.value), "value")
    label = key.cast(pl.String)
    if step.schema[pivoted].is_float():
        label = label.str.strip_suffix(".0")
    label = label.fill_null("null").alias(_KEY)
    sorted_labels = step.frame.select(named(pivoted)).unique().sort(named(pivoted)).select(label)
    labels = step.cached("labels", sorted_labels.collect).to_series()
    names = labels.unique(maintain_order=True).head(spec.limit or len(labels))
    if len(names) > MAX_PIVOT_COLUMNS:
        message = f"this would make {len(names):,} columns, and the limit is {MAX_PIVOT_COLUMNS:,}."
        raise refuse(f'{message} Set "limit", or filter first.', "pivot")
    for name in groups:
        if name in names:
            raise refuse(f"the value {quoted(name)} is also a column in groupby. Rename that with calculate.", "pivot")
    cells = grouped(step.frame.with_columns(label), [*groups, _KEY], [cell.alias(_CELL), *step.merged_lineage()])
    if groups:
        rows = step.cached("groups", lambda: row_count(step.frame.select(named(*groups)).unique()))
        if rows * len(names) > 20 * MAX_IMPUTED_ROWS:
            raise refuse(f'this would make {rows * len(names):,} cells. Set "limit", or filter first.', "pivot")
    if not groups and names.is_empty():
        return cells.select(pl.col(LINEAGE)) if step.tracks_lineage else pl.LazyFrame()
    columns = [pl.col(_CELL).filter(pl.col(_KEY) == name).first().alias(escaped(name)) for name in names]
    if spec.op in ("count", "valid", "missing", "distinct"):
        columns = [column.fill_null(0) for column in columns]
    return grouped(cells, groups, [*columns, *step.merged_lineage()])


def impute(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    """Adds a row for each key that a group lacks. The new rows come last, with nothing in their other columns."""
    assert spec.impute is not None and spec.key is not None
    field, key = step.name(spec.impute, "impute"), step.name(spec.key, "key")
    key_columns = step.with_texts([key], spec)
    groups = [name for name in step.groups(spec) if name not in key_columns]
    if field in (key, *groups):
        raise refuse(f"{quoted(field)} can't be both filled in and grouped by. Pick another column.", "impute")
    if not groups:
        return step.frame
    keys = step.frame.select(named(*key_columns)).drop_nulls(key_columns[-1]).unique(maintain_order=True)
    series = step.frame.select(named(*groups)).unique(maintain_order=True)
    counts = step.cached("counts", lambda: (row_count(keys), row_count(series)))
    fix = f"Bin {quoted(key)}, group by fewer columns, or don't stack."
    check_size(counts[0] * counts[1], fix, limit=max(MAX_IMPUTED_ROWS, step.rows))
    absent = series.join(keys, how="cross", maintain_order="left_right").join(
        step.frame.drop(LINEAGE, strict=False),
        on=[*groups, *key_columns],
        how="anti",
        nulls_equal=True,
        maintain_order="left",
    )
    filled = absent.with_columns(pl.lit(spec.value).alias(field))
    return pl.concat([step.frame, filled], how="diagonal_relaxed")
