"""Parquet and Arrow files, any rows of which can be read by themselves."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

import polars as pl

from immviz.data.reader import Reader, flattened, named, only_rows, version_of
from immviz.data.values.infer import Hints
from immviz.problems import refuse

_LONGEST_BLOCK = 1 << 23
"""A slice costs as much as the blocks that it touches: row groups, or record batches."""


class SlicedFiles(Reader):
    def __init__(self, scans: dict[Path, pl.LazyFrame], hints: Hints, remark: str) -> None:
        self._scans, self._versions = scans, {path: version_of(path) for path in scans}
        self.unflattened = _united(list(scans.values()))
        super().__init__(flattened(self.unflattened), hints, remarks=[remark])

    @cached_property
    def _counts(self) -> list[int]:
        with self.unchanged():
            return [scan.select(pl.len()).collect().item() for scan in self._scans.values()]

    @property
    def rows(self) -> int:
        return sum(self._counts) if self._picked is None else len(self._picked)

    @property
    def can_slice(self) -> bool:
        return self._picked is None and self._has_short_blocks

    @cached_property
    def _has_short_blocks(self) -> bool:
        return all(
            rows <= _LONGEST_BLOCK or rows <= _LONGEST_BLOCK * _count_blocks(path, rows)
            for path, rows in zip(self._scans, self._counts, strict=True)
        )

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
            frame = flattened(_united(parts))
        with self.unchanged(paths):
            return frame.select(named(name)).collect().to_series()

    def _keep_picked(self) -> None:
        """File by file, as together they may have more rows than polars can number."""
        assert self._picked is not None
        picked, parts = self._picked.cast(pl.Int64), []
        for scan, rows in zip(self._scans.values(), self._counts, strict=True):
            parts.append(only_rows(scan, picked.filter(picked.is_between(0, rows - 1))))
            picked -= rows
        self.frame = flattened(_united(parts))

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


def _united(scans: list[pl.LazyFrame]) -> pl.LazyFrame:
    """A column which only some files have, or have in a wider type, is kept."""
    return scans[0] if len(scans) == 1 else pl.concat(scans, how="diagonal_relaxed")


def _count_blocks(path: Path, rows: int) -> int:
    """From the file's footer, as polars doesn't tell. One, if that can't be made out."""
    with suppress(OSError, ValueError, IndexError, struct.error), path.open("rb") as file:
        is_parquet = file.read(4) == b"PAR1"
        end = file.seek(-8 if is_parquet else -10, 2)
        (size,) = struct.unpack("<I", file.read(4))
        file.seek(end - size)
        return _row_groups(file.read(size), rows) if is_parquet else _record_batches(file.read(size))
    return 1


def _row_groups(footer: bytes, rows: int) -> int:
    """In Thrift's compact form, their list follows the count of rows. Numbers take seven bits a byte."""
    shifts = range(0, (2 * rows).bit_length(), 7)
    count = bytes((2 * rows >> shift) & 127 | 128 * (shift != shifts[-1]) for shift in shifts)
    at = footer.index(b"\x16" + count + b"\x19") + len(count) + 2
    if footer[at] >> 4 < 15:
        return footer[at] >> 4
    length = next(index for index in range(1, 6) if footer[at + index] < 128)
    return sum((byte & 127) << 7 * index for index, byte in enumerate(footer[at + 1 : at + 1 + length]))


def _record_batches(footer: bytes) -> int:
    """They are the fourth field of a FlatBuffers table."""

    def number(code: str, at: int) -> int:
        return int(struct.unpack_from(f"<{code}", footer, at)[0])

    table = number("I", 0)
    field = table + number("H", table - number("i", table) + 10)
    return number("I", field + number("I", field))
