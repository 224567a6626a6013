"""Translates one Vega-Lite channel, and adds the transform steps that it needs."""

from dataclasses import dataclass
from datetime import datetime

from immviz.channels import POSITIONS
from immviz.importers.expressions import values
from immviz.importers.expressions.dates import to_date
from immviz.importers.expressions.translate import column
from immviz.importers.node import Native, Node
from immviz.importers.vega_lite import scales
from immviz.importers.vega_lite.bins import binning, with_vegas_last_bin
from immviz.importers.vega_lite.definition import ChannelDef
from immviz.importers.vega_lite.mark import Mark
from immviz.importers.vega_lite.predicates import time_unit
from immviz.importers.vega_lite.scope import Scope, errors_at

OFFSETS = tuple(f"{axis}Offset" for axis in POSITIONS)
ENDS = tuple(f"{axis}2" for axis in POSITIONS)
STYLES = ("color", "size", "opacity", "shape")
_GLYPHS = {"circle": "dot", "square": "quad"}


@dataclass(frozen=True)
class Unit:
    """A unit spec: one mark with its encoding."""

    mark: Mark
    encoding: dict[str, ChannelDef]
    value_axis: str | None
    scope: Scope


def constant(channel: str, given: Node, unit: Unit) -> object:
    """A channel's constant value in native units, or None if there is no equivalent."""
    node = unit.scope.resolved(given)
    if node.value is None or isinstance(node.value, dict):  # a gradient
        return None
    if channel in (*POSITIONS, *ENDS):
        return scales.position_in_frame(node, channel[0], unit.scope)
    if channel in OFFSETS:
        start, end = (scales.position_in_frame(each, channel[0], unit.scope) for each in (node.with_value(0), node))
        return round(end - start, 5)
    if channel == "size":
        return scales.size_in_metres(node, unit.mark)
    if channel == "text" and isinstance(node.value, list):
        return " ".join(map(str, node.value))
    return _GLYPHS.get(node.text()) if channel == "shape" else node.value


def read_field(definition: ChannelDef, unit: Unit) -> Native:
    """The native form of a channel with a `field`, an `aggregate` or a `datum`."""
    channel, scope = definition.channel, unit.scope
    native: Native = {}
    if "datum" in definition.keys:
        native |= {"field": _datum_column(definition, scope), "title": None}
    elif definition["aggregate"].value != "count":
        native["field"] = definition["field"].with_value(scope.field_name(definition["field"]))
    if channel in (*POSITIONS, *OFFSETS, *STYLES) or definition["type"].value:
        native["type"] = definition["type"].with_value(definition.type)
    if definition.is_aggregated:
        native["aggregate"] = definition["aggregate"]
    if definition.is_binned:
        native["bin"] = binning(definition["bin"])
        if channel in POSITIONS and "field" in definition.keys:
            native["bin"] = with_vegas_last_bin(native["bin"], scope.flow, scope.field_name(definition["field"]))
    if definition["timeUnit"].value:
        native["timeUnit"] = time_unit(definition["timeUnit"])[1]
    if "stack" in definition.keys and channel in POSITIONS:
        native["stack"] = definition["stack"]
    if "sort" in definition.keys and (definition.is_discrete or channel == "order"):
        native["sort"] = definition["sort"].with_value(scales.read_sort(definition, scope))
    takes_format = channel == "text" and "formatType" not in definition.keys
    if takes_format and scales.is_supported_format(definition["format"].value, definition):
        native["format"] = definition["format"]
    else:
        for key in filter(definition.keys.__contains__, ("format", "formatType")):
            definition[key].ignore()
    if "title" in definition.keys:
        native["title"] = scales.title_of(definition["title"], scope)
    if channel in (*POSITIONS, *OFFSETS, *STYLES):
        _add_scale_and_guide(native, definition, unit)
    if channel in POSITIONS and definition.is_discrete and (end := unit.encoding.get(f"{channel}2")) and end.has_field:
        _share_categories(native, definition, end, scope)
    if channel in (*POSITIONS, *OFFSETS) and definition.is_discrete and not definition.is_aggregated:
        add_null_category(native, definition, scope)
    return native


def _add_scale_and_guide(native: Native, definition: ChannelDef, unit: Unit) -> None:
    channel = definition.channel
    if "scale" in definition.keys and definition["scale"].value is None:
        if channel not in ("color", "opacity"):
            raise definition["scale"].unsupported(f"{channel} in pixels, with no scale,", "Give it a scale.")
        native["scale"] = None
        return
    scale = scales.read_scale(definition, unit.mark, unit.scope)
    offset = unit.encoding.get(f"{channel}Offset")
    is_base_axis = unit.value_axis not in (None, channel) and channel != "z"
    scales.add_defaults(scale, definition, unit.mark, is_base_axis, bool(offset and offset.has_data), unit.scope)
    if scale:
        native["scale"] = definition["scale"].with_value(scale)
    key = "axis" if channel in POSITIONS else "legend"
    if key in definition.keys and channel not in OFFSETS:
        guide = scales.read_guide(definition[key], definition, unit.scope)
        if guide != {}:
            native[key] = definition[key].with_value(guide)


def _share_categories(native: Native, start: ChannelDef, end: ChannelDef, scope: Scope) -> None:
    """Gives both ends of a range on a discrete axis one type, and the axis the categories of both."""
    flow, names = scope.flow, [scope.field_name(each["field"]) for each in (start, end)]
    kinds = {flow.info(name).kind for name in names}
    if flow.data and not flow.steps and kinds == {"text", "number"}:
        flow.data.value.setdefault("types", {}).update(dict.fromkeys(names, "nominal"))
    scale = native["scale"].value if native.get("scale") else {}
    if "sort" not in native or "domain" in scale or start["sort"].value == "ascending":
        return
    if start["sort"].value is not None or "date" in kinds or start.is_binned or start["timeUnit"].value:
        raise start["sort"].unsupported(f"sorting categories that {end.channel} shares", "List them in scale.domain.")
    if domain := list(dict.fromkeys(value for name in names for value in flow.distinct(name))):
        native["scale"] = start["scale"].with_value(scale | {"domain": domain})
        del native["sort"]


def _datum_column(definition: ChannelDef, scope: Scope) -> str:
    node = definition["datum"]
    with errors_at(node):
        value: object = scope.field_name(node) if node.has("repeat") else node.value
        value = to_date(value) if definition.type == "temporal" else value
        stem = value.date().isoformat() if isinstance(value, datetime) else str(value)
        return scope.flow.calculate(node, values.literal(value).code, stem)


def add_null_category(native: Native, definition: ChannelDef, scope: Scope) -> None:
    """Makes nulls a category called "null", which comes first, as in Vega-Lite."""
    if "field" not in definition.keys:
        return
    flow, node = scope.flow, definition.node
    name = source = scope.field_name(definition["field"])
    if not flow.info(name).has_nulls:
        return
    label = None
    for key in ("bin", "timeUnit"):
        if key in native:
            source, end = flow.new_name(f"{name}_start"), flow.new_name(f"{name}_end")
            flow.add(node, {key: native.pop(key), "field": name, "as": [source, end]})
            if key == "bin":
                start, stop = (values.as_text(values.Sql(values.identifier(each), "number")) for each in (source, end))
                label = f"COALESCE({start} || ' – ' || {stop}, 'null')"
    subject = column(flow, source)
    nullable = values.Sql(subject.code, "unknown" if subject.kind == "date" else subject.kind, nullable=True)
    native["field"] = flow.calculate(node, label or values.as_text(nullable).code, name)
    native.setdefault("title", name)
    order = definition["sort"].value if "sort" in definition.keys else "ascending"
    if order in ("ascending", "descending"):
        native["sort"] = {"field": source, "op": "min", "order": order}
