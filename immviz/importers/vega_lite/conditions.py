"""Translates a channel's `condition`: to one branch if that holds for every row, and otherwise to a column."""

from immviz.importers.expressions import values
from immviz.importers.node import Native, Node, check_keys
from immviz.importers.vega_lite.channels import Unit, constant
from immviz.importers.vega_lite.definition import ChannelDef, Channels
from immviz.importers.vega_lite.mark import Mark
from immviz.importers.vega_lite.predicates import condition, param_condition
from immviz.importers.vega_lite.scope import Scope, errors_at

_KNOWN = (
    "field", "type", "aggregate", "bin", "timeUnit", "stack", "sort", "title", "scale", "axis", "legend", "value",
    "datum", "condition", "impute", "bandPosition", "format", "formatType",
)  # fmt: skip
_COSMETIC = ("header",)
_TESTS = ("test", "param", "empty")
_DEFAULTS = {"color": "#4c78a8", "opacity": 1, "size": 30, "text": ""}


def read_definition(channel: str, node: Node, keys: dict[str, Node], scope: Scope) -> ChannelDef:
    """A channel as it is before anyone interacts. It keeps its `condition` only if that differs from row to row."""
    keys = dict(keys)
    if "condition" in keys:
        branches = keys["condition"].as_list()
        known = [_test(branch, scope.fork()).constant for branch in branches]
        first = next((at for at, holds in enumerate(known) if holds is not False), None)
        if first is None:
            del keys["condition"]
        elif known[first]:
            keys = {key: part for key, part in branches[first].children().items() if key not in _TESTS}
    keys = check_keys(keys, _KNOWN, _COSMETIC)
    if "datum" in keys:
        keys["datum"] = scope.resolved(keys["datum"])
        if keys["datum"].has("repeat"):
            keys["type"] = node.with_value("nominal")
    return ChannelDef(channel, node, keys)


def _test(branch: Node, scope: Scope) -> values.Sql:
    with errors_at(branch):
        return param_condition(branch, scope) if branch.has("param") else condition(branch["test"], scope)


def split_rows(mark: Mark, channels: Channels, scope: Scope) -> list[tuple[Channels, Scope]]:
    """Two filtered layers if a condition picks between a field and a value, and otherwise one layer."""
    depends_on_rows = any(set(keys) & {"aggregate", "bin", "stack", "impute"} for _, keys in channels.values())
    if depends_on_rows or mark.is_path or mark.type == "bar":  # a filter would move the other marks
        return [(channels, scope.fork())]
    for name, (node, keys) in channels.items():
        branch = keys.get("condition")
        if branch is None or not isinstance(branch.value, dict) or not (branch.has("field") or "field" in keys):
            continue
        inner = scope.fork()
        test = _test(branch, inner)
        if test.constant is not None or branch.has("aggregate") or branch.has("bin"):
            continue
        otherwise = {key: part for key, part in keys.items() if key != "condition"}
        then = {key: part for key, part in branch.children().items() if key not in _TESTS}
        parts = []
        for own, holds in ((otherwise, values.negated(test)), (then, test)):
            filtered = inner.fork()
            filtered.flow.add(branch, {"filter": holds.code})
            parts.append((channels | {name: (node, own)}, filtered))
        return parts
    return [(channels, scope.fork())]


def read_conditional(definition: ChannelDef, unit: Unit) -> Native:
    """A channel whose condition picks between values, as a calculated column with no scale."""
    channel, node = definition.channel, definition["condition"]
    branches = node.as_list()
    if definition.has_data or not all(branch.has("value") for branch in branches):
        raise node.unsupported("a choice between a field and a value on these marks", "Use two filtered layers.")
    if channel not in _DEFAULTS or unit.mark.is_path:
        raise node.unsupported(f"a condition on the {channel} of {unit.mark.type} marks", "Use two filtered layers.")
    if any(other.is_aggregated for other in unit.encoding.values()):
        raise node.unsupported("a condition beside an aggregate with bins or time units", "Make them transforms.")
    fallback = definition.keys.get("value") or unit.mark.properties.get(channel) or node.with_value(_DEFAULTS[channel])
    with errors_at(node):
        result = values.literal(constant(channel, fallback, unit))
        for branch in reversed(branches):
            branch.only((*_TESTS, "value"))
            then = values.literal(constant(channel, branch["value"], unit))
            result = values.if_else(_test(branch, unit.scope), then, result)
    name = unit.scope.flow.calculate(node, result.code, channel)
    return {"field": name} if channel == "text" else {"field": name, "scale": None}
