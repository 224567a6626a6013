"""What the layers of a chart have in common is written once, or made to agree."""

from immviz.importers.node import Native, Node, plain
from immviz.importers.vega_lite.scope import Scope


def share_tables(layers: list[tuple[Native, Scope]]) -> Native:
    """Gives each layer its rows. Returns the spec's `data`, or its `datasets` if there are several tables."""
    tables: list[Node] = []
    chosen = []
    for _, scope in layers:
        assert scope.rows.data is not None
        table = scope.rows.data
        same = (at for at, other in enumerate(tables) if other is table or plain(other) == plain(table))
        chosen.append(next(same, len(tables)))
        tables += [table] * (chosen[-1] == len(tables))
    for (layer, scope), index in zip(layers, chosen, strict=True):
        rest = dict(layer)
        layer.clear()
        layer |= {"data": {"name": f"table{index + 1}"}} if len(tables) > 1 else {}
        layer |= ({"transform": scope.rows.steps} if scope.rows.steps else {}) | rest
    if len(tables) == 1:
        return {"data": tables[0]}
    return {"datasets": {f"table{index + 1}": table for index, table in enumerate(tables)}}


def share_scales(layers: list[Native]) -> None:
    """A scale's setting in any layer holds for all. The earliest wins, and one that was written beats a default."""
    for name in ("x", "y", "z", "color", "size", "opacity") if len(layers) > 1 else ():
        nodes = [node for layer in layers if isinstance(node := layer["encoding"].get(name), Node)]
        scaled = [node for node in nodes if "value" not in node.value and node.value.get("scale", True)]
        scales = [node.value["scale"].value for node in scaled if "scale" in node.value]
        merged = {key: value for scale in reversed(scales) for key, value in scale.items()}
        if "domain" in merged or merged.get("type") == "log" or any(scale.get("zero") is False for scale in scales):
            merged.pop("zero", None)
        for node in scaled if merged else ():
            node.value["scale"] = node["scale"].becomes(merged)
