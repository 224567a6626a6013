"""Views made of views, and links between views."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from immviz.problems import listed, quoted
from immviz.spec.base import Model, Name, Scalar, Text, Vector
from immviz.spec.network import GRAPH_KEYS, GRAPH_LAYOUTS, TREE_KEYS, TREE_LAYOUTS, NetworkKeys


class FanEnd(Model):
    """The pose of a fan's first or last facet, in the view's own metres and degrees."""

    position: Vector
    """Its middle."""
    rotation: Vector = Field([0.0, 0.0, 0.0])
    """As a frame's."""


class Fan(Model):
    """Spreads a compound's cells evenly between two poses."""

    from_: FanEnd = Field(alias="from")
    """The first cell."""
    to: FanEnd
    """The last."""
    along: Literal["line", "curve"] = "line"
    """A curve leaves each end square to its face."""


Fields = Annotated[list[Text], Field(min_length=1, max_length=40)]


class Compound(NetworkKeys):
    """Many simple views, each of which takes the view's geometry and encoding. `frame.size` is one cell's."""

    type: Literal["splom", "parallel", "facet", "grid", "graph", "tree"]
    """A scatterplot matrix, parallel coordinates, a view for each group of rows, a scatterplot for each way of
    taking one field from `x`, one from `y` and any from `z`, a graph, or a tree."""
    fields: Annotated[list[Text], Field(min_length=2, max_length=40)] | None = None
    """The columns of a matrix or of parallel coordinates."""
    x: Fields | None = None
    """A grid's fields from left to right."""
    y: Fields | None = None
    """Its fields from the bottom up."""
    z: Fields | None = None
    """Its fields from back to front."""
    domains: dict[str, Annotated[list[Scalar], Field(min_length=1)]] = Field(default_factory=dict)
    """A `scale.domain` for any of `fields`."""
    dimensions: Literal[2, 3] = 2
    """With 3, a matrix has a 3D scatterplot for every three fields, and a graph is laid out in space."""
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
    fan: Fan | None = None
    """Places the cells, in place of `arrange`."""

    @property
    def places_marks(self) -> bool:
        """Whether it gives the position channels itself."""
        return self.type != "facet"

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        own = {"graph": GRAPH_KEYS, "tree": TREE_KEYS}.get(self.type)
        allowed = own or type(self).model_fields.keys() - NetworkKeys.model_fields.keys()
        for key in sorted(self.model_fields_set - {"type", *allowed}):
            raise ValueError(f"{quoted(self.key_of(key))} has no place in a {self.type}. Remove it.")
        if own:
            return self._checked_network()
        is_facet, has_groups = self.type == "facet", bool(self.column or self.row or self.layer)
        is_grid = self.type == "grid"
        if is_grid != bool(self.x and self.y) or (not is_grid and (self.x or self.y or self.z)):
            raise ValueError('a grid takes "x" and "y", and may take "z". No other compound does.')
        if is_facet != has_groups or (is_facet or is_grid) == bool(self.fields):
            raise ValueError('a facet takes "column", "row" or "layer", and a splom or parallel takes "fields".')
        if self.wrap and (self.row or not self.column):
            raise ValueError('"wrap" goes with "column" alone. Remove it, or "row".')
        if self.dimensions == 3 and (self.type != "splom" or len(self.fields or ()) < 3):
            raise ValueError("only a splom of three fields or more has 3 dimensions.")
        return self

    def _checked_network(self) -> Self:
        layouts = GRAPH_LAYOUTS if self.type == "graph" else TREE_LAYOUTS
        if self.layout not in (None, *layouts):
            raise ValueError(f"a {self.type} has no {self.layout} layout. Choose from {listed(layouts)}.")
        if self.path is not None and (self.id or self.parent):
            raise ValueError('"path" stands in place of "id" and "parent". Remove them, or it.')
        if self.extrude and self.layout not in (None, "treemap"):
            raise ValueError('only a treemap can be extruded. Remove "extrude".')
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
    dotted: bool = False
    """Draws dotted lines, and only for the rows that pass the filters."""
