"""What a layer's marks need beyond their channels: their thickness, their baseline, and how they join up."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import BoundCell, BoundLayer, HapticBinding
from immviz.compile.bind.offsets import spread_offsets
from immviz.compile.bind.thumbnails import load_thumbnails
from immviz.compile.expand.tables import ReadFile
from immviz.compile.expand.views import PlainLayer
from immviz.compile.pack import columns
from immviz.data.column import Column, to_number
from immviz.data.related import RelatedTable
from immviz.geometries.base import Vertices
from immviz.plan.blocks import Trait
from immviz.problems import Problem, counted, quoted, refuse, under, warning
from immviz.scales.kinds import Continuous, Discrete
from immviz.scales.labels import label_categories
from immviz.scales.mapping import Mapping
from immviz.spec.encoding import Channel, FeltChannel
from immviz.spec.view import Frame

MAX_LABELS = 5000
_MAX_JOINED_ROWS = 1 << 24  # their numbers are float32
_LONE_THICKNESS = 0.08


def value_axis(layer: BoundLayer, continuous: list[int]) -> int:
    """`continuous` are the axes that show numbers or times."""
    if layer.options.orient:
        return POSITIONS.index(layer.options.orient)
    return 1 if 1 in continuous or not continuous else continuous[0]


def shape_layer(
    layer: BoundLayer, plain: PlainLayer, cell: BoundCell, frame: Frame, read: ReadFile, problems: list[Problem]
) -> None:
    encoding, mappings, geometry = plain.spec.encoding, layer.mappings, layer.geometry
    continuous = [axis for axis, name in enumerate(POSITIONS) if isinstance(mappings[name].scale, Continuous)]
    layer.value_axis = value_axis(layer, continuous)
    placed = [axis for axis, name in enumerate(POSITIONS) if getattr(encoding, name)]
    has_ends = any(f"{name}2" in mappings for name in POSITIONS)
    is_stroke = not geometry.band_padding and not geometry.connect
    # A rule with a second position goes there, and one with a lone position goes right across.
    layer.rises = (
        geometry.rises and layer.value_axis in continuous and not (is_stroke and (has_ends or len(placed) < 2))
    )
    if layer.rises:
        value = mappings[POSITIONS[layer.value_axis]]
        assert isinstance(value.scale, Continuous)
        zero = min(value.scale.domain) if value.scale.clock or value.scale.curve == "log" else 0
        layer.baseline = float(value.at_shares(np.clip(value.scale.normalize(zero), 0, 1)))
    if frame.type == "geographic" and frame.projection == "globe" and not encoding.z:
        mappings["z"] = Mapping("z", 0.02)
    _set_thickness(layer, cell, placed, has_ends, frame)
    layer.traits = Trait.SHADED * layer.options.shaded
    if geometry.fills == "cuboid" and encoding.size:
        layer.usual_size = 0  # tells the shader that size sets the thickness
    with under(*plain.path):
        if layer.options.spread:
            spread_offsets(layer, cell.size, continuous)
        if geometry.connect:
            vertices = _vertices(layer, plain, continuous, frame)
            layer.joins = geometry.connect(vertices)
            layer.is_fine = _is_fine(vertices, layer.joins)
            layer.series = columns.computed("series", vertices.series.astype(np.uint32).view(np.float32))
            if geometry.fills and (alone := _count_alone(layer)):
                message = f"{counted(alone, 'row')} with no neighbour to make a {geometry.name} with: not drawn."
                problems.append(warning(f"{message} Add a layer of points to show them.", *plain.path, "geometry"))
        if encoding.text and geometry.drawn_as == "labels":
            layer.texts = _texts(layer, encoding.text)
    if encoding.url and "url" in geometry.needs:
        path = plain.channel_path("url", ("url",))
        with under(*path):
            problems += (warning(text, *path) for text in load_thumbnails(layer, encoding.url, read))
    if encoding.id and encoding.id.field:
        mappings["id"] = Mapping("id", 0, layer.table.column(encoding.id.field))
    _note_fields(layer, plain)
    for name in POSITIONS if layer.options.clip and not (layer.rises or has_ends) else ():
        if outside := _count_outside(mappings[name]):
            fix = "Widen scale.domain" if getattr(encoding, name).scale else "Frame units run from 0 to 1: use a scale"
            message = f"{counted(outside, 'row')} outside the frame: not drawn. {fix}, or set geometry.clip to false."
            problems.append(warning(message, *plain.channel_path(name, (name,))))


def _note_fields(layer: BoundLayer, plain: PlainLayer) -> None:
    """What exploring needs to know about the columns behind the channels."""
    encoding = plain.spec.encoding
    layer.tooltip, layer.url = list(encoding.tooltip or ()), encoding.url
    if encoding.time and encoding.time.field:
        layer.when = layer.table.column(encoding.time.field)
    for name, felt in (("haptic", encoding.haptic), ("sound", encoding.sound)):
        if felt and layer.table.names:
            with under(*plain.channel_path(name, (name,))):
                layer.felt[name] = _felt(felt, layer)
    for name, _, asked in plain.asked.channels():
        if asked.aggregate and asked.aggregate.op == "sum" and name == POSITIONS[layer.value_axis]:
            layer.summed = asked.field
        mapping = layer.mappings.get(name)
        is_layout = isinstance(layer.table, RelatedTable) and (asked.field or "").startswith("_")
        if mapping and mapping.column and not is_layout:
            is_cut_up = asked.bin is not None or (asked.time_unit is not None and "year" in asked.time_unit.parts)
            is_whole = is_cut_up and not asked.aggregate and isinstance(mapping.scale, Continuous)
            layer.mappings[name] = replace(mapping, field=(is_whole and asked.field) or mapping.column.name)


def _felt(channel: FeltChannel, layer: BoundLayer) -> HapticBinding:
    if channel.field is None:
        return HapticBinding(channel)
    column = layer.table.column(layer.table.resolve(channel.field, "field"))
    if not (column.is_number or column.is_time):
        raise refuse(f"{quoted(column.name)} holds no numbers or dates, so it has no mean. Choose another.", "field")
    given = tuple(to_number(end, column, "domain", index) for index, end in enumerate(channel.domain or ()))
    return HapticBinding(channel, column, given or column.extent or (0, 1))


def _set_thickness(layer: BoundLayer, cell: BoundCell, placed: list[int], has_ends: bool, frame: Frame) -> None:
    geometry = layer.geometry
    fills_bands, is_cuboid = geometry.band_padding is not None, geometry.fills == "cuboid"
    if not (fills_bands or (geometry.rises and not geometry.connect)):
        return
    shown = set(cell.axes) | ({0, 1} if frame.type != "cartesian" else set())
    first_free = next((axis for axis in (0, 1) if axis not in placed), None) if len(placed) == 1 else None
    across = first_free if first_free is not None else next(a for a in (*placed, 0, 1) if a != layer.value_axis)
    for axis, name in enumerate(POSITIONS):
        mapping, offset = layer.mappings[name], layer.mappings.get(f"{name}_offset")
        if not is_cuboid and (axis != across or (not fills_bands and first_free is None)):
            continue
        if axis not in placed:
            is_across = axis == first_free
            layer.thickness[axis] = 1 if axis in shown and (is_across or is_cuboid) else _LONE_THICKNESS * is_across
        elif offset and offset.band:
            layer.thickness[axis] = offset.band
        elif mapping.band:
            layer.thickness[axis] = mapping.band * (0.15 if offset and offset.column else 1)
        elif frame.type == "geographic" and geometry.rises:
            layer.thickness[axis] = min(_usual_step(layer, mapping), 0.006 if axis == 0 else 0.012)
        else:
            layer.thickness[axis] = _usual_step(layer, mapping) if is_cuboid else 0.04


def _usual_step(layer: BoundLayer, mapping: Mapping) -> float:
    """On a continuous axis, as wide as the marks can be while evenly spaced ones don't overlap."""
    if mapping.column is None or not isinstance(mapping.scale, Continuous) or len(mapping.column.categories) < 2:
        return _LONE_THICKNESS
    places = mapping.at_values(Column(mapping.column.categories, mapping.column.type).numbers.to_numpy())
    step = float(np.nanmedian(np.abs(np.diff(places)))) * (1 - (layer.geometry.band_padding or 0))
    return min(max(step, 0.002), 0.2) if np.isfinite(step) else _LONE_THICKNESS


def _vertices(layer: BoundLayer, plain: PlainLayer, continuous: list[int], frame: Frame) -> Vertices:
    table, encoding = layer.table, plain.spec.encoding
    if table.rows > _MAX_JOINED_ROWS:
        raise refuse(f"a {layer.geometry.name} takes {_MAX_JOINED_ROWS:,} rows at most. Filter or sample the table.")
    positions, is_sheet = layer.positions(), layer.geometry.fills == "sheet"
    splitting = [table.column(channel.field) for channel in encoding.detail or () if channel.field]
    if encoding.id and encoding.time and encoding.time.field:  # each moment has lines of its own, which glide
        splitting.append(table.column(encoding.time.field))
    styles = ("color", "size", "opacity", "texture", "x_offset", "y_offset", "z_offset", *("z",) * (not is_sheet))
    for mapping in filter(None, map(layer.mappings.get, styles)):
        if isinstance(mapping.scale, Discrete) and mapping.column:
            splitting.append(mapping.column)
    series = np.zeros(table.rows, np.int64)
    if splitting and table.rows:
        keys = pl.DataFrame({str(index): column.series for index, column in enumerate(splitting)})
        series = keys.select(pl.struct(pl.all()).rank("dense")).to_series().to_numpy().astype(np.int64) - 1
    order = None
    if encoding.order and encoding.order.field:
        ranks = table.column(encoding.order.field).series.rank("dense").cast(pl.Float64).to_numpy()
        order = -ranks if getattr(encoding.order, "sort", None) == "descending" else ranks
    elif frame.type != "geographic" and 2 not in continuous and not encoding.order:
        # A chart runs along its base. A path in space or on a map keeps the table's order.
        order = positions[:, 1 if layer.value_axis == 0 else 0]
    is_round = frame.type in ("polar", "cylindrical") and 0 not in continuous
    return Vertices(
        positions, series, order, layer.value_axis, is_round if layer.options.closed is None else layer.options.closed
    )


def _count_alone(layer: BoundLayer) -> int:
    assert layer.joins is not None
    placed = np.atleast_1d(np.isfinite(layer.positions()).all(axis=1))
    groups = np.c_[np.arange(len(placed)), layer.joins[0]] if len(layer.joins) == 1 else layer.joins.T.reshape(-1, 3)
    members = groups[np.isfinite(groups).all(axis=1)].astype(np.int64)
    return int(placed.sum()) - len(np.unique(members[placed[members].all(axis=1)]))


def _texts(layer: BoundLayer, channel: Channel) -> dict[int, str]:
    column = layer.table.column(channel.field) if channel.field else None
    if (count := column.present if column else layer.table.rows) > MAX_LABELS:
        raise refuse(f"text takes {MAX_LABELS:,} rows at most, and has {count:,}. Filter or aggregate them.")
    if column is None:
        return dict.fromkeys(range(count), str(channel.value))
    is_short = not column.series.dtype.is_float() or not column.extent or max(map(abs, column.extent)) >= 1000
    pattern = getattr(channel, "format", None) or (None if is_short else ".3g")
    labels = label_categories(column.categories, pattern)[0]
    by_value = dict(zip(column.categories, labels, strict=True))
    rows = column.series.is_not_null().arg_true()
    return {row: by_value[value] for row, value in zip(rows, column.series.gather(rows), strict=True)}


def _count_outside(mapping: Mapping) -> int:
    def outside(positions: np.ndarray[tuple[int], np.dtype[np.float64]]) -> int:
        return int((np.abs(positions - 0.5) > 0.5 + 1e-5).sum())

    column = mapping.column
    if column is None or not isinstance(mapping.scale, Continuous) or column.extent is None:
        return 0
    ends = mapping.at_values(column.extent)
    return sum(map(outside, mapping.runs())) if outside(ends) or np.isnan(ends).any() else 0


def _is_fine(vertices: Vertices, joins: NDArray[np.float32]) -> bool:
    """Judged by a sample of the first join."""
    rows = np.arange(0, joins.shape[1], joins.shape[1] // 1000 + 1)
    others = joins[0, rows]
    rows, others = rows[~np.isnan(others)], others[~np.isnan(others)].astype(int)
    steps = np.linalg.norm(vertices.positions[rows] - vertices.positions[others], axis=1)
    steps = steps[np.isfinite(steps)]
    return bool(len(steps) and steps.mean() < 0.02)
