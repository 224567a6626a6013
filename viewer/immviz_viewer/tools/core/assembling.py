"""What the embodied axes in a context would make, and the edits that make it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from immviz.analysis.embodied import LINK_DISTANCE, UNLINK_DISTANCE, gaps_between, neighbours
from immviz.data.table import Table
from immviz.editing.embodied_axes import Assembly, EmbodiedAxis, assemble, embodied_axes_of, view_of
from immviz.editing.merge import differences
from immviz.editing.names import free_view_name
from immviz.editing.structure import POSE_KEYS
from immviz.plan.pose import Matrix
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.encoding import Channel
from immviz.spec.normalise import in_views, view_dicts
from immviz.spec.view import Frame
from immviz_viewer.tools.core.context import ToolContext
from immviz_viewer.tools.core.layout import pose_parts


@dataclass(frozen=True, eq=False)
class Piece:
    """A plot of loose axes, or a view that isn't embodied."""

    name: str
    """Empty for a plot that is new or changed."""
    pose: Matrix
    half: Matrix
    assembly: Assembly | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    pieces: list[Piece]
    links: list[tuple[int, int]]


def rods_in(context: ToolContext) -> list[EmbodiedAxis]:
    return [
        rod
        for name, _, view in context.document.spec.placed_views()
        if view.embodied and name in context.layout.names
        for rod in embodied_axes_of(name, view, context.layout.poses[context.layout.names.index(name)])
    ]


def outcome_of(context: ToolContext, rods: Sequence[EmbodiedAxis], table: Table) -> Outcome:
    spec, plan = context.document.spec, context.scene.plan
    sizes = {
        name: len(embodied_axes_of(name, view, np.eye(4))) for name, _, view in spec.placed_views() if view.embodied
    }
    pieces = [
        Piece(name, context.layout.poses[index], plan.views[index].half)
        for index, name in enumerate(context.layout.names)
        if name not in sizes and context.scene.info.views[index].layers[0].table.root is table.root
    ]
    others = len(pieces)
    for assembly in assemble(rods, context.live.head.pose[:3, 3]):
        owner, *more = {rod.view for rod in assembly.axes}
        is_same = not more and sizes.get(owner) == len(assembly.axes)
        is_same &= len(assembly.axes) == 1 or not any(rod.has_moved for rod in assembly.axes)
        pieces.append(Piece(owner if is_same else "", assembly.pose, assembly.half, assembly))
    if not pieces:
        return Outcome([], [])
    gaps = gaps_between(np.array([piece.pose for piece in pieces]), np.array([piece.half for piece in pieces]))
    gaps[:others, :others] = np.inf
    owners = {
        rod.view: index for index, piece in enumerate(pieces) for rod in (piece.assembly.axes if piece.assembly else ())
    }
    owners |= {piece.name: index for index, piece in enumerate(pieces) if piece.name}
    linked = {
        (owners[link.from_], owners[link.to]) for link in spec.links if link.from_ in owners and link.to in owners
    }
    # Each axis by a graph labels it, and is joined to nothing else.
    networks = [
        index
        for index in range(others)
        if context.scene.info.views[context.layout.names.index(pieces[index].name)].is_network
    ]
    labels = [
        (network, index)
        for network in networks
        for index in range(others, len(pieces))
        if gaps[network, index] <= (UNLINK_DISTANCE if (network, index) in linked else LINK_DISTANCE)
    ]
    for _, index in labels:
        gaps[index], gaps[:, index] = np.inf, np.inf
    return Outcome(pieces, labels + neighbours(gaps, linked))


def making(context: ToolContext, outcome: Outcome, table: Table, source: SpecDict, color: str | None) -> list[Edit]:
    """`source` has the keys that give a view its table. Views that the outcome leaves as they were keep their keys."""
    value = in_views(context.document.value, [])
    old: dict[str, SpecDict] = {name: {"name": name} | view for name, _, view in view_dicts(value)}
    views = {name: view for name, view in old.items() if not view.get("embodied")}
    for name, view in views.items():  # or the arc would close up
        if name in context.layout.names and not (isinstance(view.get("frame"), dict) and "position" in view["frame"]):
            views[name] = _posed(view, context.layout.poses[context.layout.names.index(name)])
    names, is_linked = [piece.name for piece in outcome.pieces], {index for pair in outcome.links for index in pair}
    networks = {name for name, view in old.items() if (view.get("compound") or {}).get("type") in ("graph", "tree")}
    labelling = {b for a, b in outcome.links if names[a] in networks}
    for index, piece in enumerate(outcome.pieces):
        if piece.assembly is None:
            continue
        owners = [old[rod.view] for rod in piece.assembly.axes if rod.view in old]
        look: SpecDict = {"color": color} if color else {}
        look |= next(
            ({"color": each["encoding"]["color"]} for each in owners if "color" in each.get("encoding", {})), {}
        )
        if look and any(index == start for start, _ in outcome.links):  # a legend would stand among the lines
            look = {"color": Channel.long_form(look["color"]) | {"legend": None}}
        keys, pose = view_of(
            piece.assembly, index in is_linked, index in labelling, lambda name: _is_binned(table, name), look
        )
        kept = old.get(piece.name)
        is_same_kind = kept is not None and _kind(kept) == _kind(keys)
        if kept and (len(piece.assembly.axes) > 1 or (is_same_kind and not piece.assembly.axes[0].has_moved)):
            views[piece.name] = _posed(kept, context.layout.poses[context.layout.names.index(piece.name)])
            continue
        title = " × ".join(arm[0].field for arm in piece.assembly.arms)
        names[index] = piece.name or free_view_name(title, {*old, *names})
        views[names[index]] = _posed(
            kept if kept and is_same_kind else {"name": names[index], "embodied": True} | source | keys, pose
        )
    pairs = [{names[a], names[b]} for a, b in outcome.links]
    links = [
        link
        for link in value.get("links") or ()
        if (ends := {link["from"], link["to"]}) in pairs or not any(old[end].get("embodied") for end in ends)
    ]
    had = [{link["from"], link["to"]} for link in links]
    links += [
        {"from": names[a], "to": names[b]} | ({"dotted": True} if names[a] in networks else {})
        for a, b in outcome.links
        if {names[a], names[b]} not in had
    ]
    ordered = [views[name] for name in dict.fromkeys([*old, *views]) if name in views]
    after = {key: part for key, part in (value | {"views": ordered, "links": links}).items() if key != "links" or links}
    return differences(context.document.value, after)


def _kind(view: SpecDict) -> tuple[bool, bool]:
    """Tells a histogram, a label-axis and a plain axis apart."""
    return view.get("geometry") == "bar", "layers" in view


def _is_binned(table: Table, name: str) -> bool:
    return table.column(name).type in ("quantitative", "temporal")


def _posed(view: SpecDict, pose: Matrix) -> SpecDict:
    frame = Frame.long_form(view.get("frame") or {})
    return view | {"frame": frame | dict(zip(POSE_KEYS, pose_parts(pose), strict=True))}
