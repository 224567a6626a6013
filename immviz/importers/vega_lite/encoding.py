"""Sorts an encoding's channels into ours, and makes the adjustments that Vega-Lite makes before it compiles."""

from dataclasses import replace

from immviz.geometries import GEOMETRIES
from immviz.importers.expressions import values
from immviz.importers.expressions.translate import column
from immviz.importers.node import Node, allowed
from immviz.importers.vega_lite.channels import ENDS, OFFSETS, STYLES
from immviz.importers.vega_lite.conditions import settle
from immviz.importers.vega_lite.definition import POSITIONS, Channels, Definition
from immviz.importers.vega_lite.mark import Mark
from immviz.importers.vega_lite.scope import Scope, blaming

_LISTS = ("tooltip", "detail")
_SAME = (*POSITIONS, *ENDS, *OFFSETS, *STYLES, *_LISTS, "text", "url", "order")
_ALIASES = {
    "fill": "color", "stroke": "color", "fillOpacity": "opacity", "strokeOpacity": "opacity", "strokeWidth": "size",
    "fontSize": "size", "dx": "xOffset", "dy": "yOffset", "longitude": "x", "latitude": "y", "longitude2": "x2",
    "latitude2": "y2",
}  # fmt: skip
_ONLY_GROUPING = ("strokeDash", "href", "description", "key")


def native_name(name: str, mark: Mark) -> str | None:
    """The channel that shows this one, if the geometry has any."""
    is_stroked = mark.geometry in ("line", "rule")
    if (name == "strokeWidth" and not is_stroked) or (name == "fill" and is_stroked):
        return None
    if name == "fontSize" and mark.type != "text":
        return None
    target = _ALIASES.get(name, name)
    return target if target.replace("Offset", "_offset") in GEOMETRIES[mark.geometry].channels else None


def read_definitions(mark: Mark, channels: Channels, scope: Scope) -> tuple[dict[str, Definition], list[Definition]]:
    """The channels by their native names, and those of which there can be several."""
    allowed({name: node for name, (node, _) in channels.items()}, (*_SAME, *_ALIASES, *_ONLY_GROUPING))
    single: dict[str, Definition] = {}
    several: list[Definition] = []
    # Where both color and stroke are given, color wins.
    for name, (node, keys) in sorted(channels.items(), key=lambda item: (item[0] in _ALIASES, item[0] == "stroke")):
        target = native_name(name, mark)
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
            several += [] if single[target].has_field else _unchosen_fields(node, given)
        elif name in ENDS and name[0] in channels and _is_prebinned(channels[name[0]][1]):
            single[name] = settle(name, node, keys, scope)
        elif name in (*_SAME, *_ALIASES, *_ONLY_GROUPING):  # not shown, but it still makes series and groups
            definition = settle("detail" if name not in ("href", "description") else "tooltip", node, keys, scope)
            if definition.has_field and name in ("size", "strokeWidth") and mark.geometry != "area":
                raise node.unsupported(f"{name} on {mark.type} marks")
            node.ignore()
            several += [replace(definition, keys=_without_style(definition))] if name not in ENDS else []
    return single, [definition for definition in several if definition.has_field]


def _unchosen_fields(node: Node, keys: dict[str, Node]) -> list[Definition]:
    """The field in a condition's other branch still makes groups and series."""
    branches = [keys, *(branch.children() for branch in keys["condition"].each())] if "condition" in keys else []
    found = [Definition("tooltip" if "aggregate" in branch else "detail", node, branch) for branch in branches]
    return [replace(definition, keys=_without_style(definition)) for definition in found]


def _is_prebinned(keys: dict[str, Node]) -> bool:
    given = keys["bin"].value if "bin" in keys else None
    return given == "binned" or (isinstance(given, dict) and bool(given.get("binned")))


def _without_style(definition: Definition) -> dict[str, Node]:
    return {key: node for key, node in definition.keys.items() if key in ("field", "aggregate", "bin", "timeUnit")}


def centre_bins(mark: Mark, encoding: dict[str, Definition], scope: Scope) -> None:
    """A mark with no second end stands in the middle of a bin that the table gives."""
    for axis in POSITIONS:
        if f"{axis}2" in encoding and native_name(f"{axis}2", mark) is None:
            start, end = encoding[axis], encoding.pop(f"{axis}2")
            first, last = (scope.field_name(each["field"]) for each in (start, end))
            middle = f"({values.identifier(first)} + {values.identifier(last)}) / 2"
            name = scope.rows.calculate(end.node, middle, "middle")
            keys = {"title": start.node.becomes(first)} | start.keys | {"field": start["field"].becomes(name)}
            encoding[axis] = replace(start, keys=keys | {"bin": start["bin"].becomes("binned")})


def check_offsets(mark: Mark, encoding: dict[str, Definition]) -> None:
    for axis in POSITIONS:
        position, offset = encoding.get(axis), encoding.get(f"{axis}Offset")
        if offset is None or not offset.has_data:
            continue
        if offset.is_measure and mark.geometry in ("area", "bar"):
            raise offset.node.unsupported(f"a quantitative {axis}Offset on {mark.type} marks", "Use a facet.")
        has_span = position and position["timeUnit"].value and mark.type in ("bar", "rect") and offset.is_discrete
        if position and position.has_data and not position.is_discrete and not has_span:
            raise offset.node.unsupported(f"an offset by a field on a continuous {axis}", f"Make {axis} ordinal.")


def follow_color_domain(mark: Mark, encoding: dict[str, Definition], orient: str | None, scope: Scope) -> None:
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
