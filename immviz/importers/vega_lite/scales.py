"""Translates scales, axes, legends and sort orders, and writes out Vega-Lite's defaults where ours differ."""

import math
import re

from immviz.channels import POSITIONS
from immviz.importers.expressions.dates import to_date
from immviz.importers.node import Native, Node, is_number
from immviz.importers.vega_lite.definition import ChannelDef
from immviz.importers.vega_lite.mark import Mark
from immviz.importers.vega_lite.predicates import time_unit
from immviz.importers.vega_lite.scope import Scope, errors_at, metres

_SAME = ("type", "zero", "clamp", "exponent", "base", "constant", "reverse")
_PADDINGS = ("padding", "paddingInner", "paddingOuter")
_ENDS = ("domainMin", "domainMax", "domainMid")
_KNOWN = (*_SAME, *_PADDINGS, *_ENDS, "domain", "domainRaw", "range", "scheme", "nice")
_COSMETIC = ("round", "interpolate", "align", "bins")
_DISCRETIZING = ("quantize", "quantile", "threshold")
_TIME_FORMAT = re.compile(r"(%[aAbBdHIjmMpSyY]|[^%])+")
_NUMBER_FORMAT = re.compile(r"[+]?\$?,?(\.\d\d?)?[dfes%]?")


def size_in_metres(node: Node, mark: Mark) -> float:
    """A size as a width in metres. Vega-Lite gives a point's as an area in square pixels, and others' as widths."""
    pixels = max(node.number(), 0)
    return metres(math.sqrt(pixels) if mark.geometry == "point" else pixels)


def position_in_frame(node: Node, axis: str, scope: Scope) -> float:
    """A position in pixels, whose y runs down, in frame units."""
    extent = scope.pixels.get({"x": "width", "y": "height", "z": "depth"}[axis])
    if node.value in ("width", "height"):
        return 0.0 if axis == "y" else 1.0
    fraction = node.number() / extent if extent else metres(node.number())
    return round(1 - fraction if axis == "y" else fraction, 5)


def data_value(node: Node, definition: ChannelDef) -> Node:
    """A value of the channel's domain, with dates as ISO text."""
    unit = time_unit(definition["timeUnit"])[0] if definition["timeUnit"].value else None
    if not (definition.type == "temporal" or unit or isinstance(node.value, dict)):
        return node
    with errors_at(node):
        return node.with_value(to_date(node.value, unit).isoformat().removesuffix("T00:00:00"))


def read_scale(definition: ChannelDef, mark: Mark, scope: Scope) -> Native:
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
    if scheme := keys.get("scheme"):
        if isinstance(scheme.value, dict):
            scheme.only(("name",), ("extent", "count"))
        key = "range" if isinstance(scheme.value, list) else "scheme"
        scale[key] = scheme["name"] if scheme.has("name") else scheme
    return scale


def _scale_diameter(scale: Native, mark: Mark) -> None:
    """Converts a size scale from area to diameter. The native default is a square-root scale."""
    kind = scale.get("type", "linear")
    power = {"linear": 1, "sqrt": 0.5, "pow": scale.get("exponent", 1)}.get(str(kind))
    if mark.geometry != "point":
        scale["type"] = kind
    elif power == 1:
        scale.pop("type", None)
        scale.pop("exponent", None)
    elif isinstance(power, int | float):
        scale |= {"type": "pow", "exponent": power / 2}


def _domain(node: Node, definition: ChannelDef, scope: Scope) -> Native:
    if node.has("param"):
        selection = scope.selections.get(node["param"].text())
        if selection is None or selection["value"].value is not None:
            raise node.unsupported("a domain from a param with a value", "Write the domain itself.")
        return {}
    if not isinstance(node.value, list):
        raise node.unsupported('"unaggregated" or "unionWith"', "Write the domain as a list.")
    items = [scope.resolved(item) for item in node.items()]
    if definition.channel in POSITIONS and definition.is_discrete:
        return {"domain": _categories(items, definition)}
    return {"domain": [data_value(item, definition) for item in items if item.value is not None]}


def _categories(items: list[Node], definition: ChannelDef) -> list[Node]:
    return [item.with_value("null") if item.value is None else data_value(item, definition) for item in items]


def _range(node: Node, definition: ChannelDef, mark: Mark, scope: Scope) -> Native:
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


def add_defaults(scale: Native, definition: ChannelDef, mark: Mark, is_base: bool, nested: bool, scope: Scope) -> None:
    """Writes out Vega-Lite's defaults for `reverse`, `zero`, `nice` and padding.

    With `is_base`, the marks are laid out along this axis. With `nested`, an offset channel divides its bands.
    """
    channel, config = definition.channel, scope.config["scale"]
    # Vega's y runs down.
    flips = channel == "yOffset" or (definition.is_discrete and channel == "y" and "range" not in scale)
    flips ^= not definition.is_discrete and definition["sort"].value == "descending"
    flips ^= channel == "x" and "reverse" not in scale and config["xReverse"].value is True
    if bool(scale.pop("reverse", False)) != flips:
        scale["reverse"] = True
    if channel not in POSITIONS:
        return
    is_open = not {"domain", "domainMin", "zero"} & set(scale) and scale.get("type") not in ("log", *_DISCRETIZING)
    if scale.get("type") == "log" and mark.geometry in ("bar", "area", "rule") and "domain" not in scale:
        scale["zero"] = False  # or the axis would start below the least value
    is_dimension = is_base and mark.geometry in ("bar", "area", "line")
    if definition.is_measure and is_open and not is_dimension and config["zero"].value is not False:
        scale["zero"] = True
    if definition.type == "temporal" and not definition["timeUnit"].value and "domain" not in scale:
        scale.setdefault("nice", False)
    if definition.is_discrete and (mark.type == "bar" or nested) and scale.get("type", "band") == "band":
        if mark.type != "bar":
            scale["type"] = "band"
        if "padding" not in scale:
            inner = scale.setdefault("paddingInner", 0.2 if nested else 0.1)
            outer = inner.number() / 2 if isinstance(inner, Node) and not nested else 0.05
            scale.setdefault("paddingOuter", 0.2 if nested else outer)


def read_sort(definition: ChannelDef, scope: Scope) -> object:
    sort = definition["sort"]
    if isinstance(sort.value, list):
        return _categories(sort.items(), definition)
    if not isinstance(sort.value, dict):
        return sort
    keys = sort.only(("field", "op", "order", "encoding"))
    if sort["op"].value == "count":
        keys.pop("field", None)
    return keys | ({"field": keys["field"].with_value(scope.field_name(keys["field"]))} if "field" in keys else {})


def title_of(node: Node, scope: Scope) -> str | None:
    if node.has("text"):
        node = node.only(("text",), node.mapping())["text"]
    value = scope.resolved(node).value
    lines = value if isinstance(value, list) else [value]
    return None if value is None else " ".join(map(str, lines))


def read_guide(node: Node, definition: ChannelDef, scope: Scope) -> Native | None:
    """An axis or a legend. None of its properties moves a mark, so unsupported ones are ignored."""
    if node.value in (None, False):
        return None
    guide: Native = {}
    for key, part in node.children().items():
        if key == "title":
            guide[key] = title_of(part, scope)
        elif key == "grid" and definition.channel in POSITIONS and isinstance(part.value, bool):
            guide[key] = part
        elif key == "tickCount" and is_number(part.value):
            guide[key] = min(max(round(part.value), 1), 50)
        elif key == "values" and isinstance(part.value, list) and not definition.is_binned:
            guide[key] = [data_value(item, definition) for item in part.items()[:200]]
        elif key == "format" and not node.has("formatType") and is_supported_format(part.value, definition):
            guide[key] = part
        else:
            part.ignore()
    return guide


def is_supported_format(pattern: object, definition: ChannelDef) -> bool:
    if not isinstance(pattern, str) or not pattern or definition.is_discrete:
        return False
    return bool((_TIME_FORMAT if definition.type == "temporal" else _NUMBER_FORMAT).fullmatch(pattern))
