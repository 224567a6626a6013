"""Translates a whole DXR spec: its data, its frame and its mark."""

import os
from pathlib import Path

from immviz.importers.dxr.channels import AXES, LENGTHS, ORIENTATIONS, SIDES, channel, number
from immviz.importers.dxr.offsets import OFFSETS, Marks, add_offsets
from immviz.importers.node import Native, Node, unwrap
from immviz.problems import quoted

_ROOT_KEYS = ("data", "mark", "encoding", "title", "description", "interaction", "$schema", *SIDES)
_DEFAULT_SIDE = 500.0
_GLYPHS = {
    "sphere": "sphere", "cube": "cube", "cone": "cone", "arrow": "arrow", "cylinder": "cylinder", "capsule": "pill",
    "pyramid": "pyramid", "torus": "torus", "quad": "quad", "point": "dot", "bar": "cube", "tick": "cube",
    "rect": "cube", "radialbar": "cube",
}  # fmt: skip
_CHANNELS = (*AXES, *LENGTHS, *ORIENTATIONS, *OFFSETS, "color", "opacity", "text")
_ON_GLOBE = {"longitude": "x", "long": "x", "latitude": "y", "lat": "y"}
_BAR_THICKNESS, _LARGEST_SWATCH = 0.01, 0.1
_LEAST_VISIBLE = 0.005
"""Metres. A prefab whose sizes are all smaller takes them as factors, which say nothing without the prefab."""


def from_dxr(root: Node, folder: Path) -> Native:
    """The native spec. `folder` is where the DXR spec is."""
    keys = root.only(_ROOT_KEYS, cosmetic=("anchor",))
    if root["interaction"].value:
        root["interaction"].warn("filter widgets are ignored: every row is drawn.")
    sides = [number(root[side]) if root.has(side) else _DEFAULT_SIDE for side in SIDES]
    if min(sides) < 1:
        raise root.refuse("width, height and depth are in millimetres, and must be at least 1.")
    frame: Native = {"size": [side / 1000 for side in sides]}
    marks = _marks(root, sides)
    if set(marks.channels) & set(_ON_GLOBE):
        frame = {"type": "geographic", "projection": "globe"}
        _put_on_globe(marks, root["mark"].value == "radialbar")
    elif not set(marks.encoding) & set(AXES):
        marks.encoding["x"] = root["encoding"].with_value({"value": 0.5})
    if "glyph" in marks.geometry and set(marks.encoding) & set(SIDES) and not set(marks.channels) & set(ORIENTATIONS):
        marks.encoding["rotationY"] = root["mark"].with_value({"value": 0})  # or the glyph would face the viewer
    return {key: keys[key] for key in ("title", "description") if key in keys} | {
        "data": _data(root["data"], folder),
        "frame": frame,
        "geometry": root["mark"].with_value(marks.geometry),
        "encoding": marks.encoding,
    }


def _data(node: Node, folder: Path) -> Node:
    # `linked` makes the charts of one table share their filters, which views here always do.
    keys = node.only(("url", "values", "linked"))
    if "values" in keys:  # DXR writes "url": "inline" beside them
        return node.with_value({"values": keys["values"]})
    if "url" not in keys:
        return node.with_value({})
    url = keys["url"].text()
    if not os.path.lexists(folder / url):
        for steps, above in enumerate((folder.absolute(), *folder.absolute().parents)):
            if above.name == "DxRSpecs" and os.path.lexists(above.with_name("DxRData") / url):
                url = "../" * (steps + 1) + f"DxRData/{url}"
                break
    return node.with_value({"url": keys["url"].with_value(url)})


def _marks(root: Node, sides: list[float]) -> Marks:
    mark, given = root["mark"].text(), root["encoding"]
    is_prefab = mark not in _GLYPHS and mark != "text"
    if is_prefab:
        root["mark"].warn(f"{quoted(mark)} is a mark that only Unity can draw: drawn as a cube.")
    is_on_globe = (is_prefab or mark == "radialbar") and {_ON_GLOBE.get(name) for name in given.mapping()} >= {"x", "y"}
    # A prefab of one's own may have channels of its own.
    cosmetic = given.mapping() if is_prefab else ("following", "radius") if is_on_globe else ("following",)
    channels = given.only((*_CHANNELS, *(_ON_GLOBE if is_on_globe else ())), cosmetic)
    if "text" in channels and mark != "text":
        channels.pop("text").ignore()
    encoding = {
        LENGTHS.get(name) or ORIENTATIONS.get(name, name): channel(name, node, sides)
        for name, node in channels.items()
        if name not in (*OFFSETS, *_ON_GLOBE)
    }
    geometry: Native = {"type": "text"} if mark == "text" else {"type": "point", "glyph": _GLYPHS.get(mark, "cube")}
    if mark == "tick" and not set(channels) & {*LENGTHS, *ORIENTATIONS}:
        geometry = {"type": "tick"}
    marks = Marks(channels, sides, is_prefab, encoding, geometry)
    if is_prefab and "size" in encoding and max(_range_of(encoding["size"]), default=1) < _LEAST_VISIBLE:
        del encoding["size"].value["scale"].value["range"]
    for axis, side in zip(AXES, SIDES, strict=True):
        if mark == "bar" and side in channels and channels[side].has("field"):  # DXR's own bar offsets itself
            fraction = -0.5 if axis in channels and channels[axis].has("field") else 0.5
            channels.setdefault(f"{axis}offsetpct", channels[side].with_value({"value": fraction}))
        add_offsets(marks, axis)
        if side in encoding and max(_range_of(encoding[side]), default=0) > _LARGEST_SWATCH:
            encoding[side].value.setdefault("legend", None)  # DXR has none either
    placed = [channels[axis] for axis in AXES if axis in channels and axis != marks.geometry.get("orient")]
    is_scattered = len(placed) == 2 and all(node["type"].value == "quantitative" for node in placed)
    if marks.geometry["type"] == "bar" and is_scattered:  # with no bands to fill, they would be hairlines
        encoding.setdefault("size", given.with_value({"value": _BAR_THICKNESS}))
    return marks


def _range_of(length: Node) -> list[float]:
    return list(unwrap(length).get("scale", {}).get("range", ()))


def _put_on_globe(marks: Marks, is_bar: bool) -> None:
    """Places the marks by longitude and latitude. A radial bar's `length` is its height above the surface."""
    for name, axis in _ON_GLOBE.items():
        if node := marks.channels.get(name):
            marks.encoding[axis] = node.with_value({"field": node["field"], "type": "quantitative"})
    if is_bar and (length := marks.channels.get("length")) and length.has("field"):
        del marks.encoding["height"]
        marks.encoding["z"] = length.with_value({"field": length["field"], "type": "quantitative", "stack": None})
        marks.geometry = {"type": "bar", "orient": "z"}
