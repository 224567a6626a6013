"""The table of channels. The spec's `Encoding`, the scales, the legends and the shaders' `Layer` all follow from it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

GLYPHS = ("dot", "quad", "sphere", "cube", "cone", "cylinder", "pyramid", "torus", "arrow", "pill")
TEXTURES = ("plain", "stripes", "dots", "checks", "grid")

Keys = Literal["position", "style", "offset", "plain", "text", "several", "haptic", "sound"]


@dataclass(frozen=True)
class ChannelType:
    """Everything that is known about a channel before any spec uses it."""

    name: str
    keys: Keys | None
    """Which keys it takes in a spec: `position` has an axis, and `style` a legend. With None, only the compiler
    sets it."""
    description: str
    output: Literal["position", "color", "length", "number", "name"] | None = None
    """What its scale maps to, which shaders read from `layer.<name>`. With None it has no scale, and stays on the
    CPU."""
    animates: bool = False
    """Whether it is interpolated, in a transition and from one `time` to the next."""
    limits: tuple[float, float] = (-1e6, 1e6)
    """The least and the greatest number that a spec may give it."""
    default_range: tuple[float, float] = (0, 1)
    zero: bool = False
    """Whether its domain includes zero by default."""
    is_raw: bool = False
    """Whether a column's values are used as they are, unless the spec gives a scale."""
    names: tuple[str, ...] = ()
    """The names that it takes. A shader gets the index of one."""
    default_names: tuple[str, ...] = ()
    """The names that categories get, in order."""
    unit: str = ""
    """The unit of a `number`, whose legend prints each entry's output."""
    missing: float = math.nan
    """The output for a row that has no value. Colours and sizes take theirs from the theme and the geometry."""
    missing_text: str = "drawn plainly"
    """How a warning describes the marks of such rows."""
    splits_series: bool = False
    """Whether its categories split a line or an area into series."""


def _per_axis(pattern: ChannelType) -> list[ChannelType]:
    """Returns a channel for each of x, y and z, which stand for `{}` in the pattern's name and description."""
    return [replace(pattern, name=pattern.name.format(a), description=pattern.description.format(a)) for a in "xyz"]


def _position(name: str, keys: Keys, description: str) -> ChannelType:
    return ChannelType(name, keys, description, "position", animates=True, missing_text="not drawn")


def _length(name: str, description: str) -> ChannelType:
    return ChannelType(name, "style", description, "length", animates=True, zero=True)


_OFFSET = ChannelType("{}_offset", "offset", "A shift along {}, as for grouped bars.", "position", animates=True)
_SIZE = _length("size", "The marks' diameter, in metres unless `geometry.sizeUnit` is `px`.")
_TABLE = (
    _position("x", "position", "Position from left to right."),
    _position("y", "position", "Position from bottom to top."),
    _position("z", "position", "Position from back to front."),
    ChannelType("color", "style", "The marks' colour.", "color", True, missing_text="grey", splits_series=True),
    replace(_SIZE, missing_text="small", splits_series=True),
    ChannelType(
        "opacity",
        "style",
        "The marks' opacity, from 0 to 1.",
        "number",
        animates=True,
        limits=(0, 1),
        default_range=(0.15, 1),
        missing=0.15,
        missing_text="faint",
        splits_series=True,
    ),
    *_per_axis(_position("{}2", "plain", "The other end of a mark, on the scale of `{}`.")),
    *_per_axis(replace(_OFFSET, splits_series=True)),
    *_per_axis(ChannelType("{}2_offset", None, "The shift of a link's far end.", "position", animates=True)),
    ChannelType("color2", None, "The colour at an edge's far end.", "color", animates=True),
    _length("width", "A solid glyph's, bar's or image's extent along x, in metres."),
    _length("height", "Its extent along y, which is the length of a cone or an arrow."),
    _length("depth", "Its extent along z."),
    ChannelType(
        "shape",
        "style",
        "A point's glyph.",
        "name",
        names=GLYPHS,
        default_names=("sphere", "cube", "cone", "torus", "cylinder", "pyramid"),
    ),
    ChannelType(
        "texture",
        "style",
        "A pattern: `plain`, `stripes`, `dots`, `checks` or `grid`.",
        "name",
        names=TEXTURES,
        default_names=TEXTURES,
        splits_series=True,
    ),
    ChannelType(
        "motion",
        "style",
        "How many times a second a point jitters or spins.",
        "number",
        limits=(0, 30),
        default_range=(0, 3),
        zero=True,
        unit="Hz",
    ),
    *_per_axis(
        ChannelType(
            "direction_{}", "plain", "The {} part of the vector that a solid glyph points along.", "number", is_raw=True
        )
    ),
    *_per_axis(
        ChannelType(
            "rotation_{}",
            "plain",
            "Degrees by which a solid glyph is turned about {}.",
            "number",
            default_range=(0, 360),
            is_raw=True,
        )
    ),
    ChannelType("text", "text", "What a text mark says."),
    ChannelType(
        "url",
        "plain",
        "An http(s) URL that a mark's pinned card links to. For an image mark, its picture, which may be a file.",
    ),
    ChannelType(
        "id",
        "plain",
        "What identifies a row: from one `time` to the next, and as the default key of links between tables.",
    ),
    ChannelType(
        "time", "plain", "When a row is shown. Rows with one `id` make one mark, which moves from each to the next."
    ),
    ChannelType("tooltip", "several", "The columns on a mark's card of details; by default, those of its table."),
    ChannelType(
        "detail",
        "several",
        "Columns that split lines and areas into series, and group aggregates, without being shown.",
    ),
    ChannelType("order", "plain", "The order of the vertices of a line, or of the parts of a stack."),
    ChannelType("haptic", "haptic", "What a controller's vibration follows. It turns the `scaptics` tool on."),
    ChannelType("sound", "sound", "What a tone's pitch follows. It turns the `scaptics` tool on."),
)

CHANNELS = {channel.name: channel for channel in _TABLE}
GPU_CHANNELS = tuple(channel.name for channel in _TABLE if channel.output)
ANIMATED_CHANNELS = tuple(channel.name for channel in _TABLE if channel.animates)
POSITIONS = ("x", "y", "z")
