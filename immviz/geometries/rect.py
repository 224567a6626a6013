"""Cells that fill their bands or span two values, as in a heat map."""

from immviz.geometries.bar import BAR, cuboid_faces
from immviz.geometries.base import GeometryType

RECT = GeometryType(
    name="rect",
    shader=BAR.shader,
    channels=BAR.channels,
    default_size=lambda rows: min(0.05, float(max(rows, 1) ** -0.5)),
    band_padding=0,
    parts=cuboid_faces,
    fills="cuboid",
    bends="face",
)
