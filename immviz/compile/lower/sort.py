"""Lowers `sort` to the categories in order."""

from datetime import datetime, timedelta

import polars as pl

from immviz.channels import CHANNELS
from immviz.compile.lower.fields import FieldUse, StepList
from immviz.data.column import Column, written_values
from immviz.data.matching import indexes_in, to_categories
from immviz.problems import KeyPath, quoted, refuse
from immviz.spec.inline import Sort
from immviz.spec.transform import SortKey, Summary

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_NEW_YEAR = datetime(2012, 1, 1)


def lower_sort(
    use: FieldUse, uses: list[FieldUse], ungrouped: StepList, grouped: StepList, stacked: FieldUse | None
) -> None:
    """Sets a scale's domain or direction. A summary to sort by is taken of `ungrouped`, before any aggregate."""
    sort, scale = use.given.sort, use.given.scale
    has_own_scale = use.name in CHANNELS and CHANNELS[use.name].output and not use.name.endswith("2")
    if scale is None or not has_own_scale or (sort == Sort() and use.start is None):
        return
    if not use.is_discrete:
        if sort and sort.order == "descending" and not (sort.field or sort.encoding or sort.op):
            use.scale["reverse"] = not scale.reverse
    elif scale.domain is None and len(found := categories(use, uses, ungrouped, grouped, stacked)):
        use.scale["domain"] = written_values(found)


def categories(
    use: FieldUse, uses: list[FieldUse], ungrouped: StepList, grouped: StepList, stacked: FieldUse | None
) -> pl.Series:
    """Returns a channel's categories in the order that its `sort` asks for."""
    sort, path = use.given.sort, (*use.path, "sort")
    if sort is None or sort.values is not None:
        column = grouped.run([use.column]).column(use.column).as_written
        found = column.series.drop_nulls().unique(maintain_order=True)
        return found if sort is None else listed_first(found, sort.values or [], use, column, path)
    steps, op, field = ungrouped, sort.op, None
    if sort.encoding is not None:
        other = next((other for other in uses if other.name == sort.encoding), None)
        if other is None:
            raise refuse(f"there is no field on {sort.encoding} to sort by. Give it one, or name another.", *path)
        aggregate = other.given.aggregate
        if aggregate and aggregate.op and not use.is_aggregated:
            op, field = op or aggregate.op, other.source or None
        else:
            steps, field = grouped, other.start or other.column
        is_stacked = other is stacked
    elif sort.field is not None:
        field = steps.table.resolve(sort.field, *path, "field")
        is_dimension = any(other.source == field and other is not stacked and not other.is_aggregated for other in uses)
        is_stacked = stacked is not None and not is_dimension and steps.table.column(field).is_number
    elif op == "count":
        is_stacked = False
    elif use.start is not None:
        op, field, is_stacked = "min", use.start, False
    else:
        found = grouped.run([use.column]).column(use.column).as_written.categories
        return found.reverse() if sort.order == "descending" else found
    if use.is_aggregated and steps is ungrouped:
        raise refuse("an aggregated channel can't be sorted by a column. Sort it by another channel.", *path)
    steps = steps.branch()
    key, _ = steps.name("sort_key", "sort key")
    summary = Summary.model_construct(op=op or ("sum" if is_stacked else "min"), field=field, as_=key)
    steps.add(path, {"aggregate": [summary], "groupby": [use.column]})
    steps.add(path, {"sort": [SortKey.model_construct(field=key, order=sort.order or "ascending")]})
    return steps.run([use.column]).column(use.column).as_written.series.drop_nulls()


def listed_first(
    found: pl.Series, values: list[float | str | bool], use: FieldUse, column: Column, path: KeyPath
) -> pl.Series:
    unit = use.given.time_unit
    if unit is not None and len(unit.parts) == 1:
        values = [_moment(value, unit.parts[0], (*path, index)) for index, value in enumerate(values)]
    ranks = indexes_in(found, to_categories(values, column, *path).unique(maintain_order=True))
    return found.gather((ranks % (len(values) + 1)).argsort(kind="stable"))  # -1, for unlisted, wraps to the end


def _moment(value: float | str | bool, part: str, path: KeyPath) -> float | str | bool:
    """Returns the date for a value of a single time unit, which a list may write as `mon`, `March` or 9."""
    if isinstance(value, str):
        names = {"month": _MONTHS, "day": _DAYS}.get(part, ())
        if value[:3].lower() not in names:
            return value
        value = names.index(value[:3].lower()) + (part == "month")
    if part == "year" or abs(value) >= 10_000:
        return value
    if part in ("month", "quarter"):
        month = int(value) if part == "month" else int(value) * 3 - 2
        if not 1 <= month <= 12:
            raise refuse(f"there is no {part} {quoted(value)}. Count from 1, for January.", *path)
        return _NEW_YEAR.replace(month=month).isoformat()
    days = {"day": value % 7, "date": value - 1, "dayofyear": value - 1, "week": (value - 1) * 7}
    return (_NEW_YEAR + (timedelta(days[part]) if part in days else timedelta(**{part: value}))).isoformat()
