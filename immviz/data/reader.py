"""What a Table needs from a source."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from immviz.data import column
from immviz.data.memory import width_of
from immviz.data.values.infer import Hints
from immviz.problems import InputError, cause_of, refuse

MAX_COLUMNS = 20_000
_SHORT_LIST = 4
_ROW = "\x01row"


class Reader:
    """Reads from a polars query, or from rows that are already in memory."""

    edges: "Reader | None" = None
    """There when the rows are a graph's nodes."""
    is_directed = False
    is_tree = False
    """Whether the source is a hierarchy, given as the columns `id` and `parent`."""
    keys: tuple[str, ...] = ()
    """The columns that name nodes. They must match each other, so nothing in them is read as a date or as missing."""
    is_estimate = False
    """Whether `rows` and `width` are."""
    _picked: pl.Series | None = None

    def __init__(
        self, frame: pl.LazyFrame, hints: Hints, warnings: Sequence[str] = (), remarks: Sequence[str] = ()
    ) -> None:
        self.frame = frame
        self._schema = frame.collect_schema()
        self.names: list[str] = self._schema.names()
        self.hints = hints
        self.warnings = list(warnings)
        self.remarks = list(remarks)
        """What was understood about the file, for `describe`."""

    def read(self, names: Sequence[str]) -> pl.DataFrame:
        with self.unchanged():
            return self.frame.select(named(*names)).collect()

    @property
    def rows(self) -> int | None:
        """Of a file that has yet to be read, if that can be known."""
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
        """Refuses what is read inside, unless the source is as it was when it was opened."""
        return nullcontext()

    def sampled(self, count: int, seed: int) -> Self:
        """The same source with only some of its rows, which are picked as it is scanned."""
        assert self._picked is None
        sampled, total = copy(self), self._count_rows()
        if total <= column.LARGE_ROWS:  # the very rows that the step picks from a table in memory
            sampled._picked = pl.select(pl.arg_where(pl.int_range(total).shuffle(seed) < count)).to_series()
        else:
            sampled._picked = pl.Series(np.random.default_rng(seed).choice(total, min(count, total), replace=False))
        sampled._keep_picked()
        return sampled

    def _count_rows(self) -> int:
        return self.rows or 0

    def _keep_picked(self) -> None:
        self.frame = only_rows(self.frame, self._picked)


def only_rows(frame: pl.LazyFrame, rows: pl.Series | None) -> pl.LazyFrame:
    """As a filter, which needs no more than a run of the others in memory."""
    if rows is None:
        return frame
    return frame.with_row_index(_ROW).filter(pl.col(_ROW).is_in(rows.cast(pl.get_index_type()).implode())).drop(_ROW)


def version_of(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def named(*names: str) -> pl.Expr:
    """Like `pl.col`, but a name such as `*` or `^a$` is only a name."""
    if any(name == "*" or (name.startswith("^") and name.endswith("$")) for name in names):
        return pl.col([f"^{pl.escape_regex(name)}$" for name in names])
    return pl.col(*names)


def unique_names(cells: Sequence[object]) -> list[str]:
    """Trimmed, with `column3` for an empty third name and `a_2` for a second `a`."""
    if len(cells) > MAX_COLUMNS:
        raise refuse(
            f"has {len(cells):,} columns, and the limit is {MAX_COLUMNS:,}. Check the delimiter, or transpose it."
        )
    trimmed = [" ".join(str(cell or "").replace("\ufeff", "").split()) for cell in cells]
    # polars takes such names for patterns, even inside a Series' own methods.
    trimmed = [
        f"({name})" if name == "*" or (name.startswith("^") and name.endswith("$")) else name for name in trimmed
    ]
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
    """Nested fields become columns named by their dotted paths, as do the items of short lists."""

    def leaves(value: pl.Expr, name: str, dtype: object) -> list[tuple[str, pl.Expr]]:
        if isinstance(dtype, pl.Struct):
            children = [(value.struct[index], field.name, field.dtype) for index, field in enumerate(dtype.fields)]
        elif isinstance(dtype, pl.Array) and dtype.size <= _SHORT_LIST:
            children = [(value.arr.get(index), str(index), dtype.inner) for index in range(dtype.size)]
        elif isinstance(dtype, pl.List) and expand_lists and dtype.inner.is_numeric():
            length = frame.select(value.list.len().max()).collect().item() or 0
            if not 0 < length <= _SHORT_LIST:
                return [(name, value)]
            children = [(value.list.get(index, null_on_oob=True), str(index), dtype.inner) for index in range(length)]
        else:
            return [(name, value)]
        return [leaf for child, key, kind in children for leaf in leaves(child, f"{name}.{key}", kind)]

    schema = frame.collect_schema()
    found = [leaf for index, (name, dtype) in enumerate(schema.items()) for leaf in leaves(pl.nth(index), name, dtype)]
    names = unique_names([name for name, _ in found])
    if names == schema.names() and not any(isinstance(dtype, pl.Struct) for dtype in schema.dtypes()):
        return frame
    return frame.select(value.alias(name) for name, (_, value) in zip(names, found, strict=True))


@contextmanager
def wording(label: str) -> Iterator[None]:
    """Words whatever goes wrong. A reader's own refusals start with a verb."""
    try:
        yield
    except InputError as error:
        raise InputError(
            *(
                problem if problem.path else replace(problem, message=f"{label} {problem.message}")
                for problem in error.problems
            )
        ) from None
    except (
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
        OSError,
        EOFError,
        ValueError,
        RecursionError,
    ) as error:
        raise refuse(unreadable(label, error)) from None


def unreadable(label: str, error: BaseException) -> str:
    cause = cause_of(error)
    return f'{label} can\'t be read: {cause}. Repair it, or say what kind of file it is under "data.format".'
