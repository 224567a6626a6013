"""Translates DXR specs. Every DXR mark is a solid at a position, with its sizes in millimetres."""

from immviz.importers.node import Native, Node
from immviz.problems import quoted

_AXES = ("x", "y", "z")
_SIDES = ("width", "height", "depth")
_ROOT_KEYS = ("data", "mark", "encoding", "title", "description", "interaction", "$schema", *_SIDES)
_DEFAULT_SIDE = 500.0
_GLYPHS = {
    "sphere": "sphere", "cube": "cube", "cone": "cone", "arrow": "arrow", "cylinder": "cylinder", "capsule": "pill",
    "pyramid": "pyramid", "torus": "torus", "quad": "quad", "point": "dot", "bar": "cube", "tick": "cube",
}  # fmt: skip
_LENGTHS = {"size": "size", "length": "height"} | {side: side for side in _SIDES}
_ORIENTATIONS = {axis + kind: kind + axis.upper() for axis in _AXES for kind in ("direction", "rotation")}
_OFFSETS = tuple(axis + kind for axis in _AXES for kind in ("offset", "offsetpct"))
_CHANNELS = (*_AXES, *_LENGTHS, *_ORIENTATIONS, *_OFFSETS, "color", "opacity", "text")
_DEFAULT_SCHEMES = ("ramp", "heatmap", "category", "ordinal")
"""Names that stand for a default scheme. The theme's is used, as it stands out from the theme's background."""
_PADDINGS = ("padding", "paddingInner", "paddingOuter", "rangeStep", "nice")


def from_dxr(root: Node) -> Native:
    keys = root.only(_ROOT_KEYS, cosmetic=("anchor",))
    if root["interaction"].value:
        root["interaction"].warn("filter widgets are ignored: every row is drawn.")
    sides = [_number(root[side]) if root.has(side) else _DEFAULT_SIDE for side in _SIDES]
    if min(sides) < 1:
        raise root.refuse("width, height and depth are in millimetres, and must be at least 1.")
    mark = root["mark"].text()
    known = mark in _GLYPHS or mark == "text"
    if not known:
        root["mark"].warn(f"{quoted(mark)} is a mark that only Unity can draw: drawn as a cube.")
    # A prefab of one's own may have channels of its own.
    channels = root["encoding"].only(_CHANNELS, ("following",) if known else root["encoding"].mapping())
    encoding = {
        _LENGTHS.get(name) or _ORIENTATIONS.get(name, name): _channel(name, node, sides)
        for name, node in channels.items()
        if name not in _OFFSETS
    }
    geometry: Native = {"type": "text"} if mark == "text" else {"type": "point", "glyph": _GLYPHS.get(mark, "cube")}
    if mark == "tick" and not set(channels) & {*_LENGTHS, *_ORIENTATIONS}:
        geometry = {"type": "tick"}
    _add_offsets(channels, encoding, geometry, sides)
    if "text" in channels and mark != "text":
        channels["text"].ignore()
        del encoding["text"]
    if not set(encoding) & set(_AXES):
        encoding["x"] = root["encoding"].with_value({"value": 0.5})
    data = root["data"].only(("url", "values"))
    data = {"values": data["values"]} if "values" in data else data  # DXR writes "url": "inline" beside them
    return {key: keys[key] for key in ("title", "description") if key in keys} | {
        "data": root["data"].with_value(data),
        "frame": {"size": [side / 1000 for side in sides]},
        "geometry": root["mark"].with_value(geometry),
        "encoding": encoding,
    }


def _number(node: Node) -> float:
    """A number, which may be in quotes, as in the specs that DXR itself writes."""
    try:
        return node.with_value(float(node.value)).number() if isinstance(node.value, str) else node.number()
    except ValueError:
        return node.number()


def _range_value(name: str, node: Node, sides: list[float]) -> object:
    """A constant or an end of a range, in frame units for positions and in metres for lengths."""
    if name in _AXES:
        return _number(node) / sides[_AXES.index(name)]
    if name in _LENGTHS:
        return _number(node) / 1000
    return _number(node) if name == "opacity" or name in _ORIENTATIONS else node


def _channel(name: str, node: Node, sides: list[float]) -> Node:
    keys = node.only(("field", "type", "value", "scale", "axis", "legend"))
    if "value" in keys:
        return node.with_value({"value": keys["value"].with_value(_range_value(name, keys["value"], sides))})
    channel: Native = {key: keys[key] for key in ("field", "type") if key in keys}
    if name == "text" or name.endswith("direction"):
        return node.with_value({"field": node["field"]})
    is_number = node["type"].value == "quantitative"
    scale = _scale(name, node["scale"], is_number, sides)
    if name in _ORIENTATIONS:
        scale.setdefault("range", [0, 360])
    if name in _LENGTHS and is_number:
        scale.setdefault("type", "linear")
        if name in _SIDES:  # as long as the frame, so that a bar reaches its own position
            scale.setdefault("range", [0, sides[_SIDES.index(name)] / 1000])
    if is_number and name != "color" and "domain" not in scale and scale.get("type") != "log":
        scale["zero"] = True
    guide = "axis" if name in _AXES else "legend"
    if name not in _ORIENTATIONS and node.has(guide):
        channel[guide] = _guide(node[guide], is_number)
    if scale:
        channel["scale"] = node["scale"].with_value(scale)
    return node.with_value(channel)


def _scale(name: str, node: Node, is_number: bool, sides: list[float]) -> Native:
    keys = node.only(("type", "domain", "range", "scheme"), _PADDINGS)
    scale: Native = {}
    if node["type"].value not in (None, "sequential", "ordinal", "band", "point", "none"):
        scale["type"] = keys["type"].value
    if "domain" in keys:
        scale["domain"] = [_number(item) if is_number else _category(item) for item in keys["domain"].items()]
    if isinstance(node["range"].value, list):
        scale["range"] = [_range_value(name, item, sides) for item in keys["range"].items()]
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
        guide["values"] = [_number(item) for item in keys["values"].items()]
    return guide


def _add_offsets(channels: dict[str, Node], encoding: dict[str, Node], geometry: Native, sides: list[float]) -> None:
    """Translates `xoffset`, a length, and `xoffsetpct`, a fraction of the mark's extent; likewise for y and z."""
    for axis, side, extent in zip(_AXES, _SIDES, sides, strict=True):
        offset, percent = (channels.get(axis + kind) for kind in ("offset", "offsetpct"))
        for node in filter(None, (offset, percent)):
            if not node.has("value"):
                raise node.unsupported("an offset by a field", "Give a value, or add it to the position's column.")
        shift = _number(offset["value"]) if offset else 0.0
        length = channels.get(side) or channels.get("size")
        if percent and (fraction := _number(percent["value"])):
            if length and length.has("value"):
                shift += fraction * _number(length["value"])
            elif length and side in channels and geometry.get("glyph") == "cube":
                _as_bar(axis, side, percent, channels, encoding)
                geometry.clear()
                geometry.update(type="bar", orient=axis)
            else:
                what = f"a share of a {side} that is not a value or a cube's bar"
                raise percent.unsupported(what, f"Give {side} a value.")
        if shift:
            encoding[f"{axis}Offset"] = (offset or channels[axis + "offsetpct"]).with_value({"value": shift / extent})


def _as_bar(axis: str, side: str, percent: Node, channels: dict[str, Node], encoding: dict[str, Node]) -> None:
    """Rewrites a cube as a bar, if it hangs from its value (offset -0.5) or stands on the floor (offset 0.5)."""
    position, length, fraction = channels.get(axis), channels[side], _number(percent["value"])
    hangs = (
        position is not None
        and fraction == -0.5
        and position["field"].value == length["field"].value
        and position["scale"]["domain"].value == length["scale"]["domain"].value
        and (position["scale"].has("range") or not length["scale"].has("range"))
    )
    stands = fraction == 0.5 and (position is None or position["value"].value in (0, "0"))
    if not (hangs or stands):
        fix = f"For bars, give {axis} and {side} one field and one scale, and set this to -0.5."
        raise percent.unsupported(f"this share of a {side} that varies", fix)
    measure = encoding.pop(side)
    if stands:
        scale = {key: part for key, part in measure.value["scale"].value.items() if key != "range"}
        encoding[axis] = measure.with_value({"field": length["field"], "type": length["type"], "scale": scale})
    encoding[axis].value["stack"] = None  # DXR draws every bar from the floor
