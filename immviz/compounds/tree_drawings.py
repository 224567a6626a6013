"""Each layout of a tree, as columns of places and the layers that draw them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.analysis.trees.partition import partition
from immviz.analysis.trees.tidy import tidy
from immviz.analysis.trees.tree import Tree
from immviz.analysis.trees.treemap import treemap
from immviz.compounds.base import Part, Plain
from immviz.compounds.network import label_layer, numbers, sparse_labels, unscaled
from immviz.data.column import Column
from immviz.data.table import Table
from immviz.spec.compound import Compound

Floats = NDArray[np.float64]
_LABEL_SHARE = 0.024
_MOST_LABELS = 300
_LETTER = 0.56
"""The usual width of one, in ems."""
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

    def fitting_labels(self, widths: Floats, heights: Floats) -> list[Column]:
        """For the roomiest nodes whose names fit in so many metres, if need be a little smaller."""
        if self.names is None:
            return []
        letters = self.names.str.len_chars().fill_null(0).to_numpy()[self.rows].clip(1, 80)
        ems = np.minimum(np.minimum(widths / (letters * _LETTER + 0.8), heights / 1.3), self.em)
        roomiest = np.argsort(-np.where(ems >= 0.7 * self.em, widths * heights, 0))[:_MOST_LABELS]
        chosen = self.rows[roomiest[ems[roomiest] >= 0.7 * self.em]]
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
    if labels := shown.fitting_labels((right - left) * width, room * height):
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
    widths, heights = (end - start) * width, np.full(len(start), height / levels)
    if is_round:  # labels stay level, so what they have depends on where round the ring they are
        arc, ring, is_aside = (
            (end - start).clip(0, 0.2) * math.pi * width * (low + high) / 2,
            height / levels / 2,
            np.abs(np.sin(math.pi * (start + end))) > 0.6,
        )
        widths, heights = np.where(is_aside, ring * 1.15, np.minimum(arc, 2.5 * ring)), np.where(is_aside, arc, ring)
    labels = shown.fitting_labels(widths, heights)
    if is_round and labels:
        turns = math.pi * (start + end)
        at = shown.spread(0.5 + np.c_[np.sin(turns), np.cos(turns)] * middle[:, None] / 2)
        clear = sparse_labels(
            labels[0].series, at, np.nan_to_num(shown.spread(shown.totals)), shown.size, shown.em, _MOST_LABELS
        )
        labels[0] = Column(clear, "nominal")
    more = (label_layer("_middle", "_label_y"),) if labels else ()
    return Part(encoding=_SPANS, geometry=_TILES, more=more, frame="polar" if is_round else None), columns + labels


def _nodes(compound: Compound, shown: Shown) -> tuple[Part, list[Column]]:
    """A tidy tree grows to the right, so that names have room. A radial one is the same, wrapped round its root."""
    tree, size = shown.tree, shown.size
    is_forest = np.count_nonzero(tree.parents < 0) > 1
    across, out = tidy(tree), tree.depths / max(tree.depths.max(initial=0), 1)
    if compound.layout == "radial":
        radii = (tree.depths + is_forest) / max(tree.depths.max(initial=0) + is_forest, 1) * 0.42 * size[:2].min()
        turns = math.tau * across * (1 - 1 / max(int(tree.is_leaf.sum()), 2))
        outwards = np.c_[np.sin(turns), np.cos(turns)]
        places = 0.5 + outwards * radii[:, None] / size[:2]
    else:
        places, outwards = np.c_[0.06 + 0.76 * out, 0.98 - 0.96 * across], np.tile((1.0, 0.0), (len(out), 1))
    columns, more = shown.columns(x=places[:, 0], y=places[:, 1]), tuple[Plain, ...]()
    if shown.names is not None:
        em, letters = 0.85 * shown.em, shown.names.str.len_chars().fill_null(0).to_numpy()[shown.rows].clip(0, 80)
        away = np.where(
            tree.is_leaf[:, None], outwards * np.c_[letters * _LETTER / 2 + 0.9, np.full(len(out), 1.1)], (0, 1.1)
        )
        at = places + away * em / size[:2]
        labels = sparse_labels(shown.names, shown.spread(at), np.nan_to_num(shown.spread(shown.totals)), size, em, 120)
        columns += [
            Column(labels, "nominal"),
            *shown.columns(middle=at[:, 0], label_y=at[:, 1], em=np.full(len(at), em)),
        ]
        more = (label_layer("_middle", "_label_y"),)
    return Part(encoding={"x": unscaled("_x"), "y": unscaled("_y"), "z": None}, more=more), columns


DRAWINGS: dict[str, Callable[[Compound, Shown], tuple[Part, list[Column]]]] = {
    "treemap": _treemap,
    "icicle": _rings,
    "sunburst": _rings,
    "tidy": _nodes,
    "radial": _nodes,
}
