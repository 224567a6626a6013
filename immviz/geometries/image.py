"""A thumbnail for each row, which faces the viewer."""

from immviz.geometries.base import COMMON, GeometryType

IMAGE = GeometryType(
    name="image",
    shader="geometries/image.wgsl",
    channels=(*(channel for channel in COMMON if channel != "color"), "size"),
    default_size=lambda rows: min(0.12, 0.7 * float(max(rows, 1) ** -0.5)),
    needs=("url",),
)
