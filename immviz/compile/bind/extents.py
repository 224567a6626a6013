"""Works out how far a layer's marks reach: their value axis, their baseline and their thickness."""

import numpy as np

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import MarkExtent
from immviz.compile.lower.views import LoweredLayer
from immviz.geometries.base import GeometryType
from immviz.scales.kinds import Continuous
from immviz.scales.mapping import Mapping
from immviz.spec.view import Frame, Geometry

_LONE_THICKNESS = 0.08


def continuous_axes(mappings: dict[str, Mapping]) -> list[int]:
    return [axis for axis, name in enumerate(POSITIONS) if isinstance(mappings[name].scale, Continuous)]


def value_axis(options: Geometry, continuous: list[int]) -> int:
    """Returns the axis that marks show a value along, given those that show numbers or times."""
    if options.orient:
        return POSITIONS.index(options.orient)
    return 1 if 1 in continuous or not continuous else continuous[0]


def baseline_of(mapping: Mapping) -> float:
    """Returns where marks rise from, in frame units: zero, or the end of the axis that stands for it."""
    scale = mapping.scale
    assert isinstance(scale, Continuous)
    zero = min(scale.domain) if scale.time_kind else min(scale.domain, key=abs) if scale.curve == "log" else 0
    return float(mapping.at_shares(np.clip(scale.normalize(zero), 0, 1)))


def mark_extent(
    layer: LoweredLayer, mappings: dict[str, Mapping], usual_size: float, frame: Frame, cell_axes: set[int]
) -> MarkExtent:
    geometry, continuous = layer.geometry, continuous_axes(mappings)
    axis = value_axis(layer.spec.geometry, continuous)
    placed = [index for index, name in enumerate(POSITIONS) if layer.has(name)]
    has_ends = any(f"{name}2" in mappings for name in POSITIONS)
    is_stroke = not geometry.band_padding and not geometry.connect
    baseline = None
    # A rule with a second position goes there, and one with a lone position goes right across.
    if geometry.rises and axis in continuous and not (is_stroke and (has_ends or len(placed) < 2)):
        baseline = baseline_of(mappings[POSITIONS[axis]])
    shown = cell_axes if frame.type == "cartesian" else cell_axes | {0, 1}
    thickness = _thickness(geometry, mappings, axis, placed, shown, frame.type == "geographic")
    return MarkExtent(
        axis, baseline, thickness, None if geometry.fills == "cuboid" and layer.has("size") else usual_size
    )


def _thickness(
    geometry: GeometryType, mappings: dict[str, Mapping], along: int, placed: list[int], shown: set[int], on_map: bool
) -> tuple[float, ...]:
    """`placed` are the axes that the layer gives a position on, and `shown` those that its cell has."""
    fills_bands, is_cuboid, thickness = geometry.band_padding is not None, geometry.fills == "cuboid", [0.0, 0.0, 0.0]
    if not (fills_bands or (geometry.rises and not geometry.connect)):
        return tuple(thickness)
    first_free = next((axis for axis in (0, 1) if axis not in placed), None) if len(placed) == 1 else None
    across = first_free if first_free is not None else next(axis for axis in (*placed, 0, 1) if axis != along)
    for axis, name in enumerate(POSITIONS):
        mapping, offset = mappings[name], mappings.get(f"{name}_offset")
        if not is_cuboid and (axis != across or (not fills_bands and first_free is None)):
            continue
        if axis not in placed:
            if axis in shown and (axis == first_free or is_cuboid):
                thickness[axis] = 1
            elif axis == first_free:
                thickness[axis] = _LONE_THICKNESS
        elif offset and offset.band:
            thickness[axis] = offset.band
        elif mapping.band:
            thickness[axis] = mapping.band * (0.15 if offset and offset.column else 1)
        elif on_map and geometry.rises:
            thickness[axis] = min(_usual_step(geometry, mapping), 0.006 if axis == 0 else 0.012)
        else:
            thickness[axis] = _usual_step(geometry, mapping) if is_cuboid else 0.04
    return tuple(thickness)


def _usual_step(geometry: GeometryType, mapping: Mapping) -> float:
    """Returns the widest that marks can be on a continuous axis without evenly spaced ones overlapping."""
    if mapping.column is None or not isinstance(mapping.scale, Continuous) or len(mapping.column.categories) < 2:
        return _LONE_THICKNESS
    places = mapping.at_values(mapping.column.with_values(mapping.column.categories).numbers.to_numpy())
    steps = np.abs(np.diff(places[np.isfinite(places)]))
    if not len(steps):
        return _LONE_THICKNESS
    return min(max(float(np.median(steps)) * (1 - (geometry.band_padding or 0)), 0.002), 0.2)
