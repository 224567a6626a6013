"""Reads CSV, TSV and other delimited text."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import polars as pl

from immviz.data.formats.dialect import Dialect, is_rfc_4180, sniff
from immviz.data.formats.grid import is_blank, without_blanks
from immviz.data.formats.splitting import RowSplitter
from immviz.data.formats.text import as_utf8, count_lines, has_quotes
from immviz.data.formats.totals import total_row_warning
from immviz.data.reader import Reader, only_rows
from immviz.data.scratch import Scratch
from immviz.data.values.infer import Hints, text_hints
from immviz.problems import counted, quoted, refuse
from immviz.spec.source import Data, Format

WHOLE_FILE_BYTES = 16 << 20
"""Smaller files are read whole, and every row's shape is checked. Larger ones are scanned a column at a time."""
SAMPLE_BYTES = 1 << 19
_FOOT_BYTES = 1 << 15
_INTEGER = re.compile(r"-?(0|[1-9]\d{0,17})")
_FLOAT = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?")
_DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes", " ": "spaces"}


def hints_for(dialect: Dialect, options: Format) -> Hints:
    width = len(dialect.header.cells)
    sample = [[*row, *[""] * width][:width] for row in dialect.rows[:200]]
    has_commas = dialect.delimiter != "," or any("," in cell for row in sample for cell in row)
    frame = pl.DataFrame(sample, orient="row") if sample and width and has_commas else pl.DataFrame()
    return text_hints(options, frame, dialect.delimiter)


def _sniff_file(path: Path, options: Format) -> Dialect:
    with path.open("rb") as file:
        sample = file.read(SAMPLE_BYTES)
    return sniff(sample.decode("utf-8", "ignore"), options, len(sample) < SAMPLE_BYTES)


def open_delimited(path: Path, data: Data, scratch: Scratch) -> Reader:
    is_small = path.stat().st_size <= WHOLE_FILE_BYTES
    text_path, warnings = as_utf8(path, data.format.encoding, scratch, thorough=is_small)
    dialect = _sniff_file(text_path, data.format)
    header = dialect.header
    if header.cells and not is_small:
        return _LargeFile(text_path, dialect, data, scratch, [*warnings, *header.warnings])
    frame = read_whole(text_path, dialect, scratch, warnings) if header.cells else pl.DataFrame()
    frame = without_blanks(frame, header)
    if not frame.width:
        is_skipped = data.format.skip_rows and path.stat().st_size
        advice = "Lower data.format.skipRows." if is_skipped else "Write a table to it, or name another file."
        warnings.append(f"is empty{' below the rows to skip' if is_skipped else ''}. {advice}")
    warnings += [*header.warnings, *total_row_warning(frame)]
    return Reader(frame.lazy(), hints_for(dialect, data.format), warnings, _remarks(dialect))


def _remarks(dialect: Dialect) -> list[str]:
    separator = _DELIMITER_NAMES.get(dialect.delimiter, quoted(dialect.delimiter))
    return [f"text separated by {separator}", *dialect.header.remarks]


def _scan(source: Path, dialect: Dialect, dtypes: Sequence[type[pl.DataType]]) -> pl.LazyFrame:
    return pl.scan_csv(
        source,
        has_header=False,
        separator=dialect.delimiter,
        quote_char=None if dialect.quotes is False else '"',
        skip_lines=dialect.data_line,
        schema={f"c{index}": dtype for index, dtype in enumerate(dtypes)},
        glob=False,
        raise_if_empty=False,
        missing_columns="insert",
    )


def read_whole(path: Path, dialect: Dialect, scratch: Scratch, warnings: list[str]) -> pl.DataFrame:
    """Every column as text. polars reads the file itself only if it has nothing that calls for judgement."""
    width = len(dialect.header.cells)
    with suppress(csv.Error, pl.exceptions.PolarsError):
        if dialect.is_plain and _row_widths(path, dialect) <= {width}:
            frame = _scan(path, dialect, [pl.String] * width).collect()
            if not _needs_judgement(frame, path, dialect):
                return frame
    strict, strict_dialect = _rewritten(path, dialect, scratch, warnings)
    return _scan(strict, strict_dialect, [pl.String] * width).collect()


def _needs_judgement(frame: pl.DataFrame, path: Path, dialect: Dialect) -> bool:
    """Whether a file that polars has read as this frame may have comments or lone quotes among its rows."""

    def holds(columns: pl.Expr, text: str) -> bool:
        return bool(frame.select(pl.any_horizontal(columns.str.contains(text, literal=True)).any()).item())

    if 0 in dialect.shape.value_columns and holds(pl.nth(0), "#"):
        return True
    if dialect.quotes is False or not has_quotes(path):
        return False
    if holds(pl.all(), "\n"):
        return True
    return holds(pl.all(), '"') and not is_rfc_4180(path.read_bytes().decode("utf-8-sig"), dialect.delimiter, None)


def _row_widths(path: Path, dialect: Dialect) -> set[int]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        lines = islice(file, dialect.data_line, None)
        return set(map(len, csv.reader(lines, delimiter=dialect.delimiter, skipinitialspace=True, strict=True)))


def _rewritten(path: Path, dialect: Dialect, scratch: Scratch, warnings: list[str]) -> tuple[Path, Dialect]:
    """A copy of an irregular file's rows as strict CSV of one width, and its dialect."""
    width, target, short, comments = len(dialect.header.cells), scratch.new_path(), [], []
    splitter, line = dialect.splitter(), dialect.data_line + 1
    with path.open(encoding="utf-8-sig", newline="") as file, target.open("w", encoding="utf-8", newline="") as out:
        write = csv.writer(out).writerow
        for last_line, row in splitter.split(islice(file, dialect.data_line, None), dialect.data_line):
            if row and "#" in row[0] and dialect.shape.is_remark(row):
                comments.append(line)
            elif len(row) == width:
                write(row)
            elif any(cell.strip() for cell in row[width:]):
                message = f"has {len(row)} fields on line {line:,}, and {width} in its header."
                fix = f"Put quotes round any value that holds {quoted(dialect.delimiter)}"
                raise refuse(f"{message} {fix}, or set data.format.delimiter, quotes or skipRows.")
            elif any(map(str.strip, row)):
                if len(row) < width:
                    short.append(line)
                write([*row, *[""] * (width - len(row))][:width])
            line = last_line + 1
    warnings += splitter.warnings
    if short:
        message = f"has {counted(len(short), 'row')} with fewer fields than its header, such as line {short[0]:,}."
        warnings.append(f"{message} The rest count as missing.")
    if comments:
        message = f"has {counted(len(comments), 'comment')} below its header, such as line {comments[0]:,}."
        warnings.append(f'{message} A line that starts with "#" and fits no row is left out.')
    return target, replace(dialect, delimiter=",", quotes=True, data_line=0, is_plain=True)


class _LargeFile(Reader):
    """Delimited text that is scanned a column at a time.

    Columns that start as plain numbers are parsed by polars directly, and read again as text if that fails."""

    is_estimate = True

    def __init__(self, path: Path, dialect: Dialect, data: Data, scratch: Scratch, warnings: list[str]) -> None:
        super().__init__(pl.LazyFrame(), hints_for(dialect, data.format), warnings, _remarks(dialect))
        self._path, self._dialect, self._scratch = path, dialect, scratch
        cells, names, style = dialect.header.cells, dialect.header.names, self.hints.style
        samples = [[row[i].lstrip() for row in dialect.rows if len(row) > i and row[i]] for i in range(len(cells))]
        self._indices = {names[i]: i for i, cell in enumerate(cells) if cell.strip() or samples[i]}
        self.names = list(self._indices)
        can_parse = style.decimal == "." and not style.european and data.format.missing is None
        nominal = [name for name, kind in data.types.items() if kind == "nominal"]
        kept_as_text = {name.casefold() for name in (*data.format.dates, *nominal)}
        self._dtypes = [
            _sample_dtype(sample) if can_parse and name.casefold() not in kept_as_text else pl.String
            for name, sample in zip(names, samples, strict=True)
        ]
        self._widths = [_width(kind, sample) for kind, sample in zip(self._dtypes, samples, strict=True)]
        self._estimated_rows = _estimate_rows(path)
        self._blank_rows: pl.Series | None = None
        self._is_rewritten = False
        foot = _last_rows(path, dialect)
        self.warnings += total_row_warning(pl.DataFrame([row for row in foot if len(row) == len(cells)], orient="row"))
        is_ragged = any(len(row) > len(cells) for row in dialect.rows)
        if not dialect.is_plain or is_ragged or any(map(dialect.shape.is_remark, foot)):
            self._rewrite()

    @property
    def rows(self) -> int:
        return self._estimated_rows if self._sample_rows is None else len(self._sample_rows)

    def width(self, name: str) -> int:
        return self._widths[self._indices[name]]

    def _keep_only(self, rows: pl.Series) -> None:
        self._sample_rows, self._blank_rows = rows, None

    def _count_rows(self) -> int:
        count = int(self._select_text(pl.len()).item())
        return self._count_rows() if self._rewrite_if_joined(count) else count

    def read(self, names: Sequence[str]) -> pl.DataFrame:
        indices = [self._indices[name] for name in names]
        try:
            frame = self._read_typed(indices)
        except pl.exceptions.PolarsError:
            frame = self._select_text(pl.nth(indices))
        if self._sample_rows is None and self._rewrite_if_joined(len(frame)):
            return self.read(names)
        frame.columns = list(names)
        if self._blank_rows is None:
            self._blank_rows = pl.Series([False])
            if all(map(_has_blanks, frame)):  # or no row can be blank
                text = self._as_text()
                self._blank_rows = text.select(pl.all_horizontal(is_blank(text.collect_schema()))).collect().to_series()
        return frame.filter(~self._blank_rows) if self._blank_rows.any() else frame

    def has_text(self, name: str) -> bool:
        return True

    def read_text(self, name: str) -> pl.Series:
        self._dtypes[self._indices[name]] = pl.String
        return self.read([name]).to_series()

    def _select_text(self, columns: pl.Expr) -> pl.DataFrame:
        try:
            return self._as_text().select(columns).collect()
        except pl.exceptions.PolarsError:
            self._rewrite()
            return self._as_text().select(columns).collect()

    def _as_text(self) -> pl.LazyFrame:
        return only_rows(_scan(self._path, self._dialect, [pl.String] * len(self._dtypes)), self._sample_rows)

    def _read_typed(self, indices: list[int]) -> pl.DataFrame:
        # Whole numbers are converted here, since polars would drop a leading zero far down silently.
        scan = _scan(self._path, self._dialect, [pl.String if kind == pl.Int64 else kind for kind in self._dtypes])

        def column(index: int) -> pl.Expr:
            text = pl.nth(index)
            if self._dtypes[index] != pl.Int64:
                return text
            has_leading_zero = text.str.starts_with("0") & (text.str.len_bytes() > 1)
            return pl.when(has_leading_zero).then(pl.lit("code")).otherwise(text).cast(pl.Int64).alias(f"c{index}")

        return only_rows(scan, self._sample_rows).select(map(column, indices)).collect()

    @cached_property
    def _lines_if_quoted(self) -> int:
        """The number of lines of data, or 0 if no quote can have joined any by mistake."""
        is_trusted = self._dialect.quotes is not None or any("\n" in cell for row in self._dialect.rows for cell in row)
        return 0 if is_trusted or not has_quotes(self._path) else count_lines(self._path) - self._dialect.data_line

    def _rewrite_if_joined(self, rows: int) -> bool:
        """Rewrites the file if polars found fewer rows than lines, as it does past a lone quote. Returns whether."""
        if is_joined := not self._is_rewritten and rows < self._lines_if_quoted:
            self._rewrite()
        return is_joined

    def _rewrite(self) -> None:
        if not self._is_rewritten:
            path, warnings = as_utf8(self._path, None, self._scratch, thorough=True)
            self.warnings += warnings
            self._path, self._dialect = _rewritten(path, self._dialect, self._scratch, self.warnings)
            self._is_rewritten = True


def _has_blanks(series: pl.Series) -> bool:
    return series.has_nulls() or (series.dtype == pl.String and bool(series.str.starts_with(" ").any()))


def _last_rows(path: Path, dialect: Dialect) -> list[list[str]]:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _FOOT_BYTES, 0))
        lines = list(io.StringIO(file.read().decode("utf-8", "ignore"), newline=""))
    lines = lines[1 + dialect.data_line :][-20:]  # below the header, however short the file
    return [row for _, row in RowSplitter(dialect.delimiter, dialect.quotes).split(lines)]


def _estimate_rows(path: Path) -> int:
    """The number of lines, extrapolated from the file's start, middle and end."""
    size, length, lines = path.stat().st_size, 0, 0
    with path.open("rb") as file:
        for share in (0, 0.5, 1):
            file.seek(int(share * max(size - SAMPLE_BYTES, 0)))
            sample = file.read(SAMPLE_BYTES)
            length, lines = length + len(sample), lines + sample.count(b"\n")
    return size * lines // max(length, 1)


def _width(kind: type[pl.DataType], sample: list[str]) -> int:
    """The bytes that a value takes in memory. polars inlines up to 12 bytes of a string in its 16-byte view."""
    return 8 if kind != pl.String else 16 + sum(len(text) for text in sample if len(text) > 12) // max(len(sample), 1)


def _sample_dtype(sample: list[str]) -> type[pl.DataType]:
    if sample and all(map(_INTEGER.fullmatch, sample)):
        return pl.Int64
    return pl.Float64 if sample and all(map(_FLOAT.fullmatch, sample)) and "." in "".join(sample) else pl.String
