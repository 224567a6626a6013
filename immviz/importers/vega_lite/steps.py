"""Translates Vega-Lite's transforms. Most have the same keys as ours; expressions and predicates become SQL."""

from immviz.importers.expressions.values import identifier, literal, without_nan
from immviz.importers.node import Native, Node
from immviz.importers.vega_lite.bins import binning
from immviz.importers.vega_lite.predicates import condition, time_unit
from immviz.importers.vega_lite.scope import Scope, column_name, errors_at
from immviz.importers.vega_lite.source import read_source
from immviz.problems import collecting, quoted

_KEYS = {
    "filter": (),
    "calculate": ("as",),
    "aggregate": ("groupby",),
    "joinaggregate": ("groupby",),
    "window": ("groupby", "sort", "frame", "ignorePeers"),
    "bin": ("field", "as"),
    "timeUnit": ("field", "as"),
    "stack": ("groupby", "sort", "offset", "as"),
    "impute": ("key", "groupby", "value", "method", "frame"),
    "fold": ("as",),
    "pivot": ("value", "groupby", "op", "limit"),
    "lookup": ("from", "as", "default"),
    "density": ("groupby", "as", "bandwidth", "extent", "steps", "minsteps", "maxsteps", "counts", "cumulative",
                "resolve"),
    "sample": (),
}  # fmt: skip
_NAMES_A_COLUMN = ("field", "stack", "impute", "key", "pivot", "lookup", "density")


def add_steps(transform: Node, scope: Scope) -> None:
    for step in transform.items():
        with collecting(step.report.errors), errors_at(step):
            _add_step(step, scope)


def _add_step(step: Node, scope: Scope) -> None:
    operation = next((name for name in _KEYS if step.has(name)), None)
    if operation is None:
        common = {"as", "groupby", "on", "method", "extent", "order", "params", "param", "bandwidth", "probs", "step"}
        name = next((key for key in step.mapping() if key not in common), next(iter(step.mapping()), ""))
        raise step.unsupported(f"the transform {quoted(name)}", "Work its result out beforehand.")
    keys = step.only((operation, *_KEYS[operation]))
    if operation == "filter":
        test = condition(step["filter"], scope)
        if test.constant is not True:
            scope.flow.add(step, {"filter": step["filter"].with_value(test.code)})
        return
    native: Native = {key: _read_key(key, node, scope) for key, node in keys.items() if node.value is not None}
    if scope.facets and "groupby" in _KEYS[operation]:
        native["groupby"] = list(dict.fromkeys([*map(column_name, step["groupby"].items()), *scope.facets]))
    if operation == "impute":
        target = column_name(step["impute"])
        add_imputing(step, scope, target, column_name(step["key"]), native.get("groupby", []))
    else:
        scope.flow.add(step, native)


def add_imputing(node: Node, scope: Scope, target: str, key: str, groups: list[str]) -> None:
    """Adds the steps that fill `target` in for each value of `key` that a group lacks."""
    flow, method = scope.flow, node["method"].value or "value"
    flow.add(node, {"impute": target, "key": key, "groupby": groups})
    # As in Vega-Lite, nulls that the table already had are filled too.
    filler = literal(node["value"].value if node.has("value") else 0).code
    if method != "value":
        name = flow.new_name(f"imputed_{target}")
        summary = {"op": node["method"], "field": target, "as": name}
        flow.add(node, {"window": [summary], "frame": node["frame"].value or [None, None], "groupby": groups})
        filler = identifier(name)
    flow.add(node, {"calculate": f"COALESCE({identifier(target)}, {filler})", "as": target})


def _read_key(key: str, node: Node, scope: Scope) -> object:
    if key == "calculate":
        return node.with_value(without_nan(scope.sql(node)))
    if key in _NAMES_A_COLUMN:
        return node.with_value(scope.field_name(node))
    if key in ("groupby", "fold"):
        return [column_name(item) for item in node.items()]
    if key in ("aggregate", "joinaggregate", "window", "sort"):
        return [_entry(item, scope) for item in node.items()]
    if key == "from":
        if node.has("param"):
            raise node.unsupported("a lookup in a selection", 'Give "data".')
        return node.only(("data", "key", "fields")) | {"data": read_source(node["data"], scope.root["datasets"])}
    if key == "timeUnit":
        return time_unit(node)[1]
    return binning(node) if key == "bin" else node


def _entry(node: Node, scope: Scope) -> Node:
    keys: Native = dict(node.only(("op", "field", "as", "param", "order")))
    if node["op"].value == "count" or node["field"].value is None:
        keys.pop("field", None)
    else:
        keys["field"] = node["field"].with_value(scope.field_name(node["field"]))
    return node.with_value(keys)
