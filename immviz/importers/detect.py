"""Detects whether a spec is native, Vega-Lite, Vega or DXR."""

from pathlib import Path
from typing import Literal

Dialect = Literal["Vega-Lite", "DXR", "Vega"]

_NATIVE_KEYS = {"geometry", "views", "layers", "compound", "frame"}
_COMPOSITIONS = {"layer", "facet", "repeat", "concat", "hconcat", "vconcat"}
_VEGA_LITE_MARKS = {
    "arc", "area", "bar", "boxplot", "circle", "errorband", "errorbar", "geoshape", "image", "line", "point", "rect",
    "rule", "square", "text", "tick", "trail",
}  # fmt: skip
_DXR_MARKS = {"cube", "sphere", "cone", "arrow", "cylinder", "capsule", "pyramid", "torus", "quad", "radialbar"}
_DXR_CHANNELS = {"width", "height", "depth", "length", "following"} | {
    axis + kind for axis in "xyz" for kind in ("offset", "offsetpct", "rotation", "direction")
}


def dialect_of(value: object, path: Path) -> Dialect | None:
    """The spec's language, or None if native. Without `$schema`, a mark that both have counts as Vega-Lite's."""
    if not isinstance(value, dict):
        return None
    schema = str(value.get("$schema", ""))
    if "/vega/" in schema and "/vega-lite/" not in schema:
        return "Vega"
    if _NATIVE_KEYS & set(value):
        return None
    if "/vega-lite/" in schema or (_COMPOSITIONS & set(value) and not _is_misspelt_layers(value)):
        return "Vega-Lite"
    if "mark" not in value:
        return None
    mark, encoding = value["mark"], value.get("encoding")
    if not isinstance(mark, str):
        return "Vega-Lite"
    if "interaction" in value or (isinstance(encoding, dict) and any(map(_is_dxr_channel, encoding.items()))):
        return "DXR"
    if "DxRSpecs" in path.absolute().parts or (isinstance(data := value.get("data"), dict) and "linked" in data):
        return "DXR"
    return "DXR" if mark in _DXR_MARKS or not _resembles_vega_lite(mark) else "Vega-Lite"


def _is_dxr_channel(item: tuple[str, object]) -> bool:
    name, channel = item
    return name in _DXR_CHANNELS or (isinstance(channel, dict) and "none" in map(channel.get, ("axis", "legend")))


def _is_misspelt_layers(spec: dict[str, object]) -> bool:
    """Whether `layer` is a native spec's `layers`, misspelt: it has no marks, as Vega-Lite's would."""
    layers = spec.get("layer")
    if "mark" in spec or not (isinstance(layers, list) and layers):
        return False
    return all(isinstance(layer, dict) and not {"mark", *_COMPOSITIONS} & set(layer) for layer in layers)


def _resembles_vega_lite(mark: str) -> bool:
    """Whether this is close to a Vega-Lite mark. Any name is a DXR mark, but a misspelt `circle` is an error."""
    import difflib

    return bool(difflib.get_close_matches(mark.lower()[:100], _VEGA_LITE_MARKS, n=1, cutoff=0.75))
