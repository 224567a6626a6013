"""One Vega-Lite channel → a native one, with the steps that it needs."""

from dataclasses import dataclass
from datetime import datetime

from immviz.importers.expressions import values
from immviz.importers.expressions.dates import to_date
from immviz.importers.expressions.translate import column
from immviz.importers.node import Native, Node
from immviz.importers.vega_lite import scales
from immviz.importers.vega_lite.bins import binning, with_vegas_last_bin
from immviz.importers.vega_lite.definition import POSITIONS, Definition
from immviz.importers.vega_lite.mark import Mark
from immviz.importers.vega_lite.predicates import time_unit
from immviz.importers.vega_lite.scope import Scope, blaming

OFFSETS = tuple(f"{axis}Offset" for axis in POSITIONS)
ENDS = tuple(f"{axis}2" for axis in POSITIONS)
STYLES = ("color", "size", "opacity", "shape")
_GLYPHS = {"circle": "dot", "square": "quad"}


@dataclass(frozen=True)
class Unit:
    """One mark with its encoding."""

    mark: Mark
    encoding: dict[str, Definition]
    value_axis: str | None
    scope: Scope


def constant(channel: str, given: Node, unit: Unit) -> object:
    """None if it means nothing here."""
    node = unit.scope.resolved(given)
    if node.value is None or isinstance(node.value, dict):  # a gradient
        return None
    if channel in (*POSITIONS, *ENDS):
        return scales.position_in_frame(node, channel[0], unit.scope)
    if channel in OFFSETS:
        start, end = (scales.position_in_frame(each, channel[0], unit.scope) for each in (node.becomes(0), node))
        return round(end - start, 5)
    if channel == "size":
        return scales.size_in_metres(node, unit.mark)
    if channel == "text" and isinstance(node.value, list):
        return " ".join(map(str, node.value))
    return _GLYPHS.get(node.text()) if channel == "shape" else node.value


def read_field(definition: Definition, unit: Unit) -> Native:
    """A channel with a `field`, an `aggregate` or a `datum`."""
    channel, scope = definition.channel, unit.scope
    native: Native = {}
    if "datum" in definition.keys:
        native |= {"field": _datum_column(definition, scope), "title": None}
    elif definition["aggregate"].value != "count":
        native["field"] = definition["field"].becomes(scope.field_name(definition["field"]))
    if channel in (*POSITIONS, *OFFSETS, *STYLES) or definition["type"].value:
        native["type"] = definition["type"].becomes(definition.type)
    if definition.is_aggregated:
        native["aggregate"] = definition["aggregate"]
    if definition.is_binned:
        native["bin"] = binning(definition["bin"])
        if channel in POSITIONS and "field" in definition.keys:
            native["bin"] = with_vegas_last_bin(native["bin"], scope.rows, scope.field_name(definition["field"]))
    if definition["timeUnit"].value:
        native["timeUnit"] = time_unit(definition["timeUnit"])[1]
    if "stack" in definition.keys and channel in POSITIONS:
        native["stack"] = definition["stack"]
    if "sort" in definition.keys and (definition.is_discrete or channel == "order"):
        native["sort"] = definition["sort"].becomes(scales.read_sort(definition, scope))
    if channel == "text" and "format" in definition.keys and "formatType" not in definition.keys:
        native |= scales.text_format(definition)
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
        name_nulls(native, definition, scope)
    return native


def _add_scale_and_guide(native: Native, definition: Definition, unit: Unit) -> None:
    channel = definition.channel
    if "scale" in definition.keys and definition["scale"].value is None:
        if channel not in ("color", "opacity"):
            raise definition["scale"].unsupported(f"{channel} in pixels, with no scale,", "Give it a scale.")
        native["scale"] = None
        return
    scale = scales.read_scale(definition, unit.mark, unit.scope)
    offset = unit.encoding.get(f"{channel}Offset")
    along = unit.value_axis not in (None, channel) and channel != "z"
    scales.add_defaults(scale, definition, unit.mark, along, bool(offset and offset.has_data), unit.scope)
    if scale:
        native["scale"] = definition["scale"].becomes(scale)
    key = "axis" if channel in POSITIONS else "legend"
    if key in definition.keys and channel not in OFFSETS:
        guide = scales.read_guide(definition[key], definition, unit.scope)
        native |= {key: definition[key].becomes(guide)} if guide != {} else {}


def _share_categories(native: Native, start: Definition, end: Definition, scope: Scope) -> None:
    """The two ends of a range on a discrete axis must be read alike, and the axis must list both."""
    rows, names = scope.rows, [scope.field_name(each["field"]) for each in (start, end)]
    kinds = {rows.facts(name).kind for name in names}
    if rows.data and not rows.steps and kinds == {"text", "number"}:
        rows.data.value.setdefault("types", {}).update(dict.fromkeys(names, "nominal"))
    scale = native["scale"].value if native.get("scale") else {}
    if "sort" not in native or "domain" in scale or start["sort"].value == "ascending":
        return
    if start["sort"].value is not None or "date" in kinds or start.is_binned or start["timeUnit"].value:
        raise start["sort"].unsupported(f"sorting categories that {end.channel} shares", "List them in scale.domain.")
    if domain := list(dict.fromkeys(value for name in names for value in rows.distinct(name))):
        native["scale"] = start["scale"].becomes(scale | {"domain": domain})
        del native["sort"]


def _datum_column(definition: Definition, scope: Scope) -> str:
    node = definition["datum"]
    with blaming(node):
        value: object = scope.field_name(node) if node.has("repeat") else node.value
        value = to_date(value) if definition.type == "temporal" else value
        stem = value.date().isoformat() if isinstance(value, datetime) else str(value)
        return scope.rows.calculate(node, values.literal(value).code, stem)


def name_nulls(native: Native, definition: Definition, scope: Scope) -> None:
    """Vega-Lite shows rows with no value as a category called null, which comes first."""
    if "field" not in definition.keys:
        return
    rows, node = scope.rows, definition.node
    name = source = scope.field_name(definition["field"])
    if not rows.facts(name).has_nulls:
        return
    label = None
    for key in ("bin", "timeUnit"):
        if key in native:
            source, end = rows.fresh(f"{name}_start"), rows.fresh(f"{name}_end")
            rows.add(node, {key: native.pop(key), "field": name, "as": [source, end]})
            if key == "bin":
                start, stop = (values.as_text(values.Sql(values.identifier(each), "number")) for each in (source, end))
                label = f"COALESCE({start} || ' – ' || {stop}, 'null')"
    subject = column(rows, source)
    label = (
        label
        or values.as_text(values.Sql(subject.code, "unknown" if subject.kind == "date" else subject.kind, True)).code
    )
    native["field"] = rows.calculate(node, label, name)
    native.setdefault("title", name)
    order = definition["sort"].value if "sort" in definition.keys else "ascending"
    if order in ("ascending", "descending"):
        native["sort"] = {"field": source, "op": "min", "order": order}
