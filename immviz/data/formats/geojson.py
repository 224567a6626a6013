"""The shapes in GeoJSON: their paths, and the one place that stands for each."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from immviz.plan.pose import Vector
from immviz.plan.sphere import TURN, directions, narrowest_span, places_at, short_way

SAME_DEGREES = 1e-3
"""Files round the antimeridian and the poles by less than this."""


def paths_in(part: Any) -> Iterator[Vector]:
    """Yields the longitudes and latitudes of each line and ring. A point is a path of one place."""
    if isinstance(part, dict) and part.get("type") == "MultiPoint":
        yield from paths_in([[point] for point in part.get("coordinates") or ()])
    elif isinstance(part, dict):
        for key in ("features", "geometry", "geometries", "coordinates"):
            yield from paths_in(part.get(key))
    elif _is_position(part):
        yield np.array([part[:2]], np.float64)
    elif isinstance(part, list) and part and _is_position(part[0]):
        yield np.array([point[:2] for point in part], np.float64)
    elif isinstance(part, list):
        for inner in part:
            yield from paths_in(inner)


def _is_position(part: Any) -> bool:
    return isinstance(part, list) and len(part) > 1 and not isinstance(part[0], list | dict)


def is_ring(path: Vector) -> bool:
    return len(path) > 3 and bool((path[0] == path[-1]).all())


def eastward_steps(path: Vector) -> Vector:
    """Returns how far east each edge of a path goes, which is the short way round.

    The exception is a path that only runs from one edge of the map to the other, such as a tropic or a band.
    """
    steps = np.diff(path[:, 0])
    short = short_way(steps)
    return short if (np.abs(short) > SAME_DEGREES).any() else steps


def centre_of(geometry: Any, vertices: ArrayLike) -> list[float]:
    """Returns the mean of a shape's `vertices`, with the shape kept in one piece across the antimeridian."""
    places = np.asarray(vertices, np.float64)
    (west, south), (east, north) = places.min(axis=0), places.max(axis=0)
    are_degrees = max(-west, east) <= TURN + SAME_DEGREES and max(-south, north) <= 90 + SAME_DEGREES
    longitude, latitude = places.mean(axis=0).tolist()
    if east - west <= TURN / 2 or not are_degrees:
        return [longitude, latitude]
    if (joined := _mean_longitude(geometry)) is None:
        joined, latitude = places_at(directions(places).mean(axis=0)).tolist()
    middle = TURN / 2 if west >= 0 else 0  # a file that counts from 0 to 360 goes on doing so
    return [middle + float(short_way(joined - middle)), latitude]


def _mean_longitude(geometry: Any) -> float | None:
    """Returns None if a ring goes round a pole, and so has every longitude."""
    means, counts = [], []
    for path in paths_in(geometry):
        longitudes = path[0, 0] + np.r_[0, eastward_steps(path).cumsum()]
        if is_ring(path):
            if abs(longitudes[-1] - longitudes[0]) > TURN / 2:
                return None
            longitudes = longitudes[:-1]
        means.append(longitudes.mean())
        counts.append(len(longitudes))
    middle = sum(narrowest_span(np.array(means))) / 2
    return middle + float(np.average(short_way(np.array(means) - middle), weights=counts))
