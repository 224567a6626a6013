"""Spreads points across their category."""

import numpy as np
import polars as pl

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import PIXELS_PER_METRE, BoundLayer
from immviz.plan.pose import Vector
from immviz.problems import refuse
from immviz.scales.kinds import Discrete
from immviz.scales.mapping import literal_mapping

_LONE_BAND = 0.3


def spread_offsets(layer: BoundLayer, frame_size: Vector, continuous: list[int]) -> None:
    axes = [axis for axis, name in enumerate(POSITIONS) if isinstance(layer.mappings[name].scale, Discrete)]
    axes = axes or [axis for axis in (1, 0) if axis not in continuous][:1]
    if not axes or (layer.options.spread == "swarm" and not continuous):
        raise refuse("needs an axis of categories, and for a swarm one of numbers too.", "geometry", "spread")
    positions, random = layer.positions(), np.random.default_rng(0)
    for axis in axes[: 1 if layer.options.spread == "swarm" else 3]:
        band = layer.mappings[POSITIONS[axis]].band or _LONE_BAND
        offsets = random.uniform(-band / 2, band / 2, len(positions))
        if layer.options.spread == "swarm":
            size = np.nanmax(layer.mappings["size"].evaluate(len(positions)), initial=1e-6)
            diameter = size / PIXELS_PER_METRE if layer.options.size_unit == "px" else size
            heights = positions[:, layer.value_axis] * frame_size[layer.value_axis] / diameter
            offsets = _swarm(np.nan_to_num(heights), positions[:, axes]) * diameter / frame_size[axis]
            offsets *= min(1, band / 2 / np.abs(offsets).max(initial=1e-9))
        name = f"{POSITIONS[axis]}_offset"
        layer.mappings[name] = literal_mapping(name, offsets)


def _swarm(heights: Vector, groups: Vector) -> Vector:
    """Columns, in diameters. Neighbouring levels take alternate columns, so no marks overlap."""
    frame = pl.DataFrame(groups).with_columns(level=np.floor(heights).astype(np.int64))
    rank = frame.select(pl.int_range(pl.len()).over(frame.columns)).to_series().to_numpy()
    is_odd = frame["level"].to_numpy() % 2
    return np.asarray(np.where(rank % 2, -(rank + 1 - is_odd), rank + is_odd), np.float64)
