"""A table and transforms → another table, whose columns are still read only when asked for."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import polars as pl

from immviz.data.reader import Reader, named
from immviz.data.table import Table
from immviz.data.transforms import rows, summaries
from immviz.data.transforms.step import NeedsColumnError, Step
from immviz.problems import KeyPath, printable, refuse, under
from immviz.spec.transform import Transform

_OPERATIONS: dict[str, Callable[[Step, Transform], pl.LazyFrame]] = {
    "filter": rows.filter_rows,
    "calculate": rows.calculate,
    "aggregate": summaries.aggregate,
}

Steps = Sequence[tuple[KeyPath, Transform]]
"""Each with its place in the spec."""


def derive(source: Table, steps: Steps, fields: Sequence[str]) -> Table:
    """`fields` are those likely to be asked for, so that a text file is read in one pass."""
    reader = DerivedReader(source, steps, fields)
    kept = {name: kind for name, kind in source.types.items() if name in reader.names and name not in reader.made}
    return Table(source.label, reader, kept)


class DerivedReader(Reader):
    """Columns that need no typing stay a lazy scan, so polars pushes filters and aggregates down into it."""

    def __init__(self, source: Table, steps: Steps, fields: Sequence[str]) -> None:
        self.source, self._steps = source, steps
        self.made = {name for _, step in steps for name in step.as_ or ()}
        text = " ".join(step.model_dump_json(exclude_defaults=True) for _, step in steps).casefold()
        likely = [name for name in source.names if name.casefold() in text] + [*filter(None, map(source.find, fields))]
        self._inputs = dict.fromkeys(likely)
        hints = source.reader.hints
        plain = hints.format.model_copy(update={"dates": {}, "missing": None})
        super().__init__(self.query(()), replace(hints, format=plain, has_types=True, is_typed=True))

    def read(self, names: Sequence[str]) -> pl.DataFrame:
        try:
            return self.query(names).select(named(*names)).collect()
        except pl.exceptions.PolarsError:
            for count, (path, _) in enumerate(self._steps, 1):  # find the step to blame
                with _blaming(path):
                    self.query(names, count).collect()
            raise

    def query(self, wanted: Sequence[str], steps: int | None = None) -> pl.LazyFrame:
        self._inputs |= dict.fromkeys(name for name in wanted if name in self.source.names)
        while True:
            frame, unread = self.source.lazy(list(self._inputs))
            try:
                for path, spec in self._steps[:steps]:
                    with _blaming(path):
                        frame = _OPERATIONS[spec.operation](Step(frame, self.source, unread), spec)
                        frame.collect_schema()
            except NeedsColumnError as needed:
                self._inputs[needed.name] = None
            else:
                return frame


@contextmanager
def _blaming(path: KeyPath) -> Iterator[None]:
    with under(*path):
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = printable(str(error).strip().split("\n")[0][:200]).rstrip(".")
            raise refuse(f"this step fails: {cause}. Check the types of its columns with `immviz describe`.") from None
