"""A spec and its tables → bound views."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import PIXELS_PER_METRE, BoundCell, BoundLayer, BoundView
from immviz.compile.bind.channels import ChannelUse, bind_uses, constant_mapping, use_of
from immviz.compile.bind.edges import add_edges, merge_nodes
from immviz.compile.bind.frames import fit_frame, frame_channel
from immviz.compile.bind.links import bind_links, link_cells
from immviz.compile.bind.shaping import shape_layer
from immviz.compile.bind.timeline import Timeline, bind_time
from immviz.compile.bind.transitions import pair_with_earlier
from immviz.compile.expand.tables import Tables
from immviz.compile.expand.views import PlainLayer, expand
from immviz.compounds.base import Expansion
from immviz.data.sources import Sources
from immviz.geometries import GEOMETRIES
from immviz.guides.theme import THEMES, Theme
from immviz.plan.blocks import Shows
from immviz.problems import KeyPath, Problem, collecting, quoted
from immviz.scales.ranges import Defaults
from immviz.selection.programs import earlier_name, placed_brushes
from immviz.spec.scene import Spec
from immviz.spec.view import MAX_VIEWS, View

_UNSCALED = ("text", "url", "id", "time", "tooltip", "detail", "order")


@dataclass(frozen=True)
class BoundScene:
    views: list[BoundView]
    brushed: list[BoundView]
    """The views under `within`, which brushes lie in and nobody sees."""
    timeline: Timeline | None
    is_whole: bool
    """Whether every view could be bound."""


def bind_views(
    spec: Spec, folder: Path, sources: Sources, problems: list[Problem], earlier: Sequence[BoundView] = ()
) -> BoundScene:
    """The views that could be bound. What is wrong with the others is added to `problems`. Marks move from where
    they were in `earlier`."""
    tables = Tables(spec, folder, sources)

    def bind(name: str, path: KeyPath, view: View, found: list[Problem]) -> list[BoundView]:
        with collecting(found):
            expanded = expand(spec, path, view, tables, found)
            if bound := expanded and _bind_view(name, path, view, *expanded, THEMES[spec.theme], tables, found):
                return [bound]
        return []

    views, starts, brushed, unseen = [], [], list[BoundView](), list[Problem]()
    for name, path, view in spec.placed_views():
        views += (bound := bind(name, path, view, problems))
        if bound and view.before:
            changes, found = {key: getattr(view.before, key) for key in view.before.model_fields_set}, list[Problem]()
            starts += bind(
                name, path, view.model_copy(update={"encoding": view.encoding.model_copy(update=changes)}), found
            )
            unseen += (replace(p, path=tuple("before" if key == "encoding" else key for key in p.path)) for p in found)
    for path, brush in placed_brushes(spec):
        if brush.within and not any((view.name, view.spec) == (earlier_name(brush), brush.within) for view in brushed):
            brushed += bind(earlier_name(brush), (*path, "within"), brush.within, unseen)
    problems += (errors := [problem for problem in unseen if problem.severity == "error"])
    if sum(len(view.cells) for view in views) > MAX_VIEWS:
        problems.append(Problem(f"the scene has over {MAX_VIEWS} frames in all. Show fewer.", ("views",)))
    timeline = None
    with collecting(problems):
        timeline = bind_time([*views, *brushed])
        pair_with_earlier(views, [*earlier, *starts], spec.transition)
    for bound_view in (*views, *brushed):
        for layer in bound_view.data_layers if bound_view.expansion.greys and not spec.given("filtered") else ():
            layer.shows = Shows.GREY
        for layer in bound_view.data_layers if bound_view.spec.embodied else ():
            layer.shows = Shows.GREY if layer.geometry.fills else layer.shows  # the histogram guides its handles
        link_cells(bound_view)
    for cell in (cell for bound_view in views for cell in bound_view.cells):
        add_edges(cell, THEMES[spec.theme])
    bind_links(spec, views, problems)
    problems += tables.warnings()
    return BoundScene(views, brushed, timeline, len(views) == len(spec.placed_views()) and not errors)


def _defaults(layer: PlainLayer, side: float, theme: Theme, is_over_another: bool) -> Defaults:
    options, encoding, rows = layer.spec.geometry, layer.spec.encoding, layer.table.rows
    geometry = GEOMETRIES[options.type]
    side, limit = (PIXELS_PER_METRE, 1000.0) if options.size_unit == "px" else (side, side * 2)
    is_solid = options.glyph not in (None, "dot", "quad", "sphere") or encoding.shape or encoding.texture
    size = geometry.default_size(rows) * side * (1.5 if geometry.glyphs and is_solid else 1)
    # Light that is to pile up has to start faint.
    opacity = min(0.8, max(0.02, 40 / max(rows, 1) ** 0.5)) if options.blend == "additive" else 1
    annotates = geometry.drawn_as == "labels" or (
        is_over_another and not geometry.glyphs and "texture" not in geometry.channels and not geometry.connect
    )
    color = theme.title if annotates else theme.categorical[0]
    palettes = (theme.categorical, theme.sequential, theme.diverging, color, theme.missing)
    largest = size * (3.2 if encoding.x and encoding.y and encoding.z else 2)
    sized = encoding.size
    name = sized and sized.field and not sized.given("scale") and layer.table.find(sized.field)
    if sized and name and sized.type in (None, "quantitative") and layer.table.column(name).type == "quantitative":
        low, high = layer.table.column(name).extent or (0, 0)
        # Areas start from zero, so values that differ little would all get the largest size.
        largest = min(largest, size * (high / low) ** 0.5) if low > 0 else largest
    return Defaults(*palettes, size=size, size_limit=limit, largest_size=largest, opacity=opacity)


def _bind_view(
    name: str,
    path: KeyPath,
    view: View,
    expansion: Expansion,
    plain_cells: list[list[PlainLayer]],
    theme: Theme,
    tables: Tables,
    problems: list[Problem],
) -> BoundView | None:
    is_sized = view.frame.given("size") and not (view.compound and view.compound.type == "tree")
    given = view.frame.size if is_sized else list(expansion.cell_size)
    if kind := expansion.parts[0].frame:
        view = view.model_copy(update={"frame": view.frame.model_copy(update={"type": kind})})
    size = np.array([*given, given[0]][:3])
    errors = sum(problem.severity == "error" for problem in problems)
    cells, scales = [], dict[object, list[ChannelUse]]()
    # Marks in a small cell are drawn larger than its size alone would make them, or they would vanish.
    side = float(size.max()) * (1.6 if len(expansion.parts) > 1 or (view.compound and not expansion.greys) else 1)
    for part, plain_layers in zip(expansion.parts, plain_cells, strict=True):
        cell = BoundCell(f"{name}/{part.name}" if part.name else name, part, size, [])
        cells.append(cell)
        for plain in plain_layers:
            defaults, geometry = _defaults(plain, side, theme, bool(cell.layers)), GEOMETRIES[plain.spec.geometry.type]
            layer = BoundLayer(geometry, plain.spec.geometry, plain.table, {}, defaults.size)
            layer.mappings = {
                key: constant_mapping(key, None, defaults) for key in (*"xyz", "color", "size", "opacity")
            }
            layer.where = f" in the facet {quoted(part.title)}" if part.filters else ""
            cell.layers.append(layer)
            for key, within, channel in plain.spec.encoding.channels():
                if key not in geometry.channels:  # the view's, and meant for another of its layers
                    continue
                layer.given.add(key)
                channel_path = plain.channel_path(key, within)
                with collecting(problems, *channel_path):
                    if channel.field is None:
                        if key not in _UNSCALED:
                            layer.mappings[key] = constant_mapping(key, channel, defaults)
                        continue
                    channel = frame_channel(view.frame, key, channel)
                    use = use_of(key, channel, channel_path, layer, defaults, problems)
                    if key in POSITIONS and use.type in ("quantitative", "temporal"):
                        layer.continuous.append(POSITIONS.index(key))
                    shared = key.removesuffix("2")
                    if key not in _UNSCALED:
                        # The layers that a graph or a tree adds have no scale in common with its nodes.
                        scale = (shared, layer) if part.table else part.scales.get(shared, shared)
                        scales.setdefault(scale, []).append(use)
    # Offsets last, as they spread within the bands of the positions.
    for uses in sorted(scales.values(), key=lambda uses: uses[0].name.endswith("offset")):
        with collecting(problems, *uses[0].path):
            bind_uses(uses, view.frame.type, problems)
    if sum(problem.severity == "error" for problem in problems) > errors:
        return None
    for cell, plain_layers in zip(cells, plain_cells, strict=True):
        for layer, plain in zip(cell.layers, plain_layers, strict=True):
            shape_layer(layer, plain, cell, view.frame, tables.read_file, problems)
        with collecting(problems, *path, "frame"):
            fit_frame(cell, view.frame, theme, tables.read_file)
        merge_nodes(cell)
    return BoundView(name, view, expansion, cells, plain_cells[0][0].whole)
