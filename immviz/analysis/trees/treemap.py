"""Nested rectangles whose areas show their totals (Johnson and Shneiderman, 1991)."""

from typing import Literal

import numpy as np

from immviz.analysis.trees.siblings import Siblings, nested, ratio, siblings_of
from immviz.analysis.trees.tree import Floats, Mask, Rows, Tree

Tiling = Literal["squarified", "slice-dice"]
EXACT_LEVELS = 8
"""Below this depth, large groups of siblings are halved before they are squarified, to save time."""
TILED_LEVELS = 100
"""Deeper levels are sliced and diced with no padding, which can be done for all of them at once."""
_PROBES = 128
_SLIVER_ASPECT, _LONG_RUN = 16, 64


def treemap(tree: Tree, totals: Floats, aspect: float, padding: float, tiling: Tiling, heading: float = 0) -> Floats:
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
        firsts, group = level[is_first], np.cumsum(is_first) - 1
        interiors = boxes[siblings.parents[firsts]]
        if depth:
            interiors = _inset(interiors, padding, heading, depth)
        if tiling == "slice-dice":
            boxes[siblings.rows[level]] = _within(interiors[group], slices[level])
            continue
        boxes[siblings.rows[level]] = interiors[:, [2, 1, 2, 1]][group]
        counts = np.bincount(group[siblings.sizes[level] > 0], minlength=len(firsts))
        if (is_shown := counts > 0).any():
            interiors = _filled_part(interiors, ratio(siblings.sibling_sum[firsts], siblings.whole[firsts]))
            starts, stops = firsts[is_shown], (firsts + counts)[is_shown]
            places, tiles = _squarify(siblings, starts, stops, interiors[is_shown], depth >= EXACT_LEVELS)
            boxes[siblings.rows[places]] = tiles
    boxes = boxes[:-1] / (aspect, 1, aspect, 1)
    if (is_deep := depths >= TILED_LEVELS).any():
        boxes[siblings.rows[is_deep]] = slices[is_deep]
        boxes = nested(Tree(np.where(tree.depths >= TILED_LEVELS, tree.parents, -1)), boxes)
    return boxes


def _within(boxes: Floats, shares: Floats) -> Floats:
    """The part of each box that x0, y0, x1 and y1 in 0..1 pick out."""
    low, high = boxes[:, [0, 1, 0, 1]], boxes[:, [2, 3, 2, 3]]
    return np.asarray(np.minimum(low + shares * (high - low), high))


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
    return np.asarray(boxes + np.column_stack([gap, gap, -gap, -gap - top]))


def _filled_part(boxes: Floats, share: Floats) -> Floats:
    """The top left `share` of each box: cut from its longer side, and from both where that would leave a sliver."""
    width, height = boxes[:, 2] - boxes[:, 0], boxes[:, 3] - boxes[:, 1]
    along = np.maximum(share, np.sqrt(share * ratio(np.minimum(width, height), np.maximum(width, height))) / 2)
    across = ratio(share, along)
    wide, high = np.where(width >= height, [along, across], [across, along])
    return _within(boxes, np.column_stack([np.zeros(len(boxes)), 1 - high, wide, np.ones(len(boxes))]))


def _squarify(siblings: Siblings, starts: Rows, stops: Rows, boxes: Floats, halve_all: bool) -> tuple[Rows, Floats]:
    """Tiles each box with a run of siblings (Bruls, Huizing and van Wijk, Squarified Treemaps, 2000).

    Returns their places in `siblings`, and their boxes. A run is a range of siblings, largest first and none of size
    zero, and each round takes one strip off every run. `halve_all` saves rounds by halving every long run."""
    remaining, strips = siblings.remaining, []
    beyond = np.zeros(len(starts))  # the size of the siblings after each run
    while len(starts):
        width, height = boxes[:, 2] - boxes[:, 0], boxes[:, 3] - boxes[:, 1]
        is_wide, size = width >= height, remaining[starts] - beyond
        thinness = ratio(np.minimum(width, height), np.maximum(width, height))
        # A long run in a thin box would take a round for nearly every node, so it is halved. The halves go on together.
        is_halved = ((thinness * _SLIVER_ASPECT < 1) | halve_all) & (stops - starts > _LONG_RUN)
        cuts = _strip_ends(siblings, starts, stops, size * thinness, np.where(is_halved, size / 2, np.inf))
        has_more = cuts < stops
        after = np.where(has_more, remaining[np.minimum(cuts, stops - 1)], beyond)
        taken, left = _split(boxes, is_wide, ratio(after - beyond, size))
        done = ~is_halved
        strips.append((starts[done], cuts[done], after[done], taken[done], is_wide[done]))
        starts, stops = np.r_[cuts[has_more], starts[is_halved]], np.r_[stops[has_more], cuts[is_halved]]
        beyond, boxes = np.r_[beyond[has_more], after[is_halved]], np.vstack([left[has_more], taken[is_halved]])
    return _fill(siblings, *map(np.concatenate, zip(*strips, strict=True)))


def _strip_ends(siblings: Siblings, starts: Rows, stops: Rows, square: Floats, half: Floats) -> Rows:
    """The first node of each run that would make its strip's worst aspect ratio worse, or the first past `half`
    where that is finite. `square` is the size that would fill a square on the box's shorter side.

    As a strip grows, its first node gets fatter and its last thinner. A node makes things worse once it would be
    thinner than the first is now, and so would every later one, which allows a search in place of the paper's scan."""
    low, high = starts + 1, stops.copy()
    while len(runs := np.flatnonzero(low < high)):
        first, lowest, span = starts[runs, None], low[runs, None], (high - low)[runs, None]
        count = max(1, min(_PROBES // len(runs), int(span.max())))
        probes = lowest + span * np.arange(1, count + 1) // (count + 1)
        before, added = siblings.remaining[first] - siblings.remaining[probes], siblings.sizes[probes]
        limit = np.sqrt(square[runs, None]) * np.sqrt(np.sqrt(siblings.sizes[first]) * np.sqrt(added))
        is_worse = np.sqrt(before) * np.sqrt(before + added) > limit
        is_past = np.where(half[runs, None] < np.inf, before + added > half[runs, None], is_worse)
        high[runs] = np.where(is_past, probes, lowest + span).min(axis=1)
        low[runs] = np.where(is_past, lowest, probes + 1).max(axis=1)
    return low


def _split(boxes: Floats, is_wide: Mask, share_left: Floats) -> tuple[Floats, Floats]:
    """A strip off the left of each wide box or the top of each tall one, and what is left."""
    x0, y0, x1, y1 = boxes.T
    x, y = np.maximum(x1 - (x1 - x0) * share_left, x0), np.minimum(y0 + (y1 - y0) * share_left, y1)
    taken, left = boxes.copy(), boxes.copy()
    taken[:, 2], taken[:, 1] = np.where(is_wide, x, x1), np.where(is_wide, y0, y)
    left[:, 0], left[:, 3] = np.where(is_wide, x, x0), np.where(is_wide, y1, y)
    return taken, left


def _fill(
    siblings: Siblings, starts: Rows, stops: Rows, after: Floats, boxes: Floats, is_upright: Mask
) -> tuple[Rows, Floats]:
    """The nodes of each strip, and their boxes: downwards in an upright strip, and rightwards in a flat one."""
    counts = stops - starts
    strip, ends = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts)
    places = np.arange(len(strip)) + (stops - ends)[strip]
    top = siblings.remaining[starts]
    begin = ratio(top[strip] - siblings.remaining[places], (top - after)[strip])
    end = np.roll(begin, -1)
    end[ends - 1] = 1
    zero, one = np.zeros(len(strip)), np.ones(len(strip))
    shares = np.where(is_upright[strip], [zero, 1 - end, one, 1 - begin], [begin, zero, end, one])
    return places, _within(boxes[strip], shares.T)
