"""Translates Vega-Lite's predicates into SQL, with selections as they are before anyone interacts."""

from immviz.importers.expressions import values
from immviz.importers.expressions.dates import to_date
from immviz.importers.expressions.translate import column
from immviz.importers.expressions.values import Sql, literal
from immviz.importers.node import Node
from immviz.importers.vega_lite.scope import Scope, column_name, errors_at
from immviz.problems import quoted, suggest

_OPERATORS = {"lt": "<", "lte": "<=", "gt": ">", "gte": ">="}
_TESTS = (*_OPERATORS, "equal", "range", "oneOf", "in", "valid")


def condition(node: Node, scope: Scope) -> Sql:
    """A predicate as SQL, whose `constant` is set if it reads no row. Adds the steps that it needs to the scope."""
    with errors_at(node):
        if isinstance(node.value, str):
            return values.as_boolean(scope.sql(node))
        if node.has("not"):
            inner = condition(node.only(("not",))["not"], scope)
            return values.negated(inner) if inner.constant is None else literal(not inner.constant)
        for word in ("and", "or"):
            if node.has(word):
                tests = [condition(part, scope) for part in node.only((word,))[word].items()]
                if all(test.constant is not None for test in tests):
                    return literal((all if word == "and" else any)(test.constant for test in tests))
                return values.joined(word.upper(), tests)
        if node.has("param"):
            node.only(("param", "empty"))
            return param_condition(node, scope)
        return _field_condition(node, scope)


def param_condition(node: Node, scope: Scope) -> Sql:
    """The test for a `param` predicate: a variable's truthiness, or whether a row is in a selection."""
    name = node["param"].text()
    if name in scope.params:
        return literal(scope.params[name] not in (None, False, ""))
    if name not in scope.selections:
        raise node["param"].refuse(f"no param {quoted(name)}. {suggest(name, [*scope.params, *scope.selections])}")
    selection = scope.selections[name]
    if selection["value"].value in (None, []):
        return literal(node["empty"].value is not False)
    return values.joined("OR", [_selected(item, name, scope) for item in selection["value"].as_list()])


def _selected(item: Node, selection: str, scope: Scope) -> Sql:
    """The test for one item of a selection's initial value, which gives values or ranges of fields or channels."""
    select = scope.selections[selection]["select"]
    fields = [field.text() for field in select["fields"].items()] if select.has("fields") else []
    given = item.children() if isinstance(item.value, dict) else dict.fromkeys(fields[:1], item)
    if not given:
        raise item.refuse('say what this is a value of, as in {"Origin": "Japan"}.')
    tests = []
    for name, wanted in given.items():
        if name not in fields and name in ("x", "y", "z", "color", "size", "shape", "opacity"):
            channel = scope.selected_in[selection][name]
            if not channel.has("field") or any(map(channel.has, ("aggregate", "bin", "timeUnit"))):
                raise wanted.unsupported("an initial selection on this channel", 'Name columns under "select.fields".')
            name = scope.field_name(channel["field"])
        kind = "range" if isinstance(wanted.value, list) else "equal"
        tests.append(_test(kind, column(scope.flow, name), wanted, None, scope))
    return values.joined("AND", tests)


def time_unit(node: Node) -> tuple[str, Node]:
    """The unit's name, and its native form."""
    if isinstance(node.value, str):
        return node.value, node
    keys = node.only(("unit", "step", "utc", "binned"))
    name = f"binned{node['unit'].text()}" if node["binned"].value else node["unit"].text()
    return name, node.with_value({"unit": name, "step": keys["step"]} if "step" in keys else name)


def _field_condition(node: Node, scope: Scope) -> Sql:
    keys = node.only(("field", "timeUnit", *_TESTS))
    if "field" not in keys or not set(keys) & set(_TESTS):
        raise node.refuse('give an expression, a "param", or a "field" with a test such as "equal" or "range".')
    name, unit = column_name(node["field"]), None
    subject = column(scope.flow, name)
    if "timeUnit" in keys:
        unit, native = time_unit(keys["timeUnit"])
        floored = scope.flow.new_name(f"{unit}_{name}")
        scope.flow.add(node, {"timeUnit": native, "field": node["field"].with_value(name), "as": floored})
        subject = Sql(values.identifier(floored), "date", invalid=subject.nullable)
    return values.joined("AND", [_test(key, subject, keys[key], unit, scope) for key in _TESTS if key in keys])


def _test(key: str, subject: Sql, given: Node, unit: str | None, scope: Scope) -> Sql:
    def operand(node: Node) -> Sql:
        value = scope.resolved(node).value
        is_date = value is not None and (subject.kind == "date" or isinstance(value, dict))
        if is_date and subject.kind == "date" and unit is None and isinstance(value, str | int):
            unit_meant = "year" if len(str(value)) == 4 else None
            return literal(to_date(value, unit_meant))
        return literal(to_date(value, unit) if is_date else value)

    given = scope.resolved(given)
    if key == "valid":
        return values.is_valid(subject) if given.value else values.negated(values.is_valid(subject))
    if key == "equal":
        return values.equal(subject, operand(given))
    if key in _OPERATORS:
        return values.compare(_OPERATORS[key], subject, operand(given))
    options = [operand(item) for item in given.items()]
    if key != "range":
        if options and subject.kind in ("text", "number") and all(option.kind == subject.kind for option in options):
            return values.as_boolean(
                Sql(f"({subject} IN ({', '.join(map(str, options))}))", "boolean", subject.nullable)
            )
        return values.joined("OR", [values.equal(subject, option) for option in options])
    if len(options) != 2:
        raise given.refuse("a range has two ends. Write null for an open one.")
    first, last = (end.constant for end in options)
    if isinstance(first, int | float) and isinstance(last, int | float) and first > last:
        options.reverse()
    bounds = zip((">=", "<="), options, strict=True)
    return values.joined("AND", [values.compare(op, subject, end) for op, end in bounds if end.kind != "null"])
