"""Splits a layer's rows into series, and connects them as lines, areas or surfaces."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.channels import CHANNELS
from immviz.compile.bind.bound import Joins
from immviz.compile.bind.extents import continuous_axes
from immviz.compile.lower.views import LoweredLayer
from immviz.data.gpu_columns import GpuColumn, row_numbers
from immviz.geometries.base import Vertices
from immviz.problems import Problem, counted, refuse, warning
from immviz.scales.kinds import Discrete
from immviz.scales.mapping import Mapping, positions_of
from immviz.spec.view import Frame

_MAX_JOINED_ROWS = 1 << 24  # their numbers are float32


def join_rows(
    layer: LoweredLayer, mappings: dict[str, Mapping], value_axis: int, frame: Frame, problems: list[Problem]
) -> tuple[Joins, GpuColumn]:
    """Returns the joins, and the number of each row's series."""
    geometry = layer.geometry
    assert geometry.connect
    if layer.table.rows > _MAX_JOINED_ROWS:
        raise refuse(f"a {geometry.name} takes {_MAX_JOINED_ROWS:,} rows at most. Filter or sample the table.")
    vertices = _vertices(layer, mappings, value_axis, frame)
    rows = geometry.connect(vertices)
    if geometry.fills and (alone := _count_alone(vertices, rows)):
        message = f"{counted(alone, 'row')} with no neighbour to make a {geometry.name} with: not drawn."
        problems.append(warning(f"{message} Add a layer of points to show them.", *layer.expanded.path, "geometry"))
    return Joins(rows, _is_fine(vertices, rows)), row_numbers("series", vertices.series)


def _vertices(layer: LoweredLayer, mappings: dict[str, Mapping], value_axis: int, frame: Frame) -> Vertices:
    table, encoding, continuous = layer.table, layer.spec.encoding, continuous_axes(mappings)
    positions = positions_of(mappings, table.rows)
    splitting = [table.column(channel.field).as_written for channel in encoding.detail or () if channel.field]
    if encoding.id and encoding.time and encoding.time.field:  # each moment has lines of its own
        splitting.append(table.column(encoding.time.field))
    for name, mapping in mappings.items():
        splits = CHANNELS[name].splits_series or (name == "z" and layer.geometry.fills != "sheet")
        if splits and isinstance(mapping.scale, Discrete) and mapping.column:
            splitting.append(mapping.column)
    series = np.zeros(table.rows, np.int64)
    if splitting and table.rows:
        keys = pl.DataFrame({str(index): column.series for index, column in enumerate(splitting)})
        series = keys.select(pl.struct(pl.all()).rank("dense")).to_series().to_numpy().astype(np.int64) - 1
    order = None
    if encoding.order and encoding.order.field:
        order = table.column(encoding.order.field).series.rank("dense").cast(pl.Float64).to_numpy()
    elif frame.type != "geographic" and 2 not in continuous and not encoding.order:
        # A chart runs along its base. A path in space or on a map keeps the table's order.
        order = positions[:, 1 if value_axis == 0 else 0]
    is_round = frame.type in ("polar", "cylindrical") and 0 not in continuous
    closed = layer.spec.geometry.closed
    return Vertices(positions, series, order, value_axis, is_round if closed is None else closed)


def _count_alone(vertices: Vertices, joins: NDArray[np.float32]) -> int:
    """Returns how many rows have a position, and yet are a corner of no face."""
    placed = np.atleast_1d(np.isfinite(vertices.positions).all(axis=1))
    groups = np.c_[np.arange(len(placed)), joins[0]] if len(joins) == 1 else joins.T.reshape(-1, 3)
    members = groups[np.isfinite(groups).all(axis=1)].astype(np.int64)
    return int(placed.sum()) - len(np.unique(members[placed[members].all(axis=1)]))


def _is_fine(vertices: Vertices, joins: NDArray[np.float32]) -> bool:
    """Returns whether joined rows lie close together, judged by a sample."""
    rows = np.arange(0, joins.shape[1], joins.shape[1] // 1000 + 1)
    others = joins[0, rows]
    rows, others = rows[~np.isnan(others)], others[~np.isnan(others)].astype(int)
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.linalg.norm(vertices.positions[rows] - vertices.positions[others], axis=1)
    steps = steps[np.isfinite(steps)]
    return bool(len(steps) and steps.mean() < 0.02)
