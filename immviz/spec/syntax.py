"""The syntax tree of a spec: where each value is in text that is valid, and whose lines end in a line feed."""

import json
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from immviz.spec.lenient_json import as_strict, comment_spans

_COMMENT_OR_PROPERTY = re.compile(r"[&!][^\s\[\]{},]*|(#.*)")
_TO_DASH = re.compile(r"(?:\s|#.*|[&!]\S*)*+-")
_TO_COLON = re.compile(r"(?:(?:\s|#.*)*+:)?")
_JSON_SEPARATORS = re.compile(r"[\s,:]*")


@dataclass(eq=False)
class SyntaxNode:
    kind: Literal["scalar", "alias", "mapping", "list"]
    start: int
    """At its anchor or tag, if it has one."""
    end: int
    inside: int | None = None
    """Just after the opening bracket, in flow style."""
    is_block: bool = False
    style: str = ""
    """A scalar's quote, or the sign of a block of text."""
    anchor: str | None = None
    """The anchor that it defines or, for an alias, uses."""
    has_anchors: bool = False
    """It, or anything in it, defines or uses an anchor."""
    find_members: Callable[[], list["SyntaxMember"]] = list

    @cached_property
    def members(self) -> list["SyntaxMember"]:
        return self.find_members()

    @cached_property
    def members_by_key(self) -> dict[str | int, "SyntaxMember"]:
        return {member.key: member for member in self.members}


@dataclass(eq=False)
class SyntaxMember:
    """A key and its value, or an item of a list."""

    key: str | int
    start: int
    """At its key or dash, or else at its value."""
    key_end: int
    node: SyntaxNode
    is_merge: bool = False


@dataclass
class SyntaxTree:
    text: str
    root: SyntaxNode | None
    comment_spans: list[tuple[int, int]]
    is_json: bool = False

    def comments(self, start: int, end: int) -> list[str]:
        """The comments that start between two offsets."""
        first, stop = (bisect_left(self.comment_spans, (offset,)) for offset in (start, end))
        return [self.text[slice(*span)] for span in self.comment_spans[first:stop]]

    def line_start(self, offset: int) -> int:
        return self.text.rfind("\n", 0, offset) + 1

    def next_line(self, offset: int) -> int:
        return self.text.find("\n", offset) + 1 or len(self.text)

    def column(self, offset: int) -> int:
        return offset - self.line_start(offset)

    def margin(self, offset: int) -> str:
        """The blanks that its line starts with."""
        line = self.text[self.line_start(offset) : offset]
        return line[: len(line) - len(line.lstrip(" \t"))]


def _after(pattern: re.Pattern[str], text: str, offset: int) -> int:
    match = pattern.match(text, offset)
    return match.end() if match else offset


def json_root(text: str) -> SyntaxNode:
    """The outermost value. Members are found only when asked for, so that rows written in the spec cost little."""
    text, decode = as_strict(text), json.JSONDecoder().raw_decode

    def node_at(start: int) -> SyntaxNode:
        end = decode(text, start)[1]
        if text[start] not in "[{":
            return SyntaxNode("scalar", start, end)
        kind: Literal["mapping", "list"] = "mapping" if text[start] == "{" else "list"
        return SyntaxNode(kind, start, end, start + 1, find_members=lambda: members_at(start))

    def members_at(opener: int) -> list[SyntaxMember]:
        members: list[SyntaxMember] = []
        at = _after(_JSON_SEPARATORS, text, opener + 1)
        while text[at] not in "]}":
            key, key_end = decode(text, at) if text[opener] == "{" else (len(members), at)
            members.append(SyntaxMember(key, at, key_end, node_at(_after(_JSON_SEPARATORS, text, key_end))))
            at = _after(_JSON_SEPARATORS, text, members[-1].node.end)
        return members

    return node_at(_after(_JSON_SEPARATORS, text, 0))


def json_tree(text: str) -> SyntaxTree:
    return SyntaxTree(text, json_root(text), list(comment_spans(text)), is_json=True)


def yaml_tree(text: str) -> SyntaxTree:
    from ruamel.yaml import YAML

    builder = _YamlBuilder(text, YAML(typ="safe", pure=True).parse(text))
    root = builder.document()
    spans, at = [], 0
    for start, end in (*builder.scalars, (len(text), len(text))):
        spans += [match.span() for match in _COMMENT_OR_PROPERTY.finditer(text, at, start) if match[1]]
        at = end
    return SyntaxTree(text, root, spans)


def _kind(event: Any) -> str:
    return type(event).__name__.removesuffix("Event")


class _YamlBuilder:
    def __init__(self, text: str, stream: Iterator[Any]) -> None:
        self.scalars: list[tuple[int, int]] = []
        """The stretches in which # starts no comment."""
        self._text = text
        self._stream = stream

    def document(self) -> SyntaxNode | None:
        next(self._stream)
        return None if _kind(next(self._stream)) == "StreamEnd" else self._node(next(self._stream), 0)

    def _node(self, event: Any, if_empty: int) -> SyntaxNode:
        start, end = event.start_mark.index, event.end_mark.index
        if _kind(event) == "Alias":
            self.scalars.append((start, end))
            return SyntaxNode("alias", start, end, anchor=event.anchor, has_anchors=True)
        node = self._scalar(event, if_empty) if _kind(event) == "Scalar" else self._collection(event)
        node.anchor = event.anchor
        node.has_anchors = bool(event.anchor) or any(member.node.has_anchors for member in node.members)
        return node

    def _scalar(self, event: Any, if_empty: int) -> SyntaxNode:
        start, end, style = event.start_mark.index, event.end_mark.index, event.style or ""
        if not (event.value or style or event.anchor or event.tag):
            return SyntaxNode("scalar", if_empty, if_empty)
        content = start
        if style in ("|", ">"):
            content = self._text.find("\n", self._text.index(style, start))
            keeps_blanks = "+" in self._text[start:content].partition("#")[0]
            whole = self._text[start:end]
            end = start + len(whole.removesuffix("\n") if keeps_blanks else re.sub(r"(\n *)+\Z", "", whole))
        self.scalars.append((min(content, end), end))
        return SyntaxNode("scalar", start, end, style=style)

    def _collection(self, opening: Any) -> SyntaxNode:
        is_list, is_block = _kind(opening) == "SequenceStart", not opening.flow_style
        members: list[SyntaxMember] = []
        start = end = opening.start_mark.index
        while not _kind(event := next(self._stream)).endswith("End"):
            if is_list:
                after_dash = _after(_TO_DASH, self._text, end) if is_block else event.start_mark.index
                dash = after_dash - 1 if is_block else after_dash
                member = SyntaxMember(len(members), dash, after_dash, self._node(event, after_dash))
            else:
                key = self._node(event, event.start_mark.index)
                value = self._node(next(self._stream), _after(_TO_COLON, self._text, key.end))
                member = SyntaxMember(event.value, key.start, key.end, value, event.value == "<<" and not event.style)
            members.append(member)
            end = member.node.end
        # A lone pair in a list, as in [a: 1], has no brackets of its own.
        has_brackets = not is_block and event.end_mark.index > event.start_mark.index
        return SyntaxNode(
            "list" if is_list else "mapping",
            start,
            event.end_mark.index if has_brackets else end,
            opening.end_mark.index if has_brackets else None,
            is_block,
            find_members=lambda: members,
        )
