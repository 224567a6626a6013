"""A Vega-Lite mark: its geometry, its properties with the config's defaults, and its orientation."""

from dataclasses import dataclass, replace

from immviz.channels import POSITIONS
from immviz.importers.node import Node, check_keys
from immviz.importers.vega_lite.definition import ChannelDef
from immviz.importers.vega_lite.scope import Scope
from immviz.problems import quoted, suggest

GEOMETRY_OF_MARK = {
    "circle": "point", "square": "point", "point": "point", "line": "line", "trail": "line", "area": "area",
    "bar": "bar", "rect": "rect", "rule": "rule", "tick": "tick", "text": "text", "image": "image",
}  # fmt: skip
_NOT_DRAWN = ("arc", "boxplot", "errorband", "errorbar", "geoshape")
AS_CHANNELS = (
    "color", "fill", "stroke", "opacity", "fillOpacity", "size", "strokeWidth", "fontSize", "shape", "text", "url",
    "x", "y", "x2", "y2", "xOffset", "yOffset", "dx", "dy",
)  # fmt: skip
_KNOWN = (*AS_CHANNELS, "type", "orient", "invalid", "point", "line", "interpolate", "style")
_COSMETIC = (
    "align", "angle", "aria", "ariaRole", "ariaRoleDescription", "aspect", "bandSize", "baseline", "binSpacing",
    "blend", "continuousBandSize", "cornerRadius", "cornerRadiusBottomLeft", "cornerRadiusBottomRight",
    "cornerRadiusEnd", "cornerRadiusTopLeft", "cornerRadiusTopRight", "cursor", "description", "dir",
    "discreteBandSize", "ellipsis", "filled", "font", "fontStyle", "fontWeight", "height", "href", "limit",
    "lineBreak", "lineHeight", "minBandSize", "smooth", "strokeCap", "strokeDash", "strokeDashOffset", "strokeJoin",
    "strokeMiterLimit", "strokeOffset", "strokeOpacity", "tension", "thickness", "timeUnitBandPosition",
    "timeUnitBandSize", "tooltip", "width",
)  # fmt: skip
_CURVES_THROUGH_VERTICES = ("monotone", "cardinal", "catmull-rom", "natural")


@dataclass(frozen=True)
class Mark:
    type: str
    node: Node
    properties: dict[str, Node]

    @property
    def geometry(self) -> str:
        return GEOMETRY_OF_MARK[self.type]

    @property
    def is_path(self) -> bool:
        return self.geometry in ("line", "area")

    def get(self, key: str) -> object:
        return self.properties[key].value if key in self.properties else None


def read_mark(node: Node, scope: Scope) -> Mark:
    own = {"type": node} if isinstance(node.value, str) else node.children()
    if "type" not in own:
        raise node.refuse('there is no kind of mark. Give one, as in "mark": "point".')
    kind = own["type"].text()
    if kind in _NOT_DRAWN:
        raise own["type"].unsupported(f"the mark {quoted(kind)}", "Build it from layers of other marks.")
    if kind not in GEOMETRY_OF_MARK:
        raise own["type"].refuse(f"no mark {quoted(kind)}. {suggest(kind, GEOMETRY_OF_MARK)}")
    styles = [kind, *(style.text() for style in (own["style"].as_list() if "style" in own else ()))]
    given: dict[str, Node] = {}
    for defaults in (scope.config["mark"], scope.config[kind], *(scope.config["style"][style] for style in styles)):
        given |= defaults.children()
    properties = {
        key: scope.resolved(part) for key, part in check_keys(given | own, (*_KNOWN, "clip"), _COSMETIC).items()
    }
    mark = Mark(kind, node, properties)
    curve = mark.get("interpolate")
    if mark.is_path and curve in _CURVES_THROUGH_VERTICES:
        properties["interpolate"].ignore()
    elif mark.is_path and curve not in (None, "linear", "linear-closed"):
        raise properties["interpolate"].unsupported(f"the interpolation {quoted(curve)}", 'Use "linear".')
    return mark


def overlays(mark: Mark, has_shape: bool, scope: Scope) -> list[Mark]:
    """The `line` and `point` overlays of an area or a line. A shape channel implies points."""
    found = []
    if has_shape and "point" not in mark.properties:
        mark = replace(mark, properties=mark.properties | {"point": mark.node.with_value(True)})
    for key in {"area": ("line", "point"), "line": ("point",)}.get(mark.geometry, ()):
        if mark.get(key) not in (None, False, "transparent"):
            node = mark.properties[key]
            own = node.value if isinstance(node.value, dict) else {}
            extra = read_mark(node.with_value(own | {"type": key}), scope)
            kept = {name: part for name, part in mark.properties.items() if name in ("invalid", "orient")}
            found.append(Mark(key, node, kept | extra.properties))
    return found


def value_axis(mark: Mark, encoding: dict[str, ChannelDef]) -> str | None:
    """The axis that shows the measure, as opposed to the one that marks are laid out along."""
    if mark.geometry not in ("bar", "area", "line", "rule", "tick"):
        return None
    given = {axis: encoding[axis] for axis in POSITIONS if axis in encoding and encoding[axis].has_data}
    if mark.get("orient") in ("horizontal", "vertical"):
        # A tick's own direction is across the value.
        return "x" if (mark.get("orient") == "horizontal") != (mark.type == "tick") else "y"
    spans = [axis for axis in POSITIONS if f"{axis}2" in encoding and not (axis in given and given[axis].is_binned)]
    measures = [axis for axis in given if given[axis].is_measure]
    if mark.geometry != "line" and len(spans) == 1 and not (given.get(spans[0]) and given[spans[0]].is_discrete):
        return spans[0]
    if mark.type == "rule" and (spans or len(given) < 2):
        return None
    if len(measures) > 1 and mark.type == "tick":
        return measures[0]
    measures = [axis for axis in measures if given[axis].is_aggregated or given[axis]["stack"].value] or measures
    if {"x", "y"} & set(measures) or (measures and not {"x", "y"} <= set(given)):
        return "y" if "y" in measures else measures[0]
    if measures and mark.geometry != "line":
        return "z"
    base_axes = [axis for axis in given if given[axis].is_binned or given[axis].type == "temporal"]
    if mark.type == "tick":
        return base_axes[0] if base_axes else None
    return "x" if (base_axes or list(given)) == ["y"] else "y"
