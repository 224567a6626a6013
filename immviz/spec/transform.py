"""Steps that reshape a table before it is drawn."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from immviz.problems import quoted
from immviz.spec.base import Model, Name, Scalar, Text

AggregateOp = Literal[
    "count", "valid", "missing", "distinct", "sum", "product", "mean", "average", "median", "q1", "q3", "min", "max",
    "variance", "variancep", "stdev", "stdevp", "stderr",
]  # fmt: skip
Sql = Annotated[str, Field(min_length=1, max_length=10_000)]


class Predicate(Model):
    """Which rows to keep: those for which an expression is true, or whose field passes every test given."""

    shorthand = "expression"

    expression: Sql | None = None
    """A SQL condition, such as `mpg > 30 AND origin = 'Japan'`."""
    field: Text | None = None
    """The column to test."""
    range: Annotated[list[Scalar | None], Field(min_length=2, max_length=2)] | None = None
    """The least and the greatest value kept, in data units; null leaves an end open."""
    one_of: list[Scalar] | None = None
    """The values kept."""
    valid: bool | None = None
    """Whether to keep the rows that have a value, or those that don't."""

    @model_validator(mode="after")
    def _expression_or_field(self) -> Self:
        has_test = any(test is not None for test in (self.range, self.one_of, self.valid))
        if (self.expression is None) == (self.field is None) or has_test != (self.field is not None):
            raise ValueError('give a SQL condition, or a "field" with "range", "oneOf" or "valid".')
        return self


class Summary(Model):
    """One column that is worked out from a group of rows."""

    op: AggregateOp
    """What to work out. All but `count`, `missing` and `distinct` pass over missing values."""
    field: Text | None = None
    """The column to summarise; `count` needs none."""
    as_: Name | None = Field(default=None, alias="as")
    """The new column's name; by default as in `mean_mpg`, or `count`."""

    @model_validator(mode="after")
    def _has_field(self) -> Self:
        if self.field is None and self.op != "count":
            raise ValueError(f'{self.op} needs a "field".')
        return self


class Transform(Model):
    """One step. It has exactly one of the keys that name an operation, and that operation's own keys."""

    operations: ClassVar[dict[str, tuple[tuple[str, ...], tuple[str, ...]]]] = {
        "filter": ((), ()),
        "calculate": (("as_",), ()),
        "aggregate": ((), ("groupby",)),
    }
    """The keys that each operation needs, and those that it may have."""

    filter: Predicate | None = None
    """Keeps some of the rows."""
    calculate: Sql | None = None
    """A SQL expression, such as `weight / horsepower`, that makes the column named by `as`."""
    aggregate: Annotated[list[Summary], Field(min_length=1)] | None = None
    """Makes one row for each group."""
    groupby: list[Text] = Field(default_factory=list)
    """The columns whose values make the groups."""
    as_: Name | None = Field(default=None, alias="as")
    """The new column's name."""

    @property
    def operation(self) -> str:
        return next(name for name in self.operations if getattr(self, name) is not None)

    @model_validator(mode="after")
    def _one_operation(self) -> Self:
        if not any(getattr(self, name) is not None for name in self.operations):
            raise ValueError(f"a step needs one of {', '.join(self.operations)}.")
        needed, optional = self.operations[self.operation]
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f"{self.operation} needs {quoted(key.rstrip('_'))}.")
        for key in sorted(self.model_fields_set - {self.operation, *needed, *optional}):
            raise ValueError(f"{quoted(key.rstrip('_'))} has no place in a {self.operation} step. Give it its own.")
        return self
