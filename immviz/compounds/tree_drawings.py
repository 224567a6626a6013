"""Each layout of a tree, as columns of positions and the layers that draw them."""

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
from immviz.compounds.base import LabelLayout, Part
from immviz.compounds.network import LABEL_SIZE, declutter_labels, label_layer, not_numbers, number_column, unscaled
from immviz.data.column import Column
from immviz.data.table import Table
from immviz.guides.builder import text_width
from immviz.problems import refuse
from immviz.scales.kinds import Floats
from immviz.spec.compound import Compound
from immviz.spec.edits import SpecDict

_MAX_LABELS = 300
_EMS_PER_CHARACTER = 0.56
_MIN_LABEL_SCALE = 0.7
_LEVEL_OFFSET = 2e-3
"""Metres between the levels of a flat treemap, so that children lie over their parents."""


@dataclass(frozen=True, eq=False)
class VisibleTree:
    """The nodes that are drawn, as a tree of their own."""

    tree: Tree
    table: Table
    rows: NDArray[np.int64]
    """Each node's row in `table` and in `names`."""
    totals: Floats
    names: pl.Series | None
    size: Floats
    with_images: bool

    @property
    def em(self) -> float:
        """The labels' default font size, in metres."""
        return LABEL_SIZE * float(np.sqrt(self.size[:2].prod()))

    def by_row(self, values: Floats) -> Floats:
        """The nodes' values at their rows of the table, with NaN in the other rows."""
        whole = np.full((self.table.rows, *values.shape[1:]), np.nan)
        whole[self.rows] = values
        return whole

    def columns(self, **values: Floats) -> list[Column]:
        return [number_column(f"_{name}", self.by_row(part)) for name, part in values.items()]

    def name_widths(self) -> Floats:
        """Each name's width in ems: measured for the largest nodes, and estimated for the rest, which seldom show."""
        if self.names is None:
            return np.ones(len(self.rows))
        lengths = self.names.str.len_chars().fill_null(0).to_numpy()[self.rows].clip(1, 80) * _EMS_PER_CHARACTER
        for node in np.argsort(-self.totals)[:_MAX_LABELS].tolist():
            lengths[node] = text_width((self.names[int(self.rows[node])] or "")[:80], 1)
        return np.asarray(lengths)

    def fitting_ems(self, lengths: Floats, heights: Floats) -> Floats:
        """The font size, up to the default, at which each name fits a box of this length and height in metres."""
        return np.asarray(np.minimum(np.minimum(lengths / (self.name_widths() + 0.8), heights / 1.3), self.em))

    def labels(self, ems: Floats, room: Floats) -> list[Column]:
        """The label columns, for the nodes with most `room` whose font sizes are not far below the default."""
        if self.names is None:
            return []
        fits = ems >= _MIN_LABEL_SCALE * self.em
        largest = np.argsort(-np.where(fits, room, 0))[:_MAX_LABELS]
        chosen = self.rows[largest[fits[largest]]]
        labels = self.names.clear(self.table.rows).scatter(chosen, self.names.gather(chosen)).alias("_label")
        return [Column(labels, "nominal"), *self.columns(em=ems.clip(1e-4))]


_POINTS: SpecDict = {"x": unscaled("_x", "axis"), "y": unscaled("_y", "axis"), "z": None}
_SPANS = _POINTS | {"x2": unscaled("_x2"), "y2": unscaled("_y2")}
_TILES: SpecDict = {"type": "rect", "shaded": True}


def _treemap(compound: Compound, shown: VisibleTree) -> tuple[Part, list[Column]]:
    tree, (width, height, depth) = shown.tree, shown.size
    heading = 1.4 * shown.em / height if shown.names is not None and compound.padding and not compound.extrude else 0.0
    left, low, right, high = treemap(tree, shown.totals, width / height, compound.padding, compound.tiling, heading).T
    highest_child = low.copy()
    np.maximum.at(highest_child, tree.parents[tree.parents >= 0], high[tree.parents >= 0])
    room = np.where(tree.is_leaf, high - low, high - highest_child)
    lift = np.minimum(tree.depths, 30) * _LEVEL_OFFSET * min(1, 10 / max(tree.depths.max(initial=1), 1)) / depth
    middle = (left + right) / 2
    columns = shown.columns(x=left, x2=right, y=low, y2=high, middle=middle, label_y=high - room / 2, lift=lift)
    tiles = _SPANS | {"zOffset": unscaled("_lift")}
    if compound.extrude:
        column = shown.table.column(name := shown.table.resolve(compound.extrude, "extrude"))
        if column.dtype == pl.String:
            raise refuse(not_numbers(column, "they are the leaves' heights"), "extrude")
        heights = np.where(tree.is_leaf, column.numbers.to_numpy()[shown.rows], 0)
        columns += shown.columns(z=np.nan_to_num(heights))
        encoding = tiles | {"z": {"field": "_z", "title": name, "axis": {"grid": False}}}
        return Part(encoding=encoding, geometry=_TILES | {"type": "bar", "orient": "z"}), columns
    layers: list[SpecDict] = []
    if shown.with_images:
        sides = np.minimum((right - left) * width, (high - low) * height) * 0.88
        image_y = np.where(tree.is_leaf, (low + high) / 2, np.nan)
        columns += shown.columns(side=sides, picture_y=image_y, front=lift + _LEVEL_OFFSET / depth)
        encoding = {"x": unscaled("_middle", "axis"), "y": unscaled("_picture_y", "axis")}
        encoding |= {"zOffset": unscaled("_front"), "size": unscaled("_side", "legend")}
        layers.append({"geometry": "image", "encoding": encoding})
        room = np.where(tree.is_leaf, 0, room)
    if labels := shown.labels(shown.fitting_ems((right - left) * width, room * height), (right - left) * room):
        layers.append(label_layer("_middle", "_label_y"))
        layers[-1]["encoding"]["zOffset"] = unscaled("_lift")
    return Part(encoding=tiles, geometry=_TILES, layers=tuple(layers)), columns + labels


def _partition(compound: Compound, shown: VisibleTree) -> tuple[Part, list[Column]]:
    """An icicle, whose levels run downwards, or a sunburst, which is the same in a polar frame."""
    tree, (width, height, _), is_sunburst = shown.tree, shown.size, compound.layout == "sunburst"
    start, end = partition(tree, shown.totals).T
    levels = tree.depths.max(initial=0) + 1
    inner, outer = tree.depths / levels, (tree.depths + 1) / levels
    low, high = (inner, outer) if is_sunburst else (1 - outer, 1 - inner)
    middle = np.where(is_sunburst & (inner == 0) & (end - start > 0.999), 0, (low + high) / 2)
    columns = shown.columns(x=start, x2=end, y=low, y2=high, middle=(start + end) / 2, label_y=middle)
    if is_sunburst:
        angles, ring = math.pi * (start + end), min(width, height) / levels / 2
        outwards, radii = np.c_[np.sin(angles), np.cos(angles)], middle * min(width, height) / 2
        horizontal = _em_in_sector(shown.name_widths() + 0.8, outwards, radii, ring, math.pi * (end - start))
        # A sector is narrowest at the inner end of its name.
        narrowest = radii - np.minimum(shown.name_widths() * shown.em, ring) / 2
        rotated = shown.fitting_ems(np.full(len(start), ring), math.tau * (end - start) * narrowest * 1.1)
    else:
        widths, heights = (end - start) * width, np.full(len(start), height / levels)
        outwards, horizontal = np.tile((0.0, 1.0), (len(start), 1)), shown.fitting_ems(widths, heights)
        rotated = shown.fitting_ems(heights, widths)
    is_rotated = (rotated > horizontal) & (horizontal < 0.85 * shown.em)
    labels = shown.labels(np.where(is_rotated, rotated, np.minimum(horizontal, shown.em)), shown.totals)
    layers = (label_layer("_middle", "_label_y"),) if labels else ()
    part = Part(encoding=_SPANS, geometry=_TILES, frame="polar" if is_sunburst else None, layers=layers)
    return replace(part, label_layout=LabelLayout(shown.by_row(outwards * is_rotated[:, None]))), columns + labels


def _em_in_sector(lengths: Floats, outwards: Floats, radii: Floats, ring: float, half_angles: Floats) -> Floats:
    """The largest font size at which a horizontal name, `lengths` ems wide, fits in the middle of its sector."""
    sine, cosine = np.abs(outwards.T)
    radial, tangential = lengths * sine + 1.3 * cosine, lengths * cosine + 1.3 * sine
    slope = np.tan(half_angles.clip(0, 1.5))
    within_sides = 2 * radii * slope / (tangential + radial * slope)
    # The farthest corner must be inside the rim.
    diagonal, rim = (lengths**2 + 1.3**2) / 4, radii + ring / 2
    within_rim = (np.sqrt((radii * radial) ** 2 + 4 * diagonal * (rim**2 - radii**2)) - radii * radial) / (2 * diagonal)
    return np.where(radii == 0, 2 * ring / lengths, np.minimum(within_sides, within_rim))


def _node_link(compound: Compound, shown: VisibleTree) -> tuple[Part, list[Column]]:
    """A tidy tree, which grows to the right so that names have room, or the same wrapped round its root."""
    tree, size, em = shown.tree, shown.size, shown.em
    is_root, leaves = tree.parents < 0, max(int(tree.is_leaf.sum()), 2)
    across, out = tidy(tree), tree.depths / max(tree.depths.max(initial=0), 1)
    lengths = shown.name_widths() * em
    margin = lengths[tree.is_leaf].max(initial=0) + em
    if compound.layout == "radial":
        radius = size[:2].min() / 2 - min(margin, 0.2 * size[:2].min())
        rings = tree.depths + 1 if np.count_nonzero(is_root) > 1 else tree.depths  # a forest's centre is empty
        radii = rings / max(rings.max(initial=0), 1) * radius
        angles = math.tau * across * (1 - 1 / leaves)
        outwards, pitch = np.c_[np.sin(angles), np.cos(angles)], math.tau * radius / leaves
        positions = 0.5 + outwards * radii[:, None] / size[:2]
        # Names that run along their spokes can meet only where those are close, so they are spaced as if unrolled.
        unrolled = np.c_[tree.depths * 1e3, angles * radii] / size[:2]
        # A horizontal name that is longer than its branches would lie across the next ring.
        is_long = (radii > 0) & (lengths > radius / max(rings.max(initial=0), 1))
    else:
        left, right = (min(room / size[0], 0.3) for room in (lengths[is_root].max(initial=0) + em, margin))
        unrolled = positions = np.c_[0.02 + left + (0.96 - left - right) * out, 0.97 - 0.95 * across]
        is_long = np.zeros(len(out), bool)
        # A root's name stands before it, clear of its branches.
        outwards, pitch = np.c_[np.where(is_root, -1.0, 1.0), 0 * out], 0.95 * size[1] / leaves
    columns = shown.columns(x=positions[:, 0], y=positions[:, 1])
    dot = {"value": float(np.clip(0.6 * pitch, 0.003, em))}
    part = Part(encoding=_POINTS | {"size": dot})
    if shown.names is None:
        return part, columns
    leaf_em = float(np.clip(pitch / 1.25, _MIN_LABEL_SCALE * em, em)) if pitch > 0.85 * _MIN_LABEL_SCALE * em else em
    priorities, is_leaf = np.nan_to_num(shown.by_row(shown.totals)), tree.is_leaf[:, None]
    inner_positions = shown.by_row(np.where(is_leaf | is_long[:, None], np.nan, positions))
    leaf_positions = shown.by_row(np.where(is_leaf, unrolled, np.nan))
    inner = declutter_labels(shown.names, inner_positions, priorities, size, em, 120)
    outer = declutter_labels(shown.names, leaf_positions, priorities, size, 0.85 * leaf_em, 120)
    columns += [Column(inner.fill_null(outer), "nominal"), *shown.columns(em=np.where(tree.is_leaf, leaf_em, em))]
    runs_outwards = is_leaf | is_root[:, None] if compound.layout == "tidy" else is_leaf
    label_layout = LabelLayout(shown.by_row(outwards * runs_outwards), priorities)
    return replace(part, layers=(label_layer("_x", "_y"),), label_layout=label_layout), columns


DRAWINGS: dict[str, Callable[[Compound, VisibleTree], tuple[Part, list[Column]]]] = {
    "treemap": _treemap,
    "icicle": _partition,
    "sunburst": _partition,
    "tidy": _node_link,
    "radial": _node_link,
}
