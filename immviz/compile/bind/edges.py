"""A graph's edges, as a layer that takes its ends, colours and state from the nodes' layer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.analysis.graphs.edge_paths import CURVE_BEND, Lanes, bows, loop_paths, parallel_lanes
from immviz.analysis.graphs.graph import Indices
from immviz.channels import POSITIONS
from immviz.compile.bind.bound import PIXELS_PER_METRE, BoundCell, BoundLayer
from immviz.compounds.base import Edges
from immviz.compounds.network import memoized
from immviz.data.gpu_columns import row_numbers
from immviz.data.hashing import array_key
from immviz.data.related import table_of
from immviz.geometries.base import GeometryType
from immviz.guides.theme import Theme
from immviz.plan.blocks import Trait
from immviz.plan.pose import Vector
from immviz.scales import colors
from immviz.scales.mapping import Mapping, literal_mapping
from immviz.spec.view import Geometry

_EDGE = GeometryType("edge", "geometries/edge.wgsl", (), lambda _rows: 0, bends="stroke")
_ARROW = replace(_EDGE, parts=lambda _solid: 3)
_MOST_PIECES = 4_000_000
_MOST_CURVE_PIECES = 200_000
_LANE = 0.025
"""How far apart parallel edges run, as a share of the frame's side."""


def with_merged_nodes(cell: BoundCell) -> BoundCell:
    """Returns the cell with left-out nodes hidden, and each collapsed cluster as one node with its whole area."""
    part, nodes = cell.part, cell.data_layers[0]
    if part.clusters is None and not (part.hidden is not None and part.hidden.any()):
        return cell
    rows, mappings = nodes.table.rows, dict(nodes.mappings)
    places, sizes = np.stack([mappings[axis].evaluate(rows) for axis in POSITIONS]), mappings["size"].evaluate(rows)
    if part.hidden is not None:
        places[:, part.hidden] = np.nan
    if part.clusters is not None:
        members = (part.clusters >= 0) & np.isfinite(places).all(axis=0)
        groups = part.clusters[members]
        counts = np.bincount(groups)[groups]
        places[:, members] = [np.bincount(groups, along[members])[groups] / counts for along in places]
        limit = 0.15 * (PIXELS_PER_METRE if nodes.options.size_unit == "px" else cell.size.min())
        sizes[members] = np.minimum(np.sqrt(np.bincount(groups, sizes[members] ** 2))[groups], limit)
        mappings["size"] = replace(mappings["size"], drawn=literal_mapping("size", sizes))
    for axis, along in zip(POSITIONS, places, strict=True):
        if mappings[axis].column:
            mappings[axis] = replace(mappings[axis], drawn=literal_mapping(axis, along))
    layers = (replace(nodes, mappings=mappings) if layer is nodes else layer for layer in cell.layers)
    return replace(cell, layers=tuple(layers))


def with_edges(theme: Theme, cell: BoundCell) -> BoundCell:
    """Returns the cell with a layer for its tree's branches and one for its graph's edges, if it has them."""
    nodes, layers, graph_edges = cell.data_layers[0], list(cell.layers), None
    for edges in filter(None, (cell.part.branches, cell.part.edges)):
        layer = _edge_layer(edges, nodes, cell, theme)
        layers.insert(len(layers) if edges.is_over else layers.index(nodes), layer)
        if edges is cell.part.edges:
            graph_edges = layer
    return replace(cell, layers=tuple(layers), edges=graph_edges)


def _places(nodes: BoundLayer, was: bool) -> Vector:
    """Returns where edges meet each node, now or as it `was` before a transition. Of a tile, that is its middle."""
    rows = nodes.table.rows
    given = {name: mapping.was if was and mapping.was else mapping for name, mapping in nodes.mappings.items()}
    places = np.stack([given[axis].evaluate(rows) for axis in POSITIONS], axis=1)
    for index, axis in enumerate(POSITIONS):
        if f"{axis}2" in given:
            places[:, index] = (places[:, index] + given[f"{axis}2"].evaluate(rows)) / 2
        if f"{axis}_offset" in given:  # in front of every tile
            places[:, index] += np.nanmax(given[f"{axis}_offset"].evaluate(rows), initial=0)
    return places


def _trunks(edges: Edges, chosen: Indices, places: Vector, nodes: BoundLayer) -> NDArray[np.float32]:
    """Returns the points of the chosen edges as they are bundled, or else their two ends."""
    graph = edges.graph
    if not edges.style.bundle:
        return np.stack([places[graph.sources[chosen]], places[graph.targets[chosen]]], axis=1).astype(np.float32)
    from immviz.analysis.graphs.bundling import bundled

    count = min(16, max(_MOST_PIECES // max(len(graph.sources), 1), 4))
    inner = replace(graph, sources=graph.sources[chosen], targets=graph.targets[chosen], weights=None)
    is_placed = np.atleast_1d(np.isfinite(places).all(axis=1))
    drawn = is_placed[inner.sources] & is_placed[inner.targets]
    inner = replace(inner, sources=inner.sources[drawn], targets=inner.targets[drawn])
    known = np.where(is_placed[:, None], places, places[is_placed][:1] if is_placed.any() else 0.5)
    paths = np.full((len(chosen), count + 1, 3), np.nan, np.float32)
    key = (graph, array_key(known.astype(np.float32)), edges.style.bundle, count)
    paths[drawn] = memoized(nodes.table.root, key, lambda: bundled(known, inner, edges.style.bundle, count))
    return paths


def _paths(
    edges: Edges, lanes: Lanes | None, places: Vector, nodes: BoundLayer, size: Vector
) -> Iterator[tuple[Indices, NDArray[Any]]]:
    """Yields groups of edges, each with its edges' points in frame units. The frame measures `size` metres."""
    graph, is_bundled = edges.graph, bool(edges.style.bundle)
    is_loop = graph.sources == graph.targets
    plain, loops = np.flatnonzero(~is_loop), np.flatnonzero(is_loop)
    paths = _trunks(edges, plain, places, nodes)
    if lanes is None and not len(loops):
        yield plain, paths
        return
    depths = places[np.isfinite(places[:, 2]), 2]
    is_solid = bool(len(depths) and np.ptp(depths) > 1e-6)
    widest = float(np.max(_widths(edges), initial=0))
    gap = max(_LANE * float(np.sqrt(size[:2].prod())), 2.5 * widest / PIXELS_PER_METRE)
    if lanes is None:
        yield plain, paths
    else:
        is_moved = lanes.offsets[plain] != 0
        yield plain[~is_moved], paths[~is_moved]
        moved, paths = plain[is_moved], paths[is_moved]
        runs = (paths[:, -1] - paths[:, 0]) * size
        steps = np.linspace(0, 1, paths.shape[1] if is_bundled else _steps(len(moved)))[:, None]
        offsets = bows(runs, lanes.offsets[moved], lanes.totals[moved], gap, is_solid)[:, None] * (
            4 * steps * (1 - steps)
        )
        if is_bundled:  # which asks for edges to run together
            offsets *= 1 - edges.style.bundle
        elif edges.direction == "curve":  # the shader curves only whole edges
            offsets += np.cross((0, 0, 1), runs)[:, None] * (CURVE_BEND * steps * (1 - steps) ** 2)
        yield moved, (paths if is_bundled else paths[:, :1] * (1 - steps) + paths[:, 1:] * steps) + offsets / size
    if len(loops):
        unit = PIXELS_PER_METRE if nodes.options.size_unit == "px" else 1
        radii = np.nan_to_num(nodes.mappings["size"].evaluate(len(places))) / (2 * unit)
        steps = np.linspace(0, 1, max(_steps(len(loops)), 6))
        yield loops, loop_paths(graph, places * size, radii, gap, steps, is_solid) / size


def _steps(curves: int) -> int:
    """Returns how many points each of so many curves has: fewer as they grow many."""
    return min(max(_MOST_CURVE_PIECES // max(curves, 1), 2), 20) + 1


def _pieces(
    edges: Edges, lanes: Lanes | None, places: Vector, nodes: BoundLayer, size: Vector
) -> tuple[Indices, Vector, NDArray[np.float32]]:
    """Returns each stroke's edge, how far along that it starts and ends, and its ends. Only a curve has several."""
    owners, shares, ends = [], [], []
    for numbers, lines in _paths(edges, lanes, places, nodes, size):
        steps = np.linspace(0, 1, lines.shape[1])
        owners.append(np.repeat(numbers, len(steps) - 1))
        shares.append(np.tile(np.c_[steps[:-1], steps[1:]], (len(numbers), 1)))
        ends.append(np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 3))
    return np.concatenate(owners), np.concatenate(shares), np.concatenate(ends, dtype=np.float32)


def _widths(edges: Edges) -> Vector:
    """Returns the width in pixels of each edge or, without weights, of all."""
    weights, width = edges.graph.weights, edges.style.edge_width
    if weights is None:
        return np.array([width])
    return np.asarray(width * (0.7 + 3.3 * np.sqrt(weights / (weights.max(initial=0) or 1))))


def _edge_layer(edges: Edges, nodes: BoundLayer, cell: BoundCell, theme: Theme) -> BoundLayer:
    graph, keys = edges.graph, edges.style
    is_curved = edges.direction == "curve" and not keys.bundle
    lanes, map_lanes = parallel_lanes(graph, is_curved), None
    if cell.shape.turn and not keys.bundle:  # only the shader knows an edge's route over a map, so it bows those
        lanes, map_lanes = None, lanes
    owners, shares, ends = _pieces(edges, lanes, _places(nodes, False), nodes, cell.size)
    moves = any(mapping.was for name, mapping in nodes.mappings.items() if name[0] in POSITIONS)
    earlier = _pieces(edges, lanes, _places(nodes, True), nodes, cell.size)[2] if moves else None
    mappings = {}
    for side, suffix in enumerate(("", "2")):
        for axis, name in enumerate(POSITIONS):
            was = None if earlier is None else literal_mapping(name + suffix, earlier[:, side, axis])
            mappings[name + suffix] = replace(literal_mapping(name + suffix, ends[:, side, axis]), was=was)
    rows = [end[owners] for end in (graph.sources, graph.targets)]
    own = nodes.mappings["color"].evaluate(nodes.table.rows)
    first, last = (colors.unpack(own[end]).astype(float) for end in rows)
    if edges.is_over:  # in their nodes' colours they would be lost on the tiles
        first, last = (
            np.tile(colors.unpack(colors.parse_color(color)), (len(owners), 1))
            for color in (theme.title, theme.background)
        )
    for name, share in zip(("color", "color2"), shares.T, strict=True):
        mappings[name] = literal_mapping("color", colors.pack(first + (last - first) * share[:, None]))
    mappings["size"] = Mapping("size", keys.edge_width)
    if graph.weights is not None and len(owners):
        mappings["size"] = literal_mapping("size", _widths(edges)[owners])
    usual = (
        0.9
        if keys.show_edges == "chosen" or edges.is_over
        else min(0.7, max(0.03, 9 / max(len(graph.sources), 1) ** 0.5))
    )
    mappings["opacity"] = Mapping("opacity", usual if keys.edge_opacity is None else keys.edge_opacity)
    mappings |= {
        name: literal_mapping(name, share)
        for name, share in zip(("width", "height"), shares.T, strict=True)
        if len(shares) > len(graph.sources)
    }
    if edges.direction == "arrow" and (rows[0] == rows[1]).any():  # on a loop, an arrowhead says nothing
        mappings["depth"] = literal_mapping("depth", (rows[0] != rows[1]).astype(float))
    if map_lanes:
        mappings["direction_x"] = literal_mapping("direction_x", map_lanes.as_shares()[owners])
        mappings["direction_y"] = Mapping("direction_y", CURVE_BEND * is_curved)
    traits = {
        Trait.CURVED: is_curved or map_lanes is not None,
        Trait.UNDER: not edges.is_over,
        Trait.ONLY_SELECTED: keys.show_edges == "chosen",
    }
    return BoundLayer(
        _ARROW if edges.direction == "arrow" else _EDGE,
        Geometry.model_validate({"sizeUnit": "px", "clip": False}),
        table_of("the edges", pl.DataFrame({"edge": owners})),
        mappings,
        ends=((nodes.table, row_numbers("source", rows[0])), (nodes.table, row_numbers("target", rows[1]))),
        traits=sum(trait for trait, is_set in traits.items() if is_set),
        shows=nodes.shows,
    )
