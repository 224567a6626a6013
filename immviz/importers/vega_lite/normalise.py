"""Maps an encoding's channels to native ones, and normalises it as Vega-Lite does before it compiles."""

from dataclasses import replace

from immviz.channels import POSITIONS
from immviz.geometries import GEOMETRIES
from immviz.importers.expressions import values
from immviz.importers.expressions.translate import column
from immviz.importers.node import Native, Node, check_keys, unwrap
from immviz.importers.vega_lite.channels import ENDS, OFFSETS, STYLES
from immviz.importers.vega_lite.conditions import read_definition
from immviz.importers.vega_lite.definition import ChannelDef, Channels
from immviz.importers.vega_lite.mark import Mark
from immviz.importers.vega_lite.scope import Scope, errors_at

_LISTS = ("tooltip", "detail")
_SAME = (*POSITIONS, *ENDS, *OFFSETS, *STYLES, *_LISTS, "text", "url", "order")
_ALIASES = {
    "fill": "color", "stroke": "color", "fillOpacity": "opacity", "strokeOpacity": "opacity", "strokeWidth": "size",
    "fontSize": "size", "dx": "xOffset", "dy": "yOffset", "longitude": "x", "latitude": "y", "longitude2": "x2",
    "latitude2": "y2",
}  # fmt: skip
_ONLY_GROUPING = ("strokeDash", "href", "description", "key")


def native_name(name: str, mark: Mark) -> str | None:
    """The native channel for a Vega-Lite one, or None if the mark's geometry has none."""
    is_stroked = mark.geometry in ("line", "rule")
    if (name == "strokeWidth" and not is_stroked) or (name == "fill" and is_stroked):
        return None
    if name == "fontSize" and mark.type != "text":
        return None
    target = _ALIASES.get(name, name)
    return target if target.replace("Offset", "_offset") in GEOMETRIES[mark.geometry].channels else None


def read_definitions(mark: Mark, channels: Channels, scope: Scope) -> tuple[dict[str, ChannelDef], list[ChannelDef]]:
    """The channels by their native names, and a list of the `tooltip` and `detail` fields, which may repeat."""
    check_keys({name: node for name, (node, _) in channels.items()}, (*_SAME, *_ALIASES, *_ONLY_GROUPING))
    single: dict[str, ChannelDef] = {}
    extras: list[ChannelDef] = []
    # Where both color and stroke are given, color wins.
    for name, (node, keys) in sorted(channels.items(), key=lambda item: (item[0] in _ALIASES, item[0] == "stroke")):
        target = native_name(name, mark)
        if name in _LISTS:
            is_list = isinstance(node.value, list)
            parts = [(item, item.children()) for item in node.items()] if is_list else [(node, keys)]
            extras += (read_definition(name, item, given, scope) for item, given in parts)
        elif isinstance(node.value, list) and len(node.value) != 1:
            raise node.unsupported(f"a list on {name}", "Give one field.")
        elif target and target not in single:
            given = node.items()[0].children() if isinstance(node.value, list) else keys
            single[target] = read_definition(target, node, given, scope)
            if not single[target].has_field:
                extras += _fields_in_branches(node, given)
        elif name in ENDS and name[0] in channels and _is_prebinned(channels[name[0]][1]):
            single[name] = read_definition(name, node, keys, scope)
        elif name in (*_SAME, *_ALIASES, *_ONLY_GROUPING):  # not shown, but it still makes series and groups
            definition = read_definition(
                "detail" if name not in ("href", "description") else "tooltip", node, keys, scope
            )
            if definition.has_field and name in ("size", "strokeWidth") and mark.geometry != "area":
                raise node.unsupported(f"{name} on {mark.type} marks")
            node.ignore()
            if name not in ENDS:
                extras.append(_without_style(definition))
    return single, [definition for definition in extras if definition.has_field]


def _fields_in_branches(node: Node, keys: dict[str, Node]) -> list[ChannelDef]:
    """The fields in all of a condition's branches, which make groups and series even where they aren't shown."""
    branches = [keys, *(branch.children() for branch in keys["condition"].as_list())] if "condition" in keys else []
    return [_without_style(ChannelDef("tooltip" if "aggregate" in each else "detail", node, each)) for each in branches]


def _is_prebinned(keys: dict[str, Node]) -> bool:
    given = keys["bin"].value if "bin" in keys else None
    return given == "binned" or (isinstance(given, dict) and bool(given.get("binned")))


def _without_style(definition: ChannelDef) -> ChannelDef:
    kept = ("field", "aggregate", "bin", "timeUnit")
    return replace(definition, keys={key: node for key, node in definition.keys.items() if key in kept})


def centre_bins(mark: Mark, encoding: dict[str, ChannelDef], scope: Scope) -> None:
    """Puts marks that can't span a pre-binned interval at its middle."""
    for axis in POSITIONS:
        if f"{axis}2" in encoding and native_name(f"{axis}2", mark) is None:
            start, end = encoding[axis], encoding.pop(f"{axis}2")
            first, last = (scope.field_name(each["field"]) for each in (start, end))
            middle = f"({values.identifier(first)} + {values.identifier(last)}) / 2"
            name = scope.flow.calculate(end.node, middle, "middle")
            keys = {"title": start.node.with_value(first)} | start.keys | {"field": start["field"].with_value(name)}
            encoding[axis] = replace(start, keys=keys | {"bin": start["bin"].with_value("binned")})


def check_offsets(mark: Mark, encoding: dict[str, ChannelDef]) -> None:
    for axis in POSITIONS:
        position, offset = encoding.get(axis), encoding.get(f"{axis}Offset")
        if offset is None or not offset.has_data:
            continue
        if offset.is_measure and mark.geometry in ("area", "bar"):
            raise offset.node.unsupported(f"a quantitative {axis}Offset on {mark.type} marks", "Use a facet.")
        has_span = position and position["timeUnit"].value and mark.type in ("bar", "rect") and offset.is_discrete
        if position and position.has_data and not position.is_discrete and not has_span:
            raise offset.node.unsupported(f"an offset by a field on a continuous {axis}", f"Make {axis} ordinal.")


def follow_color_domain(mark: Mark, encoding: dict[str, ChannelDef], orient: str | None, scope: Scope) -> None:
    """Orders groups and stacks by the colour's domain, if that is written out."""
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
        with errors_at(domain):
            options = [values.literal(value) for value in domain.value]
            index = values.index_in(options, column(scope.flow, scope.field_name(color["field"])))
        name = scope.flow.calculate(domain, index.code, "order")
        keys = {"field": name, "type": "quantitative", "sort": "ascending" if orient == "x" else "descending"}
        encoding["order"] = ChannelDef("order", domain, {key: domain.with_value(part) for key, part in keys.items()})


def _stacks(mark: Mark, measure: ChannelDef) -> bool:
    return bool(measure["stack"].value) if "stack" in measure.keys else mark.type in ("bar", "area")


def needs_aggregate_step(mark: Mark, encoding: dict[str, ChannelDef], extras: list[ChannelDef], scope: Scope) -> bool:
    """Whether the channels' aggregates must become a transform step, for features that work on aggregated rows."""
    definitions = [*encoding.values(), *extras]
    aggregated = [each for each in definitions if each.is_aggregated]
    if not aggregated or any(each.is_binned or each["timeUnit"].value for each in definitions):
        return False
    if any(not isinstance(each["aggregate"].value, str) for each in aggregated):
        return False
    if any("condition" in each.keys or each["impute"].value is not None for each in definitions):
        return True
    shows_invalid = "invalid" in mark.properties and mark.get("invalid") in (None, "show")
    fields = [each["field"] for each in aggregated if each.channel in POSITIONS and "field" in each.keys]
    return shows_invalid and any(scope.flow.info(scope.field_name(field)).has_nulls for field in fields)


def add_aggregate_step(encoding: dict[str, ChannelDef], extras: list[ChannelDef], scope: Scope) -> None:
    """Adds the step, and rewrites the definitions to read its columns, which are named as in Vega-Lite."""
    summaries: dict[str, Native] = {}
    groups = dict.fromkeys(scope.facets)

    def rewritten(definition: ChannelDef) -> ChannelDef:
        if not definition.is_aggregated:
            if definition.has_field:
                groups[scope.field_name(definition["field"])] = None
            return definition
        op = definition["aggregate"]
        field = None if op.value == "count" else scope.field_name(definition["field"])
        name = f"{op.value}_{field}" if field else "__count"
        summaries[name] = {"op": op, "as": name} | ({"field": definition["field"].with_value(field)} if field else {})
        title = op.with_value(f"{op.text().capitalize()} of {field or 'rows'}")
        keys = {"title": title} | {key: node for key, node in definition.keys.items() if key != "aggregate"}
        escaped = name.replace("\\", "\\\\").replace("[", "\\[")
        return replace(
            definition, keys=keys | {"field": op.with_value(escaped), "type": op.with_value(definition.type)}
        )

    for definition in encoding.values():
        sort = unwrap(definition["sort"])
        if isinstance(sort, dict) and "encoding" not in sort:
            what = "sorting by a field, together with a condition, impute or invalid values on aggregated marks,"
            raise definition["sort"].unsupported(what, "Aggregate in a transform.")
    origin = next(each["aggregate"] for each in (*encoding.values(), *extras) if each.is_aggregated)
    encoding.update({name: rewritten(definition) for name, definition in encoding.items()})
    extras[:] = map(rewritten, extras)
    before = scope.flow.names()
    scope.flow.add(origin, {"aggregate": list(summaries.values()), "groupby": list(groups)})
    scope.flow.dropped = frozenset(before) - {*groups, *summaries}
