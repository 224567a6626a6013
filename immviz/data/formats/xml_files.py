"""What the readers of XML share: a streaming parser that never fetches a DTD or expands an entity."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

from immviz.data.formats.text import as_utf8, guess_encoding
from immviz.data.scratch import Scratch
from immviz.problems import quoted, refuse

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_TYPES: dict[str, Callable[[str], object]] = {
    "boolean": lambda text: _BOOLEANS[text.strip().lower()],
    **dict.fromkeys(("int", "integer", "long", "short", "byte"), int),
    **dict.fromkeys(("float", "double", "real", "bigdecimal"), float),
}
_ENTITY = re.compile(rb"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|&(?!(?:amp|lt|gt|quot|apos);)([^\s#&;<]+);", re.DOTALL)
_NO_ENTITIES = "Entities are never expanded. Write its text in its place."


class XmlParser:
    """Calls `start` and `end` for each element of a file, with its name less any namespace."""

    def __init__(self, language: str, root: str) -> None:
        self._language, self._root = language, root
        self.text: list[str] = []
        """The character data since it was last cleared."""

    def start(self, name: str, tag: dict[str, Any]) -> None:
        raise NotImplementedError

    def end(self, name: str) -> None:
        raise NotImplementedError

    def read(self, path: Path, encoding: str | None, scratch: Scratch) -> None:
        with path.open("rb") as file:  # an editor that saves as UTF-16 leaves the declaration as it was
            guess = guess_encoding(file.read(4))[0]
        if encoding := encoding or (guess if guess.startswith(("utf-16", "utf-32")) else None):
            path = as_utf8(path, encoding, scratch, thorough=True)[0]
        self._expat = parser = expat.ParserCreate("utf-8" if encoding else None, " ")
        parser.buffer_text = parser.specified_attributes = True
        parser.StartElementHandler, parser.CharacterDataHandler = self._start_root, self.text.append
        parser.EndElementHandler = lambda name: self.end(name.rpartition(" ")[2])
        # Entities can expand without end, or name other files.
        parser.EntityDeclHandler = lambda name, *_: self.refuse("a DTD", f"It declares {quoted(name)}. {_NO_ENTITIES}")
        doctypes: list[str] = []
        parser.StartDoctypeDeclHandler = lambda name, *_: doctypes.append(name)
        try:
            with path.open("rb") as file:
                parser.ParseFile(file)
        except expat.ExpatError as error:
            message = f"is not valid XML at line {error.lineno:,}, column {error.offset + 1}"
            cause = expat.ErrorString(error.code)
            raise refuse(f"{message}: {cause}. Repair it, or set data.format.encoding.") from None
        except (LookupError, ValueError):
            raise refuse("declares an encoding that XML readers lack. Set data.format.encoding.") from None
        if doctypes:
            _refuse_entities(path.read_bytes())

    @property
    def line(self) -> int:
        return self._expat.CurrentLineNumber

    def refuse(self, what: str, fix: str) -> NoReturn:
        raise refuse(f"has {what} at line {self.line:,}. {fix}")

    def typed(self, text: str, kind: str, name: str) -> object:
        """A value of the attribute `name`, whose declared type is `kind`. Types that aren't known are text."""
        if (convert := _TYPES.get(kind.lower())) is None:
            return text
        try:
            return convert(text) if text.strip() else None
        except (KeyError, ValueError):
            self.refuse(f"{quoted(text)} for the {kind} {quoted(name)}", "Correct it, or its declared type.")

    def _start_root(self, qualified: str, tag: dict[str, Any]) -> None:
        if (name := qualified.rpartition(" ")[2]) != self._root:
            fix = f"{self._language} starts with <{self._root}>. Export it as {self._language}."
            self.refuse(f"the element {quoted(name)}", fix)
        self._expat.StartElementHandler = lambda name, tag: self.start(name.rpartition(" ")[2], tag)
        self.start(name, tag)


def _refuse_entities(content: bytes) -> None:
    """Raises InputError if XML uses an entity. expat drops those silently that a DTD it hasn't read may declare."""
    if used := next((match for match in _ENTITY.finditer(content) if match[1]), None):
        name, line = used[1].decode(errors="replace"), content.count(b"\n", 0, used.start()) + 1
        raise refuse(f"has the entity {quoted(name)} at line {line:,}. {_NO_ENTITIES}")
