"""GeoJSON: a row for each feature, with its properties and its position."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from immviz.problems import refuse

_AXES = ("longitude", "latitude", "altitude")


def is_geojson(value: Any) -> bool:
    return isinstance(value, dict) and value.get("type") in ("FeatureCollection", "Feature")


def feature_rows(value: dict[str, Any], remarks: list[str]) -> list[dict[str, Any]]:
    remarks[:] = ["GeoJSON; a line or an area is placed at the mean of its vertices"]
    try:
        return [_row(feature) for feature in value.get("features", [value])]
    except (TypeError, AttributeError, ValueError):
        raise refuse("is not valid GeoJSON. Each feature needs a geometry with coordinates.") from None


def _row(feature: dict[str, Any]) -> dict[str, Any]:
    row = {"id": feature["id"]} if "id" in feature else {}
    row |= feature.get("properties") or {}
    vertices = list(_vertices(feature.get("geometry") or {}))
    if not vertices:
        return row
    place = vertices[0] if len(vertices) == 1 else np.mean([vertex[:2] for vertex in vertices], axis=0).tolist()
    return row | {(f"geometry.{axis}" if axis in row else axis): at for axis, at in zip(_AXES, place, strict=False)}


def _vertices(part: Any) -> Iterator[list[float]]:
    if isinstance(part, dict):
        part = part.get("coordinates") or part.get("geometries") or []
    if part and not isinstance(part[0], list | dict):
        yield [float(number) for number in part]
        return
    is_ring = len(part) > 3 and part[0] == part[-1]
    for inner in part[:-1] if is_ring else part:
        yield from _vertices(inner)
