"""The transforms that a channel can ask for by itself, and the parameters that they share with steps."""

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from immviz.problems import quoted, suggest
from immviz.spec.base import Model, Scalar, Text, written_as

AggregateOp = Literal[
    "count", "valid", "missing", "distinct", "sum", "product", "mean", "average", "median", "q1", "q3", "min", "max",
    "variance", "variancep", "stdev", "stdevp", "stderr", "ci0", "ci1", "argmin", "argmax",
]  # fmt: skip
StackOffset = Literal["zero", "center", "normalize"]
Order = Literal["ascending", "descending"]
SortChannel = Literal["x", "y", "z", "color", "size", "opacity", "shape", "text"]
Positive = Annotated[float, Field(gt=0)]
Extent = Annotated[list[float], Field(min_length=2, max_length=2)]

TIME_PARTS = (
    "year", "quarter", "month", "week", "dayofyear", "day", "date", "hours", "minutes", "seconds", "milliseconds",
)  # fmt: skip
_TIME_UNIT = re.compile("(?:utc|binned|binnedutc)?" + "".join(f"({part})?" for part in TIME_PARTS))


class Bin(Model):
    """Sorts numbers into intervals of one round width. Each holds its start, and the last holds its end too."""

    maxbins: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """About the most bins to make: 10 by default, and 6 on a channel with a legend."""
    step: Positive | None = None
    """The exact width, in place of `maxbins`."""
    steps: Annotated[list[Positive], Field(min_length=1, max_length=100)] | None = None
    """The widths to choose from, in ascending order."""
    minstep: Annotated[float, Field(ge=0)] = 0.0
    """The least width."""
    extent: Extent | None = None
    """The range to divide; the column's by default. Values outside the bins get none."""
    nice: bool = True
    """Starts and ends the bins at multiples of their width."""
    anchor: float | None = None
    """A value that is to be the edge of a bin."""
    base: Annotated[float, Field(ge=2, le=1e6)] = 10.0
    """Widths are powers of this, or those divided by `divide`."""
    divide: Annotated[list[Annotated[float, Field(ge=1)]], Field(max_length=10)] = Field([5.0, 2.0])
    """What a power of `base` may be divided by."""
    binned: bool = False
    """The column already holds the bins' starts, and `x2`, `y2` or `z2` their ends."""

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.extent and self.extent[0] > self.extent[1]:
            raise ValueError('"extent" runs backwards. Put the lesser value first.')
        return self


class TimeUnit(Model):
    """Keeps some parts of a date. The others are those of 2012-01-01T00:00, a Sunday in a leap year."""

    shorthand = "unit"

    unit: Annotated[str, Field(max_length=100)]
    """One or more of year, quarter, month, week, dayofyear, day (of the week), date (day of the month), hours,
    minutes, seconds and milliseconds, joined in that order, as in `yearmonth`."""
    step: Annotated[int, Field(ge=1, le=10_000)] = 1
    """How many of the smallest part make one unit."""
    utc: bool = False
    """Has no effect, nor has the prefix `utc`: times are in the zone that their table was read in."""

    @property
    def parts(self) -> tuple[str, ...]:
        found = _TIME_UNIT.fullmatch(self.unit)
        return tuple(filter(None, found.groups())) if found else ()

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if not self.parts:
            common = (*TIME_PARTS, "yearquarter", "yearmonth", "yearmonthdate", "monthdate", "hoursminutes")
            raise ValueError(f"no time unit {quoted(self.unit)}. {suggest(self.unit, common)}")
        return self


class Aggregate(Model):
    """How a channel sums up each group of rows: an operation's name, or `argmin` or `argmax` with a column."""

    op: AggregateOp | None = None
    """What to work out."""
    argmin: Text | None = None
    """Shows the field's value in the row where this column is least."""
    argmax: Text | None = None
    """Shows the field's value in the row where this column is greatest."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(key is not None for key in (self.op, self.argmin, self.argmax)) != 1 or self.op in ("argmin", "argmax"):
            raise ValueError('give an operation such as "mean", or {argmin: column} or {argmax: column}.')
        return self


class Sort(Model):
    """The order of a channel's categories: by their own values, by a list, or by a summary of each one's rows."""

    order: Order | None = "ascending"
    """The direction."""
    field: Text | None = None
    """The column to summarise."""
    op: AggregateOp | None = None
    """The summary: `sum` for the field that is stacked, and otherwise `min`."""
    encoding: SortChannel | None = None
    """The channel whose field and aggregate to sort by."""
    values: Annotated[list[Scalar], Field(max_length=10_000)] | None = None
    """The categories that come first, in order. The others follow as they appear in the table."""

    @model_validator(mode="after")
    def _one_key(self) -> Self:
        if sum(key is not None for key in (self.field, self.encoding, self.values)) > 1:
            raise ValueError('give only one of "field", "encoding" and "values".')
        if self.op in ("argmin", "argmax"):
            raise ValueError(f'{self.op} gives a row, which has no order. Use "{self.op[3:]}".')
        return self


def _long_bin(given: object) -> object:
    if isinstance(given, bool):
        return {} if given else None
    if isinstance(given, str | int | float) and given != "binned":
        raise ValueError(f'expected true, "binned" or a mapping such as {{maxbins: 20}}, not {quoted(given)}.')
    return {"binned": True} if given == "binned" else given


def _long_aggregate(given: object) -> object:
    if isinstance(given, str) and given not in get_args(AggregateOp):
        raise ValueError(f"no aggregate {quoted(given)}. {suggest(given, get_args(AggregateOp))}")
    return {"op": given} if isinstance(given, str) else given


def _long_sort(given: object) -> object:
    if isinstance(given, list):
        return {"values": given}
    if not isinstance(given, str):
        return given
    if given in get_args(Order):
        return {"order": given}
    if given.removeprefix("-") not in get_args(SortChannel):
        raise ValueError(
            f'can\'t sort by {quoted(given)}. Write "ascending", "descending", a channel such as "-y", or '
            "{field: ...} for a column."
        )
    return {"encoding": given.removeprefix("-"), "order": "descending" if given[0] == "-" else "ascending"}


def _long_stack(given: object) -> object:
    if given is None or isinstance(given, bool):
        return "zero" if given else "none"
    return given


_SortWord = Annotated[str, Field(pattern=f"^(ascending|descending|-?({'|'.join(get_args(SortChannel))}))$")]
Binning = Annotated[Bin | None, written_as(bool | Literal["binned"] | Bin | None, _long_bin)]
Aggregating = Annotated[Aggregate | None, written_as(AggregateOp | Aggregate | None, _long_aggregate)]
Sorting = Annotated[Sort | None, written_as(_SortWord | list[Scalar] | Sort | None, _long_sort)]
_Stack = Literal["zero", "center", "normalize", "none", "auto"]
Stacking = Annotated[_Stack, written_as(_Stack | bool | None, _long_stack)]


class InlineTransforms(Model):
    bin: Binning = None
    """Sorts the field into intervals: `true`, their parameters, or `binned` if that has been done."""
    time_unit: TimeUnit | None = None
    """Keeps some parts of each date, such as `month` or `yearmonth`."""
    aggregate: Aggregating = None
    """Sums up the rows that agree in every field that is not aggregated: `count`, `mean`, `sum` and so on."""
    stack: Stacking = "auto"
    """Piles marks up along this position: from `zero` (or true), about the `center`, or to a height of 1 with
    `normalize`. Null, false or `none` turns it off. Bars and areas stack by default."""
    sort: Sorting = Field(default_factory=Sort)
    """The order of the categories: `ascending`, `descending`, a list, another channel such as `-y`, a summary of
    a column, or null for the order of the table."""

    @property
    def needs_field(self) -> bool:
        return self.aggregate is None or self.aggregate.op != "count"
