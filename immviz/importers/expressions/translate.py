"""A parsed expression → SQL, or a value if it reads no row."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from immviz.importers.expressions import values
from immviz.importers.expressions.functions import FUNCTIONS
from immviz.importers.expressions.parser import Expression, ExpressionError
from immviz.importers.expressions.values import Sql, literal
from immviz.importers.rows import Rows
from immviz.problems import quoted, suggest

_CONSTANTS = {
    "PI": math.pi, "E": math.e, "LN2": math.log(2), "LN10": math.log(10), "LOG2E": 1 / math.log(2),
    "LOG10E": 1 / math.log(10), "SQRT2": math.sqrt(2), "SQRT1_2": math.sqrt(0.5), "NaN": math.nan,
    "MIN_VALUE": 5e-324, "MAX_VALUE": 1.7976931348623157e308,
}  # fmt: skip


def column(rows: Rows, name: str) -> Sql:
    if name in rows.lost:
        return values.UNDEFINED
    if parts := rows.parts_of(name):  # an object is there, and so is true, if any of its fields is
        present = values.joined("OR", [values.boolean(f"({values.identifier(part)} IS NOT NULL)") for part in parts])
        return values.choose(present, literal(True), literal(None))
    facts = rows.facts(name)
    return Sql(values.identifier(name), facts.kind, facts.has_nulls)


@dataclass(frozen=True)
class Translator:
    params: Mapping[str, object]
    rows: Rows | None = None

    def sql(self, tree: Expression) -> Sql:
        if tree.kind == "member" and isinstance(at := tree.parts[1].value, int) and self._is_text(tree.parts[0]):
            return FUNCTIONS["substring"][2](self.sql(tree.parts[0]), literal(at), literal(at + 1))
        if tree.kind == "member" and (field := self._field(tree)) is not None:
            if self.rows is None:
                raise ExpressionError(
                    "this property is the same for every mark, so it can't read datum. Use a channel."
                )
            return column(self.rows, field)
        if tree.kind == "member" and tree.parts[1].value == "length" and self._field(tree.parts[0]) is not None:
            return self._call("length", tree.parts[:1])
        if tree.kind == "call":
            return self._call(str(tree.value), tree.parts)
        if tree.kind in ("literal", "name", "member", "array"):
            return literal(self.constant(tree))
        operands = [self.sql(part) for part in tree.parts]
        if tree.kind == "conditional":
            return values.choose(*operands)
        return _unary(str(tree.value), *operands) if tree.kind == "unary" else _binary(str(tree.value), *operands)

    def constant(self, tree: Expression) -> object:
        if tree.kind == "literal":
            return tree.value
        if tree.kind == "name":
            known = {**_CONSTANTS, **self.params}
            if tree.value not in known:
                hint = suggest(tree.value, known)
                hint = hint if hint.startswith("Did") else "Write datum.name for a column, or give a param a value."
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
        if outer is None or (key.value == "length" and self.rows and not self.rows.parts_of(outer)):
            return None
        return f"{outer}.{self.constant(key)}"

    def _is_text(self, tree: Expression) -> bool:
        field = self._field(tree)
        return field is not None and self.rows is not None and self.rows.facts(field).kind == "text"

    def _list(self, tree: Expression) -> list[Sql] | None:
        if tree.kind == "array":
            return [self.sql(part) for part in tree.parts]
        given = self.params.get(str(tree.value)) if tree.kind == "name" else None
        return [literal(item) for item in given] if isinstance(given, list) else None

    def _call(self, name: str, parts: tuple[Expression, ...]) -> Sql:
        if name == "indexof" and len(parts) == 2 and (options := self._list(parts[0])) is not None:
            return values.index_in(options, self.sql(parts[1]))
        if name == "inrange" and len(parts) == 2 and (ends := self._list(parts[1])):
            value, low, high = self.sql(parts[0]), FUNCTIONS["min"][2](*ends), FUNCTIONS["max"][2](*ends)
            return values.joined("AND", [values.compare(">=", value, low), values.compare("<=", value, high)])
        if name not in FUNCTIONS:
            hint = suggest(name, FUNCTIONS)
            hint = hint if hint.startswith("Did") else "Work the column out beforehand."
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

    try:
        result = pl.select(pl.sql_expr(value.code)).item()
    except pl.exceptions.PolarsError:
        raise ExpressionError("this expression has no fixed value. Write the value itself.") from None
    return result.isoformat() if isinstance(result, datetime) else result


def _unary(sign: str, operand: Sql) -> Sql:
    if sign == "!":
        return values.negated(operand)
    if sign == "~":
        raise ExpressionError("the bitwise operator ~ is not supported. Use floor, or a comparison.")
    number = values.as_number(operand)
    if sign == "+":
        return number
    if isinstance(number.constant, int | float):
        return literal(-number.constant)
    return Sql(f"(-{number})", "number", invalid=number.invalid)


def _binary(sign: str, left: Sql, right: Sql) -> Sql:
    if sign in ("&&", "||"):
        if left.kind == right.kind == "boolean":
            return values.joined("AND" if sign == "&&" else "OR", [left, right])
        if "boolean" in (left.kind, right.kind):  # a test, where only the truth of the other side matters
            return _binary(sign, values.truth(left), values.truth(right))
        return values.choose(left, right, left) if sign == "&&" else values.choose(left, left, right)
    if sign in ("&", "|") and left.kind == right.kind == "boolean":  # as people write in Altair
        return _binary(sign * 2, left, right)
    if sign in ("===", "!==") and values.UNDEFINED in (left, right):
        return values.boolean(str((left == right) == (sign == "===")).upper())
    if sign in ("==", "===", "!=", "!=="):
        return values.equal(left, right) if sign[0] == "=" else values.negated(values.equal(left, right))
    if sign in ("<", ">", "<=", ">="):
        return values.compare(sign, left, right)
    if sign in ("+", "-", "*", "/", "%"):
        return values.arithmetic(sign, left, right)
    raise ExpressionError(f"the bitwise operator {sign} is not supported on numbers. Use arithmetic.")
