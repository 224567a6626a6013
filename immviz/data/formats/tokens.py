"""Splits the text of a graph into tokens, and finds a token's line when a message needs it."""

import re
from itertools import islice

from immviz.problems import InputError, quoted, refuse

END = "\0"
"""The last token of every text."""


class Tokens:
    """The tokens of a text. They are found in one pass of a regular expression, and keep no positions, for speed."""

    def __init__(self, text: str, language: str, skipped: str, token: str) -> None:
        """`skipped` matches blanks or a comment, and `token` any one token. Neither may have a capturing group."""
        self._text, self._language = f"{text}\n{END}", language
        # Anything else takes the rest of the text with it, and leaves an empty token.
        self._pattern = re.compile(rf"(?:{skipped})*+(?:({token}|\0\Z)|(?s:.+))")
        self.items: list[str] = self._pattern.findall(self._text)
        if self.items[-1] != END:
            rest = re.sub(rf"\A(?:{skipped})*+", "", self._match(len(self.items) - 1)[0])
            place = f"line {self._line_at(len(self._text) - len(rest)):,}"
            found = quoted(rest.partition("\n")[0])
            raise refuse(f"is not valid {language} at {place}, from {found}. Check its quotes and brackets.")

    def place(self, index: int) -> str:
        return f"line {self._line_at(self._match(index).start(1)):,}"

    def unexpected(self, index: int, expected: str) -> InputError:
        """The error for a token that stands where something else must."""
        if self.items[index] == END:
            place = self.place(max(index - 1, 0))
            return refuse(f"ends at {place}, where {self._language} needs {expected}. Check that the file is whole.")
        return refuse(
            f"has {quoted(self.items[index])} at {self.place(index)}, where {self._language} needs {expected}."
        )

    def _match(self, index: int) -> re.Match[str]:
        return next(islice(self._pattern.finditer(self._text), index, None))

    def _line_at(self, offset: int) -> int:
        return self._text.count("\n", 0, offset) + 1
