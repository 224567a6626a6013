"""Random Vega expressions, against a direct evaluation by JavaScript's rules."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from immviz.data.sources import Sources
from immviz.importers.dataflow import Dataflow
from immviz.importers.expressions.parser import ExpressionError, parse
from immviz.importers.expressions.translate import Translator
from immviz.importers.node import Node, Report

ROWS = [{"i": 1, "m": 0.5, "s": "x"}, {"i": -3, "m": None, "s": "12.5px"}, {"i": 4_000_000_000, "m": 0.0, "s": ""}]
SOURCES = Sources()
LEAVES = {f"datum.{name}": [row[name] for row in ROWS] for name in "im"}
LEAVES |= {text: [float(text)] * 3 for text in ("0", "3", "0.3", "1e3", "3000000000", "NaN")}
# Each operator has JavaScript's precedence. The functions get numbers, with null as 0.
OPERATORS = {
    "<": (3, np.less), ">=": (3, np.greater_equal), "+": (4, np.add), "-": (4, np.subtract), "*": (5, np.multiply),
    "/": (5, np.divide), "%": (5, np.fmod), "||": (1, None), "&&": (2, None),
}  # fmt: skip
FUNCTIONS = {"min": np.minimum, "max": np.maximum, "abs": np.abs, "floor": np.floor, "sqrt": np.sqrt}
TOKENS = [
    *"()[]{},.?:!~+-*/%<>&|^'\"\\ \n$_é", "datum", "datum.i", "datum.s", "['i']", ".length", "1", "1e999", ".5", "0x",
    "'a'", "null", "true", "/a/", "/(/", "==", "&&", "list", "PI", "min(", "year(", "datetime(", "slice(", "indexof(",
]  # fmt: skip


def evaluate(expression, data=None):
    flow = Dataflow(Path(), Sources() if data else SOURCES, Node(data or {"values": ROWS}, (), Report("Vega-Lite")))
    name = flow.calculate(flow.data, Translator({}, flow).sql(parse(expression)).code, "result")
    return flow._table().column(name).series.to_list()


def numbers(values):
    return np.array([0 if value is None else value for value in values], float)


def is_truthy(value):
    return bool(value) and not math.isnan(value)


def expression(chance, depth, least=0):
    """The text of a numeric expression, with brackets only where they are needed, and its value in each row."""
    kind = chance.choice(["leaf", "call", "negative", "conditional", *OPERATORS]) if depth else "leaf"
    if kind == "leaf":
        return chance.choice(list(LEAVES.items()))
    if kind == "call":
        name = chance.choice(list(FUNCTIONS))
        texts, values = zip(*(expression(chance, depth - 1) for _ in range(FUNCTIONS[name].nin)), strict=True)
        return f"{name}({', '.join(texts)})", FUNCTIONS[name](*map(numbers, values))
    if kind == "negative":
        text, values = expression(chance, depth - 1, 6)
        return f"- {text}", 0 - numbers(values)
    power, function = OPERATORS.get(kind, (0, None))
    left, a = expression(chance, depth - 1, power or 1)
    right, b = expression(chance, 0 if kind == "%" else depth - 1, power + 1)  # a remainder magnifies rounding
    if kind == "conditional":
        last, c = expression(chance, depth - 1)
        text, values = f"{left} ? {right} : {last}", [y if is_truthy(x) else z for x, y, z in zip(a, b, c, strict=True)]
    elif function is None:
        text, values = (
            f"{left} {kind} {right}",
            [x if is_truthy(x) == (kind == "||") else y for x, y in zip(a, b, strict=True)],
        )
    else:
        text, values = f"{left} {kind} {right}", function(numbers(a), numbers(b)).astype(float)
    if power == 3:
        return f"+({text})", values
    return f"({text})" if power < least else text, values


@settings(max_examples=settings().max_examples * 2)
@given(st.randoms())
def test_arithmetic_follows_javascript(chance):
    with np.errstate(all="ignore"):
        text, expected = expression(chance, 3)
    # An infinity is read as missing, and its sign may hang on that of a zero.
    found, expected = (np.array(values, float) for values in (evaluate(text), expected))
    assert np.where(np.isinf(found), np.nan, found) == pytest.approx(
        np.where(np.isinf(expected), np.nan, expected), rel=1e-9, nan_ok=True
    ), text


@settings(max_examples=settings().max_examples * 3)
@given(st.lists(st.sampled_from(TOKENS), max_size=7).map("".join))
def test_any_text_is_translated_or_explained(text):
    flow = Dataflow(Path(), SOURCES, Node({"values": ROWS}, (), Report("Vega-Lite")))
    translator = Translator({"list": [1, "a"]}, flow)
    for translate in (translator.sql, translator.constant):
        with suppress(ExpressionError):
            translate(parse(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("isFinite(datum.m)", [True, False, True]),
        ("isNaN(datum.s)", [False, False, False]),
        ("parseFloat(datum.s)", [None, 12.5, None]),
        ("parseInt(datum.s)", [None, 12, None]),
        ("toBoolean(datum.s)", [True, True, None]),
        ("clamp(+datum.s, 1, 2)", [None, None, 1]),
        ("pow(+datum.s, 0) + ' ' * 1", [1, 1, 1]),
        ("'' + datum.i / datum.m + datum.i % 0", ["2NaN", "-InfinityNaN", "InfinityNaN"]),
        ("slice('abc', NaN, datum.i * 1e9)", ["abc", "", "abc"]),
        ("datum.i % 0 == null", [False, False, False]),
        ("(datum.m ? 'a' : null) <= ''", [False, True, True]),
        ("(datum.i > 0 ? true : null) == datum.m", [False, True, False]),
        ("3000000000 * datum.i", [3e9, -9e9, 1.2e19]),
    ],
)
def test_nan_null_and_text_convert_as_in_vega(text, expected):
    assert evaluate(text) == expected


@pytest.mark.parametrize("dtype", [pl.UInt8, pl.Int8, pl.UInt64])
def test_narrow_integers_do_not_wrap_and_quotients_keep_their_digits(dtype):
    pl.DataFrame({"u": pl.Series([1, 100], dtype=dtype)}).write_parquet("t.parquet")
    data = {"url": "t.parquet"}
    assert evaluate("datum.u + datum.u + datum.u - 5", data) == [-2, 295]
    assert evaluate("datum.u / 3e9", data) == pytest.approx([1 / 3e9, 100 / 3e9], rel=1e-12, abs=0)


def test_an_expression_that_reads_no_row_is_worked_out_in_floats():
    assert Translator({"whole": 1}).constant(parse("whole / 3.0")) == pytest.approx(1 / 3, rel=1e-12)
