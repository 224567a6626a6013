"""Translates a unit spec, a mark with its encoding, into layers: one for the mark, and one for each overlay."""

from dataclasses import replace

from immviz.channels import POSITIONS
from immviz.importers.node import Native, Node
from immviz.importers.vega_lite import normalise
from immviz.importers.vega_lite.channels import ENDS, STYLES, Unit, constant, read_field
from immviz.importers.vega_lite.conditions import read_conditional, split_rows
from immviz.importers.vega_lite.definition import ChannelDef, Channels
from immviz.importers.vega_lite.invalid import handle_invalid
from immviz.importers.vega_lite.mark import AS_CHANNELS, Mark, overlays, read_mark, value_axis
from immviz.importers.vega_lite.scope import Scope, errors_at
from immviz.importers.vega_lite.steps import add_imputing
from immviz.problems import collecting


def read_layers(node: Node, channels: Channels, scope: Scope) -> list[tuple[Native, Scope]]:
    mark = read_mark(node, scope)
    own = {name: channel for name, channel in channels.items() if name != "shape" or not mark.is_path}
    layers = [_read_layer(mark, part, inner, None) for part, inner in split_rows(mark, own, scope)]
    for overlay in overlays(mark, "shape" in channels, scope):
        kept = {name: part for name, part in (own if overlay.is_path else channels).items() if name not in ENDS}
        layers.append(_read_layer(overlay, kept, scope.fork(), mark))
    return layers


def _read_layer(mark: Mark, channels: Channels, scope: Scope, beneath: Mark | None) -> tuple[Native, Scope]:
    encoding, extras = normalise.read_definitions(mark, channels, scope)
    normalise.check_offsets(mark, encoding)
    normalise.centre_bins(mark, encoding, scope)
    orient = value_axis(beneath or mark, encoding)
    normalise.follow_color_domain(beneath or mark, encoding, orient, scope)
    if normalise.needs_aggregate_step(mark, encoding, extras, scope):
        normalise.add_aggregate_step(encoding, extras, scope)
    unit = Unit(mark, encoding, orient, scope)
    _impute(unit, extras)
    native: dict[str, Native] = {}
    for name, definition in encoding.items():
        with collecting(mark.node.report.errors):
            if (channel := _read_channel(definition, unit)) is not None:
                native[name] = channel
    _add_properties(native, unit)
    everything = encoding | {f"{each.channel}{index}": each for index, each in enumerate(extras)}
    handle_invalid(replace(unit, encoding=everything), native)
    if beneath and beneath.type == "area":
        _stack_like_area(native, unit, extras)
    located: Native = dict(native)
    located |= {name: encoding[name].node.with_value(part) for name, part in native.items() if name in encoding}
    for definition in extras:
        located.setdefault(definition.channel, []).append(definition.node.with_value(read_field(definition, unit)))
    if not any(axis in located for axis in POSITIONS):
        located["x"] = {"value": 0.5}
    return {"geometry": mark.node.with_value(_geometry(unit, native)), "encoding": located}, scope


def _read_channel(definition: ChannelDef, unit: Unit) -> Native | None:
    channel = definition.channel
    if "condition" in definition.keys:
        return read_conditional(definition, unit)
    if "bandPosition" in definition.keys:
        if definition.is_measure:
            raise definition["bandPosition"].unsupported("bandPosition within a stack")
        if f"{channel}Offset" in unit.encoding:
            raise definition["bandPosition"].unsupported(f"bandPosition together with {channel}Offset")
        definition["bandPosition"].ignore()
    if definition.has_data:
        return read_field(definition, unit)
    if channel == "order" and "sort" in definition.keys:  # the direction of a stack
        if unit.mark.is_path:
            raise definition.node.unsupported(f"an order with no field on {unit.mark.type} marks", "Name the field.")
        return {"value": 0, "sort": definition["sort"]}
    if channel == "order":  # with any constant, a line keeps the table's order
        return {"value": 0} if unit.mark.is_path and "value" in definition.keys else None
    value = constant(channel, definition["value"], unit)
    if value is None and definition["value"].value is not None:
        definition["value"].ignore()
    return None if value is None else {"value": definition["value"].with_value(value)}


def _add_properties(native: dict[str, Native], unit: Unit) -> None:
    """Adds the mark's own properties as constant channels."""
    mark = unit.mark
    for key in filter(mark.properties.__contains__, AS_CHANNELS):
        target, node = normalise.native_name(key, mark), mark.properties[key]
        is_outline = key == "stroke" and mark.geometry not in ("line", "rule") and mark.type != "point"
        if target is None or is_outline or (key == "size" and mark.type == "tick"):
            node.ignore()
        elif target not in native and (value := constant(target, node, unit)) is not None:
            native[target] = {"value": node.with_value(value)}
    if mark.type == "rule":  # Vega-Lite's are black, to stand out from the marks that they cross
        native.setdefault("color", {"value": "gray"})


def _geometry(unit: Unit, native: dict[str, Native]) -> Native:
    mark = unit.mark
    geometry: Native = {"type": mark.geometry}
    if mark.type == "square":
        geometry["glyph"] = "quad"
    if unit.value_axis:
        geometry["orient"] = unit.value_axis
    if mark.is_path and mark.get("interpolate") == "linear-closed":
        geometry["closed"] = True
    limits = ("domain", "domainMin", "domainMax", "range")
    scales = [native[axis]["scale"].value for axis in POSITIONS if native.get(axis, {}).get("scale")]
    if any(key in scale for scale in scales for key in limits) or any("value" in native.get(a, ()) for a in POSITIONS):
        geometry["clip"] = mark.get("clip") is True
    return geometry


def _series_fields(unit: Unit, extras: list[ChannelDef]) -> list[ChannelDef]:
    styles = [unit.encoding[name] for name in STYLES if name in unit.encoding]
    details = [definition for definition in extras if definition.channel == "detail"]
    return [each for each in (*styles, *details) if "field" in each.keys and not each.is_aggregated]


def _impute(unit: Unit, extras: list[ChannelDef]) -> None:
    for axis, across in ("xy", "yx"):
        target, key = unit.encoding.get(axis), unit.encoding.get(across)
        if target is None or target["impute"].value is None:
            continue
        target["impute"].only(("method", "value", "frame"))
        groups = _series_fields(unit, extras)
        if key is None or any(set(each.keys) & {"aggregate", "bin", "timeUnit"} for each in (target, key, *groups)):
            raise target["impute"].unsupported("imputing beside an aggregate, bin or timeUnit", "Use transforms.")
        value, by, *names = (unit.scope.field_name(each["field"]) for each in (target, key, *groups))
        with errors_at(target["impute"]):
            add_imputing(target["impute"], unit.scope, value, by, [*names, *unit.scope.facets])


def _stack_like_area(native: dict[str, Native], unit: Unit, extras: list[ChannelDef]) -> None:
    measure = unit.encoding.get(unit.value_axis or "")
    if measure and measure.is_measure and measure.channel in native and _series_fields(unit, extras):
        native[measure.channel].setdefault("stack", "zero")
