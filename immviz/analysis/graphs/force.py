"""Force-directed layout.

The forces are Fruchterman and Reingold's (1991), solved from coarse graphs to fine (Walshaw, 2000; Hu, 2005). Nodes
repel by their degree, as in ForceAtlas2 (Jacomy and others, 2014), which opens up dense cores and keeps leaves near.

A difference in the last bit grows into another layout. So nothing here or in `repulsion` multiplies dense matrices,
which BLAS does differently on each processor, and powers and roots are rounded to float32.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from immviz.analysis.graphs.communities import communities
from immviz.analysis.graphs.csr import best_entries, entry_rows, with_entries
from immviz.analysis.graphs.graph import Floats, Graph, Indices, Report, Sparse, unreported
from immviz.analysis.graphs.groups import components_of, contracted, group_sums, size_ranks
from immviz.analysis.graphs.repulsion import Repulsion, without_overlaps

STEPS = 100
NEAR_FIELD_STEPS = 24
MOMENTUM = 0.8
NEIGHBOURS_THAT_FIT = 7
MAX_RADIUS = 0.35  # packing gives each node about a unit of room


@dataclass(frozen=True)
class _Level:
    """The graph at one level of coarsening."""

    springs: Sparse
    masses: Floats
    components: Indices


def force_layout(graph: Graph, dimensions: int, seed: int = 0, report: Report = unreported) -> Floats:
    """A position for each node, at no particular scale."""
    if graph.count == 0:
        report(1.0)
        return np.zeros((0, dimensions))
    random = np.random.default_rng(seed)
    finest = _finest(graph, seed)
    levels, parents = [finest], []
    while levels[-1].springs.nnz:
        parents.append(_parents(levels[-1], random))
        levels.append(_coarser(levels[-1], parents[-1]))
    positions = np.zeros((len(levels.pop().masses), dimensions))
    work, done = STEPS * sum(level.springs.nnz for level in levels), 0
    for level, parent in zip(reversed(levels), reversed(parents), strict=True):
        positions = _prolonged(level, positions[parent], random)
        for _ in _relax(level, positions, with_near_field=level is finest):
            done += level.springs.nnz
            report(0.99 * done / work)
    positions = _packed_components(positions, finest.components)
    # A node's radius is limited by the length of its edges, or chains would buckle.
    lengths = with_entries(finest.springs, _edge_lengths(finest, positions)).sum(axis=1)
    positions = without_overlaps(positions, np.minimum(0.35 * (lengths / np.maximum(graph.degrees, 1)), MAX_RADIUS))
    report(1.0)
    return positions


def _finest(graph: Graph, seed: int) -> _Level:
    weights = graph.adjacency.data
    # Weights often span orders of magnitude, and taken as they are the heaviest would pull their ends onto one spot.
    stiffness = np.clip(np.sqrt(weights / np.median(weights)), 0.2, 5) if len(weights) else weights
    springs = _weaken_between_communities(with_entries(graph.adjacency, stiffness), communities(graph, seed))
    return _Level(springs, 1 + springs.sum(axis=1), size_ranks(components_of(springs)))


def _weaken_between_communities(springs: Sparse, labels: Indices) -> Sparse:
    """Weakens the links between communities that each have more neighbours than fit around them, or they would overlap.

    Meshes and trees have few of them, and stay as they are. So do random graphs, whose communities are chance: those
    hold a share of the links that goes as 1/√degree (Reichardt and Bornholdt, 2006).
    """
    between = contracted(springs, labels)
    if between.nnz == 0:
        return springs
    neighbours = (between.sum(axis=1) ** 2).sum() / (between.data**2).sum()
    by_chance = 1.3 / np.sqrt(springs.nnz / np.count_nonzero(np.diff(springs.indptr)))
    evidence = np.clip((1 - between.sum() / springs.sum() - by_chance) / 0.3, 0, 1)
    factor = np.float32(np.clip((NEIGHBOURS_THAT_FIT / neighbours) ** 2, 0.05, 1) ** evidence)
    crossing = labels[entry_rows(springs)] != labels[springs.indices]
    return with_entries(springs, springs.data * np.where(crossing, factor, 1))


def _parents(level: _Level, random: np.random.Generator) -> Indices:
    """Each node's parent in the coarser level: it merges with its most strongly tied neighbour, relative to mass."""
    from scipy.sparse import csr_array

    springs, rows = level.springs, entry_rows(level.springs)
    affinities = springs.data / (level.masses[rows] * level.masses[springs.indices])
    affinities *= random.uniform(1, 1.5, springs.nnz)
    best = best_entries(springs, affinities)  # every node merges, so even a star shrinks by half or more
    return components_of(csr_array((np.ones(len(best)), (rows[best], springs.indices[best])), springs.shape))


def _coarser(level: _Level, parents: Indices) -> _Level:
    masses = group_sums(parents, level.masses)
    components = np.empty(len(masses), np.int64)
    components[parents] = level.components
    return _Level(contracted(level.springs, parents), masses, components)


def _edge_lengths(level: _Level, positions: Floats) -> Floats:
    degrees, squares = np.diff(level.springs.indptr), np.zeros(level.springs.nnz, np.float32)
    for coordinates in np.ascontiguousarray(positions.T, np.float32):
        squares += (np.repeat(coordinates, degrees) - coordinates.take(level.springs.indices)) ** 2
    return np.sqrt(squares, dtype=np.float64)


def _prolonged(level: _Level, positions: Floats, random: np.random.Generator) -> Floats:
    """Moves nodes off their parent's position, towards their neighbours, and to the scale where forces balance."""
    springs, components = level.springs, level.components
    strengths = np.maximum(springs.sum(axis=1), 1e-12)[:, None]
    for _ in range(2):
        positions = (positions + springs @ positions / strengths) / 2
    mean_length = with_entries(springs, springs.data * _edge_lengths(level, positions)).sum(axis=1)[:, None] / strengths
    positions += random.normal(size=positions.shape) * (0.1 * mean_length + 1e-3)
    lengths = _edge_lengths(level, positions)
    pull = group_sums(components, with_entries(springs, springs.data * lengths * lengths * lengths).sum(axis=1))
    push = group_sums(components, level.masses) ** 2 - group_sums(components, level.masses**2)
    return np.asarray(positions * np.cbrt(push / np.maximum(pull, 1e-30)).astype(np.float32)[components, None])


def _relax(level: _Level, positions: Floats, with_near_field: bool) -> Iterator[None]:
    """Moves the positions in place, yielding after each step."""
    springs, repulsion = level.springs, Repulsion(level.components, level.masses)
    strengths = np.maximum(springs.sum(axis=1), 1e-12)[:, None]
    velocities = np.zeros_like(positions)
    for remaining in range(STEPS, 0, -1):
        tensions = with_entries(springs, springs.data * _edge_lengths(level, positions))
        stiffness = tensions.sum(axis=1)[:, None] + 1e-12
        field = repulsion.field(positions, with_near_field and remaining <= NEAR_FIELD_STEPS)
        forces = tensions @ positions - stiffness * positions + level.masses[:, None] * field
        # Dividing by the stiffness is nearly Newton's step, so hubs and leaves settle at the same pace.
        temperature = min(1.0, remaining / NEAR_FIELD_STEPS)
        moves = forces / (2 * stiffness)
        limits = 0.5 * stiffness / strengths
        distances = np.sqrt(np.einsum("nd,nd->n", moves, moves))[:, None]
        velocities = temperature * (MOMENTUM * velocities + moves * (limits / np.maximum(distances, limits)))
        positions += velocities
        yield


def _packed_components(positions: Floats, components: Indices) -> Floats:
    """Positions with each component on its principal axes, and the others packed beside component 0, the largest."""
    dimensions, sizes = positions.shape[1], np.bincount(components)
    positions = _on_principal_axes(positions, components)
    low, high = np.full((len(sizes), dimensions), np.inf), np.full((len(sizes), dimensions), -np.inf)
    np.minimum.at(low, components, positions)
    np.maximum.at(high, components, positions)
    # Every node gets about a unit of room, so that a component's size tells how many it has.
    scales = 1.5 * (sizes ** (1 / dimensions) - 1) / np.maximum((high - low).max(axis=1), 1e-12)
    positions = (positions - ((low + high) / 2)[components]) * scales[components, None]
    if len(sizes) > 1:
        boxes = (high - low) * scales[:, None] + 1
        width = max(boxes[0, 0], boxes.prod(axis=1).sum() ** (1 / dimensions))
        centres = _shelved(boxes[1:], width)
        centres[:, -1] += 0.53 * boxes[0, -1]
        positions += np.vstack([np.zeros(dimensions), centres])[components]
    # Only swapping axes keeps the shelves straight.
    return np.ascontiguousarray((positions - positions.mean(axis=0))[:, np.argsort(-positions.var(axis=0))])


def _on_principal_axes(positions: Floats, components: Indices) -> Floats:
    dimensions = positions.shape[1]
    centred = positions - (group_sums(components, positions) / np.bincount(components)[:, None])[components]
    products = (centred[:, :, None] * centred[:, None, :]).reshape(len(centred), -1)
    axes = np.linalg.eigh(group_sums(components, products).reshape(-1, dimensions, dimensions))[1][..., ::-1]
    return np.asarray(np.einsum("nd,nde->ne", centred, axes[components]))


def _shelved(boxes: Floats, width: float) -> Floats:
    """The boxes' centres after shelf packing into rows and layers: centred, except that the last axis starts at 0."""
    if boxes.shape[1] == 1:
        return np.cumsum(boxes, axis=0) - boxes / 2
    ends = np.cumsum(boxes[:, 0])
    starts = ends - boxes[:, 0]
    firsts = [0]
    while (fitting := int(np.searchsorted(ends, starts[firsts[-1]] + width, "right"))) < len(boxes):
        following = max(fitting, firsts[-1] + 1)  # a box wider than the shelf gets one to itself
        if following == len(boxes):
            break
        firsts.append(following)
    rows = np.repeat(np.arange(len(firsts)), np.diff([*firsts, len(boxes)]))
    middles = starts[firsts] + group_sums(rows, boxes[:, 0]) / 2
    across = _shelved(np.maximum.reduceat(boxes[:, 1:], firsts), width)
    return np.column_stack([(starts + ends) / 2 - middles[rows], across[rows]])
