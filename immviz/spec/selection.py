"""Filters, brushes and pins."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from immviz.problems import quoted
from immviz.spec.base import Coordinate, Model, Name, Scalar, Share, Text, written_as
from immviz.spec.field_test import FieldTest
from immviz.spec.view import View

Point = Annotated[list[Coordinate], Field(min_length=2, max_length=3)]
Row = Annotated[int, Field(ge=0, lt=1 << 32)]
BrushMode = Literal["add", "replace", "subtract", "intersect"]
_Radius = Annotated[float, Field(ge=1e-6, le=1e5)]
_Radii = Annotated[list[_Radius], Field(min_length=3, max_length=3)] | None
_RadiusOrRadii = Annotated[
    _Radii, written_as(_Radius | _Radii, lambda given: [given] * 3 if isinstance(given, int | float) else given)
]
_Corner = Annotated[list[Coordinate], Field(min_length=2, max_length=2)]
_MatrixRow = Annotated[list[float], Field(min_length=4, max_length=4)]
MAX_POINTS = 2000


class Brush(FieldTest):
    """Selects some rows: those whose marks are in a shape, those whose `field` passes a test, or those listed."""

    shapes: ClassVar[dict[str, tuple[tuple[str, ...], tuple[str, ...]]]] = {
        "sphere": (("center", "radius"), ("path", "warped", "at", "within")),
        "box": (("min", "max"), ("warped", "at", "within")),
        "lasso": (("points",), ("projection", "warped", "at", "within")),
        "range": (("field",), ("range", "one_of", "none_of", "search")),
        "rows": (("rows",), ("layer", "within")),
    }
    """The keys that each shape needs, and those that it may have."""

    name: Name | None = None
    """What the panel calls it."""
    view: Text | None = None
    """The view that it lies in, or one cell, as in `pairs/mpg/weight`; the first view by default. Across a whole
    compound, frame units span all the cells."""
    shape: Literal["sphere", "box", "lasso", "range", "rows"]
    """What kind of brush it is."""
    mode: BrushMode = "add"
    """What it does to the selection that the brushes before it made."""
    owner: Name | None = None
    """Who drew it, in a room. Each owner's brushes make a selection of their own, and the scene's is their union."""
    color: Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")] | None = None
    """The colour of its outline and of its rows, as `#rrggbb`; by default the selection's."""
    whole: bool = False
    """Takes the whole of each line that passes through it."""
    center: Point | None = None
    """A sphere's middle, in frame units. Without a third number it reaches through the frame's depth."""
    radius: _RadiusOrRadii = None
    """A sphere's radius in frame units, or one for each axis."""
    path: Annotated[list[Point], Field(max_length=MAX_POINTS)] | None = None
    """Further places through which a sphere is swept."""
    min: Point | None = None
    """A box's low corner, in frame units. Without a third number it reaches through the frame's depth."""
    max: Point | None = None
    """Its high corner."""
    points: Annotated[list[_Corner], Field(min_length=3, max_length=MAX_POINTS)] | None = None
    """A lasso's corners: x and y in frame units, or after `projection`."""
    projection: Annotated[list[_MatrixRow], Field(min_length=3, max_length=3)] | None = None
    """How a lasso was seen: a matrix from (x, y, z, 1) to (u·w, v·w, w)."""
    rows: Annotated[list[Row], Field(max_length=100_000)] | None = None
    """Rows of the view's table, from 0."""
    layer: Annotated[int, Field(ge=0, lt=32)] = 0
    """The layer whose table `rows` counts in."""
    warped: bool = False
    """In a polar or geographic frame, measures in the box round the frame, and not along its curved axes."""
    at: Scalar | None = None
    """With a `time` channel, the moment at which it was drawn. It then takes every row of the ids that it selected."""
    within: View | None = None
    """The view as it was when it was brushed, if it has since been remapped or removed. It is not drawn."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        needed, optional = self.shapes[self.shape]
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f"a {self.shape} brush needs {quoted(key)}.")
        common = ("name", "view", "shape", "mode", "owner", "color", "whole")
        for key in sorted(self.model_fields_set - {*common, *needed, *optional}):
            raise ValueError(f"{quoted(self.key_of(key))} has no place in a {self.shape} brush. Remove it.")
        if self.shape == "range" and not self.has_test:
            raise ValueError('a range brush needs "range", "oneOf", "noneOf" or "search".')
        if self.min and self.max and len(self.min) != len(self.max):
            raise ValueError('"min" and "max" differ in length. Give both two numbers, or both three.')
        if self.min and self.max and any(low > high for low, high in zip(self.min, self.max, strict=True)):
            raise ValueError('"min" is above "max". Swap the numbers of that axis.')
        if self.center and any(len(point) != len(self.center) for point in self.path or ()):
            raise ValueError('give each place in "path" as many numbers as "center".')
        return self


Brushes = Annotated[list[Brush], Field(max_length=500)]


class Filter(FieldTest):
    """A test of a column, in every table that has it, or a selection that was kept or hidden."""

    view: Text | None = None
    """Limits the test to this view's table."""
    inside: Brushes | None = None
    """Keeps the rows that these brushes select."""
    outside: Brushes | None = None
    """Keeps the other rows."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = sum(key is not None for key in (self.field, self.inside, self.outside))
        if kinds != 1 or self.has_test != (self.field is not None):
            raise ValueError('give a "field" with "range", "oneOf", "noneOf" or "search"; or "inside" or "outside".')
        return self


class Selection(Model):
    """How selected marks stand out."""

    color: Text | None = "#ff4f87"
    """Their colour; null leaves them their own."""
    size: Annotated[float, Field(gt=0, le=20)] = 1.0
    """How many times as large points and strokes are."""
    dim: Share = 0.5
    """How far the other marks fade, while any row of their table is selected."""
    outline: bool = True
    """Whether the brushes themselves are drawn."""


class Pin(Model):
    """A mark's card of details."""

    view: Text | None = None
    """The mark's view or cell; the first view by default."""
    layer: Annotated[int, Field(ge=0, lt=32)] = 0
    """Its layer, from 0."""
    row: Row
    """Its row of the view's table, from 0."""
