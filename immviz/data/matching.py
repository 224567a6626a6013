"""Matches values with others of another type: those of a spec with a column's, and one column's with another's."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.data.clock import as_nanoseconds, in_zone, zone_of
from immviz.data.column import Column, to_nanoseconds, to_number
from immviz.data.values.codes import in_order, numbers_in
from immviz.problems import quoted, refuse, suggest

_End = TypeVar("_End")


def to_categories(values: Sequence[object], column: Column, *path: str | int) -> pl.Series:
    """Values written in the spec, in a form that `indexes_in` can match with the column's."""
    if column.is_time:
        moments = [to_nanoseconds(value, column, *path, index) for index, value in enumerate(values)]
        if column.dtype == pl.Time:
            return pl.Series([each % (86_400 * 10**9) for each in moments], dtype=pl.Int64).cast(pl.Time)
        is_fine = column.dtype == pl.Datetime("ns", column.clock.zone) or any(each % 1000 for each in moments)
        if is_fine and all(abs(each) < 2**63 for each in moments):
            return pl.Series(moments, dtype=pl.Int64).cast(pl.Datetime("ns", column.clock.zone))
        return pl.Series([each // 1000 for each in moments], dtype=pl.Int64).cast(pl.Datetime("us", column.clock.zone))
    if column.is_number:
        numbers = pl.Series([to_number(v, column, *path, i) for i, v in enumerate(values)], dtype=pl.Float64)
        if column.dtype.is_integer() and all(type(v) is int and abs(v) < 2**64 for v in values):
            return pl.Series(values, dtype=pl.Int128)  # float64 would merge long ids
        return numbers.cast(pl.Float32) if column.dtype == pl.Float32 else numbers
    texts = pl.Series([str(v).lower() if isinstance(v, bool) else str(v) for v in values], dtype=pl.String)
    numbers = pl.Series([v if type(v) in (int, float) else None for v in values], dtype=pl.Float64, strict=False)
    if isinstance(column.dtype, pl.Enum) and numbers.count():
        return _respelled(texts, numbers, column.dtype.categories, column.dtype.categories)
    return texts


def _respelled(texts: pl.Series, numbers: pl.Series, exact: pl.Series, alike: pl.Series) -> pl.Series:
    """Each of `texts` if it is among `exact`, or else the first of `alike` that stands for the same number."""
    known = pl.DataFrame({"text": alike, "number": numbers_in(alike).cast(pl.Float64)}).drop_nulls()
    known = known.sort(pl.col("text").str.len_bytes(), maintain_order=True).unique("number", keep="first")
    if known.is_empty():
        return texts
    found = numbers.cast(pl.Float64).replace_strict(known["number"], known["text"], default=None)
    return texts.zip_with(texts.is_in(exact.implode()).fill_null(True) | found.is_null(), found)


def _spelled(numbers: pl.Series, others: pl.Series) -> pl.Series:
    """Numbers as `others` write them. 1.5 is 1.50 only if they all have two decimals, or 1.1 would be section 1.10."""
    texts = numbers.cast(pl.String).str.strip_suffix(".0")
    known = others.drop_nulls().unique(maintain_order=True).cast(pl.String)
    decimals = known.str.extract(r"\.(\d+)$").str.len_bytes()
    is_fixed = not decimals.has_nulls() and decimals.n_unique() == 1
    return _respelled(texts, numbers, known, known if is_fixed else known.filter(known.str.contains(r"^-?\d+\.0+$")))


def comparable(first: pl.Series, second: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Two series in one type, so that equal values match. Files seldom agree, and 7, 7.0 and "7" mean the same."""
    a, b = first.dtype, second.dtype
    if a == b:
        return first, second
    if a.is_numeric() and b.is_numeric():
        whole = pl.Int128 if {a, b} & {pl.UInt64(), pl.Int128()} else pl.Int64
        common = whole if a.is_integer() and b.is_integer() else pl.Float64
        return first.cast(common), second.cast(common)
    if a.is_temporal() and b.is_temporal():
        if (zone := zone_of(a) or zone_of(b)) and pl.Time not in (a, b):
            first, second = in_zone(first, zone), in_zone(second, zone)
        return as_nanoseconds(first), as_nanoseconds(second)
    if a.is_numeric() or b.is_numeric():
        if b.is_numeric():
            return first.cast(pl.String), _spelled(second, first)
        return _spelled(first, second), second.cast(pl.String)
    return first.cast(pl.String), second.cast(pl.String)


def indexes_in(values: pl.Series, domain: pl.Series) -> NDArray[np.int64]:
    """The index of each value in `domain`, or -1."""
    keys, known = (series.to_physical() for series in comparable(values, domain))
    if known.is_empty():
        return np.full(len(keys), -1)
    return keys.replace_strict(known, np.arange(len(known)), default=-1, return_dtype=pl.Int64).to_numpy()


def on_one_scale(columns: Sequence[Column], is_discrete: bool) -> list[Column]:
    """The columns with one clock, and with one list of categories if any has an order, so that they can be joined."""
    distinct = list(dict.fromkeys(columns))
    forms = dict(zip(distinct, distinct, strict=True))
    if is_discrete and len({c.dtype for c in distinct}) > 1 and any(c.dtype == pl.Enum for c in distinct):
        forms = dict(zip(distinct, _with_same_categories(distinct), strict=True))
    times = [column for column in distinct if column.dtype in (pl.Date, pl.Datetime) and forms[column] is column]
    if zone := next((column.clock.zone for column in times if column.clock.zone), None):
        forms |= {c: c.with_values(in_zone(c.series, zone)) for c in times if c.clock.zone != zone}
    if not is_discrete and (origin := next((c.precise.origin for c in times if c.precise.origin), 0)):
        forms |= {column: forms[column].counted_from(origin) for column in times}
    return [forms[column] for column in columns]


def _with_same_categories(columns: list[Column]) -> list[Column]:
    ordered = pl.concat([column.dtype.categories for column in columns if isinstance(column.dtype, pl.Enum)])
    texts = [comparable(column.series, ordered)[0] for column in columns]
    order = pl.concat([ordered, *(each.drop_nulls().unique().sort() for each in texts)]).unique(maintain_order=True)
    is_complete = any(column.dtype == pl.Enum(order) for column in columns)
    if not is_complete and 2 * (numbers := numbers_in(order)).count() > len(order):
        order = in_order(order, numbers)
    return [column.with_values(each.cast(pl.Enum(order))) for column, each in zip(columns, texts, strict=True)]


def to_range_end(end: _End, texts: pl.Series, *path: str | int) -> _End:
    """An end of a range of texts. Ordered categories are compared by their order, so there it must be one of them."""
    if isinstance(texts.dtype, pl.Enum) and end is not None and end not in (known := texts.dtype.categories.to_list()):
        raise refuse(f"{quoted(end)} is none of the ordered categories. {suggest(end, known)}", *path)
    return end
