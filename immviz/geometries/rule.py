"""A straight line for each row: between two positions, from zero, or right across the frame."""

from immviz.geometries.base import COMMON, ENDS, GeometryType

RULE = GeometryType(
    name="rule",
    shader="geometries/rule.wgsl",
    channels=(*COMMON, *ENDS, "size"),
    default_size=lambda rows: 0.004 if rows < 2000 else 0.002,
    rises=True,
    oriented=True,
    stacks="if asked",
    bends="stroke",
)
