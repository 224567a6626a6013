"""Channels and their tables → Mappings. The channels that share a scale are bound together."""

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from immviz.channels import CHANNELS, POSITIONS
from immviz.compile.bind.bound import BoundLayer
from immviz.compile.bind.shaping import value_axis
from immviz.data.column import Column, as_numbers, parse_time, to_number
from immviz.data.related import RelatedTable
from immviz.data.table import Table
from immviz.data.values.infer import type_column
from immviz.problems import KeyPath, Problem, counted, quoted, rebased, refuse, under, warning
from immviz.scales import colors
from immviz.scales.fit import fit_scale, ranks_in, scale_type, to_categories
from immviz.scales.kinds import AnyScale, Continuous, Discrete
from immviz.scales.labels import check_format
from immviz.scales.mapping import Mapping
from immviz.scales.ranges import Defaults, band_width, check_output, fit_outputs
from immviz.spec.encoding import Channel, FieldType, Guide, PositionChannel, Scale, StyleChannel

TICK_COUNT = 5


@dataclass(frozen=True, eq=False)
class ChannelUse:
    """One layer's use of a column on a channel."""

    name: str
    channel: Channel
    path: KeyPath
    layer: BoundLayer
    defaults: Defaults
    column: Column
    type: FieldType
    guide: Guide | None


def constant_mapping(name: str, channel: Channel | None, defaults: Defaults) -> Mapping:
    if channel is None:
        constants = {"color": colors.parse_color(defaults.color), "size": defaults.size, "opacity": defaults.opacity}
        return Mapping(name, constants.get(name, 0.5))
    return Mapping(name, check_output(name, channel.value, defaults, "value"))


def use_of(
    name: str, channel: Channel, path: KeyPath, layer: BoundLayer, defaults: Defaults, problems: list[Problem]
) -> ChannelUse:
    """Errors have paths relative to the channel."""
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
    if pattern := getattr(channel, "format", None):
        with under("format"):
            check_format(pattern, column.is_time)
    problems += (rebased(found, path) for found in warnings)
    return ChannelUse(name, channel, path, layer, defaults, column, field_type, _guide(channel, column))


def bind_uses(uses: list[ChannelUse], frame_type: str, problems: list[Problem]) -> None:
    """Gives each use's layer its Mapping. Errors have paths relative to the first use's channel."""
    uses = sorted(uses, key=lambda use: use.name.endswith("2"))
    lead = uses[0]
    # Directions and turns are vectors and degrees already.
    is_raw = lead.name.startswith(("direction", "rotation")) and not lead.channel.given("scale")
    if lead.channel.scale is None or is_raw:
        mappings = [_bind_literal(use.name, use.column, use.defaults) for use in uses]
    else:
        with under("scale"):
            mappings = _bind_scaled(uses, frame_type, problems)
    for use, mapping in zip(uses, mappings, strict=True):
        defaults, warnings = use.defaults, list[Problem]()
        fallbacks = {"color": colors.parse_color(defaults.missing_color), "size": defaults.size / 2, "opacity": 0.15}
        assert mapping.scale is not None
        # A column that a channel made for itself goes by its title, and its rows are no longer the table's.
        is_made = (
            use.layer.table.original is not use.layer.table and use.column.name not in use.layer.table.original.names
        )
        field = quoted(mapping.title or use.column.name if is_made else use.column.name) + use.layer.where
        unmapped = _report_unmapped(use.name, use.column, mapping.scale, field, "mark" if is_made else "row", warnings)
        first = use.layer.mappings.get(use.name[0]) if use.name.endswith("2") else None
        # A graph or a tree leaves gaps in its own columns on purpose, and its inner nodes may lack the others.
        table = use.layer.table
        is_own = isinstance(table, RelatedTable) and (table.has_made(use.column.name) or not table.keeps_rows)
        if is_own or (first and first.unmapped == unmapped):
            warnings = []
        use.layer.mappings[use.name] = replace(mapping, fallback=fallbacks.get(use.name, math.nan), unmapped=unmapped)
        problems += (rebased(found, use.path) for found in warnings)


def _bind_scaled(uses: list[ChannelUse], frame_type: str, problems: list[Problem]) -> list[Mapping]:
    lead, name = uses[0], uses[0].name.removesuffix("2")
    spec, whole = _shared_spec(uses, name), _shared_column(uses)
    kind = scale_type(spec, name, lead.type)
    scale = fit_scale(spec, kind, name, whole, (lead.guide and lead.guide.tick_count) or TICK_COUNT)
    if name in POSITIONS and isinstance(scale, Continuous) and scale.curve == "linear" and spec.domain is None:
        scale = _with_room(scale, uses, whole, name == "x" and frame_type in ("polar", "cylindrical"))
    outputs = fit_outputs(spec, kind, scale, name, lead.type, lead.defaults)
    band = band_width(spec, kind, scale) if name[0] in POSITIONS else 0.0
    if name == "x" and kind == "point" and frame_type in ("polar", "cylindrical") and not spec.range:
        outputs = outputs - outputs.min(initial=1)  # the first spoke points straight up
    if name.endswith("_offset") and not spec.range:
        within = lead.layer.mappings[name[0]].band or 0.3
        outputs, band = (outputs - 0.5) * within, band * within
    picks = (name == "color" and lead.type == "nominal") or CHANNELS[name].names
    if picks and not spec.range and len(outputs) > (distinct := len(np.unique(outputs))):
        message = f"{len(outputs):,} categories share {distinct} {'colours' if name == 'color' else name + 's'}."
        problems.append(warning(f"{message} List fewer in scale.domain, or use another column.", *lead.path))
    clamp = name not in POSITIONS if spec.clamp is None else spec.clamp
    mappings = []
    for use in uses:
        own: AnyScale = scale
        if isinstance(scale, Discrete) and use.column is not whole:
            own = Discrete(scale.domain, ranks_in(use.column.categories, scale.domain))
        titles = [part.title or "" for part in (use.guide, use.channel) if part and part.given("title")]
        title = [*titles, use.column.name][0]
        mappings.append(Mapping(use.name, 0, use.column, own, outputs, clamp, title, use.guide, band=band))
    return mappings


def _with_room(scale: Continuous, uses: list[ChannelUse], whole: Column, is_angle: bool) -> Continuous:
    """Room for the outer bars' width, or round a circle for a step from the last value back to the first."""
    name = uses[0].name
    has_width = any(
        use.layer.geometry.fills == "cuboid"
        and f"{name}2" not in use.layer.given
        and not (use.layer.geometry.rises and POSITIONS[value_axis(use.layer, use.layer.continuous)] == name)
        for use in uses
    )
    if not (has_width or (is_angle and all(use.name == name for use in uses))) or whole.extent is None:
        return scale
    steps = np.diff(as_numbers(whole.categories).to_numpy())
    step, (low, high) = float(np.median(steps)) if len(steps) else 0.0, whole.extent
    before, after = (step / 2, step / 2) if has_width else (0, step)
    spec = uses[0].channel.scale or Scale()
    start = scale.domain[0] if spec.domain_min is not None else min(scale.domain[0], low - before)
    end = scale.domain[1] if spec.domain_max is not None else max(scale.domain[1], high + after)
    return replace(scale, domain=(start, end))


def _shared_spec(uses: list[ChannelUse], name: str) -> Scale:
    """The first word on each key wins, and then what the geometries call for."""
    scales = [use.channel.scale for use in uses if use.channel.scale]
    keys = {key: getattr(scale, key) for scale in reversed(scales) for key in scale.model_fields_set}
    is_discrete = uses[0].type in ("nominal", "ordinal")
    if is_discrete and keys.get("domain"):
        keys["domain"] = list(dict.fromkeys(value for scale in scales for value in scale.domain or ()))
    paddings = [use.layer.geometry.band_padding for use in uses if use.layer.geometry.band_padding is not None]
    if is_discrete and name[0] in POSITIONS and paddings and keys.get("type") in (None, "band"):
        keys["type"] = "band"
        keys.setdefault("padding", paddings[0] if name in POSITIONS else 0)
    if name in POSITIONS and uses[0].type == "quantitative" and keys.get("type") != "log" and any(map(_rises, uses)):
        keys.setdefault("zero", True)
    return Scale().model_copy(update=keys)


def _rises(use: ChannelUse) -> bool:
    layer = use.layer
    if not layer.geometry.rises or use.name not in POSITIONS or f"{use.name}2" in layer.given:
        return False
    is_lone_rule = not (layer.geometry.band_padding or layer.geometry.connect) and len(layer.given & {*POSITIONS}) < 2
    return not is_lone_rule and POSITIONS[value_axis(layer, layer.continuous)] == use.name


def _shared_column(uses: list[ChannelUse]) -> Column:
    """A column with every value that the scale must cover."""
    lead = uses[0]
    columns = list(dict.fromkeys(use.column for use in uses if use.column.present)) or [lead.column]
    if len(columns) == 1:
        return columns[0]
    is_discrete = lead.type in ("nominal", "ordinal")
    for use in uses:
        differs = (use.type in ("nominal", "ordinal")) != is_discrete or use.column.is_time != columns[0].is_time
        if differs and use.column.present and not is_discrete:
            other = quoted(use.column.name)
            raise refuse(f"is shared with {other}, which is {use.type} and not {lead.type}. Give both one type.")
    parts = [(column.categories if is_discrete else column.series).alias("v").to_frame() for column in columns]
    if len({(column.is_number, column.is_time) for column in columns}) > 1:
        parts = [part.cast(pl.String) for part in parts]
    return Column(pl.concat(parts, how="vertical_relaxed").to_series().alias(lead.column.name), lead.type)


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


def _guide(channel: Channel, column: Column) -> Guide | None:
    if not isinstance(channel, PositionChannel | StyleChannel):
        return None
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
    if CHANNELS[name].names:
        numbers = [check_output(name, value, defaults, "scale") for value in column.categories]
        return Mapping(name, 0, column, Discrete(column.categories, np.arange(len(numbers))), np.array(numbers))
    if name != "color":
        if not column.is_number:
            raise refuse(f"with no scale, {name} needs numbers, and {quoted(column.name)} has none.", "scale")
        for end in column.extent or ():
            if CHANNELS[name].output == "length" or name == "opacity":
                check_output(name, end, defaults, "scale")
        return Mapping(name, 0, column, Continuous((0, 1)), np.array([0.0, 1.0]))
    texts = column.categories.cast(pl.String).str.strip_chars()
    # Plain hex is parsed in bulk, since a point cloud can have a colour for every row.
    rgb = texts.str.extract(r"^#([0-9a-fA-F]{6})$").str.to_integer(base=16).fill_null(-1).to_numpy()
    outputs = ((rgb << 8) | 0xFF).astype(">u4").view("<u4")
    for index in np.flatnonzero(rgb < 0):
        outputs[index] = colors.parse_color(texts[int(index)], "scale")
    return Mapping(name, 0, column, Discrete(column.categories, np.arange(len(texts))), outputs)


def _report_unmapped(name: str, column: Column, scale: AnyScale, field: str, noun: str, warnings: list[Problem]) -> int:
    counts = {f"no value for {field}": column.missing}
    if isinstance(scale, Discrete) and (scale.ranks < 0).any():
        unlisted = column.categories.filter(pl.Series(scale.ranks < 0))
        cause = f"a value of {field} that scale.domain doesn't list, such as {quoted(unlisted[0])}"
        counts[cause] = sum(int(run.series.is_in(unlisted.implode()).sum()) for run in column.runs())
    if isinstance(scale, Continuous) and scale.curve == "log":
        sign = math.copysign(1, scale.domain[0])
        runs = column.runs() if any(end * sign <= 0 for end in column.extent or ()) else ()
        cause = f"a value of {field} that a log scale can't show (symlog takes zero and both signs)"
        counts[cause] = sum(int((run.numbers * sign <= 0).sum()) for run in runs)
    fate = {"color": "grey", "size": "small", "opacity": "faint"}.get(name, "drawn plainly")
    fate = "not drawn" if name.removesuffix("2") in POSITIONS else fate
    for cause, count in counts.items():
        if count:
            verb = "has" if count == 1 else "have"
            warnings.append(warning(f"{counted(count, noun)} {verb} {cause}: {fate}."))
    return sum(counts.values())
