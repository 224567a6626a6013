"""Steps that filter, sample or sort rows, or add columns by an expression or a lookup."""

import polars as pl

from immviz.data.column import Column, to_number
from immviz.data.transforms.step import TransformInput, ordered, temp_name
from immviz.problems import counted, refuse
from immviz.spec.transform import Predicate, Transform

_KEY, _FOUND = temp_name("key"), temp_name("found")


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


def lookup(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    """Copies columns from the matching rows of another table."""
    other = step.cache.lookup_table
    assert spec.lookup is not None and spec.from_ is not None and other is not None
    ours, theirs = step.name(spec.lookup, "lookup"), other.resolve(spec.from_.key, "from", "key")
    if spec.from_.fields is not None:
        fields = [other.resolve(field, "from", "fields", index) for index, field in enumerate(spec.from_.fields)]
        names = spec.as_ or spec.from_.fields
    elif spec.as_ and len(spec.as_) == 1:
        fields, names = other.names, [f"{spec.as_[0]}.{name}" for name in other.names]
    else:
        fields = [name for name in other.names if name != theirs or name not in step.schema]
        names = spec.as_ or fields
    if len(set(names)) != len(fields):
        raise refuse(f'this copies {counted(len(fields), "column")}. Give each its own name under "as".')
    other.load([theirs, *fields])
    keys, working = other.column(theirs).series, [temp_name(str(index)) for index in range(len(fields))]
    dtypes = (step.schema[ours], keys.dtype)
    copies = [other.column(field).series.alias(name) for field, name in zip(fields, working, strict=True)]
    right = pl.LazyFrame([keys.alias(_KEY), *copies])
    right = right.with_columns(_comparable(pl.col(_KEY), *dtypes[::-1]), pl.lit(True).alias(_FOUND))
    left = step.frame.with_columns(_comparable(step.column(ours), *dtypes).alias(_KEY))
    joined = left.join(right.unique(_KEY, keep="last"), on=_KEY, how="left", maintain_order="left")
    values = [pl.col(name) for name in working]
    if spec.default is not None:
        values = [pl.when(_FOUND).then(value).otherwise(pl.lit(spec.default)) for value in values]
    renamed = (value.alias(name) for value, name in zip(values, names, strict=True))
    return joined.with_columns(renamed).drop(_KEY, _FOUND, *working)


def _comparable(key: pl.Expr, own: pl.DataType, other: pl.DataType) -> pl.Expr:
    """The key in a type that both sides share. Two files seldom agree, and 7, 7.0 and "7" all mean the same row."""
    if own == other:
        return key
    if own.is_numeric() and other.is_numeric():
        return key.cast(pl.Int128 if own.is_integer() and other.is_integer() else pl.Float64)
    if own in (pl.Date, pl.Datetime) and other in (pl.Date, pl.Datetime):
        return key.cast(pl.Datetime("us"))
    return key.cast(pl.String).str.strip_suffix(".0") if own.is_float() else key.cast(pl.String)
