"""Sniffs the dialect of a delimited text file from its start."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass

from immviz.data.formats.grid import Header, find_header, usual_width
from immviz.problems import refuse
from immviz.spec.source import Format

_SAMPLE_ROWS = 1200
_LONE_NUMBER = re.compile(r"[-+]?\d[\d.]*(,\d+)?")
csv.field_size_limit(1 << 28)


@dataclass(frozen=True)
class Dialect:
    """The layout of a delimited text file."""

    delimiter: str
    header: Header
    data_line: int
    """How many lines come before the first row of data."""
    rows: list[list[str]]
    """The first rows of data."""
    is_plain: bool
    """Whether polars can read it as it is."""


def split_rows(lines: Iterable[str], delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(text: str, delimiter: str, is_whole: bool) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    reader = split_rows(io.StringIO(text, newline=""), delimiter)
    pairs = [(row, reader.line_num) for _, row in zip(range(_SAMPLE_ROWS), reader, strict=False)]
    pairs = pairs if is_whole or len(pairs) in (1, _SAMPLE_ROWS) else pairs[:-1]
    return [row for row, _ in pairs], [line for _, line in pairs]


def _guess_delimiter(text: str, is_whole: bool) -> str:
    def agreement(delimiter: str) -> float:
        rows = [row for row in _rows(text, delimiter, is_whole)[0][:200] if row]
        width = usual_width(rows)
        if not rows:
            return 0
        if delimiter == " ":  # ordinary text has spaces too, so these must be beyond doubt
            has_numbers = any(_LONE_NUMBER.fullmatch(cell) for cell in rows[-1])
            is_regular = width > 1 and len(rows) > 1 and all(len(row) == width for row in rows)
            return 0.3 if is_regular and has_numbers else 0
        if width == 1:
            return 0.01 if len(rows[0]) > 1 else 0
        # Where the first row is split too, this is more than a character that happens to be in every value.
        return sum(len(row) == width for row in rows) / len(rows) + (0.5 if len(rows[0]) >= width else 0)

    lines = [line.strip() for line in text.splitlines()[:200] if line.strip()]
    if len(lines) > 1 and "," not in lines[0] and all(_LONE_NUMBER.fullmatch(line) for line in lines[1:]):
        return ";"  # one column, perhaps with decimal commas
    scores = {delimiter: agreement(delimiter) for delimiter in "\t;|, "}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def sniff(text: str, options: Format, is_whole: bool) -> Dialect:
    """The dialect of a file that starts with `text`, or is just that if `is_whole`."""
    text = text.removeprefix("\ufeff")
    if "\0" in text:
        message = "is not text, as it holds NUL bytes, nor any other kind of file that immviz reads."
        raise refuse(f"{message} Export it as CSV.")
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise refuse("is a web page or XML, not a table. Use the address of the raw file, or export it as CSV.")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)  # as Excel writes it
    delimiter = options.delimiter or (declared[1] if declared else None)
    if not delimiter:
        delimiter = "\t" if options.type == "tsv" else _guess_delimiter(text, is_whole)
    rows, line_ends = _rows(text, delimiter, is_whole)
    if declared:
        rows[0] = []
    header = find_header(rows, options)
    start = min(header.first_data_row, len(rows))
    body = rows[start:]
    # R quotes its header, and leaves out the name of its column of row names.
    is_one_wider = bool(body) and all(len(row) == len(header.cells) + 1 and row[-1].strip() for row in body)
    if is_one_wider and text.startswith('"') and len({row[0] for row in body}) == len(body):
        header.cells.insert(0, "")
    sep = re.escape(delimiter)
    unquoted = re.sub(rf'(?<![^{sep}\n])"(?:[^"]|"")*(?:"(?![^{sep}\r\n])|\Z)', "", text) if '"' in text else text
    is_plain = delimiter != " " and '"' not in unquoted and not re.search(r"\r(?!\n|\Z)", unquoted)
    return Dialect(delimiter, header, line_ends[start - 1] if start else 0, body, is_plain)
