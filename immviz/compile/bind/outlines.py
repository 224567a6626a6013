"""A map's outlines and a globe's graticule, as short straight strokes between places."""

import json

import numpy as np
from numpy.typing import NDArray

from immviz.compile.expand.tables import ReadFile
from immviz.data.formats.geojson import SAME_DEGREES, eastward_steps, is_ring, paths_in
from immviz.plan.constants import LEG_DEGREES
from immviz.plan.pose import Vector
from immviz.plan.sphere import TURN, along_great_circles, short_way
from immviz.problems import quoted, refuse
from immviz.spec.source import Data

Strokes = Vector
"""Longitudes and latitudes, with the shape (strokes, 2 ends, 2)."""
_MAX_OUTLINE_BYTES = 64 << 20
_MOST_LEGS = round(TURN / LEG_DEGREES)


def read_outline(address: str, read: ReadFile) -> Strokes:
    """Returns the edges of a GeoJSON file's lines and rings, each going the short way round."""
    try:
        source = Data.model_validate({"url": address, "maxBytes": _MAX_OUTLINE_BYTES})
        paths = [path for path in paths_in(json.loads(read(source))) if len(path) > 1]
    except FileNotFoundError:
        message = f"no file {quoted(address)} of up to 64 MB. Check the path, or simplify the outline."
        raise refuse(message, "outline") from None
    except (OSError, ValueError, TypeError, IndexError, RecursionError):
        paths = []
    if not paths or not all(np.isfinite(path).all() for path in paths):
        raise refuse(f"{quoted(address)} has no GeoJSON lines or polygons. Convert it, if it is TopoJSON.", "outline")
    edges = np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
    edges[:, 1, 0] = edges[:, 0, 0] + np.concatenate([eastward_steps(path) for path in paths])
    in_ring = np.repeat([is_ring(path) for path in paths], [len(path) - 1 for path in paths])
    return np.concatenate([edges[~in_ring], _without_cuts(edges[in_ring])])


def _without_cuts(edges: Strokes) -> Strokes:
    """Drops the edges that are no border: those along a pole, and where a shape was cut in two at the map's side."""
    is_cut = (np.abs(edges[..., 1]) > 90 - SAME_DEGREES).all(axis=1) & (edges[:, 0, 1] * edges[:, 1, 1] > 0)
    for west in (-TURN / 2, 0):
        sides = [(np.abs(edges[..., 0] - side) < SAME_DEGREES).all(axis=1) for side in (west, west + TURN)]
        for own, other in (sides, sides[::-1]):
            is_cut[own] |= _is_within(edges[own, :, 1].mean(axis=1), edges[other, :, 1])
    return np.asarray(edges[~is_cut])


def _is_within(values: Vector, intervals: Vector) -> NDArray[np.bool_]:
    """Returns which values lie in any of the intervals."""
    lows, highs = np.sort(intervals.min(axis=1)), np.sort(intervals.max(axis=1))
    return np.asarray(np.searchsorted(lows, values, "right") > np.searchsorted(highs, values, "left"))


def graticule() -> Strokes:
    meridians = [[(x, -80), (x, 80)] for x in range(-180, 180, 30)]
    parallels = [[(-180, y), (180, y)] for y in range(-60, 90, 30)]
    return np.array(meridians + parallels, np.float64)


def on_globe(edges: Strokes) -> Strokes:
    """Returns the edges cut up along great circles. One that goes right round keeps to its parallel."""
    owners, shares = _legs(edges)
    starts, ends = edges[owners, :1], edges[owners, 1:]
    is_round = np.abs(ends - starts)[..., :1] > TURN - 2 * SAME_DEGREES
    places = np.where(is_round, starts + (ends - starts) * shares[..., None], along_great_circles(starts, ends, shares))
    places[..., 0] = short_way(places[..., 0])
    return places


def on_flat_map(edges: Strokes, west: float, east: float) -> Strokes:
    """Returns the edges cut up, wherever whole turns bring them between two longitudes. The frame clips them."""
    owners, shares = _legs(edges)
    starts, ends = edges[owners, :1], edges[owners, 1:]
    legs = starts + (ends - starts) * shares[..., None]
    copies = (legs + np.array([turns * TURN, 0]) for turns in range(-2, 3))
    return np.concatenate([each[(each[..., 0] >= west).any(1) & (each[..., 0] <= east).any(1)] for each in copies])


def _legs(edges: Strokes) -> tuple[NDArray[np.int64], Vector]:
    """Cuts edges into short pieces. Returns each piece's edge, and how far along that it starts and ends."""
    counts = np.ceil(np.hypot(*(edges[:, 1] - edges[:, 0]).T) / LEG_DEGREES).clip(1, _MOST_LEGS).astype(np.int64)
    owners = np.repeat(np.arange(len(edges)), counts)
    numbers = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    return owners, np.c_[numbers, numbers + 1] / counts[owners, None]
