"""A view: its frame, its layers and their geometry."""

from typing import Annotated, Literal

from pydantic import Field

from immviz.geometries import GEOMETRIES
from immviz.spec.base import Length, Model, Name, Text, Vector, enum_schema, registered
from immviz.spec.compound import Compound
from immviz.spec.encoding import Encoding
from immviz.spec.source import Data
from immviz.spec.transform import Transform

MAX_VIEWS = 400
_GeometryName = Annotated[str, registered("geometry", GEOMETRIES.keys, "immviz.geometries"), enum_schema(GEOMETRIES)]


def _glyphs() -> list[str]:
    return list(dict.fromkeys(glyph for geometry in [*GEOMETRIES.values()] for glyph in geometry.glyphs))


class Frame(Model):
    """A view's coordinate system, and its place in the room."""

    shorthand = "type"

    type: Literal["cartesian", "polar", "cylindrical", "geographic"] = "cartesian"
    """The coordinate system. In `polar` and `cylindrical`, x is the angle, clockwise from the top, and y the
    radius; a cylinder stands upright, with z as its height. In `geographic`, x is longitude and y latitude."""
    projection: Literal["equirectangular", "mercator", "globe"] = "equirectangular"
    """How a geographic frame is drawn."""
    outline: Text | None = None
    """A GeoJSON file or URL whose lines and borders are drawn in a geographic frame."""
    position: Vector | None = None
    """The frame's centre in metres: x right, y up from the floor, and the user facing −z. Views without
    one are laid out on an arc round the user."""
    rotation: Vector | None = None
    """Degrees about x, y and z. The frame rolls about z, then pitches about x, then turns about y."""
    size: Annotated[list[Length], Field(min_length=2, max_length=3)] = Field([1.0, 1.0, 1.0])
    """Width, height and depth in metres. The depth may be left out, and is then the width."""
    scale: Length = 1.0
    """Magnifies the whole view, marks and text included."""


class Geometry(Model):
    """The kind of mark drawn for each row."""

    shorthand = "type"

    type: _GeometryName = "point"
    """The geometry's name."""
    glyph: Annotated[str, registered("glyph", _glyphs), enum_schema(_glyphs())] | None = None
    """A point's shape: a flat `dot` (the default) or `quad`, or a lit solid."""
    orient: Literal["x", "y", "z"] | None = None
    """The axis along which bars, areas and rules rise from zero, and that ticks mark a value on. By default it is
    y, or the only quantitative one."""
    closed: bool | None = None
    """Joins a line's or an area's last vertex to its first. On by default round the categories of a polar frame."""
    spread: Literal["jitter", "swarm"] | None = None
    """Spreads points across their category: at random, or so that they don't overlap."""
    motion: Literal["jitter", "spin"] = "jitter"
    """What the motion channel makes points do."""
    size_unit: Literal["m", "px"] = "m"
    """Whether sizes are metres in the scene or pixels on the screen."""
    blend: Literal["opaque", "transparent", "additive"] | None = None
    """How overlapping marks combine. By default `transparent` if any mark is translucent, and otherwise
    `opaque`. `additive` piles up light, to show density."""
    shaded: bool = False
    """Darkens bars and rects towards their edges, like cushions, so that neighbours of one colour stand apart."""
    eye_dome: bool = False
    """Eye-dome lighting: darkens opaque marks where nearer ones stand beside them, which shows the shape of a cloud."""
    clip: bool = True
    """Hides marks that a `scale.domain` puts outside the frame."""


class Layer(Model):
    """Marks of one kind. A view's layers share its frame and its scales, and add to its encoding."""

    data: Data | None = None
    """The table to show; by default the view's, or the spec's."""
    transform: Annotated[list[Transform], Field(max_length=200)] = Field(default_factory=list)
    """Steps that reshape the table, in order. Where the table is inherited, so are the steps before these."""
    geometry: Geometry = Field(default_factory=Geometry)
    """The kind of mark."""
    encoding: Encoding = Field(default_factory=Encoding)
    """Which column goes to which channel."""


class View(Layer):
    """One plot in the scene."""

    name: Name | None = None
    """What links, commands and messages call the view; `view1`, `view2` and so on by default."""
    title: Text | None = None
    """A heading, shown above."""
    frame: Frame = Field(default_factory=Frame)
    """The coordinate system, and where it stands."""
    layers: Annotated[list[Layer], Field(min_length=1, max_length=32)] | None = None
    """Several kinds of mark in one frame, the later in front."""
    compound: Compound | None = None
    """Repeats the view as a matrix, as parallel axes or as facets, which move as one."""
    embodied: bool = False
    """Whether the `axes` tool may take the view apart, and links it to its neighbours."""
    before: Encoding | None = None
    """Channels as they are at the start of the scene's `transition`, which ends at `encoding`."""
