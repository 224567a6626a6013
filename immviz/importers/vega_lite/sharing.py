"""Merges what the layers of a chart have in common: their tables and their scales."""

from immviz.importers.node import Native, Node, unwrap
from immviz.importers.vega_lite.scope import Scope


def share_tables(layers: list[tuple[Native, Scope]]) -> Native:
    """Gives each layer its table and steps. Returns the spec's `data`, or its `datasets` for several tables."""
    tables: dict[str, Node] = {}
    names = []
    for _, scope in layers:
        table = scope.flow.data
        assert table is not None
        same = (name for name, other in tables.items() if other is table or unwrap(other) == unwrap(table))
        names.append(next(same, f"table{len(tables) + 1}"))
        tables.setdefault(names[-1], table)
    for (layer, scope), name in zip(layers, names, strict=True):
        rest = dict(layer)
        layer.clear()  # so that the data comes first in a converted file
        if len(tables) > 1:
            layer["data"] = {"name": name}
        if scope.flow.steps:
            layer["transform"] = scope.flow.steps
        layer |= rest
    return {"data": tables["table1"]} if len(tables) == 1 else {"datasets": tables}


def share_scales(layers: list[Native]) -> None:
    """Gives layers the union of their scales' settings. The earliest wins, and a written one beats a default."""
    for name in ("x", "y", "z", "color", "size", "opacity"):
        nodes = [node for layer in layers if isinstance(node := layer["encoding"].get(name), Node)]
        scaled = [node for node in nodes if "value" not in node.value and node.value.get("scale", True)]
        scales = [node.value["scale"].value for node in scaled if "scale" in node.value]
        merged = {key: value for scale in reversed(scales) for key, value in scale.items()}
        if "domain" in merged or merged.get("type") == "log" or any(scale.get("zero") is False for scale in scales):
            merged.pop("zero", None)
        if merged:
            for node in scaled:
                node.value["scale"] = node["scale"].with_value(merged)
