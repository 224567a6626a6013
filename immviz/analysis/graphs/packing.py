"""Puts separately laid out components side by side."""

import numpy as np

from immviz.analysis.graphs.graph import Floats, Indices
from immviz.analysis.graphs.groups import group_sums


def packed(positions: Floats, components: Indices) -> Floats:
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
