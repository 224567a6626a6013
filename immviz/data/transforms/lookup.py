"""Copies columns from the matching rows of another table."""

import polars as pl

from immviz.data.transforms.step import TransformInput, temp_name
from immviz.problems import counted, refuse
from immviz.spec.transform import Transform

_KEY, _FOUND = temp_name("key"), temp_name("found")


def lookup(step: TransformInput, spec: Transform) -> pl.LazyFrame:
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
