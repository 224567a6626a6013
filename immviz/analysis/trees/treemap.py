"""Nested rectangles whose areas show their totals (Johnson and Shneiderman, 1991)."""

from typing import Literal

import numpy as np

from immviz.analysis.trees.siblings import Siblings, nested, ratio, siblings_of
from immviz.analysis.trees.squarify import squarify, within
from immviz.analysis.trees.tree import Floats, Rows, Tree

EXACT_LEVELS = 8
"""Levels are laid out in turn, so below these, crowded families are halved before they are squarified."""
TILED_LEVELS = 100
"""Deeper levels are sliced and diced with no padding, which can be done for all of them at once."""


def treemap(
    tree: Tree,
    totals: Floats,
    aspect: float,
    padding: float,
    tiling: Literal["squarified", "slice-dice"],
    heading: float = 0,
) -> Floats:
    """Each node's x0, y0, x1 and y1 in 0..1, with y up, for a frame `aspect` times as wide as it is high.

    `padding` is the gap inside each parent, and `heading` is more room at the top of those that can spare it, both in
    units of the frame's height. A node whose total is zero has no area. Slice-dice keeps siblings in row order."""
    siblings = siblings_of(tree, totals, larger_first=tiling == "squarified")
    depths = tree.depths[siblings.rows]
    slices = _slices(siblings, depths)
    boxes = np.zeros((len(tree) + 1, 4))
    boxes[-1] = 0, 0, aspect, 1  # the roots' parent is -1
    by_depth = np.argsort(depths, kind="stable")
    for depth, level in enumerate(np.split(by_depth, np.cumsum(np.bincount(depths)))[:-1][:TILED_LEVELS]):
        is_first = np.diff(siblings.parents[level], prepend=-2) != 0
        firsts, family = level[is_first], np.cumsum(is_first) - 1
        rooms = boxes[siblings.parents[firsts]]
        if depth:
            rooms = _inset(rooms, padding, heading, depth)
        if tiling == "slice-dice":
            boxes[siblings.rows[level]] = within(rooms[family], slices[level])
            continue
        boxes[siblings.rows[level]] = rooms[:, [2, 1, 2, 1]][family]
        counts = np.bincount(family[siblings.sizes[level] > 0], minlength=len(firsts))
        if (is_shown := counts > 0).any():
            rooms = _filled_part(rooms, ratio(siblings.family[firsts], siblings.whole[firsts]))
            starts, stops = firsts[is_shown], (firsts + counts)[is_shown]
            places, tiles = squarify(siblings, starts, stops, rooms[is_shown], is_hurried=depth >= EXACT_LEVELS)
            boxes[siblings.rows[places]] = tiles
    boxes = boxes[:-1] / (aspect, 1, aspect, 1)
    if (is_deep := depths >= TILED_LEVELS).any():
        boxes[siblings.rows[is_deep]] = slices[is_deep]
        boxes = nested(Tree(np.where(tree.depths >= TILED_LEVELS, tree.parents, -1)), boxes)
    return boxes


def _slices(siblings: Siblings, depths: Rows) -> Floats:
    """Each node's box as shares of its parent's: rightwards at odd depths, and downwards at even ones."""
    start, end = siblings.intervals().T
    zero, one = np.zeros(len(depths)), np.ones(len(depths))
    return np.where(depths % 2 == 1, [start, zero, end, one], [zero, 1 - end, one, 1 - start]).T


def _inset(boxes: Floats, padding: float, heading: float, depth: int) -> Floats:
    width, height = boxes[:, 2] - boxes[:, 0], boxes[:, 3] - boxes[:, 1]
    # A fixed share of the box would shrink a long chain to nothing.
    gap = np.minimum(padding, np.minimum(width, height) / (depth + 7))
    top = np.where(np.minimum(width, height) - 2 * gap >= 3 * heading, heading, 0)
    rooms: Floats = boxes + np.column_stack([gap, gap, -gap, -gap - top])
    return rooms


def _filled_part(boxes: Floats, share: Floats) -> Floats:
    """The top left `share` of each box: cut from its longer side, and from both where that would leave a sliver."""
    width, height = boxes[:, 2] - boxes[:, 0], boxes[:, 3] - boxes[:, 1]
    along = np.maximum(share, np.sqrt(share * ratio(np.minimum(width, height), np.maximum(width, height))) / 2)
    across = ratio(share, along)
    wide, high = np.where(width >= height, [along, across], [across, along])
    return within(boxes, np.column_stack([np.zeros(len(boxes)), 1 - high, wide, np.ones(len(boxes))]))
