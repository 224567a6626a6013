"""Moves the text of a view between the top level and `views`, with its comments."""

import re

from immviz.editing.merge import has_views, index_of_view, view_keys
from immviz.spec.edits import SpecDict
from immviz.spec.syntax import SyntaxMember, SyntaxNode, SyntaxTree
from immviz.storage.text.formatting import dashed
from immviz.storage.text.layout import Flow, FlowMember, block_start, comment_lines, lines_of, shifted
from immviz.storage.text.splicing import json_style, yaml_style


def regrouped(tree: SyntaxTree, old: SpecDict, new: SpecDict) -> str | None:
    """The old text, with its view where `new` has it. None if it is there already."""
    root = tree.root
    if root is None:
        return None
    if "views" not in old and has_views(new):
        keys = view_keys(old, new)
        if moved := [member for member in root.members if member.key in keys]:
            return _block_into_views(tree, root, moved) if root.is_block else _flow_into_views(tree, root, moved)
    if "views" not in new and has_views(old):
        for views in root.members:
            if views.key == "views" and views.node.members:
                item, keys = views.node.members[index_of_view(new, old)], view_keys(new, old)
                if moved := [member for member in item.node.members if member.key in keys]:
                    return _out_of_views(tree, root, views, item, moved)
    return None


def _block_texts(tree: SyntaxTree, node: SyntaxNode, begin: int) -> tuple[dict[SyntaxMember, str], int]:
    """Each member's lines, and where the last ends."""
    lines, margin = lines_of(tree, node, begin), " " * tree.column(node.members[0].start)
    texts = {
        member: own.apart + own.above + margin + tree.text[member.start : own.end] for member, own in lines.items()
    }
    return texts, lines[node.members[-1]].end


def _block_into_views(tree: SyntaxTree, root: SyntaxNode, moved: list[SyntaxMember]) -> str:
    begin, column = tree.line_start(root.members[0].start), tree.column(root.members[0].start)
    texts, end = _block_texts(tree, root, begin)
    view, indent = "".join(texts[member] for member in moved), yaml_style(tree).dash_indent
    blanks = view[: len(view) - len(view.lstrip("\n"))]
    item = dashed(shifted(view.lstrip("\n"), indent + 2), column + indent)
    texts |= dict.fromkeys(moved, "") | {moved[-1]: f"{blanks}{' ' * column}views:\n{item}"}
    return tree.text[:begin] + "".join(texts.values()) + tree.text[end:]


def _flow_into_views(tree: SyntaxTree, root: SyntaxNode, moved: list[SyntaxMember]) -> str:
    flow, style = Flow(tree, root), json_style(tree)
    if tree.comment_spans:
        lines = [line for member in moved for line in flow.piece(member).lines("" if member is moved[-1] else ",")]
        view = "{" + "".join(f"\n{flow.margin}{line}" for line in lines) + "\n}"
    else:
        view = flow.joined([flow.piece(member) for member in moved], style.comma)
    if flow.has_own_lines:
        inner = flow.margin + style.indent
        view = f"\n{inner}" + re.sub(r"\n(?=.)", f"\n{inner}", view) + f"\n{flow.margin}"
    views = FlowMember(f'"views"{style.colon}[{view}]' if tree.is_json else f"views: [{view}]")
    staying = (member for member in root.members if member not in moved[:-1])
    pieces = [views if member is moved[-1] else flow.piece(member) for member in staying]
    return tree.text[: root.start] + flow.joined(pieces, style.comma) + tree.text[root.end :]


def _out_of_views(
    tree: SyntaxTree, root: SyntaxNode, views: SyntaxMember, item: SyntaxMember, moved: list[SyntaxMember]
) -> str:
    column = tree.column(views.start)
    if item.node.is_block:
        texts, _ = _block_texts(tree, item.node, block_start(tree, item))
        body = shifted("".join(texts[member] for member in moved), column - tree.column(moved[0].start))
    else:
        view = Flow(tree, item.node)
        pieces = [view.piece(member) for member in moved]
        if not root.is_block:
            return _with_pieces(tree, root, views, pieces, view.margin)
        body = comment_lines([line for piece in pieces for line in piece.lines()], column)
    end = lines_of(tree, root, tree.line_start(root.members[0].start))[views].end
    left_behind = [comment for comment in tree.comments(views.start, end) if f"{comment}\n" not in body]
    return tree.text[: tree.line_start(views.start)] + comment_lines(left_behind, column) + body + tree.text[end:]


def _with_pieces(
    tree: SyntaxTree, root: SyntaxNode, views: SyntaxMember, moved: list[FlowMember], old_margin: str
) -> str:
    flow, pieces = Flow(tree, root), []
    taken = [text for piece in moved for text in piece.lines()]
    own = flow.piece(views)
    around = [*own.above, *tree.comments(views.start, views.node.end), *own.beside]
    moved[0].above[:0] = [comment for comment in around if not any(comment in text for text in taken)]
    for piece in moved:
        piece.source, piece.text = None, piece.text.replace(f"\n{old_margin}", f"\n{flow.margin}")
    for member in root.members:
        pieces += moved if member is views else [flow.piece(member)]
    return tree.text[: root.start] + flow.joined(pieces, json_style(tree).comma) + tree.text[root.end :]
