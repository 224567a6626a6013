"""A table whose columns are read when first asked for."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import polars as pl

from immviz.data.column import Column
from immviz.data.progress import progress
from immviz.data.reader import Reader, unreadable
from immviz.data.values.infer import type_column
from immviz.problems import InputError, listed, printable, quoted, refuse, suggest
from immviz.spec.encoding import FieldType


@contextmanager
def reading(label: str) -> Iterator[None]:
    """Shows progress, and words whatever goes wrong. A reader's own refusals start with a verb."""
    try:
        with progress(f"Reading {label}"):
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


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def find_name(name: str, names: list[str], label: str, *path: str | int) -> str:
    """The column that `name` means: itself, or the only one that differs just in case or spacing."""
    if name in names:
        return name
    for spelling in (name, name.removeprefix("properties.").replace("\\", "").replace("[", ".").replace("]", "")):
        alike = [other for other in names if _folded(other) == _folded(spelling)]
        if len(alike) > 1:
            raise refuse(f"{quoted(name)} could be any of {listed(alike)} in {label}. Write it exactly.", *path)
        if alike:
            return alike[0]
    hint = suggest(name, names, "Its columns are") if names else "It is empty."
    raise refuse(f"no column {quoted(name)} in {label}. {hint}", *path)


class Table:
    def __init__(self, label: str, reader: Reader, types: Mapping[str, FieldType], first_row: int = 0) -> None:
        """`first_row` counts the rows that a rolling window has dropped."""
        self.label = printable(label)
        self.reader, self.names, self.first_row = reader, reader.names, first_row
        self.types = {self.resolve(name, "types", name): kind for name, kind in types.items()}
        hints = reader.hints
        dates = {self.resolve(name, "format", "dates", name): text for name, text in hints.format.dates.items()}
        self._hints = replace(hints, format=hints.format.model_copy(update={"dates": dates}))
        self._columns: dict[str, Column] = {}
        self._earlier: dict[str, Column] = {}

    @property
    def rows(self) -> int:
        if not self._columns:
            self.load(self.names[:1])
        return next((len(column.series) for column in self._columns.values()), 0)

    @property
    def loaded(self) -> list[Column]:
        return list(self._columns.values())

    def succeed(self, earlier: "Table") -> None:
        """This is `earlier` with more rows, so the GPU can keep the rows that they share."""
        self._earlier = earlier._earlier | earlier._columns

    def resolve(self, name: str, *path: str | int) -> str:
        return find_name(name, self.names, self.label, *path)

    def find(self, name: str) -> str | None:
        try:
            return self.resolve(name)
        except InputError:
            return None

    def load(self, names: Iterable[str]) -> None:
        """Reads these columns in one pass. Unknown names are left for `resolve` to report."""
        wanted = [name for name in dict.fromkeys(map(self.find, names)) if name and name not in self._columns]
        if not wanted:
            return
        with reading(self.label):
            frame = self.reader.read(wanted)
            if self._columns and len(frame) != self.rows:
                raise refuse("changed while it was being read. Open it again.")
            for series in frame:
                column = type_column(series, self.types.get(series.name), self._hints)
                column.first_row = self.first_row
                if earlier := self._earlier.pop(series.name, None):
                    column.continue_from(earlier)
                self._columns[series.name] = column

    def column(self, name: str) -> Column:
        name = self.resolve(name)
        self.load([name])
        return self._columns[name]

    def columns(self) -> list[Column]:
        self.load(self.names)
        return [self._columns[name] for name in self.names]
