"""One round or square mark per row."""

from immviz.geometries.base import Geometry


def _default_size(rows: int) -> float:
    # Shrinks as rows grow, so that a crowded view keeps gaps to see through.
    return min(0.024, max(0.0015, 0.14 * float(max(rows, 1) ** -0.31)))


POINT = Geometry(
    name="point",
    shader="geometries/point.wgsl",
    channels=("x", "y", "z", "color", "size", "opacity"),
    glyphs=("dot", "quad", "sphere"),
    default_size=_default_size,
)
