"""Bruls, Huizing and van Wijk's "Squarified Treemaps" (2000), for many families at once.

A run is a range of siblings, largest first, with a box to fill. Each round takes one strip off every run."""

import numpy as np

from immviz.analysis.trees.siblings import Siblings, ratio
from immviz.analysis.trees.tree import Floats, Mask, Rows

_PROBES = 128
_SLIVER_ASPECT, _CROWD = 16, 64


def squarify(siblings: Siblings, starts: Rows, stops: Rows, boxes: Floats, is_hurried: bool) -> tuple[Rows, Floats]:
    """Fills each box with a run of siblings, none of size zero. Returns their places in `siblings`, and their boxes.
    When `is_hurried`, every crowded run is halved as a sliver is, which takes far fewer rounds."""
    remaining, strips = siblings.remaining, []
    beyond = np.zeros(len(starts))  # the size of the siblings after each run
    while len(starts):
        width, height = boxes[:, 2] - boxes[:, 0], boxes[:, 3] - boxes[:, 1]
        is_wide, size = width >= height, remaining[starts] - beyond
        thinness = ratio(np.minimum(width, height), np.maximum(width, height))
        # A crowded sliver would take a round for nearly every node, so it is halved, and the halves go on together.
        is_halved = ((thinness * _SLIVER_ASPECT < 1) | is_hurried) & (stops - starts > _CROWD)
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
    """Nodes run down an upright strip, and rightwards along a flat one."""
    counts = stops - starts
    strip, ends = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts)
    places = np.arange(len(strip)) + (stops - ends)[strip]
    top = siblings.remaining[starts]
    begin = ratio(top[strip] - siblings.remaining[places], (top - after)[strip])
    end = np.roll(begin, -1)
    end[ends - 1] = 1
    zero, one = np.zeros(len(strip)), np.ones(len(strip))
    shares = np.where(is_upright[strip], [zero, 1 - end, one, 1 - begin], [begin, zero, end, one])
    return places, within(boxes[strip], shares.T)


def within(boxes: Floats, shares: Floats) -> Floats:
    """The part of each box that x0, y0, x1 and y1 in 0..1 pick out."""
    low, high = boxes[:, [0, 1, 0, 1]], boxes[:, [2, 3, 2, 3]]
    parts: Floats = np.minimum(low + shares * (high - low), high)
    return parts
