"""The plots that a scene's embodied axes form, and the edits that make them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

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
class AxesView:
    """A plot of loose axes, or a view that isn't embodied."""

    name: str
    """The view's name, or empty for a plot that is new or changed."""
    pose: Matrix
    half: Matrix
    assembly: Assembly | None = None


@dataclass(frozen=True, eq=False)
class AxesLayout:
    """The views that the axes form, and the pairs of them that are linked."""

    pieces: list[AxesView]
    links: list[tuple[int, int]]


def embodied_axes_in(context: ToolContext) -> list[EmbodiedAxis]:
    names, pose_of = context.layout.names, context.layout.pose_of
    views = {name: view for name, _, view in context.document.spec.placed_views() if view.embodied and name in names}
    return [axis for name, view in views.items() for axis in embodied_axes_of(name, view, pose_of(name))]


def layout_of(context: ToolContext, axes: Sequence[EmbodiedAxis], table: Table) -> AxesLayout:
    spec, plan = context.document.spec, context.scene.plan
    embodied = {name: view for name, _, view in spec.placed_views() if view.embodied}
    sizes = {name: len(embodied_axes_of(name, view, np.eye(4))) for name, view in embodied.items()}
    pieces = [
        AxesView(name, context.layout.poses[index], plan.views[index].half)
        for index, name in enumerate(context.layout.names)
        if name not in sizes and context.scene.info.views[index].layers[0].table.root is table.root
    ]
    others = len(pieces)
    for assembly in assemble(axes, context.live.head.pose[:3, 3]):
        owner, *more = {axis.view for axis in assembly.axes}
        is_same = not more and sizes.get(owner) == len(assembly.axes)
        is_same &= len(assembly.axes) == 1 or not any(axis.has_moved for axis in assembly.axes)
        pieces.append(AxesView(owner if is_same else "", assembly.pose, assembly.half, assembly))
    if not pieces:
        return AxesLayout([], [])
    gaps = gaps_between(np.array([piece.pose for piece in pieces]), np.array([piece.half for piece in pieces]))
    gaps[:others, :others] = np.inf
    owners = {axis.view: at for at, piece in enumerate(pieces) if piece.assembly for axis in piece.assembly.axes}
    owners |= {piece.name: index for index, piece in enumerate(pieces) if piece.name}
    linked = {(owners[link.from_], owners[link.to]) for link in spec.links if {link.from_, link.to} <= owners.keys()}
    # Each axis by a graph labels it, and is joined to nothing else.
    networks = {view.name for view in context.scene.info.views if view.is_network}
    labels = [
        (network, index)
        for network, index in product(range(others), range(others, len(pieces)))
        if pieces[network].name in networks
        and gaps[network, index] <= (UNLINK_DISTANCE if (network, index) in linked else LINK_DISTANCE)
    ]
    for _, index in labels:
        gaps[index], gaps[:, index] = np.inf, np.inf
    return AxesLayout(pieces, labels + neighbours(gaps, linked))


def edits_for(
    context: ToolContext, formed: AxesLayout, table: Table, source: SpecDict, color: str | None
) -> list[Edit]:
    """Edits that turn an outcome into views, leaving alone those that stay. `source` has the keys of their table."""
    value = in_views(context.document.value, [])
    old: dict[str, SpecDict] = {name: {"name": name} | view for name, _, view in view_dicts(value)}
    views = {name: view for name, view in old.items() if not view.get("embodied")}
    for name, view in views.items():  # or the arc would close up
        if name in context.layout.names and not (isinstance(view.get("frame"), dict) and "position" in view["frame"]):
            views[name] = _posed(view, context.layout.pose_of(name))
    names, is_linked = [piece.name for piece in formed.pieces], {index for pair in formed.links for index in pair}
    networks = {name for name, view in old.items() if (view.get("compound") or {}).get("type") in ("graph", "tree")}
    labelling = {b for a, b in formed.links if names[a] in networks}
    for index, piece in enumerate(formed.pieces):
        if piece.assembly is None:
            continue
        owners = [old[axis.view] for axis in piece.assembly.axes if axis.view in old]
        own = next((each["encoding"]["color"] for each in owners if "color" in each.get("encoding", {})), color)
        style: SpecDict = {"color": own} if own else {}
        if style and any(index == start for start, _ in formed.links):  # a legend would stand among the lines
            style = {"color": Channel.long_form(style["color"]) | {"legend": None}}
        keys, pose = view_of(piece.assembly, index in is_linked, index in labelling, partial(_is_binned, table), style)
        kept = old.get(piece.name)
        is_same_kind = kept is not None and _kind(kept) == _kind(keys)
        if kept and (len(piece.assembly.axes) > 1 or (is_same_kind and not piece.assembly.axes[0].has_moved)):
            views[piece.name] = _posed(kept, context.layout.pose_of(piece.name))
            continue
        title = " × ".join(arm[0].field for arm in piece.assembly.arms)
        names[index] = piece.name or free_view_name(title, {*old, *names})
        view = kept if kept and is_same_kind else {"name": names[index], "embodied": True} | source | keys
        views[names[index]] = _posed(view, pose)
    pairs = [{names[a], names[b]} for a, b in formed.links]
    links = [
        link
        for link in value.get("links") or ()
        if (ends := {link["from"], link["to"]}) in pairs or not any(old[end].get("embodied") for end in ends)
    ]
    had = [{link["from"], link["to"]} for link in links]
    links += [
        {"from": names[a], "to": names[b]} | ({"dotted": True} if names[a] in networks else {})
        for a, b in formed.links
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
