"""A channel's `condition`: settled at once where it is the same for every row, and otherwise made a column."""

from immviz.importers.expressions import values
from immviz.importers.node import Native, Node, allowed
from immviz.importers.vega_lite.channels import Unit, constant
from immviz.importers.vega_lite.definition import Channels, Definition
from immviz.importers.vega_lite.mark import Mark
from immviz.importers.vega_lite.predicates import condition, param_condition
from immviz.importers.vega_lite.scope import Scope, blaming

_KNOWN = (
    "field", "type", "aggregate", "bin", "timeUnit", "stack", "sort", "title", "scale", "axis", "legend", "value",
    "datum", "condition", "impute", "bandPosition", "format", "formatType",
)  # fmt: skip
_COSMETIC = ("header",)
_TESTS = ("test", "param", "empty")
_OTHERWISE = {"color": "#4c78a8", "opacity": 1, "size": 30, "text": ""}


def settle(channel: str, node: Node, keys: dict[str, Node], scope: Scope) -> Definition:
    """The branch that holds before anyone interacts. `condition` is left only if it differs from row to row."""
    keys = dict(keys)
    if "condition" in keys:
        branches = keys["condition"].each()
        known = [_test(branch, scope.branch()).constant for branch in branches]
        first = next((at for at, holds in enumerate(known) if holds is not False), None)
        if first is None:
            del keys["condition"]
        elif known[first]:
            keys = {key: part for key, part in branches[first].children().items() if key not in _TESTS}
    keys = allowed(keys, _KNOWN, _COSMETIC)
    if "datum" in keys:
        keys["datum"] = scope.resolved(keys["datum"])
        keys |= {"type": node.becomes("nominal")} if keys["datum"].has("repeat") else {}
    return Definition(channel, node, keys)


def _test(branch: Node, scope: Scope) -> values.Sql:
    with blaming(branch):
        return param_condition(branch, scope) if branch.has("param") else condition(branch["test"], scope)


def split_rows(mark: Mark, channels: Channels, scope: Scope) -> list[tuple[Channels, Scope]]:
    """A test that picks between a field and a value makes two layers, where no mark depends on another row."""
    is_summary = any(set(keys) & {"aggregate", "bin", "stack", "impute"} for _, keys in channels.values())
    for name, (node, keys) in channels.items() if not (is_summary or mark.is_path or mark.type == "bar") else ():
        branch = keys.get("condition")
        if branch is None or not isinstance(branch.value, dict) or not (branch.has("field") or "field" in keys):
            continue
        inner = scope.branch()
        test = _test(branch, inner)
        if test.constant is not None or branch.has("aggregate") or branch.has("bin"):
            continue
        otherwise = {key: part for key, part in keys.items() if key != "condition"}
        then = {key: part for key, part in branch.children().items() if key not in _TESTS}
        parts = []
        for own, holds in ((otherwise, values.negated(test)), (then, test)):
            rows = inner.branch()
            rows.rows.add(branch, {"filter": holds.code})
            parts.append((channels | {name: (node, own)}, rows))
        return parts
    return [(channels, scope.branch())]


def read_conditional(definition: Definition, unit: Unit) -> Native:
    channel, node = definition.channel, definition["condition"]
    branches = node.each()
    if definition.has_data or not all(branch.has("value") for branch in branches):
        raise node.unsupported("a choice between a field and a value on these marks", "Use two filtered layers.")
    if channel not in _OTHERWISE or unit.mark.is_path:
        raise node.unsupported(f"a condition on the {channel} of {unit.mark.type} marks", "Use two filtered layers.")
    if any(other.is_aggregated for other in unit.encoding.values()):
        raise node.unsupported("a condition beside an aggregate with bins or time units", "Make them transforms.")
    fallback = definition.keys.get("value") or unit.mark.properties.get(channel) or node.becomes(_OTHERWISE[channel])
    with blaming(node):
        result = values.literal(constant(channel, fallback, unit))
        for branch in reversed(branches):
            branch.only((*_TESTS, "value"))
            then = values.literal(constant(channel, branch["value"], unit))
            result = values.choose(_test(branch, unit.scope), then, result)
    name = unit.scope.rows.calculate(node, result.code, channel)
    return {"field": name} if channel == "text" else {"field": name, "scale": None}
