"""Tables that compounds compute from another, and that share its filters and its selection."""

from collections.abc import Iterable
from functools import partial

import polars as pl

from immviz.data.column import Column
from immviz.data.names import escaped
from immviz.data.reader import Reader
from immviz.data.table import Table
from immviz.data.values.infer import Hints


def table_of(label: str, frame: pl.DataFrame) -> Table:
    """A table of an already typed frame."""
    return Table(label, Reader(frame.lazy(), Hints(has_types=True, is_typed=True)), {})


def _text_at(column: Column, rows: pl.Series) -> pl.Series | None:
    return None if column.as_written is column else column.as_written.series.gather(rows)


class RelatedTable(Table):
    """A table of some new columns and all those of `base`, whose rows may be picked, reordered or repeated."""

    parent: Table

    def __init__(
        self, base: Table, columns: Iterable[Column], rows: pl.Series | None = None, also: pl.Series | None = None
    ) -> None:
        """Row i comes from `rows[i]` of `base`, or from row i without `rows`; a null gives missing values.
        `also` is a second row of `base` that each stands for. A new column never hides one of `base`."""
        self.parent, self._rows, self._also = base, rows, also
        self._made = {column.name: column for column in columns if column.name not in base.names}
        schema = dict.fromkeys(map(escaped, [*base.names, *self._made]), pl.Null)
        super().__init__(base.label, Reader(pl.LazyFrame(schema=schema), base.reader.hints), {})
        self._columns |= self._made
        self.reader.warnings = base.reader.warnings

    @property
    def base(self) -> Table:
        """The table that a spec gave."""
        return self.parent.base if isinstance(self.parent, RelatedTable) else self.parent

    @property
    def keeps_rows(self) -> bool:
        return self._rows is None and self.parent.keeps_rows

    def has_made(self, name: str) -> bool:
        return name in self._made or self.parent.has_made(name)

    def text_of(self, name: str) -> pl.Series | None:
        text = None if name in self._made else self.parent.text_of(name)
        return text if text is None or self._rows is None else text.gather(self._rows)

    def inherits_durations(self, name: str) -> bool:
        return self.parent.holds_durations(name)

    def source_rows(self) -> pl.Series:
        sources = self.parent.source_rows()
        if self._rows is None:
            return sources
        parts = [pl.lit(sources.gather(rows)).fill_null([]) for rows in (self._rows, self._also) if rows is not None]
        return pl.select(rows=pl.concat_list(parts).list.unique().list.sort()).to_series()

    def lazy(self, names: list[str]) -> tuple[pl.LazyFrame, set[str]]:
        self.load(names)
        unread = set(self.names) - {column.name for column in self.loaded}
        frame = pl.DataFrame([column.series for column in self.loaded]).lazy()
        return frame.with_columns(pl.lit(None).alias(escaped(name)) for name in unread), unread

    def _load(self, wanted: list[str]) -> None:
        self.parent.load(wanted)
        for name in wanted:
            column = self.parent.column(name)
            if self._rows is not None:
                whole, column = column, column.with_values(column.series.gather(self._rows))
                column.read_text = partial(_text_at, whole, self._rows)
            self._columns[name] = column
