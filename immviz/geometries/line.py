"""Joins the rows of each series in order. A row with no position breaks the line."""

import numpy as np
from numpy.typing import NDArray

from immviz.geometries.base import COMMON, GeometryType, Vertices


def next_in_series(vertices: Vertices) -> NDArray[np.float32]:
    count = len(vertices.series)
    keys = vertices.order if vertices.order is not None else np.arange(count)
    rows = np.lexsort((keys, vertices.series))
    following = np.full((1, count), np.nan, np.float32)
    same = vertices.series[rows[:-1]] == vertices.series[rows[1:]]
    following[0, rows[:-1][same]] = rows[1:][same]
    if vertices.closed and count:
        following[0, rows[np.r_[~same, True]]] = rows[np.r_[True, ~same]]
    return following


LINE = GeometryType(
    name="line",
    shader="geometries/line.wgsl",
    channels=(*COMMON, "size"),
    default_size=lambda rows: 0.005 if rows < 5000 else 0.002,
    connect=next_in_series,
    oriented=True,
    stacks="if asked",
    bends="stroke",
)
