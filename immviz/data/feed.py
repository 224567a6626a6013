"""Follows a growing file or stdin, as `tail -f` does."""

import codecs
import io
import json
import os
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import polars as pl

from immviz.data.formats.delimited import SAMPLE_BYTES, hints_for, read_whole
from immviz.data.formats.detect import detect_format
from immviz.data.formats.dialect import Dialect, sniff
from immviz.data.formats.grid import is_blank
from immviz.data.formats.json_rows import frame_of
from immviz.data.formats.json_tables import parse_lines
from immviz.data.formats.splitting import RowSplitter
from immviz.data.formats.text import encoding_warning, guess_encoding
from immviz.data.formats.totals import total_row_warning
from immviz.data.reader import Reader, flattened
from immviz.data.scratch import Scratch
from immviz.data.values.infer import text_hints
from immviz.problems import InputError, refuse
from immviz.spec.source import Data

_TAIL_BYTES = 256
_SETTLING_ROWS = 10
"""Until this many rows have come, a feed is sniffed afresh, since its first lines may be comments or units."""


class Stdin:
    """Standard input, spooled to a file by a thread so that it can be read like one, and more than once."""

    def __init__(self) -> None:
        self._scratch = Scratch()
        self.path = self._scratch.write([])
        self.ended = threading.Event()
        self.has_rows = threading.Event()
        self._error: OSError | None = None
        source = sys.stdin.fileno()
        if sys.platform == "win32":
            # Libraries such as scipy's look at stdin as they load, which there waits for any read of it to end.
            source = os.dup(source)
            with Path(os.devnull).open("rb") as nothing:
                os.dup2(nothing.fileno(), sys.stdin.fileno())
        threading.Thread(target=self._spool, args=[source], daemon=True).start()

    def wait(self, for_end: bool) -> None:
        """Waits for the first rows, or for all. Raises InputError if they can't be read or spooled."""
        (self.ended if for_end else self.has_rows).wait()
        if self._error:
            raise refuse(f"stdin can't be read to its end: {self._error.strerror}. Name a file instead.", "url")

    def _spool(self, source: int) -> None:
        try:
            self._copy(source)
        except OSError as error:
            self._error = error
        finally:
            self.ended.set()
            self.has_rows.set()

    def _copy(self, source: int) -> None:
        lines = 0
        with suppress(BrokenPipeError), self.path.open("ab", buffering=0) as file:  # how Windows may end a pipe
            # Unbuffered, as a thread that holds stdin's lock would stop Python from exiting.
            while chunk := os.read(source, 1 << 20):
                file.write(chunk)
                if (lines := lines + chunk.count(b"\n")) > 1:
                    self.has_rows.set()


@cache
def stdin() -> Stdin:
    if sys.stdin is None or sys.stdin.isatty():
        raise refuse("nothing is piped to stdin. Pipe a table in, or name a file.", "url")
    return Stdin()


class Feed:
    """The rows of a growing file of delimited text or JSON Lines. Each poll parses only what was appended."""

    def __init__(self, path: Path, data: Data) -> None:
        self._path, self._data = path, data
        self._restart()

    def _restart(self) -> None:
        self.dropped = 0
        """How many rows have left the rolling window."""
        self._offset, self._tail = 0, b""
        self._encoding = self._data.format.encoding
        self._pending = ""
        self._dialect: Dialect | None = None
        self._opening: str | None = ""
        """The lines so far, until the dialect is settled."""
        self._is_json: bool | None = None
        self._rows = pl.DataFrame()
        self._hints = text_hints(self._data.format)
        self._warnings: list[str] = []
        self._row_warnings: list[str] = []

    def poll(self, is_complete: bool) -> Reader:
        """A reader of the rows so far. An unterminated last line is held back, unless the source `is_complete`."""
        text = self._new_text()  # which may start afresh, and drop what was pending
        self._pending += text
        if self._is_json is None and self._pending.strip():
            kind = self._data.format.type or detect_format(self._pending[:4096].encode(), self._data.format)
            if kind not in ("csv", "tsv", "dsv", "json", "jsonl") or self._pending.lstrip().startswith("[{"):
                raise refuse('can\'t be followed, as only delimited text and JSON Lines can. Remove "follow".')
            self._is_json = kind.startswith("json")
        end = len(self._pending) if is_complete else self._end_of_last_row()
        text, self._pending = self._pending[:end], self._pending[end:]
        if text and not self._is_json and self._opening is not None:
            text = self._start_again(self._opening + text)
        if text.strip() and (new := self._parse(text)).width:
            rows = pl.concat([self._rows, new], how="diagonal_relaxed") if self._rows.width else new
            excess = max(0, len(rows) - (self._data.window or len(rows)))
            self._rows, self.dropped = rows.slice(excess).rechunk(), self.dropped + excess
        guesses = [*self._dialect.header.warnings, *total_row_warning(self._rows)] if self._dialect else []
        return Reader(self._rows.lazy(), self._hints, [*self._warnings[-2:], *guesses, *self._row_warnings[-3:]])

    def _start_again(self, text: str) -> str:
        """Sniffs the text so far, and empties the table. Returns the lines of data."""
        dialect = sniff(text[:SAMPLE_BYTES].replace("\0", ""), self._data.format, len(text) <= SAMPLE_BYTES)
        self._opening = text if len(dialect.rows) < _SETTLING_ROWS and len(text) <= SAMPLE_BYTES else None
        if not dialect.header.cells:
            return ""
        self._dialect, self._hints = replace(dialect, data_line=0, rows=[]), hints_for(dialect, self._data.format)
        self._rows = pl.DataFrame(schema=dict.fromkeys(dialect.header.names, pl.String))
        self.dropped, self._row_warnings = 0, []
        return "".join(_lines(text)[dialect.data_line :])

    def _new_text(self) -> str:
        with self._path.open("rb") as file:
            file.seek(self._offset - len(self._tail))
            if file.read(len(self._tail)) != self._tail:  # cut short or replaced, as when a log is rotated
                self._restart()
                file.seek(0)
            raw = file.read()
        if not raw:
            return ""
        if self._offset == 0:
            if self._encoding is None:
                self._encoding, certain = guess_encoding(raw[:SAMPLE_BYTES])
                if not certain:
                    self._warnings.append(encoding_warning(self._encoding, raw[:SAMPLE_BYTES]))
            self._decoder = codecs.getincrementaldecoder(self._encoding)("replace")
        self._offset, self._tail = self._offset + len(raw), (self._tail + raw[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        text = self._decoder.decode(raw)
        if "\ufffd" in text:
            self._warnings.append(f"has bytes that are not {self._encoding}, shown as �. Set data.format.encoding.")
        return text.removeprefix("\ufeff")

    def _end_of_last_row(self) -> int:
        end = self._pending.rfind("\n") + 1
        if self._is_json or self._pending.count('"', 0, end) % 2 == 0:
            return end
        # A line break inside quotes ends nothing.
        lines, options = _lines(self._pending[:end]), self._data.format
        dialect = self._dialect or sniff(self._pending[:end][:SAMPLE_BYTES].replace("\0", ""), options, True)
        splitter = RowSplitter(dialect.delimiter, dialect.quotes, dialect.shape, is_strict=False)
        for _ in splitter.split(lines):
            if splitter.open_line is not None:
                return sum(map(len, lines[: splitter.open_line]))
        return end

    def _parse(self, text: str) -> pl.DataFrame:
        """The rows of these lines. A bad line is found by bisection, reported and skipped, so that the feed goes on."""
        try:
            return self._parse_lines(text)
        except InputError:
            lines = _lines(text)
            if len(lines) > 1:
                halves = [self._parse("".join(half)) for half in (lines[: len(lines) // 2], lines[len(lines) // 2 :])]
                return pl.concat([half for half in halves if half.width] or halves, how="diagonal_relaxed")
            self._row_warnings.append(
                f"has a line that fits no row, and was left out: {json.dumps(text.strip()[:60])}."
            )
            return pl.DataFrame()

    def _parse_lines(self, text: str) -> pl.DataFrame:
        if self._is_json:
            return flattened(frame_of(parse_lines(text)).lazy(), expand_lists=True).collect()
        assert self._dialect is not None
        scratch = Scratch()
        frame = read_whole(scratch.write([text.encode()]), self._dialect, scratch, self._row_warnings)
        frame.columns = self._dialect.header.names
        return frame.filter(~pl.all_horizontal(is_blank(frame.schema)))


def _lines(text: str) -> list[str]:
    return list(io.StringIO(text, newline=""))
