"""A test of one column."""

from typing import Annotated

from pydantic import Field

from immviz.spec.base import Model, Scalar, Text

Range = Annotated[list[Scalar | None], Field(min_length=2, max_length=2)]
Values = Annotated[list[Scalar], Field(max_length=100_000)]


class FieldTest(Model):
    """Which values of a column pass."""

    field: Text | None = None
    """The column to test, shown or not."""
    range: Range | None = None
    """The least and the greatest value that pass, in data units; null leaves an end open."""
    one_of: Values | None = None
    """The values that pass."""
    none_of: Values | None = None
    """The values that don't. Unlike the other tests, it passes rows that have no value."""
    search: Text | None = None
    """Text that a value must contain, in any case."""

    @property
    def has_test(self) -> bool:
        return any(test is not None for test in (self.range, self.one_of, self.none_of, self.search))

    @property
    def lists_values(self) -> bool:
        return any(test is not None for test in (self.one_of, self.none_of, self.search))

    @property
    def keeps_missing(self) -> bool:
        return self.one_of is None and self.range is None and not self.search
