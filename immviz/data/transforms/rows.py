"""Steps that filter, sample or sort rows, or add columns by an expression or a lookup."""

import polars as pl

from immviz.data.column import Column, to_number
from immviz.data.matching import comparable, to_categories, to_range_end
from immviz.data.names import escaped, named, text_name, unescaped
from immviz.data.transforms.sql import parse_sql
from immviz.data.transforms.step import TransformInput, ordered, temp_name
from immviz.problems import counted, refuse
from immviz.spec.transform import Predicate, Transform

_KEY, _FOUND, _RESULT = temp_name("key"), temp_name("found"), temp_name("result")


def filter_rows(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert spec.filter is not None
    if spec.filter.expression is None:
        return step.frame.filter(_field_test(step, spec.filter))
    sql = parse_sql(step, spec.filter.expression, "filter")
    return sql.restored(sql.frame.filter(sql.value))


def calculate(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    assert spec.calculate is not None and spec.as_ is not None
    sql = parse_sql(step, spec.calculate, "calculate")
    frame = sql.restored(sql.frame.with_columns(sql.value.alias(_RESULT)))
    return frame.with_columns(pl.col(_RESULT).alias(escaped(spec.as_[0]))).drop(_RESULT)


def sample(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    return step.frame.filter(pl.int_range(pl.len()).shuffle(spec.seed) < spec.sample)


def sort(step: TransformInput, spec: Transform) -> pl.LazyFrame:
    return ordered(step.frame, step.sort_keys(spec.sort))


def _field_test(step: TransformInput, test: Predicate) -> pl.Expr:
    assert test.field is not None
    name = step.name(test.field, "filter", "field")
    tests = []
    if test.valid is not None:
        tests.append(named(step.as_written(name) if test.one_of is not None else name).is_not_null() == test.valid)
    for index, end in enumerate(test.range or ()):
        if end is not None:
            step.cache.measured.add(unescaped(name))
            value, bound = _with_literal(step, name, end, "range", index)
            tests.append(value <= bound if index else value >= bound)
    if test.one_of is not None:
        own = step.as_written(name)
        if step.schema[own].is_numeric() or step.schema[own].is_temporal():
            pairs = (_with_literal(step, own, option, "oneOf", index) for index, option in enumerate(test.one_of))
            tests.append(pl.any_horizontal(False, *(value == option for value, option in pairs)))
        else:
            options = to_categories(test.one_of, Column(pl.Series(own, dtype=step.schema[own]), "nominal"))
            tests.append(named(own).cast(pl.String).is_in(options.implode()))
    return pl.all_horizontal(tests) if tests else named(name).is_not_null()


def _with_literal(step: TransformInput, name: str, written: object, *path: str | int) -> tuple[pl.Expr, pl.Expr]:
    """A column and a value from the spec, in types that can be compared."""
    empty = Column(pl.Series(name, dtype=step.schema[name]), "nominal")
    if empty.dtype == pl.Enum:
        return named(name), pl.lit(to_range_end(str(written), empty.series, "filter", *path), empty.dtype)
    if not (empty.is_number or empty.is_time):
        return named(name).cast(pl.String), pl.lit(str(written).lower() if isinstance(written, bool) else str(written))
    number = to_number(written, empty, "filter", *path)
    if empty.is_number:
        return named(name), pl.lit(written if isinstance(written, int) and -(2**63) <= written < 2**64 else number)
    return named(name), pl.lit(to_categories([written], empty)).first()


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
        fields = [name for name in other.names if name != theirs or escaped(name) not in step.schema]
        names = spec.as_ or fields
    if len(set(names)) != len(fields):
        raise refuse(f'this copies {counted(len(fields), "column")}. Give each its own name under "as".')
    other.load([theirs, *fields])
    own, copies = (
        step.as_written(ours),
        {escaped(name): other.column(field) for name, field in zip(names, fields, strict=True)},
    )
    keys, values = other.column(theirs).as_written.series, {name: column.series for name, column in copies.items()}
    if spec.default is None:
        wanted = (name for name in copies if unescaped(name) in step.wanted_texts)
        values |= {text_name(n): copies[n].as_written.series for n in wanted if copies[n].as_written is not copies[n]}
    step.cache.durations.update(unescaped(name) for name, column in copies.items() if column.is_duration)
    working = {name: temp_name(str(index)) for index, name in enumerate(values)}
    key = named(own)
    if step.schema[own] != keys.dtype:
        found = step.cached("keys", step.frame.select(key.drop_nulls().unique(maintain_order=True)).collect).to_series()
        common, keys = comparable(found, keys)
        key = key.replace_strict(found, common, default=None) if len(found) else pl.lit(None, keys.dtype)
    right = pl.LazyFrame([keys.alias(_KEY), *(series.alias(working[name]) for name, series in values.items())])
    right = right.with_columns(pl.lit(True).alias(_FOUND)).unique(_KEY, keep="last")
    left = step.frame.with_columns(key.alias(_KEY)).drop(map(text_name, copies), strict=False)
    joined = left.join(right, on=_KEY, how="left", maintain_order="left")
    copied = {name: pl.col(each) for name, each in working.items()}
    if spec.default is not None:
        copied = {name: pl.when(_FOUND).then(each).otherwise(pl.lit(spec.default)) for name, each in copied.items()}
    return joined.with_columns(each.alias(name) for name, each in copied.items()).drop(_KEY, _FOUND, *working.values())
