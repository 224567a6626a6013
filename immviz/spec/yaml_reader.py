"""Reads a YAML 1.2 spec. Values are built from the parser's events, so that limits apply before memory is spent."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from immviz.problems import InputError, KeyPath, Problem, printable, quoted
from immviz.spec.document import MAX_DEPTH, TOO_DEEP, ParsedSpec, Position, duplicate_key, position_of, refuse_at
from immviz.spec.json_reader import HALF_CHARACTER

MAX_ALIASED_VALUES = 100_000

_WORDS: dict[str, bool | None] = {"": None, "~": None} | {
    spelling(word): value
    for word, value in (("null", None), ("true", True), ("false", False))
    for spelling in (str.lower, str.title, str.upper)
}
# Leading zeros stay text, as postcodes and ids need.
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,300})|0x[0-9a-fA-F]{1,16}|0o[0-7]{1,22}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|(0|[1-9][0-9]*)(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")
_BARE_COLOR = re.compile(r"[:,\[] *#[0-9a-fA-F]{3,8} *[,\]}]")
_TOO_LARGE = re.compile(r"\\U(?!000|0010)[0-9a-fA-F]{8}|%YAML +[0-9.]{100}")


def read_yaml(path: Path, text: str) -> ParsedSpec:
    stream = YAML(typ="safe", pure=True).parse(text)
    builder = _ValueBuilder(path, stream)
    try:
        value = builder.document()
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        context = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
        tabs = "'\\t'" in str(error.problem)
        fix = "Indent with spaces, not tabs." if tabs else "Check the indentation, brackets and quotes here."
        if _BARE_COLOR.search(text):
            fix = 'A # starts a comment, so put a colour in quotes, as in "#ff0000".'
        message = f"not valid YAML: {printable(str(error.problem))}{context}. {fix}"
        raise refuse_at(path, (mark.line + 1, mark.column + 1), message) from None
    except ReaderError as error:
        raise refuse_at(path, position_of(text, error.position), "a control character. Remove it.") from None
    except AssertionError:  # the parser's answer to a %YAML directive that it doesn't know
        raise refuse_at(path, (1, 1), "not YAML 1.2. Remove the %YAML line.") from None
    except (ValueError, OverflowError):  # the scanner converts the digits of an escape or a directive unchecked
        message = (
            "not valid YAML: this number is too large for an escape or a version. Correct it, or use 'single' quotes."
        )
        found = _TOO_LARGE.search(text)
        raise refuse_at(path, position_of(text, found.start() if found else 0), message) from None
    finally:
        stream.close()
    return ParsedSpec(path, value, builder.locate, tuple(builder.duplicates))


def _plain_scalar(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text, 0)
    if _FLOAT.fullmatch(text):
        return float(text)
    return float(text.replace(".", "")) if _NOT_FINITE.fullmatch(text) else text


def _start(event: Any) -> Position:
    return event.start_mark.line + 1, event.start_mark.column + 1


class _ValueBuilder:
    def __init__(self, path: Path, stream: Iterator[Any]) -> None:
        self.duplicates: list[Problem] = []
        self._path = path
        self._stream = stream
        self._keys: dict[KeyPath, Position] = {}
        self._values: dict[KeyPath, Position] = {}
        self._anchors: dict[str, Any] = {}
        self._aliased = 0

    def locate(self, path: KeyPath, at_key: bool) -> Position:
        if at_key and path in self._keys:
            return self._keys[path]
        while path and path not in self._values:
            path = path[:-1]
        return self._values.get(path, (1, 1))

    def document(self) -> Any:
        next(self._stream)
        if isinstance(next(self._stream), events.StreamEndEvent):
            return None
        value = self._node(next(self._stream), ())
        next(self._stream)
        if not isinstance(following := next(self._stream), events.StreamEndEvent):
            raise self._refuse(following, "a second document starts here. Keep one spec to a file.")
        return value

    def _refuse(self, event: Any, message: str) -> InputError:
        return refuse_at(self._path, _start(event), message)

    def _text(self, scalar: Any) -> str:
        """A scalar's text, with the surrogate pairs joined that JSON's escapes make."""
        try:
            return str(scalar.value.encode("utf-16", "surrogatepass").decode("utf-16"))
        except UnicodeDecodeError:
            raise self._refuse(scalar, HALF_CHARACTER) from None

    def _node(self, event: Any, path: KeyPath) -> Any:
        if len(path) > MAX_DEPTH:
            raise self._refuse(event, TOO_DEEP)
        self._values[path] = _start(event)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                name = printable(event.anchor)
                raise self._refuse(event, f"*{name} has no finished &{name} before it. Define it first.")
            return self._copy(self._anchors[event.anchor], event, len(path))
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self._refuse(event, f"the tag {quoted(str(event.tag))} means nothing in a spec. Remove it.")
        value: Any
        if isinstance(event, events.ScalarEvent):
            value = self._text(event) if event.style or event.tag else _plain_scalar(event.value)
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._stream), events.SequenceEndEvent):
                value.append(self._node(item, (*path, len(value))))
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(key := next(self._stream), events.MappingEndEvent):
            if not isinstance(key, events.ScalarEvent):
                raise self._refuse(key, "a key must be plain text. Put it in quotes.")
            key.value = self._text(key)
            here = (*path, key.value)
            if key.value in mapping:
                self.duplicates.append(duplicate_key(self._path, _start(key), key.value, self._keys[here]))
            self._keys[here] = _start(key)
            value = self._node(next(self._stream), here)
            if key.value != "<<" or key.style:
                mapping[key.value] = value
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise self._refuse(key, "<< merges mappings only. Point it at a mapping.")
                merged = other | merged
        return merged | mapping

    def _copy(self, value: Any, alias: Any, depth: int) -> Any:
        self._aliased += 1 + (len(value) // 100 if isinstance(value, str) else 0)
        if self._aliased > MAX_ALIASED_VALUES:
            message = f"aliases expand to over {MAX_ALIASED_VALUES:,} values. Use fewer, or a data file."
            raise self._refuse(alias, message)
        if depth > MAX_DEPTH:
            raise self._refuse(alias, TOO_DEEP)
        if isinstance(value, dict):
            return {key: self._copy(item, alias, depth + 1) for key, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, alias, depth + 1) for item in value]
        return value
