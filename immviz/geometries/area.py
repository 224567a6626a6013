"""Fills between a line and zero, or a second line."""

from immviz.geometries.base import COMMON, ENDS, GeometryType
from immviz.geometries.line import next_in_series

AREA = GeometryType(
    name="area",
    shader="geometries/area.wgsl",
    channels=(*COMMON, *ENDS, "texture"),
    default_size=lambda _rows: 0,
    rises=True,
    oriented=True,
    stacks="by default",
    connect=next_in_series,
    fills="ribbon",
    bends="face",
)
