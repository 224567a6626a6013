"""What polar and geographic frames add: their shape, their domains, and a map's outlines."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from immviz.compile.bind.bound import BoundCell, BoundLayer
from immviz.compile.expand.tables import ReadFile
from immviz.data.related import table_of
from immviz.geometries import GEOMETRIES
from immviz.guides.theme import Theme
from immviz.plan.blocks import Warp
from immviz.plan.pose import Vector
from immviz.plan.warp import FrameShape
from immviz.problems import quoted, refuse
from immviz.scales import colors
from immviz.scales.kinds import Continuous
from immviz.scales.mapping import Mapping, literal_mapping
from immviz.spec.encoding import Channel, Scale
from immviz.spec.source import Data
from immviz.spec.view import Frame, Geometry

_MERCATOR_LIMIT = 85.0
_MAX_OUTLINE_BYTES = 64 << 20
_LONGEST_STEP = 3.0
"""Degrees. Longer edges are cut up, so that they follow the globe."""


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
    shape, size = FrameShape(warp, math.radians(south), math.radians(north)), cell.size
    if warp != Warp.GLOBE and not frame.given("size") and east != west and north != south:
        height = math.degrees(shape.latitudes[3] - shape.latitudes[2]) if warp else north - south
        narrowing = 1 if warp else math.cos(math.radians(south + north) / 2)
        aspect = min(max(abs((east - west) * narrowing / height), 0.2), 5)
        size = size * (aspect**0.5, aspect**-0.5, 0.4)
    paths = list(_outline_paths(frame.outline, read)) if frame.outline else []
    floor = 0.004 if warp == Warp.GLOBE else 0.0 if 2 in cell.axes else 0.497  # just behind the marks
    backdrop = [_strokes(paths, across, up, floor, theme.axis)] if paths else []
    if warp == Warp.GLOBE:
        lines = [[(x, -80), (x, 80)] for x in range(-180, 180, 30)]
        lines += [[(-180, y), (180, y)] for y in range(-60, 90, 30)]
        graticule = _strokes([np.array(line, float) for line in lines], across, up, 0.0, theme.graticule)
        body = {"x": Mapping("x", 0.5), "y": Mapping("y", 0.5), "z": Mapping("z", -4)}  # the globe's middle
        sphere = _decoration("point", 1, body, theme.globe, 0.785 * float(size.min()))
        backdrop = [replace(sphere, options=Geometry(glyph="sphere", clip=False)), graticule, *backdrop]
    return replace(cell, shape=shape, size=size, layers=(*backdrop, *cell.layers))


def _decoration(kind: str, rows: int, mappings: dict[str, Mapping], color: str, size: float) -> BoundLayer:
    table = table_of("the map", pl.DataFrame({"row": np.arange(rows)}))
    style = {
        "color": Mapping("color", colors.parse_color(color)),
        "size": Mapping("size", size),
        "opacity": Mapping("opacity", 1),
    }
    return BoundLayer(GEOMETRIES[kind], Geometry.model_validate({"sizeUnit": "px"}), table, mappings | style)


def _strokes(paths: list[Vector], across: Mapping, up: Mapping, height: float, color: str) -> BoundLayer:
    """Returns a layer of rules along paths of longitudes and latitudes."""
    starts, ends = np.concatenate([path[:-1] for path in paths]), np.concatenate([path[1:] for path in paths])
    pieces = np.ceil(np.abs(ends - starts).max(axis=1) / _LONGEST_STEP).clip(1, 120).astype(int)
    edge = np.repeat(np.arange(len(starts)), pieces)
    piece = np.arange(len(edge)) - np.repeat(pieces.cumsum() - pieces, pieces)
    mappings = {"z": Mapping("z", height)}
    for suffix, step in (("", piece), ("2", piece + 1)):
        points = starts[edge] + (ends - starts)[edge] * (step / pieces[edge])[:, None]
        for index, (name, mapping) in enumerate((("x", across), ("y", up))):
            mappings[name + suffix] = literal_mapping(name + suffix, mapping.at_values(points[:, index]))
    return _decoration("rule", len(edge), mappings, color, 1.2)


def _outline_paths(address: str, read: ReadFile) -> Iterator[Vector]:
    """Yields the lines and rings of a GeoJSON file."""

    def walk(part: Any) -> Iterator[Vector]:
        if isinstance(part, dict):
            for key in ("features", "geometry", "geometries", "coordinates"):
                yield from walk(part.get(key))
        elif (
            isinstance(part, list)
            and len(part) > 1
            and isinstance(part[0], list)
            and isinstance(part[0][0], int | float)
        ):
            yield np.array([point[:2] for point in part], np.float64)
        elif isinstance(part, list):
            for inner in part:
                yield from walk(inner)

    try:
        source = Data.model_validate({"url": address, "maxBytes": _MAX_OUTLINE_BYTES})
        paths = list(walk(json.loads(read(source))))
    except FileNotFoundError:
        message = f"no file {quoted(address)} of up to 64 MB. Check the path, or simplify the outline."
        raise refuse(message, "outline") from None
    except (OSError, ValueError, TypeError, IndexError, RecursionError):
        paths = []
    if not paths or not all(np.isfinite(path).all() for path in paths):
        raise refuse(f"{quoted(address)} has no GeoJSON lines or polygons. Convert it, if it is TopoJSON.", "outline")
    yield from paths
