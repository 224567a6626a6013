"""Reads any range of rows from Parquet and Arrow files, without the rest."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

import polars as pl

from immviz.data.names import named
from immviz.data.reader import Reader, flattened, only_rows, row_count, version_of
from immviz.data.values.infer import Hints
from immviz.problems import refuse

_LONGEST_BLOCK = 1 << 23
"""The most rows in a row group or record batch, on average, since a slice decodes each one that it touches."""


class SlicedFiles(Reader):
    """One or more Parquet or Arrow files as one table. Reading fails if a file has changed since it was opened."""

    def __init__(self, scans: dict[Path, pl.LazyFrame], hints: Hints, remark: str) -> None:
        self._scans, self._versions = scans, {path: version_of(path) for path in scans}
        self.unflattened = _concatenated(list(scans.values()))
        super().__init__(flattened(self.unflattened), hints, remarks=[remark])

    @cached_property
    def _counts(self) -> list[int]:
        with self.unchanged():
            return [row_count(scan) for scan in self._scans.values()]

    @property
    def rows(self) -> int:
        return sum(self._counts) if self._sample_rows is None else len(self._sample_rows)

    @property
    def can_slice(self) -> bool:
        return self._sample_rows is None and self._has_short_blocks

    @cached_property
    def _has_short_blocks(self) -> bool:
        large = [(path, rows) for path, rows in zip(self._scans, self._counts, strict=True) if rows > _LONGEST_BLOCK]
        return all(rows <= _LONGEST_BLOCK * _count_blocks(path, rows) for path, rows in large)

    def slice(self, name: str, first: int, count: int) -> pl.Series:
        if len(self._scans) == 1:
            paths, frame = list(self._scans), self.frame.slice(first, count)
        else:  # polars would read every file before the one that is wanted
            paths, parts = [], [pl.LazyFrame(schema=self.unflattened.collect_schema())]
            for (path, scan), rows in zip(self._scans.items(), self._counts, strict=True):
                if max(first, 0) < min(first + count, rows):
                    paths.append(path)
                    parts.append(scan.slice(max(first, 0), count + min(first, 0)))
                first -= rows
            frame = flattened(_concatenated(parts))
        with self.unchanged(paths):
            return frame.select(named(name)).collect().to_series()

    def _keep_only(self, rows: pl.Series) -> None:
        """Filters each file's scan by itself, as together they may have more rows than polars can number."""
        self._sample_rows, picked, parts = rows, rows.cast(pl.Int64), []
        for scan, count in zip(self._scans.values(), self._counts, strict=True):
            parts.append(only_rows(scan, picked.filter(picked.is_between(0, count - 1))))
            picked -= count
        self.frame = flattened(_concatenated(parts))

    @contextmanager
    def unchanged(self, paths: Sequence[Path] | None = None) -> Iterator[None]:
        def check() -> None:
            if any(version_of(path) != self._versions[path] for path in (self._scans if paths is None else paths)):
                raise refuse("has changed since it was opened. Open it again.")

        check()
        try:
            yield
        finally:
            check()


def _concatenated(scans: list[pl.LazyFrame]) -> pl.LazyFrame:
    """The scans concatenated. A column that only some files have, or have in a wider type, is kept."""
    return scans[0] if len(scans) == 1 else pl.concat(scans, how="diagonal_relaxed")


def _count_blocks(path: Path, rows: int) -> int:
    """The number of row groups or record batches, or 1 if unknown. polars doesn't tell, so this reads the footer."""
    with suppress(OSError, ValueError, IndexError, struct.error), path.open("rb") as file:
        is_parquet = file.read(4) == b"PAR1"
        end = file.seek(-8 if is_parquet else -10, 2)
        (size,) = struct.unpack("<I", file.read(4))
        file.seek(end - size)
        return _row_groups(file.read(size), rows) if is_parquet else _record_batches(file.read(size))
    return 1


def _row_groups(footer: bytes, rows: int) -> int:
    """The length of a Parquet footer's list of row groups, which follows the row count in Thrift's compact form."""
    *leading, last = ((2 * rows >> shift) & 127 for shift in range(0, (2 * rows).bit_length(), 7))  # a zigzag varint
    count = bytes([*(byte | 128 for byte in leading), last])
    at = footer.index(b"\x16" + count + b"\x19") + len(count) + 2
    if footer[at] >> 4 < 15:
        return footer[at] >> 4
    length = next(index for index in range(1, 6) if footer[at + index] < 128)
    return sum((byte & 127) << 7 * index for index, byte in enumerate(footer[at + 1 : at + 1 + length]))


def _record_batches(footer: bytes) -> int:
    """The length of an Arrow footer's list of record batches, which is the fourth field of a FlatBuffers table."""

    def number(code: str, at: int) -> int:
        return int(struct.unpack_from(f"<{code}", footer, at)[0])

    table = number("I", 0)
    field = table + number("H", table - number("i", table) + 10)
    return number("I", field + number("I", field))
