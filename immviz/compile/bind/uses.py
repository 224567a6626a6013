"""Resolves each channel that names a field to a typed column."""

from dataclasses import dataclass

import polars as pl

from immviz.channels import CHANNELS
from immviz.compile.expand.tables import is_label
from immviz.compile.lower.views import LoweredLayer
from immviz.data.clock import parse_time
from immviz.data.column import Column, to_number
from immviz.data.matching import to_categories
from immviz.data.table import Table
from immviz.data.values.infer import type_column
from immviz.problems import KeyPath, Problem, quoted, rebased, refuse, under, warning
from immviz.scales import colors
from immviz.scales.labels import check_format
from immviz.scales.ranges import Defaults
from immviz.spec.encoding import Channel, FieldType, Guide, PositionChannel, StyleChannel


@dataclass(frozen=True, eq=False)
class ChannelUse:
    """One layer's use of a column on a channel."""

    name: str
    channel: Channel
    path: KeyPath
    layer: LoweredLayer
    defaults: Defaults
    column: Column
    type: FieldType
    guide: Guide | None
    on_value_axis: bool = False


def use_of(
    name: str, channel: Channel, path: KeyPath, layer: LoweredLayer, defaults: Defaults, problems: list[Problem]
) -> ChannelUse:
    """Finds and types a channel's column. Errors have paths relative to the channel."""
    table, warnings = layer.table, list[Problem]()
    assert channel.field is not None
    if name == "color" and not table.find(channel.field) and colors.find_color(channel.field) is not None:
        raise refuse(f"no column {quoted(channel.field)}. For that colour, write {{value: {quoted(channel.field)}}}.")
    # A feed that has yet to start has no columns at all.
    column = table.column(table.resolve(channel.field, "field")) if table.names else None
    if column is None or (column.dtype == pl.String and not column.present):
        column = _without_values(column.name if column else channel.field, table.rows, channel)
    field_type = channel.type or ("ordinal" if CHANNELS[name].names and column.type != "nominal" else column.type)
    if channel.scale is not None:
        column = _as_type(column, field_type, table, warnings)
    is_time = column.is_time
    is_raw = bool(CHANNELS[name].output) and channel.scale is None
    if is_label(name, channel, column.type) and not is_raw:
        column = column.as_written
    if pattern := getattr(channel, "format", None):
        with under("format"):
            check_format(pattern, is_time)
    problems += (rebased(found, path) for found in warnings)
    return ChannelUse(name, channel, path, layer, defaults, column, field_type, _guide(channel, column, is_time))


def _without_values(name: str, rows: int, channel: Channel) -> Column:
    """Returns a column of nulls, of whatever type the channel expects."""
    scale = channel.scale
    texts = [value for value in (scale and scale.domain) or () if isinstance(value, str)]
    kind: FieldType = "quantitative"
    if (scale and scale.type == "time") or (texts and parse_time(texts[0]) is not None):
        kind = "temporal"
    elif texts or (scale and scale.type in ("point", "band", "ordinal")):
        kind = "nominal"
    kind = channel.type or kind
    dtype = {"quantitative": pl.Float64, "temporal": pl.Date}.get(kind, pl.String)
    return Column(pl.Series(name, dtype=dtype).extend_constant(None, rows), kind)


def _as_type(column: Column, field_type: FieldType, table: Table, warnings: list[Problem]) -> Column:
    """Returns the column converted to the type that its channel declares."""
    if field_type in ("ordinal", "nominal") or column.is_time:
        return column
    if column.is_number and field_type == "quantitative":
        return column
    converted = type_column(column.series, field_type, table.reader.hints)
    converted.first_row = column.first_row
    if converted.present >= column.present / 2:
        warnings += (warning(f"{quoted(column.name)} in {table.label}: {note}", "type") for note in converted.notes)
        return converted
    example = quoted(column.series.filter(converted.series.is_null()).drop_nulls()[0])
    wanted = "numbers" if field_type == "quantitative" else "dates"
    raise refuse(
        f"{quoted(column.name)} in {table.label} holds values such as {example}, which are not {wanted}. "
        f'Make the type nominal, or set it under "data.types" to count such values as missing.',
        "type",
    )


def _guide(channel: Channel, column: Column, is_time: bool) -> Guide | None:
    """Returns the channel's axis or legend, checked against its column, which `is_time` if it is or spells times."""
    if not isinstance(channel, PositionChannel | StyleChannel):
        return None
    key, guide = ("axis", channel.axis) if isinstance(channel, PositionChannel) else ("legend", channel.legend)
    if guide and guide.format:
        with under(key, "format"):
            check_format(guide.format, is_time)
    if guide and guide.values and (column.is_number or column.is_time):
        for index, value in enumerate(guide.values):
            to_number(value, column, key, "values", index)
    elif guide and guide.values:
        to_categories(guide.values, column, key, "values")
    return guide
