"""The geometries that a spec can name. Each is one module here and one shader in `wgsl/geometries`."""

from immviz.geometries.area import AREA
from immviz.geometries.bar import BAR
from immviz.geometries.base import GeometryType
from immviz.geometries.image import IMAGE
from immviz.geometries.line import LINE
from immviz.geometries.point import POINT
from immviz.geometries.rect import RECT
from immviz.geometries.rule import RULE
from immviz.geometries.surface import SURFACE
from immviz.geometries.text import TEXT
from immviz.geometries.tick import TICK

GEOMETRIES: dict[str, GeometryType] = {
    geometry.name: geometry for geometry in (POINT, LINE, AREA, BAR, RECT, RULE, TICK, TEXT, IMAGE, SURFACE)
}
