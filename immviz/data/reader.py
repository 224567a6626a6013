"""What a Table needs from a source."""

from collections.abc import Sequence

import polars as pl

from immviz.data.values.infer import Hints
from immviz.problems import cause_of, refuse

MAX_COLUMNS = 20_000
_SHORT_LIST = 4


class Reader:
    """Reads from a polars query, or from rows that are already in memory."""

    edges: "Reader | None" = None
    """There when the rows are a graph's nodes."""
    is_directed = False
    is_tree = False
    """Whether the source is a hierarchy, given as the columns `id` and `parent`."""
    keys: tuple[str, ...] = ()
    """The columns that name nodes. They must match each other, so nothing in them is read as a date or as missing."""

    def __init__(
        self, frame: pl.LazyFrame, hints: Hints, warnings: Sequence[str] = (), remarks: Sequence[str] = ()
    ) -> None:
        self.frame = frame
        self.names: list[str] = frame.collect_schema().names()
        self.hints = hints
        self.warnings = list(warnings)
        self.remarks = list(remarks)
        """What was understood about the file, for `describe`."""

    def read(self, names: Sequence[str]) -> pl.DataFrame:
        return self.frame.select(named(*names)).collect()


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


def unreadable(label: str, error: BaseException) -> str:
    cause = cause_of(error)
    return f'{label} can\'t be read: {cause}. Repair it, or say what kind of file it is under "data.format".'
