"""Graphs as node-link JSON, and trees as nested JSON, as D3 and NetworkX write them."""

from typing import Any

import polars as pl

from immviz.data.formats.graphs import graph_reader, id_columns, id_text, tree_reader, with_attributes
from immviz.data.formats.json_rows import frame_of
from immviz.data.reader import Reader
from immviz.data.values.infer import text_hints
from immviz.problems import quoted, refuse
from immviz.spec.document import MAX_DEPTH
from immviz.spec.source import Format

MAX_LEVELS = 400
"""Python's JSON parser recurses twice for each level, and may do so 1,000 times."""
TOO_MANY_LEVELS = f'is nested over {MAX_LEVELS} levels deep. Write it as rows that each have an "id" and a "parent".'
_LABELS = {"children", "name", "id", "key", "label", "title"}


def is_node_link(value: Any) -> bool:
    has_nodes = isinstance(value, dict) and _has_objects(value.get("nodes"))
    return has_nodes and any(_has_objects(value.get(key)) for key in ("links", "edges"))


def as_node_link(value: Any) -> Any:
    """A graph in Cytoscape's form or in NetworkX's adjacency form as nodes and links, and anything else as it is."""
    match value:
        case {"elements": {"nodes": list(nodes), "edges": list(edges)}} if all(map(_has_data, [*nodes, *edges])):
            return value | {"nodes": [node["data"] for node in nodes], "edges": [edge["data"] for edge in edges]}
        case {"nodes": list(nodes), "adjacency": list(lists)} if _is_adjacency(nodes, lists):
            places = {id_text(node["id"]): place for place, node in enumerate(nodes)}
            edges = [
                {key: item for key, item in other.items() if key != "id"}
                | {"source": node["id"], "target": other["id"]}
                for place, (node, others) in enumerate(zip(nodes, lists, strict=True))
                for other in others
                if value.get("directed") or places.get(id_text(other["id"]), place) >= place  # or both ends list it
            ]
            return {"nodes": nodes, "edges": edges, "directed": value.get("directed")}
    return value


def _has_data(element: Any) -> bool:
    return isinstance(element, dict) and isinstance(element.get("data"), dict)


def _is_adjacency(nodes: list[Any], lists: list[Any]) -> bool:
    if len(nodes) != len(lists) or not all(isinstance(others, list) for others in lists):
        return False
    return all(isinstance(node, dict) and "id" in node for others in (nodes, *lists) for node in others)


def branches(value: Any) -> list[dict[str, Any]]:
    """The top-level rows that have children."""
    rows = value.get("children") if isinstance(value, dict) else value
    rows = rows if isinstance(rows, list) else ()
    return [row for row in rows if isinstance(row, dict) and _has_objects(row.get("children"))]


def is_only_a_tree(value: Any) -> bool:
    """Whether it is useless as a flat table: the rows with children have nothing else but a label."""
    keys = {key for row in branches(value) for key, item in row.items() if item is not None}
    return bool(keys) and keys <= _LABELS


def _has_objects(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def node_link_reader(value: Any, options: Format, warnings: list[str]) -> Reader:
    keys = [key for key in ("links", "edges") if isinstance(value, dict) and isinstance(value.get(key), list)]
    if not keys or not isinstance(value.get("nodes"), list):
        message = 'is not an object with a list of "nodes" and a list of "links" or "edges".'
        raise refuse(f"{message} If that is further in, set data.format.property.")
    if len(keys) > 1 and value["links"] and value["edges"]:
        raise refuse('has both "links" and "edges". Merge them into one list.')
    key, is_directed = max(keys, key=lambda key: len(value[key])), value.get("directed", False)
    if is_directed not in (True, False, None):
        raise refuse(f'has {quoted(is_directed)} for "directed". Write true or false.')
    for index, link in enumerate(value[key]):
        if not isinstance(link, dict):
            raise refuse(f'has {quoted(link)} at {key}[{index}]. Write an object with a "source" and a "target".')
    nodes = [node if isinstance(node, dict) else {"id": node} for node in value["nodes"]]
    links, remarks = value[key], ["node-link JSON"]
    ends: dict[str, Any] = {end: [_end(link.pop(end, None)) for link in links] for end in ("source", "target")}
    ids = _node_ids(nodes, ends, warnings)
    node_keys, edge_keys = id_columns(ids, ends, "nodes[{}]".format, lambda index: f"{key}[{index}]")
    node_rows = with_attributes(node_keys, _attributes(nodes), remarks)
    edge_rows = with_attributes(edge_keys, _attributes(links), remarks)
    return graph_reader(node_rows, edge_rows, bool(is_directed), text_hints(options, node_rows), warnings, remarks)


def _end(end: Any) -> Any:
    """The id at one end of a link. D3's simulation puts the node itself there."""
    return end.get("id", end.get("index", end)) if isinstance(end, dict) else end


def _node_ids(nodes: list[dict[str, Any]], ends: dict[str, Any], warnings: list[str]) -> list[Any]:
    """The nodes' ids, which are removed from the nodes. In `ends`, what can only be indices is replaced by ids."""
    given = [*ends["source"], *ends["target"]]
    if not any("id" in node for node in nodes):
        is_by_name = any(isinstance(end, str) and not end.isdigit() for end in given)
        has_names = all("name" in node for node in nodes)
        return [node["name"] for node in nodes] if is_by_name and has_names else list(range(len(nodes)))
    ids = [node.pop("id", None) for node in nodes]
    are_indices = bool(given) and all(type(end) is int and 0 <= end < len(ids) for end in given)
    if are_indices and not any(id_text(value).isdigit() for value in ids):
        warnings.append("has links that give numbers and not ids, so they were read as places in the list of nodes.")
        ends |= {name: [ids[index] for index in indices] for name, indices in ends.items()}
    return ids


def nested_reader(value: Any, options: Format, warnings: list[str]) -> Reader:
    """A row for each node of nested JSON, numbered in the order of the file."""
    records: list[dict[str, Any]] = []
    parents: list[int | None] = []
    indices: list[int] = []
    roots = value if isinstance(value, list) else [value]
    stack: list[tuple[Any, int | None, int, int]] = [(node, None, at, 1) for at, node in enumerate(roots)]
    stack.reverse()

    def place(row: int | None) -> str:
        steps = []
        while row is not None:
            steps.append(f"[{indices[row]}]")
            row = parents[row]
        path = ".children".join(reversed(steps))
        return path if isinstance(value, list) else path.removeprefix("[0]").lstrip(".") or "the top"

    while stack:
        node, parent, index, level = stack.pop()
        row = len(records)
        parents.append(parent)
        indices.append(index)
        if level > MAX_LEVELS:
            raise refuse(TOO_MANY_LEVELS)
        if not isinstance(node, dict):
            raise refuse(f'has {quoted(node)} at {place(row)}. Write each node as an object, such as {{"name": "a"}}.')
        if not isinstance(children := node.get("children"), list | None):
            raise refuse(f'has {quoted(children)} for the "children" at {place(row)}. Write a list of objects.')
        records.append({key: item for key, item in node.items() if key != "children"})
        stack += reversed([(child, row, at, level + 1) for at, child in enumerate(children or ())])
    if len(records) == len(roots) and any(_has_objects(item) for record in records for item in record.values()):
        warnings.append('has no "children", so every node is a root. If its lists have another name, rename them.')
    attributes = _attributes(records)
    return tree_reader(parents, attributes, text_hints(options, attributes), warnings, ["nested JSON"])


def _attributes(records: list[dict[str, Any]]) -> pl.DataFrame:
    level: list[Any] = records
    for _ in range(MAX_DEPTH):
        inner = (item for part in level for item in (part.values() if isinstance(part, dict) else part))
        level = [item for item in inner if isinstance(item, dict | list)]
    if level:
        raise refuse(f"has an attribute that is nested over {MAX_DEPTH} levels deep. Flatten it.")
    return frame_of(records)
