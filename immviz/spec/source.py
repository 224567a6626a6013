"""Where a table comes from."""

from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from immviz.spec.base import Model, Name
from immviz.spec.encoding import FieldType

_ORIGINS = ("url", "values", "name")


class Format(Model):
    """How to read a file. Whatever is left out is worked out from the file."""

    shorthand = "type"

    type: Literal["csv", "tsv", "json", "parquet"] | None = None
    """The kind of file."""


class Data(Model):
    """A table: a file, rows written in the spec, or one of `datasets`."""

    model_config = ConfigDict(json_schema_extra={"oneOf": [{"required": [key]} for key in _ORIGINS]})
    shorthand = "url"

    url: str | None = Field(default=None, min_length=1)
    """The path of a file, relative to the spec."""
    values: list[dict[str, Any]] | None = None
    """The rows themselves, each a mapping from column to value."""
    name: Name | None = None
    """The name of a table in `datasets`."""
    format: Format = Field(default_factory=Format)
    """How to read the file."""
    types: dict[str, FieldType] = Field(default_factory=dict)
    """The type of each column named, in place of the guess."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if sum(getattr(self, key) is not None for key in _ORIGINS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_ORIGINS)}.")
        if self.name is not None and (self.given("format") or self.given("types")):
            raise ValueError('"format" and "types" belong on the table in "datasets", not beside "name".')
        return self
