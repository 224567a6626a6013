"""Translates a parsed expression into SQL, or evaluates it if it reads no row."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from immviz.importers.dataflow import Dataflow
from immviz.importers.expressions import values
from immviz.importers.expressions.functions import FUNCTIONS, extreme, substring
from immviz.importers.expressions.parser import Expression, ExpressionError
from immviz.importers.expressions.values import Sql, literal
from immviz.problems import did_you_mean, quoted

_CONSTANTS = {
    "PI": math.pi, "E": math.e, "LN2": math.log(2), "LN10": math.log(10), "LOG2E": 1 / math.log(2),
    "LOG10E": 1 / math.log(10), "SQRT2": math.sqrt(2), "SQRT1_2": math.sqrt(0.5), "NaN": math.nan,
    "MIN_VALUE": 5e-324, "MAX_VALUE": 1.7976931348623157e308,
}  # fmt: skip


def column(flow: Dataflow, name: str) -> Sql:
    if name in flow.dropped:
        return values.UNDEFINED
    if parts := flow.nested_names(name):  # a nested object is truthy if any of its fields is present
        present = values.joined("OR", [values.boolean(f"({values.identifier(part)} IS NOT NULL)") for part in parts])
        return values.if_else(present, literal(True), literal(None))
    info = flow.info(name)
    return Sql(values.identifier(name), info.kind, info.has_nulls)


@dataclass(frozen=True)
class Translator:
    """Translates with these values of the params. Without `flow`, an expression may not read `datum`."""

    params: Mapping[str, object]
    flow: Dataflow | None = None

    def sql(self, tree: Expression) -> Sql:
        if tree.kind == "member" and isinstance(at := tree.parts[1].value, int) and self._is_text(tree.parts[0]):
            return substring(self.sql(tree.parts[0]), literal(at), literal(at + 1))
        if tree.kind == "member" and (field := self._field(tree)) is not None:
            if self.flow is None:
                message = "this property is the same for every mark, so it can't read datum. Use a channel."
                raise ExpressionError(message)
            return column(self.flow, field)
        if tree.kind == "member" and tree.parts[1].value == "length" and self._field(tree.parts[0]) is not None:
            return self._call("length", tree.parts[:1])
        if tree.kind == "call":
            return self._call(str(tree.value), tree.parts)
        if tree.kind in ("literal", "name", "member", "array"):
            return literal(self.constant(tree))
        operands = [self.sql(part) for part in tree.parts]
        if tree.kind == "conditional":
            return values.if_else(*operands)
        return _unary(str(tree.value), *operands) if tree.kind == "unary" else _binary(str(tree.value), *operands)

    def constant(self, tree: Expression) -> object:
        """The Python value of an expression that reads no row."""
        if tree.kind == "literal":
            return tree.value
        if tree.kind == "name":
            known = {**_CONSTANTS, **self.params}
            if tree.value not in known:
                hint = did_you_mean(tree.value, known) or "Write datum.name for a column, or give a param a value."
                raise ExpressionError(f"{quoted(tree.value)} has no value here. {hint}")
            return known[str(tree.value)]
        if tree.kind == "array":
            return [self.constant(part) for part in tree.parts]
        if tree.kind == "conditional":
            return self.constant(tree.parts[1 if self.constant(tree.parts[0]) not in (None, False, "") else 2])
        if tree.kind == "member" and self._field(tree) is None:
            return _item(*map(self.constant, tree.parts))
        return _evaluate(Translator(self.params).sql(tree))

    def _field(self, tree: Expression) -> str | None:
        """The column that `datum.a['b']` reads; nested objects are flattened into dotted names."""
        if tree.kind != "member":
            return None
        owner, key = tree.parts
        if owner == Expression("name", "datum"):
            return str(self.constant(key))
        outer = self._field(owner)
        if outer is None or (key.value == "length" and self.flow and not self.flow.nested_names(outer)):
            return None
        return f"{outer}.{self.constant(key)}"

    def _is_text(self, tree: Expression) -> bool:
        field = self._field(tree)
        return field is not None and self.flow is not None and self.flow.info(field).kind == "text"

    def _list(self, tree: Expression) -> list[Sql] | None:
        if tree.kind == "array":
            return [self.sql(part) for part in tree.parts]
        given = self.params.get(str(tree.value)) if tree.kind == "name" else None
        return [literal(item) for item in given] if isinstance(given, list) else None

    def _call(self, name: str, parts: tuple[Expression, ...]) -> Sql:
        if name == "indexof" and len(parts) == 2 and (options := self._list(parts[0])) is not None:
            return values.index_in(options, self.sql(parts[1]))
        if name == "inrange" and len(parts) == 2 and (ends := self._list(parts[1])):
            value, low, high = self.sql(parts[0]), extreme("LEAST", *ends), extreme("GREATEST", *ends)
            return values.joined("AND", [values.compare(">=", value, low), values.compare("<=", value, high)])
        if name not in FUNCTIONS:
            hint = did_you_mean(name, FUNCTIONS) or "Work the column out beforehand."
            raise ExpressionError(f"the function {quoted(name)} is not supported. {hint}")
        fewest, most, function = FUNCTIONS[name]
        if not fewest <= len(parts) <= most:
            wanted = fewest if fewest == most else f"{fewest} to {most}"
            raise ExpressionError(f"{name} takes {wanted} arguments here, not {len(parts)}.")
        return function(*map(self.sql, parts))


def _item(owner: object, key: object) -> object:
    if isinstance(owner, dict):
        return owner.get(str(key))
    if isinstance(owner, list | str) and key == "length":
        return len(owner)
    if isinstance(owner, list | str) and isinstance(key, int):
        return owner[key] if 0 <= key < len(owner) else None
    raise ExpressionError(f"{quoted(owner)} has no {quoted(key)}. Check the param's value.")


def _evaluate(value: Sql) -> object:
    import polars as pl

    from immviz.data.transforms.sql import with_floats

    try:
        result = pl.select(pl.sql_expr(with_floats(value.code))).item()
    except (pl.exceptions.PolarsError, ValueError, OverflowError):  # the last two for a date that Python lacks
        raise ExpressionError("this expression has no fixed value. Write the value itself.") from None
    return result.isoformat() if isinstance(result, datetime) else result


def _unary(op: str, operand: Sql) -> Sql:
    if op == "!":
        return values.negated(operand)
    if op == "~":
        raise ExpressionError("the bitwise operator ~ is not supported. Use floor, or a comparison.")
    number = values.as_number(operand)
    if op == "+":
        return number
    if isinstance(number.constant, int | float):
        return literal(-number.constant)
    return Sql(f"(-{number})", "number", invalid=number.invalid)


def _binary(op: str, left: Sql, right: Sql) -> Sql:
    if op in ("&&", "||"):
        if left.kind == right.kind == "boolean" and not (left.nullable or right.nullable):
            return values.joined("AND" if op == "&&" else "OR", [left, right])
        if left.kind != right.kind and "boolean" in (
            left.kind,
            right.kind,
        ):  # a test, where only the truth of the other side matters
            return _binary(op, values.as_boolean(left), values.as_boolean(right))
        return values.if_else(left, right, left) if op == "&&" else values.if_else(left, left, right)
    if op in ("&", "|") and left.kind == right.kind == "boolean":  # as people write in Altair
        return _binary("&&" if op == "&" else "||", left, right)
    if op in ("===", "!==") and values.UNDEFINED in (left, right):
        holds = left == right if op == "===" else left != right
        return values.boolean("TRUE" if holds else "FALSE")
    if op in ("==", "===", "!=", "!=="):
        return values.equal(left, right) if op[0] == "=" else values.negated(values.equal(left, right))
    if op in ("<", ">", "<=", ">="):
        return values.compare(op, left, right)
    if op in ("+", "-", "*", "/", "%"):
        return values.arithmetic(op, left, right)
    raise ExpressionError(f"the bitwise operator {op} is not supported on numbers. Use arithmetic.")
