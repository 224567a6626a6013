"""Translates one DXR channel, with its scale and its axis or legend."""

from immviz.importers.node import Native, Node

AXES = ("x", "y", "z")
SIDES = ("width", "height", "depth")
LENGTHS = {"size": "size", "length": "height"} | {side: side for side in SIDES}
ORIENTATIONS = {axis + kind: kind + axis.upper() for axis in AXES for kind in ("direction", "rotation")}
_DEFAULT_SCHEMES = ("ramp", "heatmap", "category", "ordinal")
"""Names that stand for a default scheme. The theme's is used, as it stands out from the theme's background."""
_PADDINGS = ("padding", "paddingInner", "paddingOuter", "rangeStep", "nice")


def number(node: Node) -> float:
    """A number, which may be in quotes, as in the specs that DXR itself writes."""
    try:
        return node.with_value(float(node.value)).number() if isinstance(node.value, str) else node.number()
    except ValueError:
        return node.number()


def channel(name: str, node: Node, sides: list[float]) -> Node:
    """The native channel. `sides` are the frame's width, height and depth in millimetres."""
    keys = node.only(("field", "type", "value", "scale", "axis", "legend", "sort"))
    if "value" in keys:
        return node.with_value({"value": keys["value"].with_value(_range_value(name, keys["value"], sides))})
    if name == "text" or name.endswith("direction"):
        return node.with_value({"field": node["field"]})
    native: Native = {key: keys[key] for key in ("field", "type") if key in keys}
    is_number = node["type"].value == "quantitative"
    guide = "axis" if name in AXES else "legend"
    if name not in ORIENTATIONS and node.has(guide):
        native[guide] = _guide(node[guide], is_number)
    if node["scale"]["type"].value in ("none", "custom"):
        return node.with_value(native | {"scale": node["scale"].with_value(_identity_scale(name, sides))})
    scale = _scale(name, node["scale"], is_number, sides)
    if name in ORIENTATIONS:
        scale.setdefault("range", [0, 360])
    if name in LENGTHS and is_number:
        scale.setdefault("type", "linear")
        if name in SIDES:  # as long as the frame, so that a bar reaches its own position
            scale.setdefault("range", [0, sides[SIDES.index(name)] / 1000])
    if is_number and name != "color" and "domain" not in scale and scale.get("type") != "log":
        scale["zero"] = True
    if "sort" in keys and "domain" not in scale:
        order = keys["sort"].value
        if not is_number:
            native["sort"] = None if order == "none" else keys["sort"]
        elif order == "descending":
            scale["reverse"] = True
    if scale:
        native["scale"] = node["scale"].with_value(scale)
    return node.with_value(native)


def _range_value(name: str, node: Node, sides: list[float]) -> object:
    """A constant or an end of a range, in frame units for positions and in metres for lengths."""
    if name in AXES:
        return number(node) / sides[AXES.index(name)]
    if name in LENGTHS:
        return number(node) / 1000
    return number(node) if name == "opacity" or name in ORIENTATIONS else node


def _identity_scale(name: str, sides: list[float]) -> Native | None:
    """The scale for a column that holds millimetres, colours, opacities or degrees as they are."""
    if name in AXES:
        return {"domain": [0, sides[AXES.index(name)]]}
    return {"type": "linear", "domain": [0, 1000], "range": [0, 1], "clamp": False} if name in LENGTHS else None


def _scale(name: str, node: Node, is_number: bool, sides: list[float]) -> Native:
    keys = node.only(("type", "domain", "range", "scheme"), _PADDINGS)
    scale: Native = {}
    if node["type"].value not in (None, "sequential", "ordinal", "band", "point"):
        scale["type"] = keys["type"].value
    if "domain" in keys:
        scale["domain"] = [number(item) if is_number else _category(item) for item in keys["domain"].items()]
    if isinstance(node["range"].value, list):
        outputs = keys["range"].items()
        if is_number and len(scale.get("domain", ())) > 1:  # DXR pairs them with the stops, and leaves the rest
            outputs = outputs[: len(scale["domain"])]
        scale["range"] = [_range_value(name, item, sides) for item in outputs]
    elif name == "color" and isinstance(node["scheme"].value, list):
        scale["range"] = keys["scheme"]
    elif name == "color" and (named := keys.get("scheme", keys.get("range"))) and named.text() not in _DEFAULT_SCHEMES:
        scale["scheme"] = named
    return scale


def _category(node: Node) -> object:
    """A value of a discrete domain. A quoted numeral becomes a number, as it does in the table."""
    text = node.value
    is_numeral = isinstance(text, str) and text.isdecimal() and len(text) < 16 and str(int(text)) == text
    return int(text) if is_numeral else node


def _guide(node: Node, is_number: bool) -> Native | None:
    if node.value in (None, "none", False):
        return None
    keys = node.only(("title", "values", "filter"), node.mapping())
    if node["filter"].value:
        node["filter"].ignore()
    guide: Native = {"title": keys["title"]} if "title" in keys else {}
    if is_number and "values" in keys:
        guide["values"] = [number(item) for item in keys["values"].items()]
    return guide
