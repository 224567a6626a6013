"""The repulsion between the nodes of each component: the product of their masses over their distance."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from immviz.analysis.graphs.graph import Floats, Indices
from immviz.analysis.graphs.groups import ranks_within

MAX_EXACT = 400
PAIRS_PER_BATCH = 250_000
NEIGHBOURS = 8
STEPS_PER_SEARCH = 6
OVERLAP_ROUNDS = 12
MAX_CELLS = {1: 4096, 2: 256, 3: 40}


class Repulsion:
    """The repulsive field: exact in small components, batched by size, and approximated on a grid in large ones."""

    def __init__(self, components: Indices, masses: Floats) -> None:
        sizes, slots = np.bincount(components), ranks_within(components)
        self._masses = np.append(masses, 0)  # a massless node pads the batches
        self._batches: list[Indices] = []
        classes = np.where((sizes > 1) & (sizes <= MAX_EXACT), np.ceil(2 * np.log2(sizes)), 0)
        for size_class in np.unique(classes[classes > 0]):
            chosen = classes == size_class
            nodes, width = np.flatnonzero(chosen[components]), int(sizes[chosen].max())
            table = np.full((chosen.sum(), width), len(masses))
            table[(np.cumsum(chosen) - 1)[components[nodes]], slots[nodes]] = nodes
            self._batches += np.array_split(table, min(len(table), 1 + table.size * width // PAIRS_PER_BATCH))
        large = [np.flatnonzero(components == component) for component in np.flatnonzero(sizes > MAX_EXACT)]
        self._grids = [(nodes, _ParticleMesh(masses[nodes])) for nodes in large]

    def field(self, positions: Floats, with_near_field: bool) -> Floats:
        """The force on each node per unit mass. On a grid, forces within one cell count only if `with_near_field`."""
        padded = np.vstack([positions, np.zeros(positions.shape[1])])
        field = np.zeros_like(padded)
        for table in self._batches:
            field[table] = _exact_field(padded[table], self._masses[table])
        for nodes, grid in self._grids:
            field[nodes] = grid.field(positions.take(nodes, axis=0), with_near_field)
        return field[:-1]


def without_overlaps(positions: Floats, radii: Floats) -> Floats:
    """Positions with overlapping nodes pushed apart. Forces alone heap a hub's leaves on its outer side."""
    from scipy.spatial import KDTree

    if len(positions) < 2:
        return positions
    for _ in range(OVERLAP_ROUNDS):
        neighbours = KDTree(positions).query(positions, min(NEIGHBOURS + 1, len(positions)), eps=0.5)[1][:, 1:]
        wanted = radii[:, None] + radii[neighbours]
        for _ in range(3):
            offsets = positions[:, None] - positions.take(neighbours, axis=0)
            distances = np.sqrt(np.einsum("nkd,nkd->nk", offsets, offsets)) + 1e-12
            positions = positions + np.einsum("nk,nkd->nd", 0.25 * np.maximum(wanted / distances - 1, 0), offsets)
    return positions


def _exact_field(positions: Floats, masses: Floats) -> Floats:
    axes = np.ascontiguousarray(positions.transpose(2, 0, 1), np.float32)
    offsets = axes[..., :, None] - axes[..., None, :]
    pushes = np.einsum("dbij,dbij->bij", offsets, offsets)
    pushes += (2e-9 * (positions**2).sum(axis=2).max(axis=1) + 1e-12).astype(np.float32)[:, None, None]
    np.divide(masses[:, None, :].astype(np.float32), pushes, out=pushes)
    return np.asarray(np.einsum("bij,dbij->dbi", pushes, offsets).transpose(1, 2, 0), np.float64)


class _ParticleMesh:
    """The particle-particle particle-mesh method (Hockney and Eastwood, 1981): an FFT far, and direct sums near."""

    def __init__(self, masses: Floats) -> None:
        self._masses = masses
        self._neighbours: Indices = np.empty(0, np.int64)
        self._near_field_steps = 0

    def field(self, positions: Floats, with_near_field: bool) -> Floats:
        from scipy.fft import irfftn, next_fast_len, rfftn

        count, dimensions = positions.shape
        side = next_fast_len(min(int(1.5 * count ** (1 / dimensions)) + 2, MAX_CELLS[dimensions]), real=True)
        axes = np.ascontiguousarray(positions.T)
        axes = axes - axes.min(axis=1, keepdims=True)
        cell = max(axes.max(), 1e-12) / (side - 1.001)
        cells, weights = _corners(axes / cell, side)
        shape, doubled = (side,) * dimensions, (2 * side,) * dimensions
        density = np.bincount(cells.ravel(), (weights * self._masses).ravel(), side**dimensions)
        spectrum = rfftn(density.reshape(shape).astype(np.float32), doubled)
        field = np.empty_like(positions)
        for axis, kernel in enumerate(_kernel_spectra(side, dimensions)):
            on_grid = irfftn(spectrum * kernel, doubled)[(slice(side),) * dimensions].ravel()
            field[:, axis] = np.einsum("cn,cn->n", on_grid.take(cells), weights) / cell
        return field + self._near_field(positions, cell) if with_near_field else field

    def _near_field(self, positions: Floats, cell: float) -> Floats:
        from scipy.spatial import KDTree

        if self._near_field_steps % STEPS_PER_SEARCH == 0:
            self._neighbours = KDTree(positions).query(positions, NEIGHBOURS + 1, eps=0.5)[1][:, 1:].copy()
        self._near_field_steps += 1
        offsets = positions[:, None] - positions.take(self._neighbours, axis=0)
        squares = np.einsum("nkd,nkd->nk", offsets, offsets)
        missed_by_grid = 1 / (squares + 1e-8 * cell**2) - 1 / (squares + cell**2)
        return np.asarray(np.einsum("nk,nkd->nd", missed_by_grid * self._masses.take(self._neighbours), offsets))


def _corners(axes: Floats, side: int) -> tuple[Indices, Floats]:
    """The grid points around each node, and its cloud-in-cell weight at each."""
    cells, weights = np.zeros((1, axes.shape[1]), np.int64), np.ones((1, axes.shape[1]))
    for coordinates in axes:
        below = coordinates.astype(np.int64)
        cells, upper = cells * side + below, weights * (coordinates - below)
        cells, weights = np.vstack([cells, cells + 1]), np.vstack([weights - upper, upper])
    return cells, weights


@lru_cache(maxsize=16)
def _kernel_spectra(side: int, dimensions: int) -> list[NDArray[Any]]:
    from scipy.fft import rfftn

    steps = np.fft.fftfreq(2 * side, 1 / (2 * side)).astype(np.float32)
    offsets = np.stack(np.meshgrid(*[steps] * dimensions, indexing="ij"))
    return [rfftn(kernel) for kernel in offsets / ((offsets**2).sum(axis=0) + 0.5)]
