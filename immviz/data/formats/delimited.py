"""CSV, TSV and their relatives."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import polars as pl

from immviz.data.formats.dialect import Dialect, sniff, split_rows
from immviz.data.formats.grid import is_blank, total_row_warning, without_blanks
from immviz.data.formats.text import as_utf8
from immviz.data.reader import Reader, only_rows
from immviz.data.scratch import Scratch
from immviz.data.values.infer import Hints
from immviz.data.values.numbers import Style, file_style
from immviz.problems import counted, quoted, refuse
from immviz.spec.source import Data, Format

WHOLE_FILE_BYTES = 16 << 20
"""Smaller files are read whole, and every row's shape is checked. Larger ones are scanned a column at a time."""
SAMPLE_BYTES = 1 << 19
_INTEGER = re.compile(r"-?(0|[1-9]\d{0,17})")
_FLOAT = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?")
_DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes", " ": "spaces"}


def hints_for(dialect: Dialect, options: Format) -> Hints:
    if options.decimal:
        return Hints(options, Style(options.decimal, forced=True))
    width = len(dialect.heading.cells)
    sample = [[*row, *[""] * width][:width] for row in dialect.rows[:200]]
    has_commas = dialect.delimiter != "," or any("," in cell for row in sample for cell in row)
    frame = pl.DataFrame(sample, orient="row") if sample and width and has_commas else pl.DataFrame()
    return Hints(options, file_style(frame, dialect.delimiter))


def _sniff_file(path: Path, options: Format) -> Dialect:
    with path.open("rb") as file:
        sample = file.read(SAMPLE_BYTES)
    return sniff(sample.decode("utf-8", "ignore"), options, len(sample) < SAMPLE_BYTES)


def open_delimited(path: Path, data: Data, scratch: Scratch) -> Reader:
    is_small = path.stat().st_size <= WHOLE_FILE_BYTES
    text_path, warnings = as_utf8(path, data.format.encoding, scratch, thorough=is_small)
    dialect = _sniff_file(text_path, data.format)
    heading = dialect.heading
    remarks = [
        f"text separated by {_DELIMITER_NAMES.get(dialect.delimiter, quoted(dialect.delimiter))}",
        *heading.remarks,
    ]
    hints = hints_for(dialect, data.format)
    if is_small or not heading.cells:
        frame = read_whole(text_path, dialect, scratch, warnings) if heading.cells else pl.DataFrame()
        frame = without_blanks(frame, heading)
        return Reader(frame.lazy(), hints, [*warnings, *heading.warnings, *total_row_warning(frame)], remarks)
    return _LargeFile(text_path, dialect, hints, data, scratch, [*warnings, *heading.warnings], remarks)


def _scan(source: Path, dialect: Dialect, dtypes: Sequence[type[pl.DataType]]) -> pl.LazyFrame:
    return pl.scan_csv(
        source,
        has_header=False,
        separator=dialect.delimiter,
        skip_lines=dialect.data_line,
        schema={f"c{index}": dtype for index, dtype in enumerate(dtypes)},
        glob=False,
        raise_if_empty=False,
        missing_columns="insert",
    )


def read_whole(path: Path, dialect: Dialect, scratch: Scratch, warnings: list[str]) -> pl.DataFrame:
    """As text. Python's reader, which allows stray quotes and knows line numbers, checks the shape."""
    width = len(dialect.heading.cells)
    with path.open(encoding="utf-8-sig", newline="") as file:
        widths = set(map(len, islice(split_rows(file, dialect.delimiter), dialect.heading.first_data_row, None)))
    if widths <= {width} and dialect.is_plain:
        try:
            frame = _scan(path, dialect, [pl.String] * width).collect()
            if not frame.select(pl.any_horizontal(pl.all().str.contains('"', literal=True)).any()).item():
                return frame
        except pl.exceptions.PolarsError:
            pass
    tidy, tidy_dialect = _rewritten(path, dialect, scratch, warnings)
    return _scan(tidy, tidy_dialect, [pl.String] * width).collect()


def _rewritten(path: Path, dialect: Dialect, scratch: Scratch, warnings: list[str]) -> tuple[Path, Dialect]:
    """The rows of an irregular file, as strict CSV of one width."""
    width, target, short = len(dialect.heading.cells), scratch.new_path(), []
    with path.open(encoding="utf-8-sig", newline="") as file, target.open("w", encoding="utf-8", newline="") as out:
        reader, writer = split_rows(file, dialect.delimiter), csv.writer(out, lineterminator="\n")
        line = dialect.data_line
        for row in islice(reader, dialect.heading.first_data_row, None):
            if any(cell.strip() for cell in row[width:]):
                raise refuse(
                    f"has {len(row)} fields on line {line + 1:,}, and {width} in its header. Put quotes round any "
                    f"value that holds {quoted(dialect.delimiter)}, or set data.format.delimiter or skipRows."
                )
            if len(row) < width and any(row):
                if reader.line_num > line + 1:
                    raise refuse(f"has a quote on line {line + 1:,} that is never closed. Close it, or remove it.")
                short.append(line + 1)
            if row:
                writer.writerow([*row, *[""] * (width - len(row))][:width])
            line = reader.line_num
    if short:
        rows = counted(len(short), "row")
        warnings.append(
            f"has {rows} with fewer fields than its header, such as line {short[0]:,}. The rest count as missing."
        )
    return target, replace(dialect, delimiter=",", data_line=0, is_plain=True)


class _LargeFile(Reader):
    """Columns that start as plain numbers are parsed by polars directly, and read again as text if they aren't."""

    is_estimate = True

    def __init__(
        self,
        path: Path,
        dialect: Dialect,
        hints: Hints,
        data: Data,
        scratch: Scratch,
        warnings: list[str],
        remarks: list[str],
    ) -> None:
        super().__init__(pl.LazyFrame(), hints, warnings, remarks)
        self._path, self._dialect, self._scratch = path, dialect, scratch
        cells, names = dialect.heading.cells, dialect.heading.names
        samples = [
            [row[index] for row in dialect.rows if len(row) > index and row[index]] for index in range(len(cells))
        ]
        self._places = {names[i]: i for i, cell in enumerate(cells) if cell.strip() or samples[i]}
        self.names = list(self._places)
        trusted = hints.style.decimal == "." and not hints.style.european and data.format.missing is None
        declared = {
            name.casefold() for name in (*data.format.dates, *(n for n, t in data.types.items() if t == "nominal"))
        }
        self._kinds = [
            _plain_kind(sample) if trusted and name.casefold() not in declared else pl.String
            for name, sample in zip(names, samples, strict=True)
        ]
        self._widths = [_width(kind, sample) for kind, sample in zip(self._kinds, samples, strict=True)]
        self._estimated_rows = _estimate_rows(path)
        self._blank_rows: pl.Series | None = None
        self._is_tidied = False
        if not dialect.is_plain or any(len(row) > len(cells) for row in dialect.rows):
            self._tidy()

    @property
    def rows(self) -> int:
        return self._estimated_rows if self._picked is None else len(self._picked)

    def width(self, name: str) -> int:
        return self._widths[self._places[name]]

    def _keep_picked(self) -> None:
        self._blank_rows = None

    def _count_rows(self) -> int:
        try:
            return int(self._as_text().select(pl.len()).collect().item())
        except pl.exceptions.PolarsError:
            self._tidy()
            return int(self._as_text().select(pl.len()).collect().item())

    def read(self, names: Sequence[str]) -> pl.DataFrame:
        places = [self._places[name] for name in names]
        try:
            frame = self._read_quickly(places)
        except pl.exceptions.PolarsError:
            try:
                frame = self._as_text().select(pl.nth(places)).collect()
            except pl.exceptions.PolarsError:
                self._tidy()
                frame = self._as_text().select(pl.nth(places)).collect()
        frame.columns = list(names)
        if self._blank_rows is None:
            may_have_blanks = all(series.has_nulls() for series in frame)
            every_field = pl.all_horizontal(is_blank(self._as_text().collect_schema()))
            self._blank_rows = (
                self._as_text().select(every_field).collect().to_series() if may_have_blanks else pl.Series([False])
            )
        return frame.filter(~self._blank_rows) if self._blank_rows.any() else frame

    def _as_text(self) -> pl.LazyFrame:
        return only_rows(_scan(self._path, self._dialect, [pl.String] * len(self._kinds)), self._picked)

    def _read_quickly(self, places: list[int]) -> pl.DataFrame:
        # Whole numbers are converted here, since polars would drop a leading zero far down without a word.
        scan = _scan(
            self._path, self._dialect, [pl.Float64 if kind == pl.Float64 else pl.String for kind in self._kinds]
        )

        def column(place: int) -> pl.Expr:
            text = pl.nth(place)
            if self._kinds[place] != pl.Int64:
                return text
            is_code = text.str.starts_with("0") & (text.str.len_bytes() > 1)
            return pl.when(is_code).then(pl.lit("code")).otherwise(text).cast(pl.Int64).alias(f"c{place}")

        return only_rows(scan, self._picked).select(map(column, places)).collect()

    def _tidy(self) -> None:
        if not self._is_tidied:
            path, warnings = as_utf8(self._path, None, self._scratch, thorough=True)
            self.warnings += warnings
            self._path, self._dialect = _rewritten(path, self._dialect, self._scratch, self.warnings)
            self._is_tidied = True


def _estimate_rows(path: Path) -> int:
    """From the lines at its start, middle and end."""
    size, length, lines = path.stat().st_size, 0, 0
    with path.open("rb") as file:
        for share in (0, 0.5, 1):
            file.seek(int(share * max(size - SAMPLE_BYTES, 0)))
            sample = file.read(SAMPLE_BYTES)
            length, lines = length + len(sample), lines + sample.count(b"\n")
    return size * lines // max(length, 1)


def _width(kind: type[pl.DataType], sample: list[str]) -> int:
    """polars keeps up to 12 bytes of a text within its 16."""
    return 8 if kind != pl.String else 16 + sum(len(text) for text in sample if len(text) > 12) // max(len(sample), 1)


def _plain_kind(sample: list[str]) -> type[pl.DataType]:
    if sample and all(map(_INTEGER.fullmatch, sample)):
        return pl.Int64
    return pl.Float64 if sample and all(map(_FLOAT.fullmatch, sample)) and "." in "".join(sample) else pl.String
