"""Spreads points across their category."""

import numpy as np
import polars as pl

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import PIXELS_PER_METRE
from immviz.compile.bind.extents import continuous_axes
from immviz.compile.bind.scales import LONE_BAND
from immviz.compile.lower.views import LoweredLayer
from immviz.plan.pose import Vector
from immviz.problems import refuse
from immviz.scales.kinds import Discrete
from immviz.scales.mapping import Mapping, literal_mapping, positions_of


def spread_offsets(
    layer: LoweredLayer, mappings: dict[str, Mapping], value_axis: int, frame_size: Vector
) -> dict[str, Mapping]:
    """Returns the offset channels that jitter or swarm the points."""
    options, continuous, found = layer.spec.geometry, continuous_axes(mappings), {}
    axes = [axis for axis, name in enumerate(POSITIONS) if isinstance(mappings[name].scale, Discrete)]
    axes = axes or [axis for axis in (1, 0) if axis not in continuous][:1]
    if not axes or (options.spread == "swarm" and not continuous):
        raise refuse("needs an axis of categories, and for a swarm one of numbers too.", "geometry", "spread")
    positions, random = positions_of(mappings, layer.table.rows), np.random.default_rng(0)
    for axis in axes[: 1 if options.spread == "swarm" else 3]:
        band = mappings[POSITIONS[axis]].band or LONE_BAND
        offsets = random.uniform(-band / 2, band / 2, len(positions))
        if options.spread == "swarm":
            size = np.nanmax(mappings["size"].evaluate(len(positions)), initial=1e-6)
            diameter = size / PIXELS_PER_METRE if options.size_unit == "px" else size
            heights = positions[:, value_axis] * frame_size[value_axis] / diameter
            offsets = _swarm(np.nan_to_num(heights), positions[:, axes]) * diameter / frame_size[axis]
            offsets *= min(1, band / 2 / np.abs(offsets).max(initial=1e-9))
        name = f"{POSITIONS[axis]}_offset"
        found[name] = literal_mapping(name, offsets)
    return found


def _swarm(heights: Vector, groups: Vector) -> Vector:
    """Returns each point's column, in diameters. Neighbouring levels take alternate columns, so no marks overlap."""
    frame = pl.DataFrame(groups).with_columns(level=np.floor(heights).astype(np.int64))
    rank = frame.select(pl.int_range(pl.len()).over(frame.columns)).to_series().to_numpy()
    is_odd = frame["level"].to_numpy() % 2
    return np.asarray(np.where(rank % 2, -(rank + 1 - is_odd), rank + is_odd), np.float64)
