"""DXR → a native spec. Every DXR mark is a solid at a position, with its sizes in millimetres."""

from immviz.importers.node import Native, Node
from immviz.problems import quoted

_AXES = ("x", "y", "z")
_SIDES = ("width", "height", "depth")
_DEFAULT_SIDE = 500.0
_GLYPHS = {
    "sphere": "sphere", "cube": "cube", "cone": "cone", "arrow": "arrow", "cylinder": "cylinder", "capsule": "pill",
    "pyramid": "pyramid", "torus": "torus", "quad": "quad", "point": "dot", "bar": "cube", "tick": "cube",
}  # fmt: skip
_LENGTHS = {"size": "size", "length": "height"} | {side: side for side in _SIDES}
_TURNS = {axis + kind: kind + axis.upper() for axis in _AXES for kind in ("direction", "rotation")}
_SHIFTS = tuple(axis + kind for axis in _AXES for kind in ("offset", "offsetpct"))
_CHANNELS = (*_AXES, *_LENGTHS, *_TURNS, *_SHIFTS, "color", "opacity", "text")
_DEFAULT_SCHEMES = ("ramp", "heatmap", "category", "ordinal")
"""Names of a kind of scheme, for which the theme has one that stands out from its background."""
_PADDINGS = ("padding", "paddingInner", "paddingOuter", "rangeStep", "nice")


def from_dxr(root: Node) -> Native:
    keys = root.only(
        ("data", "mark", "encoding", "title", "description", "interaction", "$schema", *_SIDES), ("anchor",)
    )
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
        _LENGTHS.get(name) or _TURNS.get(name, name): _channel(name, node, sides)
        for name, node in channels.items()
        if name not in _SHIFTS
    }
    geometry: Native = {"type": "text"} if mark == "text" else {"type": "point", "glyph": _GLYPHS.get(mark, "cube")}
    if mark == "tick" and not set(channels) & {*_LENGTHS, *_TURNS}:
        geometry = {"type": "tick"}
    _shift(channels, encoding, geometry, sides)
    for name in [name for name in channels if name == "text" and mark != "text"]:
        channels[name].ignore()
        del encoding[name]
    if not set(encoding) & set(_AXES):
        encoding["x"] = root["encoding"].becomes({"value": 0.5})
    data = root["data"].only(("url", "values"))
    data = {"values": data["values"]} if "values" in data else data  # DXR writes "url": "inline" beside them
    return {key: keys[key] for key in ("title", "description") if key in keys} | {
        "data": root["data"].becomes(data),
        "frame": {"size": [side / 1000 for side in sides]},
        "geometry": root["mark"].becomes(geometry),
        "encoding": encoding,
    }


def _number(node: Node) -> float:
    """DXR writes the specs that it has filled in with their numbers in quotes."""
    try:
        return node.becomes(float(node.value)).number() if isinstance(node.value, str) else node.number()
    except ValueError:
        return node.number()


def _output(name: str, node: Node, sides: list[float]) -> object:
    if name in _AXES:
        return _number(node) / sides[_AXES.index(name)]
    if name in _LENGTHS:
        return _number(node) / 1000
    return _number(node) if name == "opacity" or name in _TURNS else node


def _channel(name: str, node: Node, sides: list[float]) -> Node:
    keys = node.only(("field", "type", "value", "scale", "axis", "legend"))
    if "value" in keys:
        return node.becomes({"value": keys["value"].becomes(_output(name, keys["value"], sides))})
    channel: Native = {key: keys[key] for key in ("field", "type") if key in keys}
    if name == "text" or name.endswith("direction"):
        return node.becomes({"field": node["field"]})
    is_number = node["type"].value == "quantitative"
    scale = _scale(name, node["scale"], is_number, sides)
    if name in _TURNS:
        scale.setdefault("range", [0, 360])
    if name in _LENGTHS and is_number:
        scale.setdefault("type", "linear")
        if name in _SIDES:  # as long as the frame, so that a bar reaches its own position
            scale.setdefault("range", [0, sides[_SIDES.index(name)] / 1000])
    if is_number and name != "color" and "domain" not in scale and scale.get("type") != "log":
        scale["zero"] = True
    guide = "axis" if name in _AXES else "legend"
    if name not in _TURNS and node.has(guide):
        channel[guide] = _guide(node[guide], is_number)
    return node.becomes(channel | ({"scale": node["scale"].becomes(scale)} if scale else {}))


def _scale(name: str, node: Node, is_number: bool, sides: list[float]) -> Native:
    keys = node.only(("type", "domain", "range", "scheme"), _PADDINGS)
    scale: Native = {}
    if node["type"].value not in (None, "sequential", "ordinal", "band", "point", "none"):
        scale["type"] = keys["type"].value
    if "domain" in keys:
        scale["domain"] = [_number(item) if is_number else _category(item) for item in keys["domain"].items()]
    if isinstance(node["range"].value, list):
        scale["range"] = [_output(name, item, sides) for item in keys["range"].items()]
    elif name == "color" and isinstance(node["scheme"].value, list):
        scale["range"] = keys["scheme"]
    elif name == "color" and (named := keys.get("scheme") or keys.get("range")):
        scale |= {} if named.text() in _DEFAULT_SCHEMES else {"scheme": named}
    return scale


def _category(node: Node) -> object:
    """Numerals in quotes are read as numbers in the table too."""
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
    return guide | (
        {"values": [_number(item) for item in keys["values"].items()]} if is_number and "values" in keys else {}
    )


def _shift(channels: dict[str, Node], encoding: dict[str, Node], geometry: Native, sides: list[float]) -> None:
    """Offsets by a length, or by a share of the mark's own extent."""
    for axis, side, extent in zip(_AXES, _SIDES, sides, strict=True):
        offset, share = (channels.get(axis + kind) for kind in ("offset", "offsetpct"))
        for node in filter(None, (offset, share)):
            if not node.has("value"):
                raise node.unsupported("an offset by a field", "Give a value, or add it to the position's column.")
        shift = _number(offset["value"]) if offset else 0.0
        length = channels.get(side) or channels.get("size")
        if share and (fraction := _number(share["value"])):
            if length and length.has("value"):
                shift += fraction * _number(length["value"])
            elif length and side in channels and geometry.get("glyph") == "cube":
                _as_bar(axis, side, share, channels, encoding)
                geometry.clear()
                geometry.update(type="bar", orient=axis)
            else:
                raise share.unsupported(
                    f"a share of a {side} that is not a value or a cube's bar", f"Give {side} a value."
                )
        if shift:
            encoding[f"{axis}Offset"] = (offset or channels[axis + "offsetpct"]).becomes({"value": shift / extent})


def _as_bar(axis: str, side: str, share: Node, channels: dict[str, Node], encoding: dict[str, Node]) -> None:
    """DXR's two ways to write a bar: hung from its value by -0.5 of its length, or stood on the floor by 0.5."""
    position, length, fraction = channels.get(axis), channels[side], _number(share["value"])
    hangs = position is not None and fraction == -0.5 and position["field"].value == length["field"].value
    hangs = hangs and position is not None and position["scale"]["domain"].value == length["scale"]["domain"].value
    stands = fraction == 0.5 and (position is None or position["value"].value in (0, "0"))
    if not (hangs or stands) or (
        hangs and length["scale"].has("range") and not (position and position["scale"].has("range"))
    ):
        fix = f"For bars, give {axis} and {side} one field and one scale, and set this to -0.5."
        raise share.unsupported(f"this share of a {side} that varies", fix)
    measure = encoding.pop(side)
    if stands:
        scale = {key: part for key, part in measure.value["scale"].value.items() if key != "range"}
        encoding[axis] = measure.becomes({"field": length["field"], "type": length["type"], "scale": scale})
    encoding[axis].value["stack"] = None  # DXR draws every bar from the floor
