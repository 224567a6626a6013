"""Binds every channel of a view to a Mapping, and warns of the rows that a scale can't show."""

import math
from dataclasses import replace

import polars as pl

from immviz.channels import CHANNELS, POSITIONS
from immviz.compile.bind.extents import baseline_of, value_axis
from immviz.compile.bind.frames import frame_channel
from immviz.compile.bind.scales import LONE_BAND, fit_mappings
from immviz.compile.bind.uses import ChannelUse, use_of
from immviz.compile.lower.views import LoweredLayer, LoweredView
from immviz.data.column import Column
from immviz.data.related import RelatedTable
from immviz.problems import Problem, collecting, counted, quoted, warning
from immviz.scales import colors
from immviz.scales.kinds import AnyScale, Continuous, Discrete
from immviz.scales.mapping import Mapping
from immviz.scales.ranges import Defaults, check_output
from immviz.spec.view import Frame


def bind_channels(
    view: LoweredView, frame: Frame, defaults: dict[LoweredLayer, Defaults], problems: list[Problem]
) -> dict[LoweredLayer, dict[str, Mapping]]:
    """Returns each layer's mappings."""
    mappings, by_scale, facets = {}, dict[object, list[ChannelUse]](), {}
    for part, layers in zip(view.expansion.parts, view.cells, strict=True):
        for layer in layers:
            mappings[layer], uses = _resolve(layer, frame, defaults[layer], problems)
            facets[layer] = f" in the facet {quoted(part.title)}" if part.filters else ""
            for use in uses:
                name = use.name.removesuffix("2")
                # The layers that a graph or a tree adds have no scale in common with its nodes.
                by_scale.setdefault((name, layer) if part.table else part.scales.get(name, name), []).append(use)
    # Offsets come last, as they spread within the bands of the positions.
    for uses in sorted(by_scale.values(), key=lambda uses: CHANNELS[uses[0].name].keys == "offset"):
        with collecting(problems, *uses[0].path):
            uses.sort(key=lambda use: use.name.endswith("2"))
            position = mappings[uses[0].layer].get(uses[0].name.removesuffix("_offset"))
            room = position.band if position and position.band else LONE_BAND
            for use, mapping in zip(uses, fit_mappings(uses, frame.type, room, problems), strict=True):
                own = mappings[use.layer]
                own[use.name] = _with_unmapped(use, mapping, own, facets[use.layer], problems)
    return mappings


def _resolve(
    layer: LoweredLayer, frame: Frame, defaults: Defaults, problems: list[Problem]
) -> tuple[dict[str, Mapping], list[ChannelUse]]:
    """Returns the mappings of a layer's constants, and its channels that need a scale."""
    usual = {"color": colors.parse_color(defaults.color), "size": defaults.size, "opacity": defaults.opacity}
    constants = {name: Mapping(name, value) for name, value in (dict.fromkeys(POSITIONS, 0.5) | usual).items()}
    uses = []
    for name, within, channel in layer.spec.encoding.channels():
        if not layer.has(name):
            continue
        with collecting(problems, *(path := layer.expanded.channel_path(name, within))):
            if channel.field is not None:
                uses.append(use_of(name, frame_channel(frame, name, channel), path, layer, defaults, problems))
            elif CHANNELS[name].output:
                constants[name] = Mapping(name, check_output(name, channel.value, defaults, "value"))
    numeric = [use.name for use in uses if use.type in ("quantitative", "temporal")]
    axis = value_axis(layer.spec.geometry, [index for index, name in enumerate(POSITIONS) if name in numeric])
    scaled = [replace(use, on_value_axis=use.name == POSITIONS[axis]) for use in uses if CHANNELS[use.name].output]
    return constants, scaled


def _with_unmapped(
    use: ChannelUse, mapping: Mapping, others: dict[str, Mapping], facet: str, problems: list[Problem]
) -> Mapping:
    """Returns the mapping with the count of rows that it can't show and their output, and warns of them."""
    assert mapping.scale is not None
    if _is_stack_on_log_scale(use, mapping.scale):
        return replace(mapping, fallback=baseline_of(mapping))
    table, declared = use.layer.table, CHANNELS[use.name]
    # A column that a channel made for itself goes by its title, and its rows are no longer the table's.
    is_made = table.original is not table and use.column.name not in table.original.names
    field = quoted(mapping.title or use.column.name if is_made else use.column.name) + facet
    causes = _count_unmapped(use.column, mapping.scale, field)
    unmapped, first_end = sum(causes.values()), others.get(use.name[0]) if use.name.endswith("2") else None
    # A graph or a tree leaves gaps in its own columns on purpose, and its inner nodes may lack the others.
    is_meant = isinstance(table, RelatedTable) and (table.has_made(use.column.name) or not table.keeps_rows)
    if not is_meant and not (first_end and first_end.unmapped == unmapped):
        for cause, count in causes.items():
            rows = f"{counted(count, 'mark' if is_made else 'row')} {'has' if count == 1 else 'have'}"
            problems.append(warning(f"{rows} {cause}: {declared.missing_text}.", *use.path))
    themed = {"color": colors.parse_color(use.defaults.missing_color), "size": use.defaults.size / 2}
    return replace(mapping, fallback=themed.get(use.name, declared.missing), unmapped=unmapped)


def _is_stack_on_log_scale(use: ChannelUse, scale: AnyScale) -> bool:
    """Returns whether all that a channel's scale can't show is the zero that a stack starts from."""
    if not (use.layer.stack and use.name.removesuffix("2") == use.layer.spec.geometry.orient):
        return False
    if not (isinstance(scale, Continuous) and scale.curve == "log"):
        return False
    has_one_sign = all(end * scale.domain[0] >= 0 for end in use.column.extent or ())
    # A row with no value has neither end, and the first is enough to hide it.
    return has_one_sign and (use.name.endswith("2") or not use.column.missing)


def _count_unmapped(column: Column, scale: AnyScale, field: str) -> dict[str, int]:
    """Returns how many rows a scale can't show, by the cause in words."""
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
    return {cause: count for cause, count in counts.items() if count}
