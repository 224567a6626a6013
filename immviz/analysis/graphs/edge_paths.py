"""The shapes that keep parallel edges, and the loops of one node, apart. Positions are in metres."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from immviz.analysis.graphs.graph import Floats, Graph, Indices

CURVE_BEND = 0.9
"""How far a directed edge bends, as in edge.wgsl."""


class Lanes(NamedTuple):
    """Where each edge runs among those that join the same nodes."""

    offsets: Floats
    """How many lanes it is to the left of the straight way."""
    totals: Indices
    """How many edges join its ends."""

    def as_shares(self) -> Floats:
        """How far each edge's middle moves, as a share of its length."""
        return np.asarray(self.offsets * np.minimum(0.08, 0.8 / self.totals))


def _ranks_among_equals(keys: Indices) -> tuple[Indices, Indices]:
    """For each key, how many equal ones come before it, and how many there are in all."""
    order = np.argsort(keys, kind="stable")
    counts = np.unique_counts(keys).counts
    ranks, totals = np.empty_like(keys), np.empty_like(keys)
    ranks[order] = np.arange(len(keys)) - np.repeat(np.cumsum(counts) - counts, counts)
    totals[order] = np.repeat(counts, counts)
    return ranks, totals


def parallel_lanes(graph: Graph, is_curved: bool) -> Lanes | None:
    """The edges' lanes, or None if no two edges share both ends.

    Straight edges spread to both sides. Curves already bend left, so each direction spreads further that way."""
    first, second = graph.sources, graph.targets
    if not is_curved:
        first, second = np.minimum(first, second), np.maximum(first, second)
    pairs = first * graph.count + second
    if np.diff(np.sort(pairs)).all():
        return None
    ranks, totals = _ranks_among_equals(pairs)
    lanes = ranks if is_curved else ((totals - 1) / 2 - ranks) * np.where(graph.sources == first, 1, -1)
    offsets = np.where(first == second, 0.0, lanes)
    return Lanes(offsets, totals) if offsets.any() else None


def bows(runs: Floats, lanes: Floats, totals: Indices, gap: float, is_solid: bool) -> Floats:
    """How far each edge's middle moves into its lane. Lanes are about `gap` wide, as the length allows."""
    lengths = np.linalg.norm(runs, axis=1, keepdims=True)
    left = _unit(np.c_[-runs[:, 1], runs[:, 0], np.zeros(len(runs))], np.sign(runs[:, 2:]) * (1, 0, 0))
    across = lanes[:, None] * left
    if is_solid:  # the lanes lie on a parabola, as a flat fan would close up when seen from its side
        # It opens the same way for both directions of an edge, as `left` turns with `runs`.
        across += np.cross(_unit(runs), left) * (2 * lanes**2 / totals)[:, None]
    widths = np.clip(0.2 * lengths / totals[:, None], gap, 2.5 * gap)
    return np.asarray(across * np.minimum(widths, lengths * np.minimum(0.3, 0.8 / totals)[:, None]))


def loop_paths(graph: Graph, places: Floats, radii: Floats, gap: float, steps: Floats, is_solid: bool) -> Floats:
    """The points of each loop at `steps` along it. A node's loops are nested, and point away from its neighbours."""
    is_loop = graph.sources == graph.targets
    nodes = graph.sources[is_loop]
    ranks, totals = _ranks_among_equals(nodes)
    lengths = (radii[nodes] + gap * (1.8 + ranks * np.minimum(1, 5 / totals)))[:, None, None]
    out = _open_sides(graph, places, nodes)[:, None]
    turns = 2 * np.pi * steps[:, None]
    shape = out * (1 - np.cos(turns)) / 2 + np.cross((0, 0, 1), out) * 0.45 * np.sin(turns)
    if is_solid:  # a saddle, which is open from any side
        shape = shape + np.array([0, 0, 0.3]) * np.sin(turns) ** 2
    return np.asarray(places[nodes, None] + lengths * shape)


def _open_sides(graph: Graph, places: Floats, nodes: Indices) -> Floats:
    """For each of `nodes`, the direction in the plane of x and y that has least of its edges and of its label."""
    is_wanted = np.zeros(graph.count, bool)
    is_wanted[nodes] = True
    angles = np.arange(12) * np.pi / 6
    sides = np.c_[np.sin(angles), -np.cos(angles), 0 * angles]
    numbers = np.cumsum(is_wanted) - 1

    def crowding(directions: Floats) -> NDArray[np.float32]:
        return np.asarray(np.exp(3 * (directions @ sides.T).astype(np.float32)))

    crowds = np.tile(2 * crowding(np.array([0.0, 1.0, 0.0])), (int(is_wanted.sum()), 1))  # the label is above
    for near, far in ((graph.sources, graph.targets), (graph.targets, graph.sources)):
        own = np.flatnonzero(is_wanted[near])
        np.add.at(crowds, numbers[near[own]], crowding(_unit((places[far[own]] - places[near[own]]) * (1, 1, 0))))
    return np.asarray(sides[crowds.argmin(axis=1)[numbers[nodes]]])


def _unit(vectors: Floats, otherwise: ArrayLike = 0) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(lengths > 1e-12, vectors / np.maximum(lengths, 1e-12), otherwise)
