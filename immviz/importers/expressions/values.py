"""Pieces of SQL that know their JavaScript type, and JavaScript's conversions and operators on them."""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime

from immviz.importers.dataflow import Kind
from immviz.importers.expressions.dates import parse_date
from immviz.importers.expressions.parser import ExpressionError
from immviz.problems import quoted

_MAX_SQL = 10_000
NAN = "CAST('NaN' AS DOUBLE)"


@dataclass(frozen=True)
class Sql:
    """A SQL expression, with its JavaScript type and, if that is known, its constant value."""

    code: str
    """Safe as an operand: a single term, or in brackets."""
    kind: Kind
    nullable: bool = False
    """It may be JavaScript's null, which counts as 0 in arithmetic."""
    invalid: bool = False
    """It may be NaN, as either SQL's NULL or NaN. That spreads through arithmetic, and fails every comparison."""
    constant: object = None

    def __post_init__(self) -> None:
        # Some translations repeat an operand, so that nesting them could double the length at every level.
        if len(self.code) > _MAX_SQL:
            raise ExpressionError("this expression is too long once translated. Split it into several steps.")

    def __str__(self) -> str:
        return self.code


UNDEFINED = Sql("CAST(NULL AS DOUBLE)", "number", invalid=True)


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(value: object) -> Sql:
    if value is None:
        return Sql("NULL", "null", nullable=True)
    if isinstance(value, bool):
        return Sql(str(value).upper(), "boolean", constant=value)
    if isinstance(value, int | float):
        number = value if abs(value) < 2**53 or isinstance(value, float) else float(str(value))
        code = repr(number) if math.isfinite(number) else f"CAST('{number}' AS DOUBLE)"
        return Sql(f"({code})" if code[0] == "-" else code, "number", invalid=math.isnan(number), constant=number)
    if isinstance(value, datetime):
        return Sql(f"CAST('{value.isoformat()}' AS TIMESTAMP)", "date", constant=value)
    if not isinstance(value, str):
        raise ExpressionError(f"{quoted(value)} can't be used as one value. Pick an item of it.")
    # Native expressions have no escapes, so a backslash that would stand before a quote is spelt out.
    pieces = ["'" + piece.replace("'", "''") + "'" for piece in re.split(r"""\\(?=['"]|\Z)""", value)]
    return Sql(pieces[0] if len(pieces) == 1 else f"({' || CHR(92) || '.join(pieces)})", "text", constant=value)


def boolean(code: str) -> Sql:
    return Sql(code, "boolean")


def as_number(value: Sql) -> Sql:
    if value.kind == "null":
        return literal(0)
    code = value.code
    if value.kind == "date":
        code = f"(CAST(CAST({code} AS TIMESTAMP) AS BIGINT) / 1000)"
    elif value.kind == "boolean":
        code = f"CAST({code} AS INTEGER)"
    elif value.kind == "text":
        code = f"TRY_CAST(TRIM({code}) AS DOUBLE)"
        return Sql(f"(CASE WHEN COALESCE(TRIM({value}), '') = '' THEN 0 ELSE {code} END)", "number", invalid=True)
    constant = value.constant if value.kind == "number" else None
    return Sql(f"COALESCE({code}, 0)" if value.nullable else code, "number", False, value.invalid, constant)


def as_text(value: Sql) -> Sql:
    if value.kind == "date":
        raise ExpressionError("turning a date into text is not supported without a format. Use timeFormat.")
    code = value.code if value.kind == "text" else f"CAST({value} AS TEXT)"
    if value.kind == "number":  # JavaScript writes 2.0 as 2
        whole = f"CASE WHEN {value} % 1 = 0 THEN CAST(TRY_CAST({value} AS BIGINT) AS TEXT) END"
        code = f"COALESCE({whole}, REPLACE(CAST({with_nan(value)} AS TEXT), 'inf', 'Infinity'))"
    return Sql(f"COALESCE({code}, 'null')" if value.nullable else code, "text")


def as_date(value: Sql) -> Sql:
    if isinstance(value.constant, str):
        return literal(parse_date(value.constant))
    if value.kind == "number":
        code = f"CAST(TRY_CAST({value} * 1000.0 AS BIGINT) AS TIMESTAMP)"
    else:
        code = f"CAST({value} AS TIMESTAMP)"
    return Sql(code, "date", value.nullable, value.invalid)


def without_nan(value: Sql) -> str:
    return f"NULLIF({value}, {NAN})" if value.invalid and value.kind == "number" else value.code


def with_nan(value: Sql) -> Sql:
    """The value with a true NaN wherever SQL's NULL stood for one, so that it can be told from null."""
    null_means_nan = value.kind == "number" and value.invalid and not value.nullable and value != UNDEFINED
    return replace(value, code=f"COALESCE({value}, {NAN})") if null_means_nan else value


def as_boolean(value: Sql) -> Sql:
    """The value's JavaScript truthiness. It is never NULL, so NOT inverts it."""
    if value.kind == "null":
        return literal(False)
    if value.kind == "date":
        return boolean(f"({value} IS NOT NULL)")
    tests = {"boolean": value.code, "text": f"({value} <> '')", "number": f"({without_nan(value)} <> 0)"}
    code = tests.get(value.kind, f"CAST({value} AS BOOLEAN)")
    return boolean(f"COALESCE({code}, FALSE)" if value.nullable or value.invalid else code)


def arithmetic(op: str, left: Sql, right: Sql) -> Sql:
    if op == "+" and "text" in (left.kind, right.kind):
        return Sql(f"({as_text(left)} || {as_text(right)})", "text")
    left, right = as_number(left), as_number(right)
    invalid = left.invalid or right.invalid or (op in "/%" and not right.constant)
    may_wrap = op == "*" and not isinstance(left.constant, float) and not isinstance(right.constant, float)
    first = f"CAST({left} AS DOUBLE)" if may_wrap else left
    return Sql(f"({first} {op} {right})", "number", invalid=invalid)


def _coerced(left: Sql, right: Sql) -> tuple[Sql, Sql]:
    kinds = {left.kind, right.kind}
    if kinds == {"date", "text"}:
        return as_date(left), as_date(right)
    return (left, right) if len(kinds) == 1 or "unknown" in kinds else (as_number(left), as_number(right))


def equal(left: Sql, right: Sql) -> Sql:
    """JavaScript's `==`. It serves for `===` too, as a file's "1970" is read as a number here and as text in Vega."""
    if "null" in (left.kind, right.kind):
        return boolean(f"({with_nan(left if right.kind == 'null' else right)} IS NULL)")
    a, b = _coerced(left, right)
    if a.kind != left.kind or b.kind != right.kind:  # null converts to 0, but doesn't equal it
        present = "".join(f" AND {side} IS NOT NULL" for side in (left, right) if side.nullable)
        both_null = f" OR {left} IS NULL AND {right} IS NULL" if left.nullable and right.nullable else ""
        return boolean(f"(COALESCE({without_nan(a)} = {without_nan(b)}, FALSE){present}{both_null})")
    if a.invalid or b.invalid:
        return boolean(f"COALESCE({without_nan(a)} = {without_nan(b)}, FALSE)")
    return boolean(f"({a} {'IS NOT DISTINCT FROM' if a.nullable or b.nullable else '='} {b})")


def compare(op: str, left: Sql, right: Sql) -> Sql:
    left, right = _coerced(left, right)
    if left.kind == right.kind == "text" and (left.nullable or right.nullable):  # beside null, text is a number
        return boolean(f"COALESCE({left} {op} {right}, {compare(op, as_number(left), as_number(right))})")
    if left.kind != "text" and right.kind != "text" and (left.nullable or right.nullable):
        left, right = as_number(left), as_number(right)
    code = f"{without_nan(left)} {op} {without_nan(right)}"
    may_be_null = left.invalid or right.invalid or left.nullable or right.nullable
    return boolean(f"COALESCE({code}, FALSE)" if may_be_null else f"({code})")


def if_else(test: Sql, then: Sql, otherwise: Sql) -> Sql:
    """`test ? then : otherwise`. A column has one type, so branches of two types both become text, or numbers."""
    kinds = [side.kind for side in (then, otherwise) if side.kind not in ("null", "unknown")]
    kind: Kind = kinds[0] if kinds else "unknown"
    if len(set(kinds)) > 1:
        convert = as_text if "text" in kinds else as_number
        then, otherwise = convert(then), convert(otherwise)
        kind = then.kind
    if then.nullable or otherwise.nullable:
        then, otherwise = with_nan(then), with_nan(otherwise)
    code = f"(CASE WHEN {as_boolean(test)} THEN {then} ELSE {otherwise} END)"
    return Sql(code, kind, then.nullable or otherwise.nullable, then.invalid or otherwise.invalid)


def index_in(options: list[Sql], sought: Sql) -> Sql:
    cases = "".join(f"WHEN {equal(sought, option)} THEN {at} " for at, option in enumerate(options))
    return Sql(f"(CASE {cases}ELSE -1 END)", "number") if options else literal(-1)


def joined(word: str, tests: list[Sql]) -> Sql:
    """The tests joined by `word`, which is AND or OR."""
    if len(tests) < 2:
        return as_boolean(tests[0]) if tests else literal(word == "AND")
    return boolean("(" + f" {word} ".join(as_boolean(test).code for test in tests) + ")")


def negated(test: Sql) -> Sql:
    return boolean(f"(NOT {as_boolean(test)})")


def is_valid(value: Sql) -> Sql:
    return boolean(f"({without_nan(value)} IS NOT NULL)")
