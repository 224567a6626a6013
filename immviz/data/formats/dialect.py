"""Sniffs the dialect of a delimited text file from its start."""

import io
import re
from dataclasses import dataclass, replace
from itertools import islice

from immviz.data.formats.cells import Row, RowShape, has_values, is_comment, is_gap, nonblank, usual_width
from immviz.data.formats.grid import Header, find_header
from immviz.data.formats.splitting import RowSplitter
from immviz.problems import refuse
from immviz.spec.source import Format

_SAMPLE_ROWS, _GUESS_ROWS = 1200, 200
_LONE_NUMBER = re.compile(r"[-+]?(\d[\d.]*+(,\d+)?|\.\d+)([eEdD][-+]?\d+)?")
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}( \d{3})*([.,]\d+)?")
_R_VECTOR = re.compile(r'"[^"\n]*"\r?\n"1" ')  # one name, above row numbers and values
_LEADING_COMMENTS = re.compile(r"(?:[ \t]*+(?:[#%][^\r\n]*+)?(?:\r\n?|\n))*+")


@dataclass(frozen=True)
class Dialect:
    """The layout of a delimited text file."""

    delimiter: str
    quotes: bool | None
    """Whether quotes enclose fields, or None if that is judged for each."""
    header: Header
    shape: RowShape
    data_line: int
    """How many lines come before the first row of data."""
    rows: list[list[str]]
    """The first rows of data."""
    is_plain: bool
    """Whether polars can read those as they are."""

    def splitter(self) -> RowSplitter:
        return RowSplitter(self.delimiter, self.quotes, self.shape)


def _rows(text: str, splitter: RowSplitter, is_whole: bool, limit: int) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    pairs = list(islice(splitter.split(io.StringIO(text, newline="")), limit))
    if not is_whole and splitter.open_line:  # the rest of that row is beyond the sample
        pairs = [(line, row) for line, row in pairs if line <= splitter.open_line]
    return [row for _, row in pairs], [line for line, _ in pairs]


def _leading_comments(text: str) -> str:
    return found[0] if (found := _LEADING_COMMENTS.match(text)) else ""


def _is_numbers(row: Row) -> bool:
    return has_values(row) and all(_LONE_NUMBER.fullmatch(cell) or is_gap(cell) for cell in row)


def _agreement_on_spaces(rows: list[list[str]], is_quoted: bool) -> float:
    """How sure it is that blanks separate the fields. Ordinary text has them too, so this must be beyond doubt."""
    body = rows[len(rows) // 2 :]
    width = usual_width(body)
    if width < 2 or all(_SPACED_THOUSANDS.fullmatch(" ".join(row)) for row in body):
        return 0.3 if width > 1 and len(rows) > 1 and all(len(row) == width for row in rows) else 0
    if sum(len(row) == width and _is_numbers(row) for row in body) > 0.7 * len(body):
        return 1.2  # more than decimal commas can score
    has_numbers = any(_LONE_NUMBER.fullmatch(cell) for row in rows[-3:] for cell in row)
    is_regular = len(rows) > 1 and all(len(row) == width for row in rows[1:])
    is_numbered = all(row[0] == str(number) for number, row in enumerate(rows[1:], 1))
    has_row_names = len(rows[0]) == width - 1 and (
        is_quoted or (width > 2 and (is_numbered or all(_is_numbers(row[1:]) for row in body)))
    )
    return 0.3 if has_numbers and is_regular and (len(rows[0]) == width or has_row_names) else 0


def _guess_delimiter(text: str, quotes: bool | None, is_whole: bool) -> str:
    def agreement(delimiter: str) -> float:
        rows = [row for row in _rows(text, RowSplitter(delimiter, quotes), is_whole, _GUESS_ROWS)[0] if row]
        rows = [row for row in rows if not is_comment(row)] or rows
        if not rows:
            return 0
        if delimiter == " ":
            return 0.3 if _R_VECTOR.match(text) else _agreement_on_spaces(rows, '" "' in lines[0])
        if (width := usual_width(rows)) <= 1:
            return 0.01 if len(rows[0]) > 1 else 0
        # Where the first row is split too, this is more than a character that happens to be in every value.
        is_first_split = len(rows[0]) >= width or (delimiter != "," and len(rows[0]) == width - 1 > 1)
        return sum(len(row) == width for row in rows) / len(rows) + (0.5 if is_first_split else 0)

    text = text.removeprefix(_leading_comments(text)) or text
    lines = [line.strip() for line in text.splitlines()[:_GUESS_ROWS] if line.strip()]
    if len(lines) > 1 and "," not in lines[0] and all(_LONE_NUMBER.fullmatch(line) for line in lines[1:]):
        return ";" if "," in text else ","  # one column, in which a comma can only be part of a number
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
    if not is_whole:
        text = text[: max(text.rfind("\n"), text.rfind("\r")) + 1] or text
    declared = re.match(r'"?sep=([!#-~\t ])"?(?=[\r\n])', text)  # as Excel writes it
    text = text[declared.end() :] if declared else text
    delimiter = options.delimiter or (declared[1] if declared else None)
    if not delimiter:
        delimiter = "\t" if options.type == "tsv" else _guess_delimiter(text, options.quotes, is_whole)
    splitter, limit = RowSplitter(delimiter, options.quotes), _SAMPLE_ROWS + _leading_comments(text).count("\n")
    rows, line_ends = _rows(text, splitter, is_whole, limit)
    if '"' in text and options.quotes is None:  # again, now that it is known what a row looks like
        splitter = RowSplitter(delimiter, None, RowShape.of(rows), is_strict=False)
        rows, line_ends = _rows(text, splitter, is_whole, limit)
    if options.skip_rows is None and _R_VECTOR.match(text):
        options = options.model_copy(update={"skip_rows": 0})
    header = find_header(rows, options, delimiter == " ")
    start = min(header.first_data_row, len(rows))
    shape = RowShape.of(rows[start:])
    body = [row for row in rows[start:] if not shape.is_remark(row)]
    if _has_row_names(header, body) and (delimiter != "," or text.startswith('"')):  # or they are decimal commas
        header = replace(header, cells=["", *header.cells])
    shape = replace(shape, width=len(header.cells))
    is_plain = delimiter != " " and not splitter.warnings and len(body) == len(rows[start:])
    is_plain = is_plain and is_rfc_4180(text, delimiter, options.quotes)
    return Dialect(delimiter, options.quotes, header, shape, line_ends[start - 1] if start else 0, body, is_plain)


def _has_row_names(header: Header, body: list[list[str]]) -> bool:
    """Whether the rows start with distinct names that the header has no cell for, as R's `write.table` has them."""
    body = [row for row in body if nonblank(row)]
    is_one_wider = bool(body) and all(len(row) == len(header.cells) + 1 for row in body)
    return is_one_wider and any(row[-1].strip() for row in body) and len({row[0] for row in body}) == len(body)


def is_rfc_4180(text: str, delimiter: str, quotes: bool | None) -> bool:
    """Whether every quote encloses a field, and every line ends in a line feed."""
    if re.search(r"\r(?!\n|\Z)", text):
        return False
    if '"' not in text or quotes is False:
        return True
    sep = re.escape(delimiter)
    return '"' not in re.sub(rf'(?<![^{sep}\n])"(?:[^"]++|"")*+(?:"(?![^{sep}\r\n])|\Z)', "", text)
