"""The geometries that a spec can name. Each is one module here and one shader in `wgsl/geometries`."""

from immviz.geometries.base import Geometry
from immviz.geometries.point import POINT

GEOMETRIES: dict[str, Geometry] = {geometry.name: geometry for geometry in (POINT,)}
