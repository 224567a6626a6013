"""Each layout of a tree, as columns of places and the layers that draw them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.analysis.trees.partition import partition
from immviz.analysis.trees.tidy import tidy
from immviz.analysis.trees.tree import Tree
from immviz.analysis.trees.treemap import treemap
from immviz.compounds.base import Lettering, Part, Plain
from immviz.compounds.network import label_layer, numbers, sparse_labels, unscaled
from immviz.data.column import Column
from immviz.data.table import Table
from immviz.guides.builder import text_width
from immviz.spec.compound import Compound

Floats = NDArray[np.float64]
_LABEL_SHARE = 0.024
_MOST_LABELS = 300
_LETTER = 0.56
"""The usual width of one, in ems."""
_SMALLEST = 0.7
"""Of the usual size of a name."""
_STEP_BACK = 2e-3
"""Between levels of a flat treemap, so that children lie over their parents."""


@dataclass(frozen=True, eq=False)
class Shown:
    """The nodes that are drawn, as a tree of their own."""

    tree: Tree
    rows: NDArray[np.int64]
    count: int
    """Of the table's rows."""
    totals: Floats
    names: pl.Series | None
    size: Floats
    table: Table
    with_pictures: bool

    @property
    def em(self) -> float:
        return _LABEL_SHARE * float(np.sqrt(self.size[:2].prod()))

    def spread(self, values: Floats) -> Floats:
        """With NaN for the other rows."""
        whole = np.full((self.count, *values.shape[1:]), np.nan)
        whole[self.rows] = values
        return whole

    def columns(self, **values: Floats) -> list[Column]:
        return [numbers(f"_{name}", self.spread(part)) for name, part in values.items()]

    def name_lengths(self) -> Floats:
        """In ems. Only those of the largest nodes are measured, since few others are written."""
        if self.names is None:
            return np.ones(len(self.rows))
        lengths = self.names.str.len_chars().fill_null(0).to_numpy()[self.rows].clip(1, 80) * _LETTER
        for node in np.argsort(-self.totals)[:_MOST_LABELS].tolist():
            lengths[node] = text_width((self.names[int(self.rows[node])] or "")[:80], 1)
        return np.asarray(lengths)

    def fitting_ems(self, lengths: Floats, heights: Floats) -> Floats:
        """The size at which each name fits in so many metres, up to the usual one."""
        return np.asarray(np.minimum(np.minimum(lengths / (self.name_lengths() + 0.8), heights / 1.3), self.em))

    def labels(self, ems: Floats, room: Floats) -> list[Column]:
        """For the roomiest nodes whose names need not be much smaller than usual."""
        if self.names is None:
            return []
        fits = ems >= _SMALLEST * self.em
        roomiest = np.argsort(-np.where(fits, room, 0))[:_MOST_LABELS]
        chosen = self.rows[roomiest[fits[roomiest]]]
        labels = self.names.clear(self.count).scatter(chosen, self.names.gather(chosen)).alias("_label")
        return [Column(labels, "nominal"), *self.columns(em=ems.clip(1e-4))]


_SPANS: Plain = {"z": None, "x": unscaled("_x"), "y": unscaled("_y")} | {
    f"{axis}2": {"field": f"_{axis}2", "scale": None} for axis in "xy"
}
_TILES: Plain = {"type": "rect", "shaded": True}


def _lifted(layer: Plain) -> Plain:
    return layer | {"encoding": layer["encoding"] | {"zOffset": {"field": "_lift", "scale": None}}}


def _treemap(compound: Compound, shown: Shown) -> tuple[Part, list[Column]]:
    tree, (width, height, depth) = shown.tree, shown.size
    heading = 1.4 * shown.em / height if shown.names is not None and compound.padding and not compound.extrude else 0.0
    left, low, right, high = treemap(tree, shown.totals, width / height, compound.padding, compound.tiling, heading).T
    highest_child = low.copy()
    np.maximum.at(highest_child, tree.parents[tree.parents >= 0], high[tree.parents >= 0])
    room = np.where(tree.is_leaf, high - low, high - highest_child)
    lift = np.minimum(tree.depths, 30) * _STEP_BACK * min(1, 10 / max(tree.depths.max(initial=1), 1)) / depth
    columns = shown.columns(
        x=left, x2=right, y=low, y2=high, middle=(left + right) / 2, label_y=high - room / 2, lift=lift
    )
    tiles = _lifted({"encoding": _SPANS})["encoding"]
    if compound.extrude:
        name = shown.table.resolve(compound.extrude, "extrude")
        heights = np.where(tree.is_leaf, shown.table.column(name).numbers.to_numpy()[shown.rows], 0)
        columns += shown.columns(z=np.nan_to_num(heights))
        encoding = tiles | {"z": {"field": "_z", "title": name, "axis": {"grid": False}}}
        return Part(encoding=encoding, geometry=_TILES | {"type": "bar", "orient": "z"}), columns
    more: list[Plain] = []
    if shown.with_pictures:
        sides = np.minimum((right - left) * width, (high - low) * height) * 0.88
        columns += shown.columns(
            side=sides, picture_y=np.where(tree.is_leaf, (low + high) / 2, np.nan), front=lift + _STEP_BACK / depth
        )
        places = {"x": unscaled("_middle"), "y": unscaled("_picture_y"), "zOffset": {"field": "_front", "scale": None}}
        more.append(
            {"geometry": "image", "encoding": places | {"size": {"field": "_side", "scale": None, "legend": None}}}
        )
        room = np.where(tree.is_leaf, 0, room)
    if labels := shown.labels(shown.fitting_ems((right - left) * width, room * height), (right - left) * room):
        more.append(_lifted(label_layer("_middle", "_label_y")))
    return Part(encoding=tiles, geometry=_TILES, more=tuple(more)), columns + labels


def _rings(compound: Compound, shown: Shown) -> tuple[Part, list[Column]]:
    """An icicle hangs its levels down. A sunburst is the same in a polar frame, from the middle outwards."""
    tree, (width, height, _), is_round = shown.tree, shown.size, compound.layout == "sunburst"
    start, end = partition(tree, shown.totals).T
    levels = tree.depths.max(initial=0) + 1
    inner, outer = tree.depths / levels, (tree.depths + 1) / levels
    low, high = (inner, outer) if is_round else (1 - outer, 1 - inner)
    middle = np.where(is_round & (inner == 0) & (end - start > 0.999), 0, (low + high) / 2)
    columns = shown.columns(x=start, x2=end, y=low, y2=high, middle=(start + end) / 2, label_y=middle)
    if is_round:
        turns, ring = math.pi * (start + end), min(width, height) / levels / 2
        outwards, radii = np.c_[np.sin(turns), np.cos(turns)], middle * min(width, height) / 2
        level = _level_in_sector(shown.name_lengths() + 0.8, outwards, radii, ring, math.pi * (end - start))
        # A sector is narrowest at the inner end of its name.
        narrowest = radii - np.minimum(shown.name_lengths() * shown.em, ring) / 2
        turned = shown.fitting_ems(np.full(len(start), ring), math.tau * (end - start) * narrowest * 1.1)
    else:
        widths, heights = (end - start) * width, np.full(len(start), height / levels)
        outwards, level = np.tile((0.0, 1.0), (len(start), 1)), shown.fitting_ems(widths, heights)
        turned = shown.fitting_ems(heights, widths)
    is_turned = (turned > level) & (level < 0.85 * shown.em)
    labels = shown.labels(np.where(is_turned, turned, np.minimum(level, shown.em)), shown.totals)
    part = Part(
        encoding=_SPANS,
        geometry=_TILES,
        more=(label_layer("_middle", "_label_y"),) if labels else (),
        lettering=Lettering(shown.spread(outwards * is_turned[:, None])),
        frame="polar" if is_round else None,
    )
    return part, columns + labels


def _level_in_sector(lengths: Floats, outwards: Floats, radii: Floats, ring: float, half_angles: Floats) -> Floats:
    """The largest size at which a level name, so many ems long, stays in the middle of its sector."""
    sine, cosine = np.abs(outwards.T)
    radial, tangential = lengths * sine + 1.3 * cosine, lengths * cosine + 1.3 * sine
    slope = np.tan(half_angles.clip(0, 1.5))
    within_sides = 2 * radii * slope / (tangential + radial * slope)
    # The farthest corner must be inside the rim.
    diagonal, rim = (lengths**2 + 1.3**2) / 4, radii + ring / 2
    within_rim = (np.sqrt((radii * radial) ** 2 + 4 * diagonal * (rim**2 - radii**2)) - radii * radial) / (2 * diagonal)
    return np.where(radii == 0, 2 * ring / lengths, np.minimum(within_sides, within_rim))


def _nodes(compound: Compound, shown: Shown) -> tuple[Part, list[Column]]:
    """A tidy tree grows to the right, so that names have room. A radial one is the same, wrapped round its root."""
    tree, size, em = shown.tree, shown.size, shown.em
    is_root, leaves = tree.parents < 0, max(int(tree.is_leaf.sum()), 2)
    is_forest = np.count_nonzero(is_root) > 1
    across, out = tidy(tree), tree.depths / max(tree.depths.max(initial=0), 1)
    lengths = shown.name_lengths() * em
    margin = lengths[tree.is_leaf].max(initial=0) + em
    if compound.layout == "radial":
        radius = size[:2].min() / 2 - min(margin, 0.2 * size[:2].min())
        radii = (tree.depths + is_forest) / max(tree.depths.max(initial=0) + is_forest, 1) * radius
        turns = math.tau * across * (1 - 1 / leaves)
        outwards, pitch = np.c_[np.sin(turns), np.cos(turns)], math.tau * radius / leaves
        places = 0.5 + outwards * radii[:, None] / size[:2]
        # Names that run along their spokes can meet only where those are close, so they are spaced as if unrolled.
        spots = np.c_[tree.depths * 1e3, turns * radii] / size[:2]
        # A level name that is longer than its branches would lie across the next ring.
        is_long = (radii > 0) & (lengths > radius / max(tree.depths.max(initial=0) + is_forest, 1))
    else:
        left, right = (min(room / size[0], 0.3) for room in (lengths[is_root].max(initial=0) + em, margin))
        spots = places = np.c_[0.02 + left + (0.96 - left - right) * out, 0.97 - 0.95 * across]
        is_long = np.zeros(len(out), bool)
        # A root's name stands before it, clear of its branches.
        outwards, pitch = np.c_[np.where(is_root, -1.0, 1.0), 0 * out], 0.95 * size[1] / leaves
    columns = shown.columns(x=places[:, 0], y=places[:, 1])
    dot = {"value": float(np.clip(0.6 * pitch, 0.003, em))}
    part = Part(encoding={"x": unscaled("_x"), "y": unscaled("_y"), "z": None, "size": dot})
    if shown.names is None:
        return part, columns
    leaf_em = float(np.clip(pitch / 1.25, _SMALLEST * em, em)) if pitch > 0.85 * _SMALLEST * em else em
    ranks, is_leaf = np.nan_to_num(shown.spread(shown.totals)), tree.is_leaf[:, None]
    inner, outer = (
        sparse_labels(shown.names, shown.spread(at), ranks, size, height, 120)
        for at, height in (
            (np.where(is_leaf | is_long[:, None], np.nan, places), em),
            (np.where(is_leaf, spots, np.nan), 0.85 * leaf_em),
        )
    )
    columns += [Column(inner.fill_null(outer), "nominal"), *shown.columns(em=np.where(tree.is_leaf, leaf_em, em))]
    lettering = Lettering(shown.spread(outwards * (is_leaf | is_root[:, None] & (compound.layout == "tidy"))), ranks)
    return replace(part, more=(label_layer("_x", "_y"),), lettering=lettering), columns


DRAWINGS: dict[str, Callable[[Compound, Shown], tuple[Part, list[Column]]]] = {
    "treemap": _treemap,
    "icicle": _rings,
    "sunburst": _rings,
    "tidy": _nodes,
    "radial": _nodes,
}
