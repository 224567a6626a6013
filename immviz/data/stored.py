"""Out-of-core columns. One pass finds the statistics that scales need, and rows are read again on demand."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.data import memory
from immviz.data.column import Column, Shift, sample_rows
from immviz.data.hashing import key_of, series_key
from immviz.data.names import escaped
from immviz.data.values.infer import Hints, infinite_notes, type_column, with_supported_dtype
from immviz.spec.encoding import FieldType

RUN_ROWS = 1 << 22
_FEW_CATEGORIES = 4096
_TEXTS_PER_RUN = 200

ReadRows = Callable[[int, int], pl.Series]
"""Reads raw values from the file, given the first row and the number of rows."""


class StoredColumn(Column):
    """A column that stays in its file. Only `series`, and what is computed from it, reads it whole into memory."""

    def __init__(self, label: str, read: ReadRows, rows: int, declared: FieldType | None, hints: Hints) -> None:
        self._label, self._read, self.rows, self._declared, self._hints = label, read, rows, declared, hints
        self._is_text = with_supported_dtype(read(0, 0), hints).dtype == pl.String
        empty = self._typed(read(0, 0))
        self._empty, self.name, self.dtype, self.type = empty.series, empty.name, empty.dtype, declared or empty.type
        self.is_duration = empty.is_duration
        self.missing, self._sample, self._last_row = 0, self._empty, (-1, self._empty)
        self._dictionary: pl.Series | None = self._empty if self._is_text else None
        self._staged: NDArray[np.float32] | None = None
        """A copy staged for the GPU, until it is uploaded: the codes of text, or else the shifted values."""
        self._staged_shift = Shift()

    def __repr__(self) -> str:
        return f"<StoredColumn {self.name!r} of {self._label}>"

    def scan_statistics(self, should_stage: bool) -> bool:
        """Computes the column's statistics in one pass. Returns False if inferring its type needs all values at once.
        With `should_stage`, the same pass makes the GPU's copy, as decoding the file costs more than all the rest."""
        if escaped(self.name) in self._hints.format.dates or (self._declared == "temporal" and not self.is_time):
            return False
        if self._read(0, 0).dtype.is_extension() and self.dtype == pl.Enum:  # intervals, which only all rows list
            return False
        if self._declared == "quantitative" and not (self.is_number or self.is_time):
            return False
        if should_stage and (self._is_text or self.is_number or self.is_time):
            self._staged = np.empty(self.rows, np.float32)
        chosen, infinite = sample_rows(self.rows), 0
        ordered, ends, samples, texts, keys = np.sort(chosen), [], [], [], []
        for first in range(0, self.rows, RUN_ROWS):
            run = self._typed(raw := self._read(first, RUN_ROWS))
            self.missing += run.missing
            if run.notes and run.is_time:
                return False
            if run.notes:
                infinite += int(raw.is_infinite().sum())
            samples.append(_detached(run.series.gather(_rows_in_run(ordered, first))))
            if self._is_text:
                places = run.series.is_not_null().arg_true()
                texts.append(_detached(raw.gather(places.gather_every(max(1, len(places) // _TEXTS_PER_RUN)))))
                keys.append(series_key(self._encode_texts(run.series, first)))
            else:
                ends.append(run.ends)
                self._stage_numbers(run, first)
                keys.append(series_key(run.series))
        self.key = key_of(self.name, keys)
        self.notes = tuple(infinite_notes(infinite))
        self._sample = pl.concat(samples).gather(np.searchsorted(ordered, chosen))
        if self._is_text:
            return type_column(pl.concat(texts), self._declared, self._hints).dtype == pl.String
        self.ends = Column(pl.concat(ends), self.type).ends
        if Column(self.ends, self.type).shift.offset:  # the first run's offset serves as well, if it is near
            self._earlier_shift = self._staged_shift
        return True

    def _stage_numbers(self, run: Column, first: int) -> None:
        if self._staged is not None:
            if self.missing - run.missing == first:  # no value has come before
                self._staged_shift = run.shift
            run.shift_into(self._staged[first : first + run.rows], self._staged_shift)

    def _encode_texts(self, texts: pl.Series, first: int) -> pl.Series:
        """Returns the texts as codes, which are quicker to hash, or as they are if there are too many."""
        if self._dictionary is None:
            return texts
        codes = texts.cast(pl.Enum(self._dictionary), strict=False)
        if codes.null_count() > texts.null_count():
            categories = pl.concat([self._dictionary, texts.drop_nulls().unique().sort()])
            self._dictionary = _detached(categories.unique(maintain_order=True))
            if len(self._dictionary) > _FEW_CATEGORIES:
                self._dictionary = self._staged = None
                return texts
            codes = texts.cast(pl.Enum(self._dictionary))
        if self._staged is not None:
            as_floats = Column(codes.to_physical().cast(pl.Float32), "quantitative")
            as_floats.shift_into(self._staged[first : first + len(texts)], Shift())
        return codes

    def _typed(self, raw: pl.Series) -> Column:
        declared = "nominal" if self._is_text or self._declared == "temporal" else self._declared
        return type_column(raw, declared, self._hints)

    def counted_from(self, origin: int) -> Column:
        self.unstage()
        return super().counted_from(origin)

    def unstage(self) -> None:
        self._staged = None

    def _take_staged(self, first: int, count: int) -> NDArray[np.float32] | None:
        staged = self._staged
        if first + count >= self.rows:
            self.unstage()
        return None if staged is None else staged[first : first + count]

    @cached_property
    def series(self) -> pl.Series:  # type: ignore[override]
        memory.require_rows(self._label, self.rows, [memory.width_of(self.dtype)])
        return pl.concat([run.series for run in self.runs()])

    @cached_property
    def ends(self) -> pl.Series:
        return Column(pl.concat([run.ends for run in self.runs()]), self.type).ends

    @cached_property
    def categories(self) -> pl.Series:
        if self._dictionary is not None:
            return self._dictionary.sort()
        found = self._empty
        for run in self.runs():
            found = pl.concat([found, run.series.drop_nulls().unique()])
            memory.require_rows(self._label, len(found), [2 * memory.width_of(self.dtype)], is_estimate=True)
        return found.unique().sort()

    @cached_property
    def code_book(self) -> pl.Series:
        return self.categories if self._dictionary is None else self._dictionary

    def part(self, first: int, count: int) -> Column:
        return self.with_values(self._typed(self._read(first, count)).series)

    def runs(self) -> Iterator[Column]:
        return (self.part(first, RUN_ROWS) for first in range(0, self.rows, RUN_ROWS))

    def at(self, row: int) -> pl.Series:
        if (last := self._last_row)[0] != row:  # a details card asks for the same row repeatedly
            self._last_row = last = (row, _detached(self.part(row, 1).series))
        return last[1]

    def sample(self, count: int) -> Column:
        return self.with_values(self._sample.head(count))

    def filter(self, mask: NDArray[np.bool_]) -> pl.Series:
        memory.require_rows("the selection", int(np.count_nonzero(mask)), [memory.width_of(self.dtype)])
        kept = [self._empty]
        for first in range(0, self.rows, RUN_ROWS):
            if (own := mask[first : first + RUN_ROWS]).any():
                kept.append(self.part(first, RUN_ROWS).filter(own))
        return pl.concat(kept)

    def shifted(self, shift: Shift, first: int, count: int) -> NDArray[np.float32]:
        staged = self._take_staged(first, count) if shift == self._staged_shift and not self._is_text else None
        return super().shifted(shift, first, count) if staged is None else staged

    def codes(self, first: int, count: int) -> NDArray[np.float32]:
        staged = self._take_staged(first, count) if self._is_text else None
        return super().codes(first, count) if staged is None else staged


def _rows_in_run(rows: NDArray[np.int64], first: int) -> NDArray[np.int64]:
    start, end = np.searchsorted(rows, [first, first + RUN_ROWS])
    return rows[start:end] - first


def _detached(series: pl.Series) -> pl.Series:
    """A copy of a few strings, which would otherwise keep their whole chunk's buffer alive."""
    return series + "" if series.dtype == pl.String else series
