"""What polar and geographic frames add: their shape, their domains, and a map's outlines."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from immviz.compile.bind.bound import BoundCell, BoundLayer
from immviz.compile.bind.outlines import Strokes, graticule, on_flat_map, on_globe, read_outline
from immviz.compile.expand.tables import ReadFile
from immviz.data.related import table_of
from immviz.geometries import GEOMETRIES
from immviz.guides.theme import Theme
from immviz.plan.blocks import Warp
from immviz.plan.sphere import TURN
from immviz.plan.warp import FrameShape
from immviz.problems import refuse
from immviz.scales import colors
from immviz.scales.kinds import Continuous
from immviz.scales.longitude import Longitude
from immviz.scales.mapping import Mapping, literal_mapping
from immviz.spec.encoding import Channel, Scale
from immviz.spec.view import Frame, Geometry

_MERCATOR_LIMIT = 85.0


def frame_channel(frame: Frame, name: str, channel: Channel) -> Channel:
    """Returns the channel with the scale that the frame calls for, where the spec leaves it open."""
    wanted: dict[str, Any] = {}
    if frame.type == "geographic" and frame.projection == "globe" and name in ("x", "y"):
        return channel.model_copy(update={"scale": Scale(domain=[-180, 180] if name == "x" else [-90, 90])})
    if frame.type in ("polar", "cylindrical"):
        wanted = {"x": {"nice": False}, "y": {"zero": True}}.get(name, {})
    scale = channel.scale
    wanted = {
        key: value for key, value in wanted.items() if scale and getattr(scale, key) is None and scale.type != "log"
    }
    return channel.model_copy(update={"scale": scale.model_copy(update=wanted)}) if scale and wanted else channel


def with_frame(cell: BoundCell, frame: Frame, theme: Theme, read: ReadFile) -> BoundCell:
    """Returns the cell in its coordinate system; for a map, with its aspect, and its outlines behind the marks."""
    if frame.type != "geographic":
        warp = {"polar": Warp.POLAR, "cylindrical": Warp.CYLINDER}.get(frame.type, Warp.NONE)
        return replace(cell, shape=FrameShape(warp))
    across, up = (cell.axes.get(axis) for axis in (0, 1))
    if not (across and up and isinstance(across.scale, Continuous) and isinstance(up.scale, Continuous)):
        raise refuse("a geographic frame needs longitude on x and latitude on y, as numbers.", "type")
    if (extent := up.column and up.column.extent) and max(map(abs, extent)) > 90:
        raise refuse(f"y holds {max(extent, key=abs):g}, which is no latitude. Are x and y swapped?", "type")
    (west, east), (south, north) = across.scale.domain, up.scale.domain
    if (
        frame.projection == "mercator"
        and not 0 < abs(north - south) <= max(abs(south), abs(north)) * 2 <= 2 * _MERCATOR_LIMIT
    ):
        raise refuse(f"Mercator's map ends at {_MERCATOR_LIMIT:g}°. Give y a scale.domain within that.", "projection")
    warp = {"mercator": Warp.MERCATOR, "globe": Warp.GLOBE}.get(frame.projection, Warp.NONE)
    shape, size = _map_shape(warp, across, up), cell.size
    if warp != Warp.GLOBE and not frame.given("size") and east != west and north != south:
        height = math.degrees(shape.heights[1] - shape.heights[0]) if warp else north - south
        narrowing = 1 if warp else math.cos(math.radians(south + north) / 2)
        aspect = min(max(abs((east - west) * narrowing / height), 0.2), 5)
        size = size * (aspect**0.5, aspect**-0.5, 0.4)
    floor = 0.004 if warp == Warp.GLOBE else 0.0 if 2 in cell.axes else 0.497  # just behind the marks
    backdrop = []
    if frame.outline:
        edges = read_outline(frame.outline, read)
        strokes = on_globe(edges) if warp == Warp.GLOBE else on_flat_map(edges, *sorted((west, east)))
        backdrop = [_strokes(strokes, across, up, floor, theme.axis)] if len(strokes) else []
    if warp == Warp.GLOBE:
        grid = _strokes(on_globe(graticule()), across, up, 0.0, theme.graticule)
        body = {"x": Mapping("x", 0.5), "y": Mapping("y", 0.5), "z": Mapping("z", -4)}  # the globe's middle
        sphere = _decoration("point", 1, body, theme.globe, 0.785 * float(size.min()))
        backdrop = [replace(sphere, options=Geometry(glyph="sphere", clip=False)), grid, *backdrop]
    return replace(cell, shape=shape, size=size, layers=(*backdrop, *cell.layers))


def _map_shape(warp: Warp, across: Mapping, up: Mapping) -> FrameShape:
    assert isinstance(up.scale, Continuous)
    latitudes = up.scale.domain[::-1] if up.at_shares(0) > up.at_shares(1) else up.scale.domain
    turn = 0.0
    if isinstance(across.scale, Longitude) and (degrees := across.scale.domain[1] - across.scale.domain[0]):
        turn = abs(float(across.at_shares(1) - across.at_shares(0)) * TURN / degrees)
    return FrameShape(warp, math.radians(latitudes[0]), math.radians(latitudes[1]), turn)


def _decoration(kind: str, rows: int, mappings: dict[str, Mapping], color: str, size: float) -> BoundLayer:
    table = table_of("the map", pl.DataFrame({"row": np.arange(rows)}))
    style = {
        "color": Mapping("color", colors.parse_color(color)),
        "size": Mapping("size", size),
        "opacity": Mapping("opacity", 1),
    }
    return BoundLayer(GEOMETRIES[kind], Geometry.model_validate({"sizeUnit": "px"}), table, mappings | style)


def _strokes(strokes: Strokes, across: Mapping, up: Mapping, height: float, color: str) -> BoundLayer:
    """Returns a layer of rules between longitudes and latitudes, which it takes as they are, without wrapping."""
    if isinstance(across.scale, Longitude):
        across = replace(across, scale=Continuous(across.scale.domain))
    mappings = {"z": Mapping("z", height)}
    for end, suffix in enumerate(("", "2")):
        for axis, (name, mapping) in enumerate((("x", across), ("y", up))):
            mappings[name + suffix] = literal_mapping(name + suffix, mapping.at_values(strokes[:, end, axis]))
    return _decoration("rule", len(strokes), mappings, color, 1.2)
