"""Places on the Earth, taken as a sphere. A place is a longitude and a latitude in degrees, along the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from immviz.plan.pose import Vector

TURN = 360.0


def short_way(steps: ArrayLike) -> Vector:
    """Returns steps in longitude, less the whole turns that bring them within 180° east or west."""
    degrees = np.asarray(steps, np.float64)
    return np.asarray(degrees - TURN * np.round(degrees / TURN))


def directions(places: ArrayLike) -> Vector:
    """Returns the unit vectors from the Earth's centre to places."""
    longitude, latitude = np.moveaxis(np.radians(np.asarray(places, np.float64)), -1, 0)
    level = np.cos(latitude)
    return np.stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)], axis=-1)


def places_at(vectors: Vector) -> Vector:
    """Returns the places that vectors from the Earth's centre point to, with longitudes from −180 to 180."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.stack([np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))], axis=-1)


def along_great_circles(starts: Vector, ends: Vector, shares: ArrayLike) -> Vector:
    """Returns the places at shares of the way from each start to its end. `wgsl/core/routes.wgsl` does the same.

    Opposite places are joined along the start's meridian: northwards, unless the end lies further south.
    """
    first, last = directions(starts), directions(ends)
    cosine = (first * last).sum(axis=-1, keepdims=True)
    heading = last - first * cosine
    sine = np.linalg.norm(heading, axis=-1, keepdims=True)
    meridian = directions(starts + np.array([0, 90])) * np.where(ends[..., 1:] < starts[..., 1:], -1, 1)
    heading = np.where(sine < 1e-9, meridian, heading / np.maximum(sine, 1e-9))
    angle = np.arctan2(sine, cosine) * np.asarray(shares)[..., None]
    return places_at(first * np.cos(angle) + heading * np.sin(angle))


def narrowest_span(longitudes: Vector) -> tuple[float, float]:
    """Returns the west and east ends of the shortest arc that holds all the longitudes. East is never the lesser."""
    ordered = longitudes[np.argsort(longitudes % TURN)]
    gaps = np.diff(ordered % TURN, append=ordered[0] % TURN + TURN)
    widest = int(gaps.argmax())
    west, east = float(ordered[(widest + 1) % len(ordered)]), float(ordered[widest])
    return west, east + TURN * round((west + TURN - gaps[widest] - east) / TURN)
