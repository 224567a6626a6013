"""Vega-Lite's scales, axes, legends and sort orders, with its defaults written out where ours differ."""

import math
import re

from immviz.importers.node import Native, Node, is_number
from immviz.importers.vega_lite.definition import POSITIONS, Definition
from immviz.importers.vega_lite.mark import Mark
from immviz.importers.vega_lite.predicates import time_unit
from immviz.importers.vega_lite.scope import Scope, iso_date, metres

_SAME = ("type", "zero", "clamp", "exponent", "base", "constant", "reverse")
_PADDINGS = ("padding", "paddingInner", "paddingOuter")
_ENDS = ("domainMin", "domainMax", "domainMid")
_KNOWN = (*_SAME, *_PADDINGS, *_ENDS, "domain", "domainRaw", "range", "scheme", "nice")
_COSMETIC = ("round", "interpolate", "align", "bins")
_CLASSES = ("quantize", "quantile", "threshold")
_NUMBER_FORMAT = re.compile(r"[+]?\$?,?(\.\d\d?)?[dfes%]?")


def size_in_metres(node: Node, mark: Mark) -> float:
    """A point's size is an area in square pixels, and any other mark's is a width."""
    pixels = max(node.number(), 0)
    return metres(math.sqrt(pixels) if mark.geometry == "point" else pixels)


def position_in_frame(node: Node, axis: str, scope: Scope) -> float:
    extent = scope.pixels.get({"x": "width", "y": "height", "z": "depth"}[axis])
    share = 1.0 if node.value in ("width", "height") else node.number() / extent if extent else metres(node.number())
    return round(1 - share if axis == "y" else share, 5)


def unit_of(definition: Definition) -> str | None:
    return time_unit(definition["timeUnit"])[0] if definition["timeUnit"].value else None


def data_value(node: Node, definition: Definition) -> Node:
    is_date = definition.type == "temporal" or unit_of(definition) or isinstance(node.value, dict)
    return iso_date(node, unit_of(definition)) if is_date else node


def read_scale(definition: Definition, mark: Mark, scope: Scope) -> Native:
    cosmetic = (*_COSMETIC, *(() if definition.channel in POSITIONS else ("rangeMin", "rangeMax")))
    keys = {key: scope.resolved(node) for key, node in definition["scale"].only(_KNOWN, cosmetic).items()}
    keys = {key: node for key, node in keys.items() if node.value is not None}
    scale: Native = {key: keys[key].value for key in _SAME if key in keys}
    if scale.get("type") == "utc":
        scale["type"] = "time"
    if scale.get("type") == "bin-ordinal" or (definition.is_discrete and scale.get("type") == "ordinal"):
        del scale["type"]
    if definition.channel == "size" and not definition.is_discrete:
        _scale_diameter(scale, mark)
    if "nice" in keys:
        scale["nice"] = bool(keys["nice"].value)
    for key in filter(keys.__contains__, _PADDINGS):
        if definition.is_discrete:
            scale[key] = keys[key]
        else:
            keys[key].ignore()
    scale |= {key: data_value(keys[key], definition) for key in _ENDS if key in keys}
    if domain := keys.get("domainRaw") or keys.get("domain"):
        scale |= _domain(domain, definition, scope)
    if "range" in keys:
        scale |= _range(keys["range"], definition, mark, scope)
    if "scheme" in keys:
        scheme = keys["scheme"]
        if isinstance(scheme.value, dict):
            scheme.only(("name",), ("extent", "count"))
        scale["range" if isinstance(scheme.value, list) else "scheme"] = (
            scheme["name"] if scheme.has("name") else scheme
        )
    return scale


def _scale_diameter(scale: Native, mark: Mark) -> None:
    """Our sizes are diameters, and by default go by the square root."""
    kind = scale.get("type", "linear")
    power = {"linear": 1, "sqrt": 0.5, "pow": scale.get("exponent", 1)}.get(str(kind))
    if mark.geometry != "point":
        scale["type"] = kind
    elif power == 1:
        scale.pop("type", None)
        scale.pop("exponent", None)
    elif isinstance(power, int | float):
        scale |= {"type": "pow", "exponent": power / 2}


def _domain(node: Node, definition: Definition, scope: Scope) -> Native:
    if node.has("param"):
        selection = scope.selections.get(node["param"].text())
        if selection is None or selection["value"].value is not None:
            raise node.unsupported("a domain from a param with a value", "Write the domain itself.")
        return {}
    if not isinstance(node.value, list):
        raise node.unsupported('"unaggregated" or "unionWith"', "Write the domain as a list.")
    items = [scope.resolved(item) for item in node.items()]
    if definition.channel in POSITIONS and definition.is_discrete:
        return {
            "domain": [item.becomes("null") if item.value is None else data_value(item, definition) for item in items]
        }
    return {"domain": [data_value(item, definition) for item in items if item.value is not None]}


def _range(node: Node, definition: Definition, mark: Mark, scope: Scope) -> Native:
    channel = definition.channel
    if channel == "shape" or (channel == "color" and isinstance(node.value, str)):
        node.ignore()
        return {}
    if not isinstance(node.value, list) or channel.endswith("Offset"):
        raise node.unsupported(f"this kind of range on {channel}")
    items = [scope.resolved(item) for item in node.items()]
    if channel == "color" and definition["scale"]["domain"].value and definition.is_discrete:
        domain = definition["scale"]["domain"].value
        gaps = [at for at, value in enumerate(domain) if value is None] if isinstance(domain, list) else []
        items = [item for at, item in enumerate(items) if at not in gaps]  # rows with no value are grey here
    if channel == "size":
        return {"range": [size_in_metres(item, mark) for item in items]}
    return {"range": [position_in_frame(item, channel, scope) for item in items] if channel in POSITIONS else items}


def add_defaults(scale: Native, definition: Definition, mark: Mark, along: bool, nested: bool, scope: Scope) -> None:
    """`along`: the marks are laid out along this axis. `nested`: an offset channel divides its bands."""
    channel, config = definition.channel, scope.config["scale"]
    flips = channel == "yOffset" or (
        definition.is_discrete and channel == "y" and "range" not in scale
    )  # Vega's y is down
    flips ^= not definition.is_discrete and definition["sort"].value == "descending"
    flips ^= channel == "x" and "reverse" not in scale and config["xReverse"].value is True
    if bool(scale.pop("reverse", False)) != flips:
        scale["reverse"] = True
    if channel not in POSITIONS:
        return
    if definition.is_measure and not ({"domain", "zero"} & set(scale)) and scale.get("type") not in ("log", *_CLASSES):
        is_base = along and mark.geometry in ("bar", "area", "line")
        if not is_base and config["zero"].value is not False and "domainMin" not in scale:
            scale["zero"] = True
    if definition.type == "temporal" and not definition["timeUnit"].value and "domain" not in scale:
        scale.setdefault("nice", False)
    if definition.is_discrete and (mark.type == "bar" or nested) and scale.get("type", "band") == "band":
        scale |= {"type": "band"} if mark.type != "bar" else {}
        if "padding" not in scale:
            inner = scale.setdefault("paddingInner", 0.2 if nested else 0.1)
            scale.setdefault("paddingOuter", 0.2 if nested else inner.number() / 2 if isinstance(inner, Node) else 0.05)


def read_sort(definition: Definition, scope: Scope) -> object:
    sort = definition["sort"]
    if isinstance(sort.value, list):
        return [item.becomes("null") if item.value is None else data_value(item, definition) for item in sort.items()]
    if not isinstance(sort.value, dict):
        return sort
    keys = sort.only(("field", "op", "order", "encoding"))
    if sort["op"].value == "count":
        keys.pop("field", None)
    return keys | ({"field": keys["field"].becomes(scope.field_name(keys["field"]))} if "field" in keys else {})


def title_of(node: Node, scope: Scope) -> str | None:
    if node.has("text"):
        node = node.only(("text",), node.mapping())["text"]
    value = scope.resolved(node).value
    return " ".join(map(str, value)) if isinstance(value, list) else None if value is None else str(value)


def read_guide(node: Node, definition: Definition, scope: Scope) -> Native | None:
    """Nothing about an axis or a legend moves a mark, so whatever we lack is ignored."""
    if node.value in (None, False):
        return None
    guide: Native = {}
    for key, part in node.children().items():
        is_time = definition.type == "temporal"
        if key == "title":
            guide[key] = title_of(part, scope)
        elif key == "grid" and definition.channel in POSITIONS and isinstance(part.value, bool):
            guide[key] = part
        elif key == "tickCount" and is_number(part.value):
            guide[key] = min(max(round(part.value), 1), 50)
        elif key == "values" and isinstance(part.value, list) and not definition.is_binned:
            guide[key] = [data_value(item, definition) for item in part.items()[:200]]
        elif key == "format" and not node.has("formatType") and _is_plain_format(part.value, definition, is_time):
            guide[key] = part
        else:
            part.ignore()
    return guide


def text_format(definition: Definition) -> Native:
    pattern = definition["format"]
    if _is_plain_format(pattern.value, definition, definition.type == "temporal"):
        return {"format": pattern}
    pattern.ignore()
    return {}


def _is_plain_format(pattern: object, definition: Definition, is_time: bool) -> bool:
    if not isinstance(pattern, str) or not pattern or definition.is_discrete:
        return False
    return bool(re.fullmatch(r"(%[aAbBdHIjmMpSyY]|[^%])+", pattern) if is_time else _NUMBER_FORMAT.fullmatch(pattern))
