"""A table and transforms → another table, whose columns are still read only when asked for."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import polars as pl

from immviz.data.memory import fits, require_rows, width_of
from immviz.data.reader import Reader, named
from immviz.data.table import Table
from immviz.data.transforms import analyses, bins, density, lookup, reshape, rows, stack, summaries, time_units, window
from immviz.data.transforms.step import TRACE, NeedsColumnError, TransformCache, TransformInput
from immviz.problems import KeyPath, cause_of, quoted, refuse, under
from immviz.spec.transform import Transform

_OPERATIONS: dict[str, Callable[[TransformInput, Transform], pl.LazyFrame]] = {
    "filter": rows.filter_rows,
    "calculate": rows.calculate,
    "aggregate": summaries.aggregate,
    "bin": bins.bin_rows,
    "between": bins.between,
    "time_unit": time_units.time_unit,
    "joinaggregate": summaries.join_aggregate,
    "window": window.window,
    "stack": stack.stack,
    "impute": reshape.impute,
    "fold": reshape.fold,
    "pivot": reshape.pivot,
    "lookup": lookup.lookup,
    "density": density.density,
    "sample": rows.sample,
    "sort": rows.sort,
    "kmeans": analyses.kmeans,
    "pca": analyses.pca,
    "outlier": analyses.outlier,
}
_ROW_FOR_ROW = {
    "calculate", "bin", "between", "time_unit", "joinaggregate", "window", "stack", "lookup", "kmeans", "pca",
    "outlier",
}  # fmt: skip
_STREAMING = {"filter", "calculate", "aggregate", "bin", "between", "time_unit"}
"""These never hold all the rows that reach them."""
_DEFAULT_NAMES = {"fold": reshape.FOLD_NAMES, "density": density.NAMES, "stack": stack.NAMES}

Steps = Sequence[tuple[KeyPath, Transform]]
"""Each with its place in the spec."""


def derive(source: Table, steps: Steps, fields: Sequence[str], others: Mapping[int, Table]) -> Table:
    """`fields` are those likely to be asked for, so that a text file is read in one pass. `others` has the table of
    each lookup, by the index of its step."""
    return DerivedTable(DerivedReader(source, steps, fields, others))


class DerivedReader(Reader):
    """Columns that need no typing stay a lazy scan, so polars pushes filters and aggregates down into it."""

    def __init__(self, source: Table, steps: Steps, fields: Sequence[str], others: Mapping[int, Table]) -> None:
        self.source, self._steps, self._file = source, steps, source.original.reader
        self.operations = {step.operation for _, step in steps}
        self._memories = [TransformCache(others.get(index)) for index in range(len(steps))]
        self.made = {name: step.operation for _, step in steps for name in _names_made(step)}
        """Each with the last operation that made it."""
        text = " ".join(word for _, step in steps for word in _words(step.model_dump(exclude_defaults=True)))
        text = text.casefold()
        likely = [name for name in source.names if _mentions(text, name)] + [*filter(None, map(source.find, fields))]
        self._inputs = dict.fromkeys(likely)
        hints = source.reader.hints
        plain = hints.format.model_copy(update={"dates": {}, "missing": None})
        super().__init__(self.query(()), replace(hints, format=plain, has_types=True, is_typed=True))
        self.warnings += (text for memory in self._memories for text in memory.warnings)
        for other in dict.fromkeys(others.values()):  # no view shows these tables, so none would report on them
            doubts = [f"{quoted(column.name)}: {note}" for column in other.loaded for note in column.notes]
            self.warnings += (f"looks rows up in {other.label}: {text}" for text in (*other.reader.warnings, *doubts))

    def read(self, names: Sequence[str]) -> pl.DataFrame:
        try:
            with self._file.unchanged():
                self._require_room(frame := self.query(names).select(named(*names)))
                return frame.collect()
        except pl.exceptions.PolarsError:
            for count, (path, _) in enumerate(self._steps, 1):  # find the step to blame
                with _blaming(path):
                    self.query(names, count).collect()
            raise

    def _require_room(self, frame: pl.LazyFrame) -> None:
        """Its rows are counted only if as many as the source's wouldn't fit."""
        widths = [*filter(None, map(width_of, frame.collect_schema().dtypes()))]
        if not fits((self._file.rows or 0) * sum(widths)):
            require_rows(self.source.label, frame.select(pl.len()).collect().item(), widths)

    def query(self, wanted: Sequence[str], steps: int | None = None, is_traced: bool = False) -> pl.LazyFrame:
        self._inputs |= dict.fromkeys(name for name in wanted if name in self.source.names)
        while True:
            frame, absent = self.source.lazy(list(self._inputs))
            unread = {name: name for name in absent}
            if is_traced:
                frame = frame.with_columns(self.source.source_rows().alias(TRACE))
            try:
                for (path, spec), memory in zip(self._steps[:steps], self._memories, strict=False):
                    with _blaming(path):
                        if spec.operation not in _STREAMING:
                            self._require_room(frame)
                        frame = _OPERATIONS[spec.operation](TransformInput(frame, self.source, unread, memory), spec)
                        frame.collect_schema()
            except NeedsColumnError as needed:
                self._inputs[needed.name] = None
                continue
            if not (missed := [unread[name] for name in wanted if name in unread]):
                return frame
            self._inputs |= dict.fromkeys(missed)


class DerivedTable(Table):
    def __init__(self, reader: DerivedReader) -> None:
        source, self._derivation = reader.source, reader
        kept = {name: kind for name, kind in source.types.items() if name in reader.names and name not in reader.made}
        kept |= {name: "nominal" for name in reader.names if reader.made.get(name) == "kmeans"}
        super().__init__(source.label, reader, kept)
        self._source_rows: pl.Series | None = None

    @property
    def original(self) -> Table:
        return self._derivation.source.original

    @property
    def root(self) -> Table:
        source = self._derivation.source
        # Every row of a density comes from all of its group, which is too many pairs to follow.
        return self if "density" in self._derivation.operations or source.root is not source.original else source.root

    @property
    def keeps_rows(self) -> bool:
        return self.root is self or (self._derivation.source.keeps_rows and self._derivation.operations <= _ROW_FOR_ROW)

    def has_made(self, name: str) -> bool:
        source = self._derivation.source
        return self.root is not self and (
            name in self._derivation.made or name not in source.names or source.has_made(name)
        )

    def source_rows(self) -> pl.Series:
        if self._source_rows is None:
            traced = self._derivation.query((), is_traced=True).select(pl.col(TRACE).fill_null([]).alias("rows"))
            self._source_rows = traced.collect().to_series()
        return self._source_rows


def _names_made(step: Transform) -> Sequence[str]:
    return step.as_ or step.analysis_names or _DEFAULT_NAMES.get(step.operation, [])


def _words(part: object) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, dict):
        yield from _words([value for key, value in part.items() if key != "from_"])
    elif isinstance(part, list):
        for item in part:
            yield from _words(item)


def _mentions(text: str, name: str) -> bool:
    return name.casefold() in text and re.search(rf"(?<!\w){re.escape(name.casefold())}(?!\w)", text) is not None


@contextmanager
def _blaming(path: KeyPath) -> Iterator[None]:
    with under(*path):
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = cause_of(error)
            raise refuse(f"this step fails: {cause}. Check the types of its columns with `immviz describe`.") from None
