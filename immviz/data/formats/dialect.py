"""How a delimited text file is laid out, judged from its start."""

import csv
import io
import re
from dataclasses import dataclass

from immviz.data.formats.grid import Heading, find_heading, usual_width
from immviz.problems import refuse
from immviz.spec.source import Format

_SAMPLE_ROWS = 1200
_LONE_NUMBER = re.compile(r"[-+]?\d[\d.]*(,\d+)?")
csv.field_size_limit(1 << 28)


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    heading: Heading
    data_line: int
    """How many lines come before the first row of data."""
    rows: list[list[str]]
    """The first rows of data."""
    is_plain: bool
    """Whether polars can read it as it is."""


def split_rows(lines: io.TextIOBase, delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    if delimiter == " ":
        return csv.reader(
            (line.replace("\t", " ").strip() + "\n" for line in lines), delimiter=" ", skipinitialspace=True
        )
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
        if delimiter == " ":  # ordinary text has spaces too, so these must be beyond doubt
            has_numbers = any(_LONE_NUMBER.fullmatch(cell) for cell in rows[-1]) if rows else False
            return 0.3 * (width > 1 and len(rows) > 1 and has_numbers and all(len(row) == width for row in rows))
        if width == 1:
            return 0.01 * (len(rows[0]) > 1)
        # Where the first row is split too, this is more than a mark that happens to be in every value.
        return sum(len(row) == width for row in rows) / len(rows) + 0.5 * (len(rows[0]) >= width) if rows else 0

    lines = [line.strip() for line in text.splitlines()[:200] if line.strip()]
    if len(lines) > 1 and "," not in lines[0] and all(_LONE_NUMBER.fullmatch(line) for line in lines[1:]):
        return ";"  # one column, perhaps with decimal commas
    scores = {delimiter: agreement(delimiter) for delimiter in "\t;|, "}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def sniff(text: str, options: Format, is_whole: bool) -> Dialect:
    text = text.removeprefix("\ufeff")
    if "\0" in text:
        raise refuse(
            "is not text, as it holds NUL bytes, nor any other kind of file that immviz reads. Export it as CSV."
        )
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise refuse("is a web page or XML, not a table. Use the address of the raw file, or export it as CSV.")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)  # as Excel writes it
    delimiter = options.delimiter or (declared[1] if declared else "\t" if options.type == "tsv" else None)
    delimiter = delimiter or _guess_delimiter(text, is_whole)
    rows, line_ends = _rows(text, delimiter, is_whole)
    if declared:
        rows[0] = []
    heading = find_heading(rows, options)
    start = min(heading.first_data_row, len(rows))
    body = rows[start:]
    # R leaves out the name of its column of row names.
    if (
        body
        and all(len(row) == len(heading.cells) + 1 and row[-1].strip() for row in body)
        and _are_row_names(body, text)
    ):
        heading.cells.insert(0, "")
    mark = re.escape(delimiter)
    unquoted = re.sub(rf'(?<![^{mark}\n])"(?:[^"]|"")*(?:"(?![^{mark}\r\n])|\Z)', "", text) if '"' in text else text
    is_plain = delimiter != " " and '"' not in unquoted and not re.search(r"\r(?!\n|\Z)", unquoted)
    return Dialect(delimiter, heading, line_ends[start - 1] if start else 0, body, is_plain)


def _are_row_names(rows: list[list[str]], text: str) -> bool:
    return text.startswith('"') and len({row[0] for row in rows}) == len(rows)
