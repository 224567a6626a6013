"""Translates DXR's offsets: `yoffset` is a length, and `yoffsetpct` a fraction of the mark's own height.

DXR has no bar geometry. A bar is a cube with one field on both `y` and `height`, moved down by half its height.
"""

from dataclasses import dataclass

from immviz.importers.dxr.channels import AXES, ORIENTATIONS, SIDES, channel, number
from immviz.importers.node import Native, Node, unwrap

OFFSETS = tuple(axis + kind for axis in AXES for kind in ("offset", "offsetpct"))
_FILLED = {"cube": (0.8, 0.8, 0.8), "cylinder": (0.75, 0.9, 0.75)}
"""How much of its extent a glyph fills along each axis, in `wgsl/core/solids.wgsl`."""


@dataclass
class Marks:
    """A DXR spec's marks, as far as they have been translated."""

    channels: dict[str, Node]
    """As DXR has them."""
    sides: list[float]
    is_prefab: bool
    encoding: dict[str, Node]
    geometry: Native


def add_offsets(marks: Marks, axis: str) -> None:
    """Adds the offset along one axis, or turns the marks into bars if that is what it makes of them."""
    offset, percent = (marks.channels.get(axis + kind) for kind in ("offset", "offsetpct"))
    extent = marks.sides[AXES.index(axis)]
    shift, varying = 0.0, []
    if offset and offset.has("value"):
        shift = number(offset["value"])
        # Such offsets place the chart in a Unity scene, or make up for a prefab's origin.
        if abs(shift) >= extent or (marks.is_prefab and axis not in marks.channels):
            offset.warn("is ignored, as it would take the marks away from their axes.")
            shift = 0.0
    elif offset:
        varying.append(_by_field(offset, 1 / extent))
    if percent and (name := _length_along(marks, axis)) is None:
        percent.warn(f"is ignored, as the mark has no size to take a share of. Give it a {SIDES[AXES.index(axis)]}.")
    elif percent and name:
        length = marks.channels[name]
        if length.has("value") and percent.has("value"):
            shift += number(percent["value"]) * number(length["value"])
        elif length.has("value"):
            varying.append(_by_field(percent, number(length["value"]) / extent))
        elif percent.has("value"):
            varying += _by_length(marks, axis, name, percent)
        else:
            raise percent.unsupported(f"a share that varies, of a {name} that varies,", "Give one of them a value.")
    if len(varying) > 1:
        raise varying[0].unsupported(f"a second offset that varies along {axis}", "Add it to the position's column.")
    if varying:
        scale = varying[0].value["scale"]
        scale["range"] = [end + shift / extent for end in scale["range"]]
        marks.encoding[f"{axis}Offset"] = varying[0]
    elif shift and (origin := offset or percent):
        marks.encoding[f"{axis}Offset"] = origin.with_value({"value": shift / extent})


def _length_along(marks: Marks, axis: str) -> str | None:
    """The channel that gives the marks' extent along an axis."""
    names = (SIDES[AXES.index(axis)], *(["length"] if axis == "y" else []), "size")
    return next((name for name in names if name in marks.channels), None)


def _by_field(node: Node, factor: float) -> Node:
    """An offset of `factor` frame units for each unit of a field. DXR scales it only if it is given both ends."""
    node.only(("field", "type", "scale"))
    given = node["scale"].only(("type", "domain", "range"))
    domain, outputs = (
        [number(end) for end in given[key].items()] if key in given else [] for key in ("domain", "range")
    )
    if not (domain and outputs):
        domain = outputs = [0, 1]
    scale = {"domain": domain, "range": [end * factor for end in outputs], "clamp": False}
    return node.with_value({"field": node["field"], "type": "quantitative", "scale": scale})


def _by_length(marks: Marks, axis: str, name: str, percent: Node) -> list[Node]:
    """The offset by a share of a length that varies. There is none if the marks become bars."""
    fraction, extent = number(percent["value"]), marks.sides[AXES.index(axis)]
    length, position = marks.channels[name], marks.channels.get(axis)
    repeats_position = position is not None and position["field"].value == length["field"].value
    if marks.is_prefab and repeats_position and fraction == -1:  # its origin is at its foot, and a cube's is halfway
        fraction = -0.5
    if not fraction or _became_bars(marks, axis, name, fraction):
        return []
    native = marks.encoding["height" if name == "length" else name].value
    scale = unwrap(channel(name, length, marks.sides)).get("scale", {})
    scale.setdefault("range", [0, (extent if name in SIDES else max(marks.sides)) / 1000])  # as in DXR
    filled = _FILLED.get(marks.geometry.get("glyph", ""), (1, 1, 1))[AXES.index(axis)]
    native["scale"] = length["scale"].with_value(scale | {"range": [metres / filled for metres in scale["range"]]})
    if repeats_position and "scale" in marks.encoding[axis].value:
        marks.encoding[axis].value["scale"].value["nice"] = False  # or the two would no longer end together
    shares = scale | {"range": [fraction * metres * 1000 / extent for metres in scale["range"]]}
    if length["type"].value != "quantitative":
        shares["padding"] = 0
    return [
        percent.with_value({key: native[key] for key in ("field", "type", "sort") if key in native} | {"scale": shares})
    ]


def _became_bars(marks: Marks, axis: str, name: str, fraction: float) -> bool:
    """Rewrites cubes as bars, if they hang from their values to the floor, or stand on it."""
    length, position = marks.channels[name], marks.channels.get(axis)
    turns = [each for each in ORIENTATIONS if each in marks.channels]
    is_upright = all(_is_half_turn(each, marks.channels[each]) for each in turns)
    if marks.geometry.get("glyph") != "cube" or name == "size" or not is_upright:
        return False
    measure = channel(axis, length, marks.sides)
    scale = _extent_of(measure)
    if length["type"].value != "quantitative" or scale["range"][:1] != [0] or scale.get("reverse"):
        return False
    if fraction == 0.5 and (position is None or (position.has("value") and number(position["value"]) == 0)):
        marks.encoding[axis] = measure
    elif not (fraction == -0.5 and position and _extent_of(marks.encoding[axis]) == scale):
        return False
    for each in ("height" if name == "length" else name, *map(ORIENTATIONS.__getitem__, turns)):
        del marks.encoding[each]
    marks.encoding[axis].value["stack"] = None  # DXR draws every bar from the floor
    if scale.get("domain", [0])[:1] != [0]:
        marks.encoding[f"{axis}2"] = length.with_value({"value": 0})
    marks.geometry = {"type": "bar", "orient": axis}
    return True


def _is_half_turn(name: str, node: Node) -> bool:
    return name.endswith("rotation") and node.has("value") and number(node["value"]) % 180 == 0


def _extent_of(position: Node) -> Native:
    """What decides where a position channel puts each row, with the defaults written out."""
    native = unwrap(position)
    return {"field": native.get("field"), "type": "linear", "range": [0, 1]} | dict(native.get("scale", {}))
