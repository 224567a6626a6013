"""Applies transforms to a table, giving another whose columns are still read only when asked for."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import polars as pl

from immviz.data.memory import fits, require_rows, width_of
from immviz.data.reader import POLARS_ERRORS, Reader, named, row_count
from immviz.data.table import Table
from immviz.data.transforms import bins, density, learning, reshape, rows, summaries, window
from immviz.data.transforms.step import LINEAGE, NeedsColumnError, TransformCache, TransformInput
from immviz.problems import KeyPath, cause_of, quoted, refuse, under
from immviz.spec.transform import Transform

_OPERATIONS: dict[str, Callable[[TransformInput, Transform], pl.LazyFrame]] = {
    "filter": rows.filter_rows,
    "calculate": rows.calculate,
    "aggregate": summaries.aggregate,
    "bin": bins.bin_rows,
    "between": bins.between,
    "time_unit": bins.time_unit,
    "joinaggregate": summaries.join_aggregate,
    "window": window.window,
    "stack": window.stack,
    "impute": reshape.impute,
    "fold": reshape.fold,
    "pivot": reshape.pivot,
    "lookup": rows.lookup,
    "density": density.density,
    "sample": rows.sample,
    "sort": rows.sort,
    **dict.fromkeys(("kmeans", "pca", "outlier"), learning.analyse_rows),
}
_ROW_PRESERVING = {
    "calculate", "bin", "between", "time_unit", "joinaggregate", "window", "stack", "lookup", "kmeans", "pca",
    "outlier",
}  # fmt: skip
_STREAMING = {"filter", "calculate", "aggregate", "bin", "between", "time_unit"}
"""The operations that never hold all their input in memory."""
_DEFAULT_NAMES = {"fold": reshape.FOLD_NAMES, "density": density.NAMES, "stack": window.STACK_NAMES}

Steps = Sequence[tuple[KeyPath, Transform]]
"""Transforms, each with its path in the spec."""


class DerivedReader(Reader):
    """Reads the result of steps. Columns that need no typing stay a lazy scan, so polars can push work into it."""

    def __init__(self, source: Table, steps: Steps, fields: Sequence[str], lookups: Mapping[int, Table]) -> None:
        """`fields` are the columns likely to be asked for, so that a text file is read in one pass. `lookups` has the
        table of each lookup, by the index of its step."""
        self.source, self._steps, self._file = source, steps, source.original.reader
        self.operations = {step.operation for _, step in steps}
        self._caches = [TransformCache(lookups.get(index)) for index in range(len(steps))]
        self.made = {name: step.operation for _, step in steps for name in _names_made(step)}
        """The columns that the steps add, each with the last operation that made it."""
        text = " ".join(word for _, step in steps for word in _strings_in(step.model_dump(exclude_defaults=True)))
        text = text.casefold()
        likely = [name for name in source.names if _mentions(text, name)] + [*filter(None, map(source.find, fields))]
        self._inputs = dict.fromkeys(likely)
        hints = source.reader.hints
        plain = hints.format.model_copy(update={"dates": {}, "missing": None})
        super().__init__(self.query(()), replace(hints, format=plain, has_types=True, is_typed=True))
        self.warnings += (text for cache in self._caches for text in cache.warnings)
        for other in dict.fromkeys(lookups.values()):  # no view shows these tables, so none would report on them
            notes = [f"{quoted(column.name)}: {note}" for column in other.loaded for note in column.notes]
            self.warnings += (f"looks rows up in {other.label}: {text}" for text in (*other.reader.warnings, *notes))

    def read(self, names: Sequence[str]) -> pl.DataFrame:
        try:
            with self._file.unchanged():
                self._require_room(frame := self.query(names).select(named(*names)))
                return frame.collect()
        except pl.exceptions.PolarsError:
            for count, (path, _) in enumerate(self._steps, 1):  # find the step that fails
                with _errors_at(path):
                    self.query(names, count).collect()
            raise

    def _require_room(self, frame: pl.LazyFrame) -> None:
        """Raises MachineError unless the frame fits. Its rows are counted only if the source's number wouldn't fit."""
        widths = [*filter(None, map(width_of, frame.collect_schema().dtypes()))]
        if not fits((self._file.rows or 0) * sum(widths)):
            require_rows(self.source.label, row_count(frame), widths)

    def query(self, wanted: Sequence[str], steps: int | None = None, tracks_lineage: bool = False) -> pl.LazyFrame:
        """The query for the first `steps` steps. It is built again whenever a step needs another source column."""
        self._inputs |= dict.fromkeys(name for name in wanted if name in self.source.names)
        while True:
            frame, absent = self.source.lazy(list(self._inputs))
            unread = {name: name for name in absent}
            if tracks_lineage:
                frame = frame.with_columns(self.source.source_rows().alias(LINEAGE))
            try:
                for (path, spec), cache in zip(self._steps[:steps], self._caches, strict=False):
                    with _errors_at(path):
                        if spec.operation not in _STREAMING:
                            self._require_room(frame)
                        frame = _OPERATIONS[spec.operation](TransformInput(frame, self.source, unread, cache), spec)
                        frame.collect_schema()
            except NeedsColumnError as needed:
                self._inputs[needed.args[0]] = None
                continue
            if not (missed := [unread[name] for name in wanted if name in unread]):
                return frame
            self._inputs |= dict.fromkeys(missed)


class DerivedTable(Table):
    """The result of transforming a table."""

    parent: Table

    def __init__(self, reader: DerivedReader) -> None:
        self.parent, self._reader = reader.source, reader
        unchanged = set(reader.names) - set(reader.made)
        types = {name: kind for name, kind in self.parent.types.items() if name in unchanged}
        types |= {name: "nominal" for name in reader.names if reader.made.get(name) == "kmeans"}
        super().__init__(self.parent.label, reader, types)
        self._source_rows: pl.Series | None = None

    @property
    def root(self) -> Table:
        # Every row of a density comes from all of its group, which is too many pairs to follow.
        has_lineage = "density" not in self._reader.operations and self.parent.root is self.original
        return self.original if has_lineage else self

    @property
    def keeps_rows(self) -> bool:
        return self.root is self or (self.parent.keeps_rows and self._reader.operations <= _ROW_PRESERVING)

    def has_made(self, name: str) -> bool:
        is_new = name in self._reader.made or name not in self.parent.names or self.parent.has_made(name)
        return is_new and self.root is not self

    def source_rows(self) -> pl.Series:
        if self._source_rows is None:
            traced = self._reader.query((), tracks_lineage=True).select(pl.col(LINEAGE).fill_null([]).alias("rows"))
            self._source_rows = traced.collect().to_series()
        return self._source_rows


def _names_made(step: Transform) -> Sequence[str]:
    return step.as_ or step.analysis_names or _DEFAULT_NAMES.get(step.operation, [])


def _strings_in(part: object) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, dict):
        yield from _strings_in([value for key, value in part.items() if key != "from_"])
    elif isinstance(part, list):
        for item in part:
            yield from _strings_in(item)


def _mentions(text: str, name: str) -> bool:
    return name.casefold() in text and re.search(rf"(?<!\w){re.escape(name.casefold())}(?!\w)", text) is not None


@contextmanager
def _errors_at(path: KeyPath) -> Iterator[None]:
    with under(*path):
        try:
            yield
        except POLARS_ERRORS as error:
            cause = cause_of(error)
            raise refuse(f"this step fails: {cause}. Check the types of its columns with `immviz describe`.") from None
