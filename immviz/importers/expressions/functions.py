"""Vega's expression functions. Each takes and returns SQL."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from immviz.importers.expressions import values
from immviz.importers.expressions.dates import from_parts, strftime_pattern
from immviz.importers.expressions.parser import ExpressionError
from immviz.importers.expressions.values import Sql, as_date, as_number, as_text, boolean, literal

Function = Callable[..., Sql]


def _math(template: str, may_be_nan: bool, *arguments: Sql) -> Sql:
    numbers = [as_number(argument) for argument in arguments]
    return Sql(template.format(*numbers), "number", invalid=may_be_nan or any(number.invalid for number in numbers))


def extreme(name: str, *arguments: Sql) -> Sql:
    """The LEAST or GREATEST of the numbers. SQL's functions pass over a NaN, which JavaScript's give back."""
    numbers = [as_number(argument) for argument in arguments]
    result = _math(f"{name}({', '.join(['{}'] * len(numbers))})", False, *numbers)
    tests = [values.is_valid(number) for number in numbers if number.invalid]
    return replace(result, code=f"(CASE WHEN {values.joined('AND', tests)} THEN {result} END)") if tests else result


def _power(base: Sql, exponent: Sql) -> Sql:
    code = f"POWER(CAST({values.with_nan(as_number(base))} AS DOUBLE), {values.without_nan(as_number(exponent))})"
    return Sql(code, "number", invalid=True)


def _parse_number(is_whole: bool, value: Sql) -> Sql:
    """`parseFloat` or `parseInt`, which read as much of the start of a text as makes a number."""
    if value.kind in ("number", "unknown"):
        return Sql(f"TRUNC(CAST({value} AS DOUBLE))" if is_whole else value.code, "number", invalid=True)
    pattern = "^[-+]?[0-9]+" if is_whole else "^[-+]?(?:[0-9]+[.]?[0-9]*|[.][0-9]+)(?:[eE][-+]?[0-9]+)?"
    return Sql(f"TRY_CAST(REGEXP_SUBSTR(TRIM({as_text(value)}), '{pattern}') AS DOUBLE)", "number", invalid=True)


def _date_part(template: str, date: Sql) -> Sql:
    moment = as_date(date)
    return Sql(f"CAST({template.format(moment)} AS BIGINT)", "number", invalid=moment.nullable or moment.invalid)


def _datetime(*parts: Sql) -> Sql:
    if len(parts) == 1:
        return as_date(parts[0])
    known = [part.constant for part in parts if isinstance(part.constant, int | float)]
    if len(known) == len(parts):
        return literal(from_parts(*known))
    year, month, *rest = (f"TRY_CAST({as_number(part)} AS BIGINT)" for part in parts)
    months = f"({year} * 12 + {month})"
    first = f"CAST(TRY_CAST(FLOOR({months} / 12) AS BIGINT) AS TEXT) || '-' || CAST({months} % 12 + 1 AS TEXT) || '-1'"
    microseconds = (86_400_000_000, 3_600_000_000, 60_000_000, 1_000_000, 1000)
    offset = "".join(f" + {part} * {length}" for part, length in zip(rest, microseconds, strict=False))
    if rest:  # days count from 1
        offset += f" - {microseconds[0]}"
    return Sql(f"CAST(CAST(STRPTIME({first}, '%Y-%m-%d') AS BIGINT){offset} AS TIMESTAMP)", "date", invalid=True)


def _constant_text(value: Sql, what: str) -> str:
    if not isinstance(value.constant, str):
        raise ExpressionError(f"{what} must be fixed text here. Write it in quotes.")
    return value.constant


def _time_format(date: Sql, pattern: Sql) -> Sql:
    code = f"STRFTIME({as_date(date)}, {literal(strftime_pattern(_constant_text(pattern, 'a date format')))})"
    return Sql(code, "text", date.nullable or date.invalid)


def _time_parse(text: Sql, pattern: Sql) -> Sql:
    if text.kind == "date":  # the reader has already recognised it
        return text
    code = f"STRPTIME({as_text(text)}, {literal(strftime_pattern(_constant_text(pattern, 'a date format')))})"
    return Sql(code, "date", text.nullable)


def _text(template: str, *arguments: Sql) -> Sql:
    return Sql(template.format(*map(as_text, arguments)), "text")


def substring(text: Sql, start: Sql, end: Sql | None = None, is_slice: bool = False) -> Sql:
    """JavaScript's `substring`, which clamps indexes to 0 and sorts them, or `slice`, where -1 is the last."""
    whole = as_text(text)
    length = f"CAST(LENGTH({whole}) AS BIGINT)"

    def clamped(given: Sql) -> str:
        number = as_number(given)
        index = number.code
        if not isinstance(number.constant, int):
            finite = f"COALESCE({values.without_nan(number)}, 0)" if number.invalid else index
            index = f"CAST(GREATEST(LEAST({finite}, 2000000000), -2000000000) AS BIGINT)"
        if is_slice:
            index = f"CASE WHEN {index} < 0 THEN {length} + {index} ELSE {index} END"
        return f"GREATEST({index}, 0)"

    low, high = clamped(start), length if end is None else clamped(end)
    if not is_slice:
        low, high = f"LEAST({low}, {high})", f"GREATEST({low}, {high})"
    return Sql(f"SUBSTR({whole}, {low} + 1, GREATEST({high} - {low}, 0))", "text")


def _replace(text: Sql, old: Sql, new: Sql) -> Sql:
    """Replaces the first match only, as JavaScript does."""
    whole, length = as_text(text), len(_constant_text(old, "what to replace"))
    at = f"CAST(STRPOS({whole}, {old}) AS BIGINT)"
    changed = f"SUBSTR({whole}, 1, GREATEST({at} - 1, 0)) || {as_text(new)} || SUBSTR({whole}, {at} + {length})"
    return Sql(f"(CASE WHEN {at} > 0 THEN {changed} ELSE {whole} END)", "text")


def _regexp(pattern: Sql, flags: Sql | None = None) -> Sql:
    modes = "".join(mode for mode in "ims" if flags and mode in _constant_text(flags, "a pattern's flags"))
    source = _constant_text(pattern, "a pattern")
    # With no constant, it can't be mistaken for plain text by `replace`.
    return replace(literal(f"(?{modes}){source}" if modes else source), constant=None)


def _keeping_null(convert: Function, value: Sql) -> Sql:
    if value.kind == "null":
        return value
    converted = convert(replace(value, nullable=False))
    if value.kind == "text":  # Vega's conversions take empty text for null
        return values.if_else(value, converted, literal(None))
    return values.if_else(values.equal(value, literal(None)), literal(None), converted) if value.nullable else converted


def _to_boolean(value: Sql) -> Sql:
    return boolean(f"({value} NOT IN ('false', '0'))") if value.kind == "text" else values.as_boolean(value)


def _is(kind: str, value: Sql) -> Sql:
    if value.kind not in (kind, "unknown"):
        return literal(False)
    return boolean(f"({value} IS NOT NULL)") if value.nullable else literal(True)


def _is_finite(value: Sql) -> Sql:
    """`Number.isFinite`, which converts nothing: null and text are not finite."""
    if value.kind not in ("number", "unknown"):
        return literal(False)
    return values.compare("<", Sql(f"ABS({value})", "number", invalid=True), literal(float("inf")))


def _is_nan(value: Sql) -> Sql:
    """`Number.isNaN`, which converts nothing: null and text are not NaN."""
    if value.kind not in ("number", "unknown"):
        return literal(False)
    return values.negated(values.is_valid(as_number(value)))


_MATH = {
    "abs": "ABS({})", "ceil": "CEIL({})", "floor": "FLOOR({})", "round": "FLOOR({} + 0.5)", "exp": "EXP({})",
    "sin": "SIN({})", "cos": "COS({})", "tan": "TAN({})", "atan": "ATAN({})", "atan2": "ATAN2({}, {})",
    "hypot": "SQRT(POWER({}, 2.0) + POWER({}, 2.0))",
}  # fmt: skip
_MATH_WITH_NAN = {
    "sqrt": "SQRT({})", "log": "LN({})", "asin": "ASIN({})", "acos": "ACOS({})",
}  # fmt: skip
_DATE_PARTS = {
    "year": "EXTRACT(year FROM {})", "quarter": "EXTRACT(quarter FROM {})", "month": "EXTRACT(month FROM {}) - 1",
    "date": "EXTRACT(day FROM {})", "day": "EXTRACT(dow FROM {})", "dayofyear": "EXTRACT(doy FROM {})",
    "week": "STRFTIME({}, '%U')", "hours": "EXTRACT(hour FROM {})", "minutes": "EXTRACT(minute FROM {})",
    "seconds": "EXTRACT(second FROM {})", "milliseconds": "STRFTIME({}, '%3f')",
}  # fmt: skip
_KINDS = {"isNumber": "number", "isString": "text", "isBoolean": "boolean", "isDate": "date"}

FUNCTIONS: dict[str, tuple[int, int, Function]] = {
    **{name: (code.count("{"), code.count("{"), partial(_math, code, False)) for name, code in _MATH.items()},
    **{name: (code.count("{"), code.count("{"), partial(_math, code, True)) for name, code in _MATH_WITH_NAN.items()},
    **{zone + name: (1, 1, partial(_date_part, code)) for name, code in _DATE_PARTS.items() for zone in ("", "utc")},
    **{name: (1, 1, partial(_is, kind)) for name, kind in _KINDS.items()},
    **{name: (1, 1, partial(_text, name.upper() + "({})")) for name in ("upper", "lower", "trim")},
    "min": (1, 100, partial(extreme, "LEAST")),
    "max": (1, 100, partial(extreme, "GREATEST")),
    "clamp": (3, 3, lambda value, low, high: extreme("GREATEST", low, extreme("LEAST", high, value))),
    "pow": (2, 2, _power),
    "parseFloat": (1, 1, partial(_parse_number, False)),
    "parseInt": (1, 1, partial(_parse_number, True)),
    "random": (0, 0, lambda: Sql("RANDOM()", "number")),
    "if": (3, 3, values.if_else),
    "isValid": (1, 1, values.is_valid),
    "isFinite": (1, 1, _is_finite),
    "isNaN": (1, 1, _is_nan),
    "toNumber": (1, 1, partial(_keeping_null, as_number)),
    "toString": (1, 1, partial(_keeping_null, as_text)),
    "toBoolean": (1, 1, partial(_keeping_null, _to_boolean)),
    "toDate": (1, 1, as_date),
    "datetime": (1, 7, _datetime),
    "utc": (2, 7, lambda *parts: as_number(_datetime(*parts))),
    "time": (1, 1, lambda date: as_number(as_date(date))),
    "timeFormat": (2, 2, _time_format),
    "utcFormat": (2, 2, _time_format),
    "timeParse": (2, 2, _time_parse),
    "utcParse": (2, 2, _time_parse),
    "length": (1, 1, lambda text: Sql(f"CAST(LENGTH({as_text(text)}) AS BIGINT)", "number")),
    "indexof": (2, 2, lambda a, b: Sql(f"(CAST(STRPOS({as_text(a)}, {as_text(b)}) AS BIGINT) - 1)", "number")),
    "slice": (2, 3, partial(substring, is_slice=True)),
    "substring": (2, 3, substring),
    "replace": (3, 3, _replace),
    "regexp": (1, 2, _regexp),
    "test": (2, 2, lambda pattern, text: boolean(f"({as_text(text)} ~ {pattern})")),
}
"""For each name, the fewest arguments that it takes, the most, and its translation."""
