"""Reads a spec file into a Spec, and finds every problem in it."""

import codecs
import copy
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from immviz.problems import KeyPath, Problem, quoted
from immviz.spec.document import ParsedSpec, position_of, refuse_at
from immviz.spec.explain import explain
from immviz.spec.json_reader import read_json
from immviz.spec.scene import Spec

MAX_JSON_BYTES = 32 << 20
MAX_YAML_BYTES = 1 << 20
_MAX_SALVAGE_ROUNDS = 6


def is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def size_limit(path: Path) -> int:
    return MAX_JSON_BYTES if is_json(path) else MAX_YAML_BYTES


def read_limited(path: Path, limit: int, advice: str) -> bytes:
    """A file's bytes. `advice` ends the message if there are more than `limit`."""
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= limit and len(raw := file.read(limit + 1)) <= limit:  # a pipe has no size
                return raw
    except OSError as error:
        raise refuse_at(path, (1, 1), f"can't be read: {error.strerror}. Check the path.") from None
    raise refuse_at(path, (1, 1), f"is over {limit >> 20} MB, {advice}")


def read_document(path: Path) -> ParsedSpec:
    raw = read_limited(path, size_limit(path), "the limit for this kind of spec. Move the rows to a data file.")
    return read_text(path, _decode(path, raw))


def read_text(path: Path, text: str) -> ParsedSpec:
    if is_json(path):
        return read_json(path, text)
    from immviz.spec.yaml_reader import read_yaml  # a slow import that JSON can do without

    return read_yaml(path, text)


def _decode(path: Path, raw: bytes) -> str:
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        before = raw[: error.start].decode(encoding, "replace")
        message = "this is not UTF-8 text. Save the file as UTF-8."
        raise refuse_at(path, position_of(before, len(before)), message) from None
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def parse_spec(document: ParsedSpec) -> tuple[Spec | None, list[Problem]]:
    """The spec and its errors. With errors, the spec is what is left without the faulty keys, if anything,
    so that its fields can still be checked against the data."""
    if not isinstance(document.value, dict):
        found = "is empty" if document.value is None else f"holds {quoted(document.value)}"
        return None, [Problem(f'a spec is a mapping with "data" and "encoding", but this file {found}.')]
    problems = list(document.duplicates)
    value = document.value
    for attempt in range(_MAX_SALVAGE_ROUNDS):
        try:
            return Spec.model_validate(value), problems
        except ValidationError as invalid:
            errors = invalid.errors(include_url=False)
        if attempt == 0:
            problems += map(explain, errors)
            value = copy.deepcopy(value)
        for error in errors:
            _discard(value, error["loc"])
    return None, problems


def _discard(value: Any, path: KeyPath) -> None:
    """Removes the deepest key on `path`. A view is emptied instead, so that the others keep their places."""
    holder: Any = {}
    key: str | int = ""
    for step in path:
        if isinstance(value, dict) and step in value:
            holder, key = value, step
        elif not (isinstance(value, list) and isinstance(step, int)):
            break
        elif key == "views" and len(path) == 2:
            value[step] = {}
            return
        value = value[step]
    holder.pop(key, None)
