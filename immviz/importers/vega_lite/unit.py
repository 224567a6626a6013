"""A mark and its encoding → native layers: one, and one for each overlay."""

from dataclasses import replace

from immviz.geometries import GEOMETRIES
from immviz.importers.expressions import values
from immviz.importers.expressions.translate import column
from immviz.importers.node import Native, Node, allowed
from immviz.importers.vega_lite.channels import ENDS, OFFSETS, STYLES, Unit, constant, read_field
from immviz.importers.vega_lite.conditions import read_conditional, settle, split_rows
from immviz.importers.vega_lite.definition import POSITIONS, Channels, Definition
from immviz.importers.vega_lite.grouping import add_aggregate_step, needs_aggregate_step
from immviz.importers.vega_lite.invalid import handle_invalid
from immviz.importers.vega_lite.mark import AS_CHANNELS, Mark, overlays, read_mark, value_axis
from immviz.importers.vega_lite.scope import Scope, blaming
from immviz.importers.vega_lite.steps import add_imputing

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
    layers = [_read_layer(mark, part, inner, None) for part, inner in split_rows(mark, channels, scope)]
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
    _check_offsets(mark, encoding)
    orient = value_axis(beneath or mark, encoding)
    _follow_color_domain(beneath or mark, encoding, orient, scope)
    if needs_aggregate_step(mark, encoding, several, scope):
        add_aggregate_step(encoding, several, scope)
    unit = Unit(mark, encoding, orient, scope)
    _impute(unit, several)
    native: dict[str, Native] = {}
    for name, definition in encoding.items():
        with mark.node.report.collecting():
            if (channel := _read_channel(definition, unit)) is not None:
                native[name] = channel
    _add_properties(native, unit)
    everything = encoding | {f"{each.channel}{index}": each for index, each in enumerate(several)}
    handle_invalid(replace(unit, encoding=everything), native)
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
        if f"{channel}Offset" in unit.encoding:
            raise definition["bandPosition"].unsupported(f"bandPosition together with {channel}Offset")
        definition["bandPosition"].ignore()
    if definition.has_data:
        return read_field(definition, unit)
    if channel == "order":  # with any constant, a line keeps the table's order
        return {"value": 0} if unit.mark.is_path and "value" in definition.keys else None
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


def _check_offsets(mark: Mark, encoding: dict[str, Definition]) -> None:
    for axis in POSITIONS:
        position, offset = encoding.get(axis), encoding.get(f"{axis}Offset")
        if offset is None or not offset.has_data:
            continue
        if offset.is_measure and mark.geometry in ("area", "bar"):
            raise offset.node.unsupported(f"a quantitative {axis}Offset on {mark.type} marks", "Use a facet.")
        has_span = position and position["timeUnit"].value and mark.type in ("bar", "rect") and offset.is_discrete
        if position and position.has_data and not position.is_discrete and not has_span:
            raise offset.node.unsupported(f"an offset by a field on a continuous {axis}", f"Make {axis} ordinal.")


def _follow_color_domain(mark: Mark, encoding: dict[str, Definition], orient: str | None, scope: Scope) -> None:
    """Groups and stacks take the order of a colour domain that is written out."""
    color = encoding.get("color")
    if color is None or "order" in encoding or "field" not in color.keys or color.type != "nominal":
        return
    domain = color["scale"]["domain"]
    if not isinstance(domain.value, list):
        return
    offset = encoding.get("xOffset") or encoding.get("yOffset")
    measure = encoding.get(orient or "")
    if offset and offset.has_field and not offset["sort"].value:
        encoding[offset.channel] = replace(offset, keys=offset.keys | {"sort": domain})
    elif measure and measure.is_measure and f"{orient}2" not in encoding and _stacks(mark, measure):
        with blaming(domain):
            place = values.index_in(
                [*map(values.literal, domain.value)], column(scope.rows, scope.field_name(color["field"]))
            )
        name = scope.rows.calculate(domain, place.code, "order")
        keys = {"field": name, "type": "quantitative", "sort": "ascending" if orient == "x" else "descending"}
        encoding["order"] = Definition("order", domain, {key: domain.becomes(part) for key, part in keys.items()})


def _stacks(mark: Mark, measure: Definition) -> bool:
    return bool(measure["stack"].value) if "stack" in measure.keys else mark.type in ("bar", "area")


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
        with blaming(target["impute"]):
            add_imputing(target["impute"], unit.scope, value, by, [*names, *unit.scope.facets])


def _stack_like_area(native: dict[str, Native], unit: Unit, several: list[Definition]) -> None:
    measure = unit.encoding.get(unit.value_axis or "")
    if measure and measure.is_measure and measure.channel in native and _series_fields(unit, several):
        native[measure.channel].setdefault("stack", "zero")
