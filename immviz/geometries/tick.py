"""A short stroke across the value axis, as in a strip plot."""

from immviz.geometries.base import COMMON, EXTENTS, GeometryType

TICK = GeometryType(
    name="tick",
    shader="geometries/tick.wgsl",
    channels=(*COMMON, *EXTENTS, "size"),
    default_size=lambda _rows: 0.004,
    band_padding=0.25,
    oriented=True,
    stacks="if asked",
    bends="stroke",
)
