"""Fits one scale to all the channels that share it."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from immviz.channels import CHANNELS, POSITIONS
from immviz.compile.bind.longitudes import longitude_scale, region_of, within_one_turn
from immviz.compile.bind.uses import ChannelUse
from immviz.data.column import Column, as_numbers
from immviz.data.matching import indexes_in, on_one_scale
from immviz.data.names import escaped
from immviz.problems import Problem, quoted, refuse, under, warning
from immviz.scales import colors
from immviz.scales.fit import between_powers, fit_scale, log_extent, scale_type, starting_below
from immviz.scales.kinds import AnyScale, Continuous, Discrete
from immviz.scales.longitude import Longitude
from immviz.scales.mapping import Mapping
from immviz.scales.ranges import Defaults, band_width, check_output, fit_outputs
from immviz.spec.encoding import Scale

_TICK_COUNT = 5
LONE_BAND = 0.3
"""The room for offsets, in frame units, along an axis that has no bands."""


def fit_mappings(uses: list[ChannelUse], frame_type: str, room: float, problems: list[Problem]) -> list[Mapping]:
    """Returns a Mapping for each use. Offsets spread over `room`. Errors have paths relative to the first channel."""
    lead = uses[0]
    if lead.channel.scale is None or (CHANNELS[lead.name].is_raw and not lead.channel.given("scale")):
        return [_unscaled(use.name, use.column, use.defaults) for use in uses]
    columns = on_one_scale([use.column for use in uses], lead.type in ("nominal", "ordinal"))
    uses = [replace(use, column=column) for use, column in zip(uses, columns, strict=True)]
    with under("scale"):
        return _scaled(uses, frame_type, room, problems)


def _scaled(uses: list[ChannelUse], frame_type: str, room: float, problems: list[Problem]) -> list[Mapping]:
    lead, name = uses[0], uses[0].name.removesuffix("2")
    spec, whole = _shared_spec(uses, name), _shared_column(uses)
    kind = scale_type(spec, name, lead.type)
    tick_count = (lead.guide and lead.guide.tick_count) or _TICK_COUNT
    scale: AnyScale
    is_plain = kind == "linear" and not whole.is_time and len(spec.domain or ()) <= 2
    if name == "x" and frame_type == "geographic" and is_plain:
        scale = _fit_longitudes(spec, uses, whole, tick_count)
    else:
        scale = fit_scale(spec, kind, name, whole, tick_count)
        if name in POSITIONS and isinstance(scale, Continuous) and spec.domain is None:
            if scale.curve == "linear":
                is_angle = name == "x" and frame_type in ("polar", "cylindrical")
                scale = _with_room(scale, uses, whole, whole.extent, is_angle)
            elif scale.curve == "log" and any(_rises(use) or _is_stacked(use) for use in uses):
                scale = _with_room_to_rise(scale, spec, whole, lead, problems)
    outputs = fit_outputs(spec, kind, scale, name, lead.type, lead.defaults)
    band = band_width(spec, kind, scale) if name[0] in POSITIONS else 0.0
    if name == "x" and kind == "point" and frame_type in ("polar", "cylindrical") and not spec.range:
        outputs = outputs - outputs.min(initial=1)  # the first spoke points straight up
    if name.endswith("_offset") and not spec.range:
        outputs, band = (outputs - 0.5) * room, band * room
    picks = (name == "color" and lead.type == "nominal") or CHANNELS[name].names
    if picks and not spec.range and len(outputs) > (distinct := len(np.unique(outputs))):
        message = f"{len(outputs):,} categories share {distinct} {'colours' if name == 'color' else name + 's'}."
        problems.append(warning(f"{message} List fewer in scale.domain, or use another column.", *lead.path))
    clamp = name not in POSITIONS if spec.clamp is None else spec.clamp
    mappings = []
    for use in uses:
        own: AnyScale = scale
        if isinstance(scale, Discrete) and use.column is not whole:
            own = Discrete(scale.domain, indexes_in(use.column.categories, scale.domain))
        titles = [part.title or "" for part in (use.guide, use.channel) if part and part.given("title")]
        title = [*titles, use.column.name][0]
        mappings.append(Mapping(use.name, 0, use.column, own, outputs, clamp, title, use.guide, band=band))
    return mappings


def _fit_longitudes(spec: Scale, uses: list[ChannelUse], whole: Column, tick_count: int) -> Longitude:
    is_open = spec.domain is None and spec.domain_min is None and spec.domain_max is None
    region = region_of(uses, whole) if is_open else None
    covered = Column(pl.Series(whole.name, region), "quantitative") if region else whole
    scale = fit_scale(spec, "linear", "x", covered, tick_count)
    assert isinstance(scale, Continuous)
    if is_open and covered.extent:
        scale = within_one_turn(scale, uses, covered.extent)
    if spec.domain is None:
        scale = _with_room(scale, uses, whole, covered.extent, is_angle=False)
    return longitude_scale(scale, whole)


def _with_room_to_rise(
    scale: Continuous, spec: Scale, whole: Column, lead: ChannelUse, problems: list[Problem]
) -> Continuous:
    """Returns a log scale that starts below its least value, so that the shortest bar has a length."""
    extent = log_extent(whole)
    if extent is None or (spec.domain_min if extent[0] > 0 else spec.domain_max) is not None:
        return scale
    least = min(extent, key=abs)
    if spec.zero is None:
        return starting_below(scale, least, spec.nice is not False)
    if spec.nice is not False and spec.domain_min is None and spec.domain_max is None:
        scale = between_powers(scale, extent)
    if math.isclose(least, min(scale.domain, key=abs), rel_tol=0.01):
        message = f"the log axis starts at the least value, {least:g}, as in Vega-Lite, so that mark has no length."
        problems.append(warning(f"{message} Give scale.domain a start nearer to zero.", *lead.path))
    return scale


def _with_room(
    scale: Continuous, uses: list[ChannelUse], whole: Column, extent: tuple[float, float] | None, is_angle: bool
) -> Continuous:
    """Returns the scale widened for the outer bars, or round a circle for a step from the last value to the first."""
    name = uses[0].name
    has_width = any(
        use.layer.geometry.fills == "cuboid"
        and not use.layer.has(f"{name}2")
        and not (use.layer.geometry.rises and use.on_value_axis)
        for use in uses
    )
    if not (has_width or (is_angle and all(use.name == name for use in uses))) or extent is None:
        return scale
    steps = np.diff(as_numbers(whole.categories, whole.origin).to_numpy())
    step, (low, high) = float(np.median(steps)) if len(steps) else 0.0, extent
    before, after = (step / 2, step / 2) if has_width else (0, step)
    spec = uses[0].channel.scale or Scale()
    start = scale.domain[0] if spec.domain_min is not None else min(scale.domain[0], low - before)
    end = scale.domain[1] if spec.domain_max is not None else max(scale.domain[1], high + after)
    return replace(scale, domain=(start, end))


def _shared_spec(uses: list[ChannelUse], name: str) -> Scale:
    """Returns the scale's keys: each from the first channel that gives it, or else as the geometries need."""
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
    """Returns whether marks reach from zero along this channel."""
    layer, geometry = use.layer, use.layer.geometry
    if not geometry.rises or use.name not in POSITIONS or layer.has(f"{use.name}2"):
        return False
    is_lone_rule = not (geometry.band_padding or geometry.connect) and sum(map(layer.has, POSITIONS)) < 2
    return use.on_value_axis and not is_lone_rule


def _is_stacked(use: ChannelUse) -> bool:
    return use.layer.stack is not None and use.on_value_axis


def _shared_column(uses: list[ChannelUse]) -> Column:
    """Returns a column with every value that the scale must cover."""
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
    joined = pl.concat(parts, how="vertical_relaxed").to_series().alias(escaped(lead.column.name))
    return Column(joined, lead.type, is_duration=columns[0].is_duration, origin=columns[0].origin)


def _unscaled(name: str, column: Column, defaults: Defaults) -> Mapping:
    """Returns the mapping for a column that holds the outputs themselves."""
    if CHANNELS[name].names:
        numbers = [check_output(name, value, defaults, "scale") for value in column.categories]
        return Mapping(name, 0, column, Discrete(column.categories, np.arange(len(numbers))), np.array(numbers))
    if CHANNELS[name].output != "color":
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
