"""Finds the mistakes in a SQL expression that polars would evaluate without complaint, to a wrong result."""

import re
from collections.abc import Iterator

import polars as pl

from immviz.data.reader import POLARS_ERRORS

_BRACKETED = re.compile(r"\(([^()]*)\)")
_BETWEEN_TESTS = re.compile(r",|\b(?:and|or|xor|not|case|when|then|else|end)\b", re.IGNORECASE)
_INEQUALITY = re.compile(r"(?<![<>#-])[<>]=?(?![<>=])")


def chained_comparison(bare: str) -> str | None:
    """The message for `1 < x < 5`, which compares a truth value with 5. `bare` has no text in quotes."""
    parts = []
    while inner := _BRACKETED.findall(bare):
        parts += inner
        bare = _BRACKETED.sub(" ", bare)
    tests = (test for part in (*parts, bare) for test in _BETWEEN_TESTS.split(part))
    if any(len(_INEQUALITY.findall(test)) > 1 for test in tests):
        return "SQL can't chain comparisons. Write `1 < x AND x < 5`, or `x BETWEEN 1 AND 5`."
    return None


def time_against_number(value: pl.Expr, frame: pl.LazyFrame) -> str | None:
    """The message for a time that is compared with a number, which polars takes as a count of days or microseconds."""
    empty = pl.LazyFrame(schema=frame.collect_schema())

    def dtype_of(part: pl.Expr) -> pl.DataType:
        try:
            return empty.select(part).collect_schema().dtypes()[0]
        except POLARS_ERRORS:
            return pl.Null()

    for part, operands in _operations(value):
        if len(operands) > 1 and dtype_of(part) == pl.Boolean:
            dtypes = list(map(dtype_of, operands))
            times = [dtype for dtype in dtypes if dtype.is_temporal()]
            if times and any(dtype.is_numeric() for dtype in dtypes):
                if times[0] == pl.Duration:
                    return "this compares the time between two dates with a number. Write INTERVAL '30 days'."
                fix = "Put the date in quotes, as in '2015-01-01', or take a part of it with EXTRACT(YEAR FROM x)."
                return f"this compares a date or a time with a number. {fix}"
    return None


def _operations(value: pl.Expr) -> Iterator[tuple[pl.Expr, list[pl.Expr]]]:
    """Each part of an expression, with its operands."""
    pending = [value]
    while pending:
        part = pending.pop()
        yield part, (operands := part.meta.pop())
        pending += operands
