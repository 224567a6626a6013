"""Cuboids that rise from zero, or span two values. In a 2D view they are flat."""

from immviz.geometries.base import COMMON, ENDS, EXTENTS, GeometryType


def cuboid_faces(solid: bool) -> int:
    return 6 if solid else 1


BAR = GeometryType(
    name="bar",
    shader="geometries/bar.wgsl",
    channels=(*COMMON, *ENDS, *EXTENTS, "size", "texture"),
    default_size=lambda rows: min(0.03, 0.6 / max(rows, 1)),
    band_padding=0.2,
    rises=True,
    oriented=True,
    stacks="by default",
    parts=cuboid_faces,
    fills="cuboid",
    bends="face",
)
