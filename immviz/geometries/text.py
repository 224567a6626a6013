"""A label for each row."""

from immviz.geometries.base import COMMON, GeometryType
from immviz.geometries.point import POINT

TEXT = GeometryType(
    name="text",
    shader=POINT.shader,
    channels=(*COMMON, "size", "text"),
    default_size=lambda rows: 0.034 if rows < 100 else 0.022,
    needs=("text",),
    stacks="if asked",
    drawn_as="labels",
)
