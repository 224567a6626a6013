"""A label for each row."""

from immviz.geometries.base import COMMON, Geometry
from immviz.geometries.point import POINT

TEXT = Geometry(
    name="text",
    shader=POINT.shader,
    channels=(*COMMON, "size", "text"),
    default_size=lambda rows: 0.034 if rows < 100 else 0.022,
    needs=("text",),
    stacks="if asked",
    drawn_as="labels",
)
