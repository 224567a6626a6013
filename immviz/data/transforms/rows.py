"""Steps that filter, sample or sort rows, or calculate a column."""

import polars as pl

from immviz.data.column import Column, to_number
from immviz.data.transforms.step import TransformInput, ordered
from immviz.spec.transform import Predicate, Transform


def filter_rows(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert spec.filter is not None
    if spec.filter.expression is None:
        return step.frame.filter(_field_test(step, spec.filter))
    frame, condition, aliases = step.sql(spec.filter.expression, "filter")
    return frame.filter(condition).drop(aliases)


def calculate(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert spec.calculate is not None and spec.as_ is not None
    frame, value, aliases = step.sql(spec.calculate, "calculate")
    return frame.with_columns(value.alias(spec.as_[0])).drop(set(aliases) - set(spec.as_))


def sample(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    return step.frame.filter(pl.int_range(pl.len()).shuffle(spec.seed) < spec.sample)


def sort(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    return ordered(step.frame, step.sort_keys(spec.sort))


def _field_test(step: TransformInput, test: Predicate) -> pl.Expr:
    assert test.field is not None
    name = step.name(test.field, "filter", "field")
    value, dtype = step.column(name), step.schema[name]
    empty = Column(pl.Series(name, dtype=dtype), "nominal")
    is_text = not (empty.is_number or empty.is_time)

    def literal(written: object, *path: str | int) -> pl.Series:
        if is_text:
            return pl.Series([str(written).lower() if isinstance(written, bool) else str(written)])
        number = to_number(written, empty, "filter", *path)
        if dtype == pl.Time:
            return pl.Series([round(number * 1e6)]).cast(pl.Time)
        if empty.is_time:
            return pl.Series([round(number * 1e3)]).cast(pl.Datetime("us"))
        return pl.Series([written if isinstance(written, int) and abs(written) < 2**63 else number])

    value = value.cast(pl.String) if is_text else value
    tests = [] if test.valid is None else [value.is_not_null() == test.valid]
    for index, end in enumerate(test.range or ()):
        if end is not None:
            bound = literal(end, "range", index)[0]
            tests.append(value <= bound if index else value >= bound)
    if test.one_of is not None:
        options = [literal(option, "oneOf", index)[0] for index, option in enumerate(test.one_of)]
        tests.append(value.is_in(options) if is_text else pl.any_horizontal(False, *(value == o for o in options)))
    return pl.all_horizontal(tests) if tests else value.is_not_null()
