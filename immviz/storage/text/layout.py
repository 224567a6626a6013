"""Cuts a collection's text into its members, each with its comments, and joins them again."""

import re
from dataclasses import dataclass, field

from immviz.spec.syntax import SyntaxMember, SyntaxNode, SyntaxTree

_UP_TO_LAST_BLANK_LINE = re.compile(r"(?:.*\n)*[ \t]*\n")


@dataclass(frozen=True)
class Lines:
    """The lines of a member of a block collection."""

    apart: str
    """What stands above it, down to the last blank line."""
    above: str
    """The comments right above it."""
    end: int


def lines_of(tree: SyntaxTree, node: SyntaxNode, begin: int) -> dict[SyntaxMember, Lines]:
    """Each member's lines, which include the comments after it that are indented further."""
    deeper = re.compile(rf"(?:(?:[ \t]*\n)* {{{tree.column(node.members[0].start) + 1},}}#.*\n)*")
    found = {}
    for member in node.members:
        lead = tree.text[begin : tree.line_start(member.start)]
        apart = match[0] if (match := _UP_TO_LAST_BLANK_LINE.match(lead)) else ""
        begin = tree.next_line(member.node.end)
        begin = match.end() if (match := deeper.match(tree.text, begin)) else begin
        found[member] = Lines(apart, lead[len(apart) :], begin)
    return found


def block_start(tree: SyntaxTree, member: SyntaxMember) -> int:
    """Where the lines of a member's block collection begin: after the key, or on the line of the dash."""
    first_line = tree.line_start(member.node.members[0].start)
    if first_line <= member.start:
        return first_line
    return tree.next_line(member.node.start if member.node.start < first_line else member.start)


def comment_lines(comments: list[str], column: int) -> str:
    return "".join(f"{' ' * column}{comment}\n" for comment in comments)


def shifted(lines: str, columns: int) -> str:
    if columns < 0:
        return re.sub(rf"(?m)^ {{1,{-columns}}}", "", lines)
    return re.sub(r"(?m)^(?=.)", " " * columns, lines)


@dataclass
class FlowMember:
    """A member of a flow collection."""

    text: str
    source: SyntaxMember | None = None
    above: list[str] = field(default_factory=list)
    beside: list[str] = field(default_factory=list)

    def lines(self, separator: str = "") -> list[str]:
        return [*self.above, "  ".join([self.text + separator, *self.beside])]


class Flow:
    """A collection in brackets."""

    def __init__(self, tree: SyntaxTree, node: SyntaxNode) -> None:
        assert node.inside is not None
        self._tree, self._node = tree, node
        self._opener, self._closer = tree.text[node.start : node.inside], tree.text[node.end - 1]
        starts = [node.inside, *(member.node.end for member in node.members)]
        self._gaps = list(zip(starts, [*(member.start for member in node.members), node.end - 1], strict=True))
        self._places = {member: index for index, member in enumerate(node.members)}
        self.has_own_lines = bool(node.members) and "\n" in self._gap(0)
        """Whether its members start below the bracket."""
        self.margin = tree.margin(node.members[0].start if node.members else node.start)

    def _gap(self, index: int) -> str:
        return self._tree.text[slice(*self._gaps[index])]

    def _has_comment(self, index: int) -> bool:
        return bool(self._tree.comments(*self._gaps[index]))

    def _comments(self, index: int) -> tuple[list[str], list[str]]:
        """The comments between two members: those on the first line, and the others."""
        start, end = self._gaps[index]
        if not self._has_comment(index):
            return [], []
        middle = min(self._tree.next_line(start), end)
        return self._tree.comments(start, middle), self._tree.comments(middle, end)

    def piece(self, member: SyntaxMember, text: str | None = None) -> FlowMember:
        index = self._places[member]
        text = self._tree.text[member.start : member.node.end] if text is None else text
        return FlowMember(text, member, self._comments(index)[1], self._comments(index + 1)[0])

    def joined(self, pieces: list[FlowMember], comma: str = ", ", loose: list[str] | None = None) -> str:
        """The collection's text with these members. `loose` are comments that have lost their member."""
        members = self._node.members
        if [piece.source for piece in pieces] == members:
            inner = "".join(self._gap(index) + piece.text for index, piece in enumerate(pieces)) + self._gap(-1)
        elif loose or any(piece.above or piece.beside for piece in pieces) or any(map(self._has_comment, (0, -1))):
            inner = self._a_line_each(pieces, loose or [])
        elif not (pieces and members):
            inner = comma.join(piece.text for piece in pieces)
        else:
            usual = self._gap(len(members) - 1) if len(members) > 1 else comma
            if self._has_comment(len(members) - 1) or (self.has_own_lines and len(members) == 1):
                usual = f",\n{self.margin}"
            parts = [self._gap(0), pieces[0].text]
            for piece in pieces[1:]:
                index = self._places.get(piece.source, 0) if piece.source else 0
                parts += [self._gap(index) if index and not self._has_comment(index) else usual, piece.text]
            inner = "".join(parts) + self._gap(-1)
        return self._opener + inner + self._closer

    def _a_line_each(self, pieces: list[FlowMember], loose: list[str]) -> str:
        outer = self._tree.margin(self._node.start)
        margin = self.margin if self.has_own_lines else outer + "    "
        lines = [line for piece in pieces for line in piece.lines("" if piece is pieces[-1] else ",")]
        lines += [*loose, *self._comments(-1)[1]]
        first = "  ".join(["", *self._comments(0)[0]])
        last = self._tree.margin(self._node.end - 1) if "\n" in self._gap(-1) else margin
        return first + "".join(f"\n{margin}{line}" for line in lines) + f"\n{last}"
