"""Tables that are worked out from another, and share its filters and its selection."""

from collections.abc import Iterable

import polars as pl

from immviz.data.column import Column
from immviz.data.reader import Reader
from immviz.data.table import Table
from immviz.data.values.infer import Hints


def table_of(label: str, frame: pl.DataFrame) -> Table:
    """Its columns keep their types."""
    return Table(label, Reader(frame.lazy(), Hints(has_types=True, is_typed=True)), {})


class RelatedTable(Table):
    """Some new columns, and all those of `base`, each row taking them from one row there."""

    def __init__(
        self, base: Table, columns: Iterable[Column], rows: pl.Series | None = None, also: pl.Series | None = None
    ) -> None:
        """Without `rows` it has the very rows of `base`. A null there has no values. `also` is a second row of
        `base` that each stands for. A new column never hides one of `base`."""
        self._base, self._rows, self._also = base, rows, also
        made = {column.name: column for column in columns}
        self._made = [name for name in made if name not in base.names]
        super().__init__(
            base.label,
            Reader(pl.LazyFrame(schema=dict.fromkeys([*base.names, *self._made], pl.Null)), base.reader.hints),
            {},
        )
        self._columns.update((name, made[name]) for name in self._made)
        self.reader.warnings = base.reader.warnings

    @property
    def base(self) -> Table:
        """The table that a spec gave."""
        return self._base.base if isinstance(self._base, RelatedTable) else self._base

    @property
    def original(self) -> Table:
        return self._base.original

    @property
    def root(self) -> Table:
        return self._base.root

    @property
    def keeps_rows(self) -> bool:
        return self._rows is None and self._base.keeps_rows

    def has_made(self, name: str) -> bool:
        return name in self._made or self._base.has_made(name)

    def source_rows(self) -> pl.Series:
        sources = self._base.source_rows()
        if self._rows is None:
            return sources
        parts = [pl.lit(sources.gather(rows)).fill_null([]) for rows in (self._rows, self._also) if rows is not None]
        return pl.select(rows=pl.concat_list(parts).list.unique().list.sort()).to_series()

    def lazy(self, names: list[str]) -> tuple[pl.LazyFrame, set[str]]:
        self.load(names)
        unread = set(self.names) - {column.name for column in self.loaded}
        frame = pl.DataFrame([column.series for column in self.loaded]).lazy()
        return frame.with_columns(pl.lit(None).alias(name) for name in unread), unread

    def _load(self, wanted: list[str]) -> None:
        self._base.load(wanted)
        for name in wanted:
            column = self._base.column(name)
            self._columns[name] = (
                column if self._rows is None else Column(column.series.gather(self._rows), column.type)
            )
