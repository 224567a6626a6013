"""Applies transforms to a table, giving another whose columns are still read only when asked for."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import get_args

import polars as pl

from immviz.data.memory import fits, require_rows, width_of
from immviz.data.names import escaped, named, text_name, unescaped
from immviz.data.reader import POLARS_ERRORS, Reader, row_count
from immviz.data.table import Table
from immviz.data.transforms import bins, density, learning, reshape, rows, summaries, window
from immviz.data.transforms.step import LINEAGE, NeedsColumnError, NeedsTextError, TransformCache, TransformInput
from immviz.problems import KeyPath, cause_of, quoted, refuse, under
from immviz.spec.transform import RankOp, Transform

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
_UNITLESS = {"count", "valid", "missing", "distinct", "variance", "variancep", "product", *get_args(RankOp)}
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
        mentioned = [name for name in (*source.names, *source.reader.unlisted) if _mentions(text, name)]
        self._inputs = dict.fromkeys(filter(None, map(source.find, [*mentioned, *fields])))
        self._texts: dict[str, pl.Series | None] = {}
        """The columns whose original text is wanted, each with that text if the source has it and needs it."""
        hints = source.reader.hints
        plain = hints.format.model_copy(update={"dates": {}, "missing": None})
        super().__init__(self.query(()), replace(hints, format=plain, has_types=True, is_typed=True))
        self.warnings += (text for cache in self._caches for text in cache.warnings)
        for other in dict.fromkeys(lookups.values()):  # no view shows these tables, so none would report on them
            notes = [f"{quoted(column.name)}: {note}" for column in other.loaded for note in column.as_used.notes]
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

    def has_text(self, name: str) -> bool:
        return True

    def read_text(self, name: str) -> pl.Series | None:
        self._want_text(unescaped(name))
        if self._texts[unescaped(name)] is None and "lookup" not in self.operations:
            return None
        is_carried = text_name(name) in self.query([name]).collect_schema()
        return self.read([text_name(name)]).to_series() if is_carried else None

    def _want_text(self, name: str) -> None:
        if name not in self._texts:
            self._texts[name] = self.source.text_of(name) if name in self.source.names else None

    @property
    def measured(self) -> set[str]:
        """The columns that the steps use as numbers or times."""
        return {name for cache in self._caches for name in cache.measured}

    def holds_durations(self, name: str) -> bool:
        """Whether a column of the result is one of durations, or is in the same unit as one."""
        names = [name]
        for (_, step), cache in zip(reversed(self._steps), reversed(self._caches), strict=True):
            if cache.durations.issuperset(names):
                return True
            origins = [_units_of(step).get(each, [each]) for each in names]
            if not all(origins):
                return False
            if cache.durations.issuperset(names := [each for origin in origins for each in origin]):
                return True
        return all(found and self.source.holds_durations(found) for found in map(self.source.find, names))

    def _require_room(self, frame: pl.LazyFrame) -> None:
        """Raises MachineError unless the frame fits. Its rows are counted only if the source's number wouldn't fit."""
        widths = [*filter(None, map(width_of, frame.collect_schema().dtypes()))]
        if not fits((self._file.rows or 0) * sum(widths)):
            require_rows(self.source.label, row_count(frame), widths)

    def query(self, wanted: Sequence[str], steps: int | None = None, tracks_lineage: bool = False) -> pl.LazyFrame:
        """The query for the first `steps` steps. It is built again whenever a step needs another source column."""
        self._inputs |= dict.fromkeys(name for name in map(unescaped, wanted) if name in self.source.names)
        while True:
            frame, absent = self.source.lazy(list(self._inputs))
            unread = {escaped(name): name for name in absent}
            texts = dict(self._texts)
            frame = frame.with_columns(text.alias(text_name(name)) for name, text in texts.items() if text is not None)
            if tracks_lineage:
                frame = frame.with_columns(self.source.source_rows().alias(LINEAGE))
            try:
                for (path, spec), cache in zip(self._steps[:steps], self._caches, strict=False):
                    with _errors_at(path):
                        if spec.operation not in _STREAMING:
                            self._require_room(frame)
                        step = TransformInput(frame, self.source, unread, set(texts), cache)
                        frame = _OPERATIONS[spec.operation](step, spec)
                        if spec.operation != "lookup":  # which replaces the texts of the columns that it replaces
                            frame = frame.drop(map(text_name, _units_of(spec)), strict=False)
                        frame.collect_schema()
            except NeedsColumnError as needed:
                self._inputs[needed.args[0]] = None
                continue
            except NeedsTextError as needed:
                self._want_text(needed.args[0])
                continue
            if not (missed := [unread[name] for name in wanted if name in unread]):
                return frame
            self._inputs |= dict.fromkeys(missed)


class DerivedTable(Table):
    """The result of transforming a table."""

    parent: Table

    def __init__(self, reader: DerivedReader) -> None:
        self.parent, self._reader = reader.source, reader
        unchanged = set(map(unescaped, reader.names)) - set(reader.made)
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

    @property
    def measured(self) -> set[str]:
        return self._reader.measured

    def text_of(self, name: str) -> pl.Series | None:
        return self._reader.read_text(escaped(name))

    def inherits_durations(self, name: str) -> bool:
        return self._reader.holds_durations(name)

    def source_rows(self) -> pl.Series:
        if self._source_rows is None:
            traced = self._reader.query((), tracks_lineage=True).select(pl.col(LINEAGE).fill_null([]).alias("rows"))
            self._source_rows = traced.collect().to_series()
        return self._source_rows


def _names_made(step: Transform) -> Sequence[str]:
    return step.as_ or step.analysis_names or _DEFAULT_NAMES.get(step.operation, [])


def _units_of(step: Transform) -> dict[str, list[str]]:
    """Each column that a step makes, with the columns whose unit it has, if any."""
    made: dict[str, list[str]] = {name: [] for name in _names_made(step)}
    for summary in step.aggregate or step.joinaggregate or step.window or ():
        made[summaries.aggregate_name(summary)] = (
            [summary.field] if summary.field and summary.op not in _UNITLESS else []
        )
    if step.bin and step.field:
        made |= {name: [step.field] for name in bins.start_and_end(step.as_, f"bin_{step.field}")}
    elif isinstance(step, bins.Between):
        made = dict.fromkeys(made, step.between)
    elif step.stack and step.offset != "normalize":
        made |= {name: [step.stack] for name in bins.start_and_end(step.as_ or window.STACK_NAMES, "")}
    elif step.fold:
        made[reshape.two_names(step.as_, reshape.FOLD_NAMES)[1]] = step.fold
    elif step.density:
        made[reshape.two_names(step.as_, density.NAMES)[0]] = [step.density]
    return made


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
