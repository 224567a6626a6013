"""The Reader that each source gives to a Table, and what all formats share: column names and errors."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from copy import copy
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Self

import numpy as np
import polars as pl

from immviz.data import column
from immviz.data.memory import width_of
from immviz.data.names import escaped, is_text_name, named, text_name, unescaped
from immviz.data.values.infer import Hints
from immviz.problems import InputError, cause_of, refuse
from immviz.spec.encoding import FieldType

POLARS_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException)  # a panic is not an Exception
MAX_COLUMNS = 20_000
SHORT_LIST = 4
"""The longest list whose items become columns."""
_ROW = "\x01row"


class Reader:
    """A source's columns before type inference, from a polars query or from rows that are already in memory."""

    edges: "Reader | None" = None
    """The edges, if the rows are a graph's nodes."""
    is_directed = False
    is_tree = False
    """Whether the source is a hierarchy, given as the columns `id` and `parent`."""
    keys: tuple[str, ...] = ()
    """The columns that name nodes. They must match each other, so nothing in them is read as a date or as missing."""
    is_estimate = False
    """Whether `rows` and `width` are only estimates."""
    unlisted: tuple[str, ...] = ()
    """Columns that are not among `names` and can still be asked for: lists whose items are columns of their own."""
    types: Mapping[str, FieldType] = MappingProxyType({})
    """The types that the source states, where a column's dtype doesn't tell."""
    transposed: "Reader | None" = None
    """The other way round to read the source, if its values don't settle which is meant."""
    _sample_rows: pl.Series | None = None

    def __init__(
        self, frame: pl.LazyFrame, hints: Hints, warnings: Sequence[str] = (), remarks: Sequence[str] = ()
    ) -> None:
        self.frame = frame
        self._schema = frame.collect_schema()
        self.names: list[str] = [name for name in self._schema if not is_text_name(name)]
        self.hints = hints
        self.warnings = list(warnings)
        self.remarks = list(remarks)
        """What was understood about the file, for `describe`."""

    def read(self, names: Sequence[str]) -> pl.DataFrame:
        with self.unchanged():
            return self.frame.select(named(*names)).collect()

    def read_text(self, name: str) -> pl.Series | None:
        """A column's values as the source writes them, or None if it has them only as numbers or times."""
        if text_name(name) in self._schema:
            return self.read([text_name(name)]).to_series()
        return self.read([name]).to_series().cast(pl.String) if self.has_text(name) else None

    def has_text(self, name: str) -> bool:
        """Whether `read_text` may give anything. Whole numbers too long for 64 bits are exact only as text."""
        dtype = self._schema.get(name)
        is_long = dtype in (pl.Int128, pl.UInt128) or (isinstance(dtype, pl.Decimal) and not dtype.scale)
        return dtype == pl.String or is_long or text_name(name) in self._schema

    @property
    def rows(self) -> int | None:
        """The number of rows, for a file whose length can be known before it is read."""
        return None

    def width(self, name: str) -> int:
        """The bytes that a value takes in memory."""
        return width_of(self._schema[name])

    @property
    def can_slice(self) -> bool:
        """Whether `slice` is cheap."""
        return False

    def slice(self, name: str, first: int, count: int) -> pl.Series:
        return self.read([name]).to_series().slice(first, count)

    def unchanged(self) -> AbstractContextManager[None]:
        """A context that raises InputError if the source has changed since it was opened."""
        return nullcontext()

    def sampled(self, count: int, seed: int) -> Self:
        """The same source with only some of its rows, which are picked as it is scanned."""
        assert self._sample_rows is None
        sampled, total = copy(self), self._count_rows()
        if total <= column.LARGE_ROWS:  # the same rows that the `sample` transform picks from a table in memory
            rows = pl.select(pl.arg_where(pl.int_range(total).shuffle(seed) < count)).to_series()
        else:
            rows = pl.Series(np.random.default_rng(seed).choice(total, min(count, total), replace=False))
        sampled._keep_only(rows)
        return sampled

    def _count_rows(self) -> int:
        return self.rows or 0

    def _keep_only(self, rows: pl.Series) -> None:
        self._sample_rows, self.frame = rows, only_rows(self.frame, rows)


def only_rows(frame: pl.LazyFrame, rows: pl.Series | None) -> pl.LazyFrame:
    """The rows with these indices, or all for None. It is a filter and not a gather, so that it streams."""
    if rows is None:
        return frame
    return frame.with_row_index(_ROW).filter(pl.col(_ROW).is_in(rows.cast(pl.get_index_type()).implode())).drop(_ROW)


def version_of(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def row_count(frame: pl.LazyFrame) -> int:
    return int(frame.select(pl.len()).collect().item())


def unique_names(cells: Sequence[object]) -> list[str]:
    """Distinct, trimmed column names, with `column3` for an empty third name and `a_2` for a second `a`."""
    if len(cells) > MAX_COLUMNS:
        message = f"has {len(cells):,} columns, and the limit is {MAX_COLUMNS:,}."
        raise refuse(f"{message} Check the delimiter, or transpose it.")
    trimmed = [" ".join(str(cell or "").replace("\ufeff", "").split()) for cell in cells]
    trimmed = [escaped(name) for name in trimmed]
    taken, names = set(trimmed), dict[str, None]()
    for index, name in enumerate(trimmed):
        if not name or name in names:
            stem, number = name or f"column{index + 1}", 1
            while (name := stem if number == 1 else f"{stem}_{number}") in taken:
                number += 1
            taken.add(name)
        names[name] = None
    return list(names)


def flattened(frame: pl.LazyFrame, expand_lists: bool = False) -> pl.LazyFrame:
    """The frame with nested fields, and the items of short lists, as columns named by their dotted paths."""

    def leaves(value: pl.Expr, name: str, dtype: object) -> list[tuple[str, pl.Expr]]:
        if isinstance(dtype, pl.Struct):
            if any(escaped(field.name) != field.name for field in dtype.fields):
                value = value.struct.rename_fields([escaped(field.name) for field in dtype.fields])
            children = [(value.struct[index], field.name, field.dtype) for index, field in enumerate(dtype.fields)]
        elif isinstance(dtype, pl.Array) and dtype.size <= SHORT_LIST:
            children = [(value.arr.get(index), str(index), dtype.inner) for index in range(dtype.size)]
        elif isinstance(dtype, pl.List) and expand_lists and dtype.inner.is_numeric():
            length = frame.select(value.list.len().max()).collect().item() or 0
            if not 0 < length <= SHORT_LIST:
                return [(name, value)]
            children = [(value.list.get(index, null_on_oob=True), str(index), dtype.inner) for index in range(length)]
        else:
            return [(name, value)]
        return [leaf for child, key, kind in children for leaf in leaves(child, f"{unescaped(name)}.{key}", kind)]

    schema = frame.collect_schema()
    found = [leaf for index, (name, dtype) in enumerate(schema.items()) for leaf in leaves(pl.nth(index), name, dtype)]
    names = unique_names([name for name, _ in found])
    if names == schema.names() and not any(isinstance(dtype, pl.Struct) for dtype in schema.dtypes()):
        return frame
    return frame.select(value.alias(name) for name, (_, value) in zip(names, found, strict=True))


@contextmanager
def labelled_errors(label: str) -> Iterator[None]:
    """Turns read failures into InputErrors that name the source. A reader's own messages start with a verb."""
    try:
        yield
    except InputError as error:
        problems = (each if each.path else replace(each, message=f"{label} {each.message}") for each in error.problems)
        raise InputError(*problems) from None
    except (*POLARS_ERRORS, OSError, EOFError, ValueError, RecursionError) as error:
        raise refuse(unreadable(label, error)) from None


def unreadable(label: str, error: BaseException) -> str:
    return f'{label} can\'t be read: {cause_of(error)}. Repair it, or say what kind of file it is under "data.format".'
