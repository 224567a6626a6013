"""Views made of views, and links between views."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from immviz.spec.base import Model, Name, Scalar, Text


class Compound(Model):
    """Many simple views, each of which takes the view's geometry and encoding. `frame.size` is one cell's."""

    type: Literal["splom", "parallel", "facet"]
    """A scatterplot matrix, parallel coordinates, or a view for each group of rows."""
    fields: Annotated[list[Text], Field(min_length=2, max_length=40)] | None = None
    """The columns of a matrix or of parallel coordinates."""
    domains: dict[str, Annotated[list[Scalar], Field(min_length=1)]] = Field(default_factory=dict)
    """A `scale.domain` for any of `fields`."""
    dimensions: Literal[2, 3] = 2
    """With 3, a matrix has a 3D scatterplot for every three fields."""
    column: Text | None = None
    """The field whose values make a facet's columns."""
    row: Text | None = None
    """The field whose values make its rows."""
    layer: Text | None = None
    """The field whose values make its layers, from back to front."""
    wrap: Annotated[int, Field(ge=1)] | None = None
    """With `column` alone, starts a new row after this many."""
    scales: Literal["shared", "free"] = "shared"
    """Whether facets share their position scales. They always share the others."""
    arrange: Literal["flat", "arc", "around"] = "flat"
    """On a plane, on an arc that faces the user, or right round the frame's position."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        is_facet, has_groups = self.type == "facet", bool(self.column or self.row or self.layer)
        if is_facet != has_groups or is_facet == bool(self.fields):
            raise ValueError('a facet takes "column", "row" or "layer", and the others take "fields".')
        if self.wrap and (self.row or not self.column):
            raise ValueError('"wrap" goes with "column" alone. Remove it, or "row".')
        if self.dimensions == 3 and (self.type != "splom" or len(self.fields or ()) < 3):
            raise ValueError("only a splom of three fields or more has 3 dimensions.")
        return self


class Link(Model):
    """Joins each mark of one view to the same row's mark in another, in the first mark's colour."""

    from_: Name = Field(alias="from")
    """The name of a view. Of a compound, its last cell is used."""
    to: Name
    """The name of another. Of a compound, its first cell is used."""
    key: Annotated[list[Text], Field(min_length=2, max_length=2)] | Text | None = None
    """For views of different tables: the column whose values must match, or its name in each. By default, each
    view's `id` channel."""
    opacity: Annotated[float, Field(ge=0, le=1)] | None = None
    """By default, the more lines the fainter."""
    width: Annotated[float, Field(gt=0, le=100)] = 1.0
    """In pixels."""
