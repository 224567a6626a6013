"""Rewrites the bytes of a spec file to hold another value, and checks that they read back as that value."""

import codecs
import difflib
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from immviz.editing.values import same
from immviz.problems import InputError
from immviz.spec.document import MAX_DEPTH, refuse_at
from immviz.spec.edits import SpecDict
from immviz.spec.lenient_json import comment_spans
from immviz.spec.load import is_json, read_text, size_limit
from immviz.spec.syntax import SyntaxTree, json_tree, yaml_tree
from immviz.storage.text.formatting import JsonStyle, YamlStyle
from immviz.storage.text.layout import comment_lines
from immviz.storage.text.regrouping import regrouped
from immviz.storage.text.splicing import spliced

_MARKS = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_LINE_END = re.compile(r"\r\n|\r|\n")
_COMMENT = re.compile(r"(?m)(?:^|(?<=\s))#.*")


def rewritten(path: Path, raw: bytes, value: SpecDict) -> bytes:
    mark = next((mark for mark in _MARKS if raw.startswith(mark)), b"")
    encoding, limit = _MARKS.get(mark, "utf-8"), size_limit(path)
    original = raw[len(mark) :].decode(encoding, "replace")
    text = _LINE_END.sub("\n", original)
    is_legible = mark + original.encode(encoding) == raw
    if is_legible and len(raw) <= limit and _reads_as(path, text, value):
        return raw
    for draft in _drafts(path, text if text.endswith("\n") else f"{text}\n", value):
        for candidate in (draft,) if text.endswith("\n") or not text else (draft.removesuffix("\n"), draft):
            result = mark + _with_line_ends(candidate, original).encode(encoding)
            if len(result) > limit:
                fix = "Move the rows to a data file." if is_json(path) else "Save it as .json, which may be larger."
                raise refuse_at(path, (1, 1), f"would be over {limit >> 20} MB, too large to open again. {fix}")
            if _reads_as(path, candidate, value):
                return result
    message = f"the spec would not read back as it is, so nothing was saved. Nest it at most {MAX_DEPTH} levels deep"
    raise refuse_at(path, (1, 1), message + ("." if is_json(path) else ", or save it as .json."))


def _reads_as(path: Path, text: str, value: SpecDict) -> bool:
    try:
        document = read_text(path, text)
    except InputError:
        return False
    return not document.duplicates and same(document.value, value)


def _tree(path: Path, text: str) -> SyntaxTree:
    return json_tree(text) if is_json(path) else yaml_tree(text)


def _drafts(path: Path, text: str, value: SpecDict) -> Iterator[str]:
    """Texts that may hold the value, from the one nearest to `text` to one written from scratch."""
    try:
        old, tree = read_text(path, text).value, _tree(path, text)
        comments = tree.comments(0, len(text))
    except InputError:  # a broken file is being overwritten
        old, comments = None, [comment for comment in _COMMENT.findall(text) if comment.isprintable()]

    def attempt(tree: SyntaxTree, old: Any) -> str:
        if (moved := regrouped(tree, old, value)) is not None:
            tree, old = _tree(path, moved), read_text(path, moved).value
        return spliced(tree, old, value)

    if isinstance(old, dict):
        with suppress(InputError, ValueError):
            yield attempt(tree, old)
        # Moving a view can put an alias above its anchor.
        with suppress(InputError, ValueError):
            expanded = spliced(tree, old, old, keep_aliases=False)
            if _reads_as(path, expanded, old):
                yield attempt(_tree(path, expanded), old)
    if is_json(path):
        comments = [text[start:end] for start, end in comment_spans(text)]
        yield comment_lines(comments, 0) + (JsonStyle().spread(value) if value else "{}") + "\n"
    else:
        yield comment_lines(comments, 0) + (YamlStyle().block(value) or "{}\n")


def _with_line_ends(text: str, original: str) -> str:
    """The text with the original's line ends. Where those are mixed, each line that stays keeps its own."""
    ends = _LINE_END.findall(original)
    usual = max(("\n", "\r\n", "\r"), key=ends.count)
    if len(set(ends)) < 2:
        return text.replace("\n", usual)
    *lines, last = text.split("\n")
    new_ends = [usual] * len(lines)
    matcher = difflib.SequenceMatcher(None, _LINE_END.split(original)[:-1], lines)
    for _, old_start, old_end, new_start, new_end in matcher.get_opcodes():
        size = min(old_end - old_start, new_end - new_start)
        new_ends[new_start : new_start + size] = ends[old_start : old_start + size]
    return "".join(line + end for line, end in zip(lines, new_ends, strict=True)) + last
