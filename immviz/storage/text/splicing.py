"""The text of a spec, with only what has changed written anew."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from immviz.editing.values import paired, same
from immviz.spec.syntax import SyntaxMember, SyntaxNode, SyntaxTree
from immviz.storage.text.formatting import WIDTH, JsonStyle, YamlStyle, dashed, yaml_inline, yaml_text_block
from immviz.storage.text.layout import Flow, FlowMember, block_start, comment_lines, lines_of


@dataclass(frozen=True)
class _MemberMatch:
    """A member of the new collection, and the old member that it comes from."""

    source: SyntaxMember | None
    key: str | int
    old: Any = None
    new: Any = None


def spliced(tree: SyntaxTree, old: Any, new: Any, keep_aliases: bool = True) -> str:
    return _Splicer(tree, keep_aliases).document(old, new)


def yaml_style(tree: SyntaxTree) -> YamlStyle:
    """The indentation of the first nested mapping and the first nested list."""
    found: dict[str, int] = {}
    waiting = [tree.root] if tree.root else []
    for node in waiting:
        for member in node.members:
            if member.node.is_block:
                waiting.append(member.node)
                if node.kind == "mapping":
                    depth = tree.column(member.node.members[0].start) - tree.column(member.start)
                    found.setdefault(member.node.kind, depth)
    indent = found.get("mapping", 2)
    return YamlStyle(indent, found.get("list", indent))


def json_style(tree: SyntaxTree) -> JsonStyle:
    indent = re.search(r"\n([ \t]+)\S", tree.text)
    if not indent and '": ' not in tree.text and '":' in tree.text:
        return JsonStyle(comma=",", colon=":")
    return JsonStyle(indent[1] if indent else "  ")


def _is_same_kind(node: SyntaxNode, value: Any) -> bool:
    return isinstance(value, dict) if node.kind == "mapping" else node.kind == "list" and isinstance(value, list)


class _Splicer:
    """Writes the new text from top to bottom, so that it knows what each alias would stand for in the new text."""

    def __init__(self, tree: SyntaxTree, keep_aliases: bool) -> None:
        self._tree, self._text = tree, tree.text
        self._keep_aliases = keep_aliases
        self._anchors: dict[str | None, Any] = {}
        self._json = json_style(tree) if tree.is_json else None
        self._yaml = YamlStyle() if tree.is_json else yaml_style(tree)

    def document(self, old: Any, new: Any) -> str:
        root = self._tree.root
        if root is None or root.kind != "mapping":
            raise ValueError("the text holds no mapping")
        if root.is_block:
            start = self._tree.line_start(root.members[0].start)
            body, end = self._block(root, start, old, new, "")
        else:
            start, body, end = root.start, self._flow(root, old, new), root.end
        return self._text[:start] + body + self._text[end:]

    def _matches(self, node: SyntaxNode, old: Any, new: Any) -> Iterator[_MemberMatch]:
        if node.kind == "list":
            for index, at in enumerate(paired(old, new)):
                source, was = (None, None) if at is None else (node.members[at], old[at])
                yield _MemberMatch(source, index, was, new[index])
            return
        own = {member.key: member for member in node.members if not member.is_merge}
        inherited: dict[str, Any] = {}
        for member in node.members:
            if not member.is_merge:
                if own[member.key] is member and member.key in new:
                    yield _MemberMatch(member, member.key, old[member.key], new[member.key])
            elif (offered := self._offered(member.node)) is not None and offered.keys() <= new.keys():
                inherited = offered | inherited
                yield _MemberMatch(member, member.key)
        for key, value in new.items():
            if key not in own and not (key in inherited and same(inherited[key], value)):
                yield _MemberMatch(None, key, new=value)

    def _offered(self, merge: SyntaxNode) -> dict[str, Any] | None:
        """The keys that << would now bring in, unless it can't stay."""
        offered: dict[str, Any] = {}
        for node in [member.node for member in merge.members] if merge.kind == "list" else [merge]:
            if node.kind != "alias" or not isinstance(self._anchors.get(node.anchor), dict):
                return None
            offered = self._anchors[node.anchor] | offered
        return offered

    def _define(self, node: SyntaxNode, value: Any) -> None:
        if node.anchor and node.kind != "alias" and self._keep_aliases:
            self._anchors[node.anchor] = value

    def _stays(self, member: SyntaxMember, match: _MemberMatch) -> bool:
        node = member.node
        if node.kind == "alias" and not member.is_merge:
            return node.anchor in self._anchors and same(self._anchors[node.anchor], match.new)
        stays = member.is_merge or (not (node.has_anchors and node.members) and same(match.old, match.new))
        if stays and not member.is_merge:
            self._define(node, match.new)
        return stays

    def _block(self, node: SyntaxNode, begin: int, old: Any, new: Any, parent: str | int) -> tuple[str, int]:
        """The new lines, and where the old ones end."""
        column, lines = self._tree.column(node.members[0].start), lines_of(self._tree, node, begin)
        written = [
            (match.source, self._entry(match.source, match, column, lines[match.source].end, parent))
            if match.source
            else (None, self._yaml.entry(match.key, match.new, column, parent=parent))
            for match in self._matches(node, old, new)
        ]
        kept = {source for source, _ in written}
        # What stands above a removed key may be a heading, or a line that was commented out.
        inherited: dict[SyntaxMember, str] = {}
        loose = ""
        for member, own in lines.items():
            if member in kept:
                inherited[member], loose = loose, ""
                continue
            lead = own.apart + (own.above if node.kind == "mapping" else "")
            loose += lead if lead.strip() else ""
            if member.is_merge:
                loose += comment_lines(self._tree.comments(member.start, own.end), column)
        # Blank lines between items stay in their places when the items move.
        blanks = ["" if own.apart.strip() or node.kind == "mapping" else own.apart for own in lines.values()]
        parts = []
        for index, (source, body) in enumerate(written):
            spacing = blanks[min(index, len(blanks) - 1)]
            if source:
                apart = lines[source].apart
                spacing = apart if apart.strip() or node.kind == "mapping" else spacing
                spacing = inherited[source] + spacing + lines[source].above
            parts += [spacing, body]
        return "".join(parts) + loose, lines[node.members[-1]].end

    def _entry(self, member: SyntaxMember, match: _MemberMatch, column: int, end: int, parent: str | int) -> str:
        node, text, margin = member.node, self._text, " " * column
        if self._stays(member, match):
            return margin + text[member.start : end]
        if node.is_block and match.new and _is_same_kind(node, match.new):
            begin = block_start(self._tree, member)
            inner, inner_end = self._block(node, begin, match.old, match.new, match.key)
            self._define(node, match.new)
            head = dashed(inner, column) if begin <= member.start else margin + text[member.start : begin] + inner
            return head + text[inner_end:end]
        if node.inside is not None and _is_same_kind(node, match.new) and (node.members or not match.new):
            value = self._flow(node, match.old, match.new)
            is_one_line = not self._tree.comments(node.start, node.end) and "\n" not in value
            outgrown = is_one_line and len(value) > max(2 * WIDTH, 2 * (node.end - node.start))
            if node.has_anchors or not outgrown:
                return margin + text[member.start : node.start] + value + text[node.end : end]
        return self._replaced_entry(member, match, column, end, parent)

    def _replaced_entry(
        self, member: SyntaxMember, match: _MemberMatch, column: int, end: int, parent: str | int
    ) -> str:
        node, text = member.node, self._text
        label, is_text_block = text[member.start : member.key_end], node.style in ("|", ">")
        fresh = self._yaml.entry(match.key, match.new, column, label, parent)
        is_simple = not (node.is_block or is_text_block or self._tree.comments(node.start, node.end))
        if fresh.count("\n") == 1 and is_simple:
            head = " " * column + text[member.start : node.start]
            return head + self._in_place_of(node, match.new, in_flow=False) + text[node.end : end]
        if is_text_block and (block := yaml_text_block(match.new, node.style, column + self._yaml.indent)):
            fresh = f"{' ' * column}{label}{':' if isinstance(match.key, str) else ''} {block}"
        first, _, rest = fresh.partition("\n")
        comments = self._tree.comments(member.start, end)
        return comment_lines(comments[1:], column) + "  ".join([first, *comments[:1]]) + f"\n{rest}"

    def _in_place_of(self, node: SyntaxNode, value: Any, in_flow: bool) -> str:
        self._define(node, value)
        anchor = f"&{node.anchor} " if node.anchor and node.kind != "alias" else ""
        return (" " if node.start == node.end else "") + anchor + yaml_inline(value, in_flow, node.style)

    def _flow(self, node: SyntaxNode, old: Any, new: Any) -> str:
        flow = Flow(self._tree, node)
        pieces = [
            flow.piece(match.source, self._flow_member(match.source, match, flow))
            if match.source
            else FlowMember(self._new_flow_member(match, flow))
            for match in self._matches(node, old, new)
        ]
        loose = []
        kept = {piece.source for piece in pieces}
        first_line_end = self._tree.next_line(node.start) if self._tree.comment_spans else 0
        for member in node.members:
            if member not in kept:
                lost = flow.piece(member)
                loose += lost.above if node.kind == "mapping" else []
                # A comment on the line of the bracket may be about the whole.
                loose += lost.beside if member.is_merge or member.node.end < first_line_end else []
        self._define(node, new)
        return flow.joined(pieces, self._json.comma if self._json else ", ", loose)

    def _new_flow_member(self, match: _MemberMatch, flow: Flow) -> str:
        if not self._json:
            return (f"{yaml_inline(match.key)}: " if isinstance(match.key, str) else "") + yaml_inline(match.new)
        label = self._json.inline(match.key) + self._json.colon if isinstance(match.key, str) else ""
        return label + self._json_value(self._json, match.new, flow, len(label))

    @staticmethod
    def _json_value(style: JsonStyle, value: Any, flow: Flow, taken: int) -> str:
        return style.laid_out(value, flow.margin, taken) if flow.has_own_lines else style.inline(value)

    def _flow_member(self, member: SyntaxMember, match: _MemberMatch, flow: Flow) -> str:
        node, head = member.node, self._text[member.start : member.node.start]
        if self._stays(member, match):
            return self._text[member.start : node.end]
        if node.inside is not None and _is_same_kind(node, match.new) and (node.members or not self._json):
            return head + self._flow(node, match.old, match.new)
        if self._json:
            inner = "".join(f"{comment}\n{flow.margin}" for comment in self._tree.comments(node.start, node.end))
            return head + inner + self._json_value(self._json, match.new, flow, len(head))
        if isinstance(match.key, str) and node.start == member.key_end:  # a key without a colon, as in {a, b}
            head += ":"
        comments = "".join(f" {comment}\n{flow.margin}    " for comment in self._tree.comments(node.start, node.end))
        value = self._in_place_of(node, match.new, in_flow=True)
        return head + comments + (" " if head.endswith(":") and not value.startswith(" ") else "") + value
