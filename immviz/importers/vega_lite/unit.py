"""A mark and its encoding → native layers: one, and one for each overlay."""

from dataclasses import replace

from immviz.geometries import GEOMETRIES
from immviz.importers.node import Native, Node, allowed
from immviz.importers.vega_lite.channels import ENDS, OFFSETS, STYLES, Unit, constant, read_field
from immviz.importers.vega_lite.conditions import read_conditional, settle
from immviz.importers.vega_lite.definition import POSITIONS, Definition
from immviz.importers.vega_lite.invalid import handle_invalid
from immviz.importers.vega_lite.mark import AS_CHANNELS, Mark, overlays, read_mark, value_axis
from immviz.importers.vega_lite.scope import Scope
from immviz.importers.vega_lite.steps import add_imputing

Channels = dict[str, tuple[Node, dict[str, Node]]]
"""Each channel's place and keys, after a layer has inherited its parents'."""

_LISTS = ("tooltip", "detail")
_SAME = (*POSITIONS, *ENDS, *OFFSETS, *STYLES, *_LISTS, "text", "url", "order")
_ALIASES = {
    "fill": "color", "stroke": "color", "fillOpacity": "opacity", "strokeOpacity": "opacity", "strokeWidth": "size",
    "fontSize": "size", "dx": "xOffset", "dy": "yOffset", "longitude": "x", "latitude": "y", "longitude2": "x2",
    "latitude2": "y2",
}  # fmt: skip
_ONLY_GROUPING = ("strokeDash", "href", "description", "key")


def read_layers(node: Node, channels: Channels, scope: Scope) -> list[tuple[Native, Scope]]:
    mark = read_mark(node, scope)
    layers = [_read_layer(mark, channels, scope.branch(), None)]
    for overlay in overlays(mark, scope):
        kept = {name: channel for name, channel in channels.items() if name not in ENDS}
        layers.append(_read_layer(overlay, kept, scope.branch(), mark))
    return layers


def _native_name(name: str, mark: Mark) -> str | None:
    """The channel that shows this one, if the geometry has any."""
    is_stroked = mark.geometry in ("line", "rule")
    if (name == "strokeWidth" and not is_stroked) or (name == "fill" and is_stroked):
        return None
    if name == "fontSize" and mark.type != "text":
        return None
    target = _ALIASES.get(name, name)
    return target if target.replace("Offset", "_offset") in GEOMETRIES[mark.geometry].channels else None


def _definitions(mark: Mark, channels: Channels, scope: Scope) -> tuple[dict[str, Definition], list[Definition]]:
    """The channels by their native names, and those of which there can be several."""
    allowed({name: node for name, (node, _) in channels.items()}, (*_SAME, *_ALIASES, *_ONLY_GROUPING))
    single: dict[str, Definition] = {}
    several: list[Definition] = []
    # Where both color and stroke are given, color wins.
    for name, (node, keys) in sorted(channels.items(), key=lambda item: (item[0] in _ALIASES, item[0] == "stroke")):
        target = _native_name(name, mark)
        if name in _LISTS:
            parts = (
                [(item, item.children()) for item in node.items()] if isinstance(node.value, list) else [(node, keys)]
            )
            several += (settle(name, item, given, scope) for item, given in parts)
        elif isinstance(node.value, list) and len(node.value) != 1:
            raise node.unsupported(f"a list on {name}", "Give one field.")
        elif target and target not in single:
            given = node.items()[0].children() if isinstance(node.value, list) else keys
            single[target] = settle(target, node, given, scope)
        elif name in (*_SAME, *_ALIASES, *_ONLY_GROUPING):  # not shown, but it still makes series and groups
            definition = settle("detail" if name not in ("href", "description") else "tooltip", node, keys, scope)
            if definition.has_field and name in ("size", "strokeWidth") and mark.geometry != "area":
                raise node.unsupported(f"{name} on {mark.type} marks")
            node.ignore()
            several += [replace(definition, keys=_without_style(definition))] if name not in ENDS else []
    return single, [definition for definition in several if definition.has_field]


def _without_style(definition: Definition) -> dict[str, Node]:
    return {key: node for key, node in definition.keys.items() if key in ("field", "aggregate", "bin", "timeUnit")}


def _read_layer(mark: Mark, channels: Channels, scope: Scope, beneath: Mark | None) -> tuple[Native, Scope]:
    encoding, several = _definitions(mark, channels, scope)
    _band_offset_times(encoding)
    unit = Unit(mark, encoding, value_axis(beneath or mark, encoding), scope)
    native: dict[str, Native] = {}
    for name, definition in encoding.items():
        with mark.node.report.collecting():
            if (channel := _read_channel(definition, unit)) is not None:
                native[name] = channel
    _add_properties(native, unit)
    everything = encoding | {f"{each.channel}{index}": each for index, each in enumerate(several)}
    handle_invalid(replace(unit, encoding=everything), native)
    _impute(unit, several)
    if beneath and beneath.type == "area":
        _stack_like_area(native, unit, several)
    placed: Native = {
        name: encoding[name].node.becomes(part) if name in encoding else part for name, part in native.items()
    }
    for definition in several:
        placed.setdefault(definition.channel, []).append(definition.node.becomes(read_field(definition, unit)))
    if not any(axis in placed for axis in POSITIONS):
        placed["x"] = {"value": 0.5}
    return {"geometry": mark.node.becomes(_geometry(unit, native)), "encoding": placed}, scope


def _read_channel(definition: Definition, unit: Unit) -> Native | None:
    channel = definition.channel
    if "condition" in definition.keys:
        return read_conditional(definition, unit)
    if "bandPosition" in definition.keys:
        if definition.is_measure:
            raise definition["bandPosition"].unsupported("bandPosition within a stack")
        definition["bandPosition"].ignore()
    if channel in OFFSETS and definition.is_measure and unit.mark.geometry in ("area", "bar"):
        raise definition.node.unsupported(f"a quantitative {channel} on {unit.mark.type} marks", "Use a facet.")
    if definition.has_data:
        return read_field(definition, unit)
    if channel == "order":
        return None
    value = constant(channel, definition["value"], unit)
    if value is None and definition["value"].value is not None:
        definition["value"].ignore()
    return None if value is None else {"value": definition["value"].becomes(value)}


def _add_properties(native: dict[str, Native], unit: Unit) -> None:
    """A mark's own properties serve as constant channels."""
    mark = unit.mark
    for key in filter(mark.properties.__contains__, AS_CHANNELS):
        target, node = _native_name(key, mark), mark.properties[key]
        is_outline = key == "stroke" and mark.geometry not in ("line", "rule") and mark.type != "point"
        if target is None or is_outline or (key == "size" and mark.type == "tick"):
            node.ignore()
        elif target not in native and (value := constant(target, node, unit)) is not None:
            native[target] = {"value": node.becomes(value)}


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
        geometry["clip"] = False
    return geometry


def _band_offset_times(encoding: dict[str, Definition]) -> None:
    """Groups of bars need bands to stand in, so each unit of time becomes one."""
    for axis in POSITIONS:
        position, offset = encoding.get(axis), encoding.get(f"{axis}Offset")
        if position and offset and offset.has_field and position.has_field and not position.is_discrete:
            if not position["timeUnit"].value:
                raise offset.node.unsupported(f"an offset by a field on a continuous {axis}", f"Make {axis} ordinal.")
            encoding[axis] = replace(position, keys=position.keys | {"type": position["type"].becomes("ordinal")})


def _series_fields(unit: Unit, several: list[Definition]) -> list[Definition]:
    styles = [unit.encoding[name] for name in STYLES if name in unit.encoding]
    details = [definition for definition in several if definition.channel == "detail"]
    return [each for each in (*styles, *details) if "field" in each.keys and not each.is_aggregated]


def _impute(unit: Unit, several: list[Definition]) -> None:
    for axis, across in ("xy", "yx"):
        target, key = unit.encoding.get(axis), unit.encoding.get(across)
        if target is None or target["impute"].value is None:
            continue
        target["impute"].only(("method", "value", "frame"))
        groups = _series_fields(unit, several)
        if key is None or any(set(each.keys) & {"aggregate", "bin", "timeUnit"} for each in (target, key, *groups)):
            raise target["impute"].unsupported("imputing beside an aggregate, bin or timeUnit", "Use transforms.")
        value, by, *names = (unit.scope.field_name(each["field"]) for each in (target, key, *groups))
        add_imputing(target["impute"], unit.scope, value, by, names)


def _stack_like_area(native: dict[str, Native], unit: Unit, several: list[Definition]) -> None:
    measure = unit.encoding.get(unit.value_axis or "")
    if measure and measure.is_measure and measure.channel in native and _series_fields(unit, several):
        native[measure.channel].setdefault("stack", "zero")
