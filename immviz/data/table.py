"""A table whose columns are read when first asked for."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

import polars as pl

from immviz.data.column import Column
from immviz.data.infer import type_column
from immviz.problems import printable, quoted, refuse, suggest
from immviz.spec.encoding import FieldType


class Reader(Protocol):
    @property
    def names(self) -> Sequence[str]: ...

    def read(self, names: Sequence[str]) -> pl.DataFrame: ...


class FrameReader:
    """Reads from a polars query, or from rows already in memory."""

    def __init__(self, frame: pl.LazyFrame) -> None:
        self._frame = frame
        self.names = frame.collect_schema().names()

    def read(self, names: Sequence[str]) -> pl.DataFrame:
        return self._frame.select(pl.nth([self.names.index(name) for name in names])).collect()


class Table:
    def __init__(self, label: str, reader: Reader, types: Mapping[str, FieldType]) -> None:
        self.label = printable(label)
        self.names = list(reader.names)
        self._reader = reader
        self._types = {self.resolve(name, "types", name): kind for name, kind in types.items()}
        self._columns: dict[str, Column] = {}

    @property
    def rows(self) -> int:
        if not self._columns:
            self.load(self.names[:1])
        return next((len(column.series) for column in self._columns.values()), 0)

    def resolve(self, name: str, *path: str | int) -> str:
        """The column that `name` means."""
        if name in self.names:
            return name
        hint = suggest(name, self.names, "Its columns are")
        raise refuse(f"no column {quoted(name)} in {self.label}. {hint}", *path)

    def load(self, names: Iterable[str]) -> None:
        """Read these columns in one pass. Unknown names are left for `resolve` to report."""
        wanted = [name for name in dict.fromkeys(names) if name in self.names and name not in self._columns]
        if not wanted:
            return
        try:
            frame = self._reader.read(wanted)
        except (pl.exceptions.PolarsError, OSError) as error:
            raise refuse(unreadable(self.label, error)) from None
        for series in frame:
            self._columns[series.name] = type_column(series, self._types.get(series.name))

    def column(self, name: str) -> Column:
        name = self.resolve(name)
        self.load([name])
        return self._columns[name]

    def columns(self) -> list[Column]:
        self.load(self.names)
        return [self._columns[name] for name in self.names]


def unreadable(label: str, error: BaseException) -> str:
    cause = printable(str(error).strip().split("\n")[0][:200]).rstrip(".")
    return f'{label} can\'t be read: {cause}. Repair the file, or say what kind it is with "format".'
