"""One channel and its table → a Mapping. Paths are relative to the channel."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from immviz.data.column import Column, parse_time, to_number
from immviz.data.table import Table
from immviz.data.values.infer import type_column
from immviz.problems import Problem, counted, quoted, refuse, under, warning
from immviz.scales import colors
from immviz.scales.fit import POSITIONS, fit_scale, scale_type, to_categories
from immviz.scales.kinds import AnyScale, Continuous, Discrete
from immviz.scales.labels import check_format
from immviz.scales.mapping import Mapping
from immviz.scales.ranges import Defaults, check_output, fit_outputs
from immviz.spec.encoding import Channel, FieldType, Guide, PositionChannel, StyleChannel

TICK_COUNT = 5


def bind_channel(
    name: str, channel: Channel | None, table: Table, defaults: Defaults, warnings: list[Problem]
) -> Mapping:
    if channel is None:
        constants = {"color": colors.parse_color(defaults.color), "size": defaults.size, "opacity": defaults.opacity}
        return Mapping(name, constants.get(name, 0.5))
    if channel.field is None:
        return Mapping(name, check_output(name, channel.value, defaults, "value"))
    if name == "color" and not table.find(channel.field) and colors.find_color(channel.field) is not None:
        raise refuse(f"no column {quoted(channel.field)}. For that colour, write {{value: {quoted(channel.field)}}}.")
    # A feed that has yet to start has no columns at all.
    column = table.column(table.resolve(channel.field, "field")) if table.names else None
    if column is None or (column.series.dtype == pl.String and not column.series.count()):
        column = _without_values(column.name if column else channel.field, table.rows, channel)
    field_type = channel.type or column.type
    if channel.scale is None:
        mapping = _bind_literal(name, column, defaults)
    else:
        column = _as_type(column, field_type, table, warnings)
        guide = _guide(channel, column)
        with under("scale"):
            kind = scale_type(channel.scale, name, field_type)
            scale = fit_scale(channel.scale, kind, name, column, (guide and guide.tick_count) or TICK_COUNT)
            outputs = fit_outputs(channel.scale, kind, scale, name, field_type, defaults)
        titles = [part.title or "" for part in (guide, channel) if part and part.given("title")]
        clamp = name not in POSITIONS if channel.scale.clamp is None else channel.scale.clamp
        mapping = Mapping(name, 0, column, scale, outputs, clamp, [*titles, column.name][0], guide)
        picks_colors = name == "color" and field_type == "nominal" and not channel.scale.range
        if picks_colors and len(outputs) > (distinct := len(np.unique(outputs))):
            message = f"{len(outputs):,} categories share {distinct} colours. List fewer in scale.domain"
            warnings.append(warning(f"{message}, or colour by another column."))
    fallbacks = {"color": colors.parse_color(defaults.missing_color), "size": defaults.size / 2, "opacity": 0.15}
    assert mapping.scale is not None
    unmapped = _report_unmapped(name, column, mapping.scale, warnings)
    return replace(mapping, fallback=fallbacks.get(name, math.nan), unmapped=unmapped)


def _without_values(name: str, rows: int, channel: Channel) -> Column:
    """With no value to go by, a column is of whatever type the channel expects."""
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
    if field_type in ("ordinal", "nominal") or column.is_time:
        return column
    if column.is_number and field_type == "quantitative":
        return column
    converted = type_column(column.series, field_type, table.reader.hints)
    converted.first_row = column.first_row
    if converted.series.count() >= column.series.count() / 2:
        warnings += (warning(f"{quoted(column.name)} in {table.label}: {note}", "type") for note in converted.notes)
        return converted
    example = quoted(column.series.filter(converted.series.is_null()).drop_nulls()[0])
    wanted = "numbers" if field_type == "quantitative" else "dates"
    raise refuse(
        f"{quoted(column.name)} in {table.label} holds values such as {example}, which are not {wanted}. "
        f'Make the type nominal, or set it under "data.types" to count such values as missing.',
        "type",
    )


def _guide(channel: Channel, column: Column) -> Guide | None:
    assert isinstance(channel, PositionChannel | StyleChannel)
    key, guide = ("axis", channel.axis) if isinstance(channel, PositionChannel) else ("legend", channel.legend)
    if guide and guide.format:
        with under(key, "format"):
            check_format(guide.format, column.is_time)
    if guide and guide.values and (column.is_number or column.is_time):
        for index, value in enumerate(guide.values):
            to_number(value, column, key, "values", index)
    elif guide and guide.values:
        to_categories(guide.values, column, key, "values")
    return guide


def _bind_literal(name: str, column: Column, defaults: Defaults) -> Mapping:
    if name != "color":
        if not column.is_number:
            raise refuse(f"with no scale, {name} needs numbers, and {quoted(column.name)} has none.", "scale")
        for end in column.extent or ():
            if name not in POSITIONS:
                check_output(name, end, defaults, "scale")
        return Mapping(name, 0, column, Continuous((0, 1)), np.array([0.0, 1.0]))
    texts = column.categories.cast(pl.String).str.strip_chars()
    # Plain hex is parsed in bulk, since a point cloud can have a colour for every row.
    rgb = texts.str.extract(r"^#([0-9a-fA-F]{6})$").str.to_integer(base=16).fill_null(-1).to_numpy()
    outputs = ((rgb << 8) | 0xFF).astype(">u4").view("<u4")
    for index in np.flatnonzero(rgb < 0):
        outputs[index] = colors.parse_color(texts[int(index)], "scale")
    return Mapping(name, 0, column, Discrete(column.categories, np.arange(len(texts))), outputs)


def _report_unmapped(name: str, column: Column, scale: AnyScale, warnings: list[Problem]) -> int:
    field = quoted(column.name)
    counts = {f"no value for {field}": column.series.null_count()}
    if isinstance(scale, Discrete) and (scale.ranks < 0).any():
        unlisted = column.categories.filter(pl.Series(scale.ranks < 0))
        cause = f"a value of {field} that scale.domain doesn't list, such as {quoted(unlisted[0])}"
        counts[cause] = int(column.series.is_in(unlisted.implode()).sum())
    if isinstance(scale, Continuous) and scale.curve == "log":
        cause = f"a value of {field} that a log scale can't show (symlog takes zero and both signs)"
        counts[cause] = int((column.numbers * math.copysign(1, scale.domain[0]) <= 0).sum())
    fate = {"color": "grey", "size": "small", "opacity": "faint"}.get(name, "not drawn")
    for cause, count in counts.items():
        if count:
            verb = "has" if count == 1 else "have"
            warnings.append(warning(f"{counted(count, 'row')} {verb} {cause}: {fate}."))
    return sum(counts.values())
