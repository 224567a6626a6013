"""One mark per row: flat, or a lit solid."""

from immviz.channels import GLYPHS
from immviz.geometries.base import COMMON, EXTENTS, GeometryType

TURNS = tuple(f"{kind}_{axis}" for kind in ("direction", "rotation") for axis in "xyz")


def _default_size(rows: int) -> float:
    # Shrinks as rows grow, so that a dense view keeps gaps.
    return min(0.024, max(0.0015, 0.14 * float(max(rows, 1) ** -0.31)))


POINT = GeometryType(
    name="point",
    shader="geometries/point.wgsl",
    channels=(*COMMON, "size", *EXTENTS, "shape", "texture", "motion", *TURNS),
    default_size=_default_size,
    glyphs=GLYPHS,
    stacks="if asked",
)
