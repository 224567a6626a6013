"""Builds a bound layer from a lowered one and its mappings."""

from dataclasses import replace

import numpy as np
import polars as pl

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import BoundLayer, LayerData, MarkExtent
from immviz.compile.bind.extents import mark_extent
from immviz.compile.bind.joins import join_rows
from immviz.compile.bind.longitudes import whole_boxes
from immviz.compile.bind.offsets import spread_offsets
from immviz.compile.bind.thumbnails import load_thumbnails
from immviz.compile.expand.tables import ReadFile, is_label
from immviz.compile.lower.views import LoweredLayer
from immviz.data.column import to_number
from immviz.data.matching import indexes_in
from immviz.data.related import RelatedTable
from immviz.data.table import Table
from immviz.plan.blocks import Shows, Trait
from immviz.plan.contents import HapticPlan, TextSource
from immviz.plan.pose import Vector
from immviz.problems import Problem, counted, quoted, refuse, under, warning
from immviz.scales.kinds import Continuous
from immviz.scales.labels import label_categories
from immviz.scales.longitude import Longitude
from immviz.scales.mapping import Mapping, positions_of
from immviz.scales.ranges import Defaults
from immviz.spec.encoding import Channel, FeltChannel, SoundChannel
from immviz.spec.view import Frame

MAX_LABELS = 5000


def bind_layer(
    layer: LoweredLayer,
    scaled: dict[str, Mapping],
    defaults: Defaults,
    frame: Frame,
    cell_size: Vector,
    cell_axes: set[int],
    shows: Shows,
    read: ReadFile,
    problems: list[Problem],
) -> BoundLayer:
    encoding, options, geometry, table = layer.spec.encoding, layer.spec.geometry, layer.geometry, layer.table
    mappings = dict(scaled)
    is_globe = frame.type == "geographic" and frame.projection == "globe"
    if is_globe and not encoding.z:
        mappings["z"] = Mapping("z", 0.02)
    if geometry.fills and (boxes := whole_boxes(mappings)):
        mappings |= boxes
        if is_globe:  # which has no side to cut a box at
            options = options.model_copy(update={"clip": False})
    extent = mark_extent(layer, mappings, defaults.size, frame, cell_axes)
    with under(*layer.expanded.path):
        if options.spread:
            mappings |= spread_offsets(layer, mappings, extent.value_axis, cell_size)
        joins, series = (
            join_rows(layer, mappings, extent.value_axis, frame, problems) if geometry.connect else (None, None)
        )
        texts = _texts(table, encoding.text) if encoding.text and geometry.drawn_as == "labels" else None
    thumbnails = None
    if encoding.url and "url" in geometry.needs:
        path = layer.expanded.channel_path("url")
        with under(*path):
            thumbnails, mappings["shape"], warnings = load_thumbnails(table, encoding.url, read)
        problems += (warning(text, *path) for text in warnings)
    if encoding.id and encoding.id.field:
        mappings["id"] = Mapping("id", 0, table.column(encoding.id.field).as_written)
    mappings |= _with_filter_fields(layer, mappings)
    data = _layer_data(layer, extent.value_axis)
    if options.clip and extent.baseline is None and not any(f"{name}2" in mappings for name in POSITIONS):
        problems += _clipping_warnings(layer, mappings)
    problems += _overlap_warnings(layer, mappings, extent)
    traits = Trait.SHADED if options.shaded else 0
    bound = BoundLayer(
        geometry, options, table, mappings, data, extent, joins, series, None, texts, thumbnails, (), traits, shows
    )
    if options.eye_dome and bound.blend != "opaque":
        message = f'has no effect on {bound.blend} marks. Remove it, or set "blend" to opaque.'
        problems.append(warning(message, *layer.expanded.path, "geometry", "eyeDome"))
    return replace(bound, stack=layer.stack)


def _with_filter_fields(layer: LoweredLayer, mappings: dict[str, Mapping]) -> dict[str, Mapping]:
    """Returns the mappings of columns, each with the field that its axis or legend filters."""
    found = {}
    for name, _, asked in layer.expanded.spec.encoding.channels():
        mapping = mappings.get(name)
        is_layout = isinstance(layer.table, RelatedTable) and (asked.field or "").startswith("_")
        if mapping and mapping.column and not is_layout:
            is_binned = asked.bin is not None or (asked.time_unit is not None and "year" in asked.time_unit.parts)
            filters_source = is_binned and asked.field and not asked.aggregate and isinstance(mapping.scale, Continuous)
            found[name] = replace(mapping, field=asked.field or "" if filters_source else mapping.column.name)
    return found


def _layer_data(layer: LoweredLayer, value_axis: int) -> LayerData:
    def text_source(channel: Channel) -> TextSource:
        return TextSource(channel.title or channel.field or "", channel.field, str(channel.value))

    encoding, haptics = layer.spec.encoding, {}
    for name, channel in encoding:
        if isinstance(channel, FeltChannel) and layer.table.names:
            with under(*layer.expanded.channel_path(name)):
                haptics[name] = _haptic(channel, layer.table)
    value = getattr(layer.expanded.spec.encoding, POSITIONS[value_axis])
    return LayerData(
        tooltip=tuple(map(text_source, encoding.tooltip or ())),
        url=encoding.url and text_source(encoding.url),
        haptics=haptics,
        time_field=encoding.time and encoding.time.field,
        summed_field=value.field if value and value.aggregate and value.aggregate.op == "sum" else None,
    )


def _haptic(channel: FeltChannel, table: Table) -> HapticPlan:
    pitches = tuple(channel.range) if isinstance(channel, SoundChannel) else ()
    if channel.field is None:
        return HapticPlan(pitches=pitches)
    column = table.column(table.resolve(channel.field, "field"))
    if not (column.is_number or column.is_time):
        raise refuse(f"{quoted(column.name)} holds no numbers or dates, so it has no mean. Choose another.", "field")
    given = tuple(to_number(end, column, "domain", index) for index, end in enumerate(channel.domain or ()))
    return HapticPlan(column.name, given or column.extent or (0, 1), pitches)


def _texts(table: Table, channel: Channel) -> dict[int, str]:
    """Returns the label of each row that has one."""
    column = table.column(channel.field) if channel.field else None
    if column and is_label("text", channel, column.type):
        column = column.as_written
    if (count := column.present if column else table.rows) > MAX_LABELS:
        raise refuse(f"text takes {MAX_LABELS:,} rows at most, and has {count:,}. Filter or aggregate them.")
    if column is None:
        return dict.fromkeys(range(count), str(channel.value))
    is_plain = channel.type is None and not getattr(channel, "format", None)
    if is_plain and column.is_number and len(column.as_written.categories) > len(column.categories):
        column = column.as_written  # 1.1 and 1.10 would get one label
    is_short = (
        column.is_duration
        or not column.series.dtype.is_float()
        or not column.extent
        or max(map(abs, column.extent)) >= 1000
    )
    pattern = getattr(channel, "format", None) or (None if is_short else ".3g")
    labels = label_categories(column.categories, pattern, column.clock)[0]
    rows = column.series.is_not_null().arg_true()
    ranks = indexes_in(column.series.gather(rows), column.categories)
    return {row: labels[rank] for row, rank in zip(rows, ranks.tolist(), strict=True)}


def _clipping_warnings(layer: LoweredLayer, mappings: dict[str, Mapping]) -> list[Problem]:
    found = []
    for name in POSITIONS:
        if outside := _count_outside(mappings[name]):
            has_scale = getattr(layer.spec.encoding, name).scale
            fix = "Widen scale.domain" if has_scale else "Frame units run from 0 to 1: use a scale"
            message = f"{counted(outside, 'row')} outside the frame: not drawn. {fix}, or set geometry.clip to false."
            found.append(warning(message, *layer.expanded.channel_path(name)))
    return found


def _overlap_warnings(layer: LoweredLayer, mappings: dict[str, Mapping], extent: MarkExtent) -> list[Problem]:
    """Warns of bars or areas that would have been stacked but for a log scale, and so may hide one another."""
    name = POSITIONS[extent.value_axis]
    scale, asked = mappings[name].scale, getattr(layer.expanded.spec.encoding, name)
    if not (isinstance(scale, Continuous) and scale.curve == "log" and layer.geometry.stacks == "by default"):
        return []
    if f"{name}2" in mappings or asked is None or asked.stack != "auto" or layer.has("opacity") or layer.has("time"):
        return []
    places = pl.DataFrame(np.delete(positions_of(mappings, layer.table.rows), extent.value_axis, axis=1), orient="row")
    if not places.drop_nans().is_duplicated().any():
        return []
    message = "marks don't stack on a log scale unless asked, so a longer one may hide a shorter one at its place."
    return [
        warning(f'{message} Set "stack" to zero, or group them with an offset.', *layer.expanded.channel_path(name))
    ]


def _count_outside(mapping: Mapping) -> int:
    def outside(positions: Vector) -> int:
        return int((np.abs(positions - 0.5) > 0.5 + 1e-5).sum())

    column = mapping.column
    if column is None or not isinstance(mapping.scale, Continuous) or column.extent is None:
        return 0
    ends = mapping.at_values(column.extent)
    is_wrapped = isinstance(mapping.scale, Longitude) and mapping.scale.wraps
    return sum(map(outside, mapping.runs())) if is_wrapped or outside(ends) or np.isnan(ends).any() else 0
