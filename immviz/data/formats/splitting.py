"""Splits lines of delimited text into rows, telling quotes that enclose a field from quotes that are only text."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator

from immviz.data.formats.cells import RowShape, is_word
from immviz.problems import refuse

_INSIDE_QUOTES = r'(?:[^"]++|"")*+'
_NEVER_CLOSES = re.compile(_INSIDE_QUOTES)
_LEFT_OPEN = re.compile(rf' *+"{_INSIDE_QUOTES}')
csv.field_size_limit(1 << 28)


class RowSplitter:
    """Reads RFC 4180, and what programs write that don't follow it.

    A quote that opens a field and is never closed is text. So is a pair of them that would join lines which are
    each a whole row of `shape`, as an inch mark does with any earlier quote. `quotes` is the spec's word on it.
    """

    def __init__(
        self, delimiter: str, quotes: bool | None, shape: RowShape | None = None, is_strict: bool = True
    ) -> None:
        """If `is_strict`, a quote that is never closed and can't be text raises InputError."""
        self._delimiter, self._quotes, self._shape, self._is_strict = delimiter, quotes, shape, is_strict
        stop = r" \t" if delimiter == " " else re.escape(delimiter)
        end = r"(?P<more>[ \t]++)|\Z" if delimiter == " " else rf"(?P<more>{stop})|\Z"
        padding = "" if delimiter == " " else " *+"
        self._field = re.compile(
            rf'{padding}(?:"(?P<doubled>{_INSIDE_QUOTES})"{padding}'
            rf'|"(?P<escaped>(?:[^"\\]++|\\.)*+)"{padding}'  # as R's write.table has them
            rf"|(?P<bare>[^{stop}]*+))(?:{end})"
        )
        self.warnings: list[str] = []
        self.open_line: int | None = None
        """The index of a line whose quote more text could still close."""

    def split(self, lines: Iterable[str], first_line: int = 0) -> Iterator[tuple[int, list[str]]]:
        """Each row, after the number of the line that ends it. `first_line` lines came before these."""
        source, number = iter(lines), first_line
        unread: deque[str] = deque()
        while (line := unread.popleft() if unread else next(source, None)) is not None:
            number += 1
            if '"' not in line or self._quotes is False:
                yield number, self._unquoted(line)
                continue
            row, later = self._well_quoted(line), list[str]()
            if row is None:
                # Lines that one quote has searched in vain are not searched again, so that this stays linear.
                is_alone = bool(unread) or line.lstrip().startswith("# ")
                row = self._fields(line, iter(()) if is_alone else source, later, number)
            if row is None or self._joins_rows(row, [line, *later], number):
                unread.extend(later)
                row = self._with_lone_quote(line, number, is_closed=row is not None)
            else:
                number += len(later)
            yield number, row

    def _trimmed(self, text: str) -> str:
        return text.strip(" \t\r\n") if self._delimiter == " " else text.rstrip("\r\n")

    def _unquoted(self, line: str) -> list[str]:
        if not (text := self._trimmed(line)):
            return []
        if self._delimiter != " ":
            return text.split(self._delimiter)
        return text.split() if text.isascii() else re.split(r"[ \t]+", text)

    def _well_quoted(self, line: str) -> list[str] | None:
        if self._delimiter == " " and "\t" in line:
            return None
        try:
            return next(
                csv.reader([self._trimmed(line)], delimiter=self._delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            return None

    def _fields(self, line: str, source: Iterator[str] | None, later: list[str], number: int) -> list[str] | None:
        """The row that starts on a line, or None if a quote in it is not closed. The lines that it takes from `source`
        are added to `later`. With no source, such a quote is text."""
        row, at = [], 0
        whole = line.lstrip(" \t") if self._delimiter == " " else line
        text = self._trimmed(whole)
        while True:
            field = self._field.match(text, at)
            assert field
            if source is not None and field["doubled"] is None and _LEFT_OPEN.fullmatch(text, at):
                first = len(later)
                for following in source:
                    later.append(following)
                    if not _NEVER_CLOSES.fullmatch(following):
                        break
                else:
                    if self.open_line is None and not (later and self._are_rows([line, *later])):
                        self.open_line = number - 1
                    return None
                whole = "".join([whole[at:], *later[first:]])
                text, at = self._trimmed(whole), 0
                field = self._field.match(text)
                assert field
                if field["doubled"] is None:
                    return None
            if field["doubled"] is not None:
                row.append(field["doubled"].replace('""', '"'))
            else:
                row.append(field["bare"] if field["escaped"] is None else field["escaped"].replace('\\"', '"'))
            if field["more"] is None:
                return row
            at = field.end()

    def _are_rows(self, lines: list[str]) -> bool:
        """Whether the lines, their quotes taken as text, have the table's width and its numbers in place."""
        shape = self._shape
        if self._quotes or shape is None or shape.width < 2:
            return False
        rows = [row for row in map(self._unquoted, lines[:200]) if row]
        if sum(len(row) == shape.width for row in rows) < 0.8 * len(rows):
            return False
        cells = [cell for row in rows for cell in shape.values_in(row) if cell != '"']  # a ditto mark
        return sum(map(is_word, cells)) <= len(cells) / 4

    def _joins_rows(self, row: list[str], lines: list[str], number: int) -> bool:
        """Whether the row's quotes only seem to enclose a field."""
        if len(lines) == 1:
            is_short = self._shape is not None and len(row) < self._shape.width
            return is_short and self._delimiter == "\t" and self._are_rows(lines)
        if self._shape is None or not self._are_rows(lines):
            return False
        has_evidence = bool(self._shape.value_columns) or self._delimiter == "\t" or len(lines) > 3
        if not has_evidence and not self.warnings:
            message = f"has quotes that join lines {number:,} to {number + len(lines) - 1:,} into one row."
            self.warnings.append(f"{message} Set data.format.quotes to true if that is right, and to false if not.")
        return has_evidence

    def _with_lone_quote(self, line: str, number: int, is_closed: bool) -> list[str]:
        """The line as a row by itself. `is_closed` says that RFC 4180 could have read it, so that this is a guess."""
        row = self._unquoted(line)
        if '\\"' in line and (escaped := self._fields(line, None, [], number)):
            row = escaped
            if not (is_closed or any(cell.startswith('"') for cell in row)):  # it only seemed open, as R's "5\"" does
                return row
        if self._shape is None or line.lstrip().startswith("# "):
            return row
        if len(row) != self._shape.width or self._delimiter != "\t":  # its other fields may be quoted
            row = self._fields(line, None, [], number) or row
        has_quoted_value = any(len(cell) > 1 and cell.startswith('"') for cell in self._shape.values_in(row))
        if self._is_strict and (self._quotes or has_quoted_value):
            raise refuse(f"has a quote on line {number:,} that is never closed. Close it, or remove it.")
        if not self.warnings:
            message = f"has a lone quote on line {number:,}, which was read as text."
            self.warnings.append(f"{message} Set data.format.quotes to false if no quote encloses a field, or to true.")
        return row
